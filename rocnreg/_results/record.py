"""The base class of results, whose fields cannot change, and the containers of per-class values."""

from __future__ import annotations

import dataclasses
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from os import PathLike
from typing import (
    TYPE_CHECKING,
    Any,
    ClassVar,
    Generic,
    NoReturn,
    TypeVar,
    cast,
    dataclass_transform,
)

import numpy as np
import pandas as pd

from rocnreg._arrays import read_only
from rocnreg._data import arguments, privacy
from rocnreg._data.dataset import Dataset
from rocnreg._data.outcome import label_of
from rocnreg._errors import RowsNeeded
from rocnreg._interface.public import public
from rocnreg._interface.spelling import ByName
from rocnreg._pickles import Versioned, with_fields

_Value = TypeVar("_Value")
_MOST_VALUES = 12  # A longer array is shortened when it is printed.


class Savable(Versioned):
    """A result, or a part of one."""

    @public()
    def save(self, path: str | PathLike[str], *, data: bool = True) -> None:
        """Write it to a file that `rocnreg.load` opens, in this release and in every later one.

        The file is a zip of JSON and plain arrays. An older file of that name is replaced only once
        the new one is complete.

        Parameters
        ----------
        path : str or path
            The file's name, which is used as it is.
        data : bool
            Whether to keep the subjects' rows, in the columns that the call named. Without them a
            fit still prints and plots, and gives placement values and cut-offs for new patients.
            The manual's page on saving says what each kind of file reveals.

        Examples
        --------
        >>> import pathlib, tempfile, rocnreg
        >>> fit = rocnreg.AROC_sp("y ~ age", "status", 0, rocnreg.datasets.load_simulated(), B=0)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     fit.save(path := pathlib.Path(folder, "adjustment.zip"), data=False)
        ...     rocnreg.load(path).placement_values({"y": 30, "age": 70}).round(2).tolist()
        [0.03]
        """
        from rocnreg._io.saving import save

        save(self, path, arguments.flag(data, "data"))


@dataclass_transform(kw_only_default=True, eq_default=False, frozen_default=True)
class Record(ByName, Savable):
    """An immutable result. Subclasses declare their fields as a dataclass does.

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
            try:
                object.__getattribute__(self, name)
            except RowsNeeded:
                vars(self)[name] = refused(name)

    if not TYPE_CHECKING:  # or a misspelt field would pass the type checker

        def __getattribute__(self, name: str) -> object:
            return readable(object.__getattribute__(self, name))

    def _pickled(self) -> dict[str, object]:
        """Return the fields, without the labels of `newdata` if those may identify subjects."""
        newdata = vars(self).get("newdata")
        if not isinstance(newdata, pd.DataFrame) or not privacy.are_private(newdata.index):
            return vars(self)
        return {name: _withhold_labels(newdata.index, value) for name, value in vars(self).items()}

    def __repr__(self) -> str:
        return _format_fields({name: value for name, value in vars(self).items() if name[0] != "_"})


class Pair(Record, Generic[_Value]):
    """One value for each group, under ``.h`` and ``.d``, or ``["h"]`` and ``["d"]``.

    Attributes
    ----------
    h, d
        The healthy group's value, and the diseased group's.
    """

    h: _Value
    d: _Value


def pair(values: Sequence[_Value]) -> Pair[_Value]:
    healthy, diseased = values
    return Pair(h=healthy, d=diseased)


class ByClass(Savable, Mapping[object, _Value]):
    """Maps each value in a surface's `order` to what the result has of that class."""

    _what: ClassVar[str] = "classes"

    def __init__(self, order: Sequence[object], values: Sequence[_Value]) -> None:
        self._order = tuple(order)
        self._values = dict(zip(map(_as_key, order), values, strict=True))

    def __getitem__(self, key: object) -> _Value:
        if _as_key(key) not in self._values:
            raise KeyError(f"{key!r} is not among the {self._what} {list(self._order)}")
        return cast(_Value, readable(self._values[_as_key(key)]))

    def __iter__(self) -> Iterator[object]:
        return iter(self._order)

    def __len__(self) -> int:
        return len(self._order)

    def __repr__(self) -> str:
        return format_mapping(zip(self._order, self._values.values(), strict=True))


