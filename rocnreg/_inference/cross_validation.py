"""The cross-validated area of a panel's score, and its standard error.

Scores of different folds are not comparable, so subjects are compared only within their fold.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import ndtri

from rocnreg._analysis.analysis import AnyAnalysis, Curves
from rocnreg._analysis.linearisation import (
    area_interval,
    case_flags,
    degrees_of,
    design_covariance,
    row_weights,
)
from rocnreg._arrays import Flags, Floats, Ints
from rocnreg._data.dataset import Dataset
from rocnreg._errors import InputError
from rocnreg._inference.panel import Learner
from rocnreg._intervals import wald
from rocnreg._intervals.interval import Interval, Intervals
from rocnreg._metrics.concordance import Ranking
from rocnreg._metrics.placements import Subjects
from rocnreg._models.linear import LeastSquares
from rocnreg._models.ordinal import OrdinalRegression
from rocnreg._parallel.scheduler import current_scheduler
from rocnreg._random.streams import NumpyStream

FPFS = np.linspace(0, 1, 101)
_FOLDS, _REPEATS = 10, 10
_IN_FOLD = 2  # the fewest subjects of a group, from whom a variance can be told
_ENOUGH_TESTED = 2000  # subjects of the smaller group, after whom another split changes little


@dataclass(frozen=True, eq=False)
class Splits:
    """The fold of each row, as (repeat, row). A cluster or a survey's unit lies in one fold."""

    folds: Ints
    count: int
    units: Ints

    @classmethod
    def draw(
        cls, dataset: Dataset, folds: int | None, repeats: int | None, stream: NumpyStream
    ) -> Splits:
        survey = dataset.survey
        has_units = bool(dataset.cluster or (survey and survey.psu))
        named = survey.units[dataset.rows] if survey and survey.psu else dataset.independent_units
        units = np.unique(named, return_inverse=True)[1]
        has_healthy, has_diseased = (
            np.bincount(units[one.members], minlength=units.max() + 1) > 0
            for one in dataset.outcome.classes
        )
        fewest = int(min(has_healthy.sum(), has_diseased.sum()))
        count = folds or max(min(_FOLDS, fewest // _IN_FOLD), 2)
        if fewest < _IN_FOLD * count:
            what = "clusters or sampling units" if has_units else "subjects"
            raise InputError(
                f"{count} folds need {_IN_FOLD * count} {what} in each group, and one has {fewest}."
            )
        # Dealt out in this order, the units of either group reach every fold in turn.
        kinds, dealt = np.where(has_healthy | has_diseased, has_diseased - 1 * has_healthy, 2), []
        for _ in range(repeats or min(_REPEATS, -(-_ENOUGH_TESTED // fewest))):
            order = np.lexsort([stream.source.random(len(kinds)), kinds])
            dealt.append((np.argsort(order) % count)[units])
        return cls(np.array(dealt), count, units)


@dataclass(frozen=True, eq=False)
class CrossValidated:
    """Arrays have an entry for each learner first."""

    areas: Floats
    covariance: Floats  # from the tested subjects alone
    scores: Floats  # each row's mean score by the models that did not see it
    curves: Floats  # the folds' mean TPF at `FPFS`


@dataclass(frozen=True, eq=False)
class _Folds:
    """The work of each fold. Given `covariates`, scores are judged by their placement values."""

    learners: Sequence[Learner]
    splits: Splits
    is_case: Flags
    weights: Floats
    covariates: Floats | None

    def __call__(self, task: tuple[int, int]) -> list[tuple[float, Floats, Floats, Floats]]:
        is_tested = self.splits.folds[task[0]] == task[1]
        return [self._judge(learner, is_tested) for learner in self.learners]

    def _judge(self, learner: Learner, is_tested: Flags) -> tuple[float, Floats, Floats, Floats]:
        scorer, is_case = learner.fit(~is_tested), self.is_case[is_tested]
        low = high = scores = scorer(learner.markers[is_tested])
        if (x := self.covariates) is not None:
            rows = ~(is_tested | self.is_case) & (self.weights > 0)
            healthy = OrdinalRegression(x[rows], scorer(learner.markers[rows]), self.weights[rows])
            least, most = Subjects(x[is_tested], scores).placement_bounds(healthy.estimate())
            low, high = -most[0], -least[0]
        ranking, weights = Ranking(low, high), self.weights[is_tested]
        area, influences = ranking.concordance(is_case, weights)
        units, classes = self.splits.units[is_tested], (is_case, ~is_case & (weights > 0))
        counts = np.where(is_case, *(len(np.unique(units[own])) for own in classes))
        # Centring on the fold's own mean leaves a share of the variance, and less of a mean over
        # several splits.
        left, repeats = (counts - 1) / counts, len(self.splits.folds)
        influences = influences / np.sqrt(left**2 + left * (1 - left) / repeats)
        heights = ranking.polygon(is_case, weights).height(FPFS).ravel()
        return area, heights, np.array([scores, influences]), -(low + high) / 2


def cross_validate(
    dataset: Dataset, learners: Sequence[Learner], splits: Splits, covariates: Floats | None
) -> CrossValidated:
    """The covariance is by the influence function (LeDell, Petersen and van der Laan 2015)."""
    is_case, weights, repeats = case_flags(dataset), row_weights(dataset), len(splits.folds)
    tasks = [(repeat, fold) for repeat in range(repeats) for fold in range(splits.count)]
    job = _Folds(learners, splits, is_case, weights, covariates)
    done = current_scheduler().map(job, tasks, "Folds")
    by_row = np.zeros((3, len(learners), len(is_case)))
    for (repeat, fold), results in zip(tasks, done, strict=True):
        for k, (_, _, values, placed) in enumerate(results):
            by_row[:, k, splits.folds[repeat] == fold] += np.vstack([values, placed]) / repeats
    scores, influences, placements = by_row[0], by_row[1] / splits.count, by_row[2]
    if covariates is not None:
        adjusting = partial(_influence_of_adjusting, covariates, is_case, weights)
        influences += list(map(adjusting, placements))
    areas = np.mean([[one[0] for one in fold] for fold in done], axis=0)
    curves = np.mean([[one[1] for one in fold] for fold in done], axis=0)
    return CrossValidated(areas, design_covariance(dataset, influences.T), scores, curves)


def _influence_of_adjusting(x: Floats, is_case: Flags, weights: Floats, placed: Floats) -> Floats:
    """A healthy row moves the covariates' slopes, which matter if the diseased differ in those."""
    probits, shares = ndtri((1 - placed).clip(1e-6, 1 - 1e-6)), weights / weights[is_case].sum()
    rows = ~is_case & (weights > 0)
    healthy = LeastSquares(x[rows], probits[rows], weights=weights[rows])
    gaps = x[is_case] - np.average(x[rows], 0, weights[rows])
    densities = np.exp(-(probits[is_case] ** 2) / 2) / np.sqrt(2 * np.pi)
    influences = np.zeros(len(x))
    influences[rows] = healthy.influences() @ -(shares[is_case] * densities @ gaps)
    return influences


def area_intervals(
    found: CrossValidated, fitted: Sequence[Curves[AnyAnalysis]], widths: Ints
) -> Intervals:
    """`fitted` has each learner's curve in its own rows, and `widths` its count of markers."""
    dataset, level = fitted[0].analysis.dataset, fitted[0].level
    apparent = np.array([curves.auc.item() for curves in fitted])
    optimism, variances = apparent - found.areas, found.covariance.diagonal()
    # Folds can put a weak score well below chance, which it is not. So a limit starts no lower.
    floored, areas = np.maximum(found.areas, 0.5), []
    for k, (area, width) in enumerate(zip(found.areas, widths, strict=True)):
        se = _standard_error(variances[k], area - 0.5, optimism[k], width)
        own, raised = (area_interval(dataset, one, se, level) for one in (area, floored[k]))
        areas.append(replace(own, values=np.concatenate([own.values[:2], raised.values[2:]])))
    intervals = {"AUC": areas[0], "apparent": Interval(apparent[:1, None, None])}
    if len(areas) == 1:
        return intervals
    less = np.array([1.0, -1.0])
    gain, variance = less @ found.areas, max(less @ found.covariance @ less, 0)
    se = _standard_error(variance, gain, less @ optimism, less @ widths)
    centres = np.array([found.areas[0] - floored[1], max(floored[0] - found.areas[1], 0)])
    limits = centres + wald.student(0.0, se, level, degrees_of(dataset) or min(dataset.totals) - 1)
    values, method = np.r_[gain, limits.clip(-1, 1)][:, None, None], np.array("student", object)
    return intervals | {"base_AUC": areas[1], "gain": Interval(values, np.array([[se]]), method)}


def _standard_error(variance: float, signal: float, optimism: float, markers: float) -> float:
    """Add to the tested subjects' variance the covariance of the folds, which train one another.

    That is the variance again for useless markers, and falls with the signal. To second order it is
    also the squared optimism over the directions in which the score can turn, which suits a
    flexible model better. The greater of the two is taken.
    """
    if not variance:
        return 0.0
    by_signal = markers / (markers + max(signal, 0) ** 2 / variance)
    by_optimism = optimism**2 / max(markers - 1, 1) / variance
    return math.sqrt(variance * (1 + min(max(by_signal, by_optimism), 1)))
