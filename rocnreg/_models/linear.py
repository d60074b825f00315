"""Least squares, factored once for all the replicates of a bootstrap."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rocnreg._models.distributions import STANDARD_NORMAL, Normal, Sample, Shifted, Unsorted
from rocnreg._models.resampled_residuals import projected
from rocnreg._numerics import weighted
from rocnreg._numerics.arrays import Flags, Floats, Ints, as_flags, as_floats
from rocnreg._numerics.compiling import MANY
from rocnreg._numerics.searching import gather
from rocnreg._pickles import Uncached

_COLLINEAR = 1e-7  # the tolerance of R's lm
_FEW_UNITS = 5
# The rounding in a residual: as a share of the largest marker, and at least of sigma.
NOISE, LEAST_SLACK = 64 * float(np.finfo(float).eps), 1e-11
_LEAST_SIGMA = 1e-8  # of the fit's own: a tiny sample's replicate can fit exactly


def residual_slack(y: Floats, sigma: float) -> float:
    """How far rounding can move a standardised residual, so that true ties stay ties."""
    return LEAST_SLACK + NOISE * float(np.abs(y).max()) / sigma


@dataclass(frozen=True, eq=False)
class LinearModel:
    coefficients: Floats  # (draw, column), zero where a column was dropped
    sigma: Floats  # (draw, 1)
    errors: Sample | Normal

    def at(self, design: Floats) -> Normal | Shifted:
        mean = self.coefficients @ design.T
        if isinstance(self.errors, Normal):
            return Normal(mean, self.sigma)
        return Shifted(mean, self.sigma, self.errors)


class LeastSquares(Uncached):
    """The fit of y on a design. Columns that depend on earlier ones are dropped, as by R's lm.

    Sampling `weights` count as shares of the rows there are, here and in every refit.
    """

    def __init__(
        self, design: Floats, y: Floats, empirical: bool = False, weights: Floats | None = None
    ) -> None:
        self.weights = weights
        self.basis, triangle = np.linalg.qr(design)
        self.kept = _independent_columns(triangle)
        if not self.kept.all():
            self.basis, triangle = np.linalg.qr(design[:, self.kept])
        self.rank = int(self.kept.sum())
        # Turns coordinates in the orthonormal basis into coefficients.
        self._unfold = np.zeros((self.rank, design.shape[1]))
        self._unfold[:, self.kept] = np.linalg.inv(triangle).T
        self.coefficients = self._coordinates(y) @ self._unfold
        # One refinement, so that equal rows get equal residuals to rounding.
        self.coefficients += self._coordinates(y - design @ self.coefficients) @ self._unfold
        self.fitted = design @ self.coefficients
        self.residuals = y - self.fitted
        self._rss = float(self._weighed(self.residuals) @ self.residuals)
        self.sigma = math.sqrt(self._rss / max(len(y) - self.rank, 1))
        self.exact = self.sigma <= NOISE * np.abs(y).max()
        self._empirical = empirical
        self._slack = 0.0 if self.exact else residual_slack(y, self.sigma)

    def covariance(self) -> Floats:
        return self.sigma**2 * (self._unfold.T @ self._unfold)

    def clustered_covariance(self, subjects: Ints) -> Floats:
        """The sandwich of Liang and Zeger (1986), with Stata's correction for small samples."""
        n, count = len(subjects), len(np.unique(subjects))
        sums = np.array([np.bincount(subjects, self.residuals * one) for one in self.basis.T])
        scores = sums.T @ self._unfold
        correction = count / (count - 1) * (n - 1) / (n - self.rank) if count > 1 else np.nan
        return as_floats(correction * (scores.T @ scores))

    def influences(self) -> Floats:
        """Each weighted row's part in the error of the coefficients, as (row, column)."""
        return as_floats(
            self._solved(self._weighed(self.residuals)[:, None] * self.basis) @ self._unfold
        )

    def residuals_of(self, y: Floats) -> Floats:
        """Those of another marker."""
        return as_floats(y - self.basis @ self._coordinates(y))

    def in_basis(self, design: Floats) -> Floats:
        """Other rows of the design, as rows of `basis`."""
        return design @ self._unfold.T

    def information_criteria(self) -> tuple[float, float]:
        """AIC and BIC, with sigma counted as a parameter. A weighted fit has no likelihood."""
        n, undefined = len(self.residuals), self.exact or self.weights is not None
        deviance = math.nan if undefined else n * (math.log(2 * math.pi * self._rss / n) + 1)
        return deviance + 2 * (self.rank + 1), deviance + math.log(n) * (self.rank + 1)

    def estimate(self) -> LinearModel:
        sigma = np.array([[self.sigma]])
        errors = self._errors(lambda: self.residuals / sigma, weighted.as_draw(self.weights))
        return LinearModel(self.coefficients[None], sigma, errors)

    def with_residuals(self, indices: Ints, known: object = None) -> LinearModel:
        """Refit to the fitted values plus resampled residuals, one row of `indices` per draw."""
        if self._empirical or indices.shape[1] < MANY:
            return self._with_noise(gather(self.residuals[None], indices))
        moves, squares = projected(self.residuals, indices, self._across)
        sigma = self._sigma(squares - np.vecdot(moves, moves), indices.shape[1])
        return LinearModel(self.coefficients + moves @ self._unfold, sigma, STANDARD_NORMAL)

    def with_markers(self, y: Floats) -> LinearModel:
        """Refit to other markers of the same rows, as (draw, row)."""
        return self._with_noise(y - self.fitted)

    def _with_noise(self, noise: Floats) -> LinearModel:
        """Spoils `noise`."""
        moves = noise @ self._across.T
        sigma = self._sigma(np.vecdot(noise, noise) - np.vecdot(moves, moves), noise.shape[1])
        errors: Sample | Normal = STANDARD_NORMAL
        if self._empirical:
            for start in range(0, noise.shape[1], MANY):  # a part at a time stays in the cache
                part = noise[:, start : start + MANY]
                part -= moves @ self._across[:, start : start + MANY]
                part /= sigma
            errors = Unsorted(noise, self._slack)
        return LinearModel(self.coefficients + moves @ self._unfold, sigma, errors)

    def with_weights(self, counts: Floats, y: Floats | None = None) -> LinearModel:
        """Refit to rows drawn `counts` times, one row of counts (and of any new y) per draw."""
        noise, counts = self.residuals if y is None else y - self.fitted, self.rescaled(counts)
        targets = (counts * noise) @ self.basis
        moves = np.linalg.solve(self.grams(counts), targets[..., None])[..., 0]
        residuals = noise - moves @ self.basis.T
        sigma = self._sigma(np.einsum("dn,dn->d", counts, residuals**2), counts.sum(axis=1))
        errors = self._errors(lambda: residuals / sigma, counts)
        return LinearModel(self.coefficients + moves @ self._unfold, sigma, errors)

    def can_refit(self, counts: Floats) -> Flags:
        """Whether the rows drawn still determine every coefficient, and sigma."""
        enough = np.count_nonzero(counts, axis=1) > self.rank
        return as_flags(
            enough & (np.linalg.eigvalsh(self.grams(self.rescaled(counts))) > 1e-10).all(axis=1)
        )

    def rescaled(self, counts: Floats) -> Floats:
        """A replicate's sampling weights, with a mean of 1; its counts as they are."""
        if self.weights is None:
            return counts
        means = counts.mean(axis=1, keepdims=True)
        return counts / np.where(means > 0, means, 1.0)

    def propped_up(self, units: Ints | None) -> Flags:
        """The rows of a few units (by default, rows) on which some coefficient wholly rests.

        A level with k units has leverage 1 / k in each, and is lost if all of them are left out.
        """
        units = np.arange(len(self.basis)) if units is None else units
        leverages = np.bincount(units, np.einsum("nq,nq->n", self.basis, self.basis))
        high = leverages >= 1 / _FEW_UNITS - 1e-9
        if 2 * high.sum() > np.count_nonzero(leverages):  # a small sample, not a rare level
            high = leverages >= 1 - 1e-9
        if high.all():
            return ~high[units]
        rest = self.basis[~high[units]]
        sizes, directions = np.linalg.eigh(rest.T @ rest)
        return as_flags((np.abs(self.basis @ directions[:, sizes < 1e-10]) > 1e-6).any(axis=1))

    def grams(self, counts: Floats) -> Floats:
        """Of the orthonormal basis, for each row of counts."""
        return np.array([(self._across * row) @ self.basis for row in counts])

    @cached_property
    def _across(self) -> Floats:
        return np.ascontiguousarray(self.basis.T)

    def _weighed(self, values: Floats) -> Floats:
        return values if self.weights is None else values * self.weights / self.weights.mean()

    def _coordinates(self, y: Floats) -> Floats:
        return self._solved(self._weighed(y) @ self.basis)

    def _solved(self, moments: Floats) -> Floats:
        """The basis is orthonormal only if all rows count alike."""
        if self.weights is None:
            return moments
        return as_floats(
            np.linalg.solve(self.grams(self.rescaled(self.weights[None]))[0], moments.T).T
        )

    def _sigma(self, rss: Floats, n: Floats | int) -> Floats:
        variance = np.maximum(rss / (n - self.rank), (_LEAST_SIGMA * self.sigma) ** 2)
        sigma = np.sqrt(variance)[:, None]
        # A sample of errors needs no scale, and a tiny one would blow its rounding up beyond ties.
        return np.where(self._empirical & (sigma < 1e-6 * self.sigma), self.sigma, sigma)

    def _errors(
        self, standardised: Callable[[], Floats], counts: Floats | None = None
    ) -> Sample | Normal:
        """Normal errors need no residuals, so those are computed only if asked for."""
        return (
            Sample.of(standardised(), counts, self._slack) if self._empirical else STANDARD_NORMAL
        )


