"""Sensitivity analysis: how far a fit's area or volume changes when its models are amended.

A check that detects a misfit amends each group's model to allow for it. The area is then worked
out under the fitted and the amended models, in the same quick way, and the difference is the
`Shift`. It is judged against a rough standard error that needs no replicates.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from rocnreg._analysis.analysis import AnyAnalysis, Curves
from rocnreg._arrays import Floats, as_floats
from rocnreg._diagnostics.residuals import (
    GroupResiduals,
    markers_at,
    reference_distribution,
    residuals_at,
    thin_rows,
)
from rocnreg._formula.columns import Column, Factor, joined
from rocnreg._intervals.small_samples import VOLUME_VARIANCE
from rocnreg._metrics import generalised, polygons, roc_glm
from rocnreg._metrics.delong import Tally
from rocnreg._metrics.fitted import Rows, Values
from rocnreg._metrics.placements import FittedAdjusted, Subjects, Ties, placement
from rocnreg._metrics.volumes import FittedSurface
from rocnreg._models.distributions import Normal, Sample, points
from rocnreg._models.protocols import Regression
from rocnreg._models.roc_glm import Intervals, RocGlm, RocGlmModel
from rocnreg._numerics import weighted
from rocnreg._numerics.weighted import Weights

if TYPE_CHECKING:
    from rocnreg._analysis.roc_glm import GlmAnalysis

# The metrics by which a fit is judged, and what messages call them. Any other is passed over.
AREA_NAMES = {"AUC": "the AUC", "pAUC": "the partial area", "VUS": "the volume"}
NEGLIGIBLE_AREA = 0.005
MIDPOINTS = (np.arange(100) + 0.5) / 100

# A shift matters if it exceeds so much area, and so many of the area's standard errors.
_MIN_SHIFT = {"AUC": 0.015, "pAUC": 0.025, "VUS": 0.02}
_MIN_ERRORS, _MIN_ERRORS_BY_ROW = 0.6, 0.75  # more where the worst of several rows is taken
_MAX_JUDGED_ROWS = 9
_LATTICE = generalised.lattice(200)
_MAX_AVERAGED_CURVES, _MAX_MIDDLE_SUBJECTS = 3000, 500


@dataclass(frozen=True)
class Shift:
    """The change in an area when a misfit is allowed for, at the row where it matters most."""

    area: str  # in words, with the row's covariates
    before: float
    change: float
    after: float  # kept within the area's range
    in_standard_errors: float
    matters: bool

    def __str__(self) -> str:
        return f"{self.area} from {self.before:.3f} to about {self.after:.3f}"


@dataclass(frozen=True, eq=False)
class AmendedModel:
    """A model whose residuals are taken to be centre + scale * error, at each target row."""

    model: Regression
    errors: Sample | Normal
    centre: Floats | float = 0.0
    scale: Floats | float = 1.0

    @classmethod
    def unchanged(cls, model: Regression) -> AmendedModel:
        return cls(model, reference_distribution(model))

    def __getitem__(self, rows: slice) -> AmendedModel:
        """The model at some of the target rows."""
        centre, scale = (
            v[rows] if isinstance(v, np.ndarray) else v for v in (self.centre, self.scale)
        )
        return AmendedModel(self.model, self.errors, centre, scale)

    def standardise(self, z: Floats) -> Floats:
        """Put residuals, as (target, point), on the scale of the errors."""
        return (z - _as_column(self.centre)) / _as_column(self.scale)

    def placement_values(self, z: Floats, ties: Ties = "half") -> Floats:
        """The share of the errors above values on their scale, as (target, point)."""
        return as_floats(placement(self.errors, z[None], ties)[0])

    def quantiles(self, design: Floats) -> Floats:
        """The marker's quantiles at even levels, as (target, level)."""
        errors = self.errors.quantile(points(MIDPOINTS))[0]
        z = _as_column(self.centre) + _as_column(self.scale) * errors
        return markers_at(self.model, design, z)


def judged_rows(count: int) -> list[int]:
    """The few rows of newdata at which a fit is judged."""
    last = _MAX_JUDGED_ROWS - 1
    return sorted({round(k * (count - 1) / last) for k in range(_MAX_JUDGED_ROWS)})


def describe_row(rows: Rows, row: int) -> str:
    """Such as " at age = 60", to follow the name of an area. It is empty without covariates."""

    def value(column: Column) -> str:
        if isinstance(column, Factor):
            return str(column.levels[column.codes[row]])
        return f"{column[row]:.4g}"

    covariates = list(rows.covariates.items())[:3]
    values = ", ".join(f"{name} = {value(column)}" for name, column in covariates)
    return f" at {values}" if values else ""


