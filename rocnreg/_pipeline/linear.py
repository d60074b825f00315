"""Linear or ordinal models of each class's marker, and the ROC-GLM, which builds on them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np

from rocnreg._analysis import area_intervals, box_cox, roc_glm
from rocnreg._analysis.analysis import A, AnyAnalysis, Curves
from rocnreg._analysis.curve_kinds import GlmCurve, diseased_subjects
from rocnreg._analysis.designs import (
    CurveDesign,
    Designs,
    class_fits,
    formula_designs,
    regressions,
)
from rocnreg._analysis.resampled import AnyResampled
from rocnreg._analysis.roc_glm import GlmAnalysis
from rocnreg._config import AUTO
from rocnreg._data.dataset import Dataset, Group
from rocnreg._data.requirements import require_residuals, require_size, require_varying
from rocnreg._diagnostics import model_selection
from rocnreg._diagnostics.model_selection import Candidate, FitWithErrors
from rocnreg._errors import ModelWarning, listing, warn
from rocnreg._formula.design import INTERCEPT, Design
from rocnreg._metrics import parameters
from rocnreg._metrics.fitted import Measure, Rows
from rocnreg._metrics.roc_glm import curve_coefficients, from_regression
from rocnreg._models.linear import ERRORS, InterceptOnly, LeastSquares
from rocnreg._models.ordinal import OrdinalRegression
from rocnreg._models.roc_glm import RocGlm
from rocnreg._models.strata import RegressionOf
from rocnreg._pipeline.method import Bootstrapped, Locate
from rocnreg._pipeline.spec import GLM_POINTS
from rocnreg._random.randomness import Randomness
from rocnreg._resampling.estimator import Estimator

_DROPPED = "They are dropped, and shown as NaN."
_FINER_POINTS = 50  # the FPFs of a ROC-GLM, where the default number is too few


class LinearMethod(Bootstrapped):
    """A regression of each modelled class's marker, with the errors that `est_cdf` names."""

    def select(self, dataset: Dataset, locate: Locate) -> tuple[Self, AnyResampled]:
        method, selected = self._select_errors(dataset, partial(self._candidate, locate))
        return method, selected.accept()

    def _select_errors(self, dataset: Dataset, fit: FitWithErrors[A]) -> tuple[Self, Candidate[A]]:
        """Use the call's error distribution, or else choose one, and with it a transform."""
        spec = self.spec
        if spec.est_cdf != AUTO:
            return self, fit(dataset, spec.est_cdf)
        selected, errors = model_selection.select_errors(
            dataset, fit, first=spec.errors_in_r, may_transform=spec.transform == AUTO
        )
        return self.with_options(est_cdf=errors), selected

    def _candidate(self, locate: Locate, dataset: Dataset, errors: str) -> Candidate[AnyResampled]:
        return Candidate(lambda: self.with_options(est_cdf=errors).prepare(dataset), locate)

    def fit_classes(self, dataset: Dataset) -> tuple[Sequence[Any], Designs]:
        if not (dataset.strata or self._is_sample(dataset)) and self.spec.est_cdf != "ordinal":
            # This comes first, since the design of a single row would raise a less helpful error.
            for group in dataset.modelled:
                require_varying(dataset, group, 2, "a regression")
        designs = formula_designs(dataset)
        fits = [self._regress(dataset, *part) for part in regressions(dataset, designs)]
        return class_fits(designs, fits), designs

    def _is_sample(self, dataset: Dataset) -> bool:
        """Whether the model is just the empirical distribution, which allows a constant marker."""
        resamples_rows = dataset.strata or dataset.curve_formulas
        return (
            bool(resamples_rows)
            and self.spec.est_cdf == "empirical"
            and not dataset.formulas[0].covariates
        )

    def _regress(self, dataset: Dataset, group: Group, design: Design) -> RegressionOf:
        y, errors = dataset.oriented(group), self.spec.est_cdf
        if self._is_sample(dataset):
            return InterceptOnly(design.matrix, y, group.weights)
        if errors != "ordinal":
            require_varying(dataset, group, 2, "a regression")
            return least_squares(dataset, group, design, errors=errors, if_collinear=_DROPPED)
        require_size(group, len(design.names) + 1, f"a model with {len(design.names)} coefficients")
        fit = OrdinalRegression(design.matrix, y, group.weights)
        # An ordinal model has its own intercepts, so dropping the design's needs no warning.
        collinear = [
            name for name, kept in zip(design.names, fit.frame.kept[1:], strict=True) if not kept
        ]
        _warn_of_collinear(group, [name for name in collinear if name != INTERCEPT], _DROPPED)
        return fit

    def parameters(self, dataset: Dataset, designs: Designs) -> Measure[Any] | None:
        names = [design.names for design in designs]
        return partial(parameters.coefficients, names=names, orientation=dataset.orientation)

    def draw(
        self, model: AnyResampled, rows: Rows, random: Randomness
    ) -> tuple[Self, Curves[AnyAnalysis]]:
        _, curves = super().draw(model, rows, random)
        return self, area_intervals.with_trinormal_error(curves)

    def check(self, curves: Curves[AnyAnalysis], locate: Locate) -> None:
        """Warn if the call's errors cannot represent point masses, in place of any other misfit."""
        spec, bias = self.spec, ""
        if spec.check and spec.policy.checks_point_masses and "est_cdf" not in spec.left_open:
            given = Candidate(lambda: replace(curves.analysis, draws=None), locate)
            bias = model_selection.describe_point_mass_bias(
                given, partial(self._candidate, locate), spec.est_cdf, spec.errors_argument
            )
        Bootstrapped.check(self.with_options(check=False) if bias else self, curves, locate)
        if bias:
            warn(bias, ModelWarning)


