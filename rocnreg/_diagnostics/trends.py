"""Checks that the errors are free of the covariates, in their mean and in their spread."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from rocnreg._diagnostics import statistics
from rocnreg._diagnostics.covariates import Numeric
from rocnreg._diagnostics.examination import Examination, Trend
from rocnreg._diagnostics.findings import Check, Finding
from rocnreg._diagnostics.moves import Amended
from rocnreg._formula.columns import values_of
from rocnreg._models.kernel_regression import KernelRegression
from rocnreg._numerics import weighted
from rocnreg._numerics.arrays import Floats, as_floats

_CAPPED = 2.5  # so that one value of a long tail cannot pass for a curve
_STEEP = 4.0
_NARROWEST = 0.25  # of a fitted spread, over the average one
_PROBLEMS = {
    Check.MEAN: "The mean curves along {} in {}, more than the model lets it",
    Check.SPREAD: "The spread changes with {} in {}",
}
_Amend = Callable[[Examination, Trend, int], Amended]


def of_trends(exam: Examination) -> Iterator[Finding]:
    """Each group's finding is of the covariate with the least p-value."""
    means, spreads = [], []
    for own, trends in zip(exam.groups, exam.trends, strict=True):
        z, sizes = own.z_tested, statistics.sizes(own.z_tested, own.weights_tested)
        z = z.clip(-_CAPPED, _CAPPED) if own.is_empirical else z
        means.append([(one, *one.mean.test(z)[:2]) for one in trends if one.mean])
        spreads.append([(one, *one.spread.test(sizes)[:2]) for one in trends])
    for check, tests, amend in (Check.MEAN, means, _bent), (Check.SPREAD, spreads, _widened):
        defined = ([test for test in own if not math.isnan(test[2])] for own in tests)
        worst = [min(own, key=lambda test: test[2]) for own in defined if own]
        names = {one.covariate.name for one, *_ in worst}
        moves = {name: exam.move(partial(_along, exam, name, amend)) for name in names}
        for one, ratio, p in worst:
            name, group = one.covariate.name, one.own.group
            yield Finding(
                check=check,
                group=group,
                covariate=name,
                statistic="F",
                value=ratio,
                p_value=p,
                detected=p < exam.alpha,
                problem=_PROBLEMS[check].format(name, group.where),
                pending=moves[name],
            )


def of_local_constants(exam: Examination) -> Iterator[Finding]:
    """On a steep slope, a local constant takes a tiny bandwidth, and follows the noise."""
    fits = [own.fit for own in exam.groups if isinstance(own.fit, KernelRegression)]
    if not fits or fits[0].linear:
        return
    rises = [float(fit.mean.std() / fit.residuals.std()) for fit in fits]

    def local_lines() -> list[Amended]:
        return [Amended.plain(fit.redone(slice(None), linear=True)) for fit in fits]

    move = exam.move(local_lines)
    for own, rise in zip(exam.groups, rises, strict=True):
        (name,) = own.group.covariates
        yield Finding(
            check=Check.STEEP,
            group=own.group,
            covariate=name,
            statistic="sd of mean / sd of errors",
            value=rise,
            detected=rise > _STEEP,
            problem=f"In {own.group.where}, the mean is too steep in {name} for a local constant",
            pending=move if rise > _STEEP else None,
        )


def _along(exam: Examination, name: str, amend: _Amend) -> list[Amended]:
    """Every group is amended, since a misfit that they share can cancel."""
    found = []
    for place, (own, trends) in enumerate(zip(exam.groups, exam.trends, strict=True)):
        trend = next((one for one in trends if one.covariate.name == name), None)
        found.append(Amended.plain(own.model) if trend is None else amend(exam, trend, place))
    return found


def _bent(exam: Examination, trend: Trend, place: int) -> Amended:
    own, covariate, targets = trend.own, trend.covariate, exam.moves.targets
    if trend.mean is None or not isinstance(covariate, Numeric):
        return Amended.plain(own.model)
    columns = covariate.bends.at(values_of(targets.covariates[covariate.name]))
    frame, design = own.frame, targets.designs[place]
    basis = trend.level_at(len(targets)) if frame is None else frame.in_basis(design)
    centre, left = trend.mean.gain(own.z_tested, columns, basis), trend.mean.test(own.z_tested)[2]
    return Amended(own.model, own.errors, centre, math.sqrt(left))


def _widened(exam: Examination, trend: Trend, place: int) -> Amended:
    own, covariate = trend.own, trend.covariate
    sizes = np.abs(own.z_tested)
    if not (usual := weighted.mean(sizes, own.weights_tested)):
        return Amended.plain(own.model)

    def spread(columns: Floats) -> Floats:
        gain = trend.spread.gain(sizes, columns, trend.level_at(columns.shape[1]))
        return as_floats(np.maximum(1 + gain / usual, _NARROWEST))

    inside = spread(covariate.for_spread(trend.column))
    there = spread(covariate.for_spread(exam.moves.targets.covariates[covariate.name]))
    return Amended(
        own.model, own.errors, 0.0, there / weighted.mean(inside**2, own.weights_tested) ** 0.5
    )
