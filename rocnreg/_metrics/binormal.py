"""Closed-form areas (Hillis and Metz 2012) and volumes, for normal distributions and mixtures."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr, ndtri, owens_t

from rocnreg._arrays import Floats, as_floats
from rocnreg._compiled.special import normal_cdfs
from rocnreg._models.distributions import Normal
from rocnreg._models.mixture import Mixture

_STEP = 1e-5  # in standard deviations


def as_normal(distribution: object) -> Normal | None:
    if isinstance(distribution, Mixture) and distribution.weights.shape[1] == 1:
        return Normal(distribution.means[..., 0], distribution.sds)
    return distribution if isinstance(distribution, Normal) else None


def area(healthy: Normal, diseased: Normal) -> Floats:
    return as_floats(ndtr(_separation(healthy, diseased)))


def part(healthy: Normal, diseased: Normal, focus: str, limit: float) -> Floats:
    """The area over FPFs below the limit, or TPFs above it. Not normalised."""
    width = limit if focus == "FPF" else 1 - limit
    if width == 1:
        return area(healthy, diseased)
    own, other = (healthy.sd, diseased.sd) if focus == "FPF" else (diseased.sd, healthy.sd)
    both = np.hypot(own, other)
    return _bivariate_cdf(_separation(healthy, diseased), ndtri(width), -own / both, other / both)


def area_up_to(level: Floats, slope: Floats, fpf: Floats) -> Floats:
    """Under the curve Phi(level + slope * probit(p)), up to an FPF inside (0, 1)."""
    both = np.hypot(slope, 1)
    return _bivariate_cdf(level / both, ndtri(fpf), -slope / both, 1 / both)


def volume(first: Normal, middle: Normal, last: Normal) -> Floats:
    """The trinormal volume (Xiong and others 2006)."""
    a, b = np.hypot(first.sd, middle.sd), np.hypot(middle.sd, last.sd)
    root = np.hypot(first.sd / a, middle.sd / a * last.sd / b)
    limits = _separation(first, middle), _separation(middle, last)
    return _bivariate_cdf(*limits, -middle.sd / a * middle.sd / b, root)


def volume_error(classes: Sequence[Normal], sizes: Sequence[int]) -> float:
    """The standard error of one trinormal volume by the delta method, with central differences."""
    variance, steps = 0.0, _STEP * np.array([[1.0, -1.0, 0.0, 0.0], [0.0, 0.0, 1.0, -1.0]])
    for k, (own, size) in enumerate(zip(classes, sizes, strict=True)):
        moved = Normal(own.mean + own.sd * steps[0], own.sd * (1 + steps[1]))
        found = volume(*(moved if j == k else one for j, one in enumerate(classes)))[0]
        by_mean, by_sd = (found[::2] - found[1::2]) / (2 * _STEP)
        variance += (by_mean**2 + by_sd**2 / 2) / size
    return float(variance**0.5)


def mixture_area(healthy: Mixture, diseased: Mixture) -> Floats:
    """Every pair of components' area, weighted (Erkanli and others 2006)."""
    gaps = diseased.means[:, :, None, :] - healthy.means[:, :, :, None]
    first, second = healthy.sds[:, None, :, None], diseased.sds[:, None, None, :]
    areas = normal_cdfs(gaps / np.hypot(first, second))
    return as_floats(np.einsum("drhk,dh,dk->dr", areas, healthy.weights, diseased.weights))


def _separation(healthy: Normal, diseased: Normal) -> Floats:
    return (diseased.mean - healthy.mean) / np.hypot(healthy.sd, diseased.sd)


def _bivariate_cdf(h: Floats, k: Floats, rho: Floats, root: Floats) -> Floats:
    """By Owen's (1956) T function; `root` is sqrt(1 - rho^2)."""
    h, k = (np.where(limit == 0, 1e-100, limit) for limit in (h, k))
    owen = owens_t(h, (k - rho * h) / (h * root)) + owens_t(k, (h - rho * k) / (k * root))
    return as_floats(0.5 * (ndtr(h) + ndtr(k) - ((h < 0) != (k < 0))) - owen)
