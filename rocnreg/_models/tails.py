"""The far tails of normal mixtures, on the log scale, where a CDF rounds to 0 or 1.

A probit is the standard normal quantile of a CDF's value. Components are on the last axis.
"""

from __future__ import annotations

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtri_exp

from rocnreg._numerics.arrays import Floats, as_floats

FAR = 5.5  # up to this probit, a CDF keeps eight digits of its tail
_MOST_STEPS = 60


def probits(means: Floats, sds: Floats, weights: Floats, y: Floats, side: Floats) -> Floats:
    """Of values in the upper tail where `side` is 1, and in the lower where it is -1."""
    depths = side[:, None] * (y[:, None] - means) / sds
    return as_floats(-side * ndtri_exp(logsumexp(log_ndtr(-depths), axis=1, b=weights)))


def values_at(means: Floats, sds: Floats, weights: Floats, z: Floats) -> Floats:
    """The inverse of `probits`, by Newton's steps on the log of the tail, within a bracket."""
    side, wanted = np.sign(z), log_ndtr(-np.abs(z))
    means = side[:, None] * means
    with np.errstate(all="ignore"):
        logs = np.log(weights)
        # No component holds more than the whole tail, and one holds at least an equal share.
        low, high = (
            (means - sds * ndtri_exp(np.minimum(wanted[:, None] - logs - share, 0))).max(axis=1)
            for share in (0, np.log(weights.shape[1]))
        )
        x = low
        for _ in range(_MOST_STEPS):
            depths = (x[:, None] - means) / sds
            tail = logsumexp(logs + log_ndtr(-depths), axis=1)
            density = logsumexp(logs - depths**2 / 2 - np.log(sds * (2 * np.pi) ** 0.5), axis=1)
            step = (tail - wanted) * np.exp(tail - density)
            low, high = np.where(step > 0, x, low), np.where(step > 0, high, x)
            x = np.where((low <= x + step) & (x + step <= high), x + step, (low + high) / 2)
            if (np.abs(step) <= 1e-10 * sds.min(axis=1) + 1e-14 * np.abs(x)).all():
                break
    return as_floats(side * x)
