"""The searches whose cut-offs are the healthy model's quantiles, and follow no one scale."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from rocnreg._analysis import designs
from rocnreg._cutoffs import attained
from rocnreg._cutoffs.adjusted import AdjustedSearch
from rocnreg._cutoffs.search import Search
from rocnreg._errors import InputError
from rocnreg._measures import held_out, level_thresholds, regressed
from rocnreg._measures.fitted import Measure, Rows, Values
from rocnreg._measures.held_out import Judge
from rocnreg._measures.maximum import WORK, Path, maximise, with_ends
from rocnreg._measures.objectives import Objective
from rocnreg._measures.optimum import Score
from rocnreg._measures.placements import Placed
from rocnreg._measures.regressed import Regressed
from rocnreg._measures.thresholds import PROBITS, Optimum, Rule, Target, cutoff_leaving
from rocnreg._models.distributions import points
from rocnreg._models.kinds import Continuous, Regression
from rocnreg._numerics.arrays import Floats
from rocnreg._workers.scheduler import Scheduler


class StrataSearch(AdjustedSearch):
    """On an adjusted curve whose strata have empirical errors. ROCnReg has none to follow."""

    def as_in_r(self, score: Score) -> Optimum:
        return Optimum(score, None)

    def deciding(self, rule: Target) -> None:
        return None

    def judge(self, rule: Rule, rows: Rows) -> Judge[Placed[Regression]]:
        return partial(
            held_out.of_levels, partial(level_thresholds.rates, rule), self._subjects()[0]
        )

    def _measure(self, rule: Rule) -> Measure[Placed[Regression]]:
        return partial(level_thresholds.at_rows, rule)

    def _attained(self, rule: Rule, rows: Rows, cuts: Floats, scheduler: Scheduler) -> list[Floats]:
        caught = level_thresholds.rates(rule, self.analysis.typical)["TPF"][0]
        (alarms,) = attained.shares_above(self.analysis, rows, cuts)
        return [alarms, np.broadcast_to(caught, cuts.shape)]


class RegressionSearch(Search[Regressed[Regression]]):
    """A ROC regression's cut-off has its healthy model's FPF, and there the curve gives the TPF."""

    has_scores = counts_diseased = False

    def _measure(self, rule: Rule) -> Measure[Regressed[Regression]]:
        if isinstance(rule, Objective):
            return partial(_at_best, rule, self.analysis.span)
        if not (isinstance(rule, Target) and rule.rate == "FPF"):
            raise InputError(
                'A cROC_glm fit has no model of the diseased marker, and so no criterion="TPF". '
                'Pass criterion="specificity" with at_least={"sensitivity": ...}, or use cROC_sp.'
            )
        return partial(_at_target, rule.values, self.analysis.span)

    def _locate(self, rule: Rule, newdata: object) -> tuple[pd.DataFrame, Rows]:
        return designs.locate(self.analysis.study, self.analysis.designs, newdata)

    def _work(self, rule: Rule) -> int:
        return 1 if isinstance(rule, Target) else max(len(self.analysis.study.healthy), WORK)

    def _attained(self, rule: Rule, rows: Rows, cuts: Floats, scheduler: Scheduler) -> list[Floats]:
        (alarms,), analysis = attained.shares_above(self.analysis, rows, cuts), self.analysis
        caught = regressed.heights(analysis.typical.curve, rows, alarms[None], analysis.span)
        return [alarms, caught[0]]


def _at_target(
    fpf: Floats, span: tuple[float, float], fitted: Regressed[Regression], rows: Rows
) -> Values:
    (healthy,), target = fitted.at(rows), points(fpf)
    caught = regressed.heights(fitted.curve, rows, target, span)
    return {"thresholds": cutoff_leaving(healthy, target), "TPF": caught}


def _at_best(
    rule: Objective, span: tuple[float, float], fitted: Regressed[Regression], rows: Rows
) -> Values:
    (healthy,) = fitted.at(rows)

    def rates(cuts: Floats) -> tuple[Floats, Floats]:
        cleared = healthy.cdf(cuts)
        return regressed.heights(fitted.curve, rows, 1 - cleared, span), cleared

    if rule.grid is not None:
        return maximise(rule, Path(rates, fitted.to_own(points(rule.grid))))
    if not isinstance(healthy, Continuous):
        return maximise(rule, Path(rates, with_ends(healthy.support())))
    cuts = with_ends(healthy.restored(PROBITS), cutoff_leaving(healthy, points(np.array(span))))
    return maximise(rule, Path(rates, cuts, "always"))
