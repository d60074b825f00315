"""Kernel smoothing: of each class's density, or of its mean and variance along one covariate."""

from __future__ import annotations

from functools import partial
from typing import Self

import numpy as np

from rocnreg._core.designs import Covariate, Designs
from rocnreg._core.resampled import AnyResampled
from rocnreg._data.requirements import (
    require_replicable,
    require_residuals,
    require_spread,
    require_subjects,
    require_varying,
)
from rocnreg._data.study import Group, Study
from rocnreg._diagnostics.findings import Check
from rocnreg._diagnostics.selection import Candidate, is_flattened
from rocnreg._errors import withheld
from rocnreg._models import kernel_density
from rocnreg._models.kernel_regression import KernelRegression
from rocnreg._models.marginal import Smoothed
from rocnreg._pipeline.method import Bootstrapped, Locate, Unfitted

_FEWEST_ROWS = 5  # below it, the AIC of a local line is never finite
_UNIFORMS_PER_CLASS = 8  # that R's two bandwidth searches take from the stream


class KernelDensityMethod(Bootstrapped):
    def select(self, study: Study, locate: Locate) -> tuple[Self, AnyResampled]:
        return self, self.prepare(self.on_smooth_scale(study))

    def fit_classes(self, study: Study) -> tuple[list[Smoothed], Designs]:
        fixed = self.spec.bandwidths or [None] * study.models
        return list(map(partial(self._smooth, study), study.groups, fixed)), ()

    def _smooth(self, study: Study, group: Group, bandwidth: float | None) -> Smoothed:
        require_varying(study, group, 2, "a kernel estimate")
        y = study.oriented(group)
        if bandwidth is not None:
            return Smoothed(y, bandwidth)
        if self.spec.bw == "SRT":
            return Smoothed(y, kernel_density.silverman)
        require_subjects(study, group, 2, "choosing a bandwidth")
        owners = None if group.subjects is None else group.subjects[np.argsort(y, kind="stable")]
        return Smoothed(y, partial(kernel_density.cross_validated, subjects=owners))


class KernelRegressionMethod(Bootstrapped):
    def mean_designs(self, study: Study) -> list[Covariate]:
        return [Covariate.of(group) for group in study.modelled]

    @property
    def uniforms_in_r(self) -> int:
        return _UNIFORMS_PER_CLASS * self.spec.models

    def select(self, study: Study, locate: Locate) -> tuple[Self, AnyResampled]:
        """Fit local constants, or local lines where those fail their check."""
        # What is wrong with newdata or with the replicates shows before the long search.
        with withheld():
            locate(Unfitted(study, self.mean_designs(study)))
        if self.spec.B:
            require_replicable(study)
        study = self.on_smooth_scale(study)
        usual = Candidate(lambda: self.prepare(study), locate)
        may_choose = {"regtype", "bandwidths"} <= set(self.spec.left_open)
        if may_choose and (is_flattened(usual) or usual.is_poor(Check.STEEP, Check.MEAN)):
            local_linear = self.given(regtype="LL")
            return local_linear, local_linear.prepare(study)
        return self, usual.taken()

    def fit_classes(self, study: Study) -> tuple[list[KernelRegression], Designs]:
        spec, designs, fits = self.spec, self.mean_designs(study), []
        for group, design in zip(study.modelled, designs, strict=True):
            require_varying(study, group, _FEWEST_ROWS, "a kernel regression")
            require_spread(design.matrix[:, 0], f"the covariate {design.name!r}", group.where)
            if spec.bandwidths is None:
                least = _FEWEST_ROWS if spec.bw == "AIC" else 2
                require_subjects(study, group, least, "choosing a bandwidth")
        fixed = spec.bandwidths
        for k, (group, design) in enumerate(zip(study.modelled, designs, strict=True)):
            fit = KernelRegression(
                design.matrix[:, 0],
                study.oriented(group),
                linear=spec.regtype == "LL",
                rule=spec.bw,
                fixed=None if fixed is None else (fixed[2 * k], fixed[2 * k + 1]),
                subjects=group.subjects,
            )
            require_residuals(study, group, exact=fit.exact)
            fits.append(fit)
        return fits, designs
