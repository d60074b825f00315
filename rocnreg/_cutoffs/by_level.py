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
from rocnreg._measures import level_thresholds, regressed
from rocnreg._measures.fitted import Measure, Rows, Values
from rocnreg._measures.optimum import Score
from rocnreg._measures.placements import Placed
from rocnreg._measures.regressed import Regressed
from rocnreg._measures.thresholds import Optimum, Rule, Target, cutoff_leaving
from rocnreg._models.distributions import points
from rocnreg._models.kinds import Regression
from rocnreg._numerics.arrays import Floats
from rocnreg._workers.scheduler import Scheduler


class StrataSearch(AdjustedSearch):
    """On an adjusted curve whose strata have empirical errors. ROCnReg has none to follow."""

    def as_in_r(self, score: Score) -> Optimum:
        return Optimum(score, None)

    def deciding(self, rule: Target) -> None:
        return None

    def _measure(self, rule: Rule) -> Measure[Placed[Regression]]:
        return partial(level_thresholds.at_rows, rule)

    def _attained(self, rule: Rule, rows: Rows, cuts: Floats, scheduler: Scheduler) -> list[Floats]:
        caught = level_thresholds.rates(rule, self.analysis.typical)["TPF"][0]
        (alarms,) = attained.shares_above(self.analysis, rows, cuts)
        return [alarms, np.broadcast_to(caught, cuts.shape)]


class RegressionSearch(Search[Regressed[Regression]]):
    """A ROC regression's cut-off for an FPF is its healthy model's, and the curve gives the TPF."""

    def read_grid(self, grid: object) -> Floats:
        raise _no_such_rule()

    def as_in_r(self, score: Score) -> Optimum:
        raise _no_such_rule()

    def _measure(self, rule: Rule) -> Measure[Regressed[Regression]]:
        return partial(_at_target, _targets(rule), self.analysis.span)

    def _locate(self, rule: Rule, newdata: object) -> tuple[pd.DataFrame, Rows]:
        _targets(rule)
        return designs.locate(self.analysis.study, self.analysis.designs, newdata)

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


def _targets(rule: Rule) -> Floats:
    if isinstance(rule, Target) and rule.rate == "FPF":
        return rule.values
    raise _no_such_rule()


def _no_such_rule() -> InputError:
    return InputError(
        "A cROC_glm fit has no model of the diseased marker, so it gives thresholds only for "
        'criterion="FPF", from its healthy model. For other rules, use cROC_sp, cROC_kernel or '
        "cROC_bnp."
    )
