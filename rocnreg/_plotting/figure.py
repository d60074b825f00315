"""Laying out panels, on a new figure or on the user's axes, with their labels and legends."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import cast
from weakref import WeakKeyDictionary

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.text import Text

from rocnreg._data.dataset import Group
from rocnreg._errors import InputError, capitalised
from rocnreg._plotting import text
from rocnreg._plotting.options import (
    PlotOptions,
    Style,
)
from rocnreg._plotting.primitives import has_results, update_legend_labels

_MAX_LEGEND_ROWS = 16
# For each title that a plot has set: what it says, and its text after wrapping and escaping.
_TITLES: WeakKeyDictionary[Text, tuple[str, str]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Panel:
    """One panel before it is drawn. Its numbers are bound to `draw`."""

    draw: Callable[[Axes], ScalarMappable | None]  # returns what a colour bar describes, if any
    xlabel: str = ""
    ylabel: str = ""
    title: str = ""
    zlabel: str | None = None  # set for a panel in three dimensions
    colourbar: str | None = None  # its label; panels with the same one share a bar
    legend: str | None = None  # its location, if even a single line should have a legend
    share_y: str | None = None  # panels with the same key have the same vertical range
    size: tuple[float, float] = (3.4, 2.9)  # inches among other panels, in a 10-point font
    fixed_height: bool = False  # whether it needs that height when alone, too
    square: bool = False

    @property
    def is_3d(self) -> bool:
        return self.zlabel is not None


PanelGrid = list[list[Panel]]
_PanelsOnAxes = Sequence[tuple[Panel, Axes]]


def stack_rows(*rows: Sequence[Panel], columns: int = 4) -> PanelGrid:
    """Stack rows of panels. Long rows are wrapped evenly, keeping a column's panels together."""
    longest = max(map(len, rows))
    width = -(-longest // -(-longest // columns))
    wrapped = (row[start : start + width] for start in range(0, longest, width) for row in rows)
    return [list(row) for row in wrapped if row]


def stack_groups(rows: PanelGrid) -> PanelGrid:
    """Put groups side by side if each has one narrow panel, and otherwise one above the other."""
    if all(len(row) == 1 for row in rows) and not rows[0][0].fixed_height:
        return [[panel for (panel,) in rows]]
    return stack_rows(*rows)


def group_title(group: Group, subtitle: str = "") -> str:
    return f"{capitalised(group.name)}\n{subtitle}".strip()


def render(grid: PanelGrid, options: PlotOptions, heading: str = "") -> Axes | Figure:
    """Draw the panels, and return the axes of a single one or the figure of several.

    `heading` describes all of the panels.
    """
    axes = options.axes
    as_suptitle = not axes and sum(map(len, grid)) > 1
    joins_untitled = bool(axes) and has_results(axes[0]) and not axes[0].get_title()
    if heading and not as_suptitle and not joins_untitled:
        grid = [[replace(p, title=f"{heading}\n{p.title}".strip()) for p in grid[0]], *grid[1:]]
    panels = [panel for row in grid for panel in row]
    if axes:
        _check_axes(panels, axes)
        figure = axes[0].figure.figure
        for earlier in figure.texts:
            if _common_title(earlier, heading) is not None:
                earlier.set_text("")
        _draw_panels(figure, list(zip(panels, axes, strict=True)), options)
    else:
        figure = _new_figure(grid, options)
        try:
            axes = _add_axes(figure, grid)
            if heading and as_suptitle:
                points = text.font_points(mpl.rcParams["axes.labelsize"])
                wrapped = text.escape(heading, _count_letters(figure, figure.bbox.width, points))
                _remember_title(figure.suptitle(wrapped, fontsize=points), heading)
            _draw_panels(figure, list(zip(panels, axes, strict=True)), options)
        except BaseException:
            plt.close(figure)
            raise
    _show_at_prompt(figure)
    return axes[0] if len(axes) == 1 else figure


class ResultFigure(Figure):
    """A figure that a plot made for itself, and so may enlarge."""

    can_grow = True
    _margins = (0.0, 0.0)

    def make_room(self, beside: float, below: float) -> None:
        """Grow, so that legends have so many inches beside and below the panels."""
        margins = np.maximum(self._margins, (beside, below))
        if self.can_grow and (extra := margins - self._margins).any():
            self.set_size_inches(*(self.get_size_inches() + extra))
            self._margins = margins[0], margins[1]

    def _repr_mimebundle_(self, **_: object) -> dict[str, object]:
        """A notebook shows a cell's value and then every open figure, so one shown is closed."""
        if "inline" in plt.get_backend():
            plt.close(self)
        return {}


def _new_figure(grid: PanelGrid, options: PlotOptions) -> ResultFigure:
    size = options.pairs.get("figsize") or _figure_size(grid)
    figure = plt.figure(figsize=size, layout="constrained", FigureClass=ResultFigure)
    figure = cast(ResultFigure, figure)
    figure.can_grow = "figsize" not in options.pairs
    return figure


def _figure_size(grid: PanelGrid) -> tuple[float, float]:
    scale = mpl.rcParams["font.size"] / 10
    height = scale * sum(map(_row_height, grid))
    if len(grid) == len(grid[0]) == 1:
        (panel,), (width, default_height) = grid[0], mpl.rcParams["figure.figsize"]
        if panel.fixed_height:
            return max(width, scale * panel.size[0]), height
        return (min(width, 1.15 * default_height) if panel.square else width), default_height
    width = max(sum(panel.size[0] for panel in row) for row in grid)
    return scale * max(width, 4.6), height


def _row_height(row: Sequence[Panel]) -> float:
    """Long titles and labels wrap, and each further line needs room."""
    return max(p.size[1] + 0.18 * (len(p.title) // 30 + len(p.xlabel) // 30) for p in row)


def _add_axes(figure: Figure, grid: PanelGrid) -> list[Axes]:
    heights = [max(panel.size[1] for panel in row) for row in grid]
    cells = figure.add_gridspec(len(grid), max(map(len, grid)), height_ratios=heights)
    return [
        figure.add_subplot(cells[i, j], projection="3d" if panel.is_3d else None)
        for i, row in enumerate(grid)
        for j, panel in enumerate(row)
    ]


def _check_axes(panels: Sequence[Panel], axes: Sequence[Axes]) -> None:
    if len(axes) != len(panels):
        raise InputError(
            f"This plot has {len(panels)} panel{'s' * (len(panels) > 1)}, but ax holds "
            f"{len(axes)}. Pass one Axes per panel, choose fewer panels, or leave ax out."
        )
    for panel, ax in zip(panels, axes, strict=True):
        if panel.is_3d and ax.name != "3d":
            raise InputError(
                'A surface needs an ax made with projection="3d"; a heat map does not.'
            )
        if not panel.is_3d and ax.name == "3d":
            raise InputError('This panel is flat, so its ax must be made without projection="3d".')


def _show_at_prompt(figure: Figure) -> None:
    """Open a window at the Python prompt. In interactive mode, matplotlib does this itself."""
    at_prompt = hasattr(sys, "ps1") or sys.flags.interactive
    canvas = figure.canvas
    if at_prompt and canvas.required_interactive_framework and canvas.manager is not None:
        canvas.draw_idle()
        if not plt.isinteractive():
            canvas.manager.show()


def _draw_panels(figure: Figure, placed: _PanelsOnAxes, options: PlotOptions) -> None:
    colourbars: dict[str, list[tuple[ScalarMappable, Axes]]] = {}
    for panel, ax in placed:
        mappable = panel.draw(ax)
        if panel.colourbar is not None and mappable is not None:
            colourbars.setdefault(panel.colourbar, []).append((mappable, ax))
    _share_y_limits(placed)
    all_3d = all(panel.is_3d for panel, _ in placed)
    for panel, ax in placed:
        # Beside flat panels, the user's ylab and ylim mean the vertical axis, not a surface's y.
        _label_panel(ax, panel, options, "x" if panel.is_3d and not all_3d else "xy")
    for label, sharing in colourbars.items():
        mappable, first = sharing[0]
        bar = first.figure.colorbar(mappable, ax=[ax for _, ax in sharing], aspect=30)
        bar.set_label(text.escape(label, 36))
    if "main" in options.texts:
        _set_main_title(figure, placed, options)
    _add_legends(figure, placed, options)


def _share_y_limits(placed: _PanelsOnAxes) -> None:
    for key in {panel.share_y for panel, _ in placed} - {None}:
        axes = [ax for panel, ax in placed if panel.share_y == key]
        limits = [ax.get_ylim() for ax in axes]
        for ax in axes if len(axes) > 1 else ():
            ax.set_ylim(np.min(limits), np.max(limits), auto=None)


def _label_panel(ax: Axes, panel: Panel, options: PlotOptions, settable: str) -> None:
    """Set labels, limits and title. The user's keywords apply to the axes named in `settable`.

    Labels that are on the axes already stay, unless new ones are given.
    """
    box = ax.get_window_extent()

    def font_size(default: float | str, scale: str) -> float:
        return text.font_points(default) * options.scales.get(scale, 1)

    def fit_text(label: str, pixels: float, points: float, least: int) -> str:
        return text.escape(label, max(_count_letters(ax.figure.figure, pixels, points), least))

    points = font_size(mpl.rcParams["axes.labelsize"], "cex_lab")
    sides = [("x", panel.xlabel, box.width), ("y", panel.ylabel, box.height)]
    if panel.zlabel is not None:
        sides = [("x", panel.xlabel, 0), ("y", panel.ylabel, 0), ("z", panel.zlabel, 0)]
    for name, label, pixels in sides:
        axis, key = getattr(ax, f"{name}axis"), name if name in settable else ""
        if f"{key}lab" in options.texts or not axis.get_label_text():
            axis.set_label_text(fit_text(options.texts.get(f"{key}lab", label), pixels, points, 28))
        if panel.is_3d:  # In three dimensions a label is placed by its middle.
            axis.labelpad += 0.7 * points * axis.get_label_text().count("\n")
        if "cex_lab" in options.scales:
            axis.label.set_fontsize(points)
        if f"{key}lim" in options.pairs:
            ax.set(**{f"{name}lim": options.pairs[f"{name}lim"]})
    if "cex_axis" in options.scales:
        for ticked in (ax, *ax.child_axes):
            ticked.tick_params(labelsize=font_size(mpl.rcParams["xtick.labelsize"], "cex_axis"))
    title = _common_title(ax.title, panel.title)
    if title is None and panel.title and _title_is_unused(ax.title):
        title = panel.title
    if title is not None:
        points = font_size(mpl.rcParams["axes.labelsize"], "cex_main")
        height = 0.93 if panel.is_3d else None  # A surface stops short of its panel's top.
        wrapped = fit_text(title, box.width, points, 12)
        _remember_title(ax.set_title(wrapped, fontsize=points, y=height), title)


def _count_letters(figure: Figure, pixels: float, points: float) -> int:
    """Estimate how many letters of ordinary text fit in that length."""
    return int(pixels / figure.dpi * 125 / points)


def _set_main_title(figure: Figure, placed: _PanelsOnAxes, options: PlotOptions) -> None:
    single = len(placed) == 1
    points = text.font_points(mpl.rcParams["axes.titlesize" if single else "figure.titlesize"])
    points *= options.scales.get("cex_main", 1)
    set_title = placed[0][1].set_title if single else figure.suptitle
    set_title(text.escape(options.texts["main"]), fontsize=points, wrap=True)


def _remember_title(artist: Text, title: str) -> None:
    _TITLES[artist] = title, artist.get_text()


def _title_is_unused(artist: Text) -> bool:
    """A title that was emptied, because its results have nothing in common, must stay empty."""
    return not artist.get_text() and _TITLES.get(artist) != ("", "")


def _common_title(artist: Text, title: str) -> str | None:
    """Return the lines that `title` shares with a different title that an earlier plot set.

    A title must stay true when a second result is drawn under it. None means that it still is,
    or that the user set it.
    """
    earlier, displayed = _TITLES.get(artist, (title, None))
    if artist.get_text() != displayed or title in ("", earlier):
        return None
    return "\n".join(line for line in earlier.split("\n") if line in title.split("\n"))


def _add_legends(figure: Figure, placed: _PanelsOnAxes, options: PlotOptions) -> None:
    """Give a legend to each panel that needs one, or one to them all if they have the same."""
    needing, label_sets = [], set()
    for panel, ax in placed:
        labels = tuple(update_legend_labels(ax))
        if len(labels) >= (1 if panel.legend or "label" in options.texts else 2):
            needing.append((panel, ax))
            label_sets.add(labels)
    is_new, font = not options.axes, _legend_font(options)
    if is_new and isinstance(figure, ResultFigure) and len(needing) > 1 and len(label_sets) == 1:
        figure.make_room(0, _add_legend_below(figure, needing[0][1], font))
        return
    if is_new and needing and (engine := figure.get_layout_engine()):
        engine.execute(figure)  # This settles how large the panels are.
    for panel, ax in needing:
        ax.legend(**font | {"loc": panel.legend})
    # The user's own figure may have no room beside its axes.
    if isinstance(figure, ResultFigure):
        widths: dict[float, float] = {}
        for panel, ax in needing:
            column = round(ax.get_position(original=True).x0, 2)
            width = _move_large_legend(ax, font, always=panel.fixed_height)
            widths[column] = max(widths.get(column, 0), width)
        figure.make_room(sum(widths.values()), 0)


def _legend_font(options: PlotOptions) -> Style:
    size = mpl.rcParams["legend.fontsize"]
    size = "small" if size == mpl.rcParamsDefault["legend.fontsize"] else size
    return {"fontsize": text.font_points(size) * options.scales.get("cex", 1)}


def _add_legend_below(figure: Figure, ax: Axes, font: Style) -> float:
    """Put the legend of `ax` below all panels, and return its height in inches."""
    handles, labels = ax.get_legend_handles_labels()
    for columns in range(min(len(labels), 6), 0, -1):
        legend = figure.legend(handles, labels, loc="outside lower center", ncols=columns, **font)
        if legend.get_window_extent().width < 0.97 * figure.bbox.width or columns == 1:
            break
        legend.remove()
    return legend.get_window_extent().height / figure.dpi


def _move_large_legend(ax: Axes, font: Style, always: bool) -> float:
    """Move a legend that would cover the lines beside its panel, and return the inches it needs."""
    legend = ax.get_legend()
    assert legend is not None
    box, room = legend.get_window_extent(), ax.get_window_extent()
    if not always and box.width < 0.75 * room.width and box.height < 0.4 * room.height:
        return 0.0
    ax.set_anchor("E")  # Otherwise the layout misjudges the margin beside a square panel.
    columns = -(-len(legend.get_texts()) // _MAX_LEGEND_ROWS)
    legend = ax.legend(
        loc="upper left", bbox_to_anchor=(1.02, 1), borderaxespad=0, ncols=columns, **font
    )
    return legend.get_window_extent().width / ax.figure.dpi + 0.1


@dataclass(frozen=True)
class PlotKind:
    """How to build one kind of plot, and which of `plot`'s arguments apply to it."""

    build: Callable[[PlotOptions], PanelGrid]
    takes_at: bool = False
    takes_group: bool = False
    takes_simultaneous: bool = False


PlotKinds = dict[str | None, PlotKind]  # by name, with the default under None
