"""Dividing the data into subgroups, by the values of some columns."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rocnreg._arrays import Ints
from rocnreg._data import cells
from rocnreg._data.table import Field, Subgroup, Table
from rocnreg._errors import InputError, listing
from rocnreg._formula.columns import Factor, level, values_of

_MOST_SUBGROUPS = 100


def split_subgroups(
    data: object, table: Table, rows: Ints, by: Sequence[object]
) -> tuple[pd.DataFrame, list[Subgroup]]:
    """Return a line of values for each combination that these rows have, and its subgroup."""
    fields = {field.name: field[rows] for field in (table.field(name, "by") for name in by)}
    if not fields:
        raise InputError("by is empty. Name the column that tells the subgroups apart.")
    columns = {name: cells.read_covariate(field, as_factor=True) for name, field in fields.items()}
    for name, column in columns.items():
        if isinstance(column, Factor):
            _require_no_empty_category(table.field(name, "by"))
    known = np.flatnonzero(~cells.any_missing(columns.values(), len(rows)))
    keys = np.column_stack([values_of(column)[known] for column in columns.values()])
    keys, firsts, codes = np.unique(keys, True, True, axis=0)
    if not 2 <= len(keys) <= _MOST_SUBGROUPS:
        advice = " Cut a measurement into bands first, as with pd.cut." * (len(keys) > 2)
        raise InputError(
            f"by needs from 2 to {_MOST_SUBGROUPS} subgroups, but {listing(fields)} gives "
            f"{len(keys):,}.{advice}"
        )
    of_rows = np.full(len(table), -1)
    of_rows[rows[known]] = codes.ravel()
    subgroups = []
    for code, key in enumerate(keys):
        parts = zip(columns.items(), key, strict=True)
        label = ", ".join(f"{name} = {level(column, value)}" for (name, column), value in parts)
        subgroups.append(Subgroup(data, of_rows == code, tuple(fields), label))
    values = {name: field.series.array.take(known[firsts]) for name, field in fields.items()}
    return pd.DataFrame(values), subgroups


def _require_no_empty_category(field: Field) -> None:
    series = field.series
    if isinstance(series.dtype, pd.CategoricalDtype) and len(
        empty := series.cat.categories.difference(series.dropna().unique(), sort=False)
    ):
        raise InputError(
            f"{field.what} has categories with no rows, which would be empty subgroups: "
            f"{listing(empty)}. Drop them with .cat.remove_unused_categories()."
        )
