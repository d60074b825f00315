"""What a result has of each of its groups: a pair, or an entry for each of three classes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TypeVar, cast

from rocnreg._data.classes import label_of
from rocnreg._data.study import Study
from rocnreg._pickles import Versioned
from rocnreg._results.record import Pair, contents_by_key, guarded

_Value = TypeVar("_Value")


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


def of_groups(study: Study, values: Sequence[_Value]) -> Pair[_Value]:
    """For code that serves both kinds of fit. A group that has no model gets None."""
    if study.order:
        return cast(Pair[_Value], ByClass(study.order, values))
    return Pair(h=values[0], d=values[1] if len(values) > 1 else cast(_Value, None))
