"""Local constant and local linear regression on one covariate, and its bandwidth.

The bandwidth minimises a cross-validation or an AIC criterion, which leaves out rows or subjects.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rocnreg._arrays import Floats, Ints, as_floats
from rocnreg._compiled.jit import jit_no_alloc, jitable_inline
from rocnreg._compiled.simd import WIDTH, load, maximum, minimum, optimise_for_size, store, where
from rocnreg._compiled.tracing import Vector
from rocnreg._models.gauss_transform import (
    CHUNK,
    Points,
    Workspace,
    expand,
    make_workspace,
    moments_around,
)
from rocnreg._numerics import weighted
from rocnreg._numerics.minimise import minimise_globally, select_scan_points
from rocnreg._numerics.searching import search
from rocnreg._pickles import Uncached

_FLAT = 1e9  # so many ranges wide, a kernel is constant to rounding
_SCAN_STEP = 0.2  # in log bandwidth; the criteria have no features this narrow
_PRECISION = 3e-6

_Arrays = tuple[int, Floats, Floats, Floats]  # the fields of `Points`, with a y for each draw
_MAX_PAIRED = 40  # distinct values of one subject, beyond which the fast transform costs less
_MIN_REMAINDER = 1e-4  # of a sum, once a subject's share is taken off; below it, digits are lost
_DIRECT_VALUES = 2**20


@dataclass(frozen=True, eq=False)
class Smoother(Uncached):
    """A local polynomial regression, with the observations pooled by distinct covariate value."""

    x: Floats  # ascending
    mass: Floats  # how many observations lie at each value
    y: Floats  # their mean; or as (draw, value), and then there is a bandwidth for each draw
    linear: bool

    def predict(self, targets: Floats, h: Floats | float) -> Floats:
        """Return the fits at ascending, distinct targets."""
        return self._fits(targets, h, 1)[:, 0].reshape(*self.y.shape[:-1], len(targets))

    def sums(self, h: float) -> Floats:
        """Sum around each value: w, w y, w d, w d y and w d^2, with d in units of a finite h."""
        weight, mean, offset, variance, covariance = self._fits(self.x, h, 5)[0]
        sums = weight * np.array(
            [np.ones_like(mean), mean, offset, covariance + offset * mean, variance + offset**2]
        )
        sums[:2] += self.mass, self.mass * self.y
        return as_floats(sums * (self.capped(h) / h) ** np.array([[0], [0], [1], [1], [2]]))

    def capped(self, h: float) -> float:
        """Return a finite bandwidth that gives the same fit."""
        return min(h, _FLAT * (self.x[-1] - self.x[0]))

    def bandwidths(
        self,
        scatter: Floats,
        rule: str,
        grid: Floats,
        precision: float = _PRECISION,
        scanned: Floats | None = None,
    ) -> tuple[Floats, Floats]:
        """Return each draw's global minimiser of a criterion, and its values at the `grid`.

        `scatter` is the sum of squares about the mean at each value. "LS" is leave-one-out least
        squares; "AIC" is the corrected criterion of Hurvich, Simonoff and Tsai (1998). With the
        values that a rougher smoother has `scanned`, only the points near their minima are tried.
        """
        out, least = np.empty(len(scatter)), _bandwidth(self.x[-1] - self.x[0], grid[-1])
        values = (
            np.full((len(out), len(grid)), np.nan)
            if scanned is None
            else select_scan_points(scanned)
        )
        data = self._arrays, _pad(scatter), self.mass.sum(), self.linear, rule == "LS"
        work = make_workspace(self.x, len(self.x), 0.99 * least)
        _search_bandwidths(*data, grid, precision, values, np.empty(2), work, out)
        return out, values

    def minimiser(self, criterion: Callable[[float], float], grid: Floats) -> float:
        """Return the global minimiser of a criterion that Python evaluates."""
        answer, span = np.empty(2), self.x[-1] - self.x[0]
        with np.errstate(invalid="ignore"):  # the criterion may be infinite nearby
            for u in minimise_globally(grid, _PRECISION, np.full(len(grid), np.nan), answer):
                answer[0] = criterion(_bandwidth(span, u))
        return _bandwidth(span, answer[1])

    def grid(self, least: float) -> Floats:
        """Return a grid of the bandwidths from infinity down to `least`, on the search's scale."""
        end = math.asinh((self.x[-1] - self.x[0]) / least)
        return np.linspace(0, end, math.ceil(end / _SCAN_STEP) + 1)

    @cached_property
    def _arrays(self) -> _Arrays:
        return _pad_points(self.x, self.mass, self.y)

    def _fits(self, targets: Floats, h: Floats | float, rows: int) -> Floats:
        """Return the fits, or with five `rows` the moments, as (draw, row, target)."""
        own = self._arrays
        if targets is not self.x:
            places = np.minimum(search(self.x[None], targets[None], "left")[0], len(self.x) - 1)
            at = self.x[places] == targets
            own = _pad_points(targets, self.mass[places] * at, self.y[..., places] * at)
        widths = np.minimum(np.array(h, float, ndmin=1), self.capped(math.inf))
        out = np.empty((len(widths), rows, len(targets) + WIDTH))
        _smooth(
            self._arrays,
            own,
            widths,
            self.linear,
            make_workspace(self.x, len(targets), widths.min()),
            out,
        )
        return out[..., :-WIDTH]


