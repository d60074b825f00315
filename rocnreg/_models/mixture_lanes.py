"""The CDFs and quantiles of many normal mixtures, a point at a time.

A cell is the mixture of one draw at one row. Each lane takes a cell of its own; or, if cells are
few or have many components, the lanes share one cell's components out `across` them.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.special import ndtri

from rocnreg._numerics.arrays import Floats
from rocnreg._numerics.compiling import helper, inlined, lean_kernel
from rocnreg._numerics.formulas import Lanes, formula
from rocnreg._numerics.lanes import (
    LANES,
    aligned,
    any_of,
    keep_small,
    larger,
    least,
    load,
    root,
    smaller,
    spread,
    store,
    total,
    where,
    whole,
)
from rocnreg._numerics.special import ROOT_TWO_PI, normal_cdf, normal_cdf_and_bell

# Each step quadruples the correct digits, so a step this small (in units of the narrowest
# component) leaves an error in the CDF near 1e-10, and need not be checked by another.
_LAST_STEP = 1e-2
_MOST_STEPS = 4000  # enough to bisect any range of doubles
_MANY_COMPONENTS = 64
_HEIGHT, _LARGEST = 1 / ROOT_TWO_PI, float(np.finfo(float).max)


def cdf(means: Floats, sds: Floats, weights: Floats, x: Floats) -> Floats:
    at = _by_point(x, means)
    out = np.empty((len(at), math.prod(means.shape[:2])))
    _cdf(*_laid_out(means, sds, weights), at, out)
    return out.T.reshape(*means.shape[:2], len(at))


def quantile(means: Floats, sds: Floats, weights: Floats, q: Floats) -> Floats:
    levels = _by_point(q, means)
    out = np.empty((len(levels), math.prod(means.shape[:2])))
    _quantile(*_laid_out(means, sds, weights), levels, ndtri(levels), out)
    return out.T.reshape(*means.shape[:2], len(levels))


def _by_point(x: Floats, means: Floats) -> Floats:
    """As (point, cell), or with one cell for all. What these kernels gave is not copied."""
    cells = (1, 1) if x.shape[:2] == (1, 1) else means.shape[:2]
    shape = (*cells, x.shape[2])
    each = x if x.shape == shape else np.broadcast_to(x, shape)
    return np.require(each.reshape(math.prod(cells), shape[2]).T, float, ("C", "W"))


def _laid_out(
    means: Floats, sds: Floats, weights: Floats
) -> tuple[Floats, Floats, Floats, bool, Floats]:
    """The kernels' first arguments: the mixtures, `across`, and room for the components."""
    draws, rows, components = means.shape
    across = components > _MANY_COMPONENTS or draws * rows < LANES
    parts = aligned(3, whole(components + 1) if across else components * LANES)
    return means, sds, weights, across, parts


@helper
def _pack(
    means: Floats, sds: Floats, weights: Floats, across: bool, first: int, parts: Floats
) -> int:
    """Fill the rows of `parts` with means, 1 / sd and weights, from a cell on. Returns how far.

    Lanes that are left over repeat a component, with no weight.
    """
    keep_small()
    rows, components, size = means.shape[1], means.shape[2], 0
    for lane in range(1 if across else LANES):
        draw, row, size = (first + lane) // rows, (first + lane) % rows, lane
        for k in range(components):
            parts[0, size], parts[1, size] = means[draw, row, k], 1.0 / sds[draw, k]
            parts[2, size] = weights[draw, k]
            size += (weights[draw, k] > 0.0) if across else LANES
    if not across:
        return int(components * LANES)
    while size % LANES:
        parts[0, size], parts[1, size], parts[2, size] = parts[0, 0], parts[1, 0], 0.0
        size += 1
    return size


@inlined
def _read(values: Floats, point: int, first: int, across: bool) -> Lanes:
    keep_small()
    if values.shape[1] == 1:
        return spread(values[point, 0])
    return spread(values[point, first]) if across else load(values, point, first)


@inlined
def _write(found: Lanes, out: Floats, point: int, first: int, across: bool) -> None:
    keep_small()
    if across:
        out[point, first] = least(found)
    else:
        store(found, out, point, first)


