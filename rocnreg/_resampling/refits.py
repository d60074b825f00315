"""How the groups' fits make an estimator that can be refitted to a resample.

Weights and indices come as a sequence with an array per group, each as (draw, row of the group).
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Generic, Protocol, TypeGuard, runtime_checkable

import numpy as np

from rocnreg._metrics.fitted import F, M, Modelled
from rocnreg._metrics.placements import Placed, R, Subjects
from rocnreg._metrics.regressed import Regressed
from rocnreg._metrics.volumes import WithMiddle
from rocnreg._models.curve_regression import CurveRegression
from rocnreg._models.kernel_regression import KernelModel
from rocnreg._models.kinds import Model
from rocnreg._numerics import weighted
from rocnreg._numerics.arrays import Flags, Floats, Ints, as_flags
from rocnreg._resampling.blocks import Known, T


class GroupFit(Protocol[M]):
    """What a method supplies for each group."""

    def estimate(self) -> M:
        """The model of the data, as one draw."""

    def with_weights(self, weights: Floats, y: Floats | None = None, /) -> M:
        """A draw for each row of weights; and of `y`, the markers transformed anew, if given."""

    def can_refit(self, weights: Floats, /) -> Flags:
        """Whether each row of weights leaves enough data."""


@runtime_checkable
class RegressionFit(GroupFit[M], Protocol):
    def with_residuals(self, indices: Ints, known: Floats | None, /) -> M:
        """A draw for each row of indices, which resample the residuals."""


class ByWeights(Protocol[T]):
    def with_weights(self, weights: Sequence[Floats]) -> T: ...

    def can_refit(self, weights: Sequence[Floats]) -> Flags: ...


@runtime_checkable
class ByResiduals(Protocol[T]):
    def with_residuals(self, indices: Sequence[Ints], known: Known) -> tuple[T, Known]: ...


class Estimator(ByWeights[F], Protocol):
    @property
    def fits(self) -> Sequence[GroupFit[Model]]:
        """Of each modelled group."""

    def estimate(self) -> F: ...

    def with_weights(self, weights: Sequence[Floats], ys: Sequence[Floats] = ()) -> F: ...


@dataclass(frozen=True, eq=False)
class EachGroup(Generic[M]):
    """A model of each group: the pooled curves."""

    fits: Sequence[GroupFit[M]]

    def estimate(self) -> Modelled[M]:
        return Modelled([fit.estimate() for fit in self.fits])

    def with_weights(self, weights: Sequence[Floats], ys: Sequence[Floats] = ()) -> Modelled[M]:
        each = itertools.zip_longest(self.fits, weights, ys)
        return Modelled([fit.with_weights(own, y) for fit, own, y in each])

    def can_refit(self, weights: Sequence[Floats]) -> Flags:
        return all_of([fit.can_refit(own) for fit, own in zip(self.fits, weights, strict=True)])


@dataclass(frozen=True, eq=False)
class EachRegression(EachGroup[M]):
    """A regression in each group: the covariate-specific curves."""

    fits: Sequence[RegressionFit[M]]

    def with_residuals(self, indices: Sequence[Ints], known: Known) -> tuple[Modelled[M], Known]:
        models, known = _with_residuals(self.fits, indices, known)
        return Modelled(models), known


@dataclass(frozen=True, eq=False)
class ThreeClasses(EachGroup[R]):
    """A regression in each. The middle class's rows are resampled too, for the adjusted volume."""

    middle: Sequence[Subjects]

    def estimate(self) -> WithMiddle[R]:
        weights = weighted.as_draw(self.middle[0].weights if self.middle else None)
        return WithMiddle(super().estimate().models, self.middle, weights)

    def with_weights(self, weights: Sequence[Floats], ys: Sequence[Floats] = ()) -> WithMiddle[R]:
        middle = [replace(own, y=ys[1]) for own in self.middle] if ys else self.middle
        return WithMiddle(super().with_weights(weights, ys).models, middle, weights[1])


@dataclass(frozen=True, eq=False)
class ThreeRegressions(ThreeClasses[R]):
    """The same, where each has residuals."""

    fits: Sequence[RegressionFit[R]]

    def with_residuals(self, indices: Sequence[Ints], known: Known) -> tuple[WithMiddle[R], Known]:
        models, known = _with_residuals(self.fits, indices, known)
        return WithMiddle(models, self.middle, None, indices[1]), known


@dataclass(frozen=True, eq=False)
class Adjusted(Generic[R]):
    """A model of the healthy, and the diseased placed in it: the covariate-adjusted curve."""

    fits: Sequence[GroupFit[R]]  # the healthy's alone
    diseased: Subjects

    def estimate(self) -> Placed[R]:
        return Placed.of([self.fits[0].estimate()], self.diseased)

    def with_weights(self, weights: Sequence[Floats], ys: Sequence[Floats] = ()) -> Placed[R]:
        healthy, diseased = weights
        model = self.fits[0].with_weights(healthy, ys[0] if ys else None)
        subjects = replace(self.diseased, y=ys[1]) if ys else self.diseased
        return Placed([model], subjects, counts=diseased)

    def can_refit(self, weights: Sequence[Floats]) -> Flags:
        healthy, diseased = weights
        return self.fits[0].can_refit(healthy) & diseased.any(axis=1)


@dataclass(frozen=True, eq=False)
class AdjustedRegression(Adjusted[R]):
    """The same, where one regression serves all the healthy."""

    fits: Sequence[RegressionFit[R]]

    def with_residuals(self, indices: Sequence[Ints], known: Known) -> tuple[Placed[R], Known]:
        """The diseased have no residuals: their rows are resampled."""
        healthy, diseased = indices
        models, known = _with_residuals(self.fits, [healthy], known)
        return Placed(models, self.diseased, drawn=diseased), known


@dataclass(frozen=True, eq=False)
class Direct(Generic[R]):
    """The diseased placed among the healthy, and a regression on where they stand: the ROC-GLM."""

    adjusted: Adjusted[R]
    regression: CurveRegression
    start: Floats | None = None  # of the search in each refit

    @property
    def fits(self) -> Sequence[GroupFit[R]]:
        return self.adjusted.fits

    def estimate(self) -> Regressed[R]:
        return self._regressed(self.adjusted.estimate())

    def with_weights(self, weights: Sequence[Floats], ys: Sequence[Floats] = ()) -> Regressed[R]:
        return self._regressed(self.adjusted.with_weights(weights, ys))

    def can_refit(self, weights: Sequence[Floats]) -> Flags:
        return self.adjusted.can_refit(weights) & self.regression.can_refit(weights[-1])

    def _regressed(self, placed: Placed[R]) -> Regressed[R]:
        values = placed.subjects.intervals(placed.healthy)
        curve = self.regression.fitted(values, placed.counts, self.start)
        return Regressed(placed.models, placed.subjects, curve)


def have_residuals(fits: Sequence[GroupFit[M]]) -> TypeGuard[Sequence[RegressionFit[M]]]:
    return all(isinstance(fit, RegressionFit) for fit in fits)


def all_of(flags: Sequence[Flags]) -> Flags:
    return as_flags(np.logical_and.reduce(flags))


def _with_residuals(
    fits: Sequence[RegressionFit[M]], indices: Sequence[Ints], known: Known
) -> tuple[list[M], Known]:
    each = zip(fits, indices, known or [None] * len(fits), strict=True)
    models = [fit.with_residuals(own, widths) for fit, own, widths in each]
    return models, [m.bandwidths if isinstance(m, KernelModel) else None for m in models]
