"""The linear model, fitted by least squares and factored once for all of a bootstrap's refits."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Literal

import numpy as np

from rocnreg._arrays import Flags, Floats, Ints, as_flags, as_floats
from rocnreg._compiled.jit import MIN_JIT_SIZE, jit_no_alloc
from rocnreg._compiled.simd import WIDTH, aligned_zeros, broadcast, load, reduce_sum
from rocnreg._models.distributions import (
    STANDARD_NORMAL,
    Normal,
    Parametric,
    Sample,
    Shifted,
    Unsorted,
)
from rocnreg._numerics import weighted
from rocnreg._numerics.searching import gather
from rocnreg._pickles import Uncached

# A parametric family's `standard()` member, or the distribution of the residuals themselves.
ErrorDistribution = Parametric | Literal["empirical"]

_COLLINEAR = 1e-7  # the tolerance of R's lm
_FEW_UNITS = 5
# The rounding error of a residual: a share of the largest marker, and at least a share of sigma.
NOISE, LEAST_SLACK = 64 * float(np.finfo(float).eps), 1e-11
_MIN_SIGMA = 1e-8  # as a share of the fit's own, since a tiny sample's resample can fit exactly
_CHUNK = 1024  # rows of the basis, which all draws use while the cache holds them


def residual_slack(y: Floats, sigma: float) -> float:
    """Return how far rounding can move a standardised residual, so that true ties stay ties."""
    return LEAST_SLACK + NOISE * float(np.abs(y).max()) / sigma


@dataclass(frozen=True, eq=False)
class LinearModel:
    """Draws of y = x'beta + sigma * error."""

    coefficients: Floats  # (draw, column), zero where a column was dropped
    sigma: Floats  # (draw, 1)
    error_distribution: Sample | Parametric
    is_ordinal: ClassVar[bool] = False

    @property
    def has_steps(self) -> bool:
        return self.error_distribution.has_steps

    @property
    def has_normal_errors(self) -> bool:
        return not (self.has_steps or self.has_quantile_residuals)

    @property
    def has_quantile_residuals(self) -> bool:
        return not isinstance(self.error_distribution, Sample | Normal)

    @property
    def errors(self) -> Sample | Normal:
        return self.error_distribution.errors

    def at(self, design: Floats) -> Parametric | Shifted:
        return self.error_distribution.shifted(self.mean_at(design), self.sigma)

    def mean_at(self, design: Floats) -> Floats:
        return self.coefficients @ design.T


