"""The results of the dpm and bnp fits."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd

from rocnreg._analysis.analysis import AnyAnalysis, Curves
from rocnreg._analysis.chains import AnyMcmc, McmcAnalysis
from rocnreg._analysis.designs import StrataDesign, regressions
from rocnreg._arrays import Floats, draws_last
from rocnreg._data.controls import PriorBnp, PriorDpm
from rocnreg._formula.design import Design
from rocnreg._intervals.percentile import percentile_interval
from rocnreg._metrics import parameters
from rocnreg._metrics.fitted import NO_COVARIATES, Fitted, FittedClasses, Rows
from rocnreg._metrics.placements import FittedAdjusted
from rocnreg._models.mixture import MixtureRegression
from rocnreg._models.strata import parts_of
from rocnreg._pipeline.run import Estimates
from rocnreg._results import sections, tables
from rocnreg._results.bayesian import (
    Cpo,
    Density,
    Dic,
    MixtureFit,
    Waic,
    compute_criteria,
    posterior_densities,
)
from rocnreg._results.families import AdjustedFit, ConditionalFit, PooledFit
from rocnreg._results.record import ByClass, Pair, Record, by_group, pair
from rocnreg._results.sections import Coefficients
from rocnreg._results.surface_fit import SurfaceFit
from rocnreg._results.text import Block

_Value = TypeVar("_Value")


class MixtureDraws(Record):
    """One group's posterior draws in a dpm fit.

    Attributes
    ----------
    mu, sd, probs : numpy.ndarray
        The components' means, standard deviations and weights, as (draw, component). A single
        normal has vectors, and None for `probs`.
    """

    mu: Floats
    sd: Floats
    probs: Floats | None


class RegressionDraws(Record):
    """One group's posterior draws in a bnp fit.

    Attributes
    ----------
    formula : str
        The mean of its components.
    beta : numpy.ndarray
        As (draw, component, coefficient).
    sd, probs : numpy.ndarray
        The components' standard deviations and weights, as (draw, component). A single normal has
        no axis for the component, and None for `probs`.
    """

    formula: str
    beta: Floats
    sd: Floats
    probs: Floats | None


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


class _Mixtures(MixtureFit):
    @classmethod
    def _fields_from(cls, estimates: Estimates) -> dict[str, Any]:
        spec, analysis = estimates.selected, cast(AnyMcmc, estimates.curves.analysis)
        fields = {"mcmc": spec.mcmc, "_criteria": compute_criteria(analysis, spec)}
        return super()._fields_from(estimates) | fields

    def _draws(self) -> list[Any]:
        """Return each modelled class's `MixtureDraws`, or with formulas its `RegressionDraws`."""
        draws, formulas = _draws_as_in_r(self._curves.analysis), self._dataset.formulas
        if not formulas:
            return [MixtureDraws(mu=beta[..., 0], sd=sd, probs=probs) for beta, sd, probs in draws]
        return [
            RegressionDraws(formula=formula.text, beta=beta, sd=sd, probs=probs)
            for formula, (beta, sd, probs) in zip(itertools.cycle(formulas), draws, strict=False)
        ]

    def _coefficient_tables(self) -> list[pd.DataFrame]:
        """Return each class's coefficients and any of the curve, leaving out the f() terms.

        The list is empty unless every model has just one component.
        """
        analysis = self._curves.analysis
        if any(model.components > 1 for model in analysis.models):
            return []
        designs = cast(Sequence[Design], analysis.designs)
        names = [design.names for design in designs]
        draws = parameters.coefficients(
            Fitted(analysis.models),
            NO_COVARIATES,
            names=names,
            orientation=self._dataset.orientation,
        )
        values = {
            n: percentile_interval(draws_last(sample).copy(), self.ci_level)
            for n, sample in draws.items()
        }
        frames = sections.group_tables(values["coefficients"], names)
        if "induced" in values:
            frames.append(sections.induced_table(values["induced"], names))
        smooth = np.concatenate([d.smooth for _, d in regressions(self._dataset, designs)])
        hidden = set(np.concatenate(names)[smooth])
        return [table[~table.index.isin(hidden)] for table in frames]

    def _data_model(self) -> DataModel:
        self._dataset.require_rows("data_model")
        analysis = self._curves.analysis
        designs, placed = (
            cast(Sequence[Design], analysis.designs),
            analysis.posterior.curve.subjects,
        )
        diseased = placed[0].design if placed else designs[1].matrix
        if isinstance(first := analysis.designs[0], StrataDesign):
            frames = [
                pd.DataFrame(first.spread(x), columns=first.names) for x in (first.matrix, diseased)
            ]
            return DataModel(y=pair([g.marker for g in self._dataset.groups]), X=pair(frames))
        matrices = (
            pd.DataFrame(designs[0].matrix, columns=list(designs[0].names)),
            pd.DataFrame(diseased, columns=list(designs[-1].names)),
        )
        return DataModel(y=pair([group.marker for group in self._dataset.groups]), X=pair(matrices))


