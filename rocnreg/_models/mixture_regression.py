"""Posterior draws of a mixture of normal regressions with one set of weights.

A mixture without covariates is the case of a design with one constant column.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import ndtri

from rocnreg._models import tails
from rocnreg._models.distributions import STANDARD_NORMAL, Normal
from rocnreg._models.mixture import Arrays, Mixture, in_one_layout
from rocnreg._numerics.arrays import Floats
from rocnreg._numerics.compiling import inlined, lean_kernel
from rocnreg._numerics.formulas import Lanes
from rocnreg._numerics.lanes import (
    LANES,
    aligned,
    any_of,
    keep_small,
    larger,
    load,
    smaller,
    spread,
    store,
    where,
    whole,
)
from rocnreg._numerics.special import ROOT_TWO_PI, exp2, log, normal_cdf

_AT_ONCE = 128
_HELD_MEANS = 2**22
_FAR = 500.0  # bits below the peak, where the least value of `exp2` is still negligible
_LARGEST = 1e308
_ROOT_HALF_BIT = math.sqrt(0.5 / math.log(2.0))


@dataclass(frozen=True, eq=False)
class MixtureRegression:
    beta: Floats  # (draw, component, column)
    sds: Floats  # (draw, component)
    weights: Floats  # (draw, component)
    errors: ClassVar[Normal] = STANDARD_NORMAL

    @classmethod
    def joined(cls, parts: Sequence[MixtureRegression]) -> MixtureRegression:
        arrays = zip(*((part.beta, part.sds, part.weights) for part in parts), strict=True)
        return cls(*map(np.concatenate, arrays))

    @classmethod
    def single(cls, beta: Floats, sd: Floats) -> MixtureRegression:
        """A normal regression, from (draw, column) and (draw, 1)."""
        return cls(beta[:, None], sd, np.ones_like(sd))

    def __len__(self) -> int:
        return len(self.beta)

    def __getitem__(self, draws: range) -> MixtureRegression:
        part = slice(draws.start, draws.stop, draws.step)
        return MixtureRegression(self.beta[part], self.sds[part], self.weights[part])

    @property
    def components(self) -> int:
        return int(self.beta.shape[1])

    def averaged(self) -> MixtureRegression:
        """The mean of the draws' distributions, as one draw with all their components."""
        beta, sds = self.beta.reshape(1, -1, self.beta.shape[2]), self.sds.reshape(1, -1)
        return MixtureRegression(beta, sds, self.weights.reshape(1, -1) / len(self))

    def at(self, design: Floats) -> Mixture:
        means = design @ self.beta.reshape(-1, design.shape[1]).T
        means = means.reshape(len(design), len(self), self.components).transpose(1, 0, 2)
        return Mixture(np.ascontiguousarray(means), self.sds, self.weights)

    def mean(self, design: Floats) -> Floats:
        """As (draw, row)."""
        return (self.weights[:, None] @ self.beta)[:, 0] @ design.T

    def cdf(self, design: Floats, y: Floats) -> Floats:
        """Of each observation at its own row, as (draw, observation)."""
        return self.cdf_in(tiled(design, y))[:, : len(y)]

    def cdf_in(self, tiles: Floats) -> Floats:
        """The same for observations that are `tiled`, and for the zeros that follow them."""
        out = np.empty((len(self), len(tiles) * LANES))
        _cdf(tiles, *self._arrays(), out)
        return out

    def probits(self, design: Floats, y: Floats) -> Floats:
        """The standard normal quantile of `cdf`, which stays finite in the far tails."""
        z: Floats = ndtri(self.cdf(design, y))
        size = max(_HELD_MEANS // self.sds.size, 1)
        for part in (slice(start, start + size) for start in range(0, len(y), size)):
            draw, row = far = np.nonzero(np.abs(own := z[:, part]) > tails.FAR)
            if len(draw):
                parts = self.at(design[part]).means[far], self.sds[draw], self.weights[draw]
                own[far] = tails.probits(*parts, y[part][row], np.sign(own[far]))
        return z

    def log_density(self, design: Floats, y: Floats) -> Floats:
        """As `cdf`. Sums are scaled by their largest term, so no outlier underflows."""
        return self.log_density_in(tiled(design, y))[:, : len(y)]

    def log_density_in(self, tiles: Floats) -> Floats:
        """As `cdf_in`."""
        out = np.empty((len(self), len(tiles) * LANES))
        work, sums = np.empty((2, self.components)), aligned(self.components, LANES)
        _log_density(tiles, *self._arrays(), work, sums, out)
        return out

    def simulate(self, design: Floats, generator: np.random.Generator) -> Floats:
        """One new value per row and draw, as (draw, row)."""
        shape = (len(self), len(design))
        uniforms, labels = generator.random(shape), np.zeros(shape, np.intp)
        for edge in np.cumsum(self.weights, axis=1).T[:-1]:
            labels += uniforms > edge[:, None]
        means = np.take_along_axis(self.beta @ design.T, labels[:, None, :], 1)[:, 0]
        return means + np.take_along_axis(self.sds, labels, 1) * generator.standard_normal(shape)

    def _arrays(self) -> Arrays:
        return in_one_layout(self.beta, self.sds, self.weights)


def batches(design: Floats, y: Floats) -> list[tuple[Floats, Floats]]:
    """Observations a few at a time, since each has a value for every draw."""
    return [(design[i : i + _AT_ONCE], y[i : i + _AT_ONCE]) for i in range(0, len(y), _AT_ONCE)]


def tiled(design: Floats, y: Floats) -> Floats:
    """The design's columns and then y, as (tile, column, lane). Zeros fill the last tile."""
    out = aligned(whole(len(y)) // LANES, design.shape[1] + 1, LANES)
    full, rest = divmod(len(y), LANES)
    for part, given in (out[:, :-1], design), (out[:, -1:], y[:, None]):
        rows = part.transpose(0, 2, 1)
        rows[:full] = given[: full * LANES].reshape(rows[:full].shape)
        rows[full:, :rest] = given[full * LANES :]
    return out


@inlined
def _residuals(tile: Floats, beta: Floats, k: int) -> Lanes:
    keep_small()
    columns = beta.shape[1]
    found = load(tile, columns, 0)
    for j in range(columns):
        found -= beta[k, j] * load(tile, j, 0)
    return found


@inlined
def cumulative_densities(
    tile: Floats, beta: Floats, rates: Floats, heights: Floats, out: Floats
) -> Lanes:
    """Running sums over components of 2^(height - (rate * residual)^2 - peak). Returns the peak.

    No height is above 0, which serves as the peak unless some observation is far from them all.
    """
    keep_small()
    peak = spread(0.0)
    while True:
        running, highest = spread(0.0), spread(-_LARGEST)
        for k in range(len(beta)):
            z = _residuals(tile, beta, k) * rates[k]
            power = heights[k] - z * z
            running += exp2(power - peak)
            store(running, out, k, 0)
            highest = larger(power, highest)
        far = highest < peak - _FAR
        if not any_of(far):
            return peak
        peak = where(far, highest, peak)


@inlined
def in_bits(sds: Floats, weights: Floats, rates: Floats, heights: Floats) -> float:
    """Fill in the arguments of `cumulative_densities`. Returns what was taken off the heights."""
    keep_small()
    top = -np.inf
    for k in range(len(sds)):
        rates[k] = _ROOT_HALF_BIT / sds[k]
        heights[k] = np.log2(weights[k] / (sds[k] * ROOT_TWO_PI))
        top = larger(heights[k], top)
    for k in range(len(sds)):
        heights[k] -= top
    return top


@lean_kernel
def _log_density(
    tiles: Floats,
    beta: Floats,
    sds: Floats,
    weights: Floats,
    work: Floats,
    sums: Floats,
    out: Floats,
) -> None:
    keep_small()
    rates, heights = work[0], work[1]
    for draw in range(len(beta)):
        top = in_bits(sds[draw], weights[draw], rates, heights)
        for t in range(len(tiles)):
            peak = cumulative_densities(tiles[t], beta[draw], rates, heights, sums)
            found = (top + peak) * math.log(2.0) + log(load(sums, len(sums) - 1, 0))
            store(found, out, draw, t * LANES)


@lean_kernel
def _cdf(tiles: Floats, beta: Floats, sds: Floats, weights: Floats, out: Floats) -> None:
    keep_small()
    for t in range(len(tiles)):
        for draw in range(len(beta)):
            below = spread(0.0)
            for k in range(beta.shape[1]):
                z = _residuals(tiles[t], beta[draw], k) * (1.0 / sds[draw, k])
                below += weights[draw, k] * normal_cdf(z)
            store(smaller(1.0, below), out, draw, t * LANES)
