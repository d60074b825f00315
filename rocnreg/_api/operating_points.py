"""Judging the user's own cut-offs."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from rocnreg._analysis import designs, surfaces
from rocnreg._analysis.analysis import AnyAnalysis
from rocnreg._arrays import Floats
from rocnreg._config import defaults
from rocnreg._data import arguments
from rocnreg._data.call_text import text_of_call
from rocnreg._data.controls import Data, Workers
from rocnreg._data.cutoff_arguments import corner_cutoffs, read_cutoffs, read_prevalence
from rocnreg._data.dataset import Dataset
from rocnreg._errors import InputError, warn
from rocnreg._inference.operating_points import (
    Question,
    by_counting,
    class_fractions_from_draws,
    count_class_fractions,
    count_rows,
    from_draws,
    pop_quantiles,
)
from rocnreg._inference.thresholds.warnings import (
    warn_of_operating_points,
)
from rocnreg._interface.public import public
from rocnreg._intervals.interval import Interval, values_of
from rocnreg._metrics.summaries import WHOLE
from rocnreg._models.distributions import Sample
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._random.randomness import Randomness, Seed, running
from rocnreg._results.base import Fit, analysis_under, curves_of, require_rows
from rocnreg._results.cutoffs import SurfaceThresholds, build_surface_thresholds
from rocnreg._results.families import (
    ConditionalFit,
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
) -> OperatingPoints | SurfaceThresholds:
    """Give sensitivity, specificity, predictive values and likelihood ratios at some cut-offs.

    Parameters
    ----------
    fit : Fit
        An adjusted fit and `cROC_glm` have no model of the diseased. A cut-off has its specificity
        from their model of the healthy, and its sensitivity from their curve at that specificity.
        An adjusted curve is a mean over the diseased, so its sensitivity holds at given covariates
        only if the curve does not change with them.
    thresholds : float or array_like, optional
        The cut-offs, on the marker's scale. For a marker of ordered categories, its levels or
        their codes. For `pooledROC_emp` and `pooledROC_BB`, the default is every corner of the
        curve, from calling everyone positive to calling no one. For a surface, one pair, with that
        between the first two classes first; for ``direction="both"``, one pair, (lower, upper).
    newdata : data frame or dict of columns, optional
        Covariate values, for a fit that has any. The default is the fit's own; or for an adjusted
        fit and `cROC_glm`, the grid of `cROCData`.
    prevalence : float or "sample", optional
        For the predictive values. A number is taken as known, and the sample's has its sampling
        error. A pooled fit's default is the sample's, which is wrong for a case-control study. A
        fit with covariates has no default, and a surface takes none.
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
    OperatingPoints, or for a surface SurfaceThresholds

    Examples
    --------
    >>> import rocnreg
    >>> fit = rocnreg.pooledROC_emp("y", "status", 0, rocnreg.datasets.load_simulated(), rng=1)
    >>> found = rocnreg.operating_points(fit, 28)
    >>> found.tp.tolist(), found.sensitivity.round(3).to_numpy().tolist()
    ([98], [[0.658, 0.578, 0.729]])
    """
    call = text_of_call(operating_points, locals())
    family_of(fit, "fit")
    require_rows(fit, "operating_points")
    scheduler, curves = Scheduler(parallel, ncpus, cl, progress), curves_of(fit)
    analysis, dataset = analysis_under(fit, defaults()), curves.analysis.dataset
    has_counts = isinstance(analysis.point_fit.healthy, Sample)
    level = arguments.fraction(fit.ci_level if ci_level is None else ci_level, "ci_level")
    replicates = arguments.optional(arguments.count, B, "B")
    inclusive = arguments.optional(arguments.flag, inclusive, "inclusive")
    method = _read_ci_method(ci_method, analysis, has_counts, replicates)
    if isinstance(fit, SurfaceFit):
        given = _read_pair(thresholds, prevalence, dataset)
        question = Question(
            dataset.orientation.to_model_scale(given), bool(inclusive), True, None, False, level
        )
        frame, rows = fit.newdata, curves.rows
        if newdata is not None:
            frame, rows = surfaces.locate(dataset, analysis.designs, newdata)
        with running(scheduler, rng) as random:
            if method in ("wilson", "exact"):
                found = count_class_fractions(analysis, question, method)
            else:
                drawn = _with_draws(analysis, method, ci_method, replicates, random)
                found = class_fractions_from_draws(drawn, rows, question)
        found = {"thresholds": Interval(np.tile(given, (1, len(rows), 1)))} | found
        title = "Pair of cut-offs - as given"
        return build_surface_thresholds(
            fit, call, title, frame, level, "given", found, bool(inclusive)
        )
    at_corners, lower = thresholds is None, None
    if dataset.orientation.is_two_sided:
        lower, cuts = np.split(_read_tails(thresholds, dataset), 2)
    elif not at_corners:
        cuts = read_cutoffs(thresholds, "thresholds", dataset)
    elif has_counts:
        cuts = corner_cutoffs(dataset, bool(inclusive))
    else:
        raise InputError(
            "Only the curves of pooledROC_emp and pooledROC_BB have corners to list. For this "
            "fit, pass the cut-offs as thresholds."
        )
    share, frame, rows = read_prevalence(prevalence, dataset, counts=has_counts), None, curves.rows
    if dataset.models == 1:  # The healthy model's covariates may not be those of a curve.
        frame, rows = designs.locate(dataset, analysis.designs, newdata)
    elif isinstance(fit, ConditionalFit):
        frame, rows = (fit.newdata, rows) if newdata is None else analysis.locate(newdata)
    elif newdata is not None:
        raise InputError("newdata is for cROC and AROC fits. A pooled fit has no covariates.")
    elif share is None:
        share = dataset.prevalence
    question = Question(
        cuts=dataset.orientation.to_model_scale(cuts),
        inclusive=bool(inclusive),
        literal=inclusive is not None and not at_corners,
        prevalence=share,
        is_cohort=share is not None and (prevalence is None or isinstance(prevalence, str)),
        level=level,
        span=analysis.span,
        lower=None if lower is None else dataset.orientation.to_model_scale(lower),
    )
    with running(scheduler, rng) as random:
        quantiles = None
        if method in ("wilson", "exact"):
            found = by_counting(dataset, question, method)
        else:
            analysis = _with_draws(analysis, method, ci_method, replicates, random)
            analysis = analysis.for_nonsmooth() if dataset.is_adjusted else analysis
            found = from_draws(analysis, rows, question, in_r=defaults().keeps_percentiles)
            quantiles = pop_quantiles(found)
    if analysis.span != WHOLE and np.isnan(found["sensitivity"].est).any():
        warn("Some cut-offs have an FPF beyond the fit's fpf_range, and so no sensitivity.")
    elif not at_corners:  # A curve's two ends are bound to be undefined, and certain.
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
        lower=None if lower is None else lower.item(),
        notes_ties=inclusive is None and not at_corners,
    )


def _with_draws(
    analysis: AnyAnalysis,
    method: str | None,
    given: object,
    replicates: int | None,
    random: Randomness,
) -> AnyAnalysis:
    if given is not None and replicates is None and analysis.draws is None:
        replicates = _REPLICATES
    analysis = replace(analysis, keeps_percentiles=method == "bootstrap")
    return analysis.with_replicates(replicates, random)


def _read_pair(given: object, prevalence: object, dataset: Dataset) -> Floats:
    if prevalence is not None:
        raise InputError("A surface has no predictive values, and so takes no prevalence.")
    cuts = np.empty(0) if given is None else read_cutoffs(given, "thresholds", dataset)
    if len(cuts) != 2:
        raise InputError("For a surface, thresholds must be one pair of cut-offs, (c1, c2).")
    pair = dataset.orientation.to_model_scale(cuts)
    if pair[0] > pair[1]:
        raise InputError(
            f"thresholds must start with the cut-off between the first two classes, which with "
            f'direction="{dataset.orientation.direction}" is {cuts[1]:g}.'
        )
    return cuts


def _read_tails(given: object, dataset: Dataset) -> Floats:
    cuts = np.empty(0) if given is None else read_cutoffs(given, "thresholds", dataset)
    if len(cuts) != 2 or cuts[0] > cuts[1]:
        raise InputError('With direction="both", thresholds must be one pair, (lower, upper).')
    return cuts


def _read_ci_method(
    given: object, analysis: AnyAnalysis, has_counts: bool, replicates: int | None
) -> str | None:
    """Return None for percentiles wherever they hold."""
    has_counts = has_counts and (analysis.dataset.exchangeable or not analysis.dataset.order)
    if given is None:
        if analysis.keeps_percentiles:
            return "bootstrap"
        return "wilson" if has_counts and not replicates else None
    method = arguments.choice(given, "ci_method", ("wilson", "exact", "bootstrap"))
    if method != "bootstrap" and not has_counts:
        raise InputError(
            f'ci_method="{method}" is for the counts of the emp and BB fits, and for a surface '
            "only of independent rows. For this fit, leave ci_method out."
        )
    if method != "bootstrap" and replicates:
        raise InputError(f'ci_method="{method}" needs no replicates. Leave out B, or ci_method.')
    return method
