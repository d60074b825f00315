"""The pooled ROC curve of the groups' empirical distributions."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from rocnreg._analysis import area_warnings
from rocnreg._analysis.pooled import is_stratified, pooled, ranked
from rocnreg._analysis.running import running
from rocnreg._checks.review import review
from rocnreg._config import defaults
from rocnreg._errors import warn
from rocnreg._inputs import arguments
from rocnreg._inputs.aliases import Cluster, Data, PaucLike, SurveyLike
from rocnreg._inputs.call_text import call_text, recorded
from rocnreg._inputs.groups import Tags
from rocnreg._inputs.read import read_pooled
from rocnreg._inputs.request import Request, read_request
from rocnreg._inputs.requirements import not_independent
from rocnreg._inputs.sampling import Sampling
from rocnreg._interface.parameters import RANKS
from rocnreg._interface.public import public
from rocnreg._measures import delong
from rocnreg._measures.accuracy import from_ranks
from rocnreg._measures.fitted import NO_COVARIATES, Modelled
from rocnreg._measures.placements import Ties
from rocnreg._models.distributions import Sample
from rocnreg._random.randomness import Seed
from rocnreg._results.families import PooledFit
from rocnreg._workers.scheduler import Scheduler

_TIES: tuple[Ties, ...] = ("half", "diagonal")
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
    ci_method: str = "bootstrap",
    ties: str = "half",
    rng: Seed = None,
    progress: bool | None = None,
    check: bool = True,
    weights: str | None = None,
    survey: SurveyLike = None,
) -> PooledEmpiricalFit:
    """Estimate the pooled ROC curve from the empirical distributions (Hsieh and Turnbull 1996).

    Parameters
    ----------
    ci_method : {"bootstrap", "delong", "logit", "newcombe"}
        The last three give an interval for the AUC alone, with no resampling: that of DeLong and
        others (1988); the same on the logit scale, which covers better; or Newcombe's (2006),
        which holds with few subjects or a high AUC, but assumes a shape and ignores ties.
    ties : {"half", "diagonal"}
        A tie between the groups counts one half in the AUC either way. With "half", `ROC` is
        ROCnReg's step curve, and a partial area counts a tie wholly or not at all, by where its
        middle lies. With "diagonal", both follow straight lines between the operating points, as
        in pROC. A warning says when that moves the partial area.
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
    usual = defaults()
    scheduler, check = Scheduler(parallel, ncpus, cl, progress), arguments.flag(check, "check")
    request, level = read_request(p, pauc), arguments.fraction(ci_level, "ci_level")
    replicates, stratified = arguments.count(B, "B"), is_stratified(method)
    ties = arguments.choice(ties, "ties", _TIES)
    ci_method = arguments.choice(ci_method, "ci_method", ["bootstrap", *_FORMULAS])
    sampling = Sampling.read(weights, survey, by_group=stratified)
    if ci_method in _FORMULAS and (sampling or cluster is not None):
        raise not_independent(f'ci_method="{ci_method}"', weighted=bool(sampling))
    study = read_pooled(
        data,
        marker,
        group,
        Tags(tag_h, tag_d, usual.merges_groups),
        cluster=cluster,
        direction=direction,
        by_rank=True,
        sampling=sampling,
    )
    accuracy = partial(from_ranks, ties=ties)
    with running(scheduler, rng) as random:
        analysis = pooled(
            study, request, ranked, accuracy=accuracy, stratified=stratified, ties=ties
        )
        if ties == "half" and request.focus:
            _warn_if_limit_cuts_ties(analysis.estimate, request)
        if ci_method in _FORMULAS:
            analysis.check_intervals()
            curves = analysis.curves(level, scheduler)
            limits = _FORMULAS[ci_method](delong.Components.of(study), level)
            auc = np.append(curves.auc, limits)[:, None, None]
            curves = replace(curves, auc=auc, interval=ci_method)
        else:
            curves = analysis.resampled(replicates, random).curves(level, scheduler)
        review(curves, check)
    notes = (f"Interval of the AUC: {_NAMES[ci_method]}",) if ci_method in _FORMULAS else ()
    return PooledEmpiricalFit(call=call_text(), _curves=curves, _notes=notes)


def _warn_if_limit_cuts_ties(fitted: Modelled[Sample], request: Request) -> None:
    ours, theirs = (
        from_ranks(request, fitted, NO_COVARIATES, ties=t)["pAUC"].item() for t in _TIES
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
