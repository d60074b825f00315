"""What the rest of the package asks of a distribution, a model, and the fit of one class.

A fit gives a model for the data, or for a block of resamples. A model gives a distribution for each
of its draws and each covariate row. Metrics are functions of those distributions.
"""

from __future__ import annotations

from typing import Protocol, TypeVar, runtime_checkable

from rocnreg._arrays import Flags, Floats, Ints
from rocnreg._models.distributions import Normal, Sample


class Distribution(Protocol):
    """The marker's distribution for each draw and covariate row.

    Arguments and results have the axes (draw, row, point). An axis of length one is shared.
    """

    @property
    def has_steps(self) -> bool:
        """Whether it is discrete."""

    def cdf(self, x: Floats) -> Floats:
        """Return the probability of a value at or below x."""

    def cdf_before(self, x: Floats) -> Floats:
        """Return the probability of a value strictly below x."""

    def quantile(self, q: Floats) -> Floats:
        """Return the smallest value whose CDF reaches q."""

    def support(self) -> Floats:
        """Return the values at which the CDF jumps. A continuous distribution has none."""


class Model(Protocol):
    """Some draws of the model of one class, with or without covariates."""

    @property
    def has_steps(self) -> bool:
        """Whether its distributions are discrete."""

    @property
    def is_ordinal(self) -> bool:
        """Whether it models only the marker's ranks, and so has no residuals."""

    @property
    def errors(self) -> Sample | Normal:
        """The distribution of the standardised marker, which is the same at every row.

        Empirical errors are the sample of standardised residuals. Any other model's are standard
        normal: they are its quantile residuals, or the errors of an ordinal model's latent marker.
        """

    def at(self, design: Floats) -> Distribution:
        """Return the distributions at the rows of a design matrix."""


@runtime_checkable
class Regression(Model, Protocol):
    """A model with covariates."""

    @property
    def has_quantile_residuals(self) -> bool:
        """Whether its `errors` are those of quantile residuals, and not of (y - mean) / sd."""

    def mean_at(self, design: Floats) -> Floats:
        """Return the regression function, as (draw, row)."""


_Model = TypeVar("_Model", bound=Model, covariant=True)


class ClassFit(Protocol[_Model]):
    """The fit of a model to one class, which can be repeated on resamples of its rows."""

    def estimate(self) -> _Model:
        """Return the model of the data, as one draw."""

    def with_weights(self, weights: Floats, y: Floats | None = None, /) -> _Model:
        """Refit for each row of weights; and of `y`, the markers transformed anew, if given."""

    def can_refit(self, weights: Floats, /) -> Flags:
        """Tell whether each row of weights leaves enough data."""


@runtime_checkable
class ResidualFit(ClassFit[_Model], Protocol):
    """A fit whose residuals can be resampled."""

    def with_residuals(self, indices: Ints, known: Floats | None, /) -> _Model:
        """Refit for each row of indices. `known` holds any bandwidths found for them before."""
