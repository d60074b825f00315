"""The ROC surfaces of three ordered classes."""

from __future__ import annotations

from collections.abc import Sequence

from numpy.typing import ArrayLike

from rocnreg._api.estimate import estimate
from rocnreg._data.controls import (
    Classes,
    Data,
    DensityLike,
    McmcLike,
    PriorBnpLike,
    PriorDpmLike,
    SurveyLike,
    Workers,
)
from rocnreg._interface.parameters import BNP, DIRICHLET, MIXTURE, RANKS, REGRESSION, SURFACE
from rocnreg._interface.public import public
from rocnreg._random.randomness import Seed
from rocnreg._results.empirical_fits import SurfaceBootstrapFit, SurfaceEmpiricalFit
from rocnreg._results.linear_fits import SurfaceLinearFit
from rocnreg._results.mixture_fits import SurfaceBnpFit, SurfaceDpmFit


@public(SURFACE, RANKS)
def surface_emp(
    marker: str,
    group: str,
    order: Classes,
    data: Data,
    *,
    p: ArrayLike | None = None,
    B: int = 1000,
    ci_level: float = 0.95,
    method: str = "ncoutcome",
    parallel: str = "no",
    ncpus: int = 1,
    cl: Workers = None,
    direction: str = "higher",
    cluster: str | None = None,
    ci_method: str | None = None,
    rng: Seed = None,
    progress: bool | None = None,
    check: bool = True,
    weights: str | None = None,
    survey: SurveyLike = None,
    frequencies: str | None = None,
) -> SurfaceEmpiricalFit:
    """Estimate the ROC surface of three classes from their samples (Nakas and Yiannoutsos 2004).

    The volume is the share of all triples, one subject of each class, whose markers stand in
    order. A tie counts by the chance that breaking it at random gives that order (Mossman 1999).

    Parameters
    ----------
    B : int
        Bootstrap replicates, where `ci_method` needs any. With 0 there are then no intervals.
    ci_method : {"logit", "bootstrap"}, optional
        An interval on the logit scale, or the percentiles of `B` replicates. For "logit", the
        standard error is that of Dreiseitl and others (2000), with no resampling; but with
        `cluster`, `weights` or `survey` it is the replicates'. A weighted fit's interval is always
        on the logit scale. The default is "logit", with score limits where few triples are out of
        order, or few in order.

    Returns
    -------
    SurfaceEmpiricalFit

    Examples
    --------
    >>> import rocnreg
    >>> data, order = rocnreg.datasets.load_stages(), ["none", "mild", "severe"]
    >>> rocnreg.surface_emp("tau", "stage", order, data).VUS.round(3).tolist()
    [0.71, 0.654, 0.761]
    """
    return estimate(surface_emp, locals(), "surface", "empirical", SurfaceEmpiricalFit)


@public(SURFACE, RANKS, DIRICHLET)
def surface_BB(
    marker: str,
    group: str,
    order: Classes,
    data: Data,
    *,
    p: ArrayLike | None = None,
    B: int = 5000,
    ci_level: float = 0.95,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Workers = None,
    direction: str = "higher",
    cluster: str | None = None,
    rng: Seed = None,
    progress: bool | None = None,
    check: bool = True,
    weights: str | None = None,
    survey: SurveyLike = None,
    frequencies: str | None = None,
) -> SurfaceBootstrapFit:
    """Estimate the ROC surface by the Bayesian bootstrap (Inácio de Carvalho and others 2018).

    Returns
    -------
    SurfaceBootstrapFit

    Examples
    --------
    >>> import rocnreg
    >>> data, order = rocnreg.datasets.load_stages(), ["none", "mild", "severe"]
    >>> rocnreg.surface_BB("tau", "stage", order, data, rng=1).VUS.round(1).tolist()
    [0.7, 0.7, 0.8]
    """
    return estimate(surface_BB, locals(), "surface", "bayesian_bootstrap", SurfaceBootstrapFit)


