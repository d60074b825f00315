"""Limits for the values at an optimal cut-off, where the draws' percentiles are optimistic."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from rocnreg._arrays import Floats
from rocnreg._intervals import score, small_samples
from rocnreg._intervals.interval import Interval, summarise_draws
from rocnreg._intervals.small_samples import SampleSizes

INFEASIBLE = "share infeasible"  # This names the share of the draws that have no cut-off.

_CORRECTED = "bias-corrected"
# These multiples of the bootstrap's estimate of bias come off the lower and the upper limit.
_BIAS_MULTIPLES = np.array([3.0, 1.0])[:, None, None]


def reduce_threshold_draws(level: float, draws: Mapping[str, Floats]) -> dict[str, Floats]:
    """Return the summaries of the draws, with the share that is `INFEASIBLE`."""
    infeasible = np.isnan(draws["thresholds"]).mean(axis=-1)[None]
    return summarise_draws(level, draws) | {INFEASIBLE: infeasible}


def correct_optimism(index: Interval) -> Interval:
    """Lower the limits of an index that was maximised over a sample's steps.

    The mean of the replicates' maxima exceeds the estimate, which exceeds the truth by about
    twice as much. So the upper limit is centred on the estimate, and the lower one on the truth
    that this implies.
    """
    if index.mean is None:
        return index
    low, high = index.limits - _BIAS_MULTIPLES * np.maximum(index.mean - index.est, 0)
    low = np.maximum(low, np.minimum(index.limits[0], 0))
    return index.with_limits(np.array([low, np.maximum(high, index.est)]), _CORRECTED)


def correct_cost_optimism(cost: Interval, worst: float) -> Interval:
    """Raise the limits of a minimised cost, by correcting its saving against the `worst`."""
    if cost.mean is None:
        return cost
    saving = correct_optimism(Interval(worst - cost.values[[0, 2, 1]], mean=worst - cost.mean))
    return cost.with_limits(worst - saving.limits[::-1], _CORRECTED)


def for_index(index: Interval, corrected: Interval, sizes: SampleSizes) -> Interval:
    """Return the interval of Youden's index in a small sample, given any `corrected` for optimism.

    It is a mean of one rate in each class, on another scale.
    """
    classes = len(sizes.subjects)
    mean = index.rescaled(1 / classes, 1 / classes)
    where = small_samples.falls_short(mean, sizes)
    found = small_samples.for_rate(mean, sizes, sizes.of_mean_rate, where).rescaled(-1, classes)
    if corrected is index:
        return index.with_limits(
            found.limits, "probit" if sizes.tails == "parametric" else "wilson", where
        )
    assert index.mean is not None
    limits = found.limits - np.array([1.0, 0.0])[:, None, None] * (index.mean - index.est).clip(0)
    return corrected.with_limits(small_samples.union(limits, corrected.limits), _CORRECTED, where)


@np.errstate(invalid="ignore")
def down_to_chance(index: Interval, sizes: SampleSizes) -> Interval:
    """Give a maximum that a useless marker could reach the lower limit 0.

    It is positive in every draw, so no percentile could hold a true value of 0. Measured in its
    standard errors, the noise that it picks out grows with each cut-off that is free.
    """
    reach = score.normal_quantile(sizes.level) * sizes.widening + len(sizes.subjects) - 1
    low, high = index.limits
    is_noise = (index.est < reach * index.se) & (low != 0)
    return index.with_limits(np.array([np.zeros_like(low), high]), _CORRECTED, is_noise | (low < 0))
