"""The kinds that belong to no result: Python's containers, and tables with their labels."""

from __future__ import annotations

import datetime
from contextlib import suppress
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rocnreg._arrays import Ints
from rocnreg._io.encoding import Kind


def _column(values: pd.Series | pd.Index) -> Any:
    return values.to_numpy() if isinstance(values.dtype, np.dtype) else values.array


def _column_parts(values: Any) -> dict[str, object]:
    """Times are counted from 1970, in UTC. Other values are coded by their distinct ones."""
    dtype = values.dtype
    if isinstance(dtype, pd.DatetimeTZDtype):
        return _column_parts(values.tz_convert(None).to_numpy()) | {"zone": _zone_name(dtype.tz)}
    if isinstance(dtype, np.dtype) and dtype.kind in "mM":
        return {"type": dtype.name, "ticks": values.view(np.int64)}
    if not isinstance(dtype, np.dtype):
        codes, distinct = values.factorize()
        is_numeric = dtype.kind in "biuf" and hasattr(dtype, "numpy_dtype")
        levels = distinct.to_numpy(dtype.numpy_dtype) if is_numeric else tuple(distinct.tolist())
        return {"type": str(dtype), "levels": levels, "codes": _narrow(codes)}
    flat = values.astype(object).ravel()
    codes, distinct = pd.factorize(flat)
    levels = (*distinct.tolist(), *flat[codes < 0][:1])  # None, or NaN
    codes = _narrow(codes % max(len(levels), 1)).reshape(values.shape)
    return {"type": "object", "levels": levels, "codes": codes}


def _build_column(
    type: str, ticks: Any = None, zone: str | None = None, levels: Any = (), codes: Any = None
) -> Any:
    if ticks is not None:
        times = ticks.astype(type)
        return times if zone is None else pd.array(times).tz_localize("UTC").tz_convert(zone)
    objects = np.fromiter(levels, object, len(levels)) if isinstance(levels, tuple) else levels
    if type == "object":
        return objects[codes.ravel()].reshape(codes.shape)
    try:
        distinct = pd.Series(objects, dtype=type)
    except (ImportError, NotImplementedError, TypeError):  # as for Arrow's types, with no pyarrow
        distinct = pd.Series(objects, dtype=object)
    return _column(pd.Series(distinct.array.take(codes.astype(np.intp), allow_fill=True)))


def _narrow(codes: Ints) -> Ints:
    return codes.astype(np.min_scalar_type(-int(codes.max(initial=0)) - 1))


def _zone_name(zone: datetime.tzinfo) -> str:
    """A zone that has no name is stored as UTC, which keeps the moments."""
    try:
        return str(pd.Timestamp(0, tz=str(zone)).tz)
    except (KeyError, ValueError):
        return "UTC"


def _index_parts(index: pd.Index) -> dict[str, object]:
    if isinstance(index, pd.RangeIndex):
        return {"name": index.name, "values": range(index.start, index.stop, index.step)}
    is_dated = isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex)
    step = {"frequency": index.freqstr} if is_dated and index.freq else {}
    return {"name": index.name, "values": _column(index), **step}


def _build_index(name: object, values: Any, frequency: str | None = None) -> pd.Index:
    index = pd.Index(values, getattr(values, "dtype", None), name=name, tupleize_cols=False)
    with suppress(ValueError):  # The name of a custom calendar does not tell its holidays.
        return index if frequency is None else type(index)(index, freq=frequency)
    return index


def _nested_parts(index: pd.MultiIndex) -> dict[str, object]:
    index = index.remove_unused_levels()  # They are the labels of other rows.
    return {"levels": tuple(index.levels), "codes": tuple(map(np.asarray, index.codes))}


def _build_nested(levels: tuple[pd.Index, ...], codes: tuple[Ints, ...]) -> pd.MultiIndex:
    return pd.MultiIndex(levels, codes, names=[level.name for level in levels])


def _table_parts(table: pd.DataFrame) -> dict[str, object]:
    columns = tuple(_column(column) for _, column in table.items())
    return {"names": tuple(table), "columns": columns, "index": table.index, **_attrs(table)}


def _build_table(
    names: tuple[object, ...], columns: tuple[Any, ...], index: pd.Index, attrs: Any = ()
) -> pd.DataFrame:
    by_place = {j: pd.Series(column, dtype=column.dtype) for j, column in enumerate(columns)}
    table = pd.DataFrame(by_place, pd.RangeIndex(len(index)))
    table = table.set_axis(index).set_axis(list(names), axis=1)
    table.attrs.update(attrs)
    return table


def _series_parts(series: pd.Series) -> dict[str, object]:
    return {"name": series.name, "values": _column(series), "index": series.index, **_attrs(series)}


def _build_series(name: object, values: Any, index: pd.Index, attrs: Any = ()) -> pd.Series:
    series = pd.Series(values, index, values.dtype, name)
    series.attrs.update(attrs)
    return series


def _attrs(table: pd.DataFrame | pd.Series) -> dict[str, object]:
    return {"attrs": dict(table.attrs)} if table.attrs else {}


def _named(*names: str) -> Any:
    return lambda value: {name: getattr(value, name) for name in names}


def _time_parts(time: object) -> dict[str, NDArray[Any]]:
    return {"value": _column(pd.Series([time]))}


def _build_time(value: Any) -> object:
    return pd.Series(value).iloc[0]


KINDS = [
    Kind("list", list, lambda items: {"items": tuple(items)}, lambda items: list(items)),
    Kind(
        "set",
        frozenset,
        lambda items: {"items": tuple(sorted(items))},
        lambda items: frozenset(items),
    ),
    Kind(
        "range",
        range,
        _named("start", "stop", "step"),
        lambda start, stop, step: range(start, stop, step),
    ),
    Kind("span", slice, _named("start", "stop"), lambda start, stop: slice(start, stop)),
    Kind("column", np.ndarray, _column_parts, _build_column),
    Kind("column", pd.api.extensions.ExtensionArray, _column_parts, _build_column),
    Kind(
        "categories",
        pd.Categorical,
        _named("codes", "categories", "ordered"),
        lambda codes, categories, ordered: pd.Categorical.from_codes(codes, categories, ordered),
    ),
    Kind("index", pd.Index, _index_parts, _build_index),
    Kind("nested index", pd.MultiIndex, _nested_parts, _build_nested),
    Kind("table", pd.DataFrame, _table_parts, _build_table),
    Kind("series", pd.Series, _series_parts, _build_series),
    Kind("missing", type(pd.NA), lambda _: {}, lambda: pd.NA),
    Kind("time", datetime.datetime, _time_parts, _build_time),
    Kind("time", datetime.timedelta, _time_parts, _build_time),
    Kind(
        "date",
        datetime.date,
        lambda day: {"text": day.isoformat()},
        lambda text: datetime.date.fromisoformat(text),
    ),
    Kind(
        "period",
        pd.Period,
        _named("ordinal", "freqstr"),
        lambda ordinal, freqstr: pd.Period(ordinal=ordinal, freq=freqstr),
    ),
    Kind("bin", pd.Interval, _named("left", "right", "closed"), pd.Interval),
    Kind("decimal", Decimal, lambda number: {"text": str(number)}, lambda text: Decimal(text)),
]