@public(SURFACE, MIXTURE)
def surface_dpm(
    marker: str,
    group: str,
    order: Classes,
    data: Data,
    *,
    standardise: bool = True,
    p: ArrayLike | None = None,
    ci_level: float = 0.95,
    compute_lpml: bool = False,
    compute_WAIC: bool = False,
    compute_DIC: bool = False,
    density: DensityLike = None,
    prior: PriorDpmLike | Sequence[PriorDpmLike] = None,
    mcmc: McmcLike = None,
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
) -> SurfaceDpmFit:
    """Estimate the ROC surface with a Dirichlet process mixture of normals in each class.

    Parameters
    ----------
    prior : result of `priorcontrol_dpm` or dict, or a list of three, optional
        One for all the classes, or one for each in `order`.

    Returns
    -------
    SurfaceDpmFit

    Examples
    --------
    >>> import rocnreg
    >>> data, order = rocnreg.datasets.load_stages(), ["none", "mild", "severe"]
    >>> fit = rocnreg.surface_dpm("tau", "stage", order, data, mcmc={"nsave": 1000}, rng=1)
    >>> round(float(fit.VUS["est"]), 1), fit.fit["mild"].mu.shape
    (0.7, (1000, 10))
    """
    return estimate(surface_dpm, locals(), "surface", "mixture", SurfaceDpmFit)


@public(SURFACE, REGRESSION)
def surface_sp(
    formula: str | Sequence[str],
    group: str,
    order: Classes,
    data: Data,
    newdata: Data = None,
    est_cdf: str | None = None,
    *,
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
) -> SurfaceLinearFit:
    """Estimate ROC surfaces from a linear model in each class (To, Adimari and Chiogna 2022).

    ``"y ~ 1"`` with normal errors is the trinormal model (Xiong and others 2006).

    Parameters
    ----------
    formula : str, or sequence of three
        The model in R's syntax: one for all the classes, or one for each in `order`.

    Returns
    -------
    SurfaceLinearFit

    Examples
    --------
    >>> import rocnreg
    >>> data, order = rocnreg.datasets.load_stages(), ["none", "mild", "severe"]
    >>> fit = rocnreg.surface_sp("tau ~ age", "stage", order, data, {"age": [60, 80]}, B=0)
    >>> fit.VUS["VUS"].round(3).tolist(), fit.adjusted_VUS.round(3).tolist()
    ([0.813, 0.633], [0.73])
    """
    return estimate(surface_sp, locals(), "surface", "linear", SurfaceLinearFit)


@public(SURFACE, BNP, MIXTURE)
def surface_bnp(
    formula: str | Sequence[str],
    group: str,
    order: Classes,
    data: Data,
    newdata: Data = None,
    *,
    standardise: bool = True,
    p: ArrayLike | None = None,
    ci_level: float = 0.95,
    compute_lpml: bool = False,
    compute_WAIC: bool = False,
    compute_DIC: bool = False,
    density: DensityLike = None,
    prior: PriorBnpLike | Sequence[PriorBnpLike] = None,
    mcmc: McmcLike = None,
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
) -> SurfaceBnpFit:
    """Estimate covariate-specific ROC surfaces with a mixture of regressions in each class.

    Each class has a single-weights dependent Dirichlet process (Inácio de Carvalho and others
    2013). For the adjusted volume, the middle class's subjects get a Bayesian bootstrap.

    Parameters
    ----------
    formula : str, or sequence of three
        The mean of the components in R's syntax, where ``f(x, by=, K=)`` is a cubic spline with `K`
        interior knots. Give one for all the classes, or one for each in `order`.
    prior : result of `priorcontrol_bnp` or dict, or a list of three, optional
        One for all the classes, or one for each in `order`.

    Returns
    -------
    SurfaceBnpFit

    Examples
    --------
    >>> import rocnreg
    >>> data, order = rocnreg.datasets.load_stages(), ["none", "mild", "severe"]
    >>> rows, mcmc = {"age": [60, 80]}, {"nsave": 1000}
    >>> fit = rocnreg.surface_bnp("tau ~ age", "stage", order, data, rows, mcmc=mcmc, rng=1)
    >>> fit.VUS["VUS"].round(1).tolist()
    [0.8, 0.6]
    """
    return estimate(surface_bnp, locals(), "surface", "mixture_regression", SurfaceBnpFit)
