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


class WorkerError(RuntimeError):
    """A parallel worker died, or the workers could not be reached."""

    __module__ = "rocnreg"


class RocnregWarning(UserWarning):
    """A result is defined but may mislead. Every warning of the package has this category."""

    __module__ = "rocnreg"


class ModelWarning(RocnregWarning):
    """A fit's model does not suit the data, and that moves its answer. See `Fit.check`."""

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
    """Say at how many rows of newdata something holds, unless there is but one."""
    return f" at {flags.sum()} of the {len(flags)} rows of newdata" * (len(flags) > 1)


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, this leaves a user's own capitals as they are."""
    return text[:1].upper() + text[1:]


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return " Did you mean ...?" for the names of which this may be a slip, or nothing."""
    slips = {one: slip for one in known if (slip := _slip(name[:200], one)) is not None}
    least = min(slips.values(), default=None)
    near = [one for one, slip in slips.items() if slip == least]
    if not 0 < len(near) <= _MOST_SUGGESTED:
        return ""
    return f" Did you mean {' or '.join(map(repr, near))}?"


def _slip(given: str, meant: str) -> int | None:
    """How far it is: case; punctuation, or the start alone, which R accepts; a wrong key or two.

    One letter turns a short word into another, so there it may only be doubled, swapped or missed.
    """
    ours, theirs = (re.sub(r"[\s._'\"-]", "", one.casefold()) for one in (given, meant))
    if not (ours and theirs):
        return None
    if given.strip().casefold() == meant.strip().casefold():
        return 0
    numbers = [re.findall(r"^-|\d+", one) for one in (given, meant)]
    if all(numbers) and numbers[0] != numbers[1]:
        return None
    serials = [_SERIAL.findall(one.casefold()) for one in (given, meant)]
    if all(serials) and serials[0] != serials[1] and not given.isalpha():
        return None
    if theirs.startswith(ours):
        return 1
    shorter, alike = min(len(ours), len(theirs)), ours[0] == theirs[0]
    most = 2 if shorter >= 8 and alike else 1
    if abs(len(ours) - len(theirs)) > most or (edits := _edits(ours, theirs)) > most:
        return None
    if shorter <= 4 and set(ours) != set(theirs):
        return 2 if alike and len(ours) != len(theirs) and max(len(ours), len(theirs)) > 2 else None
    return 1 + edits


def _edits(first: str, second: str) -> int:
    """Letters to add, drop, change or swap with a neighbour (Damerau 1964)."""
    rows = [list(range(len(second) + 1))]
    for i, letter in enumerate(first):
        row = [i + 1]
        for j, other in enumerate(second):
            row.append(min(row[j] + 1, rows[i][j + 1] + 1, rows[i][j] + (letter != other)))
            if i and j and (first[i - 1], letter) == (other, second[j - 1]):
                row[-1] = min(row[-1], rows[i - 1][j - 1] + 1)
        rows.append(row)
    return rows[-1][-1]
