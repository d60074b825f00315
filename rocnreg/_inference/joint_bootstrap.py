"""The joint bootstrap of several fits.

Paired fits are refitted to the same resamples of their subjects, and subpopulations of one survey
to the same replicates of its units. A fit that is independent of the others is resampled as it
would be alone, or uses its own posterior draws.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import cast

import numpy as np
import pandas as pd

from rocnreg._analysis.analysis import AnyAnalysis
from rocnreg._analysis.chains import Bagged, McmcAnalysis
from rocnreg._analysis.linearisation import design_deviations
from rocnreg._analysis.resampled import Resampled
from rocnreg._analysis.warnings import rare_levels, warn_of_indispensable_rows
from rocnreg._arrays import Flags, Floats, Ints
from rocnreg._data.dataset import Dataset
from rocnreg._data.outcome import consecutive
from rocnreg._errors import InputError, warn
from rocnreg._inference.pairing import PairedSet, are_nested
from rocnreg._intervals.wald import Degrees, min_degrees
from rocnreg._metrics.fitted import NO_COVARIATES, Fitted, Rows, Values
from rocnreg._models.protocols import Model
from rocnreg._random.randomness import NumpyRandomness
from rocnreg._random.streams import Stream
from rocnreg._resampling.bagging import in_order_of, refits_and_shifts
from rocnreg._resampling.blocks import (
    Block,
    Draws,
    DrawSource,
    DrawStatistic,
    KnownBandwidths,
    PendingDraws,
)
from rocnreg._resampling.bootstrap import (
    CaseBootstrap,
    DirichletWeights,
    ResidualBootstrap,
    survey_resampler,
)
from rocnreg._resampling.estimator import RefitsWithResiduals, RefitsWithWeights, all_true, in_block
from rocnreg._resampling.replicate_weights import SuppliedWeights

_Fitted = Fitted[Model]
_Drawn = _Fitted | list[_Fitted]  # some draws of one fit, or of each of several
_Refittable = Resampled[_Fitted]
Statistic = DrawStatistic[_Fitted]  # a function of some draws of a fit


@dataclass(frozen=True, eq=False)
class ComparedFits:
    """Fits that are ready to compare: on one grid of FPFs, each on the rows that are compared."""

    analyses: Sequence[AnyAnalysis]
    names: tuple[str, ...]
    sets: Sequence[PairedSet]
    newdata: pd.DataFrame | None

    @property
    def datasets(self) -> list[Dataset]:
        return [analysis.dataset for analysis in self.analyses]

    @property
    def degrees(self) -> Degrees:
        return min_degrees(*(dataset.degrees for dataset in self.datasets))

    @property
    def pairs(self) -> list[tuple[int, int]]:
        """The positions of every two fits, in the order of a result's table."""
        return list(itertools.combinations(range(len(self.analyses)), 2))

    def set_pairing(self, i: int, j: int) -> PairedSet | None:
        """Return the set in which these two fits share subjects, or None if they share none."""
        return next((paired for paired in self.sets if paired.are_paired(i, j)), None)

    @property
    def samples(self) -> list[list[PairedSet]]:
        """The independent samples. Each is one set, or several that are parts of one survey."""
        samples: list[list[PairedSet]] = []
        for paired in self.sets:
            survey = paired.datasets[0].survey
            for sample in samples:
                other = sample[0].datasets[0].survey
                if survey and other and survey.shares_units(other):
                    sample.append(paired)
                    break
            else:
                samples.append([paired])
        return samples

    def for_joint_draws(self) -> ComparedFits:
        """Return them with an estimator in place of the chains of each fit that shares a sample."""
        analyses = list(self.analyses)
        for sample in self.samples:
            members = [i for paired in sample for i in paired.members]
            for i in members if len(members) > 1 else ():
                if isinstance(chains := analyses[i], McmcAnalysis):
                    analyses[i] = chains.for_joint_draws()
        return replace(self, analyses=analyses)

    @cached_property
    def rows(self) -> list[Rows]:
        """The covariate values at which each fit is compared, in its own designs."""
        if self.newdata is None:
            return [NO_COVARIATES] * len(self.analyses)
        return [analysis.locate(self.newdata)[1] for analysis in self.analyses]


