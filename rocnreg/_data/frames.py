"""Any library's data frame behind one interface, with its columns converted to pandas Series."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from rocnreg._arrays import Floats, Ints, as_floats
from rocnreg._data.arguments import shown
from rocnreg._data.precision import widened
from rocnreg._errors import InputError
from rocnreg._formula.columns import label_order

# A key of `Series.attrs` that marks a polars Enum. As a marker its levels are in order, but as a
# covariate it is an unordered factor.
RANKED = "rocnreg.ranked"
ONE_COLUMN = "Take one of its columns, as in values[:, -1]."
_COPY_ON_WRITE = int(pd.__version__.partition(".")[0]) >= 3


@dataclass(frozen=True)
class Frame:
    """A data frame whose `column` converts a column on demand, so unused ones cost nothing."""

    labels: Sequence[object]
    index: pd.Index
    column: Callable[[int], pd.Series]
    native: pd.DataFrame | None = None
    immutable: Any = None  # a narwhals frame of polars or Arrow

    def numeric(self) -> list[bool]:
        """Flag the numeric columns, which are those that `block` can read."""
        if self.native is not None:
            return [dtype.kind in "fiu" for dtype in self.native.dtypes]
        if self.immutable is None:
            return [self.column(j).dtype.kind in "fiu" for j in range(len(self.labels))]
        # Asked of the library itself, as narwhals is slow to translate thousands of types.
        if _is_arrow(table := self.immutable.to_native()):
            from pyarrow.types import is_floating, is_integer

            return [is_floating(kind) or is_integer(kind) for kind in table.schema.types]
        return [kind.is_float() or kind.is_integer() for kind in table.dtypes]

    def block(self, positions: list[int]) -> Floats:
        """Return numeric columns as (column, row), with NaN where missing. It may be a view."""
        if self.native is not None:
            first, count = positions[0], len(positions)
            run = positions == list(range(first, first + count))
            part = self.native.iloc[:, slice(first, first + count) if run else positions]
            plain = all(isinstance(dtype, np.dtype) for dtype in set(part.dtypes))
            return as_floats(
                part.to_numpy(float) if plain else part.to_numpy(float, na_value=np.nan)
            ).T
        if self.immutable is None:
            return np.array([self.column(j).to_numpy(float, na_value=np.nan) for j in positions])
        if _is_arrow(table := self.immutable.to_native()):
            return np.array([table.column(j).to_numpy() for j in positions], float)
        return as_floats(self.immutable[:, positions].to_numpy()).T

    def take(self, rows: Ints, changed: Mapping[int, Floats]) -> Frame:
        """Return these rows, which may repeat, with other values in the `changed` columns."""
        index = self.index[rows]

        def column(j: int) -> pd.Series:
            values = pd.Series(changed[j]) if j in changed else self.column(j).iloc[rows]
            return values.set_axis(index)

        return Frame(self.labels, index, column)

    def snapshot(self) -> pd.DataFrame:
        """Return all columns as a pandas frame that later changes to the source do not reach."""
        if self.native is not None:
            return self.native.copy(deep=not _COPY_ON_WRITE)
        return self._copied(list(range(len(self.labels))))

    def kept(self, positions: list[int], spare: Set[int]) -> object:
        """Return a copy of some columns, in whichever library makes that cheapest.

        The columns in `spare` are left out where converting them would take time.
        """
        if self.immutable is not None:
            return self.immutable[:, positions].to_native()
        if self.native is None:
            return self._copied([j for j in positions if j not in spare])
        if len(positions) == len(self.labels):
            return self.snapshot()
        return self.native.iloc[:, positions].copy()

    def _copied(self, positions: list[int]) -> pd.DataFrame:
        frame = pd.DataFrame({j: self.column(j).array for j in positions}, self.index, copy=True)
        frame.columns = [self.labels[j] for j in positions]
        return frame


def open_frame(data: Any, argument: str, *, scalars: bool) -> Frame:
    """Wrap a data frame or a mapping. With `scalars`, a single value fills its column."""
    if isinstance(data, Frame):
        return data
    if isinstance(data, pd.DataFrame):
        if data.columns.nlevels > 1:
            raise InputError(
                f"{argument} has {data.columns.nlevels} rows of column names. Keep one, as in "
                f"{argument}.columns = {argument}.columns.get_level_values(-1)."
            )
        return Frame(
            data.columns.tolist(), data.index, lambda j: _from_pandas(data.iloc[:, j]), data
        )
    if isinstance(data, np.ndarray) and data.dtype.names:
        data = {name: data[name] for name in data.dtype.names}
    if isinstance(data, Mapping):
        return _from_mapping(data, argument, scalars)
    return _from_other_library(data, argument)


def is_numbered(index: pd.Index) -> bool:
    """Tell whether the labels are just the rows' positions."""
    return index.name is None and index.equals(pd.RangeIndex(len(index)))


