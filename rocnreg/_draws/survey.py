"""A survey's replicates: its units resampled within their strata, or the weights it came with."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic

import numpy as np

from rocnreg._draws.blocks import Block, Known, Source, T
from rocnreg._draws.bootstrap import Cases, tally
from rocnreg._draws.refits import ByWeights
from rocnreg._errors import InputError, listing
from rocnreg._inputs.study import Study
from rocnreg._numerics.arrays import Floats
from rocnreg._random.streams import Stream


def of_survey(estimator: ByWeights[T], studies: Sequence[Study]) -> Source[T]:
    """The estimator takes the groups of each study in turn. They share their units."""
    parts = [(one.survey, group) for one in studies if one.survey for group in one.groups]
    survey, rows = parts[0][0], sum(len(group) for _, group in parts)
    if survey.replicates is not None:
        supplied = [survey.replicates[:, group.rows] for _, group in parts]
        return Supplied(estimator, supplied, survey.replicate_names, rows)
    units = [own.units[group.rows] for own, group in parts]
    weights = [weights for one in studies for weights in one.weights]
    return RaoWu(estimator, survey.sizes.tolist(), units, max(rows, survey.sizes.sum()), weights)


@dataclass(frozen=True, eq=False)
class RaoWu(Cases[T]):
    """Draw m - 1 of a stratum's m units, and scale by m / (m - 1) (Rao and Wu 1988)."""

    weights: Sequence[Floats]  # that each group's rows carry

    def _counts(self, stream: Stream, count: int) -> Floats:
        counts, sizes = np.zeros((count, sum(self.strata))), np.array(self.strata)
        for start, drawn in zip(
            sizes.cumsum() - sizes, stream.indices(self.strata, count), strict=True
        ):
            tally(np.ascontiguousarray(drawn[:, 1:], np.int64), start, counts)
        counts *= np.repeat(sizes / np.maximum(sizes - 1, 1), sizes)
        return counts

    def _by_row(self, drawn: Floats) -> list[Floats]:
        return [own * w for own, w in zip(super()._by_row(drawn), self.weights, strict=True)]


@dataclass(frozen=True, eq=False)
class Supplied(Generic[T]):
    estimator: ByWeights[T]
    weights: Sequence[Floats]  # of each group, as (replicate, row)
    names: Sequence[str]
    cost: int

    def draw(self, stream: Stream, count: int) -> None:
        """They take no random numbers."""

    def realise(self, block: Block, stream: Stream) -> tuple[T, Known]:
        chosen = np.array(block.replicates)
        weights = [own[chosen] for own in self.weights]
        if len(unfit := chosen[~self.estimator.can_refit(weights)]):
            raise InputError(
                "The fit cannot be repeated with the replicate weights "
                f"{listing(self.names[k] for k in unfit)}, which leave a group or a factor level "
                "too few rows. Merge rare levels, widen the subset, or leave those columns out."
            )
        return self.estimator.with_weights(weights), ()
