"""Gaussian-weighted moments around many targets, in time linear in the number of points.

A fast Gauss transform (Greengard and Strain 1991): the line is cut into boxes two bandwidths wide,
and between two boxes the kernel is a fixed polynomial in both positions. Its error is about 1e-13
of the nearby weight. Where that is not small enough, the sum is taken directly.

Distances are in bandwidths. Around each target, over the sources other than one at the target
itself, the five rows of the result hold the total weight, the mean of y, the mean and variance of
the distance, and the covariance of the two.

Where a criterion is flat, its last bit moves a bandwidth in the sixth digit. So how the sums
here round is part of what a release promises: `benchmarks/drift.py` shows any change.
"""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, hermite_e

from rocnreg._arrays import Floats
from rocnreg._compiled.jit import jitable, jitable_inline, jitable_sum
from rocnreg._compiled.simd import (
    HAS_AVX512,
    SHORT_WIDTH,
    WIDTH,
    aligned_zeros,
    any_true,
    broadcast,
    count_true,
    fma,
    load,
    load_short,
    maximum,
    minimum,
    optimise_for_size,
    rint,
    round_up,
    store,
    where,
)
from rocnreg._compiled.special import exp
from rocnreg._compiled.tracing import Vector, traced

CHUNK = 2048  # targets at a time, whose moments then stay in the cache
_TERMS = 20
_REACH = 4  # boxes on each side; beyond them the kernel is below exp(-32)
_WINDOW = (2 * _REACH + 1) * _TERMS
_PADDED = round_up(_WINDOW)
_NEGLIGIBLE = 72.0  # in squared distance: a weight of exp(-36) relative to the nearest
_MIN_WEIGHT, _MIN_VARIANCE = 1e-4, 1e-4  # as shares of the weight in reach, and of the spread


class Points(NamedTuple):
    """Sources; or targets, with the source at each. A SIMD vector may read on past the last."""

    n: int
    x: Floats  # distinct and ascending, and then infinite
    mass: Floats
    y: Floats


class Workspace(NamedTuple):
    """The arrays that the transform works in, so that it allocates none."""

    tables: Floats
    numbers: Floats  # of the boxes that hold a source, and then infinity
    sums: Floats  # (box, of mass or of mass * y, power); the last box stays empty
    lines: Floats  # two values for each source of a box
    window: Floats  # the sums of the boxes in reach
    local: Floats  # (of w, w y, w d, w d y or w d^2; power of the target)
    out: Floats  # the result, for a chunk of targets


def make_workspace(x: Floats, targets: int, least_h: float) -> Workspace:
    with np.errstate(over="ignore"):
        most = int(min((x[-1] - x[0]) / (2.0 * least_h) + 3.0, len(x))) + 1
    lines = np.empty((2, len(x) + WIDTH))
    small = (
        aligned_zeros(2, _PADDED),
        np.empty((6, _TERMS)),
        aligned_zeros(6, min(round_up(targets), CHUNK) + WIDTH),
    )
    return Workspace(_tables(), np.empty(most), aligned_zeros(most, 2, _TERMS), lines, *small)


@functools.cache
def _tables() -> Floats:
    """Tabulate d^r exp(-d^2 / 2) as (set, r, power of target, box and power of source).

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
    padded = aligned_zeros(2, 3, _TERMS, _PADDED)
    padded[..., :_WINDOW] = out.reshape(2, 3, _TERMS, _WINDOW)
    return padded


@jitable_sum
def _power_sums(u: Floats, powers: Floats, y: Floats, out: Floats) -> None:
    """Sum four powers in each pass, as most boxes hold few sources. `powers` is overwritten."""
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


@jitable_sum
def _translate(table: Floats, window: Floats, local: Floats) -> None:
    """Compute `window @ table.T`, four terms in each pass so that each load serves more."""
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


@jitable_sum
def _weighted_sums(
    x: Floats, mass: Floats, y: Floats, target: float, nearest: float, rate: float
) -> tuple[float, float, float, float, float]:
    """Sum with weights and distances relative to the nearest source, so that none underflows."""
    s0 = s1 = s2 = t0 = t1 = 0.0
    gap = (nearest - target) * rate
    for j in range(len(x)):
        d = (x[j] - nearest) * rate
        w = mass[j] * exp(min(-d * (0.5 * d + gap), 0.0))
        s0, s1, s2, t0, t1 = s0 + w, s1 + w * d, s2 + w * d * d, t0 + w * y[j], t1 + w * d * y[j]
    return s0, s1, s2, t0, t1


@traced
def _locate_box(x: Vector, origin: float, rate: float) -> tuple[Vector, Vector]:
    """Return the number of a point's box, and its distance from the middle of that."""
    position = (x - origin) * rate
    number = rint(0.5 * position)
    return number, position - 2.0 * number


