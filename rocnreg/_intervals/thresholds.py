"""Limits for the values at an optimal cut-off, where the draws' percentiles are optimistic.

An estimate with its limits is an array with (est, ql, qh) on the first axis.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from rocnreg._arrays import Floats
from rocnreg._intervals.percentile import percentile_intervals

MEAN = "mean of "  # Before a value's name, this names the mean of its draws.
INFEASIBLE = "share infeasible"  # This names the share of the draws that have no cut-off.

_OPTIMA = frozenset({"YI", "J", "cost"})
# These multiples of the bootstrap's estimate of bias come off the lower and the upper limit.
_BIAS_MULTIPLES = np.array([3.0, 1.0])[:, None, None]


def reduce_threshold_draws(level: float, draws: Mapping[str, Floats]) -> dict[str, Floats]:
    """Return the percentile intervals, with each optimum's `MEAN` and the share `INFEASIBLE`."""
    infeasible = np.isnan(draws["thresholds"]).mean(axis=-1)[None]
    reduced = percentile_intervals(level, draws)
    means = {MEAN + name: reduced[name][:1].copy() for name in reduced.keys() & _OPTIMA}
    return reduced | means | {INFEASIBLE: infeasible}


def correct_optimism(index: Floats, mean: Floats) -> Floats:
    """Lower the limits of an index that was maximised over a sample's steps.

    The `mean` of the replicates' maxima exceeds the estimate, which exceeds the truth by about
    twice as much. So the upper limit is centred on the estimate, and the lower one on the truth
    that this implies.
    """
    low, high = index[1:] - _BIAS_MULTIPLES * np.maximum(mean - index[:1], 0)
    low = np.maximum(low, np.minimum(index[1], 0))
    return np.array([index[0], low, np.maximum(high, index[0])])


def correct_cost_optimism(cost: Floats, mean: Floats, worst: float) -> Floats:
    """Raise the limits of a minimised cost, by correcting its saving against the `worst`."""
    saving = correct_optimism(worst - cost[[0, 2, 1]], worst - mean)
    return np.array([cost[0], *(worst - saving[[2, 1]])])
