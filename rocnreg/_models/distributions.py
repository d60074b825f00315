"""The basic distributions: parametric location-scale families, and weighted samples.

Each object holds a distribution for each draw and covariate row, as `protocols.Distribution` says.
"""

from __future__ import annotations

import functools
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from scipy.special import ndtr, ndtri

from rocnreg._arrays import Floats, Ints, as_floats
from rocnreg._compiled.jit import jit
from rocnreg._compiled.special import ROOT_TWO_PI, normal_cdfs
from rocnreg._numerics.searching import counts_up_to, search

# A level that is some k / n must not round up to the next order statistic.
JUST_BELOW = 1 - 1e-13
ROUNDING = 1e-12  # of a rate such as 1 - 0.7, which must count as 0.3
_TINY = float(np.finfo(float).tiny)


def points(values: Floats) -> Floats:
    """Shape values as the same points for every draw and row."""
    return values[None, None, :]


class Continuous(ABC):
    """A distribution without steps. Its standardised values are the probits of its CDF."""

    has_steps: ClassVar[bool] = False

    @abstractmethod
    def cdf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def quantile(self, q: Floats) -> Floats: ...

    @abstractmethod
    def restored(self, z: Floats) -> Floats:
        """Return the quantiles whose levels have these probits, even far out in a tail."""

    def cdf_before(self, x: Floats) -> Floats:
        return self.cdf(x)

    def support(self) -> Floats:
        return np.empty((1, 1, 0))

    @property
    def errors(self) -> Normal:
        return STANDARD_NORMAL


@dataclass(frozen=True, eq=False)
class LocationScale:
    """The distribution of mean + sd * error."""

    mean: Floats  # (draw, row)
    sd: Floats  # (draw, row or 1)

    def standardised(self, x: Floats) -> Floats:
        """Take markers to the scale of the distribution's `errors`."""
        return self._to_error(x)

    def restored(self, z: Floats) -> Floats:
        """Invert `standardised`."""
        return self._to_marker(z)

    def _to_error(self, x: Floats) -> Floats:
        return (x - self.mean[..., None]) / self.sd[..., None]

    def _to_marker(self, error: Floats) -> Floats:
        return self.mean[..., None] + self.sd[..., None] * error


class Parametric(LocationScale, Continuous):
    """The base of a continuous location-scale family.

    A subclass gives the CDF, the quantiles and the log density of its member with mean 0 and
    variance 1. Its `standard()` can then be the errors of a linear model. To keep its digits far
    out in the upper tail, it also overrides `standard_sf` and `standard_isf`.
    """

    @abstractmethod
    def standard_cdf(self, error: Floats) -> Floats: ...

    @abstractmethod
    def standard_quantile(self, q: Floats) -> Floats: ...

    @abstractmethod
    def standard_log_pdf(self, error: Floats) -> Floats: ...

    def standard_sf(self, error: Floats) -> Floats:
        """Return the probability above an error."""
        return 1 - self.standard_cdf(error)

    def standard_isf(self, q: Floats) -> Floats:
        """Return the error that has this probability above it."""
        return self.standard_quantile(1 - q)

    @classmethod
    def standard(cls) -> Self:
        return cls(np.zeros((1, 1)), np.ones((1, 1)))

    def shifted(self, mean: Floats, sd: Floats) -> Self:
        """Return the members of its family that have these means and standard deviations."""
        return replace(self, mean=mean, sd=sd)

    def cdf(self, x: Floats) -> Floats:
        return self.standard_cdf(self._to_error(x))

    def quantile(self, q: Floats) -> Floats:
        return self._to_marker(self.standard_quantile(q))

    def standardised(self, x: Floats) -> Floats:
        error = self._to_error(x)
        below, above = self.standard_cdf(error), self.standard_sf(error)
        depth = ndtri(np.maximum(np.minimum(below, above), _TINY))
        return np.where(np.isinf(error), error, np.where(below < above, depth, -depth))

    def restored(self, z: Floats) -> Floats:
        tail = ndtr(-np.abs(z))
        return self._to_marker(
            np.where(z < 0, self.standard_quantile(tail), self.standard_isf(tail))
        )


class Normal(Parametric):
    """The normal family, whose errors are their own probits."""

    def standard_cdf(self, error: Floats) -> Floats:
        return normal_cdfs(error)

    def standard_quantile(self, q: Floats) -> Floats:
        return as_floats(ndtri(q))

    def standard_log_pdf(self, error: Floats) -> Floats:
        return -0.5 * error * error - math.log(ROOT_TWO_PI)

    def standardised(self, x: Floats) -> Floats:
        return self._to_error(x)

    def restored(self, z: Floats) -> Floats:
        return self._to_marker(z)