@jitable
def expand(sources: Points, h: float, work: Workspace) -> None:
    """Take the power sums of each box that holds a source. `moments_around` needs them."""
    optimise_for_size()
    (n, x, mass, y), u, powers = sources, work.lines[0], work.lines[1]
    origin, rate, start, box = x[n // 2], 1.0 / h, 0, 0
    while start < n and (x[n - 1] - x[0]) * rate < np.inf:
        number, stop, count = _locate_box(x[start], origin, rate)[0], start, WIDTH
        while count == WIDTH:
            numbers, distances = _locate_box(load(x, stop), origin, rate)
            store(distances, u, stop - start)
            store(load(mass, stop), powers, stop - start)
            count = count_true(~(numbers > number))
            stop += count
        _power_sums(u[: stop - start], powers, y[start:stop], work.sums[box])
        work.numbers[box], box, start = number, box + 1, stop
    work.numbers[box] = np.inf


@jitable_inline
def _fill_window(number: float, box: int, work: Workspace) -> float:
    """Copy the sums of the boxes in reach of a number, from `box` on, and return their weight."""
    optimise_for_size()
    in_reach = 0.0
    for place in range(2 * _REACH + 1):
        held = work.numbers[box] - number == place - _REACH
        own = box if held else len(work.sums) - 1
        for side in range(2):
            _copy_terms(work.sums[own, side], work.window[side, place * _TERMS :])
        in_reach, box = in_reach + work.sums[own, 0, 0], box + held
    return in_reach


@jitable_inline
def _copy_terms(terms: Floats, out: Floats) -> None:
    store(load_short(terms, 0), out, 0)
    store(load_short(terms, SHORT_WIDTH), out, SHORT_WIDTH)
    store(load_short(terms, _TERMS - SHORT_WIDTH), out, _TERMS - SHORT_WIDTH)


@jitable_inline
def _evaluate(local: Floats, row: int, u: Vector) -> tuple[Vector, Vector]:
    """Evaluate two rows' polynomials, side by side if the registers can hold both."""
    optimise_for_size()
    first = second = broadcast(0.0)
    for k in range(_TERMS - 1, -1, -1):
        first = first * u + local[row, np.uint64(k)]
        if HAS_AVX512:
            second = second * u + local[row + 1, np.uint64(k)]
    for k in range(-1 if HAS_AVX512 else _TERMS - 1, -1, -1):
        second = second * u + local[row + 1, np.uint64(k)]
    return first, second


@jitable
def moments_around(
    sources: Points, targets: Points, start: int, stop: int, h: float, linear: bool, work: Workspace
) -> None:
    """Fill `work.out` for a chunk of targets. Without `linear`, only two rows are filled."""
    optimise_for_size()
    x, out, rate = sources.x, work.out, 1.0 / h
    ends = minimum(x[0], targets.x[0]), maximum(x[sources.n - 1], targets.x[targets.n - 1])
    origin, span, i = x[sources.n // 2], (ends[1] - ends[0]) * rate, start
    table, least = work.tables[1 if span < 0.5 else 0], minimum(span, 0.5)
    first = 0
    while i < stop:
        leader = targets.x[i]
        number, distance = _locate_box(leader, origin, rate)
        if i > 0 and _locate_box(targets.x[i - 1], origin, rate)[0] == number:
            leader = -np.inf  # this box began in an earlier chunk
        while work.numbers[first] < number - _REACH:
            first += 1
        in_reach = _fill_window(number, first, work)
        for r in range(3 if linear else 1):
            _translate(table[r], work.window, work.local[2 * r :])
        count = WIDTH
        while count == WIDTH and i < stop:
            at = load(targets.x, i)
            inside = ~(_locate_box(at, origin, rate)[0] > number)
            # A box's first target rounds as a source does, and the others once less.
            u = where(at > leader, fma(at - origin, rate, -2.0 * number), distance)
            count = count_true(inside)
            own, (weight, mean) = load(targets.mass, i), _evaluate(work.local, 0, u)
            weight -= own
            mean = (mean - fma(own, load(targets.y, i), 0.0)) / weight
            accurate = (weight > _MIN_WEIGHT * in_reach) & (in_reach > 0.0)
            store(weight, out, 0, i - start)
            store(mean, out, 1, i - start)
            if linear:
                offset, product = _evaluate(work.local, 2, u)
                offset = offset / weight
                variance = _evaluate(work.local, 4, u)[0] / weight - offset * offset
                accurate = accurate & (weight * variance > _MIN_VARIANCE * in_reach * least * least)
                store(offset, out, 2, i - start)
                store(variance, out, 3, i - start)
                store(product / weight - offset * mean, out, 4, i - start)
            if any_true(inside & ~accurate):
                store(where(accurate, 0.0, 1.0), out, 5, 0)
                for j in range(count):
                    if out[5, j] > 0.0 and i + j < stop:
                        _direct_moments(sources, targets.x[i + j], h, out, i + j - start)
            i += count


@jitable
def _direct_moments(sources: Points, target: float, h: float, out: Floats, place: int) -> None:
    """Fill in one target's moments, source by source."""
    optimise_for_size()
    n, x, mass, y = sources
    left, right = 0, n
    while left < right:
        middle = (left + right) // 2
        left, right = (middle + 1, right) if x[middle] < target else (left, middle)
    right += x[left] == target
    below, above = target - x[left - 1] if left > 0 else np.inf, x[right] - target
    # A line needs two sources, so the window is measured from the second nearest.
    if below <= above:
        nearest, second = left - 1, minimum(above, target - x[left - 2] if left > 1 else np.inf)
    else:
        nearest, second = right, minimum(below, x[right + 1] - target)
    reach = math.sqrt(second * second + _NEGLIGIBLE * h * h) * (1.0 + 1e-9)
    start, stop = left, right
    while start > 0 and target - x[start - 1] <= reach:
        start -= 1
    while stop < n and x[stop] - target <= reach:
        stop += 1
    a = _weighted_sums(x[start:left], mass[start:], y[start:], target, x[nearest], 1.0 / h)
    b = _weighted_sums(x[right:stop], mass[right:], y[right:], target, x[nearest], 1.0 / h)
    s0, gap = a[0] + b[0], (x[nearest] - target) / h
    offset, mean = (a[1] + b[1]) / s0, (a[3] + b[3]) / s0
    variance, covariance = (a[2] + b[2]) / s0 - offset * offset, (a[4] + b[4]) / s0 - offset * mean
    found = s0 * math.exp(-0.5 * gap * gap), mean, gap + offset, variance, covariance
    for row in range(5):
        out[row, place] = found[row] if minimum(below, above) < np.inf else 0.0
