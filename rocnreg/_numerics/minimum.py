"""The global minimum of a function on an interval: a scan, and then Brent's (1973) search of dips.

A search is a generator of the places to try, so that kernels and Python can both serve it. Before
it is resumed, the function's value there must be put in `answer[0]`.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from rocnreg._numerics.arrays import Floats
from rocnreg._numerics.compiling import unfused
from rocnreg._numerics.lanes import keep_small, larger, smaller

_GOLDEN = 0.5 * (3.0 - math.sqrt(5.0))
_ROOT_EPSILON = math.sqrt(2.2e-16)
_MOST_TRIES = 500


def worth_scanning(rough: Floats) -> Floats:
    """From rough scans, as (draw, place), `values` for searches that look only near their dips."""
    before, after = np.c_[rough[:, :1], rough[:, :-1]], np.c_[rough[:, 1:], rough[:, -1:]]
    with np.errstate(invalid="ignore"):
        depth = rough - 2 * (np.maximum(before, after) - rough)
    dips = ~((rough > np.minimum(before, after)) | (depth > rough.min(axis=1, keepdims=True)))
    near = dips.copy()
    near[:, 1:] |= dips[:, :-1]
    near[:, :-1] |= dips[:, 1:]
    return np.where(near, np.nan, np.inf)


@unfused
def global_search(
    grid: Floats, precision: float, values: Floats, answer: Floats
) -> Iterator[float]:
    """From 0, at the start of `grid`, to its end. Leaves the best place in `answer[1]`.

    Places whose `values` are NaN are scanned, and every dip that could be the deepest is polished.
    0 wins unless it is clearly worse.
    """
    keep_small()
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
        if not value < math.inf or value > smaller(*around):
            continue
        if value - (larger(*around) - value) > lowest:
            continue
        if i == 0 or i == last:  # numba compiles `in` slowly
            yield abs(grid[i] - 1e-3)
            if answer[0] >= value:
                continue  # it falls all the way to the edge
        tolerance = precision * smaller(grid[after], 1.0)
        for place in _brent(grid[before], grid[after], tolerance, answer):  # noqa: UP028
            yield place
        if answer[0] < lowest:
            lowest, best = answer[0], answer[1]
    answer[1] = best if lowest < values[0] - 1e-12 else 0.0


@unfused
def _brent(low: float, high: float, tolerance: float, answer: Floats) -> Iterator[float]:
    """Leaves the least value and its place in `answer`. x, w and v are the three best places."""
    keep_small()
    x = w = v = low + _GOLDEN * (high - low)
    yield x
    fx = fw = fv = answer[0]
    step = earlier = 0.0
    for _ in range(_MOST_TRIES - 1):
        middle, least = 0.5 * (low + high), _ROOT_EPSILON * abs(x) + tolerance / 3.0
        if not abs(x - middle) > 2.0 * least - 0.5 * (high - low):
            break
        r, q = (x - w) * (fx - fv), (x - v) * (fx - fw)
        p, q = (x - v) * q - (x - w) * r, 2.0 * (q - r)
        p, q = -p if q > 0.0 else p, abs(q)
        shrinks = abs(earlier) > least and abs(p) < abs(0.5 * q * earlier)
        if shrinks and q * (low - x) < p < q * (high - x):  # to the parabola's lowest point
            earlier, step = step, p / q
            if smaller(x + step - low, high - (x + step)) < 2.0 * least:
                step = least if middle >= x else -least
        else:
            earlier = (low if x >= middle else high) - x
            step = _GOLDEN * earlier
        u = x + (larger(step, least) if step >= 0.0 else smaller(step, -least))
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
