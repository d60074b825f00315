"""The permutation tests of two empirical curves: Venkatraman and Begg (1996), Venkatraman (2000).

A sample in ascending order is its running count of the diseased. In the data, that count rises
evenly across tied values, so row order cannot matter. Permutations break their ties at random.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rocnreg._data.study import Study
from rocnreg._intervals import p_values
from rocnreg._metrics.fitted import Values
from rocnreg._numerics.arrays import Floats, Ints, as_floats
from rocnreg._numerics.compiling import helper, inlined, kernel
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._random.randomness import NumpyRandomness
from rocnreg._random.streams import NumpyStream, Stream
from rocnreg._resampling.blocks import Block, Known, PendingDraws


def permutation_test(
    studies: Sequence[Study],
    paired: bool,
    permutations: int,
    random: NumpyRandomness,
    scheduler: Scheduler,
) -> tuple[Floats, Floats]:
    """The statistic E and its p-value, each as an array of one."""
    first, second = map(_Ranked.of, studies)
    source = _Swaps.of(first, second) if paired else _Shuffles.of(first, second)
    drawn = PendingDraws(source, permutations, random).read(_named, scheduler)[1]["E"]
    statistic = np.array([source.observed])
    return statistic, p_values.by_resampling(statistic, drawn[0])


@dataclass(frozen=True, eq=False)
class _Ranked:
    """A sample's rows by their distinct values. The running totals are of those, and start at 0."""

    places: Ints
    status: Ints
    totals: Ints
    diseased: Floats

    @classmethod
    def of(cls, study: Study) -> _Ranked:
        markers = study.orientation.inward(study.markers())
        places, status = np.unique(markers, return_inverse=True)[1], np.repeat([0, 1], study.sizes)
        totals, diseased = (np.r_[0, np.bincount(places, w).cumsum()] for w in (None, status))
        return cls(places, status, totals, diseased)

    @property
    def counts(self) -> Floats:
        """Of the diseased among the lowest 1, 2, ... rows."""
        return as_floats(np.interp(np.arange(len(self.places)) + 1, self.totals, self.diseased))

    def middles(self, running: Floats | Ints) -> Floats:
        """At each row, a running total that counts the row and its ties one half."""
        return as_floats((running[self.places] + running[self.places + 1]) / 2)


@dataclass(frozen=True, eq=False)
class _Permutations:
    observed: float
    cost: int  # the uniform numbers of one permutation

    def draw(self, stream: Stream, count: int) -> Floats:
        assert isinstance(stream, NumpyStream)  # R has no such draws to follow
        return stream.source.random((count, self.cost))

    def realise(self, block: Block, stream: Stream) -> tuple[Floats, Known]:
        out = np.empty(len(block.replicates))
        self._fill(self.draw(stream, len(out)), out)
        return out, ()

    def _fill(self, uniforms: Floats, out: Floats) -> None:
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class _Swaps(_Permutations):
    """Each subject's two ranks change places, or not."""

    ranks: Ints  # (marker, subject), doubled so that a tie's middle is whole
    status: Ints

    @classmethod
    def of(cls, first: _Ranked, second: _Ranked) -> _Swaps:
        ranks = np.array([2 * one.middles(one.totals) for one in (first, second)], np.int64)
        observed = 2 * float(np.abs(first.counts - second.counts).sum())
        return cls(observed, 3 * len(first.status), ranks, first.status)

    def _fill(self, uniforms: Floats, out: Floats) -> None:
        _swapped(self.ranks, self.status, uniforms, out)


@dataclass(frozen=True, eq=False)
class _Shuffles(_Permutations):
    """Subjects change samples within their group, each valued by its place in its own sample."""

    blocks: Ints  # (healthy/diseased, distinct value): the rows of both samples
    sizes: Ints  # (sample, healthy/diseased)
    share: float  # of the diseased, in both samples together

    @classmethod
    def of(cls, first: _Ranked, second: _Ranked) -> _Shuffles:
        sizes = np.array([np.bincount(one.status) for one in (first, second)])
        share, values = float(sizes[:, 1].sum() / sizes.sum()), []
        for one, (healthy, diseased) in zip((first, second), sizes, strict=True):
            mixed = (
                share * one.diseased / diseased
                + (1 - share) * (one.totals - one.diseased) / healthy
            )
            values.append(one.middles(mixed).round(13))
        places = np.unique(np.concatenate(values), return_inverse=True)[1]
        status = np.concatenate([first.status, second.status])
        blocks = np.array([np.bincount(places, status == own) for own in (0, 1)], np.int64)
        observed = _between(first.counts, second.counts, share)
        return cls(observed, 2 * len(status), blocks, sizes, share)

    def _fill(self, uniforms: Floats, out: Floats) -> None:
        _shuffled(self.blocks, self.sizes, self.share, uniforms, out)


