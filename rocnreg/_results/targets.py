"""Targets as labels. One that was computed, as 1 - 0.9 is, answers to 0.1 and to itself."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from rocnreg._inputs.precision import widened
from rocnreg._numerics.arrays import Floats
from rocnreg._results.record import guarded


def label(target: Any) -> Any:
    """The short decimal from which a target differs by rounding alone, if there is one."""
    target = widened(target)
    if isinstance(target, float) and (short := round(target, 10)) and abs(short - target) < 1e-14:
        return float(short)
    return target


def labels(targets: Floats) -> Floats:
    return np.array([label(target) for target in targets.tolist()])


def index_of(targets: Floats) -> pd.Index:
    tidy = labels(targets)
    return pd.Index(tidy) if np.array_equal(tidy, targets) else _computed(tidy)


class _Computed(pd.Index):
    def get_loc(self, key: Any) -> Any:
        return super().get_loc(label(key))

    def __contains__(self, key: Any) -> bool:
        return super().__contains__(label(key))

    def _get_indexer_strict(self, key: Any, axis_name: str) -> Any:
        """What pandas asks for a list of labels."""
        return super()._get_indexer_strict([label(one) for one in key], axis_name)

    def __reduce__(self) -> tuple[Any, ...]:
        return _computed, (self.to_numpy(),)


def _computed(values: Floats) -> pd.Index:
    index = pd.Index(values)
    index.__class__ = _Computed  # pandas' constructor chooses the class by the dtype alone
    return index


class ByTarget(Mapping[float, Any]):
    """A table for each target FPF or TPF."""

    def __init__(self, tables: Mapping[float, Any]) -> None:
        self._tables = {label(target): table for target, table in tables.items()}

    def __getitem__(self, target: float) -> Any:
        if label(target) not in self._tables:
            raise KeyError(f"{target!r} is not among the targets {list(self._tables)}")
        return guarded(self._tables[label(target)])

    def __iter__(self) -> Iterator[float]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)

    def __repr__(self) -> str:
        return "\n\n".join(f"{target:g}:\n{table}" for target, table in self._tables.items())
