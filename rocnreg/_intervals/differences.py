"""Limits and p-values of differences, and their adjustment for multiple testing.

A difference is between two fits, between an area and 0.5, or between coefficients and 0. Every
function here takes plain arrays. Limits and p-values are two-sided, until a `Hypothesis` says not.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import betainc, gammainc, gammaincc, gammaln, ndtr, stdtr, stdtrit

from rocnreg._arrays import Flags, Floats, as_flags, as_floats
from rocnreg._intervals import bands, score, wald
from rocnreg._intervals.homogeneity import chi_square_tail
from rocnreg._intervals.imputation import posterior_quantiles
from rocnreg._intervals.interval import CREDIBLE, PERCENTILE
from rocnreg._intervals.percentile import percentile_interval
from rocnreg._intervals.wald import Degrees

_ROUNDING = 1e-12
_SKEWED_NULL = 0.25  # the rank sum's skewness beyond which a normal distribution has wrong tails


@dataclass(frozen=True)
class Hypothesis:
    """The difference is tested against the `margin`, on one side or both."""

    alternative: str = "two-sided"  # or "greater" or "less"
    margin: float = 0.0

    def two_sided_level(self, level: float) -> float:
        """Return the level of the interval that has the wanted limit."""
        return level if self.alternative == "two-sided" else 2 * level - 1

    def one_sided(self, numbers: Floats, is_above: Flags) -> Floats:
        """Turn a two-sided (ql, qh, p-value) against the margin into those of the alternative."""
        if self.alternative == "two-sided":
            return numbers
        (low, high, p_value), is_greater = numbers, self.alternative == "greater"
        p_value = np.where(is_above == is_greater, p_value / 2, 1 - p_value / 2)
        unbounded = np.full(low.shape, np.inf)
        return np.array([low, unbounded, p_value] if is_greater else [-unbounded, high, p_value])

    def __str__(self) -> str:
        side = {"greater": "is above", "less": "is below"}.get(self.alternative, "is not")
        return f"Alternative: the difference {side} {self.margin:g}"


@dataclass(frozen=True, eq=False, kw_only=True)
class Difference:
    """One estimate minus another. Each array has an entry for each row of covariate values."""

    first: Floats
    second: Floats
    est: Floats
    ql: Floats
    qh: Floats
    se: Floats
    p_value: Floats
    prob_positive: Floats | None = None  # only of a posterior, like the next two
    prob_above_margin: Floats | None = None
    quantiles: Floats | None = None  # as (row, level), for `pool`
    method: NDArray[np.object_]  # of each interval
    first_is_constant: Flags  # whether the first estimate has no sampling variance

    def under(self, hypothesis: Hypothesis) -> Difference:
        is_above = as_flags(self.est > hypothesis.margin)
        if self.prob_above_margin is not None:
            is_above = np.where(self.method == CREDIBLE, self.prob_above_margin > 0.5, is_above)
        ql, qh, p_value = hypothesis.one_sided(np.array([self.ql, self.qh, self.p_value]), is_above)
        return replace(self, ql=ql, qh=qh, p_value=p_value)

    @property
    def is_identical(self) -> Flags:
        """Whether both are the same in every draw, as of two markers that rank everyone alike."""
        return as_flags((self.est == 0) & (self.se == 0) & ~self.first_is_constant)

    @property
    def is_degenerate(self) -> Flags:
        """Whether the interval has no width only because the data cannot show a variance."""
        return as_flags((self.qh - self.ql < _ROUNDING) & ~self.is_identical)


def difference_from_draws(
    estimates: Sequence[Floats],
    draws: Sequence[Floats],
    level: float,
    *,
    bayesian: bool,
    degrees: Degrees,
    is_normal: bool = True,
    margin: float = 0.0,
) -> Difference:
    """Return the difference of two `estimates`, from their `draws` as (row, draw).

    The limits are percentiles, and the test is a z-test, or twice the smaller posterior tail. With
    a survey's `degrees` of freedom, both the limits and the test are Student's. If the difference
    `is_normal` not even roughly, the test is by the share of the draws beyond the `margin`.
    """
    (first, second), (first_draws, second_draws) = estimates, recycle_draws(draws)
    estimate, drawn = first - second, first_draws - second_draws
    # Two routes to one curve differ by rounding, which must not pass for a signal.
    for values in (estimate, drawn):
        values[np.abs(values) < _ROUNDING] = 0.0
    se, posterior = drawn.std(axis=1, ddof=1), {}
    if bayesian:
        positive, above = (((drawn > x).mean(1) + (drawn >= x).mean(1)) / 2 for x in (0, margin))
        if degrees is not None:
            gaps = (np.copysign(_z_score(estimate - x, se), estimate - x) for x in (0, margin))
            positive, above = (stdtr(degrees, gap) for gap in gaps)
        posterior = {"prob_positive": positive, "prob_above_margin": above}
        posterior["quantiles"], tail = posterior_quantiles(drawn), np.minimum(above, 1 - above)
    else:
        z = _z_score(estimate - margin, se)
        tail = ndtr(-z) if degrees is None else stdtr(degrees, -z)
        if not is_normal and degrees is None:
            beyond = np.minimum((drawn <= margin).sum(axis=1), (drawn >= margin).sum(axis=1))
            share = np.minimum((1 + beyond) / (1 + drawn.shape[1]), 0.5)
            tail = np.where(beyond > 0, share, np.minimum(tail, share))
    if degrees is None:
        _, lower, upper = percentile_interval(drawn, level)
    else:
        reach = stdtrit(degrees, (1 + level) / 2) * se
        lower, upper = np.clip([estimate - reach, estimate + reach], -1, 1)
    return Difference(
        first=first,
        second=second,
        est=estimate,
        ql=lower,
        qh=upper,
        se=se,
        p_value=2 * tail,
        **posterior,
        method=np.full(
            len(se), "student" if degrees else CREDIBLE if bayesian else PERCENTILE, object
        ),
        first_is_constant=np.ptp(first_draws, axis=1) < _ROUNDING,
    )


def difference_from_covariance(
    estimates: Floats,
    covariance: Floats,
    pair: tuple[int, int],
    level: float,
    degrees: Degrees,
    margin: float = 0.0,
) -> Difference:
    """Return Wald's limits and test of the difference of a `pair` of the estimates."""
    first, second = estimates[list(pair), None]
    own = covariance[np.ix_(pair, pair)]
    variance = own.trace() - 2 * own[0, 1]
    se = np.sqrt([variance if variance > _ROUNDING * own.trace() else 0.0])
    estimate = np.where(np.abs(first - second) < _ROUNDING, 0.0, first - second)
    lower, upper = wald.student(estimate, se, level, degrees).clip(-1, 1)
    return Difference(
        first=first,
        second=second,
        est=estimate,
        ql=lower,
        qh=upper,
        se=se,
        p_value=wald.z_test(_z_score(estimate - margin, se), np.ones(1), degrees),
        method=np.array(["student" if degrees else "wald"], object),
        first_is_constant=np.array([own[0, 0] < _ROUNDING**2]),
    )


