"""Drawing distributions: densities, quantile plots, chains, and data beside their replicates."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from rocnreg._numerics.arrays import Floats
from rocnreg._plotting import marks
from rocnreg._plotting.colours import cycled, foreground
from rocnreg._plotting.options import Options

_TAIL = 0.005  # a mixture's rare wild replicates would squeeze the rest into one bar


def density(grid: Floats, values: Floats, sample: Floats, options: Options, ax: Axes) -> None:
    """With its band, over the sample's histogram."""
    if len(sample) and not ax.patches:
        marks.histogram(ax, sample, {"color": foreground(), "alpha": 0.18})
    marks.banded(ax, grid, values, options)


def quantiles(theoretical: Floats, values: Floats, options: Options, ax: Axes) -> None:
    marks.banded(ax, theoretical, values, options, "", 0, markersize=2.5, **marks.POINTS)
    ax.axline((0, 0), slope=1, **marks.guide())


def trace(chains: Floats, options: Options, ax: Axes) -> None:
    several, draws = len(chains) > 1, np.arange(1, chains.shape[1] + 1)
    for k, chain in enumerate(chains):
        style = {"linewidth": 0.5, "alpha": 0.7 if several else 1}
        marks.line(ax, draws, chain, options, f"Chain {k + 1}" * several, k, **style)


def statistic(replicated: Floats, observed: float, options: Options, ax: Axes) -> None:
    marks.histogram(
        ax, replicated, {"color": cycled(0), "alpha": 0.5, "label": "Replicated"}, _TAIL
    )
    # From the bottom of the panel to its top, whatever the histogram's height.
    upright = {"transform": ax.get_xaxis_transform(), "color": foreground()}
    marks.line(ax, [observed] * 2, [0, 1], options, "", 0, **upright)
    ax.locator_params(nbins=4)


def densities(
    grid: Floats, replicated: Floats, observed: Floats, options: Options, ax: Axes
) -> None:
    lines = [np.column_stack([grid, one]) for one in replicated]
    ax.add_collection(
        LineCollection(lines, color=cycled(0), linewidth=0.5, alpha=0.12, rasterized=True)
    )
    ax.fill([], [], color=cycled(0), alpha=0.5, linewidth=0, label="Replicated")
    marks.line(ax, grid, observed, options, color=foreground())
    ax.locator_params(nbins=4)
