"""The search for a rule's cut-offs, as far as it is the same for every kind of curve."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import ClassVar, Generic, TypeVar

import numpy as np
import pandas as pd

from rocnreg._core.analysis import Analysis, in_chunks
from rocnreg._core.chains import Chains
from rocnreg._data.cutoffs import read_cutoffs
from rocnreg._data.orientation import Orientation
from rocnreg._errors import listing
from rocnreg._inference.thresholds import attained, intervals, posterior_mean
from rocnreg._metrics.fitted import NO_COVARIATES, F, Fitted, Measure, Rows, Values
from rocnreg._metrics.grid_youden import GridYouden
from rocnreg._metrics.held_out import Judge
from rocnreg._metrics.maximum import where_met
from rocnreg._metrics.objectives import Objective
from rocnreg._metrics.placements import Subjects
from rocnreg._metrics.thresholds import Target, errors_of
from rocnreg._models.distributions import Sample
from rocnreg._models.kinds import Model, is_ordinal
from rocnreg._numerics.arrays import Flags, Floats, Ints
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._random.randomness import Randomness

Rule = Target | Objective | GridYouden

_CHANCE_TIES = 0.01  # the share of values that may repeat another in continuous data

_Fitted = TypeVar("_Fitted", bound=Fitted[Model])


@dataclass(frozen=True, eq=False)
class Found:
    """A rule's answer: `values` as (est[, ql, qh], row, point), and `attained` as (row, point)."""

    newdata: pd.DataFrame | None
    rows: Rows
    values: Values
    attained: Values
    unmet: Floats  # at each row, the share of the draws in which no cut-off qualifies
    replaced: bool = False  # whether some Bayesian estimate is not the mean of its draws

    def labels(self, rows: Ints) -> str:
        return listing(rows if self.newdata is None else self.newdata.index[rows])


