"""The rules by which a cut-off is chosen: a target for one rate, or an objective to maximise.

A new named criterion is one entry of `CRITERIA`. It then works for every fit of two groups.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rocnreg._arrays import Floats

TOLERANCE = 1e-10  # Scores this close are tied, and a rate this close to its bound meets it.
PREDICTIVE_VALUES = ("ppv", "npv")
CONSTRAINABLE = ("sensitivity", "specificity", *PREDICTIVE_VALUES)


@dataclass(frozen=True, eq=False)
class Rates:
    """A test's sensitivity and specificity at some cut-offs, and the setting in which it is used.

    The properties are expected counts for each healthy subject who is tested.
    """

    se: Floats
    sp: Floats
    prevalence: float | None = None
    cost_ratio: float = 1.0  # The cost of a false negative over that of a false positive.

    @property
    def diseased(self) -> float:
        assert self.prevalence is not None
        return self.prevalence / (1 - self.prevalence)

    @property
    def true_positives(self) -> Floats:
        return self.diseased * self.se

    @property
    def positives(self) -> Floats:
        return self.true_positives + (1 - self.sp)

    @property
    def negatives(self) -> Floats:
        return self.diseased * (1 - self.se) + self.sp


def _cost_slope(prevalence: float | None, cost_ratio: float) -> float:
    """The slope in ROC space of the lines of equal expected cost."""
    share = prevalence or 0.5
    return (1 - share) / (cost_ratio * share)


def _kappa(r: Rates) -> Floats:
    """Cohen's kappa, weighted by the costs (Kraemer 1992)."""
    by_chance = r.cost_ratio * r.diseased * r.negatives + r.positives
    return (1 + r.cost_ratio) * r.diseased * (r.se + r.sp - 1) / by_chance


class NamedCriterion(NamedTuple):
    description: str  # It completes "Thresholds that maximise ...".
    score: Callable[[Rates], Floats]
    needs_prevalence: bool = False
    is_monotone: bool = True  # A gain in either rate never lowers the score.


CRITERIA = {
    "YI": NamedCriterion(
        "Youden's index", lambda r: r.se - _cost_slope(r.prevalence, r.cost_ratio) * (1 - r.sp)
    ),
    "closest": NamedCriterion(
        "closeness to the top left corner", lambda r: -np.hypot(1 - r.se, 1 - r.sp)
    ),
    "equal": NamedCriterion(
        "the equality of sensitivity and specificity",
        lambda r: -np.abs(r.se - r.sp),
        is_monotone=False,
    ),
    "product": NamedCriterion("sensitivity times specificity", lambda r: r.se * r.sp),
    "maximin": NamedCriterion(
        "the lesser of sensitivity and specificity", lambda r: np.minimum(r.se, r.sp)
    ),
    "accuracy": NamedCriterion(
        "accuracy", lambda r: (r.true_positives + r.sp) / (1 + r.diseased), needs_prevalence=True
    ),
    "kappa": NamedCriterion("kappa", _kappa, needs_prevalence=True),
    "F1": NamedCriterion(
        "the F1 score",
        lambda r: 2 * r.true_positives / (r.diseased + r.positives),
        needs_prevalence=True,
    ),
    "sensitivity": NamedCriterion("sensitivity", lambda r: r.se),
    "specificity": NamedCriterion("specificity", lambda r: r.sp),
    "ppv": NamedCriterion(
        "the positive predictive value",
        lambda r: r.true_positives / r.positives,
        needs_prevalence=True,
    ),
    "npv": NamedCriterion(
        "the negative predictive value", lambda r: r.sp / r.negatives, needs_prevalence=True
    ),
}


def evaluate_criterion(name: str, rates: Rates) -> Floats:
    """The named score, which is NaN where it is 0 / 0."""
    with np.errstate(all="ignore"):
        return CRITERIA[name].score(rates)


def predictive_values(rates: Rates) -> dict[str, Floats]:
    return {name: evaluate_criterion(name, rates) for name in PREDICTIVE_VALUES}


@dataclass(frozen=True, eq=False)
class Target:
    """Keep the FPF at or below each of some values, or the TPF at or above them."""

    criterion: str  # "FPF" or "TPF".
    values: Floats
    tied: bool  # Marker values repeat, so a cut-off is to be one of them.
    margin: float  # A cut-off this far below a value, relative to its size, leaves it positive.

    @property
    def group(self) -> int:
        """The index of the group whose rate is fixed: 0 for the healthy, 1 for the diseased."""
        return int(self.criterion == "TPF")


@dataclass(frozen=True, eq=False, kw_only=True)
class Objective:
    """Maximise a named criterion or the user's function, among the cut-offs that meet `minima`."""

    criterion: str
    function: Callable[[Floats, Floats, float | None], Floats] | None = None
    minima: Mapping[str, float] = field(default_factory=dict)
    prevalence: float | None = None
    cost_ratio: float = 1.0
    grid: Floats | None = None  # The only cut-offs to try, ascending; FPFs for an adjusted curve.
    coarse: bool = False  # Search less finely, as suits a mean of draws with a Monte Carlo error.

    @property
    def slope(self) -> float | None:
        """For Youden's index, with or without costs, the m in the score TPF - m FPF."""
        if self.function or self.criterion != "YI":
            return None
        return _cost_slope(self.prevalence, self.cost_ratio)

    @property
    def is_monotone(self) -> bool:
        """Whether a gain in either rate is sure never to lower the score."""
        return self.function is None and CRITERIA[self.criterion].is_monotone

    @property
    def names_predictive_value(self) -> bool:
        named = {*self.minima, *([] if self.function else [self.criterion])}
        return not named.isdisjoint(PREDICTIVE_VALUES)

    def score(self, se: Floats, sp: Floats, tolerance: float = TOLERANCE) -> Floats:
        """The scores, with minus infinity where one is undefined or a minimum is not met."""
        rates = Rates(se, sp, self.prevalence, self.cost_ratio)
        if self.function is None:
            scores = evaluate_criterion(self.criterion, rates)
        else:
            scores = self.function(se, sp, self.prevalence)
        feasible = ~np.isnan(scores)
        for name, minimum in self.minima.items():
            feasible &= evaluate_criterion(name, rates) >= minimum - tolerance
        return np.where(feasible, scores, -np.inf)

    def tie_tolerance(self, best: Floats) -> Floats | float:
        """The user's scores may all be tiny, as p-values are, and must not then all tie."""
        if self.function is None:
            return TOLERANCE
        size = np.abs(np.nan_to_num(best, posinf=0, neginf=0))
        return np.minimum(np.maximum(TOLERANCE, 1e-14 * size), 1e-6 * size)