def align_fits(
    analyses: Sequence[AnyAnalysis],
    names: tuple[str, ...],
    sets: Sequence[PairedSet],
    newdata: pd.DataFrame | None,
) -> ComparedFits:
    """Give the fits one grid of FPFs, and refit each to the rows that its set compares."""
    if len({analysis.dataset.orientation.is_two_sided for analysis in analyses}) > 1:
        raise InputError(
            'A fit with direction="both" can only be compared with another such. Its corrected '
            "area runs a little low, which a test would take for a difference."
        )
    aligned, requests = list(analyses), [analysis.request for analysis in analyses]
    if len({len(request.grid) for request in requests}) > 1:  # numerical areas depend on the grid
        finest = max(requests, key=lambda request: len(request.grid)).refined()
        aligned = [replace(analysis, request=finest) for analysis in analyses]
    aligned = list(ComparedFits(aligned, names, sets, newdata).for_joint_draws().analyses)
    for paired in sets:
        _require_one_survey_design(paired)
        for i, dataset in zip(paired.members, paired.datasets, strict=True):
            if dataset is not aligned[i].dataset:
                aligned[i] = cast(_Refittable, aligned[i]).refitted(dataset)
            aligned[i].check_intervals()
    fits = ComparedFits(aligned, names, sets, newdata)
    _warn_of_split_survey(fits)
    return fits


@dataclass(frozen=True, eq=False)
class FitDraws:
    """A statistic of one fit: each value's `estimate` as (row, point), with its `draws` last."""

    estimate: Values
    draws: Values


def with_estimate(analysis: AnyAnalysis, statistic: Statistic, draws: Values) -> FitDraws:
    """Add to a statistic's draws its posterior mean, or its value on the data."""
    if isinstance(analysis, Bagged):
        halves = {name: np.split(drawn, 2, axis=1) for name, drawn in draws.items()}
        own = {name: refits for name, (refits, _) in halves.items()}
        own = analysis.own.read(statistic)[1] if analysis.own else own
        ordered = {n: in_order_of(shifts, own[n]) for n, (_, shifts) in halves.items()}
        return FitDraws({name: own[name].mean(axis=-1) for name in draws}, ordered)
    if analysis.bayesian:
        return FitDraws({name: values.mean(axis=-1) for name, values in draws.items()}, draws)
    on_data = statistic(analysis.point_fit)
    return FitDraws({name: values[0] for name, values in on_data.items()}, draws)


class JointBootstrap:
    """The draws of some compared fits. Every call of `evaluate` sees the same ones.

    `smooth` is False for a statistic that jumps with the data, as a stepped curve does.
    """

    def __init__(
        self, fits: ComparedFits, replicates: int, random: NumpyRandomness, *, smooth: bool = True
    ) -> None:
        self._fits, self._replicates, self._random, self._smooth = fits, replicates, random, smooth
        # By sample: its draws, and the order in which they are taken.
        self._draws: dict[int, tuple[Draws[_Drawn] | PendingDraws[_Drawn], Ints | slice]] = {}

    def evaluate(self, statistics: Sequence[Statistic]) -> list[FitDraws]:
        """Evaluate one statistic of each fit. All must give values of the same names and shapes."""
        found, analyses = {}, self._fits.analyses
        for k, sample in enumerate(self._fits.samples):
            members = [i for paired in sample for i in paired.members]
            draws, order = self._draws.get(k) or self._start(sample)
            of_all = partial(
                _evaluate_each, [_of_draws(analyses[i], statistics[i]) for i in members]
            )
            draws, values = draws.read(of_all)
            self._draws[k] = draws, order
            for place, i in enumerate(members):
                own = {
                    name.partition(" ")[2]: drawn[..., order]
                    for name, drawn in values.items()
                    if name.startswith(f"{place} ")
                }
                found[i] = with_estimate(analyses[i], statistics[i], own)
        return [found[i] for i in range(len(analyses))]

    def _start(
        self, sample: Sequence[PairedSet]
    ) -> tuple[Draws[_Drawn] | PendingDraws[_Drawn], Ints | slice]:
        first = self._fits.analyses[sample[0].members[0]]
        if isinstance(first, McmcAnalysis):
            # Two chains run from one seed move together, so the draws are shuffled.
            return first.draws, self._random.stream().source.permutation(first.draws.total)
        scheme = _joint_scheme(cast(Sequence[_Refittable], self._fits.analyses), sample)
        is_smooth = self._smooth and all(one.method.is_smooth for one in self._fits.analyses)
        if not is_smooth and isinstance(scheme, SuppliedWeights):
            scheme = scheme.enlarged()
        return PendingDraws(scheme, self._replicates, self._random), slice(None)


def _evaluate_each(statistics: Sequence[Statistic], drawn: _Drawn) -> Values:
    """Return each fit's values, with its place before their names."""
    fits = zip(statistics, drawn if isinstance(drawn, list) else [drawn], strict=True)
    each = enumerate(compute(fit) for compute, fit in fits)
    return {f"{k} {name}": value for k, values in each for name, value in values.items()}


