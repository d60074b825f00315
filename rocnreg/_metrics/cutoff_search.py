"""The one search for a rule's cut-off, along the path of tests that a fit offers.

Every kind of fit orders its tests by one number, the position. As it rises, the sensitivity falls
and the specificity rises. `cutoff_paths` says what the position is for each kind. All arrays have
the axes (draw, row, point).
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from rocnreg._arrays import Flags, Floats, Ints
from rocnreg._compiled.jit import jit, jitable
from rocnreg._metrics.cutoff_criteria import TOLERANCE, Objective, Target
from rocnreg._metrics.fitted import Values
from rocnreg._metrics.placements import Subjects
from rocnreg._models.distributions import ROUNDING, points
from rocnreg._models.mixture import Arrays, Mixture
from rocnreg._models.mixture_loops import evaluate_cdf, outline, pack, padded

# The search of a smooth distribution starts from its quantiles at these probits.
PROBITS = points(np.array([-5.5, -4, -3, *np.arange(-2, 2.1, 0.5), 3, 4, 5.5]))
SMOOTH_WORK = 256  # That search holds about this many values for each draw and row.

# How many intervals are bisected in each round: for an estimate, and for each of many draws.
_FINE_ROUNDS, _QUICK_ROUNDS = [256] * 16 + [3] * 24, [16] * 8 + [3] * 22
# The gain in Youden's index that is not sought: for an estimate, a draw, and a mean of draws.
_FINE_GAIN, _QUICK_GAIN, _COARSE_GAIN = 1e-14, 1e-9, 1e-6

RateFunction = Callable[[Floats], tuple[Floats, Floats]]


class Candidates(NamedTuple):
    """Ascending positions to try, and which of the intervals between them may hold a better one.

    "flat" means those over which the sensitivity is constant, as where the healthy have a smooth
    distribution and the diseased a sample.
    """

    positions: Floats
    between: Literal["none", "flat", "all"] = "none"


class Path(ABC):
    """The tests that some draws of a fit offer at some covariate rows."""

    is_adjusted: ClassVar[bool] = False  # One position serves all rows, and so do its rates.

    @abstractmethod
    def rates(self, position: Floats) -> tuple[Floats, Floats]:
        """The sensitivity and the specificity."""

    @abstractmethod
    def meet_target(self, target: Target) -> Values:
        """The "position" that meets each value of a target, and the other rate there."""

    @abstractmethod
    def candidates(self, objective: Objective) -> Candidates: ...

    @abstractmethod
    def grid_positions(self, grid: Floats) -> Floats:
        """The ascending positions of the user's grid."""

    def cutoffs(self, position: Floats) -> Floats:
        """The cut-offs of the marker at each row, on the scale of each draw's models."""
        return position

    def optimise(self, objective: Objective) -> Values:
        """The best of all positions. A path may know a quicker way to the same one."""
        return maximise(objective, self.rates, self.candidates(objective))

    def held_out_rates(
        self, position: Floats, groups: Sequence[Subjects], weights: Sequence[Floats]
    ) -> Values:
        """The "FPF" and "TPF" among the modelled groups' subjects and any who are placed.

        Each group's weights are (draw, subject), and 0 for those whom the draw has seen.
        """
        raise NotImplementedError


def search(rule: Target | Objective, path: Path) -> Values:
    """The rule's "position" on the path, and the rates that the rule does not fix."""
    if isinstance(rule, Target):
        return path.meet_target(rule)
    if rule.grid is not None:
        return maximise(rule, path.rates, Candidates(path.grid_positions(rule.grid)))
    return path.optimise(rule)


def maximise(objective: Objective, rates: RateFunction, candidates: Candidates) -> Values:
    """The best position and its rates, with one point. `mask_infeasible` removes "feasible".

    Of tied optima it takes a finite one if it can, and the middle of those that none dominates.
    """
    x, se, sp = np.broadcast_arrays(candidates.positions, *rates(candidates.positions))
    scores = objective.score(se, sp)
    best = scores.max(axis=-1, keepdims=True)
    tolerance = objective.tie_tolerance(best)
    tied = (scores >= best - tolerance) & (scores > -np.inf)
    finite = tied & np.isfinite(candidates.positions)
    tied = np.where(finite.any(axis=-1, keepdims=True), finite, tied)
    position = np.take_along_axis(x, _middle_of_undominated(tied, se, sp), -1)
    if candidates.between != "none":
        tried, only_flat = np.array([x, se, sp, scores]), candidates.between == "flat"
        inner, improved = _bisect(objective, rates, tried, position, best, only_flat)
        position, best = np.where(improved > best + tolerance, inner, position), improved
    se, sp = np.broadcast_arrays(*rates(position))
    feasible = np.where(best > -np.inf, 1.0, np.nan)
    return {"position": position, "YI": se + sp - 1, "FPF": 1 - sp, "TPF": se, "feasible": feasible}


