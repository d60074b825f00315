"""The checks of a model against its data. Each pairs a statistic with an amended model."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy.special import chdtrc, ndtr

from rocnreg._analysis.roc_glm import GlmAnalysis
from rocnreg._arrays import Flags, Floats, as_floats
from rocnreg._diagnostics.base import Check, CheckContext, CheckResult, CovariateTests, LazyShift
from rocnreg._diagnostics.residual_tests import (
    FTest,
    NumericCovariate,
    Outliers,
    absolute_residuals,
    find_outliers,
    numeric_covariate,
    score_statistic,
    shapiro_francia,
    skewness,
)
from rocnreg._diagnostics.residuals import (
    GroupResiduals,
    independent_units,
)
from rocnreg._diagnostics.sensitivity import AmendedModel, RocGlmSensitivity
from rocnreg._errors import listing
from rocnreg._formula.columns import Column, values_of
from rocnreg._metrics.accuracy import Accuracy, from_polygons
from rocnreg._metrics.cutoff_paths import upper_quantile
from rocnreg._metrics.fitted import NO_COVARIATES, FittedClasses
from rocnreg._metrics.volumes import volume_metrics
from rocnreg._models.distributions import Sample, points
from rocnreg._models.kernel_regression import KernelRegression
from rocnreg._models.ordinal import OrdinalRegression
from rocnreg._models.roc_glm import RocGlm
from rocnreg._models.strata import Stratified, fits_of, joined_strata
from rocnreg._numerics import weighted


def check_residuals(context: CheckContext) -> list[CheckResult]:
    """The checks of each group's model. None applies to a fit that assumes nothing."""
    if context.groups and all(group.is_distribution_free for group in context.groups):
        return []
    results = []
    if context.analysis.designs:
        to_empirical = context.shift_under(lambda: list(map(_with_own_errors, context.groups)))
    elif context.analysis.point_fit.healthy.has_steps:
        return []
    else:
        smoothing, to_empirical = _check_smoothing(context)
        results.append(smoothing)
    results += _check_outliers(context, to_empirical)
    results += _check_priors(context, to_empirical)
    results += _check_normality(context, to_empirical)
    results += _check_mean_and_spread(context)
    results += _check_local_constants(context)
    return results


def check_curve(context: CheckContext, earlier: Sequence[CheckResult]) -> Iterator[CheckResult]:
    """The checks of what is built on the models, after the `earlier` ones of `check_residuals`."""
    groups = context.groups
    if groups and not (groups[0].is_distribution_free or context.dataset.order):
        yield from _check_placements(context, earlier)
    if isinstance(context.analysis, GlmAnalysis):
        yield from _check_roc_glm(context, context.analysis)


# A smooth pooled curve against the empirical one

# The gap that counts, in standard errors. Smoothing alone lowers an area by about half of one.
_SMOOTHING_GAP, _SMOOTHING_GAP_IF_SKEWED, _VERY_SKEWED = 1.0, 0.6, 2.5


def _check_smoothing(context: CheckContext) -> tuple[CheckResult, LazyShift]:
    """Also returns the shift to the empirical area, which serves a pooled fit's other checks."""
    dataset = context.dataset
    markers = [dataset.oriented(group) for group in dataset.groups]
    weights = [weighted.as_draw(group.weights) for group in dataset.groups]
    samples = FittedClasses(list(map(Sample.from_values, (y[None] for y in markers), weights)))
    measure: Accuracy[Any] = volume_metrics if dataset.order else from_polygons
    if dataset.orientation.is_two_sided:  # A search among the samples' steps would find more.
        measure = context.analysis.accuracy
    empirical = measure(context.analysis.request, samples, NO_COVARIATES)
    areas = context.curves.areas
    shift = context.sensitivity.worst_shift(
        {name: empirical[name] - areas[name][0] for name in areas.keys() & empirical.keys()}
    )
    is_skewed = any(
        abs(skewness(y, g.weights)) > _VERY_SKEWED
        for y, g in zip(markers, dataset.groups, strict=True)
    )
    shape, area = ("surface", "volume") if dataset.order else ("curve", "area")
    reason = ", as the marker is very skewed" if is_skewed else ""
    gap, lazy = _SMOOTHING_GAP_IF_SKEWED if is_skewed else _SMOOTHING_GAP, LazyShift(lambda: shift)
    result = CheckResult(
        check=Check.CURVE,
        statistic=f"empirical {area}",
        value=shift.after,
        detected=shift.in_standard_errors > gap,
        problem=f"The smooth {shape} strays from the empirical one{reason}",
        lazy_shift=lazy,
        amendment="Doing without the smoothing",
    )
    return result, lazy