def _of_draws(analysis: AnyAnalysis, statistic: Statistic) -> Statistic:
    return partial(_with_shifts, statistic) if isinstance(analysis, Bagged) else statistic


def _with_shifts(statistic: Statistic, fitted: _Fitted) -> Values:
    return {name: refits_and_shifts(value) for name, value in statistic(fitted).items()}


def joint_covariance(fits: ComparedFits, influences: Sequence[Floats]) -> Floats:
    """Return that of all the fits' estimates, from influences as `design_deviations` takes them."""
    places = consecutive([own.shape[1] for own in influences])
    covariance = np.zeros((places[-1].stop, places[-1].stop))
    for sample in fits.samples:
        parts = {
            i: _shared_deviations(paired, i, influences[i])
            for paired in sample
            for i in paired.members
        }
        for i, j in itertools.product(parts, repeat=2):
            covariance[places[i], places[j]] = parts[i].T @ parts[j]
    return covariance


def _shared_deviations(paired: PairedSet, member: int, influences: Floats) -> Floats:
    """Return one fit's, in the units that its set shares."""
    if not paired.subjects:
        return design_deviations(paired.datasets[0], influences)
    dataset = paired.datasets[paired.members.index(member)]
    deviations = design_deviations(dataset, influences)
    if dataset.survey:
        return deviations
    shared, count = np.empty(len(deviations), np.intp), max(map(np.max, paired.subjects)) + 1
    shared[dataset.independent_units] = paired.subjects_of(member)
    return np.array([np.bincount(shared, own, count) for own in deviations.T], float).T


# The resampling scheme of one sample.


def _joint_scheme(
    analyses: Sequence[_Refittable], sample: Sequence[PairedSet]
) -> DrawSource[_Drawn]:
    # The fits of one part have the same rows, and so take the same weights.
    parts = [[analyses[i] for i in paired.members] for paired in sample]
    subjects, first = sample[0].subjects, parts[0][0].dataset
    # Censored fits of the same rows may have different models of the censoring.
    if any(one.subjects or one.datasets[0].outcome.is_censored for one in sample):
        parts = [[analysis] for part in parts for analysis in part]
    if len(parts) > 1:
        return _scheme_for_different_rows(parts, subjects or [first.independent_units] * len(parts))
    return parts[0][0].scheme if len(parts[0]) == 1 else _scheme_for_same_rows(parts[0])


def _scheme_for_same_rows(analyses: Sequence[_Refittable]) -> DrawSource[_Drawn]:
    """Resample the subjects within their groups; or their residuals, if a level is rare."""
    dataset, estimators = analyses[0].dataset, [analysis.estimator for analysis in analyses]
    rare = [(one, rows) for one in analyses if (rows := rare_levels(one.estimator, one.dataset))]
    if dataset.exchangeable and rare:
        # A rare level's few rows would be in every resample, and its coefficient would not vary.
        regressions = [one for one in estimators if isinstance(one, RefitsWithResiduals)]
        if len(regressions) == len(estimators):
            return ResidualBootstrap(_JointRegression(regressions), dataset.sizes)
        if any(one.dataset.orientation.is_box_cox for one in analyses):
            raise InputError(
                "A level with five rows or fewer needs resampled residuals, which a fit with "
                'transform="boxcox" lacks. Merge rare levels, or pass transform="log".'
            )
        for one, rows in rare:
            if isinstance(one.estimator, RefitsWithResiduals):  # any other fit has warned already
                warn_of_indispensable_rows(rows, one.dataset)
    if any(set(one.dataset.strata) != set(dataset.strata) for one in analyses):
        dataset = replace(dataset, strata=())  # to a fit without strata, their sizes are random too
    return analyses[0].subject_resampler(_JointEstimator([estimators]), dataset)


def _scheme_for_different_rows(
    parts: Sequence[Sequence[_Refittable]], subjects: Sequence[Ints]
) -> DrawSource[_Drawn]:
    """Resample a survey's units, or else the subjects, whatever their groups.

    Resampling within each combination of statuses would fix the mix of early and late cases, say,
    which is random.
    """
    estimator = _JointEstimator([[analysis.estimator for analysis in part] for part in parts])
    analyses = [part[0] for part in parts]
    if analyses[0].dataset.survey:
        datasets = [analysis.dataset for analysis in analyses]
        return survey_resampler(estimator, datasets, bayesian=analyses[0].bayesian)
    for one in analyses:
        if one.dataset.exchangeable and isinstance(
            one.estimator, RefitsWithResiduals
        ):  # others have warned
            warn_of_indispensable_rows(rare_levels(one.estimator, one.dataset), one.dataset)
    scheme = DirichletWeights if analyses[0].bayesian else CaseBootstrap
    units, outcomes = np.concatenate(subjects), [one.dataset.outcome for one in analyses]
    return scheme(estimator, outcomes, [int(units.max()) + 1], units)