def _named(statistics: Floats) -> Values:
    return {"E": statistics[:, None, None]}


@inlined
def _next_is_diseased(uniform: float, diseased: int, total: int) -> int:
    """Of the rows that are left in a tie."""
    return 1 if uniform * total < diseased else 0


@kernel
def _swapped(ranks: Ints, status: Ints, uniforms: Floats, out: Floats) -> None:
    n = len(status)
    rows, ill = np.empty((2, 2 * n), np.int64), np.empty((2, 2 * n), np.int64)
    counts = np.empty((2, n), np.int64)
    for draw in range(len(out)):
        rows[:], ill[:] = 0, 0
        for i in range(n):
            swap = 1 if uniforms[draw, i] < 0.5 else 0
            for marker in range(2):
                rank = ranks[marker ^ swap, i]
                rows[marker, rank] += 1
                ill[marker, rank] += status[i]
        for marker in range(2):
            k = found = 0
            for rank in range(2 * n):
                left = ill[marker, rank]
                for total in range(rows[marker, rank], 0, -1):
                    one = _next_is_diseased(uniforms[draw, (marker + 1) * n + k], left, total)
                    left, found = left - one, found + one
                    counts[marker, k] = found
                    k += 1
        gap = 0
        for k in range(n):
            gap += abs(counts[0, k] - counts[1, k])
        out[draw] = 2 * gap


@kernel
def _shuffled(blocks: Ints, sizes: Ints, share: float, uniforms: Floats, out: Floats) -> None:
    lengths = sizes[0, 0] + sizes[0, 1], sizes[1, 0] + sizes[1, 1]
    counts = np.zeros((2, max(lengths) + 1))
    free, taken = np.empty((2, 2), np.int64), np.empty(2, np.int64)
    for draw in range(len(out)):
        for sample in range(2):
            taken[sample], free[sample, 0], free[sample, 1] = 0, sizes[sample, 0], sizes[sample, 1]
        k = 0
        for value in range(blocks.shape[1]):
            left = blocks[1, value]
            for total in range(blocks[0, value] + left, 0, -1):
                one = _next_is_diseased(uniforms[draw, k], left, total)
                both = free[0, one] + free[1, one]
                sample = 1 if uniforms[draw, k + 1] * both < free[1, one] else 0
                free[sample, one] -= 1
                counts[sample, taken[sample] + 1] = counts[sample, taken[sample]] + one
                taken[sample] += 1
                left, k = left - one, k + 2
        out[draw] = _between(counts[0, 1 : lengths[0] + 1], counts[1, 1 : lengths[1] + 1], share)


@helper
def _errors(counts: Floats, share: float) -> tuple[Floats, Floats]:
    """At each cut-off: the share of the mixture below it, and the share misclassified."""
    n = len(counts)
    ill, well = share / counts[-1], (1 - share) / (n - counts[-1])
    x, errors = np.empty(n), np.empty(n)
    for k in range(n):
        missed, cleared = ill * counts[k], well * (k + 1 - counts[k])
        x[k], errors[k] = missed + cleared, missed + 1 - share - cleared
    x[-1] = 1.0
    return x, errors


@helper
def _between(first: Floats, second: Floats, share: float) -> float:
    """The trapezoid sum of the gap between two samples' errors, over the points of both."""
    (x, e), (y, f) = _errors(first, share), _errors(second, share)
    i = j = 0
    total, before, gap = 0.0, -1.0, 0.0
    while i < len(x) and j < len(y):
        at = min(x[i], y[j])
        if at >= x[0] and at >= y[0]:
            ours = e[i] - (x[i] - at) * (e[i] - e[i - 1]) / (x[i] - x[i - 1])
            theirs = f[j] - (y[j] - at) * (f[j] - f[j - 1]) / (y[j] - y[j - 1])
            total += (at - before) * (gap + abs(ours - theirs)) / 2 * (before >= 0)
            before, gap = at, abs(ours - theirs)
        i, j = i + (x[i] == at), j + (y[j] == at)
    return float(total)
