"""A value over a grid of two others, as a surface or as a heat map."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.mplot3d import Axes3D

from rocnreg._numerics.arrays import Floats, as_floats
from rocnreg._plotting.covariates import Layout
from rocnreg._plotting.marks import finite
from rocnreg._plotting.options import Options, Style
from rocnreg._plotting.panels import Panel

_MOST_FACETS = 200  # along one side of a surface
_MOST_RISE = 0.04  # of a facet, as a share of the colour scale


@dataclass(frozen=True, eq=False)
class _Grid:
    x: Floats
    y: Floats
    z: Floats  # (y, x)
    title: str
    cubic: bool = False  # whether it falls steeply along both axes, as a ROC surface does

    def transposed(self) -> _Grid:
        return replace(self, x=self.y, y=self.x, z=self.z.T)


def of_curves(
    layout: Layout, p: Floats, curves: Floats, solid: bool, options: Options
) -> list[Panel]:
    """ROC curves, as (row, point), along the one continuous covariate."""
    (name,), (fpf, points), grids = layout.continuous, np.unique(p, return_index=True), []
    for rows in layout.split():
        x, first = np.unique(layout.column(name)[rows], return_index=True)
        grids.append(_Grid(x, fpf, curves[rows[first]][:, points].T, layout.title(rows[0])))
    labels = (name, "FPF", "TPF") if solid else (name, "False positive fraction", "TPF")
    return _panels(grids, labels, (0, 1), solid, options)


def of_values(
    layout: Layout,
    values: Floats,
    name: str,
    solid: bool,
    options: Options,
    span: tuple[float, float] | None,
) -> list[Panel]:
    """One value per row, over the two continuous covariates, on a scale that covers `span`."""
    values, grids = finite(values), []
    for rows in layout.split():
        (x, i), (y, j) = (
            np.unique(layout.column(one)[rows], return_inverse=True) for one in layout.continuous
        )
        z = np.empty((len(y), len(x)))
        z[j, i] = values[rows]
        grids.append(_Grid(x, y, z, layout.title(rows[0])))
    covered = np.r_[values, span or ()]
    low, high = np.nan_to_num([np.fmin.reduce(covered), np.fmax.reduce(covered)])
    limits = MaxNLocator().nonsingular(low, high)
    return _panels(grids, (*layout.continuous, name), limits, solid, options, _uphill(grids))


def of_classes(
    p: Floats,
    heights: Floats,
    classes: Sequence[str],
    titles: Sequence[str],
    solid: bool,
    options: Options,
) -> list[Panel]:
    """ROC surfaces, as (row, first class's fraction, last class's)."""
    grids = [_Grid(p, p, z.T, title, cubic=True) for z, title in zip(heights, titles, strict=True)]
    first, middle, last = (f"True fraction of {name}" for name in classes)
    panels = _panels(grids, (first, last, middle), (0, 1), solid, options)
    return [replace(panel, size=(4.2, 3.8)) for panel in panels]


def _uphill(grids: list[_Grid]) -> float:
    """The azimuth from which the lowest corner is nearest, so that no slope is seen edge on."""
    corners = np.nansum([grid.z[[0, 0, -1, -1], [-1, 0, -1, 0]] for grid in grids], axis=0)
    return (-55, -125, 55, 125)[corners.argmin()]


def _panels(
    grids: list[_Grid],
    labels: tuple[str, ...],
    limits: tuple[float, float],
    solid: bool,
    options: Options,
    azimuth: float = -55,
) -> list[Panel]:
    x, y, z = labels
    # The layout makes no room for the labels of three-dimensional axes.
    zoom = 0.86 if max(len(x), len(y)) <= 28 else 0.76
    draw = partial(_surface, azimuth, zoom) if solid else _heat_map
    style = {"cmap": options.cmap, "norm": Normalize(*limits)}
    more: Style = {"zlabel": z, "size": (3.9, 3.5)} if solid else {"colours": z}
    return [Panel(partial(draw, grid, style), x, y, grid.title, **more) for grid in grids]


def _surface(azimuth: float, zoom: float, grid: _Grid, style: Style, ax: Axes3D) -> None:
    grid = _refined(grid, style["norm"])
    if grid.cubic:
        grid = _refined(grid.transposed(), style["norm"]).transposed()
        ax.set(xlim=(0, 1), ylim=(1, 0), zlim=(0, 1))  # so that it rises away from the eye
    x, y = np.meshgrid(grid.x, grid.y)
    counts = {"rcount": _MOST_FACETS, "ccount": _MOST_FACETS}
    surface = ax.plot_surface(x, y, grid.z, linewidth=0.8, **counts, **style)
    surface.set_edgecolor("face")  # or the background shows between the facets
    ax.set_zlim(style["norm"].vmin, style["norm"].vmax)
    ax.view_init(elev=24, azim=azimuth)
    ax.set_box_aspect(None, zoom=zoom)
    ax.patch.set_alpha(0)
    ax.zaxis.set_rotate_label(False)
    ax.zaxis.label.set_rotation(90)
    for axis in (ax.xaxis, ax.yaxis, ax.zaxis):
        axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        digits = max(map(len, axis.get_major_formatter().format_ticks(axis.get_majorticklocs())))
        excess = axis.label.get_fontsize() * max(digits - 3, 0)
        axis.set_tick_params(pad=1 + 0.25 * excess)
        axis.labelpad = 2 + 0.55 * excess
    if grid.cubic:
        ax.set_yticks([0, 0.5])  # the nearest corner has the other axis's 1 already


def _refined(grid: _Grid, norm: Normalize) -> _Grid:
    """The same surface with its steep facets cut up, since each has only one colour."""
    rises = np.nan_to_num(np.abs(np.diff(np.asarray(norm(grid.z)), axis=0))).max(axis=1)
    cuts = np.maximum(np.ceil(rises / _MOST_RISE), 1).astype(int)
    steps = zip(grid.y[:-1], grid.y[1:], cuts, strict=True)
    y = np.concatenate([*(np.linspace(*step, endpoint=False) for step in steps), grid.y[-1:]])
    return replace(grid, y=y, z=np.array([np.interp(y, grid.y, z) for z in grid.z.T]).T)


def _heat_map(grid: _Grid, style: Style, ax: Axes) -> QuadMesh:
    ax.grid(False)
    return ax.pcolormesh(_edges(grid.x), _edges(grid.y), grid.z, rasterized=True, **style)


def _edges(centres: Floats) -> Floats:
    """Halfway between the values, and no further out than they go."""
    return as_floats(np.r_[centres[0], (centres[:-1] + centres[1:]) / 2, centres[-1]])
