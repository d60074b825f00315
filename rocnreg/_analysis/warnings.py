"""Warnings and refusals of intervals, bands and tests that the data or the call rule out."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from rocnreg._analysis.analysis import AnyAnalysis
from rocnreg._arrays import Flags, Floats, as_flags
from rocnreg._data.dataset import Dataset, Group
from rocnreg._errors import InputError, listing, warn
from rocnreg._formula.columns import Factor, number_label
from rocnreg._metrics import rates
from rocnreg._metrics.fitted import Fitted, FittedClasses, Rows, Values
from rocnreg._metrics.placements import Subjects
from rocnreg._metrics.roc_glm import FittedGlm
from rocnreg._metrics.summaries import Request
from rocnreg._models.kernel_regression import KernelModel
from rocnreg._models.protocols import Model
from rocnreg._resampling.estimator import Estimator, RefitsWithResiduals

HIGH_TIE_INDEX = 0.8  # the `tie_index` above which breaking ties at random distorts tests

# The remedy where the call has ROCnReg's percentiles, and they do not hold.
USE_OWN_DEFAULTS = 'The default intervals allow for that: leave out defaults="R" and ci_method.'

_MOST_ROWS = 16  # at which a curve is examined for steps
_PAST_CORNER = 1e-7  # at a corner itself, rounding decides which step a curve is on
# Where a share s of the n diseased tie, a smooth curve misses the corner by about s^2 / 4. That is
# 0.4 of a sensitivity's standard error when s^2 sqrt(n) reaches this value.
_CUT_CORNER = 0.8


# Too few subjects


def rare_levels(estimator: Estimator[Fitted[Model]], dataset: Dataset) -> list[tuple[Group, Flags]]:
    """Return each group whose linear model depends on a few rows, with flags of those rows."""
    fits = zip(dataset.modelled, estimator.fits, strict=True)
    linear = ((g, fit) for g, fit in fits if hasattr(fit, "indispensable_rows"))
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
            f"In {group.where}, {what} rests on the {who} {listing(subjects)} alone, too few to "
            "resample, so little can be said of it. Merge rare levels, or drop them."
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


def has_no_width(values: Floats) -> Flags:
    """Flag the intervals in (est[, ql, qh], ...) whose limits coincide."""
    if len(values) == 1:
        return np.zeros(values.shape[1:], bool)
    return as_flags(np.isclose(values[1], values[2], rtol=1e-12, atol=0))


def warn_of_zero_width(values: Values, where: Flags | bool = True) -> None:
    """Warn of percentile intervals with no width, among those that `where` flags."""
    flat = {name: has_no_width(value) for name, value in values.items()}
    if names := [name for name, flags in flat.items() if (flags & where).any()]:
        some = "" if all(flat[name].all() for name in names) else "some of "
        warn(
            f"No width in {some}the intervals of {listing(names)}: nearly all draws agree, as when "
            f"the groups do not overlap or values are tied. {USE_OWN_DEFAULTS}"
        )


# Ties


def tie_index(dataset: Dataset) -> float:
    """Return the share of tied pairs, times the square root of the number of diseased."""
    healthy, diseased = dataset.shared_values()
    return float(healthy @ diseased * dataset.diseased.effective_size**0.5)


def require_unbroken_ties(analysis: AnyAnalysis) -> None:
    """Refuse to test covariates in regressions that break many ties at random.

    Sampling noise in the coefficients then orders the tied markers, which no bootstrap mimics.
    """
    fitted, dataset = analysis.point_fit, analysis.dataset
    has_empirical_errors = fitted.healthy.has_steps and not fitted.healthy.is_ordinal
    if has_empirical_errors and breaks_ties(analysis):
        name = "est_cdf" if dataset.models > 1 else "est_cdf_h"
        where = " in cROC_sp" * isinstance(fitted.healthy, KernelModel)
        raise InputError(
            f"The marker {dataset.marker!r} has many ties, which this fit's regression breaks at "
            f'random, so no test of its covariates is valid. Use {name}="ordinal"{where}.'
        )


def breaks_ties(analysis: AnyAnalysis) -> bool:
    """Whether sampling noise in the healthy mean decides the order of many tied markers."""
    dataset, fitted, design = analysis.dataset, analysis.point_fit, analysis.designs[0]
    if not any(name not in dataset.strata for name in dataset.healthy.covariates):
        return False
    if not isinstance(fitted, FittedGlm):
        return tie_index(dataset) > HIGH_TIE_INDEX
    healthy = Subjects(design.matrix, dataset.oriented(dataset.healthy))
    scores = np.hstack([one.standardised(fitted.healthy) for one in (healthy, fitted.subjects)])[0]
    noise = 2 * (design.matrix.shape[1] / len(dataset.healthy)) ** 0.5
    values = np.unique(dataset.classified_values, return_inverse=True)[1]
    # Distinct markers are set so far apart that only tied ones lie within the noise.
    spaced = values * (np.ptp(scores) + 2 * noise) + scores
    of_healthy, of_diseased = np.split(spaced, dataset.sizes[:1])
    low, high = np.sort(of_healthy).searchsorted([of_diseased - noise, of_diseased + noise])
    share = (high - low).mean() / len(of_healthy)
    return bool(share * dataset.diseased.effective_size**0.5 > HIGH_TIE_INDEX)


def require_few_ties_if_smooth(analysis: AnyAnalysis) -> None:
    """Refuse a band around a smooth curve that cuts the corners of a tied marker's."""
    if _is_empirical(analysis.point_fit):
        return
    share = analysis.dataset.shared_values()[1].max(initial=0)
    if share**2 * analysis.dataset.diseased.effective_size**0.5 > _CUT_CORNER:
        raise InputError(
            f"{share:.0%} of the diseased tie at one value, so the true curve has corners that no "
            "band around this smooth one holds. Use pooledROC_emp, or an sp fit with its defaults."
        )


def warn_of_staircase(analysis: AnyAnalysis, rows: Rows, p: Floats, band: Floats) -> None:
    """Warn if a stepped curve lies far from the straight lines between its operating points."""
    fitted, is_two_sided = analysis.point_fit, analysis.dataset.orientation.is_two_sided
    if analysis.ties == "diagonal" or is_two_sided or not _is_empirical(fitted):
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
            "Ties make this curve a staircase, and the band is of that. For one of the line "
            'through the operating points, fit it with ties="diagonal".'
        )


def smooths_both_groups(fitted: Fitted[Model]) -> bool:
    """Whether both groups have a kernel regression, as in `cROC_kernel`."""
    return isinstance(fitted, FittedClasses) and isinstance(fitted.healthy, KernelModel)


def _is_empirical(fitted: Fitted[Model]) -> bool:
    """Whether the curve comes from counting subjects, with no smoothing."""
    return fitted.is_stepped and fitted.healthy.has_steps and not smooths_both_groups(fitted)