@dataclass(frozen=True, eq=False)
class Search(ABC, Generic[F]):
    """A subclass supplies what depends on the kind of curve."""

    counts_diseased: ClassVar[bool] = True  # whether a TPF can be checked against subjects
    rates_by_row: ClassVar[bool] = True  # or else only the cut-offs depend on the row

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
        analysis = self.analysis.with_replicates(replicates, random).for_jumps()
        frame, rows = self._locate(rule, newdata)
        values = analysis.summarise(
            self._reported(rule),
            level,
            scheduler,
            rows,
            width=2 * len(rule.values) if isinstance(rule, Target) else 4,
            work=self._work(rule),
            reduce=partial(intervals.with_tallies, level),
        )
        values, unmet = intervals.settled(analysis, values)
        shares = partial(self._attained, rule, rows)
        if isinstance(analysis, Chains):
            shares = partial(self._attained_by_means, rule, rows, scheduler=scheduler)
        real = self._settle(rows, values, shares)
        found = Found(frame, rows, values, real, unmet)
        if analysis.bayesian and not (isinstance(rule, GridYouden) or rule.as_in_r):
            found = self._mended(rule, found)
        none = np.isnan(found.values["thresholds"][0])
        values = {n: np.where(none[: v.shape[1]], np.nan, v) for n, v in found.values.items()}
        return replace(found, values=values)

    def estimate(self, rule: Rule, rows: Rows) -> Values:
        """The rule's values in the estimate or in a few draws, on the models' own scale."""
        return in_chunks(self._measure(rule), self.analysis.typical, rows, 32 * self._work(rule))

    @cached_property
    def tied(self) -> bool:
        """Whether the curve has steps, and more of them coincide than in continuous data."""
        fitted = self.analysis.typical
        if isinstance(fitted.healthy, Sample):
            return repeats(Sample.of(self.analysis.study.markers()[None]))
        if is_ordinal(fitted.healthy):
            return True
        return any(
            isinstance(own, Sample) and repeats(own) for own in map(errors_of, fitted.models)
        )

    def where(self, found: Found, rows: Ints) -> str:
        """Of the first of these rows, if the rates depend on the row."""
        if len(found.rows) == 1 or not self.rates_by_row:
            return ""
        return f" (at row {found.labels(rows[:1])} of newdata; {len(rows)} in all)"

    def read_grid(self, grid: object) -> Floats:
        """The user's candidates, ascending as the measure wants them."""
        study = self.analysis.study
        return np.unique(study.orientation.inward(read_cutoffs(grid, "grid", study)))

    def judge(self, rule: Rule, rows: Rows) -> Judge[F]:
        """What counts the rows that a resample left out, against its cut-offs."""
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

    def _attained(self, rule: Rule, rows: Rows, cuts: Floats) -> list[Floats]:
        """The share of each group that lies above the cut-offs of the estimate."""
        return attained.shares_above(self.analysis, rows, cuts, literal=rule.as_in_r)

    def _attained_by_means(
        self, rule: Rule, rows: Rows, cuts: Floats, scheduler: Scheduler
    ) -> list[Floats]:
        """The same, where the cut-offs are means over chains."""
        return self._attained(rule, rows, cuts)

    def _astray(self, rule: Target | Objective, found: Found) -> Flags:
        """Where the mean of a Bayesian fit's cut-offs will not do, as (row, point)."""
        return posterior_mean.astray(self.analysis, rule, found.values, found.attained) | self.tied

    def _reported(self, rule: Rule) -> Measure[F]:
        return partial(_on_shared_scale, self._measure(rule), self.analysis.study.orientation)

    def _settle(
        self, rows: Rows, values: Values, shares: Callable[[Floats], list[Floats]]
    ) -> Values:
        """Put `values` in their last shape and on the user's scale. Returns the real rates."""
        analysis, orientation = self.analysis, self.analysis.study.orientation
        if not self.rates_by_row:
            values |= {name: v[:, :1] for name, v in values.items() if name != "thresholds"}
        cuts = attained.on_data(analysis, rows, orientation.signed(values["thresholds"]))
        values["thresholds"], gaps = cuts + 0.0, np.isnan(cuts[0])  # no negative zero
        inner = np.where(gaps, 0.0, orientation.inward(cuts[0]))
        fpf, tpf = (np.where(gaps, np.nan, r) for r in shares(inner))
        return {"FPF": fpf, "TPF": tpf}

    def _mended(self, rule: Target | Objective, found: Found) -> Found:
        """Where the mean of the draws' cut-offs is astray, take that of the mean distributions."""
        astray = self._astray(rule, found)
        if not len(at := np.flatnonzero(astray.any(axis=1))):
            return found
        if isinstance(rule, Objective):  # one curve alone can afford the thorough search
            rule = replace(rule, rough=bool(self.analysis.designs))
        mean, rows = posterior_mean.of(self.analysis), found.rows[at]
        own = in_chunks(self._reported(rule), mean, rows, posterior_mean.work(self.analysis))
        real = self._settle(rows, own, partial(self._attained, rule, rows))
        for name, value in found.values.items():
            if value.shape[1] == len(astray):
                value[0, at] = np.where(astray[at], own[name][0], value[0, at])
            else:
                value[0] = np.where(astray.all(axis=0), own[name][0], value[0])
        for name, value in found.attained.items():
            value[at] = np.where(astray[at], real[name], value[at])
        return replace(found, replaced=True)


AnySearch = Search[Fitted[Model]]


def repeats(sample: Sample) -> bool:
    values = sample.values[0]
    return bool((values[1:] <= values[:-1] + sample.slack).sum() > _CHANCE_TIES * len(values))


def _on_shared_scale(
    measure: Measure[_Fitted], orientation: Orientation, fitted: _Fitted, rows: Rows
) -> Values:
    """In the user's direction, for the limits' order; but transformed, where a mean is stable."""
    values = measure(fitted, rows)
    cuts = orientation.signed(fitted.to_shared(values["thresholds"]))
    return where_met(values | {"thresholds": cuts})
