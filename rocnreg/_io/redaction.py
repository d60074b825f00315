"""What a result leaves behind when it is saved: private labels, and with `data=False` its rows."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd

from rocnreg._analysis import rowless
from rocnreg._analysis.analysis import WHOLE_CURVE, AnyAnalysis, Curves, Digest
from rocnreg._analysis.chains import McmcAnalysis
from rocnreg._analysis.sample_sizes import tie_measures
from rocnreg._arrays import Floats
from rocnreg._data import privacy
from rocnreg._data.newdata import exposure_of
from rocnreg._data.outline import Outline
from rocnreg._diagnostics.base import Check, CheckResult
from rocnreg._errors import InputError
from rocnreg._inference.decision_rules import CovariateRule, DecisionRule
from rocnreg._inference.panel import Scorer
from rocnreg._inference.thresholds.rowless import find_optima, tabulate_targets
from rocnreg._inference.thresholds.search import Search
from rocnreg._intervals.interval import Interval
from rocnreg._metrics.cutoff_criteria import Objective
from rocnreg._metrics.roc_glm import FittedGlm
from rocnreg._models.rowless import GlmCoefficients
from rocnreg._numerics.microaggregation import shared_values
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._pickles import with_fields
from rocnreg._results.base import Fit
from rocnreg._results.bayesian import Cpo, MixtureFit
from rocnreg._results.checks import Checks, PredictiveChecks
from rocnreg._results.combination import Combination
from rocnreg._results.comparison import Comparison
from rocnreg._results.covariate_test import CovariateTest
from rocnreg._results.cutoff_tables import AtCutoffs, Caption
from rocnreg._results.cutoffs import PairOfCutoffs
from rocnreg._results.grey_zone import GreyZone
from rocnreg._results.imputation import PooledImputations
from rocnreg._results.operating_points import OperatingPoints
from rocnreg._results.over_time import OverTime
from rocnreg._results.precision_recall import PrecisionRecall
from rocnreg._results.record import refused
from rocnreg._results.subgroups import ByLevel, Subgroups
from rocnreg._results.text import Summary
from rocnreg._results.validation import Validation

_MOST_OWN_MARKERS = 10  # among a result's cut-offs


def redact(result: Any, *, keeps_data: bool) -> Any:
    """Return the result as it may be written. A dataset's own labels go as that is written."""
    if isinstance(result, GreyZone):
        ends = {n: redact(result[n], keeps_data=keeps_data) for n in ("rule_out", "rule_in")}
        return replace(result, **ends, _rates=result._rates if keeps_data else None)
    exposure = _exposure(result)
    if exposure == "rows" and not keeps_data:
        raise InputError(
            "With data=False no subject's row may be kept, but this result's newdata are rows of "
            "the subjects. Give a grid of values as newdata, or to fit.predict, and save that."
        )
    if exposure and privacy.may_be_names(result.newdata.index):
        result = with_fields(result, result._pickled())
    context = result._context if isinstance(result, Checks) else None
    if context and privacy.may_be_names(context.dataset.index):
        result = _without_outliers(result)
    if isinstance(result, Subgroups):
        fits = [redact(fit, keeps_data=keeps_data) for fit in result.fits.values()]
        return replace(result, fits=ByLevel(list(result.fits), fits))
    if isinstance(result, Combination):
        result = replace(
            result, _panel=replace(result._panel, scorer=Scorer(result._panel.scorer.coefficients))
        )
    if isinstance(result, AtCutoffs):
        result = replace(result, _rule=_savable(result._rule, keeps_data))
    return result if keeps_data else _without_rows(result)


def _without_rows(result: Any) -> Any:
    if isinstance(result, Fit):
        return _fit_without_rows(result)
    if isinstance(result, AtCutoffs):
        return _cutoffs_without_rows(result)
    if isinstance(result, Checks):
        return replace(_without_outliers(result), _context=None)
    if isinstance(result, PredictiveChecks):
        return replace(result, _markers=(), _replicates=())
    if isinstance(result, Combination):
        with Scheduler():
            return replace(result, _curves=_curves_without_rows(result._curves), _cv_scores=None)
    if isinstance(
        result,
        Comparison | CovariateTest | OverTime | PooledImputations | PrecisionRecall | Validation,
    ):
        return result
    raise InputError(
        f"data=False is for whole results, and this is a part of one ({type(result).__name__}), "
        "which may be made of rows. Save the result that it came from."
    )


def _exposure(result: object) -> privacy.Exposure:
    if isinstance(result, Fit):
        return exposure_of(vars(result).get("newdata"), result._dataset)
    if isinstance(result, AtCutoffs):
        return result._caption.exposure
    has_newdata = isinstance(
        result, Comparison | OverTime | PooledImputations | PrecisionRecall | Subgroups
    )
    return cast(privacy.Exposure, vars(result)["_exposure"]) if has_newdata else ""