def effective_sizes(
    analysis: AnyAnalysis, groups: Sequence[GroupResiduals], rows: Rows
) -> list[list[float]]:
    """At each row, each group's effective sample size over its model's leverage there."""
    sizes = [float(group.effective_size) for group in analysis.dataset.groups]
    if not analysis.designs:
        return [sizes]
    by_group = [
        (size / np.maximum(group.leverages(design), 1)).tolist()
        for size, group, design in zip(sizes, groups, rows.designs, strict=True)
    ]
    return [list(row) for row in zip(*by_group, strict=True)]


class Sensitivity:
    """The analysis for two classes. A subclass changes only how areas follow from the models.

    The `targets` are the covariate rows at which the models must be amended: the diseased
    subjects, if they are placed among the healthy, or else the judged rows of newdata.
    """

    middle_class: Rows | None = None  # the subjects on whom an adjusted volume is averaged

    def __init__(
        self, curves: Curves[AnyAnalysis], groups: Sequence[GroupResiduals], max_rows: int
    ) -> None:
        self._curves, self._groups, self._request = curves, groups, curves.analysis.request
        self._judged = judged_rows(len(curves.rows))
        self._group_sizes = [
            float(group.effective_size) for group in curves.analysis.dataset.groups
        ]
        self._markers: Floats | None = None
        self._weights: Weights = None
        if subjects := self._placed_subjects():
            rows = thin_rows(len(subjects.y), max_rows)
            covariates = curves.analysis.dataset.diseased.covariates
            self.targets = Rows([subjects.design], covariates)[rows]
            self._markers = subjects.y[rows, None]
            self._weights = weighted.subset(subjects.weights, rows)
        else:
            self.targets = curves.rows[self._judged]

    def shift_under(self, models: Sequence[AmendedModel]) -> Shift:
        """The shift when each modelled group has this model."""
        before, after = self._fitted_areas, self._areas(models)
        return self.worst_shift({name: after[name] - before[name] for name in before})

    def worst_shift(self, changes: Values) -> Shift:
        """Of the changes in each area at the judged rows, the one that matters most."""
        request, by_row, found = self._request, bool(self._curves.rows.covariates), []
        for name in (name for name in AREA_NAMES if name in changes):
            heights = request.to_unit_scale(name, self._reported_areas[name]).tolist()
            steps = (changes[name].ravel() / request.scale_factor(name)).tolist()
            for row, height, step, sizes in zip(
                self._judged, heights, steps, self.effective_sizes, strict=True
            ):
                ratio, in_errors = self._judge(name, height, step, sizes, by_row=by_row)
                found.append((ratio, name, row, height, step, in_errors))
        ratio, name, row, height, step, in_errors = max(found)
        return Shift(
            area=self._area_name(name) + describe_row(self._curves.rows, row),
            before=request.to_reported_scale(name, height),
            change=step * request.scale_factor(name),
            after=request.to_reported_scale(name, min(max(height + step, 0), 1)),
            in_standard_errors=in_errors,
            matters=ratio > 1,
        )

    @cached_property
    def effective_sizes(self) -> list[list[float]]:
        """Each group's effective sample size at each judged row."""
        if self._markers is not None:
            return [self._group_sizes]
        return effective_sizes(self._curves.analysis, self._groups, self._curves.rows[self._judged])

    def _judge(
        self, name: str, height: float, step: float, sizes: Sequence[float], *, by_row: bool
    ) -> tuple[float, float]:
        """A step in a curve's mean height: over the least that matters, and in standard errors."""
        error = self._standard_error(name, height + step / 2, sizes)
        if by_row:
            least = max(_MIN_SHIFT[name], _MIN_ERRORS_BY_ROW * error)
        else:
            near_one = max((1 - max(height, height + step)) / 2, NEGLIGIBLE_AREA)
            least = max(min(_MIN_SHIFT[name], near_one), _MIN_ERRORS * error)
        return abs(step) / least, abs(step) / (error or 1e-300)

    def _standard_error(self, name: str, height: float, sizes: Sequence[float]) -> float:
        """A rough one, of a mean height. That of an AUC is Hanley and McNeil's (1982)."""
        area = min(max(height, 0), 1)
        if name == "VUS":
            share = sum(VOLUME_VARIANCE / size for size in sizes)
        elif name == "AUC":
            share = ((1 - area) / (2 - area) + area / (1 + area)) / 2 * sum(1 / n for n in sizes)
        else:
            restricted, other = sizes if self._request.focus == "FPF" else sizes[::-1]
            share = 1 / other + 0.2 / (self._request.width * restricted)
        return math.sqrt(area * (1 - area) * share)

    def _area_name(self, name: str) -> str:
        return AREA_NAMES[name]

    def _placed_subjects(self) -> Subjects | None:
        fitted = self._curves.analysis.point_fit
        return fitted.subjects if isinstance(fitted, FittedAdjusted) else None

    @cached_property
    def _reported_areas(self) -> Values:
        return {name: area[0, self._judged, 0] for name, area in self._curves.areas.items()}

    @cached_property
    def _fitted_models(self) -> list[AmendedModel]:
        return [AmendedModel.unchanged(group.model) for group in self._groups]

    @cached_property
    def _fitted_areas(self) -> Values:
        return self._areas(self._fitted_models)

    @cached_property
    def _subject_residuals(self) -> Floats:
        """Those of the diseased in the fitted model of the healthy, which most amendments keep."""
        healthy = self._groups[0].model
        return residuals_at(healthy, self.targets.designs[0], np.asarray(self._markers))

    def _diseased_errors(self, models: Sequence[AmendedModel]) -> Floats:
        """The diseased subjects, or their model's quantiles, as errors of the healthy model."""
        healthy, designs = models[0], self.targets.designs
        if self._markers is None:
            z = residuals_at(healthy.model, designs[0], models[-1].quantiles(designs[-1]))
        elif healthy.model is self._groups[0].model:
            z = self._subject_residuals
        else:
            z = residuals_at(healthy.model, designs[0], self._markers)
        return healthy.standardise(z)

    def _areas(self, models: Sequence[AmendedModel]) -> Values:
        """At the judged rows, as integrals over the diseased of one minus the placement value."""
        request, z = self._request, self._diseased_errors(models)
        below = np.linspace(0, 1, z.shape[1] + 1)
        if self._markers is not None:  # sorted values are also placed faster
            z, below = weighted.ecdf(z[:, 0], self._weights)
        heights = 1 - models[0].placement_values(np.atleast_2d(z))
        if self._curves.analysis.dataset.orientation.is_two_sided:
            shares, fpfs = Sample.from_values(heights, np.diff(below)[None]), points(_LATTICE)
            tails = 1 - shares.cdf_before(1 - fpfs)[0], shares.cdf(fpfs)[0]
            return {n: v.ravel() for n, v in generalised.searched_areas(request, *tails).items()}
        found = {"AUC": heights @ np.diff(below)}
        if request.focus == "FPF":
            area = request.between(lambda fpf: np.maximum(heights - 1 + fpf, 0) @ np.diff(below))
        elif request.focus == "TPF":
            area = heights @ -np.diff((1 - below).clip(*request.limits))
        else:
            return found
        return found | {"pAUC": request.to_reported_scale("pAUC", area / request.width)}


