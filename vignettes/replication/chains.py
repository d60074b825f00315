"""Convergence plots of a density's draws at every point of its grid.

`fit.diagnostics()` covers three points per group; the paper plots the whole grid.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from arviz_stats.base import array_stats

METHOD = (
    "The paper's diagnostics come from coda and ours from ArviZ, which estimates autocorrelation "
    "in another way. The paper picks its traces at random; ours are at the density's quartiles."
)
COLOUR = "#0072B2"


class Density(NamedTuple):
    name: str
    grid: np.ndarray
    draws: np.ndarray  # grid by draws


def pooled(fit: Any) -> list[Density]:
    return [Density(name, dens.grid, dens.dens.T) for name, dens in _groups(fit)]


def conditional(fit: Any) -> list[Density]:
    return [
        Density(f"{name} {row.gender.lower()}, age {row.age:g}", dens.grid, dens.dens[:, :, i])
        for name, dens in _groups(fit)
        for i, row in enumerate(fit.newdata.itertuples())
    ]


def effective_size(draws: np.ndarray) -> np.ndarray:
    return array_stats.ess(_standardised(draws)[:, None], method="mean")


def geweke(draws: np.ndarray) -> np.ndarray:
    """The mean of the first tenth less that of the last half, in standard errors."""
    draws, count = _standardised(draws), draws.shape[1]
    early, late = draws[:, : count // 10], draws[:, count // 2 :]
    errors = [array_stats.mcse(part[:, None], method="mean") for part in (early, late)]
    return (early.mean(axis=1) - late.mean(axis=1)) / np.hypot(*errors)


def traces(densities: Sequence[Density]) -> None:
    for row, density in zip(_panels(len(densities), 3, 1.6), densities, strict=True):
        mass = density.draws.mean(axis=1).cumsum()
        quartiles = np.searchsorted(mass / mass[-1], [0.25, 0.5, 0.75])
        for ax, point in zip(row, quartiles, strict=True):
            ax.plot(density.draws[point], color=COLOUR, linewidth=0.3)
            ax.set_title(f"{density.name}, BMI {density.grid[point]:.1f}", size="medium")
    ax.figure.supxlabel("Draw", size="medium")
    ax.figure.supylabel("Density", size="medium")


def along_marker(
    densities: Sequence[Density],
    statistic: Callable[[np.ndarray], np.ndarray],
    name: str,
    guides: Sequence[float] = (0,),
) -> None:
    columns = min(len(densities), 4)
    axes = _panels(len(densities) // columns, columns, 2.7, sharey=True)
    for ax, density in zip(axes.flat, densities, strict=True):
        ax.plot(density.grid, statistic(density.draws), ".", color=COLOUR, markersize=3)
        ax.set_title(density.name, size="medium")
        for level in guides:
            ax.axhline(level, color="grey", linestyle="--", linewidth=0.8)
    ax.figure.supxlabel("BMI", size="medium")
    ax.figure.supylabel(name, size="medium")


def _groups(fit: Any) -> list[tuple[str, Any]]:
    return [("Healthy", fit.dens.h), ("Diseased", fit.dens.d)]


def _standardised(draws: np.ndarray) -> np.ndarray:
    """Far in the tails a density is so small that ArviZ would take its chain for a constant."""
    return draws / draws.std(axis=1, keepdims=True)


def _panels(rows: int, columns: int, height: float, sharey: bool = False) -> np.ndarray:
    size = (11, height * rows + 0.4)
    return plt.subplots(
        rows, columns, figsize=size, sharey=sharey, squeeze=False, layout="constrained"
    )[1]
