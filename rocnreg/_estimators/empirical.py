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
from rocnreg._errors import warn
from rocnreg._inputs import arguments
from rocnreg._inputs.aliases import Cluster, Data, PaucLike, SurveyLike
from rocnreg._inputs.call_text import call_text, recorded
from rocnreg._inputs.read import read_pooled
from rocnreg._inputs.request import Request, read_request
from rocnreg._inputs.requirements import not_independent
from rocnreg._inputs.sampling import Sampling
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
    marker : str
        The column of test results: numbers, or for this fit and `pooledROC_BB` an ordered
        categorical, whose codes then stand for it.
    group : str
        The column that tells the healthy from the diseased.
    tag_h : object
        The value of `group` that means healthy.
    data : data frame or dict of columns
        From pandas, polars or pyarrow. Rows with a missing value are dropped, and counted.
    p : array_like, optional
        False positive fractions at which to give the curve. The default is 101 from 0 to 1.
    B : int
        Bootstrap replicates. With 0 there are no intervals.
    ci_level : float
        The level of the intervals.
    method : {"ncoutcome", "coutcome"}
        Resample all rows together, or within each group.
    pauc : result of `pauccontrol`, or dict, optional
        Asks for a partial area.
    parallel : {"no", "threads", "snow", "multicore"}
        Work in this thread, in several, in spawned processes or in forked ones.
    ncpus : int
        How many workers.
    cl : executor, multiprocessing pool or Dask client, optional
        Workers of your own, which are left open.
    direction : {"higher", "lower"}
        Which end of the marker means disease.
    cluster : str, optional
        The column that names the subjects, if some have several rows. Whole subjects are then
        resampled.
    ci_method : {"bootstrap", "delong", "logit", "newcombe"}
        The last three give an interval for the AUC alone, with no resampling: that of DeLong and
        others (1988); the same on the logit scale, which covers better; or Newcombe's (2006),
        which holds with few subjects or a high AUC, but assumes a shape and ignores ties.
    ties : {"half", "diagonal"}
        A tie between the groups counts one half in the AUC either way. With "half", `ROC` is
        ROCnReg's step curve, and a partial area counts a tie wholly or not at all, by where its
        middle lies. With "diagonal", both follow straight lines between the operating points, as
        in pROC. A warning says when that moves the partial area.
    rng : int or numpy.random.Generator, optional
        The seed. Without it, R's stream is used if `set_seed` has been called.
    progress : bool, optional
        Whether to show a bar. By default slow work shows one, in terminals and notebooks.
    check : bool
        Whether to run the quick checks of `Fit.check`, and warn of what they find. No estimate
        depends on it.
    weights : str, optional
        The column of sampling weights, such as 1 / the chance of being sampled or verified. They
        are no frequencies: only their ratios count, and a row of weight 0 is left out. All that is
        asked of the fit is weighted too.
    survey : result of `surveycontrol`, or dict, optional
        The strata and units in which the rows were sampled, a subpopulation, or replicate weights.
        Under `weights` alone, each row (or `cluster`) is a unit, and the groups are strata only
        with ``method="coutcome"``.

    Returns
    -------
    PooledEmpiricalFit
        A `PooledFit`.

    Examples
    --------
    >>> import rocnreg
    >>> data = rocnreg.datasets.load_simulated()
    >>> rocnreg.pooledROC_emp("y", "status", 0, data, ci_method="delong").AUC.round(3).tolist()
    [0.767, 0.72, 0.815]
    """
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
        tag_h,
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
    """The result of `pooledROC_emp`. It has the fields of a `PooledFit`."""

    _approach = "Pooled ROC curve - Empirical"
    _legend = "empirical"
    _usual_ties = "half"
