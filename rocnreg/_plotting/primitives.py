"""What panels are made of: lines with their bands and legend entries, histograms and forests."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from weakref import WeakKeyDictionary, WeakSet

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from rocnreg._arrays import Floats
from rocnreg._plotting import text
from rocnreg._plotting.options import PlotOptions, Style, foreground, palette_colour

POINTS: Style = {"linestyle": "none", "marker": "o"}
MAX_FOREST_LABELS = 60
FOREST_LABEL_WIDTH = 40
_LEGEND_WIDTH = 44
_DASHES = ("-", "--", ":", "-.", (0, (7, 2)), (0, (5, 1, 1, 1, 1, 1)))

# A later plot on the same axes revises these, so they are remembered while their figure lives.
_BANDS: WeakSet[Artist] = WeakSet()
# Each line's result, and its label if the legend does not name that result yet.
_LEGEND_ENTRIES: WeakKeyDictionary[Line2D, tuple[str, str]] = WeakKeyDictionary()


def mask_infinite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, np.nan)


def reference_style() -> Style:
    """Return the style of a reference line, such as the diagonal."""
    return {"color": foreground(), "alpha": 0.45, "linewidth": 0.8, "linestyle": "--", "zorder": 1}


def vertical_style(ax: Axes) -> Style:
    """Return the style in which y from 0 to 1 spans the panel, whatever the range of its data."""
    return {"transform": ax.get_xaxis_transform(), "color": foreground()}


def draw_line(
    ax: Axes,
    x: ArrayLike,
    y: ArrayLike,
    options: PlotOptions,
    label: str | None = "",
    index: int = 0,
    **style: object,
) -> Line2D:
    """Draw the `index`-th line of a panel. The user's keywords override `style`.

    `label` tells the line from the result's other lines. An empty one stands for the whole result,
    and None keeps the line out of the legend.
    """
    if index and "color" in options.line:  # With one colour for all, the dashes must differ.
        style.setdefault("linestyle", _DASHES[index % len(_DASHES)])
    keywords: Style = style | options.line
    (line,) = ax.plot(x, y, **keywords)
    if "color" not in keywords:
        line.set_color(palette_colour(line.get_color()))
    if label is not None:
        _add_legend_entry(line, options, label)
    return line


def draw_line_with_band(
    ax: Axes,
    x: Floats,
    values: Floats,
    options: PlotOptions,
    label: str | None = "",
    index: int = 0,
    **style: object,
) -> None:
    """Draw `values`, which are (est[, ql, qh], point), at `x` in any order."""
    order = np.argsort(x, kind="stable")
    x, values = x[order], values[:, order]
    est, *limits = mask_infinite(values)
    is_point = x[0] == x[-1]
    line = draw_line(ax, x, est, options, label, index, **(POINTS | style if is_point else style))
    if not (limits and options.band):
        return
    if is_point:
        ax.vlines(x, limits[0], limits[1], color=line.get_color())
    elif np.isinf(values[1:]).any() and np.isfinite(values).any():
        with _running_off(ax, values, np.broadcast_to(x, values.shape), vertical=True) as near:
            draw_band(ax, line, x, near[1], near[2])
    else:
        draw_band(ax, line, x, limits[0], limits[1])


def draw_band(
    ax: Axes, line: Line2D, x: Floats, low: Floats, high: Floats, stepped: bool = False
) -> None:
    """Draw a band in its line's colour. The more bands the axes have, the paler each becomes."""
    step: Style = {"step": line.get_drawstyle().partition("-")[2] or ("post" if stepped else None)}
    _BANDS.add(ax.fill_between(x, low, high, facecolor=line.get_color(), linewidth=0, **step))
    bands = [artist for artist in ax.collections if artist in _BANDS]
    for band in bands:
        band.set_alpha(min(0.2, 0.55 / len(bands)))


@contextmanager
def _running_off(ax: Axes, values: Floats, at: Floats, *, vertical: bool) -> Iterator[Floats]:
    """Yield values whose infinite limits run off the axes. The finite ones set their range."""
    finite, bounds = np.isfinite(values), ax.dataLim.frozen()
    far = 100 * (np.abs(values[finite]).max(initial=0) or 1.0)
    yield values.clip(-far, far)
    ax.dataLim.set(bounds)
    ax.update_datalim(np.c_[at[finite], values[finite]][:, :: 1 if vertical else -1])


