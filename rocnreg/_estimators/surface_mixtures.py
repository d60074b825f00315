"""The ROC surface of a mixture in each class: of normals, or of normal regressions."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import pandas as pd
from numpy.typing import ArrayLike

from rocnreg._core import surfaces
from rocnreg._core.analysis import Curves
from rocnreg._core.chains import AnyChains, Chains
from rocnreg._core.running import running
from rocnreg._data import arguments
from rocnreg._data.aliases import (
    Classes,
    Cluster,
    Data,
    DensityLike,
    McmcLike,
    PriorBnpLike,
    PriorDpmLike,
)
from rocnreg._data.call_text import call_text, recorded
from rocnreg._data.classes import for_each_class, read_order
from rocnreg._data.controls import DensityControl, PriorBnp, PriorDpm, resolve
from rocnreg._data.read import read_classes, read_pooled
from rocnreg._estimators.choices import Choices
from rocnreg._estimators.mixture_setup import (
    Marginals,
    MixtureDraws,
    RegressionDraws,
    Regressions,
    read_priors,
    sets_scale,
)
from rocnreg._interface.parameters import BNP, MIXTURE, SURFACE
from rocnreg._interface.public import public
from rocnreg._metrics import volumes
from rocnreg._metrics.fitted import Modelled
from rocnreg._models.mixture_regression import MixtureRegression
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._random.randomness import Seed
from rocnreg._resampling.posterior import MiddlePosterior, ModelledPosterior
from rocnreg._results import coefficients, tables
from rocnreg._results.by_class import ByClass
from rocnreg._results.criteria import WantedCriteria
from rocnreg._results.mixtures import AllMixtures
from rocnreg._results.surface_fit import SurfaceFit
from rocnreg._results.text import Block


@public(SURFACE, MIXTURE)
@recorded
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
    cl: Cluster = None,
    direction: str = "higher",
    rng: Seed = None,
    progress: bool | None = None,
    transform: str | None = None,
    check: bool = True,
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
    choices = Choices()
    scheduler, check = Scheduler(parallel, ncpus, cl, progress), arguments.flag(check, "check")
    request, level = choices.request(p, None), arguments.fraction(ci_level, "ci_level")
    standardise, classes = arguments.flag(standardise, "standardise"), read_order(order)
    wanted = WantedCriteria(lpml=compute_lpml, waic=compute_WAIC, dic=compute_DIC)
    density = resolve(density, DensityControl, "density")
    given = read_priors(for_each_class(prior, "prior"), PriorDpm)
    study = read_pooled(
        data,
        marker,
        group,
        classes,
        cluster=None,
        direction=direction,
        transform=choices.transform(transform, fixed=sets_scale(given, standardise)),
        by_rank=False,
    )
    model = Marginals(study, given, request, mcmc, choices, standardise=standardise)
    with running(scheduler, rng) as random:

        def run() -> Curves[Chains[Modelled[MixtureRegression]]]:
            analysis = model.analysis(model.posterior(random, scheduler), volumes.of_classes)
            return analysis.curves(level, scheduler)

        curves = model.mixed(run)
        analysis = curves.analysis
        choices.review(curves, check)
        criteria = wanted.of(analysis, scheduler)
    return SurfaceDpmFit(
        call=call_text(),
        **choices.fields(curves),
        _curves=curves,
        _criteria=criteria,
        _density=density,
        mcmc=model.mcmc,
        prior=ByClass(study.order, model.priors),
        fit=ByClass(study.order, model.draws(analysis)),
    )


@public(SURFACE, BNP, MIXTURE)
@recorded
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
    cl: Cluster = None,
    direction: str = "higher",
    rng: Seed = None,
    progress: bool | None = None,
    transform: str | None = None,
    check: bool = True,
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
    choices = Choices()
    scheduler, check = Scheduler(parallel, ncpus, cl, progress), arguments.flag(check, "check")
    request, level = choices.request(p, None), arguments.fraction(ci_level, "ci_level")
    standardise, classes = arguments.flag(standardise, "standardise"), read_order(order)
    wanted = WantedCriteria(lpml=compute_lpml, waic=compute_WAIC, dic=compute_DIC)
    density = resolve(density, DensityControl, "density")
    given = read_priors(for_each_class(prior, "prior"), PriorBnp)
    study, formulas = read_classes(
        data,
        formula,
        group,
        classes,
        cluster=None,
        direction=direction,
        transform=choices.transform(transform, fixed=sets_scale(given, standardise)),
        shared_missing=choices.shares_missing(),
    )
    model = Regressions(study, formulas, given, request, mcmc, choices, standardise=standardise)
    frame, rows = surfaces.locate(study, model.designs, newdata)
    middle = surfaces.middle_subjects(model.study, model.designs)
    with running(scheduler, rng) as random:

        def run() -> Curves[Chains[Modelled[MixtureRegression]]]:
            streams = random.numpy()
            models = model.sample(streams, scheduler)
            posterior = (
                MiddlePosterior(models, middle, streams) if middle else ModelledPosterior(models)
            )
            analysis = model.analysis(posterior, volumes.of_classes, means=True)
            return analysis.curves(level, scheduler, rows)

        curves = model.mixed(run)
        analysis = curves.analysis
        adjusted = surfaces.adjusted_curves(curves, scheduler)
        choices.review(curves, check)
        criteria = wanted.of(analysis, scheduler)
    coeff = model.coefficients(analysis, level)
    return SurfaceBnpFit(
        call=call_text(),
        **choices.fields(curves),
        _curves=curves,
        _adjusted=adjusted,
        _criteria=criteria,
        _density=density,
        newdata=frame,
        _checked=check,
        mcmc=model.mcmc,
        prior=ByClass(study.order, model.priors),
        fit=ByClass(study.order, model.draws(analysis)),
        coeff=ByClass(study.order, coeff) if coeff else None,
    )


class SurfaceDpmFit(AllMixtures, SurfaceFit):
    """The `SurfaceFit` and `MixtureFit` that `surface_dpm` returns.

    Attributes
    ----------
    prior : ByClass of PriorDpm
        Each class's prior, with its defaults filled in.
    fit : ByClass of MixtureDraws
        Each class's draws of the components' `mu`, `sd` and `probs`.
    """

    _approach = "ROC surface - Bayesian DPM"
    _legend = "Bayesian DPM"

    _curves: Curves[AnyChains]
    prior: ByClass[PriorDpm]
    fit: ByClass[MixtureDraws]


class SurfaceBnpFit(AllMixtures, SurfaceFit):
    """The `SurfaceFit` and `MixtureFit` that `surface_bnp` returns.

    Attributes
    ----------
    prior : ByClass of PriorBnp
        Each class's prior, with its defaults filled in.
    reg_fun : ByClass of pandas.DataFrame
        Each class's mean at the rows of `newdata`.
    fit : ByClass of RegressionDraws
        Each class's draws of the components' `beta`, `sd` and `probs`.
    coeff : ByClass of pandas.DataFrame, or None
        If every L is 1, each class's coefficients as `est`, `ql` and `qh`.
    """

    _approach = "ROC surface - Bayesian nonparametric"
    _legend = "Bayesian nonparametric"

    _curves: Curves[AnyChains]
    prior: ByClass[PriorBnp]
    fit: ByClass[RegressionDraws]
    coeff: ByClass[pd.DataFrame] | None

    @cached_property
    def reg_fun(self) -> ByClass[pd.DataFrame]:
        return ByClass(self.order, tables.each_point(self._curves.parameters["mean"], self._index))

    def _details(self) -> list[Block]:
        if self.coeff is None:
            return super()._details()
        shown = coefficients.of_classes(self._study, self.coeff.values(), self.ci_level, True)
        return [*shown, *super()._details()]
