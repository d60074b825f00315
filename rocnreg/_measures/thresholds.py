"""Thresholds by a target or by an optimum, and the accuracy at given cut-offs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import ndtri

from rocnreg._measures import optimum, smooth_optimum
from rocnreg._measures.fitted import Modelled, Rows, Values
from rocnreg._measures.maximum import Path, maximise, with_ends
from rocnreg._measures.objectives import PREDICTIVE, Objective, Rates, measured
from rocnreg._measures.optimum import Score
from rocnreg._models.distributions import Sample, points
from rocnreg._models.kinds import Continuous, Distribution, Model, Steps, has_steps
from rocnreg._models.mixture import Mixture, as_mixture
from rocnreg._numerics.arrays import Flags, Floats

_ROUNDING = 1e-12  # of a score
PROBITS = points(np.array([-5.5, -4, -3, *np.arange(-2, 2.1, 0.5), 3, 4, 5.5]))


@dataclass(frozen=True, eq=False)
class Target:
    """Fix the FPF or the TPF."""

    rate: str
    values: Floats

    @property
    def criterion(self) -> str:
        return self.rate

    @property
    def group(self) -> int:
        """The place of the group whose share it fixes."""
        return int(self.rate == "TPF")


@dataclass(frozen=True, eq=False)
class Optimum:
    """Maximise a score over ascending cut-offs (FPFs for an adjusted curve), or exactly.

    `as_in_r` is ROCnReg's Youden rule: the mean of tied maxima stands, even if it is no maximum.
    """

    score: Score
    grid: Floats | None
    as_in_r: bool = False

    @property
    def criterion(self) -> str:
        return {optimum.CLOSEST: "closest", optimum.EQUAL: "equal"}.get(self.score.kind, "YI")


Rule = Target | Optimum | Objective


def of_two_groups(rule: Rule, fitted: Modelled[Model], rows: Rows) -> Values:
    healthy, diseased = fitted.at(rows)
    if isinstance(rule, Target):
        own, other = (healthy, diseased) if rule.rate == "FPF" else (diseased, healthy)
        cut = cutoff_leaving(own, points(rule.values))
        return {"thresholds": cut, "TPF" if rule.rate == "FPF" else "FPF": 1 - other.cdf(cut)}
    if isinstance(rule, Objective):
        return maximise(rule, _path(rule, fitted, healthy, diseased))
    best, grid = None, None if fitted.rescaling else rule.grid  # if all draws share it
    if rule.grid is None and isinstance(healthy, Continuous) and isinstance(diseased, Continuous):
        cut = smooth_optimum.search(rule.score, as_mixture(healthy), as_mixture(diseased))
        cut = _or_no_test(rule.score, healthy, diseased, cut, _ROUNDING)
    elif grid is not None and isinstance(healthy, Mixture) and isinstance(diseased, Mixture):
        cut, best = optimum.search(rule.score, healthy, diseased, grid)
    elif rule.as_in_r:
        candidates = _candidates(rule, fitted, healthy, diseased)
        tied, best = _optima(rule, healthy, diseased, candidates)
        cut = optimum.mean_of(candidates, tied)
    else:
        cut = best_cutoff(rule, healthy, diseased, _candidates(rule, fitted, healthy, diseased))
    rates = rates_at(cut, healthy, diseased)
    if best is None or not rule.as_in_r:
        best = rates["TPF"] - rates["FPF"]
    index = np.abs(best) if rule.score.kind == optimum.ABSOLUTE else best
    return {"thresholds": cut, "YI": index} | rates


def cutoff_leaving(distribution: Distribution, share: Floats) -> Floats:
    """The lowest cut-off that has at most this share above it."""
    if has_steps(distribution):
        return distribution.quantile(1 - share)
    return distribution.restored(-ndtri(share))  # 1 - share would round a tiny one away


def steps_of(groups: Sequence[Distribution]) -> Floats:
    """The values at which any of the groups' CDFs jumps."""
    return np.concatenate([one.support() for one in groups if isinstance(one, Steps)], axis=-1)


def rates_at(cuts: Floats, healthy: Distribution, diseased: Distribution) -> Values:
    return {"FPF": 1 - healthy.cdf(cuts), "TPF": 1 - diseased.cdf(cuts)}


