"""The kinds of curve: how the classes' models make a draw, and how its accuracy is measured.

A pooled or covariate-specific curve needs only the models. An adjusted curve, a ROC-GLM and an
adjusted volume also need the placement values of the second class in the other classes' models.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from rocnreg._analysis.designs import Designs, rows_at
from rocnreg._arrays import Flags, Floats, Ints, as_flags
from rocnreg._data import cells
from rocnreg._data.dataset import Dataset
from rocnreg._errors import InputError, listing, warn
from rocnreg._metrics import accuracy, volumes
from rocnreg._metrics.accuracy import Accuracy
from rocnreg._metrics.fitted import Fitted, FittedClasses
from rocnreg._metrics.generalised import STEPS, GeneralisedAccuracy, mean_tails
from rocnreg._metrics.placements import FittedAdjusted, Subjects, Ties
from rocnreg._metrics.roc_glm import FittedGlm
from rocnreg._metrics.summaries import Request
from rocnreg._metrics.volumes import FittedSurface
from rocnreg._models.distributions import Sample
from rocnreg._models.protocols import Model, Regression
from rocnreg._models.roc_glm import RocGlm

# Ties in a smaller share of the pairs of errors matter less than the error of Simpson's rule.
_FEW_TIES = 0.001

Models = Sequence[Any]  # of the kind that the method fits
Weights = Callable[[], Floats]  # draws the second class's Dirichlet weights on demand


@dataclass(frozen=True, eq=False)
class ModelledCurve:
    """Every class has a model: a pooled or covariate-specific curve, or a surface."""

    subjects: Sequence[Subjects] = ()  # for an adjusted volume, in the outer classes' designs

    def from_weights(
        self, models: Models, weights: Floats | None, y: Floats | None
    ) -> FittedClasses[Model]:
        return self._draw(models, _with_markers(self.subjects, y), weights)

    def from_indices(self, models: Models, indices: Ints) -> FittedClasses[Model]:
        return self._draw(models, self.subjects, None, indices)

    def from_posterior(self, models: Models, weights: Weights) -> FittedClasses[Model]:
        return self._draw(models, self.subjects, weights)

    def can_refit(self, weights: Floats) -> Flags:
        return np.ones(len(weights), bool)

    @staticmethod
    def _draw(
        models: Models,
        subjects: Sequence[Subjects],
        weights: Floats | Weights | None,
        indices: Ints | None = None,
    ) -> FittedClasses[Model]:
        return (
            FittedSurface(models, subjects, weights, indices) if subjects else FittedClasses(models)
        )


@dataclass(frozen=True, eq=False)
class AdjustedCurve:
    """The distribution of the diseased subjects' placement values among the healthy."""

    subjects: Sequence[Subjects]

    def from_weights(
        self, models: Models, weights: Floats | None, y: Floats | None
    ) -> FittedAdjusted[Regression]:
        return FittedAdjusted(models, _with_markers(self.subjects, y)[0], counts=weights)

    def from_indices(self, models: Models, indices: Ints) -> FittedAdjusted[Regression]:
        return FittedAdjusted(models, self.subjects[0], drawn=indices)

    def from_posterior(self, models: Models, weights: Weights) -> FittedAdjusted[Regression]:
        return FittedAdjusted(models, self.subjects[0], exchangeable=weights())

    def can_refit(self, weights: Floats) -> Flags:
        return as_flags(weights.any(axis=1))


@dataclass(frozen=True, eq=False)
class GlmCurve:
    """A regression of those placement values on covariates. Only rows are resampled for it."""

    subjects: Sequence[Subjects]
    regression: RocGlm
    start: Floats | None = None  # the starting values of each refit

    def from_weights(
        self, models: Models, weights: Floats | None, y: Floats | None
    ) -> FittedGlm[Regression]:
        (diseased,) = _with_markers(self.subjects, y)
        curve = self.regression.fitted(diseased.intervals(models[0]), weights, self.start)
        return FittedGlm(models, diseased, curve)

    def can_refit(self, weights: Floats) -> Flags:
        return as_flags(weights.any(axis=1) & self.regression.can_refit(weights))


