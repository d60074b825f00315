"""Tests of whether covariates change a ROC curve.

A ROC regression gets a Wald test of each term. A fit with a regression in each group gets the test
of Rodriguez-Alvarez, Roca-Pardinas and Cadarso-Suarez (2011), that all its covariate-specific
curves equal the adjusted one. Mixtures and surfaces get the same distance, with their own draws.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np

from rocnreg._analysis.analysis import AnyAnalysis, chunks, max_rows_held
from rocnreg._analysis.bands import require_draws
from rocnreg._analysis.chains import McmcAnalysis
from rocnreg._analysis.designs import rows_at
from rocnreg._analysis.resampled import Frequentist
from rocnreg._analysis.roc_glm import GlmAnalysis
from rocnreg._analysis.sample_sizes import coefficient_degrees
from rocnreg._analysis.warnings import require_unbroken_ties, tie_index
from rocnreg._arrays import Flags, Floats, Ints, as_floats, draws_last, require_memory
from rocnreg._data import cells
from rocnreg._data.dataset import Dataset
from rocnreg._errors import InputError, listing
from rocnreg._intervals import percentile, wald
from rocnreg._intervals.differences import wald_test
from rocnreg._intervals.small_samples import MANY_DEGREES
from rocnreg._metrics import accuracy, polygons, roc_glm
from rocnreg._metrics.accuracy import Accuracy
from rocnreg._metrics.fitted import NO_COVARIATES, Fitted, FittedClasses, Rows, Values
from rocnreg._metrics.placements import FittedAdjusted, Subjects
from rocnreg._metrics.summaries import Request
from rocnreg._models.distributions import ROUNDING, Normal, Sample, Shifted
from rocnreg._models.kernel_regression import KernelModel, KernelRegression
from rocnreg._models.linear import LeastSquares, LinearModel
from rocnreg._models.ordinal import OrdinalModel, OrdinalRegression
from rocnreg._models.protocols import Distribution, Model
from rocnreg._parallel.tasks import checkpoint
from rocnreg._random.randomness import NumpyRandomness, Randomness
from rocnreg._resampling.blocks import DrawSource, KnownBandwidths, PendingDraws
from rocnreg._resampling.bootstrap import ResidualBootstrap
from rocnreg._resampling.estimator import all_true
from rocnreg._resampling.replicate_weights import SuppliedWeights

WALD = "Wald"
_REPLICATES_PER_COEFFICIENT = 5  # with fewer, a covariance is mostly noise
_FPFS = np.arange(1, 100) / 100
_FEW_TIES = 0.1  # on the scale of `tie_index`
_MOST_ROWS = 40  # at which a mixture or a surface is evaluated
_ROWS_AT_ONCE = 16  # so that their curves stay in the processor's cache

_LocationScale = LeastSquares | KernelRegression
_Model = LinearModel | KernelModel | OrdinalModel


class TermTest(NamedTuple):
    term: str
    statistic: float
    df: float
    p_value: float


@dataclass(frozen=True)
class CovariateTests:
    tests: list[TermTest]
    method: str
    replicates: int
    normal_errors: bool = False  # whether ties made the test use binormal curves


def run_covariate_tests(
    analysis: AnyAnalysis, replicates: int, random: Randomness
) -> CovariateTests:
    if not analysis.dataset.covariates and not isinstance(analysis, GlmAnalysis):
        raise InputError("This fit has no covariate to test. Give its formulas some.")
    replicates = analysis.dataset.replicates(replicates)
    require_memory((replicates, analysis.designs[-1].matrix.shape[1]), "The draws", "B")
    streams = random.numpy()  # R has no draws to follow
    if isinstance(analysis, GlmAnalysis):
        found = _wald_tests(analysis, replicates, streams)
    elif isinstance(analysis, Frequentist) and not analysis.dataset.order:
        found = _equality_test(analysis, replicates, streams)
    else:
        found = _constancy_test(analysis, replicates, streams)
    if (survey := analysis.dataset.survey) and survey.replication and not analysis.bayesian:
        return replace(found, replicates=len(survey.replicate_names))
    return found


# The terms of a ROC regression.


def _wald_tests(analysis: GlmAnalysis, replicates: int, random: NumpyRandomness) -> CovariateTests:
    """A term has NaN if all its columns were dropped, or if it has no finite estimate."""
    curve, terms = analysis.estimate.curve, np.array(analysis.design.terms)
    columns_of = {str(t): (terms == t) & curve.regression.kept for t in dict.fromkeys(terms) if t}
    if not columns_of:
        raise InputError(
            'This fit\'s curve has no covariate to test. Give it some, as in formula_roc="~ age".'
        )
    widest = max(int(columns.sum()) for columns in columns_of.values())
    if replicates < (least := _REPLICATES_PER_COEFFICIENT * widest):
        raise InputError(f"B must be at least {least} to test these terms, and 1000 is better.")
    degrees = analysis.dataset.degrees
    if degrees is not None and degrees < widest:
        raise InputError(
            f"The survey's {degrees} degrees of freedom cannot test a term of {widest} "
            "coefficients. Use fewer knots or levels."
        )
    require_unbroken_ties(analysis)
    analysis.check_intervals()
    analysis.warn_if_separated()
    coefficients = partial(roc_glm.curve_coefficients, rows=NO_COVARIATES)
    drawn = PendingDraws(analysis.scheme, replicates, random).read(coefficients)[1]
    analysis.warn_of_separated_replicates(float(drawn["separated"].mean()))
    tests, unbounded = [], analysis.unbounded()
    of_subjects = coefficient_degrees(analysis.dataset, analysis.designs)
    for term, columns in columns_of.items():
        statistic = p_value = math.nan
        if columns.any() and not unbounded[columns].any():
            estimate, draws = curve.coefficients[0, columns], drawn["coefficients"][0, columns]
            fewest = of_subjects[columns].min()  # such as those of a rare level
            is_few = fewest < min(degrees or MANY_DEGREES, MANY_DEGREES)
            statistic, p_value = wald_test(
                estimate, draws, fewest + columns.sum() - 1 if is_few else degrees
            )
        tests.append(TermTest(term, statistic, int(columns.sum()), p_value))
    return CovariateTests(tests, WALD, replicates)


# A mixture's curves, or a surface's volume and pairwise areas, against their means.


def _constancy_test(
    analysis: AnyAnalysis, replicates: int, random: NumpyRandomness
) -> CovariateTests:
    """Refer the estimates' mean distance from their mean to that of the draws, each centred."""
    rows, shares = _distinct_rows(_rows_of_subjects(analysis), analysis.dataset.groups[1].weights)
    picked = shares.cumsum().searchsorted((np.arange(_MOST_ROWS) + 0.5) / _MOST_ROWS)
    places, counts = np.unique(picked, return_counts=True)
    rows, shares = (rows[places], counts / _MOST_ROWS) if len(rows) > _MOST_ROWS else (rows, shares)
    measure = partial(_deviations, analysis.accuracy, shares, rows)
    if isinstance(analysis, McmcAnalysis):
        method, drawn = "posterior", analysis.few_draws(replicates).read(measure)[1][""]
        estimate = drawn.mean(axis=-1, keepdims=True)
    else:
        draws = require_draws(analysis.with_replicates(replicates, random), "A test")
        method, drawn = "centred bootstrap", draws.read(measure)[1][""]
        estimate = draws_last(measure(analysis.point_fit)[""])
    statistic, centred = (shares @ np.abs(v).mean(axis=1) for v in (estimate, drawn - estimate))
    degrees = analysis.dataset.degrees
    if analysis.resamples_rows and degrees is None:  # Resamples of few subjects vary too little.
        centred = centred * np.median(analysis.sample_sizes(0.95, rows).widening)
    p_value = wald.p_value(percentile.resampling_p_value(statistic, centred[None]), degrees)
    test = TermTest("all", statistic.item(), math.nan, p_value.item())
    return CovariateTests([test], method, drawn.shape[-1])


