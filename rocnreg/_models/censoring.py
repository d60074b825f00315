"""The distribution of the censoring time, and the weights that undo the censoring.

A subject whose state at a horizon is known weighs 1 / G, where G is the chance of having stayed
uncensored so long: by Kaplan and Meier's (1958) estimate, or by Cox's (1972) model with Efron's
(1977) rule for ties. Arrays have the rows on their last axis, and may have draws before it.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rocnreg._arrays import Flags, Floats, Ints, as_flags, as_floats
from rocnreg._data.surv import CENSORED
from rocnreg._models.linear import LeastSquares
from rocnreg._numerics import weighted
from rocnreg._pickles import Uncached

_MAX_STEPS, _CONVERGED = 50, 1e-9  # Newton's decrement, before one last step
_LONGEST_STEP = 4.0  # in any row's log hazard
# It keeps a coefficient finite where no one of some level is censored, whose weights then stay 1.
_RIDGE = 1e-7
_MAX_LOG_WEIGHT = 50.0  # Only a row that a resample has left out can reach it.


class RiskSets:
    """Who is at risk at each distinct time of censoring. Events of that same time have left.

    A *term* is one censored row, in the order of time. Of d tied ones, Efron's rule lets the k-th
    see the risk set less the `fraction` k / d of them all.
    """

    def __init__(self, time: Floats, is_censored: Flags) -> None:
        # The bits of a number that is not negative rise with it.
        self._order = np.argsort(time.view(np.uint64) * np.uint64(2) + is_censored)
        places = np.flatnonzero(is_censored[self._order])
        self.censored = self._order[places]
        is_first = np.diff(time[self.censored], prepend=-1.0) > 0
        self._firsts, self.time_of_term = np.flatnonzero(is_first), is_first.cumsum() - 1
        self.times, self.ties = time[self.censored[is_first]], np.bincount(self.time_of_term)
        ranks = np.arange(len(places)) - self._firsts[self.time_of_term]
        self.fraction = ranks / self.ties[self.time_of_term]
        self.sizes = len(time) - places[is_first]
        self.seen: Ints = np.empty(len(time), np.intp)  # how many of the risk sets a row is in
        self.seen[self._order] = np.bincount(places[is_first], minlength=len(time)).cumsum()

    def passed(self, horizon: float) -> int:
        """Count the times of censoring up to and at the horizon."""
        return int(self.times.searchsorted(horizon, "right"))

    def longest(self, values: Floats) -> Floats:
        """Return the sums over the 0, 1, 2, ... rows that were followed longest."""
        return _running_sum(values.take(self._order[::-1], axis=-1))

    def at_risk(self, values: Floats) -> Floats:
        return self.longest(values).take(self.sizes, axis=-1)

    def by_time(self, of_terms: Floats) -> Floats:
        """Sum the terms of each time."""
        if len(self.times) == len(self.censored):
            return of_terms
        return as_floats(np.add.reduceat(of_terms, self._firsts, axis=-1))

    def shared_out(self, of_terms: Floats) -> Floats:
        """Give each term the mean over those of its time."""
        return as_floats((self.by_time(of_terms) / self.ties).take(self.time_of_term, axis=-1))

    def efron_sums(self, values: Floats) -> Floats:
        """Return the sum over each term's risk set."""
        longest = self.longest(values)
        before, after = (
            longest.take(sizes[self.time_of_term], axis=-1)
            for sizes in (self.sizes, self.sizes - self.ties)
        )
        return as_floats(before + self.fraction * (after - before))

    def exposure(self, of_terms: Floats) -> Floats:
        """Sum for each row the terms at which it is at risk, each as far as it is."""
        sums = _running_sum(self.by_time(of_terms)).take(self.seen, axis=-1)
        if len(self.times) < len(self.censored):
            spared = self.by_time(self.fraction * of_terms)
            sums[..., self.censored] -= spared.take(self.time_of_term, axis=-1)
        return as_floats(sums)


def _running_sum(values: Floats) -> Floats:
    sums = np.zeros((*values.shape[:-1], values.shape[-1] + 1))
    np.cumsum(values, axis=-1, out=sums[..., 1:])
    return sums


