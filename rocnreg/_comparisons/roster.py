"""A study's complete rows with all that the data say of them, to tell who they are."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rocnreg._errors import InputError
from rocnreg._inputs import cells
from rocnreg._inputs.study import Study
from rocnreg._inputs.table import Field, Table
from rocnreg._numerics.arrays import Floats, Ints

Cells = NDArray[Any]  # the user's values: floats, or labels


class Roster:
    """The rows stand group after group. A column is floats, or labels; NaN is missing in both."""

    def __init__(self, study: Study, name: str) -> None:
        self.study, self.name = study, name
        self.rows = np.concatenate([group.rows for group in study.groups])
        self.groups = np.repeat(np.arange(len(study.groups), dtype=np.int8), study.sizes)
        self._table = Table(study.source, f"the data that {name} keeps")
        self._columns: dict[str, Cells] = {}
        if study.marker not in self._table.names:  # it is transformed, or was not kept
            self._columns[study.marker] = self.marker

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def marker(self) -> Floats:
        return self.study.markers()

    @property
    def used(self) -> list[str]:
        cluster = self.study.cluster
        return [self.study.marker, *self.study.covariates, *([] if cluster is None else [cluster])]

    @property
    def names(self) -> list[str]:
        """Of the columns, those that the fit used first."""
        return list(dict.fromkeys([*self.used, *self._table.names]))

    def column(self, name: object) -> Cells:
        if not isinstance(name, str) or name not in self._columns:
            field = self._table.field(name, "subject")
            name = field.name
            self._columns[name] = _values(field)[self.rows]
        return self._columns[name]

    def labels(self) -> pd.Index:
        return self.study.index[self.rows].to_flat_index()


def joint_codes(columns: Sequence[Cells]) -> list[Ints]:
    """Number the values of one column in several tables alike; -1 is missing."""
    if len({column.dtype for column in columns}) > 1:  # as 7 and "7"
        columns = [
            np.array([cells.label(v) if v == v else v for v in column.tolist()], object)
            for column in columns
        ]
    codes = pd.factorize(np.concatenate(columns))[0]
    return np.split(codes, np.cumsum([len(column) for column in columns])[:-1])


def crossed(codes: Sequence[Sequence[Ints]]) -> list[Ints]:
    """From the `joint_codes` of several columns, those of their combinations."""
    joined = np.zeros(sum(map(len, codes[0])), np.int64)
    for column in map(np.concatenate, codes):
        joined = pd.factorize(joined * (column.max() + 2) + column + 1)[0]
    return np.split(joined, np.cumsum([len(part) for part in codes[0]])[:-1])


def _values(field: Field) -> Cells:
    if field.series.dtype.kind in "fiub":
        try:
            return cells.read_numbers(field)
        except InputError:  # whole numbers too long for a double
            pass
    found = cells.distinct(field, any_type=True)
    return np.array([*map(cells.label, found.values), np.nan], object)[found.codes]