class VolumeSensitivity(Sensitivity):
    """For three classes. With an adjusted volume, the middle class's subjects are targets too."""

    def __init__(
        self, curves: Curves[AnyAnalysis], groups: Sequence[GroupResiduals], max_rows: int
    ) -> None:
        super().__init__(curves, groups, max_rows)
        fitted, group = curves.analysis.point_fit, curves.analysis.dataset.groups[1]
        if isinstance(fitted, FittedSurface) and fitted.subjects:
            (first, last), kept = fitted.subjects, thin_rows(len(group), _MAX_MIDDLE_SUBJECTS)
            designs = [first.design, curves.analysis.designs[1].matrix, last.design]
            middle = Rows(designs, group.other_covariates | group.covariates)[kept]
            self.middle_class, self._middle_markers = middle, first.y[kept, None]
            self._middle_weights = weighted.subset(group.weights, kept)
            self.targets = Rows(
                list(map(np.vstack, zip(self.targets.designs, middle.designs, strict=True))),
                {n: joined([c, middle.covariates[n]]) for n, c in self.targets.covariates.items()},
            )

    def shift_under(self, models: Sequence[AmendedModel]) -> Shift:
        """That of the adjusted volume, if it matters where no specific volume's does."""
        specific = super().shift_under(models)
        if self.middle_class is None or specific.matters:
            return specific
        before = self._adjusted_volume(self._fitted_models)
        change = self._adjusted_volume(models) - before
        ratio, in_errors = self._judge("VUS", before, change, self._group_sizes, by_row=True)
        if ratio <= 1:
            return specific
        return Shift("the adjusted volume", before, change, before + change, in_errors, True)

    def _areas(self, models: Sequence[AmendedModel]) -> Values:
        rows = slice(len(self._judged))
        quantiles = [model[rows].quantiles(x) for model, x in self.targets[rows].beside(models)]
        by_row = zip(*quantiles, strict=True)
        return {"VUS": np.array([Tally(classes).components(range(3)).area for classes in by_row])}

    def _adjusted_volume(self, models: Sequence[AmendedModel]) -> float:
        """The chance that a middle subject lies above the first class and below the last."""
        rows, above = slice(len(self._judged), None), []
        for model, design in list(self.targets[rows].beside(models))[::2]:
            z = residuals_at(model.model, design, self._middle_markers)
            above.append(model.placement_values(model[rows].standardise(z)).ravel())
        return weighted.mean((1 - above[0]) * above[1], self._middle_weights)


