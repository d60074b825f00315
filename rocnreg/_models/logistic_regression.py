"""Logistic regression by Newton's method, with its refits to parts of the rows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_expit

from rocnreg._arrays import Flags, Floats, as_floats
from rocnreg._models.linear import LeastSquares

_MAX_STEPS, _MAX_HALVINGS = 100, 30
_CONVERGED, _NEARLY_CONVERGED = 1e-13, 1e-4  # Newton's decrement, before one last step
_CERTAIN = 20.0  # log odds, beyond which a row has no say in the fit
# Relative to the whole sample's information. It gives a part of the rows one finite optimum, even
# if that part separates the groups or lacks a level, so that no refit depends on where it starts.
_RIDGE = 1e-4


class _Optimum(NamedTuple):
    coordinates: Floats
    log_likelihood: float


class LogisticRegression:
    """The fit of `is_case` on a design of full rank. The `weights` have a mean of 1."""

    def __init__(self, design: Floats, is_case: Flags, weights: Floats) -> None:
        self.design, self._signs, self._weights = design, 2.0 * is_case - 1, weights
        basis, triangle = np.linalg.qr(design)
        found = _maximise(basis, self._signs, weights, np.zeros(len(triangle)), 0.0, _CONVERGED)
        self.coefficients = as_floats(np.linalg.solve(triangle, found.coordinates))
        self.log_likelihood, self.log_odds = found.log_likelihood, basis @ found.coordinates
        self.residuals = self._signs * expit(-self._signs * self.log_odds)
        self.variances = weights * expit(self.log_odds) * expit(-self.log_odds)
        self.separating = self._separating_columns()
        if not self.separating.any():
            # A basis in which the information is the identity, whatever the columns' units.
            root = np.linalg.qr(basis * np.sqrt(self.variances)[:, None], "r") @ triangle
            self._to_coefficients = as_floats(np.linalg.inv(root))
            self._basis, self._start = design @ self._to_coefficients, root @ self.coefficients

    @property
    def covariance(self) -> Floats:
        return self._to_coefficients @ self._to_coefficients.T

    @property
    def influences(self) -> Floats:
        """Each weighted row's influence on the coefficients, as (row, column)."""
        scores = (self._weights * self.residuals)[:, None] * self._basis
        return as_floats(scores @ self._to_coefficients.T)

    def efficient_scores(self, added: Floats) -> tuple[Floats, Floats]:
        """Return each row's score for further columns, and their information (Rao 1948)."""
        rest = added - self._basis @ (self._basis.T * self.variances @ added)
        rest = rest / np.linalg.norm(rest, axis=0)
        return (self._weights * self.residuals)[:, None] * rest, rest.T * self.variances @ rest

    def refit(self, rows: Flags) -> Floats:
        """Return the coefficients of these rows alone."""
        weights = self._weights * rows
        found = _maximise(self._basis, self._signs, weights, self._start, _RIDGE, _NEARLY_CONVERGED)
        return self._to_coefficients @ found.coordinates

    def _separating_columns(self) -> Flags:
        """Flag those that the rows with a say leave undetermined, so that they have no maximum."""
        doubtful = self.design[np.abs(self.log_odds) < _CERTAIN]
        if len(doubtful) == len(self.design):
            return np.zeros(self.design.shape[1], bool)
        if len(doubtful) < self.design.shape[1]:
            return np.ones(self.design.shape[1], bool)
        return ~LeastSquares(doubtful, np.zeros(len(doubtful))).kept


def _maximise(
    basis: Floats, signs: Floats, weights: Floats, start: Floats, ridge: float, tolerance: float
) -> _Optimum:
    def objective(margins: Floats, beta: Floats) -> float:
        return float(weights @ log_expit(margins) - ridge * beta @ beta / 2)

    beta, margins, penalty = start, signs * (basis @ start), ridge * np.eye(len(start))
    for _ in range(_MAX_STEPS):
        misses = expit(-margins)
        gradient = (weights * signs * misses) @ basis - ridge * beta
        scaled = basis * np.sqrt(weights * misses * (1 - misses))[:, None]
        information = scaled.T @ scaled + penalty
        step = as_floats(np.linalg.lstsq(information, gradient, rcond=1e-15)[0])
        change = signs * (basis @ step)
        if np.abs(change).max() > 1:  # A smaller step cannot overshoot by much.
            least = objective(margins, beta)
            for _ in range(_MAX_HALVINGS):
                if objective(margins + change, beta + step) >= least - 1e-12 * abs(least):
                    break
                step, change = step / 2, change / 2
        beta, margins = beta + step, margins + change
        if gradient @ step < tolerance:
            break
    return _Optimum(beta, np.nan if ridge else objective(margins, beta))
