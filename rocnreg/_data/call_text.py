"""The text of the call that made a result. It is for printing: no argument is read from it."""

from __future__ import annotations

import functools
import inspect
import json
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from rocnreg._data.controls import control_text
from rocnreg._data.surv import Surv

_LONGEST_SHOWN = 6


def text_of_call(function: Callable[..., object], given: Mapping[str, object]) -> str:
    """Write a call from its function's `locals()`, leaving out arguments at their default."""
    shown = (
        f"{name}={as_typed(given[name], name)}"
        for name, default in _defaults(function).items()
        if name in given and not (isinstance(given[name], type(default)) and given[name] == default)
    )
    return f"{function.__name__}({', '.join(shown)})"


@functools.cache
def _defaults(function: Callable[..., object]) -> dict[str, object]:
    return {
        name: parameter.default
        for name, parameter in inspect.signature(function).parameters.items()
    }


def as_typed(value: object, name: str = "") -> str:
    """Write an argument's value as Python source, with a placeholder for data and long values."""
    if isinstance(value, np.generic | np.ndarray) and value.size <= _LONGEST_SHOWN:
        value = value.tolist()
    if name in ("data", "newdata", "object", "fit", "rule", "cl"):
        return f"<{name if name != 'object' else 'fit'}>"
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False)
    if value is None or isinstance(value, int | float):
        return repr(value)
    if isinstance(value, Surv):
        options = {"cause": None, "controls": "non-cases", "censoring": None}
        given = [as_typed(value.time), as_typed(value.event), f"horizon={as_typed(value.horizon)}"]
        given += [f"{n}={as_typed(value[n])}" for n, usual in options.items() if value[n] != usual]
        return f"Surv({', '.join(given)})"
    if isinstance(value, pd.Timedelta):
        return f'pd.Timedelta("{value}")'.replace(" 00:00:00", "")
    if isinstance(value, Mapping):
        return (
            "{" + ", ".join(f"{as_typed(k)}: {as_typed(v, str(k))}" for k, v in value.items()) + "}"
        )
    if isinstance(value, list | tuple) and len(value) <= _LONGEST_SHOWN:
        return f"[{', '.join(map(as_typed, value))}]"
    return control_text(value, as_typed) or f"<{type(value).__name__}>"
