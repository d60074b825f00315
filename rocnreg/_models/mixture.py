"""Mixtures of normal distributions: a Bayesian fit's draws, or a kernel estimate."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import ndtr, ndtri

from rocnreg._models import tails
from rocnreg._models.distributions import STANDARD_NORMAL, Normal
from rocnreg._numerics.arrays import Floats, as_floats
from rocnreg._numerics.compiling import helper, inlined, kernel, summing
from rocnreg._numerics.special import ROOT_TWO_PI, normal_cdf, normal_cdf_and_bell

# Each step quadruples the correct digits, so a step this small (in units of the narrowest
# component) leaves an error in the CDF near 1e-10, and need not be checked by another.
_LAST_STEP = 1e-2
LANES = 8
_MOST_STEPS = 4000  # enough to bisect any range of doubles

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
        x = self._spread(x)
        out = np.empty(x.shape)
        _cdf(*self.arrays(), x, out)
        return out

    cdf_before = cdf

    def pdf(self, x: Floats) -> Floats:
        x = self._spread(x)
        out = np.empty(x.shape)
        _pdf(*self.arrays(), x, out)
        return out

    def quantile(self, q: Floats) -> Floats:
        if self.weights.shape[1] == 1:
            return as_floats(self.means + self.sds[..., None] * ndtri(q))
        out = np.empty((*self.means.shape[:2], q.shape[2]))
        _quantile(*self.arrays(), self._spread(q), self._spread(ndtri(q)), out)
        return out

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
        """In one layout, so that each kernel compiles once."""
        means, sds, weights = (
            np.require(array, float, ("C", "W")) for array in (self.means, self.sds, self.weights)
        )
        return means, sds, weights

    def _spread(self, x: Floats) -> Floats:
        shape = (*self.means.shape[:2], x.shape[2])
        return (
            np.require(x, float, ("C", "W"))
            if x.shape == shape
            else np.broadcast_to(x, shape).copy()
        )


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
def _terms(x: float, mean: float, rate: float, weight: float) -> tuple[float, float, float, float]:
    """One component's CDF and its first three derivatives."""
    z = (x - mean) * rate
    cdf, bell = normal_cdf_and_bell(z)
    pdf = bell * (weight * rate / ROOT_TWO_PI)
    return weight * cdf, pdf, -pdf * z * rate, pdf * (z * z - 1.0) * rate * rate


@summing
def _evaluate_slopes(parts: Floats, size: int, x: Floats, count: int, out: Floats) -> None:
    """As `evaluate_cdf`, with the derivatives in the further rows of `out`."""
    cdf, first, second, third = out[0], out[1], out[2], out[3]
    if size > 4 * count:
        for i in range(count):
            a = b = c = d = 0.0
            for k in range(size):
                terms = _terms(x[i], parts[0, k], parts[1, k], parts[2, k])
                a, b, c, d = a + terms[0], b + terms[1], c + terms[2], d + terms[3]
            cdf[i], first[i], second[i], third[i] = a, b, c, d
        return
    for i in range(count):
        cdf[i] = first[i] = second[i] = third[i] = 0.0
    for k in range(size):
        mean, rate, weight = parts[0, k], parts[1, k], parts[2, k]
        for i in range(count):
            terms = _terms(x[i], mean, rate, weight)
            cdf[i] += terms[0]
            first[i] += terms[1]
            second[i] += terms[2]
            third[i] += terms[3]


@inlined
def padded(count: int, size: int) -> int:
    """Where points are the vector axis, whole vectors cost less than a remainder one by one."""
    return count if size > 4 * count else -(-count // LANES) * LANES


@kernel
def _cdf(means: Floats, sds: Floats, weights: Floats, x: Floats, out: Floats) -> None:
    parts, count = np.empty((3, weights.shape[1])), x.shape[2]
    at, found = np.zeros(count + LANES), np.empty(count + LANES)
    for draw in range(x.shape[0]):
        for row in range(x.shape[1]):
            size = pack(means[draw, row], sds[draw], weights[draw], parts)
            for i in range(count):
                at[i] = x[draw, row, i]
            evaluate_cdf(parts, size, at, padded(count, size), found)
            for i in range(count):  # the weights sum to one only up to rounding
                out[draw, row, i] = 1.0 if (found[i] > 1.0) | (at[i] == np.inf) else found[i]


@kernel
def _pdf(means: Floats, sds: Floats, weights: Floats, x: Floats, out: Floats) -> None:
    for draw in range(x.shape[0]):
        for row in range(x.shape[1]):
            at, density = x[draw, row], out[draw, row]
            density[:] = 0.0
            for k in range(weights.shape[1]):
                mean, rate, weight = means[draw, row, k], 1.0 / sds[draw, k], weights[draw, k]
                for i in range(len(at)):
                    density[i] += _terms(at[i], mean, rate, weight)[1]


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


@kernel
def _quantile(
    means: Floats, sds: Floats, weights: Floats, levels: Floats, probits: Floats, out: Floats
) -> None:
    """Householder's third-order steps on all levels at once, kept safe by bisection."""
    width = out.shape[2]
    parts, slopes = np.empty((3, weights.shape[1])), np.empty((4, width))
    x, low, high = np.empty(width), np.empty(width), np.empty(width)
    unsolved = np.empty(width, np.int64)
    for draw in range(out.shape[0]):
        for row in range(out.shape[1]):
            size = pack(means[draw, row], sds[draw], weights[draw], parts)
            mean, sd, lowest, highest, narrowest, widest = outline(parts, size)
            count = 0
            for j in range(width):
                z = out[draw, row, j] = probits[draw, row, j]  # infinite at levels 0 and 1
                low[count] = lowest + z * (widest if z < 0.0 else narrowest)
                high[count] = highest + z * (narrowest if z < 0.0 else widest)
                x[count], unsolved[count] = min(max(mean + sd * z, low[count]), high[count]), j
                count += abs(z) < np.inf
            for turn in range(_MOST_STEPS):
                if count == 0:
                    break
                _evaluate_slopes(parts, size, x, count, slopes)
                bisect, left = turn > 8 and turn % 2 == 1, 0
                for i in range(count):
                    j = unsolved[i]
                    excess, inverse = slopes[0, i] - levels[draw, row, j], 1.0 / slopes[1, i]
                    step = excess * inverse
                    bend, twist = (
                        step * slopes[2, i] * inverse,
                        step * step * slopes[3, i] * inverse,
                    )
                    new = x[i] - step * (1.0 - 0.5 * bend) / (1.0 - bend + twist / 6.0)
                    close = (abs(step) < _LAST_STEP * narrowest) & (abs(bend) < _LAST_STEP)
                    below, above = (low[i], x[i]) if excess > 0.0 else (x[i], high[i])
                    inside = (below < new) & (new < above)
                    new = new if close | (inside & (not bisect)) else 0.5 * (below + above)
                    out[draw, row, j] = new
                    x[left], low[left], high[left], unsolved[left] = new, below, above, j
                    left += (not close) & (below < new) & (new < above)
                count = left