class Hazard:
    """The hazard of censoring at some coefficients of a `basis`, which is as (column, row)."""

    def __init__(self, sets: RiskSets, basis: Floats, weights: Floats, beta: Floats) -> None:
        self.sets, self.basis, self.weights, self.beta = sets, basis, weights, beta
        self.ratios = np.exp(beta @ basis) if len(basis) else np.ones(1)
        totals = sets.efron_sums(weights * self.ratios)
        self._inverse = 1 / np.where(totals > 0, totals, np.inf)
        self._counts = sets.shared_out(weights.take(sets.censored, axis=-1))
        self.steps = self._counts * self._inverse  # of the baseline's cumulative hazard

    @cached_property
    def cumulative(self) -> Floats:
        """The baseline, after 0, 1, 2, ... times of censoring."""
        return _running_sum(self.sets.by_time(self.steps))

    @cached_property
    def _means(self) -> Floats:
        """Those of the basis in each term's risk set."""
        risks = (self.weights * self.ratios)[..., None, :]
        return self.sets.efron_sums(risks * self.basis) * self._inverse[..., None, :]

    @property
    def log_likelihood(self) -> Floats:
        rows = self.sets.censored
        own = np.vecdot(self.weights[..., rows], self.beta @ self.basis[:, rows])
        shared = np.vecdot(self._counts, np.log(np.where(self._counts > 0, self._inverse, 1.0)))
        return as_floats(own + shared - _RIDGE * np.vecdot(self.beta, self.beta) / 2)

    @cached_property
    def derivatives(self) -> tuple[Floats, Floats]:
        """The score and the information."""
        basis, rows, means = self.basis, self.sets.censored, self._means
        expected = self.weights * self.ratios * self.sets.exposure(self.steps)
        score = self.weights[..., rows] @ basis[:, rows].T - expected @ basis.T - _RIDGE * self.beta
        information = (expected[..., None, :] * basis) @ basis.T + _RIDGE * np.eye(len(basis))
        return score, information - (self._counts[..., None, :] * means) @ means.swapaxes(-1, -2)

    @property
    def newton_step(self) -> Floats:
        score, information = self.derivatives
        return as_floats(np.linalg.solve(information, score[..., None])[..., 0])

    def _integrals(self, of_terms: Floats) -> Floats:
        """Integrate a function of time by each weighted row's martingale."""
        sets, integrals = self.sets, self.sets.exposure(of_terms * -self.steps)
        integrals *= self.ratios
        integrals[..., sets.censored] += sets.shared_out(of_terms)
        integrals *= self.weights
        return integrals

    @cached_property
    def influences(self) -> Floats:
        """Each row's on the coefficients, as (column, row) (Lin and Wei 1989)."""
        residuals = self._integrals(np.ones(len(self.steps)))
        scores = self.basis * residuals - self._integrals(self._means)
        return as_floats(np.linalg.inv(self.derivatives[1]) @ scores)

    def through_weights(self, influences: Floats, horizon: float) -> Floats:
        """Return each row's influence by way of the others' weights, given their direct ones."""
        sets, passed = self.sets, self.sets.passed(horizon)
        by_hazard = influences * self.ratios
        later = sets.at_risk(by_hazard)
        later[..., passed:] = 0
        later = later.take(sets.time_of_term, axis=-1)
        found = self._integrals(later * self._inverse)
        if len(self.basis):
            own = (by_hazard * self.cumulative[np.minimum(sets.seen, passed)]) @ self.basis.T
            found += (own - (later * self.steps) @ self._means.T) @ self.influences
        return found


def _maximise(sets: RiskSets, basis: Floats, weights: Floats, start: Floats) -> Hazard:
    """Newton's method, for every draw at once. A step that loses is halved."""
    beta = np.zeros((*weights.shape[:-1], len(basis))) + start
    best, step = np.full(weights.shape[:-1], -np.inf), np.zeros_like(beta)
    for _ in range(_MAX_STEPS):
        tried = Hazard(sets, basis, weights, beta + step)
        value, onward = tried.log_likelihood, tried.newton_step
        gains = value >= best - 1e-11 * np.abs(value)
        is_done = (gains & (np.vecdot(onward, tried.derivatives[0]) < _CONVERGED)).all()
        onward /= np.maximum(np.abs(onward @ basis).max(axis=-1, keepdims=True) / _LONGEST_STEP, 1)
        best, beta = np.where(gains, value, best), np.where(gains[..., None], tried.beta, beta)
        step = np.where(gains[..., None], onward, step / 2)
        if is_done:
            return Hazard(sets, basis, weights, beta + step)
    return Hazard(sets, basis, weights, beta)


