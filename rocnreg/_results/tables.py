"""From arrays whose first axis is (est[, ql, qh]) to labelled tables, and to a paper's lines."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rocnreg._analysis.analysis import AnyAnalysis
from rocnreg._arrays import Floats
from rocnreg._data.frames import is_numbered
from rocnreg._metrics.summaries import METRICS

LABELS = ("est", "ql", "qh")
Columns = dict[str, ArrayLike]


def _index(labels: tuple[str, ...]) -> pd.Index:
    """An index of text takes longer to make than the rest of a small table, but not to copy."""
    return _first_index(labels).copy(deep=True)


@functools.cache
def _first_index(labels: tuple[str, ...]) -> pd.Index:
    return pd.Index(labels)


def estimate(values: Floats) -> pd.Series:
    return pd.Series(values.ravel(), _index(LABELS[: values.size]))


def estimate_with_error(values: Floats, error: Floats | None, degrees: int | None) -> pd.Series:
    found = estimate(values)
    if error is not None:
        found.attrs.update({"se": error.item()} | ({} if degrees is None else {"df": degrees}))
    return found


def estimates(
    values: Floats, index: pd.Index | Sequence[str] | None = None, labels: tuple[str, ...] = LABELS
) -> pd.DataFrame:
    """One row for each entry along the other axes."""
    return pd.DataFrame(values.reshape(len(values), -1).T, index, _index(labels[: len(values)]))


def each_point(values: Floats, index: pd.Index | None) -> list[pd.DataFrame]:
    """Of (est[, ql, qh], row, point), a table of the rows for each point."""
    return [estimates(own, index) for own in np.moveaxis(values, -1, 0)]


def area_labels(name: str) -> tuple[str, str, str]:
    return name, f"{name}ql", f"{name}qh"


def area_columns(areas: Mapping[str, Floats]) -> dict[str, Floats]:
    """Each area or volume, and any limits, under ROCnReg's labels."""
    return {
        label: column
        for name, values in areas.items()
        for label, column in zip(area_labels(name), values, strict=False)
    }


def with_limits(name: str, values: Floats) -> dict[str, Floats]:
    """The columns `name`, `name_ql` and `name_qh`."""
    return dict(zip((name, f"{name}_ql", f"{name}_qh"), values, strict=False))


def tidy(newdata: pd.DataFrame | None, columns: Mapping[str, ArrayLike]) -> pd.DataFrame:
    """A line per (row of newdata, point), from arrays that broadcast to those two axes.

    Each line has its row's label, unless the rows are merely numbered: then so are the lines.
    """
    rows = 1 if newdata is None else len(newdata)
    shape = np.broadcast_shapes((rows, 1), *map(np.shape, columns.values()))
    table = pd.DataFrame({n: np.broadcast_to(v, shape).flatten() for n, v in columns.items()})
    if newdata is None:
        return table
    covariates = newdata.iloc[np.repeat(np.arange(rows), shape[1])]
    for name in [name for name in newdata.columns.tolist() if name in columns]:
        free = f"{name}_covariate"
        while free in covariates:
            free += "_"
        covariates = covariates.rename(columns={name: free})
    table = pd.concat([covariates.reset_index(drop=True), table], axis=1)
    return table.set_axis(covariates.index) if has_labels(newdata) else table


def has_labels(newdata: pd.DataFrame | None) -> bool:
    return newdata is not None and not is_numbered(newdata.index)


_SOME_HAVE = ("p_holm", "prob_positive")


def areas_in_words(analysis: AnyAnalysis) -> dict[str, str]:
    return {name: analysis.request.in_words(METRICS[name].label) for name in analysis.metrics}


def of_area(
    values: Floats, newdata: pd.DataFrame | None, level: float, **words: str
) -> pd.DataFrame:
    """`values` as (est[, ql, qh], row, 1)."""
    return lines(
        pd.DataFrame(dict(zip(LABELS, values[..., 0], strict=False))), newdata, level, words
    )


def lines(
    numbers: pd.DataFrame,
    newdata: pd.DataFrame | None,
    level: float,
    words: Mapping[str, ArrayLike],
) -> pd.DataFrame:
    """`numbers` runs through `newdata` once or more. `words` are the label, method and measure."""
    names = [*LABELS, "ci_level", "p_value", *(name for name in _SOME_HAVE if name in numbers)]
    table = numbers.reindex(columns=names).assign(ci_level=level if "ql" in numbers else np.nan)
    columns = {name: words[name] for name in ("label", "method", "measure")} | dict(table.items())
    rows = None if newdata is None else newdata.iloc[np.arange(len(table)) % len(newdata)]
    upright = {name: np.reshape(own, (-1, 1)) for name, own in columns.items()}
    return tidy(rows, upright).reset_index(drop=True)
