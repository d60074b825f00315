"""The search for two cut-offs in order, among candidates or among all real numbers.

Under every criterion, the best upper cut-off never falls as the lower one rises. So n candidates
take n log n steps, not n squared.
"""

from __future__ import annotations

import numpy as np

from rocnreg._metrics.quadrature import Classes, tabulate, workspace
from rocnreg._models.mixture import evaluate_cdf, outline, pack
from rocnreg._numerics.arrays import Floats, Ints
from rocnreg._numerics.compiling import helper, inlined, kernel

LINEAR, CLOSEST, PRODUCT = range(3)

_TIED = 1e-13  # scores this close are equal
_WITHIN = 0.04  # a peak between two nodes exceeds their scores by less
_SIDE, _CENTRE = 8, 3  # the points tried around each cut-off, and the place of the cut-off itself
_FINE, _MOST_ROUNDS = 3e-5, 80  # the last step, as a share of the first


@inlined
def _score(kind: int, gains: Floats, below: Floats, i: int, j: int) -> float:
    """Of the cut-offs at two places of the CDFs, which are as (class, place)."""
    if kind == LINEAR:
        lower = gains[0, 0] * below[0, i] + gains[0, 1] * below[1, i] + gains[0, 2] * below[2, i]
        upper = gains[1, 0] * below[0, j] + gains[1, 1] * below[1, j] + gains[1, 2] * below[2, j]
        return float(lower + upper)
    first, middle, last = below[0, i], below[1, j] - below[1, i], 1.0 - below[2, j]
    if kind == PRODUCT:
        return float(first * middle * last)
    return float(-((1.0 - first) ** 2 + (1.0 - middle) ** 2 + (1.0 - last) ** 2))


@helper
def _profile(kind: int, gains: Floats, below: Floats, n: int, upper: Ints, best: Floats) -> float:
    """For each lower cut-off, the first of the best upper ones and its score; and the top score."""
    if kind == LINEAR:  # the two parts add up, so one pass from the top will do
        j = n - 1
        for i in range(n - 1, -1, -1):
            alone, found = _score(kind, gains, below, i, i), _score(kind, gains, below, i, j)
            j = i if alone >= found - _TIED else j
            upper[i], best[i] = j, alone if j == i else found
    stride = 0 if kind == LINEAR else 1
    while 0 < 2 * stride <= n:
        stride *= 2
    while stride:
        for i in range(stride - 1, n, 2 * stride):
            low = max(upper[i - stride], i) if i >= stride else i
            high = upper[i + stride] if i + stride < n else n - 1
            place, top = low, _score(kind, gains, below, i, low)
            for j in range(low + 1, high + 1):
                found = _score(kind, gains, below, i, j)
                if found > top + _TIED:
                    place, top = j, found
            upper[i], best[i] = place, top
        stride //= 2
    top = -np.inf
    for i in range(n):
        top = max(top, best[i])
    return top


@kernel
def among_candidates(kind: int, gains: Floats, below: Floats, out: Ints) -> None:
    """The places of each draw's pair: of equally good ones, the lowest."""
    n = below.shape[2]
    upper, best = np.empty(n, np.int64), np.empty(n)
    for draw in range(len(below)):
        top, i = _profile(kind, gains, below[draw], n, upper, best), 0
        while best[i] < top - _TIED:
            i += 1
        out[draw, 0], out[draw, 1] = i, upper[i]


@helper
def _evaluate(packed: Floats, sizes: Ints, x: Floats, below: Floats) -> None:
    for k in range(3):
        evaluate_cdf(packed[k], sizes[k], x, len(x), below[k])


