"""Microaggregation: a sample as the means of groups of neighbours (Defays and Nanopoulos 1993).

No mean is of fewer than three subjects, however many rows each has, so none tells one's own value.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rocnreg._arrays import Flags, Floats, Ints, as_floats

FEWEST_SUBJECTS = 3
_MOST_GROUPS = 2000  # a larger sample has larger groups
_MOST_PARTS = 6  # into which a group is spread out again


@dataclass(frozen=True, eq=False)
class Microaggregates:
    """The groups, in ascending order. A value that enough subjects share is a group by itself."""

    means: Floats
    weights: Floats
    counts: Ints  # of rows
    is_tie: Flags
    is_exact: bool  # whether every value was such a tie

    @classmethod
    def of(
        cls, values: Floats, weights: Floats, subjects: Ints, slack: float = 0.0
    ) -> Microaggregates:
        """Group ascending rows, each with its weight and subject. Those within `slack` are tied."""
        with np.errstate(invalid="ignore"):
            is_first = np.r_[True, np.diff(values) > slack]
        starts, size = np.flatnonzero(is_first), -(-len(values) // _MOST_GROUPS)
        ends = np.r_[starts, len(values)]
        values, weights, counts = values[starts], np.add.reduceat(weights, starts), np.diff(ends)
        is_tie = _are_shared(is_first.cumsum() - 1, subjects) | np.isinf(values)
        labels = _label_groups(
            values.tolist(), ends.tolist(), subjects.tolist(), is_tie.tolist(), size
        )
        firsts = np.flatnonzero(np.r_[True, np.diff(labels) > 0])
        rows = np.add.reduceat(counts, firsts)
        means = np.add.reduceat(np.where(is_tie, 0, values) * counts, firsts) / rows
        groups = np.cumsum(np.r_[0, np.diff(labels) > 0])
        means[groups[is_tie]] = values[is_tie]
        has_tie = np.logical_or.reduceat(is_tie, firsts)
        return cls(means, np.add.reduceat(weights, firsts), rows, has_tie, bool(is_tie.all()))

    def spread(self) -> tuple[Floats, Floats]:
        """Return ascending values and their weights, interpolated between the groups' means."""
        parts = np.where(self.is_tie, 1, np.minimum(self.counts, _MOST_PARTS))
        ends = np.cumsum(self.weights)
        # A tie's value holds over all its weight, and a mean at the middle of its group's.
        sides = np.where(self.is_tie[:, None], [1.0, 0.0], 0.5) * self.weights[:, None]
        finite = np.isfinite(self.means)
        at, knots = (ends[:, None] - sides)[finite].ravel(), np.repeat(self.means[finite], 2)
        weights, values = np.repeat(self.weights / parts, parts), np.repeat(self.means, parts)
        if len(between := np.flatnonzero(~np.repeat(self.is_tie, parts))):
            places = (np.cumsum(weights) - weights / 2)[between]
            # The outer half of an end group mirrors its inner half, so the tails do not shrink.
            middles = places.clip(at[0], at[-1])
            inner = np.interp(2 * middles - places, at, knots)
            values[between] = 2 * np.interp(middles, at, knots) - inner
        return as_floats(np.maximum.accumulate(values)), as_floats(weights)


def shared_values(values: Floats, subjects: Ints | None) -> Floats:
    """Return the values that are no secret, as several subjects have each. With None, rows are."""
    distinct, places = np.unique(values, return_inverse=True)
    return distinct[_are_shared(places, subjects)]


def _are_shared(places: Ints, subjects: Ints | None) -> Flags:
    if subjects is not None:
        count = int(subjects.max()) + 1
        places = np.unique(places * count + subjects) // count
    return np.bincount(places) >= FEWEST_SUBJECTS


def _label_groups(
    values: list[float], ends: list[int], subjects: list[int], is_tie: list[bool], size: int
) -> Ints:
    """Label each distinct value by the position of the tie or the first member of its group.

    Value k has the rows from `ends[k]` to `ends[k + 1]`, and a group has at least `size` rows. A
    remainder joins the group before it. Too few subjects between two ties go to the nearer one.
    """
    labels, first, members = list(range(len(values))), 0, set[int]()
    for k, tied in enumerate([*is_tie, True]):
        if not tied:
            labels[k] = first
            members.update(subjects[ends[k] : ends[k + 1]])
            if len(members) >= FEWEST_SUBJECTS and ends[k + 1] - ends[first] >= size:
                first, members = k + 1, set()
            continue
        if 0 < len(members) < FEWEST_SUBJECTS:
            ties = [j for j in (first - 1, k) if 0 <= j < len(values)]
            for j in range(first, k):
                nearest = min(ties, key=lambda tie: abs(values[tie] - values[j]))
                labels[j] = labels[first - 1 if first and not is_tie[first - 1] else nearest]
        first, members = k + 1, set()
    return np.array(labels)
