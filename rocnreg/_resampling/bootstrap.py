"""Bootstrap schemes: what is drawn for a replicate, and how the estimator is refitted to it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, Self

import numpy as np

from rocnreg._data.outcome import Outcome, class_weights
from rocnreg._data.strata import Strata
from rocnreg._data.study import Study
from rocnreg._errors import InputError
from rocnreg._numerics.arrays import Floats, Ints, require_memory
from rocnreg._numerics.compiling import kernel
from rocnreg._random.streams import Stream
from rocnreg._resampling.blocks import Block, Known, T
from rocnreg._resampling.refits import ByResiduals, ByWeights

_MOST_REDRAWS = 200


@dataclass(frozen=True, eq=False)
class Residuals(Generic[T]):
    """Resample each regression's residuals."""

    estimator: ByResiduals[T]
    sizes: Sequence[int]
    discard: int = 0  # the uniforms that R's bandwidth searches use in a replicate
    backwards: bool = False  # whether R draws the last group's rows first

    @property
    def cost(self) -> int:
        return sum(self.sizes) * (10 if self.discard else 1)

    @property
    def joins(self) -> bool:
        return not self.discard

    def draw(self, stream: Stream, count: int) -> list[Ints]:
        order = -1 if self.backwards else 1
        return stream.indices(self.sizes[::order], count, self.discard)[::order]

    def realise(self, block: Block, stream: Stream) -> tuple[T, Known]:
        return self.estimator.with_residuals(self.draw(stream, len(block.replicates)), block.known)


@dataclass(frozen=True, eq=False)
class Reweighting(Generic[T]):
    """Give each unit (a row, or a whole subject) a random weight, which its rows then share.

    The rows are those of one dataset, or of several in turn. The estimator takes all their classes.
    """

    estimator: ByWeights[T]
    outcomes: Sequence[Outcome]  # of each dataset
    strata: Sequence[int]  # how many units each has; units are numbered through them
    units: Ints | slice  # of each row

    @classmethod
    def of(cls, estimator: ByWeights[T], study: Study, *, stratified: bool) -> Self:
        units: Ints | slice
        if study.subject_codes is not None:
            # A stratum for each set of classes that a subject is seen in.
            subjects, places = np.unique(study.subject_codes, return_inverse=True)
            seen = [np.isin(subjects, own) << place for place, own in enumerate(study.subjects)]
            strata, units = _numbered(cls._merged(np.sum(seen, axis=0)), places, study)
        elif study.strata:
            kinds = np.repeat(np.arange(len(study.groups)), study.sizes)
            strata, units = _numbered(kinds, np.arange(len(kinds)), study)
        else:
            strata, units = study.sizes, slice(None)
        return cls(estimator, [study.outcome], strata if stratified else [sum(strata)], units)

    @property
    def cost(self) -> int:
        return sum(map(len, self.outcomes))

    def draw(self, stream: Stream, count: int) -> list[Floats]:
        """Return the weights of each class's members."""
        raise NotImplementedError

    def realise(self, block: Block, stream: Stream) -> tuple[T, Known]:
        return self.estimator.with_weights(self.draw(stream, len(block.replicates))), ()

    @staticmethod
    def _merged(kinds: Ints) -> Ints:
        return kinds

    def _by_class(self, of_units: Floats) -> list[Floats]:
        return class_weights(self.outcomes, self._by_row(of_units))

    def _by_row(self, of_units: Floats) -> Floats:
        return of_units[:, self.units]


def _numbered(kinds: Ints, places: Ints, study: Study) -> tuple[list[int], Ints]:
    """The sizes of the kinds of unit, and each row's unit as numbered through them.

    The healthy keep their numbers in the study's strata, each of which needs its model. The
    diseased do not: their mix is part of the adjusted curve, and so of its uncertainty.
    """
    if study.strata:
        strata = Strata.of(study)
        own = np.full(len(kinds), len(strata))
        np.minimum.at(own, places[: len(study.healthy)], strata.of_group(study.healthy))
        kinds = kinds * (len(strata) + 1) + own
    numbers = np.argsort(np.argsort(kinds, kind="stable"))
    return [int(size) for size in np.bincount(kinds) if size], numbers[places]


class Cases(Reweighting[T]):
    """Resample the units within their strata."""

    def draw(self, stream: Stream, count: int) -> list[Floats]:
        counts = self._counts(stream, count)
        unfit = np.flatnonzero(~self.estimator.can_refit(self._by_class(counts)))
        for _ in range(_MOST_REDRAWS):
            if not len(unfit):
                return self._by_class(counts)
            counts[unfit] = self._counts(stream, len(unfit))
            unfit = unfit[~self.estimator.can_refit(self._by_class(counts[unfit]))]
        raise InputError(
            "The model cannot be refitted to resamples of these subjects: nearly every resample "
            "loses a factor level or a stratum, or leaves too few rows. Merge rare levels, or use "
            "fewer terms."
        )

    @staticmethod
    def _merged(kinds: Ints) -> Ints:
        """A subject alone in its stratum, and so never left out, joins the next smallest."""
        while True:
            present, sizes = np.unique(kinds, return_counts=True)
            if sizes.min() > 1 or len(present) == 1:
                return kinds
            lone, smallest = present[np.argsort(sizes, kind="stable")[:2]]
            kinds = np.where(kinds == lone, smallest, kinds)

    def _counts(self, stream: Stream, count: int) -> Floats:
        counts, start = np.zeros((count, sum(self.strata))), 0
        for indices in stream.indices(self.strata, count):
            tally(np.ascontiguousarray(indices, np.int64), start, counts)
            start += indices.shape[1]
        return counts


@kernel
def tally(indices: Ints, start: int, counts: Floats) -> None:
    for draw in range(len(indices)):
        for i in range(indices.shape[1]):
            counts[draw, np.uint64(start + indices[draw, i])] += 1.0


class Dirichlet(Reweighting[T]):
    """The Bayesian bootstrap. Each group's weights are divided by their sum where they are used."""

    def draw(self, stream: Stream, count: int) -> list[Floats]:
        return self._by_class(stream.exponentials(count, sum(self.strata)))

    def replayed(self, blocks: Sequence[Block], group: int) -> Floats:
        """The weights that these blocks gave one group's rows, as (row, draw)."""
        total, out = sum(len(block.replicates) for block in blocks), np.empty((0, 0))
        for block in blocks:
            weights = self.draw(block.stream.copy(), len(block.replicates))[group]
            if not out.size:
                require_memory((total, weights.shape[1]), "The weights", "B")
                out = np.empty((total, weights.shape[1]))
            out[block.replicates] = weights / weights.sum(axis=1, keepdims=True)
        return out.T
