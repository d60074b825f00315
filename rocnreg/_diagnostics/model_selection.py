"""Model selection: what a call left open is settled on the data, before anything is drawn.

It covers point masses, the errors of a regression, and the scale of a smooth fit. ROCnReg's model
stands unless its check is poor, so data that suit it keep ROCnReg's digits.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Generic, cast

import numpy as np
from scipy.special import ndtr, ndtri

from rocnreg._analysis.analysis import A, AnyAnalysis, Curves
from rocnreg._analysis.resampled import Resampled
from rocnreg._analysis.roc_glm import GlmAnalysis
from rocnreg._analysis.warnings import HIGH_TIE_INDEX, tie_index
from rocnreg._arrays import Flags, Floats, as_flags, as_floats
from rocnreg._data.dataset import Dataset, Group
from rocnreg._data.orientation import PowerTransform
from rocnreg._data.requirements import require_varying
from rocnreg._diagnostics.base import Check, CheckContext, CheckResult
from rocnreg._diagnostics.goodness_of_fit import check_curve, check_residuals
from rocnreg._diagnostics.residual_tests import (
    GLEJSER_CRITICAL,
    glejser_statistic,
    residuals_without_outliers,
    skewness,
)
from rocnreg._diagnostics.residuals import MAX_ROWS, GroupResiduals, group_residuals, thin_rows
from rocnreg._diagnostics.sensitivity import judged_rows
from rocnreg._errors import InputError, warn, withheld
from rocnreg._metrics.fitted import Fitted, Rows
from rocnreg._metrics.placements import FittedAdjusted
from rocnreg._models.kernel_regression import KernelRegression
from rocnreg._models.linear import LeastSquares
from rocnreg._models.protocols import Model
from rocnreg._models.strata import fits_of, rows_by_stratum

Locate = Callable[[AnyAnalysis], Rows]  # gives the rows at which a fit is evaluated

SYMMETRIC, SKEWED = 0.6, 1.0  # the skewness below which, and above which, errors are called so
MIN_R_SQUARED = 0.05  # from which covariates count as explaining the marker

_ERROR_CHECKS = Check.OUTLIERS, Check.SHAPE, Check.UNIFORM, Check.SPREAD
_MODEL_CHECKS = (*_ERROR_CHECKS, Check.MEAN, Check.INDEPENDENT)
_SPREAD_LEVEL = 0.05
_MAX_BIAS = 0.02  # of an area


class Candidate(Generic[A]):
    """An estimate with no draws, whose warnings are held back until `accept` is called."""

    def __init__(self, make: Callable[[], A], locate: Locate) -> None:
        with withheld() as self._warnings:
            self.analysis = make()
        self._locate = locate

    def accept(self) -> A:
        for message, category in self._warnings:
            warn(message, category)
        return self.analysis

    def is_poor(self, *checks: Check) -> bool:
        return any(result.is_poor for result in self.results if result.check in checks)

    def detects(self, *checks: Check) -> bool:
        return any(result.detected for result in self.results if result.check in checks)

    def area_gap(self, other: Candidate[A]) -> float:
        """The greatest difference between their areas."""
        return float(np.nan_to_num(np.abs(self.curves.auc - other.curves.auc)).max())

    @property
    def suits(self) -> bool:
        return self.spread_p_value >= _SPREAD_LEVEL and not self.is_poor(*_ERROR_CHECKS)

    @property
    def skewness(self) -> float:
        """The greatest, in size, of any group's residuals."""
        return max(abs(skewness(group.z, group.weights)) for group in self._groups)

    @property
    def has_trend(self) -> bool:
        """Whether a linear model's covariates explain some of a group's marker."""
        linear = (group for group in self._groups if isinstance(group.fit, LeastSquares))
        return any(g.residual_sd**2 < (1 - MIN_R_SQUARED) * g.y.var() for g in linear)

    @property
    def spread_p_value(self) -> float:
        """The least p-value of a changing spread, adjusted by Bonferroni's rule."""
        p_values = [result.p_value for result in self.results if result.check is Check.SPREAD]
        return min(p_values, default=1.0) * max(len(p_values), 1)

    @cached_property
    def curves(self) -> Curves[A]:
        """At the few rows at which a fit is judged."""
        with withheld():
            rows = self._locate(self.analysis)
            return self.analysis.curves(0.95, rows[judged_rows(len(rows))])

    @cached_property
    def results(self) -> list[CheckResult]:
        """Those of the checks that another model could pass."""
        with withheld():
            context = CheckContext(self.curves, False, MAX_ROWS)
            first = check_residuals(context)
            return [*first, *check_curve(context, first)]

    @property
    def _groups(self) -> list[GroupResiduals]:
        return group_residuals(self.analysis, MAX_ROWS)


