"""A frozen rule in a new cohort: its area, its counts, and whether it keeps its promised FPF."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rocnreg._analysis.analysis import AnyAnalysis
from rocnreg._analysis.linearisation import (
    area_interval,
    case_flags,
    degrees_of,
    design_covariance,
    row_weights,
)
from rocnreg._arrays import Floats, Ints
from rocnreg._data.dataset import Dataset
from rocnreg._inference.decision_rules import Applied, distinct_rows
from rocnreg._inference.operating_points import Question, by_counting, count_rows, tabulate
from rocnreg._inference.placement_values import placement_bounds
from rocnreg._inference.two_by_two import CONTROLS, FP
from rocnreg._intervals import score, wald
from rocnreg._intervals.interval import Interval, Intervals
from rocnreg._metrics.concordance import Ranking
from rocnreg._metrics.placements import Subjects


@dataclass(frozen=True, eq=False)
class FrozenScores:
    area: Interval
    curve: Floats  # its corners, as (FPF/TPF, corner)
    placements: Interval | None  # each group's mean placement value, as its points


def judge_scores(cohort: Dataset, analysis: AnyAnalysis | None, level: float) -> FrozenScores:
    """Judge the marker; or given an analysis with covariates, its placement values there.

    The area is between the cohort's own groups. One less the mean placement value of the diseased
    would credit the marker with any drift of the assay.
    """
    is_case, weights, placements = case_flags(cohort), row_weights(cohort), None
    low = high = cohort.orientation.signed(cohort.values)
    if analysis and analysis.designs:
        rows, places = distinct_rows(analysis, analysis.designs[:1], cohort)
        y = analysis.dataset.orientation.to_model_scale(cohort.values)
        least, most = placement_bounds(analysis, Subjects(rows.designs[0][places], y))
        low, high = -most, -least
        placements = _group_means(cohort, (least + most) / 2, level)
    ranking = Ranking(low, high)
    estimate, influences = ranking.concordance(is_case, weights)
    se = design_covariance(cohort, influences[:, None]).item() ** 0.5
    area = area_interval(cohort.with_score(low, cohort.marker), estimate, se, level)
    return FrozenScores(area, ranking.polygon(is_case, weights).thinned(), placements)


def _group_means(cohort: Dataset, values: Floats, level: float) -> Interval:
    is_case = case_flags(cohort)
    shares = np.c_[~is_case, is_case] * row_weights(cohort)[:, None]
    means = values @ (shares := shares / shares.sum(axis=0))
    se = design_covariance(cohort, shares * (values[:, None] - means)).diagonal() ** 0.5
    degrees = degrees_of(cohort) or min(cohort.totals) - 1
    limits = wald.on_logit_scale(means, se, level, degrees)
    return Interval(np.vstack([means, limits])[:, None], se[None], np.array("logit", object))


def count_tests(
    tests: Sequence[Applied], question: Question, method: str = "wilson"
) -> tuple[Intervals, dict[str, Ints]]:
    """Return the rates and the four counts, with a point for each of a rule's cut-offs."""
    rates = [by_counting(test.dataset, question, method) for test in tests]
    counts = [count_rows(test.dataset, question) for test in tests]
    return (
        {name: Interval.joined([one[name] for one in rates]) for name in rates[0]},
        {name: np.concatenate([one[name] for one in counts]) for name in counts[0]},
    )


def promise_p_value(test: Applied, question: Question) -> float:
    """Test the cohort's FPF against the promised one, by the binomial's smaller tail doubled."""
    found = tabulate(test.dataset, question).proportion(FP, CONTROLS)
    return float(score.binomial_p_value(found.share, found.size, test.promised).item())
