"""The four estimators of the pooled ROC curve."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rocnreg._api import mixture_steps, steps
from rocnreg._api.aliases import Density, Mcmc, Pauc, PriorDpm
from rocnreg._api.call import FitCall
from rocnreg._engines import builders, fit_warnings
from rocnreg._engines.resampling import dirichlet_weights
from rocnreg._errors import InputError
from rocnreg._inputs.bandwidths import read_bandwidths
from rocnreg._inputs.read import read_pooled
from rocnreg._measures import accuracy, delong
from rocnreg._random.randomness import Seed
from rocnreg._results import sections
from rocnreg._results.mixtures import PooledDpmFit
from rocnreg._results.record import deferred, pair
from rocnreg._results.resampled import PooledBootstrapFit, PooledEmpiricalFit, PooledKernelFit


def pooledROC_emp(
    marker: str,
    group: str,
    tag_h: object,
    data: Any,
    p: ArrayLike | None = None,
    B: int = 1000,
    ci_level: float = 0.95,
    method: str = "ncoutcome",
    pauc: Pauc = None,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Any = None,
    *,
    direction: str = "higher",
    cluster: str | None = None,
    ci_method: str = "bootstrap",
    ties: str = "half",
    rng: Seed = None,
    progress: bool | None = None,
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
    ci_method : {"bootstrap", "delong"}
        "delong" gives an interval for the AUC alone, with no resampling (DeLong and others 1988).
    ties : {"half", "diagonal"}
        A tie between the groups counts one half in the AUC either way. With "half", `ROC` is
        ROCnReg's step curve, and a partial area counts a tie wholly or not at all, by where its
        middle lies. With "diagonal", both follow straight lines between the operating points, as
        in pROC. A warning says when that moves the partial area.
    rng : int or numpy.random.Generator, optional
        The seed. Without it, R's stream is used if `set_seed` has been called.
    progress : bool, optional
        Whether to show a bar. By default slow work shows one, in terminals and notebooks.

    Returns
    -------
    PooledFit

    Examples
    --------
    >>> import rocnreg
    >>> data = rocnreg.datasets.load_simulated()
    >>> rocnreg.pooledROC_emp("y", "status", 0, data, ci_method="delong").AUC.round(3).tolist()
    [0.767, 0.72, 0.815]
    """
    call = FitCall(pooledROC_emp, locals(), ("half", "diagonal"))
    stratified = call.choice("method", "ncoutcome", "coutcome") == "coutcome"
    by_delong = call.choice("ci_method", "bootstrap", "delong") == "delong"
    if by_delong and cluster is not None:
        raise InputError(
            'ci_method="delong" needs independent rows. With cluster, use "bootstrap".'
        )
    study = read_pooled(data, marker, *call.grouping, by_rank=True)
    if by_delong:
        builders.require_replicable(study)
    build, measure = partial(builders.ranked, call.sign), partial(accuracy.from_ranks, call.ties)
    with call.running() as random:
        analysis = steps.refittable(call, study, build, measure, stratified=stratified)
        fit_warnings.of_diagonal(analysis)
        fields = steps.evaluated(
            call, analysis.resampled(0 if by_delong else call.replicates, random)
        )
    if by_delong:
        values = fields["_values"]
        limits = delong.interval(delong.Components.of(*analysis.markers()), call.level)
        values["AUC"] = np.append(values["AUC"], limits)[:, None, None]
        fields["_notes"] = ["Interval of the AUC: DeLong's method"]
    return steps.result(call, PooledEmpiricalFit, fields)


def pooledROC_kernel(
    marker: str,
    group: str,
    tag_h: object,
    data: Any,
    p: ArrayLike | None = None,
    bw: str = "SRT",
    B: int = 1000,
    ci_level: float = 0.95,
    method: str = "ncoutcome",
    pauc: Pauc = None,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Any = None,
    *,
    direction: str = "higher",
    cluster: str | None = None,
    bandwidths: Any = None,
    rng: Seed = None,
    progress: bool | None = None,
) -> PooledKernelFit:
    """Estimate a smooth pooled ROC curve with Gaussian kernels (Zou, Hall and Shapiro 1997).

    Parameters
    ----------
    marker, group, tag_h, data, p
        As in `pooledROC_emp`.
    bw : {"SRT", "UCV"}
        Silverman's rule of thumb, or unbiased cross-validation, which leaves out whole subjects
        if there is a `cluster`. Each replicate chooses anew.
    B, ci_level, method, pauc, parallel, ncpus, cl, direction, cluster
        As in `pooledROC_emp`.
    bandwidths : pair of float, optional
        The healthy and the diseased group's bandwidth, fixed for the replicates too.
    rng, progress
        As in `pooledROC_emp`.

    Returns
    -------
    PooledFit
        Also with `bw`, and the bandwidths in ``bws.h`` and ``bws.d``.

    Examples
    --------
    >>> import rocnreg
    >>> fit = rocnreg.pooledROC_kernel("y", "status", 0, rocnreg.datasets.load_simulated(), B=0)
    >>> round(fit.bws.h, 3), fit.AUC.round(3).tolist()
    (0.724, [0.756])
    """
    call = FitCall(pooledROC_kernel, locals())
    stratified = call.choice("method", "ncoutcome", "coutcome") == "coutcome"
    rule, fixed = call.choice("bw", "SRT", "UCV"), read_bandwidths(bandwidths, (2,))
    study = read_pooled(data, marker, *call.grouping, by_rank=False)
    build = partial(builders.smoothed, call.sign, rule, None if fixed is None else fixed.tolist())
    measure = partial(accuracy.from_distributions, False)
    with call.running() as random:
        analysis = steps.refittable(call, study, build, measure, stratified=stratified)
        fields = steps.evaluated(call, analysis.resampled(call.replicates, random))
    point = fields["_analysis"].point
    fields |= {
        "bw": rule,
        "bws": pair([float(m.sds[0, 0]) for m in (point.healthy, point.diseased)]),
    }
    fields["_rule"] = sections.BANDWIDTH_RULES[rule] if fixed is None else sections.FIXED
    return steps.result(call, PooledKernelFit, fields)