# Fits a dataset with the error distribution of this name.
FitWithErrors = Callable[[Dataset, str], Candidate[A]]


def with_transform(dataset: Dataset, power: PowerTransform) -> Dataset:
    """Return the dataset with a transform that model selection chose."""
    power = replace(power, is_chosen=True)
    return replace(dataset, orientation=replace(dataset.orientation, transform=power))


# Point masses: values that so many subjects share that no density, and no shift of errors, can
# hold them. Ratings, counts and detection limits have them. A merely rounded marker has none.

_FEW_VALUES, _ROWS_PER_VALUE = 7, 3
# The share from which a value is a point mass: anywhere; and if it is isolated, which is to lie at
# an end or to be so many times as common as its neighbours.
_MASS, _ISOLATED_MASS, _ISOLATED_RATIO = 0.2, 0.05, 5


def flag_point_masses(markers: Floats, weights: Floats | None = None) -> Flags:
    """Whether each marker has any. Markers are as (marker, row), with NaN where missing."""
    order = None if weights is None else np.argsort(markers)
    ascending = np.sort(markers) if order is None else np.take_along_axis(markers, order, 1)
    found = as_flags((ascending[:, 2:] == ascending[:, :-2]).any(axis=1))
    # Only markers with a value that occurs three times go on, to a count of each distinct value.
    ascending, present = ascending[found], ~np.isnan(ascending[found])
    starts = np.c_[present[:, :1], ascending[:, 1:] > ascending[:, :-1]]
    n, distinct, width = present.sum(axis=1)[:, None], starts.sum(axis=1), markers.shape[1] + 2
    shares = present if order is None or weights is None else weights[order[found]] / weights.mean()
    places = (starts.cumsum(axis=1) + width * np.arange(len(starts))[:, None]).ravel()
    counts = np.bincount(places, shares.ravel(), width * len(starts)).reshape(-1, width)
    before, count, after = counts[:, :-2], counts[:, 1:-1], counts[:, 2:]
    if weights is not None:  # one heavy subject is no point mass
        count = count * (np.bincount(places, None, counts.size).reshape(-1, width)[:, 1:-1] > 2)
    isolated = (before * after == 0) | (count >= _ISOLATED_RATIO * (np.maximum(before, after) + 1))
    # Two standard errors are taken off, as a few rounded values coincide by chance.
    heavy = count - 2 * np.sqrt(count) >= n * np.where(isolated, _ISOLATED_MASS, _MASS)
    few = distinct <= np.minimum(_FEW_VALUES, n[:, 0] / _ROWS_PER_VALUE)
    found[found] = few | heavy.any(axis=1)
    return found


def group_with_point_mass(dataset: Dataset) -> Group | None:
    """The first modelled group that has any."""
    groups = (g for g in dataset.modelled if flag_point_masses(g.marker[None], g.weights)[0])
    return next(groups, None)


