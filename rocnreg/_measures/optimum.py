"""The cut-off that scores best, given the two distributions' CDFs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from rocnreg._models.mixture import Arrays, Mixture, evaluate_cdf, pack, padded
from rocnreg._numerics.arrays import Flags, Floats, as_floats
from rocnreg._numerics.compiling import helper, inlined, kernel
from rocnreg._numerics.lanes import FEW

YOUDEN, ABSOLUTE, WEIGHTED, CLOSEST, EQUAL = range(5)
_STEEPEST_SLOPE = 0.242  # of the standard normal density
_FIRST_POINTS = 8

_Rates = TypeVar("_Rates", float, Floats)


@dataclass(frozen=True)
class Score:
    """A function of the specificity and of 1 - sensitivity, to be maximised."""

    kind: int
    weight: float = 1.0  # of specificity, against sensitivity

    def __call__(self, healthy: Floats, diseased: Floats) -> Floats:
        return score_of(self.kind, self.weight, healthy, diseased)

    @property
    def is_youden(self) -> bool:
        """Youden's index takes the mean of tied cut-offs, as R does; others take the middle one."""
        return self.kind in (YOUDEN, ABSOLUTE)


@inlined
def score_of(kind: int, weight: float, healthy: _Rates, diseased: _Rates) -> _Rates:
    if kind == ABSOLUTE:
        return abs(healthy - diseased)
    if kind == CLOSEST:
        return -(weight * (1.0 - healthy) ** 2 + diseased**2)
    if kind == EQUAL:
        return -abs(healthy + diseased - 1.0)
    return weight * healthy - diseased


def best_points(
    score: Score, healthy: Floats, diseased: Floats, jumps: bool
) -> tuple[Flags, Floats]:
    """Which points attain the best score, and that score.

    With `jumps`, only points where a CDF jumps count: the values that a resample holds.
    """
    scores = score(healthy, diseased)
    if jumps:
        scores[np.diff(healthy + diseased, prepend=0.0) == 0] = -np.inf
    best = scores.max(axis=-1, keepdims=True)
    return scores == best, best


def mean_of(candidates: Floats, tied: Flags) -> Floats:
    """The mean of the tied cut-offs. Infinite markers of both signs have none: then the middle."""
    with np.errstate(invalid="ignore"):
        total = np.where(tied, candidates, 0.0).sum(axis=-1, keepdims=True)
    mean = total / tied.sum(axis=-1, keepdims=True)
    return (
        np.where(np.isnan(mean), middle_of(candidates, tied), mean)
        if np.isnan(mean).any()
        else mean
    )


