"""What a cut-off may be chosen to maximise, and the minima that it must meet."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

import numpy as np

from rocnreg._numerics.arrays import Floats

SLACK = 1e-10  # within which scores tie, and a minimum is met
MEASURES = ("sensitivity", "specificity", "ppv", "npv")  # that can have a minimum
PREDICTIVE = MEASURES[2:]


@dataclass(frozen=True, eq=False)
class Rates:
    """A test's accuracy at some cut-offs."""

    se: Floats
    sp: Floats
    prevalence: float | None = None
    cost: float = 1.0  # of a false negative, in false positives

    @property
    def odds(self) -> float:
        assert self.prevalence is not None
        return self.prevalence / (1 - self.prevalence)

    @property
    def hits(self) -> Floats:
        """For each healthy subject tested, as are the `misses`."""
        return self.odds * self.se

    @property
    def misses(self) -> Floats:
        return self.odds * (1 - self.se)

    @property
    def positives(self) -> Floats:
        return self.hits + (1 - self.sp)

    @property
    def negatives(self) -> Floats:
        return self.misses + self.sp


def price_of_alarms(prevalence: float | None, cost: float) -> float:
    """What a unit of FPF costs, in units of TPF."""
    share = prevalence or 0.5
    return (1 - share) / (cost * share)


def _kappa(r: Rates) -> Floats:
    """Cohen's, weighted by the costs (Kraemer 1992)."""
    by_chance = r.cost * r.odds * r.negatives + r.positives
    return (1 + r.cost) * r.odds * (r.se + r.sp - 1) / by_chance


class Named(NamedTuple):
    words: str  # what is maximised
    score: Callable[[Rates], Floats]
    needs_prevalence: bool = False


NAMED = {
    "YI": Named(
        "Youden's index", lambda r: r.se - price_of_alarms(r.prevalence, r.cost) * (1 - r.sp)
    ),
    "closest": Named("closeness to the top left corner", lambda r: -np.hypot(1 - r.se, 1 - r.sp)),
    "equal": Named("the equality of sensitivity and specificity", lambda r: -np.abs(r.se - r.sp)),
    "product": Named("sensitivity times specificity", lambda r: r.se * r.sp),
    "maximin": Named("the lesser of sensitivity and specificity", lambda r: np.minimum(r.se, r.sp)),
    "accuracy": Named("accuracy", lambda r: (r.hits + r.sp) / (1 + r.odds), True),
    "kappa": Named("kappa", _kappa, True),
    "F1": Named("the F1 score", lambda r: 2 * r.hits / (r.odds + r.positives), True),
    "sensitivity": Named("sensitivity", lambda r: r.se),
    "specificity": Named("specificity", lambda r: r.sp),
    "ppv": Named("the positive predictive value", lambda r: r.hits / r.positives, True),
    "npv": Named("the negative predictive value", lambda r: r.sp / r.negatives, True),
}


def measured(name: str, rates: Rates) -> Floats:
    """NaN where it is 0 / 0."""
    with np.errstate(all="ignore"):
        return NAMED[name].score(rates)


@dataclass(frozen=True, eq=False, kw_only=True)
class Objective:
    """A rule: maximise a named score or the user's `own`, among the cut-offs that meet `minima`."""

    as_in_r: ClassVar[bool] = False

    criterion: str
    own: Callable[[Floats, Floats, float | None], Floats] | None = None
    minima: Mapping[str, float] = field(default_factory=dict)
    prevalence: float | None = None
    cost: float = 1.0
    grid: Floats | None = None  # ascending cut-offs (FPFs for an adjusted curve), or all
    rough: bool = False  # for a mean of draws, which is costly, and has a Monte Carlo error

    @property
    def price(self) -> float | None:
        """Of a unit of FPF in units of TPF, if the score is Youden's."""
        if self.own or self.criterion != "YI":
            return None
        return price_of_alarms(self.prevalence, self.cost)

    @property
    def grows(self) -> bool:
        """Whether a gain in either rate is sure never to lower the score."""
        return self.own is None and self.criterion != "equal"

    def scores(self, se: Floats, sp: Floats, slack: float = SLACK) -> Floats:
        """Minus infinity where the score is undefined, or a minimum is not met."""
        rates = Rates(se, sp, self.prevalence, self.cost)
        if self.own is None:
            scores = measured(self.criterion, rates)
        else:
            scores = self.own(se, sp, self.prevalence)
        allowed = ~np.isnan(scores)
        for name, least in self.minima.items():
            allowed &= measured(name, rates) >= least - slack
        return np.where(allowed, scores, -np.inf)

    def tolerance(self, best: Floats) -> Floats | float:
        """The user's scores may all be tiny, as p-values are, and must not all tie."""
        if self.own is None:
            return SLACK
        size = np.abs(np.nan_to_num(best, posinf=0, neginf=0))
        return np.minimum(np.maximum(SLACK, 1e-14 * size), 1e-6 * size)
