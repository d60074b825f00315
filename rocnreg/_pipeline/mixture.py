"""A Dirichlet process mixture in each class: of normals, or of normal regressions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

from rocnreg._analysis.analysis import AnyAnalysis, Curves
from rocnreg._analysis.chains import AnyMcmc, McmcAnalysis
from rocnreg._analysis.curve_kinds import AdjustedCurve, ModelledCurve, accuracy_of, curve_kind
from rocnreg._analysis.designs import Designs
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
from rocnreg._random.randomness import Randomness
from rocnreg._resampling import mcmc as priors
from rocnreg._resampling.mcmc import Posterior, require_room, sample

_LONGER = 10  # times the usual chain, if that is too short for its areas


@dataclass(frozen=True, eq=False)
class _Unsampled(Unfitted):
    problems: Sequence[priors.SamplerInput]  # of each modelled class
    priors: Sequence[Prior]  # with their defaults filled in
    curve: ModelledCurve | AdjustedCurve


class MixtureMethod(Method[_Unsampled]):
    def select(self, dataset: Dataset, locate: Locate) -> tuple[Self, _Unsampled]:
        return self, self.prepare(self.on_smooth_scale(dataset))

    def mean_designs(self, dataset: Dataset) -> Designs:
        for group in dataset.modelled if dataset.formulas else ():
            require_varying(
                dataset, group, 2, "a regression"
            )  # a design of one row has its own faults
        return super().mean_designs(dataset)

    def prepare(self, dataset: Dataset) -> _Unsampled:
        dataset = self.with_box_cox(dataset)
        designs: list[Design] = []
        found: list[tuple[priors.SamplerInput, Prior]] = []
        for k, (name, prior) in enumerate(self.spec.priors):
            group = dataset.groups[k]
            if not dataset.formulas:
                found.append(self._of_normals(dataset, group, prior))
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
            found.append(self._of_regressions(dataset, group, design, prior, name))
        if dataset.models == 1:
            require_replicable(dataset)
        problems, filled = zip(*found, strict=True)
        curve = curve_kind(dataset, designs, self.spec.ties)
        return _Unsampled(dataset, designs, problems, filled, curve)

    def _of_normals(
        self, dataset: Dataset, group: Group, prior: PriorDpm
    ) -> tuple[priors.SamplerInput, PriorDpm]:
        spec = self.spec
        require_room(spec.mcmc, components=prior.L, columns=1, points=len(spec.request.p))
        require_varying(dataset, group, 2, "a mixture of normals")
        return priors.without_covariates(
            dataset.oriented(group),
            prior,
            orientation=dataset.orientation,
            standardise=spec.standardise,
            adapts=spec.policy.adapts,
        )

    def _of_regressions(
        self, dataset: Dataset, group: Group, design: Design, prior: PriorBnp, argument: str
    ) -> tuple[priors.SamplerInput, PriorBnp]:
        spec, y, columns = self.spec, dataset.oriented(group), len(design.names)
        fit = least_squares(dataset, group, design, if_collinear="Only the prior separates them.")
        require_room(spec.mcmc, components=prior.L, columns=columns, points=len(spec.request.p))
        return priors.with_covariates(
            design.matrix,
            y,
            fit,
            prior,
            orientation=dataset.orientation,
            standardise=spec.standardise,
            errors=residuals_without_outliers(fit, y) if spec.policy.adapts else None,
            argument=argument,
        )

    def draw(
        self, model: _Unsampled, rows: Rows, random: Randomness
    ) -> tuple[Self, Curves[AnyAnalysis]]:
        curves, mcmc = self._sample(model, rows, random), self.spec.mcmc
        if "mcmc" not in self.spec.left_open or not mixes_poorly(curves):
            return self, curves
        mcmc = replace(mcmc, nburn=_LONGER * mcmc.nburn, nskip=_LONGER * mcmc.nskip)
        longer = self.given(mcmc=mcmc)
        return longer, longer._sample(model, rows, random)

    def _sample(self, model: _Unsampled, rows: Rows, random: Randomness) -> Curves[AnyMcmc]:
        spec, dataset = self.spec, model.dataset
        if model.designs:  # R's numbers cannot be followed through a regression's sampler
            random = random.numpy()
        posterior: Posterior[Any] = Posterior(
            sample(model.problems, spec.mcmc, random), model.curve
        )
        pooled = None if model.designs else partial(accuracy.from_distributions, exact_area=True)
        means = partial(parameters.regression_functions, orientation=dataset.orientation)
        analysis: AnyMcmc = McmcAnalysis(
            dataset=dataset,
            request=spec.request,
            accuracy=accuracy_of(dataset, posterior.few(), spec.ties, pooled),
            designs=model.designs,
            parameters=means if model.designs and dataset.models > 1 else None,
            posterior=posterior,
            draws=posterior.pending(random),
            chains=spec.mcmc.nchains,
            standardised=spec.standardise,
            priors=model.priors,
            prior_is_scaled=any(problem.prior_is_scaled for problem in model.problems),
        )
        return analysis.curves(spec.ci_level, rows)