def draw_histogram(ax: Axes, values: Floats, tail: float = 0.0, **style: object) -> None:
    """Draw a density histogram, leaving out the share `tail` at each end."""
    # NumPy's rules ask for too many bins when there is an outlier.
    bins = int(np.clip(2 * len(values) ** (1 / 3), 5, 40))
    low = np.quantile(values, tail, method="lower")
    high = np.quantile(values, 1 - tail, method="higher")
    if high - low <= 1e-12 * abs(high):
        low, high = low - (abs(low) or 1) / 2, high + (abs(high) or 1) / 2
    counts, edges = np.histogram(values, bins, (low, high))
    keywords: Style = {"fill": True, "linewidth": 0} | style
    ax.stairs(counts / (len(values) * np.diff(edges)), edges, **keywords)


def draw_forest(
    ax: Axes, labels: Sequence[str], values: Floats, options: PlotOptions, notes: Sequence[str]
) -> None:
    """Draw a forest plot of `values`, which are (est[, ql, qh], row), with `notes` on the right."""
    earlier = sum(line.get_linestyle() == "None" for line in ax.lines)
    names = [text.escape(label, FOREST_LABEL_WIDTH) for label in labels]
    rows = [tick.get_text() for tick in ax.get_yticklabels()] if earlier else []
    if set(names) <= set(rows):  # Another result for the same rows goes just below the first.
        y = np.array([rows.index(name) for name in names]) + 0.15 * earlier
    else:
        y, rows = np.arange(len(names)) + float(len(rows)), rows + names
    est, *limits = mask_infinite(values)
    points = draw_line(ax, est, y, options, **POINTS)
    points.set_linestyle("none")
    if limits and options.band:
        with _running_off(ax, values, np.broadcast_to(y, values.shape), vertical=False) as near:
            ax.hlines(y, near[1], near[2], color=points.get_color(), lw=points.get_linewidth())
    stride = -(-len(rows) // MAX_FOREST_LABELS)
    ax.set_yticks(range(0, len(rows), stride), rows[::stride])
    ax.set_ylim(len(rows) - 0.4, -0.6)
    ax.tick_params(axis="y", which="both", length=0)
    if earlier:  # The notes would describe only one of the results.
        for margin in ax.child_axes[:]:
            margin.remove()
    elif notes and stride == 1:
        margin = ax.secondary_yaxis("right")
        margin.set_yticks(y, [text.escape(note) for note in notes])
        margin.tick_params(which="both", length=0)
        margin.spines[:].set_visible(False)


def has_results(ax: Axes) -> bool:
    """Tell whether some result has been drawn on these axes already."""
    return any(line in _LEGEND_ENTRIES for line in ax.lines)


def update_legend_labels(ax: Axes) -> list[str]:
    """Add each result's name to its labels if the axes hold several, and return all labels."""
    entries = {line: _LEGEND_ENTRIES[line] for line in ax.lines if line in _LEGEND_ENTRIES}
    if len({name for name, _ in entries.values()}) > 1:
        for line, (name, label) in entries.items():
            if label and line.get_label() == _format_entry("", label):
                line.set_label(_format_entry(name, label))
    return ax.get_legend_handles_labels()[1]


def _add_legend_entry(line: Line2D, options: PlotOptions, label: str) -> None:
    name = options.texts.get("label", options.result_name)
    if options.texts.get("label") == "_nolegend_":
        return
    # A label that starts on a new line describes the whole result, so it needs the name above it.
    named = "label" in options.texts or not label or label.startswith("\n")
    line.set_label(_format_entry(name if named else "", label))
    _LEGEND_ENTRIES[line] = name, "" if named else label


def _format_entry(name: str, label: str) -> str:
    entry = (name + label).strip("\n") if label.startswith("\n") else text.join(name, label)
    # matplotlib leaves out a label that starts with an underscore.
    return " " * entry.startswith("_") + text.escape(entry, _LEGEND_WIDTH)