# Outliers

_DISTORTING_INFLATION = 3.0


def _check_outliers(context: CheckContext, to_empirical: LazyShift) -> Iterator[CheckResult]:
    """A mixture or a kernel density may absorb outliers, which `to_empirical` shows.

    They cannot harm an ordinal model, but may still be errors of the data.
    """
    dataset, groups = context.dataset, context.groups
    is_ordinal = bool(groups) and groups[0].is_ordinal
    if groups and not is_ordinal:
        found = list(map(_outlying_residuals, groups))
    else:
        markers = map(dataset.oriented, dataset.modelled)
        found = [find_outliers(y - y.mean(), any_tail=is_ordinal) for y in markers]
    count = sum(len(outliers.rows) for outliers in found)
    if not (count or context.thorough):
        return
    # Least squares and bandwidths follow outliers, even where the area happens to stay.
    follows = bool(groups) and not groups[0].model.has_quantile_residuals
    shift = to_empirical
    if follows:
        shift = context.shift_under(lambda: list(map(_without_outliers, groups, found)))
    subject = f"{_name_outliers(context, found)} {'makes' if count == 1 else 'make'}"
    for group, (rows, inflation) in zip(dataset.modelled, found, strict=True):
        distorts = follows and inflation > _DISTORTING_INFLATION
        yield CheckResult(
            check=Check.OUTLIERS,
            group=group,
            statistic="spread ratio",
            value=inflation,
            detected=bool(len(rows)),
            problem=f"{subject} {group.whose} spread {inflation:.3g} times as wide",
            lazy_shift=shift if len(rows) and not is_ordinal else None,
            consequence="That distorts every cut-off." if distorts else "",
        )


def _outlying_residuals(group: GroupResiduals) -> Outliers:
    """Each stratum has a scale of its own, and so its own outliers."""
    find = partial(find_outliers, any_tail=group.is_empirical)
    assert not isinstance(group.fit, OrdinalRegression)
    if not isinstance(group.fit, Stratified):
        return find(group.fit.residuals, group.group.weights)
    strata = [(rows, find(fit.residuals, fit.weights)) for fit, rows in group.fit.with_errors]
    inflations = [outliers.inflation for _, outliers in strata if len(outliers.rows)]
    return Outliers(
        np.concatenate([rows[outliers.rows] for rows, outliers in strata]),
        max(inflations) if inflations else find(group.z, group.weights).inflation,
    )


def _name_outliers(context: CheckContext, found: Sequence[Outliers]) -> str:
    """Those of all the groups, since they are corrected together."""
    pairs = list(zip(context.dataset.modelled, found, strict=True))
    values = [float(f"{y:.6g}") for group, outliers in pairs for y in group.marker[outliers.rows]]
    if not values:
        return "No outliers"
    rows = np.concatenate([group.rows[outliers.rows] for group, outliers in pairs])
    s = "s" if len(values) > 1 else ""
    return f"The outlier{s} {listing(values, 3)} (row{s} {listing(context.dataset.index[rows], 3)})"


