"""Tests of residuals, on plain arrays: normality, outliers, curvature and heteroscedasticity.

Every new fit runs them, so each takes only a few passes over its rows.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, fdtrc, ndtri

from rocnreg._arrays import Flags, Floats, Ints, as_floats
from rocnreg._formula.columns import Column, Factor, level, values_of
from rocnreg._models.linear import LeastSquares
from rocnreg._numerics import weighted
from rocnreg._numerics.splines import NaturalSpline
from rocnreg._numerics.weighted import Weights

GLEJSER_CRITICAL = 3.3  # from which `glejser_statistic` shows heteroscedasticity

_MIN_VALUES = 8  # for a distribution's shape to be judged
_ROWS_PER_OUTLIER = 30
# Outliers lie so many times as far out as any other value, and widen the spread by this factor.
_GAP, _GAP_IN_ANY_TAIL, _MIN_INFLATION = 3.0, 6.0, 1.5
_MIN_IN_LEVEL, _MAX_LEVELS = 5, 12


# Normality


def skewness(values: Floats, weights: Weights = None) -> float:
    centred = values - weighted.mean(values, weights)
    squares = centred * centred
    variance = weighted.mean(squares, weights)
    return weighted.mean(squares * centred, weights) / variance**1.5 if variance else 0.0


def shapiro_francia(values: Floats, weights: Weights = None) -> float:
    """The p-value of Shapiro and Francia's test of normality, by Royston's (1993) approximation."""
    n = len(values) if weights is None else int(weighted.effective_size(weights))
    if n < _MIN_VALUES or values.min() == values.max():
        return math.nan
    if weights is None:
        centred = np.sort(values) - values.sum() / n
        lower = ndtri(np.arange(0.625, n // 2) / (n + 0.25))  # the upper half mirrors it
        product = lower @ (centred[: n // 2] - centred[: -(n // 2) - 1 : -1])
        w = product * product / (2 * (lower @ lower) * (centred @ centred))
    else:
        ordered, below = weighted.ecdf(values, weights)
        expected = ndtri(((below[:-1] + below[1:]) / 2).clip(1e-12, 1 - 1e-12))
        moments = np.cov(ordered, expected, aweights=np.diff(below))
        w = moments[0, 1] ** 2 / moments.diagonal().prod()
    u, v = math.log(n), math.log(math.log(n))
    mean, sd = -1.2725 + 1.0521 * (v - u), 1.0308 - 0.26758 * (v + 2 / u)
    return math.erfc((math.log(max(1 - w, 1e-300)) - mean) / sd / math.sqrt(2)) / 2


# Outliers


class Outliers(NamedTuple):
    rows: Ints
    inflation: float  # of the spread, by these rows; with none, by the furthest value alone


def find_outliers(
    residuals: Floats, weights: Weights = None, *, any_tail: bool = False
) -> Outliers:
    """A few values that lie far beyond all the others and set the scale.

    A model that allows `any_tail` needs a wider gap to call them outliers.
    """
    scaled = residuals if weights is None else residuals * np.sqrt(weights)
    n, total = len(scaled), float(scaled @ scaled)
    most, furthest = max(n // _ROWS_PER_OUTLIER, 1), float(np.abs(scaled).max()) ** 2
    none = Outliers(np.empty(0, np.intp), math.sqrt(total / max(total - furthest, 1e-300)))
    if n < _MIN_VALUES or most * furthest < (1 - _MIN_INFLATION**-2) * total:
        return none
    distances = np.abs(residuals - np.partition(residuals, n // 2)[n // 2])
    top = np.argpartition(-distances, most)[: most + 1]
    top = top[np.argsort(-distances[top], kind="stable")]
    ratio = _GAP_IN_ANY_TAIL if any_tail else _GAP
    gaps = np.flatnonzero(distances[top[:-1]] > ratio * distances[top[1:]])
    if not len(gaps):
        return none
    rows = top[: gaps[-1] + 1]
    others = np.delete(np.arange(n), rows)
    if not (others_sd := weighted.sd(residuals[others], weighted.subset(weights, others))):
        return none
    inflation = weighted.sd(residuals, weights) / others_sd
    return Outliers(rows, inflation) if inflation > _MIN_INFLATION else none


def residuals_without_outliers(fit: LeastSquares, y: Floats) -> tuple[Floats, Weights]:
    """The residuals of y on a fit's design, refitted without any gross outliers; and weights."""
    residuals = fit.residuals_of(y)
    if not len(rows := find_outliers(residuals, fit.weights, any_tail=True).rows):
        return residuals, fit.weights
    kept = np.delete(np.arange(len(y)), rows)
    weights = weighted.subset(fit.weights, kept)
    return LeastSquares(fit.basis[kept], y[kept], weights=weights).residuals, weights