def _as_key(value: object) -> object:
    return tuple(map(label_of, value)) if isinstance(value, tuple) else label_of(value)


def by_group(dataset: Dataset, values: Sequence[_Value]) -> Pair[_Value]:
    return in_order(dataset.order, values)


def in_order(order: Sequence[object], values: Sequence[_Value]) -> Pair[_Value]:
    """Return a `Pair` of the values or, for the `order` of three classes, a `ByClass`.

    The diseased get None if they have no value. The declared type is `Pair` either way, because
    with a union, type checkers would refuse `.h` on the fields that both kinds of fit inherit.
    """
    if order:
        return cast(Pair[_Value], ByClass(order, values))
    return Pair(h=values[0], d=values[1] if len(values) > 1 else cast(_Value, None))


def deferred(compute: Callable[[], _Value]) -> _Value:
    """Return a placeholder for a record's field, which is computed when it is first read."""
    return cast(_Value, _Deferred(compute))


def refused(name: str) -> Any:
    """Return a placeholder for a field that a result saved without its data cannot have."""
    return _Deferred(partial(_refuse, name))


def _refuse(name: str) -> NoReturn:
    raise RowsNeeded.by(f"The field {name!r}")


def is_refused(value: object) -> bool:
    return isinstance(value, _Deferred) and getattr(value.compute, "func", None) is _refuse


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


def readable(value: object) -> object:
    """Return a field's value in a form through which the reader cannot change the record."""
    if isinstance(value, _Deferred):
        value = value()
    if isinstance(value, np.ndarray):
        return read_only(value)
    # pandas cannot be frozen, so a reader gets a copy.
    return value.copy() if isinstance(value, pd.DataFrame | pd.Series) else value


def _withhold_labels(labels: pd.Index, value: object) -> object:
    """Return a copy with these row labels withheld from every table in it, even a deferred one."""
    withhold = partial(_withhold_labels, labels)
    if isinstance(value, pd.Index):
        return privacy.without(labels, value)
    if isinstance(value, pd.DataFrame | pd.Series):
        return value.set_axis(withhold(value.index))
    if isinstance(value, Versioned):
        return with_fields(value, {name: withhold(part) for name, part in vars(value).items()})
    if isinstance(value, _Deferred) and isinstance(recipe := value.compute, partial):
        keywords = {name: withhold(part) for name, part in recipe.keywords.items()}
        return _Deferred(partial(recipe.func, *map(withhold, recipe.args), **keywords))
    if type(value) is dict:
        return {key: withhold(part) for key, part in value.items()}
    if type(value) is list or type(value) is tuple:
        return type(value)(map(withhold, value))
    return value


class ByStratum(dict[str, Any]):
    """What the healthy group's model has in each stratum, by the stratum's label."""

    def __repr__(self) -> str:
        return format_mapping(self.items())


def format_mapping(items: Iterable[tuple[object, object]]) -> str:
    """Write a mapping's values under its keys, with the keys as they would be typed."""
    return _format_fields({repr(key): value for key, value in items})


def _format_fields(fields: Mapping[str, object]) -> str:
    """Write each field after its name, or indented below it if it takes several lines."""
    entries = []
    for name, value in fields.items():
        text = _format_value(value)
        below = "\n" in text or isinstance(value, Record)
        entries.append(f"{name}:\n{textwrap.indent(text, '    ')}" if below else f"{name}: {text}")
    return "\n".join(entries)


def _format_value(value: object) -> str:
    if isinstance(value, _Deferred):
        return "<not saved>" if is_refused(value) else "<large, and computed when read>"
    if not isinstance(value, np.ndarray):
        return repr(value)
    ends = max(4 - value.ndim, 1)
    text = np.array2string(value, precision=4, threshold=_MOST_VALUES, edgeitems=ends)
    shape = f"array of {' x '.join(map(str, value.shape))}" + ("\n" if "\n" in text else " ")
    return shape * (value.size > _MOST_VALUES) + text
