"""How loops are compiled: cached on disk, without the GIL, and announced the first time."""

from __future__ import annotations

import functools
import hashlib
import operator
import re
import sys
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import event
from numba.extending import intrinsic, register_jitable

if TYPE_CHECKING:
    from numba.core.base import BaseContext
    from numba.core.ccallback import CFunc
    from numba.core.dispatcher import Dispatcher

_Function = TypeVar("_Function", bound=Callable[..., object])

# Fused multiply-add only. A sum vectorises only if it may also be reordered.
_IN_ORDER = {"error_model": "numpy", "fastmath": {"contract"}}
_ANY_ORDER = {"error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz"}}

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from (rocnreg[\w.]*) import (\([^)]*|.*)", re.MULTILINE)

announce_compiling: ContextVar[bool] = ContextVar("announce_compiling", default=False)
# Every entry into numba goes through this, so that the scheduler can stop work at a safe moment.
enter_numba: ContextVar[Callable[..., object]] = ContextVar("enter_numba", default=operator.call)


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls. Other kernels cannot call it."""
    compiled = _cached(partial(numba.njit, nogil=True), function)

    @functools.wraps(function)
    def call(*arguments: object) -> object:
        return enter_numba.get()(compiled, *arguments)

    return cast(_Function, call)


@functools.cache
def callback(function: Callable[..., None], record: np.dtype[np.void]) -> CFunc:
    """Compile a function of one record, for kernels to reach by `call_address`.

    numba optimises a helper again within each of its callers, which a large one makes slow.
    """
    signature = numba.void(numba.from_dtype(record))
    return cast("CFunc", enter_numba.get()(_cached, partial(numba.cfunc, signature), function))


def _cached(
    decorator: Callable[..., Callable[..., Dispatcher]], function: Callable[..., object]
) -> Dispatcher:
    """numba watches only a function's own file, though helpers and constants are compiled in.

    It names the cache's files after the function, so the name stands for all those sources.
    """
    name = function.__qualname__
    try:
        function.__qualname__ = f"{name}_{_fingerprint(Path(function.__code__.co_filename))}"
        return decorator(cache=True, **_IN_ORDER)(function)
    except (RuntimeError, OSError):  # no folder can be written to, or there are no sources
        _announcer.outlook = "set NUMBA_CACHE_DIR to a writable folder to keep the result"
        return decorator(**_IN_ORDER)(function)
    finally:
        function.__qualname__ = name


def _fingerprint(file: Path) -> str:
    """Of a file and all that it imports from the package, directly or not."""
    files = [file]
    for one in files:
        files += [other for other in _source(one)[1] if other not in files]
    return hashlib.sha256("".join(_source(one)[0] for one in files).encode()).hexdigest()[:12]


@functools.cache
def _source(file: Path) -> tuple[str, list[Path]]:
    """A file's text as it was on import, and the package's files that it imports."""
    text, found = file.read_text(encoding="utf-8"), []
    for module, names in _IMPORT.findall(text):
        path = _ROOT.joinpath(*module.split("."))
        inside = ["__init__", *re.findall(r"\w+", names)] if path.is_dir() else []
        found += [path.with_suffix(".py"), *(path / f"{name}.py" for name in inside)]
    return text, [path for path in dict.fromkeys(found) if path.is_file()]


def _emit_call(
    context: BaseContext, builder: ir.IRBuilder, signature: object, arguments: Sequence[ir.Value]
) -> ir.Value:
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


class _Announcer(event.Listener):  # type: ignore[misc]
    """Explains the pause of a first call. numba sends this event only when its cache misses."""

    done, outlook = False, "later runs skip this"

    def on_start(self, happening: event.Event) -> None:
        module = getattr(happening.data["dispatcher"].py_func, "__module__", None) or ""
        if module.startswith("rocnreg.") and announce_compiling.get() and not self.done:
            self.done = True
            if sys.stderr is not None:
                print(f"rocnreg: compiling for this machine; {self.outlook}.", file=sys.stderr)

    def on_end(self, happening: event.Event) -> None:
        """Nothing more is said."""


_announcer = _Announcer()
event.register("numba:compile", _announcer)
