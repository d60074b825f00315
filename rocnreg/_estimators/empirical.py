"""The pooled ROC curve of the groups' empirical distributions."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from rocnreg._core import area_warnings
from rocnreg._core.analysis import A, Curves
from rocnreg._core.pooled import is_stratified, pooled, ranked, through_ties
from rocnreg._core.running import running
from rocnreg._data import arguments
from rocnreg._data.aliases import Cluster, Data, PaucLike, SurveyLike
from rocnreg._data.call_text import call_text, recorded
from rocnreg._data.read import read_pooled
from rocnreg._data.request import Request
from rocnreg._data.requirements import not_independent
from rocnreg._data.sampling import Sampling
from rocnreg._diagnostics.samples import rests_on_few
from rocnreg._errors import warn
from rocnreg._estimators.choices import Choices
from rocnreg._interface.parameters import RANKS
from rocnreg._interface.public import public
from rocnreg._metrics import delong
from rocnreg._metrics.accuracy import from_polygons, from_ranks
from rocnreg._metrics.fitted import NO_COVARIATES, Modelled
from rocnreg._metrics.placements import Ties
from rocnreg._models.distributions import Sample
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._random.randomness import Seed
from rocnreg._results.families import PooledFit

_TIES: tuple[Ties, ...] = ("diagonal", "half")
_FORMULAS = {
    "delong": delong.interval,
    "logit": delong.logit_interval,
    "newcombe": delong.newcombe_interval,
}
_NAMES = {
    "delong": "DeLong's method",
    "logit": "DeLong's method, on the logit scale",
    "newcombe": "Newcombe's method",
}


@public(RANKS)
@recorded
def pooledROC_emp(
    marker: str,
    group: str,
    tag_h: object,
    data: Data,
    p: ArrayLike | None = None,
    B: int = 1000,
    ci_level: float = 0.95,
    method: str = "ncoutcome",
    pauc: PaucLike = None,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Cluster = None,
    *,
    tag_d: object = None,
    direction: str = "higher",
    cluster: str | None = None,
    ci_method: str | None = None,
    ties: str | None = None,
    rng: Seed = None,
    progress: bool | None = None,
    check: bool = True,
    weights: str | None = None,
    survey: SurveyLike = None,
) -> PooledEmpiricalFit:
    """Estimate the pooled ROC curve from the empirical distributions (Hsieh and Turnbull 1996).

    Parameters
    ----------
    ci_method : {"bootstrap", "delong", "logit", "newcombe"}, optional
        The last three give an interval for the AUC alone, with no resampling: that of DeLong and
        others (1988); the same on the logit scale, which covers better; or Newcombe's (2006),
        which holds with few subjects or a high AUC, but assumes a shape and ignores ties. The
        default is the bootstrap, with Newcombe's limits for an AUC that rests on too few subjects.
    ties : {"diagonal", "half"}, optional
        A tie between the groups counts one half in the AUC either way. With the default,
        "diagonal", the curve and a partial area follow straight lines between the operating
        points, as in pROC. With ROCnReg's "half", `ROC` is a staircase, and a partial area counts a
        tie wholly or not at all, by where its middle lies.
    survey
        The groups are then strata only with ``method="coutcome"``.

    Returns
    -------
    PooledEmpiricalFit

    Examples
    --------
    >>> import rocnreg
    >>> data = rocnreg.datasets.load_simulated()
    >>> rocnreg.pooledROC_emp("y", "status", 0, data, ci_method="delong").AUC.round(3).tolist()
    [0.767, 0.72, 0.815]
    """
    choices = Choices()
    scheduler, check = Scheduler(parallel, ncpus, cl, progress), arguments.flag(check, "check")
    request, level = choices.request(p, pauc), arguments.fraction(ci_level, "ci_level")
    replicates, stratified = arguments.count(B, "B"), is_stratified(method)
    ties = choices.ties(ties, "emp", _TIES)
    choices.leave("ci_method", ci_method is None and choices.usual.adapts)
    given = "bootstrap" if ci_method is None else ci_method
    ci_method = arguments.choice(given, "ci_method", ["bootstrap", *_FORMULAS])
    sampling = Sampling.read(weights, survey, by_group=stratified)
    if ci_method in _FORMULAS and (sampling or cluster is not None):
        raise not_independent(f'ci_method="{ci_method}"', weighted=bool(sampling))
    study = read_pooled(
        data,
        marker,
        group,
        choices.tags(tag_h, tag_d),
        cluster=cluster,
        direction=direction,
        by_rank=True,
        sampling=sampling,
    )
    accuracy = through_ties(study, ties, from_ranks)
    with running(scheduler, rng) as random:
        analysis = pooled(
            study, request, ranked, accuracy=accuracy, stratified=stratified, ties=ties
        )
        if ties == "half" and request.focus:
            _warn_if_limit_cuts_ties(analysis.estimate, request)
        if ci_method in _FORMULAS:
            analysis.check_intervals()
            curves = _by_formula(analysis.curves(level, scheduler), ci_method)
        else:
            curves = analysis.resampled(replicates, random).curves(level, scheduler)
        if "ci_method" in choices.left and replicates and study.exchangeable:
            apart = area_warnings.if_apart(curves, frozenset()) is not None
            if apart or rests_on_few(curves):
                choices.made["ci_method"] = ci_method = "newcombe"
                curves = _by_formula(curves, ci_method)
        choices.review(curves, check)
    notes = (f"Interval of the AUC: {_NAMES[ci_method]}",) if ci_method in _FORMULAS else ()
    return PooledEmpiricalFit(
        call=call_text(), **choices.fields(curves), _curves=curves, _notes=notes
    )


def _by_formula(curves: Curves[A], method: str) -> Curves[A]:
    limits = _FORMULAS[method](delong.Components.of(curves.analysis.study), curves.level)
    return replace(curves, auc=np.append(curves.auc[0], limits)[:, None, None], interval=method)


def _warn_if_limit_cuts_ties(fitted: Modelled[Sample], request: Request) -> None:
    ours, theirs = (
        one(request, fitted, NO_COVARIATES)["pAUC"].item() for one in (from_ranks, from_polygons)
    )
    if abs(ours - theirs) > area_warnings.HARMLESS * request.stretch("pAUC"):
        warn(
            f"The partial area's limit cuts through tied values, and the area is {ours:.3f}, "
            f'as in ROCnReg. Pass ties="diagonal" for straight lines, which give {theirs:.3f}.'
        )


class PooledEmpiricalFit(PooledFit):
    """The `PooledFit` that `pooledROC_emp` returns."""

    _approach = "Pooled ROC curve - Empirical"
    _legend = "empirical"
    _usual_ties = "half"
