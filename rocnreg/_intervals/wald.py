"""Limits from an estimate and its standard error, by the normal or Student's distribution."""

from __future__ import annotations

import numpy as np
from scipy.special import expit, logit, ndtr, ndtri, stdtr, stdtrit

from rocnreg._arrays import Floats, as_floats

Degrees = int | None  # None where the normal distribution serves

_RATES = ("ROC", "FPF", "TPF", "sensitivity", "specificity", "ppv", "npv", "TCF")
_RANGES = dict.fromkeys(_RATES, (0.0, 1.0)) | {
    "YI": (-1.0, 1.0),
    "J": (-1.0, 2.0),  # Youden's index of three classes
    "lr_positive": (0.0, np.inf),
    "lr_negative": (0.0, np.inf),
}


def min_degrees(*degrees: Degrees) -> Degrees:
    return min((d for d in degrees if d is not None), default=None)


def critical(z: Floats | float, degrees: Degrees) -> Floats:
    """Return the quantile of Student's t that has the same tail area as this positive z."""
    return as_floats(z if degrees is None else -stdtrit(degrees, ndtr(-as_floats(z))))


def p_value(by_normal: Floats, degrees: Degrees) -> Floats:
    """Convert a two-sided normal p-value to that of the same statistic under Student's t."""
    return by_normal if degrees is None else as_floats(2 * stdtr(degrees, ndtri(by_normal / 2)))


def widen_to_t(name: str, values: Floats, level: float, degrees: int) -> Floats:
    """Move the limits in (est, ql, qh) to t / z times their distance from the estimate."""
    z, limits = ndtri((1 + level) / 2), values[1:]
    with np.errstate(invalid="ignore"):
        centre = values[0].clip(*limits)
        wider = centre + (limits - centre) * critical(z, degrees) / z
    return as_floats([values[0], *within_range(name, np.where(np.isfinite(wider), wider, limits))])


def from_error(name: str, centre: Floats, se: Floats, level: float, degrees: int) -> Floats:
    """Return Student's limits: Wilson's for a rate, and on the log scale for a likelihood ratio."""
    margin, sides = critical(ndtri((1 + level) / 2), degrees) * se, np.array([-1.0, 1.0])
    both, ends = np.multiply.outer(sides, margin), _RANGES.get(name, (-np.inf, np.inf))
    with np.errstate(all="ignore"):
        plain = limits = centre + both
        if name in _RATES:
            pull = margin**2 / np.where((centre > 0) & (centre < 1), centre * (1 - centre), np.nan)
            reach = np.multiply.outer(sides, np.hypot(margin, pull / 2))
            limits = (centre + pull / 2 + reach) / (1 + pull)
        elif ends == (0, np.inf):
            limits = centre * np.exp(both / centre)
    return as_floats(np.where(np.isfinite(limits), limits, plain).clip(*ends))


def within_range(name: str, values: Floats) -> Floats:
    return values.clip(*_RANGES.get(name, (-np.inf, np.inf)))


def wald(
    share: Floats | float, se: Floats | float, level: float, degrees: Degrees = None
) -> Floats:
    """Return the lower and upper limits of an estimate between 0 and 1."""
    return student(share, se, level, degrees).clip(0, 1)


def student(est: Floats | float, se: Floats | float, level: float, degrees: Degrees) -> Floats:
    """Return the limits of an unbounded estimate."""
    margin = critical(ndtri((1 + level) / 2), degrees) * se
    return as_floats(est + np.multiply.outer([-1.0, 1.0], margin))


def z_test(est: Floats, se: Floats, degrees: Degrees) -> Floats:
    return p_value(as_floats(2 * ndtr(-np.abs(est) / se)), degrees)


def on_logit_scale(
    share: Floats | float, se: Floats | float, level: float, degrees: Degrees = None
) -> Floats:
    """Return Wald limits on the logit scale, or for an estimate of 0 or 1 on its own scale."""
    both = np.multiply.outer([-1.0, 1.0], critical(ndtri((1 + level) / 2), degrees) * se)
    inside = (share > 1e-12) & (share < 1 - 1e-12)
    safe = np.where(inside, share, 0.5)
    limits = expit(logit(safe) + both / (safe * (1 - safe)))
    return as_floats(np.where(inside, limits, wald(share, se, level, degrees)))
