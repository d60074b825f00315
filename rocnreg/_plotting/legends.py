"""Legends: what they call each line, and where they go so as to hide nothing."""

from __future__ import annotations

from collections.abc import Sequence
from weakref import WeakKeyDictionary

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D

from rocnreg._plotting import text
from rocnreg._plotting.options import Options, Style

_WIDTH = 44
_MOST_IN_COLUMN = 16
# Which result each line shows, and which part of it: the former is said once a second joins it.
_ENTRIES: WeakKeyDictionary[Line2D, tuple[str, str]] = WeakKeyDictionary()


def enter(line: Line2D, options: Options, part: str) -> None:
    label = options.texts.get("label")
    if label == "_nolegend_":
        return
    # A part that starts on a new line describes the whole result, so it needs the name above it.
    named = label is not None or not part or part.startswith("\n")
    name = options.source if label is None else label
    line.set_label(_entry(name if named else "", part))
    _ENTRIES[line] = name, "" if named else part


def _entry(name: str, part: str) -> str:
    whole = (name + part).strip("\n") if part.startswith("\n") else text.joined(name, part)
    # matplotlib leaves out a label that starts with an underscore.
    return " " * whole.startswith("_") + text.literal(whole, _WIDTH)


def has_results(ax: Axes) -> bool:
    return any(line in _ENTRIES for line in ax.lines)


def labels_of(ax: Axes) -> list[str]:
    """Name the results if there are several, and return all the labels."""
    entries = {line: _ENTRIES[line] for line in ax.lines if line in _ENTRIES}
    if len({name for name, _ in entries.values()}) > 1:
        for line, (name, part) in entries.items():
            if part and line.get_label() == _entry("", part):
                line.set_label(_entry(name, part))
    return ax.get_legend_handles_labels()[1]


def inside(ax: Axes, where: str | None, options: Options) -> Legend:
    """By default, where the user's style puts it."""
    return ax.legend(**_font(options) | {"loc": where})


def beside_if_large(ax: Axes, options: Options, always: bool) -> float:
    """Move a legend that would cover the lines, and return the inches that it then needs."""
    legend = ax.get_legend()
    if legend is None:
        return 0.0
    box, room = legend.get_window_extent(), ax.get_window_extent()
    if not always and box.width < 0.75 * room.width and box.height < 0.4 * room.height:
        return 0.0
    ax.set_anchor("E")  # or the layout misjudges the margin beside a square panel
    columns = -(-len(legend.get_texts()) // _MOST_IN_COLUMN)
    legend = ax.legend(
        loc="upper left", bbox_to_anchor=(1.02, 1), borderaxespad=0, ncols=columns, **_font(options)
    )
    return legend.get_window_extent().width / ax.figure.dpi + 0.1


def below(figure: Figure, axes: Sequence[Axes], options: Options) -> float:
    """One legend for panels that have the same lines. Returns the inches that it needs."""
    handles, labels = axes[0].get_legend_handles_labels()
    for columns in range(min(len(labels), 6), 0, -1):
        legend = figure.legend(
            handles, labels, loc="outside lower center", ncols=columns, **_font(options)
        )
        if legend.get_window_extent().width < 0.97 * figure.bbox.width or columns == 1:
            break
        legend.remove()
    return legend.get_window_extent().height / figure.dpi


def _font(options: Options) -> Style:
    size = mpl.rcParams["legend.fontsize"]
    size = "small" if size == mpl.rcParamsDefault["legend.fontsize"] else size
    return {"fontsize": text.points(size) * options.scales.get("cex", 1)}
