"""The variance of an empirical AUC (DeLong and others 1988) or volume."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from rocnreg._arrays import Floats, Ints, as_floats
from rocnreg._data.dataset import Dataset
from rocnreg._metrics.volumes import score


@dataclass(frozen=True, eq=False)
class Components:
    """DeLong's structural components: each subject's share of correctly ordered pairs or triples.

    The mean of any one group's components is the area.
    """

    groups: Sequence[Floats]
    counts: Sequence[Floats] = ()  # in grouped data, the subjects that each row stands for

    @classmethod
    def from_dataset(cls, dataset: Dataset) -> Components:
        return Tally.of(dataset).components(range(len(dataset.groups)))

    @property
    def sizes(self) -> list[int]:
        return [int(counts.sum()) for counts in self.counts] or list(map(len, self.groups))

    @property
    def area(self) -> float:
        return float(np.average(self.groups[-1], weights=self.counts[-1] if self.counts else None))

    @property
    def spreads(self) -> Floats:
        """The variance of each group's components."""
        if not self.counts:
            return np.array([part.var(ddof=1) for part in self.groups])
        squares = zip(self.groups, self.counts, strict=True)
        return np.array([n @ (part - self.area) ** 2 / (n.sum() - 1) for part, n in squares])

    @property
    def variance(self) -> float:
        return float((self.spreads / self.sizes).sum())

    @property
    def influences(self) -> Floats:
        """Each row's, scaled so that their squares sum to the variance."""
        area = self.area
        return np.concatenate([(g - area) / math.sqrt(len(g) * (len(g) - 1)) for g in self.groups])

    def minus(self, other: Components) -> Components:
        """Return the components of the difference from another marker of the same subjects."""
        return replace(self, groups=[a - b for a, b in zip(self.groups, other.groups, strict=True)])


class Tally:
    """Each group's count of each distinct value. One sort then serves every pair and order."""

    def __init__(self, markers: Sequence[Floats], counts: Sequence[Floats] = ()) -> None:
        values, places = np.unique(np.concatenate(markers), return_inverse=True)
        self._places = np.split(places, np.cumsum([len(group) for group in markers])[:-1])
        self._of_rows = counts
        self._counts = [
            as_floats(np.bincount(group, of_rows, len(values)))
            for group, of_rows in itertools.zip_longest(self._places, counts)
        ]

    @classmethod
    def of(cls, dataset: Dataset) -> Tally:
        counts = [group.counts for group in dataset.groups if group.counts is not None]
        return cls(list(map(dataset.oriented, dataset.groups)), counts)

    def components(self, order: Sequence[int]) -> Components:
        """Return those of two groups' AUC, or of three groups' VUS (Dreiseitl and others 2000)."""
        counts = [self._counts[k] for k in order]
        first, last = counts[0], counts[-1]
        lower, higher = _below(first) + first / 2, _above(last) + last / 2
        wins = [higher, lower]
        if len(counts) == 3:
            middle = counts[1]
            wins = [
                _above(middle * higher) + score(middle / 2, middle, higher, last),
                score(lower, first, higher, last),
                _below(middle * lower) + score(lower, first, middle / 2, middle),
            ]
        sizes = [int(of_values.sum()) for of_values in counts]
        shares = [
            won[self._places[k]] / float(math.prod(sizes) // size)
            for won, k, size in zip(wins, order, sizes, strict=True)
        ]
        return Components(shares, [self._of_rows[k] for k in order if self._of_rows])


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
    def from_components(cls, first: Components, second: Components, paired: bool) -> Pilot:
        parts = [first.minus(second)] if paired else [first, second]
        healthy, diseased = np.sum([c.spreads for c in parts], axis=0).tolist()
        n_h, n_d = np.sum([c.sizes for c in parts], axis=0).tolist()
        return cls(first.area - second.area, healthy, diseased, n_h / n_d)


def overlapping_variance(first: Components, second: Components, ours: Ints, theirs: Ints) -> float:
    """Return the variance of a difference of areas whose samples share subjects, in any groups.

    `ours` and `theirs` number each row's subject in the first and the second sample. If the rows
    are the same, this is the paired variance.
    """
    influence = np.zeros(max(ours.max(), theirs.max()) + 1)
    for sample, subjects, sign in (first, ours, 1), (second, theirs, -1):
        influence[subjects] += sign * sample.influences
    return float(influence @ influence)


def difference(
    first: Components, second: Components, paired: float | None, level: float, margin: float = 0.0
) -> Floats:
    """Return the difference of two areas, its limits, its standard error and its p-value.

    `paired` is the variance of the difference, if the samples share subjects. Independent AUCs are
    referred to Welch's t distribution, as in pROC (Robin and others 2011).
    """
    estimate = first.area - second.area
    variance = first.variance + second.variance if paired is None else paired
    if variance == 0:
        return np.array([estimate, estimate, estimate, 0.0, float(estimate == margin)])
    se = math.sqrt(variance)
    quantile, tail = ndtri((1 + level) / 2), ndtr(-abs(estimate - margin) / se)
    if paired is None and len(first.groups) == 2:
        degrees = variance**2 / sum(c.variance**2 / (sum(c.sizes) - 1) for c in (first, second))
        quantile, tail = (
            stdtrit(degrees, (1 + level) / 2),
            stdtr(degrees, -abs(estimate - margin) / se),
        )
    limits = np.clip([estimate - quantile * se, estimate + quantile * se], -1, 1)
    return np.array([estimate, *limits, se, 2 * tail])
