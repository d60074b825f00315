"""The limits on a formula, and the context that its errors are given."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from rocnreg._errors import InputError
from rocnreg._numerics.arrays import require_memory

MAX_LENGTH = 10_000
MAX_DEPTH = 50
MAX_COLUMNS = 2_000


def require_width(width: float, rows: int = 1) -> None:
    """Refuse a block of design columns before it is built."""
    if width > MAX_COLUMNS:
        raise InputError(
            f"the model expands to over {MAX_COLUMNS:,} columns. "
            "Use fewer terms, interactions, levels or knots."
        )
    require_memory((rows, int(width)), "the design matrix", "the number of terms, levels or knots")


def brief(text: str) -> str:
    """Shorten a piece of a formula for a message."""
    return text if len(text) <= 80 else text[:77] + "..."


@contextmanager
def context(subject: str) -> Iterator[None]:
    """Say in which argument, group or term an error arose."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{brief(subject)}: {error}") from None
