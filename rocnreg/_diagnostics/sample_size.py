"""Checks that there are enough subjects: in all, and at the covariate values asked about."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rocnreg._analysis.analysis import AnyAnalysis, Curves
from rocnreg._analysis.chains import McmcAnalysis
from rocnreg._analysis.designs import AnyDesign, CurveDesign
from rocnreg._analysis.warnings import has_no_width
from rocnreg._arrays import Floats
from rocnreg._data.dataset import Group
from rocnreg._diagnostics.base import Check, CheckContext, CheckResult
from rocnreg._diagnostics.residual_tests import count_levels
from rocnreg._errors import capitalised
from rocnreg._formula.columns import Column, Columns, level, values_of
from rocnreg._intervals.interval import methods_of

# Percentiles fail with at most so many subjects, from this area on, if fewer than so many
# of them are expected to overlap the other group: n (1 - area).
_SMALL_SAMPLE, _HIGH_AREA, _MIN_OVERLAP = 100, 0.85, 2.0
_HIGH_VOLUME_UNDER_PRIOR, _MIN_OVERLAP_UNDER_PRIOR = 0.75, 3.5

_MIN_NEAR, _MIN_IN_LEVEL = 5, 3  # subjects
_NEAR, _FAR = 0.1, 0.25  # shares of a group's range
# The shares that may lack support. That of subjects is greater, as they are averaged.
_MAX_UNSUPPORTED_ROWS, _MAX_UNSUPPORTED_SUBJECTS = 0.1, 0.2


def _has_little_overlap(curves: Curves[AnyAnalysis]) -> bool:
    """Whether so few subjects overlap that resamples cannot show the area's uncertainty."""
    area = _above_chance(curves, _median_area(curves))
    size = min(group.effective_size for group in curves.analysis.dataset.groups)
    return size <= _SMALL_SAMPLE and area >= _HIGH_AREA and size * (1 - area) < _MIN_OVERLAP


def check_sample_size(context: CheckContext) -> CheckResult:
    curves, analysis, dataset = context.curves, context.analysis, context.dataset
    area, smallest = (
        _median_area(curves),
        min(dataset.groups, key=lambda group: group.effective_size),
    )
    overlap = smallest.effective_size * (1 - _above_chance(curves, area))
    method = methods_of([curves.intervals[analysis.area]])
    if not analysis.keeps_percentiles or method in ([], ["newcombe"]):
        detected = False
    elif isinstance(analysis, McmcAnalysis):
        # Unlike an area, a high volume suffers from a mixture's prior, whose far tails overlap.
        is_high = area >= _HIGH_VOLUME_UNDER_PRIOR and overlap < _MIN_OVERLAP_UNDER_PRIOR
        detected = bool(dataset.order) and is_high
    else:
        is_parametric = dataset.exchangeable and not analysis.point_fit.is_stepped
        holds = bool(dataset.order) and (is_parametric or method == ["logit"])
        detected = not holds and _has_little_overlap(curves)
    what = "A volume" if dataset.order else "An AUC"
    note = (
        ", the effective sample size of their weights"
        if smallest.effective_size < smallest.units
        else ""
    )
    return CheckResult(
        check=Check.SIZE,
        statistic=f"n (1 - {analysis.area})",
        value=overlap,
        detected=detected,
        problem=f"{what} of {area:.3f} rests on {smallest.effective_size} "
        f"{smallest.name} subjects{note}",
        consequence=f"The {method[0]} interval does not suit so few." if detected else "",
        already_warned=bool(has_no_width(curves.auc).any()),
    )