@helper
def _climb(
    kind: int, gains: Floats, packed: Floats, sizes: Ints, pair: Floats, x: Floats, below: Floats
) -> float:
    """Move a pair, given as its two cut-offs and their steps, up to the nearest peak.

    Points around both are tried in all pairs. A step grows at the edge of its points, and shrinks
    inside them, where a parabola gives the next centre.
    """
    finest, top = _FINE * min(pair[2], pair[3]), -np.inf
    for _ in range(_MOST_ROUNDS):
        for p in range(2 * _SIDE):
            x[p] = pair[p // _SIDE] + (p % _SIDE - _CENTRE) * pair[2 + p // _SIDE]
        _evaluate(packed, sizes, x, below)
        i, j = _CENTRE, _CENTRE + _SIDE * (pair[0] < pair[1])
        top = _score(kind, gains, below, i, j)
        for p in range(2 * _SIDE):
            for q in range(2 * _SIDE):
                found = _score(kind, gains, below, p, q)
                if (found > top + _TIED / 100) & ((x[p] < x[q]) | (p == q)):
                    i, j, top = p, q, found
        steps, both = (pair[2 + i // _SIDE], pair[2 + j // _SIDE]), int(i == j)
        for side in range(2):
            place, step = j if side else i, steps[side]
            pair[side], pair[2 + side] = x[place], step / 3
            if place % _SIDE in (0, _SIDE - 1):
                pair[2 + side] = 2 * step
            elif both or x[i] + step < x[j]:
                across, up = max(1 - side, both), max(side, both)
                before = _score(kind, gains, below, i - across, j - up)
                after = _score(kind, gains, below, i + across, j + up)
                bend = 2 * top - before - after
                if bend > _TIED:
                    pair[side] += step * min(max((after - before) / (2 * bend), -0.5), 0.5)
                pair[2 + side] = step / 12
        if max(steps[0], steps[1]) < finest and pair[2] < steps[0] and pair[3] < steps[1]:
            break
    return top


@helper
def _settle(
    kind: int, gains: Floats, packed: Floats, sizes: Ints, x: Floats, below: Floats, pair: Floats
) -> None:
    """Where the score is flat, take a point equally deep in both classes, or an infinite one."""
    for side in range(2):
        mean, sd = outline(packed[side], sizes[side])[:2]
        next_mean, next_sd = outline(packed[side + 1], sizes[side + 1])[:2]
        x[4 * side] = mean + (next_mean - mean) * sd / (sd + next_sd)
        x[4 * side + 1], x[4 * side + 2], x[4 * side + 3] = -np.inf, np.inf, pair[side]
    _evaluate(packed, sizes, x, below)
    least = _score(kind, gains, below, 3, 7) - _TIED
    for i in range(4):
        for j in range(4, 8):
            if x[i] <= x[j] and _score(kind, gains, below, i, j) >= least:
                pair[0], pair[1] = x[i], x[j]
                return


@inlined
def _spacing(x: Floats, count: int, i: int) -> float:
    return float(x[min(i + 1, count - 1)] - x[max(i - 1, 0)]) / 4


@kernel
def among_reals(kind: int, gains: Floats, classes: Classes, out: Floats) -> None:
    """For three mixtures: every peak among the nodes that could hide the best pair is climbed."""
    parts, table = workspace(classes)
    packed, sizes = np.empty((3, 3, len(parts))), np.empty(3, np.int64)
    upper, best = np.empty(table.shape[1], np.int64), np.empty(table.shape[1])
    pair, x, near = np.empty(4), np.zeros(2 * _SIDE), np.empty((3, 2 * _SIDE))
    nodes, below = table[0], table[2:5]
    for draw in range(out.shape[0]):
        for row in range(out.shape[1]):
            for k in range(3):
                means, sds, weights = classes[k]
                sizes[k] = pack(means[draw, row], sds[draw], weights[draw], packed[k])
            n, reached = tabulate(classes, draw, row, parts, table), -np.inf
            least = _profile(kind, gains, below, n, upper, best) - _WITHIN
            for i in range(n):
                rises, falls = i == 0 or best[i] > best[i - 1], best[i] >= best[min(i + 1, n - 1)]
                before = -np.inf
                for j in range(i, n if rises and falls and best[i] >= least else i):
                    own = _score(kind, gains, below, i, j)
                    after = _score(kind, gains, below, i, min(j + 1, n - 1))
                    if own > before and own >= after and own >= least:
                        pair[0], pair[1] = nodes[i], nodes[j]
                        pair[2], pair[3] = _spacing(nodes, n, i), _spacing(nodes, n, j)
                        found = _climb(kind, gains, packed, sizes, pair, x, near)
                        if found > reached + _TIED:
                            reached, out[draw, row, 0] = found, min(pair[0], pair[1])
                            out[draw, row, 1] = pair[1]
                    before = own
            _settle(kind, gains, packed, sizes, x, near, out[draw, row])