def _deviations(
    accuracy: Accuracy[Any], shares: Floats, rows: Rows, fitted: Fitted[Model]
) -> Values:
    found = accuracy(Request(_FPFS[4::5], needs_areas=False), fitted, rows)
    values = (
        found["ROC"] if "ROC" in found else np.dstack([found["VUS"], found["pairwise"][..., :3]])
    )
    return {"": values - np.einsum("r,drp->dp", shares, values)[:, None]}


# The covariate-specific curves against the adjusted one.


def _equality_test(
    analysis: Frequentist[Fitted[Model]],
    replicates: int,
    random: NumpyRandomness,
) -> CovariateTests:
    """The statistic is the mean distance of the curves, over the diseased's covariates."""
    dataset = analysis.dataset
    analysis.check_intervals()
    estimator, has_residuals = _build_estimator(analysis), not analysis.estimate.healthy.is_ordinal
    # Empirical errors break many ties at random, which a bootstrap cannot mimic. Binormal curves
    # of the same means and variances are not affected.
    normal = has_residuals and tie_index(dataset) > _FEW_TIES
    distance = _Distance(*_distinct_rows(estimator.rows, dataset.diseased.weights), normal)
    estimate = estimator.estimate()
    scheme: DrawSource[_Curves]
    if has_residuals and dataset.exchangeable:
        method, centre = "null bootstrap", None
        scheme = ResidualBootstrap(_build_null_model(estimator, dataset), dataset.sizes)
    else:
        method, centre = "centred bootstrap", estimate
        scheme = analysis.subject_resampler(estimator, dataset)
    if isinstance(scheme, SuppliedWeights):
        draws = PendingDraws(scheme.enlarged(), replicates, random)
        method, drawn = "multiplier", distance.from_normal_draws(draws)
    else:
        draws = PendingDraws(scheme, replicates, random)
        drawn = draws.read(partial(distance.mean, centre=centre))[1]["distance"][0]
    statistic = distance.mean(estimate)["distance"].ravel()
    p_value = wald.p_value(percentile.resampling_p_value(statistic, drawn), dataset.degrees)
    test = TermTest("all", statistic.item(), math.nan, p_value.item())
    return CovariateTests([test], method, replicates, normal)


