"""From draws to a band that holds at all its points at once.

It is the sup-t band (Montiel Olea and Plagborg-Moller 2019), on a scale that steadies the variance.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy.special import ndtr, ndtri

from rocnreg._arrays import Floats, as_floats
from rocnreg._intervals.wald import Degrees, critical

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


def on_scales(values: Floats, edge: float | None) -> dict[str, Floats]:
    """Shares as angles; and given an `edge` to keep them inside, as probits too."""
    angles = {"angle": np.arcsin(np.sqrt(values.clip(0, 1)))}
    return angles if edge is None else angles | {"probit": ndtri(values.clip(edge, 1 - edge))}


def of_shares(
    estimate: Floats,
    draws: Mapping[str, Floats],
    level: float,
    subjects: int,
    degrees: Degrees,
    edge: float | None,
) -> Floats:
    """As (est, ql, qh), from draws that are `on_scales` with this `edge`.

    On the arcsine scale a share of so many has a known least spread. A smooth curve takes the wider
    of that band and the probit one: alone, the probit band is too narrow near 1 for a smoothed
    curve, and the other for a binormal.
    """
    centres = on_scales(estimate, edge)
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
