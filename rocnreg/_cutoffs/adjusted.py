"""The search on an adjusted curve: one FPF, and the cut-off that gives it at each row."""

from __future__ import annotations

import bisect
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from rocnreg._analysis.chains import Chains
from rocnreg._cutoffs import attained
from rocnreg._cutoffs.search import POINTS_IN_R, ROUNDING, Found, Search, Shortfall, index_of
from rocnreg._errors import InputError
from rocnreg._inputs import arguments
from rocnreg._inputs.newdata import own_rows
from rocnreg._measures import adjusted_thresholds, held_out
from rocnreg._measures.fitted import Measure, Rows
from rocnreg._measures.held_out import Judge
from rocnreg._measures.maximum import where_met
from rocnreg._measures.optimum import Score
from rocnreg._measures.placements import Placed
from rocnreg._measures.thresholds import Optimum, Rule, Target, cutoff_leaving
from rocnreg._models.distributions import Sample, points
from rocnreg._models.kinds import Regression
from rocnreg._numerics.arrays import Floats, Ints
from rocnreg._workers.scheduler import Scheduler


class AdjustedSearch(Search[Placed[Regression]]):
    rates_by_row = False
    searched = "false positive fractions"
    if_astray = 'For tied values, use AROC_sp with est_cdf_h="empirical" and ties="half".'

    def read_grid(self, grid: object) -> Floats:
        return np.unique(arguments.fractions(grid, "grid (false positive fractions, for AROC)"))

    def as_in_r(self, score: Score) -> Optimum:
        if self.analysis.typical.settles_ties():
            return Optimum(score, None)
        return Optimum(score, np.linspace(0, 1, POINTS_IN_R), as_in_r=True)

    def tied_optima(self, rule: Optimum, row: Rows) -> Floats:
        return adjusted_thresholds.tied_optima(rule, self.analysis.typical)

    def shortfall(self, rule: Optimum, grid: Floats, found: Found) -> Shortfall | None:
        if self.analysis.bayesian:
            return None  # with no ties, it is at most a step of 0.002 in FPF from the best
        exact = replace(rule, grid=None, as_in_r=False)
        best = adjusted_thresholds.standardised(exact, self.analysis.typical)["YI"][0, :, 0]
        return Shortfall(index_of(rule, found.attained), best)

    def deciding(self, rule: Target) -> Sample | None:
        return self.analysis.typical.scores() if rule.rate == "TPF" else None

    def missed(self, rule: Target, found: Found, point: int, rows: Ints, edge: Floats) -> str:
        """Only a fit by chains can miss."""
        target = rule.values[point]
        levels = np.unique([float(f"{level:.3g}") for level in ndtr(np.linspace(-5, 5, 500))])

        def meets(level: float) -> bool:
            return bool(self._caught_at(-ndtri(np.array([level])))[0] >= target - ROUNDING)

        least = levels[bisect.bisect_left(levels.tolist(), True, hi=len(levels) - 1, key=meets)]
        return (
            f"The thresholds miss the target TPF of {target:g}: as means of their draws, they give "
            f'{found.attained["TPF"][0, point]:.3f}. Those of criterion="FPF", FPF={least:g} '
            "meet it."
        )

    def judge(self, rule: Rule, rows: Rows) -> Judge[Placed[Regression]]:
        choose = partial(adjusted_thresholds.standardised, rule)
        return partial(held_out.of_scores, choose, self._subjects()[0])

    def _measure(self, rule: Rule) -> Measure[Placed[Regression]]:
        return partial(adjusted_thresholds.at_rows, rule)

    def _locate(self, rule: Rule, newdata: object) -> tuple[pd.DataFrame, Rows]:
        try:
            return self.analysis.locate(newdata)
        except InputError:
            if newdata is not None or _fixes_fpf(rule):
                raise
        # An optimum needs no covariate values, so the lack of a default grid must not stop it.
        return self.analysis.locate(own_rows(self.analysis.study), chosen=False)

    def _attained(self, rule: Rule, rows: Rows, cuts: Floats, scheduler: Scheduler) -> list[Floats]:
        """The diseased are counted, each against the cut-off at their own covariates."""
        analysis, reading = self.analysis, partial(adjusted_thresholds.standardised, rule)
        if not isinstance(analysis, Chains):
            caught = self._caught_at(reading(analysis.typical)["thresholds"][0, 0])
        elif isinstance(rule, Target) and _fixes_fpf(rule):
            same = cutoff_leaving(analysis.typical.healthy.errors, points(rule.values))
            caught = self._caught_at(same[0, 0])
        else:
            by_draw = where_met(analysis.draws.read(reading, scheduler)[1])["thresholds"][0]
            caught = attained.caught(analysis.models[0], analysis.typical.subjects, by_draw)
        return [
            *super()._attained(rule, rows, cuts, scheduler),
            np.broadcast_to(caught, cuts.shape),
        ]

    def _caught_at(self, scores: Floats) -> Floats:
        """The share of the diseased above each cut-off of the standardised marker."""
        analysis, fitted = self.analysis, self.analysis.typical
        if not isinstance(analysis, Chains):
            return 1 - fitted.scores().cdf(points(scores)).ravel()
        (model,) = analysis.models
        return attained.caught(model, fitted.subjects, np.repeat(scores[:, None], len(model), 1))


def _fixes_fpf(rule: Rule) -> bool:
    return isinstance(rule, Target) and rule.rate == "FPF"