@dataclass(frozen=True, eq=False)
class _Curves:
    """Some draws of the covariate-specific curves, and of the adjusted curve."""

    specific: FittedClasses[_Model]
    adjusted: FittedAdjusted[_Model]

    def differences(self, rows: Rows, normal: bool) -> Iterator[Floats]:
        """Yield the specific curves minus the adjusted one, for a few rows at a time."""
        if isinstance(self.adjusted.healthy, OrdinalModel):
            adjusted = polygons.adjusted_sensitivity_at(self.adjusted, _FPFS)
            for part in chunks(rows, _ROWS_AT_ONCE):
                healthy, diseased = self.specific.at(part)
                yield polygons.sensitivity_at(healthy, diseased, _FPFS) - adjusted
            return
        standardised = self.adjusted.healthy.errors, self.adjusted.scores()
        errors, scores = map(_as_normal, standardised) if normal else standardised
        adjusted, groups = accuracy.roc_curve(errors, scores, _FPFS), self.specific.at(rows)
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            some = slice(start, start + _ROWS_AT_ONCE)
            healthy, diseased = (_at_rows(group, some, normal) for group in groups)
            yield accuracy.roc_curve(healthy, diseased, _FPFS) - adjusted


def _at_rows(group: Distribution, rows: slice, normal: bool) -> Normal | Shifted:
    assert isinstance(group, Shifted)
    mean, sd = group.mean[:, rows], np.broadcast_to(group.sd, group.mean.shape)[:, rows]
    if not normal:
        return Shifted(mean, sd, group.errors)
    errors = _as_normal(group.errors)
    return Normal(mean + sd * errors.mean, sd * errors.sd)


def _as_normal(sample: Distribution) -> Normal:
    """Return the normal distribution with a sample's mean and variance."""
    assert isinstance(sample, Sample)
    mean = sample.mean_of(sample.values)
    return Normal(mean, np.sqrt(sample.mean_of((sample.values - mean) ** 2)).clip(ROUNDING))


@dataclass(frozen=True, eq=False)
class _Distance:
    """The mean absolute difference of `_Curves`, over the FPFs and over some covariate values."""

    rows: Rows
    weights: Floats  # of the rows, with a sum of 1
    normal: bool

    def mean(self, curves: _Curves, centre: _Curves | None = None) -> Values:
        """Return it for each draw, after subtracting the differences of any `centre`."""
        zeros = itertools.repeat(np.zeros(()))
        centres = centre.differences(self.rows, self.normal) if centre else zeros
        parts = []
        for drawn, own in zip(curves.differences(self.rows, self.normal), centres, strict=False):
            checkpoint()
            parts.append(np.abs(drawn - own).mean(axis=-1))
        return {"distance": (np.hstack(parts) @ self.weights)[:, None, None]}

    def from_normal_draws(self, draws: PendingDraws[_Curves]) -> Floats:
        """Replicate weights give only a covariance, so the differences themselves are drawn."""
        parts = []
        for rows in chunks(self.rows, max_rows_held(draws.total, len(_FPFS))):
            drawn = draws.read(partial(self._differences, rows))[1]["differences"]
            parts.append(np.abs(drawn - drawn.mean(axis=-1, keepdims=True)).mean(axis=1))
        return as_floats(self.weights @ np.vstack(parts))[None]

    def _differences(self, rows: Rows, curves: _Curves) -> Values:
        return {"differences": np.concatenate(list(curves.differences(rows, self.normal)), axis=1)}


