"""ROCnReg's own rules for a cut-off, which `defaults="R"` reproduces to the digit.

They take a marker at minus infinity literally, as a value that no cut-off lies below.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rocnreg._arrays import Flags, Floats
from rocnreg._compiled.jit import jit, jitable_inline
from rocnreg._compiled.simd import SHORT_WIDTH
from rocnreg._metrics.cutoff_criteria import Target
from rocnreg._metrics.cutoff_paths import MarkerPath, ScorePath, jump_points, upper_quantile
from rocnreg._metrics.cutoff_search import Path, curvature_bound
from rocnreg._metrics.fitted import Values
from rocnreg._models.distributions import points
from rocnreg._models.mixture import Arrays, Mixture
from rocnreg._models.mixture_loops import evaluate_cdf, pack, padded

_FIRST_POINTS = 8


class QuantileTarget(Target):
    """Take a group's quantile as the cut-off, even where the target is then missed."""

    def search(self, path: Path) -> Values:
        assert isinstance(path, MarkerPath | ScorePath)
        cut = upper_quantile(path.groups[self.group], points(self.values))
        other = 1 - self.group
        return {"position": cut, ("FPF", "TPF")[other]: 1 - path.groups[other].cdf(cut)}


@dataclass(frozen=True, eq=False)
class GridYouden:
    """Take the mean of a grid's best points for Youden's index, which may itself be no maximum."""

    criterion: ClassVar[str] = "YI"

    grid: Floats | None  # Ascending cut-offs, or an adjusted curve's FPFs; None is the data.
    absolute: bool = False

    def index(self, difference: Floats) -> Floats:
        """Youden's index, from TPF - FPF."""
        return np.abs(difference) if self.absolute else difference

    def search(self, path: Path) -> Values:
        if isinstance(path, ScorePath):
            grid, is_best, index = self.best_points(path)
            fpf = _mean_of_best(grid, is_best)
            cut = path.position_of_fpf(fpf)
            return {"position": cut, "YI": index, "FPF": fpf, "TPF": 1 - path.scores.cdf(cut)}
        assert isinstance(path, MarkerPath)
        healthy, diseased = path.groups
        shared = None if path.fitted.rescaling else self.grid  # It is the same in every draw.
        if shared is not None and isinstance(healthy, Mixture) and isinstance(diseased, Mixture):
            out = np.empty((2, *healthy.means.shape[:2], 1))
            _search_mixtures(self.absolute, healthy.arrays(), diseased.arrays(), shared.copy(), out)
            cut, index = out
        else:
            grid, is_best, index = self.best_points(path)
            cut = _mean_of_best(grid, is_best)
        fpf, tpf = 1 - healthy.cdf(cut), 1 - diseased.cdf(cut)
        return {"position": cut, "YI": index, "FPF": fpf, "TPF": tpf}

    def best_points(self, path: Path) -> tuple[Floats, Flags, Floats]:
        """The points of the grid, which of them are best, and the index of those."""
        if isinstance(path, ScorePath):
            grid, index = self._index_by_fpf(path)
        else:
            assert isinstance(path, MarkerPath)
            grid, index = self._index_by_cutoff(path)
        best = index.max(axis=-1, keepdims=True)
        return grid, index == best, best

    def _index_by_cutoff(self, path: MarkerPath) -> tuple[Floats, Floats]:
        if self.grid is None:
            cuts = points(np.unique(jump_points(path.groups)))
        else:
            cuts = path.grid_positions(self.grid)
        healthy, diseased = (group.cdf(cuts) for group in path.groups)
        index = self.index(healthy - diseased)
        if self.grid is None:  # Only the values that a resample holds are candidates.
            index[np.diff(healthy + diseased, prepend=0.0) == 0] = -np.inf
        return cuts, index

    def _index_by_fpf(self, path: ScorePath) -> tuple[Floats, Floats]:
        assert self.grid is not None
        fpf = points(self.grid)
        if path.errors.has_steps:
            missed = 1 - path.fitted.with_ties("success").placements().cdf(fpf)
        else:  # A placement value that has underflowed would pass for an FPF of 0.
            missed = path.scores.cdf(upper_quantile(path.errors, fpf))
        return fpf, 1 - fpf - missed