def min_bandwidth(x: Floats) -> float:
    sd, (lower, upper) = x.std(ddof=1), np.quantile(x, [0.25, 0.75])
    return float(0.1 * (min(sd, (upper - lower) / 1.349) or sd) * len(x) ** -0.2)


def _pad(values: Floats, filling: float = 0.0) -> Floats:
    """Copy values as (draw, value), padded so that a SIMD vector can be read at any of them."""
    out = np.empty((len(values) if values.ndim > 1 else 1, values.shape[-1] + WIDTH))
    out[:, :-WIDTH], out[:, -WIDTH:] = values, filling
    return out


def _pad_points(x: Floats, mass: Floats, y: Floats) -> _Arrays:
    return len(x), _pad(x, np.inf)[0], _pad(mass)[0], _pad(y)


@jitable_inline
def _bandwidth(span: float, u: float) -> float:
    """Even steps in u are even in log h for small h, and reach infinity at u = 0."""
    return span / math.sinh(u) if u else math.inf


@jitable_inline
def _local_fit(
    moments: Floats, i: int, own: Vector, y: Vector, linear: bool
) -> tuple[Vector, Vector]:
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


@jit_no_alloc
def _smooth(
    data: _Arrays, places: _Arrays, widths: Floats, linear: bool, work: Workspace, out: Floats
) -> None:
    optimise_for_size()
    for draw in range(len(out)):
        sources = Points(data[0], data[1], data[2], data[3][draw])
        targets = Points(places[0], places[1], places[2], places[3][draw])
        expand(sources, widths[draw], work)
        for start in range(0, targets.n, CHUNK):
            stop = start + CHUNK if start + CHUNK < targets.n else targets.n
            moments_around(sources, targets, start, stop, widths[draw], linear, work)
            for i in range(start, stop, WIDTH):
                for row in range(out.shape[1]):
                    found = load(work.out, row, i - start)
                    if out.shape[1] == 1:
                        own, y = load(targets.mass, i), load(targets.y, i)
                        found = _local_fit(work.out, i - start, own, y, linear)[0]
                    store(found, out, draw, row, i)


@jit_no_alloc
def _search_bandwidths(
    data: _Arrays,
    scatter: Floats,
    n: float,
    linear: bool,
    leave_out: bool,
    grid: Floats,
    precision: float,
    values: Floats,
    answer: Floats,
    work: Workspace,
    out: Floats,
) -> None:
    optimise_for_size()
    size, x, mass, ys = data
    span, left_out, terms = x[size - 1] - x[0], 1.0 if leave_out else 0.0, work.out
    for draw in range(len(out)):
        points = Points(size, x, mass, ys[draw])
        for u in minimise_globally(grid, precision, values[draw], answer):
            h, error, trace = minimum(_bandwidth(span, u), _FLAT * span), 0.0, 0.0
            expand(points, h, work)
            for start in range(0, size, CHUNK):
                stop = start + CHUNK if start + CHUNK < size else size
                moments_around(points, points, start, stop, h, linear, work)
                for i in range(start, stop, WIDTH):
                    own, y = load(mass, i), load(ys, draw, i)
                    fit, leverage = _local_fit(terms, i - start, own - left_out, y, linear)
                    # Leaving an observation out pushes the mean of those beside it the other way.
                    stretch = 1.0 + leverage * left_out
                    within = load(scatter, draw, i) * stretch * stretch
                    store(within + own * (y - fit) * (y - fit), terms, 0, i - start)
                    store(leverage, terms, 1, i - start)
                    # Each addition waits for the last, while the next vector gets under way.
                    for term in terms[0, i - start : stop - start][:WIDTH]:
                        error += term
                for i in range(0 if leave_out else stop - start):
                    trace += mass[start + i] * terms[1, i]
            penalty = (n + trace) / (n - trace - 2) if trace + 2 < n else math.inf
            answer[0] = math.log(maximum(1e-300, error)) + (0.0 if leave_out else penalty)
        out[draw] = _bandwidth(span, answer[1])


