"""The compiled loops of normal mixtures: CDFs, quantiles and densities.

A cell is the mixture of one draw at one row. Each element of a SIMD vector takes a cell of its own;
or, if cells are few or have many components, the vector runs `across` one cell's components. For a
regression, each element takes one observation.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.special import ndtri

from rocnreg._arrays import Floats
from rocnreg._compiled.jit import jit, jit_no_alloc, jitable, jitable_inline, jitable_sum
from rocnreg._compiled.simd import (
    SHORT_WIDTH,
    WIDTH,
    aligned_zeros,
    any_true,
    broadcast,
    load,
    maximum,
    minimum,
    optimise_for_size,
    reduce_min,
    reduce_sum,
    round_up,
    sqrt,
    store,
    where,
)
from rocnreg._compiled.special import ROOT_TWO_PI, exp, exp2, log, normal_cdf, normal_cdf_and_bell
from rocnreg._compiled.tracing import Vector, traced

# Each step quadruples the correct digits, so a step this small (in units of the narrowest
# component) leaves an error in the CDF near 1e-10, and need not be checked by another.
_LAST_STEP = 1e-2
_MAX_STEPS = 4000  # enough to bisect any range of doubles
_MANY_COMPONENTS = 64
_NORMAL_PEAK, _LARGEST = 1 / ROOT_TWO_PI, float(np.finfo(float).max)
_FAR_BITS = 500.0  # bits below the peak, where the least value of `exp2` is still negligible
_HUGE = 1e308
_ROOT_HALF_BIT = math.sqrt(0.5 / math.log(2.0))


def mixture_cdf(means: Floats, sds: Floats, weights: Floats, x: Floats) -> Floats:
    at = _by_point(x, means)
    out = np.empty((len(at), math.prod(means.shape[:2])))
    _cdf(*_loop_arguments(means, sds, weights), at, out)
    return out.T.reshape(*means.shape[:2], len(at))


def mixture_quantile(means: Floats, sds: Floats, weights: Floats, q: Floats) -> Floats:
    levels = _by_point(q, means)
    out = np.empty((len(levels), math.prod(means.shape[:2])))
    _quantile(*_loop_arguments(means, sds, weights), levels, ndtri(levels), out)
    return out.T.reshape(*means.shape[:2], len(levels))


def _by_point(x: Floats, means: Floats) -> Floats:
    """Lay x out as (point, cell), or with one cell for all. Results from here need no copy."""
    cells = (1, 1) if x.shape[:2] == (1, 1) else means.shape[:2]
    shape = (*cells, x.shape[2])
    each = x if x.shape == shape else np.broadcast_to(x, shape)
    return np.require(each.reshape(math.prod(cells), shape[2]).T, float, ("C", "W"))


def _loop_arguments(
    means: Floats, sds: Floats, weights: Floats
) -> tuple[Floats, Floats, Floats, bool, Floats]:
    """Return the loops' first arguments: the mixtures, `across`, and an array for components."""
    draws, rows, components = means.shape
    across = components > _MANY_COMPONENTS or draws * rows < WIDTH
    parts = aligned_zeros(3, round_up(components + 1) if across else components * WIDTH)
    return means, sds, weights, across, parts


@jitable
def _pack_cells(
    means: Floats, sds: Floats, weights: Floats, across: bool, first: int, parts: Floats
) -> int:
    """Fill the rows of `parts` with means, 1 / sd and weights, from a cell on. Return how far.

    Elements that are left over repeat a component, with no weight.
    """
    optimise_for_size()
    rows, components, size = means.shape[1], means.shape[2], 0
    for element in range(1 if across else WIDTH):
        draw, row, size = (first + element) // rows, (first + element) % rows, element
        for k in range(components):
            parts[0, size], parts[1, size] = means[draw, row, k], 1.0 / sds[draw, k]
            parts[2, size] = weights[draw, k]
            size += (weights[draw, k] > 0.0) if across else WIDTH
    if not across:
        size = components * WIDTH
    while size % WIDTH:
        parts[0, size], parts[1, size], parts[2, size] = parts[0, 0], parts[1, 0], 0.0
        size += 1
    return size