STANDARD_NORMAL = Normal.standard()


@dataclass(frozen=True, eq=False)
class Sample:
    """The empirical distribution of weighted values, which is the same at every covariate row.

    `slack` is the rounding error of computed values, within which two count as tied.
    """

    values: Floats  # (draw, n), ascending
    cumulative: Floats  # (draw, n + 1): the weight before each value, then the total
    slack: float = 0.0
    has_steps: ClassVar[bool] = True
    is_ordinal: ClassVar[bool] = False

    @classmethod
    def from_values(
        cls, values: Floats, weights: Floats | None = None, slack: float = 0.0
    ) -> Sample:
        """Make a sample from (draw, n) values in any order."""
        if weights is None:
            return cls(np.sort(values), _unit_cumulative(values.shape[1]), slack)
        order = np.argsort(values)
        cumulative = np.zeros((max(len(weights), len(values)), values.shape[1] + 1))
        np.cumsum(np.take_along_axis(weights, order, 1), axis=1, out=cumulative[:, 1:])
        return cls(np.take_along_axis(values, order, 1), cumulative, slack)

    def reweighted(self, weights: Floats, order: Ints) -> Sample:
        """Give it new (draw, n) weights, which follow the unsorted values that `order` sorts."""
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

    def shifted(self, mean: Floats, sd: Floats) -> Shifted:
        """Return the distributions that have this sample as their errors."""
        return Shifted(mean, sd, self)

    def restored(self, z: Floats) -> Floats:
        return z

    def cdf(self, x: Floats) -> Floats:
        return self._share(self._count_to(x))

    def cdf_before(self, x: Floats) -> Floats:
        return self._share(self._count_below(x))

    def around(self, x: Floats) -> tuple[Floats, Floats | None]:
        """Return the mid-distribution function at x; and the probability at x, if anything ties."""
        left, right = self._count_below(x), self._count_to(x)
        below = self._share(left)
        if np.array_equal(left, right):
            return below, None
        equal = self._share(right) - below
        return below + equal / 2, equal

    def quantile(self, q: Floats) -> Floats:
        """Return the smallest value of positive weight whose CDF reaches q: R's type 1."""
        return self.at_rank(np.maximum(self.total[..., None] * q, _TINY))

    def lowest_of_top(self, share: Floats) -> Floats:
        """Return the largest value that has at least this share of the weight at or above it."""
        mirrored = Sample(-self.values[:, ::-1], self.total - self.cumulative[:, ::-1])
        return -mirrored.quantile(share * JUST_BELOW)

    def support(self) -> Floats:
        return self.values[:, None, :]

    def at_rank(self, rank: Floats) -> Floats:
        return pick(self.values, search(self.cumulative, rank, "left") - 1)

    def mean_of(self, values: Floats) -> Floats:
        """Return the weighted mean of a function of the values, as (draw, 1)."""
        return as_floats(np.einsum("...n,...n->...", values, self.weights)[:, None] / self.total)

    def _count_below(self, x: Floats) -> Ints:
        return search(self.values, x - self.slack if self.slack else x, "left")

    def _count_to(self, x: Floats) -> Ints:
        return search(self.values, x + self.slack if self.slack else x, "right")

    def _share(self, places: Ints) -> Floats:
        return pick(self.cumulative, places) / self.total[..., None]


class Unsorted(Sample):
    """A sample of equal weights, which sorts its values in place when first they are needed."""

    _values: Floats

    def __init__(self, values: Floats, slack: float) -> None:
        vars(self).update(_values=values, cumulative=_unit_cumulative(values.shape[1]), slack=slack)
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
    """A location-scale distribution with empirical errors."""

    errors: Sample
    has_steps: ClassVar[bool] = True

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
def _unit_cumulative(count: int) -> Floats:
    return np.arange(count + 1.0)[None]


def pick(table: Floats, places: Ints) -> Floats:
    """Return `table[draw, places[draw]]`, where either may be shared by all draws."""
    if len(table) == 1:
        return as_floats(table[0].take(places))
    if len(places) == 1:
        return as_floats(table.take(places[0], axis=1))
    return table[np.arange(len(table))[:, None, None], places]


@jit
def _cumulate(weights: Floats, order: Ints, out: Floats) -> None:
    for draw in range(len(weights)):
        total = out[draw, 0] = 0.0
        for i in range(len(order)):
            total += weights[draw, np.uint64(order[i])]
            out[draw, i + 1] = total
