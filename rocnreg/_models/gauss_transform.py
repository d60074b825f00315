"""Gaussian-weighted moments around many targets, in time linear in the number of points.

A fast Gauss transform (Greengard and Strain 1991): the line is cut into boxes two bandwidths wide,
and between two boxes the kernel is a fixed polynomial in both positions. Its error is about 1e-13
of the nearby weight. Where that is not small enough, the sum is taken directly.

Distances are in bandwidths. Around each target, over the sources other than one at the target
itself, the five rows of the result hold the total weight, the mean of y, the mean and variance of
the distance, and the covariance of the two.
"""

from __future__ import annotations

import functools
import math

import numpy as np
from numpy.polynomial import chebyshev, hermite_e

from rocnreg._numerics.arrays import Floats, Ints
from rocnreg._numerics.compiling import helper, summing
from rocnreg._numerics.special import exp

_TERMS = 20
_REACH = 4  # boxes on each side; beyond them the kernel is below exp(-32)
_WINDOW = (2 * _REACH + 1) * _TERMS
_PADDED = -(-_WINDOW // 32) * 32  # a whole number of vector steps
_NEGLIGIBLE = 72.0  # in squared distance: a weight of exp(-36) relative to the nearest
_LEAST_WEIGHT, _LEAST_VARIANCE = 1e-4, 1e-4  # as shares of the weight in reach, and of the spread


@functools.cache
def tables() -> Floats:
    """Coefficients of d^r exp(-d^2 / 2) as (set, r, power of target, box and power of source).

    Set 0 interpolates at Chebyshev points. Set 1 is the Taylor series, which keeps its relative
    accuracy when the bandwidth dwarfs the data.
    """
    out = np.zeros((2, 3, _TERMS, 2 * _REACH + 1, _TERMS))
    nodes, powers = chebyshev.chebpts1(_TERMS), np.arange(_TERMS)
    to_series = np.linalg.inv(chebyshev.chebvander(nodes, _TERMS - 1))
    to_powers = np.zeros((_TERMS, _TERMS))
    for k in range(_TERMS):
        to_powers[: k + 1, k] = chebyshev.cheb2poly(np.eye(k + 1)[k])
    for box in range(2 * _REACH + 1):
        d = nodes[None, :] + 2.0 * (box - _REACH) - nodes[:, None]
        for r in range(3):
            series = to_series @ (d**r * np.exp(-d * d / 2)) @ to_series.T
            out[0, r, :, box] = to_powers @ series @ to_powers.T
    at_zero = hermite_e.hermevander(0.0, 2 * _TERMS)[0]
    order, factorials = powers[:, None] + powers, np.cumprod(np.maximum(powers, 1.0))
    scale = (-1.0) ** powers / np.outer(factorials, factorials)
    series = at_zero[order], at_zero[order + 1], at_zero[order + 2] + at_zero[order]
    out[1, :, :, _REACH] = np.array(series) * scale
    return np.pad(out.reshape(2, 3, _TERMS, _WINDOW), [(0, 0)] * 3 + [(0, _PADDED - _WINDOW)])


@summing
def _translate(table: Floats, window: Floats, local: Floats) -> None:
    """`window @ table.T` for both of its rows, four terms a pass so that each load serves more."""
    for k in range(0, _TERMS, 4):
        a = b = c = d = ay = by = cy = dy = 0.0
        for i in range(_PADDED):
            w, wy = window[0, i], window[1, i]
            first, second, third, fourth = (
                table[k, i],
                table[k + 1, i],
                table[k + 2, i],
                table[k + 3, i],
            )
            a, b, c, d = a + first * w, b + second * w, c + third * w, d + fourth * w
            ay, by, cy, dy = ay + first * wy, by + second * wy, cy + third * wy, dy + fourth * wy
        local[0, k], local[0, k + 1], local[0, k + 2], local[0, k + 3] = a, b, c, d
        local[1, k], local[1, k + 1], local[1, k + 2], local[1, k + 3] = ay, by, cy, dy


@summing
def _weighted_sums(
    x: Floats, mass: Floats, y: Floats, target: float, nearest: float, rate: float
) -> tuple[float, float, float, float, float]:
    """Sums with weights relative to, and distances from, the nearest source: neither underflows."""
    s0 = s1 = s2 = t0 = t1 = 0.0
    gap = (nearest - target) * rate
    for j in range(len(x)):
        d = (x[j] - nearest) * rate
        w = mass[j] * exp(min(-d * (0.5 * d + gap), 0.0))
        s0, s1, s2, t0, t1 = s0 + w, s1 + w * d, s2 + w * d * d, t0 + w * y[j], t1 + w * d * y[j]
    return s0, s1, s2, t0, t1


@helper
def _direct(
    x: Floats, mass: Floats, y: Floats, target: float, left: int, right: int, h: float
) -> tuple[float, float, float, float, float]:
    """The moments over x[:left] and x[right:]."""
    below = target - x[left - 1] if left > 0 else np.inf
    above = x[right] - target if right < len(x) else np.inf
    if min(below, above) == np.inf:
        return 0.0, 0.0, 0.0, 0.0, 0.0
    # A line needs two sources, so the window is measured from the second nearest.
    if below <= above:
        nearest, second = left - 1, min(above, target - x[left - 2] if left > 1 else np.inf)
    else:
        nearest, second = right, min(below, x[right + 1] - target if right + 1 < len(x) else np.inf)
    reach = math.sqrt(second * second + _NEGLIGIBLE * h * h) * (1.0 + 1e-9)
    start, stop = left, right
    while start > 0 and target - x[start - 1] <= reach:
        start -= 1
    while stop < len(x) and x[stop] - target <= reach:
        stop += 1
    a = _weighted_sums(x[start:left], mass[start:], y[start:], target, x[nearest], 1.0 / h)
    b = _weighted_sums(x[right:stop], mass[right:], y[right:], target, x[nearest], 1.0 / h)
    s0, gap = a[0] + b[0], (x[nearest] - target) / h
    offset, mean = (a[1] + b[1]) / s0, (a[3] + b[3]) / s0
    variance, covariance = (a[2] + b[2]) / s0 - offset * offset, (a[4] + b[4]) / s0 - offset * mean
    return s0 * math.exp(-0.5 * gap * gap), mean, gap + offset, variance, covariance


@summing
def _power_sums(u: Floats, powers: Floats, y: Floats, out: Floats) -> None:
    """Four terms a pass, as most boxes hold few sources. Spoils `powers`."""
    for k in range(0, _TERMS, 4):
        a = b = c = d = ay = by = cy = dy = 0.0
        for j in range(len(u)):
            first = powers[j]
            second = first * u[j]
            third = second * u[j]
            fourth = third * u[j]
            powers[j] = fourth * u[j]
            a, b, c, d = a + first, b + second, c + third, d + fourth
            ay, by = ay + first * y[j], by + second * y[j]
            cy, dy = cy + third * y[j], dy + fourth * y[j]
        out[0, k], out[0, k + 1], out[0, k + 2], out[0, k + 3] = a, b, c, d
        out[1, k], out[1, k + 1], out[1, k + 2], out[1, k + 3] = ay, by, cy, dy


@helper
def _box_moments(
    x: Floats, mass: Floats, y: Floats, origin: float, h: float
) -> tuple[Floats, Floats, int]:
    """For each box that holds a source: its number, and the power sums of mass and of mass * y."""
    most = int(min((x[-1] - x[0]) / (2.0 * h) + 3.0, len(x)))
    numbers, moments, last = np.empty(most), np.zeros((most, 2, _TERMS)), -1
    rate, u, powers = 1.0 / h, np.empty(len(x)), np.empty(len(x))
    starts = np.empty(most + 1, np.int64)
    for j in range(len(x)):
        position = (x[j] - origin) * rate
        number = np.rint(0.5 * position)
        u[j], powers[j] = position - 2.0 * number, mass[j]
        if last < 0 or number != numbers[last]:
            last += 1
            numbers[last], starts[last] = number, j
    starts[last + 1] = len(x)
    for box in range(last + 1):
        start, stop = starts[box], starts[box + 1]
        _power_sums(u[start:stop], powers[start:stop], y[start:stop], moments[box])
    return numbers, moments, last + 1


@helper
def _evaluate(coefficients: Floats, u: Floats, start: int, stop: int, out: Floats) -> None:
    u, out = u[start:stop], out[start:stop]
    for i in range(len(u)):
        total = 0.0
        for k in range(_TERMS):
            total = total * u[i] + coefficients[_TERMS - 1 - k]
        out[i] = total


@helper
def moments_around(
    x: Floats,
    mass: Floats,
    y: Floats,
    targets: Floats,
    left: Ints,
    right: Ints,
    h: float,
    linear: bool,
    both_tables: Floats,
    out: Floats,
) -> None:
    """x is distinct and ascending, as are the targets; x[left:right] is the source at each target.

    Without `linear`, only the first two rows of `out` mean anything.
    """
    origin, rate, count = x[len(x) // 2], 1.0 / h, len(targets)
    spread = (max(x[-1], targets[-1]) - min(x[0], targets[0])) * rate
    table = both_tables[1 if spread < 0.5 else 0]
    numbers, moments, boxes = _box_moments(x, mass, y, origin, h)
    window, local, u = np.empty((2, _PADDED)), np.empty((2, _TERMS)), np.empty(count)
    start = first = 0
    while start < count:
        number, stop = np.rint(0.5 * ((targets[start] - origin) * rate)), start
        while stop < count and np.rint(0.5 * ((targets[stop] - origin) * rate)) == number:
            u[stop] = (targets[stop] - origin) * rate - 2.0 * number
            stop += 1
        while first < boxes and numbers[first] < number - _REACH:
            first += 1
        window[:] = 0.0
        in_reach, box = 0.0, first
        while box < boxes and numbers[box] - number <= _REACH:
            place = max(int(numbers[box] - number) + _REACH, 0) * _TERMS
            for k in range(_TERMS):
                window[0, place + k], window[1, place + k] = moments[box, 0, k], moments[box, 1, k]
            in_reach, box = in_reach + moments[box, 0, 0], box + 1
        for row in range(5 if linear else 2):  # sums of w, w y, w d, w d y, w d^2
            if row % 2 == 0:
                _translate(table[row // 2], window, local)
            _evaluate(local[row % 2], u, start, stop, out[row])
        for i in range(start, stop):
            own = mass[left[i]] if right[i] > left[i] else 0.0
            weight = out[0, i] - own
            mean = (out[1, i] - (own * y[left[i]] if own else 0.0)) / weight
            offset = variance = covariance = 0.0
            sound = weight > _LEAST_WEIGHT * in_reach
            if linear:
                offset = out[2, i] / weight
                variance = out[4, i] / weight - offset * offset
                covariance = out[3, i] / weight - offset * mean
                sound &= weight * variance > _LEAST_VARIANCE * in_reach * min(spread, 0.5) ** 2
            if not sound:
                direct = _direct(x, mass, y, targets[i], left[i], right[i], h)
                weight, mean, offset, variance, covariance = direct
            out[0, i], out[1, i] = weight, mean
            out[2, i], out[3, i], out[4, i] = offset, variance, covariance
        start = stop
