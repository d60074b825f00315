"""The search for the pair of cut-offs that sorts three ordered classes best.

Under every criterion, the best upper cut-off never falls as the lower one rises. So n candidates
take n log n steps, not n squared.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rocnreg._arrays import Floats, Ints, as_floats
from rocnreg._compiled.jit import jit, jitable, jitable_inline
from rocnreg._metrics.cutoff_paths import jump_points, raise_to_floor
from rocnreg._metrics.cutoff_search import with_ends
from rocnreg._metrics.fitted import FittedClasses, Rows, Values, join_rows
from rocnreg._metrics.quadrature import Classes, tabulate, workspace
from rocnreg._metrics.volumes import as_arrays
from rocnreg._models.distributions import Continuous, Normal, points
from rocnreg._models.mixture import Mixture
from rocnreg._models.mixture_loops import evaluate_cdf, outline, pack
from rocnreg._models.protocols import Distribution, Model

_LINEAR, _CLOSEST, _PRODUCT = range(3)
PAIR_CRITERIA = {"YI": _LINEAR, "closest": _CLOSEST, "product": _PRODUCT}

_TIED = 1e-13  # Scores this close are equal.
_HIDDEN_GAIN = 0.04  # A peak between two nodes exceeds their scores by less than this.
_SIDE, _CENTRE = 8, 3  # So many points are tried around a cut-off, which has this index among them.
_FINEST_STEP, _MOST_ROUNDS = 3e-5, 80  # A climb's last step is this share of its first.
_GRID_PROBITS, _GRID_STEPS, _REFINEMENTS = points(np.linspace(-6, 6, 121)), np.arange(-8, 9), 16


@dataclass(frozen=True, eq=False)
class PairRule:
    criterion: str
    losses: Floats | None = None  # The cost of each (true, assigned) class, times its prevalence.

    @property
    def gains(self) -> Floats:
        """The coefficient of each class's CDF at each cut-off (Skaltsa and others 2012)."""
        losses = 1 - np.eye(3) if self.losses is None else self.losses
        gains = np.diff(losses).T
        return np.ascontiguousarray(gains / np.abs(gains).max())


def search_pair(rule: PairRule, fitted: FittedClasses[Model], rows: Rows) -> Values:
    """The best pair, with the values of `evaluate_pair`."""
    classes = raise_to_floor(fitted.at(rows))[0]
    if all(isinstance(one, Normal | Mixture) for one in classes):
        arrays = as_arrays(classes)
        cuts = np.empty((*arrays[0][0].shape[:2], 2))
        _search_mixtures(PAIR_CRITERIA[rule.criterion], rule.gains, arrays, cuts)
    elif len(rows) > 1:  # Each row has many candidates.
        return join_rows([search_pair(rule, fitted, rows[[k]]) for k in range(len(rows))])
    elif fitted.is_stepped:
        cuts = _best_among(rule, classes, with_ends(jump_points(classes))[..., :-1])
    else:
        cuts = _refine_on_grids(rule, classes)
    return evaluate_pair(rule, classes, cuts)


def evaluate_pair(rule: PairRule, classes: Sequence[Distribution], cuts: Floats) -> Values:
    """Both "thresholds", the true class fractions "TCF", Youden's index "J", and any "cost"."""
    below = np.stack([one.cdf(cuts) for one in classes], axis=2)
    assigned = np.diff(below, prepend=0.0, append=1.0).clip(0, 1)  # (draw, row, true, assigned)
    correct = as_floats(np.einsum("drkk->drk", assigned))
    values = {"thresholds": cuts, "TCF": correct, "J": correct.sum(axis=-1, keepdims=True) - 1}
    if rule.losses is not None:
        values["cost"] = (assigned * rule.losses).sum(axis=(2, 3))[..., None]
    return values


def _best_among(rule: PairRule, classes: Sequence[Distribution], candidates: Floats) -> Floats:
    """The best pair among ascending candidates, at one row."""
    below = np.stack(np.broadcast_arrays(*(one.cdf(candidates)[:, 0] for one in classes)), axis=1)
    places, kind = np.empty((len(below), 2), np.int64), PAIR_CRITERIA[rule.criterion]
    _search_candidates(kind, rule.gains, np.ascontiguousarray(below), places)
    return np.take_along_axis(candidates[:, 0], places, axis=1)[:, None]


def _refine_on_grids(rule: PairRule, classes: Sequence[Distribution]) -> Floats:
    """The best pair of any continuous classes at one row: among quantiles, then on finer grids."""
    quantiles = [one.restored(_GRID_PROBITS) for one in classes if isinstance(one, Continuous)]
    cuts = _best_among(rule, classes, with_ends(*quantiles))
    step = np.max([np.diff(values).max(axis=-1, keepdims=True) for values in quantiles], axis=0)
    for _ in range(_REFINEMENTS):
        step = step / 3
        grids = (cuts[..., [k]] + step * _GRID_STEPS for k in range(2))
        cuts = _best_among(rule, classes, with_ends(*grids))
    return cuts