def _without_outliers(group: GroupResiduals, outliers: Outliers) -> AmendedModel:
    counts, fit = weighted.normalised(group.group.weights, len(group.y))[None], group.fit
    counts[0, outliers.rows] = 0
    if not (len(outliers.rows) and fit.can_refit(counts)):
        return AmendedModel.unchanged(group.model)
    if isinstance(fit, KernelRegression):  # outliers decide its bandwidths too
        return AmendedModel.unchanged(fit.reestimate(np.flatnonzero(counts), linear=fit.linear))
    return AmendedModel.unchanged(fit.with_weights(counts))


# The distribution of the errors

_MAX_CDF_GAP = 0.1


def _with_own_errors(group: GroupResiduals) -> AmendedModel:
    """The model whose errors have the empirical distribution of its residuals."""
    errors = Sample.from_values(group.z[None], weighted.as_draw(group.weights), 1e-9)
    return AmendedModel(group.model, errors)


def _check_priors(context: CheckContext, to_empirical: LazyShift) -> Iterator[CheckResult]:
    """The likelihood alone would give the quantile residuals a mean of 0 and a spread of 1."""
    for group in context.groups:
        if not group.is_mixture:
            continue
        ratio, size = (
            1 / max(weighted.sd(group.z, group.weights), 1e-12),
            group.group.effective_size,
        )
        # A predictive distribution is wider than the errors, the more so with few rows.
        usual = 0.05 + (3 + 1.5 * group.design.shape[1]) / size
        chance = 1 / math.sqrt(min(size, len(group.z)))
        is_shifted = abs(weighted.mean(group.z, group.weights)) > 0.1 + chance
        how = f": its errors are {ratio:.2g} times too wide" if ratio > 1.1 else ""
        yield CheckResult(
            check=Check.PRIOR,
            group=group.group,
            statistic="spread ratio",
            value=ratio,
            detected=abs(math.log(ratio)) > usual or is_shifted,
            problem=f"The prior outweighs the data in {group.group.where}{how}",
            lazy_shift=to_empirical,
        )


def _check_normality(context: CheckContext, to_empirical: LazyShift) -> Iterator[CheckResult]:
    """On quantile residuals, this tests whatever distribution the model gives its errors."""
    has_placement_check = context.analysis.designs and not context.dataset.order
    for group in context.groups:
        if group.is_empirical:
            continue
        p = shapiro_francia(group.z_tested, group.weights_tested)
        skew = skewness(context.dataset.orientation.signed(group.z), group.weights)
        how = f" (skewness {skew:.1f})" if abs(skew) > 0.4 else ""
        spares_rates = has_placement_check or group.is_ordinal or p >= context.alpha
        yield CheckResult(
            check=Check.SHAPE,
            group=group.group,
            statistic="skewness",
            value=skew,
            p_value=p,
            detected=p < context.alpha,
            problem=f"{_shape_problem(group)} in {group.group.where}{how}",
            lazy_shift=to_empirical,
            consequence="" if spares_rates else _describe_cdf_gap(group),
        )


def _shape_problem(group: GroupResiduals) -> str:
    if group.is_ordinal:
        return "The ordinal model's latent errors are not normal"
    if group.model.has_quantile_residuals:
        return f"The {'mixture' if group.is_mixture else 'model'} misses the errors' shape"
    return "The errors are not normal"


def _describe_cdf_gap(group: GroupResiduals) -> str:
    """An area or a volume can be right while the rates at its cut-offs are not."""
    z, below = weighted.ecdf(group.z, group.weights)
    gap = float(np.abs(ndtr(z) - (below[1:] + below[:-1]) / 2).max())
    return f"Its rates at some cut-offs are off by {gap:.2f}." if gap > _MAX_CDF_GAP else ""


# Curvature and heteroscedasticity

_WINSORISED_AT = 2.5  # so that one value of a long tail cannot pass for a curve
_MIN_RELATIVE_SPREAD = 0.25
_STEEP = 4.0  # the sd of the fitted mean, over that of the errors

# From a group's tests, the target rows' design and their values of the covariate.
_Amend = Callable[[CovariateTests, Floats, Column], AmendedModel]


