"""An estimator: a fit of each modelled class, and the kind of curve that those fits make.

It can be refitted to a resample. Weights and indices come as one array for each class, with the
axes (draw, member of the class).
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, Protocol, TypeGuard, runtime_checkable

import numpy as np

from rocnreg._arrays import Flags, Floats, Ints, as_flags
from rocnreg._metrics.fitted import F, M
from rocnreg._metrics.placements import Subjects
from rocnreg._models.kernel_regression import KernelModel
from rocnreg._models.protocols import ClassFit, Model, ResidualFit
from rocnreg._numerics import weighted
from rocnreg._random.streams import Stream
from rocnreg._resampling.blocks import Block, KnownBandwidths, T


class RefitsWithWeights(Protocol[T]):
    def with_weights(self, weights: Sequence[Floats]) -> T: ...

    def can_refit(self, weights: Sequence[Floats]) -> Flags: ...


def in_block(estimator: RefitsWithWeights[T], block: Block, stream: Stream) -> RefitsWithWeights[T]:
    """Give an estimator the block's random numbers, if its refits take any."""
    return estimator.in_block(block, stream) if hasattr(estimator, "in_block") else estimator


@runtime_checkable
class RefitsWithResiduals(Protocol[T]):
    def with_residuals(
        self, indices: Sequence[Ints], known: KnownBandwidths
    ) -> tuple[T, KnownBandwidths]: ...


class CurveKind(Protocol[F]):
    """How the classes' models become draws of one kind of curve."""

    @property
    def subjects(self) -> Sequence[Subjects]:
        """The second class, in the design of each model that gives it placement values."""

    def from_weights(self, models: Sequence[Model], weights: Floats | None, y: Floats | None) -> F:
        """Make draws from the second class's weights, and its markers if each draw has its own."""

    def can_refit(self, weights: Floats) -> Flags:
        """Whether each draw leaves enough of the second class."""


class RegressionCurveKind(CurveKind[F], Protocol):
    """A kind of curve that can also be drawn by resampling residuals, or from a posterior."""

    def from_indices(self, models: Sequence[Model], indices: Ints) -> F:
        """Make draws from the members of the second class that each resample took."""

    def from_posterior(self, models: Sequence[Model], weights: Callable[[], Floats]) -> F:
        """Make draws with a Bayesian bootstrap of the second class, drawn only if it is needed."""


@dataclass(frozen=True, eq=False)
class Estimator(Generic[F]):
    fits: Sequence[ClassFit[Model]]  # of each modelled class
    curve: CurveKind[F]

    def estimate(self) -> F:
        """Return the fit to the data themselves, as one draw."""
        subjects = self.curve.subjects
        weights = weighted.as_draw(subjects[0].weights if subjects else None)
        return self.curve.from_weights([fit.estimate() for fit in self.fits], weights, None)

    def with_weights(self, weights: Sequence[Floats], ys: Sequence[Floats] = ()) -> F:
        """Refit with these weights. `ys` are the markers, if each draw has its own transform."""
        markers: Sequence[Floats | None] = ys or [None] * len(weights)
        by_class = zip(self.fits, weights, markers, strict=False)
        models = [fit.with_weights(w, y) for fit, w, y in by_class]
        return self.curve.from_weights(models, weights[1], markers[1])

    def can_refit(self, weights: Sequence[Floats]) -> Flags:
        by_class = [fit.can_refit(w) for fit, w in zip(self.fits, weights, strict=False)]
        return all_true([*by_class, self.curve.can_refit(weights[1])])


@dataclass(frozen=True, eq=False)
class RegressionEstimator(Estimator[F]):
    """An estimator whose residuals can be resampled. A class with no model is resampled by rows."""

    fits: Sequence[ResidualFit[Model]]
    curve: RegressionCurveKind[F]

    def with_residuals(
        self, indices: Sequence[Ints], known: KnownBandwidths
    ) -> tuple[F, KnownBandwidths]:
        by_class = zip(self.fits, indices, known or [None] * len(self.fits), strict=False)
        models = [fit.with_residuals(drawn, bandwidths) for fit, drawn, bandwidths in by_class]
        chosen = [model.bandwidths if isinstance(model, KernelModel) else None for model in models]
        return self.curve.from_indices(models, indices[1]), chosen


def have_residuals(fits: Sequence[ClassFit[M]]) -> TypeGuard[Sequence[ResidualFit[M]]]:
    return all(isinstance(fit, ResidualFit) for fit in fits)


def all_true(flags: Sequence[Flags]) -> Flags:
    return as_flags(np.logical_and.reduce(flags))