def refuse_point_masses(dataset: Dataset) -> None:
    """For a method that needs a density. A constant marker has a message of its own."""
    if (group := group_with_point_mass(dataset)) is None or not np.ptp(group.marker):
        return
    values, counts = np.unique(group.marker, return_counts=True)
    if dataset.order:
        other = "surface_sp" if dataset.covariates else "surface_emp or surface_BB"
    elif dataset.covariates:
        other = "AROC_sp" if dataset.models == 1 else "cROC_sp"
    else:
        other = "pooledROC_emp or pooledROC_BB"
    raise InputError(
        f"In {group.where}, {counts.max() / len(group):.0%} of the marker {dataset.marker!r} is "
        f"the one value {values[counts.argmax()]:g}, of {len(values)} distinct ones. This method "
        "needs a continuous marker, and would give wrong rates for ratings, counts or a detection "
        f"limit. Use {other}."
    )


def refuse_corners(fit: Candidate[GlmAnalysis]) -> None:
    """A ROC-GLM's curve is smooth, and cannot follow a polygon that has a few long sides."""
    dataset = fit.analysis.dataset
    if not _is_discrete(dataset):
        return
    count = len(np.unique(dataset.values))
    shifts = [r.shift for r in fit.results if r.check is Check.LINK]
    if count == 2 or any(
        abs(shift.change) > _MAX_BIAS and shift.in_standard_errors > 0.5
        for shift in filter(None, shifts)
    ):
        raise InputError(
            f"The marker {dataset.marker!r} has so many ties, among {count} distinct values, that "
            "its ROC curve has sharp corners. The smooth curve of cROC_glm would miss them, and "
            "the area with them. Use cROC_sp, or for one curve AROC_sp."
        )


def describe_point_mass_bias(
    given: Candidate[A], fit: FitWithErrors[A], errors: str, name: str
) -> str:
    """What to tell a user whose `errors` cannot hold the point masses, if that biases an area."""
    dataset = given.analysis.dataset
    suitable = None if errors == "ordinal" else _errors_for_point_masses(dataset)
    if suitable is None or suitable == errors:
        return ""
    gap = fit(dataset, suitable).area_gap(given)
    if gap <= _MAX_BIAS:
        return ""
    return (
        f"Many subjects share a value of the marker, which {errors} errors cannot hold. That moves "
        f'the {given.analysis.area} by up to {gap:.3f}. Pass {name}="{suitable}".'
    )


def _is_discrete(dataset: Dataset) -> bool:
    """A constant marker is left to the error that names it."""
    varies = bool(np.ptp(dataset.values))
    return varies and (dataset.ratings is not None or group_with_point_mass(dataset) is not None)


def _errors_for_point_masses(dataset: Dataset) -> str | None:
    """None if there are none. With no covariate, the sample itself holds them."""
    if not _is_discrete(dataset):
        return None
    varies = all(np.ptp(group.marker) for group in dataset.modelled)
    return "empirical" if varies and not _has_covariates(dataset) else "ordinal"


def _has_covariates(dataset: Dataset) -> bool:
    """Whether some regression has a covariate, whose effect moves equal values apart."""
    return any(name not in dataset.strata for g in dataset.modelled for name in g.covariates)


# The errors of a regression

_MIN_AREA_GAP = 0.025  # from which a scale that fits better justifies the change


