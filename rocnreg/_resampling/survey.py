"""A survey's replicates: its units resampled within their strata, or the weights it came with."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rocnreg._data.study import Study
from rocnreg._numerics.arrays import Floats
from rocnreg._random.streams import Stream
from rocnreg._resampling.blocks import Source, T
from rocnreg._resampling.bootstrap import Cases, tally
from rocnreg._resampling.refits import ByWeights
from rocnreg._resampling.replicate_weights import Supplied


def of_survey(estimator: ByWeights[T], studies: Sequence[Study]) -> Source[T]:
    """The estimator takes the groups of each study in turn. They share their units."""
    parts = [(one.survey, group) for one in studies if one.survey for group in one.groups]
    survey, rows = parts[0][0], sum(len(group) for _, group in parts)
    weights = [weights for one in studies for weights in one.weights]
    if survey.replication:
        supplied = [own.replicates[:, g.rows] for own, g in parts if own.replicates is not None]
        return Supplied(estimator, weights, supplied, survey.replicate_names, survey.replication)
    units = [own.units[group.rows] for own, group in parts]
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
