"""From draws to a band that holds at all its points at once.

It is the sup-t band (Montiel Olea and Plagborg-Moller 2019), on a scale that steadies the variance.
"""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr, ndtri

from rocnreg._draws.few_units import Degrees, critical
from rocnreg._numerics.arrays import Floats, as_floats

_EDGE = 1e-10
_STILL = 1e-12  # a spread so small is rounding


def margins(
    estimate: Floats, draws: Floats, level: float, least: float = 0.0, degrees: Degrees = None
) -> Floats:
    """Half the width of each row's band, for an estimate as (row, point) and its draws last.

    No point's standard deviation is taken as less than `least`.
    """
    spread = np.maximum(draws.std(axis=-1, ddof=1), least)
    scaled = (
        np.abs(draws - estimate[..., None]) / np.where(spread > _STILL, spread, np.inf)[..., None]
    )
    furthest = np.quantile(scaled.max(axis=1), level, axis=-1)
    return as_floats(critical(furthest, degrees)[:, None] * spread)


def of_shares(
    estimate: Floats, draws: Floats, level: float, subjects: int, degrees: Degrees = None
) -> Floats:
    """As (est, ql, qh), on the arcsine scale, where a share of so many has a known least spread."""
    centre, angles = (np.arcsin(np.sqrt(values.clip(0, 1))) for values in (estimate, draws))
    margin = margins(centre, angles, level, 0.5 / subjects**0.5, degrees)
    limits = np.sin(np.clip([centre - margin, centre + margin], 0, np.pi / 2)) ** 2
    return _widened(np.array([estimate] * 3), limits)


def of_smooth(
    estimate: Floats,
    draws: Floats,
    level: float,
    subjects: int,
    degrees: Degrees = None,
    edge: float = _EDGE,
) -> Floats:
    """The wider of `of_shares` and the band on the probit scale, with values kept `edge` inside.

    Alone, the probit band is too narrow near 1 for a smoothed curve, and the other for a binormal.
    """
    centre, probits = (ndtri(values.clip(edge, 1 - edge)) for values in (estimate, draws))
    margin = margins(centre, probits, level, degrees=degrees)
    return _widened(
        of_shares(estimate, draws, level, subjects, degrees),
        ndtr([centre - margin, centre + margin]),
    )


def _widened(band: Floats, limits: Floats) -> Floats:
    return np.array([band[0], np.minimum(limits[0], band[1]), np.maximum(limits[1], band[2])])