@dataclass(frozen=True, eq=False)
class FollowUp(Uncached):
    """How long each row was followed and how that ended, with the model of the censoring."""

    time: Floats
    status: Ints  # CENSORED, EVENT or COMPETING
    weights: Floats | None  # the sampling weights, on one scale for all
    covariates: Floats  # of the Cox model, as (row, column). With none, G is Kaplan and Meier's.
    names: tuple[str, ...] = ()

    def __getitem__(self, rows: Ints) -> FollowUp:
        parts = self.time[rows], self.status[rows], weighted.subset(self.weights, rows)
        return FollowUp(*parts, self.covariates[rows], self.names)

    def with_terms(self, columns: Floats, names: tuple[str, ...]) -> FollowUp:
        """Return it with more columns in the Cox model."""
        larger = replace(self, covariates=np.c_[self.covariates, columns], names=self.names + names)
        vars(larger)["sets"] = self.sets  # which saves sorting again
        return larger

    @cached_property
    def sets(self) -> RiskSets:
        return RiskSets(self.time, as_flags(self.status == CENSORED))

    @cached_property
    def _frame(self) -> tuple[Floats, Flags]:
        """Uncorrelated columns of variance 1, in the covariates' order; and which those are."""
        size, columns = len(self.time), self.covariates
        if not columns.shape[1]:
            return columns.T, np.zeros(0, bool)
        fit = LeastSquares(np.c_[np.ones(size), columns - columns[0]], np.zeros(size))
        return np.ascontiguousarray(fit.basis[:, 1:].T) * size**0.5, fit.kept[1:]

    @cached_property
    def hazard(self) -> Hazard:
        basis, weights = self._frame[0], weighted.normalised(self.weights, len(self.time))
        if not len(basis):
            return Hazard(self.sets, basis, weights, np.zeros(0))
        return _maximise(self.sets, basis, weights, np.zeros(len(basis)))

    @property
    def coefficients(self) -> dict[str, float]:
        """The log hazard ratio of each column that is not collinear with earlier ones."""
        (basis, kept), columns = self._frame, self.covariates
        values = np.linalg.solve(basis @ (columns - columns[0])[:, kept], self.hazard.beta)
        names = np.array(self.names, object)[kept]
        return dict(zip(names.tolist(), (values * len(self.time)).tolist(), strict=True))

    def with_added(self, columns: Floats) -> Hazard:
        """Return the fitted hazard as one of a larger model, for a score test of these columns."""
        basis, fitted = self.with_terms(columns, ())._frame[0], self.hazard
        beta = basis @ (fitted.beta @ fitted.basis) / len(self.time)
        return Hazard(self.sets, basis, fitted.weights, beta)

    def weights_at(self, horizon: float, drawn: Floats | None = None) -> Floats:
        """Return each row's weight over its G, or 0 if it was censored by the horizon.

        G is estimated again for each row of `drawn`, which replaces the sampling weights.
        """
        sets, basis = self.sets, self._frame[0]
        passed = sets.passed(horizon)
        seen = np.minimum(sets.seen, passed)
        if not len(basis):
            factors = self._inverse_survival if drawn is None else _product_limit(sets, drawn)
            weights = factors.take(seen, axis=-1)
        else:
            hazard = self.hazard
            if drawn is not None:
                means = drawn.mean(axis=-1, keepdims=True)
                hazard = _maximise(sets, basis, drawn / np.where(means > 0, means, 1), hazard.beta)
            logs = hazard.ratios * hazard.cumulative.take(seen, axis=-1)
            weights = np.exp(np.minimum(logs, _MAX_LOG_WEIGHT))
        weights[..., sets.censored[: sets.ties[:passed].sum()]] = 0
        sampling = self.weights if drawn is None else drawn
        return weights if sampling is None else weights * sampling

    @cached_property
    def _inverse_survival(self) -> Floats:
        return _product_limit(self.sets, weighted.normalised(self.weights, len(self.time)))

    def with_estimation(self, influences: Floats, horizon: float) -> Floats:
        """Add to the rows' influences on an estimate what they have by way of G.

        See Hung and Chiang (2010), and Blanche, Dartigues and Jacqmin-Gadda (2013).
        """
        return influences + self.hazard.through_weights(influences, horizon)


def _product_limit(sets: RiskSets, weights: Floats) -> Floats:
    """Return 1 / G after 0, 1, 2, ... times of censoring. Where no one is left, it stays."""
    longest = sets.longest(weights)
    before, after = (longest.take(n, axis=-1) for n in (sets.sizes, sets.sizes - sets.ties))
    factors = np.ones((*weights.shape[:-1], len(sets.times) + 1))
    np.divide(before, after, out=factors[..., 1:], where=after > 0)
    return factors.cumprod(axis=-1)
