"""The base of every result: named fields that cannot be changed, some computed when first read."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any, Generic, Self, TypeVar, dataclass_transform

import numpy as np
import pandas as pd

from rocnreg._numerics.arrays import read_only

_Value = TypeVar("_Value")


class _Deferred:
    def __init__(self, compute: Callable[[], Any]) -> None:
        self._compute, self._value = compute, None

    def __call__(self) -> Any:
        if self._value is None:
            self._value = self._compute()
        return self._value

    def __reduce__(self) -> tuple[Any, ...]:
        return _Deferred, (self._compute,)  # the recipe is far smaller than the value


def deferred(compute: Callable[[], _Value]) -> _Value:
    """Stand in a record for a value that is computed when its field is first read."""
    return _Deferred(compute)  # type: ignore[return-value]


def guarded(value: Any) -> Any:
    if isinstance(value, _Deferred):
        value = value()
    if isinstance(value, np.ndarray):
        return read_only(value)
    # pandas cannot be frozen, so a reader gets a copy.
    return value.copy() if isinstance(value, pd.DataFrame | pd.Series) else value


@dataclass_transform(kw_only_default=True, eq_default=False)
class Record:
    """Subclasses list their fields as a dataclass does."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)(cls)

    def __getattribute__(self, name: str) -> Any:
        return guarded(object.__getattribute__(self, name))

    def _with(self, **changes: Any) -> Self:
        return type(self)(**vars(self) | changes)

    def __repr__(self) -> str:
        fields = (f"{name}={_brief(v)}" for name, v in vars(self).items() if name[0] != "_")
        return f"({', '.join(fields)})"


def _brief(value: object) -> str:
    if isinstance(value, _Deferred):
        return "<computed when read>"
    if isinstance(value, np.ndarray | pd.DataFrame | pd.Series):
        kind = "array" if isinstance(value, np.ndarray) else type(value).__name__
        return f"<{kind} {' x '.join(map(str, value.shape))}>"
    return repr(value)


class Pair(Record, Generic[_Value]):
    """One value for the healthy group and one for the diseased."""

    h: _Value
    d: _Value


def pair(values: Sequence[_Value]) -> Pair[_Value]:
    healthy, diseased = values
    return Pair(h=healthy, d=diseased)