@dataclass(frozen=True, eq=False)
class _JointEstimator:
    """Several estimators as one. It takes the weights of the first part's groups, and so on."""

    parts: Sequence[Sequence[RefitsWithWeights[_Fitted]]]

    def in_block(self, block: Block, stream: Stream) -> _JointEstimator:
        return _JointEstimator([[in_block(one, block, stream) for one in p] for p in self.parts])

    def with_weights(self, weights: Sequence[Floats]) -> list[_Fitted]:
        return [estimator.with_weights(own) for estimator, own in self._assign(weights)]

    def can_refit(self, weights: Sequence[Floats]) -> Flags:
        return all_true([estimator.can_refit(own) for estimator, own in self._assign(weights)])

    def _assign(
        self, weights: Sequence[Floats]
    ) -> list[tuple[RefitsWithWeights[_Fitted], Sequence[Floats]]]:
        groups = len(weights) // len(self.parts)
        return [
            (estimator, weights[k * groups : (k + 1) * groups])
            for k, part in enumerate(self.parts)
            for estimator in part
        ]


@dataclass(frozen=True, eq=False)
class _JointRegression:
    """Several regressions on the same rows, each of which takes the same subjects' residuals."""

    estimators: Sequence[RefitsWithResiduals[_Fitted]]

    def with_residuals(
        self, indices: Sequence[Ints], known: KnownBandwidths
    ) -> tuple[list[_Fitted], KnownBandwidths]:
        return [estimator.with_residuals(indices, ())[0] for estimator in self.estimators], ()


# Surveys.


def _require_one_survey_design(paired: PairedSet) -> None:
    """Refuse paired fits in which one replicate could not weight a subject alike."""
    first, *others = paired.datasets
    if not others or not any(dataset.survey for dataset in paired.datasets):
        return
    if paired.subjects:
        if not _share_sampling_units(paired):
            raise InputError(
                "Fits that share subjects must have the same weights and survey, or none, with "
                "each subject in one unit. Fit them to one table, choose each one's rows with "
                "surveycontrol(subset=), and name the subjects in cluster= or larger units in psu."
            )
    elif not all(_have_one_design(first, other) for other in others):
        raise InputError(
            "Paired fits must all have the same weights and survey, or none, as they share their "
            "replicates. Refit them alike."
        )


def _have_one_design(first: Dataset, second: Dataset) -> bool:
    """Whether two studies of the same rows have the same units, strata and relative weights."""
    a, b = first.survey, second.survey
    if not (a and b) or (a.strata, a.replication) != (b.strata, b.replication):
        return False
    units_a, units_b = [a.units[first.rows]], [b.units[second.rows]]
    weights_a, weights_b = a.weights[first.rows], b.weights[second.rows]
    return (
        list(a.replicate_names) == list(b.replicate_names)
        and are_nested(units_a, units_b)
        and are_nested(units_b, units_a)
        and np.allclose(weights_a / weights_a.sum(), weights_b / weights_b.sum(), rtol=1e-6, atol=0)
    )


def _share_sampling_units(paired: PairedSet) -> bool:
    """Whether fits that keep their own rows are of one survey, with each subject in one unit."""
    surveys = [dataset.survey for dataset in paired.datasets if dataset.survey]
    if len(surveys) < len(paired.datasets):
        return False
    first = surveys[0]
    if any(survey.replication for survey in surveys):
        return all(map(first.shares_units, surveys))
    units = [one.units[dataset.rows] for one, dataset in zip(surveys, paired.datasets, strict=True)]
    return are_nested(paired.subjects, units) and all(
        first.shares_units(one)
        or (np.array_equal(first.units, one.units) and np.array_equal(first.sizes, one.sizes))
        for one in surveys
    )


def _warn_of_split_survey(fits: ComparedFits) -> None:
    surveys = [sample[0].datasets[0].survey for sample in fits.samples]
    units = [
        survey.labels
        for survey in surveys
        if survey and survey.strata and survey.replicates is None and survey.labels is not None
    ]
    if any(first.isin(second).any() for first, second in itertools.combinations(units, 2)):
        warn(
            "The fits share some of their sampling units, but are compared as independent. If "
            "they are of one survey, fit each to all its rows, with surveycontrol(subset=)."
        )