@lean_kernel
def _cdf(
    means: Floats, sds: Floats, weights: Floats, across: bool, parts: Floats, x: Floats, out: Floats
) -> None:
    keep_small()
    cells, step = out.shape[1], 1 if across else LANES
    for start in range(0, cells, step):
        first = start if start + step < cells else cells - step  # the last lanes overlap others
        size = _pack(means, sds, weights, across, first, parts)
        for j in range(len(out)):
            at, below = _read(x, j, first, across), spread(0.0)
            for k in range(0, size, LANES):
                z = (at - load(parts, 0, k)) * load(parts, 1, k)
                below += load(parts, 2, k) * normal_cdf(z)
            below = spread(total(below)) if across else below
            # The weights sum to one only up to rounding.
            _write(where(at > _LARGEST, 1.0, smaller(1.0, below)), out, j, first, across)


@formula
def _step(excess: Lanes, first: Lanes, second: Lanes, third: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """From the CDF's excess and derivatives: Householder's step, Newton's, and its bend."""
    inverse = 1.0 / first
    newton = excess * inverse
    bend, twist = newton * second * inverse, newton * newton * third * inverse
    return newton * (1.0 - 0.5 * bend) / (1.0 - bend + twist * (1 / 6)), newton, bend


@lean_kernel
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
    """Third-order steps, kept safe by bisection. A level starts from the slopes of the last one."""
    keep_small()
    cells, step = out.shape[1], 1 if across else LANES
    for start in range(0, cells, step):
        first = start if start + step < cells else cells - step
        size = _pack(means, sds, weights, across, first, parts)
        mean = x = below = slope = second = third = spread(0.0)
        lowest = narrowest = spread(np.inf)
        highest = widest = spread(-np.inf)
        for k in range(0, size, LANES):
            centre, sd = load(parts, 0, k), 1.0 / load(parts, 1, k)
            mean += load(parts, 2, k) * centre
            lowest, highest = smaller(centre, lowest), larger(centre, highest)
            narrowest, widest = smaller(sd, narrowest), larger(sd, widest)
        mean = spread(total(mean)) if across else mean
        variance = spread(0.0)
        for k in range(0, size, LANES):
            gap, sd = load(parts, 0, k) - mean, 1.0 / load(parts, 1, k)
            variance += load(parts, 2, k) * (gap * gap + sd * sd)
        if across:
            variance = spread(total(variance))
            lowest, highest = spread(least(lowest)), spread(-least(-highest))
            narrowest, widest = spread(least(narrowest)), spread(-least(-widest))
        sd = root(variance)
        for j in range(len(out)):
            level, z = _read(levels, j, first, across), _read(probits, j, first, across)
            low = lowest + z * where(z < 0.0, widest, narrowest)
            high = highest + z * where(z < 0.0, narrowest, widest)
            found, unsolved, turn = z, abs(z) < np.inf, 0  # infinite at levels 0 and 1
            move, _, bend = _step(below - level, slope, second, third)
            near = (abs(bend) < 1.0) & (low < x - move) & (x - move < high)
            x = where(unsolved, where(near, x - move, smaller(larger(mean + sd * z, low), high)), x)
            while any_of(unsolved) and turn < _MOST_STEPS:
                below = slope = second = third = spread(0.0)
                for k in range(0, size, LANES):
                    rate, weight = load(parts, 1, k), load(parts, 2, k)
                    z = (x - load(parts, 0, k)) * rate
                    share, bell = normal_cdf_and_bell(z)
                    height = bell * (weight * rate)
                    below, slope = below + weight * share, slope + height
                    height *= rate
                    second, third = second - height * z, third + height * rate * (z * z - 1.0)
                if across:
                    below, slope = spread(total(below)), spread(total(slope))
                    second, third = spread(total(second)), spread(total(third))
                slope, second, third = slope * _HEIGHT, second * _HEIGHT, third * _HEIGHT
                move, newton, bend = _step(below - level, slope, second, third)
                close = (abs(newton) < _LAST_STEP * narrowest) & (abs(bend) < _LAST_STEP)
                low, high = where(below > level, low, x), where(below > level, x, high)
                new, turn = x - move, turn + 1
                inside = (low < new) & (new < high) & (turn < 10 or turn % 2 == 1)
                new = where(close | inside, new, 0.5 * (low + high))
                found = where(unsolved, new, found)
                unsolved = unsolved & ~close & (low < new) & (new < high)
                x = where(unsolved, new, x)
            _write(found, out, j, first, across)
