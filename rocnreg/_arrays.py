"""Array types, and the guard against arrays that would not fit in memory."""

from __future__ import annotations

import contextlib
import math
import os
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rocnreg._errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.integer]
Flags = NDArray[np.bool_]

_Array = TypeVar("_Array", bound=NDArray[np.generic])
_ALWAYS_FITS = 2**26  # bytes


def as_floats(values: ArrayLike) -> Floats:
    """Type a result whose type NumPy or SciPy does not state. Doubles are not copied."""
    return np.asarray(values, np.float64)


def as_flags(values: ArrayLike) -> Flags:
    return np.asarray(values, np.bool_)


def read_only(array: _Array) -> _Array:
    """Return a view that cannot be written to."""
    view = array.view()
    view.flags.writeable = False
    return view


def require_memory(shape: tuple[int, ...], what: str, lower: str) -> None:
    """Refuse an array of doubles that, with one working copy, exceeds this process's memory."""
    size = 8 * math.prod(shape)
    if size > _ALWAYS_FITS and 2 * size > (limit := memory_limit()):
        raise InputError(
            f"{what} would take {size / 1e9:,.1f} GB ({' x '.join(f'{n:,}' for n in shape)} "
            f"numbers), too much for the {limit / 1e9:,.1f} GB of memory here. Lower {lower}."
        )


def memory_limit() -> int:
    limits = []
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with contextlib.suppress(OSError, ValueError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    with contextlib.suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    # Where the system does not tell (Windows), assume a large workstation.
    return min((limit for limit in limits if limit > 0), default=64 * 10**9)


def draws_last(values: Floats) -> Floats:
    """Return a view of a (draw, row, point) array as (row, point, draw)."""
    return values.transpose(1, 2, 0)