@jitable_inline
def _read(values: Floats, point: int, first: int, across: bool) -> Vector:
    optimise_for_size()
    if values.shape[1] == 1:
        return broadcast(values[point, 0])
    return broadcast(values[point, first]) if across else load(values, point, first)


@jitable_inline
def _write(found: Vector, out: Floats, point: int, first: int, across: bool) -> None:
    optimise_for_size()
    if across:
        out[point, first] = reduce_min(found)
    else:
        store(found, out, point, first)


@jit_no_alloc
def _cdf(
    means: Floats, sds: Floats, weights: Floats, across: bool, parts: Floats, x: Floats, out: Floats
) -> None:
    optimise_for_size()
    cells, step = out.shape[1], 1 if across else WIDTH
    for start in range(0, cells, step):
        first = start if start + step < cells else cells - step  # the last vector overlaps
        size = _pack_cells(means, sds, weights, across, first, parts)
        for j in range(len(out)):
            at, below = _read(x, j, first, across), broadcast(0.0)
            for k in range(0, size, WIDTH):
                z = (at - load(parts, 0, k)) * load(parts, 1, k)
                below += load(parts, 2, k) * normal_cdf(z)
            below = broadcast(reduce_sum(below)) if across else below
            # The weights sum to one only up to rounding.
            _write(where(at > _LARGEST, 1.0, minimum(1.0, below)), out, j, first, across)


@traced
def _householder_step(
    excess: Vector, first: Vector, second: Vector, third: Vector
) -> tuple[Vector, Vector, Vector]:
    """Return Householder's step, Newton's step, and the relative curvature over the latter."""
    inverse = 1.0 / first
    newton = excess * inverse
    curvature, third_order = newton * second * inverse, newton * newton * third * inverse
    return (
        newton * (1.0 - 0.5 * curvature) / (1.0 - curvature + third_order * (1 / 6)),
        newton,
        curvature,
    )


@jit_no_alloc
def _quantile(
    means: Floats,
    sds: Floats,
    weights: Floats,
    across: bool,
    parts: Floats,
    levels: Floats,
    probits: Floats,
    out: Floats,
) -> None:
    """Take third-order steps, kept safe by bisection. A level starts from the one before."""
    optimise_for_size()
    cells, step = out.shape[1], 1 if across else WIDTH
    for start in range(0, cells, step):
        first = start if start + step < cells else cells - step
        size = _pack_cells(means, sds, weights, across, first, parts)
        mean = x = below = slope = second = third = broadcast(0.0)
        lowest = narrowest = broadcast(np.inf)
        highest = widest = broadcast(-np.inf)
        for k in range(0, size, WIDTH):
            centre, sd = load(parts, 0, k), 1.0 / load(parts, 1, k)
            mean += load(parts, 2, k) * centre
            lowest, highest = minimum(centre, lowest), maximum(centre, highest)
            narrowest, widest = minimum(sd, narrowest), maximum(sd, widest)
        mean = broadcast(reduce_sum(mean)) if across else mean
        variance = broadcast(0.0)
        for k in range(0, size, WIDTH):
            gap, sd = load(parts, 0, k) - mean, 1.0 / load(parts, 1, k)
            variance += load(parts, 2, k) * (gap * gap + sd * sd)
        if across:
            variance = broadcast(reduce_sum(variance))
            lowest, highest = broadcast(reduce_min(lowest)), broadcast(-reduce_min(-highest))
            narrowest, widest = broadcast(reduce_min(narrowest)), broadcast(-reduce_min(-widest))
        sd = sqrt(variance)
        for j in range(len(out)):
            level, z = _read(levels, j, first, across), _read(probits, j, first, across)
            low = lowest + z * where(z < 0.0, widest, narrowest)
            high = highest + z * where(z < 0.0, narrowest, widest)
            found, unsolved, iteration = z, abs(z) < np.inf, 0  # infinite at levels 0 and 1
            update, _, curvature = _householder_step(below - level, slope, second, third)
            near = (abs(curvature) < 1.0) & (low < x - update) & (x - update < high)
            x = where(
                unsolved, where(near, x - update, minimum(maximum(mean + sd * z, low), high)), x
            )
            while any_true(unsolved) and iteration < _MAX_STEPS:
                below = slope = second = third = broadcast(0.0)
                for k in range(0, size, WIDTH):
                    rate, weight = load(parts, 1, k), load(parts, 2, k)
                    z = (x - load(parts, 0, k)) * rate
                    share, bell = normal_cdf_and_bell(z)
                    height = bell * (weight * rate)
                    below, slope = below + weight * share, slope + height
                    height *= rate
                    second, third = second - height * z, third + height * rate * (z * z - 1.0)
                if across:
                    below, slope = broadcast(reduce_sum(below)), broadcast(reduce_sum(slope))
                    second, third = broadcast(reduce_sum(second)), broadcast(reduce_sum(third))
                slope, second, third = (
                    slope * _NORMAL_PEAK,
                    second * _NORMAL_PEAK,
                    third * _NORMAL_PEAK,
                )
                update, newton, curvature = _householder_step(below - level, slope, second, third)
                close = (abs(newton) < _LAST_STEP * narrowest) & (abs(curvature) < _LAST_STEP)
                low, high = where(below > level, low, x), where(below > level, x, high)
                new, iteration = x - update, iteration + 1
                inside = (low < new) & (new < high) & (iteration < 10 or iteration % 2 == 1)
                new = where(close | inside, new, 0.5 * (low + high))
                found = where(unsolved, new, found)
                unsolved = unsolved & ~close & (low < new) & (new < high)
                x = where(unsolved, new, x)
            _write(found, out, j, first, across)