RocnregRule = QuantileTarget | GridYouden


def padded_grid(values: Floats, size: int) -> Floats:
    """Equal steps from 1 below the values to 1 above, or by half their range if that is less."""
    low, high = float(values.min()), float(values.max())
    pad = min(1.0, (high - low) / 2)
    return np.linspace(low - pad, high + pad, size)


def _mean_of_best(grid: Floats, is_best: Flags) -> Floats:
    """Infinite markers of both signs have no mean, so there the median stands in."""
    count = is_best.sum(axis=-1, keepdims=True)
    with np.errstate(invalid="ignore"):
        mean: Floats = np.where(is_best, grid, 0.0).sum(axis=-1, keepdims=True) / count
    if not np.isnan(mean).any():
        return mean
    place = (is_best.cumsum(axis=-1) > (count - 1) // 2).argmax(axis=-1, keepdims=True)
    median = np.take_along_axis(np.broadcast_to(grid, is_best.shape), place, -1)
    return np.where(np.isnan(mean), median, mean)


@jitable_inline
def _index(absolute: bool, healthy: float, diseased: float) -> float:
    return abs(healthy - diseased) if absolute else healthy - diseased


@jit
def _search_mixtures(
    absolute: bool, healthy: Arrays, diseased: Arrays, grid: Floats, out: Floats
) -> None:
    """Find the mean of the best points, and their index, by branch and bound.

    The grid of a large study is too long to visit whole for each draw and row.
    """
    size = len(grid)
    first, second = np.empty((3, healthy[1].shape[1])), np.empty((3, diseased[1].shape[1]))
    h, d, index = np.empty(size), np.empty(size), np.empty(size)
    x, new_h, new_d = (
        np.zeros(size + SHORT_WIDTH),
        np.empty(size + SHORT_WIDTH),
        np.empty(size + SHORT_WIDTH),
    )
    visited = np.empty(size, np.int64)
    open_now, open_next = np.empty((size, 2), np.int64), np.empty((size, 2), np.int64)
    for draw in range(out.shape[1]):
        for row in range(out.shape[2]):
            size_h = pack(healthy[0][draw, row], healthy[1][draw], healthy[2][draw], first)
            size_d = pack(diseased[0][draw, row], diseased[1][draw], diseased[2][draw], second)
            curvature = curvature_bound(first, size_h) + curvature_bound(second, size_d)
            done, seen, intervals, best = 0, _FIRST_POINTS, _FIRST_POINTS - 1, -np.inf
            for i in range(seen):
                visited[i] = open_now[i, 0] = i * (size - 1) // intervals
                open_now[i, 1] = (i + 1) * (size - 1) // intervals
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
                for i in range(intervals):
                    a, b = open_now[i, 0], open_now[i, 1]
                    corners = max(_index(absolute, h[b], d[a]), _index(absolute, h[a], d[b]))
                    chord = max(index[a], index[b]) + curvature / 8.0 * (grid[b] - grid[a]) ** 2
                    if b - a > 1 and min(corners, chord) >= best - 1e-14:
                        visited[seen] = middle = (a + b) // 2
                        open_next[kept, 0], open_next[kept, 1] = a, middle
                        open_next[kept + 1, 0], open_next[kept + 1, 1] = middle, b
                        seen, kept = seen + 1, kept + 2
                open_now, open_next, intervals = open_next, open_now, kept
            count, total = 0, 0.0
            for j in visited[:seen]:
                if index[j] == best:
                    count, total = count + 1, total + grid[j]
            out[0, draw, row, 0], out[1, draw, row, 0] = total / count, best
