"""Simultaneous bands, from draws or from a covariance.

They are sup-t bands (Montiel Olea and Plagborg-Moller 2019), on variance-stabilising scales.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
from scipy.special import ndtr, ndtri

from rocnreg._arrays import Floats, as_floats
from rocnreg._intervals.interval import Interval
from rocnreg._intervals.wald import Degrees, critical

_MIN_SPREAD = 1e-12  # a smaller standard deviation is rounding error
_NORMAL_DRAWS = 20_000  # They give a critical value to about 0.5%.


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


def correlations(covariance: Floats) -> Floats:
    """An estimate that never varies is correlated with none."""
    spread = np.sqrt(covariance.diagonal().clip(0))
    scale = 1 / np.where(spread > _MIN_SPREAD, spread, np.inf)
    return np.where(np.eye(len(scale)), 1.0, covariance * np.outer(scale, scale))


@lru_cache(maxsize=1)
def _normals(count: int) -> Floats:
    """The seed is fixed, since these only integrate the normal distribution."""
    return np.random.default_rng(0).standard_normal((count, _NORMAL_DRAWS))


def stretch(
    interval: Interval,
    covariances: Floats,
    level: float,
    degrees: Degrees,
    ends: tuple[float, ...] | None = (0.0, 1.0),
) -> Floats:
    """Stretch each row's pointwise limits into a band, given the covariance of its points.

    Values that have `ends` are stretched on the arcsine scale, and differences on their own.
    """
    normals, furthest = _normals(covariances.shape[-1]), []
    for covariance in covariances:
        variances, directions = np.linalg.eigh(correlations(covariance))
        root = directions * np.sqrt(variances.clip(0)) @ directions.T
        furthest.append(np.quantile(np.abs(root @ normals).max(axis=0), level))
    alone, bonferroni = -ndtri((1 - level) / 2 / np.array([1, len(normals)]))
    ratio = (critical(np.clip(furthest, alone, bonferroni), degrees) / critical(alone, degrees))[
        :, None
    ]
    if ends is None:
        return as_floats(interval.est + ratio * (interval.limits - interval.est)).clip(-1, 1)
    low, width = ends[0], ends[1] - ends[0]
    centre, *limits = stabilise_variance((interval.values - low) / width, None)["angle"]
    return as_floats(
        low + width * np.sin((centre + ratio * (limits - centre)).clip(0, np.pi / 2)) ** 2
    )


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
