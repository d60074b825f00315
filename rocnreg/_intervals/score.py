"""Score and exact intervals, which hold every value that makes the estimate plausible.

They have width at an estimate of 0 or 1 too. A `size` is a number of subjects, or an effective
one, and may be 0. Limits have the axis (lower, upper) first.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.special import betainc, betaincinv, ndtr, ndtri

from rocnreg._arrays import Flags, Floats, as_flags, as_floats

_HALVINGS = 56
_ANGLES = np.linspace(0, 2 * np.pi, 720, endpoint=False)
_STEPS = np.linspace(0, 1, 201)
_TINY = 1e-300
_FARTHEST = 37.0  # standard errors, beyond which a p-value underflows


def normal_quantile(level: float) -> float:
    """Return the critical value of a two-sided interval."""
    return float(ndtri((1 + level) / 2))


def with_sides(margin: Floats | float) -> Floats:
    return as_floats(np.multiply.outer([-1.0, 1.0], margin))


def wilson(share: Floats, size: Floats, level: float) -> Floats:
    """Return Wilson's (1927) limits of a proportion."""
    share, size = np.broadcast_arrays(share, size)
    low, high = _wilson_limit(share, size, with_sides(np.full(share.shape, normal_quantile(level))))
    return np.array([np.where(share == 0, 0.0, low), np.where(share == 1, 1.0, high)])


def _wilson_limit(share: Floats, size: Floats, z: Floats) -> Floats:
    """Return the proportion that lies z of its own standard errors above the share."""
    reach = z * np.sqrt(size * share * (1 - share) + z * z / 4)
    return as_floats(((size * share + z * z / 2 + reach) / (size + z * z + _TINY)).clip(0, 1))


def clopper_pearson(share: Floats, size: Floats, level: float) -> Floats:
    """Return Clopper and Pearson's (1934) exact limits of a proportion."""
    hits, misses, tail = share * size, (1 - share) * size, (1 - level) / 2
    low = np.where(hits == 0, 0.0, betaincinv(hits, misses + 1, tail))
    return np.array([low, np.where(misses == 0, 1.0, betaincinv(hits + 1, misses, 1 - tail))])


def binomial_p_value(share: Floats, size: Floats, null: float) -> Floats:
    """Return the two-sided p-value of which those are the limits."""
    hits, misses = share * size, (1 - share) * size
    above = np.where(hits == 0, 1.0, betainc(hits, misses + 1, null))
    below = np.where(misses == 0, 1.0, betainc(misses, hits + 1, 1 - null))
    return as_floats(np.minimum(2 * np.minimum(above, below), 1) + 0 * null)


def newcombe_size(area: Floats, healthy: Floats, diseased: Floats) -> Floats:
    """Return how many subjects give a proportion the variance of this AUC (Newcombe 2006)."""
    shape = (1 - area) / (2 - area) + area / (1 + area)
    return as_floats(healthy * diseased / (1 + np.maximum((healthy + diseased) / 2 - 1, 0) * shape))


def newcombe(
    area: Floats, healthy: Floats, diseased: Floats, level: float, efficiency: Floats | float = 1.0
) -> Floats:
    """Return an AUC's limits (Newcombe 2006, method 5), with its variance over `efficiency`."""

    def is_held(tried: Floats) -> Flags:
        size = efficiency * newcombe_size(tried, healthy, diseased)
        return size * (area - tried) ** 2 <= normal_quantile(level) ** 2 * tried * (1 - tried)

    area = np.broadcast_arrays(area, healthy, diseased, efficiency)[0]
    return _bisect(is_held, area)


def koopman(shares: Floats, sizes: Floats, level: float) -> Floats:
    """Return Koopman's (1984) limits of the ratio of two independent proportions."""
    (a, b), (m, n) = shares, np.maximum(sizes, 1e-12)

    def is_held(tried: Floats) -> Flags:
        # The likeliest proportions in the ratio tried : (1 - tried) are these multiples of those.
        up, down = tried, 1 - tried
        linear, hits = up * (m + n * b) + down * (n + m * a), m * a + n * b
        root = np.sqrt(np.maximum(linear**2 - 4 * (m + n) * up * down * hits, 0))
        scale = 2 * hits / (linear + root)
        variance = scale * up * down * (down * (1 - scale * up) / m + up * (1 - scale * down) / n)
        return as_flags((a * down - b * up) ** 2 <= normal_quantile(level) ** 2 * variance)

    with np.errstate(all="ignore"):
        limits = _bisect(is_held, a / (a + b))
        return as_floats(limits / (1 - limits))


def _bisect(is_held: Callable[[Floats], Flags], estimate: Floats) -> Floats:
    """Return the least and the greatest value in [0, 1] that a test holds."""
    inside = np.array([estimate, estimate], float)
    outside = np.array([np.zeros_like(estimate), np.ones_like(estimate)], float)
    for _ in range(_HALVINGS):
        tried = (inside + outside) / 2
        held = is_held(tried)
        inside, outside = np.where(held, tried, inside), np.where(held, outside, tried)
    return as_floats(np.where(np.isin(outside, (0, 1)) & ~np.isnan(inside), outside, inside))


