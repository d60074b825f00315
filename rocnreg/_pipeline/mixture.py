"""A Dirichlet process mixture in each class: of normals, or of normal regressions."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from rocnreg._analysis.analysis import AnyAnalysis, Curves
from rocnreg._analysis.chains import AnyMcmc, Bagged, McmcAnalysis
from rocnreg._analysis.curve_kinds import AdjustedCurve, ModelledCurve, curve_kind, select_accuracy
from rocnreg._analysis.designs import (
    Designs,
    class_fits,
    formula_designs,
    regressions,
    warn_of_small_strata,
    with_matrix,
    without_matrix,
)
from rocnreg._analysis.optimism import corrected
from rocnreg._analysis.resampled import AnyResampled
from rocnreg._analysis.warnings import warn_of_indispensable_rows
from rocnreg._data.controls import McmcControl, PriorBnp, PriorDpm
from rocnreg._data.dataset import Dataset, Group
from rocnreg._data.requirements import require_replicable, require_varying
from rocnreg._diagnostics.convergence import mixes_poorly
from rocnreg._diagnostics.residual_tests import residuals_without_outliers
from rocnreg._errors import withheld
from rocnreg._formula.design import Design
from rocnreg._metrics import accuracy, parameters
from rocnreg._metrics.fitted import Fitted, Rows
from rocnreg._models.linear import LeastSquares
from rocnreg._models.strata import Mixtures, joined_strata, parts_of
from rocnreg._numerics import weighted
from rocnreg._pipeline.linear import least_squares
from rocnreg._pipeline.method import Locate, Method, Unfitted
from rocnreg._pipeline.spec import Prior
from rocnreg._random.randomness import NumpyRandomness, Randomness, RRandomness
from rocnreg._resampling.bagging import BaggedEstimator, ControlledEstimator, MixtureRefit, bag
from rocnreg._resampling.blocks import Draws, PendingDraws
from rocnreg._resampling.bootstrap import bayesian_bootstrap
from rocnreg._resampling.mcmc import (
    Posterior,
    SamplerInput,
    input_with_covariates,
    input_without_covariates,
    require_room,
    sample,
)

_LONGER = 10  # the factor by which a default chain is lengthened if it mixes poorly
_STARTS, _STARTS_APART = 500, 4  # the draws of a chain that serves only to start refits from


class _Part(NamedTuple):
    sampler: SamplerInput
    prior: Prior  # with its defaults filled in
    working: LeastSquares | None = None


@dataclass(frozen=True, eq=False)
class _Unsampled(Unfitted):
    """The mixtures before sampling, with an input and a prior for each modelled class."""

    parts: Sequence[_Part]
    curve: ModelledCurve | AdjustedCurve

    def sample(self, mcmc: McmcControl, random: Randomness) -> Sequence[Any]:
        """Run the chains, and return each modelled class's draws."""
        parts = sample([part.sampler for part in self.parts], mcmc, random)
        return [joined_strata(parts)] if self.dataset.strata else parts

    def refits(self, starts: Sequence[Mixtures]) -> Sequence[Any]:
        pairs = zip(self.parts, (part for model in starts for part in parts_of(model)), strict=True)
        return class_fits(
            self.designs, [MixtureRefit(p.sampler, own, p.working) for p, own in pairs]
        )

    def posterior(self, models: Sequence[Any]) -> Posterior[Any]:
        if self.dataset.exchangeable:
            return Posterior(models, self.curve)
        estimator = BaggedEstimator(self.refits(models), self.curve)
        return Posterior(models, self.curve, bayesian_bootstrap(estimator, self.dataset))


