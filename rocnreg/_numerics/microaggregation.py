"""Microaggregation: a sample as the means of groups of neighbours (Defays and Nanopoulos 1993).

No mean is of fewer than three rows, so none tells a subject's own value.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rocnreg._arrays import Flags, Floats, Ints, as_floats

FEWEST_ROWS = 3
_MOST_GROUPS = 2000  # a larger sample has larger groups
_MOST_PARTS = 6  # into which a group is spread out again


@dataclass(frozen=True, eq=False)
class Microaggregates:
    """The groups, in ascending order. A value that enough rows share is a group by itself."""

    means: Floats
    weights: Floats
    counts: Ints  # of rows
    is_tie: Flags
    is_exact: bool  # whether every value was such a tie

    @classmethod
    def of(
        cls, values: Floats, weights: Floats, counts: Ints, slack: float = 0.0
    ) -> Microaggregates:
        """Group ascending values, each with its weight and rows. Those within `slack` are tied."""
        with np.errstate(invalid="ignore"):
            starts = np.flatnonzero(np.r_[True, np.diff(values) > slack])
        values = values[starts]
        weights, counts = np.add.reduceat(weights, starts), np.add.reduceat(counts, starts)
        is_tie = (counts >= FEWEST_ROWS) | np.isinf(values)
        size = max(FEWEST_ROWS, -(-int(counts.sum()) // _MOST_GROUPS))
        labels = _label_groups(values.tolist(), counts.tolist(), is_tie.tolist(), size)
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


def _label_groups(values: list[float], counts: list[int], is_tie: list[bool], size: int) -> Ints:
    """Label each distinct value by the position of the tie or the first member of its group.

    A remainder joins the group before it. Too few rows between two ties go to the nearer one.
    """
    labels, first, rows = list(range(len(values))), 0, 0
    for k, tied in enumerate([*is_tie, True]):
        if not tied:
            labels[k], rows = first, rows + counts[k]
            if rows >= size:
                first, rows = k + 1, 0
            continue
        if 0 < rows < FEWEST_ROWS:
            ties = [j for j in (first - 1, k) if 0 <= j < len(values)]
            for j in range(first, k):
                nearest = min(ties, key=lambda tie: abs(values[tie] - values[j]))
                labels[j] = labels[first - 1 if first and not is_tie[first - 1] else nearest]
        first, rows = k + 1, 0
    return np.array(labels)
