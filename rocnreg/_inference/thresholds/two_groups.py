"""The search where both groups have a model: on a pooled curve, or on each specific one."""

from __future__ import annotations

from functools import partial

import pandas as pd

from rocnreg._core.analysis import in_chunks
from rocnreg._core.chains import Chains
from rocnreg._inference.thresholds.search import Rule, Search
from rocnreg._metrics import grid_youden, held_out, thresholds
from rocnreg._metrics.fitted import NO_COVARIATES, Measure, Modelled, Rows
from rocnreg._metrics.grid_youden import GridYouden
from rocnreg._metrics.held_out import Judge
from rocnreg._metrics.maximum import WORK
from rocnreg._metrics.objectives import Objective
from rocnreg._metrics.thresholds import Target
from rocnreg._models.kinds import Model, has_steps
from rocnreg._resampling.blocks import MOST_IN_BLOCK


class TwoGroupSearch(Search[Modelled[Model]]):
    def judge(self, rule: Rule, rows: Rows) -> Judge[Modelled[Model]]:
        work = MOST_IN_BLOCK * self._work(rule)
        choose = partial(in_chunks, self._measure(rule), rows=rows, work=work)
        return partial(held_out.of_two_groups, choose, rows, self._subjects())

    def _measure(self, rule: Rule) -> Measure[Modelled[Model]]:
        if isinstance(rule, GridYouden):
            return partial(grid_youden.of_two_groups, rule)
        return partial(thresholds.of_two_groups, rule)

    def _work(self, rule: Rule) -> int:
        if isinstance(rule, Target) or (rule.as_in_r and isinstance(self.analysis, Chains)):
            return 1
        if rule.grid is not None:
            return len(rule.grid)
        if has_steps(self.analysis.typical.healthy):
            return sum(self.analysis.study.sizes)
        return 4 if isinstance(rule, Objective) and rule.price and not rule.minima else WORK


class PooledSearch(TwoGroupSearch):
    def _locate(self, rule: Rule, newdata: object) -> tuple[None, Rows]:
        return None, NO_COVARIATES


class SpecificSearch(TwoGroupSearch):
    def _locate(self, rule: Rule, newdata: object) -> tuple[pd.DataFrame, Rows]:
        return self.analysis.locate(newdata)
