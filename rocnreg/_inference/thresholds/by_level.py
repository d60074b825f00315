"""The searches whose cut-offs are the healthy model's quantiles, and follow no one scale."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, Self

import numpy as np
import pandas as pd

from rocnreg._core import designs
from rocnreg._core.resampled import Resampled
from rocnreg._errors import InputError
from rocnreg._inference.thresholds.adjusted import AdjustedSearch
from rocnreg._inference.thresholds.attained import shares_above
from rocnreg._inference.thresholds.search import Rule, Search
from rocnreg._metrics import held_out, level_thresholds, regressed
from rocnreg._metrics.fitted import F, Measure, Rows, Values
from rocnreg._metrics.grid_youden import GridYouden
from rocnreg._metrics.held_out import Judge
from rocnreg._metrics.maximum import WORK, Path, maximise, with_ends
from rocnreg._metrics.objectives import Objective
from rocnreg._metrics.placements import Placed, Subjects
from rocnreg._metrics.regressed import Regressed
from rocnreg._metrics.thresholds import PROBITS, Target, cutoff_for_fpf, cutoff_leaving
from rocnreg._models.distributions import points
from rocnreg._models.kinds import Continuous, Regression
from rocnreg._numerics.arrays import Flags, Floats
from rocnreg._resampling.refits import ByWeights


@dataclass(frozen=True, eq=False)
class KeepingWeights(Generic[F]):
    """An estimator whose draws know the weights of their rows."""

    estimator: ByWeights[F]

    def with_weights(self, weights: Sequence[Floats]) -> F:
        return replace(self.estimator.with_weights(weights), weights=weights)

    def can_refit(self, weights: Sequence[Floats]) -> Flags:
        return self.estimator.can_refit(weights)


class LevelSearch(AdjustedSearch):
    """On an adjusted curve of the ordinal model, or of strata that have empirical errors."""

    @classmethod
    def of(cls, analysis: Resampled[Placed[Regression]]) -> Self:
        """The healthy are counted as the diseased are, so each draw must keep their weights."""
        study = analysis.study
        carried = [own[None] for own in study.weights or map(np.ones, study.sizes)]
        scheme = analysis.by_subject(KeepingWeights(analysis.estimator), study)
        estimate = replace(analysis.estimate, weights=carried)
        return cls(replace(analysis, scheme=scheme, estimate=estimate))

    def judge(self, rule: Rule, rows: Rows) -> Judge[Placed[Regression]]:
        assert not isinstance(rule, GridYouden)
        return partial(held_out.of_levels, rule, self._subjects())

    def _subjects(self) -> list[Subjects]:
        return [*super()._subjects(), self.analysis.typical.subjects]

    def _measure(self, rule: Rule) -> Measure[Placed[Regression]]:
        assert not isinstance(rule, GridYouden)
        return partial(level_thresholds.at_rows, rule, self._subjects())

    def _attained(self, rule: Rule, rows: Rows, cuts: Floats) -> list[Floats]:
        assert not isinstance(rule, GridYouden)
        caught = level_thresholds.rates(rule, self._subjects(), self.analysis.typical)["TPF"][0]
        return [*shares_above(self.analysis, rows, cuts), np.broadcast_to(caught, cuts.shape)]


class RegressionSearch(Search[Regressed[Regression]]):
    """A ROC regression's cut-off has its healthy model's FPF, and there the curve gives the TPF."""

    counts_diseased = False

    def _measure(self, rule: Rule) -> Measure[Regressed[Regression]]:
        if isinstance(rule, Objective):
            return partial(_at_best, rule, self.analysis.span)
        if not (isinstance(rule, Target) and rule.rate == "FPF"):
            raise InputError(
                'A cROC_glm fit has no model of the diseased marker, and so no criterion="TPF". '
                'Pass criterion="specificity" with at_least={"sensitivity": ...}, or use cROC_sp.'
            )
        return partial(_at_target, rule, self.analysis.span)

    def _locate(self, rule: Rule, newdata: object) -> tuple[pd.DataFrame, Rows]:
        return designs.locate(self.analysis.study, self.analysis.designs, newdata)

    def _work(self, rule: Rule) -> int:
        return 1 if isinstance(rule, Target) else max(len(self.analysis.study.healthy), WORK)

    def _attained(self, rule: Rule, rows: Rows, cuts: Floats) -> list[Floats]:
        (alarms,), analysis = super()._attained(rule, rows, cuts), self.analysis
        caught = regressed.heights(analysis.typical.curve, rows, alarms[None], analysis.span)
        return [alarms, caught[0]]


def _at_target(
    rule: Target, span: tuple[float, float], fitted: Regressed[Regression], rows: Rows
) -> Values:
    (healthy,) = fitted.at(rows)
    cuts = cutoff_for_fpf(rule, healthy)
    fpf = 1 - healthy.cdf(cuts) if rule.tied else points(rule.values)
    return {"thresholds": cuts, "TPF": regressed.heights(fitted.curve, rows, fpf, span)}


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
