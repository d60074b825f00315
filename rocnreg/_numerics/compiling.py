"""How loops are compiled: cached on disk, without the GIL, and announced the first time."""

from __future__ import annotations

import functools
import gc
import operator
import sys
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable

from rocnreg._interface import notebook
from rocnreg._numerics.cache import Cache

_Function = TypeVar("_Function", bound=Callable[..., object])

COMPILING = not numba.config.DISABLE_JIT  # if not, every kernel runs as the Python that it is
MANY = 2**14  # values; fewer are left to NumPy, where it can do the work, so as to compile nothing
# Fused multiply-add only. A sum vectorises only if it may also be reordered.
_IN_ORDER = {"error_model": "numpy", "fastmath": {"contract"}}
_ANY_ORDER = {"error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz"}}
_HELPER = {"no_cfunc_wrapper": True}

announce_compiling: ContextVar[bool] = ContextVar("announce_compiling", default=False)
# Every entry into numba goes through this, so that the scheduler can stop work at a safe moment.
enter_numba: ContextVar[Callable[..., object]] = ContextVar("enter_numba", default=operator.call)


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls. Other kernels cannot call it."""
    return _entered(function)


def lean_kernel(function: _Function) -> _Function:
    """A kernel that makes no arrays. With none to keep count of, it compiles and runs faster."""
    return _entered(function, _nrt=False)


def _entered(function: _Function, **options: bool) -> _Function:
    compiled = (
        _cached(function, nogil=True, no_cfunc_wrapper=True, **options)
        if COMPILING
        else np.errstate(all="ignore")(function)
    )

    @functools.wraps(function)
    def call(*arguments: object) -> object:
        return enter_numba.get()(compiled, *arguments)

    return cast(_Function, call)


@functools.cache
def address_of(function: Callable[..., object], signature: object) -> int:
    """Compile a function for kernels to `call`, as they would one in C.

    numba optimises a helper again within each of its callers, which a large one makes slow.
    """
    _called.append(compiled := _cached(function, no_cpython_wrapper=True))
    result = enter_numba.get()(compiled.get_compile_result, signature)
    return int(numba.types.CompileResultWAP(result).address)


_called: list[Any] = []  # so that the code at those addresses stays


def _cached(function: Callable[..., object], **options: bool) -> Any:
    compiled = numba.njit(**_IN_ORDER, **options)(function)
    try:
        compiled._cache = Cache(function)
    except (RuntimeError, OSError):  # no folder can be written to, or there are no sources
        _watcher.remedy = "set NUMBA_CACHE_DIR to a writable folder to keep the result"
    return compiled


def helper(function: _Function) -> _Function:
    """Let kernels call a function. It stays a plain function for Python."""
    # Left unsaid, forceinline is inherited from the caller, and compiling can take minutes.
    return cast(_Function, register_jitable(forceinline=False, **_HELPER, **_IN_ORDER)(function))


def inlined(function: _Function) -> _Function:
    """Like `helper`, for a function so small that the loop around it should vectorise."""
    return cast(_Function, register_jitable(forceinline=True, **_HELPER, **_IN_ORDER)(function))


def unfused(function: _Function) -> _Function:
    """Like `helper`, for a function that must round as it does in Python."""
    options = _HELPER | _IN_ORDER | {"fastmath": False}
    return cast(_Function, register_jitable(forceinline=False, **options)(function))


def summing(function: _Function) -> _Function:
    """Like `helper`, for a function whose sums may be taken in any order."""
    return cast(_Function, register_jitable(forceinline=False, **_HELPER, **_ANY_ORDER)(function))


class _Watcher(event.Listener):  # type: ignore[misc]
    """Explains the pause of a first call. numba sends this event only when its cache misses.

    It also holds the garbage collector back, whose passes would add a fifth to that pause.
    """

    announced, remedy = False, ""
    _paused_for: object = None

    def on_start(self, happening: event.Event) -> None:
        compiled = happening.data["dispatcher"]
        if not (getattr(compiled.py_func, "__module__", None) or "").startswith("rocnreg."):
            return
        if announce_compiling.get() and not self.announced:
            self.announced = True
            outlook = self.remedy or "later runs skip this"
            notice = f"rocnreg: compiling for this machine; {outlook}."
            if notebook.can_redraw() and not self.remedy:  # advice must outlast the cell
                if notebook.is_attended():
                    notebook.status.write(notice)
            elif sys.stderr is not None:
                print(notice, file=sys.stderr)
        if gc.isenabled():
            self._paused_for = compiled
            gc.disable()

    def on_end(self, happening: event.Event) -> None:
        if happening.data["dispatcher"] is self._paused_for:
            self._paused_for = None
            gc.enable()


_watcher = _Watcher()
event.register("numba:compile", _watcher)