def mask_infeasible(values: Values) -> Values:
    """Put NaN where no cut-off qualifies. Until then a stand-in keeps NaN out of the models."""
    if "feasible" not in values:
        return values
    return {name: v * values["feasible"] for name, v in values.items() if name != "feasible"}


def with_ends(*parts: Floats) -> Floats:
    """These positions in ascending order, with those that call everyone positive, and no one."""
    shape = np.broadcast_shapes(*(part.shape[:2] for part in parts))
    every = (np.array([-np.inf, np.inf]), *parts)
    return np.sort(np.concatenate([np.broadcast_to(p, (*shape, p.shape[-1])) for p in every], -1))


def _middle_of_undominated(tied: Flags, se: Floats, sp: Floats) -> Ints:
    """The index of the lower median of the tied points that no other tied point dominates."""
    cell, place = np.nonzero(tied.reshape(-1, tied.shape[-1]))
    draw, row = np.divmod(cell, tied.shape[1])
    kept = np.arange(len(cell))
    # Keep the first of equal specificities, and then the last of equal sensitivities.
    for rates, step in (sp, 1), (se, -1):
        rate = rates[draw[kept], row[kept], place[kept]]
        repeats = (np.diff(cell[kept]) == 0) & (rate[1:] == rate[:-1])
        kept = kept[np.r_[True, ~repeats[::step]][::step][: len(kept)]]
    cells, starts, counts = np.unique(cell[kept], return_index=True, return_counts=True)
    chosen = np.zeros(tied.shape[0] * tied.shape[1], np.intp)
    chosen[cells] = place[kept[starts + (counts - 1) // 2]]
    return chosen.reshape(*tied.shape[:2], 1)


def _bisect(
    objective: Objective,
    rates: RateFunction,
    tried: Floats,
    position: Floats,
    best: Floats,
    only_flat: bool,
) -> tuple[Floats, Floats]:
    """Bisect the intervals beside the best point, and those with the highest bounds.

    `tried` stacks the points' positions, sensitivities, specificities and scores. An interval's
    bound is the score of its best sensitivity with its best specificity, which holds for any
    monotone objective. Returns the best position and its score.
    """
    low, high = tried[..., :-1], tried[..., 1:]
    for width in _FINE_ROUNDS if len(position) == 1 and not objective.coarse else _QUICK_ROUNDS:
        bound = np.maximum(np.maximum(low[3], high[3]), objective.score(low[1], high[2]))
        bound[((low[0] == position) | (high[0] == position)) & (best > -np.inf)] = np.inf
        closed = ~(np.isfinite(low[0]) & np.isfinite(high[0]) & (low[0] < high[0]))
        if only_flat:
            closed |= low[1] != high[1]
        if width < bound.shape[-1]:
            kept = np.argpartition(np.where(closed, np.inf, -bound), width)[..., :width]
            kept += bound.shape[-1] * np.arange(position.size).reshape(position.shape)
            low, high = (ends.reshape(4, -1).take(kept, axis=1) for ends in (low, high))
            closed = closed.take(kept)
        x = (low[0] + np.where(closed, low[0], high[0])) / 2
        se, sp = rates(x)
        middle = np.array([x, se, sp, objective.score(se, sp, ROUNDING)])
        top = middle[3].argmax(axis=-1, keepdims=True)
        at, score = (np.take_along_axis(middle[part], top, -1) for part in (0, 3))
        position, best = np.where(score > best, at, position), np.maximum(score, best)
        low, high = np.concatenate([low, middle], -1), np.concatenate([middle, high], -1)
    return position, best


def maximise_for_mixtures(objective: Objective, healthy: Mixture, diseased: Mixture) -> Values:
    """`maximise` for two normal mixtures, with a compiled short cut for Youden's index."""

    def rates(cuts: Floats) -> tuple[Floats, Floats]:
        return 1 - diseased.cdf(cuts), healthy.cdf(cuts)

    # This cut-off is equally many standard deviations from both means. It stands where the score
    # is flat, as between groups that lie far apart.
    (mean_h, sd_h), (mean_d, sd_d) = ((one.mean(), one.sd()) for one in (healthy, diseased))
    middle = (mean_h + (mean_d - mean_h) * sd_h / (sd_h + sd_d))[..., None]

    def search_all() -> Values:
        cuts = with_ends(healthy.restored(PROBITS), diseased.restored(PROBITS), middle)
        return maximise(objective, rates, Candidates(cuts, "all"))

    if objective.slope is None:
        return search_all()
    peak = np.array(middle, order="C")
    negligible = _COARSE_GAIN if objective.coarse else _FINE_GAIN if len(peak) == 1 else _QUICK_GAIN
    _find_youden_peak(objective.slope, negligible, healthy.arrays(), diseased.arrays(), peak)
    free = maximise(replace(objective, minima={}), rates, Candidates(with_ends(peak)))
    if (feasible := objective.score(free["TPF"], 1 - free["FPF"]) > -np.inf).all():
        return free
    return {name: np.where(feasible, free[name], value) for name, value in search_all().items()}


_STEEPEST_SLOPE = 0.242  # The standard normal density is nowhere steeper.
_REACH = 9.0  # Beyond this many standard deviations, a normal CDF rounds to 0 or 1.
_MOST_OPEN = 1024  # Only a nearly flat index needs so many intervals. It fills whole vectors.


@jitable
def curvature_bound(parts: Floats, size: int) -> float:
    """A bound on the second derivative of a packed mixture's CDF."""
    total = 0.0
    for k in range(size):
        total += parts[2, k] * parts[1, k] * parts[1, k]
    return _STEEPEST_SLOPE * total


@jit
def _find_youden_peak(
    slope: float, negligible: float, healthy: Arrays, diseased: Arrays, out: Floats
) -> None:
    """Maximise TPF - slope * FPF by branch and bound, for each draw and row.

    `out` holds the cut-off to start from, which stands unless another beats both it and the ends.
    """
    first, second = np.empty((3, healthy[1].shape[1])), np.empty((3, diseased[1].shape[1]))
    x, h, d = np.zeros(_MOST_OPEN), np.empty(_MOST_OPEN), np.empty(_MOST_OPEN)
    # An interval is its two ends, the healthy CDF at both, and the diseased CDF at both.
    halves, kept = np.empty((2 * _MOST_OPEN, 6)), np.empty((_MOST_OPEN, 6))
    for draw in range(out.shape[0]):
        for row in range(out.shape[1]):
            size_h = pack(healthy[0][draw, row], healthy[1][draw], healthy[2][draw], first)
            size_d = pack(diseased[0][draw, row], diseased[1][draw], diseased[2][draw], second)
            curvature = slope * curvature_bound(first, size_h) + curvature_bound(second, size_d)
            _, _, low_h, high_h, _, widest_h = outline(first, size_h)
            _, _, low_d, high_d, _, widest_d = outline(second, size_d)
            kept[0, 0] = min(low_h - _REACH * widest_h, low_d - _REACH * widest_d)
            kept[0, 1] = max(high_h + _REACH * widest_h, high_d + _REACH * widest_d)
            kept[0, 2], kept[0, 3], kept[0, 4], kept[0, 5] = 0.0, 1.0, 0.0, 1.0
            x[0], best, count, least_gain = out[draw, row, 0], -np.inf, 1, negligible
            while count:
                evaluate_cdf(first, size_h, x, padded(count, size_h), h)
                evaluate_cdf(second, size_d, x, padded(count, size_d), d)
                if best == -np.inf:
                    best = max(slope * h[0] - d[0], max(slope - 1.0, 0.0)) + TOLERANCE
                for i in range(count):
                    if slope * h[i] - d[i] > best:
                        best, out[draw, row, 0] = slope * h[i] - d[i], x[i]
                    for j in range(6):
                        halves[2 * i, j] = halves[2 * i + 1, j] = kept[i, j]
                    halves[2 * i, 1] = halves[2 * i + 1, 0] = x[i]
                    halves[2 * i, 3] = halves[2 * i + 1, 2] = h[i]
                    halves[2 * i, 5] = halves[2 * i + 1, 4] = d[i]
                total, count, i = 2 * count, 0, 0
                while i < total:
                    a, b, middle = halves[i, 0], halves[i, 1], 0.5 * (halves[i, 0] + halves[i, 1])
                    # Two bounds hold: the CDFs rise, and they stay near their chords.
                    left, right = slope * halves[i, 2], slope * halves[i, 3]
                    at_ends = max(left - halves[i, 4], right - halves[i, 5])
                    bound = min(right - halves[i, 4], at_ends + curvature / 8.0 * (b - a) ** 2)
                    if (bound > best + least_gain) & (a < middle) & (middle < b):
                        if count == _MOST_OPEN:
                            least_gain, count, i = 10.0 * least_gain, 0, 0
                            continue
                        for j in range(6):
                            kept[count, j] = halves[i, j]
                        x[count], count = middle, count + 1
                    i += 1
