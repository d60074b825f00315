"""The cumulative probability model: P(Y <= y | x) = Phi(alpha(y) - x'beta).

It has an intercept for each distinct value (McCullagh 1980; Liu, Shepherd, Li and Harrell 2017), so
it uses only ranks, and allows any number of ties. A row touches only the intercepts on either side
of its value, so their information is tridiagonal, and a Newton step is linear in the rows.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri, xlogy

from rocnreg._arrays import Flags, Floats, Ints, as_flags, as_floats
from rocnreg._models.distributions import JUST_BELOW, STANDARD_NORMAL, Normal, Sample, pick
from rocnreg._models.linear import LeastSquares
from rocnreg._numerics import weighted
from rocnreg._numerics.searching import search

_FLAT = 1e-5  # so little information in some direction means that the maximum lies at infinity
_MAX_VALUES = 2**20
_MAX_STEPS, _MAX_HALVINGS = 100, 40
_CONVERGED = 1e-9  # twice the predicted gain of a step; the step is still taken
_RIDGE = 1e-12  # keeps the equations solvable where a maximum lies at infinity
_FAR = 38.0  # standard deviations, at which the normal density has underflowed


@dataclass(frozen=True, eq=False)
class Ordinal:
    """A distribution on the same values at every row: a normal variable, cut at the intercepts."""

    values: Floats  # (draw or 1, level), ascending
    intercepts: Floats  # (draw, level + 1), from minus infinity to infinity
    shift: Floats  # (draw, row)
    has_steps: ClassVar[bool] = True

    def cdf(self, x: Floats) -> Floats:
        return self._share(search(self.values, x, "right"))

    def cdf_before(self, x: Floats) -> Floats:
        return self._share(search(self.values, x, "left"))

    def around(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the mid-distribution function at x, and the probability at x."""
        below, up_to = self.cdf_before(x), self.cdf(x)
        return (below + up_to) / 2, up_to - below

    def quantile(self, q: Floats) -> Floats:
        """Return the smallest value of positive probability whose CDF reaches q."""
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
        """The mean, as (draw, row)."""
        gaps, inner = np.diff(self.values)[:, None, :], self.intercepts[:, None, 1:-1]
        parts = np.array_split(self.shift, self.shift.size * gaps.shape[-1] // _MAX_VALUES + 1, 1)
        above = [(ndtr(part[..., None] - inner) * gaps).sum(axis=-1) for part in parts]
        return as_floats(self.values[:, :1] + np.hstack(above))

    def _share(self, places: Ints) -> Floats:
        return as_floats(ndtr(pick(self.intercepts, places) - self.shift[..., None]))


@dataclass(frozen=True, eq=False)
class OrdinalModel:
    """Draws of the intercepts and coefficients."""

    values: Floats
    intercepts: Floats
    coefficients: Floats  # (draw, column), zero for the constant and where a column was dropped
    errors: ClassVar[Normal] = STANDARD_NORMAL
    has_steps: ClassVar[bool] = True
    is_ordinal: ClassVar[bool] = True
    has_quantile_residuals: ClassVar[bool] = True

    def at(self, design: Floats) -> Ordinal:
        return Ordinal(self.values, self.intercepts, self.coefficients @ design.T)

    def mean_at(self, design: Floats) -> Floats:
        return self.at(design).mean


class OrdinalRegression:
    """The fit of y on a design by maximum likelihood. The intercepts take the constant's place."""

    def __init__(self, design: Floats, y: Floats, weights: Floats | None = None) -> None:
        self.weights = weights
        self.frame = LeastSquares(np.c_[np.ones(len(y)), design], np.zeros(len(y)), weights=weights)
        self.kept, self.rank = self.frame.kept[1:], self.frame.rank - 1
        # Centred columns of unit variance, and what turns their coordinates into coefficients.
        self._basis = self.frame.basis[:, 1:] * len(y) ** 0.5
        self._to_coefficients = (
            self.frame.in_basis(np.eye(1 + len(self.kept)))[:, 1:].T * len(y) ** 0.5
        )
        self._values, self._firsts, self._codes = np.unique(y, True, True)
        self._row_weights = weighted.normalised(weights, len(y))[None]
        intercepts, self._coordinates = self._likelihood(self._row_weights).maximum()
        self._model = self._to_model(self._values[None], intercepts, self._coordinates)
        self.coefficients = self._model.coefficients[0]
        self._information, self._scores, self.log_likelihood = self._likelihood(
            self._row_weights
        ).profile(intercepts, self._coordinates)
        flat = np.linalg.eigvalsh(self._information) < _FLAT
        self.separated = bool(flat.any()) and len(self._values) > 1
        self.kept = self.kept & (len(self._values) > 1)

    def estimate(self) -> OrdinalModel:
        return self._model

    def with_weights(self, counts: Floats, y: Floats | None = None) -> OrdinalModel:
        """Refit to rows drawn `counts` times. A new y is a transform, and so has the same ranks."""
        start = None if self.separated else self._coordinates
        found = self._likelihood(self.frame.rescaled(counts)).maximum(start)
        return self._to_model(self._values[None] if y is None else y[:, self._firsts], *found)

    def can_refit(self, counts: Floats) -> Flags:
        return self.frame.can_refit(counts) if self.rank else as_flags(counts.any(axis=1))

    def indispensable_rows(self, units: Ints | None) -> Flags:
        return self.frame.indispensable_rows(units)

    def covariance(self) -> Floats:
        return as_floats(self._to_coefficients[:, 1:].T @ self._solve(self._to_coefficients[:, 1:]))

    def clustered_covariance(self, subjects: Ints) -> Floats:
        """Return Liang and Zeger's (1986) sandwich, with Stata's correction for few subjects."""
        count = len(np.unique(subjects))
        sums = np.array([np.bincount(subjects, one) for one in self.influences().T])
        return as_floats(sums @ sums.T * (count / (count - 1) if count > 1 else np.nan))

    def influences(self) -> Floats:
        """Return each weighted row's influence on the coefficients, as (row, column)."""
        return self._scores @ self._solve(self._to_coefficients[:, 1:])

    def information_criteria(self) -> tuple[float, float]:
        """Return AIC and BIC. A weighted fit has no likelihood."""
        deviance = -2 * self.log_likelihood if self.weights is None else math.nan
        count = int(self.kept.sum()) + len(self._values) - 1
        return deviance + 2 * count, deviance + math.log(len(self._codes)) * count

    def _solve(self, right: Floats) -> Floats:
        return as_floats(np.linalg.solve(self._information, right))

    def _likelihood(self, counts: Floats) -> OrdinalLikelihood:
        return OrdinalLikelihood(self._codes[None], counts, self._basis)

    def _to_model(self, values: Floats, intercepts: Floats, coordinates: Floats) -> OrdinalModel:
        beta = coordinates @ self._to_coefficients
        return OrdinalModel(values, intercepts - beta[:, :1], beta[:, 1:])


class _Rows(NamedTuple):
    """The ends of each row's interval of latent errors, and its probability, as (model, row)."""

    low: Floats
    high: Floats
    probability: Floats


class _Derivatives(NamedTuple):
    """The derivatives of the log likelihood, with the intercepts profiled out."""

    by_low: Floats  # of each row's weighted log likelihood, as (model, row)
    by_high: Floats
    gradient: Floats  # (model, column)
    information: Floats  # (model, column, column)
    alone: Floats  # the intercepts' step if the coefficients stay, as (model, level + 1)
    along: Floats  # and how far they follow each coefficient, as (model, level + 1, column)
    decrement: Floats  # twice the predicted gain of the step `alone`


class OrdinalLikelihood:
    """The likelihoods of many cumulative probit models on one design.

    Each model has its own `codes`, the ranks of its distinct values, or its own `weights`. Both are
    as (model or 1, row). The `basis` is centred. Intercepts are as (model, level + 1), from minus
    infinity to infinity. A level of no weight is left out of the search.
    """

    def __init__(self, codes: Ints, weights: Floats, basis: Floats) -> None:
        codes, self._weights = np.broadcast_arrays(codes, weights)
        self._basis, self._width = basis, int(codes.max()) + 2
        totals = self._sum_by_level(codes + 1, self._weights)
        # The index of each intercept among those that are left.
        self._places: Ints = np.cumsum(totals > 0, 1, np.intp)
        self._codes = np.maximum(np.take_along_axis(self._places, codes + 1, 1) - 1, 0)
        self._totals = self._sum_by_level(self._places, totals)
        inner = np.arange(self._width)
        self._free = (inner > 0) & (inner < self._places[:, -1:])

    def maximum(self, start: Floats | None = None) -> tuple[Floats, Floats]:
        """Find the intercepts and the coordinates in the basis, by Newton's method with halving."""
        alpha, beta = self._start(start)
        active = np.arange(len(alpha) if beta.size else 0)
        rows = self._rows(active, alpha[active], beta[active])
        for _ in range(_MAX_STEPS):
            if not len(active):
                break
            found = self._derivatives(active, rows)
            step = as_floats(np.linalg.solve(found.information, found.gradient[..., None]))
            steps = found.alone + (found.along @ step)[..., 0], step[..., 0]
            decrement = found.decrement + np.vecdot(found.gradient, steps[1])
            rows, moved = self._line_search(active, rows, alpha, beta, steps)
            going = moved & (decrement > _CONVERGED)
            active, rows = active[going], _Rows(*(part[going] for part in rows))
        return np.take_along_axis(alpha, self._places, 1), beta

    def profile(self, intercepts: Floats, beta: Floats) -> tuple[Floats, Floats, float]:
        """Return the profile information, each row's score, and the log likelihood.

        This is for a single model whose levels all have weight.
        """
        first = np.arange(1)
        rows = self._rows(first, intercepts, beta)
        found, codes = self._derivatives(first, rows), self._codes[0]
        low, high = (found.along[0, codes + side] - self._basis for side in (0, 1))
        scores = found.by_low.T * low + found.by_high.T * high
        return found.information[0], scores, self._log_likelihood(first, rows).item()

    def _start(self, start: Floats | None) -> tuple[Floats, Floats]:
        """Start from the given coordinates, unless zeros with their exact intercepts do better."""
        shares = self._totals / self._totals.sum(axis=1, keepdims=True)
        alpha = np.where(self._free, ndtri(shares.cumsum(axis=1).clip(max=1 - 1e-16)), np.inf)
        alpha[:, 0], beta = -np.inf, np.zeros((len(alpha), self._basis.shape[1]))
        if start is None:
            return alpha, beta
        every, start = np.arange(len(alpha)), beta + start
        wider = alpha * np.sqrt(1 + np.vecdot(start, start))[:, None]
        value = self._log_likelihood(every, self._rows(every, wider, start))
        better = (value > xlogy(self._totals, shares).sum(axis=1))[:, None]
        return np.where(better, wider, alpha), np.where(better, start, beta)

    def _line_search(
        self, models: Ints, rows: _Rows, alpha: Floats, beta: Floats, steps: tuple[Floats, Floats]
    ) -> tuple[_Rows, Flags]:
        """Update `alpha`, `beta` and `rows` in place, and tell which of the models improved."""
        least = self._log_likelihood(models, rows)
        least -= 1e-12 * np.abs(least)
        left = np.arange(len(models))
        for halving in range(_MAX_HALVINGS):
            pending = models[left]
            a, b = (
                x[pending] + step[left] / 2**halving
                for x, step in zip((alpha, beta), steps, strict=True)
            )
            tried = self._rows(pending, a, b)
            good = (self._log_likelihood(pending, tried) >= least[left]) & (
                a[:, 1:] >= a[:, :-1]
            ).all(axis=1)
            alpha[pending[good]], beta[pending[good]] = a[good], b[good]
            for part, new in zip(rows, tried, strict=True):
                part[left[good]] = new[good]
            if not len(left := left[~good]):
                break
        return rows, ~np.isin(np.arange(len(models)), left)

    def _rows(self, models: Ints, alpha: Floats, beta: Floats) -> _Rows:
        places, shift = self._flat(self._codes[models]), beta @ self._basis.T
        low, high = ((alpha.take(places + side) - shift).clip(-_FAR, _FAR) for side in (0, 1))
        side = np.where(low + high > 0, -1.0, 1.0)  # the nearer tail keeps its digits
        return _Rows(low, high, np.maximum(side * (ndtr(side * high) - ndtr(side * low)), 1e-300))

    def _log_likelihood(self, models: Ints, rows: _Rows) -> Floats:
        return as_floats(np.vecdot(self._weights[models], np.log(rows.probability)))

    def _derivatives(self, models: Ints, rows: _Rows) -> _Derivatives:
        from scipy.linalg import solveh_banded

        codes, weights, free = self._codes[models], self._weights[models], self._free[models]
        scale = (weights > 0) / (rows.probability * (2 * np.pi) ** 0.5)
        b, a = (np.exp(-0.5 * end * end) * scale for end in rows[:2])
        by_low, by_high = -weights * b, weights * a
        # Minus the second derivatives: by both ends; and by the shift, with each end.
        both, low, high = by_low * a, by_low * (a - b + rows.low), by_high * (a - b + rows.high)

        def at_intercepts(of_low: Floats, of_high: Floats) -> Floats:
            return (
                self._sum_by_level(codes, of_low) + self._sum_by_level(codes + 1, of_high)
            ) * free

        beside = self._sum_by_level(codes, both) * free * np.roll(free, -1, axis=1)
        diagonal = at_intercepts(low - both, high - both) + np.where(free, _RIDGE, 1.0)
        sides = [at_intercepts(by_low, by_high)]
        sides += [at_intercepts(low * column, high * column) for column in self._basis.T]
        right = np.stack(sides, axis=-1)
        band = np.array([diagonal.ravel(), beside.ravel()])
        solved = solveh_banded(
            band, right.reshape(band.shape[1], -1), lower=True, check_finite=False
        )
        solved = solved.reshape(right.shape)
        products = right.swapaxes(1, 2) @ solved
        gram = ((low + high)[:, None, :] * self._basis.T) @ self._basis
        return _Derivatives(
            by_low=by_low,
            by_high=by_high,
            gradient=products[:, 0, 1:] - (by_low + by_high) @ self._basis,
            information=gram - products[:, 1:, 1:] + _RIDGE * np.eye(gram.shape[-1]),
            alone=solved[..., 0],
            along=solved[..., 1:],
            decrement=products[:, 0, 0],
        )

    def _sum_by_level(self, places: Ints, values: Floats) -> Floats:
        """Sum the values at each intercept, as (model, level + 1)."""
        sums = np.bincount(self._flat(places).ravel(), values.ravel(), len(places) * self._width)
        return as_floats(sums.reshape(-1, self._width))

    def _flat(self, places: Ints) -> Ints:
        return places + self._width * np.arange(len(places))[:, None]
