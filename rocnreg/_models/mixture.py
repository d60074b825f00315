"""Mixtures of normal distributions: a Bayesian fit's draws, or a kernel estimate."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import ndtr, ndtri

from rocnreg._models import mixture_lanes, tails
from rocnreg._models.distributions import STANDARD_NORMAL, Normal
from rocnreg._numerics.arrays import Floats, as_floats
from rocnreg._numerics.compiling import helper, inlined, kernel, summing
from rocnreg._numerics.lanes import FEW, whole
from rocnreg._numerics.special import ROOT_TWO_PI, exp, normal_cdf

Arrays = tuple[Floats, Floats, Floats]  # a mixture's means, sds and weights, for a kernel


@dataclass(frozen=True, eq=False)
class Mixture:
    means: Floats  # (draw, row, component)
    sds: Floats  # (draw, component)
    weights: Floats  # (draw, component), each row summing to one
    errors: ClassVar[Normal] = STANDARD_NORMAL

    def at(self, design: Floats) -> Mixture:
        return self

    def cdf(self, x: Floats) -> Floats:
        return mixture_lanes.cdf(*self.arrays(), x)

    cdf_before = cdf

    def pdf(self, x: Floats) -> Floats:
        x = self._spread(x)
        out = np.empty(x.shape)
        _pdf(*self.arrays(), x, out)
        return out

    def quantile(self, q: Floats) -> Floats:
        if self.weights.shape[1] == 1:
            return as_floats(self.means + self.sds[..., None] * ndtri(q))
        return mixture_lanes.quantile(*self.arrays(), q)

    def restored(self, z: Floats) -> Floats:
        """The quantiles whose levels have these probits, however far out."""
        if self.weights.shape[1] == 1:
            return self.means + self.sds[..., None] * z
        far = (np.abs(z) > tails.FAR) & np.isfinite(z)
        out = self.quantile(ndtr(np.where(far, 0.0, z)))
        if far.any():
            draw, row, _ = where = np.nonzero(np.broadcast_to(far, out.shape))
            parts = self.means[draw, row], self.sds[draw], self.weights[draw]
            out[where] = tails.values_at(*parts, np.broadcast_to(z, out.shape)[where])
        return out

    def mean(self) -> Floats:
        return as_floats(np.einsum("drl,dl->dr", self.means, self.weights))

    def sd(self) -> Floats:
        spread = (self.means - self.mean()[..., None]) ** 2 + self.sds[:, None, :] ** 2
        return as_floats(np.sqrt(np.einsum("drl,dl->dr", spread, self.weights)))

    def arrays(self) -> Arrays:
        return in_one_layout(self.means, self.sds, self.weights)

    def _spread(self, x: Floats) -> Floats:
        shape = (*self.means.shape[:2], x.shape[2])
        return (
            np.require(x, float, ("C", "W"))
            if x.shape == shape
            else np.broadcast_to(x, shape).copy()
        )


def in_one_layout(*arrays: Floats) -> Arrays:
    """So that each kernel compiles once."""
    first, second, third = (np.require(array, float, ("C", "W")) for array in arrays)
    return first, second, third


def as_mixture(distribution: Mixture | Normal) -> Mixture:
    if isinstance(distribution, Mixture):
        return distribution
    return Mixture(distribution.mean[..., None], distribution.sd, np.ones_like(distribution.sd))


@helper
def pack(means: Floats, sds: Floats, weights: Floats, parts: Floats) -> int:
    """Put the mean, 1 / sd and weight of each component that has any weight in `parts`' rows."""
    size = 0
    for k in range(len(weights)):
        parts[0, size], parts[1, size], parts[2, size] = means[k], 1.0 / sds[k], weights[k]
        size += weights[k] > 0.0
    return size


@summing
def evaluate_cdf(parts: Floats, size: int, x: Floats, count: int, out: Floats) -> None:
    """The CDF at the first `count` points. The inner loop takes the axis that vectorises best."""
    if size > 4 * count:
        for i in range(count):
            total = 0.0
            for k in range(size):
                total += parts[2, k] * normal_cdf((x[i] - parts[0, k]) * parts[1, k])
            out[i] = total
        return
    for i in range(count):
        out[i] = 0.0
    for k in range(size):
        mean, rate, weight = parts[0, k], parts[1, k], parts[2, k]
        for i in range(count):
            out[i] += weight * normal_cdf((x[i] - mean) * rate)


@inlined
def padded(count: int, size: int) -> int:
    """Where points are the vector axis, whole vectors cost less than a remainder one by one."""
    return count if size > 4 * count else whole(count, FEW)


@kernel
def _pdf(means: Floats, sds: Floats, weights: Floats, x: Floats, out: Floats) -> None:
    for draw in range(x.shape[0]):
        for row in range(x.shape[1]):
            at, density = x[draw, row], out[draw, row]
            density[:] = 0.0
            for k in range(weights.shape[1]):
                mean, rate, weight = means[draw, row, k], 1.0 / sds[draw, k], weights[draw, k]
                for i in range(len(at)):
                    z = (at[i] - mean) * rate
                    density[i] += exp(-0.5 * z * z) * (weight * rate / ROOT_TWO_PI)


@helper
def outline(parts: Floats, size: int) -> tuple[float, float, float, float, float, float]:
    """The mixture's mean and sd; its components' least and greatest mean, and sd."""
    mean, variance = 0.0, 0.0
    lowest, highest, narrowest, widest = np.inf, -np.inf, np.inf, 0.0
    for k in range(size):
        mean += parts[2, k] * parts[0, k]
    for k in range(size):
        centre, sd = parts[0, k], 1.0 / parts[1, k]
        variance += parts[2, k] * ((centre - mean) * (centre - mean) + sd * sd)
        lowest, highest = min(lowest, centre), max(highest, centre)
        narrowest, widest = min(narrowest, sd), max(widest, sd)
    return mean, math.sqrt(variance), lowest, highest, narrowest, widest
