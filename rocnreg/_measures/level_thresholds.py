"""Thresholds that fix one FPF for all covariate values, where no one scale of errors serves.

That is so for strata with empirical errors. A subject is positive at a level if the share of the
stratum's healthy at or above it is at most that, so every stratum's FPF is at most the level.
"""

from __future__ import annotations

import numpy as np

from rocnreg._measures import optimum
from rocnreg._measures.fitted import Rows, Values
from rocnreg._measures.maximum import Path, maximise, with_ends
from rocnreg._measures.objectives import Objective
from rocnreg._measures.placements import Placed
from rocnreg._measures.thresholds import Optimum, Rule, Target
from rocnreg._models.distributions import ROUNDING, Sample, points
from rocnreg._models.kinds import Regression
from rocnreg._numerics.arrays import Floats

_PAST_STEP = 1e-9


def at_rows(rule: Rule, fitted: Placed[Regression], rows: Rows) -> Values:
    values, (healthy,) = rates(rule, fitted), fitted.at(rows)
    level = values["FPF"]
    cuts = np.where(level < 1, healthy.quantile(1 - level - ROUNDING), -np.inf)
    if isinstance(rule, Target):
        del values[rule.rate]
    return {"thresholds": cuts} | values


def rates(rule: Rule, fitted: Placed[Regression]) -> Values:
    """The level, as the FPF, and what it gives; each as (draw, 1, point)."""
    placements = fitted.under("failure").placements()
    if isinstance(rule, Objective):
        best = maximise(rule, _path(rule, placements))
        return {name: value for name, value in best.items() if name != "thresholds"}
    if isinstance(rule, Optimum):
        level = _best(rule, placements)
    elif rule.rate == "FPF":
        level = points(rule.values)
    else:
        reaching = placements.quantile(points(rule.values - ROUNDING))
        level = np.where(rule.values > 0, reaching, 0.0)
    tpf = placements.cdf(level + ROUNDING)
    found = {"FPF": np.broadcast_to(level, tpf.shape), "TPF": tpf}
    return {"YI": tpf - level} | found if isinstance(rule, Optimum) else found


def _path(rule: Objective, placements: Sample) -> Path:
    """Along the specificity, which rises as a cut-off does."""

    def accuracy(specificity: Floats) -> tuple[Floats, Floats]:
        return placements.cdf(1 - specificity + ROUNDING), specificity

    if rule.grid is not None:
        return Path(accuracy, points(1 - rule.grid[::-1]))
    steps = 1 - placements.support()
    return Path(accuracy, with_ends(steps, steps + _PAST_STEP).clip(0, 1), "level")


def _best(rule: Optimum, placements: Sample) -> Floats:
    if rule.grid is None:
        steps = placements.support()
        # Between two steps the TPF stays, and the level can rise to meet it.
        meeting = 1 - placements.cdf(steps) if rule.score.kind == optimum.EQUAL else steps[..., :0]
        levels = np.sort(np.concatenate([0 * steps[..., :1], steps, meeting], axis=-1))
    else:
        levels = points(rule.grid)
    missed = 1 - placements.cdf(levels + ROUNDING)
    scores = rule.score(1 - levels, missed)
    best = (scores >= scores.max(axis=-1, keepdims=True) - ROUNDING).argmax(axis=-1)
    return np.take_along_axis(np.broadcast_to(levels, scores.shape), best[..., None], -1)
