"""A linear or an ordinal model of each class's marker; and the ROC-GLM, which builds on one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Self, cast

import numpy as np

from rocnreg._config import AUTO
from rocnreg._core import area_intervals, direct, powers
from rocnreg._core.analysis import AnyAnalysis, Curves
from rocnreg._core.curve_kinds import GlmCurve, diseased_subjects
from rocnreg._core.designs import CurveDesign, Designs
from rocnreg._core.direct import RocRegression
from rocnreg._core.least_squares import (
    DROPPED,
    INTERCEPT,
    Errors,
    RegressionOf,
    least_squares,
    warn_of_collinear,
)
from rocnreg._core.resampled import AnyResampled
from rocnreg._core.strata import StrataDesign, warn_of_small_strata
from rocnreg._data.requirements import require_size, require_varying
from rocnreg._data.study import Group, Study
from rocnreg._diagnostics import selection
from rocnreg._diagnostics.selection import Candidate
from rocnreg._errors import ModelWarning, warn
from rocnreg._formula.design import Design
from rocnreg._metrics import parameters, regressed
from rocnreg._metrics.fitted import Measure, Rows
from rocnreg._models.curve_regression import CurveRegression
from rocnreg._models.linear import Ranks
from rocnreg._models.ordinal import OrdinalRegression
from rocnreg._models.strata import Stratified
from rocnreg._pipeline.method import Bootstrapped, Locate
from rocnreg._random.randomness import Randomness
from rocnreg._resampling.refits import Estimator

_FINER_POINTS = 50


class LinearMethod(Bootstrapped):
    def select(self, study: Study, locate: Locate) -> tuple[Self, AnyResampled]:
        """Keep ROCnReg's errors and the marker's own scale, unless the data speak against them."""
        if self.spec.est_cdf != AUTO:
            return self, self._with_errors(locate, study, self.spec.est_cdf)
        analysis, errors = selection.select_errors(
            study,
            partial(self._with_errors, locate),
            locate,
            first=cast(Errors, self.spec.errors_in_r),
            may_transform=self.spec.transform == AUTO,
        )
        return self.given(est_cdf=errors), analysis

    def _with_errors(self, locate: Locate, study: Study, errors: str) -> AnyResampled:
        return self.given(est_cdf=errors).prepare(study)

    def fit_classes(self, study: Study) -> tuple[Sequence[RegressionOf | Stratified], Designs]:
        if study.strata:
            design = StrataDesign.of(study, study.formulas[0])
            parts = [(self._regress(study, s.group, s.design), s.rows) for s in design.parts]
            return [Stratified(parts)], [design]
        if not self._is_sample(study) and self.spec.est_cdf != "ordinal":
            for group in study.modelled:  # first, as a design of one row has faults of its own
                require_varying(study, group, 2, "a regression")
        designs = cast(Sequence[Design], self.mean_designs(study))
        return list(map(partial(self._regress, study), study.modelled, designs)), designs

    def _is_sample(self, study: Study) -> bool:
        """Whether the model is the sample itself, which resampled rows may leave with one value."""
        by_rows = study.strata or study.curve_formulas
        return (
            bool(by_rows) and self.spec.est_cdf == "empirical" and not study.formulas[0].covariates
        )

    def _regress(self, study: Study, group: Group, design: Design) -> RegressionOf:
        y, errors = study.oriented(group), self.spec.est_cdf
        if self._is_sample(study):
            return Ranks(design.matrix, y, group.weights)
        if errors != "ordinal":
            require_varying(study, group, 2, "a regression")
            return least_squares(
                study, group, design, empirical=errors == "empirical", if_collinear=DROPPED
            )
        require_size(group, len(design.names) + 1, f"a model with {len(design.names)} coefficients")
        fit = OrdinalRegression(design.matrix, y, group.weights)
        # The intercepts stand for the constant, which a formula without one spreads over a factor.
        lost = [
            name for name, kept in zip(design.names, fit.frame.kept[1:], strict=True) if not kept
        ]
        warn_of_collinear(group, [name for name in lost if name != INTERCEPT], DROPPED)
        return fit

    def parameters(self, study: Study, designs: Designs) -> Measure[Any] | None:
        names = [cast(Design | StrataDesign, design).names for design in designs]
        return partial(parameters.coefficients, names=names, orientation=study.orientation)

    def draw(
        self, model: AnyResampled, rows: Rows, random: Randomness
    ) -> tuple[Self, Curves[AnyAnalysis]]:
        warn_of_small_strata(model.study)
        _, curves = super().draw(model, rows, random)
        return self, area_intervals.with_trinormal_error(curves)

    def check(self, curves: Curves[AnyAnalysis], locate: Locate) -> None:
        """The user's errors may be unable to hold the marker's atoms. That outranks any misfit."""
        spec, problem = self.spec, ""
        if spec.check and spec.policy.heeds_atoms and "est_cdf" not in spec.left_open:
            given = Candidate(lambda: replace(curves.analysis, draws=None), locate)
            make = partial(self._with_errors, locate)
            problem = selection.cost_of_atoms(
                curves.analysis.study, make, given, cast(Errors, spec.est_cdf), spec.errors_argument
            )
        Bootstrapped.check(self.given(check=False) if problem else self, curves, locate)
        if problem:
            warn(problem, ModelWarning)


class GlmMethod(LinearMethod):
    def select(self, study: Study, locate: Locate) -> tuple[Self, AnyResampled]:
        method, selected = super().select(study, locate)
        analysis = cast(RocRegression, selected)
        if self.spec.policy.heeds_atoms and self.spec.ties == "diagonal":
            selection.refuse_corners(Candidate(lambda: analysis, locate))
        return method.given(fpf_points=len(analysis.points)), analysis

    def _with_errors(self, locate: Locate, study: Study, errors: str) -> AnyResampled:
        """Fit at more FPFs, if the usual few miss the part where the curve rises."""
        method = self.given(est_cdf=errors)
        usual = Candidate(lambda: method.prepare(study), locate)
        if "fpf_points" in self.spec.left_open and selection.needs_finer_curve(usual):
            return method.given(fpf_points=_FINER_POINTS).prepare(study)
        return usual.taken()

    def estimator(self, study: Study) -> tuple[Study, Estimator[Any], Designs]:
        spec, study = self.spec, self.with_box_cox(study)
        fits, (healthy,) = self.fit_classes(study)
        subjects, group = [diseased_subjects(study, [healthy], spec.ties)], study.diseased
        design = CurveDesign.of(group, *study.curve_formulas)
        require_size(group, len(design.names), f"a curve with {len(design.names)} coefficients")
        points = np.linspace(*spec.fpf_range, spec.fpf_points + 2)[1:-1]
        split = len(design.level.names)
        regression = CurveRegression(design.matrix, split, points, spec.link, group.weights)
        warn_of_collinear(group, np.array(design.names)[~regression.kept].tolist(), DROPPED)
        first = Estimator(fits, GlmCurve(subjects, regression)).estimate().curve
        curve = GlmCurve(subjects, regression, None if first.separated[0] else first.coordinates[0])
        designs = [healthy, design]
        return study, powers.repowered(Estimator(fits, curve), study, designs), designs

    def prepare(self, study: Study) -> RocRegression:
        spec = self.spec
        study, estimator, designs = self.estimator(study)
        return RocRegression(
            study=study,
            request=spec.request,
            accuracy=partial(regressed.from_regression, span=spec.fpf_range),
            ties=spec.ties,
            designs=designs,
            parameters=regressed.coefficients,
            span=spec.fpf_range,
            estimator=estimator,
            refit=self.estimator,
            scheme=self.resampler(estimator, study),
            estimate=estimator.estimate(),
            fixed_points="fpf_points" not in spec.left_open,
        )

    def check(self, curves: Curves[AnyAnalysis], locate: Locate) -> None:
        """Where coefficients have no finite estimate, no check of the model means anything."""
        analysis = cast(RocRegression, curves.analysis)
        separated = analysis.warn_if_separated()
        if self.spec.B:
            analysis.warn_of_separated_replicates(curves.parameters[direct.SEPARATED][0, 0, 0])
        LinearMethod.check(self.given(check=False) if separated else self, curves, locate)