def difference(
    shares: Floats, sizes: Floats, correlation: Floats, level: float, margin: float = 0.0
) -> Floats:
    """Return the limits and the p-value of the first of two correlated proportions less the second.

    Their two score statistics are taken as jointly normal. The limits are the extreme differences
    on the ellipse of the critical value, and the test is that of the likeliest common value. That
    of another `margin` is by the ellipse that reaches it.
    """
    shares, sizes = shares[..., None], sizes[..., None]
    r = correlation[..., None].clip(-1 + 1e-9, 1 - 1e-9)
    ellipse = np.cos(_ANGLES + with_sides(np.arccos(r) / 2))

    def limits(z: Floats | float) -> Floats:
        gaps = np.subtract(*_wilson_limit(shares, sizes, z * ellipse))
        return np.array([gaps.min(axis=-1), gaps.max(axis=-1)])

    if margin:
        low, high = np.zeros(r.shape), np.full(r.shape, _FARTHEST)
        for _ in range(_HALVINGS // 2):
            reached = limits(tried := (low + high) / 2)[..., None]
            is_held = (reached[0] <= margin) & (margin <= reached[1])
            low, high = np.where(is_held, low, tried), np.where(is_held, tried, high)
        p_value = 2 * ndtr(-low[..., 0])
    else:
        common = (shares[0] + _STEPS * (shares[1] - shares[0])).clip(1e-12, 1 - 1e-12)
        first, second = (shares - common) * np.sqrt(sizes / (common * (1 - common)))
        distance = ((first**2 - 2 * r * first * second + second**2) / (1 - r * r)).min(axis=-1)
        are_equal = shares[0, ..., 0] == shares[1, ..., 0]
        p_value = np.where(are_equal, 1.0, 2 * ndtr(-np.sqrt(distance)))
    return np.array([*limits(normal_quantile(level)), p_value])


def tango_statistic(wins: float, losses: float, size: float, tried: Floats) -> Floats:
    """Return the score statistic of a paired difference, from the two shares that disagree."""
    linear = (2 - wins + losses) * tried - wins - losses
    likeliest = (np.sqrt(np.maximum(linear**2 + 8 * losses * tried * (1 - tried), 0)) - linear) / 4
    return _standardised(wins - losses - tried, (2 * likeliest + tried * (1 - tried)) / size)


def mee_statistic(shares: Floats, sizes: Floats, tried: Floats) -> Floats:
    """Return that of an independent difference, by Farrington and Manning's (1990) cubic."""
    (first, second), ratio = shares, sizes[1] / sizes[0]
    b = -(1 + ratio + first + ratio * second + tried * (ratio + 2)) / (3 + 3 * ratio)
    c = (tried**2 + tried * (2 * first + ratio + 1) + first + ratio * second) / (3 + 3 * ratio)
    v = b**3 - 1.5 * b * c - first * tried * (1 + tried) / (2 + 2 * ratio)
    u = np.copysign(np.sqrt(np.maximum(b**2 - c, 1e-30)), v)
    root = (2 * u * np.cos((np.pi + np.arccos((v / u**3).clip(-1, 1))) / 3) - b).clip(0, 1)
    other = (root - tried).clip(0, 1)
    variance = root * (1 - root) / sizes[0] + other * (1 - other) / sizes[1]
    return _standardised(first - second - tried, variance)


def _standardised(gap: Floats, variance: Floats) -> Floats:
    return np.where(np.abs(gap) < 1e-14, 0.0, gap / np.sqrt(np.maximum(variance, _TINY)))


def invert_difference(z: Callable[[Floats], Floats], estimate: float, level: float) -> Floats:
    """Return the least and the greatest difference of proportions that a score test holds."""

    def is_held(tried: Floats) -> Flags:
        return as_flags(np.abs(z(2 * tried - 1)) <= normal_quantile(level))

    return 2 * _bisect(is_held, np.array((1 + estimate) / 2)) - 1


def order_statistic_ranks(share: Floats, size: int, level: float) -> Floats:
    """Return the ranks between which a quantile lies. A rank of 0 or size + 1 is no bound."""
    tail = (1 - level) / 2
    wanted = np.array([tail, 1 - tail])[:, None]
    low, high = np.full((2, len(share)), -1), np.full((2, len(share)), size)
    for _ in range(size.bit_length() + 1):  # for the binomial's two quantiles
        middle = np.maximum((low + high) // 2, 0)
        is_reached = (middle >= size) | (betainc(size - middle, middle + 1, 1 - share) >= wanted)
        low, high = np.where(is_reached, low, middle), np.where(is_reached, middle, high)
    return as_floats(high + np.array([[0], [1]]))
