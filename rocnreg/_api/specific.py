"""The covariate-specific ROC curves."""

from __future__ import annotations

from collections.abc import Sequence

from numpy.typing import ArrayLike

from rocnreg._api.estimate import estimate
from rocnreg._data.controls import (
    Bandwidths,
    Data,
    DensityLike,
    McmcLike,
    PaucLike,
    PriorBnpLike,
    SurveyLike,
    Workers,
)
from rocnreg._data.surv import Surv
from rocnreg._interface.parameters import BNP, KERNEL, MIXTURE, REGRESSION
from rocnreg._interface.public import public
from rocnreg._random.randomness import Seed
from rocnreg._results.kernel_fits import ConditionalKernelFit
from rocnreg._results.linear_fits import ConditionalGlmFit, ConditionalLinearFit
from rocnreg._results.mixture_fits import ConditionalBnpFit


@public(REGRESSION)
def cROC_sp(
    formula_h: str,
    formula_d: str,
    group: str | Surv,
    tag_h: object,
    data: Data,
    newdata: Data = None,
    est_cdf: str | None = None,
    pauc: PaucLike = None,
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
    rng: Seed = None,
    progress: bool | None = None,
    transform: str | None = None,
    check: bool = True,
    weights: str | None = None,
    survey: SurveyLike = None,
    frequencies: str | None = None,
) -> ConditionalLinearFit:
    """Estimate covariate-specific ROC curves from two linear models (Pepe 1998; Faraggi 2003).

    Returns
    -------
    ConditionalLinearFit

    Examples
    --------
    >>> import rocnreg
    >>> data = rocnreg.datasets.load_simulated()
    >>> rocnreg.cROC_sp("y.alt ~ age", "y.alt ~ age", "status", 0, data, B=0).coeff.ROC.round(2)
                  est
    (Intercept) -1.38
    age          0.01
    b            0.90
    """
    return estimate(cROC_sp, locals(), "specific", "linear", ConditionalLinearFit)


@public(KERNEL, REGRESSION)
def cROC_kernel(
    marker: str,
    covariate: str,
    group: str | Surv,
    tag_h: object,
    bw: str = "LS",
    regtype: str | None = None,
    data: Data = None,
    newdata: Data = None,
    pauc: PaucLike = None,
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
    bandwidths: Bandwidths = None,
    ties: str | None = None,
    rng: Seed = None,
    progress: bool | None = None,
    transform: str | None = None,
    check: bool = True,
    weights: str | None = None,
    survey: SurveyLike = None,
    frequencies: str | None = None,
) -> ConditionalKernelFit:
    """Estimate covariate-specific ROC curves by kernel regression on one covariate.

    The method is that of González-Manteiga and others (2011) and Rodríguez-Álvarez and others
    (2011): each group's mean and variance are smooth functions of the covariate.

    Parameters
    ----------
    bandwidths : dict, optional
        Those of each group's mean and variance, as ``{"h": (mean, var), "d": (mean, var)}``. They
        are fixed for the replicates too.

    Returns
    -------
    ConditionalKernelFit

    Examples
    --------
    >>> import rocnreg
    >>> data = rocnreg.datasets.load_simulated()
    >>> fit = rocnreg.cROC_kernel("y", "age", "status", 0, data=data, B=0)
    >>> round(fit.fit.h.bw_mean.bw, 2), fit.AUC.shape
    (6.08, (30, 1))
    """
    return estimate(cROC_kernel, locals(), "specific", "kernel_regression", ConditionalKernelFit)