class LeastSquares(Uncached):
    """The fit of y on a design. Columns that depend on earlier ones are dropped, as by R's lm.

    The distribution of the `errors` does not change the coefficients. Sampling `weights` are scaled
    to a mean of 1, here and in every refit.
    """

    def __init__(
        self,
        design: Floats,
        y: Floats,
        errors: ErrorDistribution = STANDARD_NORMAL,
        weights: Floats | None = None,
    ) -> None:
        self._family = errors if isinstance(errors, Parametric) else None
        self.weights = weights
        self.basis, triangle = np.linalg.qr(design)
        self.kept = _independent_columns(triangle)
        if not self.kept.all():
            self.basis, triangle = np.linalg.qr(design[:, self.kept])
        self.rank = int(self.kept.sum())
        # Turns coordinates in the orthonormal basis into coefficients.
        self._to_coefficients = np.zeros((self.rank, design.shape[1]))
        self._to_coefficients[:, self.kept] = np.linalg.inv(triangle).T
        self.coefficients = self._coordinates(y) @ self._to_coefficients
        # One refinement, so that equal rows get equal residuals to rounding.
        self.coefficients += (
            self._coordinates(y - design @ self.coefficients) @ self._to_coefficients
        )
        self.fitted = design @ self.coefficients
        self.residuals = y - self.fitted
        self._rss = float(self._weighted(self.residuals) @ self.residuals)
        self.sigma = math.sqrt(self._rss / max(len(y) - self.rank, 1))
        self.exact = self.sigma <= NOISE * np.abs(y).max()
        self._slack = 0.0 if self.exact else residual_slack(y, self.sigma)

    def covariance(self) -> Floats:
        return self.sigma**2 * (self._to_coefficients.T @ self._to_coefficients)

    def clustered_covariance(self, subjects: Ints) -> Floats:
        """Return Liang and Zeger's (1986) sandwich, with Stata's correction for small samples."""
        n, count = len(subjects), len(np.unique(subjects))
        sums = np.array([np.bincount(subjects, self.residuals * one) for one in self.basis.T])
        scores = sums.T @ self._to_coefficients
        correction = count / (count - 1) * (n - 1) / (n - self.rank) if count > 1 else np.nan
        return as_floats(correction * (scores.T @ scores))

    def influences(self) -> Floats:
        """Return each weighted row's influence on the coefficients, as (row, column)."""
        return as_floats(
            self._solve(self._weighted(self.residuals)[:, None] * self.basis)
            @ self._to_coefficients
        )

    def residuals_of(self, y: Floats) -> Floats:
        """Return the residuals of another marker on the same design."""
        return as_floats(y - self.basis @ self._coordinates(y))

    def in_basis(self, design: Floats) -> Floats:
        """Express other rows of the design in the orthonormal `basis`."""
        return design @ self._to_coefficients.T

    def information_criteria(self) -> tuple[float, float]:
        """Return AIC and BIC, with sigma counted as a parameter. A weighted fit has no likelihood.

        With empirical errors they are those of the normal model.
        """
        n, deviance = len(self.residuals), math.nan
        if not self.exact and self.weights is None:
            sd, family = math.sqrt(self._rss / n), self._family or STANDARD_NORMAL
            log_pdf = family.standard_log_pdf(self.residuals / sd)
            deviance = 2 * (n * math.log(sd) - float(log_pdf.sum()))
        return deviance + 2 * (self.rank + 1), deviance + math.log(n) * (self.rank + 1)

    def estimate(self) -> LinearModel:
        sigma = np.array([[self.sigma]])
        errors = self._errors(lambda: self.residuals / sigma, weighted.as_draw(self.weights))
        return LinearModel(self.coefficients[None], sigma, errors)

    def with_residuals(self, indices: Ints, known: object = None) -> LinearModel:
        """Refit to the fitted values plus resampled residuals, one row of `indices` per draw."""
        if self._family is None or indices.shape[1] < MIN_JIT_SIZE:
            return self._with_noise(gather(self.residuals[None], indices))
        shifts, squares = _project_resamples(self.residuals, indices, self._basis_by_column)
        sigma = self._sigma(squares - np.vecdot(shifts, shifts), indices.shape[1])
        return LinearModel(self.coefficients + shifts @ self._to_coefficients, sigma, self._family)

    def with_markers(self, y: Floats) -> LinearModel:
        """Refit to other markers of the same rows, as (draw, row)."""
        return self._with_noise(y - self.fitted)

    def _with_noise(self, noise: Floats) -> LinearModel:
        """Refit to the fitted values plus `noise`, which is overwritten."""
        shifts = noise @ self._basis_by_column.T
        sigma = self._sigma(np.vecdot(noise, noise) - np.vecdot(shifts, shifts), noise.shape[1])
        errors: Sample | Parametric | None = self._family
        if errors is None:
            for start in range(
                0, noise.shape[1], MIN_JIT_SIZE
            ):  # a part at a time stays in the cache
                part = noise[:, start : start + MIN_JIT_SIZE]
                part -= shifts @ self._basis_by_column[:, start : start + MIN_JIT_SIZE]
                part /= sigma
            errors = Unsorted(noise, self._slack)
        return LinearModel(self.coefficients + shifts @ self._to_coefficients, sigma, errors)

    def with_weights(self, counts: Floats, y: Floats | None = None) -> LinearModel:
        """Refit to rows drawn `counts` times, one row of counts (and of any new y) per draw."""
        noise, counts = self.residuals if y is None else y - self.fitted, self.rescaled(counts)
        targets = (counts * noise) @ self.basis
        shifts = np.linalg.solve(self.grams(counts), targets[..., None])[..., 0]
        residuals = noise - shifts @ self.basis.T
        sigma = self._sigma(np.einsum("dn,dn->d", counts, residuals**2), counts.sum(axis=1))
        errors = self._errors(lambda: residuals / sigma, counts)
        return LinearModel(self.coefficients + shifts @ self._to_coefficients, sigma, errors)

    def can_refit(self, counts: Floats) -> Flags:
        """Tell whether the rows drawn still determine every coefficient, and sigma."""
        enough = np.count_nonzero(counts, axis=1) > self.rank
        return as_flags(
            enough & (np.linalg.eigvalsh(self.grams(self.rescaled(counts))) > 1e-10).all(axis=1)
        )

    def rescaled(self, counts: Floats) -> Floats:
        """Scale a replicate's sampling weights to a mean of 1. Plain counts stay as they are."""
        if self.weights is None:
            return counts
        means = counts.mean(axis=1, keepdims=True)
        return counts / np.where(means > 0, means, 1.0)

    def indispensable_rows(self, units: Ints | None) -> Flags:
        """Flag the rows of a few units (by default, rows) on which some coefficient wholly rests.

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
        """Return the weighted Gram matrix of the basis, for each row of counts."""
        return np.array([(self._basis_by_column * row) @ self.basis for row in counts])

    @cached_property
    def _basis_by_column(self) -> Floats:
        return np.ascontiguousarray(self.basis.T)

    def _weighted(self, values: Floats) -> Floats:
        return values if self.weights is None else values * self.weights / self.weights.mean()

    def _coordinates(self, y: Floats) -> Floats:
        return self._solve(self._weighted(y) @ self.basis)

    def _solve(self, moments: Floats) -> Floats:
        """Solve the normal equations. The basis is orthonormal only if all rows count alike."""
        if self.weights is None:
            return moments
        return as_floats(
            np.linalg.solve(self.grams(self.rescaled(self.weights[None]))[0], moments.T).T
        )

    def _sigma(self, rss: Floats, n: Floats | int) -> Floats:
        variance = np.maximum(rss / (n - self.rank), (_MIN_SIGMA * self.sigma) ** 2)
        sigma = np.sqrt(variance)[:, None]
        if self._family is not None:
            return sigma
        # A sample of errors needs no scale, and a tiny one would blow its rounding up beyond ties.
        return np.where(sigma < 1e-6 * self.sigma, self.sigma, sigma)

    def _errors(
        self, standardised: Callable[[], Floats], counts: Floats | None = None
    ) -> Sample | Parametric:
        """Return the errors. Only empirical ones need the residuals to be computed."""
        return self._family or Sample.from_values(standardised(), counts, self._slack)


class InterceptOnly(LeastSquares):
    """An intercept with empirical errors, which is the sample itself. It may hold one value.

    Its scale stays as it is, so that ties stay exact where a resample has no spread.
    """

    def __init__(self, design: Floats, y: Floats, weights: Floats | None = None) -> None:
        super().__init__(design, y, "empirical", weights)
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


def _project_resamples(residuals: Floats, indices: Ints, basis: Floats) -> tuple[Floats, Floats]:
    """Return each resample's coordinates in a basis of (column, row), and its sum of squares.

    No resample is stored, which saves passes over memory.
    """
    sums = np.zeros((len(indices), len(basis) + 1))
    _project(residuals, np.ascontiguousarray(indices), basis, aligned_zeros(_CHUNK), sums)
    return sums[:, :-1], sums[:, -1]


@jit_no_alloc
def _project(residuals: Floats, indices: Ints, basis: Floats, drawn: Floats, sums: Floats) -> None:
    rank, n = basis.shape
    for start in range(0, n, _CHUNK):
        size = _CHUNK if start + _CHUNK < n else n - start
        full = size - size % WIDTH
        for draw in range(len(indices)):
            places = indices[draw, start:]
            for i in range(size):  # alone in a loop, many of these scattered reads are under way
                drawn[i] = residuals[np.uint64(places[i])]
            for column in range(rank + 1):
                other, partial = basis[column, start:] if column < rank else drawn, broadcast(0.0)
                for i in range(0, full, WIDTH):
                    partial += load(drawn, i) * load(other, i)
                product = reduce_sum(partial)
                for i in range(full, size):
                    product += drawn[i] * other[i]
                sums[draw, column] += product


# The values of `est_cdf` for a linear model. "ordinal" names a model of its own.
ERRORS: dict[str, ErrorDistribution] = {"normal": STANDARD_NORMAL, "empirical": "empirical"}
