"""Local constant and local linear regression on one covariate, and its bandwidth."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rocnreg._models.gauss_transform import moments_around, tables
from rocnreg._numerics.arrays import Floats, Ints, as_floats
from rocnreg._numerics.compiling import inlined, kernel

_FLAT = 1e9  # so many ranges wide, a kernel is constant to rounding
_SCAN_STEP = 0.2  # in log bandwidth; the criteria have no features this narrow
_PRECISION = 3e-6

# From some bandwidths to their scores.
Criterion = Callable[[list[float]], list[float]]


@dataclass(frozen=True, eq=False)
class Smoother:
    """Observations pooled by distinct covariate value."""

    x: Floats  # ascending
    mass: Floats  # how many observations lie at each value
    y: Floats  # their mean
    linear: bool

    def predict(self, targets: Floats, h: float) -> Floats:
        """At ascending targets."""
        left, right = self.x.searchsorted(targets, "left"), self.x.searchsorted(targets, "right")
        out = np.empty((1, len(targets)))
        self._run(targets, left, right, [h], np.empty(0), False, out)
        return as_floats(out[0])

    def sums(self, h: float) -> Floats:
        """Around each value: of w, w y, w d, w d y and w d^2, with d in units of a finite h."""
        left, out = np.arange(len(self.x)), np.empty((1, len(self.x)))
        weight, mean, offset, variance, covariance = self._run(
            self.x, left, left + 1, [h], np.empty(0), False, out
        )
        sums = weight * np.array(
            [np.ones_like(mean), mean, offset, covariance + offset * mean, variance + offset**2]
        )
        sums[:2] += self.mass, self.mass * self.y
        return as_floats(sums * (self.capped(h) / h) ** np.array([[0], [0], [1], [1], [2]]))

    def capped(self, h: float) -> float:
        """A finite bandwidth that gives the same fit."""
        return min(h, _FLAT * (self.x[-1] - self.x[0]))

    def criterion(self, scatter: Floats, rule: str) -> Criterion:
        """What a bandwidth should minimise.

        `scatter` is the sum of squares about the mean at each value. "LS" is leave-one-out least
        squares; "AIC" is the corrected criterion of Hurvich, Simonoff and Tsai (1998).
        """
        n, left = self.mass.sum(), np.arange(len(self.x))
        right = left + 1

        def score(error: float, trace: float) -> float:
            if rule == "LS":
                return math.log(max(error, 1e-300))
            if trace + 2 >= n:
                return math.inf
            return float(math.log(max(error, 1e-300)) + (n + trace) / (n - trace - 2))

        def scores(widths: list[float]) -> list[float]:
            out = np.empty((len(widths), 2))
            self._run(self.x, left, right, widths, scatter, rule == "LS", out)
            return [score(*sums) for sums in out.tolist()]

        return scores

    def bandwidth(self, scores: Criterion, least: float, precision: float = _PRECISION) -> float:
        """The global minimiser of a criterion, from `least` up to infinity."""
        span = self.x[-1] - self.x[0]

        def to_bandwidth(u: float) -> float:
            # Even steps in u are even in log h for small h, and reach infinity at u = 0.
            return span / math.sinh(u) if u else math.inf

        def criteria(places: list[float]) -> list[float]:
            return scores([to_bandwidth(u) for u in places])

        return to_bandwidth(_global_minimum(criteria, math.asinh(span / least), precision))

    def _run(
        self,
        targets: Floats,
        left: Ints,
        right: Ints,
        widths: list[float],
        scatter: Floats,
        leave_out: bool,
        out: Floats,
    ) -> Floats:
        """Fill `out`, and return the moments around the targets at the last bandwidth."""
        return _smooth(
            self.x,
            self.mass,
            self.y,
            targets,
            left,
            right,
            np.array(widths, float),
            self.linear,
            tables(),
            scatter,
            leave_out,
            out,
        )


def least_bandwidth(x: Floats) -> float:
    sd, (lower, upper) = x.std(ddof=1), np.quantile(x, [0.25, 0.75])
    return float(0.1 * (min(sd, (upper - lower) / 1.349) or sd) * len(x) ** -0.2)


def _global_minimum(criteria: Criterion, end: float, precision: float) -> float:
    """Scan [0, end], then polish every dip that could be the deepest."""
    from scipy.optimize import fminbound

    def function(u: float) -> float:
        return criteria([u])[0]

    grid = np.linspace(0, end, math.ceil(end / _SCAN_STEP) + 1).tolist()
    values = criteria(grid)
    lowest, best = min(zip(values, grid, strict=True))
    last = len(grid) - 1
    for i, value in enumerate(values):
        before, after = max(i - 1, 0), min(i + 1, last)
        around = values[before], values[after]
        if value > min(around) or not value - (max(around) - value) <= lowest:
            continue
        if i in (0, last) and function(abs(grid[i] - 1e-3)) >= value:
            continue  # it falls all the way to the edge
        with np.errstate(invalid="ignore"):  # the criterion may be infinite nearby
            u, found, _, _ = fminbound(
                function,
                grid[before],
                grid[after],
                (),
                precision * min(grid[after], 1),
                500,
                True,
                0,
            )
        if found < lowest:
            lowest, best = found, float(u)
    return best if lowest < values[0] - 1e-12 else 0.0


@inlined
def _local_fit(moments: Floats, i: int, own: float, y: float, linear: bool) -> tuple[float, float]:
    """Join `own` observations of mean y at a target to the others: the fit, and their leverage."""
    weight, mean = moments[0, i], moments[1, i]
    leverage = 1.0 / (weight + own) if own else 0.0
    share = weight * leverage if own else 1.0
    fit = y + share * (mean - y)
    if linear:
        offset, pull = moments[2, i], own * leverage * moments[2, i]
        variance = moments[3, i] + pull * offset
        if variance > 1e-280:  # otherwise all the weight lies on one value, which fixes no slope
            fit -= share * offset * (moments[4, i] + pull * (mean - y)) / variance
            leverage *= 1.0 + share * offset * offset / variance
    return fit, leverage


@kernel
def _smooth(
    x: Floats,
    mass: Floats,
    y: Floats,
    targets: Floats,
    left: Ints,
    right: Ints,
    widths: Floats,
    linear: bool,
    both_tables: Floats,
    scatter: Floats,
    leave_out: bool,
    out: Floats,
) -> Floats:
    """For each bandwidth, the fits; or given `scatter`, the sum of squared errors and the trace.

    One kernel does both, as each that takes moments is slow to compile.
    """
    moments = np.empty((5, len(targets)))
    for k in range(len(widths)):
        h = min(widths[k], _FLAT * (x[-1] - x[0]))
        moments_around(x, mass, y, targets, left, right, h, linear, both_tables, moments)
        if len(scatter) == 0:
            for i in range(len(targets)):
                own, value = (mass[left[i]], y[left[i]]) if right[i] > left[i] else (0.0, 0.0)
                out[k, i] = _local_fit(moments, i, own, value, linear)[0]
            continue
        total = trace = 0.0
        for i in range(len(y)):
            fit, leverage = _local_fit(moments, i, mass[i] - leave_out, y[i], linear)
            # Leaving an observation out pushes the mean of those beside it the other way.
            stretch = 1.0 + leverage * leave_out
            total += scatter[i] * stretch * stretch + mass[i] * (y[i] - fit) * (y[i] - fit)
            trace += mass[i] * leverage
        out[k, 0], out[k, 1] = total, trace
    return moments
