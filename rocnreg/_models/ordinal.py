"""The cumulative probability model: P(Y <= y | x) = Phi(alpha(y) - x'beta).

It has an intercept for each distinct value (McCullagh 1980; Liu, Shepherd, Li and Harrell 2017), so
it uses only ranks, and holds any pile of equal values.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from rocnreg._models.distributions import JUST_BELOW, Sample, pick
from rocnreg._models.linear import LeastSquares
from rocnreg._models.ordinal_likelihood import Likelihood
from rocnreg._numerics import weighted
from rocnreg._numerics.arrays import Flags, Floats, Ints, as_flags, as_floats
from rocnreg._numerics.searching import search

_FLAT = 1e-5  # so little information in some direction means that the maximum lies at infinity
_HELD_VALUES = 2**20


@dataclass(frozen=True, eq=False)
class Ordinal:
    """A distribution on the same values at every row: a normal variable, cut at the intercepts."""

    values: Floats  # (draw or 1, level), ascending
    intercepts: Floats  # (draw, level + 1), from minus infinity to infinity
    shift: Floats  # (draw, row)

    def cdf(self, x: Floats) -> Floats:
        return self._share(search(self.values, x, "right"))

    def cdf_before(self, x: Floats) -> Floats:
        return self._share(search(self.values, x, "left"))

    def around(self, x: Floats) -> tuple[Floats, Floats]:
        """The probability below x plus half of that at x; and the latter."""
        below, up_to = self.cdf_before(x), self.cdf(x)
        return (below + up_to) / 2, up_to - below

    def quantile(self, q: Floats) -> Floats:
        """The smallest value of positive probability whose CDF reaches q."""
        latent = ndtri(np.maximum(q * JUST_BELOW, np.finfo(float).tiny)) + self.shift[..., None]
        return pick(
            self.values, search(self.intercepts, np.where(q < 1, latent, np.inf), "left") - 1
        )

    def support(self) -> Floats:
        return self.values[:, None, :]

    def sample(self, row: int) -> Sample:
        return Sample(self.values, ndtr(self.intercepts - self.shift[:, [row]]))

    @property
    def mean(self) -> Floats:
        """As (draw, row)."""
        gaps, inner = np.diff(self.values)[:, None, :], self.intercepts[:, None, 1:-1]
        parts = np.array_split(self.shift, self.shift.size * gaps.shape[-1] // _HELD_VALUES + 1, 1)
        above = [(ndtr(part[..., None] - inner) * gaps).sum(axis=-1) for part in parts]
        return as_floats(self.values[:, :1] + np.hstack(above))

    def _share(self, places: Ints) -> Floats:
        return as_floats(ndtr(pick(self.intercepts, places) - self.shift[..., None]))


@dataclass(frozen=True, eq=False)
class OrdinalModel:
    values: Floats
    intercepts: Floats
    coefficients: Floats  # (draw, column), zero for the constant and where a column was dropped

    def at(self, design: Floats) -> Ordinal:
        return Ordinal(self.values, self.intercepts, self.coefficients @ design.T)


class OrdinalRegression:
    """The fit of y on a design by maximum likelihood. The intercepts take the constant's place."""

    def __init__(self, design: Floats, y: Floats, weights: Floats | None = None) -> None:
        self.weights = weights
        self.frame = LeastSquares(np.c_[np.ones(len(y)), design], np.zeros(len(y)), weights=weights)
        self.kept, self.rank = self.frame.kept[1:], self.frame.rank - 1
        # Centred columns of unit variance, and what turns their coordinates into coefficients.
        self._basis = self.frame.basis[:, 1:] * len(y) ** 0.5
        self._unfold = self.frame.in_basis(np.eye(1 + len(self.kept)))[:, 1:].T * len(y) ** 0.5
        self._values, self._firsts, self._codes = np.unique(y, True, True)
        self._own = weighted.filled(weights, len(y))[None]
        intercepts, self._coordinates = self._likelihood(self._own).maximum()
        self._model = self._restored(self._values[None], intercepts, self._coordinates)
        self.coefficients = self._model.coefficients[0]
        self._information, self._scores, self.log_likelihood = self._likelihood(self._own).profile(
            intercepts, self._coordinates
        )
        flat = np.linalg.eigvalsh(self._information) < _FLAT
        self.separated = bool(flat.any()) and len(self._values) > 1
        self.kept = self.kept & (len(self._values) > 1)

    def estimate(self) -> OrdinalModel:
        return self._model

    def with_weights(self, counts: Floats, y: Floats | None = None) -> OrdinalModel:
        """Refit to rows drawn `counts` times. A new y is a transform, and so has the same ranks."""
        start = None if self.separated else self._coordinates
        found = self._likelihood(self.frame.rescaled(counts)).maximum(start)
        return self._restored(self._values[None] if y is None else y[:, self._firsts], *found)

    def can_refit(self, counts: Floats) -> Flags:
        return self.frame.can_refit(counts) if self.rank else as_flags(counts.any(axis=1))

    def propped_up(self, units: Ints | None) -> Flags:
        return self.frame.propped_up(units)

    def covariance(self) -> Floats:
        return as_floats(self._unfold[:, 1:].T @ self._solved(self._unfold[:, 1:]))

    def clustered_covariance(self, subjects: Ints) -> Floats:
        """The sandwich of Liang and Zeger (1986), with Stata's correction for few subjects."""
        count = len(np.unique(subjects))
        sums = np.array([np.bincount(subjects, one) for one in self.influences().T])
        return as_floats(sums @ sums.T * (count / (count - 1) if count > 1 else np.nan))

    def influences(self) -> Floats:
        """Each weighted row's part in the error of the coefficients, as (row, column)."""
        return self._scores @ self._solved(self._unfold[:, 1:])

    def information_criteria(self) -> tuple[float, float]:
        """AIC and BIC. A weighted fit has no likelihood."""
        deviance = -2 * self.log_likelihood if self.weights is None else math.nan
        count = int(self.kept.sum()) + len(self._values) - 1
        return deviance + 2 * count, deviance + math.log(len(self._codes)) * count

    def _solved(self, right: Floats) -> Floats:
        return as_floats(np.linalg.solve(self._information, right))

    def _likelihood(self, counts: Floats) -> Likelihood:
        return Likelihood(self._codes[None], counts, self._basis)

    def _restored(self, values: Floats, intercepts: Floats, coordinates: Floats) -> OrdinalModel:
        beta = coordinates @ self._unfold
        return OrdinalModel(values, intercepts - beta[:, :1], beta[:, 1:])