def _median_area(curves: Curves[AnyAnalysis]) -> float:
    return float(np.sort(curves.auc[0], axis=None)[curves.auc.shape[1] // 2])


def _above_chance(curves: Curves[AnyAnalysis], area: float) -> float:
    """An AUC near 0 is as short of overlap as one near 1."""
    return area if curves.analysis.dataset.order else max(area, 1 - area)


def check_support(context: CheckContext) -> Iterator[CheckResult]:
    """Whether each group has subjects where its model is evaluated.

    That is at newdata; or, for an adjusted curve or volume, at another group's subjects.
    """
    dataset = context.dataset
    is_adjusted = dataset.models < len(dataset.groups)
    middle = context.sensitivity.middle_class
    for group, design in zip(dataset.groups, context.analysis.designs, strict=False):
        if is_adjusted and group is dataset.healthy:
            diseased = context.sensitivity.targets.covariates
            result = _check_group_support(context, group, design, diseased, "the diseased subjects")
        else:
            result = _check_group_support(context, group, design, context.curves.rows.covariates)
        if middle and group is not dataset.groups[1] and not (result and result.consequence):
            who = f"the subjects of {dataset.groups[1].where}, on whom the adjusted volume rests"
            adjusted = _check_group_support(context, group, design, middle.covariates, who)
            if adjusted and adjusted.consequence:
                result = adjusted
        if result:
            yield result


@dataclass(frozen=True)
class _Support:
    """The value of a covariate at which a group has the fewest subjects."""

    covariate: str
    value: str
    count: int  # of the group's subjects near it
    unsupported: float  # the share of the rows asked about that have next to none


def _check_group_support(
    context: CheckContext, group: Group, design: AnyDesign, asked: Columns, subjects: str = ""
) -> CheckResult | None:
    """The covariates `asked` about are those of these `subjects`, or else of newdata."""
    dataset, found = context.dataset, []
    for name in dataset.curve_covariates if isinstance(design, CurveDesign) else group.covariates:
        column, x = group.covariates[name], values_of(asked[name])
        if dataset.is_factor(name):
            found.append(_rarest_level(name, column, x))
        elif support := _sparsest_value(name, values_of(column), x, context.thorough):
            found.append(support)
    if not found:
        return None
    worst = max(found, key=lambda support: (support.unsupported, -support.count))
    name = worst.covariate
    poor = worst.unsupported >= (_MAX_UNSUPPORTED_SUBJECTS if subjects else _MAX_UNSUPPORTED_ROWS)
    side, who = "with" if dataset.is_factor(name) else "near", subjects or "the rows of newdata"
    count = "1 subject" if worst.count == 1 else f"{worst.count or 'no'} subjects"
    untested = f"For {worst.unsupported:.0%} of {who}, the data cannot test the model."
    return CheckResult(
        check=Check.SUPPORT,
        group=group,
        covariate=name,
        statistic=f"subjects {side} {worst.value}",
        value=worst.count,
        detected=poor or worst.count < _MIN_NEAR,
        problem=f"{capitalised(group.where)} has {count} {side} {name} = {worst.value}",
        consequence=untested if poor else "",
        of_subjects=bool(subjects),
        already_warned=poor
        and (name in dataset.strata or bool(design.outside(asked, len(asked[name])))),
    )


def _sparsest_value(name: str, values: Floats, asked: Floats, thorough: bool) -> _Support | None:
    """Unless `thorough`, None if no value asked about lies far beyond the group's range."""
    low, high = values.min(), values.max()
    far = np.maximum(low - asked, asked - high) > _FAR * (high - low)
    if not (thorough or far.any()):
        return None
    values, reach = np.sort(values), _NEAR * (high - low)
    counts = values.searchsorted(asked + reach, "right") - values.searchsorted(asked - reach)
    worst = int(np.argmin(counts - far))
    return _Support(name, f"{asked[worst]:.4g}", int(counts[worst]), float(far.mean()))


def _rarest_level(name: str, column: Column, asked: Floats) -> _Support:
    """Of all the group's levels, as one that nobody asks about may have been mistyped."""
    codes, counts = count_levels(column)
    rare = codes[counts < _MIN_IN_LEVEL]
    share = float(np.isin(asked, rare).mean()) if len(rare) else 0.0
    worst = int(np.argmin(np.where(np.isin(codes, asked), counts, np.inf) if share else counts))
    return _Support(name, level(column, codes[worst]), int(counts[worst]), share)
