"""Targets as labels. One that was computed, as 1 - 0.9 is, answers to 0.1 and to itself."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import TypeVar

import numpy as np
import pandas as pd

from rocnreg._data.precision import widened
from rocnreg._numerics.arrays import Floats
from rocnreg._pickles import Versioned
from rocnreg._results.record import contents_by_key, guarded

_Key = TypeVar("_Key")


def label(target: _Key) -> _Key | float:
    """The short decimal from which a target differs by rounding alone, if there is one."""
    wide = widened(target)
    if isinstance(wide, float) and (short := round(wide, 10)) and abs(short - wide) < 1e-14:
        return float(short)
    return wide


def labels(targets: Floats) -> Floats:
    return np.array([label(target) for target in targets.tolist()])


def index_of(targets: Floats) -> pd.Index:
    tidy = labels(targets)
    return pd.Index(tidy) if np.array_equal(tidy, targets) else _computed(tidy)


class _Computed(pd.Index):  # type: ignore[misc]
    def get_loc(self, key: object) -> object:
        return super().get_loc(label(key))

    def __contains__(self, key: object) -> bool:
        return bool(super().__contains__(label(key)))

    def _get_indexer_strict(self, key: Iterable[object], axis_name: str) -> object:
        """What pandas asks for a list of labels."""
        return super()._get_indexer_strict([label(one) for one in key], axis_name)

    def __reduce__(self) -> tuple[object, ...]:
        return _computed, (self.to_numpy(),)


def _computed(values: Floats) -> pd.Index:
    index = pd.Index(values)
    index.__class__ = _Computed  # pandas' constructor chooses the class by the dtype alone
    return index


class ByTarget(Versioned, Mapping[float, pd.DataFrame]):
    """Maps each target FPF or TPF to a table, with a row for each row of `newdata`."""

    def __init__(self, tables: Mapping[float, pd.DataFrame]) -> None:
        self._tables = {label(target): table for target, table in tables.items()}

    def __getitem__(self, target: float) -> pd.DataFrame:
        if label(target) not in self._tables:
            raise KeyError(f"{target!r} is not among the targets {list(self._tables)}")
        return guarded(self._tables[label(target)])

    def __iter__(self) -> Iterator[float]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)

    def __repr__(self) -> str:
        return contents_by_key(self.items())
