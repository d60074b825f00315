"""The global minimum of a function on an interval: a grid scan, and then Brent's (1973) method.

A search is a generator of the points to try, so that compiled code and Python can both drive it.
Before it is resumed, the function's value there must be put in `answer[0]`. It takes the steps of
SciPy's `fminbound`, whose overhead would add half to the time of a kernel regression's bootstrap.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from rocnreg._arrays import Floats
from rocnreg._compiled.jit import jitable_exact
from rocnreg._compiled.simd import maximum, minimum, optimise_for_size

_GOLDEN = 0.5 * (3.0 - math.sqrt(5.0))
_ROOT_EPSILON = math.sqrt(2.2e-16)
_MAX_EVALUATIONS = 500


def select_scan_points(rough: Floats) -> Floats:
    """From rough scans, as (draw, point), make `values` that scan only near their minima."""
    before, after = np.c_[rough[:, :1], rough[:, :-1]], np.c_[rough[:, 1:], rough[:, -1:]]
    with np.errstate(invalid="ignore"):
        depth = rough - 2 * (np.maximum(before, after) - rough)
    minima = ~((rough > np.minimum(before, after)) | (depth > rough.min(axis=1, keepdims=True)))
    near = minima.copy()
    near[:, 1:] |= minima[:, :-1]
    near[:, :-1] |= minima[:, 1:]
    return np.where(near, np.nan, np.inf)


@jitable_exact
def minimise_globally(
    grid: Floats, precision: float, values: Floats, answer: Floats
) -> Iterator[float]:
    """Search from 0, at the start of `grid`, to its end. Leave the best point in `answer[1]`.

    Points whose `values` are NaN are scanned, and every local minimum that could be the lowest is
    refined. 0 is chosen unless it is clearly worse.
    """
    optimise_for_size()
    last, lowest, best = len(grid) - 1, math.inf, 0.0
    for i in range(len(grid)):
        if values[i] != values[i]:
            yield grid[i]
            values[i] = answer[0]
        if values[i] < lowest:
            lowest, best = values[i], grid[i]
    for i in range(len(grid)):
        value, before, after = values[i], i - (i > 0), i + (i < last)
        around = values[before], values[after]
        if not value < math.inf or value > minimum(*around):
            continue
        if value - (maximum(*around) - value) > lowest:
            continue
        if i == 0 or i == last:  # numba compiles `in` slowly
            yield abs(grid[i] - 1e-3)
            if answer[0] >= value:
                continue  # it falls all the way to the edge
        tolerance = precision * minimum(grid[after], 1.0)
        for point in _brent(grid[before], grid[after], tolerance, answer):  # noqa: UP028
            yield point
        if answer[0] < lowest:
            lowest, best = answer[0], answer[1]
    answer[1] = best if lowest < values[0] - 1e-12 else 0.0


@jitable_exact
def _brent(low: float, high: float, tolerance: float, answer: Floats) -> Iterator[float]:
    """Leave the least value and its point in `answer`. x, w and v are the three best points."""
    optimise_for_size()
    x = w = v = low + _GOLDEN * (high - low)
    yield x
    fx = fw = fv = answer[0]
    step = earlier = 0.0
    for _ in range(_MAX_EVALUATIONS - 1):
        middle, least = 0.5 * (low + high), _ROOT_EPSILON * abs(x) + tolerance / 3.0
        if not abs(x - middle) > 2.0 * least - 0.5 * (high - low):
            break
        r, q = (x - w) * (fx - fv), (x - v) * (fx - fw)
        p, q = (x - v) * q - (x - w) * r, 2.0 * (q - r)
        p, q = -p if q > 0.0 else p, abs(q)
        shrinks = abs(earlier) > least and abs(p) < abs(0.5 * q * earlier)
        if shrinks and q * (low - x) < p < q * (high - x):  # to the parabola's lowest point
            earlier, step = step, p / q
            if minimum(x + step - low, high - (x + step)) < 2.0 * least:
                step = least if middle >= x else -least
        else:
            earlier = (low if x >= middle else high) - x
            step = _GOLDEN * earlier
        u = x + (maximum(step, least) if step >= 0.0 else minimum(step, -least))
        yield u
        fu = answer[0]
        if fu <= fx:
            low, high = (x, high) if u >= x else (low, x)
            v, fv, w, fw, x, fx = w, fw, x, fx, u, fu
            continue
        low, high = (u, high) if u < x else (low, u)
        if fu <= fw or w == x:
            v, fv, w, fw = w, fw, u, fu
        elif fu <= fv or v == x or v == w:  # noqa: SIM109
            v, fv = u, fu
    answer[0], answer[1] = fx, x