class _EachClass(_Mixtures):
    """A fit with a mixture for every group or class.

    Attributes
    ----------
    dens : Pair or ByClass of Density, or None
        If asked for, each group's `grid` of marker values and its `dens` there under each draw.
    WAIC, lpml, DIC : Pair or ByClass, or None
        If asked for, each group's `WAIC` and penalty `pW`; its `lpml` and each row's `cpo`; its
        `DIC` and penalty `pD`.
    """

    @cached_property
    def dens(self) -> Pair[Density] | None:
        if self._spec.density is None:
            return None
        densities = posterior_densities(
            self._curves.analysis, self._density_grids(), self._curves.rows
        )
        return by_group(self._dataset, densities)

    @cached_property
    def WAIC(self) -> Pair[Waic] | None:
        return by_group(self._dataset, self._criteria.waic) if self._criteria.waic else None

    @cached_property
    def lpml(self) -> Pair[Cpo] | None:
        return by_group(self._dataset, self._criteria.lpml) if self._criteria.lpml else None

    @cached_property
    def DIC(self) -> Pair[Dic] | None:
        return by_group(self._dataset, self._criteria.dic) if self._criteria.dic else None

    def _density_grids(self) -> Sequence[Floats | None]:
        control = self._spec.density
        first, others = (control.grid_h, control.grid_d) if control else (None, None)
        return [first, *[others] * (self._dataset.models - 1)]

    @cached_property
    def prior(self) -> Pair[PriorDpm | PriorBnp]:
        return by_group(self._dataset, self._curves.analysis.priors)

    @cached_property
    def fit(self) -> Pair[MixtureDraws | RegressionDraws]:
        return by_group(self._dataset, self._draws())


class _EachRegression(_EachClass):
    @cached_property
    def reg_fun(self) -> Pair[pd.DataFrame]:
        newdata = self._curve_covariates()
        index = None if newdata is None else newdata.index
        return by_group(
            self._dataset, tables.tables_by_point(self._curves.parameters["mean"], index)
        )


class PooledDpmFit(_EachClass, PooledFit):
    """The `PooledFit` and `MixtureFit` that `pooledROC_dpm` returns.

    Attributes
    ----------
    prior : Pair of PriorDpm
        Each group's prior, with its defaults filled in.
    fit : Pair of MixtureDraws
        ``.h`` and ``.d`` hold each group's draws of the components' `mu`, `sd` and `probs`.
    """

    _approach = "Pooled ROC curve - Bayesian DPM"
    _legend = "Bayesian DPM"

    _curves: Curves[McmcAnalysis[FittedClasses[MixtureRegression]]]


class SurfaceDpmFit(_EachClass, SurfaceFit):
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


class ConditionalBnpFit(_EachRegression, ConditionalFit):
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

    @cached_property
    def data_model(self) -> DataModel:
        return self._data_model()

    @cached_property
    def coeff(self) -> Coefficients | None:
        frames = self._coefficient_tables()
        return Coefficients(h=frames[0], d=frames[1], ROC=frames[2]) if frames else None

    def _details(self) -> list[Block]:
        return [
            *sections.coefficient_section(self.coeff, self.ci_level, bayesian=True),
            *super()._details(),
        ]


