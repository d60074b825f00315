"""The pair of cut-offs of a generalised curve: below one or above the other is positive.

A rule chooses a point of the curve, whose split of the FPF gives two quantiles of the healthy.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import lambertw, ndtri

from rocnreg._analysis.analysis import AnyAnalysis
from rocnreg._analysis.chains import McmcAnalysis
from rocnreg._arrays import Flags, Floats, Ints
from rocnreg._errors import warn
from rocnreg._inference.thresholds.estimation import on_user_scale
from rocnreg._inference.thresholds.performance import mean_distributions
from rocnreg._intervals import small_samples, thresholds
from rocnreg._intervals.interval import Interval, Intervals
from rocnreg._intervals.small_samples import SampleSizes
from rocnreg._metrics import generalised
from rocnreg._metrics.cutoff_criteria import TOLERANCE, Objective, Target
from rocnreg._metrics.fitted import NO_COVARIATES, Fitted, Rows, Values
from rocnreg._metrics.generalised import GeneralisedAccuracy
from rocnreg._models.distributions import Continuous
from rocnreg._models.protocols import Distribution, Model
from rocnreg._numerics.searching import gather

CUTS = "lower", "upper"
# The estimate exceeds the truth by about so many times what the draws' mean exceeds it.
_BIAS_MULTIPLE = 2
_MOST_DRAWS, _MEAN_OF = 1000, 256  # of a chain: for the limits, and for its mean distributions


def estimate_two_sided(
    analysis: AnyAnalysis, rule: Target | Objective, rows: Rows, level: float
) -> Intervals:
    """Return the cut-offs on the user's scale, and their rates. Each draw searches anew."""
    fitted = mean_distributions(analysis, _MEAN_OF)
    steps = generalised.fitting_steps(analysis.dataset, fitted)
    estimates = _find_pair(rule, steps, fitted, rows)
    if np.isnan(estimates["TPF"]).any():
        warn("No pair of cut-offs meets at_least, so the result is NaN. Ask for less.")
    found = {name: Interval(value) for name, value in estimates.items()}
    if isinstance(analysis, McmcAnalysis):
        analysis = replace(analysis, draws=analysis.few_draws(_MOST_DRAWS))
    if analysis.draws:
        measure = partial(_find_pair, rule, min(steps, 2 * generalised.STEPS))
        drawn = analysis.summarise(measure, level, rows, width=5 * estimates["TPF"].shape[-1])
        drawn = {name: drawn[name].with_estimate(value[0]) for name, value in estimates.items()}
        found = _with_limits_that_hold(analysis, rule, drawn, level)
    return found | {name: on_user_scale(analysis, rows, found[name]) for name in CUTS}


def _find_pair(rule: Target | Objective, steps: int, fitted: Fitted[Model], rows: Rows) -> Values:
    fpfs = generalised.lattice(steps)
    upper, lower = generalised.tails(fitted, "failure", fpfs, fpfs)
    curve, splits = generalised.best_curve(upper, lower)
    chosen, is_feasible = _choose(rule, curve, fpfs)
    tpf = gather(curve, chosen)
    # Two tails that meet would leave out a value at the cut-off, so one tail takes everyone.
    high = np.where(chosen < steps, np.take_along_axis(splits, chosen, 1), steps)
    gains = gather(lower, chosen - high), gather(upper, high)
    # A tail that finds no one leaves its share to the other.
    high = np.where(gains[0] > 0, high * (gains[1] > 0), chosen)
    shares = fpfs[chosen - high], fpfs[high]
    healthy = fitted.at(rows)[0]
    below, above = (
        np.where(gain[:, None] > 0, _quantile(healthy, share[:, None], side), side * np.inf)
        for gain, share, side in zip(gains, shares, (-1, 1), strict=True)
    )
    fpf = np.minimum(healthy.cdf_before(below) + 1 - healthy.cdf(above), 1)
    found = {
        "lower": fitted.to_fit_scale(np.minimum(below, above)),
        "upper": fitted.to_fit_scale(above),
        "FPF": fpf,
        "TPF": np.broadcast_to(tpf[:, None], fpf.shape),
    }
    if isinstance(rule, Objective):
        found["YI"] = found["TPF"] - fpf
    return {name: np.where(is_feasible[:, None], value, np.nan) for name, value in found.items()}


