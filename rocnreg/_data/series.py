"""One column of any library, as a pandas Series in a dtype that pandas can compute with."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from rocnreg._data.precision import widened
from rocnreg._formula.columns import label_order

# In a Series' attrs: its levels have an order, though as a covariate it is no ordered factor.
RANKED = "rocnreg.ranked"


def from_pandas(series: pd.Series) -> pd.Series:
    if isinstance(series.dtype, pd.ArrowDtype) and series.dtype.name.startswith("dictionary"):
        return _from_arrow(series.array.__arrow_array__(), declared=True).set_axis(series.index)
    if isinstance(series.dtype, np.dtype) and not series.dtype.isnative:
        return from_values(series.to_numpy()).set_axis(series.index)
    return series


def from_values(values: Any) -> pd.Series:
    if isinstance(values, np.ndarray):
        return pd.Series(values.astype(values.dtype.newbyteorder("="), copy=False), copy=False)
    if isinstance(values, list | tuple | range):
        narrow = {np.float32, np.float16} & set(map(type, values))
        series = pd.Series(list(map(widened, values)) if narrow else values)
        # A None among large integers would make floats of them before they could be checked.
        rounded = series.dtype.kind == "f" and (series.abs() >= 2**53).any()
        return pd.Series(values, dtype=object) if rounded else series
    if isinstance(values, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        return from_pandas(pd.Series(values, copy=False))
    if is_arrow(values):
        return _from_arrow(values, declared=False)
    import narwhals as nw

    wrapped = nw.from_native(values, series_only=True, pass_through=True)
    return from_narwhals(wrapped) if isinstance(wrapped, nw.Series) else pd.Series(list(values))


def is_arrow(value: object) -> bool:
    return type(value).__module__.startswith("pyarrow")


def from_arrow_table(table: Any, position: int) -> pd.Series:
    """Only a note left by pandas or polars tells that a dictionary's order was declared."""
    field, values = table.field(position), table.column(position)
    if not hasattr(field.type, "index_type"):
        return _from_arrow(values, declared=False)
    if any(key.startswith(b"_PL_ENUM") for key in field.metadata or ()):
        return _ranked(_from_arrow(values, declared=True).cat.as_unordered())
    notes = (table.schema.pandas_metadata or {}).get("columns", ())
    declared = any((n["name"], n["pandas_type"]) == (field.name, "categorical") for n in notes)
    return _from_arrow(values, declared)


def _from_arrow(values: Any, declared: bool) -> pd.Series:
    """narwhals would lose a dictionary's order, and give its nulls the first label."""
    import pyarrow as pa

    if pa.types.is_integer(values.type) and values.null_count:  # or they would become floats
        filled = values.fill_null(0).to_numpy()
        return pd.Series(pd.arrays.IntegerArray(filled, np.asarray(values.is_null())))
    if not pa.types.is_dictionary(values.type):
        return values.to_pandas()
    # pandas refuses a dictionary that holds a null, a NaN or a value twice.
    chunks = getattr(values, "chunks", [values]) or [pa.array([], values.type)]
    entries = pa.chunked_array([chunk.dictionary for chunk in chunks]).to_pandas()
    codes, levels = pd.factorize(entries)
    starts, rows = np.cumsum([0, *(len(chunk.dictionary) for chunk in chunks)]), []
    for start, chunk in zip(starts, chunks, strict=False):
        places = chunk.indices.cast(pa.int64()).fill_null(-1).to_numpy()
        rows.append(np.append(codes[start:], -1)[places])
    ordered = values.type.ordered
    series = pd.Series(pd.Categorical.from_codes(np.concatenate(rows), levels, ordered=ordered))
    return series if declared or ordered else _with_sorted_levels(series)


def _with_sorted_levels(series: pd.Series) -> pd.Series:
    """For categories whose order is an accident of the rows' order, sort them as text is."""
    levels = series.cat.categories
    text = all(isinstance(level, str) for level in levels)
    return series.cat.reorder_categories(
        sorted(levels, key=label_order) if text else levels.sort_values()
    )


def _ranked(series: pd.Series) -> pd.Series:
    series.attrs[RANKED] = True
    return series


def from_narwhals(series: Any) -> pd.Series:
    """Convert a narwhals Series. Its own `to_pandas` would need pyarrow for a polars one."""
    import narwhals as nw

    dtype = series.dtype
    if dtype in (nw.Int128, nw.UInt128):
        return pd.Series(series.to_list(), dtype=object)
    if (dtype.is_integer() or dtype == nw.Boolean) and series.null_count():
        masked = pd.arrays.IntegerArray if dtype.is_integer() else pd.arrays.BooleanArray
        filled = series.fill_null(0 if dtype.is_integer() else False)
        return pd.Series(masked(filled.to_numpy(), series.is_null().to_numpy()))
    if not series.implementation.is_polars():
        return series.to_pandas()
    if dtype == nw.Enum:
        return _ranked(pd.Series(pd.Categorical(series.to_list(), categories=dtype.categories)))
    if dtype == nw.Categorical:
        return _with_sorted_levels(pd.Series(series.to_list(), dtype="category"))
    if dtype.is_integer() or dtype.is_float() or dtype == nw.Boolean:
        return pd.Series(series.to_numpy(), copy=False)
    return pd.Series(series.to_list(), dtype=None if dtype.is_temporal() else object)
