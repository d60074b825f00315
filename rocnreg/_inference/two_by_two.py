"""A sample's table of test by disease at each cut-off, and the sampling error of its proportions.

With clusters or weights that error is the design's, by linearisation, and a proportion counts as
one of fewer subjects (Korn and Graubard 1998).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from rocnreg._analysis.linearisation import deviations_of
from rocnreg._arrays import Flags, Floats, Ints, as_flags, as_floats
from rocnreg._data.dataset import Dataset
from rocnreg._errors import InputError
from rocnreg._intervals.small_samples import MANY_EVENTS
from rocnreg._numerics import weighted
from rocnreg._parallel.tasks import checkpoint

# Four totals make up a table, and any sum of its cells is a combination of them. Two more count
# those whom a competing event bars from both groups, and the positives among them.
TP, FP, CASES, CONTROLS, _BARRED_POSITIVE, _BARRED = np.eye(6)
FN, TN = CASES - TP, CONTROLS - FP
EVERYONE, POSITIVE = CASES + CONTROLS + _BARRED, TP + FP + _BARRED_POSITIVE
_CELLS_OF_GROUPS = FP + CONTROLS, TP + CASES  # flags the totals of the healthy, and the diseased
_OF_BARRED = _BARRED_POSITIVE + _BARRED
_MOST_CELLS, _CELLS_AT_ONCE = 3 * 10**8, 2**18  # rows times cut-offs, if some rows are censored


@dataclass(frozen=True, eq=False)
class Proportion:
    """Each field has an entry for each cut-off."""

    share: Floats
    variance: Floats
    size: Floats  # of a simple random sample that is as precise
    has_few: Flags  # whether few rows lie in it, or few outside
    influence: Floats  # its gradient by the totals, or its deviations by replicate weights


class TwoByTwo:
    """The tables in which so many of the rows, those with the highest markers, are `positive`."""

    def __init__(self, dataset: Dataset, positive: Ints, level: float) -> None:
        self._dataset, self._level = dataset, level
        self._order = np.argsort(-dataset.orientation.to_model_scale(dataset.values), kind="stable")
        parts = dataset.outcome.parts
        self._part = np.repeat(np.arange(len(parts)), list(map(len, parts)))[self._order]
        counts = (
            np.ones(len(self._order)) if dataset.counts is None else dataset.counts[self._order]
        )
        self._positive = np.r_[0, counts.cumsum()].searchsorted(positive)
        self._weights = dataset.population_weights[self._order]
        self._totals, self.counts = self._tables(self._weights), self._tables(counts)

    @np.errstate(all="ignore")
    def proportion(self, part: Floats, whole: Floats) -> Proportion:
        """Return the share that some cells have of some more."""
        dataset, rows, hits = self._dataset, self.counts @ whole, self.counts @ part
        total = self._totals @ whole
        share = np.where(hits % rows == 0, hits / rows, self._totals @ part / total)
        influence = (part - share[:, None] * whole) / total[:, None]
        if self._is_replicated and dataset.survey and dataset.survey.replication:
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
        subjects, in_rows = (n + self.counts @ (whole * _OF_BARRED) for n in (subjects, in_rows))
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
        if dataset.cluster is None:
            return np.inf
        rows = np.bincount(np.hstack([np.asarray(group.subjects) for group in groups]))
        return max(weighted.effective_size(as_floats(rows)) - 1, 1)

    def _covariance(self, first: Floats, second: Floats) -> Floats:
        if self._is_replicated:
            return as_floats(np.vecdot(first, second))
        return as_floats(np.einsum("ki,kij,kj->k", first, self._covariances, second))

    @property
    def _is_replicated(self) -> bool:
        """Whether variances come from the tables under a survey's replicate weights."""
        dataset = self._dataset
        return (
            bool(dataset.survey and dataset.survey.replication) and not dataset.outcome.is_censored
        )

    def _by_status(self, weights: Floats, parts: Sequence[int] = (1, 0)) -> Floats:
        return np.stack([weights * (self._part == part) for part in parts], axis=-1)

    def _tables(self, weights: Floats) -> Floats:
        """Return the totals, as (cut-off, total)."""
        sums = np.vstack([np.zeros(3), self._by_status(weights, (1, 0, 2)).cumsum(axis=0)])
        return np.hstack(np.broadcast_arrays(sums[self._positive], sums[-1]))[:, [0, 1, 3, 4, 2, 5]]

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
        if dataset.outcome.is_censored:
            return self._by_influences()
        if survey is None:
            assert dataset.subject_codes is not None
            codes = dataset.subject_codes[self._order]
            return self._products(codes, np.ones(codes.max() + 1))
        factors = survey.sizes / np.maximum(survey.sizes - 1, 1)
        units, strata = survey.units[dataset.rows[self._order]], survey.stratum_of_unit
        between = self._products(strata[units], factors / survey.sizes)
        return self._products(units, factors[strata]) - between

    def _by_influences(self) -> Floats:
        """Each cut-off takes a pass over the rows, as all of them have a say in the weights."""
        size, count = len(self._order), len(self._positive)
        if size * count > _MOST_CELLS:
            raise InputError(
                f"With censoring, {size:,} rows can be counted at up to {_MOST_CELLS // size:,} "
                f"cut-offs, not {count:,}. Name fewer in thresholds."
            )
        places = np.argsort(self._order)
        wholes = self._by_status(self._weights, (1, 0, 2))[places].T
        found = np.zeros((count, 6, 6))
        kinds, step = 2 + self._dataset.outcome.has_barred, max(_CELLS_AT_ONCE // size, 1)
        of_wholes = deviations_of(self._dataset, wholes[:kinds].T).T
        totals = np.array([[0, 1, 4], [2, 3, 5]])[:, :kinds].ravel()
        for start in range(0, count, step):
            checkpoint()
            some = slice(start, start + step)
            parts = wholes[:kinds] * (places < self._positive[some, None, None])
            own = deviations_of(self._dataset, parts.reshape(-1, size).T).T
            own = own.reshape(len(parts), kinds, -1)
            both = np.concatenate([own, np.broadcast_to(of_wholes, own.shape)], axis=1)
            found[some, totals[:, None], totals] = both @ both.swapaxes(1, 2)
        return found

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
        products = start.T * factors @ start + changes + changes.swapaxes(1, 2)
        return as_floats(np.pad(products, [(0, 0), (0, 2), (0, 2)]))
