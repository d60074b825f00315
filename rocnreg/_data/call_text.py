"""The text of the call that made a result. It is for printing: no argument is read from it."""

from __future__ import annotations

import functools
import inspect
import json
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from typing import ParamSpec, TypeVar

import numpy as np

from rocnreg._data.controls import control_text

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_LONGEST_SHOWN = 6

_current: ContextVar[str] = ContextVar("call")


def recorded(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Let `call_text` tell a public function how it was called."""
    names = list(inspect.signature(function).parameters)

    @functools.wraps(function)
    def call(*positional: _Arguments.args, **named: _Arguments.kwargs) -> _Result:
        token = _current.set(
            text_of_call(function, dict(zip(names, positional, strict=False)) | named)
        )
        try:
            return function(*positional, **named)
        finally:
            _current.reset(token)

    return call


def text_of_call(function: Callable[..., object], given: Mapping[str, object]) -> str:
    """Write the call out, without the arguments that have their default."""
    shown = (
        f"{name}={as_typed(given[name], name)}"
        for name, default in _defaults(function).items()
        if name in given and not (isinstance(given[name], type(default)) and given[name] == default)
    )
    return f"{function.__name__}({', '.join(shown)})"


@functools.cache
def _defaults(function: Callable[..., object]) -> dict[str, object]:
    return {name: one.default for name, one in inspect.signature(function).parameters.items()}


def call_text() -> str:
    """Of the `recorded` function that is running, without the arguments left at their default."""
    return _current.get()


def as_typed(value: object, name: str = "") -> str:
    """As Python, with a placeholder for anything long."""
    if isinstance(value, np.generic | np.ndarray) and value.size <= _LONGEST_SHOWN:
        value = value.tolist()
    if name in ("data", "newdata", "object", "fit", "cl"):
        return f"<{name if name != 'object' else 'fit'}>"
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False)
    if value is None or isinstance(value, int | float):
        return repr(value)
    if isinstance(value, Mapping):
        return (
            "{" + ", ".join(f"{as_typed(k)}: {as_typed(v, str(k))}" for k, v in value.items()) + "}"
        )
    if isinstance(value, list | tuple) and len(value) <= _LONGEST_SHOWN:
        return f"[{', '.join(map(as_typed, value))}]"
    return control_text(value, as_typed) or f"<{type(value).__name__}>"
