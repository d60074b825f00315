"""A study's complete rows with what the data say of them, to tell who they are."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rocnreg._data import cells
from rocnreg._data.privacy import are_withheld
from rocnreg._data.study import Study
from rocnreg._data.table import Field, Table
from rocnreg._errors import InputError
from rocnreg._numerics.arrays import Floats, Ints

Cells = NDArray[Any]  # the user's values: floats, or labels
# The columns by which rows are matched. With none, they are matched by their index labels.
Key = tuple[str, ...]


class Roster:
    """The rows stand group after group. A column is floats, or labels; NaN is missing in both."""

    def __init__(self, study: Study, name: str) -> None:
        self.study, self.name, self.rows = study, name, study.rows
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
    def names(self) -> list[str]:
        """Of the columns: those that the fit used, and the others at the table's ends."""
        return list(dict.fromkeys([self.study.marker, *self.study.covariates, *self._table.ends()]))

    def has(self, name: str) -> bool:
        return name in self._columns or name in self._table.names

    def column(self, name: object) -> Cells:
        if not isinstance(name, str) or name not in self._columns:
            field = self._field(name)
            name = field.name
            self._columns[name] = _values(field)[self.study.in_source(self.rows)]
        return self._columns[name]

    def _field(self, name: object) -> Field:
        try:
            return self._table.field(name, "subject")
        except InputError:
            if self.study.source_rows is None:
                raise
            raise InputError(
                f"{self.name} comes from a pickle, which holds only the columns that its call "
                f"named, and so no {name!r}. Fit it to the data again, or name that column in "
                "cluster= before you store it."
            ) from None


def joint_codes(columns: Sequence[Cells]) -> list[Ints]:
    """Number the values of one column in several tables alike, in their order; -1 is missing."""
    if len({column.dtype for column in columns}) > 1:  # as 7 and "7"
        columns = [
            np.array([cells.label(v) if v == v else v for v in column.tolist()], object)
            for column in columns
        ]
    return _split(pd.factorize(np.concatenate(columns), sort=True)[0], columns)


def crossed(codes: Sequence[Sequence[Ints]]) -> list[Ints]:
    """From the `joint_codes` of several columns, those of their combinations."""
    joined = np.zeros(sum(map(len, codes[0])), np.int64)
    for column in map(np.concatenate, codes):
        joined = pd.factorize(joined * (column.max() + 2) + column + 1, sort=True)[0]
    return _split(joined, codes[0])


def key_codes(rosters: Sequence[Roster], key: Key) -> list[Ints]:
    """A code for each row's values of the key, or for its label."""
    if key:
        return crossed([joint_codes([one.column(name) for one in rosters]) for name in key])
    indexes = [one.study.index for one in rosters]
    known = [index for index in indexes if not are_withheld(index)]
    if all(index.equals(known[0]) for index in known):
        return [one.rows for one in rosters]
    if len(known) < len(indexes):
        raise InputError(
            "A fit from a pickle has no index labels to match with those of the others. Fit it to "
            "the data again, or pass subject=."
        )
    labels = [one.study.index[one.rows].to_flat_index() for one in rosters]
    return _split(labels[0].append(labels[1:]).factorize(use_na_sentinel=False)[0], labels)


def cluster_codes(rosters: Sequence[Roster]) -> list[Ints]:
    """Of fits that all have a cluster."""
    return joint_codes([one.column(one.study.cluster) for one in rosters])


def are_unique(codes: Sequence[Ints]) -> bool:
    """Whether no table has a code twice."""
    return all(np.bincount(own + 1)[1:].max(initial=0) <= 1 for own in codes)


def shared_rows(codes: Sequence[Ints]) -> list[Ints]:
    """Where each table has the unique codes that all have, in the first's order."""
    places = np.full((len(codes), max(own.max() for own in codes) + 1), -1)
    for place, own in zip(places, codes, strict=True):
        place[own] = np.arange(len(own))
    found = places[:, codes[0]]
    return list(found[:, (found >= 0).all(axis=0)])


def _split(codes: Ints, parts: Sequence[Cells]) -> list[Ints]:
    return np.split(codes, np.cumsum([len(part) for part in parts])[:-1])


def _values(field: Field) -> Cells:
    if field.series.dtype.kind in "fiub":
        try:
            return cells.read_numbers(field)
        except InputError:  # whole numbers too long for a double
            pass
    found = cells.distinct(field, any_type=True)
    return np.array([*map(cells.label, found.values), np.nan], object)[found.codes]
