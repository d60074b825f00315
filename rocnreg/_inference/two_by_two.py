"""A sample's table of test by disease at each cut-off, and the sampling error of its proportions.

With clusters or weights that error is the design's, by linearisation, and a proportion counts as
one of fewer subjects (Korn and Graubard 1998).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from rocnreg._arrays import Flags, Floats, Ints, as_flags, as_floats
from rocnreg._data.dataset import Dataset
from rocnreg._intervals.small_samples import MANY_EVENTS
from rocnreg._numerics import weighted

# Four totals make up a table. Any sum of its cells is a combination of them.
TP, FP, CASES, CONTROLS = np.eye(4)
FN, TN = CASES - TP, CONTROLS - FP
_CELLS_OF_GROUPS = FP + CONTROLS, TP + CASES  # flags the totals of the healthy, and the diseased


@dataclass(frozen=True, eq=False)
class Proportion:
    """Each field has an entry for each cut-off."""

    share: Floats
    variance: Floats
    size: Floats  # of a simple random sample that is as precise
    has_few: Flags  # whether few rows lie in it, or few outside
    influence: Floats  # its gradient by the four totals, or its deviations by replicate weights


class TwoByTwo:
    """The tables in which so many of the rows, those with the highest markers, are `positive`."""

    def __init__(self, dataset: Dataset, positive: Ints, level: float) -> None:
        self._dataset, self._level = dataset, level
        self._order = np.argsort(-dataset.orientation.to_model_scale(dataset.values), kind="stable")
        self._is_case = self._order >= len(dataset.healthy)
        survey, counts = dataset.survey, np.ones(len(self._order))
        if dataset.counts is not None:
            counts = dataset.counts[self._order]
        self._positive = np.r_[0, counts.cumsum()].searchsorted(positive)
        self._weights = survey.weights[dataset.rows[self._order]] if survey else counts
        self._totals, self.counts = self._tables(self._weights), self._tables(counts)

    @np.errstate(all="ignore")
    def proportion(self, part: Floats, whole: Floats) -> Proportion:
        """Return the share that some cells have of some more."""
        dataset, rows, hits = self._dataset, self.counts @ whole, self.counts @ part
        total = self._totals @ whole
        share = np.where(hits % rows == 0, hits / rows, self._totals @ part / total)
        influence = (part - share[:, None] * whole) / total[:, None]
        if dataset.survey and dataset.survey.replication:
            replicates = (self._replicates @ part / (self._replicates @ whole)).T
            influence = dataset.survey.replication.deviations(share, replicates)
        has_few = as_flags(np.minimum(hits, rows - hits) < MANY_EVENTS)
        if dataset.exchangeable:
            return Proportion(share, share * (1 - share) / rows, rows, has_few, influence)
        is_mixed = hits % rows > 0
        variance = np.where(is_mixed, np.maximum(self._covariance(influence, influence), 0), 0)
        subjects = in_rows = np.zeros(len(rows))
        for group, cells in zip(dataset.groups, _CELLS_OF_GROUPS, strict=True):
            worth = self.counts @ (whole * cells) * group.effective_size_in_tails
            subjects, in_rows = subjects + worth / len(group), in_rows + worth / group.units
        size = np.where(
            variance > 1e-9 * share * (1 - share) / rows, share * (1 - share) / variance, subjects
        )
        size = np.minimum(size, np.where(has_few, in_rows, rows))
        quantile = (1 + self._level) / 2
        gain = stdtrit(np.maximum(size - 1, 1), quantile) / stdtrit(self._degrees(whole), quantile)
        size = size * np.where(is_mixed, np.minimum(gain, 1) ** 2, 1)
        return Proportion(share, variance, size, has_few, influence)

    @np.errstate(all="ignore")
    def ratio(self, of_cases: Floats, of_controls: Floats) -> tuple[Floats, Floats, Floats]:
        """Return a likelihood ratio's two proportions, their effective sizes, and its variance.

        Subjects or units in both groups make the two covary, which the sizes allow for.
        """
        top, bottom = self.proportion(of_cases, CASES), self.proportion(of_controls, CONTROLS)
        ratio = top.share / bottom.share
        together = apart = top.variance + bottom.variance * ratio**2
        if not self._dataset.exchangeable:
            together = apart - 2 * ratio * self._covariance(top.influence, bottom.influence)
        is_known = ~(top.has_few | bottom.has_few) & (together > 1e-3 * apart)
        sizes = np.array([top.size, bottom.size]) * np.where(is_known, apart / together, 1)
        return np.array([top.share, bottom.share]), sizes, together.clip(0) / bottom.share**2

    def _degrees(self, whole: Floats) -> float:
        dataset = self._dataset
        by_group = zip(dataset.groups, _CELLS_OF_GROUPS, strict=True)
        groups = [group for group, cells in by_group if (whole * cells).any()]
        if dataset.survey:
            return dataset.survey.degrees([group.rows for group in groups])
        rows = np.bincount(np.hstack([np.asarray(group.subjects) for group in groups]))
        return max(weighted.effective_size(as_floats(rows)) - 1, 1)

    def _covariance(self, first: Floats, second: Floats) -> Floats:
        if self._dataset.survey and self._dataset.survey.replication:
            return as_floats(np.vecdot(first, second))
        return as_floats(np.einsum("ki,kij,kj->k", first, self._covariances, second))

    def _by_status(self, weights: Floats) -> Floats:
        return np.stack([weights * self._is_case, weights * ~self._is_case], axis=-1)

    def _tables(self, weights: Floats) -> Floats:
        """Return the four totals, as (cut-off, total)."""
        sums = np.vstack([np.zeros(2), self._by_status(weights).cumsum(axis=0)])
        return np.hstack(np.broadcast_arrays(sums[self._positive], sums[-1]))

    @cached_property
    def _replicates(self) -> Floats:
        """The totals under each of a survey's replicate weights."""
        survey, rows = self._dataset.survey, self._dataset.rows[self._order]
        assert survey is not None
        assert survey.replicates is not None
        return np.array([self._tables(weights[rows]) for weights in survey.replicates])

    @cached_property
    def _covariances(self) -> Floats:
        """Those of the totals, as (cut-off, total, total), but for terms that no ratio feels."""
        dataset, survey = self._dataset, self._dataset.survey
        if survey is None:
            assert dataset.subject_codes is not None
            codes = dataset.subject_codes[self._order]
            return self._products(codes, np.ones(codes.max() + 1))
        factors = survey.sizes / np.maximum(survey.sizes - 1, 1)
        units, strata = survey.units[dataset.rows[self._order]], survey.stratum_of_unit
        between = self._products(strata[units], factors / survey.sizes)
        return self._products(units, factors[strata]) - between

    def _products(self, units: Ints, factors: Floats) -> Floats:
        """Sum the products of each unit's totals, times its factor, for all cut-offs in one pass.

        A row that turns positive changes only its own unit's part.
        """
        steps = self._by_status(self._weights)
        whole = np.stack([np.bincount(units, step, len(factors)) for step in steps.T], axis=-1)
        after = pd.DataFrame(steps).groupby(units).cumsum().to_numpy()
        step, middle = np.c_[steps, 0 * steps], np.c_[after - steps / 2, whole[units]]
        changes = np.einsum("n,ni,nj->nij", factors[units], step, middle).cumsum(axis=0)
        changes = np.concatenate([np.zeros((1, 4, 4)), changes])[self._positive]
        start = np.c_[0 * whole, whole]
        return as_floats(start.T * factors @ start + changes + changes.swapaxes(1, 2))