class LeaveSubjectOut:
    """The bandwidth criteria when whole subjects are left out.

    A row that is left out alone is predicted from its subject's other rows, which favours a
    bandwidth so small that the curve follows each subject.

    Rows are pooled in cells, one for each subject and distinct covariate value.
    Sums have the rows: weight; weight times y, distance, both, and squared distance.
    """

    def __init__(
        self,
        smoother: Smoother,
        places: Ints,
        y: Floats,
        subjects: Ints,
        weights: Floats | None = None,
    ) -> None:
        cells, members = np.unique(subjects * len(smoother.x) + places, return_inverse=True)
        self._smoother = smoother
        self._cell_subjects, self._places = np.divmod(cells, len(smoother.x))
        counts = weighted.normalised(weights, len(y))
        self._x, self._mass = smoother.x[self._places], as_floats(np.bincount(members, counts))
        self._y = np.bincount(members, counts * y) / self._mass
        self._scatter = float((counts * (y - self._y[members]) ** 2).sum())
        _, starts, sizes = np.unique(self._cell_subjects, return_index=True, return_counts=True)
        self._subjects = len(sizes) * weighted.effective_size(counts) / len(y)
        large = zip(starts[sizes > _MAX_PAIRED], sizes[sizes > _MAX_PAIRED], strict=True)
        self._large = [slice(start, start + size) for start, size in large]
        partners = np.repeat(np.where(sizes > _MAX_PAIRED, 0, sizes), sizes)
        self._targets = np.repeat(np.arange(len(cells)), partners)
        firsts = np.repeat(starts, sizes) - (partners.cumsum() - partners)
        self._sources = firsts[self._targets] + np.arange(len(self._targets))

    def score(self, rule: str, h: float) -> float:
        """The rule "LS" is the error on the subject left out. "AIC" counts a subject once."""
        return (self._left_out if rule == "LS" else self._corrected_aic)(self._smoother.capped(h))

    def _left_out(self, h: float) -> float:
        total = self._smoother.sums(h)[:, self._places]
        rest = total - self._subject_sums(h)
        with np.errstate(divide="ignore", invalid="ignore"):
            accurate = rest[0] > _MIN_REMAINDER * total[0]
            if self._smoother.linear:
                accurate &= rest[4] - rest[2] ** 2 / rest[0] > _MIN_REMAINDER * total[4]
            fits = self._fits(rest, 0.0)
        for cells in self._in_parts(np.flatnonzero(~accurate)):
            fits[cells] = self._direct(cells, h)
        return self._log_error(fits)

    def _corrected_aic(self, h: float) -> float:
        """The trace takes in the weight of all a subject's rows in each other's fits."""
        total, own = self._smoother.sums(h)[:, self._places], self._subject_sums(h)
        leverages = self._fits(np.array([total[0], own[0], total[2], own[2], total[4]]), 0.0)
        share = float(self._mass @ leverages / self._mass.sum())
        remainder = 1 - share - 2 / self._subjects
        return (
            self._log_error(self._fits(total, 0.0)) + (1 + share) / remainder
            if remainder > 0
            else math.inf
        )

    def _log_error(self, fits: Floats) -> float:
        return math.log(max(self._scatter + float(self._mass @ (self._y - fits) ** 2), 1e-300))

    def _subject_sums(self, h: float) -> Floats:
        """Return each cell's sums over its own subject."""
        d, y = (self._x[self._sources] - self._x[self._targets]) / h, self._y[self._sources]
        w = self._mass[self._sources] * np.exp(-0.5 * d * d)
        terms = w, w * y, w * d, w * d * y, w * d * d
        sums = np.array([np.bincount(self._targets, term, len(self._x)) for term in terms], float)
        for cells in self._large:
            alone = Smoother(
                self._x[cells], self._mass[cells], self._y[cells], self._smoother.linear
            )
            sums[:, cells] = alone.sums(h)
        return sums

    def _direct(self, cells: Ints, h: float) -> Floats:
        """Fit from the other subjects directly, measuring from the nearest one."""
        gaps = (self._x - self._x[cells, None]) / h
        squares = np.where(
            self._cell_subjects == self._cell_subjects[cells, None], np.inf, gaps * gaps
        )
        nearest = squares.argmin(axis=1)[:, None]
        w = self._mass * np.exp(0.5 * (np.take_along_axis(squares, nearest, 1) - squares))
        d = (self._x - self._x[nearest]) / h
        sums = np.array(
            [w.sum(1), w @ self._y, (w * d).sum(1), w * d @ self._y, (w * d * d).sum(1)]
        )
        return self._fits(sums, np.take_along_axis(gaps, nearest, 1)[:, 0])

    def _fits(self, sums: Floats, origin: Floats | float) -> Floats:
        """`origin` is the distance of the point that the sums' distances are taken from."""
        mean, offset, product, square = sums[1:] / sums[0]
        if not self._smoother.linear:
            return as_floats(mean)
        variance = square - offset**2
        flat = ~(variance > 1e-280)  # all the weight lies on one value, which fixes no slope
        slope = np.divide(product - offset * mean, variance, out=np.zeros_like(mean), where=~flat)
        return as_floats(mean - (origin + offset) * slope)

    def _in_parts(self, cells: Ints) -> Iterator[Ints]:
        size = max(_DIRECT_VALUES // len(self._x), 1)
        return (cells[start : start + size] for start in range(0, len(cells), size))