def select_errors(
    dataset: Dataset, fit: FitWithErrors[A], *, first: str, may_transform: bool
) -> tuple[Candidate[A], str]:
    """Return the first model that fits, and the name of its errors.

    The order is: normal errors, empirical errors, a model of the logarithm, and an ordinal model.
    """
    if (errors := _errors_for_point_masses(dataset)) is not None:
        return fit(dataset, errors), errors
    has_covariates, usual = _has_covariates(dataset), fit(dataset, first)
    non_normal = usual.detects(Check.SHAPE, Check.OUTLIERS)
    skewed = non_normal or first == "empirical"
    # Residuals order a rounded marker's ties by the noise in the coefficients.
    breaks_ties = has_covariates and skewed and tie_index(dataset) > HIGH_TIE_INDEX
    if first == "normal":
        rejected = usual.detects(*_ERROR_CHECKS) and usual.is_poor(*_MODEL_CHECKS)
    else:  # a ROC-GLM, which has no digits of ROCnReg's to keep
        rejected = usual.detects(*_ERROR_CHECKS) or breaks_ties
    if not rejected:
        return usual, first

    errors = "empirical" if skewed else "normal"
    untransformed = usual if errors == first else fit(dataset, errors)
    rescaled: dict[str, Candidate[A]] = {}
    if has_covariates and may_transform and not breaks_ties and (dataset.values > 0).all():
        rescaled[errors] = fit(with_transform(dataset, PowerTransform("log")), errors)
    # Ranks can hide a spread that changes among normal errors, and that must stay in sight.
    may_rank = has_covariates and (non_normal or breaks_ties or usual.skewness > SYMMETRIC)
    if may_rank and not any(candidate.suits for candidate in rescaled.values()):
        rescaled["ordinal"] = fit(dataset, "ordinal")
    sound = [kind for kind, candidate in rescaled.items() if not candidate.is_poor(*_ERROR_CHECKS)]
    best = max(sound, key=lambda kind: rescaled[kind].spread_p_value, default=None)
    if best is not None and (breaks_ties or _is_better(rescaled[best], untransformed, skewed)):
        return rescaled[best], best
    return untransformed, errors


def _is_better(other: Candidate[A], plain: Candidate[A], skewed: bool) -> bool:
    """Whether a fit on another scale is enough better than the `plain` one on the marker's own."""
    if not skewed:  # then only a spread that turns constant is evidence for it
        return other.suits and not plain.suits
    if plain.is_poor(*_ERROR_CHECKS):
        return True
    if plain.is_poor(*_MODEL_CHECKS) and not other.is_poor(*_MODEL_CHECKS):
        return True
    # A very long tail hides a changing spread, which misleads cut-offs even where no area moves.
    natural = other.suits and other.skewness < min(plain.skewness / 2, SKEWED)
    if natural and other.has_trend:
        return True
    fits_better = natural if plain.suits else other.spread_p_value > plain.spread_p_value
    return fits_better and other.area_gap(plain) > _MIN_AREA_GAP


# The points of a ROC-GLM, and the degree of a kernel regression

_MAX_BIAS_TARGETS = 1000


def needs_finer_curve(usual: Candidate[GlmAnalysis]) -> bool:
    """Whether a ROC-GLM's few FPFs miss the part where its curve rises."""
    is_separated = bool(usual.analysis.estimate.curve.separated[0])
    return is_separated or usual.analysis.is_flat() or usual.is_poor(Check.LINK)


def has_design_bias(usual: Candidate[Resampled[Fitted[Model]]]) -> bool:
    """Whether local constants so flatten the groups' trends as to bias the area.

    They pull each mean toward where its group is dense, which differs between the groups.
    """
    dataset = usual.analysis.dataset
    fits, fitted = usual.analysis.estimator.fits, usual.analysis.estimate
    if isinstance(fitted, FittedAdjusted) and dataset.strata:
        rows = fitted.subjects.design[thin_rows(len(dataset.diseased), _MAX_BIAS_TARGETS)]
        by_stratum = rows_by_stratum(rows[:, 0]).items()
        sums = (fits_of(fits[0])[k].design_bias(rows[own, 1]).sum() for k, own in by_stratum)
        healthy, diseased = sum(sums) / len(rows), []
    else:
        evaluated = dataset.groups if len(fits) > 1 else dataset.groups[1:]
        x = np.sort(np.concatenate([column for g in evaluated for column in g.covariates.values()]))
        x = x[thin_rows(len(x), _MAX_BIAS_TARGETS)]
        healthy, *diseased = (cast(KernelRegression, fit).design_bias(x).mean() for fit in fits)
    area = float(np.median(usual.curves.auc))
    unbiased = ndtr(ndtri(area) + (healthy - sum(diseased)) / 2**0.5)
    return bool(abs(unbiased - area) > _MAX_BIAS)