def _without_outliers(checks: Checks) -> Checks:
    """That check alone names subjects, by their markers and their labels."""

    def discreet(one: CheckResult) -> CheckResult:
        if one.check is not Check.OUTLIERS or one.group is None:
            return one
        return replace(
            one, problem=f"Outliers widen {one.group.whose} spread {one.value:.3g} times"
        )

    return replace(checks, _check_results=tuple(map(discreet, checks._check_results)))


def _cutoffs_without_rows(result: AtCutoffs) -> AtCutoffs:
    caption, changes = result._caption, dict[str, Any]()
    if isinstance(result, OperatingPoints):
        cuts = result.thresholds
    else:
        names = result._cuts if isinstance(result, PairOfCutoffs) else ("thresholds",)
        cuts = np.concatenate([result._intervals[name].est.ravel() for name in names])
    if isinstance(result, PairOfCutoffs):
        changes["_classes"] = replace(result._classes, sizes=(), weights=())
    _require_few_markers(cuts, caption, result.newdata)
    written = {repr(cut): caption.write(cut) for cut in np.unique(cuts).tolist()}
    return replace(
        result,
        _caption=replace(caption, observed=np.empty(0), subjects=None, written=written),
        **changes,
    )


def _savable(rule: DecisionRule | None, keeps_data: bool) -> DecisionRule | None:
    """Return None for a rule that needs the user's code, or whose model would tell too much."""
    if not isinstance(rule, CovariateRule):
        return rule
    analysis = rule.curves.analysis
    has_code = isinstance(rule.criterion, Objective) and rule.criterion.function is not None
    if not analysis.digest and (has_code or not keeps_data):
        with Scheduler():
            rule = rule.with_positions()
    if has_code and rule.criterion is not None:
        return None
    if keeps_data:
        return rule
    with suppress(InputError), Scheduler():
        return replace(rule, curves=_curves_without_rows(rule.curves))
    return None


def _require_few_markers(cuts: Floats, caption: Caption, newdata: pd.DataFrame | None) -> None:
    """A sample's cut-offs are its values, or a hair below. Many of them would list the sample."""
    own = np.setdiff1d(caption.observed, shared_values(caption.observed, caption.subjects))
    if newdata is not None or not len(own):
        return
    beside = own[(own.searchsorted(cuts) - np.arange(2)[:, None]).clip(0, len(own) - 1)]
    listed = len(np.unique(beside[np.isclose(beside, cuts, 1e-6, 0)]))
    if listed > min(_MOST_OWN_MARKERS, len(own) // 2 + 1):
        raise InputError(
            f"With data=False no subject's row may be kept, but these cut-offs list {listed} "
            "subjects' own markers. Ask for fewer cut-offs, and save those."
        )


def _fit_without_rows(fit: Fit) -> Fit:
    if fit._curves.analysis.digest:
        return fit
    with Scheduler():
        curves = _curves_without_rows(fit._curves)
    changes: dict[str, Any] = {"_curves": curves, "_text": (Summary(fit._blocks()), fit.summary())}
    if exposure_of(fit._call_newdata, fit._dataset) == "rows":  # `predict` has replaced them
        changes["_call_newdata"] = None
    if isinstance(fit, MixtureFit):
        sums = [Cpo(lpml=one.lpml, cpo=refused("cpo")) for one in fit._criteria.lpml]
        changes["_criteria"] = replace(fit._criteria, lpml=sums)
    return replace(fit, **changes)


def _curves_without_rows(curves: Curves[Any]) -> Curves[AnyAnalysis]:
    if curves.analysis.digest:
        return curves
    analysis, intervals = curves.analysis, dict(curves.intervals)
    dataset, fitted = analysis.dataset, analysis.point_fit
    is_mcmc = isinstance(analysis, McmcAnalysis)
    models, designs = rowless.remove_rows(analysis)
    if analysis.has_gaps and intervals and not dataset.order:
        intervals[WHOLE_CURVE] = Interval(
            analysis.heights(analysis.even_fpfs, curves.level, curves.rows)
        )
    search, curve = Search.for_analysis(analysis), None
    if isinstance(fitted, FittedGlm):
        regression = fitted.curve.regression
        curve = GlmCoefficients(fitted.curve.coefficients, regression.split, regression.link)
    has_steps = fitted.healthy.has_steps
    shared = shared_values(dataset.values, dataset.subject_codes) if has_steps else np.empty(0)
    is_searched = not dataset.orientation.is_two_sided  # A pair of cut-offs needs the rows.
    digest = Digest(
        # The Bayesian bootstrap's estimate is a mean of draws, which go with the rows.
        is_exact=rowless.is_exact(models) and (is_mcmc or not analysis.bayesian),
        has_ties=search.has_ties,
        shared_markers=shared,
        tie_measures=tie_measures(dataset),
        targets=tabulate_targets(search, replace(curves, intervals=intervals))
        if is_searched
        else None,
        optima=find_optima(search) if is_searched else {},
    )
    bare = rowless.rowless_analysis(
        models,
        curve,
        dataset=Outline.of(dataset),
        designs=designs,
        digest=digest,
        **rowless.unchanged_parts(analysis),
    )
    return replace(curves, analysis=bare, intervals=intervals)
