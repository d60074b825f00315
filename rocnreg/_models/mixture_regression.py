"""Posterior draws of a mixture of normal regressions with one set of weights.

A mixture without covariates is the case of a design with one constant column.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import ndtri

from rocnreg._models import tails
from rocnreg._models.distributions import STANDARD_NORMAL, Normal
from rocnreg._models.mixture import Mixture
from rocnreg._numerics.arrays import Floats
from rocnreg._numerics.compiling import helper, kernel
from rocnreg._numerics.special import ROOT_TWO_PI, exp, normal_cdf

TILE = 128  # observations at a time, so that every component's values stay in the fastest cache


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

    def __len__(self) -> int:
        return len(self.beta)

    def __getitem__(self, draws: range) -> MixtureRegression:
        part = slice(draws.start, draws.stop, draws.step)
        return MixtureRegression(self.beta[part], self.sds[part], self.weights[part])

    @property
    def components(self) -> int:
        return int(self.beta.shape[1])

    def at(self, design: Floats) -> Mixture:
        means = design @ self.beta.reshape(-1, design.shape[1]).T
        means = means.reshape(len(design), len(self), self.components).transpose(1, 0, 2)
        return Mixture(np.ascontiguousarray(means), self.sds, self.weights)

    def cdf(self, design: Floats, y: Floats) -> Floats:
        """Of each observation at its own row, as (draw, observation)."""
        out = np.empty((len(self), len(y)))
        _cdf(*tiled(design, y), *self._arrays, np.require(self.weights, float, ("C", "W")), out)
        return np.minimum(out, 1.0, out=out)

    def probits(self, design: Floats, y: Floats) -> Floats:
        """The standard normal quantile of `cdf`, which stays finite in the far tails."""
        z: Floats = ndtri(self.cdf(design, y))
        draw, row = far = np.nonzero(np.abs(z) > tails.FAR)
        if len(draw):
            parts = self.at(design).means[far], self.sds[draw], self.weights[draw]
            z[far] = tails.probits(*parts, y[row], np.sign(z[far]))
        return z

    def log_density(self, design: Floats, y: Floats) -> Floats:
        """As `cdf`. Sums are scaled by their largest term, so no outlier underflows."""
        peaks, totals = np.empty((len(self), len(y))), np.empty((len(self), len(y)))
        _density(*tiled(design, y), *self._arrays, self._heights, peaks, totals)
        return (
            peaks if self.components == 1 else np.add(peaks, np.log(totals, out=totals), out=peaks)
        )

    def simulate(self, design: Floats, generator: np.random.Generator) -> Floats:
        """One new value per row and draw, as (draw, row)."""
        shape = (len(self), len(design))
        uniforms, labels = generator.random(shape), np.zeros(shape, np.intp)
        for edge in np.cumsum(self.weights, axis=1).T[:-1]:
            labels += uniforms > edge[:, None]
        means = np.take_along_axis(self.beta @ design.T, labels[:, None, :], 1)[:, 0]
        return means + np.take_along_axis(self.sds, labels, 1) * generator.standard_normal(shape)

    @functools.cached_property
    def _arrays(self) -> tuple[Floats, Floats]:
        return np.require(self.beta, float, ("C", "W")), 1.0 / self.sds

    @functools.cached_property
    def _heights(self) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(self.weights / (self.sds * ROOT_TWO_PI))


def tiles(design: Floats, y: Floats) -> list[tuple[Floats, Floats]]:
    """Observations a few at a time, since each has a value for every draw."""
    return [(design[i : i + TILE], y[i : i + TILE]) for i in range(0, len(y), TILE)]


def tiled(design: Floats, y: Floats) -> tuple[Floats, int]:
    """The design's columns and then y, as (tile, column, observation); and the number of rows."""
    padded = np.zeros((-(-len(y) // TILE) * TILE, design.shape[1] + 1))
    padded[: len(y), :-1], padded[: len(y), -1] = design, y
    return padded.reshape(-1, TILE, padded.shape[1]).transpose(0, 2, 1).copy(), len(y)


@helper
def _residuals(tile: Floats, beta: Floats, out: Floats) -> None:
    """Of each component, as (component, observation)."""
    components, columns = beta.shape
    for k in range(components):
        first = beta[k, 0]
        for i in range(TILE):
            out[k, i] = tile[columns, i] - first * tile[0, i]
        for j in range(1, columns - 3, 4):  # four columns a pass save three loads and stores
            a, b, c, d = beta[k, j], beta[k, j + 1], beta[k, j + 2], beta[k, j + 3]
            w, x, y, z = tile[j], tile[j + 1], tile[j + 2], tile[j + 3]
            for i in range(TILE):
                out[k, i] -= a * w[i] + b * x[i] + c * y[i] + d * z[i]
        for j in range(columns - (columns - 1) % 4, columns):
            a, w = beta[k, j], tile[j]
            for i in range(TILE):
                out[k, i] -= a * w[i]


@helper
def cumulative_densities(
    tile: Floats, beta: Floats, rates: Floats, heights: Floats, peaks: Floats, out: Floats
) -> None:
    """Running sums over components of weight * density / exp(peak), and each peak."""
    _residuals(tile, beta, out)
    peaks[:] = -np.inf
    for k in range(len(beta)):
        rate, height = rates[k], heights[k]
        for i in range(TILE):
            z = out[k, i] * rate
            out[k, i] = height - 0.5 * z * z
            peaks[i] = out[k, i] if out[k, i] > peaks[i] else peaks[i]
    for k in range(len(beta)):
        row = out[k]
        for i in range(TILE):
            row[i] = exp(row[i] - peaks[i])
    for k in range(1, len(beta)):
        row, before = out[k], out[k - 1]
        for i in range(TILE):
            row[i] += before[i]


@kernel
def _density(
    tiles: Floats,
    n: int,
    beta: Floats,
    rates: Floats,
    heights: Floats,
    peaks: Floats,
    totals: Floats,
) -> None:
    sums, peak = np.empty((beta.shape[1], TILE)), np.empty(TILE)
    for draw in range(len(beta)):
        for t in range(len(tiles)):
            cumulative_densities(tiles[t], beta[draw], rates[draw], heights[draw], peak, sums)
            to_peaks, to_totals, total = peaks[draw, t * TILE :], totals[draw, t * TILE :], sums[-1]
            for i in range(min(TILE, n - t * TILE)):
                to_peaks[i], to_totals[i] = peak[i], total[i]


@kernel
def _cdf(tiles: Floats, n: int, beta: Floats, rates: Floats, weights: Floats, out: Floats) -> None:
    residuals = np.empty((beta.shape[1], TILE))
    out[:] = 0.0
    for draw in range(len(beta)):
        for t in range(len(tiles)):
            _residuals(tiles[t], beta[draw], residuals)
            total = out[draw, t * TILE :]
            for k in range(beta.shape[1]):
                rate, weight = rates[draw, k], weights[draw, k]
                for i in range(min(TILE, n - t * TILE)):
                    total[i] += weight * normal_cdf(residuals[k, i] * rate)