def _z_score(gap: Floats, se: Floats) -> Floats:
    """Return its size, which without any error is 0 or infinite."""
    return as_floats(np.divide(np.abs(gap), se, out=np.where(gap == 0, 0.0, np.inf), where=se > 0))


def with_score_limits(
    found: Difference,
    shares: Floats,
    sizes: Floats,
    correlation: Floats,
    scale: float,
    level: float,
    where: Flags,
    margin: float = 0.0,
) -> Difference:
    """Give the rows flagged `where` the limits and the test of two correlated proportions.

    Their `shares` and effective `sizes` are as (fit, row). A difference is `scale` times theirs.
    """
    if not (where := where & ~found.is_identical).any():
        return found
    low, high, p_value = score.difference(shares, sizes, correlation, level, margin / scale)
    return replace(
        found,
        ql=np.where(where, np.minimum(scale * low, found.est), found.ql),
        qh=np.where(where, np.maximum(scale * high, found.est), found.qh),
        p_value=np.where(where, p_value, found.p_value),
        method=np.where(where, "score", found.method),
    )


def correlation_of_draws(draws: Sequence[Floats]) -> Floats:
    """Return that of two estimates at each row. One that never varies has none."""
    first, second = (drawn - drawn.mean(axis=1, keepdims=True) for drawn in recycle_draws(draws))
    spread = np.sqrt(np.vecdot(first, first) * np.vecdot(second, second))
    return as_floats(np.vecdot(first, second) / np.where(spread > _ROUNDING**2, spread, np.inf))


def recycle_draws(draws: Sequence[Floats]) -> list[Floats]:
    """Make the last axes equally long, by repeating the shorter ones.

    Independent fits can have chains of different lengths, or different replicate weights.
    """
    places = np.arange(max(values.shape[-1] for values in draws))
    return [values.take(places, -1, mode="wrap") for values in draws]


def difference_band(
    estimate: Floats, draws: Floats, inside: Flags, level: float, subjects: int, degrees: Degrees
) -> Floats:
    """Return a simultaneous band of a difference of curves, as (est/ql/qh, row, point).

    It holds at the points that are `inside`, and is NaN at the others. Where both curves are at 1
    no draw varies, yet one more subject could move either, so no standard error is taken as less
    than 1 / `subjects`.
    """
    margin = np.full(estimate.shape, np.nan)
    margin[:, inside] = bands.margins(
        estimate[:, inside], draws[:, inside], level, 1 / subjects, degrees
    )
    return np.array([estimate, np.maximum(estimate - margin, -1), np.minimum(estimate + margin, 1)])


