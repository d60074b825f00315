"""The package's errors and warnings, and the wording that they share."""

from __future__ import annotations

import inspect
import os
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np
from numpy.typing import NDArray

_PACKAGE = os.path.dirname(__file__) + os.sep
_MOST_SUGGESTED = 3
# Numbers, lone letters and Roman numerals, which tell the names of one series apart.
_SERIAL = re.compile(r"\d+|(?<![^\W\d_])(?:[ivx]+|[^\W\d_])(?![^\W\d_])")


class InputError(ValueError):
    """The data or an argument cannot be used; the message says why and what to do."""

    __module__ = "rocnreg"


class RowsNeeded(InputError):
    """A result that was saved without its data was asked for something that needs them."""

    @classmethod
    def by(
        cls, what: str, remedy: str = "Use the original, or a file with its data."
    ) -> RowsNeeded:
        cause = "needs the subjects' rows, and this result was saved with data=False."
        return cls(f"{what} {cause} {remedy}")


class WorkerError(RuntimeError):
    """A parallel worker died, or the workers could not be reached."""

    __module__ = "rocnreg"


class RocnregWarning(UserWarning):
    """A result is defined but may mislead. Every warning of the package has this category."""

    __module__ = "rocnreg"


class ModelWarning(RocnregWarning):
    """A fit's model does not suit the data, and that changes its estimates. See `Fit.check`."""

    __module__ = "rocnreg"


_Held = list[tuple[str, type[RocnregWarning]]]
_held: ContextVar[_Held | None] = ContextVar("held", default=None)


@contextmanager
def withheld() -> Iterator[_Held]:
    """Collect this thread's warnings. `warnings.catch_warnings` would take other threads' too."""
    held: _Held = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)


@contextmanager
def about(where: str, said: set[str] | None = None) -> Iterator[None]:
    """Begin errors and warnings with `where`. A warning that is among those `said` is left out."""
    said = set() if said is None else said
    try:
        with withheld() as held:
            yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    for message, category in held:
        if message not in said:
            said.add(message)
            warn(f"{where}: {message}", category)


def warn(message: str, category: type[RocnregWarning] = RocnregWarning) -> None:
    """Warn at the user's line: the one that made the outermost call into the package."""
    if (held := _held.get()) is not None:
        held.append((message, category))
        return
    frame, depth, outermost = inspect.currentframe(), 1, 1
    while frame is not None:
        if frame.f_code.co_filename.startswith(_PACKAGE):
            outermost = depth
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, category, stacklevel=outermost + 1)


def listing(values: Iterable[object], most: int = 5) -> str:
    """Quote the first few values, for a message."""
    items = list(values)
    plain = (item.item() if isinstance(item, np.generic) else item for item in items[:most])
    shown = ", ".join(text if len(text) <= 60 else text[:57] + "..." for text in map(repr, plain))
    return shown if len(items) <= most else f"{shown} and {len(items) - most} more"


def at_rows(flags: NDArray[np.bool_]) -> str:
    """Say at how many rows of newdata something holds, unless there is only one."""
    return f" at {flags.sum()} of the {len(flags)} rows of newdata" * (len(flags) > 1)


def capitalised(text: str) -> str:
    """Capitalise the first letter. `str.capitalize` would put the user's names in lower case."""
    return text[:1].upper() + text[1:]


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return " Did you mean ...?" with the names that this may be a misspelling of, or ""."""
    distances = {
        candidate: distance
        for candidate in known
        if (distance := _typo_distance(name[:200], candidate)) is not None
    }
    least = min(distances.values(), default=None)
    near = [candidate for candidate, distance in distances.items() if distance == least]
    if not 0 < len(near) <= _MOST_SUGGESTED:
        return ""
    return f" Did you mean {' or '.join(map(repr, near))}?"


def _typo_distance(given: str, meant: str) -> int | None:
    """Rank how near a name is to the one meant, or return None if it is no likely typo.

    0 is a difference of case; 1 is one of punctuation, or an abbreviation, which R accepts; and
    more is one or two wrong letters. Changing one letter of a short word makes another word, so
    there a letter may only be doubled, swapped or left out.
    """
    typed, target = (re.sub(r"[\s._'\"-]", "", name.casefold()) for name in (given, meant))
    if not (typed and target):
        return None
    if given.strip().casefold() == meant.strip().casefold():
        return 0
    numbers = [re.findall(r"^-|\d+", name) for name in (given, meant)]
    if all(numbers) and numbers[0] != numbers[1]:
        return None
    serials = [_SERIAL.findall(name.casefold()) for name in (given, meant)]
    if all(serials) and serials[0] != serials[1] and not given.isalpha():
        return None
    if target.startswith(typed):
        return 1
    shorter, same_start = min(len(typed), len(target)), typed[0] == target[0]
    most = 2 if shorter >= 8 and same_start else 1
    if abs(len(typed) - len(target)) > most or (edits := _edit_distance(typed, target)) > most:
        return None
    if shorter <= 4 and set(typed) != set(target):
        return (
            2
            if same_start and len(typed) != len(target) and max(len(typed), len(target)) > 2
            else None
        )
    return 1 + edits


def _edit_distance(first: str, second: str) -> int:
    """Count the letters to add, drop, change or swap with a neighbour (Damerau 1964)."""
    rows = [list(range(len(second) + 1))]
    for i, letter in enumerate(first):
        row = [i + 1]
        for j, other in enumerate(second):
            row.append(min(row[j] + 1, rows[i][j + 1] + 1, rows[i][j] + (letter != other)))
            if i and j and (first[i - 1], letter) == (other, second[j - 1]):
                row[-1] = min(row[-1], rows[i - 1][j - 1] + 1)
        rows.append(row)
    return rows[-1][-1]
