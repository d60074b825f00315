"""The kinds of curve: how the classes' models become one draw, and how its accuracy is measured.

A pooled or covariate-specific curve needs the models alone. An adjusted curve, a ROC-GLM and an
adjusted volume also place the subjects of the second class in the other classes' models.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from rocnreg._core.designs import Designs, rows_at
from rocnreg._data import cells
from rocnreg._data.study import Study
from rocnreg._errors import InputError, listing, warn
from rocnreg._metrics import accuracy, volumes
from rocnreg._metrics.accuracy import Accuracy
from rocnreg._metrics.fitted import Fitted, Modelled
from rocnreg._metrics.placements import Placed, Subjects, Ties
from rocnreg._metrics.regressed import Regressed
from rocnreg._metrics.volumes import WithMiddle
from rocnreg._models.curve_regression import CurveRegression
from rocnreg._models.distributions import Sample
from rocnreg._models.kinds import Model, Regression, has_steps, is_ordinal
from rocnreg._numerics.arrays import Flags, Floats, Ints, as_flags

_FEW_TIES = 0.001  # of the pairs of errors. Simpson's rule errs by more than so few can matter
Models = Sequence[Any]  # of the kind that the method fits
Weights = Callable[[], Floats] | None


@dataclass(frozen=True, eq=False)
class ModelledCurve:
    """Every class has a model: a pooled or covariate-specific curve, or a surface."""

    subjects: Sequence[Subjects] = ()  # for an adjusted volume, in the outer classes' designs

    def from_weights(
        self, models: Models, weights: Floats | None, y: Floats | None
    ) -> Modelled[Model]:
        return self._draw(models, _with_markers(self.subjects, y), weights)

    def from_indices(self, models: Models, indices: Ints) -> Modelled[Model]:
        return self._draw(models, self.subjects, None, indices)

    def from_posterior(self, models: Models, weights: Weights) -> Modelled[Model]:
        return self._draw(models, self.subjects, weights)

    def can_refit(self, weights: Floats) -> Flags:
        return np.ones(len(weights), bool)

    @staticmethod
    def _draw(
        models: Models,
        subjects: Sequence[Subjects],
        weights: Floats | Weights,
        indices: Ints | None = None,
    ) -> Modelled[Model]:
        return WithMiddle(models, subjects, weights, indices) if subjects else Modelled(models)


@dataclass(frozen=True, eq=False)
class AdjustedCurve:
    """The distribution of the diseased subjects' placement values among the healthy."""

    subjects: Sequence[Subjects]

    def from_weights(
        self, models: Models, weights: Floats | None, y: Floats | None
    ) -> Placed[Regression]:
        return Placed(models, _with_markers(self.subjects, y)[0], counts=weights)

    def from_indices(self, models: Models, indices: Ints) -> Placed[Regression]:
        return Placed(models, self.subjects[0], drawn=indices)

    def from_posterior(self, models: Models, weights: Weights) -> Placed[Regression]:
        return Placed(models, self.subjects[0], exchangeable=weights() if weights else None)

    def can_refit(self, weights: Floats) -> Flags:
        return as_flags(weights.any(axis=1))


@dataclass(frozen=True, eq=False)
class GlmCurve:
    """A regression of those placement values on covariates. Only rows are resampled for it."""

    subjects: Sequence[Subjects]
    regression: CurveRegression
    start: Floats | None = None  # of the search in each refit

    def from_weights(
        self, models: Models, weights: Floats | None, y: Floats | None
    ) -> Regressed[Regression]:
        (diseased,) = _with_markers(self.subjects, y)
        curve = self.regression.fitted(diseased.intervals(models[0]), weights, self.start)
        return Regressed(models, diseased, curve)

    def can_refit(self, weights: Floats) -> Flags:
        return as_flags(weights.any(axis=1) & self.regression.can_refit(weights))


def _with_markers(subjects: Sequence[Subjects], y: Floats | None) -> Sequence[Subjects]:
    return subjects if y is None else [replace(one, y=y) for one in subjects]


def curve_kind(study: Study, designs: Designs, ties: Ties) -> ModelledCurve | AdjustedCurve:
    """Return the kind that goes with the number of classes that have a model."""
    if study.models == 1:
        return AdjustedCurve([diseased_subjects(study, designs, ties)])
    return ModelledCurve(_middle_subjects(study, designs) if study.order else ())


def diseased_subjects(study: Study, designs: Designs, ties: Ties) -> Subjects:
    group = study.diseased
    rows = rows_at(study, designs, group.covariates, len(group), where=group.where, chosen=False)
    return Subjects(rows.designs[0], study.oriented(group), ties, group.weights)


def _middle_subjects(study: Study, designs: Designs) -> list[Subjects]:
    """In the designs of the outer classes; nothing if there is no adjusted volume."""
    if not study.covariates:
        return []
    group = study.groups[1]
    columns = group.other_covariates | group.covariates
    try:
        if gaps := [name for name, column in columns.items() if cells.is_missing(column).any()]:
            raise InputError(f"{listing(gaps)} is missing there.")
        rows = rows_at(study, designs, columns, len(group), where=group.where, chosen=False)
    except InputError as error:
        warn(f"adjusted_VUS is None, as an outer class's model cannot place {group.where}: {error}")
        return []
    y = study.oriented(group)
    return [Subjects(design, y, weights=group.weights) for design in rows.designs[::2]]


def accuracy_of(
    study: Study, fitted: Fitted[Model], ties: Ties, two_sample: Accuracy[Any] | None = None
) -> Accuracy[Any]:
    """Return the function that measures such draws.

    Where nothing ties, every rule gives one curve, and ROCnReg's computation keeps its digits.
    `two_sample` is a pooled method's own form of that.
    """
    if study.order:
        return volumes.of_classes
    if ties == "diagonal" and has_ties(study, fitted):
        return accuracy.from_polygons
    if isinstance(fitted, Placed):
        return partial(accuracy.from_placements, exact=ties != "diagonal" and fitted.settles_ties())
    if two_sample is not None:
        return two_sample
    healthy = fitted.healthy
    if ties != "diagonal" and has_steps(healthy) and (ties != "failure" or is_ordinal(healthy)):
        return partial(accuracy.from_errors, ties=ties)
    return accuracy.from_distributions


def has_ties(study: Study, fitted: Fitted[Model]) -> bool:
    """Whether a healthy and a diseased value can tie in these models, so that the rule matters."""
    if not has_steps(fitted.healthy):
        return False
    if is_ordinal(fitted.healthy):
        return True
    if isinstance(fitted, Placed | Regressed):
        return not np.array_equal(*fitted.subjects.tie_ends(fitted.healthy))
    if not study.shares_values:
        return False
    # A covariate moves most tied values apart, and with them their errors.
    errors = getattr(fitted.healthy, "errors", None)
    if not (study.covariates and isinstance(errors, Sample)):
        return True
    alike = (errors.cdf(errors.support()) - errors.cdf_before(errors.support()))[:, 0]
    return bool(errors.mean_of(alike - errors.weights / errors.total) > _FEW_TIES)
