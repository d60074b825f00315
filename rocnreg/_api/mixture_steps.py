"""The steps of the three fits by Markov chains."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rocnreg._api import steps
from rocnreg._api.call import FitCall
from rocnreg._api.steps import Fields
from rocnreg._engines import builders, posterior, priors
from rocnreg._engines.analysis import Analysis
from rocnreg._engines.ensemble import Undrawn
from rocnreg._engines.estimators import Subjects
from rocnreg._formula import Design, Formula
from rocnreg._inputs import controls
from rocnreg._inputs.read import read_modelled, read_pooled
from rocnreg._inputs.study import Group
from rocnreg._measures import accuracy, parameters
from rocnreg._measures.fitted import Fitted, Rows
from rocnreg._measures.intervals import gathered, reduced
from rocnreg._measures.thresholds import padded_grid
from rocnreg._models import criteria
from rocnreg._models.mixture_regression import MixtureRegression
from rocnreg._numerics.arrays import Floats, require_memory
from rocnreg._random.randomness import NumpyRandomness, Randomness
from rocnreg._results import mixtures, tables
from rocnreg._results.fields import (
    Coefficients,
    Cpo,
    DataModel,
    Dic,
    MixtureDraws,
    RegressionDraws,
    Waic,
)
from rocnreg._results.record import pair

_GRID_POINTS = 200
_CRITERIA = ("WAIC", "lpml", "DIC")


class _Chains:
    """The settings of a call's chains, checked; and the steps that they govern."""

    def __init__(self, call: FitCall, prior: type, groups: str) -> None:
        self.call, self.groups = call, groups
        self.standardise = call.flag("standardise")
        self.mcmc = call.control("mcmc", controls.McmcControl)
        self.priors: list[Any] = [call.control(f"prior_{key}", prior) for key in groups]
        self.criteria = [name for name in _CRITERIA if call.flag(f"compute_{name}")]
        self.total = self.mcmc.nsave * self.mcmc.nchains
        require_memory((self.total, len(call.request.p)), "The curves", "nsave or the length of p")

    def require_room(self, columns: Sequence[int]) -> None:
        for prior, q in zip(self.priors, columns, strict=True):
            require_memory((self.total, prior.L, q + 2), "The draws", "nsave or L")
            require_memory((prior.L, max(prior.L, (q + 1) ** 2)), "The sampler's sums", "L")

    def run(
        self,
        analysis: Analysis,
        problems: Sequence[priors.Problem],
        random: Randomness,
        subjects: Subjects | None = None,
    ) -> Analysis:
        models = posterior.sample(problems, self.mcmc, random, self.call.scheduler)
        # Only the weights of an adjusted fit's subjects take further numbers.
        later = random if subjects else NumpyRandomness([0])
        return replace(
            analysis, draws=Undrawn(posterior.Posterior(models, subjects), self.total, later)
        )

    def fields(self, analysis: Analysis) -> Fields:
        found: list[Fields] = []
        if self.criteria:
            groups = zip(
                posterior.models_of(analysis), posterior.observations(analysis), strict=True
            )
            found = [self._criteria(model, *rows) for model, rows in groups]
        return {"mcmc": self.mcmc} | {
            name: self.per_group([one[name] for one in found]) if name in self.criteria else None
            for name in _CRITERIA
        }

    def per_group(self, values: Sequence[Any]) -> Any:
        return pair(values) if len(self.groups) == 2 else values[0]

    def _criteria(self, model: MixtureRegression, design: Floats, y: Floats) -> Fields:
        values = posterior.pointwise_densities(model, design, y, self.call.scheduler)
        (waic, p_w), (dic, p_d) = criteria.waic(values), criteria.dic(values, model, design, y)
        return {
            "WAIC": Waic(WAIC=waic, pW=p_w),
            "lpml": Cpo(lpml=float(values.log_cpo.sum()), cpo=np.exp(values.log_cpo)),
            "DIC": Dic(DIC=dic, pD=p_d),
        }


def pooled(call: FitCall) -> mixtures.PooledDpmFit:
    chains, sign = _Chains(call, controls.PriorDpm, "hd"), call.sign
    density = call.control("density", controls.DensityControl)
    study = read_pooled(call.given["data"], call.given["marker"], *call.grouping, by_rank=False)
    groups = study.healthy, study.diseased
    chains.require_room([1, 1])
    for group in groups:
        builders.require_varying(study, group, 2, "a mixture of normals")
    problems, resolved = zip(
        *(
            priors.without_covariates(sign * group.marker, sign, chains.standardise, prior)
            for group, prior in zip(groups, chains.priors, strict=True)
        ),
        strict=True,
    )
    analysis = Analysis(study, sign, call.request, partial(accuracy.from_distributions, True))
    with call.running() as random:
        analysis = chains.run(analysis, problems, random)
        fields = steps.evaluated(call, analysis) | chains.fields(analysis)
    models = posterior.models_of(analysis)
    draws = [_draws(model, sign) for model in models]
    fields["fit"] = pair([MixtureDraws(mu=b[..., 0], sd=sd, probs=w) for b, sd, w in draws])
    fields |= {"prior": pair(resolved), "dens": None}
    if density.compute:
        grids = map(_grid, (density.grid_h, density.grid_d), groups)
        fields["dens"] = pair(
            [mixtures.density(m, sign, grid, None) for m, grid in zip(models, grids, strict=True)]
        )
    return steps.result(call, mixtures.PooledDpmFit, fields)


