"""Checks of the weights that undo censoring: that their model suffices, and that none is huge.

Weights are biased if the censoring depends on something that their model lacks and that is related
to the marker. They are judged before any model of the marker, by a stand-in for its score.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from rocnreg._analysis.linearisation import design_deviations
from rocnreg._arrays import Flags, Floats, as_floats
from rocnreg._data.dataset import Dataset
from rocnreg._data.surv import Surv, as_number
from rocnreg._diagnostics.base import Check, CheckResult, LazyShift
from rocnreg._diagnostics.sensitivity import Shift
from rocnreg._errors import ModelWarning, warn
from rocnreg._formula.columns import Column, level, values_of
from rocnreg._formula.parser import column_node
from rocnreg._intervals import homogeneity
from rocnreg._intervals.homogeneity import ChiSquare
from rocnreg._intervals.small_samples import MANY_EVENTS
from rocnreg._metrics.concordance import Ranking
from rocnreg._models.linear import LeastSquares
from rocnreg._models.timed_outcome import TimedOutcome, classify, timed
from rocnreg._numerics import weighted

_LEVEL = 0.05
_MOST_LEVELS = 50  # A factor with more is not tested.
_PER_COLUMN = 5  # censored rows, for a Cox model of a whole panel
# A shift matters if, less its own standard error, it exceeds so many of the estimate's. That of
# the rates is the greatest of many.
_AREA_ERRORS, _RATE_ERRORS = 0.5, 1.0
_DECILES = np.arange(1, 10) / 10
# Half of a class's weight may not lie with so few, or so small a share, who each stand for so many.
_FEW_CARRIERS, _SMALL_SHARE, _HEAVY = MANY_EVENTS, 0.05, 4.0


@dataclass(frozen=True, eq=False)
class _Term:
    """A variable, in one form that a Cox model could give it."""

    variable: str
    text: str  # in a formula
    columns: Floats
    names: tuple[str, ...]


def _forms(variable: str, text: str, column: Column, is_factor: bool) -> Iterator[_Term]:
    values = values_of(column)
    if is_factor:
        if len(codes := np.unique(values)[1:]) < _MOST_LEVELS:
            text = f"factor({text})" if isinstance(column, np.ndarray) else text
            names = tuple(text + level(column, code) for code in codes)
            yield _Term(variable, text, as_floats(values[:, None] == codes), names)
    elif (is_finite := np.isfinite(values)).any():
        values = values.clip(values[is_finite].min(), values[is_finite].max())[:, None]
        yield _Term(variable, text, values, (text,))
        if values.min() > 0:
            yield _Term(variable, f"log({text})", np.log(values), (f"log({text})",))


@dataclass(frozen=True, eq=False)
class CensoringTest:
    """Score tests of the marker and of each covariate, beyond an outcome's model of censoring."""

    dataset: Dataset
    outcome: TimedOutcome

    @cached_property
    def _covariates(self) -> list[list[_Term]]:
        dataset = self.dataset
        return [
            list(_forms(name, column_node(name).text, column, dataset.is_factor(name)))
            for name, column in dataset.columns.items()
        ]

    @cached_property
    def tests(self) -> list[tuple[list[_Term], ChiSquare]]:
        """Each variable's forms that the model lacks, and their best test; by rising p-value."""
        dataset, marker = self.dataset, self.dataset.marker
        text = column_node(marker).text if marker in dataset.marker_columns else marker
        of_marker = list(_forms(marker, text, dataset.values, False)) if marker else self._panel()
        found = []
        for forms in (of_marker, *self._covariates):
            if tested := {form: test for form in forms if (test := self._test(form)).p_value <= 1}:
                found.append((list(tested), max(tested.values(), key=lambda one: one.statistic)))
        return sorted(found, key=lambda pair: (pair[1].p_value, -pair[1].statistic))

    def _panel(self) -> list[_Term]:
        """All of a panel's columns at once: the censoring may follow their sum, but none alone."""
        follow_up = self.outcome.follow_up
        terms = [f[0] for f in self._covariates if f and not {*f[0].names} <= {*follow_up.names}]
        names = tuple(name for term in terms for name in term.names)
        if len(terms) < 2 or len(follow_up.sets.censored) < _PER_COLUMN * len(names):
            return []
        text, columns = " + ".join(t.text for t in terms), np.hstack([t.columns for t in terms])
        return [_Term("the panel", text, columns, names)]

    def _test(self, term: _Term) -> ChiSquare:
        """The score test is Wald's test of one step of Newton's method."""
        follow_up, dataset = self.outcome.follow_up, self.dataset
        larger, added = follow_up.with_added(term.columns), slice(len(follow_up.hazard.beta), None)
        if not (len(follow_up.sets.times) and len(larger.beta[added])):
            return ChiSquare(np.nan, 0, np.nan)
        covariance = as_floats(np.linalg.inv(larger.derivatives[1]))[added, added]
        if dataset.survey or dataset.cluster:
            deviations = design_deviations(dataset, larger.influences[added].T)
            covariance = deviations.T @ deviations
        return homogeneity.chi_square(larger.newton_step[added], covariance, dataset.degrees)

    @property
    def is_detected(self) -> bool:
        return bool(self.tests) and self.tests[0][1].p_value * len(self.tests) < _LEVEL

    @cached_property
    def amended(self) -> TimedOutcome:
        """The outcome whose Cox model has all that the tests find, by forward selection.

        A score runs high for a skewed variable, so the likelihood chooses its form.
        """
        if not self.is_detected:
            return self.outcome
        start = f"{self.outcome.censoring} + " if self.outcome.censoring else "~ "
        larger = (
            self.outcome.with_terms(f.columns, f.names, start + f.text) for f in self.tests[0][0]
        )
        best = max(larger, key=lambda outcome: float(outcome.follow_up.hazard.log_likelihood))
        return CensoringTest(self.dataset, best).amended

    def moves(self, surv: Surv) -> bool:
        """Tell whether the amended model gives another answer at this horizon."""
        follow_up = self.outcome.follow_up
        is_censored = follow_up.sets.passed(as_number(surv.horizon)) > 0
        return is_censored and self.is_detected and self.shift(surv).matters

    def shift(self, surv: Surv) -> Shift:
        """Return the change in the area, or in a rate at a cut-off if only that matters."""
        follow_ups = self.outcome.follow_up, self.amended.follow_up
        controls, cases, *_ = classify(surv, follow_ups[0].time, follow_ups[0].status)
        weights = [f.weights_at(as_number(surv.horizon)) * (controls | cases) for f in follow_ups]
        ranking, test = self._stand_in(controls, cases, weights[0]), self.tests[0][1]
        certain = 1 - 1 / max(test.statistic - test.df + 1, 1) ** 0.5

        def change(what: str, before: float, after: float, se: float, least: float) -> Shift:
            errors = abs(after - before) / max(se, 1e-9)
            return Shift(what, before, after - before, after, errors, errors * certain > least)

        (before, influences), (after, _) = (ranking.concordance(cases, own) for own in weights)
        shifts = [change("the AUC", before, after, float(np.linalg.norm(influences)), _AREA_ERRORS)]
        for name, rows in ("specificity", controls), ("sensitivity", cases):
            below = np.array([ranking.cdf(own * rows / (own @ rows))[1] for own in weights])
            below = below[:, below[0].searchsorted(_DECILES)].clip(0, 1)
            rates = below if rows is controls else 1 - below
            se = np.sqrt(rates[0] * (1 - rates[0]) / weighted.effective_size(weights[0][rows]))
            k = np.argmax(np.abs(rates[1] - rates[0]) / np.maximum(se, 1e-3))
            what, error = f"the {name} at a cut-off", max(se[k], 1e-3)
            shifts.append(change(what, float(rates[0, k]), float(rates[1, k]), error, _RATE_ERRORS))
        return next((one for one in shifts if one.matters), shifts[0])

    @cached_property
    def _markers(self) -> Ranking:
        return Ranking(self.dataset.orientation.signed(self.dataset.values))

    def _stand_in(self, controls: Flags, cases: Flags, weights: Floats) -> Ranking:
        """Rank the marker; less its trend among the controls; or a panel's discriminant."""
        size = len(weights)
        x = np.hstack([np.ones((size, 1)), *(f[0].columns for f in self._covariates if f)])
        if x.shape[1] == 1:
            return self._markers
        y, rows = as_floats(cases), weights > 0
        if self.dataset.marker:
            y, rows = ndtri(self._markers.mean_heights(np.full(size, 1 / size))), controls
        trend = x @ LeastSquares(x[rows], y[rows], weights=weights[rows]).coefficients
        return Ranking(y - trend if self.dataset.marker else trend)

    def result(self, surv: Surv) -> CheckResult:
        (term, *_), test = self.tests[0]
        return CheckResult(
            check=Check.CENSORING,
            covariate=term.variable,
            statistic="score",
            value=test.statistic,
            p_value=test.p_value,
            detected=self.is_detected,
            problem=f"The censoring depends on {term.variable}",
            lazy_shift=LazyShift.known(self.shift(surv)) if self.is_detected else None,
            advice=f'Pass censoring="{self.amended.censoring}" to Surv.' * self.is_detected,
        )


