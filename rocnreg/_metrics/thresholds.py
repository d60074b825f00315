"""Thresholds by a target or by an optimum, and the accuracy at given cut-offs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import ndtri

from rocnreg._data.cutoffs import below_finite
from rocnreg._metrics import youden_peak
from rocnreg._metrics.fitted import Modelled, Rows, Values
from rocnreg._metrics.maximum import Path, maximise, with_ends
from rocnreg._metrics.objectives import PREDICTIVE, SLACK, Objective, Rates, measured
from rocnreg._models.distributions import JUST_BELOW, Normal, Sample, Shifted, points
from rocnreg._models.kinds import Continuous, Distribution, Model, has_steps
from rocnreg._models.mixture import Mixture, as_mixture
from rocnreg._models.ordinal import OrdinalModel
from rocnreg._numerics.arrays import Floats

PROBITS = points(np.array([-5.5, -4, -3, *np.arange(-2, 2.1, 0.5), 3, 4, 5.5]))
HAIR = 1e-11  # of a value: so far below it, a cut-off has the same digits and leaves it positive


@dataclass(frozen=True, eq=False)
class Target:
    """Keep the FPF at or below some values, or the TPF at or above them.

    `as_in_r` takes a group's quantile, even where the target is then missed.
    """

    rate: str
    values: Floats
    tied: bool = False  # whether values repeat, so that a cut-off is to be one of them
    hair: float = HAIR
    as_in_r: bool = False

    @property
    def criterion(self) -> str:
        return self.rate

    @property
    def group(self) -> int:
        """The place of the group whose share it fixes."""
        return int(self.rate == "TPF")


def of_two_groups(rule: Target | Objective, fitted: Modelled[Model], rows: Rows) -> Values:
    groups, floor = (fitted.at(rows), -np.inf) if rule.as_in_r else floored(fitted.at(rows))
    healthy, diseased = groups
    if isinstance(rule, Objective):
        return _optimum(rule, fitted, healthy, diseased)
    if rule.rate == "FPF":
        cut = cutoff_for_fpf(rule, healthy)
        return {"thresholds": cut, "TPF": 1 - diseased.cdf(cut)}
    cut = _cutoff_for_tpf(rule, healthy, diseased)
    return {"thresholds": np.where(cut < floor, -np.inf, cut), "FPF": 1 - healthy.cdf(cut)}


def floored(groups: list[Distribution]) -> tuple[list[Distribution], float]:
    """With any marker at minus infinity moved to a floor, so that a cut-off can lie below it."""
    samples = [one for one in groups if isinstance(one, Sample)]
    if not any(one.values[0, 0] == -np.inf for one in samples):
        return groups, -np.inf
    floor = below_finite(steps_of(samples))
    return [Sample(np.maximum(one.values, floor), one.cumulative) for one in samples], floor


def errors_of(model: Model) -> Sample | Normal:
    if isinstance(model, OrdinalModel):
        raise TypeError("An ordinal model has no scale of errors.")
    return model.errors


def cutoff_leaving(distribution: Distribution, share: Floats) -> Floats:
    """The lowest cut-off that has at most this share above it."""
    if isinstance(distribution, Continuous):
        return distribution.restored(-ndtri(share))  # 1 - share would round a tiny one away
    return distribution.quantile(1 - share)


def cutoff_for_fpf(rule: Target, healthy: Distribution) -> Floats:
    """Where 1 - FPF rounds up, R's quantile takes a step too many. Among ties it is a long one."""
    fpf = points(rule.values)
    if rule.as_in_r or not (rule.tied and has_steps(healthy)):
        return cutoff_leaving(healthy, fpf)
    return np.where(fpf < 1, healthy.quantile(np.maximum(1 - fpf - SLACK, 0)), -np.inf)


def highest_below(distribution: Distribution, x: Floats) -> Floats:
    """The last step before x, or minus infinity."""
    below = distribution.cdf_before(x)
    return np.where(below > 0, distribution.quantile(below * JUST_BELOW), -np.inf)


def steps_of(groups: Sequence[Distribution]) -> Floats:
    """The values at which any of the groups' CDFs jumps."""
    each = [one.support() for one in groups if not isinstance(one, Continuous)]
    return np.concatenate(each, axis=-1)


