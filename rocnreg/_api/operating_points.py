"""Judging the user's own cut-offs."""

from __future__ import annotations

from dataclasses import replace

from numpy.typing import ArrayLike

from rocnreg._analysis.analysis import AnyAnalysis
from rocnreg._analysis.roc_glm import GlmAnalysis
from rocnreg._config import defaults
from rocnreg._data import arguments
from rocnreg._data.call_text import text_of_call
from rocnreg._data.controls import Data, Workers
from rocnreg._data.cutoff_arguments import corner_cutoffs, read_cutoffs, read_prevalence
from rocnreg._errors import InputError
from rocnreg._inference.operating_points import (
    Question,
    by_counting,
    count_rows,
    from_draws,
    pop_quantiles,
)
from rocnreg._inference.thresholds.warnings import (
    warn_of_operating_points,
)
from rocnreg._interface.public import public
from rocnreg._intervals.interval import values_of
from rocnreg._models.distributions import Sample
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._random.randomness import Seed, running
from rocnreg._results.base import Fit, analysis_under, curves_of, require_rows
from rocnreg._results.families import (
    ConditionalFit,
    PooledFit,
    family_of,
)
from rocnreg._results.operating_points import OperatingPoints, build_operating_points
from rocnreg._results.surface_fit import SurfaceFit

_REPLICATES = 1000  # for a bootstrap of a fit that has none


@public()
def operating_points(
    fit: Fit,
    thresholds: ArrayLike | None = None,
    newdata: Data = None,
    prevalence: float | str | None = None,
    *,
    inclusive: bool | None = None,
    B: int | None = None,
    ci_level: float | None = None,
    ci_method: str | None = None,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Workers = None,
    rng: Seed = None,
    progress: bool | None = None,
) -> OperatingPoints:
    """Give sensitivity, specificity, predictive values and likelihood ratios at some cut-offs.

    Parameters
    ----------
    fit : PooledFit or ConditionalFit
        The fit. An adjusted one and `cROC_glm` have no model of the diseased, so they cannot tell.
    thresholds : float or array_like, optional
        The cut-offs, on the marker's scale. For a marker of ordered categories, its levels or
        their codes. For `pooledROC_emp` and `pooledROC_BB`, the default is every corner of the
        curve, from calling everyone positive to calling no one.
    newdata : data frame or dict of columns, optional
        Covariate values, for a covariate-specific fit. The default is the fit's own.
    prevalence : float or "sample", optional
        For the predictive values. A number is taken as known, and the sample's has its sampling
        error. A pooled fit's default is the sample's, which is wrong for a case-control study. A
        covariate-specific fit has no default.
    inclusive : bool, optional
        Whether a value equal to the cut-off is positive. By default it is not, as in the
        threshold functions; the printed result says when that matters. An infinite cut-off then
        calls everyone alike, even those whose marker is infinite.
    B : int, optional
        New bootstrap replicates for a frequentist fit, which then give the intervals of counts
        too. The default is the fit's own, if any.
    ci_level : float, optional
        The level of the intervals. The default is the fit's.
    ci_method : {"wilson", "exact", "bootstrap"}, optional
        For the proportions of `pooledROC_emp` and `pooledROC_BB`: Wilson's interval, which is the
        default, or Clopper and Pearson's. Both allow for clusters and weights, and come with
        Koopman's for a likelihood ratio and Mercaldo's for a predictive value at a given
        prevalence. "bootstrap" is the percentiles of the replicates or draws, which other fits
        use by default wherever they hold.

    Returns
    -------
    OperatingPoints

    Examples
    --------
    >>> import rocnreg
    >>> fit = rocnreg.pooledROC_emp("y", "status", 0, rocnreg.datasets.load_simulated(), rng=1)
    >>> found = rocnreg.operating_points(fit, 28)
    >>> found.tp.tolist(), found.sensitivity.round(3).to_numpy().tolist()
    ([98], [[0.658, 0.578, 0.729]])
    """
    call = text_of_call(operating_points, locals())
    _require_marker_models(fit)
    scheduler, curves = Scheduler(parallel, ncpus, cl, progress), curves_of(fit)
    analysis, dataset = analysis_under(fit, defaults()), curves.analysis.dataset
    has_counts = isinstance(analysis.point_fit.healthy, Sample)
    level = arguments.fraction(fit.ci_level if ci_level is None else ci_level, "ci_level")
    replicates = arguments.optional(arguments.count, B, "B")
    inclusive = arguments.optional(arguments.flag, inclusive, "inclusive")
    method = _read_ci_method(ci_method, analysis, has_counts, replicates)
    at_corners = thresholds is None
    if not at_corners:
        cuts = read_cutoffs(thresholds, "thresholds", dataset)
    elif has_counts:
        cuts = corner_cutoffs(dataset, bool(inclusive))
    else:
        raise InputError(
            "Only the curves of pooledROC_emp and pooledROC_BB have corners to list. For this "
            "fit, pass the cut-offs as thresholds."
        )
    share, frame, rows = read_prevalence(prevalence, dataset, counts=has_counts), None, curves.rows
    if isinstance(fit, ConditionalFit):
        frame, rows = (fit.newdata, rows) if newdata is None else analysis.locate(newdata)
    elif newdata is not None:
        raise InputError("newdata is for cROC fits. A pooled fit has no covariates.")
    elif share is None:
        share = dataset.prevalence
    question = Question(
        cuts=dataset.orientation.to_model_scale(cuts),
        inclusive=bool(inclusive),
        literal=inclusive is not None and not at_corners,
        prevalence=share,
        is_cohort=share is not None and (prevalence is None or isinstance(prevalence, str)),
        level=level,
    )
    with running(scheduler, rng) as random:
        quantiles = None
        if method in ("wilson", "exact"):
            found = by_counting(dataset, question, method)
        else:
            analysis = replace(analysis, keeps_percentiles=method == "bootstrap")
            if ci_method is not None and replicates is None and analysis.draws is None:
                replicates = _REPLICATES
            analysis = analysis.with_replicates(replicates, random)
            found = from_draws(analysis, rows, question, in_r=defaults().keeps_percentiles)
            quantiles = pop_quantiles(found)
    if not at_corners:  # A curve's two ends are bound to be undefined, and certain.
        warn_of_operating_points(values_of(found), cuts, are_percentiles=method == "bootstrap")
    return build_operating_points(
        fit,
        call,
        frame,
        level,
        cuts,
        found,
        counts=count_rows(dataset, question) if has_counts else {},
        prevalence=share,
        is_default_prevalence=prevalence is None,
        inclusive=bool(inclusive),
        quantiles=quantiles,
        notes_ties=inclusive is None and not at_corners,
    )