class Ranks(LeastSquares):
    """An intercept with empirical errors, which is the sample itself. It may be one value.

    Its scale stays as it is, so that ties stay exact where a resample has no spread.
    """

    def __init__(self, design: Floats, y: Floats, weights: Floats | None = None) -> None:
        super().__init__(design, y, True, weights)
        self._y, self._order = y, np.argsort(y, kind="stable")
        self._scale = 1.0 if self.exact else self.sigma

    def estimate(self) -> LinearModel:
        return self.with_weights(
            (np.ones(len(self._y)) if self.weights is None else self.weights)[None]
        )

    def with_weights(self, counts: Floats, y: Floats | None = None) -> LinearModel:
        y = self._y if y is None else y
        mean = (counts * y).sum(axis=1, keepdims=True) / counts.sum(axis=1, keepdims=True)
        errors = (y[..., self._order] - mean) / self._scale
        cumulative = np.cumsum(np.c_[np.zeros(len(counts)), counts[:, self._order]], axis=1)
        return LinearModel(
            mean, np.full(mean.shape, self._scale), Sample(errors, cumulative, 1e-14)
        )

    def can_refit(self, counts: Floats) -> Flags:
        return as_flags(counts.any(axis=1))


def _independent_columns(triangle: Floats) -> Flags:
    """From left to right, keep each column that the kept ones do not span."""
    least = _COLLINEAR * np.linalg.norm(triangle, axis=0)
    if len(triangle) == len(least) and (np.abs(np.diag(triangle)) > least).all():
        return np.ones(len(least), bool)
    kept, basis, rank = np.zeros(len(least), bool), np.empty((len(least), len(triangle))), 0
    for j, column in enumerate(triangle.T):
        for _ in range(2):  # the second pass removes the rounding of the first
            column = column - basis[:rank] @ column @ basis[:rank]
        if (length := np.linalg.norm(column)) > least[j]:
            kept[j], basis[rank], rank = True, column / length, rank + 1
    return kept
