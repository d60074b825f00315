"""Thresholds by a target or by an optimum, and the accuracy at given cut-offs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from rocnreg._arrays import Flags, Floats
from rocnreg._measures import optimum
from rocnreg._measures.fitted import Fitted, Rows, Values, both_at
from rocnreg._measures.optimum import Score
from rocnreg._models.distributions import Sample, Shifted, points
from rocnreg._models.mixture import Mixture

_COVERING_LEVELS = ndtr(np.linspace(-6, 6, 49))
_ZOOMS, _ZOOM_POINTS = 9, 17
# A level that is some k / n must not round up to the next order statistic.
_JUST_BELOW = 1 - 1e-13


@dataclass(frozen=True, eq=False)
class Target:
    """Fix the FPF or the TPF."""

    rate: str
    values: Floats


@dataclass(frozen=True, eq=False)
class Optimum:
    """Maximise a score over ascending cut-offs (FPFs for an adjusted curve), or exactly."""

    score: Score
    grid: Floats | None


def of_two_groups(rule: Target | Optimum, sign: float, fitted: Fitted, rows: Rows) -> Values:
    """`sign` takes thresholds back to the user's scale."""
    healthy, diseased = both_at(fitted, rows)
    if isinstance(rule, Target):
        own, other = (healthy, diseased) if rule.rate == "FPF" else (diseased, healthy)
        cut = own.quantile(points(1 - rule.values))
        return {
            "thresholds": sign * cut,
            "TPF" if rule.rate == "FPF" else "FPF": 1 - other.cdf(cut),
        }
    if rule.grid is not None and isinstance(healthy, Mixture):
        cut, best = optimum.search(rule.score, healthy, diseased, rule.grid)
    else:
        candidates, tied, best = _optima(rule, healthy, diseased)
        cut = optimum.chosen(rule.score, candidates, tied)
    return _at_optimum(rule, sign * cut, 1 - healthy.cdf(cut), 1 - diseased.cdf(cut), best)


def of_adjusted(rule: Target | Optimum, sign: float, fitted: Fitted, rows: Rows) -> Values:
    """One FPF for everyone, and the threshold that gives it at each row."""
    healthy, placements = fitted.healthy.at(rows.healthy), fitted.diseased
    if isinstance(rule, Target) and rule.rate == "FPF":
        fpf = points(rule.values)
        return {"thresholds": sign * healthy.quantile(1 - fpf), "TPF": placements.cdf(fpf)}
    if isinstance(rule, Target):
        fpf = placements.quantile(points(rule.values))
    else:
        candidates, tied, best = _adjusted_optima(rule, placements)
        fpf = optimum.chosen(rule.score, candidates, tied)
    level = (1 - fpf) * (_JUST_BELOW if isinstance(healthy, Shifted) else 1.0)
    cut = sign * healthy.quantile(level)
    if isinstance(rule, Target):
        return {"thresholds": cut, "FPF": fpf}
    return _at_optimum(rule, cut, fpf, placements.cdf(fpf), best)


def tied_optima(rule: Optimum, adjusted: bool, fitted: Fitted, row: Rows) -> Floats:
    """Every cut-off (or FPF) that attains the best score, for one draw and row."""
    if adjusted:
        candidates, tied, _ = _adjusted_optima(rule, fitted.diseased)
    else:
        candidates, tied, _ = _optima(rule, *both_at(fitted, row))
    return candidates[tied]


def at_cutoffs(
    cuts: Floats, inclusive: bool, prevalence: float | None, fitted: Fitted, rows: Rows
) -> Values:
    """The accuracy when a value above a cut-off (or at it) is positive. 0 / 0 gives NaN."""
    specificity, missed = (
        getattr(one, "cdf_before" if inclusive else "cdf", one.cdf)(points(cuts))
        for one in both_at(fitted, rows)
    )
    found, alarms = 1 - missed, 1 - specificity
    values = {"sensitivity": found, "specificity": specificity}
    with np.errstate(divide="ignore", invalid="ignore"):
        if prevalence is not None:
            odds = prevalence / (1 - prevalence)
            values["ppv"] = odds * found / (odds * found + alarms)
            values["npv"] = specificity / (specificity + odds * missed)
        return values | {"lr_positive": found / alarms, "lr_negative": missed / specificity}


def _at_optimum(rule: Optimum, cut: Floats, fpf: Floats, tpf: Floats, best: Floats) -> Values:
    index = best if rule.score.is_youden else tpf - fpf
    return {"thresholds": cut, "YI": index, "FPF": fpf, "TPF": tpf}


def _optima(rule: Optimum, healthy: Any, diseased: Any) -> tuple[Floats, Flags, Floats]:
    """The candidates, which of them are best, and their score."""
    steps = isinstance(healthy, Sample | Shifted)
    if rule.grid is not None:
        candidates = points(rule.grid)
    elif isinstance(healthy, Sample):
        candidates = points(np.union1d(healthy.values, diseased.values))
    elif steps:
        candidates = np.sort(np.concatenate([healthy.support(), diseased.support()], axis=-1))
    else:
        candidates = _zoomed(rule.score, healthy, diseased)
    cdfs = healthy.cdf(candidates), diseased.cdf(candidates)
    return candidates, *optimum.best_points(rule.score, *cdfs, jumps=steps and rule.grid is None)


def _zoomed(score: Score, healthy: Any, diseased: Any) -> Floats:
    """The optimum of two smooth CDFs, by ever finer grids around the best point."""
    levels = points(_COVERING_LEVELS)
    grid = np.sort(np.concatenate([healthy.quantile(levels), diseased.quantile(levels)], axis=-1))
    for _ in range(_ZOOMS + 1):
        tied, _ = optimum.best_points(score, healthy.cdf(grid), diseased.cdf(grid), jumps=False)
        cut = optimum.chosen(Score(optimum.WEIGHTED), grid, tied)
        below = np.where(grid < cut, grid, grid[..., :1]).max(axis=-1, keepdims=True)
        above = np.where(grid > cut, grid, grid[..., -1:]).min(axis=-1, keepdims=True)
        grid = cut + np.maximum(cut - below, above - cut) * np.linspace(-1, 1, _ZOOM_POINTS)
    return cut


def _adjusted_optima(rule: Optimum, placements: Sample) -> tuple[Floats, Flags, Floats]:
    fpf = placements.values[:, None, :] if rule.grid is None else points(rule.grid)
    missed = 1 - placements.cdf(fpf)
    scores = rule.score(1 - fpf, missed)
    if rule.grid is None:  # each value once, and only those that were drawn
        scores[np.diff(missed, prepend=1.0) == 0] = -np.inf
    best = scores.max(axis=-1, keepdims=True)
    return fpf, scores == best, best


def padded_grid(values: Floats, size: int) -> Floats:
    """Equal steps from a little below the values to a little above: by 1, unless that is a lot."""
    low, high = float(values.min()), float(values.max())
    pad = min(1.0, (high - low) / 2)
    return np.linspace(low - pad, high + pad, size)
