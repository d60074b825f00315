"""Several markers as one score."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from rocnreg._analysis.analysis import AnyAnalysis, Curves
from rocnreg._data import arguments
from rocnreg._data.call_text import text_of_call
from rocnreg._data.controls import Data, SurveyLike, Workers
from rocnreg._data.surv import Surv
from rocnreg._diagnostics.censoring import warn_of_censoring
from rocnreg._inference.cross_validation import Splits, area_intervals, cross_validate
from rocnreg._inference.panel import (
    FrozenPanel,
    Learner,
    PanelDesign,
    added_value_test,
    coefficient_table,
    require_classifier,
)
from rocnreg._interface.public import public
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._pipeline.panel import curves_of_score, read_markers
from rocnreg._pipeline.roles import distinct
from rocnreg._pipeline.spec import FitSpec
from rocnreg._random.randomness import Seed, running
from rocnreg._results.combination import Combination
from rocnreg._results.sections import outcome_lines, rows_used

_OF_SPEC = ("group", "tag_h", "tag_d", "cluster", "weights", "survey", "frequencies", "ci_level")
_COLUMNS = ["est", "ql", "qh", "se", "p_value"]


@public()
def combine(
    formula: str,
    group: str | Surv,
    tag_h: object,
    data: Data,
    base: str | None = None,
    adjust: str | None = None,
    model: object = None,
    *,
    tag_d: object = None,
    cluster: str | None = None,
    weights: str | None = None,
    survey: SurveyLike = None,
    frequencies: str | None = None,
    folds: int | None = None,
    repeats: int | None = None,
    ci_level: float = 0.95,
    rng: Seed = None,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Workers = None,
    progress: bool | None = None,
) -> Combination:
    """Combine markers into one score, with an area that its own fitting does not flatter.

    The score is that of a logistic regression, which is the best combination if the model holds
    (McIntosh and Pepe 2002). Its area is the mean over folds that each fit left out. Markers that
    were first picked on the same data still flatter it: pick them inside `model`, or elsewhere.

    Parameters
    ----------
    formula : str
        The markers in R's syntax, such as ``"a + log(b)"``. Each may rise or fall with disease.
    base : str, optional
        The established markers, to which those of `formula` are added, whether it repeats them or
        not. Both panels are judged on the same rows and folds.
    adjust : str, optional
        Covariates, which enter the model but not the score. The area is then the covariate-adjusted
        one (Janes, Longton and Pepe 2009), under the ordinal model of the healthy's scores.
    model : object, optional
        In place of the logistic regression, anything with scikit-learn's `fit` and
        `predict_proba`. Copies of it are fitted to the design matrix, without its intercept.
    cluster
        They stay in one fold.
    survey : result of `surveycontrol`, or dict, optional
        The strata and units in which the rows were sampled, a subpopulation, or replicate weights.
        A unit that it names stays in one fold.
    folds : int, optional
        Into how many parts to split the subjects. The default is 10, or as many as leave two of
        each group in each.
    repeats : int, optional
        How often to split them. The default is 10, and fewer from 200 subjects a group on.

    Returns
    -------
    Combination

    Examples
    --------
    >>> import rocnreg
    >>> data = rocnreg.datasets.load_simulated()
    >>> panel = rocnreg.combine("y + y.alt", "status", 0, data, base="y", adjust="age", rng=1)
    >>> panel.AUC.round(2).tolist(), round(panel.p_value, 2)  # y.alt adds nothing
    ([0.84, 0.79, 0.88], 0.87)
    """
    given = locals()
    call, scheduler = text_of_call(combine, given), Scheduler(parallel, ncpus, cl, progress)
    folds = None if folds is None else arguments.count(folds, "folds", 2)
    repeats = None if repeats is None else arguments.count(repeats, "repeats", 1)
    spec = FitSpec.from_call("pooled", "panel", {name: given[name] for name in (*_OF_SPEC, "rng")})
    texts = {name: given[name] for name in ("adjust", "base") if given[name] is not None}
    dataset, sides = read_markers(spec, data, texts | {"formula": formula})
    if model is not None:
        require_classifier(model, dataset)
    warn_of_censoring(dataset, tests_model="censoring" not in spec.left_open)
    design, level = PanelDesign.of(dataset, sides), spec.ci_level
    with running(scheduler, spec.rng) as random:
        splits = Splits.draw(dataset, folds, repeats, random.numpy().stream())
        widths = [len(design.names), *[design.in_base] * (base is not None)]
        learners = [Learner(dataset, design, width, model) for width in widths]
        scorers = [learner.fit() for learner in learners]
        fitted: list[Curves[AnyAnalysis]] = [
            curves_of_score(dataset, score(learner.markers), sides.get("adjust"), level)
            for score, learner in zip(scorers, learners, strict=True)
        ]
        covariates = design.matrix[:, : design.held] if design.held > 1 else None
        found = cross_validate(dataset, learners, splits, covariates)
    coefficients, p_value, test = None, None, ""
    if model is None:
        table = coefficient_table(learners[0].regression, dataset, level)
        coefficients = pd.DataFrame(table, list(design.names), _COLUMNS)
    if base is not None:
        (statistic, df, p_value), kind = added_value_test(learners[0], learners[1], dataset)
        test = f"{kind} test: {statistic:.4g} on {df} df"
        test = test if model is None else f"in a logistic regression, {test}"
    markers = [side for name, side in sides.items() if name != "adjust"]
    columns = distinct(*(side.covariates for side in markers))
    return Combination(
        call=call,
        ci_level=level,
        folds=splits.count,
        repeats=len(splits.folds),
        coefficients=coefficients,
        p_value=p_value,
        _intervals=area_intervals(found, fitted, np.subtract(widths, design.held)),
        _curves=fitted[0],
        _panel=FrozenPanel.of(dataset, columns, design, scorers[0]),
        _spec=replace(spec, rng=None),
        _cv_scores=found.scores[0],
        _heights=found.curves,
        _label=" + ".join(columns),
        _test=test,
        _rows_used="\n".join([*outcome_lines(dataset), rows_used(dataset)]),
    )