class SurfaceBnpFit(_EachRegression, SurfaceFit):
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

    @cached_property
    def coeff(self) -> ByClass[pd.DataFrame] | None:
        frames = self._coefficient_tables()
        return ByClass(self._dataset.order, frames) if frames else None

    def _details(self) -> list[Block]:
        if self.coeff is None:
            return super()._details()
        coefficients = sections.class_coefficient_section(
            self._dataset, self.coeff.values(), self.ci_level, bayesian=True
        )
        return [*coefficients, *super()._details()]


class AdjustedBnpFit(_Mixtures, AdjustedFit):
    """The `AdjustedFit` and `MixtureFit` that `AROC_bnp` returns.

    Attributes
    ----------
    prior : PriorBnp
        The healthy group's, with its defaults filled in.
    fit : RegressionDraws
        Its draws of the components' `beta`, `sd` and `probs`. With strata, this and `prior` are
        dicts with an entry for each, under a name such as "sex = male".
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

    _curves: Curves[McmcAnalysis[FittedAdjusted[MixtureRegression]]]
    newdata: pd.DataFrame | None
    reg_fun_h: pd.DataFrame | None = None
    _density_rows: Rows | None = None

    @classmethod
    def _fields_from(cls, estimates: Estimates) -> dict[str, Any]:
        fields = super()._fields_from(estimates) | {"newdata": estimates.newdata}
        if estimates.newdata is None or estimates.spec.density is None:
            return fields
        analysis, rows = cast(AnyMcmc, estimates.curves.analysis), estimates.rows
        means = partial(parameters.regression_functions, orientation=analysis.dataset.orientation)
        values = analysis.summarise(means, estimates.curves.level, rows, width=1)
        return fields | {
            "reg_fun_h": tables.estimate_table(values["mean"].values, estimates.newdata.index),
            "_density_rows": rows,
        }

    @cached_property
    def dens(self) -> Density | None:
        if self._density_rows is None:
            return None
        analysis = cast(AnyMcmc, self._curves.analysis)
        return posterior_densities(analysis, self._density_grids(), self._density_rows)[0]

    @cached_property
    def prior(self) -> PriorBnp | dict[str, PriorBnp]:
        return self._by_stratum(cast(Sequence[PriorBnp], self._curves.analysis.priors))

    @cached_property
    def fit(self) -> RegressionDraws | dict[str, RegressionDraws]:
        return self._by_stratum(cast(Sequence[RegressionDraws], self._draws()))

    @cached_property
    def data_model(self) -> DataModel:
        return self._data_model()

    @cached_property
    def coeff(self) -> pd.DataFrame | None:
        return _only(self._coefficient_tables())

    @cached_property
    def WAIC(self) -> Waic | None:
        return _only(self._criteria.waic)

    @cached_property
    def lpml(self) -> Cpo | None:
        return _only(self._criteria.lpml)

    @cached_property
    def DIC(self) -> Dic | None:
        return _only(self._criteria.dic)

    def _details(self) -> list[Block]:
        return [
            *sections.coefficient_section(self.coeff, self.ci_level, bayesian=True),
            *super()._details(),
        ]

    def _plot_source(self, kind: object) -> tuple[AnyAnalysis, pd.DataFrame, Rows]:
        return self._curves.analysis, *self._curves.analysis.locate(self.newdata, chosen=False)

    def _density_grids(self) -> Sequence[Floats | None]:
        return [self._spec.density.grid_h if self._spec.density else None]


def _only(values: Sequence[_Value]) -> _Value | None:
    return values[0] if values else None


def _draws_as_in_r(analysis: AnyMcmc) -> list[tuple[Floats, Floats, Floats | None]]:
    """Return each model's coefficients, sds and weights, in the shapes that ROCnReg gives them."""
    signed = analysis.dataset.orientation.signed
    return [
        (signed(model.beta[:, 0]), model.sds[:, 0], None)
        if model.components == 1
        else (signed(model.beta), model.sds, model.weights)
        for by_class in analysis.models
        for model in parts_of(by_class)
    ]