def _choose(rule: Target | Objective, curve: Floats, fpfs: Floats) -> tuple[Ints, Flags]:
    """Return each draw's points of the lattice, and whether the rule can be met at all."""
    if isinstance(rule, Objective):
        scores = rule.score(curve, np.broadcast_to(1 - fpfs, curve.shape))
        best = scores.max(axis=1, keepdims=True)
        return (scores >= best - rule.tie_tolerance(best)).argmax(axis=1)[:, None], best > -np.inf
    aims = np.broadcast_to(rule.values, (len(curve), len(rule.values)))
    if rule.criterion == "FPF":
        return generalised.steps_in(aims, len(fpfs) - 1), np.ones(aims.shape, bool)
    reached = curve[:, None] >= aims[..., None] - TOLERANCE
    return reached.argmax(axis=-1), np.ones(aims.shape, bool)


def _quantile(healthy: Distribution, share: Floats, side: int) -> Floats:
    """Return the innermost cut-off that has at most this share beyond it, on this side."""
    if isinstance(healthy, Continuous):
        return healthy.restored(-side * ndtri(share.clip(generalised.SHORT)))
    level = share + TOLERANCE if side < 0 else 1 - share - TOLERANCE
    return np.where(share < 1, healthy.quantile(level.clip(0, 1)), -side * np.inf)


def _with_limits_that_hold(
    analysis: AnyAnalysis, rule: Target | Objective, found: Intervals, level: float
) -> Intervals:
    """A rate that was maximised runs high in the sample, and higher still in its resamples."""
    sizes, accuracy = analysis.sample_sizes(level, NO_COVARIATES), analysis.accuracy
    assert isinstance(accuracy, GeneralisedAccuracy)
    for name in CUTS:
        cuts = small_samples.for_location(found[name], sizes, sizes.tails == "counted")
        limits = small_samples.union(cuts.limits, found[name].limits)
        found[name] = replace(
            cuts, values=np.array([cuts.est, *small_samples.around(cuts.est, limits)])
        )
    for k, name in enumerate(("FPF", "TPF")):
        rate = found[name]
        if isinstance(rule, Target) and name == rule.criterion:
            found[name] = Interval(rate.values[:1])
            continue
        assert rate.mean is not None
        worse = -1 if k else 1
        own = accuracy.optimism_at(found["FPF"].est) if k else accuracy.lead_at(found["TPF"].est)
        optimism = np.fmax(own, _BIAS_MULTIPLE * worse * (rate.est - rate.mean))
        rate = small_samples.for_rate(rate, sizes, sizes.subjects[k], np.isfinite(rate.est))
        moved = (rate.limits + worse * optimism).clip(0, 1)
        found[name] = rate.with_limits(small_samples.union(moved, rate.limits), "bias-corrected")
    if index := found.get("YI"):
        index = thresholds.for_index(index, thresholds.correct_optimism(index), sizes)
        low, high = index.limits
        low = np.where(index.est < _reach_of_chance(sizes), np.minimum(low, 0), low)
        found["YI"] = replace(index, values=np.array([index.est, low, high]))
    return found


def _reach_of_chance(sizes: SampleSizes) -> Floats:
    """Return the index that a useless marker passes as seldom as a lower limit may fail.

    Its index is Kuiper's (1960) statistic, whose tail is near 2 (4 v^2 - 1) exp(-2 v^2).
    """
    square = -lambertw(-(1 - sizes.level) / 8 * np.exp(0.5), -1).real / 2 + 0.25
    found: Floats = np.sqrt(square * (1 / sizes.subjects).sum(axis=0))
    return found
