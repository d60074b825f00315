"""Checks of a ROC regression's model of the curve: its shape, and its straight effects."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.special import chdtrc

from rocnreg._core.direct import RocRegression
from rocnreg._diagnostics.curve_moves import CurveMoves
from rocnreg._diagnostics.examination import Examination
from rocnreg._diagnostics.findings import Check, Finding
from rocnreg._diagnostics.scores import independent_units
from rocnreg._diagnostics.statistics import score_statistic
from rocnreg._formula.columns import values_of
from rocnreg._models.curve_regression import CurveRegression
from rocnreg._numerics.arrays import Floats, Ints
from rocnreg._numerics.bends import Bends

_CLEAR = 1.0  # standard errors by which the mean curve's area must stray


def of_curve_model(exam: Examination) -> Iterator[Finding]:
    analysis = exam.analysis
    if not isinstance(analysis, RocRegression) or not isinstance(moves := exam.moves, CurveMoves):
        return
    study, curve = analysis.study, analysis.estimate.curve
    numeric = [] if curve.separated[0] else [n for n in study.of_curve if not study.is_factor(n)]
    effects = (_of_effect(exam, analysis, moves, name, len(numeric)) for name in numeric)
    yield from sorted((one for one in effects if one), key=lambda one: one.p_value)[:1]
    move, size = moves.to_adjusted()
    yield Finding(
        check=Check.LINK,
        group=study.diseased,
        statistic="gap / standard error",
        value=size,
        detected=size > _CLEAR,
        problem="On average, the fitted curves stray from the diseased subjects' placement values",
        move=move,
        allowing="Doing without the link's shape",
    )


def _of_effect(
    exam: Examination, analysis: RocRegression, moves: CurveMoves, name: str, tests: int
) -> Finding | None:
    """A score test of a spline added to the level."""
    group, curve = analysis.study.diseased, analysis.estimate.curve
    x, plain = values_of(group.covariates[name]), curve.regression
    if len((bends := Bends.of(np.sort(x))).knots) < 3:
        return None

    def widened(design: Floats, columns: Floats) -> Floats:
        return np.hstack([design[:, : plain.split], columns, design[:, plain.split :]])

    added = bends.at(x).T
    split = plain.split + added.shape[1]
    bent = CurveRegression(
        widened(plain.design, added), split, plain.points, plain.link, plain.weights
    )
    if not len(new := np.arange(plain.frames[0].rank, bent.frames[0].rank)):
        return None
    start = widened(curve.coefficients, np.zeros((1, added.shape[1])))[0]
    statistic = _score_test(*bent.scores(start, moves.placements), new, independent_units(group))
    p = float(chdtrc(len(new), statistic))
    there = widened(moves.asked.designs[0], bends.at(values_of(moves.asked.covariates[name])).T)
    return Finding(
        check=Check.EFFECT,
        group=group,
        covariate=name,
        statistic="chi-squared",
        value=statistic,
        p_value=p,
        detected=p < exam.alpha / tests,
        problem=f"The effect of {name} on the curve bends, more than formula_roc lets it",
        pending=partial(moves.under_regression, bent, there),
    )


def _score_test(gradients: Floats, information: Floats, new: Ints, subjects: Ints | None) -> float:
    """With the subjects' own scatter for a variance, as their indicators are not independent."""
    old = np.delete(np.arange(len(information)), new)
    known = np.linalg.lstsq(information[np.ix_(old, old)], information[np.ix_(old, new)])[0]
    return score_statistic(gradients[:, new] - gradients[:, old] @ known, subjects)