@jitable
def pack(means: Floats, sds: Floats, weights: Floats, parts: Floats) -> int:
    """Put the mean, 1 / sd and weight of each component that has any weight in `parts`' rows."""
    size = 0
    for k in range(len(weights)):
        parts[0, size], parts[1, size], parts[2, size] = means[k], 1.0 / sds[k], weights[k]
        size += weights[k] > 0.0
    return size


@jitable_sum
def evaluate_cdf(parts: Floats, size: int, x: Floats, count: int, out: Floats) -> None:
    """Evaluate at the first `count` points. The inner loop takes the axis that vectorises best."""
    if size > 4 * count:
        for i in range(count):
            total = 0.0
            for k in range(size):
                total += parts[2, k] * normal_cdf((x[i] - parts[0, k]) * parts[1, k])
            out[i] = total
        return
    for i in range(count):
        out[i] = 0.0
    for k in range(size):
        mean, rate, weight = parts[0, k], parts[1, k], parts[2, k]
        for i in range(count):
            out[i] += weight * normal_cdf((x[i] - mean) * rate)


@jitable_inline
def padded(count: int, size: int) -> int:
    """Round a count of points up for `evaluate_cdf`, since a remainder is slow."""
    return count if size > 4 * count else round_up(count, SHORT_WIDTH)


@jit
def mixture_pdf(means: Floats, sds: Floats, weights: Floats, x: Floats, out: Floats) -> None:
    for draw in range(x.shape[0]):
        for row in range(x.shape[1]):
            at, density = x[draw, row], out[draw, row]
            density[:] = 0.0
            for k in range(weights.shape[1]):
                mean, rate, weight = means[draw, row, k], 1.0 / sds[draw, k], weights[draw, k]
                for i in range(len(at)):
                    z = (at[i] - mean) * rate
                    density[i] += exp(-0.5 * z * z) * (weight * rate / ROOT_TWO_PI)


