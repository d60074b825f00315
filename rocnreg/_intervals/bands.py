"""Simultaneous bands from draws.

They are sup-t bands (Montiel Olea and Plagborg-Moller 2019), on variance-stabilising scales.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy.special import ndtr, ndtri

from rocnreg._arrays import Floats, as_floats
from rocnreg._intervals.wald import Degrees, critical

_MIN_SPREAD = 1e-12  # a smaller standard deviation is rounding error


def margins(
    estimate: Floats,
    draws: Floats,
    level: float,
    least: Floats | float = 0.0,
    degrees: Degrees = None,
) -> Floats:
    """Return the half-width of each row's band.

    The estimate is (row, point), and the draws are (row, point, draw). No standard deviation is
    taken as less than `least`.
    """
    spread = np.maximum(draws.std(axis=-1, ddof=1), least)
    scaled = (
        np.abs(draws - estimate[..., None])
        / np.where(spread > _MIN_SPREAD, spread, np.inf)[..., None]
    )
    furthest = np.quantile(scaled.max(axis=1), level, axis=-1)
    return as_floats(critical(furthest, degrees)[:, None] * spread)


def stabilise_variance(values: Floats, edge: float | None) -> dict[str, Floats]:
    """Return proportions on the arcsine scale and, given an `edge` to clip at, as probits."""
    angles = {"angle": np.arcsin(np.sqrt(values.clip(0, 1)))}
    return angles if edge is None else angles | {"probit": ndtri(values.clip(edge, 1 - edge))}


def proportion_band(
    estimate: Floats,
    draws: Mapping[str, Floats],
    level: float,
    subjects: Floats | float,
    degrees: Degrees,
    edge: float | None,
) -> Floats:
    """Return a band for proportions, as (est, ql, qh), from draws after `stabilise_variance`.

    On the arcsine scale, a proportion of so many `subjects` has a known least variance. A smooth
    curve takes the wider of that band and the probit one. Alone, the probit band is too narrow near
    1 for a smoothed curve, and the arcsine band for a binormal one.
    """
    centres = stabilise_variance(estimate, edge)
    centre = centres["angle"]
    margin = margins(centre, draws["angle"], level, 0.5 / subjects**0.5, degrees)
    limits = np.sin(np.clip([centre - margin, centre + margin], 0, np.pi / 2)) ** 2
    band = _widened(np.array([estimate] * 3), limits)
    if edge is None:
        return band
    centre = centres["probit"]
    margin = margins(centre, draws["probit"], level, degrees=degrees)
    return _widened(band, ndtr([centre - margin, centre + margin]))


def _widened(band: Floats, limits: Floats) -> Floats:
    return np.array([band[0], np.minimum(limits[0], band[1]), np.maximum(limits[1], band[2])])
