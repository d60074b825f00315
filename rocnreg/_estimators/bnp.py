"""The Bayesian nonparametric ROC curves: a mixture of normal regressions, with splines."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, partial
from typing import TypeVar

import pandas as pd
from numpy.typing import ArrayLike

from rocnreg._core import regressions
from rocnreg._core.analysis import AnyAnalysis, Curves
from rocnreg._core.chains import AnyChains, Chains
from rocnreg._core.designs import locate
from rocnreg._core.running import running
from rocnreg._data import arguments
from rocnreg._data.aliases import (
    Cluster,
    Data,
    DensityArocLike,
    DensityLike,
    McmcLike,
    PaucLike,
    PriorBnpLike,
)
from rocnreg._data.call_text import call_text, recorded
from rocnreg._data.controls import DensityControl, DensityControlAroc, PriorBnp, resolve
from rocnreg._data.read import read_modelled
from rocnreg._data.requirements import require_replicable
from rocnreg._estimators.choices import Choices
from rocnreg._estimators.mixture_setup import RegressionDraws, Regressions, read_priors, sets_scale
from rocnreg._formula import Design
from rocnreg._interface.parameters import BNP, MIXTURE
from rocnreg._interface.public import public
from rocnreg._metrics import accuracy, parameters
from rocnreg._metrics.fitted import Modelled, Rows
from rocnreg._metrics.placements import Placed
from rocnreg._models.mixture_regression import MixtureRegression
from rocnreg._numerics.arrays import Floats
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._random.randomness import Seed
from rocnreg._resampling.posterior import ModelledPosterior, PlacedPosterior
from rocnreg._results import coefficients, tables
from rocnreg._results.coefficients import Coefficients
from rocnreg._results.criteria import Cpo, Dic, Waic, WantedCriteria
from rocnreg._results.densities import Density, densities
from rocnreg._results.families import AdjustedFit, ConditionalFit
from rocnreg._results.mixtures import AllMixtures, MixtureFit
from rocnreg._results.record import Pair, Record, pair
from rocnreg._results.text import Block

_Value = TypeVar("_Value")


@public(BNP, MIXTURE)
@recorded
def cROC_bnp(
    formula_h: str,
    formula_d: str,
    group: str,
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
    cl: Cluster = None,
    *,
    tag_d: object = None,
    direction: str = "higher",
    rng: Seed = None,
    progress: bool | None = None,
    transform: str | None = None,
    check: bool = True,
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
    choices = Choices()
    scheduler, check = Scheduler(parallel, ncpus, cl, progress), arguments.flag(check, "check")
    request, level = choices.request(p, pauc), arguments.fraction(ci_level, "ci_level")
    standardise = arguments.flag(standardise, "standardise")
    wanted = WantedCriteria(lpml=compute_lpml, waic=compute_WAIC, dic=compute_DIC)
    density = resolve(density, DensityControl, "density")
    given = read_priors([("prior_h", prior_h), ("prior_d", prior_d)], PriorBnp)
    texts = {"formula_h": formula_h, "formula_d": formula_d}
    study, formulas = read_modelled(
        data,
        texts,
        group,
        choices.tags(tag_h, tag_d),
        cluster=None,
        direction=direction,
        transform=choices.transform(transform, fixed=sets_scale(given, standardise)),
        shared_missing=False,
    )
    model = Regressions(study, formulas, given, request, mcmc, choices, standardise=standardise)
    frame, rows = locate(study, model.designs, newdata)
    with running(scheduler, rng) as random:

        def run() -> Curves[Chains[Modelled[MixtureRegression]]]:
            posterior = ModelledPosterior(model.sample(random.numpy(), scheduler))
            analysis = model.analysis(posterior, accuracy.from_distributions, means=True)
            return analysis.curves(level, scheduler, rows)

        curves = model.mixed(run)
        analysis = curves.analysis
        choices.review(curves, check)
        criteria = wanted.of(analysis, scheduler)
    coeff = model.coefficients(analysis, level)
    return ConditionalBnpFit(
        call=call_text(),
        **choices.fields(curves),
        _curves=curves,
        _criteria=criteria,
        _density=density,
        newdata=frame,
        _checked=check,
        mcmc=model.mcmc,
        prior=pair(model.priors),
        fit=pair(model.draws(analysis)),
        data_model=_data_model(analysis, model.designs, model.designs[1].matrix),
        coeff=Coefficients(h=coeff[0], d=coeff[1], ROC=coeff[2]) if coeff else None,
    )


@public(BNP, MIXTURE)
@recorded
def AROC_bnp(
    formula_h: str,
    group: str,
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
    cl: Cluster = None,
    *,
    tag_d: object = None,
    prior: PriorBnpLike = None,
    direction: str = "higher",
    rng: Seed = None,
    progress: bool | None = None,
    transform: str | None = None,
    check: bool = True,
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
    choices = Choices()
    scheduler, check = Scheduler(parallel, ncpus, cl, progress), arguments.flag(check, "check")
    request, level = choices.request(p, pauc), arguments.fraction(ci_level, "ci_level")
    standardise = arguments.flag(standardise, "standardise")
    wanted = WantedCriteria(lpml=compute_lpml, waic=compute_WAIC, dic=compute_DIC)
    density = resolve(density, DensityControlAroc, "density")
    either = arguments.aliased(prior_h, prior, names=("prior_h", "prior"), default=None)
    given, texts = read_priors([("prior_h", either)], PriorBnp), {"formula_h": formula_h}
    study, formulas = read_modelled(
        data,
        texts,
        group,
        choices.tags(tag_h, tag_d),
        cluster=None,
        direction=direction,
        transform=choices.transform(transform, fixed=sets_scale(given, standardise)),
        shared_missing=False,
    )
    model = Regressions(study, formulas, given, request, mcmc, choices, standardise=standardise)
    study = model.study
    require_replicable(study)
    subjects = regressions.diseased_subjects(study, model.designs, "success")
    place = locate(study, model.designs, density.newdata) if density.compute else None
    with running(scheduler, rng) as random:

        def run() -> Curves[Chains[Placed[MixtureRegression]]]:
            streams = random.numpy()
            posterior = PlacedPosterior(model.sample(streams, scheduler), [subjects], streams)
            return model.analysis(posterior, accuracy.from_placements).curves(level, scheduler)

        curves = model.mixed(run)
        choices.review(curves, check)
        analysis, newdata, mean, dens = curves.analysis, None, None, None
        criteria = wanted.of(analysis, scheduler)
        if place is not None:
            newdata, rows = place
            means = partial(parameters.regression_functions, orientation=study.orientation)
            values = analysis.summarise(means, level, scheduler, rows, width=1)["mean"]
            mean = tables.estimates(values, newdata.index)
            (dens,) = densities(analysis, [density.grid_h], rows)
    return AdjustedBnpFit(
        call=call_text(),
        **choices.fields(curves),
        _curves=curves,
        _criteria=criteria,
        mcmc=model.mcmc,
        prior=model.priors[0],
        fit=model.draws(analysis)[0],
        data_model=_data_model(analysis, model.designs, subjects.design),
        coeff=_only(model.coefficients(analysis, level)),
        newdata=newdata,
        reg_fun_h=mean,
        dens=dens,
        WAIC=_only(criteria.waic),
        lpml=_only(criteria.lpml),
        DIC=_only(criteria.dic),
    )


def _data_model(analysis: AnyChains, designs: Sequence[Design], diseased: Floats) -> DataModel:
    matrices = (
        pd.DataFrame(designs[0].matrix, columns=list(designs[0].names)),
        pd.DataFrame(diseased, columns=list(designs[-1].names)),
    )
    return DataModel(y=pair([group.marker for group in analysis.study.groups]), X=pair(matrices))


def _only(values: Sequence[_Value]) -> _Value | None:
    return values[0] if values else None


class DataModel(Record):
    """The complete rows, as `cROC_bnp` or `AROC_bnp` modelled them.

    Attributes
    ----------
    y : Pair of numpy.ndarray
        Each group's markers.
    X : Pair of pandas.DataFrame
        Each group's design matrix.
    """

    y: Pair[Floats]
    X: Pair[pd.DataFrame]


class ConditionalBnpFit(AllMixtures, ConditionalFit):
    """The `ConditionalFit` and `MixtureFit` that `cROC_bnp` returns.

    Attributes
    ----------
    prior : Pair of PriorBnp
        Each group's prior, with its defaults filled in.
    fit : Pair of RegressionDraws
        ``.h`` and ``.d`` hold each group's draws of the components' `beta`, `sd` and `probs`.
    data_model : DataModel
        Each group's markers in ``.y``, and its design matrix in ``.X``.
    reg_fun : Pair of pandas.DataFrame
        Each group's mean at the rows of `newdata`, as `est`, `ql` and `qh`.
    coeff : Coefficients or None
        If both L are 1: each group's in ``.h`` and ``.d``, and the curve's in ``.ROC``.
    """

    _approach = "Conditional ROC curve - Bayesian nonparametric"
    _legend = "Bayesian nonparametric"

    _curves: Curves[Chains[Modelled[MixtureRegression]]]
    prior: Pair[PriorBnp]
    fit: Pair[RegressionDraws]
    data_model: DataModel
    coeff: Coefficients | None

    @cached_property
    def reg_fun(self) -> Pair[pd.DataFrame]:
        return pair(tables.each_point(self._curves.parameters["mean"], self.newdata.index))

    def _details(self) -> list[Block]:
        return [*coefficients.section(self.coeff, self.ci_level, True), *super()._details()]


class AdjustedBnpFit(MixtureFit, AdjustedFit):
    """The `AdjustedFit` and `MixtureFit` that `AROC_bnp` returns.

    Attributes
    ----------
    prior : PriorBnp
        The healthy group's, with its defaults filled in.
    fit : RegressionDraws
        Its draws of the components' `beta`, `sd` and `probs`.
    data_model : DataModel
        Each group's markers in ``.y``, and its rows of the healthy design in ``.X``.
    coeff : pandas.DataFrame or None
        If L is 1, the coefficients as `est`, `ql` and `qh`.
    dens : Density or None
        If asked for, a `grid` of marker values and the healthy `dens` there under each draw.
    newdata, reg_fun_h : pandas.DataFrame or None
        With densities: their covariate values, and the healthy mean there.
    WAIC, lpml, DIC : Waic, Cpo and Dic, or None
        If asked for: the `WAIC` and its penalty `pW`; the `lpml` and each row's `cpo`; the `DIC`
        and its penalty `pD`.
    """

    _approach = "AROC Bayesian nonparametric"
    _legend = "adjusted, Bayesian nonparametric"

    _curves: Curves[Chains[Placed[MixtureRegression]]]
    prior: PriorBnp
    fit: RegressionDraws
    data_model: DataModel
    coeff: pd.DataFrame | None
    newdata: pd.DataFrame | None
    reg_fun_h: pd.DataFrame | None
    dens: Density | None
    WAIC: Waic | None
    lpml: Cpo | None
    DIC: Dic | None

    def _details(self) -> list[Block]:
        return [*coefficients.section(self.coeff, self.ci_level, True), *super()._details()]

    def _drawn_from(self, kind: object) -> tuple[AnyAnalysis, pd.DataFrame, Rows]:
        return self._curves.analysis, *self._curves.analysis.locate(self.newdata, chosen=False)

    def _density_grids(self) -> Sequence[Floats | None]:
        return [None if self.dens is None else self.dens.grid]
