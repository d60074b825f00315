"""Each group's mixture, ready to sample; and what the dpm and bnp fits report of its draws."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np
import pandas as pd

from rocnreg._core.analysis import Curves
from rocnreg._core.chains import AnyChains, Chains
from rocnreg._core.least_squares import least_squares
from rocnreg._core.powers import with_formulas_power, with_power
from rocnreg._data.controls import McmcControl, PriorBnp, PriorDpm, resolve
from rocnreg._data.request import Request
from rocnreg._data.requirements import require_varying
from rocnreg._data.study import Study
from rocnreg._diagnostics.mixing import mixes_poorly
from rocnreg._diagnostics.statistics import without_outliers
from rocnreg._errors import withheld
from rocnreg._estimators.choices import Choices
from rocnreg._formula import Design, Formula
from rocnreg._intervals.percentile import draws_last, reduced
from rocnreg._metrics import parameters
from rocnreg._metrics.accuracy import Accuracy
from rocnreg._metrics.fitted import NO_COVARIATES, Fitted
from rocnreg._models.mixture_regression import MixtureRegression
from rocnreg._numerics.arrays import Floats
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._random.randomness import NumpyRandomness, Randomness
from rocnreg._resampling import chains, priors
from rocnreg._resampling.posterior import ModelledPosterior, Posterior
from rocnreg._results import coefficients
from rocnreg._results.mixtures import draws_as_in_r
from rocnreg._results.record import Record

_Prior = TypeVar("_Prior", PriorDpm, PriorBnp)
_Drawn = TypeVar("_Drawn", bound=Fitted[MixtureRegression])
_LONGER = 10
Given = Sequence[tuple[str, _Prior]]  # each modelled group's, after the name of its argument


def read_priors(given: Sequence[tuple[str, object]], kind: type[_Prior]) -> Given[_Prior]:
    return [(name, resolve(prior, kind, name)) for name, prior in given]


def sets_scale(given: Given[_Prior], standardise: bool) -> bool:
    """Whether a prior is in the marker's own units, which a transform would change."""
    return not standardise and _has_values(given)


def _has_values(given: Given[_Prior]) -> bool:
    parts = (getattr(p, name, None) for _, p in given for name in ("m0", "S0", "Psi", "b"))
    return any(part is not None for part in parts)


class _Mixtures:
    def __init__(
        self,
        study: Study,
        request: Request,
        mcmc: object,
        standardise: bool,
        choices: Choices,
        has_priors: bool,
    ) -> None:
        self.study, self._request, self.mcmc = study, request, resolve(mcmc, McmcControl, "mcmc")
        self._standardise, self._choices = standardise, choices
        self._problems: list[priors.Problem] = []
        self.designs: list[Design] = []
        self._adapts = choices.leave("standardise", choices.usual.adapts)
        choices.leave("prior", self._adapts and not has_priors)
        choices.leave("mcmc", self._adapts and mcmc is None)

    def mixed(self, run: Callable[[], Curves[Chains[_Drawn]]]) -> Curves[Chains[_Drawn]]:
        """If the usual chain is too short for its areas, one ten times as long."""
        curves = run()
        if "mcmc" not in self._choices.left or not mixes_poorly(curves):
            return curves
        longer = {"nburn": _LONGER * self.mcmc.nburn, "nskip": _LONGER * self.mcmc.nskip}
        self._choices.made["mcmc"], self.mcmc = longer, replace(self.mcmc, **longer)
        return run()

    def _add(self, problem: priors.Problem) -> None:
        self._problems.append(problem)
        if problem.narrowed:
            self._choices.made["prior"] = "scaled to the residuals"

    def analysis(
        self, posterior: Posterior[_Drawn], accuracy: Accuracy[_Drawn], *, means: bool = False
    ) -> Chains[_Drawn]:
        """With `means`, its curves come with each group's regression function."""
        functions = partial(parameters.regression_functions, orientation=self.study.orientation)
        return Chains(
            study=self.study,
            request=self._request,
            accuracy=accuracy,
            designs=self.designs,
            parameters=functions if means else None,
            posterior=posterior,
            draws=posterior.pending(),
            chains=self.mcmc.nchains,
            standardised=self._standardise,
        )


