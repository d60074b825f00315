"""Warnings that an interval, a band or a test falls short of its nominal level."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from rocnreg._analysis.analysis import AnyAnalysis
from rocnreg._arrays import Flags, Floats, as_flags
from rocnreg._data.dataset import Dataset, Group
from rocnreg._errors import listing, warn
from rocnreg._formula.columns import Factor, number_label
from rocnreg._metrics import rates
from rocnreg._metrics.fitted import Fitted, FittedClasses, Rows, Values
from rocnreg._metrics.summaries import Request
from rocnreg._models.kernel_regression import KernelModel
from rocnreg._models.protocols import Model
from rocnreg._models.strata import RegressionOf, Stratified
from rocnreg._resampling.estimator import Estimator, RefitsWithResiduals

HIGH_TIE_INDEX = 0.8  # the `tie_index` above which breaking ties at random distorts tests

_FEWEST_DEGREES = 8
_MOST_ROWS = 16  # at which a curve is examined for steps
_PAST_CORNER = 1e-7  # at a corner itself, rounding decides which step a curve is on
# Where a share s of the n diseased tie, a smooth curve misses the corner by about s^2 / 4. That is
# 0.4 of a sensitivity's standard error when s^2 sqrt(n) reaches this value.
_CUT_CORNER = 0.8


# Too few subjects or sampling units


def rare_levels(estimator: Estimator[Fitted[Model]], dataset: Dataset) -> list[tuple[Group, Flags]]:
    """Return each group whose linear model depends on a few rows, with flags of those rows."""
    fits = zip(dataset.modelled, estimator.fits, strict=True)
    linear = ((g, fit) for g, fit in fits if isinstance(fit, RegressionOf | Stratified))
    flagged = ((group, fit.indispensable_rows(group.sampling_units)) for group, fit in linear)
    return [(group, rows) for group, rows in flagged if rows.any()]


def warn_of_rare_levels(estimator: Estimator[Fitted[Model]], dataset: Dataset) -> None:
    """The residual bootstrap needs no such warning, since it keeps every level."""
    if not dataset.exchangeable or not isinstance(estimator, RefitsWithResiduals):
        warn_of_indispensable_rows(rare_levels(estimator, dataset), dataset)


def warn_of_indispensable_rows(flagged: Sequence[tuple[Group, Flags]], dataset: Dataset) -> None:
    """Warn of the first group that has rows without which its model cannot be fitted."""
    for group, rows in [(group, rows) for group, rows in flagged if rows.any()][:1]:
        who = "subjects"
        if dataset.survey and dataset.survey.labels is not None and dataset.subject_labels is None:
            who = "units"
            units = dataset.survey.labels[np.unique(dataset.survey.units[group.rows[rows]])]
            subjects = units.to_flat_index() if dataset.survey.strata else units.get_level_values(1)
        elif dataset.subject_labels is None:
            subjects = dataset.index[group.rows[rows]]
        else:
            subjects = dataset.subject_labels[np.unique(np.asarray(group.subjects)[rows])]
        levels = _levels_within(group, rows)
        what = f"the level {listing(levels)}" if levels else "part of the model"
        warn(
            f"In {group.where}, {what} rests on the {who} {listing(subjects)} alone. Resampling "
            "so few cannot show its uncertainty: intervals and p-values that depend on it are far "
            "too small. Merge rare levels, or drop them."
        )


def _levels_within(group: Group, rows: Flags) -> list[str]:
    """Name the values of discrete covariates that occur only in these rows."""
    levels = []
    for name, column in group.covariates.items():
        values = column.codes if isinstance(column, Factor) else column
        if 2 * len(np.unique(values)) <= len(values):
            for value in np.setdiff1d(values[rows], values[~rows]):
                level = column.levels[value] if isinstance(column, Factor) else number_label(value)
                levels.append(f"{name} = {level}")
    return levels


def warn_of_few_units(degrees: int | None) -> None:
    if degrees is not None and degrees < _FEWEST_DEGREES:
        warn(
            f"The sampling units leave only {degrees} degrees of freedom, so intervals can be too "
            "short, and tests reject too often. Add units, by a wider subset or another round of "
            "the survey."
        )


def has_no_width(values: Floats) -> Flags:
    """Flag the intervals in (est[, ql, qh], ...) whose limits coincide."""
    if len(values) == 1:
        return np.zeros(values.shape[1:], bool)
    return as_flags(np.isclose(values[1], values[2], rtol=1e-12, atol=0))


def warn_of_zero_width(
    values: Values, where: Flags | bool = True, *, remedy: str | None = None
) -> None:
    """Warn of intervals with no width, among those that `where` flags as (row, point)."""
    flat = {name: has_no_width(value) for name, value in values.items()}
    if names := [name for name, flags in flat.items() if (flags & where).any()]:
        some = "" if all(flat[name].all() for name in names) else "some of "
        warn(
            f"No width in {some}the intervals of {listing(names)}: nearly all draws agree, as when "
            "the groups do not overlap or values are tied. That is no certainty: "
            f"{remedy or 'report the counts behind the estimate instead'}, or use more subjects."
        )


# Bandwidths that the replicates do not choose again


def smooths_both_groups(fitted: Fitted[Model]) -> bool:
    """Whether both groups have a kernel regression, as in `cROC_kernel`."""
    return isinstance(fitted, FittedClasses) and isinstance(fitted.healthy, KernelModel)


def warn_of_bandwidths(fitted: Fitted[Model], task: str) -> None:
    if smooths_both_groups(fitted):
        warn(
            f"{task} can understate the uncertainty: the replicates of this cROC_kernel fit do not "
            "allow in full for its bandwidths. Use cROC_glm or cROC_sp, with a spline."
        )


def warn_of_kept_bandwidths(analysis: AnyAnalysis) -> None:
    if analysis.keeps_bandwidths:
        warn_of_bandwidths(analysis.point_fit, "With cluster or boxcox, a band")


# Ties


def tie_index(dataset: Dataset) -> float:
    """Return the share of tied pairs, times the square root of the number of diseased."""
    healthy, diseased = dataset.shared_values()
    return float(healthy @ diseased * dataset.diseased.effective_size**0.5)


def warn_of_contrast(analysis: AnyAnalysis) -> None:
    fitted = analysis.point_fit
    warn_of_bandwidths(fitted, "A contrast")
    has_empirical_errors = _is_empirical(fitted) and not fitted.healthy.is_ordinal
    if has_empirical_errors and tie_index(analysis.dataset) > HIGH_TIE_INDEX:
        warn(
            "The marker has many ties, which the regressions break at random, so a contrast "
            "rejects too often. Fit each level of the covariates apart, and compare those fits."
        )


def warn_of_smoothed_ties(analysis: AnyAnalysis) -> None:
    if _is_empirical(analysis.point_fit):
        return
    share = analysis.dataset.shared_values()[1].max(initial=0)
    if share**2 * analysis.dataset.diseased.effective_size**0.5 > _CUT_CORNER:
        warn(
            f"{share:.0%} of the diseased tie at one value. The band is of a model without ties, "
            "and may miss the line through the operating points; pooledROC_emp has a band for it."
        )


def warn_of_staircase(analysis: AnyAnalysis, rows: Rows, p: Floats, band: Floats) -> None:
    """Warn if a stepped curve lies far from the straight lines between its operating points."""
    if analysis.ties == "diagonal" or not _is_empirical(fitted := analysis.point_fit):
        return
    some, beside = slice(None, None, -(-len(rows) // _MOST_ROWS)), np.minimum(p + _PAST_CORNER, 1)
    request = Request(beside, needs_areas=False)
    steps = analysis.accuracy(request, fitted, rows[some])["ROC"][0]
    gap = rates.sensitivity(beside, fitted, rows[some])["sensitivity"][0] - steps
    estimate, low, high = band[:, some]
    if (
        np.abs(gap) > np.maximum(np.where(gap > 0, high - estimate, estimate - low) / 2, 1e-3)
    ).any():
        warn(
            "Ties make this curve a staircase. The band is of that, and may miss the line through "
            'the operating points. Fit it with ties="diagonal".'
        )


def _is_empirical(fitted: Fitted[Model]) -> bool:
    """Whether the curve comes from counting subjects, with no smoothing."""
    return fitted.is_stepped and fitted.healthy.has_steps and not smooths_both_groups(fitted)
