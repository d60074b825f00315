"""The likelihoods of many cumulative probit models on one design, and their maxima.

A row touches only the intercepts on either side of its value, so the information about those is
tridiagonal, and a step of Newton's method is linear in the rows (Liu and others 2017).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri, xlogy

from rocnreg._numerics.arrays import Flags, Floats, Ints, as_floats

_MOST_STEPS, _MOST_HALVINGS = 100, 40
_CONVERGED = 1e-9  # twice the gain that a step promises; the step is still taken
_RIDGE = 1e-12  # keeps the equations solvable where a maximum lies at infinity
_FAR = 38.0  # standard deviations, at which the normal density has underflowed


class _Rows(NamedTuple):
    """As (model, row): the ends of each row's interval of the latent error, and its probability."""

    low: Floats
    high: Floats
    chance: Floats


class _Derivatives(NamedTuple):
    """With the intercepts profiled out."""

    by_low: Floats  # of each row's weighted log likelihood, as (model, row)
    by_high: Floats
    gradient: Floats  # (model, column)
    information: Floats  # (model, column, column)
    alone: Floats  # the intercepts' step if the coefficients stay, as (model, level + 1)
    along: Floats  # and how far they follow each coefficient, as (model, level + 1, column)
    promised: Floats  # by the step `alone`


class Likelihood:
    """Each model has its own `codes`, the ranks of its distinct values, or its own `weights`.

    Both are as (model or 1, row). The `basis` is centred. Intercepts are as (model, level + 1),
    from minus infinity to infinity. A level of no weight is left out of the search.
    """

    def __init__(self, codes: Ints, weights: Floats, basis: Floats) -> None:
        codes, self._weights = np.broadcast_arrays(codes, weights)
        self._basis, self._width = basis, int(codes.max()) + 2
        totals = self._summed(codes + 1, self._weights)
        self._places: Ints = np.cumsum(
            totals > 0, 1, np.intp
        )  # of each intercept, among those left
        self._codes = np.maximum(np.take_along_axis(self._places, codes + 1, 1) - 1, 0)
        self._totals = self._summed(self._places, totals)
        inner = np.arange(self._width)
        self._free = (inner > 0) & (inner < self._places[:, -1:])

    def maximum(self, start: Floats | None = None) -> tuple[Floats, Floats]:
        """The intercepts, and the coordinates in the basis; by Newton's method, halving steps."""
        alpha, beta = self._start(start)
        active = np.arange(len(alpha) if beta.size else 0)
        rows = self._rows(active, alpha[active], beta[active])
        for _ in range(_MOST_STEPS):
            if not len(active):
                break
            found = self._derivatives(active, rows)
            step = as_floats(np.linalg.solve(found.information, found.gradient[..., None]))
            moves = found.alone + (found.along @ step)[..., 0], step[..., 0]
            promised = found.promised + np.vecdot(found.gradient, moves[1])
            rows, moved = self._climbed(active, rows, alpha, beta, moves)
            going = moved & (promised > _CONVERGED)
            active, rows = active[going], _Rows(*(part[going] for part in rows))
        return np.take_along_axis(alpha, self._places, 1), beta

    def profile(self, intercepts: Floats, beta: Floats) -> tuple[Floats, Floats, float]:
        """Of one model whose levels all have weight: the information about the coordinates, each
        row's score for them, and the log likelihood."""
        first = np.arange(1)
        rows = self._rows(first, intercepts, beta)
        found, codes = self._derivatives(first, rows), self._codes[0]
        low, high = (found.along[0, codes + side] - self._basis for side in (0, 1))
        scores = found.by_low.T * low + found.by_high.T * high
        return found.information[0], scores, self._value(first, rows).item()

    def _start(self, start: Floats | None) -> tuple[Floats, Floats]:
        """The given coordinates where they do better than none, whose intercepts are exact."""
        shares = self._totals / self._totals.sum(axis=1, keepdims=True)
        alpha = np.where(self._free, ndtri(shares.cumsum(axis=1).clip(max=1 - 1e-16)), np.inf)
        alpha[:, 0], beta = -np.inf, np.zeros((len(alpha), self._basis.shape[1]))
        if start is None:
            return alpha, beta
        every, start = np.arange(len(alpha)), beta + start
        wider = alpha * np.sqrt(1 + np.vecdot(start, start))[:, None]
        value = self._value(every, self._rows(every, wider, start))
        better = (value > xlogy(self._totals, shares).sum(axis=1))[:, None]
        return np.where(better, wider, alpha), np.where(better, start, beta)

    def _climbed(
        self, models: Ints, rows: _Rows, alpha: Floats, beta: Floats, moves: tuple[Floats, Floats]
    ) -> tuple[_Rows, Flags]:
        """Move `alpha`, `beta` and `rows` in place. Also returns which of the models could move."""
        least = self._value(models, rows)
        least -= 1e-12 * np.abs(least)
        left = np.arange(len(models))
        for halving in range(_MOST_HALVINGS):
            own = models[left]
            a, b = (
                x[own] + move[left] / 2**halving
                for x, move in zip((alpha, beta), moves, strict=True)
            )
            tried = self._rows(own, a, b)
            good = (self._value(own, tried) >= least[left]) & (a[:, 1:] >= a[:, :-1]).all(axis=1)
            alpha[own[good]], beta[own[good]] = a[good], b[good]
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

    def _value(self, models: Ints, rows: _Rows) -> Floats:
        return as_floats(np.vecdot(self._weights[models], np.log(rows.chance)))

    def _derivatives(self, models: Ints, rows: _Rows) -> _Derivatives:
        from scipy.linalg import solveh_banded

        codes, weights, free = self._codes[models], self._weights[models], self._free[models]
        scale = (weights > 0) / (rows.chance * (2 * np.pi) ** 0.5)
        b, a = (np.exp(-0.5 * end * end) * scale for end in rows[:2])
        by_low, by_high = -weights * b, weights * a
        # Minus the second derivatives: by both ends; and by the shift, with each end.
        both, low, high = by_low * a, by_low * (a - b + rows.low), by_high * (a - b + rows.high)

        def at_intercepts(of_low: Floats, of_high: Floats) -> Floats:
            return (self._summed(codes, of_low) + self._summed(codes + 1, of_high)) * free

        beside = self._summed(codes, both) * free * np.roll(free, -1, axis=1)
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
            promised=products[:, 0, 0],
        )

    def _summed(self, places: Ints, values: Floats) -> Floats:
        """As (model, level + 1)."""
        sums = np.bincount(self._flat(places).ravel(), values.ravel(), len(places) * self._width)
        return as_floats(sums.reshape(-1, self._width))

    def _flat(self, places: Ints) -> Ints:
        return places + self._width * np.arange(len(places))[:, None]