@jitable
def outline(parts: Floats, size: int) -> tuple[float, float, float, float, float, float]:
    """Return the mixture's mean and sd, and the ranges of its components' means and sds."""
    mean, variance = 0.0, 0.0
    lowest, highest, narrowest, widest = np.inf, -np.inf, np.inf, 0.0
    for k in range(size):
        mean += parts[2, k] * parts[0, k]
    for k in range(size):
        centre, sd = parts[0, k], 1.0 / parts[1, k]
        variance += parts[2, k] * ((centre - mean) * (centre - mean) + sd * sd)
        lowest, highest = min(lowest, centre), max(highest, centre)
        narrowest, widest = min(narrowest, sd), max(widest, sd)
    return mean, math.sqrt(variance), lowest, highest, narrowest, widest


def tiled(design: Floats, y: Floats) -> Floats:
    """Lay out the design and then y as (tile, column, row). Zeros fill the last tile."""
    out = aligned_zeros(round_up(len(y)) // WIDTH, design.shape[1] + 1, WIDTH)
    full, rest = divmod(len(y), WIDTH)
    for part, given in (out[:, :-1], design), (out[:, -1:], y[:, None]):
        rows = part.transpose(0, 2, 1)
        rows[:full] = given[: full * WIDTH].reshape(rows[:full].shape)
        rows[full:, :rest] = given[full * WIDTH :]
    return out


@jitable_inline
def _residuals(tile: Floats, beta: Floats, k: int) -> Vector:
    optimise_for_size()
    columns = beta.shape[1]
    found = load(tile, columns, 0)
    for j in range(columns):
        found -= beta[k, j] * load(tile, j, 0)
    return found


@jitable_inline
def cumulative_densities(
    tile: Floats, beta: Floats, rates: Floats, heights: Floats, out: Floats
) -> Vector:
    """Cumulate 2^(height - (rate * residual)^2 - peak) over components, and return the peak.

    No height is above 0, which serves as the peak unless some observation is far from them all.
    """
    optimise_for_size()
    peak = broadcast(0.0)
    while True:
        running, highest = broadcast(0.0), broadcast(-_HUGE)
        for k in range(len(beta)):
            z = _residuals(tile, beta, k) * rates[k]
            power = heights[k] - z * z
            running += exp2(power - peak)
            store(running, out, k, 0)
            highest = maximum(power, highest)
        far = highest < peak - _FAR_BITS
        if not any_true(far):
            return peak
        peak = where(far, highest, peak)


@jitable_inline
def log2_parameters(sds: Floats, weights: Floats, rates: Floats, heights: Floats) -> float:
    """Fill in the arguments of `cumulative_densities`. Return what was taken off the heights."""
    optimise_for_size()
    top = -np.inf
    for k in range(len(sds)):
        rates[k] = _ROOT_HALF_BIT / sds[k]
        heights[k] = np.log2(weights[k] / (sds[k] * ROOT_TWO_PI))
        top = maximum(heights[k], top)
    for k in range(len(sds)):
        heights[k] -= top
    return top


@jit_no_alloc
def regression_log_density(
    tiles: Floats,
    beta: Floats,
    sds: Floats,
    weights: Floats,
    work: Floats,
    sums: Floats,
    out: Floats,
) -> None:
    optimise_for_size()
    rates, heights = work[0], work[1]
    for draw in range(len(beta)):
        top = log2_parameters(sds[draw], weights[draw], rates, heights)
        for t in range(len(tiles)):
            peak = cumulative_densities(tiles[t], beta[draw], rates, heights, sums)
            found = (top + peak) * math.log(2.0) + log(load(sums, len(sums) - 1, 0))
            store(found, out, draw, t * WIDTH)


@jit_no_alloc
def regression_cdf(tiles: Floats, beta: Floats, sds: Floats, weights: Floats, out: Floats) -> None:
    optimise_for_size()
    for t in range(len(tiles)):
        for draw in range(len(beta)):
            below = broadcast(0.0)
            for k in range(beta.shape[1]):
                z = _residuals(tiles[t], beta[draw], k) * (1.0 / sds[draw, k])
                below += weights[draw, k] * normal_cdf(z)
            store(minimum(1.0, below), out, draw, t * WIDTH)