def select_censoring(dataset: Dataset) -> Dataset:
    """Give a Cox model to a censoring that the call left open, if that moves the answer."""
    outcome = timed(dataset)
    if not (outcome and outcome.is_censored):
        return dataset
    test = CensoringTest(dataset, outcome)
    return replace(dataset, outcome=test.amended) if test.moves(outcome.surv) else dataset


def _inverse_chances(outcome: TimedOutcome, surv: Surv) -> Floats:
    weights, sampling = (
        outcome.follow_up.weights_at(as_number(surv.horizon)),
        outcome.follow_up.weights,
    )
    return weights if sampling is None else weights / sampling


def has_heavy_row(outcome: TimedOutcome, surv: Surv) -> bool:
    """If not, the check of the weights cannot be poor."""
    return bool(_inverse_chances(outcome, surv).max() >= _HEAVY)


def check_weights(outcome: TimedOutcome, surv: Surv) -> CheckResult:
    """Count the fewest subjects who carry half of the weight of the controls, or of the cases."""
    factors, found = _inverse_chances(outcome, surv), []
    members = classify(surv, outcome.follow_up.time, outcome.follow_up.status)
    for name, rows in zip(("controls", "cases"), members, strict=False):
        heaviest = -np.sort(-factors[rows])
        count = int(heaviest.cumsum().searchsorted(heaviest.sum() / 2)) + 1
        is_few = count <= max(_FEW_CARRIERS, _SMALL_SHARE * len(heaviest))
        each = heaviest[:count].mean()
        found.append((not (is_few and each >= _HEAVY), count, name, len(heaviest), each))
    is_fine, count, name, size, each = min(found)
    is_modelled = outcome.censoring and not outcome.is_chosen
    return CheckResult(
        check=Check.WEIGHTS,
        statistic=f"{name} with half",
        value=count,
        detected=not is_fine,
        problem=f"Censoring leaves half of the weight of the {size} {name} to {count} of them, "
        f"each standing for {each:.0f} subjects",
        consequence="" if is_fine else "The estimates and their intervals are unreliable.",
        advice=f"Take an earlier horizon{', or fewer terms in censoring' * bool(is_modelled)}."
        * (not is_fine),
    )


def check_censoring(dataset: Dataset, tests_model: bool) -> Iterator[CheckResult]:
    if not ((outcome := timed(dataset)) and outcome.is_censored):
        return
    if tests_model and (test := CensoringTest(dataset, outcome)).tests:
        yield test.result(outcome.surv)
    yield check_weights(outcome, outcome.surv)


def warn_of_censoring(dataset: Dataset, tests_model: bool) -> None:
    """Warn of the first poor check, for a result that has no table of checks."""
    for result in check_censoring(dataset, tests_model):
        if result.is_poor:
            warn(f"{result.description} {result.advice}", ModelWarning)
            return
