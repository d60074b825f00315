"""The search where both groups have a model: on a pooled curve, or on each specific one."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from rocnreg._analysis.analysis import in_chunks
from rocnreg._analysis.chains import Chains
from rocnreg._cutoffs import attained
from rocnreg._cutoffs.search import CLEAR_GAIN, POINTS_IN_R, Found, Search, Shortfall, index_of
from rocnreg._draws.blocks import MOST_IN_BLOCK
from rocnreg._measures import held_out, optimum, thresholds
from rocnreg._measures.fitted import NO_COVARIATES, Measure, Modelled, Rows, Values
from rocnreg._measures.held_out import Judge
from rocnreg._measures.maximum import WORK
from rocnreg._measures.objectives import Objective
from rocnreg._measures.optimum import Score
from rocnreg._measures.thresholds import Optimum, Rule, Target, padded_grid
from rocnreg._models.distributions import Sample, points
from rocnreg._models.kinds import Continuous, Model, has_steps
from rocnreg._models.mixture import as_mixture
from rocnreg._numerics.arrays import Floats, Ints, as_floats

_SMOOTH_WORK = 2**12  # values that a few draws of two mixtures hold for a row


class _TwoGroupSearch(Search[Modelled[Model]]):
    searched = "thresholds"
    if_astray = "Round it to a value that the marker takes, and try that with operating_points."

    def as_in_r(self, score: Score) -> Optimum:
        if isinstance(self.analysis.typical.healthy, Sample):
            return Optimum(score, None, as_in_r=True)
        study = self.analysis.study
        markers = study.orientation.inward(study.markers())
        return Optimum(score, padded_grid(markers, max(POINTS_IN_R, *study.sizes)), as_in_r=True)

    def tied_optima(self, rule: Optimum, row: Rows) -> Floats:
        tied = thresholds.tied_optima(rule, self.analysis.typical, row)
        return self.analysis.study.orientation.outward(tied)

    def shortfall(self, rule: Optimum, grid: Floats, found: Found) -> Shortfall | None:
        fitted, exact = self.analysis.typical, replace(rule, grid=None, as_in_r=False)
        reached, shown = index_of(rule, found.attained), found.values["YI"][0, :, 0]

        def mean_index(rule: Optimum, work: int) -> Floats:
            index = in_chunks(self._measure(rule), fitted, found.rows, work)["YI"]
            return as_floats(index.mean(axis=0)[:, 0])

        if has_steps(fitted.healthy):
            sizes = self.analysis.study.sizes
            steps = sum(1 / size for size in sizes)  # any grid can step over a subject or two
            return Shortfall(reached, mean_index(exact, sum(sizes)), CLEAR_GAIN + steps)
        lost = in_chunks(partial(_most_lost, grid), fitted, found.rows, _SMOOTH_WORK)
        if ((lost["within"] < CLEAR_GAIN) & (lost["beyond"] < shown[:, None] + CLEAR_GAIN)).all():
            return None
        best = mean_index(exact, _SMOOTH_WORK)
        if self.analysis.bayesian:  # the same few draws, so that only the grid differs
            return Shortfall(shown, best + (shown - mean_index(rule, _SMOOTH_WORK)))
        return Shortfall(reached, best)

    def deciding(self, rule: Target) -> Sample | None:
        errors = self.analysis.typical.models[rule.group].errors
        return errors if isinstance(errors, Sample) else None

    def missed(self, rule: Target, found: Found, point: int, rows: Ints, edge: Floats) -> str:
        analysis, row = self.analysis, found.rows[rows[:1].tolist()]
        groups = analysis.typical.at(row)
        own = groups[rule.group]
        cut = own.restored(edge)
        if rule.rate == "TPF":
            steps = thresholds.steps_of(groups)
            below = own.cdf(steps) <= own.cdf_before(cut)
            cut = np.max(steps, axis=-1, keepdims=True, initial=-np.inf, where=below)
        meeting = attained.on_data(analysis, row, cut)
        cut = analysis.study.orientation.inward(meeting)
        rates = {name: rate.item() for name, rate in thresholds.rates_at(cut, *groups).items()}
        cause = ", as a value right on it is negative" * (rule.rate == "TPF")
        given = found.values["thresholds"][0, rows[0], point]
        return (
            f"The threshold {self.named(given)} misses the target {rule.rate} of "
            f"{rule.values[point]:g}{self.where(found, rows)}: it gives "
            f"{found.attained[rule.rate][rows[0], point]:.3f}{cause}. The threshold "
            f"{self.named(meeting.item())} meets it, with TPF {rates['TPF']:.3f} and FPF "
            f"{rates['FPF']:.3f}."
        )

    def judge(self, rule: Rule, rows: Rows) -> Judge[Modelled[Model]]:
        work = MOST_IN_BLOCK * self._work(rule)
        choose = partial(in_chunks, self._measure(rule), rows=rows, work=work)
        return partial(held_out.of_two_groups, choose, rows, self._subjects())

    def _measure(self, rule: Rule) -> Measure[Modelled[Model]]:
        return partial(thresholds.of_two_groups, rule)

    def _work(self, rule: Rule) -> int:
        smooth = not has_steps(self.analysis.typical.healthy)
        if isinstance(rule, Objective) and (smooth or rule.grid is not None):
            return WORK if rule.grid is None else len(rule.grid)
        if isinstance(rule, Target) or isinstance(self.analysis, Chains):
            return 1  # mixtures search without holding their candidates
        return sum(self.analysis.study.sizes) if rule.grid is None else len(rule.grid)


class PooledSearch(_TwoGroupSearch):
    def _locate(self, rule: Rule, newdata: object) -> tuple[None, Rows]:
        return None, NO_COVARIATES


class SpecificSearch(_TwoGroupSearch):
    plain_index = optimum.ABSOLUTE

    def _locate(self, rule: Rule, newdata: object) -> tuple[pd.DataFrame, Rows]:
        return self.analysis.locate(newdata)


def _most_lost(grid: Floats, fitted: Modelled[Model], rows: Rows) -> Values:
    """Bounds on Youden's index: its rise between the grid's points, and its size beyond them."""
    healthy, diseased = (as_mixture(d) for d in fitted.at(rows) if isinstance(d, Continuous))
    ends = np.array([one.cdf(points(grid[[0, -1]])) for one in (healthy, diseased)])
    beyond = np.maximum(ends[..., 0], 1 - ends[..., 1]).max(axis=0)
    within = np.broadcast_to(optimum.most_lost(healthy, diseased, grid), beyond.shape)
    return {"within": within.mean(0)[None, :, None], "beyond": beyond.mean(0)[None, :, None]}
