"""Where Youden's index of two normal mixtures peaks: a compiled short cut for `maximise`."""

from __future__ import annotations

import numpy as np

from rocnreg._metrics.objectives import SLACK
from rocnreg._models.mixture import Arrays, Mixture, evaluate_cdf, outline, pack, padded
from rocnreg._numerics.arrays import Floats
from rocnreg._numerics.compiling import helper, kernel

_STEEPEST_SLOPE = 0.242  # of the standard normal density
_REACH = 9.0  # standard deviations, beyond which a normal CDF is 0 or 1 to rounding
_MOST_OPEN = 1024  # stretches; only an index that is nearly flat needs so many. Whole vectors.
# A gain that is not sought: for an estimate, for each of many draws, and for their mean.
_THOROUGH, _QUICK, _ROUGH = 1e-14, 1e-9, 1e-6


def peak(price: float, healthy: Mixture, diseased: Mixture, start: Floats, rough: bool) -> Floats:
    """Of TPF - price * FPF. `start` stands, unless a cut-off beats both it and the two ends."""
    out = np.array(start, order="C")
    no_gain = _ROUGH if rough else _THOROUGH if len(out) == 1 else _QUICK
    _search(price, no_gain, healthy.arrays(), diseased.arrays(), out)
    return out


@helper
def curvature(parts: Floats, size: int) -> float:
    """A bound on the CDF's second derivative."""
    total = 0.0
    for k in range(size):
        total += parts[2, k] * parts[1, k] * parts[1, k]
    return _STEEPEST_SLOPE * total


@kernel
def _search(price: float, no_gain: float, healthy: Arrays, diseased: Arrays, out: Floats) -> None:
    """Branch and bound: halve every stretch that could hold a better point than the best so far."""
    first, second = np.empty((3, healthy[1].shape[1])), np.empty((3, diseased[1].shape[1]))
    x, h, d = np.zeros(_MOST_OPEN), np.empty(_MOST_OPEN), np.empty(_MOST_OPEN)
    # A stretch is its two ends, and each CDF at both.
    halves, kept = np.empty((2 * _MOST_OPEN, 6)), np.empty((_MOST_OPEN, 6))
    for draw in range(out.shape[0]):
        for row in range(out.shape[1]):
            size_h = pack(healthy[0][draw, row], healthy[1][draw], healthy[2][draw], first)
            size_d = pack(diseased[0][draw, row], diseased[1][draw], diseased[2][draw], second)
            bend = (price * curvature(first, size_h) + curvature(second, size_d)) / 8.0
            _, _, low_h, high_h, _, widest_h = outline(first, size_h)
            _, _, low_d, high_d, _, widest_d = outline(second, size_d)
            kept[0, 0] = min(low_h - _REACH * widest_h, low_d - _REACH * widest_d)
            kept[0, 1] = max(high_h + _REACH * widest_h, high_d + _REACH * widest_d)
            kept[0, 2], kept[0, 3], kept[0, 4], kept[0, 5] = 0.0, 1.0, 0.0, 1.0
            x[0], best, count, worthwhile = out[draw, row, 0], -np.inf, 1, no_gain
            while count:
                evaluate_cdf(first, size_h, x, padded(count, size_h), h)
                evaluate_cdf(second, size_d, x, padded(count, size_d), d)
                if best == -np.inf:
                    best = max(price * h[0] - d[0], max(price - 1.0, 0.0)) + SLACK
                for i in range(count):
                    if price * h[i] - d[i] > best:
                        best, out[draw, row, 0] = price * h[i] - d[i], x[i]
                    for j in range(6):
                        halves[2 * i, j] = halves[2 * i + 1, j] = kept[i, j]
                    halves[2 * i, 1] = halves[2 * i + 1, 0] = x[i]
                    halves[2 * i, 3] = halves[2 * i + 1, 2] = h[i]
                    halves[2 * i, 5] = halves[2 * i + 1, 4] = d[i]
                total, count, i = 2 * count, 0, 0
                while i < total:
                    a, b, middle = halves[i, 0], halves[i, 1], 0.5 * (halves[i, 0] + halves[i, 1])
                    # The CDFs rise, and stay near their chords.
                    left, right = price * halves[i, 2], price * halves[i, 3]
                    arch = max(left - halves[i, 4], right - halves[i, 5]) + bend * (b - a) ** 2
                    promising = min(right - halves[i, 4], arch) > best + worthwhile
                    if promising & (a < middle) & (middle < b):
                        if count == _MOST_OPEN:
                            worthwhile, count, i = 10.0 * worthwhile, 0, 0
                            continue
                        for j in range(6):
                            kept[count, j] = halves[i, j]
                        x[count], count = middle, count + 1
                    i += 1
