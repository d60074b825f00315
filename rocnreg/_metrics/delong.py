"""The variance of an empirical AUC (DeLong and others 1988) or volume."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from rocnreg._arrays import Floats, Ints, as_floats
from rocnreg._data.dataset import Dataset
from rocnreg._metrics.volumes import score


@dataclass(frozen=True, eq=False)
class Components:
    """Each subject's share of correctly ordered pairs, or triples. Any group's mean is the area."""

    groups: Sequence[Floats]

    @classmethod
    def of(cls, dataset: Dataset) -> Components:
        return Tally(list(map(dataset.oriented, dataset.groups))).components(
            range(len(dataset.groups))
        )

    @property
    def healthy(self) -> Floats:
        return self.groups[0]

    @property
    def diseased(self) -> Floats:
        return self.groups[-1]

    @property
    def area(self) -> float:
        return float(self.diseased.mean())

    @property
    def variance(self) -> float:
        return float(sum(part.var(ddof=1) / len(part) for part in self.groups))

    def minus(self, other: Components) -> Components:
        """Of another marker in the same subjects."""
        return Components([a - b for a, b in zip(self.groups, other.groups, strict=True)])


class Tally:
    """How many of each group have each distinct value. One sort serves every pair and order."""

    def __init__(self, markers: Sequence[Floats]) -> None:
        values, places = np.unique(np.concatenate(markers), return_inverse=True)
        self._places = np.split(places, np.cumsum([len(own) for own in markers])[:-1])
        self._counts = [as_floats(np.bincount(own, minlength=len(values))) for own in self._places]

    def components(self, order: Sequence[int]) -> Components:
        """Of two groups' AUC, or of three groups' volume (Dreiseitl and others 2000)."""
        counts = [self._counts[k] for k in order]
        first, last = counts[0], counts[-1]
        lower, higher = _below(first) + first / 2, _above(last) + last / 2
        wins = [higher, lower]
        if len(counts) == 3:
            middle = counts[1]  # to an outer subject at its value, it is one tie
            wins = [
                _above(middle * higher) + score(middle / 2, middle, higher, last),
                score(lower, first, higher, last),
                _below(middle * lower) + score(lower, first, middle / 2, middle),
            ]
        places = [self._places[k] for k in order]
        total = math.prod(map(len, places))
        return Components(
            [w[own] / (total // len(own)) for w, own in zip(wins, places, strict=True)]
        )


def _below(counts: Floats) -> Floats:
    return as_floats(np.r_[0.0, counts[:-1].cumsum()])


def _above(counts: Floats) -> Floats:
    return _below(counts[::-1])[::-1]


@dataclass(frozen=True)
class Pilot:
    """A difference of two areas, and what one subject of each group adds to its variance."""

    difference: float
    healthy: float
    diseased: float
    ratio: float  # of the healthy to the diseased

    @classmethod
    def of(cls, first: Components, second: Components, paired: bool) -> Pilot:
        parts = [first.minus(second)] if paired else [first, second]
        return cls(
            difference=first.area - second.area,
            healthy=sum(float(one.healthy.var(ddof=1)) for one in parts),
            diseased=sum(float(one.diseased.var(ddof=1)) for one in parts),
            ratio=sum(len(one.healthy) for one in parts) / sum(len(one.diseased) for one in parts),
        )


def overlapping_variance(first: Components, second: Components, ours: Ints, theirs: Ints) -> float:
    """Of a difference, where the samples share some subjects, in whatever groups.

    `ours` and `theirs` number each row's subject. With the same rows it is the paired variance.
    """
    influence = np.zeros(max(ours.max(), theirs.max()) + 1)
    for one, subjects, sign in (first, ours, 1), (second, theirs, -1):
        each = [(own - one.area) / math.sqrt(len(own) * (len(own) - 1)) for own in one.groups]
        influence[subjects] += sign * np.concatenate(each)
    return float(influence @ influence)


def difference(first: Components, second: Components, paired: float | None, level: float) -> Floats:
    """The estimate, its limits, its standard error and the two-sided p-value.

    `paired` is the variance of the difference, if the samples share subjects.
    Independent AUCs are referred to Welch's t distribution, as in pROC (Robin and others 2011).
    """
    estimate = first.area - second.area
    variance = first.variance + second.variance if paired is None else paired
    if variance == 0:
        return np.array([estimate, estimate, estimate, 0.0, float(estimate == 0)])
    se = math.sqrt(variance)
    quantile, tail = ndtri((1 + level) / 2), ndtr(-abs(estimate) / se)
    if paired is None and len(first.groups) == 2:
        degrees = variance**2 / sum(
            one.variance**2 / (len(one.healthy) + len(one.diseased) - 1) for one in (first, second)
        )
        quantile, tail = stdtrit(degrees, (1 + level) / 2), stdtr(degrees, -abs(estimate) / se)
    limits = np.clip([estimate - quantile * se, estimate + quantile * se], -1, 1)
    return np.array([estimate, *limits, se, 2 * tail])