def pooledROC_BB(
    marker: str,
    group: str,
    tag_h: object,
    data: Any,
    p: ArrayLike | None = None,
    B: int = 5000,
    ci_level: float = 0.95,
    pauc: Pauc = None,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Any = None,
    *,
    direction: str = "higher",
    cluster: str | None = None,
    ties: str = "success",
    rng: Seed = None,
    progress: bool | None = None,
) -> PooledBootstrapFit:
    """Estimate the pooled ROC curve by the Bayesian bootstrap (Gu, Ghosal and Roy 2008).

    Parameters
    ----------
    marker, group, tag_h, data, p
        As in `pooledROC_emp`.
    B : int
        Posterior draws, at least 1.
    ci_level, pauc, parallel, ncpus, cl, direction, cluster
        As in `pooledROC_emp`.
    ties : {"success", "half"}
        How a tie between a healthy and a diseased value counts. ROCnReg's "success" flatters a
        marker with few distinct values, and a warning says when it matters.
    rng, progress
        As in `pooledROC_emp`.

    Returns
    -------
    PooledFit
        Also with ``weights.h`` and ``weights.d``, as (observation, draw).

    Examples
    --------
    >>> import rocnreg
    >>> fit = rocnreg.pooledROC_BB("y", "status", 0, rocnreg.datasets.load_simulated(), rng=1)
    >>> fit.AUC.round(1).tolist(), fit.weights.d.shape
    ([0.8, 0.7, 0.8], (149, 5000))
    """
    call = FitCall(pooledROC_BB, locals(), ("success", "half"))
    if not call.replicates:
        raise InputError("B must be at least 1 in pooledROC_BB: its estimate is a mean of B draws.")
    study = read_pooled(data, marker, *call.grouping, by_rank=True)
    build = partial(builders.ranked, call.sign)
    measure = partial(accuracy.from_weights, call.ties)
    with call.running() as random:
        analysis = steps.refittable(call, study, build, measure, bayesian=True)
        fit_warnings.of_weighted_ties(analysis)
        fields = steps.evaluated(call, analysis.resampled(call.replicates, random))
    draws = fields["_analysis"].draws
    fields["weights"] = pair([deferred(partial(dirichlet_weights, draws, g)) for g in range(2)])
    return steps.result(call, PooledBootstrapFit, fields)


def pooledROC_dpm(
    marker: str,
    group: str,
    tag_h: object,
    data: Any,
    standardise: bool = True,
    p: ArrayLike | None = None,
    ci_level: float = 0.95,
    compute_lpml: bool = False,
    compute_WAIC: bool = False,
    compute_DIC: bool = False,
    pauc: Pauc = None,
    density: Density = None,
    prior_h: PriorDpm = None,
    prior_d: PriorDpm = None,
    mcmc: Mcmc = None,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Any = None,
    *,
    direction: str = "higher",
    rng: Seed = None,
    progress: bool | None = None,
) -> PooledDpmFit:
    """Estimate the pooled ROC curve with Dirichlet process mixtures (Erkanli and others 2006).

    Parameters
    ----------
    marker, group, tag_h, data
        As in `pooledROC_emp`.
    standardise : bool
        Whether the priors refer to each group's standardised marker. Results are on the marker's
        own scale either way.
    p, ci_level
        As in `pooledROC_emp`.
    compute_lpml, compute_WAIC, compute_DIC : bool
        Which model selection criteria to compute.
    pauc
        As in `pooledROC_emp`.
    density : result of `densitycontrol`, or dict, optional
        Asks for the densities.
    prior_h, prior_d : result of `priorcontrol_dpm`, or dict, optional
        Each group's prior. ``{"L": 1}`` gives a normal model.
    mcmc : result of `mcmccontrol`, or dict, optional
        The length and number of the chains.
    parallel, ncpus, cl, direction, rng, progress
        As in `pooledROC_emp`.

    Returns
    -------
    PooledFit and MixtureFit

    Examples
    --------
    >>> import rocnreg
    >>> data = rocnreg.datasets.load_simulated()
    >>> fit = rocnreg.pooledROC_dpm("y", "status", 0, data, compute_WAIC=True, rng=1)
    >>> fit.AUC.round(1).tolist(), round(fit.WAIC.h.WAIC, -1)
    ([0.8, 0.7, 0.8], 1330.0)
    """
    return mixture_steps.pooled(FitCall(pooledROC_dpm, locals()))
