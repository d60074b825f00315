"""Every kind of data frame behind one face: labels, an index, and columns as pandas Series."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Set
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from rocnreg._errors import InputError
from rocnreg._inputs.arguments import shown

_COPY_ON_WRITE = int(pd.__version__.partition(".")[0]) >= 3


@dataclass(frozen=True)
class Frame:
    """`column` converts the column at a position on demand, so unused ones cost nothing."""

    labels: list[Any]
    index: pd.Index
    column: Callable[[int], pd.Series]
    native: pd.DataFrame | None = None

    def snapshot(self) -> pd.DataFrame:
        """Return all columns as a pandas frame that later changes to the source do not reach."""
        if self.native is not None:
            return self.native.copy(deep=not _COPY_ON_WRITE)
        columns = {j: self.column(j).array for j in range(len(self.labels))}
        frame = pd.DataFrame(columns, index=self.index, copy=True)
        frame.columns = self.labels
        return frame


def open_frame(data: Any, argument: str, *, scalars: bool) -> Frame:
    """Wrap a data frame or a mapping. With `scalars`, a single value fills its column."""
    if isinstance(data, pd.DataFrame):
        if data.columns.nlevels > 1:
            raise InputError(
                f"{argument} has {data.columns.nlevels} rows of column names. Keep one, as in "
                f"{argument}.columns = {argument}.columns.get_level_values(-1)."
            )
        return Frame(data.columns.tolist(), data.index, lambda j: data.iloc[:, j], data)
    if isinstance(data, np.ndarray) and data.dtype.names:
        data = {name: data[name] for name in data.dtype.names}
    if isinstance(data, Mapping):
        return _from_mapping(data, argument, scalars)
    return _from_other_library(data, argument)


def _from_mapping(data: Mapping[Any, Any], argument: str, scalars: bool) -> Frame:
    lengths = {}
    for name, values in data.items():
        single = not pd.api.types.is_list_like(values) and not hasattr(values, "__len__")
        single = single or isinstance(values, str) or getattr(values, "ndim", 1) == 0
        if single and scalars:
            continue
        flat = getattr(values, "ndim", 1) == 1 and not isinstance(values, Mapping | Set | bytes)
        if single or not flat or not hasattr(values, "__len__"):
            raise TypeError(
                f"Column {name!r} of {argument} must be a list, a one-dimensional array or a "
                f"Series, not {shown(values)}."
            )
        lengths[name] = len(values)
    if len(set(lengths.values())) > 1:
        examples = {length: name for name, length in lengths.items()}
        found = ", ".join(f"{name!r} has {length}" for length, name in list(examples.items())[:5])
        raise InputError(f"The columns of {argument} must be equally long, but {found} values.")
    rows = next(iter(lengths.values()), 1 if data else 0)
    indexes = [values.index for values in data.values() if isinstance(values, pd.Series)]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise InputError(
            f"The Series in {argument} have different indexes, so it is unclear which values "
            f"share a row. Use pd.DataFrame({argument}) to match them by label, or .to_numpy() "
            "on each to match them by position."
        )
    labels = list(data)

    def column(j: int) -> pd.Series:
        values = data[labels[j]]
        if labels[j] not in lengths:
            return pd.Series([values[()] if isinstance(values, np.ndarray) else values] * rows)
        return _as_series(values)

    return Frame(labels, indexes[0] if indexes else pd.RangeIndex(rows), column)


def _as_series(values: Any) -> pd.Series:
    if isinstance(values, np.ndarray):
        return pd.Series(values.astype(values.dtype.newbyteorder("="), copy=False), copy=False)
    if isinstance(values, list | tuple | range):
        series = pd.Series(values)
        # A None among large integers would make floats of them before they could be checked.
        rounded = series.dtype.kind == "f" and (series.abs() >= 2**53).any()
        return pd.Series(values, dtype=object) if rounded else series
    if isinstance(values, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        return pd.Series(values, copy=False)
    import narwhals as nw

    if hasattr(values, "__arrow_c_array__") and hasattr(values, "to_pandas"):
        return values.to_pandas(integer_object_nulls=True)
    wrapped = nw.from_native(values, series_only=True, pass_through=True)
    return _to_pandas(wrapped) if isinstance(wrapped, nw.Series) else pd.Series(list(values))


def _from_other_library(data: Any, argument: str) -> Frame:
    import narwhals as nw

    try:
        frame = nw.from_native(data, pass_through=True)
    except nw.exceptions.DuplicateError as error:
        raise InputError(f"{argument} has duplicated column names. Rename them. {error}") from None
    if isinstance(frame, nw.DataFrame):
        names = frame.columns
        return Frame(
            names, pd.RangeIndex(len(frame)), lambda j: _to_pandas(frame.get_column(names[j]))
        )
    hint = ""
    if isinstance(frame, nw.LazyFrame):
        hint = " It is lazy: call its .collect() or .compute() first."
    elif isinstance(data, str | PathLike):
        hint = " If that is a file, read it first, as with pd.read_csv."
    raise TypeError(
        f"{argument} must be a data frame (pandas, polars or pyarrow) or a dict of columns, "
        f"not {shown(data)}.{hint}"
    )


def _to_pandas(series: Any) -> pd.Series:
    """Convert a narwhals Series. Its own `to_pandas` would need pyarrow for a polars one."""
    import narwhals as nw

    dtype = series.dtype
    if dtype in (nw.Int128, nw.UInt128):
        return pd.Series(series.to_list(), dtype=object)
    if (dtype.is_integer() or dtype == nw.Boolean) and series.null_count():
        masked = pd.arrays.IntegerArray if dtype.is_integer() else pd.arrays.BooleanArray
        filled = series.fill_null(0 if dtype.is_integer() else False)
        return pd.Series(masked(filled.to_numpy(), series.is_null().to_numpy()))
    if series.implementation.is_pyarrow():
        # narwhals would lose a dictionary's order, and give its nulls the first label.
        return series.to_native().to_pandas()
    if not series.implementation.is_polars():
        return series.to_pandas()
    if dtype == nw.Enum:
        return pd.Series(pd.Categorical(series.to_list(), categories=dtype.categories))
    if dtype.is_integer() or dtype.is_float() or dtype == nw.Boolean:
        return pd.Series(series.to_numpy(), copy=False)
    # This takes a polars Categorical as text: its categories have no order of their own.
    return pd.Series(series.to_list(), dtype=None if dtype.is_temporal() else object)
