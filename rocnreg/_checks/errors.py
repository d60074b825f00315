"""Checks of each group's errors as a whole: their shape, outliers, and the weight of a prior."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import ndtr

from rocnreg._checks import statistics
from rocnreg._checks.examination import Examination
from rocnreg._checks.findings import Check, Finding, Move
from rocnreg._checks.moves import Amended
from rocnreg._checks.scores import Scored
from rocnreg._errors import listing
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
    far = [statistics.outliers(own.fit.residuals) for own in groups]
    shapes = [(g, statistics.normality(g.z_tested)) for g in groups if not has_steps(g.model)]
    priors = [(own, *_swamping(own)) for own in groups if own.is_mixture]
    outlying = any(len(rows) for rows, _ in far)
    misshapen = any(p < exam.alpha for _, p in shapes) or any(told for *_, told in priors)
    if not exam.analysis.designs:
        curve = _against_empirical(exam)
        reshaped = curve.move
        yield curve
    else:
        needed = misshapen or (outlying and groups[0].is_mixture)
        reshaped = exam.move(needed, lambda: list(map(_reshaped, groups))) if shapes else None
    # A mixture can take outliers in its stride, which its quantile residuals show.
    cleaned = reshaped
    if not groups[0].is_mixture:
        cleaned = exam.move(outlying, lambda: list(map(_cleaned, groups, far)))
    yield from _of_outliers(exam, far, cleaned)
    for own, ratio, swamped in priors:
        how = f": its errors are {ratio:.2g} times too wide" if ratio > 1.1 else ""
        yield Finding(
            check=Check.PRIOR,
            group=own.group,
            statistic="spread ratio",
            value=ratio,
            detected=swamped,
            problem=f"The prior outweighs the data in {own.group.where}{how}",
            move=reshaped,
        )
    for own, p in shapes:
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
            move=reshaped,
            harm="" if exam.analysis.designs or p >= exam.alpha else _of_rates(own),
        )


def of_kernel_densities(exam: Examination) -> Iterator[Finding]:
    yield (curve := _against_empirical(exam))
    markers = map(exam.study.oriented, exam.study.groups)
    far = [statistics.outliers(y - y.mean()) for y in markers]
    yield from _of_outliers(exam, far, curve.move if curve.detected else None)


def _against_empirical(exam: Examination) -> Finding:
    """From a pooled fit's smooth areas to those of the samples."""
    markers = [exam.study.oriented(group) for group in exam.study.groups]
    samples = Modelled([Sample.of(y[None]) for y in markers])
    counted = from_ranks(exam.analysis.request, samples, NO_COVARIATES, ties="diagonal")
    move = exam.moves.by({name: counted[name] - own[0] for name, own in exam.curves.areas.items()})
    skewed = any(abs(statistics.skewness(y)) > _SKEWED for y in markers)
    area, empirical = move.area[0].upper() + move.area[1:], move.reported + move.by
    return Finding(
        check=Check.CURVE,
        statistic="empirical area",
        value=empirical,
        detected=abs(move.by) > (_CLEAR_IF_SKEWED if skewed else _CLEAR) * move.error,
        problem="The smooth curve strays from the empirical one"
        + ", as the marker is very skewed" * skewed,
        move=move,
        harm=f"{area} is {move.reported:.3f}, against an empirical {empirical:.3f}." * move.matters,
    )


def _of_outliers(
    exam: Examination, far: Sequence[_Outliers], move: Move | None
) -> Iterator[Finding]:
    """Each finding names those of all the groups, since they are mended together."""
    each = list(zip(exam.study.modelled, far, strict=True))
    values = np.concatenate([group.marker[rows] for group, (rows, _) in each])
    places = np.concatenate([group.rows[rows] for group, (rows, _) in each])
    named, s = "", "s" * (len(values) > 1)
    if len(values):
        named = (
            f"{listing(map(_rounded, values), 3)} (row{s} {listing(exam.study.index[places], 3)})"
        )
    # Least squares and bandwidths follow them, even where the area happens to stay.
    regression = bool(exam.groups) and not exam.groups[0].is_mixture
    unmoved = regression and not (move and move.matters)
    for group, (rows, factor) in each:
        yield Finding(
            check=Check.OUTLIERS,
            group=group,
            statistic="spread ratio",
            value=factor,
            detected=bool(len(rows)),
            problem=f"The outlier{s} {named} make{'s' * (not s)} {group.where}'s spread "
            f"{factor:.3g} times as wide",
            harm="That distorts every cut-off." * (unmoved and factor > _RULING),
            move=move if len(rows) else None,
        )


def _rounded(value: float) -> float:
    return float(f"{value:.6g}")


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
        return Amended.plain(fit.redone(np.flatnonzero(counts), linear=fit.linear).estimate())
    return Amended.plain(fit.with_weights(counts))
