"""The cut-off that scores best among all real numbers, for two mixtures of normals."""

from __future__ import annotations

import numpy as np

from rocnreg._measures.optimum import CLOSEST, EQUAL, Score, curvature, score_of
from rocnreg._models.mixture import Arrays, Mixture, evaluate_cdf, outline, pack, padded
from rocnreg._numerics.arrays import Floats
from rocnreg._numerics.compiling import helper, inlined, kernel

_REACH = 9.0  # standard deviations, beyond which a normal CDF is 0 or 1 to rounding
_NO_GAIN = 1e-14
_MOST_OPEN = 1024  # stretches; only a score that is nearly flat needs so many. Whole vectors.


def search(score: Score, healthy: Mixture, diseased: Mixture) -> Floats:
    """As (draw, row, 1)."""
    out = np.empty((*healthy.means.shape[:2], 1))
    _search(score.kind, score.weight, healthy.arrays(), diseased.arrays(), out)
    return out


@inlined
def _bound(kind: int, weight: float, stretch: Floats, bend: float) -> float:
    """No score within a stretch exceeds this. The CDFs rise, and stay near their chords."""
    a, b, ha, hb, da, db = stretch[0], stretch[1], stretch[2], stretch[3], stretch[4], stretch[5]
    chord = max(score_of(kind, weight, ha, da), score_of(kind, weight, hb, db))
    if kind == EQUAL:
        return 0.0 if ha + da <= 1.0 <= hb + db else chord
    bulge = bend * (b - a) * (b - a)
    if kind == CLOSEST:
        across, up = hb - ha, db - da
        share = ((1.0 - ha) * across - da * up) / (across * across + up * up + 1e-300)
        share = min(max(share, 0.0), 1.0)
        chord = score_of(kind, weight, ha + share * across, da + share * up)
        bulge *= 2.0 * max(1.0 - ha, db)
    corners = max(score_of(kind, weight, hb, da), score_of(kind, weight, ha, db))
    return float(min(corners, chord + bulge))


@helper
def _start(first: Floats, size_h: int, second: Floats, size_d: int, x: Floats) -> None:
    """A point equally deep in both groups, which stands if the score is flat; then the ends."""
    mean_h, sd_h, low_h, high_h, _, widest_h = outline(first, size_h)
    mean_d, sd_d, low_d, high_d, _, widest_d = outline(second, size_d)
    x[0] = mean_h + (mean_d - mean_h) * sd_h / (sd_h + sd_d)
    x[1] = min(low_h - _REACH * widest_h, low_d - _REACH * widest_d)
    x[2] = max(high_h + _REACH * widest_h, high_d + _REACH * widest_d)


@kernel
def _search(kind: int, weight: float, healthy: Arrays, diseased: Arrays, out: Floats) -> None:
    """Branch and bound: halve every stretch that could hold a better point than the best so far."""
    first, second = np.empty((3, healthy[1].shape[1])), np.empty((3, diseased[1].shape[1]))
    x, h, d = np.zeros(_MOST_OPEN), np.empty(_MOST_OPEN), np.empty(_MOST_OPEN)
    # A stretch is its two ends, and each CDF at both.
    halves, kept = np.empty((2 * _MOST_OPEN, 6)), np.empty((_MOST_OPEN, 6))
    for draw in range(out.shape[0]):
        for row in range(out.shape[1]):
            size_h = pack(healthy[0][draw, row], healthy[1][draw], healthy[2][draw], first)
            size_d = pack(diseased[0][draw, row], diseased[1][draw], diseased[2][draw], second)
            bend = (weight * curvature(first, size_h) + curvature(second, size_d)) / 8.0
            _start(first, size_h, second, size_d, x)
            kept[0, 0], kept[0, 1] = x[1], x[2]
            kept[0, 2], kept[0, 3], kept[0, 4], kept[0, 5] = 0.0, 1.0, 0.0, 1.0
            best, count, worthwhile = -np.inf, 1, _NO_GAIN
            while count:
                evaluate_cdf(first, size_h, x, padded(count, size_h), h)
                evaluate_cdf(second, size_d, x, padded(count, size_d), d)
                for i in range(count):
                    found = score_of(kind, weight, h[i], d[i])
                    if found > best + _NO_GAIN / 8:
                        best, out[draw, row, 0] = found, x[i]
                    for j in range(6):
                        halves[2 * i, j] = halves[2 * i + 1, j] = kept[i, j]
                    halves[2 * i, 1] = halves[2 * i + 1, 0] = x[i]
                    halves[2 * i, 3] = halves[2 * i + 1, 2] = h[i]
                    halves[2 * i, 5] = halves[2 * i + 1, 4] = d[i]
                total, count, i = 2 * count, 0, 0
                while i < total:
                    a, b = halves[i, 0], halves[i, 1]
                    middle = 0.5 * (a + b)
                    promising = _bound(kind, weight, halves[i], bend) > best + worthwhile
                    if promising & (a < middle) & (middle < b):
                        if count == _MOST_OPEN:
                            worthwhile, count, i = 10.0 * worthwhile, 0, 0
                            continue
                        for j in range(6):
                            kept[count, j] = halves[i, j]
                        x[count], count = middle, count + 1
                    i += 1
