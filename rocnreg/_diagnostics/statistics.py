"""Tests of residuals, each in a few passes over plain arrays."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import chdtrc, fdtrc, ndtri

from rocnreg._models.linear import LeastSquares
from rocnreg._numerics import weighted
from rocnreg._numerics.arrays import Floats, Ints, as_floats
from rocnreg._numerics.weighted import Weights

_FEWEST = 8  # values, of which a shape can be judged
_MOST_OUTLYING = 30  # one value in so many
_APART, _APART_IN_ANY_TAIL, _INFLATING = 3.0, 6.0, 1.5
UNEVEN = 3.3  # from which `unevenness` is clear


def skewness(values: Floats, weights: Weights = None) -> float:
    centred = values - weighted.mean(values, weights)
    squares = centred * centred
    variance = weighted.mean(squares, weights)
    return weighted.mean(squares * centred, weights) / variance**1.5 if variance else 0.0


def normality(values: Floats, weights: Weights = None) -> float:
    """The p-value of Shapiro and Francia's test, by Royston's (1993) approximation."""
    n = len(values) if weights is None else int(weighted.worth(weights))
    if n < _FEWEST or values.min() == values.max():
        return math.nan
    if weights is None:
        centred = np.sort(values) - values.sum() / n
        lower = ndtri(np.arange(0.625, n // 2) / (n + 0.25))  # the upper half mirrors it
        along = lower @ (centred[: n // 2] - centred[: -(n // 2) - 1 : -1])
        straight = along * along / (2 * (lower @ lower) * (centred @ centred))
    else:
        ordered, below = weighted.ascending(values, weights)
        expected = ndtri(((below[:-1] + below[1:]) / 2).clip(1e-12, 1 - 1e-12))
        moments = np.cov(ordered, expected, aweights=np.diff(below))
        straight = moments[0, 1] ** 2 / moments.diagonal().prod()
    misfit = max(1 - straight, 1e-300)
    u, v = math.log(n), math.log(math.log(n))
    z = (math.log(misfit) + 1.2725 - 1.0521 * (v - u)) / (1.0308 - 0.26758 * (v + 2 / u))
    return math.erfc(z / math.sqrt(2)) / 2


def sizes(residuals: Floats, weights: Weights = None) -> Floats:
    """Absolute residuals, damped so that a long tail does not drown the rest.

    The two sides are weighted so that an error in the fitted mean cancels, however skewed they
    are, much as Machado and Santos Silva (2000) do for plain absolute values.
    """
    size, above = np.abs(residuals), residuals >= 0
    size /= 2 * np.partition(size, len(size) // 2)[len(size) // 2] + 1e-6 * size.max() + 1e-300
    slopes = (1 if weights is None else weights) / (1 + size)
    return as_floats(np.log1p(size) * np.abs(above - slopes @ above / slopes.sum()))


def unevenness(residuals: Floats, fitted: Floats) -> Floats:
    """In standard errors, how clearly the residuals' size follows the fitted mean (Glejser 1969).

    Both are as (marker, row), with NaN where missing. Sizes are damped and weighted as in `sizes`.
    """
    present = np.isfinite(residuals)
    errors, n = np.where(present, residuals, 0.0), present.sum(axis=1, keepdims=True)

    def centred(values: Floats) -> Floats:
        values = np.where(present, values, 0.0)
        return as_floats((values - values.sum(axis=1, keepdims=True) / n) * present)

    size = np.abs(errors) * n / np.abs(errors).sum(axis=1, keepdims=True)
    slopes, above = present / (1 + size), errors >= 0
    share = np.vecdot(slopes, above)[:, None] / slopes.sum(axis=1, keepdims=True)
    a, b = centred(np.log1p(size) * np.abs(above - share)), centred(fitted)
    return as_floats(np.abs(np.vecdot(a, b)) * np.sqrt(n[:, 0] / np.vecdot(a, a) / np.vecdot(b, b)))


def outliers(
    residuals: Floats, weights: Weights = None, *, any_tail: bool = False
) -> tuple[Ints, float]:
    """A few values that lie far beyond all others and set the scale; and by how much they do.

    With none, the factor is that of the furthest value alone. A model that allows `any_tail` is
    not surprised by so small a gap.
    """
    parts = residuals if weights is None else residuals * np.sqrt(weights)
    n, total = len(parts), float(parts @ parts)
    most, furthest = max(n // _MOST_OUTLYING, 1), float(np.abs(parts).max()) ** 2
    none = np.empty(0, np.intp), math.sqrt(total / max(total - furthest, 1e-300))
    if n < _FEWEST or most * furthest < (1 - _INFLATING**-2) * total:
        return none
    distances = np.abs(residuals - np.partition(residuals, n // 2)[n // 2])
    top = np.argpartition(-distances, most)[: most + 1]
    top = top[np.argsort(-distances[top], kind="stable")]
    apart = _APART_IN_ANY_TAIL if any_tail else _APART
    gaps = np.flatnonzero(distances[top[:-1]] > apart * distances[top[1:]])
    if not len(gaps):
        return none
    others = np.delete(np.arange(n), top[: gaps[-1] + 1])
    if not (rest := weighted.sd(residuals[others], weighted.part(weights, others))):
        return none
    factor = weighted.sd(residuals, weights) / rest
    return (top[: gaps[-1] + 1], factor) if factor > _INFLATING else none


def without_outliers(frame: LeastSquares, y: Floats) -> Floats:
    """The residuals of y on a design, refitted without the gross outliers that would tilt it."""
    left = frame.residuals_of(y)
    if not len(far := outliers(left, any_tail=True)[0]):
        return left
    return LeastSquares(np.delete(frame.basis, far, axis=0), np.delete(y, far)).residuals


class AddedColumns:
    """What further columns, as (column, row), explain beyond an orthonormal basis."""

    def __init__(self, columns: Floats, basis: Floats) -> None:
        self._columns, self._basis, self._within = columns, basis, columns @ basis
        gram = columns @ columns.T
        lengths, directions = np.linalg.eigh(gram - self._within @ self._within.T)
        kept = lengths > 1e-9 * gram.trace()
        self._unfold = directions[:, kept] / np.sqrt(lengths[kept])

    def test(self, values: Floats) -> tuple[float, float, float]:
        """The F statistic, its p-value, and the share of the values' variance that is left."""
        known, gained = self._coordinates(values)
        added, left = len(gained), len(values) - len(known) - len(gained)
        squares, explained = float(values @ values), float(gained @ gained)
        total = squares - float(known @ known)
        if not added or left < 1 or total <= 1e-12 * squares:
            return math.nan, math.nan, 1.0
        rest = max(total - explained, 1e-12 * total)
        ratio = explained / added / (rest / left)
        return ratio, float(fdtrc(added, left, ratio)), rest / left * (left + added) / total

    def gain(self, values: Floats, columns: Floats, basis: Floats) -> Floats:
        """What they add to the fit of the values, at other rows of the columns and the basis."""
        slopes = self._unfold @ self._coordinates(values)[1]
        return as_floats(slopes @ columns - basis @ (slopes @ self._within))

    def _coordinates(self, values: Floats) -> tuple[Floats, Floats]:
        """In the basis, and in an orthonormal one of what the columns add."""
        known = values @ self._basis
        return known, (self._columns @ values - self._within @ known) @ self._unfold


