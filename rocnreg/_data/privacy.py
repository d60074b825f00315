"""What may leave the process: the columns that a call named, at the rows that it used.

An index is a column that no call names. Unless it just numbers the rows, it is withheld.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal

import numpy as np
import pandas as pd

from rocnreg._arrays import Ints
from rocnreg._data.table import Table

# What a result's `newdata` tells of the subjects, from least to most: nothing; perhaps their names,
# since the data's rows bear such labels; or their own covariates.
Exposure = Literal["", "labels", "rows"]

_WITHHELD = "row position"


def are_private(labels: pd.Index) -> bool:
    """Tell whether row labels may be names or ids. Unnamed integers count as row numbers."""
    return labels.name is not None or not (labels.dtype.kind in "iu" or labels.empty)


def may_be_names(labels: pd.Index) -> bool:
    """Tell whether labels are too private for a saved file, which unlike a pickle keeps dates."""
    dates = pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex
    return are_private(labels) and not (isinstance(labels, dates) or labels.inferred_type == "date")


def are_withheld(labels: pd.Index) -> bool:
    return bool(labels.name == _WITHHELD)


def shareable(labels: pd.Index, rows: Ints | None = None) -> pd.Index:
    """Return the labels of these rows, or of all, with private ones replaced by "#0", "#1", ...

    The "#" keeps pandas from aligning the positions with other subjects' integer ids.
    """
    if not are_private(labels):
        return labels if rows is None else labels[rows]
    places = range(len(labels)) if rows is None else rows.tolist()
    return pd.Index([f"#{place}" for place in places], name=_WITHHELD)


def trimmed(labels: pd.Index) -> pd.Index:
    """Return a copy without the other rows' labels, which a slice keeps as unused levels."""
    if isinstance(labels, pd.MultiIndex):
        return _joined([trimmed(labels.get_level_values(k)) for k in range(labels.nlevels)])
    if isinstance(labels, pd.CategoricalIndex):
        return labels.remove_unused_categories()
    return labels.copy(deep=True)


def without(labels: pd.Index, index: pd.Index) -> pd.Index:
    """Return `index` with the private `labels` withheld, wherever they are among its levels."""
    levels = [index.get_level_values(k) for k in range(index.nlevels)]
    flat = labels.to_flat_index()
    first = np.flatnonzero(~flat.duplicated())
    for start, name in enumerate(index.names):
        stop = start + (1 if name == "row" else labels.nlevels)
        if name != "row" and index.names[start:stop] != labels.names:
            continue
        candidate = _joined(levels[start:stop])
        positions = flat[first].get_indexer(candidate.to_flat_index())
        if are_private(candidate) and (positions >= 0).all():
            withheld = shareable(labels, first[positions])
            withheld = withheld.rename(name) if name == "row" and len(levels) > 1 else withheld
            return _joined([*levels[:start], withheld, *levels[stop:]])
    return index


def _joined(levels: list[pd.Index]) -> pd.Index:
    return pd.MultiIndex.from_arrays(levels) if len(levels) > 1 else levels[0]


def extract(data: object, names: Iterable[str], rows: Ints, labels: pd.Index) -> pd.DataFrame:
    """Copy some columns and rows, with none of the data's attrs or unused categories."""
    table, columns = Table(data), {}
    for name in (name for name in names if name in table.names):
        values = table.field(name, "stored").series.array.take(rows)
        is_factor = isinstance(values, pd.Categorical)
        columns[name] = values.remove_unused_categories() if is_factor else values
    return pd.DataFrame(columns, labels)
