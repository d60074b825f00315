"""Kernel smoothing: of each class's density, or of its mean and variance along one covariate."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Self, cast

import numpy as np

from rocnreg._analysis.analysis import AnyAnalysis
from rocnreg._analysis.designs import Covariate, Designs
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
from rocnreg._pipeline.method import Bootstrapped, Locate, Unfitted

_FEWEST_ROWS = 5  # with fewer, the AIC of a local linear fit is never finite
_UNIFORMS_PER_CLASS = 8  # the random numbers that R's two bandwidth searches use up


class KernelDensityMethod(Bootstrapped):
    def select(self, dataset: Dataset, locate: Locate) -> tuple[Self, AnyResampled]:
        return self, self.prepare(self.on_smooth_scale(dataset))

    def fit_classes(self, dataset: Dataset) -> tuple[list[KernelDensity], Designs]:
        fixed = self.spec.bandwidths or [None] * dataset.models
        return list(map(partial(self._smooth, dataset), dataset.groups, fixed)), ()

    def _smooth(self, dataset: Dataset, group: Group, bandwidth: float | None) -> KernelDensity:
        require_varying(dataset, group, 2, "a kernel estimate")
        y = dataset.oriented(group)
        if bandwidth is not None:
            return KernelDensity(y, bandwidth)
        if self.spec.bw == "SRT":
            return KernelDensity(y, kernel_density.silverman)
        require_subjects(dataset, group, 2, "choosing a bandwidth")
        subjects = None if group.subjects is None else group.subjects[np.argsort(y, kind="stable")]
        return KernelDensity(y, partial(kernel_density.cross_validated, subjects=subjects))


class KernelRegressionMethod(Bootstrapped):
    def mean_designs(self, dataset: Dataset) -> list[Covariate]:
        return [Covariate.from_group(group) for group in dataset.modelled]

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
        fits = cast(Sequence[KernelRegression], cast(AnyResampled, analysis).estimator.fits)
        return {"bandwidths": tuple(fit.bandwidths for fit in fits)}

    def fit_classes(self, dataset: Dataset) -> tuple[list[KernelRegression], Designs]:
        spec, designs, fits = self.spec, self.mean_designs(dataset), []
        for group, design in zip(dataset.modelled, designs, strict=True):
            require_varying(dataset, group, _FEWEST_ROWS, "a kernel regression")
            require_spread(design.matrix[:, 0], f"the covariate {design.name!r}", group.where)
            if spec.bandwidths is None:
                least = _FEWEST_ROWS if spec.bw == "AIC" else 2
                require_subjects(dataset, group, least, "choosing a bandwidth")
        fixed = spec.bandwidths
        for k, (group, design) in enumerate(zip(dataset.modelled, designs, strict=True)):
            fit = KernelRegression(
                design.matrix[:, 0],
                dataset.oriented(group),
                linear=spec.regtype == "LL",
                rule=spec.bw,
                fixed=None if fixed is None else (fixed[2 * k], fixed[2 * k + 1]),
                subjects=group.subjects,
                known=self.learned["bandwidths"][k] if self.learned else None,
            )
            require_residuals(dataset, group, exact=fit.exact)
            fits.append(fit)
        return fits, designs
