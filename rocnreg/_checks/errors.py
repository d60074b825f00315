"""Checks of each group's errors as a whole: their shape, outliers, and the weight of a prior."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy.special import ndtr

from rocnreg._checks import statistics
from rocnreg._checks.examination import Examination
from rocnreg._checks.findings import Check, Finding, Move
from rocnreg._checks.moves import Amended
from rocnreg._checks.scores import Scored
from rocnreg._errors import listing
from rocnreg._inputs.study import Group
from rocnreg._measures.accuracy import from_ranks
from rocnreg._measures.fitted import NO_COVARIATES, Modelled
from rocnreg._models.distributions import Sample
from rocnreg._models.kernel_regression import KernelRegression
from rocnreg._models.kinds import has_steps
from rocnreg._numerics.arrays import Ints

# Standard errors by which a smooth area must stray: smoothing alone lowers it by about a half.
_CLEAR, _CLEAR_IF_SKEWED, _SKEWED = 1.0, 0.6, 2.5
_RULING = 3.0
_FAR_OFF = 0.1  # of a rate
_NOT_NORMAL = "The errors are not normal"
_Outliers = tuple[Ints, float]


def of_models(exam: Examination) -> Iterator[Finding]:
    """For regressions and mixtures."""
    groups = exam.groups
    reshaped = exam.move(lambda: list(map(_reshaped, groups)))
    if not exam.analysis.designs:
        curve, reshaped = _against_empirical(exam)
        yield curve
    far = [statistics.outliers(own.fit.residuals, any_tail=has_steps(own.model)) for own in groups]
    # A mixture can take outliers in its stride, which its quantile residuals show.
    cleaned = (
        reshaped if groups[0].is_mixture else exam.move(lambda: list(map(_cleaned, groups, far)))
    )
    yield from _of_outliers(exam, far, cleaned)
    for own in (own for own in groups if own.is_mixture):
        ratio, swamped = _swamping(own)
        how = f": its errors are {ratio:.2g} times too wide" if ratio > 1.1 else ""
        yield Finding(
            check=Check.PRIOR,
            group=own.group,
            statistic="spread ratio",
            value=ratio,
            detected=swamped,
            problem=f"The prior outweighs the data in {own.group.where}{how}",
            pending=reshaped,
        )
    for own in (own for own in groups if not has_steps(own.model)):
        p = statistics.normality(own.z_tested)
        skew = statistics.skewness(exam.study.orientation.signed(own.z))
        fault = "The mixture misses the errors' shape" if own.is_mixture else _NOT_NORMAL
        yield Finding(
            check=Check.SHAPE,
            group=own.group,
            statistic="skewness",
            value=skew,
            p_value=p,
            detected=p < exam.alpha,
            problem=f"{fault} in {own.group.where}" + f" (skewness {skew:.1f})" * (abs(skew) > 0.4),
            pending=reshaped,
            harm="" if exam.analysis.designs or p >= exam.alpha else _of_rates(own),
        )


def of_kernel_densities(exam: Examination) -> Iterator[Finding]:
    curve, move = _against_empirical(exam)
    yield curve
    markers = map(exam.study.oriented, exam.study.groups)
    far = [statistics.outliers(y - y.mean()) for y in markers]
    yield from _of_outliers(exam, far, move)


def _against_empirical(exam: Examination) -> tuple[Finding, Callable[[], Move]]:
    """From a pooled fit's smooth areas to those of the samples."""
    markers = [exam.study.oriented(group) for group in exam.study.groups]
    samples = Modelled([Sample.of(y[None]) for y in markers])
    counted = from_ranks(exam.analysis.request, samples, NO_COVARIATES, ties="diagonal")
    move = exam.moves.by({name: counted[name] - own[0] for name, own in exam.curves.areas.items()})
    skewed = any(abs(statistics.skewness(y)) > _SKEWED for y in markers)
    curve = Finding(
        check=Check.CURVE,
        statistic="empirical area",
        value=move.reported + move.by,
        detected=abs(move.by) > (_CLEAR_IF_SKEWED if skewed else _CLEAR) * move.error,
        problem="The smooth curve strays from the empirical one"
        + ", as the marker is very skewed" * skewed,
        move=move,
        allowing="Doing without the smoothing",
    )
    return curve, lambda: move


def _of_outliers(
    exam: Examination, far: Sequence[_Outliers], move: Callable[[], Move]
) -> Iterator[Finding]:
    each = list(zip(exam.study.modelled, far, strict=True))
    count = sum(len(rows) for rows, _ in far)
    named = _named(exam, [(group, rows) for group, (rows, _) in each]) if count else ""
    # Least squares and bandwidths follow them, even where the area happens to stay.
    regression = bool(exam.groups) and not exam.groups[0].is_mixture
    for group, (rows, factor) in each if count or exam.thorough else ():
        yield Finding(
            check=Check.OUTLIERS,
            group=group,
            statistic="spread ratio",
            value=factor,
            detected=bool(len(rows)),
            problem=f"{named} make{'s' * (count == 1)} {group.where}'s spread {factor:.3g} "
            "times as wide",
            pending=move if len(rows) else None,
            harm="That distorts every cut-off." * (regression and factor > _RULING),
        )


def _named(exam: Examination, outliers: Sequence[tuple[Group, Ints]]) -> str:
    """Those of all the groups, since they are mended together."""
    values = [float(f"{y:.6g}") for group, rows in outliers for y in group.marker[rows]]
    labels = exam.study.index[np.concatenate([group.rows[rows] for group, rows in outliers])]
    s = "s" * (len(values) > 1)
    return f"The outlier{s} {listing(values, 3)} (row{s} {listing(labels, 3)})"


def _of_rates(own: Scored) -> str:
    """A pooled curve's area can be right while its sensitivities or specificities are not."""
    levels = ndtr(np.sort(own.z))
    gap = float(np.abs(levels - (np.arange(len(levels)) + 0.5) / len(levels)).max())
    return f"Its rates at some cut-offs are off by {gap:.2f}." * (gap > _FAR_OFF)


def _swamping(own: Scored) -> tuple[float, bool]:
    """The likelihood alone would give the quantile residuals a mean of 0 and a spread of 1."""
    z, n = own.z, len(own.y)
    ratio = 1 / max(float(z.std()), 1e-12)
    usual = 0.05 + (3 + 1.5 * own.design.shape[1]) / n  # a predictive distribution is wider
    return ratio, abs(math.log(ratio)) > usual or abs(z.mean()) > 0.1 + 1 / math.sqrt(len(z))


def _reshaped(own: Scored) -> Amended:
    return Amended(own.model, Sample.of(own.z[None], slack=1e-9))


def _cleaned(own: Scored, far: _Outliers) -> Amended:
    counts, fit = np.ones((1, len(own.y))), own.fit
    counts[0, far[0]] = 0
    if not (len(far[0]) and fit.can_refit(counts)):
        return Amended.plain(own.model)
    if isinstance(fit, KernelRegression):  # outliers decide its bandwidths too
        return Amended.plain(fit.redone(np.flatnonzero(counts), linear=fit.linear))
    return Amended.plain(fit.with_weights(counts))
