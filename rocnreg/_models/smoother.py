"""Local constant and local linear regression on one covariate, and its bandwidth."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rocnreg._models.gauss_transform import STRETCH, Points, Room, expand, moments_around, room
from rocnreg._numerics.arrays import Floats, as_floats
from rocnreg._numerics.compiling import inlined, lean_kernel
from rocnreg._numerics.formulas import Lanes
from rocnreg._numerics.lanes import LANES, keep_small, larger, load, smaller, store, where
from rocnreg._numerics.minimum import global_search, worth_scanning
from rocnreg._numerics.searching import search
from rocnreg._pickles import Uncached

_FLAT = 1e9  # so many ranges wide, a kernel is constant to rounding
_SCAN_STEP = 0.2  # in log bandwidth; the criteria have no features this narrow
_PRECISION = 3e-6

_Arrays = tuple[int, Floats, Floats, Floats]  # as `Points`, with a y for each draw


@dataclass(frozen=True, eq=False)
class Smoother(Uncached):
    """Observations pooled by distinct covariate value."""

    x: Floats  # ascending
    mass: Floats  # how many observations lie at each value
    y: Floats  # their mean; or as (draw, value), and then there is a bandwidth for each draw
    linear: bool

    def predict(self, targets: Floats, h: Floats | float) -> Floats:
        """At ascending, distinct targets."""
        return self._fits(targets, h, 1)[:, 0].reshape(*self.y.shape[:-1], len(targets))

    def sums(self, h: float) -> Floats:
        """Around each value: of w, w y, w d, w d y and w d^2, with d in units of a finite h."""
        weight, mean, offset, variance, covariance = self._fits(self.x, h, 5)[0]
        sums = weight * np.array(
            [np.ones_like(mean), mean, offset, covariance + offset * mean, variance + offset**2]
        )
        sums[:2] += self.mass, self.mass * self.y
        return as_floats(sums * (self.capped(h) / h) ** np.array([[0], [0], [1], [1], [2]]))

    def capped(self, h: float) -> float:
        """A finite bandwidth that gives the same fit."""
        return min(h, _FLAT * (self.x[-1] - self.x[0]))

    def bandwidths(
        self,
        scatter: Floats,
        rule: str,
        grid: Floats,
        precision: float = _PRECISION,
        scanned: Floats | None = None,
    ) -> tuple[Floats, Floats]:
        """Each draw's global minimiser of a criterion; and its values at the `grid`.

        `scatter` is the sum of squares about the mean at each value. "LS" is leave-one-out least
        squares; "AIC" is the corrected criterion of Hurvich, Simonoff and Tsai (1998). With the
        values that a rougher smoother has `scanned`, only the places near their dips are tried.
        """
        out, least = np.empty(len(scatter)), _bandwidth(self.x[-1] - self.x[0], grid[-1])
        values = (
            np.full((len(out), len(grid)), np.nan) if scanned is None else worth_scanning(scanned)
        )
        data = self._arrays, _padded(scatter), self.mass.sum(), self.linear, rule == "LS"
        work = room(self.x, len(self.x), 0.99 * least)
        _search(*data, grid, precision, values, np.empty(2), work, out)
        return out, values

    def minimiser(self, criterion: Callable[[float], float], grid: Floats) -> float:
        """The same for a criterion in Python."""
        answer, span = np.empty(2), self.x[-1] - self.x[0]
        with np.errstate(invalid="ignore"):  # the criterion may be infinite nearby
            for u in global_search(grid, _PRECISION, np.full(len(grid), np.nan), answer):
                answer[0] = criterion(_bandwidth(span, u))
        return _bandwidth(span, answer[1])

    def grid(self, least: float) -> Floats:
        """For a scan of the bandwidths from infinity down to `least`."""
        end = math.asinh((self.x[-1] - self.x[0]) / least)
        return np.linspace(0, end, math.ceil(end / _SCAN_STEP) + 1)

    @cached_property
    def _arrays(self) -> _Arrays:
        return _laid_out(self.x, self.mass, self.y)

    def _fits(self, targets: Floats, h: Floats | float, rows: int) -> Floats:
        """As (draw, row, target): the fits, or with five rows the moments."""
        own = self._arrays
        if targets is not self.x:
            places = np.minimum(search(self.x[None], targets[None], "left")[0], len(self.x) - 1)
            at = self.x[places] == targets
            own = _laid_out(targets, self.mass[places] * at, self.y[..., places] * at)
        widths = np.minimum(np.array(h, float, ndmin=1), self.capped(math.inf))
        out = np.empty((len(widths), rows, len(targets) + LANES))
        _smooth(
            self._arrays, own, widths, self.linear, room(self.x, len(targets), widths.min()), out
        )
        return out[..., :-LANES]


def least_bandwidth(x: Floats) -> float:
    sd, (lower, upper) = x.std(ddof=1), np.quantile(x, [0.25, 0.75])
    return float(0.1 * (min(sd, (upper - lower) / 1.349) or sd) * len(x) ** -0.2)


def _padded(values: Floats, filling: float = 0.0) -> Floats:
    """As (draw, value), with room for lanes."""
    out = np.empty((len(values) if values.ndim > 1 else 1, values.shape[-1] + LANES))
    out[:, :-LANES], out[:, -LANES:] = values, filling
    return out


def _laid_out(x: Floats, mass: Floats, y: Floats) -> _Arrays:
    return len(x), _padded(x, np.inf)[0], _padded(mass)[0], _padded(y)


@inlined
def _bandwidth(span: float, u: float) -> float:
    """Even steps in u are even in log h for small h, and reach infinity at u = 0."""
    return span / math.sinh(u) if u else math.inf


@inlined
def _local_fit(moments: Floats, i: int, own: Lanes, y: Lanes, linear: bool) -> tuple[Lanes, Lanes]:
    """Join `own` observations of mean y at a target to the others: the fit, and their leverage."""
    weight, mean = load(moments, 0, i), load(moments, 1, i)
    leverage = where(own > 0.0, 1.0 / (weight + own), 0.0)
    share = where(own > 0.0, weight * leverage, 1.0)
    fit = y + share * (mean - y)
    if linear:
        offset = load(moments, 2, i)
        pull = own * leverage * offset
        variance = load(moments, 3, i) + pull * offset
        sloped = variance > 1e-280  # otherwise all the weight lies on one value
        tilt = share * offset * (load(moments, 4, i) + pull * (mean - y)) / variance
        fit = where(sloped, fit - tilt, fit)
        leverage = where(sloped, leverage * (1.0 + share * offset * offset / variance), leverage)
    return fit, leverage


@lean_kernel
def _smooth(
    data: _Arrays, places: _Arrays, widths: Floats, linear: bool, work: Room, out: Floats
) -> None:
    keep_small()
    for draw in range(len(out)):
        sources = Points(data[0], data[1], data[2], data[3][draw])
        targets = Points(places[0], places[1], places[2], places[3][draw])
        expand(sources, widths[draw], work)
        for start in range(0, targets.n, STRETCH):
            stop = start + STRETCH if start + STRETCH < targets.n else targets.n
            moments_around(sources, targets, start, stop, widths[draw], linear, work)
            for i in range(start, stop, LANES):
                for row in range(out.shape[1]):
                    found = load(work.out, row, i - start)
                    if out.shape[1] == 1:
                        own, y = load(targets.mass, i), load(targets.y, i)
                        found = _local_fit(work.out, i - start, own, y, linear)[0]
                    store(found, out, draw, row, i)


@lean_kernel
def _search(
    data: _Arrays,
    scatter: Floats,
    n: float,
    linear: bool,
    leave_out: bool,
    grid: Floats,
    precision: float,
    values: Floats,
    answer: Floats,
    work: Room,
    out: Floats,
) -> None:
    keep_small()
    size, x, mass, ys = data
    span, left_out, terms = x[size - 1] - x[0], 1.0 if leave_out else 0.0, work.out
    for draw in range(len(out)):
        points = Points(size, x, mass, ys[draw])
        for u in global_search(grid, precision, values[draw], answer):
            h, error, trace = smaller(_bandwidth(span, u), _FLAT * span), 0.0, 0.0
            expand(points, h, work)
            for start in range(0, size, STRETCH):
                stop = start + STRETCH if start + STRETCH < size else size
                moments_around(points, points, start, stop, h, linear, work)
                for i in range(start, stop, LANES):
                    own, y = load(mass, i), load(ys, draw, i)
                    fit, leverage = _local_fit(terms, i - start, own - left_out, y, linear)
                    # Leaving an observation out pushes the mean of those beside it the other way.
                    stretch = 1.0 + leverage * left_out
                    within = load(scatter, draw, i) * stretch * stretch
                    store(within + own * (y - fit) * (y - fit), terms, 0, i - start)
                    store(leverage, terms, 1, i - start)
                    # Each addition waits for the last, while the next lanes get under way.
                    for term in terms[0, i - start : stop - start][:LANES]:
                        error += term
                for i in range(0 if leave_out else stop - start):
                    trace += mass[start + i] * terms[1, i]
            penalty = (n + trace) / (n - trace - 2) if trace + 2 < n else math.inf
            answer[0] = math.log(larger(1e-300, error)) + (0.0 if leave_out else penalty)
        out[draw] = _bandwidth(span, answer[1])
