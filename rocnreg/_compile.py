"""How loops are compiled: cached on disk, without the GIL, and announced the first time."""

from __future__ import annotations

import sys
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Fused multiply-add only. A sum vectorises only if it may also be reordered.
_IN_ORDER = {"error_model": "numpy", "fastmath": {"contract"}}
_ANY_ORDER = {"error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz"}}

announce_compiling: ContextVar[bool] = ContextVar("announce_compiling", default=False)


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls."""
    try:
        return cast(_Function, numba.njit(function, cache=True, nogil=True, **_IN_ORDER))
    except RuntimeError:  # neither the install nor the user's cache folder can be written to
        return cast(_Function, numba.njit(function, nogil=True, **_IN_ORDER))


def helper(function: _Function) -> _Function:
    """Let kernels call a function. It stays a plain function for Python."""
    return cast(_Function, register_jitable(**_IN_ORDER)(function))


def inlined(function: _Function) -> _Function:
    """Like `helper`, for a function so small that the loop around it should vectorise."""
    return cast(_Function, register_jitable(forceinline=True, **_IN_ORDER)(function))


def summing(function: _Function) -> _Function:
    """Like `helper`, for a function whose sums may be taken in any order."""
    return cast(_Function, register_jitable(**_ANY_ORDER)(function))


class _Announcer(event.Listener):
    """Explains the pause of a first call. numba sends this event only when its cache misses."""

    done = False

    def on_start(self, happening: Any) -> None:
        module = getattr(happening.data["dispatcher"].py_func, "__module__", None) or ""
        if module.startswith("rocnreg.") and announce_compiling.get() and not self.done:
            self.done = True
            print("rocnreg: compiling for this machine; later runs skip this.", file=sys.stderr)

    def on_end(self, happening: Any) -> None:
        """Nothing more is said."""


event.register("numba:compile", _Announcer())
