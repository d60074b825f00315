"""The three estimators of the covariate-specific ROC curve."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from rocnreg._api import mixture_steps, regression_steps
from rocnreg._api.aliases import Density, Mcmc, Pauc, PriorBnp
from rocnreg._api.call import FitCall
from rocnreg._random.randomness import Seed
from rocnreg._results.mixtures import ConditionalBnpFit
from rocnreg._results.resampled import ConditionalKernelFit, ConditionalLinearFit

_TIES = "failure", "half", "success"


def cROC_sp(
    formula_h: str,
    formula_d: str,
    group: str,
    tag_h: object,
    data: Any,
    newdata: Any = None,
    est_cdf: str = "normal",
    pauc: Pauc = None,
    p: ArrayLike | None = None,
    B: int = 1000,
    ci_level: float = 0.95,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Any = None,
    *,
    direction: str = "higher",
    cluster: str | None = None,
    ties: str = "failure",
    rng: Seed = None,
    progress: bool | None = None,
) -> ConditionalLinearFit:
    """Estimate covariate-specific ROC curves from two linear models (Pepe 1998; Faraggi 2003).

    Parameters
    ----------
    formula_h, formula_d : str
        Each group's model in R's syntax, such as ``"bmi ~ gender * age"``.
    group, tag_h, data
        As in `pooledROC_emp`.
    newdata : data frame or dict of columns, optional
        The covariate values at which to give a curve. The default is the grid of `cROCData`.
    est_cdf : {"normal", "empirical"}
        Take the errors as normal, or use the residuals' own distribution.
    pauc, p
        As in `pooledROC_emp`.
    B : int
        Bootstrap replicates, of the residuals (with `cluster`, of whole subjects). With 0 there
        are no intervals.
    ci_level, parallel, ncpus, cl, direction, cluster
        As in `pooledROC_emp`.
    ties : {"failure", "half", "success"}
        How a tie between a healthy and a diseased value counts, when the errors are empirical.
        ROCnReg's "failure" understates a marker with few distinct values, and a warning says when
        it matters. With the other two, areas are exact counts of pairs.
    rng, progress
        As in `pooledROC_emp`.

    Returns
    -------
    ConditionalFit
        Also with `formula`, `est_cdf`, `coeff` and `fit`.

    Examples
    --------
    >>> import rocnreg
    >>> data = rocnreg.datasets.load_simulated()
    >>> rocnreg.cROC_sp("y ~ age", "y ~ age", "status", 0, data, B=0).coeff.ROC.round(2)
                  est
    (Intercept) -3.17
    age          0.03
    b            1.03
    """
    return regression_steps.linear(FitCall(cROC_sp, locals(), _TIES), adjusted=False)


def cROC_kernel(
    marker: str,
    covariate: str,
    group: str,
    tag_h: object,
    bw: str = "LS",
    regtype: str = "LC",
    data: Any = None,
    newdata: Any = None,
    pauc: Pauc = None,
    p: ArrayLike | None = None,
    B: int = 1000,
    ci_level: float = 0.95,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Any = None,
    *,
    direction: str = "higher",
    cluster: str | None = None,
    bandwidths: Any = None,
    ties: str = "failure",
    rng: Seed = None,
    progress: bool | None = None,
) -> ConditionalKernelFit:
    """Estimate covariate-specific ROC curves by kernel regression on one covariate.

    The method is that of González-Manteiga and others (2011) and Rodríguez-Álvarez and others
    (2011): each group's mean and variance are smooth functions of the covariate.

    Parameters
    ----------
    marker : str
        The column of test results.
    covariate : str
        A numeric column.
    group, tag_h
        As in `pooledROC_emp`.
    bw : {"LS", "AIC"}
        Choose bandwidths by least-squares cross-validation, or by the corrected AIC. Each
        replicate chooses anew. With `cluster`, whole subjects are left out, and the replicates
        keep the bandwidths.
    regtype : {"LC", "LL"}
        A local constant or a local linear mean. The variance is always local constant.
    data, newdata, pauc, p, B, ci_level, parallel, ncpus, cl, direction, cluster, ties
        As in `cROC_sp`. `data` is required.
    bandwidths : dict, optional
        ``{"h": (mean, var), "d": (mean, var)}``, fixed for the replicates too.
    rng, progress
        As in `pooledROC_emp`.

    Returns
    -------
    ConditionalFit
        Also with `covariate`, `bw`, `regtype` and `fit`.

    Examples
    --------
    >>> import rocnreg
    >>> data = rocnreg.datasets.load_simulated()
    >>> fit = rocnreg.cROC_kernel("y", "age", "status", 0, data=data, B=0)
    >>> round(fit.fit.h.bw_mean.bw, 2), fit.AUC.shape
    (6.08, (30, 1))
    """
    return regression_steps.kernel(FitCall(cROC_kernel, locals(), _TIES), adjusted=False)


def cROC_bnp(
    formula_h: str,
    formula_d: str,
    group: str,
    tag_h: object,
    data: Any,
    newdata: Any = None,
    standardise: bool = True,
    p: ArrayLike | None = None,
    ci_level: float = 0.95,
    compute_lpml: bool = False,
    compute_WAIC: bool = False,
    compute_DIC: bool = False,
    pauc: Pauc = None,
    density: Density = None,
    prior_h: PriorBnp = None,
    prior_d: PriorBnp = None,
    mcmc: Mcmc = None,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Any = None,
    *,
    direction: str = "higher",
    rng: Seed = None,
    progress: bool | None = None,
) -> ConditionalBnpFit:
    """Estimate covariate-specific ROC curves with mixtures of regressions.

    The model is the single-weights dependent Dirichlet process of Inácio de Carvalho and others
    (2013).

    Parameters
    ----------
    formula_h, formula_d : str
        The mean of each group's components. ``f(x, by=, K=)`` is a cubic spline with `K`
        interior knots.
    group, tag_h, data, newdata
        As in `cROC_sp`.
    standardise : bool
        Whether to standardise the marker, and the numeric covariates outside ``f()``, within each
        group. Coefficients then refer to the standardised covariates.
    p, ci_level, compute_lpml, compute_WAIC, compute_DIC, pauc, density
        As in `pooledROC_dpm`.
    prior_h, prior_d : result of `priorcontrol_bnp`, or dict, optional
        Each group's prior. ``{"L": 1}`` gives a normal regression.
    mcmc, parallel, ncpus, cl, direction, rng, progress
        As in `pooledROC_dpm`.

    Returns
    -------
    ConditionalFit and MixtureFit
        Also with `reg_fun` and `data_model`; and if both L are 1, `coeff`.

    Examples
    --------
    >>> import rocnreg
    >>> data, model = rocnreg.datasets.load_simulated(), "y ~ f(age, K = 1)"
    >>> fit = rocnreg.cROC_bnp(
    ...     model, model, "status", 0, data, {"age": [40, 60]}, mcmc={"nsave": 1000}, rng=1
    ... )
    >>> fit.AUC["AUC"].round(1).tolist()
    [0.9, 0.8]
    """
    return mixture_steps.conditional(FitCall(cROC_bnp, locals()))
