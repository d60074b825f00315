"""The three estimators of the covariate-adjusted ROC curve."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from rocnreg._api import mixture_steps, regression_steps
from rocnreg._api.aliases import DensityAroc, Mcmc, Pauc, PriorBnp
from rocnreg._api.call import FitCall
from rocnreg._random.randomness import Seed
from rocnreg._results.mixtures import AdjustedBnpFit
from rocnreg._results.resampled import AdjustedKernelFit, AdjustedLinearFit

_TIES = "success", "half", "failure"


def AROC_sp(
    formula_h: str,
    group: str,
    tag_h: object,
    data: Any,
    est_cdf_h: str = "normal",
    pauc: Pauc = None,
    p: ArrayLike | None = None,
    B: int = 1000,
    ci_level: float = 0.95,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Any = None,
    *,
    est_cdf: str | None = None,
    direction: str = "higher",
    cluster: str | None = None,
    ties: str = "success",
    rng: Seed = None,
    progress: bool | None = None,
) -> AdjustedLinearFit:
    """Estimate the covariate-adjusted ROC curve from a linear model (Janes and Pepe 2009).

    Parameters
    ----------
    formula_h : str
        The healthy group's model in R's syntax, such as ``"bmi ~ gender * age"``.
    group, tag_h, data
        As in `pooledROC_emp`.
    est_cdf_h : {"normal", "empirical"}
        Take the errors as normal, or use the residuals' own distribution.
    pauc, p
        As in `pooledROC_emp`.
    B : int
        Bootstrap replicates, of the healthy residuals and the diseased rows (with `cluster`, of
        whole subjects). With 0 there are no intervals.
    ci_level, parallel, ncpus, cl
        As in `pooledROC_emp`.
    est_cdf : str, optional
        Another name for `est_cdf_h`.
    direction, cluster
        As in `pooledROC_emp`.
    ties : {"success", "half", "failure"}
        How a tie between a healthy and a diseased residual counts, when the errors are empirical.
        ROCnReg's "success" flatters a marker with few distinct values, and a warning says when
        it matters.
    rng, progress
        As in `pooledROC_emp`.

    Returns
    -------
    AdjustedFit
        Also with `formula`, `est_cdf_h`, `coeff` and `fit`.

    Examples
    --------
    >>> import rocnreg
    >>> data = rocnreg.datasets.load_simulated()
    >>> rocnreg.AROC_sp("y ~ sex * age + dose.mg", "status", 0, data, B=0).AUC.round(3).tolist()
    [0.841]
    """
    call = FitCall(AROC_sp, locals(), _TIES)
    call.merge_alias("est_cdf", "est_cdf_h", "normal")
    return regression_steps.linear(call, adjusted=True)


def AROC_kernel(
    marker: str,
    covariate: str,
    group: str,
    tag_h: object,
    bw: str = "LS",
    regtype: str = "LC",
    pauc: Pauc = None,
    data: Any = None,
    p: ArrayLike | None = None,
    B: int = 1000,
    ci_level: float = 0.95,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Any = None,
    *,
    direction: str = "higher",
    cluster: str | None = None,
    ties: str = "success",
    bandwidths: Any = None,
    rng: Seed = None,
    progress: bool | None = None,
) -> AdjustedKernelFit:
    """Estimate the covariate-adjusted ROC curve by kernel regression on one covariate.

    The method is that of Rodríguez-Álvarez and others (2011).

    Parameters
    ----------
    marker, covariate, group, tag_h, bw, regtype
        As in `cROC_kernel`.
    pauc, data, p, B, ci_level, parallel, ncpus, cl, direction, cluster, ties
        As in `AROC_sp`. `data` is required.
    bandwidths : pair of float, optional
        Those of the healthy group's mean and variance, fixed for the replicates too.
    rng, progress
        As in `pooledROC_emp`.

    Returns
    -------
    AdjustedFit
        Also with `covariate`, `bw`, `regtype` and `fit`.

    Examples
    --------
    >>> import rocnreg
    >>> data = rocnreg.datasets.load_simulated()
    >>> rocnreg.AROC_kernel("y", "age", "status", 0, data=data, B=0).AUC.round(3).tolist()
    [0.853]
    """
    return regression_steps.kernel(FitCall(AROC_kernel, locals(), _TIES), adjusted=True)


def AROC_bnp(
    formula_h: str,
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
    density: DensityAroc = None,
    prior_h: PriorBnp = None,
    mcmc: Mcmc = None,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Any = None,
    *,
    prior: PriorBnp = None,
    direction: str = "higher",
    rng: Seed = None,
    progress: bool | None = None,
) -> AdjustedBnpFit:
    """Estimate the covariate-adjusted ROC curve with a mixture of regressions.

    The healthy group has the model of `cROC_bnp`, and the diseased a Bayesian bootstrap (Inácio
    and Rodríguez-Álvarez 2022).

    Parameters
    ----------
    formula_h, group, tag_h, data, standardise, p, ci_level
        As in `cROC_bnp`.
    compute_lpml, compute_WAIC, compute_DIC, pauc
        As in `pooledROC_dpm`.
    density : result of `densitycontrol_aroc`, or dict, optional
        Asks for the healthy group's densities and regression function.
    prior_h, mcmc, parallel, ncpus, cl
        As in `cROC_bnp`.
    prior : optional
        Another name for `prior_h`.
    direction, rng, progress
        As in `pooledROC_emp`.

    Returns
    -------
    AdjustedFit and MixtureFit
        Also with `data_model`; if L is 1, `coeff`; and with densities, `newdata` and `reg_fun_h`.

    Examples
    --------
    >>> import rocnreg
    >>> data = rocnreg.datasets.load_simulated()
    >>> fit = rocnreg.AROC_bnp("y ~ f(age, K = 1)", "status", 0, data, mcmc={"nsave": 1000}, rng=1)
    >>> bool(0.8 < fit.AUC["est"] < 0.9)
    True
    """
    call = FitCall(AROC_bnp, locals())
    call.merge_alias("prior", "prior_h", None)
    return mixture_steps.adjusted(call)
