"""Trying a frozen rule on a new cohort."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from rocnreg._analysis.analysis import AnyAnalysis, Curves
from rocnreg._api.decision_rules import (
    Cutoffs,
    read_cohort,
    read_rule,
    refuse_inclusive,
    require_covariates,
)
from rocnreg._data import arguments
from rocnreg._data.call_text import text_of_call
from rocnreg._data.controls import Data, SurveyLike
from rocnreg._data.cutoff_arguments import read_prevalence
from rocnreg._data.dataset import Dataset
from rocnreg._data.outline import Outline
from rocnreg._data.requirements import require_one_sided, require_replicable
from rocnreg._data.surv import Surv
from rocnreg._data.table import Table
from rocnreg._diagnostics.censoring import warn_of_censoring
from rocnreg._errors import InputError
from rocnreg._inference.decision_rules import (
    CovariateRule,
    DecisionRule,
    beyond_zero,
    freeze_targets,
)
from rocnreg._inference.validation import count_tests, judge_scores, promise_p_value
from rocnreg._interface.public import public
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._pipeline.spec import FitSpec
from rocnreg._results.base import Fit, curves_of, spec_of
from rocnreg._results.combination import Combination
from rocnreg._results.cutoff_tables import AtCutoffs, rule_of
from rocnreg._results.cutoffs import Thresholds
from rocnreg._results.operating_points import OperatingPoints
from rocnreg._results.sections import outcome_lines, rows_used
from rocnreg._results.text import cutoff
from rocnreg._results.validation import Validation

_USUAL_FPFS = (0.05, 0.1, 0.2)
_OF_OUTCOME, _OF_SAMPLING = ("group", "tag_h", "tag_d"), ("cluster", "weights", "frequencies")


@public()
def validate(
    rule: Thresholds | OperatingPoints | Fit | Combination,
    data: Data,
    thresholds: Cutoffs | None = None,
    *,
    FPF: ArrayLike | None = None,
    inclusive: bool | None = None,
    prevalence: float | str | None = None,
    group: str | Surv | None = None,
    tag_h: object = None,
    tag_d: object = None,
    cluster: str | Literal[False] | None = None,
    weights: str | Literal[False] | None = None,
    survey: SurveyLike | Literal[False] = None,
    frequencies: str | Literal[False] | None = None,
    ci_level: float = 0.95,
    ci_method: str = "wilson",
    progress: bool | None = None,
) -> Validation:
    """Apply a rule to a new cohort, and fit nothing again.

    The rule keeps the transform, knots and levels of the data that made it, also if it was saved
    without them. Subjects are counted against its cut-offs, with no random numbers.

    Parameters
    ----------
    rule : Thresholds, OperatingPoints, Fit or Combination
        Cut-offs, which may follow the covariates. Or a fit of two groups or a panel, whose cut-offs
        are those of `FPF` or `thresholds`.
    data : data frame or dict of columns
        The new cohort, with the columns that the rule's call named.
    thresholds : float, array_like or Thresholds, optional
        For a fit or a panel: cut-offs of the marker or the score.
    FPF : float or array_like, optional
        Or the target false positive fractions of their cut-offs. The default is 0.05, 0.1 and 0.2.
    prevalence : float or "sample", optional
        For the predictive values. The default is the cohort's.
    group, tag_h, tag_d : optional
        The cohort's outcome, if it is not named and coded as in the rule's data.
    cluster, weights, survey, frequencies : optional
        How the cohort was sampled. Each default is that of the rule's call, and False is none.
    ci_method : {"wilson", "exact"}
        For the proportions: Wilson's interval, or Clopper and Pearson's.

    Returns
    -------
    Validation

    Examples
    --------
    >>> import rocnreg
    >>> data = rocnreg.datasets.load_simulated()
    >>> fit = rocnreg.AROC_sp("y ~ sex + ns(age, 4)", "status", 0, data[:210], B=0)
    >>> found = rocnreg.validate(rocnreg.compute_threshold_AROC(fit, FPF=0.1), data[210:])
    >>> found.fp.tolist(), found.FPF.round(2).to_numpy().tolist()
    ([16], [[0.1, 0.11, 0.07, 0.18, 0.65]])
    """
    given = locals()
    call, level = text_of_call(validate, given), arguments.fraction(ci_level, "ci_level")
    method = arguments.choice(ci_method, "ci_method", ("wilson", "exact"))
    inclusive = arguments.optional(arguments.flag, inclusive, "inclusive")
    with Scheduler(progress=progress):
        cohort, frozen, curves = _apply_model(rule, given)
        if frozen is None:
            assert curves is not None
            frozen = _choose_cutoffs(curves, cohort, thresholds, FPF, inclusive, rule)
        tests = frozen.apply(cohort)
        scores = judge_scores(cohort, curves.analysis if curves else None, level)
    share = read_prevalence("sample" if prevalence is None else prevalence, cohort, counts=True)
    assert share is not None
    question = beyond_zero(level, share, is_cohort=not arguments.is_number(prevalence))
    intervals, counts = count_tests(tests, question, method)
    whose = "the cohort's" if question.is_cohort else "a"
    notes = [f" * Predictive values at {whose} prevalence of {share:.4g}"]
    notes += [" * The counts are of rows, and the rates are weighted"] * cohort.is_weighted
    notes += [" * Approximate: the rule was saved without its data"] * frozen.is_approximate
    return Validation(
        call=call,
        ci_level=level,
        prevalence=share,
        _intervals=intervals,
        _counts=counts,
        _area=scores.area,
        _placements=scores.placements,
        _curve=scores.curve,
        _points=frozen.points,
        _cases=tuple(frozen.describe(partial(cutoff, np.sort(cohort.values)))),
        _promises=np.array([(one.promised, promise_p_value(one, question)) for one in tests]).T,
        _label=cohort.label,
        _notes=(*notes, *outcome_lines(cohort), rows_used(cohort)),
    )


def _apply_model(
    rule: object, given: Mapping[str, object]
) -> tuple[Dataset, DecisionRule | None, Curves[AnyAnalysis] | None]:
    """Return the cohort with the rule's marker; any cut-offs that it has; and any model."""
    if isinstance(rule, AtCutoffs):
        frozen = rule_of(rule)
        if unused := [
            name for name in ("thresholds", "FPF", "inclusive") if given[name] is not None
        ]:
            raise InputError(f"The rule has its cut-offs already. Leave out {unused[0]}.")
        assert rule._spec is not None
        cohort = _read_cohort(rule._spec, given, frozen.like)
        return cohort, frozen, frozen.curves if isinstance(frozen, CovariateRule) else None
    if isinstance(rule, Combination):
        cohort = _read_cohort(rule._spec, given, rule._panel.like)
        scores = rule._panel.score(cohort.columns, len(cohort.values))
        marker = rule._curves.analysis.dataset.marker
        return replace(cohort, values=scores, marker=marker), None, rule._curves
    if not isinstance(rule, Fit):
        raise TypeError(
            "rule must be the result of a threshold function or of operating_points, a fit, or "
            f"a panel from combine, not {arguments.shown(rule)}. For a cut-off of your own, write "
            "validate(fit, data, thresholds=...)."
        )
    curves = curves_of(rule)
    if curves.analysis.dataset.order:
        raise InputError("validate is for two groups. For a surface, use fit.refit(data).")
    like = Outline.of(curves.analysis.dataset)
    return _read_cohort(spec_of(rule), given, like), None, curves


