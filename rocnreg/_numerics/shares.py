"""Limits for an estimate that lies between 0 and 1."""

from __future__ import annotations

import numpy as np
from scipy.special import expit, logit

from rocnreg._numerics.arrays import Floats, as_floats


def logit_limits(share: Floats | float, margin: Floats | float) -> Floats:
    """The lower and upper ones, with the margin carried to the logit scale by the delta method.

    A share of 0 or 1 has no logit, and keeps its own scale.
    """
    both = np.multiply.outer([-1.0, 1.0], margin)
    inside = (share > 1e-12) & (share < 1 - 1e-12)
    safe = np.where(inside, share, 0.5)
    limits = expit(logit(safe) + both / (safe * (1 - safe)))
    return as_floats(np.where(inside, limits, (share + both).clip(0, 1)))