def rates_at(cuts: Floats, healthy: Distribution, diseased: Distribution) -> Values:
    return {"FPF": 1 - healthy.cdf(cuts), "TPF": 1 - diseased.cdf(cuts)}


def at_cutoffs(
    fitted: Modelled[Model],
    rows: Rows,
    *,
    cuts: Floats,
    inclusive: bool,
    literal: bool,
    prevalence: float | None,
) -> Values:
    """The accuracy when a value above a cut-off (or at it) is positive. 0 / 0 gives NaN.

    An infinite cut-off calls everyone alike, infinite markers too, unless it is taken as `literal`.
    """
    at = fitted.to_own(points(cuts))
    specificity, missed = (
        (one.cdf_before if inclusive else one.cdf)(at) for one in fitted.at(rows)
    )
    if not literal:
        specificity, missed = (np.where(np.isinf(at), at > 0, v) for v in (specificity, missed))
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


def padded_grid(values: Floats, size: int) -> Floats:
    """Equal steps from a little below the values to a little above: by 1, unless that is a lot."""
    low, high = float(values.min()), float(values.max())
    pad = min(1.0, (high - low) / 2)
    return np.linspace(low - pad, high + pad, size)


def _cutoff_for_tpf(rule: Target, healthy: Distribution, diseased: Distribution) -> Floats:
    tpf = points(rule.values)
    if rule.as_in_r or not has_steps(diseased):
        return cutoff_leaving(diseased, tpf)
    if rule.tied:
        last_needed = diseased.quantile(np.minimum(1 - tpf + SLACK, 1))
        return np.where(tpf > 0, highest_below(healthy, last_needed), healthy.quantile(1 - 0 * tpf))
    cut = cutoff_leaving(diseased, tpf)
    missed = 1 - diseased.cdf(cut) < tpf - SLACK
    return np.where(missed, _just_below(cut, rule.hair, [healthy, diseased]), cut)


def _just_below(x: Floats, hair: float, groups: Sequence[Distribution]) -> Floats:
    """By more than rounding, but not past another value."""
    before = np.maximum(*(highest_below(one, x) for one in groups))
    gap = hair * np.where(x == 0, 1.0, np.abs(x))
    for one in groups:
        if isinstance(one, Shifted):
            gap = np.maximum(gap, 4 * one.errors.slack * one.sd[..., None])
    with np.errstate(invalid="ignore"):
        cut = np.maximum(x - gap, before / 2 + x / 2)
    return np.where(cut < x, cut, before)


def _optimum(
    rule: Objective, fitted: Modelled[Model], healthy: Distribution, diseased: Distribution
) -> Values:
    rates = partial(accuracy_at, healthy, diseased)
    if rule.grid is not None:
        return maximise(rule, Path(rates, fitted.to_own(points(rule.grid))))
    if isinstance(healthy, Continuous) and isinstance(diseased, Continuous):
        return _of_mixtures(rule, as_mixture(healthy), as_mixture(diseased))
    steps = steps_of([healthy, diseased])
    shared = steps.shape[:2] == (1, 1)
    return maximise(rule, Path(rates, with_ends(points(np.unique(steps)) if shared else steps)))


def _of_mixtures(rule: Objective, healthy: Mixture, diseased: Mixture) -> Values:
    rates = partial(accuracy_at, healthy, diseased)
    # Equally deep in both groups: the cut-off that stands where the score is flat.
    (low, ours), (high, theirs) = ((one.mean(), one.sd()) for one in (healthy, diseased))
    middle = (low + (high - low) * ours / (ours + theirs))[..., None]

    def searched() -> Values:
        cuts = with_ends(healthy.restored(PROBITS), diseased.restored(PROBITS), middle)
        return maximise(rule, Path(rates, cuts, "always"))

    if rule.price is None:
        return searched()
    peak = youden_peak.peak(rule.price, healthy, diseased, middle, rule.rough)
    free = maximise(replace(rule, minima={}), Path(rates, with_ends(peak)))
    if (allowed := rule.scores(free["TPF"], 1 - free["FPF"]) > -np.inf).all():
        return free
    return {name: np.where(allowed, free[name], value) for name, value in searched().items()}
