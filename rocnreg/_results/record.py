"""The base of every result: named fields that cannot be changed; and a value for each class."""

from __future__ import annotations

import dataclasses
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, ClassVar, Generic, TypeVar, cast, dataclass_transform

import numpy as np
import pandas as pd

from rocnreg._arrays import read_only
from rocnreg._data import privacy
from rocnreg._data.dataset import Dataset
from rocnreg._data.outcome import label_of
from rocnreg._interface.spelling import ByName
from rocnreg._pickles import Versioned, with_fields

_Value = TypeVar("_Value")
_MOST_VALUES = 12  # of an array that is shown whole


class _Deferred:
    def __init__(self, compute: Callable[[], object]) -> None:
        self.compute = compute
        self._value: object = None

    def __call__(self) -> object:
        if self._value is None:
            self._value = self.compute()
        return self._value

    def __reduce__(self) -> tuple[object, ...]:
        return _Deferred, (self.compute,)  # the recipe is far smaller than the value


def deferred(compute: Callable[[], _Value]) -> _Value:
    """Stand in a record for a value that is computed when its field is first read."""
    return cast(_Value, _Deferred(compute))


def guarded(value: object) -> object:
    if isinstance(value, _Deferred):
        value = value()
    if isinstance(value, np.ndarray):
        return read_only(value)
    # pandas cannot be frozen, so a reader gets a copy.
    return value.copy() if isinstance(value, pd.DataFrame | pd.Series) else value


@dataclass_transform(kw_only_default=True, eq_default=False, frozen_default=True)
class Record(ByName, Versioned):
    """Subclasses list their fields as a dataclass does.

    A field that follows from the others is a `cached_property`. It is computed at once, so that
    `vars` lists it too.
    """

    _derived: ClassVar[list[str]] = []

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)(cls)
        cls._derived = [n for n in dir(cls) if isinstance(getattr(cls, n, None), cached_property)]

    def __post_init__(self) -> None:
        for name in self._derived:
            object.__getattribute__(self, name)

    if not TYPE_CHECKING:  # or a misspelt field would pass the type checker

        def __getattribute__(self, name: str) -> object:
            return guarded(object.__getattribute__(self, name))

    def _pickled(self) -> dict[str, object]:
        newdata = vars(self).get("newdata")
        if not isinstance(newdata, pd.DataFrame) or not privacy.are_private(newdata.index):
            return vars(self)
        return {name: _without(newdata.index, one) for name, one in vars(self).items()}

    def __repr__(self) -> str:
        return contents({name: value for name, value in vars(self).items() if name[0] != "_"})


def _without(labels: pd.Index, value: object) -> object:
    """The value, with these labels withheld from each table in it, made or yet to be made."""
    each = partial(_without, labels)
    if isinstance(value, pd.Index):
        return privacy.without(labels, value)
    if isinstance(value, pd.DataFrame | pd.Series):
        return value.set_axis(each(value.index))
    if isinstance(value, Versioned):
        return with_fields(value, {name: each(one) for name, one in vars(value).items()})
    if isinstance(value, _Deferred) and isinstance(recipe := value.compute, partial):
        keywords = {name: each(one) for name, one in recipe.keywords.items()}
        return _Deferred(partial(recipe.func, *map(each, recipe.args), **keywords))
    if type(value) is dict:
        return {key: each(one) for key, one in value.items()}
    if type(value) is list or type(value) is tuple:
        return type(value)(map(each, value))
    return value


def contents(fields: Mapping[str, object]) -> str:
    """Each under its name: on the same line if it has but one, and else indented."""
    entries = []
    for name, value in fields.items():
        text = _shown(value)
        below = "\n" in text or isinstance(value, Record)
        entries.append(f"{name}:\n{textwrap.indent(text, '    ')}" if below else f"{name}: {text}")
    return "\n".join(entries)


def contents_by_key(items: Iterable[tuple[object, object]]) -> str:
    """Of a mapping, with each key as it would be typed."""
    return contents({repr(key): value for key, value in items})


def _shown(value: object) -> str:
    if isinstance(value, _Deferred):
        return "<large, and computed when read>"
    if not isinstance(value, np.ndarray):
        return repr(value)
    ends = max(4 - value.ndim, 1)
    text = np.array2string(value, precision=4, threshold=_MOST_VALUES, edgeitems=ends)
    shape = f"array of {' x '.join(map(str, value.shape))}" + ("\n" if "\n" in text else " ")
    return shape * (value.size > _MOST_VALUES) + text


class Pair(Record, Generic[_Value]):
    """One value for each group, under ``.h`` and ``.d``, or ``["h"]`` and ``["d"]``.

    Attributes
    ----------
    h, d
        That of the healthy, and that of the diseased.
    """

    h: _Value
    d: _Value


def pair(values: Sequence[_Value]) -> Pair[_Value]:
    healthy, diseased = values
    return Pair(h=healthy, d=diseased)


class ByClass(Versioned, Mapping[object, _Value]):
    """Maps each value in a surface's `order` to what the result has of that class."""

    def __init__(self, order: Sequence[object], values: Sequence[_Value]) -> None:
        self._order = tuple(order)
        self._values = dict(zip(map(label_of, order), values, strict=True))

    def __getitem__(self, key: object) -> _Value:
        if label_of(key) not in self._values:
            raise KeyError(f"{key!r} is not among the classes {list(self._order)}")
        return cast(_Value, guarded(self._values[label_of(key)]))

    def __iter__(self) -> Iterator[object]:
        return iter(self._order)

    def __len__(self) -> int:
        return len(self._order)

    def __repr__(self) -> str:
        return contents_by_key(zip(self._order, self._values.values(), strict=True))


def of_groups(dataset: Dataset, values: Sequence[_Value]) -> Pair[_Value]:
    """For code that serves both kinds of fit. A group that has no model gets None."""
    if dataset.order:
        return cast(Pair[_Value], ByClass(dataset.order, values))
    return Pair(h=values[0], d=values[1] if len(values) > 1 else cast(_Value, None))