class MixtureMethod(Method[_Unsampled]):
    def select(self, dataset: Dataset, locate: Locate) -> tuple[Self, _Unsampled]:
        return self, self.prepare(self.on_smooth_scale(dataset))

    def mean_designs(self, dataset: Dataset) -> Designs:
        # This comes first, since the design of a single row would raise a less helpful error.
        for group in dataset.modelled if dataset.formulas else ():
            require_varying(dataset, group, 2, "a regression")
        return super().mean_designs(dataset)

    def prepare(self, dataset: Dataset) -> _Unsampled:
        dataset = self.with_box_cox(dataset)
        spec = self.spec
        for group in dataset.modelled if dataset.formulas else ():
            require_varying(dataset, group, 2, "a regression")
        designs = formula_designs(dataset, standardise=spec.standardise, smooth_first=True)
        priors = itertools.cycle(spec.priors)  # Strata share one.
        parts = [
            self._set_up_regressions(dataset, group, design, prior, name)
            if designs
            else self._set_up_normals(dataset, group, prior)
            for (group, design), (name, prior) in zip(
                regressions(dataset, designs), priors, strict=False
            )
        ]
        if dataset.models == 1 or not dataset.exchangeable:
            require_replicable(dataset)
        return _Unsampled(dataset, designs, parts, curve_kind(dataset, designs, self.spec.ties))

    def _set_up_normals(self, dataset: Dataset, group: Group, prior: PriorDpm) -> _Part:
        spec = self.spec
        require_room(spec.mcmc, components=prior.L, columns=1, points=len(spec.request.p))
        require_varying(dataset, group, 2, "a mixture of normals")
        y = dataset.oriented(group)
        found = input_without_covariates(
            y,
            weighted.as_independent(y, group.weights, group.subjects),
            prior,
            orientation=dataset.orientation,
            standardise=spec.standardise,
            adapts=spec.policy.selects_models,
        )
        return _Part(*found)

    def _set_up_regressions(
        self, dataset: Dataset, group: Group, design: Design, prior: PriorBnp, argument: str
    ) -> _Part:
        require_varying(dataset, group, 2, "a regression")
        spec, y, columns = self.spec, dataset.oriented(group), len(design.names)
        fit = least_squares(dataset, group, design, if_collinear="Only the prior separates them.")
        require_room(spec.mcmc, components=prior.L, columns=columns, points=len(spec.request.p))
        found = input_with_covariates(
            design.matrix,
            y,
            weighted.as_independent(fit.residuals, group.weights, group.subjects),
            fit,
            prior,
            orientation=dataset.orientation,
            standardise=spec.standardise,
            errors=residuals_without_outliers(fit, y) if spec.policy.selects_models else None,
            argument=argument,
        )
        return _Part(*found, fit)

    def draw(
        self, model: _Unsampled, rows: Rows, random: Randomness
    ) -> tuple[Self, Curves[AnyAnalysis]]:
        warn_of_small_strata(model.dataset)
        if not model.dataset.exchangeable and model.designs:
            fits = class_fits(model.designs, [part.working for part in model.parts])
            flagged = zip(model.dataset.modelled, fits, strict=True)
            rare = [(group, fit.indispensable_rows(group.sampling_units)) for group, fit in flagged]
            warn_of_indispensable_rows(rare, model.dataset)
        curves, mcmc = self._sample(model, rows, random), self.spec.mcmc
        if "mcmc" not in self.spec.left_open or not mixes_poorly(curves):
            return self, curves
        mcmc = replace(mcmc, nburn=_LONGER * mcmc.nburn, nskip=_LONGER * mcmc.nskip)
        longer = self.with_options(mcmc=mcmc)
        return longer, longer._sample(model, rows, random)

    def findings(self, analysis: AnyAnalysis) -> dict[str, object]:
        assert isinstance(analysis, McmcAnalysis)
        return {
            "designs": ()
            if analysis.dataset.strata
            else tuple(map(without_matrix, analysis.designs)),
            "draws": tuple(analysis.models),
            "priors": tuple(analysis.priors),
            "prior_is_scaled": analysis.prior_is_scaled,
        }

    def restore(self, dataset: Dataset, findings: Mapping[str, Any]) -> AnyAnalysis:
        designs: list[Any] = list(map(with_matrix, findings["designs"], dataset.modelled))
        if dataset.strata or not dataset.exchangeable:
            model = self._prepared_again(dataset)
            designs, posterior = list(model.designs), model.posterior(findings["draws"])
        else:
            posterior = Posterior(findings["draws"], curve_kind(dataset, designs, self.spec.ties))
        priors, is_scaled = findings["priors"], findings["prior_is_scaled"]
        draws = posterior.pending(NumpyRandomness(None))
        return self._analysis(dataset, designs, draws, priors, is_scaled)

    def _prepared_again(self, dataset: Dataset) -> _Unsampled:
        with withheld():
            return replace(self, learned={}).prepare(dataset)

    def for_joint_draws(self, model: _Unsampled) -> AnyResampled:
        starts = self._starts(model)
        # Any search of a generalised curve is among the chains' own draws.
        draws = model.posterior(starts).pending(NumpyRandomness(None))
        chains: AnyAnalysis = self._analysis(model.dataset, model.designs, draws, (), False)
        return replace(self._bagged(model, starts), accuracy=corrected(chains).accuracy)

    def bagged(self, dataset: Dataset, starts: Sequence[Mixtures] | None = None) -> AnyResampled:
        """Return the estimator of a fit that has these draws, or of some of its rows."""
        if starts is None:
            return self.for_joint_draws(self.prepare(dataset))
        return self._bagged(self._prepared_again(dataset), starts)

    def _starts(self, model: _Unsampled) -> Sequence[Mixtures]:
        """Run chains for some draws to refit. The call's own seed serves the refits."""
        mcmc = self.spec.mcmc
        kept = min(mcmc.nsave, _STARTS)
        shorter = replace(
            mcmc, nsave=kept, nskip=mcmc.nskip * min(mcmc.nsave // kept, _STARTS_APART)
        )
        return model.sample(shorter, NumpyRandomness([0]))

    def _bagged(self, model: _Unsampled, starts: Sequence[Mixtures]) -> AnyResampled:
        dataset = model.dataset
        weights = dataset.weights or list(map(np.ones, dataset.sizes))
        estimator = ControlledEstimator(model.refits(starts), model.curve, weights)
        estimate = estimator.estimate()
        return Bagged(
            **self._shared_fields(dataset, model.designs, estimate),
            estimator=estimator,
            scheme=bayesian_bootstrap(estimator, dataset),
            estimate=estimate,
        )

    def _sample(self, model: _Unsampled, rows: Rows, random: Randomness) -> Curves[AnyMcmc]:
        spec, seeded_as_in_r = self.spec, isinstance(random, RRandomness)
        if model.designs or not model.dataset.exchangeable:  # R's random numbers cannot serve
            random = random.numpy()
        posterior = model.posterior(model.sample(spec.mcmc, random))
        draws = bag(posterior, random.numpy()) if posterior.scheme else posterior.pending(random)
        is_scaled = any(part.sampler.prior_is_scaled for part in model.parts)
        priors = tuple(part.prior for part in model.parts)
        analysis = self._analysis(model.dataset, model.designs, draws, priors, is_scaled)
        return replace(corrected(analysis), seeded_as_in_r=seeded_as_in_r).curves(
            spec.ci_level, rows
        )

    def _analysis(
        self,
        dataset: Dataset,
        designs: Designs,
        draws: Draws[Any] | PendingDraws[Any],
        priors: Sequence[Prior],
        prior_is_scaled: bool,
    ) -> AnyMcmc:
        posterior = draws.source
        assert isinstance(posterior, Posterior)
        means = partial(parameters.regression_functions, orientation=dataset.orientation)
        return McmcAnalysis(
            **self._shared_fields(dataset, designs, posterior.thinned()),
            parameters=means if designs and dataset.models > 1 else None,
            posterior=posterior,
            draws=draws,
            chains=self.spec.mcmc.nchains,
            standardised=self.spec.standardise,
            priors=priors,
            prior_is_scaled=prior_is_scaled,
        )

    def _shared_fields(
        self, dataset: Dataset, designs: Designs, few: Fitted[Any]
    ) -> dict[str, Any]:
        spec = self.spec
        pooled = None if designs else partial(accuracy.from_distributions, exact_area=True)
        return {
            "method": self,
            "dataset": dataset,
            "request": spec.request,
            "accuracy": select_accuracy(dataset, few, spec.ties, spec.request, pooled),
            "designs": designs,
            "keeps_percentiles": spec.keeps_percentiles,
        }
