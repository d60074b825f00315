"""The search on an adjusted curve: one FPF, and the cut-off that gives it at each row."""

from __future__ import annotations

from functools import cached_property, partial

import numpy as np
import pandas as pd

from rocnreg._core.chains import Chains
from rocnreg._data import arguments
from rocnreg._data.newdata import own_rows
from rocnreg._errors import InputError
from rocnreg._inference.thresholds import attained, posterior_mean
from rocnreg._inference.thresholds.search import Found, Rule, Search, repeats
from rocnreg._metrics import adjusted_thresholds, grid_youden, held_out
from rocnreg._metrics.adjusted_thresholds import Choose
from rocnreg._metrics.fitted import Measure, Rows
from rocnreg._metrics.grid_youden import GridYouden
from rocnreg._metrics.held_out import Judge
from rocnreg._metrics.maximum import where_met
from rocnreg._metrics.objectives import Objective
from rocnreg._metrics.placements import Placed
from rocnreg._metrics.thresholds import Target, cutoff_leaving
from rocnreg._models.kinds import Regression
from rocnreg._numerics.arrays import Flags, Floats
from rocnreg._parallel.scheduler import Scheduler

_SCATTER = 0.02  # of the rows' FPFs about the one that they share, at a mean of cut-offs


class AdjustedSearch(Search[Placed[Regression]]):
    rates_by_row = False

    def read_grid(self, grid: object) -> Floats:
        return np.unique(arguments.fractions(grid, "grid (false positive fractions, for AROC)"))

    def judge(self, rule: Rule, rows: Rows) -> Judge[Placed[Regression]]:
        return partial(held_out.of_scores, _standardised(rule), self._subjects()[0])

    def _measure(self, rule: Rule) -> Measure[Placed[Regression]]:
        return partial(adjusted_thresholds.at_rows, _standardised(rule))

    def _locate(self, rule: Rule, newdata: object) -> tuple[pd.DataFrame, Rows]:
        try:
            return self.analysis.locate(newdata)
        except InputError:
            if newdata is not None or _fixes_fpf(rule):
                raise
        # An optimum needs no covariate values, so the lack of a default grid must not stop it.
        return self.analysis.locate(own_rows(self.analysis.study), chosen=False)

    def _attained(self, rule: Rule, rows: Rows, cuts: Floats) -> list[Floats]:
        """The diseased are counted, each against the cut-off at their own covariates."""
        fitted = posterior_mean.of(self.analysis)
        caught = 1 - fitted.scores().cdf(_standardised(rule)(fitted)["thresholds"])[0]
        return [*super()._attained(rule, rows, cuts), np.broadcast_to(caught, cuts.shape)]

    def _attained_by_means(
        self, rule: Rule, rows: Rows, cuts: Floats, scheduler: Scheduler
    ) -> list[Floats]:
        analysis = self.analysis
        assert isinstance(analysis, Chains)
        (model,), fitted = analysis.models, analysis.typical
        if isinstance(rule, Target) and _fixes_fpf(rule):
            same = cutoff_leaving(model.errors, rule.values[None, :, None])[0]
            by_draw = np.repeat(same, len(model), 1)
        else:
            drawn = analysis.draws.read(_standardised(rule), scheduler)[1]
            by_draw = where_met(drawn)["thresholds"][0]
        caught = attained.caught(model, fitted.subjects, by_draw)
        return [*super()._attained(rule, rows, cuts), np.broadcast_to(caught, cuts.shape)]

    def _astray(self, rule: Target | Objective, found: Found) -> Flags:
        """One cut-off serves all rows, so which rows are asked for must not decide."""
        if _fixes_fpf(rule):
            return super()._astray(rule, found)
        shared = {"FPF": np.minimum(found.values["FPF"][0] + _SCATTER, 1)}
        astray = posterior_mean.astray(self.analysis, rule, found.values, found.attained | shared)
        return astray | self._scores_tie

    @cached_property
    def _scores_tie(self) -> bool:
        return repeats(self.analysis.typical.scores())


def _standardised(rule: Rule) -> Choose:
    if isinstance(rule, GridYouden):
        return partial(grid_youden.standardised, rule)
    return partial(adjusted_thresholds.standardised, rule)


def _fixes_fpf(rule: Rule) -> bool:
    return isinstance(rule, Target) and rule.rate == "FPF"
