"""Intervals and p-values whose variance rests on few degrees of freedom, as a survey's does."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from rocnreg._numerics.arrays import Floats, as_floats
from rocnreg._numerics.shares import logit_limits

Degrees = int | None  # None where the normal distribution serves

_RATES = ("ROC", "FPF", "TPF", "sensitivity", "specificity", "ppv", "npv", "TCF")
_RANGES = dict.fromkeys(_RATES, (0.0, 1.0)) | {
    "YI": (-1.0, 1.0),
    "J": (-1.0, 2.0),  # Youden's index of three classes
    "lr_positive": (0.0, np.inf),
    "lr_negative": (0.0, np.inf),
}


def fewest(*degrees: Degrees) -> Degrees:
    return min((one for one in degrees if one is not None), default=None)


def critical(z: Floats | float, degrees: Degrees) -> Floats:
    """The value of Student's t that has the tail of this positive normal one."""
    return as_floats(z if degrees is None else -stdtrit(degrees, ndtr(-as_floats(z))))


def p_value(by_normal: Floats, degrees: Degrees) -> Floats:
    """A two-sided one, referred to Student's t instead."""
    return by_normal if degrees is None else as_floats(2 * stdtr(degrees, ndtri(by_normal / 2)))


def stretched(name: str, values: Floats, level: float, degrees: int) -> Floats:
    """Percentile limits, of (est, ql, qh), each t / z times as far from the estimate."""
    z, limits = ndtri((1 + level) / 2), values[1:]
    with np.errstate(invalid="ignore"):
        centre = values[0].clip(*limits)
        wider = centre + (limits - centre) * critical(z, degrees) / z
    return as_floats([values[0], *within_range(name, np.where(np.isfinite(wider), wider, limits))])


def from_error(name: str, centre: Floats, se: Floats, level: float, degrees: int) -> Floats:
    """Student's limits: Wilson's for a rate, on its effective size; a ratio's on the log scale."""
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


def on_logit_scale(share: Floats, se: Floats, level: float, degrees: Degrees) -> Floats:
    """The lower and upper limits."""
    return logit_limits(share, critical(ndtri((1 + level) / 2), degrees) * se)
