"""A linear or an ordinal model of each class's marker; and the ROC-GLM, which builds on one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Self, cast

import numpy as np

from rocnreg._analysis import area_intervals, box_cox, roc_glm
from rocnreg._analysis.analysis import AnyAnalysis, Curves
from rocnreg._analysis.curve_kinds import GlmCurve, diseased_subjects
from rocnreg._analysis.designs import CurveDesign, Designs, StrataDesign, warn_of_small_strata
from rocnreg._analysis.resampled import AnyResampled
from rocnreg._analysis.roc_glm import GlmAnalysis
from rocnreg._config import AUTO
from rocnreg._data.dataset import Dataset, Group
from rocnreg._data.requirements import require_residuals, require_size, require_varying
from rocnreg._diagnostics import model_selection
from rocnreg._diagnostics.model_selection import Candidate
from rocnreg._errors import ModelWarning, listing, warn
from rocnreg._formula.design import INTERCEPT, Design
from rocnreg._metrics import parameters
from rocnreg._metrics.fitted import Measure, Rows
from rocnreg._metrics.roc_glm import curve_coefficients, from_regression
from rocnreg._models.linear import ERRORS, InterceptOnly, LeastSquares
from rocnreg._models.ordinal import OrdinalRegression
from rocnreg._models.roc_glm import RocGlm
from rocnreg._models.strata import RegressionOf, Stratified
from rocnreg._pipeline.method import Bootstrapped, Locate
from rocnreg._random.randomness import Randomness
from rocnreg._resampling.estimator import Estimator

DROPPED = "They are dropped, and shown as NaN."


def least_squares(
    dataset: Dataset, group: Group, design: Design, *, if_collinear: str, errors: str = "normal"
) -> LeastSquares:
    """`if_collinear` tells the user what becomes of such columns."""
    fit = LeastSquares(design.matrix, dataset.oriented(group), ERRORS[errors], group.weights)
    if fit.rank == len(group):
        require_size(group, len(design.names) + 1, f"a model with {len(design.names)} coefficients")
    require_residuals(dataset, group, exact=fit.exact)
    warn_of_collinear(group, np.array(design.names)[~fit.kept].tolist(), if_collinear)
    return fit


def warn_of_collinear(group: Group, names: list[str], outcome: str) -> None:
    if names:
        warn(
            f"In {group.where}, these columns are collinear with earlier ones: {listing(names)}. "
            + outcome
        )


_FINER_POINTS = 50


class LinearMethod(Bootstrapped):
    def select(self, dataset: Dataset, locate: Locate) -> tuple[Self, AnyResampled]:
        """Keep ROCnReg's errors and the marker's own scale, unless the data speak against them."""
        if self.spec.est_cdf != AUTO:
            return self, self._with_errors(locate, dataset, self.spec.est_cdf)
        analysis, errors = model_selection.select_errors(
            dataset,
            partial(self._with_errors, locate),
            locate,
            first=self.spec.errors_in_r,
            may_transform=self.spec.transform == AUTO,
        )
        return self.given(est_cdf=errors), analysis

    def _with_errors(self, locate: Locate, dataset: Dataset, errors: str) -> AnyResampled:
        return self.given(est_cdf=errors).prepare(dataset)

    def fit_classes(self, dataset: Dataset) -> tuple[Sequence[RegressionOf | Stratified], Designs]:
        if dataset.strata:
            design = StrataDesign.of(dataset, dataset.formulas[0])
            parts = [(self._regress(dataset, s.group, s.design), s.rows) for s in design.parts]
            return [Stratified(parts)], [design]
        if not self._is_sample(dataset) and self.spec.est_cdf != "ordinal":
            for group in dataset.modelled:  # first, as a design of one row has faults of its own
                require_varying(dataset, group, 2, "a regression")
        designs = cast(Sequence[Design], self.mean_designs(dataset))
        return list(map(partial(self._regress, dataset), dataset.modelled, designs)), designs

    def _is_sample(self, dataset: Dataset) -> bool:
        """Whether the model is the sample itself, which resampled rows may leave with one value."""
        by_rows = dataset.strata or dataset.curve_formulas
        return (
            bool(by_rows)
            and self.spec.est_cdf == "empirical"
            and not dataset.formulas[0].covariates
        )

    def _regress(self, dataset: Dataset, group: Group, design: Design) -> RegressionOf:
        y, errors = dataset.oriented(group), self.spec.est_cdf
        if self._is_sample(dataset):
            return InterceptOnly(design.matrix, y, group.weights)
        if errors != "ordinal":
            require_varying(dataset, group, 2, "a regression")
            return least_squares(dataset, group, design, errors=errors, if_collinear=DROPPED)
        require_size(group, len(design.names) + 1, f"a model with {len(design.names)} coefficients")
        fit = OrdinalRegression(design.matrix, y, group.weights)
        # The intercepts stand for the constant, which a formula without one spreads over a factor.
        lost = [
            name for name, kept in zip(design.names, fit.frame.kept[1:], strict=True) if not kept
        ]
        warn_of_collinear(group, [name for name in lost if name != INTERCEPT], DROPPED)
        return fit

    def parameters(self, dataset: Dataset, designs: Designs) -> Measure[Any] | None:
        names = [cast(Design | StrataDesign, design).names for design in designs]
        return partial(parameters.coefficients, names=names, orientation=dataset.orientation)

    def draw(
        self, model: AnyResampled, rows: Rows, random: Randomness
    ) -> tuple[Self, Curves[AnyAnalysis]]:
        warn_of_small_strata(model.dataset)
        _, curves = super().draw(model, rows, random)
        return self, area_intervals.with_trinormal_error(curves)

    def check(self, curves: Curves[AnyAnalysis], locate: Locate) -> None:
        """The user's errors may be unable to hold the marker's atoms. That outranks any misfit."""
        spec, problem = self.spec, ""
        if spec.check and spec.policy.checks_point_masses and "est_cdf" not in spec.left_open:
            given = Candidate(lambda: replace(curves.analysis, draws=None), locate)
            make = partial(self._with_errors, locate)
            problem = model_selection.describe_point_mass_bias(
                curves.analysis.dataset, make, given, spec.est_cdf, spec.errors_argument
            )
        Bootstrapped.check(self.given(check=False) if problem else self, curves, locate)
        if problem:
            warn(problem, ModelWarning)


class GlmMethod(LinearMethod):
    def select(self, dataset: Dataset, locate: Locate) -> tuple[Self, AnyResampled]:
        method, selected = super().select(dataset, locate)
        analysis = cast(GlmAnalysis, selected)
        if self.spec.policy.checks_point_masses and self.spec.ties == "diagonal":
            model_selection.refuse_corners(Candidate(lambda: analysis, locate))
        return method.given(fpf_points=len(analysis.points)), analysis

    def _with_errors(self, locate: Locate, dataset: Dataset, errors: str) -> AnyResampled:
        """Fit at more FPFs, if the usual few miss the part where the curve rises."""
        method = self.given(est_cdf=errors)
        usual = Candidate(lambda: method.prepare(dataset), locate)
        if "fpf_points" in self.spec.left_open and model_selection.needs_finer_curve(usual):
            return method.given(fpf_points=_FINER_POINTS).prepare(dataset)
        return usual.accept()

    def estimator(self, dataset: Dataset) -> tuple[Dataset, Estimator[Any], Designs]:
        spec, dataset = self.spec, self.with_box_cox(dataset)
        fits, (healthy,) = self.fit_classes(dataset)
        subjects, group = [diseased_subjects(dataset, [healthy], spec.ties)], dataset.diseased
        design = CurveDesign.of(group, *dataset.curve_formulas)
        require_size(group, len(design.names), f"a curve with {len(design.names)} coefficients")
        points = np.linspace(*spec.fpf_range, spec.fpf_points + 2)[1:-1]
        split = len(design.level.names)
        regression = RocGlm(design.matrix, split, points, spec.link, group.weights)
        warn_of_collinear(group, np.array(design.names)[~regression.kept].tolist(), DROPPED)
        first = Estimator(fits, GlmCurve(subjects, regression)).estimate().curve
        curve = GlmCurve(subjects, regression, None if first.separated[0] else first.coordinates[0])
        designs = [healthy, design]
        return (
            dataset,
            box_cox.reestimating_power(Estimator(fits, curve), dataset, designs),
            designs,
        )

    def prepare(self, dataset: Dataset) -> GlmAnalysis:
        spec = self.spec
        dataset, estimator, designs = self.estimator(dataset)
        return GlmAnalysis(
            dataset=dataset,
            request=spec.request,
            accuracy=partial(from_regression, span=spec.fpf_range),
            ties=spec.ties,
            designs=designs,
            parameters=curve_coefficients,
            span=spec.fpf_range,
            estimator=estimator,
            refit=self.estimator,
            scheme=self.resampler(estimator, dataset),
            estimate=estimator.estimate(),
            fixed_points="fpf_points" not in spec.left_open,
        )

    def check(self, curves: Curves[AnyAnalysis], locate: Locate) -> None:
        """Where coefficients have no finite estimate, no check of the model means anything."""
        analysis = cast(GlmAnalysis, curves.analysis)
        separated = analysis.warn_if_separated()
        if self.spec.B:
            analysis.warn_of_separated_replicates(curves.parameters[roc_glm.SEPARATED][0, 0, 0])
        LinearMethod.check(self.given(check=False) if separated else self, curves, locate)
