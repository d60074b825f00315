"""The search for a rule's cut-offs, as far as it is the same for every kind of curve."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import partial
from typing import ClassVar, Generic, TypeVar

import numpy as np
import pandas as pd

from rocnreg._analysis.analysis import Analysis
from rocnreg._cutoffs import attained, intervals
from rocnreg._errors import listing
from rocnreg._inputs.cutoffs import read_cutoffs
from rocnreg._inputs.orientation import Orientation
from rocnreg._measures import optimum
from rocnreg._measures.fitted import NO_COVARIATES, F, Fitted, Measure, Rows, Values
from rocnreg._measures.held_out import Judge
from rocnreg._measures.maximum import where_met
from rocnreg._measures.optimum import Score
from rocnreg._measures.placements import Subjects
from rocnreg._measures.thresholds import Optimum, Rule, Target
from rocnreg._models.distributions import Sample
from rocnreg._models.kinds import Model
from rocnreg._numerics.arrays import Floats, Ints
from rocnreg._random.randomness import Randomness
from rocnreg._workers.scheduler import Scheduler

ROUNDING = 1e-9
CLEAR_GAIN = 0.01  # in Youden's index
POINTS_IN_R = 500

_Fitted = TypeVar("_Fitted", bound=Fitted[Model])


@dataclass(frozen=True, eq=False)
class Found:
    """A rule's answer: `values` as (est[, ql, qh], row, point), and `attained` as (row, point)."""

    newdata: pd.DataFrame | None
    rows: Rows
    values: Values
    attained: Values
    unmet: Floats  # at each row, the share of the draws in which no cut-off qualifies

    def labels(self, rows: Ints) -> str:
        return listing(rows if self.newdata is None else self.newdata.index[rows])


@dataclass(frozen=True, eq=False)
class Shortfall:
    """At each row: the index that R's search reached, the best one, and a gap that would matter."""

    reached: Floats
    best: Floats
    clear: float = CLEAR_GAIN


@dataclass(frozen=True, eq=False)
class Search(ABC, Generic[F]):
    """A subclass supplies what depends on the kind of curve."""

    plain_index: ClassVar[int] = optimum.YOUDEN  # what "YI" with no costs maximises
    has_scores: ClassVar[bool] = True  # or else it has no search but that for an `Objective`
    counts_diseased: ClassVar[bool] = True  # whether a TPF can be checked against subjects
    rates_by_row: ClassVar[bool] = True  # or else only the cut-offs depend on the row
    searched: ClassVar[str]  # what a grid holds, for a message
    if_astray: ClassVar[str]  # advice, where a mean of cut-offs lies just beside tied values

    analysis: Analysis[F]

    def find(
        self,
        rule: Rule,
        newdata: object,
        *,
        level: float,
        replicates: int,
        random: Randomness,
        scheduler: Scheduler,
    ) -> Found:
        analysis = self.analysis.with_replicates(replicates, random)
        orientation, (frame, rows) = analysis.study.orientation, self._locate(rule, newdata)
        values = analysis.summarise(
            partial(_on_shared_scale, self._measure(rule), orientation),
            level,
            scheduler,
            rows,
            width=2 * len(rule.values) if isinstance(rule, Target) else 4,
            work=self._work(rule),
            reduce=partial(intervals.with_tallies, level),
        )
        values, unmet = intervals.settled(analysis, rule, values)
        if not self.rates_by_row:
            values = {name: v if name == "thresholds" else v[:, :1] for name, v in values.items()}
        cuts = attained.on_data(analysis, rows, orientation.signed(values["thresholds"]))
        values["thresholds"], gaps = cuts + 0.0, np.isnan(cuts[0])  # no negative zero
        inner = np.where(gaps, 0.0, orientation.inward(cuts[0]))
        fpf, tpf = (np.where(gaps, np.nan, r) for r in self._attained(rule, rows, inner, scheduler))
        return Found(frame, rows, values, {"FPF": fpf, "TPF": tpf}, unmet)

    def where(self, found: Found, rows: Ints) -> str:
        """Of the first of these rows, if the rates depend on the row."""
        if len(found.rows) == 1 or not self.rates_by_row:
            return ""
        return f" (at row {found.labels(rows[:1])} of newdata; {len(rows)} in all)"

    def named(self, cut: float) -> str:
        ratings = self.analysis.study.ratings
        level = f" ({ratings[int(cut)]!r})" if ratings and cut in range(len(ratings)) else ""
        return f"{cut + 0.0:.15g}{level}"

    def read_grid(self, grid: object) -> Floats:
        """The user's candidates, ascending as the measure wants them."""
        study = self.analysis.study
        return np.unique(study.orientation.inward(read_cutoffs(grid, "grid", study)))

    def as_in_r(self, score: Score) -> Optimum:
        """The rule that ROCnReg's own call stands for."""
        raise NotImplementedError

    def judge(self, rule: Rule, rows: Rows) -> Judge[F]:
        """What counts the rows that a resample left out, against its cut-offs."""
        raise NotImplementedError

    def tied_optima(self, rule: Optimum, row: Rows) -> Floats:
        """Every candidate that has the best score in the estimate, under ROCnReg's rule."""
        raise NotImplementedError

    def shortfall(self, rule: Optimum, grid: Floats, found: Found) -> Shortfall | None:
        """Of a search on R's grid, or None if it cannot be far from the best."""
        return None

    def deciding(self, rule: Target) -> Sample | None:
        """The sample whose steps can make a cut-off miss the target, if there is one."""
        return None

    def missed(self, rule: Target, found: Found, point: int, rows: Ints, edge: Floats) -> str:
        """Say that a target is missed at these rows, and what meets it.

        `edge` is the value of the deciding sample that has to be on the right side of the cut-off.
        """
        raise NotImplementedError

    @abstractmethod
    def _measure(self, rule: Rule) -> Measure[F]:
        """The rule's oriented cut-offs, and their rates."""

    @abstractmethod
    def _locate(self, rule: Rule, newdata: object) -> tuple[pd.DataFrame | None, Rows]: ...

    def _subjects(self) -> list[Subjects]:
        """Of each modelled group."""
        study = self.analysis.study
        designs = [one.matrix for one in self.analysis.designs] or NO_COVARIATES.designs
        return [Subjects(own, study.oriented(g)) for g, own in Rows(designs).beside(study.modelled)]

    def _work(self, rule: Rule) -> int:
        """About how many cut-offs are held at once for a draw and row."""
        return 1

    def _attained(self, rule: Rule, rows: Rows, cuts: Floats, scheduler: Scheduler) -> list[Floats]:
        """The share of each group that lies above the cut-offs."""
        return attained.shares_above(self.analysis, rows, cuts)


AnySearch = Search[Fitted[Model]]


def index_of(rule: Optimum, rates: Values) -> Floats:
    """The score of an optimum's rates, at each row."""
    return rule.score(1 - rates["FPF"], 1 - rates["TPF"])[..., 0]


def _on_shared_scale(
    measure: Measure[_Fitted], orientation: Orientation, fitted: _Fitted, rows: Rows
) -> Values:
    """In the user's direction, for the limits' order; but transformed, where a mean is stable."""
    values = measure(fitted, rows)
    cuts = orientation.signed(fitted.to_shared(values["thresholds"]))
    return where_met(values | {"thresholds": cuts})