@jitable_inline
def _score(kind: int, gains: Floats, below: Floats, i: int, j: int) -> float:
    """The score of the candidates i and j. `below` holds the CDFs, as (class, candidate)."""
    if kind == _LINEAR:
        lower = gains[0, 0] * below[0, i] + gains[0, 1] * below[1, i] + gains[0, 2] * below[2, i]
        upper = gains[1, 0] * below[0, j] + gains[1, 1] * below[1, j] + gains[1, 2] * below[2, j]
        return float(lower + upper)
    first, middle, last = below[0, i], below[1, j] - below[1, i], 1.0 - below[2, j]
    if kind == _PRODUCT:
        return float(first * middle * last)
    return float(-((1.0 - first) ** 2 + (1.0 - middle) ** 2 + (1.0 - last) ** 2))


@jitable
def _profile(kind: int, gains: Floats, below: Floats, n: int, upper: Ints, best: Floats) -> float:
    """Find each lower cut-off's first best upper one and their score. Returns the top score."""
    if kind == _LINEAR:  # The two cut-offs' parts add up, so one pass from the top will do.
        j = n - 1
        for i in range(n - 1, -1, -1):
            alone, found = _score(kind, gains, below, i, i), _score(kind, gains, below, i, j)
            j = i if alone >= found - _TIED else j
            upper[i], best[i] = j, alone if j == i else found
    stride = 0 if kind == _LINEAR else 1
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


@jit
def _search_candidates(kind: int, gains: Floats, below: Floats, out: Ints) -> None:
    """Find the indices of each draw's best pair, and the lowest of equally good ones."""
    n = below.shape[2]
    upper, best = np.empty(n, np.int64), np.empty(n)
    for draw in range(len(below)):
        top, i = _profile(kind, gains, below[draw], n, upper, best), 0
        while best[i] < top - _TIED:
            i += 1
        out[draw, 0], out[draw, 1] = i, upper[i]


@jitable
def _evaluate_cdfs(packed: Floats, sizes: Ints, x: Floats, below: Floats) -> None:
    for k in range(3):
        evaluate_cdf(packed[k], sizes[k], x, len(x), below[k])


@jitable
def _climb(
    kind: int, gains: Floats, packed: Floats, sizes: Ints, pair: Floats, x: Floats, below: Floats
) -> float:
    """Move a pair, given as its two cut-offs and their steps, up to the nearest peak.

    Points around both are tried in all pairs. A step grows at the edge of its points, and shrinks
    inside them, where a parabola gives the next centre.
    """
    finest, top = _FINEST_STEP * min(pair[2], pair[3]), -np.inf
    for _ in range(_MOST_ROUNDS):
        for p in range(2 * _SIDE):
            x[p] = pair[p // _SIDE] + (p % _SIDE - _CENTRE) * pair[2 + p // _SIDE]
        _evaluate_cdfs(packed, sizes, x, below)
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
                curvature = 2 * top - before - after
                if curvature > _TIED:
                    pair[side] += step * min(max((after - before) / (2 * curvature), -0.5), 0.5)
                pair[2 + side] = step / 12
        if max(steps[0], steps[1]) < finest and pair[2] < steps[0] and pair[3] < steps[1]:
            break
    return top


@jitable
def _resolve_plateau(
    kind: int, gains: Floats, packed: Floats, sizes: Ints, x: Floats, below: Floats, pair: Floats
) -> None:
    """Where the score is flat, take a point equally deep in both classes, or an infinite one."""
    for side in range(2):
        mean, sd = outline(packed[side], sizes[side])[:2]
        next_mean, next_sd = outline(packed[side + 1], sizes[side + 1])[:2]
        x[4 * side] = mean + (next_mean - mean) * sd / (sd + next_sd)
        x[4 * side + 1], x[4 * side + 2], x[4 * side + 3] = -np.inf, np.inf, pair[side]
    _evaluate_cdfs(packed, sizes, x, below)
    least = _score(kind, gains, below, 3, 7) - _TIED
    for i in range(4):
        for j in range(4, 8):
            if x[i] <= x[j] and _score(kind, gains, below, i, j) >= least:
                pair[0], pair[1] = x[i], x[j]
                return


@jitable_inline
def _spacing(x: Floats, count: int, i: int) -> float:
    return float(x[min(i + 1, count - 1)] - x[max(i - 1, 0)]) / 4


@jit
def _search_mixtures(kind: int, gains: Floats, classes: Classes, out: Floats) -> None:
    """Climb from each local maximum among the quadrature nodes that could hide the best pair."""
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
            least = _profile(kind, gains, below, n, upper, best) - _HIDDEN_GAIN
            for i in range(n):
                rises, falls = i == 0 or best[i] > best[i - 1], best[i] >= best[min(i + 1, n - 1)]
                before = -np.inf
                for j in range(i, n if rises and falls and best[i] >= least else i):
                    score = _score(kind, gains, below, i, j)
                    after = _score(kind, gains, below, i, min(j + 1, n - 1))
                    if score > before and score >= after and score >= least:
                        pair[0], pair[1] = nodes[i], nodes[j]
                        pair[2], pair[3] = _spacing(nodes, n, i), _spacing(nodes, n, j)
                        found = _climb(kind, gains, packed, sizes, pair, x, near)
                        if found > reached + _TIED:
                            reached, out[draw, row, 0] = found, min(pair[0], pair[1])
                            out[draw, row, 1] = pair[1]
                    before = score
            _resolve_plateau(kind, gains, packed, sizes, x, near, out[draw, row])
