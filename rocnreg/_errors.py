"""The package's errors and warnings, and the wording that they share."""

from __future__ import annotations

import difflib
import inspect
import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np
from numpy.typing import NDArray

_PACKAGE = os.path.dirname(__file__) + os.sep
_MOST_SUGGESTED = 3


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
    """Return " Did you mean ...?" for the nearest known name, or nothing if none is near."""
    by_folded = {candidate.strip().casefold(): candidate for candidate in known}
    given = name.strip().casefold()[:200]
    # R accepts the start of a name, so a ported script may well hold one.
    near = [one for one in by_folded if one.startswith(given)]
    if given in by_folded or not 0 < len(near) <= _MOST_SUGGESTED or not given:
        near = difflib.get_close_matches(given, by_folded, n=1)
    return f" Did you mean {' or '.join(repr(by_folded[one]) for one in near)}?" if near else ""