def _check_mean_and_spread(context: CheckContext) -> Iterator[CheckResult]:
    """Each group's result is that of the covariate with the least p-value."""
    means, spreads = [], []
    for group, by_name in zip(context.groups, context.covariate_tests, strict=True):
        z, sizes = group.z_tested, absolute_residuals(group.z_tested, group.weights_tested)
        if group.is_empirical:
            z = z.clip(-_WINSORISED_AT, _WINSORISED_AT)
        means.append({name: tests.mean.test(z) for name, tests in by_name.items() if tests.mean})
        spreads.append({name: tests.spread.test(sizes) for name, tests in by_name.items()})
    curved = "The mean curves along {} in {}, more than the model lets it"
    yield from _worst_covariates(context, Check.MEAN, means, curved, _with_spline)
    changing = "The spread changes with {} in {}"
    yield from _worst_covariates(context, Check.SPREAD, spreads, changing, _with_changing_spread)


def _worst_covariates(
    context: CheckContext,
    check: Check,
    outcomes: Sequence[dict[str, FTest]],
    problem: str,
    amend: _Amend,
) -> Iterator[CheckResult]:
    shifts: dict[str, LazyShift] = {}
    for group, by_name in zip(context.groups, outcomes, strict=True):
        defined = [item for item in by_name.items() if not math.isnan(item[1].p_value)]
        if not defined:
            continue
        name, test = min(defined, key=lambda item: item[1].p_value)
        if name not in shifts:
            shifts[name] = context.shift_under(partial(_amend_groups, context, name, amend))
        yield CheckResult(
            check=check,
            group=group.group,
            covariate=name,
            statistic="F",
            value=test.statistic,
            p_value=test.p_value,
            detected=test.p_value < context.alpha,
            problem=problem.format(name, group.group.where),
            lazy_shift=shifts[name],
        )


def _amend_groups(context: CheckContext, name: str, amend: _Amend) -> list[AmendedModel]:
    """Every group that has the covariate is amended, since a misfit that they share can cancel."""
    targets = context.sensitivity.targets
    return [
        amend(by_name[name], targets.designs[place], targets.covariates[name])
        if name in by_name
        else AmendedModel.unchanged(context.groups[place].model)
        for place, by_name in enumerate(context.covariate_tests)
    ]


def _with_spline(tests: CovariateTests, design: Floats, column: Column) -> AmendedModel:
    group, covariate = tests.residuals, tests.covariate
    if tests.mean is None or not isinstance(covariate, NumericCovariate):
        return AmendedModel.unchanged(group.model)
    projection = group.projection
    basis = tests.intercept(len(design)) if projection is None else projection.in_basis(design)
    centre = tests.mean.predict(group.z_tested, covariate.mean_columns(column), basis)
    scale = math.sqrt(tests.mean.test(group.z_tested).variance_left)
    return AmendedModel(group.model, group.errors, centre, scale)


def _with_changing_spread(tests: CovariateTests, design: Floats, column: Column) -> AmendedModel:
    group, sizes = tests.residuals, np.abs(tests.residuals.z_tested)
    if not (average := weighted.mean(sizes, group.weights_tested)):
        return AmendedModel.unchanged(group.model)

    def relative_spread(at: Column) -> Floats:
        columns = tests.covariate.spread_columns(at)
        excess = tests.spread.predict(sizes, columns, tests.intercept(columns.shape[1]))
        return as_floats(np.maximum(1 + excess / average, _MIN_RELATIVE_SPREAD))

    overall = weighted.mean(relative_spread(tests.column) ** 2, group.weights_tested) ** 0.5
    return AmendedModel(group.model, group.errors, 0.0, relative_spread(column) / overall)


