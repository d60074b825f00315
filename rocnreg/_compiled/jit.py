"""The decorators that compile loops with numba, and cache them on disk.

Python calls a `jit` function, which runs without the GIL. It can call `jitable` functions, which
are compiled into it and stay plain functions for Python.
"""

from __future__ import annotations

import functools
import gc
import hashlib
import operator
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable

from rocnreg._interface import notebook

_Function = TypeVar("_Function", bound=Callable[..., object])

JIT_ENABLED = not numba.config.DISABLE_JIT  # otherwise every loop runs as plain Python
MIN_JIT_SIZE = 2**14  # NumPy handles smaller arrays where it can, so that nothing is compiled

_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}}  # only fused multiply-adds
# Unless it is given, forceinline is inherited from the caller, and compiling can take minutes.
_CALLEE_OPTIONS = _OPTIONS | {"forceinline": False, "no_cfunc_wrapper": True}
_REORDERING = {"contract", "reassoc", "nsz"}  # without which a sum does not vectorise

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from (rocnreg[\w.]*) import (\([^)]*|.*)", re.MULTILINE)

announce_compiling: ContextVar[bool] = ContextVar("announce_compiling", default=False)
# Every entry into numba goes through this, so that the scheduler can stop work at a safe moment.
enter_numba: ContextVar[Callable[..., object]] = ContextVar("enter_numba", default=operator.call)
_cfuncs: dict[object, Any] = {}


def jit(function: _Function) -> _Function:
    """Compile a function for Python to call. Compiled code cannot call it."""
    return _entry_point(function)


def jit_no_alloc(function: _Function) -> _Function:
    """Like `jit`, for a function that allocates no arrays and so needs no reference counts."""
    return _entry_point(function, _nrt=False)


def jitable(function: _Function) -> _Function:
    """Let compiled code call a function."""
    return _register(function)


def jitable_no_alloc(function: _Function) -> _Function:
    """Like `jitable`, without reference counts, whether or not the caller keeps them."""
    return _register(function, _nrt=False)


def jitable_inline(function: _Function) -> _Function:
    """Like `jitable`, for a function so small that the loop around it should vectorise."""
    return _register(function, forceinline=True)


def jitable_exact(function: _Function) -> _Function:
    """Like `jitable`, for a function that must round as it does in Python."""
    return _register(function, fastmath=False)


def jitable_sum(function: _Function) -> _Function:
    """Like `jitable`, for a function whose sums may be taken in any order."""
    return _register(function, fastmath=_REORDERING)


def function_pointer(function: Callable[..., object], *examples: object, void: bool = False) -> Any:
    """Return what `call_double` or `call_void` needs to call a function on such arguments.

    numba optimises a `jitable` function again within each caller, which is slow for a large one.
    A function behind a pointer is compiled once.
    """
    if not JIT_ENABLED:
        return function
    if (key := (function, _layout(examples))) not in _cfuncs:
        signature = (numba.void if void else numba.float64)(*map(numba.typeof, examples))
        decorator = functools.partial(numba.cfunc, signature)
        # Where two threads compile it at once, the first one's code must stay alive.
        _cfuncs.setdefault(key, enter_numba.get()(_compile, function, signature, decorator))
    return _cfuncs[key].address


def cpu_features() -> str:
    """Return the instruction sets that numba compiles for, such as "+avx2,-avx512f"."""
    if numba.config.CPU_FEATURES is not None:
        return str(numba.config.CPU_FEATURES)
    with suppress(RuntimeError):  # LLVM cannot tell them on every platform
        return str(llvmlite.binding.get_host_cpu_features().flatten())
    return ""


def _register(function: _Function, **options: object) -> _Function:
    return cast(_Function, register_jitable(**_CALLEE_OPTIONS | options)(function))


