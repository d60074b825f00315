"""The check for a few values that set a group's scale."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from rocnreg._data.study import Group
from rocnreg._diagnostics import statistics
from rocnreg._diagnostics.examination import Examination
from rocnreg._diagnostics.findings import Check, Finding, Move
from rocnreg._diagnostics.moves import Amended
from rocnreg._diagnostics.scores import Scored
from rocnreg._errors import listing
from rocnreg._models.kernel_regression import KernelRegression
from rocnreg._models.ordinal import OrdinalRegression
from rocnreg._models.strata import Stratified
from rocnreg._numerics import weighted
from rocnreg._numerics.arrays import Ints

_RULING = 3.0
_Outliers = tuple[Ints, float]


def of_outliers(exam: Examination, reshaped: Callable[[], Move]) -> Iterator[Finding]:
    """A mixture or a kernel density can take them in its stride, which `reshaped` shows."""
    groups = exam.groups
    ranked = (
        bool(groups) and groups[0].is_ordinal
    )  # which none can harm, though one may be an error
    if groups and not ranked:
        far = list(map(_far_from_model, groups))
    else:
        far = [
            statistics.outliers(y - y.mean(), any_tail=ranked)
            for y in map(exam.study.oriented, exam.study.modelled)
        ]
    # Least squares and bandwidths follow them, even where the area happens to stay.
    regression = bool(groups) and not (groups[0].is_mixture or ranked)
    move = exam.move(lambda: list(map(_cleaned, groups, far))) if regression else reshaped
    each = list(zip(exam.study.modelled, far, strict=True))
    count = sum(len(rows) for rows, _ in far)
    named = _named(exam, [(group, rows) for group, (rows, _) in each]) if count else ""
    for group, (rows, factor) in each if count or exam.thorough else ():
        yield Finding(
            check=Check.OUTLIERS,
            group=group,
            statistic="spread ratio",
            value=factor,
            detected=bool(len(rows)),
            problem=f"{named} make{'s' * (count == 1)} {group.whose} spread {factor:.3g} "
            "times as wide",
            pending=move if len(rows) and not ranked else None,
            harm="That distorts every cut-off." * (regression and factor > _RULING),
        )


def _far_from_model(own: Scored) -> _Outliers:
    """Each stratum has a scale of its own, which its own outliers set."""
    find = partial(statistics.outliers, any_tail=own.is_empirical)
    assert not isinstance(own.fit, OrdinalRegression)
    if not isinstance(own.fit, Stratified):
        return find(own.fit.residuals, own.group.weights)
    found = [(rows, *find(fit.residuals, fit.weights)) for fit, rows in own.fit.linear]
    factors = [factor for _, far, factor in found if len(far)]
    usual = find(own.z, own.weights)[1]
    return np.concatenate([rows[far] for rows, far, _ in found]), max(factors, default=usual)


def _named(exam: Examination, outliers: Sequence[tuple[Group, Ints]]) -> str:
    """Those of all the groups, since they are mended together."""
    values = [float(f"{y:.6g}") for group, rows in outliers for y in group.marker[rows]]
    labels = exam.study.index[np.concatenate([group.rows[rows] for group, rows in outliers])]
    s = "s" * (len(values) > 1)
    return f"The outlier{s} {listing(values, 3)} (row{s} {listing(labels, 3)})"


def _cleaned(own: Scored, far: _Outliers) -> Amended:
    counts, fit = weighted.filled(own.group.weights, len(own.y))[None], own.fit
    counts[0, far[0]] = 0
    if not (len(far[0]) and fit.can_refit(counts)):
        return Amended.plain(own.model)
    if isinstance(fit, KernelRegression):  # outliers decide its bandwidths too
        return Amended.plain(fit.redone(np.flatnonzero(counts), linear=fit.linear))
    return Amended.plain(fit.with_weights(counts))