def _read_cohort(of_rule: FitSpec, given: Mapping[str, object], like: Dataset) -> Dataset:
    """It is checked before a panel scores it, so that any advice names the user's columns."""
    remedy = "Use fit.refit(data), and on that operating_points(fit, (lower, upper))."
    require_one_sided(like, "validate", remedy)
    spec = _cohort_spec(of_rule, given)
    cohort = read_cohort(spec, given["data"], like)
    require_replicable(cohort)
    warn_of_censoring(cohort, tests_model="censoring" not in spec.left_open)
    return cohort


def _cohort_spec(spec: FitSpec, given: Mapping[str, object]) -> FitSpec:
    """Take from the rule's call whatever this one leaves unsaid."""
    names, table = (*_OF_OUTCOME, *_OF_SAMPLING, "survey"), Table(given["data"])
    options = {name: getattr(spec, name) if given[name] is None else given[name] for name in names}
    if isinstance(options["group"], Surv):  # The rule's own tag_d has no meaning there.
        options["tag_d"] = given["tag_d"]
    for name in (*_OF_SAMPLING, "survey"):
        options[name] = None if options[name] is False else options[name]
        if name in _OF_SAMPLING and given[name] is None and options[name] is not None:
            try:
                table.name(options[name], name)
            except InputError as error:
                raise InputError(f"{error} If the cohort has none, pass {name}=False.") from None
    return FitSpec.from_call("pooled", "empirical", options)


def _choose_cutoffs(
    curves: Curves[AnyAnalysis],
    cohort: Dataset,
    thresholds: object,
    fpfs: object,
    inclusive: bool | None,
    rule: object,
) -> DecisionRule:
    if thresholds is None:
        refuse_inclusive(inclusive, "A target FPF")
        return freeze_targets(curves, _USUAL_FPFS if fpfs is None else fpfs, cohort)
    if fpfs is not None:
        raise InputError("Give thresholds or FPF, not both.")
    like = curves.analysis.dataset if isinstance(thresholds, AtCutoffs) else cohort
    if isinstance(rule, Combination) and isinstance(thresholds, AtCutoffs):
        # The user gave the cross-validated scores a column's name of their own.
        like = replace(like, marker=rule_of(thresholds).like.marker)
    chosen = read_rule(thresholds, like, inclusive)
    require_covariates(chosen, cohort)
    return chosen