def _check_local_constants(context: CheckContext) -> Iterator[CheckResult]:
    """On a steep slope, a local constant takes a tiny bandwidth, and follows the noise."""
    by_class = [fits_of(group.fit) for group in context.groups if group.is_kernel]
    if not by_class or by_class[0][0].linear:
        return

    def with_local_lines(fits: Sequence[KernelRegression]) -> AmendedModel:
        parts = [fit.reestimate(slice(None), linear=True) for fit in fits]
        return AmendedModel.unchanged(joined_strata(parts) if context.dataset.strata else parts[0])

    to_local_lines = context.shift_under(lambda: list(map(with_local_lines, by_class)))
    for group, fits in zip(context.dataset.modelled, by_class, strict=True):
        name = next(iter(group.covariates))
        ratio = max(float(fit.mean.std() / fit.residuals.std()) for fit in fits)
        yield CheckResult(
            check=Check.STEEP,
            group=group,
            covariate=name,
            statistic="sd of mean / sd of errors",
            value=ratio,
            detected=ratio > _STEEP,
            problem=f"In {group.where}, the mean is too steep in {name} for a local constant",
            lazy_shift=to_local_lines if ratio > _STEEP else None,
        )


# The healthy subjects' own placement values, on which every cut-off rests

_NOMINAL_FPF = 0.1
# How far the real FPF may lie from it: among all the healthy, and in a subgroup.
_FPF_TOLERANCE, _SUBGROUP_TOLERANCE = 0.05, 0.07
_TWO_BINOMIAL_SDS = 2 * math.sqrt(_NOMINAL_FPF * (1 - _NOMINAL_FPF))
_MIN_SUBGROUP = 5
_REAL_FPF = f"The cut-off for an FPF of {_NOMINAL_FPF:g} really has"


def _check_placements(
    context: CheckContext, earlier: Sequence[CheckResult]
) -> Iterator[CheckResult]:
    """The tests are the `earlier` ones of the healthy residuals, which these values rescale."""
    healthy = context.groups[0]
    results = [result for result in earlier if result.group is healthy.group]
    overall = [result for result in results if result.check in (Check.SHAPE, Check.PRIOR)]
    by_covariate = [result for result in results if result.check in (Check.MEAN, Check.SPREAD)]
    if not (context.thorough or any(result.detected for result in overall + by_covariate)):
        return
    cutoff = upper_quantile(healthy.errors, points(np.array([_NOMINAL_FPF]))).item()
    positive = healthy.z > cutoff + 1e-9
    fpf = weighted.mean(positive, healthy.weights)
    yield CheckResult(
        check=Check.UNIFORM,
        group=healthy.group,
        statistic=f"FPF at {_NOMINAL_FPF:g}",
        value=fpf,
        p_value=next((r.p_value for r in overall if r.check is Check.SHAPE), math.nan),
        detected=not healthy.is_empirical and any(result.detected for result in overall),
        problem="The healthy subjects' placement values are not uniform",
        consequence=f"{_REAL_FPF} {fpf:.3f}." if abs(fpf - _NOMINAL_FPF) > _FPF_TOLERANCE else "",
    )
    if by_covariate:
        yield from _check_subgroup_fpfs(context, by_covariate, positive, fpf)


def _check_subgroup_fpfs(
    context: CheckContext, tests: Sequence[CheckResult], positive: Flags, fpf: float
) -> Iterator[CheckResult]:
    """In the subgroups of the covariate with the least p-value, the FPF furthest from `fpf`."""
    healthy, worst = context.groups[0], min(tests, key=lambda result: result.p_value)
    covariate = context.covariate_tests[0][str(worst.covariate)].covariate
    column = healthy.group.covariates[covariate.name][healthy.seen]
    weights = weighted.normalised(healthy.weights, len(positive))
    subjects_per_row = len(healthy.z_tested) / len(healthy.z)
    rates, tolerances = {}, {}
    for name, rows in covariate.subgroups(column).items():
        if rows.any() and (size := weighted.effective_size(weights[rows])) >= _MIN_SUBGROUP:
            rates[name] = weighted.mean(positive[rows], weights[rows])
            chance = _TWO_BINOMIAL_SDS / math.sqrt(subjects_per_row * size)
            tolerances[name] = max(_SUBGROUP_TOLERANCE, chance)
    if not rates:
        return
    where = max(rates, key=lambda name: abs(rates[name] - fpf) / tolerances[name])
    is_off = abs(rates[where] - fpf) > tolerances[where]
    yield CheckResult(
        check=Check.INDEPENDENT,
        group=healthy.group,
        covariate=covariate.name,
        statistic=f"FPF at {_NOMINAL_FPF:g}, {where}",
        value=rates[where],
        p_value=min(worst.p_value * len(tests), 1.0),
        detected=worst.detected,
        problem=f"The healthy subjects' placement values depend on {covariate.name}",
        consequence=f"{_REAL_FPF} {rates[where]:.3f} where {where}." if is_off else "",
    )


