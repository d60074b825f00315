"""Labelled tables, made from arrays whose first axis holds the estimate and any two limits."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rocnreg._analysis.analysis import AnyAnalysis
from rocnreg._arrays import Floats
from rocnreg._data.frames import is_numbered
from rocnreg._intervals.homogeneity import ChiSquare
from rocnreg._intervals.interval import Interval
from rocnreg._metrics.summaries import METRICS

LABELS = ("est", "ql", "qh")
_OPTIONAL_COLUMNS = ("p_holm", "prob_positive", "prob_above_margin")  # of some results only

Columns = dict[str, ArrayLike]


def estimate_series(values: Floats) -> pd.Series:
    return pd.Series(values.ravel(), _index(LABELS[: values.size]))


def estimate_with_error(interval: Interval, degrees: int | None) -> pd.Series:
    """Return one estimate and its limits, with any standard error and its df in `attrs`."""
    series = estimate_series(interval.values)
    if not np.isnan(se := interval.se.item()):
        series.attrs.update({"se": se} | ({} if degrees is None else {"df": degrees}))
    return series


def estimate_table(
    values: Floats, index: pd.Index | Sequence[str] | None = None, labels: tuple[str, ...] = LABELS
) -> pd.DataFrame:
    """Return a column for the estimate and each limit, and a row for each of their entries."""
    return pd.DataFrame(values.reshape(len(values), -1).T, index, _index(labels[: len(values)]))


def tables_by_point(values: Floats, index: pd.Index | None) -> list[pd.DataFrame]:
    """Split an array of (est[, ql, qh], row, point) into a table of the rows for each point."""
    return [estimate_table(part, index) for part in np.moveaxis(values, -1, 0)]


def _index(labels: tuple[str, ...]) -> pd.Index:
    """Return a new index. Copying a cached one is much quicker than making one from text."""
    return _cached_index(labels).copy(deep=True)


@functools.cache
def _cached_index(labels: tuple[str, ...]) -> pd.Index:
    return pd.Index(labels)


def area_labels(name: str) -> tuple[str, str, str]:
    return name, f"{name}ql", f"{name}qh"


def area_columns(areas: Mapping[str, Floats]) -> dict[str, Floats]:
    """Return each area or volume, and any limits, under ROCnReg's labels."""
    return {
        label: column
        for name, values in areas.items()
        for label, column in zip(area_labels(name), values, strict=False)
    }


def area_descriptions(analysis: AnyAnalysis) -> dict[str, str]:
    return {name: analysis.request.in_words(METRICS[name].label) for name in analysis.metrics}


def with_limits(name: str, values: Floats) -> dict[str, Floats]:
    """Return the columns `name`, `name_ql` and `name_qh`."""
    return dict(zip((name, f"{name}_ql", f"{name}_qh"), values, strict=False))


def tidy(newdata: pd.DataFrame | None, columns: Mapping[str, ArrayLike]) -> pd.DataFrame:
    """Return a line for each row of `newdata` and each point, with the covariates in front.

    The columns must broadcast to (row, point). A line has the label of its row, unless the rows are
    just numbered, and then so are the lines.
    """
    rows = 1 if newdata is None else len(newdata)
    shape = np.broadcast_shapes((rows, 1), *map(np.shape, columns.values()))
    values = {name: np.broadcast_to(one, shape).flatten() for name, one in columns.items()}
    if newdata is None:
        return pd.DataFrame(values, copy=False)
    lines, covariates = np.repeat(np.arange(rows), shape[1]), {}
    for name, column in newdata.items():
        free = f"{name}_covariate" if name in values else name
        while free != name and free in newdata:
            free += "_"
        covariates[free] = column.array.take(lines)
    index = newdata.index[lines] if has_labels(newdata) else None
    return pd.DataFrame(covariates | values, index, copy=False)


def chi_square_table(
    tests: Mapping[str, Sequence[ChiSquare]], newdata: pd.DataFrame | None
) -> pd.DataFrame:
    """Return a line for each measure's test at each row of `newdata`."""
    parts = []
    for measure, by_row in tests.items():
        numbers = zip(ChiSquare._fields, zip(*by_row, strict=True), strict=True)
        columns = {name: np.array(values)[:, None] for name, values in numbers}
        parts.append(tidy(newdata, {"measure": measure, **columns}))
    return pd.concat(parts, ignore_index=not has_labels(newdata))


def has_labels(newdata: pd.DataFrame | None) -> bool:
    return newdata is not None and not is_numbered(newdata.index)


def summary_table(
    numbers: pd.DataFrame,
    newdata: pd.DataFrame | None,
    level: float,
    words: Mapping[str, ArrayLike],
) -> pd.DataFrame:
    """Return the table of `to_frame(summary=True)`, which has the same columns for all results.

    The rows of `numbers` run through those of `newdata` once or more. `words` holds the columns
    `label`, `method` and `measure`.
    """
    optional = (name for name in _OPTIONAL_COLUMNS if name in numbers)
    table = numbers.reindex(columns=[*LABELS, "se", "ci_level", "ci_method", "p_value", *optional])
    table["ci_level"] = level if "ql" in numbers else np.nan
    table["ci_method"] = table["ci_method"].astype(object)
    columns = {name: words[name] for name in ("label", "method", "measure")} | dict(table.items())
    rows = None if newdata is None else newdata.iloc[np.arange(len(table)) % len(newdata)]
    as_columns = {name: np.reshape(column, (-1, 1)) for name, column in columns.items()}
    return tidy(rows, as_columns).reset_index(drop=True)


def interval_summary(
    interval: Interval, newdata: pd.DataFrame | None, level: float, **words: ArrayLike
) -> pd.DataFrame:
    """Return the `summary_table` of one value at each row."""
    whole = interval[:, :]
    numbers = dict(zip(LABELS, whole.values[..., 0], strict=False))
    more = {"se": whole.se[:, 0], "ci_method": whole.method[:, 0]}
    return summary_table(pd.DataFrame(numbers | more), newdata, level, words)