def wald_test(estimate: Floats, draws: Floats, degrees: float | None) -> tuple[float, float]:
    """Return the statistic and the p-value of the test that all these coefficients are 0.

    Their covariance is that of the `draws`, as (coefficient, draw).
    """
    # Standardising keeps the covariates' units from affecting the numerical rank.
    scale, size = draws.std(axis=1), len(estimate)
    if not scale.all():
        return math.nan, math.nan
    covariance = np.atleast_2d(np.cov(draws / scale[:, None]))
    statistic = float(estimate / scale @ np.linalg.lstsq(covariance, estimate / scale)[0])
    return statistic, chi_square_tail(statistic, size, degrees)


def rank_sum_p_values(
    auc: Floats,
    null_variance: Floats,
    n_h: Floats,
    n_d: Floats,
    *,
    log_arrangements: Floats,
    cubed_ranks: Floats,
) -> Floats:
    """Test each AUC against 0.5, by the normal approximation with a continuity correction.

    Where nearly all values tie, that can be too small by many powers of ten. So it is raised to two
    bounds. One is the chance of the very sample seen: `log_arrangements` counts the assignments of
    the groups to the rows that give it. The other applies if the statistic is markedly skewed, as
    the sum of the centred `cubed_ranks` tells: the tails of a gamma distribution of that skewness.
    """
    n, sd = n_h + n_d, np.sqrt(null_variance)
    z = np.maximum(np.abs(auc - 0.5) - 0.5 / (n_h * n_d), 0) / sd
    log_assignments = gammaln(n + 1) - gammaln(n_h + 1) - gammaln(n_d + 1)
    p = np.maximum(2 * ndtr(-z), np.exp(log_arrangements - log_assignments))
    scale = n * (n - 1) * (n - 2) * (n_h * n_d) ** 2 * sd**3
    skewness = np.abs(cubed_ranks * (n_h - n_d)) / scale
    skewed = skewness > _SKEWED_NULL
    root_shape, z = 2 / skewness[skewed], z[skewed]
    tails = gammaincc(root_shape**2, root_shape * (root_shape + z))
    tails += gammainc(root_shape**2, root_shape * np.maximum(root_shape - z, 0))
    p[skewed] = np.maximum(p[skewed], tails)
    return as_floats(p.clip(max=1))


def bootstrap_auc_p_values(
    auc: Floats, se: Floats, null_variance: Floats, degrees: Floats
) -> Floats:
    """Test each AUC against 0.5, by Student's t with a bootstrap standard error.

    The variance shrinks as an area leaves 0.5, where the test needs it. So it is scaled to 0.5 as a
    proportion's would be, and never taken as less than the rank-sum test's `null_variance`.
    """
    at_half = np.nan_to_num(se**2 / (4 * auc * (1 - auc)), posinf=0)
    t = np.abs(auc - 0.5) / np.sqrt(np.maximum(at_half, null_variance))
    return as_floats(2 * stdtr(degrees, -t))


def correlation_p_values(x: Floats, y: Floats, degrees: Floats) -> Floats:
    """Test the partial correlation of two sets of residuals, along the last axis, by its t-test."""
    r_squared = (x * y).sum(axis=-1) ** 2 / ((x * x).sum(axis=-1) * (y * y).sum(axis=-1))
    return as_floats(betainc(degrees / 2, 0.5, (1 - r_squared).clip(0, 1)))


def holm(p_values: Floats) -> Floats:
    """Adjust p-values, as (test, row), for the number of tests (Holm 1979)."""
    order = np.argsort(p_values, axis=0, kind="stable")
    scaled = np.take_along_axis(p_values, order, 0) * np.arange(len(order), 0, -1)[:, None]
    adjusted = np.empty_like(scaled)
    np.put_along_axis(adjusted, order, np.maximum.accumulate(scaled).clip(max=1), 0)
    return adjusted


def benjamini_hochberg(p_values: Floats) -> Floats:
    """Return the q-values of Benjamini and Hochberg (1995). A NaN stays, and does not count.

    SciPy's version refuses NaN, and importing it takes about as long as a whole screen.
    """
    order = np.argsort(p_values)[: np.count_nonzero(~np.isnan(p_values))]
    scaled = p_values[order] * len(order) / np.arange(1, len(order) + 1)
    q_values = np.full(len(p_values), np.nan)
    q_values[order] = np.minimum.accumulate(scaled[::-1])[::-1]
    return q_values