def _distinct_rows(rows: Rows, weights: Floats | None) -> tuple[Rows, Floats]:
    """Return the distinct rows, and the share of the weight that each has."""
    _, first, codes = np.unique(
        np.hstack(rows.designs), return_index=True, return_inverse=True, axis=0
    )
    totals = as_floats(np.bincount(codes.ravel(), weights))
    return Rows(rows.designs)[first], totals / totals.sum()


@dataclass(frozen=True, eq=False)
class _CurveEstimator:
    """Gives `_Curves` from one regression in each group."""

    fits: Sequence[_LocationScale | OrdinalRegression]
    healthy_designs: Sequence[Floats]  # each group's rows, in the design of the healthy's model
    rows: Rows  # the diseased's, in the designs of both models
    diseased: Subjects

    def estimate(self) -> _Curves:
        models = [fit.estimate() for fit in self.fits]
        return _Curves(
            FittedClasses(models), FittedAdjusted.from_subjects(models[:1], self.diseased)
        )

    def with_markers(self, markers: Sequence[Floats]) -> _Curves:
        fits = cast(Sequence[_LocationScale], self.fits)
        models = [fit.with_markers(y) for fit, y in zip(fits, markers, strict=True)]
        return _Curves(
            FittedClasses(models), FittedAdjusted(models[:1], replace(self.diseased, y=markers[-1]))
        )

    def with_weights(self, weights: Sequence[Floats]) -> _Curves:
        models = [fit.with_weights(own) for fit, own in zip(self.fits, weights, strict=True)]
        return _Curves(
            FittedClasses(models), FittedAdjusted(models[:1], self.diseased, counts=weights[-1])
        )

    def can_refit(self, weights: Sequence[Floats]) -> Flags:
        return all_true([fit.can_refit(own) for fit, own in zip(self.fits, weights, strict=True)])


def _rows_of_subjects(analysis: AnyAnalysis) -> Rows:
    """Return those of the diseased, or of the middle class, in every model's design."""
    dataset, group = analysis.dataset, analysis.dataset.groups[1]
    columns = group.other_covariates | group.covariates
    if incomplete := [name for name, column in columns.items() if cells.is_missing(column).any()]:
        raise InputError(
            f"covariate_test places {group.where} in every model, but {listing(incomplete)} "
            "is missing for some of them. Fit the rows that have it."
        )
    return rows_at(dataset, analysis.designs, columns, len(group), where=group.where, chosen=False)


def _build_estimator(analysis: Frequentist[Fitted[Model]]) -> _CurveEstimator:
    """Keep a kernel or an ordinal regression. Any other becomes linear, with empirical errors."""
    dataset, diseased, rows = (
        analysis.dataset,
        analysis.dataset.diseased,
        _rows_of_subjects(analysis),
    )
    groups = zip(analysis.estimator.fits, analysis.designs, dataset.groups, strict=True)
    fits = [
        fit
        if isinstance(fit, KernelRegression | OrdinalRegression)
        else LeastSquares(design.matrix, dataset.oriented(group), "empirical", group.weights)
        for fit, design, group in groups
    ]
    subjects = Subjects(rows.designs[0], dataset.oriented(diseased), weights=diseased.weights)
    return _CurveEstimator(fits, [analysis.designs[0].matrix, rows.designs[0]], rows, subjects)


@dataclass(frozen=True, eq=False)
class _NullModel:
    """Both groups have the healthy's mean and standard deviation, so that one curve holds for all.

    Each group resamples its own standardised residuals about those.
    """

    estimator: _CurveEstimator
    groups: Sequence[tuple[Floats, Floats, Floats]]  # the mean, the sd and those residuals

    def with_residuals(
        self, indices: Sequence[Ints], known: KnownBandwidths
    ) -> tuple[_Curves, KnownBandwidths]:
        groups = zip(self.groups, indices, strict=True)
        markers = [mean + sd * residuals.take(own) for (mean, sd, residuals), own in groups]
        return self.estimator.with_markers(markers), ()


def _build_null_model(estimator: _CurveEstimator, dataset: Dataset) -> _NullModel:
    healthy, groups = cast(_LocationScale, estimator.fits[0]).estimate(), []
    for design, group in zip(estimator.healthy_designs, dataset.groups, strict=True):
        own = healthy.at(design)
        groups.append((own.mean, own.sd, ((dataset.oriented(group) - own.mean) / own.sd)[0]))
    return _NullModel(estimator, groups)
