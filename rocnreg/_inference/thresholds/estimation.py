"""Estimates and limits of a rule's cut-offs, for two groups and for three classes.

Each draw chooses its own cut-offs. A Bayesian estimate is their mean; where that would mislead, it
is the choice of the posterior mean distributions.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from rocnreg._analysis.analysis import Analysis, AnyAnalysis, in_chunks
from rocnreg._analysis.chains import McmcAnalysis
from rocnreg._analysis.resampled import BayesianBootstrap
from rocnreg._arrays import Flags, Floats, as_flags
from rocnreg._data.orientation import Orientation
from rocnreg._inference.thresholds import limits
from rocnreg._inference.thresholds.performance import (
    attained_rates,
    mean_distribution_work,
    mean_distributions,
    shares_above,
    to_user_scale,
    tpf_at_mean_cutoffs,
)
from rocnreg._inference.thresholds.search import (
    Rule,
    Search,
    fixes_fpf,
    has_repeats,
    to_summary_scale,
)
from rocnreg._intervals.interval import Interval, Intervals, values_of
from rocnreg._intervals.thresholds import INFEASIBLE, reduce_threshold_draws
from rocnreg._metrics.cutoff_criteria import (
    Objective,
    Rates,
    Target,
    evaluate_criterion,
    predictive_values,
)
from rocnreg._metrics.cutoff_paths import TablePath
from rocnreg._metrics.fitted import FittedClasses, Rows, Values
from rocnreg._metrics.pair_search import PairRule, evaluate_pair, search_pair
from rocnreg._metrics.placements import FittedAdjusted
from rocnreg._metrics.rocnreg_rules import RocnregRule
from rocnreg._models.protocols import Model
from rocnreg._random.randomness import Randomness

SurfaceAnalysis = Analysis[FittedClasses[Model]]

RATE_ROUNDING = 1e-9
HARMLESS_MISS = 0.05  # A rate may differ by this much from its target, or from the one shown.
_FPF_SCATTER = 0.02  # At mean cut-offs, the rows' FPFs scatter so far about the adjusted one.
_STEPS = (-1e-3, 1e-3)  # These are in standard errors, for a derivative.
_MOST_PAIR_DRAWS = 256  # The mean distributions of so many draws are searched for a pair.


@dataclass(frozen=True, eq=False)
class ThresholdEstimate:
    search: Search
    rule: Rule
    newdata: pd.DataFrame | None
    rows: Rows
    intervals: Intervals  # Of the "thresholds" and their rates.
    attained: Values  # The rates that the estimated thresholds give, each as (row, point).
    infeasible: Floats  # At each row, the share of the draws in which no cut-off qualifies.
    replaced: bool  # Some Bayesian estimate is not the mean of its draws.

    @property
    def values(self) -> Values:
        return values_of(self.intervals)

    @property
    def thresholds(self) -> Floats:
        """The estimates alone, as (row, point)."""
        return np.asarray(self.values["thresholds"][0])


def estimate_thresholds(
    search: Search,
    rule: Rule,
    newdata: object,
    level: float,
    replicates: int,
    random: Randomness,
) -> ThresholdEstimate:
    analysis = search.analysis.with_replicates(replicates, random).for_nonsmooth()
    frame, rows = search.read_rows(rule, newdata)
    found = analysis.summarise(
        search.thresholds(rule),
        level,
        rows,
        width=2 * len(rule.values) if isinstance(rule, Target) else 4,
        work=search.work(rule),
        reduce=partial(reduce_threshold_draws, level),
    )
    infeasible = found.pop(INFEASIBLE, Interval(np.zeros((1, len(rows), 1)))).est[:, 0]
    # A mean of a sample's maxima runs high.
    replaced = isinstance(analysis, BayesianBootstrap) and isinstance(rule, Objective)
    if replaced := replaced and not analysis.keeps_percentiles:
        found = _with_estimates(found, search.evaluate(rule, rows))
    found = limits.for_rule(replace(search, analysis=analysis), rule, rows, found, level)
    if search.is_adjusted:  # Its rates are given once.
        found = {name: one if name == "thresholds" else one[:1, :] for name, one in found.items()}
    found["thresholds"] = on_user_scale(analysis, rows, found["thresholds"])
    values, tpf = values_of(found), None
    if search.kind is TablePath:  # Its TPF is the same in every draw, and so has no interval.
        tpf, found["TPF"] = found["TPF"].est, Interval(found["TPF"].values[:1])
    elif search.is_adjusted and isinstance(analysis, McmcAnalysis):
        tpf = tpf_at_mean_cutoffs(search, rule)
    attained = attained_rates(search, rule, rows, values["thresholds"][0], tpf)
    if analysis.bayesian and not (replaced or isinstance(rule, RocnregRule)):
        misleading = _find_misleading_means(search, rule, values, attained)
        if replaced := bool(misleading.any()):
            _replace_means(search, rule, rows, misleading, values, attained)
    if isinstance(rule, Objective) and rule.names_predictive_value:
        attained |= predictive_values(Rates(attained["TPF"], 1 - attained["FPF"], rule.prevalence))
    is_missing = np.isnan(values["thresholds"][0])
    for name, one in found.items():
        blank = np.where(is_missing[: len(one.est)], np.nan, 0)
        found[name] = replace(one, values=one.values + blank, se=one.se + blank)
    return ThresholdEstimate(search, rule, frame, rows, found, attained, infeasible, replaced)


def _with_estimates(found: Intervals, estimates: Values) -> Intervals:
    return found | {name: found[name].with_estimate(v[0]) for name, v in estimates.items()}


def on_user_scale(analysis: AnyAnalysis, rows: Rows, cuts: Interval) -> Interval:
    """From the scale of `to_summary_scale`. The standard error follows by the delta method."""
    orientation, se = analysis.dataset.orientation, cuts.se
    oriented = orientation.signed(cuts.values)
    if orientation.transform is not None:
        with np.errstate(invalid="ignore"):
            low, high = (orientation.to_marker_scale(oriented[0] + side * se) for side in _STEPS)
            se = np.where(np.isinf(se), se, np.abs(high - low) / np.ptp(_STEPS))
    return Interval(to_user_scale(analysis, rows, oriented) + 0.0, se, cuts.method)  # Never -0.


def _as_reported(search: Search, rows: Rows, values: Values) -> Values:
    """With the thresholds on the user's scale, and an adjusted fit's rates given once."""
    cuts = search.analysis.dataset.orientation.signed(values["thresholds"])
    if search.is_adjusted:
        values = {name: value[:, :1] for name, value in values.items()}
    return values | {"thresholds": to_user_scale(search.analysis, rows, cuts) + 0.0}  # Never -0.


def _find_misleading_means(
    search: Search, rule: Target | Objective, values: Values, attained: Values
) -> Flags:
    """Where a mean of cut-offs splits a tie, breaks its rule or lacks the rates shown.

    The flags are as (row, point).
    """
    analysis, has_ties, real = search.analysis, search.has_ties, attained
    if search.is_adjusted and not fixes_fpf(rule):
        # One cut-off serves all rows, so which rows are asked for must not decide.
        real = attained | {"FPF": np.minimum(values["FPF"][0] + _FPF_SCATTER, 1)}
        fitted = analysis.point_fit
        assert isinstance(fitted, FittedAdjusted)
        has_ties = has_repeats(fitted.scores())
    flags = [is_outside_limits(real[name], values[name]) for name in real.keys() & values.keys()]
    if isinstance(rule, Target):
        miss = (real[rule.criterion] - rule.values) * (1 if rule.criterion == "FPF" else -1)
        flags.append(miss > _allowed_miss(analysis, rule) + RATE_ROUNDING)
    else:
        if isinstance(analysis, McmcAnalysis):  # Their draws may have their optima far apart.
            flags += [_is_far(real[name], values[name]) for name in real]
        rates = Rates(real["TPF"], 1 - real["FPF"], rule.prevalence)
        for name, minimum in rule.minima.items():
            flags.append(~(evaluate_criterion(name, rates) >= minimum - RATE_ROUNDING))
    return as_flags(np.logical_or.reduce(np.broadcast_arrays(*flags)) | has_ties)


def _allowed_miss(analysis: AnyAnalysis, target: Target) -> Floats | float:
    """A quantile's posterior mean, which ROCnReg gives, has its rate only to within its error."""
    if isinstance(analysis, McmcAnalysis):
        return HARMLESS_MISS * (target.group < len(analysis.models))
    if target.criterion == "TPF":
        return 0.0
    se = np.sqrt(target.values * (1 - target.values) / len(analysis.dataset.healthy))
    return np.minimum(se, HARMLESS_MISS)


