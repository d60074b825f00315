"""Thresholds of an adjusted fit: one cut-off of the standardised marker, restored at each row.

On that scale the healthy have their model's errors and the diseased a sample of scores, so the
rates are those of a real cut-off, whatever the ties.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from rocnreg._metrics.fitted import Rows, Values
from rocnreg._metrics.maximum import Path, maximise, with_ends
from rocnreg._metrics.objectives import Objective
from rocnreg._metrics.placements import Placed
from rocnreg._metrics.thresholds import (
    PROBITS,
    Target,
    accuracy_at,
    cutoff_for_fpf,
    cutoff_leaving,
    errors_of,
    highest_below,
    rates_at,
)
from rocnreg._models.distributions import JUST_BELOW, LocationScale, Normal, Sample, points
from rocnreg._models.kinds import Regression
from rocnreg._models.mixture import Mixture
from rocnreg._numerics.arrays import Floats

# In standard deviations: so far below a subject, a cut-off has it positive despite rounding.
_CLEARANCE = 1e-6

Choose = Callable[[Placed[Regression]], Values]


def at_rows(choose: Choose, fitted: Placed[Regression], rows: Rows) -> Values:
    values = choose(fitted)
    (healthy,) = fitted.at(rows)
    assert isinstance(healthy, LocationScale | Mixture)
    return values | {"thresholds": healthy.restored(values["thresholds"])}


def standardised(rule: Target | Objective, fitted: Placed[Regression]) -> Values:
    """The one cut-off and its rates, each as (draw, 1, point)."""
    errors, scores = errors_of(fitted.healthy), fitted.scores()
    if isinstance(rule, Objective):
        return maximise(rule, _path(rule, errors, scores))
    if rule.rate == "FPF":
        cut, other = cutoff_for_fpf(rule, errors), "TPF"
    else:
        cut, other = _catching(errors, scores, points(rule.values)), "FPF"
    rates = rates_at(cut, errors, scores)
    return {"thresholds": np.broadcast_to(cut, rates["TPF"].shape), other: rates[other]}


def at_level(errors: Sample | Normal, fpf: Floats) -> Floats:
    if isinstance(errors, Sample):
        return errors.quantile((1 - fpf) * JUST_BELOW)
    return cutoff_leaving(errors, fpf)


def _catching(errors: Sample | Normal, scores: Sample, tpf: Floats) -> Floats:
    """A cut-off with the least FPF that has at least this TPF."""
    lowest = scores.lowest_of_top(tpf)
    cut = lowest - _clearance(lowest, scores)
    if not isinstance(errors, Sample):
        return cut
    step = highest_below(errors, lowest)
    return np.where(step > -np.inf, step, cut)


def _path(rule: Objective, errors: Sample | Normal, scores: Sample) -> Path:
    rates, z = partial(accuracy_at, errors, scores), scores.support()
    if rule.grid is not None:
        return Path(rates, at_level(errors, points(rule.grid[::-1])))
    if isinstance(errors, Sample):
        return Path(rates, with_ends(errors.support(), z))
    gap = _clearance(z, scores)
    if rule.grows:  # so the best lies just below a score
        return Path(rates, with_ends(z - gap))
    return Path(rates, with_ends(z - gap, z + gap, PROBITS), "level")


def _clearance(z: Floats, scores: Sample) -> Floats:
    return np.maximum(1e-12 * np.abs(z), max(_CLEARANCE, 4 * scores.slack))
