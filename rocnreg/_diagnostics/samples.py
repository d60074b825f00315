"""Checks that there are enough subjects: in all, and where the covariates are asked about."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rocnreg._core.analysis import AnyAnalysis, Curves
from rocnreg._core.chains import Chains
from rocnreg._core.designs import AnyDesign, CurveDesign
from rocnreg._core.interval_warnings import has_no_width
from rocnreg._data.study import Group
from rocnreg._diagnostics.covariates import tally
from rocnreg._diagnostics.examination import Examination
from rocnreg._diagnostics.findings import Check, Finding
from rocnreg._diagnostics.volume_moves import VolumeMoves
from rocnreg._errors import capitalised
from rocnreg._formula.columns import Column, Columns, level, values_of
from rocnreg._numerics.arrays import Floats

# An interval is short below so many subjects, above this AUC, with so few of them misplaced.
_FEW_SUBJECTS, _HIGH, _MISPLACED = 100, 0.85, 2.0
_HIGH_UNDER_PRIOR, _MISPLACED_UNDER_PRIOR = 0.75, 3.5
_FEW_NEAR, _FEW_IN_LEVEL = 5, 3
_NEAR, _FAR = 0.1, 0.25  # shares of a group's range
_OF_ROWS, _OF_SUBJECTS = 0.1, 0.2  # the shares that may lack support; subjects are averaged


@dataclass(frozen=True)
class _Gap:
    covariate: str
    value: str
    count: int  # of the group's subjects near it
    unsupported: float  # the share of the rows asked about that have next to none


def _weakest(curves: Curves[AnyAnalysis]) -> tuple[float, float, int]:
    """The middle area; that on the right side of chance; and the smallest group's subjects."""
    study, auc = curves.analysis.study, curves.auc
    area = float(np.sort(auc[0], axis=None)[auc.shape[1] // 2])
    return area, area if study.order else max(area, 1 - area), min(g.worth for g in study.groups)


def rests_on_few(curves: Curves[AnyAnalysis]) -> bool:
    """Whether so few subjects are misplaced that resamples cannot show the area's uncertainty."""
    _, right, fewest = _weakest(curves)
    return fewest <= _FEW_SUBJECTS and right >= _HIGH and fewest * (1 - right) < _MISPLACED


def of_size(exam: Examination) -> Finding:
    auc, analysis = exam.curves.auc, exam.analysis
    sizes = [group.worth for group in exam.study.groups]
    area, right, fewest = _weakest(exam.curves)
    misplaced, named = fewest * (1 - right), "A volume" if exam.study.order else "An AUC"
    short = rests_on_few(exam.curves)
    # A mixture's prior keeps its interval wide, and Newcombe's is made for this.
    short = short and not isinstance(analysis, Chains) and exam.curves.interval != "newcombe"
    harm = "Its interval is too short, and can miss one time in four."
    if exam.study.order:
        short, harm = _of_volume(exam, short, area, misplaced)
    group = exam.study.groups[sizes.index(fewest)]
    return Finding(
        check=Check.SIZE,
        statistic=f"n (1 - {analysis.area})",
        value=misplaced,
        detected=short,
        problem=f"{named} of {area:.3f} rests on {fewest} {group.name} subjects"
        + ", as many as the weights are worth" * (fewest < group.units),
        harm=harm * (len(auc) > 1),
        told=bool(has_no_width(auc).any()),
    )


def _of_volume(exam: Examination, few: bool, volume: float, misplaced: float) -> tuple[bool, str]:
    """Unlike an area, a high volume suffers from a mixture's prior, whose far tails overlap."""
    if isinstance(exam.analysis, Chains):
        low = volume >= _HIGH_UNDER_PRIOR and misplaced < _MISPLACED_UNDER_PRIOR
        return low, "The prior pulls it down, and its interval can miss one time in five."
    normal = exam.study.exchangeable and not exam.analysis.typical.is_stepped
    holds = normal or exam.curves.interval == "logit"
    return few and not holds, "Its interval is too short, and can miss one time in five."


def of_support(exam: Examination) -> Iterator[Finding]:
    """A model of the healthy is asked about the diseased, if they are placed in it."""
    study, designs, newdata = exam.study, exam.analysis.designs, exam.curves.rows.covariates
    placed = study.models < len(study.groups)
    for group, design in zip(study.groups, designs, strict=False):
        names = study.of_curve if isinstance(design, CurveDesign) else list(group.covariates)
        of_subjects = placed and group is study.healthy
        asked = exam.moves.targets.covariates if of_subjects else newdata
        subjects = "the diseased subjects" if of_subjects else None
        found = list(_of_group(exam, group, design, names, asked, subjects))
        middle = exam.moves.middle if isinstance(exam.moves, VolumeMoves) else None
        if middle and group is not study.groups[1] and not any(one.harm for one in found):
            subjects = f"the subjects of {study.groups[1].where}, on whom the adjusted volume rests"
            others = _of_group(exam, group, design, names, middle.covariates, subjects)
            found = [one for one in others if one.harm] or found
        yield from found


def _of_group(
    exam: Examination,
    group: Group,
    design: AnyDesign,
    names: Sequence[str],
    asked: Columns,
    subjects: str | None,
) -> Iterator[Finding]:
    """The covariates asked about are those of these subjects, or else of newdata."""
    study, what = exam.study, subjects or "the rows of newdata"
    gaps = [_gap(exam, group, name, asked, not study.is_factor(name)) for name in names]
    if not (found := [gap for gap in gaps if gap is not None]):
        return
    gap = max(found, key=lambda gap: (gap.unsupported, -gap.count))
    poor = gap.unsupported >= (_OF_SUBJECTS if subjects else _OF_ROWS)
    side = "with" if study.is_factor(gap.covariate) else "near"
    yield Finding(
        check=Check.SUPPORT,
        group=group,
        covariate=gap.covariate,
        statistic=f"subjects {side} {gap.value}",
        value=gap.count,
        detected=poor or gap.count < _FEW_NEAR,
        problem=f"{capitalised(group.where)} has {gap.count or 'no'} "
        f"subject{'s' * (gap.count != 1)} {side} {gap.covariate} = {gap.value}",
        harm=f"For {gap.unsupported:.0%} of {what}, the data cannot test the model." * poor,
        of_subjects=subjects is not None,
        told=poor
        and (
            gap.covariate in study.strata or bool(design.outside(asked, len(asked[gap.covariate])))
        ),
    )


def _gap(exam: Examination, group: Group, name: str, asked: Columns, numeric: bool) -> _Gap | None:
    """None if the quick check finds nothing to count."""
    column, x = group.covariates[name], values_of(asked[name])
    if not numeric:
        return _rarest_level(name, column, x)
    values = values_of(column)
    low, high = values.min(), values.max()
    far = np.maximum(low - x, x - high) > _FAR * (high - low)
    if not (exam.thorough or far.any()):
        return None
    values, reach = np.sort(values), _NEAR * (high - low)
    counts = values.searchsorted(x + reach, "right") - values.searchsorted(x - reach)
    worst = int(np.argmin(counts - far))
    return _Gap(name, f"{x[worst]:.4g}", int(counts[worst]), float(far.mean()))


def _rarest_level(name: str, column: Column, asked: Floats) -> _Gap:
    """Of all the group's levels, as one that nobody asks about may be a slip of the keyboard."""
    codes, counts = tally(column)
    rare = codes[counts < _FEW_IN_LEVEL]
    share = float(np.isin(asked, rare).mean()) if len(rare) else 0.0
    worst = int(np.argmin(np.where(np.isin(codes, asked), counts, np.inf) if share else counts))
    return _Gap(name, level(column, codes[worst]), int(counts[worst]), share)
