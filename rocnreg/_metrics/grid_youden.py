"""ROCnReg's rule for Youden's index: the mean of a grid's best points, which may be no maximum."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rocnreg._metrics.adjusted_thresholds import at_level
from rocnreg._metrics.fitted import Modelled, Rows, Values
from rocnreg._metrics.placements import Placed
from rocnreg._metrics.thresholds import cutoff_leaving, errors_of, rates_at, steps_of
from rocnreg._metrics.youden_peak import curvature
from rocnreg._models.distributions import Sample, points
from rocnreg._models.kinds import Model, Regression
from rocnreg._models.mixture import Arrays, Mixture, evaluate_cdf, pack, padded
from rocnreg._numerics.arrays import Flags, Floats
from rocnreg._numerics.compiling import inlined, kernel
from rocnreg._numerics.lanes import FEW

_FIRST_POINTS = 8


@dataclass(frozen=True, eq=False)
class GridYouden:
    criterion: ClassVar[str] = "YI"
    as_in_r: ClassVar[bool] = True

    grid: Floats | None  # ascending cut-offs (FPFs for an adjusted curve), or the observed values
    absolute: bool = False

    def index(self, difference: Floats) -> Floats:
        return np.abs(difference) if self.absolute else difference


def of_two_groups(rule: GridYouden, fitted: Modelled[Model], rows: Rows) -> Values:
    healthy, diseased = fitted.at(rows)
    grid = None if fitted.rescaling else rule.grid  # if all draws share it
    if grid is None or not (isinstance(healthy, Mixture) and isinstance(diseased, Mixture)):
        candidates, tied, index = best_cutoffs(rule, fitted, rows)
        cut = _mean_of(candidates, tied)
        return {"thresholds": cut, "YI": index} | rates_at(cut, healthy, diseased)
    out = np.empty((2, *healthy.means.shape[:2], 1))
    _search(rule.absolute, healthy.arrays(), diseased.arrays(), grid.copy(), out)
    return {"thresholds": out[0], "YI": out[1]} | rates_at(out[0], healthy, diseased)


def standardised(rule: GridYouden, fitted: Placed[Regression]) -> Values:
    """Of an adjusted fit: one cut-off of the standardised marker."""
    grid, tied, index = best_levels(rule, fitted)
    fpf = _mean_of(grid, tied)
    cut = at_level(errors_of(fitted.healthy), fpf)
    return {"thresholds": cut, "YI": index, "FPF": fpf, "TPF": 1 - fitted.scores().cdf(cut)}


def best_cutoffs(
    rule: GridYouden, fitted: Modelled[Model], rows: Rows
) -> tuple[Floats, Flags, Floats]:
    """The candidates, which of them are best, and their index."""
    groups = fitted.at(rows)
    grid = rule.grid
    cuts = points(np.unique(steps_of(groups))) if grid is None else fitted.to_own(points(grid))
    healthy, diseased = (one.cdf(cuts) for one in groups)
    index = rule.index(healthy - diseased)
    if grid is None:  # only the values that a resample holds
        index[np.diff(healthy + diseased, prepend=0.0) == 0] = -np.inf
    best = index.max(axis=-1, keepdims=True)
    return cuts, index == best, best


def best_levels(rule: GridYouden, fitted: Placed[Regression]) -> tuple[Floats, Flags, Floats]:
    """The same of an adjusted fit's FPFs."""
    assert rule.grid is not None
    fpf, errors = points(rule.grid), errors_of(fitted.healthy)
    if isinstance(errors, Sample):
        missed = 1 - fitted.under("success").placements().cdf(fpf)
    else:  # a placement value that has underflowed would pass for an FPF of 0
        missed = fitted.scores().cdf(cutoff_leaving(errors, fpf))
    index = 1 - fpf - missed
    best = index.max(axis=-1, keepdims=True)
    return fpf, index == best, best


def _mean_of(candidates: Floats, tied: Flags) -> Floats:
    """Infinite markers of both signs have no mean: then it is the middle one."""
    count = tied.sum(axis=-1, keepdims=True)
    with np.errstate(invalid="ignore"):
        mean: Floats = np.where(tied, candidates, 0.0).sum(axis=-1, keepdims=True) / count
    if not np.isnan(mean).any():
        return mean
    place = (tied.cumsum(axis=-1) > (count - 1) // 2).argmax(axis=-1, keepdims=True)
    middle = np.take_along_axis(np.broadcast_to(candidates, tied.shape), place, -1)
    return np.where(np.isnan(mean), middle, mean)


@inlined
def _index(absolute: bool, healthy: float, diseased: float) -> float:
    return abs(healthy - diseased) if absolute else healthy - diseased


@kernel
def _search(absolute: bool, healthy: Arrays, diseased: Arrays, grid: Floats, out: Floats) -> None:
    """Branch and bound, as the grid of a large study is too long to visit for each draw and row."""
    size = len(grid)
    first, second = np.empty((3, healthy[1].shape[1])), np.empty((3, diseased[1].shape[1]))
    h, d, index = np.empty(size), np.empty(size), np.empty(size)
    x, new_h, new_d = np.zeros(size + FEW), np.empty(size + FEW), np.empty(size + FEW)
    visited = np.empty(size, np.int64)
    open_now, open_next = np.empty((size, 2), np.int64), np.empty((size, 2), np.int64)
    for draw in range(out.shape[1]):
        for row in range(out.shape[2]):
            size_h = pack(healthy[0][draw, row], healthy[1][draw], healthy[2][draw], first)
            size_d = pack(diseased[0][draw, row], diseased[1][draw], diseased[2][draw], second)
            bend = (curvature(first, size_h) + curvature(second, size_d)) / 8.0
            done, seen, stretches, best = 0, _FIRST_POINTS, _FIRST_POINTS - 1, -np.inf
            for i in range(seen):
                visited[i] = open_now[i, 0] = i * (size - 1) // stretches
                open_now[i, 1] = (i + 1) * (size - 1) // stretches
            while done < seen:
                for i in range(done, seen):
                    x[i - done] = grid[visited[i]]
                evaluate_cdf(first, size_h, x, padded(seen - done, size_h), new_h)
                evaluate_cdf(second, size_d, x, padded(seen - done, size_d), new_d)
                for i in range(done, seen):
                    j = visited[i]
                    h[j], d[j] = new_h[i - done], new_d[i - done]
                    index[j] = _index(absolute, h[j], d[j])
                    best = max(best, index[j])
                done, kept = seen, 0
                for i in range(stretches):
                    a, b = open_now[i, 0], open_now[i, 1]
                    corners = max(_index(absolute, h[b], d[a]), _index(absolute, h[a], d[b]))
                    arch = max(index[a], index[b]) + bend * (grid[b] - grid[a]) ** 2
                    if b - a > 1 and min(corners, arch) >= best - 1e-14:
                        visited[seen] = middle = (a + b) // 2
                        open_next[kept, 0], open_next[kept, 1] = a, middle
                        open_next[kept + 1, 0], open_next[kept + 1, 1] = middle, b
                        seen, kept = seen + 1, kept + 2
                open_now, open_next, stretches = open_next, open_now, kept
            count, total = 0, 0.0
            for j in visited[:seen]:
                if index[j] == best:
                    count, total = count + 1, total + grid[j]
            out[0, draw, row, 0], out[1, draw, row, 0] = total / count, best