class GlmMethod(LinearMethod):
    """The ROC-GLM: a model of the healthy, and a regression of the diseased's placement values."""

    def select(self, dataset: Dataset, locate: Locate) -> tuple[Self, AnyResampled]:
        method, selected = self._select_errors(dataset, partial(self._candidate, locate))
        analysis = selected.accept()
        if self.spec.policy.checks_point_masses and self.spec.ties == "diagonal":
            model_selection.refuse_corners(selected)
        return method.with_options(fpf_points=len(analysis.points)), analysis

    def _candidate(self, locate: Locate, dataset: Dataset, errors: str) -> Candidate[GlmAnalysis]:
        """Fit at more FPFs if the default ones miss the part where the curve rises."""
        method = self.with_options(est_cdf=errors)

        def fit_at(points: int) -> Candidate[GlmAnalysis]:
            return Candidate(
                lambda: method.with_options(fpf_points=points).prepare(dataset), locate
            )

        if "fpf_points" not in self.spec.left_open:
            return fit_at(self.spec.fpf_points)
        usual = fit_at(GLM_POINTS)  # the specification may hold the choice for other errors
        return fit_at(_FINER_POINTS) if model_selection.needs_finer_curve(usual) else usual

    def estimator(self, dataset: Dataset) -> tuple[Dataset, Estimator[Any], Designs]:
        spec, dataset = self.spec, self.with_box_cox(dataset)
        fits, (healthy,) = self.fit_classes(dataset)
        subjects, group = [diseased_subjects(dataset, [healthy], spec.ties)], dataset.diseased
        design = CurveDesign.from_formulas(group, *dataset.curve_formulas)
        require_size(group, len(design.names), f"a curve with {len(design.names)} coefficients")
        points = np.linspace(*spec.fpf_range, spec.fpf_points + 2)[1:-1]
        level_columns = len(design.level.names)
        regression = RocGlm(design.matrix, level_columns, points, spec.link, group.weights)
        _warn_of_collinear(group, np.array(design.names)[~regression.kept].tolist(), _DROPPED)
        initial = Estimator(fits, GlmCurve(subjects, regression)).estimate().curve
        start = None if initial.separated[0] else initial.coordinates[0]
        curve = GlmCurve(subjects, regression, start)
        designs = [healthy, design]
        estimator = box_cox.reestimating_power(Estimator(fits, curve), dataset, designs)
        return dataset, estimator, designs

    def prepare(self, dataset: Dataset) -> GlmAnalysis:
        spec = self.spec
        dataset, estimator, designs = self.estimator(dataset)
        return GlmAnalysis(
            method=self,
            dataset=dataset,
            request=spec.request,
            accuracy=partial(from_regression, span=spec.fpf_range),
            ties=spec.ties,
            designs=designs,
            parameters=curve_coefficients,
            span=spec.fpf_range,
            estimator=estimator,
            scheme=self.resampler(estimator, dataset),
            estimate=estimator.estimate(),
            keeps_percentiles=spec.keeps_percentiles,
            fixed_points="fpf_points" not in spec.left_open,
        )

    def check(self, curves: Curves[AnyAnalysis], locate: Locate) -> None:
        """Warn of separation, which makes the other checks of the model meaningless."""
        analysis = curves.analysis
        assert isinstance(analysis, GlmAnalysis)
        separated = analysis.warn_if_separated()
        if self.spec.B:
            analysis.warn_of_separated_replicates(curves.parameters[roc_glm.SEPARATED][0, 0, 0])
        LinearMethod.check(self.with_options(check=False) if separated else self, curves, locate)


def least_squares(
    dataset: Dataset, group: Group, design: Design, *, if_collinear: str, errors: str = "normal"
) -> LeastSquares:
    """Fit one group. `if_collinear` is the sentence that says what becomes of collinear columns."""
    fit = LeastSquares(design.matrix, dataset.oriented(group), ERRORS[errors], group.weights)
    if fit.rank == len(group):
        require_size(group, len(design.names) + 1, f"a model with {len(design.names)} coefficients")
    require_residuals(dataset, group, exact=fit.exact)
    _warn_of_collinear(group, np.array(design.names)[~fit.kept].tolist(), if_collinear)
    return fit


def _warn_of_collinear(group: Group, names: list[str], outcome: str) -> None:
    if names:
        warn(
            f"In {group.where}, these columns are collinear with earlier ones: {listing(names)}. "
            + outcome
        )
