"""Thresholds that fix one level for all covariate values, where no one scale of errors serves.

That is so for the ordinal model, and for strata with empirical errors. Each row gets the lowest
cut-off whose FPF there is at most the level. A subject is then positive if the healthy model's
share at or above its value is at most the level, and both rates are counts of such subjects.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from rocnreg._metrics.fitted import Rows, Values
from rocnreg._metrics.maximum import Path, maximise, with_ends
from rocnreg._metrics.objectives import SLACK, Objective
from rocnreg._metrics.placements import Placed, Subjects
from rocnreg._metrics.thresholds import Target
from rocnreg._models.distributions import Sample, points
from rocnreg._models.kinds import Regression
from rocnreg._numerics.arrays import Floats


def at_rows(
    rule: Target | Objective, groups: Sequence[Subjects], fitted: Placed[Regression], rows: Rows
) -> Values:
    values, (healthy,) = rates(rule, groups, fitted), fitted.at(rows)
    left = 1 - values.pop("level") - SLACK
    if isinstance(rule, Target):
        del values[rule.rate]
    return {"thresholds": np.where(left > 0, healthy.quantile(left.clip(0)), -np.inf)} | values


def rates(
    rule: Target | Objective, groups: Sequence[Subjects], fitted: Placed[Regression]
) -> Values:
    """The "level" and what it gives, each as (draw, 1, point)."""
    healthy, diseased = placed(groups, fitted, fitted.weights)
    if isinstance(rule, Objective):
        best = maximise(rule, _path(rule, healthy, diseased))
        return {"level": np.minimum(-best.pop("thresholds"), 1)} | best
    target = points(rule.values)
    if rule.rate == "TPF":
        level = np.where(target > 0, diseased.quantile((target - SLACK).clip(0)), 0.0)
        if groups[-1].ties == "failure":  # the curve is then that of the levels: read it backwards
            return {"level": level, "FPF": level, "TPF": diseased.cdf(level)}
    else:  # a model's level may let more of the healthy through
        one_too_many = healthy.quantile(np.minimum(target + SLACK, 1))
        level = np.where(healthy.cdf(target) > target + SLACK, one_too_many - 2 * SLACK, target)
    return {"level": level, "FPF": healthy.cdf(level), "TPF": diseased.cdf(level)}


def placed(
    groups: Sequence[Subjects], fitted: Placed[Regression], weights: Sequence[Floats]
) -> list[Sample]:
    """The least level at which each subject is positive. One of no weight is put last."""
    samples = []
    for own, counts in zip(groups, weights, strict=True):
        y = fitted.to_own(points(own.y))[:, 0, :, None]
        levels = 1 - fitted.healthy.at(own.design).cdf_before(y)[..., 0]
        samples.append(Sample.of(np.where(counts > 0, levels, 1.0), counts, SLACK))
    return samples


def _path(rule: Objective, healthy: Sample, diseased: Sample) -> Path:
    """Along minus the level, which rises as a cut-off does."""

    def accuracy(cuts: Floats) -> tuple[Floats, Floats]:
        return diseased.cdf(-cuts), 1 - healthy.cdf(-cuts)

    if rule.grid is not None:
        return Path(accuracy, points(-rule.grid[::-1]))
    levels = np.concatenate([healthy.support(), diseased.support()], axis=-1)
    cuts = np.where(levels < 1 - SLACK, -levels, -np.inf)
    return Path(accuracy, np.minimum(with_ends(cuts), 0))
