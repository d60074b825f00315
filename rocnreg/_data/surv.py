"""`Surv`, which names an outcome that takes time, and the reading of its two columns."""

from __future__ import annotations

import datetime
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from rocnreg._arrays import Floats, Ints, as_floats
from rocnreg._data import arguments, cells
from rocnreg._data.arguments import listed, shown
from rocnreg._data.outcome import as_python_scalar, matching_codes, read_groups, sorted_values
from rocnreg._data.table import Field, Table
from rocnreg._errors import InputError, listing, suggestion, warn
from rocnreg._interface.spelling import ByName
from rocnreg._pickles import Versioned

CENSORED, EVENT, COMPETING = range(3)

Time: TypeAlias = float | pd.Timedelta
TimeLike = float | datetime.timedelta | np.timedelta64

_DAY = pd.Timedelta(days=1)
_BITS = 40  # Times that agree in so many are tied: a difference of two ages has rounding in it.
_AS_DURATION = "Give the time since the marker was measured, as in end - start."


@dataclass(frozen=True)
class Surv(ByName, Versioned):
    """An outcome that takes time, to pass as `group`: who has had an event by a horizon.

    Those who have are the cases, or the diseased, and the controls are the healthy. A subject who
    was censored by then is neither, so the others are weighted by the inverse of their chance of
    having stayed uncensored (Uno, Cai, Tian and Wei 2007; Blanche, Dartigues and Jacqmin-Gadda
    2013). The call's `tag_h` is then the value of `event` that means censored, or a list of some.

    Every estimator of two groups takes it, and so do `screen`, `combine` and `validate`.

    Parameters
    ----------
    time : str
        The column of the time for which each subject was followed, from when the marker was
        measured: numbers or timedeltas.
    event : str
        The column that says how the follow-up ended.
    horizon : float or timedelta
        In the units of `time`. An event right at it makes a case, and a subject censored right at
        it is neither case nor control.
    cause : object or list, optional
        The value of `event` that is of interest, or several that count as one. It is needed if
        there is more than one kind of event. The others compete.
    controls : {"non-cases", "event-free"}
        All who have not had that event by the horizon, those with a competing one included; or
        only those who have had no event of any kind.
    censoring : str, optional
        A formula such as ``"~ age + bili"``, for a Cox model of the censoring; or ``"~ 1"``, for
        Kaplan and Meier's estimate. That is the default too, unless the censoring depends on the
        marker or the covariates so much that it moves the answer. Those then make the Cox model.

    Attributes
    ----------
    time, event, horizon, cause, controls, censoring
        The arguments, once checked.

    Examples
    --------
    >>> import rocnreg
    >>> outcome = rocnreg.Surv("time", "event", horizon=5, cause=1)
    >>> data = rocnreg.datasets.load_followup()
    >>> rocnreg.pooledROC_emp("m1", outcome, 0, data).AUC.round(3).tolist()
    [0.762, 0.702, 0.813]
    """

    time: str
    event: str
    horizon: TimeLike
    cause: object = None
    controls: str = "non-cases"
    censoring: str | None = None

    def __post_init__(self) -> None:
        for name in ("time", "event"):
            if not isinstance(given := getattr(self, name), str) and not arguments.is_number(given):
                raise TypeError(f"{name} must be the name of a column, not {shown(given)}.")
        if not isinstance(self.censoring, str | None):
            raise TypeError(
                f'censoring must be a formula such as "~ age", not {shown(self.censoring)}.'
            )
        vars(self).update(
            horizon=read_time(self.horizon, "horizon"),
            cause=as_tags(self.cause),
            controls=arguments.choice(self.controls, "controls", ("non-cases", "event-free")),
        )


def as_tags(given: object) -> object:
    """Return one value of a column as it is, and several as a tuple."""
    if pd.api.types.is_list_like(given):
        return tuple(map(as_python_scalar, listed(given)))
    return as_python_scalar(given)


def read_time(given: object, name: str) -> Time:
    if isinstance(given, datetime.date | np.datetime64 | pd.Period):
        raise TypeError(f"{name} is a date, and must be a duration: a number or a timedelta.")
    if pd.api.types.is_list_like(given) and name == "horizon":
        raise TypeError("horizon must be one time. For several, pass them to the fit's over_time.")
    if not isinstance(given, datetime.timedelta | np.timedelta64):
        number = arguments.positive(given, name)
        return int(number) if number.is_integer() else number
    if isinstance(given, np.timedelta64) and np.datetime_data(given)[0] in ("Y", "M", "generic"):
        raise InputError(f"{name} must be in days or a finer unit, as years and months vary.")
    if not pd.Timedelta(given) > pd.Timedelta(0):
        raise InputError(f"{name} must be positive, not {given}.")
    return pd.Timedelta(given)


def as_number(time: Time) -> float:
    """Return a time as the rows' times are kept. A timedelta is in days."""
    return float(_rounded(as_floats(time / _DAY if isinstance(time, pd.Timedelta) else time)))


def in_words(time: Time, like: Time | None = None) -> str:
    """A number is in days if it is `like` a timedelta."""
    return f"{as_number(time):.10g}" + " days" * isinstance(like or time, pd.Timedelta)


def _rounded(times: Floats) -> Floats:
    fractions, exponents = np.frexp(times)
    return as_floats(np.ldexp(np.rint(fractions * 2.0**_BITS), exponents - _BITS) + 0.0)


def require_like(time: TimeLike, are_timedeltas: bool, name: str, column: str) -> None:
    """Refuse a time whose unit would have to be guessed."""
    if are_timedeltas and not isinstance(time, pd.Timedelta):
        raise InputError(
            f"The time column {column!r} holds timedeltas, so {name} needs a unit too, as in "
            "pd.Timedelta(days=1826)."
        )
    if isinstance(time, pd.Timedelta) and not are_timedeltas:
        raise InputError(
            f"The time column {column!r} holds numbers, so {name} must be in their unit, and no "
            "timedelta."
        )


