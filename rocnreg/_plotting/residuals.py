"""Drawing data beside a model: residuals, the observations about a mean, and distributions."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from scipy.special import ndtri

from rocnreg._numerics import weighted
from rocnreg._numerics.arrays import Flags, Floats, Ints
from rocnreg._numerics.weighted import Weights
from rocnreg._plotting import marks, text
from rocnreg._plotting.colours import foreground
from rocnreg._plotting.options import Options, Style

_MOST_BINS, _FEWEST_IN_BIN = 10, 15
_QUARTILES = 0.25, 0.5, 0.75
_MOST_NAMED, _MOST_LEVEL = 30, 4


def observations(x: Floats, y: Floats, weights: Weights, ax: Axes) -> None:
    """In grey, behind whatever is fitted to them. A point's area is its weight."""
    many = len(x) > 1000
    size = (3 if many else 9) * (1 if weights is None else weights / weights.mean())
    style: Style = {"s": size, "alpha": 0.15 if many else 0.3, "rasterized": many}
    ax.scatter(x, y, color=foreground(), linewidths=0, zorder=0.5, **style)


def along(x: Floats, z: Floats, weights: Weights, options: Options, ax: Axes) -> None:
    """With the median and quartiles in bins of x, which are level if the model is right."""
    observations(x, z, weights, ax)
    edges = np.quantile(x, np.linspace(0, 1, np.clip(len(x) // _FEWEST_IN_BIN, 2, _MOST_BINS) + 1))
    bins = np.unique(edges[1:-1]).searchsorted(x, "right" if edges[0] < edges[1] else "left")
    parts = [bins == one for one in np.unique(bins)]
    middles = np.array([np.median(x[part]) for part in parts])
    marks.banded(ax, middles, _quartiles(z, weights, parts), options, None, marker="o")
    ax.axhline(0, **marks.guide())


def by_level(
    codes: Ints, names: Sequence[str], z: Floats, weights: Weights, options: Options, ax: Axes
) -> None:
    observations(codes + 0.5 * (np.arange(len(z)) * 0.618034 % 1 - 0.5), z, weights, ax)
    places = np.arange(len(names))
    middle, low, high = _quartiles(z, weights, [codes == place for place in places])
    drawn = marks.line(ax, places, middle, options, None, 0, **marks.POINTS)
    if options.band:
        ax.vlines(places, low, high, color=drawn.get_color(), linewidth=2)
    every, upright = -(-len(names) // _MOST_NAMED), len(names) > _MOST_LEVEL
    labels = [text.literal(name, 14) for name in names[::every]]
    ax.set_xticks(places[::every], labels, rotation=90 * upright)
    ax.axhline(0, **marks.guide())


def against_normal(z: Floats, weights: Weights, options: Options, ax: Axes) -> None:
    z, below = weighted.ascending(z, weights)
    theoretical = ndtri((below[:-1] + below[1:]) / 2)
    style = {"markersize": 2.5, "rasterized": len(z) > 1000, **marks.POINTS}
    marks.line(ax, theoretical, z, options, None, 0, **style)
    ax.axline((0, 0), slope=1, **marks.guide())


def steps(values: Floats, weights: Weights, label: str | None, options: Options, ax: Axes) -> None:
    """A sample's distribution function."""
    x, heights = weighted.ascending(values, weights)
    style: Style = {"drawstyle": "steps-post"} | ({"color": foreground()} if label else {})
    marks.line(ax, np.r_[x[0], x], heights, options, label, 0, **style)


def _quartiles(z: Floats, weights: Weights, parts: Sequence[Flags]) -> Floats:
    """As (median, lower, upper; part)."""
    found = [weighted.quantile(z[part], _QUARTILES, weighted.part(weights, part)) for part in parts]
    return np.array(found).T[[1, 0, 2]]