class RocGlmSensitivity(Sensitivity):
    """For a ROC-GLM, whose curve is refitted to the amended placement values.

    A part of a curve may have no area. Its mean height then stands in for the AUC.
    """

    def __init__(
        self, curves: Curves[AnyAnalysis], analysis: GlmAnalysis, groups: Sequence[GroupResiduals]
    ) -> None:
        self._analysis, self._fitted = analysis, analysis.estimate
        super().__init__(curves, groups, len(analysis.dataset.diseased))
        self.rows = curves.rows[self._judged]

    @cached_property
    def placements(self) -> Intervals:
        return self._fitted.subjects.intervals(self._fitted.healthy)

    def shift_under_regression(self, regression: RocGlm, design: Floats) -> Shift:
        """The shift to another model of the curve, in whose `design` the judged `rows` are."""
        after = self._curve_areas(regression.fitted(self.placements), Rows([design]))
        reported = self._reported_areas
        return self.worst_shift({name: after[name] - reported[name] for name in reported})

    def shift_to_adjusted_curve(self) -> tuple[Shift, float]:
        """The mean of the subjects' curves should be the adjusted curve, which assumes no shape.

        Returns the shift that would make it so, and its size in that curve's standard errors.
        """
        design, request = self._fitted.curve.regression.design, self._request
        subjects, kept = self._fitted.subjects, thin_rows(len(design), _MAX_AVERAGED_CURVES)
        rows, weights = Rows([design[kept]]), weighted.subset(subjects.weights, kept)
        fitted = self._curve_areas(self._fitted.curve, rows)
        some = Subjects(subjects.design[kept], subjects.y[kept], subjects.ties, weights)
        placed = FittedAdjusted.from_subjects(self._fitted.models, some)
        sizes = [
            self._group_sizes[0],
            weighted.effective_size(weighted.normalised(weights, len(rows))),
        ]
        ranges = {"AUC": self._analysis.span}
        if request.focus == "FPF":
            ranges["pAUC"] = request.limits
        changes, in_errors = {}, []
        for name in (name for name in ranges if name in fitted):
            fpf = _midpoints_of(ranges[name])
            if subjects.ties in ("half", "diagonal"):
                adjusted = float(polygons.adjusted_sensitivity_at(placed, fpf).mean())
            else:
                adjusted = float(placed.placements().cdf(points(fpf)).mean())
            step = adjusted - request.to_unit_scale(name, weighted.mean(fitted[name], weights))
            error = self._standard_error(name, adjusted - step / 2, sizes)
            changes[name] = np.full(len(self._judged), step * request.scale_factor(name))
            in_errors.append(abs(step) / max(error, 1e-12))
        return self.worst_shift(changes), max(in_errors)

    @cached_property
    def effective_sizes(self) -> list[list[float]]:
        regression, (healthy, diseased) = self._fitted.curve.regression, self._group_sizes
        basis = regression.frames[0].in_basis(self.rows.designs[0][:, : regression.split])
        leverages = len(regression.design) * np.square(basis).sum(axis=1)
        return [[healthy, diseased / max(leverage, 1)] for leverage in leverages.tolist()]

    def _area_name(self, name: str) -> str:
        return AREA_NAMES[name] if self._curves.areas else "the curve's mean height"

    def _placed_subjects(self) -> Subjects:
        return self._fitted.subjects

    @cached_property
    def _reported_areas(self) -> Values:
        return self._curve_areas(self._fitted.curve, self.rows)

    def _areas(self, models: Sequence[AmendedModel]) -> Values:
        values = models[0].placement_values(self._diseased_errors(models), self._analysis.ties).T
        return self._curve_areas(self._fitted.curve.regression.fitted((values, values)), self.rows)

    def _curve_areas(self, curve: RocGlmModel, rows: Rows) -> Values:
        if found := self._analysis.areas(rows)(replace(self._fitted, curve=curve)):
            return {name: value.ravel() for name, value in found.items()}
        span = self._analysis.span
        heights = roc_glm.heights(curve, rows, points(_midpoints_of(span)), span)[0]
        return {"AUC": heights.mean(axis=1)}


def _midpoints_of(span: tuple[float, float]) -> Floats:
    return span[0] + (span[1] - span[0]) * MIDPOINTS


def _as_column(values: Floats | float) -> Floats | float:
    return values[:, None] if isinstance(values, np.ndarray) else values
