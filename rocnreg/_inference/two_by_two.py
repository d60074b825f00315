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
    gradient: Floats  # by the four totals


class TwoByTwo:
    """The tables in which so many of the rows, those with the highest markers, are `positive`."""

    def __init__(self, dataset: Dataset, positive: Ints, level: float) -> None:
        self._dataset, self._positive, self._level = dataset, positive, level
        self._order = np.argsort(-dataset.orientation.to_model_scale(dataset.values), kind="stable")
        self._is_case = self._order >= len(dataset.healthy)
        survey, ones = dataset.survey, np.ones(len(self._order))
        self._weights = survey.weights[dataset.rows[self._order]] if survey else ones
        self._scale = self._weights.mean()
        self._totals, self._counts = self._tables(self._weights / self._scale), self._tables(ones)

    @np.errstate(all="ignore")
    def proportion(self, part: Floats, whole: Floats) -> Proportion:
        """Return the share that some cells have of some more."""
        dataset, rows, hits = self._dataset, self._counts @ whole, self._counts @ part
        total = self._totals @ whole
        share = np.where(hits % rows == 0, hits / rows, self._totals @ part / total)
        gradient = (part - share[:, None] * whole) / total[:, None]
        has_few = as_flags(np.minimum(hits, rows - hits) < MANY_EVENTS)
        if dataset.exchangeable:
            return Proportion(share, share * (1 - share) / rows, rows, has_few, gradient)
        is_mixed = hits % rows > 0
        variance = np.where(is_mixed, np.maximum(self._quadratic(gradient, gradient), 0), 0)
        subjects = in_rows = np.zeros(len(rows))
        for group, cells in zip(dataset.groups, _CELLS_OF_GROUPS, strict=True):
            worth = self._counts @ (whole * cells) * group.effective_size_in_tails
            subjects, in_rows = subjects + worth / len(group), in_rows + worth / group.units
        size = np.where(variance > 1e-14, share * (1 - share) / variance, subjects)
        size = np.minimum(size, np.where(has_few, in_rows, rows))
        quantile = (1 + self._level) / 2
        gain = stdtrit(np.maximum(size - 1, 1), quantile) / stdtrit(self._degrees(whole), quantile)
        size = size * np.where(is_mixed, np.minimum(gain, 1) ** 2, 1)
        return Proportion(share, variance, size, has_few, gradient)

    def covariance(self, first: Proportion, second: Proportion) -> Floats:
        """Return that of a proportion of the diseased and one of the healthy."""
        if self._dataset.exchangeable:
            return np.zeros(len(self._positive))
        return self._quadratic(first.gradient, second.gradient)

    def _degrees(self, whole: Floats) -> int:
        dataset = self._dataset
        by_group = zip(dataset.groups, _CELLS_OF_GROUPS, strict=True)
        groups = [group for group, cells in by_group if (whole * cells).any()]
        if dataset.survey:
            return dataset.survey.degrees([group.rows for group in groups])
        return max(len(np.unique(np.hstack([np.asarray(g.subjects) for g in groups]))) - 1, 1)

    def _quadratic(self, first: Floats, second: Floats) -> Floats:
        return as_floats(np.einsum("ki,kij,kj->k", first, self._covariances, second))

    def _by_status(self, weights: Floats) -> Floats:
        return np.stack([weights * self._is_case, weights * ~self._is_case], axis=-1)

    def _tables(self, weights: Floats) -> Floats:
        """Return the four totals, as (cut-off, total)."""
        sums = np.vstack([np.zeros(2), self._by_status(weights).cumsum(axis=0)])
        return np.hstack(np.broadcast_arrays(sums[self._positive], sums[-1]))

    @cached_property
    def _covariances(self) -> Floats:
        """Those of the totals, as (cut-off, total, total), but for terms that no ratio feels."""
        dataset, survey = self._dataset, self._dataset.survey
        if survey is None:
            assert dataset.subject_codes is not None
            codes = dataset.subject_codes[self._order]
            return self._products(codes, np.ones(codes.max() + 1))
        rows = dataset.rows[self._order]
        if survey.replication and survey.replicates is not None:
            tables = np.dstack([self._tables(w[rows] / self._scale) for w in survey.replicates])
            deviations = survey.replication.deviations(self._totals, tables)
            return as_floats(deviations @ deviations.swapaxes(1, 2))
        factors = survey.sizes / np.maximum(survey.sizes - 1, 1)
        units, strata = survey.units[rows], survey.stratum_of_unit
        between = self._products(strata[units], factors / survey.sizes)
        return self._products(units, factors[strata]) - between

    def _products(self, units: Ints, factors: Floats) -> Floats:
        """Sum the products of each unit's totals, times its factor, for all cut-offs in one pass.

        A row that turns positive changes only its own unit's part.
        """
        steps = self._by_status(self._weights / self._scale)
        whole = np.stack([np.bincount(units, step, len(factors)) for step in steps.T], axis=-1)
        after = pd.DataFrame(steps).groupby(units).cumsum().to_numpy()
        step, middle = np.c_[steps, 0 * steps], np.c_[after - steps / 2, whole[units]]
        changes = np.einsum("n,ni,nj->nij", factors[units], step, middle).cumsum(axis=0)
        changes = np.concatenate([np.zeros((1, 4, 4)), changes])[self._positive]
        start = np.c_[0 * whole, whole]
        return as_floats(start.T * factors @ start + changes + changes.swapaxes(1, 2))
