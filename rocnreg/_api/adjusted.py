"""The covariate-adjusted ROC curves."""

from __future__ import annotations

from collections.abc import Sequence

from numpy.typing import ArrayLike

from rocnreg._api.estimate import estimate
from rocnreg._data.controls import (
    Bandwidths,
    Data,
    DensityArocLike,
    McmcLike,
    PaucLike,
    PriorBnpLike,
    SurveyLike,
    Workers,
)
from rocnreg._data.surv import Surv
from rocnreg._interface.parameters import ADJUSTED, BNP, KERNEL, MIXTURE, REGRESSION
from rocnreg._interface.public import public
from rocnreg._random.randomness import Seed
from rocnreg._results.kernel_fits import AdjustedKernelFit
from rocnreg._results.linear_fits import AdjustedLinearFit
from rocnreg._results.mixture_fits import AdjustedBnpFit


@public(ADJUSTED, REGRESSION)
def AROC_sp(
    formula_h: str,
    group: str | Surv,
    tag_h: object,
    data: Data,
    est_cdf_h: str | None = None,
    pauc: PaucLike = None,
    p: ArrayLike | None = None,
    B: int = 1000,
    ci_level: float = 0.95,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Workers = None,
    *,
    tag_d: object = None,
    est_cdf: str | None = None,
    direction: str = "higher",
    cluster: str | None = None,
    ties: str | None = None,
    rng: Seed = None,
    progress: bool | None = None,
    transform: str | None = None,
    check: bool = True,
    strata: str | Sequence[str] | None = None,
    weights: str | None = None,
    survey: SurveyLike = None,
    frequencies: str | None = None,
) -> AdjustedLinearFit:
    """Estimate the covariate-adjusted ROC curve from a linear model (Janes and Pepe 2009).

    The curve tells how well the marker works when each subject is judged against healthy people
    with the same covariates. Only the healthy are modelled.

    Parameters
    ----------
    est_cdf : str, optional
        Another name for `est_cdf_h`.
    strata
        So ``"y ~ 1"`` with ``est_cdf_h="empirical"`` compares each diseased subject with the
        healthy of the same stratum, and assumes nothing (Janes, Longton and Pepe 2009). Rows are
        then resampled, the healthy within their strata.

    Returns
    -------
    AdjustedLinearFit

    Examples
    --------
    >>> import rocnreg
    >>> data = rocnreg.datasets.load_simulated()
    >>> rocnreg.AROC_sp("y ~ sex * age + dose.mg", "status", 0, data, B=0).AUC.round(3).tolist()
    [0.841]
    """
    return estimate(AROC_sp, locals(), "adjusted", "linear", AdjustedLinearFit)


@public(KERNEL, ADJUSTED, REGRESSION)
def AROC_kernel(
    marker: str,
    covariate: str,
    group: str | Surv,
    tag_h: object,
    bw: str = "LS",
    regtype: str | None = None,
    pauc: PaucLike = None,
    data: Data = None,
    p: ArrayLike | None = None,
    B: int = 1000,
    ci_level: float = 0.95,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Workers = None,
    *,
    tag_d: object = None,
    direction: str = "higher",
    cluster: str | None = None,
    ties: str | None = None,
    bandwidths: Bandwidths = None,
    rng: Seed = None,
    progress: bool | None = None,
    transform: str | None = None,
    check: bool = True,
    strata: str | Sequence[str] | None = None,
    weights: str | None = None,
    survey: SurveyLike = None,
    frequencies: str | None = None,
) -> AdjustedKernelFit:
    """Estimate the covariate-adjusted ROC curve by kernel regression on one covariate.

    The method is that of Rodríguez-Álvarez and others (2011): the healthy group's mean and variance
    are smooth functions of the covariate.

    Parameters
    ----------
    bandwidths : pair of float, optional
        Those of the healthy group's mean and variance, fixed for the replicates too, and in
        all `strata`.

    Returns
    -------
    AdjustedKernelFit

    Examples
    --------
    >>> import rocnreg
    >>> data = rocnreg.datasets.load_simulated()
    >>> rocnreg.AROC_kernel("y", "age", "status", 0, data=data, B=0).AUC.round(3).tolist()
    [0.853]
    """
    return estimate(AROC_kernel, locals(), "adjusted", "kernel_regression", AdjustedKernelFit)


@public(BNP, MIXTURE)
def AROC_bnp(
    formula_h: str,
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
    density: DensityArocLike = None,
    prior_h: PriorBnpLike = None,
    mcmc: McmcLike = None,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Workers = None,
    *,
    tag_d: object = None,
    prior: PriorBnpLike = None,
    direction: str = "higher",
    cluster: str | None = None,
    rng: Seed = None,
    progress: bool | None = None,
    transform: str | None = None,
    check: bool = True,
    strata: str | Sequence[str] | None = None,
    weights: str | None = None,
    survey: SurveyLike = None,
    frequencies: str | None = None,
) -> AdjustedBnpFit:
    """Estimate the covariate-adjusted ROC curve with a mixture of regressions.

    The healthy group has a single-weights dependent Dirichlet process, and the diseased a Bayesian
    bootstrap (Inácio and Rodríguez-Álvarez 2022).

    Parameters
    ----------
    density : result of `densitycontrol_aroc`, or dict, optional
        Asks for the healthy group's densities and regression function.
    prior : result of `priorcontrol_bnp`, or dict, optional
        Another name for `prior_h`.

    Returns
    -------
    AdjustedBnpFit

    Examples
    --------
    >>> import rocnreg
    >>> data = rocnreg.datasets.load_simulated()
    >>> fit = rocnreg.AROC_bnp("y ~ f(age, K = 1)", "status", 0, data, mcmc={"nsave": 1000}, rng=1)
    >>> bool(0.8 < fit.AUC["est"] < 0.9)
    True
    """
    return estimate(AROC_bnp, locals(), "adjusted", "mixture_regression", AdjustedBnpFit)
