"""A Dirichlet process mixture in each class: of normals, or of normal regressions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

from rocnreg._analysis.analysis import AnyAnalysis, Curves
from rocnreg._analysis.chains import AnyMcmc, McmcAnalysis
from rocnreg._analysis.curve_kinds import AdjustedCurve, ModelledCurve, curve_kind, select_accuracy
from rocnreg._analysis.designs import Designs, with_matrix, without_matrix
from rocnreg._data.controls import PriorBnp, PriorDpm
from rocnreg._data.dataset import Dataset, Group
from rocnreg._data.requirements import require_replicable, require_varying
from rocnreg._diagnostics.convergence import mixes_poorly
from rocnreg._diagnostics.residual_tests import residuals_without_outliers
from rocnreg._formula.design import Design
from rocnreg._metrics import accuracy, parameters
from rocnreg._metrics.fitted import Rows
from rocnreg._pipeline.linear import least_squares
from rocnreg._pipeline.method import Locate, Method, Unfitted
from rocnreg._pipeline.spec import Prior
from rocnreg._random.randomness import NumpyRandomness, Randomness, RRandomness
from rocnreg._resampling.mcmc import (
    Posterior,
    SamplerInput,
    input_with_covariates,
    input_without_covariates,
    require_room,
    sample,
)

_LONGER = 10  # the factor by which a default chain is lengthened if it mixes poorly


@dataclass(frozen=True, eq=False)
class _Unsampled(Unfitted):
    """The mixtures before sampling, with an input and a prior for each modelled class."""

    inputs: Sequence[SamplerInput]
    priors: Sequence[Prior]  # with their defaults filled in
    curve: ModelledCurve | AdjustedCurve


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
        designs: list[Design] = []
        by_class: list[tuple[SamplerInput, Prior]] = []
        for k, (name, prior) in enumerate(self.spec.priors):
            group = dataset.groups[k]
            if not dataset.formulas:
                by_class.append(self._set_up_normals(dataset, group, prior))
                continue
            require_varying(dataset, group, 2, "a regression")
            design = dataset.formulas[k].design(
                group.covariates,
                len(group),
                where=group.where,
                standardise=self.spec.standardise,
                smooth_first=True,
            )
            designs.append(design)
            by_class.append(self._set_up_regressions(dataset, group, design, prior, name))
        if dataset.models == 1:
            require_replicable(dataset)
        inputs, priors = zip(*by_class, strict=True)
        curve = curve_kind(dataset, designs, self.spec.ties)
        return _Unsampled(dataset, designs, inputs, priors, curve)

    def _set_up_normals(
        self, dataset: Dataset, group: Group, prior: PriorDpm
    ) -> tuple[SamplerInput, PriorDpm]:
        spec = self.spec
        require_room(spec.mcmc, components=prior.L, columns=1, points=len(spec.request.p))
        require_varying(dataset, group, 2, "a mixture of normals")
        return input_without_covariates(
            dataset.oriented(group),
            prior,
            orientation=dataset.orientation,
            standardise=spec.standardise,
            adapts=spec.policy.selects_models,
        )

    def _set_up_regressions(
        self, dataset: Dataset, group: Group, design: Design, prior: PriorBnp, argument: str
    ) -> tuple[SamplerInput, PriorBnp]:
        spec, y, columns = self.spec, dataset.oriented(group), len(design.names)
        fit = least_squares(dataset, group, design, if_collinear="Only the prior separates them.")
        require_room(spec.mcmc, components=prior.L, columns=columns, points=len(spec.request.p))
        return input_with_covariates(
            design.matrix,
            y,
            fit,
            prior,
            orientation=dataset.orientation,
            standardise=spec.standardise,
            errors=residuals_without_outliers(fit, y) if spec.policy.selects_models else None,
            argument=argument,
        )

    def draw(
        self, model: _Unsampled, rows: Rows, random: Randomness
    ) -> tuple[Self, Curves[AnyAnalysis]]:
        curves, mcmc = self._sample(model, rows, random), self.spec.mcmc
        if "mcmc" not in self.spec.left_open or not mixes_poorly(curves):
            return self, curves
        mcmc = replace(mcmc, nburn=_LONGER * mcmc.nburn, nskip=_LONGER * mcmc.nskip)
        longer = self.with_options(mcmc=mcmc)
        return longer, longer._sample(model, rows, random)

    def findings(self, analysis: AnyAnalysis) -> dict[str, object]:
        assert isinstance(analysis, McmcAnalysis)
        return {
            "designs": tuple(map(without_matrix, analysis.designs)),
            "draws": tuple(analysis.models),
            "priors": tuple(analysis.priors),
            "prior_is_scaled": analysis.prior_is_scaled,
        }

    def restore(self, dataset: Dataset, findings: Mapping[str, Any]) -> AnyAnalysis:
        designs = list(map(with_matrix, findings["designs"], dataset.modelled))
        posterior = Posterior(findings["draws"], curve_kind(dataset, designs, self.spec.ties))
        priors, is_scaled = findings["priors"], findings["prior_is_scaled"]
        return self._analysis(dataset, designs, posterior, priors, is_scaled, NumpyRandomness(None))

    def _sample(self, model: _Unsampled, rows: Rows, random: Randomness) -> Curves[AnyMcmc]:
        spec, seeded_as_in_r = self.spec, isinstance(random, RRandomness)
        if model.designs:  # the regression's sampler cannot reproduce R's random numbers
            random = random.numpy()
        posterior = Posterior(sample(model.inputs, spec.mcmc, random), model.curve)
        is_scaled = any(sampler_input.prior_is_scaled for sampler_input in model.inputs)
        analysis = self._analysis(
            model.dataset, model.designs, posterior, model.priors, is_scaled, random
        )
        return replace(analysis, seeded_as_in_r=seeded_as_in_r).curves(spec.ci_level, rows)

    def _analysis(
        self,
        dataset: Dataset,
        designs: Designs,
        posterior: Posterior[Any],
        priors: Sequence[Prior],
        prior_is_scaled: bool,
        random: Randomness,
    ) -> AnyMcmc:
        spec = self.spec
        pooled = None if designs else partial(accuracy.from_distributions, exact_area=True)
        means = partial(parameters.regression_functions, orientation=dataset.orientation)
        return McmcAnalysis(
            method=self,
            dataset=dataset,
            request=spec.request,
            accuracy=select_accuracy(dataset, posterior.thinned(), spec.ties, pooled),
            designs=designs,
            parameters=means if designs and dataset.models > 1 else None,
            keeps_percentiles=spec.keeps_percentiles,
            posterior=posterior,
            draws=posterior.pending(random),
            chains=spec.mcmc.nchains,
            standardised=spec.standardise,
            priors=priors,
            prior_is_scaled=prior_is_scaled,
        )
