"""From arrays whose first axis is (est[, ql, qh]) to labelled tables."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rocnreg._data.frames import is_numbered
from rocnreg._numerics.arrays import Floats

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
