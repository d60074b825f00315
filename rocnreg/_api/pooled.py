"""The pooled ROC curves, which ignore covariates."""

from __future__ import annotations

from numpy.typing import ArrayLike

from rocnreg._api.estimate import estimate
from rocnreg._data.controls import (
    Bandwidths,
    Data,
    DensityLike,
    McmcLike,
    PaucLike,
    PriorDpmLike,
    SurveyLike,
    Workers,
)
from rocnreg._data.surv import Surv
from rocnreg._interface.parameters import DIRICHLET, MIXTURE, RANKS
from rocnreg._interface.public import public
from rocnreg._random.randomness import Seed
from rocnreg._results.empirical_fits import PooledBootstrapFit, PooledEmpiricalFit
from rocnreg._results.kernel_fits import PooledKernelFit
from rocnreg._results.mixture_fits import PooledDpmFit


@public(RANKS)
def pooledROC_emp(
    marker: str,
    group: str | Surv,
    tag_h: object,
    data: Data,
    p: ArrayLike | None = None,
    B: int = 1000,
    ci_level: float = 0.95,
    method: str = "ncoutcome",
    pauc: PaucLike = None,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Workers = None,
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
    frequencies: str | None = None,
) -> PooledEmpiricalFit:
    """Estimate the pooled ROC curve from the empirical distributions (Hsieh and Turnbull 1996).

    Parameters
    ----------
    ci_method : {"bootstrap", "delong", "logit", "newcombe"}, optional
        The last three give an interval for the AUC alone, with no resampling: that of DeLong and
        others (1988); the same on the logit scale, which covers better; or Newcombe's (2006),
        which holds with few subjects or a high AUC, but assumes a shape and ignores ties. The
        default is the bootstrap's percentiles where they hold, and score limits where they do not.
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
    return estimate(pooledROC_emp, locals(), "pooled", "empirical", PooledEmpiricalFit)


@public()
def pooledROC_kernel(
    marker: str,
    group: str | Surv,
    tag_h: object,
    data: Data,
    p: ArrayLike | None = None,
    bw: str = "SRT",
    B: int = 1000,
    ci_level: float = 0.95,
    method: str = "ncoutcome",
    pauc: PaucLike = None,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Workers = None,
    *,
    tag_d: object = None,
    direction: str = "higher",
    cluster: str | None = None,
    bandwidths: Bandwidths = None,
    rng: Seed = None,
    progress: bool | None = None,
    transform: str | None = None,
    check: bool = True,
    weights: str | None = None,
    survey: SurveyLike = None,
    frequencies: str | None = None,
) -> PooledKernelFit:
    """Estimate a smooth pooled ROC curve with Gaussian kernels (Zou, Hall and Shapiro 1997).

    Parameters
    ----------
    bw : {"SRT", "UCV", "AL", "PB"}
        The first two are rules for a density: Silverman's rule of thumb, and unbiased
        cross-validation, which leaves out whole subjects if there is a `cluster`. A ROC curve is
        made of distribution functions, for which the others are made: the plug-in rules of Altman
        and Léger (1995), and of Polansky and Baker (2000). Each replicate chooses anew.
    bandwidths : pair of float, optional
        The healthy and the diseased group's bandwidth, fixed for the replicates too.
    transform
        Each replicate estimates the power anew. `bandwidths` are of the transformed marker.

    Returns
    -------
    PooledKernelFit

    Examples
    --------
    >>> import rocnreg
    >>> fit = rocnreg.pooledROC_kernel("y", "status", 0, rocnreg.datasets.load_simulated(), B=0)
    >>> round(fit.bws.h, 3), fit.AUC.round(3).tolist()
    (0.724, [0.756])
    """
    return estimate(pooledROC_kernel, locals(), "pooled", "kernel_density", PooledKernelFit)


@public(RANKS, DIRICHLET)
def pooledROC_BB(
    marker: str,
    group: str | Surv,
    tag_h: object,
    data: Data,
    p: ArrayLike | None = None,
    B: int = 5000,
    ci_level: float = 0.95,
    pauc: PaucLike = None,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Workers = None,
    *,
    tag_d: object = None,
    direction: str = "higher",
    cluster: str | None = None,
    ties: str | None = None,
    rng: Seed = None,
    progress: bool | None = None,
    check: bool = True,
    weights: str | None = None,
    survey: SurveyLike = None,
    frequencies: str | None = None,
) -> PooledBootstrapFit:
    """Estimate the pooled ROC curve by the Bayesian bootstrap (Gu, Ghosal and Roy 2008).

    Parameters
    ----------
    ties : {"diagonal", "half", "success"}, optional
        How a tie between a healthy and a diseased value counts. The default, "diagonal", shares it
        out evenly, so the curve runs straight through it. "half" has the same AUC, and a step in
        the middle. ROCnReg's "success" flatters a marker with few distinct values.

    Returns
    -------
    PooledBootstrapFit

    Examples
    --------
    >>> import rocnreg
    >>> fit = rocnreg.pooledROC_BB("y", "status", 0, rocnreg.datasets.load_simulated(), rng=1)
    >>> fit.AUC.round(1).tolist(), fit.weights.d.shape
    ([0.8, 0.7, 0.8], (149, 5000))
    """
    return estimate(pooledROC_BB, locals(), "pooled", "bayesian_bootstrap", PooledBootstrapFit)


@public(MIXTURE)
def pooledROC_dpm(
    marker: str,
    group: str | Surv,
    tag_h: object,
    data: Data,
    standardise: bool = True,
    p: ArrayLike | None = None,
    ci_level: float = 0.95,
    compute_lpml: bool = False,
    compute_WAIC: bool = False,
    compute_DIC: bool = False,
    pauc: PaucLike = None,
    density: DensityLike = None,
    prior_h: PriorDpmLike = None,
    prior_d: PriorDpmLike = None,
    mcmc: McmcLike = None,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Workers = None,
    *,
    tag_d: object = None,
    direction: str = "higher",
    cluster: str | None = None,
    rng: Seed = None,
    progress: bool | None = None,
    transform: str | None = None,
    check: bool = True,
    weights: str | None = None,
    survey: SurveyLike = None,
    frequencies: str | None = None,
) -> PooledDpmFit:
    """Estimate the pooled ROC curve with Dirichlet process mixtures (Erkanli and others 2006).

    Parameters
    ----------
    prior_h, prior_d : result of `priorcontrol_dpm`, or dict, optional
        Each group's prior. ``{"L": 1}`` gives a normal model.

    Returns
    -------
    PooledDpmFit

    Examples
    --------
    >>> import rocnreg
    >>> data = rocnreg.datasets.load_simulated()
    >>> fit = rocnreg.pooledROC_dpm("y", "status", 0, data, compute_WAIC=True, rng=1)
    >>> fit.AUC.round(1).tolist(), round(fit.WAIC.h.WAIC, -1)
    ([0.8, 0.7, 0.8], 1330.0)
    """
    return estimate(pooledROC_dpm, locals(), "pooled", "mixture", PooledDpmFit)