def read_follow_up(
    table: Table, surv: Surv, tag_h: object, scope: Ints
) -> tuple[Ints, Floats, Ints]:
    """Return the rows in the scope that say how they ended, with their times and statuses."""
    status = _read_status(table, table.field(surv.event, "event"), scope, surv.cause, tag_h)
    rows = scope[status >= 0]
    return (
        rows,
        _read_times(table.field(surv.time, "time")[rows], surv.horizon),
        status[status >= 0],
    )


def _read_times(field: Field, horizon: TimeLike) -> Floats:
    series = field.series
    kind = "" if series.dtype.kind in "fiubm" else pd.api.types.infer_dtype(series, skipna=True)
    if series.dtype.kind == "M" or kind.startswith(("date", "period")):
        raise InputError(f"{field.what} holds dates, and must hold durations. {_AS_DURATION}")
    if series.dtype.kind == "b":
        raise InputError(f"{field.what} holds True and False. Surv takes the time first.")
    if are_timedeltas := series.dtype.kind == "m" or kind.startswith("timedelta"):
        times = as_floats((pd.to_timedelta(series) / _DAY).to_numpy(float, na_value=np.nan))
    else:
        _refuse_times_as_text(field, kind)
        times = cells.read_numbers(field)
    require_like(horizon, are_timedeltas, "horizon", field.name)
    cells.require_finite(times, field.what)
    faults = {
        "is missing": (np.isnan(times), "A censored subject needs the time of the last contact."),
        "is negative": (times < 0, "Correct them; or if they stand for a missing time, drop them."),
    }
    for fault, (flags, remedy) in faults.items():
        if flags.any():
            raise InputError(
                f"{field.what} {fault} in {flags.sum()} of its rows (labelled "
                f"{listing(series.index[flags])}). {remedy}"
            )
    return _rounded(times)


def _refuse_times_as_text(field: Field, kind: str) -> None:
    """Dates and timedeltas come back from a CSV file as text."""
    if kind != "string":
        return
    texts = field.series.dropna().astype(str)
    if texts.str.match(r"\s*\d{1,4}([-/.])\w{1,3}\1\d{2,4}").mean() > 0.5:
        raise InputError(
            f"{field.what} holds dates as text, such as {texts.iloc[0]!r}, and must hold "
            f"durations. Read them with pd.to_datetime. {_AS_DURATION}"
        )
    if texts.str.fullmatch(r"\s*-?\d+ days?,? ?[+\d:.]*\s*").mean() > 0.5:
        raise InputError(
            f"{field.what} holds durations as text, such as {texts.iloc[0]!r}. Read them with "
            "pd.to_timedelta."
        )


def _read_status(table: Table, whole: Field, scope: Ints, cause: object, tag_h: object) -> Ints:
    """Return that of each row in the scope, or -1 if it has none."""
    field = whole[scope]
    ends = read_groups(table, field)
    known = f"the event column {field.name!r}, which are {listing(sorted_values(ends.values), 10)}"
    texts = [value for value in ends.values if isinstance(value, str)]

    def codes_of(given: object, name: str) -> dict[object, list[int]]:
        tags = listed(given)
        if not tags or any(pd.api.types.is_list_like(tag) or pd.isna(tag) for tag in tags):
            raise InputError(f"{name} must be among the values of {known}, not {shown(given)}.")
        return {tag: matching_codes(field, ends, tag, f"{name}={shown(tag)}") for tag in tags}

    def unknown(name: str, tag: object) -> str:
        hints = suggestion(str(tag), texts) + table.shift_hint()
        return f"{name}={shown(tag)} is not among the values of {known}.{hints}"

    by_tag = codes_of(tag_h, "tag_h")
    censored = [code for codes in by_tag.values() for code in codes]
    others = [code for code in range(len(ends.values)) if code not in censored]
    if not others:
        raise InputError(f"There is no event: in {field.name!r}, tag_h says that all are censored.")
    # No one need be censored. But a tag that names no one may as well be a mistake.
    everyones = ends if field is whole else cells.distinct(whole, any_type=True)
    absent = [tag for tag in by_tag if not matching_codes(whole, everyones, tag, "tag_h")]
    doubt = f"{unknown('tag_h', absent[0])} With Surv it means censored." if absent else ""
    if doubt and not censored and (ends.codes < 0).any():
        raise InputError(f"{doubt} If a blank does, fill those in; or else drop them.")
    if doubt and len(others) > 1 and (cause is None or isinstance(absent[0], str)):
        raise InputError(f"{doubt} If no one is, pass 0, and name the event of interest in cause=.")
    if cause is None and len(others) > 1:
        raise InputError(
            f"{field.what} has several kinds of event besides tag_h={shown(tag_h)}: "
            f"{listing(sorted_values([ends.values[code] for code in others]), 10)}. Name the one "
            "of interest in Surv's cause=, and the others compete; or list several there."
        )
    status = np.full(len(ends.values), EVENT if cause is None else COMPETING)
    for tag, codes in ({} if cause is None else codes_of(cause, "cause")).items():
        if not codes:
            raise InputError(unknown("cause", tag))
        if codes[0] in censored:
            raise InputError(f"{shown(tag)} cannot be both the cause and tag_h, which is censored.")
        status[codes] = EVENT
    status[censored] = CENSORED
    if doubt and (status == COMPETING).any():
        warn(f"{doubt} If some other value does, pass that: now it is a competing event.")
    return ends.spread(status.tolist(), -1).astype(np.int8)