def _entry_point(function: _Function, **options: object) -> _Function:
    _hash_sources(function.__code__.co_filename)  # now, in case a file is edited before the call
    by_layout: dict[object, Callable[..., object]] = {}

    @functools.cache
    def compile_for(signature: object) -> Any:
        decorator = functools.partial(numba.njit, [signature], nogil=True, no_cfunc_wrapper=True)
        return _compile(function, signature, functools.partial(decorator, **options))

    @functools.wraps(function)
    def dispatch(*arguments: object) -> object:
        if (layout := _layout(arguments)) not in by_layout:
            by_layout[layout] = compile_for(tuple(map(numba.typeof, arguments)))
        return by_layout[layout](*arguments)

    run = dispatch if JIT_ENABLED else np.errstate(all="ignore")(function)

    @functools.wraps(function)
    def call(*arguments: object) -> object:
        return enter_numba.get()(run, *arguments)

    return cast(_Function, call)


def _layout(value: object) -> object:
    """Return a key that determines a value's numba type, and is much quicker to find."""
    if isinstance(value, np.ndarray):
        return value.dtype, value.ndim, value.flags.num
    return (type(value), *map(_layout, value)) if isinstance(value, tuple) else type(value)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Pause the garbage collector, whose passes would add a fifth to the time of compiling."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_collector_paused()
def _compile(
    function: Callable[..., object], signature: object, decorator: Callable[..., Any]
) -> Any:
    """Compile a function for one signature, or load it from numba's cache.

    numba names its files after the function, so it is given a copy whose name holds a hash of all
    that the code depends on. Under a plain name it would miss an edit to a callee in another file,
    and processes that compile different signatures at once could overwrite each other's code.
    """
    if sources := _hash_sources(function.__code__.co_filename):
        copy = FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
        stamp = _hash(f"{sources} {signature} {numba.__version__} {cpu_features()}")
        copy.__qualname__ = f"{function.__name__}_{stamp}"
        with suppress(RuntimeError, OSError):  # no folder can be written to, or the disk is full
            return decorator(cache=True, **_OPTIONS)(copy)
    _watcher.remedy = "set NUMBA_CACHE_DIR to a writable folder to keep the result"
    return decorator(**_OPTIONS)(function)


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@functools.cache
def _hash_sources(filename: str) -> str | None:
    """Hash a file and all that it imports from the package, directly or not, if it has a source."""
    if not Path(filename).is_file():
        return None
    texts, waiting = {}, [Path(filename)]
    while waiting:
        if (file := waiting.pop()) not in texts:
            texts[file], imported = _read_source(file)
            waiting += imported
    return _hash("".join(texts.values()))


@functools.cache
def _read_source(file: Path) -> tuple[str, list[Path]]:
    """Return a file's text as it was on import, and the package's files that it imports."""
    text, imported = file.read_text(encoding="utf-8"), []
    for module, names in _IMPORT.findall(text):
        path = _ROOT.joinpath(*module.split("."))
        inside = ["__init__", *re.findall(r"\w+", names)] if path.is_dir() else []
        imported += [path.with_suffix(".py"), *(path / f"{name}.py" for name in inside)]
    return text, [path for path in dict.fromkeys(imported) if path.is_file()]


class _Watcher(event.Listener):  # type: ignore[misc]
    """Explains the pause of a first call. numba sends this event only when its cache misses."""

    announced, remedy = False, ""

    def on_start(self, happening: event.Event) -> None:
        module = getattr(happening.data["dispatcher"].py_func, "__module__", None) or ""
        if module.startswith("rocnreg.") and announce_compiling.get() and not self.announced:
            self.announced = True
            self._announce()

    def on_end(self, happening: event.Event) -> None:
        """numba requires it."""

    def _announce(self) -> None:
        notice = f"rocnreg: compiling for this machine; {self.remedy or 'later runs skip this'}."
        if notebook.can_redraw() and not self.remedy:  # advice must outlast the cell
            if notebook.is_attended():
                notebook.status.write(notice)
        elif sys.stderr is not None:
            print(notice, file=sys.stderr)


_watcher = _Watcher()
event.register("numba:compile", _watcher)