def conditional(call: FitCall) -> mixtures.ConditionalBnpFit:
    chains = _Chains(call, controls.PriorBnp, "hd")
    density = call.control("density", controls.DensityControl)
    model = _Regressions(chains, partial(accuracy.from_distributions, False))
    besides = partial(parameters.regression_functions, "hd", call.sign)
    analysis = replace(model.analysis, besides=besides)
    place = analysis.locate(call.given["newdata"])
    with call.running() as random:
        analysis = chains.run(analysis, model.problems, random.numpy())
        fields = steps.evaluated(call, analysis, place) | chains.fields(analysis)
    groups = analysis.study.healthy, analysis.study.diseased
    grids = list(map(_grid, (density.grid_h, density.grid_d), groups)) if density.compute else None
    fields |= mixtures.conditional_row_fields(analysis, fields["_values"], *place, grids)
    fields |= model.fields(analysis, model.designs[1].matrix)
    return steps.result(call, mixtures.ConditionalBnpFit, fields, model.data)


def adjusted(call: FitCall) -> mixtures.AdjustedBnpFit:
    chains, sign = _Chains(call, controls.PriorBnp, "h"), call.sign
    density = call.control("density", controls.DensityControlAroc)
    model = _Regressions(chains, accuracy.from_placements)
    analysis, study = model.analysis, model.analysis.study
    builders.require_replicable(study)
    subjects = builders.diseased_subjects(study, sign, model.designs[0], "success")
    place = analysis.locate(density.newdata) if density.compute else None
    with call.running() as random:
        analysis = chains.run(analysis, model.problems, random.numpy(), subjects)
        fields = steps.evaluated(call, analysis) | chains.fields(analysis)
        if place is not None:
            means = partial(parameters.regression_functions, "h", sign)
            _, values = fields["_analysis"].summarise(means, call.scheduler, call.level, place[1])
            (draws,), grid = posterior.models_of(analysis), _grid(density.grid_h, study.healthy)
            fields["newdata"] = place[0]
            fields["reg_fun_h"] = tables.estimates(values["mean.h"], place[0].index)
            fields["dens"] = mixtures.density(draws, sign, grid, place[1].healthy)
    fields |= model.fields(analysis, subjects.design) | {"_formula": model.formulas[0]}
    return steps.result(call, mixtures.AdjustedBnpFit, fields, model.data)


class _Regressions:
    """The designs and priors of a mixture of regressions in each modelled group."""

    def __init__(self, chains: _Chains, measure: steps.Accuracy) -> None:
        call, given = chains.call, chains.call.given
        study, healthy, diseased, self.data = read_modelled(
            given["data"],
            given["formula_h"],
            given.get("formula_d"),
            *call.grouping,
            adjusted=chains.groups == "h",
            shared_missing=False,
        )
        self._chains, self._groups = chains, (study.healthy, study.diseased)
        self.formulas: list[Formula] = [healthy] if diseased is None else [healthy, diseased]
        self.designs: list[Design] = []
        self.problems, self._resolved = [], []
        for key, group, formula, prior in zip(
            chains.groups, self._groups, self.formulas, chains.priors, strict=False
        ):
            design, fit = builders.least_squares(
                study, group, formula, call.sign, bayesian=True, standardise=chains.standardise
            )
            self.designs.append(design)
            require_memory((prior.L, len(design.names) ** 2), "The sampler's sums", "L")
            problem, resolved = priors.with_covariates(
                design.matrix,
                call.sign * group.marker,
                fit,
                call.sign,
                chains.standardise,
                prior,
                f"prior_{key}",
            )
            self.problems.append(problem)
            self._resolved.append(resolved)
        chains.require_room([len(design.names) for design in self.designs])
        self.analysis = Analysis(study, call.sign, call.request, measure, self.designs)

    def fields(self, analysis: Analysis, diseased_design: Floats) -> Fields:
        models, healthy = posterior.models_of(analysis), self.designs[0]
        draws = (_draws(model, analysis.sign) for model in models)
        fits = [
            RegressionDraws(formula=formula.text, beta=beta, sd=sd, probs=probs)
            for formula, (beta, sd, probs) in zip(self.formulas, draws, strict=True)
        ]
        matrices = (
            pd.DataFrame(healthy.matrix, columns=list(healthy.names)),
            pd.DataFrame(diseased_design, columns=list(self.designs[-1].names)),
        )
        normal = all(model.components == 1 for model in models)
        return {
            "prior": self._chains.per_group(self._resolved),
            "fit": self._chains.per_group(fits),
            "data_model": DataModel(y=pair([g.marker for g in self._groups]), X=pair(matrices)),
            "coeff": self._coefficients(models) if normal else None,
        }

    def _coefficients(self, models: Sequence[MixtureRegression]) -> Coefficients | pd.DataFrame:
        """The summary's tables, which leave out the columns of f() terms."""
        call, names = self._chains.call, [design.names for design in self.designs]
        none = Rows(np.empty(0), np.empty(0))
        draws = parameters.coefficients(names, call.sign, Fitted(models[0], models[-1]), none)
        hidden = {name for design in self.designs for name in np.array(design.names)[design.smooth]}
        labels = [*map(list, names), [*parameters.shared_names(names), "b"]]
        shown = (
            tables.estimates(reduced(gathered([values]), call.level), index)
            for values, index in zip(draws.values(), labels, strict=False)
        )
        kept = [table[~table.index.isin(hidden)] for table in shown]
        return kept[0] if len(kept) == 1 else Coefficients(h=kept[0], d=kept[1], ROC=kept[2])


def _draws(model: MixtureRegression, sign: float) -> tuple[Floats, Floats, Floats | None]:
    """The coefficients, sds and weights in R's shapes."""
    beta = model.beta if sign > 0 else -model.beta
    if model.components == 1:
        return beta[:, 0], model.sds[:, 0], None
    return beta, model.sds, model.weights


def _grid(given: Floats | None, group: Group) -> Floats:
    return padded_grid(group.marker, _GRID_POINTS) if given is None else given
