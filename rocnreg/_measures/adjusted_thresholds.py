"""Thresholds of an adjusted fit: one cut-off of the standardised marker, restored at each row.

On that scale the healthy have their model's errors and the diseased a sample of scores, so the
rates are those of a real cut-off, whatever the ties.
"""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy.special import ndtri

from rocnreg._measures import optimum
from rocnreg._measures.fitted import Rows, Values
from rocnreg._measures.maximum import Path, maximise, with_ends
from rocnreg._measures.objectives import Objective
from rocnreg._measures.placements import Placed
from rocnreg._measures.thresholds import (
    PROBITS,
    Optimum,
    Rule,
    Target,
    accuracy_at,
    best_cutoff,
    cutoff_leaving,
    rates_at,
)
from rocnreg._models.distributions import JUST_BELOW, Normal, Sample, points
from rocnreg._models.kinds import Regression
from rocnreg._numerics.arrays import Flags, Floats, as_floats

# In standard deviations: so far below a subject, a cut-off has it positive despite rounding.
_CLEARANCE = 1e-6


def at_rows(rule: Rule, fitted: Placed[Regression], rows: Rows) -> Values:
    values = standardised(rule, fitted)
    (healthy,) = fitted.at(rows)
    return values | {"thresholds": healthy.restored(values["thresholds"])}


def standardised(rule: Rule, fitted: Placed[Regression]) -> Values:
    """The one cut-off and its rates, each as (draw, 1, point)."""
    errors, scores = fitted.healthy.errors, fitted.scores()
    if isinstance(rule, Target):
        fixes_fpf = rule.rate == "FPF"
        target = points(rule.values)
        cut = cutoff_leaving(errors, target) if fixes_fpf else _catching(errors, scores, target)
        rates, other = rates_at(cut, errors, scores), "TPF" if fixes_fpf else "FPF"
        return {"thresholds": np.broadcast_to(cut, rates["TPF"].shape), other: rates[other]}
    if isinstance(rule, Objective):
        return maximise(rule, _path(rule, errors, scores))
    if rule.as_in_r:
        grid, tied, best = _on_rs_grid(rule, fitted, scores)
        fpf = optimum.mean_of(grid, tied)
        cut = _at_level(errors, fpf)
        return {"thresholds": cut, "YI": best, "FPF": fpf, "TPF": 1 - scores.cdf(cut)}
    cut = best_cutoff(rule, errors, scores, _candidates(rule, errors, scores))
    rates = rates_at(cut, errors, scores)
    return {"thresholds": cut, "YI": rates["TPF"] - rates["FPF"]} | rates


def tied_optima(rule: Optimum, fitted: Placed[Regression]) -> Floats:
    """Every FPF of R's grid that has the best score, for one draw."""
    grid, tied, _ = _on_rs_grid(rule, fitted, fitted.scores())
    return grid[tied]


def _on_rs_grid(
    rule: Optimum, fitted: Placed[Regression], scores: Sample
) -> tuple[Floats, Flags, Floats]:
    assert rule.grid is not None
    fpf, errors = points(rule.grid), fitted.healthy.errors
    if isinstance(errors, Sample):
        missed = 1 - fitted.placements().cdf(fpf)
    else:  # a placement value that has underflowed would pass for an FPF of 0
        missed = scores.cdf(cutoff_leaving(errors, fpf))
    return fpf, *optimum.best_points(rule.score, 1 - fpf, missed, jumps=False)


def _at_level(errors: Sample | Normal, fpf: Floats) -> Floats:
    if isinstance(errors, Sample):
        return errors.quantile((1 - fpf) * JUST_BELOW)
    return cutoff_leaving(errors, fpf)


def _catching(errors: Sample | Normal, scores: Sample, tpf: Floats) -> Floats:
    """A cut-off with the least FPF that has at least this TPF."""
    lowest = scores.lowest_of_top(tpf)
    cut = lowest - _clearance(lowest, scores)
    if not isinstance(errors, Sample):
        return cut
    below = errors.cdf_before(lowest)
    return np.where(below > 0, errors.quantile(below * JUST_BELOW), cut)


def _path(rule: Objective, errors: Sample | Normal, scores: Sample) -> Path:
    rates, z = partial(accuracy_at, errors, scores), scores.support()
    if rule.grid is not None:
        return Path(rates, _at_level(errors, points(rule.grid[::-1])))
    if isinstance(errors, Sample):
        return Path(rates, with_ends(errors.support(), z))
    gap = _clearance(z, scores)
    return Path(rates, with_ends(z - gap, z + gap, PROBITS), "level")


def _candidates(rule: Optimum, errors: Sample | Normal, scores: Sample) -> Floats:
    """Ascending cut-offs, among which the best one lies."""
    if rule.grid is not None:
        return _at_level(errors, points(rule.grid[::-1]))
    z = scores.support()
    if isinstance(errors, Sample):
        return np.sort(np.concatenate([errors.support(), z], axis=-1))
    gap = _clearance(z, scores)
    if rule.score.kind != optimum.EQUAL:
        return z - gap
    # Between two scores the TPF stays, and the specificity can move to meet it.
    ends = np.full((len(z), 1, 1), np.inf)
    low, high = np.concatenate([-ends, z + gap], -1), np.concatenate([z - gap, ends], -1)
    tpf = (scores.total - scores.cumulative) / scores.total
    return as_floats(np.minimum(np.maximum(ndtri(tpf)[:, None, :], low), high))


def _clearance(z: Floats, scores: Sample) -> Floats:
    return np.maximum(1e-12 * np.abs(z), max(_CLEARANCE, 4 * scores.slack))
