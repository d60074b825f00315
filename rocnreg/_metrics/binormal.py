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
    """Return the distribution if it is normal, as a mixture of one component is; else None."""
    if isinstance(distribution, Mixture) and distribution.weights.shape[1] == 1:
        return Normal(distribution.means[..., 0], distribution.sds)
    return distribution if isinstance(distribution, Normal) else None


def area(healthy: Normal, diseased: Normal) -> Floats:
    return as_floats(ndtr(_separation(healthy, diseased)))


def partial_area(healthy: Normal, diseased: Normal, focus: str, limit: float) -> Floats:
    """Return the partial area over FPFs below the limit, or TPFs above it, not normalised."""
    width = limit if focus == "FPF" else 1 - limit
    if width == 1:
        return area(healthy, diseased)
    sd, other_sd = (healthy.sd, diseased.sd) if focus == "FPF" else (diseased.sd, healthy.sd)
    both = np.hypot(sd, other_sd)
    return _bivariate_cdf(_separation(healthy, diseased), ndtri(width), -sd / both, other_sd / both)


def area_up_to(level: Floats, slope: Floats, fpf: Floats) -> Floats:
    """Return the area under Phi(level + slope * probit(p)), up to an FPF inside (0, 1)."""
    both = np.hypot(slope, 1)
    return _bivariate_cdf(level / both, ndtri(fpf), -slope / both, 1 / both)


def volume(first: Normal, middle: Normal, last: Normal) -> Floats:
    """Return the trinormal volume (Xiong and others 2006)."""
    a, b = np.hypot(first.sd, middle.sd), np.hypot(middle.sd, last.sd)
    root = np.hypot(first.sd / a, middle.sd / a * last.sd / b)
    limits = _separation(first, middle), _separation(middle, last)
    return _bivariate_cdf(*limits, -middle.sd / a * middle.sd / b, root)


def volume_error(classes: Sequence[Normal], sizes: Sequence[int]) -> float:
    """Return a trinormal volume's standard error by the delta method, with central differences."""
    variance, steps = 0.0, _STEP * np.array([[1.0, -1.0, 0.0, 0.0], [0.0, 0.0, 1.0, -1.0]])
    for k, (normal, size) in enumerate(zip(classes, sizes, strict=True)):
        perturbed = Normal(normal.mean + normal.sd * steps[0], normal.sd * (1 + steps[1]))
        volumes = volume(*(perturbed if j == k else c for j, c in enumerate(classes)))[0]
        by_mean, by_sd = (volumes[::2] - volumes[1::2]) / (2 * _STEP)
        variance += (by_mean**2 + by_sd**2 / 2) / size
    return float(variance**0.5)


def mixture_area(healthy: Mixture, diseased: Mixture) -> Floats:
    """Return the weighted mean AUC of all pairs of components (Erkanli and others 2006)."""
    gaps = diseased.means[:, :, None, :] - healthy.means[:, :, :, None]
    first, second = healthy.sds[:, None, :, None], diseased.sds[:, None, None, :]
    areas = normal_cdfs(gaps / np.hypot(first, second))
    return as_floats(np.einsum("drhk,dh,dk->dr", areas, healthy.weights, diseased.weights))


def _separation(healthy: Normal, diseased: Normal) -> Floats:
    return (diseased.mean - healthy.mean) / np.hypot(healthy.sd, diseased.sd)


def _bivariate_cdf(h: Floats, k: Floats, rho: Floats, root: Floats) -> Floats:
    """Return the bivariate normal CDF by Owen's (1956) T function. `root` is sqrt(1 - rho^2)."""
    h, k = (np.where(limit == 0, 1e-100, limit) for limit in (h, k))
    owen = owens_t(h, (k - rho * h) / (h * root)) + owens_t(k, (h - rho * k) / (k * root))
    return as_floats(0.5 * (ndtr(h) + ndtr(k) - ((h < 0) != (k < 0))) - owen)