# A ROC-GLM's model of the curve: its linear effects, and its link

_LINK_GAP = 1.0  # in standard errors


def _check_roc_glm(context: CheckContext, analysis: GlmAnalysis) -> Iterator[CheckResult]:
    dataset, sensitivity = analysis.dataset, context.sensitivity
    assert isinstance(sensitivity, RocGlmSensitivity)
    if not analysis.estimate.curve.separated[0]:
        names = [name for name in dataset.curve_covariates if not dataset.is_factor(name)]
        tests = (
            _check_linear_effect(analysis, sensitivity, name, context.alpha / len(names))
            for name in names
        )
        yield from sorted(filter(None, tests), key=lambda result: result.p_value)[:1]
    shift, gap = sensitivity.shift_to_adjusted_curve()
    yield CheckResult(
        check=Check.LINK,
        group=dataset.diseased,
        statistic="gap / standard error",
        value=gap,
        detected=gap > _LINK_GAP,
        problem="On average, the fitted curves stray from the diseased subjects' placement values",
        lazy_shift=LazyShift(lambda: shift),
        amendment="Doing without the link's shape",
    )


def _check_linear_effect(
    analysis: GlmAnalysis, sensitivity: RocGlmSensitivity, name: str, alpha: float
) -> CheckResult | None:
    """A score test of a spline added to the curve's intercept. None if it would add nothing.

    Its variance is the robust one, as a subject's indicators are not independent.
    """
    group, curve = analysis.dataset.diseased, analysis.estimate.curve
    covariate, null = numeric_covariate(name, values_of(group.covariates[name])), curve.regression
    if not covariate.can_curve:
        return None

    def insert(columns: Floats, design: Floats) -> Floats:
        return np.hstack([design[:, : null.split], columns, design[:, null.split :]])

    spline = covariate.mean_columns(group.covariates[name]).T
    split = null.split + spline.shape[1]
    wider = RocGlm(insert(spline, null.design), split, null.points, null.link, null.weights)
    if not len(added := np.arange(null.frames[0].rank, wider.frames[0].rank)):
        return None
    start = insert(np.zeros((1, spline.shape[1])), curve.coefficients)[0]
    scores, information = wider.scores(start, sensitivity.placements)
    kept = np.delete(np.arange(len(information)), added)
    slopes = np.linalg.lstsq(information[np.ix_(kept, kept)], information[np.ix_(kept, added)])[0]
    efficient = scores[:, added] - scores[:, kept] @ slopes
    statistic = score_statistic(efficient, independent_units(group))
    p, rows = float(chdtrc(len(added), statistic)), sensitivity.rows
    design = insert(covariate.mean_columns(rows.covariates[name]).T, rows.designs[0])
    return CheckResult(
        check=Check.EFFECT,
        group=group,
        covariate=name,
        statistic="chi-squared",
        value=statistic,
        p_value=p,
        detected=p < alpha,
        problem=f"The effect of {name} on the curve is more nonlinear than formula_roc allows",
        lazy_shift=LazyShift(partial(sensitivity.shift_under_regression, wider, design)),
    )