def _with_markers(subjects: Sequence[Subjects], y: Floats | None) -> Sequence[Subjects]:
    """Replace the subjects' markers by each draw's transformed ones, if there are any."""
    return subjects if y is None else [replace(group, y=y) for group in subjects]


def curve_kind(dataset: Dataset, designs: Designs, ties: Ties) -> ModelledCurve | AdjustedCurve:
    """Return the kind of curve, which follows from how many classes have a model."""
    if dataset.models == 1:
        return AdjustedCurve([diseased_subjects(dataset, designs, ties)])
    return ModelledCurve(_middle_subjects(dataset, designs) if dataset.order else ())


def diseased_subjects(dataset: Dataset, designs: Designs, ties: Ties) -> Subjects:
    """Return the diseased, with their covariates in the design of the healthy model."""
    group = dataset.diseased
    rows = rows_at(dataset, designs, group.covariates, len(group), where=group.where, chosen=False)
    return Subjects(rows.designs[0], dataset.oriented(group), ties, group.weights)


def _middle_subjects(dataset: Dataset, designs: Designs) -> list[Subjects]:
    """Return the middle class in each outer class's design, if there is an adjusted volume."""
    if not dataset.covariates:
        return []
    group = dataset.groups[1]
    columns = group.other_covariates | group.covariates
    try:
        if missing := [name for name, column in columns.items() if cells.is_missing(column).any()]:
            raise InputError(f"{listing(missing)} is missing there.")
        rows = rows_at(dataset, designs, columns, len(group), where=group.where, chosen=False)
    except InputError as error:
        warn(f"adjusted_VUS is None, as an outer class's model cannot place {group.where}: {error}")
        return []
    y = dataset.oriented(group)
    return [Subjects(design, y, weights=group.weights) for design in rows.designs[::2]]


def select_accuracy(
    dataset: Dataset,
    fitted: Fitted[Model],
    ties: Ties,
    request: Request,
    two_sample: Accuracy[Any] | None = None,
) -> Accuracy[Any]:
    """Choose the function that computes the curve and its areas from draws like `fitted`.

    Without ties, every rule for them gives the same curve, so ROCnReg's computation is used, to
    reproduce its digits. `two_sample` is a pooled method's version of that computation.
    """
    if dataset.order:
        return volumes.volume_metrics
    if dataset.orientation.is_two_sided:
        return GeneralisedAccuracy.searching(request, ties, *mean_tails(fitted, ties, STEPS))
    if ties == "diagonal" and has_ties(dataset, fitted):
        return accuracy.from_polygons
    if isinstance(fitted, FittedAdjusted):
        return partial(
            accuracy.from_placements,
            exact=ties != "diagonal" and fitted.has_ties_counted_unlike_r(),
        )
    if two_sample is not None:
        return two_sample
    healthy = fitted.healthy
    if ties != "diagonal" and healthy.has_steps and (ties != "failure" or healthy.is_ordinal):
        return partial(accuracy.from_errors, ties=ties)
    return accuracy.from_distributions


def has_ties(dataset: Dataset, fitted: Fitted[Model]) -> bool:
    """Whether a healthy and a diseased value can tie in these models, so that the rule matters."""
    if not fitted.healthy.has_steps:
        return False
    if fitted.healthy.is_ordinal:
        return True
    if isinstance(fitted, FittedAdjusted | FittedGlm):
        return not np.array_equal(*fitted.subjects.placement_bounds(fitted.healthy))
    if not dataset.shares_values:
        return False
    # With a covariate, tied markers mostly have different residuals, and no longer tie.
    errors = fitted.healthy.errors
    if not (dataset.covariates and isinstance(errors, Sample)):
        return True
    mass = (errors.cdf(errors.support()) - errors.cdf_before(errors.support()))[:, 0]
    return bool(errors.mean_of(mass - errors.weights / errors.total) > _FEW_TIES)
