"""A value over a grid of two others, as a surface in three dimensions or as a heat map."""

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

from rocnreg._arrays import Floats, as_floats
from rocnreg._plotting.figure import Panel
from rocnreg._plotting.options import PlotOptions, Style

_MAX_FACETS = 200  # along one side of a surface
_MAX_RISE = 0.04  # of a facet, as a share of the colour scale
_AZIMUTHS = (-55, -125, 55, 125)  # The first is the default.


@dataclass(frozen=True, eq=False)
class Surface:
    x: Floats
    y: Floats
    z: Floats  # (y, x)
    title: str
    in_unit_cube: bool = False  # A three-class ROC surface is, and falls steeply along both axes.

    def transpose(self) -> Surface:
        return replace(self, x=self.y, y=self.x, z=self.z.T)


def surface_panels(
    surfaces: Sequence[Surface],
    labels: Sequence[str],
    options: PlotOptions,
    *,
    in_3d: bool,
    limits: tuple[float, float] = (0, 1),
    azimuth: float = _AZIMUTHS[0],
) -> list[Panel]:
    """Make a panel for each surface, on one colour scale. `labels` name x, y and z."""
    x, y, z = labels
    # The layout makes no room for the labels of three-dimensional axes.
    zoom = 0.86 if max(len(x), len(y)) <= 28 else 0.76
    draw = partial(_draw_surface, azimuth, zoom) if in_3d else _draw_heat_map
    style = {"cmap": options.cmap, "norm": Normalize(*limits)}
    fields: Style = {"zlabel": z, "size": (3.9, 3.5)} if in_3d else {"colourbar": z}
    return [
        Panel(partial(draw, surface, style), x, y, surface.title, **fields) for surface in surfaces
    ]


def uphill_azimuth(surfaces: Sequence[Surface]) -> float:
    """Return the azimuth at which the lowest corner is nearest, so no slope is seen edge on."""
    corners = np.nansum([surface.z[[0, 0, -1, -1], [-1, 0, -1, 0]] for surface in surfaces], axis=0)
    return _AZIMUTHS[int(corners.argmin())]


def _draw_surface(azimuth: float, zoom: float, surface: Surface, style: Style, ax: Axes3D) -> None:
    surface = _split_steep_facets(surface, style["norm"])
    if surface.in_unit_cube:
        surface = _split_steep_facets(surface.transpose(), style["norm"]).transpose()
        ax.set(xlim=(0, 1), ylim=(1, 0), zlim=(0, 1))  # Thus it rises away from the eye.
    x, y = np.meshgrid(surface.x, surface.y)
    counts = {"rcount": _MAX_FACETS, "ccount": _MAX_FACETS}
    facets = ax.plot_surface(x, y, surface.z, linewidth=0.8, **counts, **style)
    facets.set_edgecolor("face")  # Otherwise the background shows between the facets.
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
    if surface.in_unit_cube:
        ax.set_yticks([0, 0.5])  # The nearest corner has the other axis's 1 already.


def _split_steep_facets(surface: Surface, norm: Normalize) -> Surface:
    """Interpolate along y where the surface is steep, since a facet has only one colour."""
    rises = np.nan_to_num(np.abs(np.diff(np.asarray(norm(surface.z)), axis=0))).max(axis=1)
    pieces = np.maximum(np.ceil(rises / _MAX_RISE), 1).astype(int)
    steps = zip(surface.y[:-1], surface.y[1:], pieces, strict=True)
    y = np.concatenate([*(np.linspace(*step, endpoint=False) for step in steps), surface.y[-1:]])
    return replace(surface, y=y, z=np.array([np.interp(y, surface.y, z) for z in surface.z.T]).T)


def _draw_heat_map(surface: Surface, style: Style, ax: Axes) -> QuadMesh:
    ax.grid(False)
    x, y = _cell_edges(surface.x), _cell_edges(surface.y)
    return ax.pcolormesh(x, y, surface.z, rasterized=True, **style)


def _cell_edges(centres: Floats) -> Floats:
    """Edges lie halfway between the values, and no further out than the values go."""
    return as_floats(np.r_[centres[0], (centres[:-1] + centres[1:]) / 2, centres[-1]])