def middle_of(candidates: Floats, tied: Flags) -> Floats:
    """The middle one of the tied cut-offs; the lower of two."""
    count = tied.sum(axis=-1, keepdims=True)
    middle = (tied.cumsum(axis=-1) > (count - 1) // 2).argmax(axis=-1, keepdims=True)
    return np.take_along_axis(np.broadcast_to(candidates, tied.shape), middle, -1)


def most_lost(healthy: Mixture, diseased: Mixture, grid: Floats) -> Floats:
    """By draw: how far Youden's index can rise between the points of an even grid."""
    bend = sum((one.weights / one.sds**2).sum(axis=1, keepdims=True) for one in (healthy, diseased))
    return as_floats(_STEEPEST_SLOPE * bend * (grid[1] - grid[0]) ** 2 / 8)


def search(
    score: Score, healthy: Mixture, diseased: Mixture, grid: Floats
) -> tuple[Floats, Floats]:
    """The best cut-off of an ascending grid and its score, visiting little of the grid."""
    out = np.empty((2, *healthy.means.shape[:2], 1))
    arrays = healthy.arrays(), diseased.arrays()
    _search(score.kind, score.weight, score.is_youden, *arrays, grid.copy(), out)
    return out[0], out[1]


@helper
def curvature(parts: Floats, size: int) -> float:
    """A bound on the CDF's second derivative."""
    total = 0.0
    for k in range(size):
        total += parts[2, k] * parts[1, k] * parts[1, k]
    return _STEEPEST_SLOPE * total


@inlined
def _bound(kind: int, weight: float, h: Floats, d: Floats, a: int, b: int, bulge: float) -> float:
    """No score between grid points a and b exceeds this, as CDFs only rise and bend little."""
    ends = max(score_of(kind, weight, h[a], d[a]), score_of(kind, weight, h[b], d[b]))
    if kind == EQUAL:
        return 0.0 if h[a] + d[a] <= 1.0 <= h[b] + d[b] else ends
    corners = max(score_of(kind, weight, h[b], d[a]), score_of(kind, weight, h[a], d[b]))
    return float(corners if kind == CLOSEST else min(corners, ends + bulge))


@kernel
def _search(
    kind: int,
    weight: float,
    average: bool,
    healthy: Arrays,
    diseased: Arrays,
    grid: Floats,
    out: Floats,
) -> None:
    """Branch and bound: halve only the stretches of the grid that could hold the best point."""
    size = len(grid)
    first, second = np.empty((3, healthy[1].shape[1])), np.empty((3, diseased[1].shape[1]))
    h, d = np.empty(size), np.empty(size)
    x, new_h, new_d = np.zeros(size + FEW), np.empty(size + FEW), np.empty(size + FEW)
    visited, tied = np.empty(size, np.int64), np.zeros(size, np.bool_)
    open_now, open_next = np.empty((size, 2), np.int64), np.empty((size, 2), np.int64)
    for draw in range(out.shape[1]):
        for row in range(out.shape[2]):
            size_h = pack(healthy[0][draw, row], healthy[1][draw], healthy[2][draw], first)
            size_d = pack(diseased[0][draw, row], diseased[1][draw], diseased[2][draw], second)
            bend = (weight * curvature(first, size_h) + curvature(second, size_d)) / 8.0
            done, seen, best = 0, min(_FIRST_POINTS, size), -np.inf
            stretches = seen - 1
            for i in range(seen):
                visited[i] = i * (size - 1) // max(stretches, 1)
                open_now[i, 0], open_now[i, 1] = (
                    visited[i],
                    (i + 1) * (size - 1) // max(stretches, 1),
                )
            while done < seen:
                for i in range(done, seen):
                    x[i - done] = grid[visited[i]]
                evaluate_cdf(first, size_h, x, padded(seen - done, size_h), new_h)
                evaluate_cdf(second, size_d, x, padded(seen - done, size_d), new_d)
                for i in range(done, seen):
                    h[visited[i]], d[visited[i]] = new_h[i - done], new_d[i - done]
                    best = max(best, score_of(kind, weight, new_h[i - done], new_d[i - done]))
                done, kept = seen, 0
                for i in range(stretches):
                    a, b = open_now[i, 0], open_now[i, 1]
                    bulge = bend * (grid[b] - grid[a]) ** 2
                    if b - a > 1 and _bound(kind, weight, h, d, a, b, bulge) >= best - 1e-14:
                        visited[seen] = middle = (a + b) // 2
                        open_next[kept, 0], open_next[kept, 1] = a, middle
                        open_next[kept + 1, 0], open_next[kept + 1, 1] = middle, b
                        seen, kept = seen + 1, kept + 2
                open_now, open_next, stretches = open_next, open_now, kept
            count, total, place = 0, 0.0, size
            for j in visited[:seen]:
                tied[j] = score_of(kind, weight, h[j], d[j]) == best
                if tied[j]:
                    count, total, place = count + 1, total + grid[j], min(place, j)
            ahead = (count - 1) // 2
            while ahead > 0:
                place += 1
                ahead -= tied[place]
            for j in visited[:seen]:
                tied[j] = False
            out[0, draw, row, 0] = total / count if average or not count else grid[place]
            out[1, draw, row, 0] = best