@public(BNP, MIXTURE)
def cROC_bnp(
    formula_h: str,
    formula_d: str,
    group: str | Surv,
    tag_h: object,
    data: Data,
    newdata: Data = None,
    standardise: bool = True,
    p: ArrayLike | None = None,
    ci_level: float = 0.95,
    compute_lpml: bool = False,
    compute_WAIC: bool = False,
    compute_DIC: bool = False,
    pauc: PaucLike = None,
    density: DensityLike = None,
    prior_h: PriorBnpLike = None,
    prior_d: PriorBnpLike = None,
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
) -> ConditionalBnpFit:
    """Estimate covariate-specific ROC curves with mixtures of regressions.

    The model is the single-weights dependent Dirichlet process of Inácio de Carvalho and others
    (2013).

    Returns
    -------
    ConditionalBnpFit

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
    return estimate(cROC_bnp, locals(), "specific", "mixture_regression", ConditionalBnpFit)


@public(REGRESSION)
def cROC_glm(
    formula_h: str,
    formula_roc: str,
    group: str | Surv,
    tag_h: object,
    data: Data,
    newdata: Data = None,
    *,
    tag_d: object = None,
    formula_slope: str | None = None,
    strata: str | Sequence[str] | None = None,
    est_cdf_h: str | None = None,
    link: str = "probit",
    fpf_points: int | None = None,
    fpf_range: tuple[float, float] = (0, 1),
    ties: str | None = None,
    pauc: PaucLike = None,
    p: ArrayLike | None = None,
    B: int = 1000,
    ci_level: float = 0.95,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Workers = None,
    direction: str = "higher",
    cluster: str | None = None,
    rng: Seed = None,
    progress: bool | None = None,
    transform: str | None = None,
    check: bool = True,
    weights: str | None = None,
    survey: SurveyLike = None,
    frequencies: str | None = None,
) -> ConditionalGlmFit:
    """Regress the ROC curve on covariates: the ROC-GLM of Alonzo and Pepe (2002).

    Each diseased subject is placed among the healthy with the same covariates. The distribution of
    those placement values is the ROC curve, which is modelled as ``g(a + b * ginv(p))``. The level
    a is linear in `formula_roc` and the slope b in `formula_slope`, so a positive coefficient of
    the level means a better marker. `covariate_test` tests each term.

    Parameters
    ----------
    formula_h : str
        The healthy group's model in R's syntax, such as ``"bmi ~ gender * age"``. With
        ``"bmi ~ 1"`` the diseased are compared with all the healthy, or those of their stratum.
    formula_roc : str
        The covariates of the curve, with no left side: ``"~ gender + ns(age, 3)"``, or ``"~ 1"``.
        It may name columns that only the diseased have, such as a stage.
    newdata : data frame or dict of columns, optional
        The values of the curve's covariates at which to give it. The default is a grid of them.
    formula_slope : str, optional
        The covariates of the slope, likewise. By default it is constant, and no two curves cross.
    est_cdf_h : {"empirical", "normal", "ordinal", "auto"}, optional
        The healthy model's errors: the residuals' own distribution, a normal one, or those of the
        cumulative probit model. The default, "auto", is "empirical" unless the marker has point
        masses, as ratings, counts and detection limits do, or that model's check is poor.
    link : {"probit", "logit"}
        The function g: the normal distribution function, or the logistic one.
    fpf_points : int, optional
        At how many false positive fractions the curve is fitted. They divide `fpf_range` evenly,
        and leave out its ends. The default is 10, or 50 where so few would miss the curve.
    fpf_range : pair of float
        The part of the curve to fit. Beyond it the curve is NaN, and so then is the AUC; `pauc`
        must lie within it.
    ties
        Stata's default is "failure".
    p : array_like, optional
        The false positive fractions at which to give the curve. The default is 101 that span
        `fpf_range`.
    B : int
        Bootstrap replicates, of rows (with `cluster`, of whole subjects) within each group. Each
        refits both models. With 0 there are no intervals.

    Returns
    -------
    ConditionalGlmFit

    Examples
    --------
    >>> import rocnreg
    >>> data = rocnreg.datasets.load_simulated()
    >>> fit = rocnreg.cROC_glm("y ~ ns(age, 4) + sex", "~ age + sex", "status", 0, data, B=0)
    >>> fit.coeff.round(2)
                  est
    (Intercept)  4.31
    age         -0.04
    sexmale      0.38
    slope        1.72
    """
    return estimate(cROC_glm, locals(), "specific", "glm", ConditionalGlmFit)