def best_cutoff(
    rule: Optimum, healthy: Distribution, diseased: Distribution, candidates: Floats
) -> Floats:
    """One that has the best score. An exact search also tries calling everyone alike."""
    tied, best = _optima(rule, healthy, diseased, candidates)
    cut = optimum.middle_of(candidates, tied)
    if rule.score.is_youden:
        mean = optimum.mean_of(candidates, tied)
        found = rule.score(healthy.cdf(mean), diseased.cdf(mean))
        cut = np.where(found >= best - _ROUNDING, mean, cut)
    if rule.grid is not None:
        return cut
    return _or_no_test(rule.score, healthy, diseased, cut, -_ROUNDING)


def tied_optima(rule: Optimum, fitted: Modelled[Model], row: Rows) -> Floats:
    """Every cut-off that has the best score, for one draw and row."""
    healthy, diseased = fitted.at(row)
    candidates = _candidates(rule, fitted, healthy, diseased)
    return candidates[_optima(rule, healthy, diseased, candidates)[0]]


def at_cutoffs(
    fitted: Modelled[Model], rows: Rows, *, cuts: Floats, inclusive: bool, prevalence: float | None
) -> Values:
    """The accuracy when a value above a cut-off (or at it) is positive. 0 / 0 gives NaN."""
    at = fitted.to_own(points(cuts))
    specificity, missed = (
        (one.cdf_before if inclusive else one.cdf)(at) for one in fitted.at(rows)
    )
    found = 1 - missed
    values = {"sensitivity": found, "specificity": specificity}
    if prevalence is not None:
        rates = Rates(found, specificity, prevalence)
        values |= {name: measured(name, rates) for name in PREDICTIVE}
    return values | likelihood_ratios(found, specificity, missed)


def likelihood_ratios(sensitivity: Floats, specificity: Floats, missed: Floats) -> Values:
    with np.errstate(divide="ignore", invalid="ignore"):
        return {"lr_positive": sensitivity / (1 - specificity), "lr_negative": missed / specificity}


def accuracy_at(
    healthy: Distribution, diseased: Distribution, cuts: Floats
) -> tuple[Floats, Floats]:
    """The sensitivity and the specificity."""
    return 1 - diseased.cdf(cuts), healthy.cdf(cuts)


def _path(
    rule: Objective, fitted: Modelled[Model], healthy: Distribution, diseased: Distribution
) -> Path:
    rates = partial(accuracy_at, healthy, diseased)
    if rule.grid is None and not has_steps(healthy):
        return Path(
            rates, with_ends(healthy.restored(PROBITS), diseased.restored(PROBITS)), "always"
        )
    candidates = _candidates(rule, fitted, healthy, diseased)
    return Path(rates, candidates if rule.grid is not None else with_ends(candidates))


def _candidates(
    rule: Optimum | Objective,
    fitted: Modelled[Model],
    healthy: Distribution,
    diseased: Distribution,
) -> Floats:
    if rule.grid is not None:
        return fitted.to_own(points(rule.grid))
    if isinstance(healthy, Sample) and isinstance(diseased, Sample):
        return points(np.union1d(healthy.values, diseased.values))
    return np.sort(steps_of([healthy, diseased]))


def _optima(
    rule: Optimum, healthy: Distribution, diseased: Distribution, candidates: Floats
) -> tuple[Flags, Floats]:
    """Which of the candidates are best, and their score."""
    cdfs = healthy.cdf(candidates), diseased.cdf(candidates)
    jumps = rule.grid is None and has_steps(healthy)
    return optimum.best_points(rule.score, *cdfs, jumps)


def _or_no_test(
    score: Score, healthy: Distribution, diseased: Distribution, cut: Floats, needed: float
) -> Floats:
    """Call everyone positive, or no one, unless the cut-off gains more than `needed` over that."""
    if score.kind not in (optimum.YOUDEN, optimum.WEIGHTED):
        return cut
    found = score(healthy.cdf(cut), diseased.cdf(cut))
    for end in points(np.array([-np.inf])), points(np.array([np.inf])):
        untested = score(healthy.cdf(end), diseased.cdf(end))
        cut, found = np.where(found <= untested + needed, end, cut), np.maximum(found, untested)
    return cut


def padded_grid(values: Floats, size: int) -> Floats:
    """Equal steps from a little below the values to a little above: by 1, unless that is a lot."""
    low, high = float(values.min()), float(values.max())
    pad = min(1.0, (high - low) / 2)
    return np.linspace(low - pad, high + pad, size)