def _replace_means(
    search: Search,
    rule: Target | Objective,
    rows: Rows,
    misleading: Flags,
    values: Values,
    attained: Values,
) -> None:
    """Overwrite the misleading estimates with those of the mean distributions."""
    analysis, at = search.analysis, np.flatnonzero(misleading.any(axis=1))
    if isinstance(rule, Objective):  # Only a single curve can afford the fine search.
        rule = replace(rule, coarse=bool(analysis.designs))
    mean, rows, work = mean_distributions(analysis), rows[at], mean_distribution_work(analysis)
    new = _as_reported(search, rows, in_chunks(search.thresholds(rule), mean, rows, work))
    for name, value in values.items():
        if value.shape[1] == len(misleading):
            value[0, at] = np.where(misleading[at], new[name][0], value[0, at])
        else:
            value[0] = np.where(misleading.all(axis=0), new[name][0], value[0])
    for name, rate in attained_rates(search, rule, rows, new["thresholds"][0]).items():
        attained[name][at] = np.where(misleading[at], rate, attained[name][at])


def is_outside_limits(real: Floats, shown: Floats) -> Flags:
    """Whether a rate lies clearly beyond the limits of the (est, ql, qh) shown."""
    return as_flags(np.maximum(shown[1] - real, real - shown[2]) > HARMLESS_MISS)


