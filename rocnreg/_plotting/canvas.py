"""Drawing a sheet of panels, on a new figure or on the user's axes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from rocnreg._data.arguments import shown
from rocnreg._errors import InputError
from rocnreg._plotting import display, legends, text, titles
from rocnreg._plotting.options import Options
from rocnreg._plotting.panels import Panel, Sheet

_Placed = Sequence[tuple[Panel, Axes]]


def read_axes(ax: object) -> list[Axes] | None:
    if ax is None:
        return None
    axes: list[Axes] = np.ravel(np.array(ax, dtype=object)).tolist()
    if not axes or not all(isinstance(one, Axes) for one in axes):
        raise TypeError(f"ax must be a matplotlib Axes, or one per panel, not {shown(ax)}.")
    return axes


def render(
    sheet: Sheet, axes: list[Axes] | None, options: Options, heading: str = ""
) -> Axes | Figure:
    """Return the axes of a single panel, and otherwise the figure. `heading` is true of all."""
    above = axes is None and sum(map(len, sheet)) > 1
    joins = axes is not None and legends.has_results(axes[0]) and not axes[0].get_title()
    if heading and not above and not joins:
        sheet = [[replace(p, title=f"{heading}\n{p.title}".strip()) for p in sheet[0]], *sheet[1:]]
    panels = [panel for row in sheet for panel in row]
    if axes is not None:
        _require_suitable(panels, axes)
        figure = axes[0].figure.figure
        for earlier in figure.texts:
            if titles.shared(earlier, heading) is not None:
                earlier.set_text("")
        _draw(figure, list(zip(panels, axes, strict=True)), options, own=False)
    else:
        size = options.pairs.get("figsize") or _size(sheet)
        figure = display.new_figure(size, grows="figsize" not in options.pairs)
        try:
            axes = _add_axes(figure, sheet)
            if heading and above:
                points = text.points(mpl.rcParams["axes.labelsize"])
                shown = text.literal(heading, _letters(figure, figure.bbox.width, points))
                titles.claim(figure.suptitle(shown, fontsize=points), heading)
            _draw(figure, list(zip(panels, axes, strict=True)), options, own=True)
        except BaseException:
            plt.close(figure)
            raise
    display.show(figure)
    return axes[0] if len(axes) == 1 else figure


def _require_suitable(panels: Sequence[Panel], axes: Sequence[Axes]) -> None:
    if len(axes) != len(panels):
        raise InputError(
            f"This plot has {len(panels)} panel{'s' * (len(panels) > 1)}, but ax holds "
            f"{len(axes)}. Pass one Axes per panel, choose fewer panels, or leave ax out."
        )
    for panel, ax in zip(panels, axes, strict=True):
        if panel.zlabel is not None and ax.name != "3d":
            raise InputError(
                'A surface needs an ax made with projection="3d"; a heat map does not.'
            )
        if panel.zlabel is None and ax.name == "3d":
            raise InputError('This panel is flat, so its ax must be made without projection="3d".')


def _size(sheet: Sheet) -> tuple[float, float]:
    scale = mpl.rcParams["font.size"] / 10
    height = scale * sum(map(_height, sheet))
    if len(sheet) == len(sheet[0]) == 1:
        (panel,), (width, usual) = sheet[0], mpl.rcParams["figure.figsize"]
        if panel.fixed_height:
            return max(width, scale * panel.size[0]), height
        return (min(width, 1.15 * usual) if panel.square else width), usual
    width = max(sum(panel.size[0] for panel in row) for row in sheet)
    return scale * max(width, 4.6), height


def _height(row: Sequence[Panel]) -> float:
    return max(p.size[1] + 0.18 * (len(p.title) // 30 + len(p.xlabel) // 30) for p in row)


def _add_axes(figure: Figure, sheet: Sheet) -> list[Axes]:
    grid = figure.add_gridspec(
        len(sheet), max(map(len, sheet)), height_ratios=[max(p.size[1] for p in r) for r in sheet]
    )
    return [
        figure.add_subplot(grid[i, j], projection=None if panel.zlabel is None else "3d")
        for i, row in enumerate(sheet)
        for j, panel in enumerate(row)
    ]


def _draw(figure: Figure, placed: _Placed, options: Options, own: bool) -> None:
    bars: dict[str, list[tuple[ScalarMappable, Axes]]] = {}
    flat = any(panel.zlabel is None for panel, _ in placed)
    for panel, ax in placed:
        drawn = panel.draw(ax)
        if panel.colours is not None and drawn is not None:
            bars.setdefault(panel.colours, []).append((drawn, ax))
    _share_limits(placed)
    for panel, ax in placed:
        # Among flat panels, what is said of the y axis means the vertical one.
        _label(ax, panel, options, "x" if flat and panel.zlabel is not None else "xy")
    for label, users in bars.items():
        bar = users[0][1].figure.colorbar(users[0][0], ax=[ax for _, ax in users], aspect=30)
        bar.set_label(text.literal(label, 36))
    if "main" in options.texts:
        _title(figure, placed, options)
    _add_legends(figure, placed, options, own)


def _share_limits(placed: _Placed) -> None:
    for key in {panel.share for panel, _ in placed} - {None}:
        axes = [ax for panel, ax in placed if panel.share == key]
        limits = [ax.get_ylim() for ax in axes]
        for ax in axes if len(axes) > 1 else ():
            ax.set_ylim(np.min(limits), np.max(limits), auto=None)


def _label(ax: Axes, panel: Panel, options: Options, settable: str) -> None:
    """Labels that the user has put on the axes stay, unless new ones are given."""
    box = ax.get_window_extent()

    def size(usual: float | str, scale: str) -> float:
        return text.points(usual) * options.scales.get(scale, 1)

    def fitted(label: str, pixels: float, points: float, least: int = 28) -> str:
        return text.literal(label, max(_letters(ax.figure.figure, pixels, points), least))

    points = size(mpl.rcParams["axes.labelsize"], "cex_lab")
    sides = ("x", panel.xlabel, box.width), ("y", panel.ylabel, box.height), ("z", panel.zlabel, 0)
    for name, label, pixels in sides[: 2 if panel.zlabel is None else 3]:
        axis, key = getattr(ax, f"{name}axis"), name if name in settable else ""
        given = options.texts.get(f"{key}lab")
        if given is not None or not axis.get_label_text():
            room = pixels if panel.zlabel is None else 0
            axis.set_label_text(fitted(label or "" if given is None else given, room, points))
        if panel.zlabel is not None:  # there a label is placed by its middle
            axis.labelpad += 0.7 * points * axis.get_label_text().count("\n")
        if "cex_lab" in options.scales:
            axis.label.set_fontsize(points)
        if f"{key}lim" in options.pairs:
            ax.set(**{f"{name}lim": options.pairs[f"{name}lim"]})
    if "cex_axis" in options.scales:
        for one in (ax, *ax.child_axes):
            one.tick_params(labelsize=size(mpl.rcParams["xtick.labelsize"], "cex_axis"))
    title = titles.shared(ax.title, panel.title)
    if title is None and panel.title and titles.is_free(ax.title):
        title = panel.title
    if title is not None:
        points = size(mpl.rcParams["axes.labelsize"], "cex_main")
        height = None if panel.zlabel is None else 0.93  # a surface stops short of its panel's top
        shown = fitted(title, box.width, points, least=12)
        titles.claim(ax.set_title(shown, fontsize=points, y=height), title)


def _letters(figure: Figure, pixels: float, points: float) -> int:
    """How many of ordinary text fit in that length."""
    return int(pixels / figure.dpi * 125 / points)


def _title(figure: Figure, placed: _Placed, options: Options) -> None:
    single = len(placed) == 1
    size = text.points(mpl.rcParams["axes.titlesize" if single else "figure.titlesize"])
    place = placed[0][1].set_title if single else figure.suptitle
    size *= options.scales.get("cex_main", 1)
    place(text.literal(options.texts["main"]), fontsize=size, wrap=True)


def _add_legends(figure: Figure, placed: _Placed, options: Options, own: bool) -> None:
    wanted = [
        (panel, ax, tuple(labels))
        for panel, ax in placed
        if len(labels := legends.labels_of(ax))
        > (not panel.legend and "label" not in options.texts)
    ]
    axes = [ax for _, ax, _ in wanted]
    alike = len(wanted) > 1 and len({labels for *_, labels in wanted}) == 1
    if own and alike and isinstance(figure, display.OwnFigure):
        figure.make_room(0, legends.below(figure, axes, options))
    else:
        if own and wanted and (engine := figure.get_layout_engine()):
            engine.execute(figure)  # to know how large the panels are
        for panel, ax, _ in wanted:
            legends.inside(ax, panel.legend, options)
        # Only a figure of ours is known to make room beside its axes.
        if isinstance(figure, display.OwnFigure):
            columns: dict[float, float] = {}
            for panel, ax, _ in wanted:
                column = round(ax.get_position(original=True).x0, 2)
                needed = legends.beside_if_large(ax, options, always=panel.fixed_height)
                columns[column] = max(columns.get(column, 0), needed)
            figure.make_room(sum(columns.values()), 0)