# Heteroscedasticity


def absolute_residuals(residuals: Floats, weights: Weights = None) -> Floats:
    """The response of a test of heteroscedasticity, damped so that no long tail drowns it.

    The two sides are weighted so that an error in the fitted mean cancels, however skewed they
    are, much as Machado and Santos Silva (2000) do for plain absolute values.
    """
    size, above = np.abs(residuals), residuals >= 0
    size /= 2 * np.partition(size, len(size) // 2)[len(size) // 2] + 1e-6 * size.max() + 1e-300
    slopes = (1 if weights is None else weights) / (1 + size)
    return as_floats(np.log1p(size) * np.abs(above - slopes @ above / slopes.sum()))


def glejser_statistic(residuals: Floats, fitted: Floats) -> Floats:
    """How clearly the residuals' size follows the fitted mean, as |z| (Glejser 1969).

    Both are as (marker, row), with NaN where missing. Sizes are damped and weighted as in
    `absolute_residuals`.
    """
    present = np.isfinite(residuals)
    errors, n = np.where(present, residuals, 0.0), present.sum(axis=1, keepdims=True)

    def centre(values: Floats) -> Floats:
        values = np.where(present, values, 0.0)
        return as_floats((values - values.sum(axis=1, keepdims=True) / n) * present)

    size = np.abs(errors) * n / np.abs(errors).sum(axis=1, keepdims=True)
    slopes, above = present / (1 + size), errors >= 0
    share = np.vecdot(slopes, above)[:, None] / slopes.sum(axis=1, keepdims=True)
    a, b = centre(np.log1p(size) * np.abs(above - share)), centre(fitted)
    return as_floats(np.abs(np.vecdot(a, b)) * np.sqrt(n[:, 0] / np.vecdot(a, a) / np.vecdot(b, b)))


# Added-variable tests, of a curved mean or of a changing spread


class FTest(NamedTuple):
    statistic: float
    p_value: float
    variance_left: float  # the residual variance with the added columns, over that without


class AddedVariables:
    """What further columns, as (column, row), explain beyond an orthonormal basis."""

    def __init__(self, columns: Floats, basis: Floats) -> None:
        self._columns, self._basis, self._within = columns, basis, columns @ basis
        gram = columns @ columns.T
        lengths, directions = np.linalg.eigh(gram - self._within @ self._within.T)
        kept = lengths > 1e-9 * gram.trace()
        self._whitening = directions[:, kept] / np.sqrt(lengths[kept])

    def test(self, values: Floats) -> FTest:
        known, gained = self._coordinates(values)
        added, left = len(gained), len(values) - len(known) - len(gained)
        squares, explained = float(values @ values), float(gained @ gained)
        total = squares - float(known @ known)
        if not added or left < 1 or total <= 1e-12 * squares:
            return FTest(math.nan, math.nan, 1.0)
        rest = max(total - explained, 1e-12 * total)
        ratio = explained / added / (rest / left)
        return FTest(ratio, float(fdtrc(added, left, ratio)), rest / left * (left + added) / total)

    def predict(self, values: Floats, columns: Floats, basis: Floats) -> Floats:
        """What the columns add to the fit of the values, at other rows of them and of the basis."""
        slopes = self._whitening @ self._coordinates(values)[1]
        return as_floats(slopes @ columns - basis @ (slopes @ self._within))

    def _coordinates(self, values: Floats) -> tuple[Floats, Floats]:
        """In the basis, and in an orthonormal basis of what the columns add."""
        known = values @ self._basis
        return known, (self._columns @ values - self._within @ known) @ self._whitening


class WeightedAddedVariables(AddedVariables):
    """The same under sampling weights, which have a mean of 1 and make the basis orthonormal.

    Its test is a score test, whose variance comes from the rows or from the `units` that hold them.
    """

    def __init__(self, columns: Floats, basis: Floats, weights: Floats, units: Ints | None) -> None:
        self._root, self._units = np.sqrt(weights), units
        super().__init__(columns * self._root, basis * self._root[:, None])

    def test(self, values: Floats) -> FTest:
        values = values * self._root
        plain = super().test(values)
        if math.isnan(plain.statistic):
            return plain
        added = (self._columns.T - self._basis @ self._within.T) @ self._whitening
        residuals = values - self._basis @ (values @ self._basis)
        statistic, count = score_statistic(added * residuals[:, None], self._units), added.shape[1]
        return FTest(statistic / count, float(chdtrc(count, statistic)), plain.variance_left)

    def predict(self, values: Floats, columns: Floats, basis: Floats) -> Floats:
        return super().predict(values * self._root, columns, basis)


def score_statistic(scores: Floats, units: Ints | None) -> float:
    """The robust chi-squared statistic of score contributions, as (row, parameter)."""
    if units is not None:
        scores = as_floats([np.bincount(units, column) for column in scores.T]).T
    total = scores.sum(axis=0)
    return float(total @ np.linalg.lstsq(scores.T @ scores, total)[0])


# The columns that those tests add for a covariate


@dataclass(frozen=True, eq=False)
class NumericCovariate:
    name: str
    ascending: Floats
    spline: NaturalSpline

    @property
    def can_curve(self) -> bool:
        """Whether it has enough distinct values for a spline."""
        return len(self.spline.knots) >= 3

    def mean_columns(self, column: Column) -> Floats:
        """A natural cubic spline, as (column, row)."""
        return self.spline.at(values_of(column))

    def spread_columns(self, column: Column) -> Floats:
        """A parabola that is level beyond the outer knots, as (column, row)."""
        u = (values_of(column) - self.spline.start) / self.spline.span
        if not self.can_curve:
            return u[None]
        u = np.minimum(np.maximum(u, 0), 1)
        return np.array([u, u * u])

    def subgroups(self, column: Column) -> dict[str, Flags]:
        """Its thirds, or what ties leave of them."""
        x, n = values_of(column), len(self.ascending)
        low, high = self.ascending[(n - 1) // 3], self.ascending[2 * n // 3]
        if low == high:
            first = x < low if self.ascending[0] < low else x <= low
            return {f"low {self.name}": first, f"high {self.name}": ~first}
        return {
            f"{self.name} <= {low:.4g}": x <= low,
            f"{low:.4g} < {self.name} < {high:.4g}": (low < x) & (x < high),
            f"{self.name} >= {high:.4g}": x >= high,
        }


@dataclass(frozen=True, eq=False)
class FactorCovariate:
    name: str
    common: Floats  # the codes of the levels that have enough rows to judge

    def spread_columns(self, column: Column) -> Floats:
        return as_floats(values_of(column) == self.common[:, None])

    def subgroups(self, column: Column) -> dict[str, Flags]:
        codes = values_of(column)
        return {f"{self.name} = {level(column, code)}": codes == code for code in self.common}


def numeric_covariate(name: str, values: Floats) -> NumericCovariate:
    ascending = np.sort(values)
    return NumericCovariate(name, ascending, NaturalSpline.from_sorted(ascending))


def factor_covariate(name: str, column: Column) -> FactorCovariate:
    codes, counts = count_levels(column)
    order = np.argsort(-counts, kind="stable")[:_MAX_LEVELS]
    return FactorCovariate(name, codes[order[counts[order] >= _MIN_IN_LEVEL]])


def count_levels(column: Column) -> tuple[Floats, Ints]:
    """The distinct codes, ascending, and how many rows have each."""
    if not isinstance(column, Factor):
        return np.unique(column, return_counts=True)
    counts = np.bincount(column.codes)
    return as_floats(np.flatnonzero(counts)), counts[counts > 0]