def _read_ci_method(
    given: object, analysis: AnyAnalysis, has_counts: bool, replicates: int | None
) -> str | None:
    """Return None for percentiles wherever they hold."""
    if given is None:
        if analysis.keeps_percentiles:
            return "bootstrap"
        return "wilson" if has_counts and not replicates else None
    method = arguments.choice(given, "ci_method", ("wilson", "exact", "bootstrap"))
    if method != "bootstrap" and not has_counts:
        raise InputError(
            f'ci_method="{method}" is for the counts of pooledROC_emp and pooledROC_BB. This '
            "fit's rates come from a model: leave ci_method out."
        )
    if method != "bootstrap" and replicates:
        raise InputError(f'ci_method="{method}" needs no replicates. Leave out B, or ci_method.')
    return method


def _require_marker_models(fit: Fit) -> None:
    """Refuse a fit that lacks a model of the marker in each of two groups."""
    if family_of(fit, "fit") is SurfaceFit:
        raise InputError(
            "operating_points is for two groups. For three classes, compute_threshold_surface "
            "gives a pair of cut-offs with its true class fractions."
        )
    if not isinstance(fit, PooledFit | ConditionalFit):
        raise InputError(
            "operating_points cannot use an AROC fit: it has no model of the diseased, so no "
            "sensitivity at a fixed cut-off. Use a cROC fit, or compute_threshold_AROC."
        )
    require_rows(fit, "operating_points")
    if isinstance(curves_of(fit).analysis, GlmAnalysis):
        raise InputError(
            "operating_points cannot use a cROC_glm fit: it has no model of the diseased marker, "
            "so no sensitivity at a fixed cut-off. Use cROC_sp, or compute_threshold_cROC with "
            'criterion="FPF".'
        )
