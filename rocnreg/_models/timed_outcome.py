"""An outcome that takes time: the classes at a horizon, whose weights must be estimated."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from rocnreg._arrays import Flags, Floats, Ints
from rocnreg._data.dataset import Dataset, comparable_weights
from rocnreg._data.outcome import Class, Outcome, consecutive
from rocnreg._data.outline import ABSENT
from rocnreg._data.surv import CENSORED, COMPETING, EVENT, Surv, as_number, in_words
from rocnreg._errors import InputError
from rocnreg._formula.columns import take
from rocnreg._models.censoring import FollowUp
from rocnreg._pickles import Uncached

PARTS = "healthy", "diseased", "competing", "censored"


@dataclass(frozen=True, eq=False, kw_only=True)
class TimedOutcome(Outcome, Uncached):
    """The controls and the cases. If no one else is left, it acts as any two labelled classes."""

    surv: Surv
    others: Sequence[Class]  # those whom a competing event bars from the controls; the censored
    follow_up: FollowUp
    censoring: str = ""  # the formula of any Cox model
    covariates: tuple[str, ...] = ()  # its columns, if the call named it

    @property
    def parts(self) -> Sequence[Class]:
        return [*self.classes, *self.others]

    @property
    def has_barred(self) -> bool:
        return len(self.others[0]) > 0

    @property
    def columns(self) -> tuple[str, ...]:
        return self.surv.time, self.column, *self.covariates

    @property
    def label(self) -> str:
        return f"horizon {in_words(self.surv.horizon)}"

    @property
    def model_in_words(self) -> str:
        return f"Cox model {self.censoring}" if self.censoring else "Kaplan-Meier"

    @cached_property
    def horizon(self) -> float:
        return as_number(self.surv.horizon)

    @property
    def is_chosen(self) -> bool:
        """Whether the data called for its Cox model."""
        return bool(self.censoring) and self.surv.censoring is None

    @cached_property
    def _weights(self) -> Floats:
        return self.follow_up.weights_at(self.horizon)

    def own_weights(self, sampling: Floats | None) -> Floats | None:
        return self._weights if self.is_censored else sampling

    def class_weights(self, weights: Floats) -> list[Floats]:
        if self.is_censored:
            weights = self.follow_up.weights_at(self.horizon, weights)
        return super().class_weights(weights)

    def with_estimation(self, influences: Floats) -> Floats:
        if not self.is_censored:
            return influences
        return self.follow_up.with_estimation(influences.T, self.horizon).T

    def restricted(self, parts: Sequence[Class], rows: Ints) -> Self:
        follow_up = self.follow_up[rows]
        require_horizon(self.surv, follow_up.time, follow_up.status)
        return replace(self, classes=parts[:2], others=parts[2:], follow_up=follow_up)

    def without_rows(self, parts: Sequence[Class]) -> Self:
        return replace(self, classes=parts[:2], others=parts[2:], follow_up=ABSENT)

    def with_terms(self, columns: Floats, names: tuple[str, ...], formula: str) -> Self:
        """Return it with more columns in the Cox model of the censoring."""
        return replace(self, follow_up=self.follow_up.with_terms(columns, names), censoring=formula)


def timed(dataset: Dataset) -> TimedOutcome | None:
    return dataset.outcome if isinstance(dataset.outcome, TimedOutcome) else None


def classify(surv: Surv, time: Floats, status: Ints) -> list[Flags]:
    """Flag the rows of each of the `PARTS`."""
    has_ended = time <= as_number(surv.horizon)
    is_case, is_censored = (has_ended & (status == end) for end in (EVENT, CENSORED))
    is_barred = has_ended & (status == COMPETING) & (surv.controls == "event-free")
    return [~(is_case | is_barred | is_censored), is_case, is_barred, is_censored]


def require_horizon(surv: Surv, time: Floats, status: Ints) -> None:
    """Refuse a horizon at which there is no case, or beyond which no one was followed."""
    horizon, last = as_number(surv.horizon), float(time.max(initial=0))
    first = float(time.min(initial=np.inf, where=status == EVENT))
    at, first_in_words, last_in_words = (in_words(t, surv.horizon) for t in (horizon, first, last))
    if np.isinf(first):
        raise InputError(f"No row that is used has the event of interest in {surv.event!r}.")
    if horizon < first:
        raise InputError(
            f"The horizon {at} lies before the first event, at {first_in_words}, so there is no "
            f"case. Give a later one, in the units of {surv.time!r}."
        )
    if horizon > last:
        raise InputError(
            f"The horizon {at} lies beyond the last follow-up, at {last_in_words}, so no one is "
            f"known to be free of the event. Give an earlier one, in the units of {surv.time!r}."
        )
    if horizon == last:
        raise InputError(
            f"The horizon {at} is the last follow-up, and a control must be followed beyond it. If "
            "those who reached it were seen to be free of the event, give one just before it."
        )


def at_horizon(dataset: Dataset, outcome: TimedOutcome) -> Dataset:
    """Return the same rows in the classes of an outcome whose `surv` has another horizon."""
    time, status = outcome.follow_up.time, outcome.follow_up.status
    in_data = np.argsort(dataset.rows)
    members = [in_data[flags[in_data]] for flags in classify(outcome.surv, time, status)]
    rows, places = np.concatenate(members), consecutive(list(map(len, members)))
    parts = [
        Class(name, None, place, np.zeros(len(own), bool))
        for name, place, own in zip(PARTS, places, members, strict=True)
    ]
    moved = outcome.restricted(parts, rows)
    return replace(
        dataset,
        values=dataset.values[rows],
        columns=take(dataset.columns, rows),
        rows=dataset.rows[rows],
        outcome=moved,
        subject_codes=None if dataset.subject_codes is None else dataset.subject_codes[rows],
        row_weights=comparable_weights(moved.follow_up.weights, moved),
    )


def before_choice(dataset: Dataset) -> TimedOutcome:
    """Return the outcome with the model of the censoring that the call gave."""
    outcome = timed(dataset)
    assert outcome is not None
    if not outcome.is_chosen:
        return outcome
    follow_up = outcome.follow_up
    plain = replace(follow_up, covariates=follow_up.covariates[:, :0], names=())
    return replace(outcome, follow_up=plain, censoring="")