class Marginals(_Mixtures):
    """Without covariates."""

    def __init__(
        self,
        study: Study,
        given: Given[PriorDpm],
        request: Request,
        mcmc: object,
        choices: Choices,
        *,
        standardise: bool,
    ) -> None:
        study = with_power(choices.for_density(study))
        super().__init__(study, request, mcmc, standardise, choices, _has_values(given))
        self.priors: list[PriorDpm] = []  # with their defaults filled in
        for group, (_, prior) in zip(study.groups, given, strict=True):
            chains.require_room(self.mcmc, components=prior.L, columns=1, points=len(request.p))
            require_varying(study, group, 2, "a mixture of normals")
            problem, filled = priors.without_covariates(
                study.oriented(group),
                prior,
                orientation=study.orientation,
                standardise=standardise,
                adapts=self._adapts,
            )
            self._add(problem)
            self.priors.append(filled)

    def posterior(self, random: Randomness, scheduler: Scheduler) -> ModelledPosterior:
        return ModelledPosterior(chains.sample(self._problems, self.mcmc, random, scheduler))

    def draws(self, analysis: AnyChains) -> list[MixtureDraws]:
        found = draws_as_in_r(analysis)
        return [MixtureDraws(mu=beta[..., 0], sd=sd, probs=probs) for beta, sd, probs in found]


class Regressions(_Mixtures):
    """With a design in each modelled group."""

    def __init__(
        self,
        study: Study,
        formulas: Sequence[Formula],
        given: Given[PriorBnp],
        request: Request,
        mcmc: object,
        choices: Choices,
        *,
        standardise: bool,
    ) -> None:

        def means() -> list[Floats]:
            for group in study.modelled:  # first, as a design of one row has faults of its own
                require_varying(study, group, 2, "a regression")
            each = zip(formulas, study.modelled, strict=True)
            with withheld():
                return [f.design(g.covariates, len(g), where=g.where).matrix for f, g in each]

        study = with_formulas_power(choices.for_density(study, means), formulas)
        super().__init__(study, request, mcmc, standardise, choices, _has_values(given))
        self._formulas = formulas
        self.priors: list[PriorBnp] = []  # with their defaults filled in
        for group, formula, (name, prior) in zip(study.modelled, formulas, given, strict=True):
            require_varying(study, group, 2, "a regression")
            design = formula.design(
                group.covariates,
                len(group),
                where=group.where,
                standardise=standardise,
                smooth_first=True,
            )
            fit = least_squares(study, group, design, if_collinear="Only the prior separates them.")
            columns = len(design.names)
            chains.require_room(
                self.mcmc, components=prior.L, columns=columns, points=len(request.p)
            )
            problem, filled = priors.with_covariates(
                design.matrix,
                study.oriented(group),
                fit,
                prior,
                orientation=study.orientation,
                standardise=standardise,
                errors=without_outliers(fit, study.oriented(group)) if self._adapts else None,
                argument=name,
            )
            self.designs.append(design)
            self._add(problem)
            self.priors.append(filled)

    def sample(self, random: NumpyRandomness, scheduler: Scheduler) -> list[MixtureRegression]:
        """R's numbers cannot be followed here."""
        return chains.sample(self._problems, self.mcmc, random, scheduler)

    def draws(self, analysis: AnyChains) -> list[RegressionDraws]:
        each = zip(self._formulas, draws_as_in_r(analysis), strict=True)
        return [
            RegressionDraws(formula=formula.text, beta=beta, sd=sd, probs=probs)
            for formula, (beta, sd, probs) in each
        ]

    def coefficients(self, analysis: AnyChains, level: float) -> list[pd.DataFrame]:
        """If every model is one normal: each one's table, and any curve's, less the f() terms."""
        if any(model.components > 1 for model in analysis.models):
            return []
        names = [design.names for design in self.designs]
        draws = parameters.coefficients(
            Fitted(analysis.models), NO_COVARIATES, names=names, orientation=self.study.orientation
        )
        values = {name: reduced(draws_last(own).copy(), level) for name, own in draws.items()}
        found = coefficients.group_tables(values["coefficients"], names)
        if "induced" in values:
            found.append(coefficients.induced_table(values["induced"], names))
        hidden = {name for design in self.designs for name in np.array(design.names)[design.smooth]}
        return [table[~table.index.isin(hidden)] for table in found]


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
