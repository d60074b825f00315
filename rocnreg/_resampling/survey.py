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
    parts = [(one.survey, one.rows) for one in studies if one.survey]
    survey, outcomes = parts[0][0], [one.outcome for one in studies]
    weights = np.hstack([one.row_weights for one in studies if one.row_weights is not None])
    if survey.replication:
        supplied = [own.replicates[:, rows] for own, rows in parts if own.replicates is not None]
        names, replication = survey.replicate_names, survey.replication
        return Supplied(estimator, outcomes, weights, np.hstack(supplied), names, replication)
    units = np.concatenate([own.units[rows] for own, rows in parts])
    return RaoWu(estimator, outcomes, survey.sizes.tolist(), units, weights)


@dataclass(frozen=True, eq=False)
class RaoWu(Cases[T]):
    """Draw m - 1 of a stratum's m units, and scale by m / (m - 1) (Rao and Wu 1988)."""

    weights: Floats  # of each row

    @property
    def cost(self) -> int:
        return max(len(self.weights), sum(self.strata))

    def _counts(self, stream: Stream, count: int) -> Floats:
        counts, sizes = np.zeros((count, sum(self.strata))), np.array(self.strata)
        for start, drawn in zip(
            sizes.cumsum() - sizes, stream.indices(self.strata, count), strict=True
        ):
            tally(np.ascontiguousarray(drawn[:, 1:], np.int64), start, counts)
        counts *= np.repeat(sizes / np.maximum(sizes - 1, 1), sizes)
        return counts

    def _by_row(self, of_units: Floats) -> Floats:
        return super()._by_row(of_units) * self.weights
