"""How loops are compiled: cached on disk, without the GIL, and announced the first time."""

from __future__ import annotations

import functools
import sys
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import event
from numba.extending import intrinsic, register_jitable

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Fused multiply-add only. A sum vectorises only if it may also be reordered.
_IN_ORDER = {"error_model": "numpy", "fastmath": {"contract"}}
_ANY_ORDER = {"error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz"}}

announce_compiling: ContextVar[bool] = ContextVar("announce_compiling", default=False)


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls."""
    return cast(_Function, _cached(functools.partial(numba.njit, nogil=True), function))


@functools.cache
def callback(function: Callable[[Any], None], record: Any) -> Any:
    """Compile a function of one record, for kernels to reach by `call_address`.

    numba optimises a helper again within each of its callers, which a large one makes slow.
    """
    signature = numba.void(numba.from_dtype(record))
    return _cached(functools.partial(numba.cfunc, signature), function)


def _cached(decorator: Callable[..., Any], function: Callable[..., Any]) -> Any:
    try:
        return decorator(cache=True, **_IN_ORDER)(function)
    except RuntimeError:  # neither the install nor the user's cache folder can be written to
        return decorator(**_IN_ORDER)(function)


def _emit_call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    address, record = arguments
    function = ir.FunctionType(ir.VoidType(), [record.type])
    builder.call(builder.inttoptr(address, function.as_pointer()), [record])
    return context.get_dummy_value()


call_address = intrinsic(lambda context, address, record: (numba.void(address, record), _emit_call))


def helper(function: _Function) -> _Function:
    """Let kernels call a function. It stays a plain function for Python."""
    # Left unsaid, forceinline is inherited from the caller, and compiling can take minutes.
    return cast(_Function, register_jitable(forceinline=False, **_IN_ORDER)(function))


def inlined(function: _Function) -> _Function:
    """Like `helper`, for a function so small that the loop around it should vectorise."""
    return cast(_Function, register_jitable(forceinline=True, **_IN_ORDER)(function))


def summing(function: _Function) -> _Function:
    """Like `helper`, for a function whose sums may be taken in any order."""
    return cast(_Function, register_jitable(forceinline=False, **_ANY_ORDER)(function))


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
