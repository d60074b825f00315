"""Intervals of a threshold's values that percentiles alone would leave too short."""

from __future__ import annotations

import math

import numpy as np

from rocnreg._core.analysis import AnyAnalysis
from rocnreg._core.resampled import BayesianBootstrap
from rocnreg._data.strata import Strata
from rocnreg._errors import listing, warn
from rocnreg._intervals.percentile import each_reduced
from rocnreg._metrics.fitted import Values
from rocnreg._metrics.grid_youden import GridYouden
from rocnreg._metrics.objectives import Objective
from rocnreg._metrics.thresholds import Target
from rocnreg._models.kinds import has_steps
from rocnreg._models.mixture import Mixture
from rocnreg._numerics.arrays import Floats

_FEWEST_BEYOND = 2.5  # subjects expected beyond a cut-off; with 2, its interval covers 85%
_MEAN, _UNMET = "mean of YI", "share unmet"
# Of the replicates' excess over the estimate: how much of it comes off the lower and upper limit.
_LOWERED = np.array([3.0, 1.0])[:, None, None]


def with_tallies(level: float, draws: Values) -> Values:
    """The usual reduction, and what `settled` needs."""
    unmet = np.isnan(draws["thresholds"]).mean(axis=-1)[None]
    found = each_reduced(level, draws) | {_UNMET: unmet}
    return found | {_MEAN: found["YI"][:1].copy()} if "YI" in found else found


def settled(analysis: AnyAnalysis, values: Values) -> tuple[Values, Floats]:
    """The values as they are reported, and each row's share of draws with no cut-off."""
    found = dict(values)
    mean, unmet = found.pop(_MEAN, None), found.pop(_UNMET, np.zeros(found["thresholds"].shape))[0]
    # Chance pushes up the index at a maximum of a sample's steps.
    if mean is not None and not analysis.bayesian and analysis.typical.is_stepped:
        found["YI"] = without_optimism(found["YI"], mean)
    return found, unmet[:, 0]


def without_optimism(index: Floats, mean: Floats) -> Floats:
    """The replicates' maxima exceed the estimate, which exceeds the truth by about twice as much.

    So the upper limit is centred on the estimate, and the lower one on the truth that this implies.
    """
    low, high = index[1:] - _LOWERED * np.maximum(mean - index[:1], 0)
    low = np.maximum(low, np.minimum(index[1], 0))
    return np.array([index[0], low, np.maximum(high, index[0])])


def warn_if_short(
    analysis: AnyAnalysis, rule: Target | Objective | GridYouden, values: Values, *, averaged: bool
) -> None:
    """`averaged` says that a Bayesian estimate is the mean of its draws."""
    if len(values["thresholds"]) == 1:
        return
    if isinstance(rule, Target):
        _of_far_targets(analysis, rule)
    elif isinstance(analysis, BayesianBootstrap) and (
        isinstance(rule, GridYouden) or rule.price == 1
    ):
        what = (
            "is a mean of maxima, which runs" if averaged else "has the limits of maxima, which run"
        )
        warn(
            f"As in ROCnReg, YI {what} high: its interval misses about one time in five. For an "
            "interval of the index, use pooledROC_emp with B=, or pooledROC_dpm."
        )


def _of_far_targets(analysis: AnyAnalysis, rule: Target) -> None:
    """No resample reaches beyond the sample, so only a model can speak of what lies there."""
    fitted, group = analysis.typical, analysis.study.groups[rule.group]
    if rule.group < len(fitted.models):
        model = fitted.models[rule.group]
        if not (has_steps(model) or isinstance(model, Mixture)):
            return
        remedy = ", or a model of the tail (a dpm or bnp fit)" * (not analysis.study.survey)
    else:
        remedy = ", or a cROC fit, which models the diseased"
    tails = np.minimum(rule.values, 1 - rule.values)
    units, who = group.worth_at_ends, f"{group.name} subjects"
    if analysis.study.survey:
        who += ", as many as the weights are worth in the tails,"
    if analysis.study.strata and group is analysis.study.healthy:
        fewest = Strata.of(analysis.study).units(group).min() * units / group.units
        units, who = max(round(fewest), 1), who.replace("subjects", "subjects in a stratum")
    if (far := (tails > 0) & (tails * units < _FEWEST_BEYOND - 1e-9)).any():
        least = min(math.ceil(1000 * _FEWEST_BEYOND / units) / 1000, 0.5)
        warn(
            f"{units} {who} cannot resolve the target {rule.rate} "
            f"{listing(rule.values[far].round(10))}: the intervals there are too short, and can "
            f"miss half the time. Choose a target from {least:g} to {1 - least:g}{remedy}."
        )