def _from_mapping(data: Mapping[Any, Any], argument: str, scalars: bool) -> Frame:
    lengths = {}
    for name, values in data.items():
        single = not pd.api.types.is_list_like(values) and not hasattr(values, "__len__")
        single = single or isinstance(values, str) or getattr(values, "ndim", 1) == 0
        if single and scalars:
            continue
        if len(shape := tuple(getattr(values, "shape", ()))) > 1:
            raise TypeError(
                f"Column {name!r} of {argument} must be one-dimensional, but has {len(shape)} "
                f"dimensions, with the shape {shape}. {ONE_COLUMN}"
            )
        if single or isinstance(values, Mapping | Set | bytes) or not hasattr(values, "__len__"):
            raise TypeError(
                f"Column {name!r} of {argument} must be a list, a one-dimensional array or a "
                f"Series, not {shown(values)}."
            )
        lengths[name] = len(values)
    if len(set(lengths.values())) > 1:
        examples = {length: name for name, length in lengths.items()}
        described = ", ".join(
            f"{name!r} has {length}" for length, name in list(examples.items())[:5]
        )
        raise InputError(f"The columns of {argument} must be equally long, but {described} values.")
    rows = next(iter(lengths.values()), 1 if data else 0)
    indexes = [values.index for values in data.values() if isinstance(values, pd.Series)]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise InputError(
            f"The Series in {argument} have different indexes, so it is unclear which values "
            f"share a row. Use pd.DataFrame({argument}) to match them by label, or .to_numpy() "
            "on each to match them by position."
        )
    labels = list(data)

    @functools.cache
    def column(j: int) -> pd.Series:
        values = data[labels[j]]
        if labels[j] not in lengths:
            return pd.Series([values[()] if isinstance(values, np.ndarray) else values] * rows)
        return _from_values(values)

    return Frame(labels, indexes[0] if indexes else pd.RangeIndex(rows), column)


def _from_other_library(data: Any, argument: str) -> Frame:
    import narwhals as nw

    if _is_arrow(data) and hasattr(data, "to_struct_array"):  # a table, or one batch of it
        import pyarrow as pa

        data = data if isinstance(data, pa.Table) else pa.table(data)
    try:
        frame = nw.from_native(data, pass_through=True)
    except nw.exceptions.DuplicateError as error:
        raise InputError(f"{argument} has duplicated column names. Rename them. {error}") from None
    if isinstance(frame, nw.DataFrame):
        names, index = frame.columns, pd.RangeIndex(len(frame))
        if _is_arrow(data):
            return Frame(names, index, lambda j: _from_arrow_table(data, j), None, frame)
        unchanging = frame if frame.implementation.is_polars() else None
        return Frame(names, index, lambda j: _from_narwhals(frame[names[j]]), None, unchanging)
    hint = ""
    if isinstance(frame, nw.LazyFrame):
        hint = " It is lazy: call its .collect() or .compute() first."
    elif isinstance(data, str | PathLike):
        hint = " If that is a file, read it first, as with pd.read_csv."
    raise TypeError(
        f"{argument} must be a data frame (pandas, polars or pyarrow) or a dict of columns, "
        f"not {shown(data)}.{hint}"
    )


def _from_pandas(series: pd.Series) -> pd.Series:
    """Replace the two dtypes that pandas handles badly: Arrow dictionaries and swapped bytes."""
    if isinstance(series.dtype, pd.ArrowDtype) and series.dtype.name.startswith("dictionary"):
        return _from_arrow(series.array.__arrow_array__(), declared=True).set_axis(series.index)
    if isinstance(series.dtype, np.dtype) and not series.dtype.isnative:
        return _from_values(series.to_numpy()).set_axis(series.index)
    return series


def _from_values(values: Any) -> pd.Series:
    """Convert a column of a dict: a list, an array, or any library's Series."""
    if isinstance(values, np.ndarray):
        return pd.Series(values.astype(values.dtype.newbyteorder("="), copy=False), copy=False)
    if isinstance(values, list | tuple | range):
        narrow = {np.float32, np.float16} & set(map(type, values))
        series = pd.Series(list(map(widened, values)) if narrow else values)
        # A None among large integers would make floats of them before they could be checked.
        rounded = series.dtype.kind == "f" and (series.abs() >= 2**53).any()
        return pd.Series(values, dtype=object) if rounded else series
    if isinstance(values, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        return _from_pandas(pd.Series(values, copy=False))
    if _is_arrow(values):
        return _from_arrow(values, declared=False)
    import narwhals as nw

    wrapped = nw.from_native(values, series_only=True, pass_through=True)
    return _from_narwhals(wrapped) if isinstance(wrapped, nw.Series) else pd.Series(list(values))


def _is_arrow(value: object) -> bool:
    return type(value).__module__.startswith("pyarrow")


def _from_arrow_table(table: Any, position: int) -> pd.Series:
    """Convert a column. A dictionary's order counts only if pandas or polars declared it."""
    field, values = table.field(position), table.column(position)
    if not hasattr(field.type, "index_type"):
        return _from_arrow(values, declared=False)
    if any(key.startswith(b"_PL_ENUM") for key in field.metadata or ()):
        return _ranked(_from_arrow(values, declared=True).cat.as_unordered())
    notes = (table.schema.pandas_metadata or {}).get("columns", ())
    declared = any((n["name"], n["pandas_type"]) == (field.name, "categorical") for n in notes)
    return _from_arrow(values, declared)


def _from_arrow(values: Any, declared: bool) -> pd.Series:
    """Convert an Arrow array. narwhals would lose a dictionary's order, and mislabel its nulls."""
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


def _from_narwhals(series: Any) -> pd.Series:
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