# The scale of a smooth fit, whose bandwidth or prior a long tail would otherwise set

_Transform = Callable[[Floats], Floats]

_MIN_ROWS = 8
_VERY_SKEWED = 1.75  # a lognormal marker has this where smoothing starts to lower its area
_WIDENING = 0.2  # a correlation of spread with mean, from which less skew will do
_GLEJSER_BY_CHANCE = 2.0
_SKEW_MARGIN = 0.05
_LOG_GAPS = math.log(1e-8), math.log(10.0)  # of the bound from the nearest value, in ranges


def select_scale(dataset: Dataset, designs: Sequence[Floats]) -> PowerTransform | None:
    """The transform for a very skewed marker, given the designs of the modelled groups' means.

    That is the logarithm. Where it is undefined or leaves a skew, it is the zero-skewness
    logarithm: that of the distance from the bound which makes the errors symmetric.
    """
    if min(map(len, dataset.modelled)) < _MIN_ROWS:
        return None
    for group in dataset.modelled:
        require_varying(dataset, group, _MIN_ROWS, "a smooth fit")
    markers = [group.marker for group in dataset.modelled]
    fits = [
        LeastSquares(x, g.marker, weights=g.weights)
        for x, g in zip(designs, dataset.modelled, strict=True)
    ]
    if any(fit.exact for fit in fits):
        return None

    def skews(transform: _Transform) -> list[float]:
        """Of each group's errors, without gross outliers, which no scale removes."""
        pairs = zip(fits, map(transform, markers), strict=True)
        return [skewness(*residuals_without_outliers(fit, y)) for fit, y in pairs]

    def heteroscedasticity(transform: _Transform) -> Floats:
        found = np.zeros(len(fits))
        for k, fit in enumerate(fits):
            if fit.rank > 1:
                residuals = fit.residuals_of(y := transform(markers[k]))
                found[k] = glejser_statistic(residuals[None], (y - residuals)[None]).item()
        return found

    raw, before = skews(as_floats), heteroscedasticity(as_floats)
    widens = before > np.maximum(GLEJSER_CRITICAL, _WIDENING * np.sqrt(list(map(len, markers))))
    if (np.abs(raw) < np.where(widens, SYMMETRIC, _VERY_SKEWED)).all():
        return None
    side = math.copysign(1, max(raw, key=abs))
    if (power := _zero_skewness_log(dataset.values, skews, side)) is None:
        return None
    # Where a covariate shifts skewed errors, a logarithm would make their spread follow it.
    after = math.hypot(*heteroscedasticity(power.forward))
    return power if after <= max(math.hypot(*before), _GLEJSER_BY_CHANCE) else None


def _zero_skewness_log(
    markers: Floats, skews: Callable[[_Transform], list[float]], side: float
) -> PowerTransform | None:
    """For a long tail on this `side`. The plain logarithm is preferred, if it will do."""
    if side > 0 and markers.min() > 0 and max(map(abs, skews(np.log))) < SYMMETRIC:
        return PowerTransform("log")

    def shifted_log(log_gap: float) -> PowerTransform:
        nearest = side * (side * markers).min()
        bound = nearest - side * np.ptp(markers) * math.exp(log_gap)
        return PowerTransform("log", bound=float(bound), side=side)

    def skew_left(log_gap: float) -> float:
        return side * float(np.mean(skews(shifted_log(log_gap).forward)))

    # A group with no model may hold the bound so far off that a little skew must stay.
    aim = max(skew_left(_LOG_GAPS[0]) + _SKEW_MARGIN, 0)
    if aim > SYMMETRIC or skew_left(_LOG_GAPS[1]) < aim:
        return None  # the skew is of the errors alone, or of a second mode
    from scipy.optimize import brentq

    return shifted_log(brentq(lambda log_gap: skew_left(log_gap) - aim, *_LOG_GAPS, xtol=1e-6))