class WeightedColumns(AddedColumns):
    """The same for sampling weights, under which the basis is orthonormal. They have a mean of 1.

    Its test takes its variance from the scatter of the rows, or of the `units` that hold them.
    """

    def __init__(self, columns: Floats, basis: Floats, weights: Floats, units: Ints | None) -> None:
        self._root, self._units = np.sqrt(weights), units
        super().__init__(columns * self._root, basis * self._root[:, None])

    def test(self, values: Floats) -> tuple[float, float, float]:
        values = values * self._root
        ratio, _, left = super().test(values)
        if math.isnan(ratio):
            return ratio, ratio, left
        added = (self._columns.T - self._basis @ self._within.T) @ self._unfold
        residuals = values - self._basis @ (values @ self._basis)
        statistic, count = score_statistic(added * residuals[:, None], self._units), added.shape[1]
        return statistic / count, float(chdtrc(count, statistic)), left

    def gain(self, values: Floats, columns: Floats, basis: Floats) -> Floats:
        return super().gain(values * self._root, columns, basis)


def score_statistic(scores: Floats, units: Ints | None) -> float:
    """Chi-squared, of the total of the scores, as (row, column), against their own scatter."""
    if units is not None:
        scores = as_floats([np.bincount(units, column) for column in scores.T]).T
    total = scores.sum(axis=0)
    return float(total @ np.linalg.lstsq(scores.T @ scores, total)[0])
