"""A Dirichlet process mixture in each class: of normals, or of normal regressions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

from rocnreg._core.analysis import AnyAnalysis, Curves
from rocnreg._core.chains import AnyChains, Chains
from rocnreg._core.curve_kinds import AdjustedCurve, ModelledCurve, accuracy_of, curve_kind
from rocnreg._core.designs import Designs
from rocnreg._core.least_squares import least_squares
from rocnreg._data.priors import PriorBnp, PriorDpm
from rocnreg._data.requirements import require_replicable, require_varying
from rocnreg._data.study import Group, Study
from rocnreg._diagnostics.mixing import mixes_poorly
from rocnreg._diagnostics.statistics import without_outliers
from rocnreg._formula.design import Design
from rocnreg._metrics import accuracy, parameters
from rocnreg._metrics.fitted import Rows
from rocnreg._parallel.scheduler import current_scheduler
from rocnreg._pipeline.method import Locate, Method, Unfitted
from rocnreg._pipeline.spec import Prior
from rocnreg._random.randomness import Randomness
from rocnreg._resampling import chains, priors
from rocnreg._resampling.posterior import Posterior

_LONGER = 10  # times the usual chain, if that is too short for its areas


@dataclass(frozen=True, eq=False)
class _Unsampled(Unfitted):
    problems: Sequence[priors.Problem]  # of each modelled class
    priors: Sequence[Prior]  # with their defaults filled in
    curve: ModelledCurve | AdjustedCurve


class MixtureMethod(Method[_Unsampled]):
    def select(self, study: Study, locate: Locate) -> tuple[Self, _Unsampled]:
        return self, self.prepare(self.on_smooth_scale(study))

    def mean_designs(self, study: Study) -> Designs:
        for group in study.modelled if study.formulas else ():
            require_varying(
                study, group, 2, "a regression"
            )  # a design of one row has its own faults
        return super().mean_designs(study)

    def prepare(self, study: Study) -> _Unsampled:
        study = self.with_box_cox(study)
        designs: list[Design] = []
        found: list[tuple[priors.Problem, Prior]] = []
        for k, (name, prior) in enumerate(self.spec.priors):
            group = study.groups[k]
            if not study.formulas:
                found.append(self._of_normals(study, group, prior))
                continue
            require_varying(study, group, 2, "a regression")
            design = study.formulas[k].design(
                group.covariates,
                len(group),
                where=group.where,
                standardise=self.spec.standardise,
                smooth_first=True,
            )
            designs.append(design)
            found.append(self._of_regressions(study, group, design, prior, name))
        if study.models == 1:
            require_replicable(study)
        problems, filled = zip(*found, strict=True)
        curve = curve_kind(study, designs, self.spec.ties)
        return _Unsampled(study, designs, problems, filled, curve)

    def _of_normals(
        self, study: Study, group: Group, prior: PriorDpm
    ) -> tuple[priors.Problem, PriorDpm]:
        spec = self.spec
        chains.require_room(spec.mcmc, components=prior.L, columns=1, points=len(spec.request.p))
        require_varying(study, group, 2, "a mixture of normals")
        return priors.without_covariates(
            study.oriented(group),
            prior,
            orientation=study.orientation,
            standardise=spec.standardise,
            adapts=spec.policy.adapts,
        )

    def _of_regressions(
        self, study: Study, group: Group, design: Design, prior: PriorBnp, argument: str
    ) -> tuple[priors.Problem, PriorBnp]:
        spec, y, columns = self.spec, study.oriented(group), len(design.names)
        fit = least_squares(study, group, design, if_collinear="Only the prior separates them.")
        chains.require_room(
            spec.mcmc, components=prior.L, columns=columns, points=len(spec.request.p)
        )
        return priors.with_covariates(
            design.matrix,
            y,
            fit,
            prior,
            orientation=study.orientation,
            standardise=spec.standardise,
            errors=without_outliers(fit, y) if spec.policy.adapts else None,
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

    def _sample(self, model: _Unsampled, rows: Rows, random: Randomness) -> Curves[AnyChains]:
        spec, study, scheduler = self.spec, model.study, current_scheduler()
        if model.designs:  # R's numbers cannot be followed through a regression's sampler
            random = random.numpy()
        posterior: Posterior[Any] = Posterior(
            chains.sample(model.problems, spec.mcmc, random, scheduler), model.curve
        )
        pooled = None if model.designs else partial(accuracy.from_distributions, exact_area=True)
        means = partial(parameters.regression_functions, orientation=study.orientation)
        analysis: AnyChains = Chains(
            study=study,
            request=spec.request,
            accuracy=accuracy_of(study, posterior.few(), spec.ties, pooled),
            designs=model.designs,
            parameters=means if model.designs and study.models > 1 else None,
            posterior=posterior,
            draws=posterior.pending(random),
            chains=spec.mcmc.nchains,
            standardised=spec.standardise,
            priors=model.priors,
            prior_is_scaled=any(problem.narrowed for problem in model.problems),
        )
        return analysis.curves(spec.ci_level, scheduler, rows)
