"""Bootstrap schemes: what is drawn for a replicate, and how the estimator is refitted to it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from rocnreg._engines.ensemble import Block, Ensemble
from rocnreg._engines.estimators import Adjusted
from rocnreg._errors import InputError
from rocnreg._inputs.study import Study
from rocnreg._numerics.arrays import Floats, Ints, require_memory
from rocnreg._random.streams import Stream

_MOST_REDRAWS = 200


@dataclass(frozen=True, eq=False)
class Residuals:
    """Resample each regression's residuals. R's bandwidth searches use `discard` uniforms."""

    estimator: Any  # anything with `with_residuals`
    sizes: tuple[int, int]
    discard: int = 0

    @property
    def cost(self) -> int:
        return sum(self.sizes) * (10 if self.discard else 1)

    def draw(self, stream: Stream, count: int) -> list[Ints]:
        order = -1 if isinstance(self.estimator, Adjusted) else 1  # R draws D's rows first there
        return stream.indices(self.sizes[::order], count, self.discard)[::order]

    def realise(self, block: Block, stream: Stream) -> Any:
        healthy, diseased = self.draw(stream, len(block.replicates))
        return self.estimator.with_residuals(healthy, diseased, block.known)


@dataclass(frozen=True, eq=False)
class Cases:
    """Resample units (rows, or whole subjects) within strata, or give them Dirichlet weights."""

    estimator: Any  # anything with `with_weights` and `can_refit`
    strata: tuple[int, ...]  # how many units each has; units are numbered through them
    units: tuple[Ints | slice, Ints | slice]  # of the healthy rows, and of the diseased
    bayesian: bool
    cost: int

    @classmethod
    def of(cls, estimator: Any, study: Study, stratified: bool, bayesian: bool = False) -> Cases:
        healthy, diseased = study.healthy.subjects, study.diseased.subjects
        units: tuple[Ints | slice, Ints | slice]
        if healthy is None or diseased is None:
            strata = [len(study.healthy), len(study.diseased)]
            units = slice(strata[0]), slice(strata[0], None)
        else:
            # Subjects seen only healthy, only diseased, or both.
            subjects = np.union1d(healthy, diseased)
            kinds = np.isin(subjects, healthy) + 2 * np.isin(subjects, diseased)
            kinds = kinds if bayesian else _without_lone_strata(kinds)
            numbers = np.argsort(np.argsort(kinds, kind="stable"))
            strata = [int(size) for size in np.bincount(kinds) if size]
            units = (
                numbers[subjects.searchsorted(healthy)],
                numbers[subjects.searchsorted(diseased)],
            )
        sizes = tuple(strata) if stratified else (sum(strata),)
        return cls(estimator, sizes, units, bayesian, len(study.healthy) + len(study.diseased))

    def draw(self, stream: Stream, count: int) -> list[Floats]:
        """The weights of the healthy rows, and of the diseased."""
        if self.bayesian:
            return self._by_row(stream.exponentials(count, sum(self.strata)))
        counts = self._counts(stream, count)
        unfit = np.flatnonzero(~self.estimator.can_refit(*self._by_row(counts)))
        for _ in range(_MOST_REDRAWS):
            if not len(unfit):
                return self._by_row(counts)
            counts[unfit] = self._counts(stream, len(unfit))
            unfit = unfit[~self.estimator.can_refit(*self._by_row(counts[unfit]))]
        raise InputError(
            "The model cannot be refitted to resamples of these subjects: nearly every resample "
            "loses a factor level or leaves too few rows. Merge rare levels, or use fewer terms."
        )

    def realise(self, block: Block, stream: Stream) -> Any:
        return self.estimator.with_weights(*self.draw(stream, len(block.replicates)))

    def _counts(self, stream: Stream, count: int) -> Floats:
        tallies = []
        for size, indices in zip(self.strata, stream.indices(self.strata, count), strict=True):
            indices += size * np.arange(count)[:, None]
            tallies.append(
                np.bincount(indices.ravel(), minlength=indices.size).reshape(count, size)
            )
        return np.concatenate(tallies, axis=1, dtype=float)

    def _by_row(self, weights: Floats) -> list[Floats]:
        return [weights[:, units] for units in self.units]


Scheme = Residuals | Cases


def _without_lone_strata(kinds: Ints) -> Ints:
    """A subject alone in its stratum, and so never left out, joins the next smallest."""
    while True:
        present, sizes = np.unique(kinds, return_counts=True)
        if sizes.min() > 1 or len(present) == 1:
            return kinds
        lone, smallest = present[np.argsort(sizes, kind="stable")[:2]]
        kinds = np.where(kinds == lone, smallest, kinds)


def dirichlet_weights(ensemble: Ensemble, group: int) -> Floats:
    """A Bayesian bootstrap's weights of one group's rows, as (row, draw)."""
    out = np.empty((0, 0))
    for block in ensemble.blocks:
        weights = ensemble.source.draw(block.stream.copy(), len(block.replicates))[group]
        if not out.size:
            require_memory((ensemble.total, weights.shape[1]), "The weights", "B")
            out = np.empty((ensemble.total, weights.shape[1]))
        out[block.replicates] = weights / weights.sum(axis=1, keepdims=True)
    return out.T
