"""Kernel smoothing: of each class's density, or of its mean and variance along one covariate."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any, Self, cast

import numpy as np

from rocnreg._analysis.analysis import AnyAnalysis
from rocnreg._analysis.designs import Designs, class_fits, covariate_designs, regressions
from rocnreg._analysis.resampled import AnyResampled
from rocnreg._data.dataset import Dataset, Group
from rocnreg._data.requirements import (
    require_replicable,
    require_residuals,
    require_spread,
    require_subjects,
    require_varying,
)
from rocnreg._diagnostics.base import Check
from rocnreg._diagnostics.model_selection import Candidate, has_design_bias
from rocnreg._errors import withheld
from rocnreg._models import kernel_density
from rocnreg._models.kernel_density import KernelDensity
from rocnreg._models.kernel_regression import KernelRegression
from rocnreg._models.strata import fits_of
from rocnreg._numerics import weighted
from rocnreg._pipeline.method import Bootstrapped, Locate, Unfitted

_FEWEST_ROWS = 5  # with fewer, the AIC of a local linear fit is never finite
_UNIFORMS_PER_CLASS = 8  # the random numbers that R's two bandwidth searches use up


class KernelDensityMethod(Bootstrapped):
    is_smooth = False

    def select(self, dataset: Dataset, locate: Locate) -> tuple[Self, AnyResampled]:
        return self, self.prepare(self.on_smooth_scale(dataset))

    def fit_classes(self, dataset: Dataset) -> tuple[list[KernelDensity], Designs]:
        fixed = self.spec.bandwidths or [None] * dataset.models
        return list(map(partial(self._smooth, dataset), dataset.groups, fixed)), ()

    def _smooth(self, dataset: Dataset, group: Group, bandwidth: float | None) -> KernelDensity:
        require_varying(dataset, group, 2, "a kernel estimate")
        y = dataset.oriented(group)
        return KernelDensity(y, bandwidth or self._rule(dataset, group), group.weights)

    def _rule(self, dataset: Dataset, group: Group) -> kernel_density.Rule:
        name, as_in_sroc = self.spec.bw, self.spec.policy.as_in_sroc
        if name == "SRT":
            return kernel_density.silverman
        if name == "PB":
            return partial(kernel_density.polansky_baker, as_in_sroc=as_in_sroc)
        require_subjects(dataset, group, 2, "choosing a bandwidth")
        subjects = group.subjects
        if subjects is None and weighted.unequal(group.weights) is not None:
            subjects = np.arange(len(group))  # A heavy row must not pass for several.
        if subjects is not None:
            subjects = subjects[np.argsort(dataset.oriented(group), kind="stable")]
        by_density = partial(kernel_density.cross_validated, subjects=subjects)
        if name == "UCV":
            return by_density
        return partial(kernel_density.altman_leger, pilot=by_density, as_in_sroc=as_in_sroc)


class KernelRegressionMethod(Bootstrapped):
    is_smooth = False

    def mean_designs(self, dataset: Dataset) -> Designs:
        return covariate_designs(dataset)

    @property
    def uniforms_in_r(self) -> int:
        return _UNIFORMS_PER_CLASS * self.spec.models

    def select(self, dataset: Dataset, locate: Locate) -> tuple[Self, AnyResampled]:
        """Fit a local constant regression, or a local linear one if that fails its checks."""
        # Refuse a wrong newdata, or data that cannot be resampled, before the slow search.
        with withheld():
            locate(Unfitted(dataset, self.mean_designs(dataset)))
        if self.spec.B:
            require_replicable(dataset)
        dataset = self.on_smooth_scale(dataset)
        usual = Candidate(lambda: self.prepare(dataset), locate)
        may_choose = {"regtype", "bandwidths"} <= set(self.spec.left_open)
        if may_choose and (has_design_bias(usual) or usual.is_poor(Check.STEEP, Check.MEAN)):
            local_linear = self.with_options(regtype="LL")
            return local_linear, local_linear.prepare(dataset)
        return self, usual.accept()

    def findings(self, analysis: AnyAnalysis) -> dict[str, object]:
        fits = cast(AnyResampled, analysis).estimator.fits
        return {"bandwidths": tuple(part.bandwidths for fit in fits for part in fits_of(fit))}

    def fit_classes(self, dataset: Dataset) -> tuple[Sequence[Any], Designs]:
        spec, designs, fits = self.spec, self.mean_designs(dataset), []
        for group, design in regressions(dataset, designs):
            require_varying(dataset, group, _FEWEST_ROWS, "a kernel regression")
            require_spread(design.matrix[:, 0], f"the covariate {design.name!r}", group.where)
            if spec.bandwidths is None:
                least = _FEWEST_ROWS if spec.bw == "AIC" else 2
                require_subjects(dataset, group, least, "choosing a bandwidth")
        for k, (group, design) in enumerate(regressions(dataset, designs)):
            fixed, first = spec.bandwidths, 0 if dataset.strata else 2 * k
            fit = KernelRegression(
                design.matrix[:, 0],
                dataset.oriented(group),
                linear=spec.regtype == "LL",
                rule=spec.bw,
                fixed=None if fixed is None else (fixed[first], fixed[first + 1]),
                subjects=group.subjects,
                known=self.learned["bandwidths"][k] if self.learned else None,
                weights=group.weights,
            )
            require_residuals(dataset, group, exact=fit.exact)
            fits.append(fit)
        return class_fits(designs, fits), designs