def _is_far(real: Floats, shown: Floats) -> Flags:
    """Whether a rate is clearly not the estimate of the (est, ql, qh) shown."""
    return as_flags(np.abs(real - shown[0]) > HARMLESS_MISS)


def estimate_pair(analysis: SurfaceAnalysis, rule: PairRule, rows: Rows, level: float) -> Intervals:
    """As `search_pair`, with the cut-offs on the user's scale."""
    orientation = analysis.dataset.orientation
    measure = partial(_find_pair, rule, orientation)
    found = analysis.summarise(measure, level, rows, width=7)
    if isinstance(analysis, BayesianBootstrap):
        # A mean of a sample's maxima runs high, and a mean of its cut-offs may split a tie.
        found = _with_estimates(found, in_chunks(measure, analysis.point_fit, rows, 1))
    found = limits.for_pair(analysis, rule, rows, found, level)
    cuts = orientation.signed(found["thresholds"].values)
    cuts[0] = np.maximum.accumulate(cuts[0], axis=-1)  # A median may stand beside a mean.
    if isinstance(analysis, McmcAnalysis):
        _replace_mean_pairs(analysis, rule, rows, values_of(found) | {"thresholds": cuts})
    pairs = replace(found["thresholds"], values=orientation.signed(cuts))
    return found | {"thresholds": on_user_scale(analysis, rows, pairs)}


def _find_pair(
    rule: PairRule, orientation: Orientation, fitted: FittedClasses[Model], rows: Rows
) -> Values:
    values = search_pair(rule, fitted, rows)
    return values | {"thresholds": to_summary_scale(orientation, fitted, values["thresholds"])}


def _replace_mean_pairs(
    analysis: SurfaceAnalysis, rule: PairRule, rows: Rows, values: Values
) -> None:
    """Draws whose best pairs lie far apart have a mean that is best in none of them."""
    real = np.einsum("krk->rk", confusion_matrix(analysis, rows, values["thresholds"][0]))
    for row in np.flatnonzero(_is_far(real, values["TCF"]).any(axis=1)):
        here = rows[row : row + 1]
        pair = search_pair(rule, mean_distributions(analysis, _MOST_PAIR_DRAWS), here)["thresholds"]
        for name, new in evaluate_pair(rule, mean_distributions(analysis).at(here), pair).items():
            values[name][0, row] = new[0, 0]


def confusion_matrix(analysis: SurfaceAnalysis, rows: Rows, cuts: Floats) -> Floats:
    """The shares that oriented pairs assign, as (true class, row, assigned class)."""
    return np.diff(1 - shares_above(analysis, rows, cuts), prepend=0.0, append=1.0)
