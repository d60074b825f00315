"""Pooling the estimates of multiply imputed data: Rubin's (1987) rules, or a mixture of posteriors.

Arrays have the imputations on their first axis, and the quantities on the next.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, ndtr, stdtr, stdtrit

from rocnreg._arrays import Floats, as_floats
from rocnreg._intervals.score import with_sides

# A posterior is kept as its quantiles at these probits, which is all that a mixture needs.
_PROBITS = np.linspace(-3.6, 3.6, 37)
_LEAST_SHARE = 1e-10  # of the variance that is due to missing data, so that df stays finite


class Scale(NamedTuple):
    """A scale on which estimates are about normal. `slope` is that of `forward`."""

    forward: Callable[[Floats], Floats]
    backward: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]


IDENTITY = Scale(as_floats, as_floats, np.ones_like)
LOGIT = Scale(logit, expit, lambda share: 1 / (share * (1 - share)))
LOG = Scale(np.log, np.exp, np.reciprocal)


class Pooled(NamedTuple):
    est: Floats
    ql: Floats
    qh: Floats
    se: Floats
    df: Floats
    fmi: Floats  # the fraction of missing information


@np.errstate(all="ignore")
def rubins_rules(est: Floats, se: Floats, scale: Scale, level: float, degrees: float) -> Pooled:
    """`degrees` are those of complete data, for Barnard and Rubin's (1999) degrees of freedom."""
    count, values = len(est), scale.forward(est)
    within = np.mean((se * scale.slope(est)) ** 2, axis=0)
    between = (1 + 1 / count) * values.var(axis=0, ddof=1)
    centre, total = values.mean(axis=0), within + between
    share = np.maximum(between / total, _LEAST_SHARE)
    observed = (degrees + 1) / (degrees + 3) * degrees * (1 - share)
    df = 1 / (share**2 / (count - 1) + 1 / observed)
    ql, qh = scale.backward(centre + with_sides(stdtrit(df, (1 + level) / 2) * np.sqrt(total)))
    pooled, fmi = scale.backward(centre), share + (1 - share) * 2 / (df + 3)
    return Pooled(pooled, ql, qh, np.sqrt(total) / scale.slope(pooled), df, fmi)


@np.errstate(all="ignore")
def t_test(pooled: Pooled, margin: float) -> Floats:
    """Return the two-sided p-value of differences against a margin."""
    return as_floats(2 * stdtr(pooled.df, -np.abs(pooled.est - margin) / pooled.se))


def posterior_quantiles(draws: Floats) -> Floats:
    """Reduce the last axis to its quantiles at fixed levels."""
    found = np.quantile(draws, ndtr(_PROBITS), axis=-1, method="inverted_cdf")
    return as_floats(np.moveaxis(found, 0, -1))


def mixture_cdf(quantiles: Floats, x: Floats | float) -> Floats:
    """Return the CDF of one quantity's mixed posteriors, given as (imputation, level)."""
    probits = [np.interp(x, own, _PROBITS, -np.inf, np.inf) for own in quantiles]
    return as_floats(ndtr(probits).mean(axis=0))


def mixture_limits(quantiles: Floats, level: float) -> Floats:
    """Return its credible limits (Zhou and Reiter 2010)."""
    points = np.unique(quantiles)
    tails = (1 + with_sides(level)) / 2
    return as_floats(np.interp(tails, mixture_cdf(quantiles, points), points))
