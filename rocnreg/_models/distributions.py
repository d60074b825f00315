"""The kinds of distribution that a model can give.

One object holds a distribution for each draw and each covariate row. Arguments and results of
`cdf` and `quantile` have the axes (draw, row, point); an axis of length one is shared.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from rocnreg._numerics.arrays import Floats, Ints, as_floats
from rocnreg._numerics.compiling import kernel
from rocnreg._numerics.ranking import counts_up_to
from rocnreg._numerics.searching import search
from rocnreg._numerics.special import normal_cdfs

# A level that is some k / n must not round up to the next order statistic.
JUST_BELOW = 1 - 1e-13
ROUNDING = 1e-12  # of a rate such as 1 - 0.7, which must count as 0.3


def points(values: Floats) -> Floats:
    """The same points for every draw and row."""
    return values[None, None, :]


@dataclass(frozen=True, eq=False)
class LocationScale:
    mean: Floats  # (draw, row)
    sd: Floats  # (draw, row or 1)

    def standardised(self, x: Floats) -> Floats:
        return (x - self.mean[..., None]) / self.sd[..., None]

    def restored(self, z: Floats) -> Floats:
        return self.mean[..., None] + self.sd[..., None] * z


@dataclass(frozen=True, eq=False)
class Normal(LocationScale):
    def cdf(self, x: Floats) -> Floats:
        return normal_cdfs(self.standardised(x))

    cdf_before = cdf

    def quantile(self, q: Floats) -> Floats:
        return self.restored(ndtri(q))

    @property
    def errors(self) -> Normal:
        return STANDARD_NORMAL


STANDARD_NORMAL = Normal(np.zeros((1, 1)), np.ones((1, 1)))


@dataclass(frozen=True, eq=False)
class Sample:
    """Weighted values, the same at every covariate row.

    `slack` is the rounding error of computed values, within which two count as tied.
    """

    values: Floats  # (draw, n), ascending
    cumulative: Floats  # (draw, n + 1): the weight before each value, then the total
    slack: float = 0.0

    @classmethod
    def of(cls, values: Floats, weights: Floats | None = None, slack: float = 0.0) -> Sample:
        """From (draw, n) values in any order."""
        if weights is None:
            return cls(np.sort(values), _counting(values.shape[1]), slack)
        order = np.argsort(values)
        cumulative = np.zeros((len(weights), values.shape[1] + 1))
        np.cumsum(np.take_along_axis(weights, order, 1), axis=1, out=cumulative[:, 1:])
        return cls(np.take_along_axis(values, order, 1), cumulative, slack)

    def reweighted(self, weights: Floats, order: Ints) -> Sample:
        """With new (draw, n) weights, given for the unsorted values that `order` sorts."""
        cumulative = np.empty((len(weights), len(order) + 1))
        _cumulate(weights, order, cumulative)
        return Sample(self.values, cumulative)

    @property
    def total(self) -> Floats:
        return self.cumulative[:, -1:]

    @property
    def weights(self) -> Floats:
        return np.diff(self.cumulative)

    @property
    def errors(self) -> Sample:
        return self

    def at(self, design: Floats) -> Sample:
        return self

    def restored(self, z: Floats) -> Floats:
        return z

    def cdf(self, x: Floats) -> Floats:
        return self._share(self._count_to(x))

    def cdf_before(self, x: Floats) -> Floats:
        """The probability of a value strictly below x."""
        return self._share(self._count_below(x))

    def around(self, x: Floats) -> tuple[Floats, Floats | None]:
        """The probability below x plus half of that at x; and the latter, unless nothing ties."""
        left, right = self._count_below(x), self._count_to(x)
        below = self._share(left)
        if np.array_equal(left, right):
            return below, None
        equal = self._share(right) - below
        return below + equal / 2, equal

    def quantile(self, q: Floats) -> Floats:
        """The smallest value of positive weight whose CDF reaches q: R's type 1, to the bit."""
        return self.at_rank(np.maximum(self.total[..., None] * q, np.finfo(float).tiny))

    def lowest_of_top(self, share: Floats) -> Floats:
        """The largest value that has at least this share of the weight at or above it."""
        mirrored = Sample(-self.values[:, ::-1], self.total - self.cumulative[:, ::-1])
        return -mirrored.quantile(share * JUST_BELOW)

    def support(self) -> Floats:
        return self.values[:, None, :]

    def at_rank(self, rank: Floats) -> Floats:
        return pick(self.values, search(self.cumulative, rank, "left") - 1)

    def mean_of(self, values: Floats) -> Floats:
        """The weighted mean of a function of the values, as (draw, 1)."""
        return as_floats(np.einsum("...n,...n->...", values, self.weights)[:, None] / self.total)

    def _count_below(self, x: Floats) -> Ints:
        return search(self.values, x - self.slack if self.slack else x, "left")

    def _count_to(self, x: Floats) -> Ints:
        return search(self.values, x + self.slack if self.slack else x, "right")

    def _share(self, places: Ints) -> Floats:
        return pick(self.cumulative, places) / self.total[..., None]


class Unsorted(Sample):
    """Values of equal weight, which it keeps, and sorts only when something needs their order."""

    _values: Floats

    def __init__(self, values: Floats, slack: float) -> None:
        vars(self).update(_values=values, cumulative=_counting(values.shape[1]), slack=slack)
        self._in_order = False

    @property
    def values(self) -> Floats:
        if not self._in_order:
            self._values.sort()
            self._in_order = True
        return self._values

    def _count_to(self, x: Floats) -> Ints:
        keys = x.reshape(len(x), -1) + self.slack
        counts = None if self._in_order else counts_up_to(self._values, keys)
        return super()._count_to(x) if counts is None else counts.reshape(x.shape)


@dataclass(frozen=True, eq=False)
class Shifted(LocationScale):
    """A sample of errors, moved and stretched."""

    errors: Sample

    def cdf(self, x: Floats) -> Floats:
        return self.errors.cdf(self.standardised(x))

    def cdf_before(self, x: Floats) -> Floats:
        return self.errors.cdf_before(self.standardised(x))

    def around(self, x: Floats) -> tuple[Floats, Floats | None]:
        return self.errors.around(self.standardised(x))

    def quantile(self, q: Floats) -> Floats:
        return self.restored(self.errors.quantile(q))

    def support(self) -> Floats:
        return self.restored(self.errors.support())


@functools.lru_cache(maxsize=4)
def _counting(count: int) -> Floats:
    return np.arange(count + 1.0)[None]


def pick(table: Floats, places: Ints) -> Floats:
    """`table[draw, places[draw]]`, where either may be shared by all draws."""
    if len(table) == 1:
        return as_floats(table[0].take(places))
    if len(places) == 1:
        return as_floats(table.take(places[0], axis=1))
    return table[np.arange(len(table))[:, None, None], places]


@kernel
def _cumulate(weights: Floats, order: Ints, out: Floats) -> None:
    for draw in range(len(weights)):
        total = out[draw, 0] = 0.0
        for i in range(len(order)):
            total += weights[draw, np.uint64(order[i])]
            out[draw, i + 1] = total
