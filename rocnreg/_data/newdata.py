"""Covariate values at which a fit is evaluated: the user's, or the default grid."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from rocnreg._data import cells
from rocnreg._data.aliases import Data
from rocnreg._data.arguments import is_number, listed
from rocnreg._data.grid import default_grid
from rocnreg._data.groups import if_three, read_groups
from rocnreg._data.precision import as_stored
from rocnreg._data.privacy import trimmed
from rocnreg._data.study import Study
from rocnreg._data.table import Field, Table
from rocnreg._errors import InputError, listing, suggestion, warn
from rocnreg._formula.columns import Column, Columns, Factor, joined, number_label
from rocnreg._interface.public import public
from rocnreg._numerics.arrays import Flags, Floats, Ints

_TRUTH = {"false": 0, "0": 0, "true": 1, "1": 1}


@public()
def cROCData(data: Data, names_cov: str | Iterable[str], group: str) -> pd.DataFrame:
    """Build the grid of covariate values that fits use when `newdata` is left out.

    With numeric covariates only, the grid crosses 30 equally spaced values of each, over the
    range that the groups share. With factors, it has every combination of levels, and within
    each, 30 values of each numeric covariate over that combination's range in both groups
    together. A combination with no rows, or with one distinct value, is left out with a warning.

    Parameters
    ----------
    data : data frame or dict of columns
        The data. Rows that lack the group or one of the covariates are not used.
    names_cov : str or sequence of str
        The covariates. Text, boolean and categorical columns are factors.
    group : str
        The column that tells the healthy from the diseased.

    Returns
    -------
    pandas.DataFrame
        Numeric covariates, then factors. The first column varies fastest.

    Examples
    --------
    >>> import rocnreg
    >>> from rocnreg.datasets import load_simulated
    >>> grid = rocnreg.cROCData(load_simulated(), ["sex", "age"], "status")
    >>> grid.shape, list(grid.columns)
    ((60, 2), ['age', 'sex'])
    """
    table = Table(data)
    group_field = table.field(group, "group")
    groups = read_groups(table, group_field)
    if len(groups.values) != 2:
        raise InputError(
            f"{group_field.what} must have exactly two values, but has {listing(groups.values)}."
            + if_three(groups)
        )
    names = list(dict.fromkeys(table.name(name, "names_cov") for name in listed(names_cov)))
    if group_field.name in names:
        raise InputError(f"names_cov must not include the group column {group_field.name!r}.")
    rows = np.flatnonzero(groups.codes >= 0)
    columns = {name: cells.read_covariate(table.field(name, "covariate")[rows]) for name in names}
    used = np.flatnonzero(~cells.any_missing(columns.values(), len(rows)))
    if len(np.unique(groups.codes[rows[used]])) < 2:
        raise InputError(f"A group has no row with a value for each of {listing(names)}.")
    columns = {
        name: (cells.with_levels_of(column, used) if isinstance(column, Factor) else column)[used]
        for name, column in columns.items()
    }
    cells.require_all_finite(columns, "covariate")
    return _frame(default_grid(columns, groups.codes[rows[used]]))


def read_newdata(
    newdata: object, study: Study, argument: str = "newdata"
) -> tuple[pd.DataFrame, dict[str, Column]]:
    """Return covariate values, as a frame for the user and as columns of the study's kinds."""
    if newdata is None:
        grid = _study_grid(study)
        return _frame(grid), grid
    models = study.covariates
    if isinstance(newdata, pd.Series):
        # Either one column, or one row such as data.iloc[0].
        is_column = list(models) == [newdata.name]
        newdata = newdata.to_frame() if is_column else newdata.to_frame().T.infer_objects()
    table = Table(newdata, argument, scalars=True)
    fields = {name: table.field(name, "covariate") for name in models}
    if not len(table):
        raise InputError(f"{argument} has no rows. Give at least one, or leave it out.")
    columns = {}
    for name, field in fields.items():
        columns[name] = column = read_like(field, models[name], study.stored.get(name))
        if (missing := cells.is_missing(column)).any():
            raise InputError(
                f"{field.what} has missing values, in the rows labelled "
                f"{listing(table.index[missing])}. Fill them in, or drop those rows."
            )
        cells.require_finite(column, field.what)
    return _frame(columns, trimmed(table.index)), columns


def read_like(field: Field, model: Column, stored: type | None = None) -> Column:
    """Read a column as the same kind as the one that was fitted, matching levels by label."""
    if not isinstance(model, Factor):
        return as_stored(cells.read_numbers(field), stored).copy()
    found = cells.distinct(field, any_type=True)
    position = {level: code for code, level in enumerate(model.levels)}
    labels = [
        next((name for name in _spellings(value, stored) if name in position), cells.label(value))
        for value in found.values
    ]
    codes = [_TRUTH.get(n.casefold()) if model.logical else position.get(n) for n in labels]
    if unknown := [name for name, code in zip(labels, codes, strict=True) if code is None]:
        raise InputError(
            f"{field.what} has levels that the model never saw: {listing(unknown)}."
            f"{suggestion(unknown[0], model.levels)} Its levels are {listing(model.levels, 10)}."
        )
    return replace(model, codes=found.spread(codes, -1))


def _spellings(value: object, stored: type | None) -> Iterator[str]:
    """pandas hands out the levels of a categorical in wider types than it keeps them in."""
    yield cells.label(value)
    if isinstance(value, float):
        yield cells.label(as_stored(np.array([value]), stored).item())
    elif isinstance(value, pd.Interval) and is_number(value.left):
        ends = float(value.left), float(value.right)
        yield cells.label(pd.Interval(*ends, value.closed))
        if all(end.is_integer() for end in ends):
            yield cells.label(pd.Interval(*map(int, ends), value.closed))


def own_rows(study: Study) -> pd.DataFrame:
    """The covariates of the complete rows, under their labels and in the data's order."""
    groups = study.groups
    rows = np.concatenate([group.rows for group in groups])
    columns = {name: joined([g.covariates[name] for g in groups]) for name in study.covariates}
    return _frame(columns, study.index[rows]).iloc[np.argsort(rows)]


def _study_grid(study: Study) -> dict[str, Column]:
    columns = {}
    for name in study.covariates:
        parts = [{**g.other_covariates, **g.covariates}[name] for g in study.groups]
        if name in study.of_curve and name not in study.healthy.covariates:
            parts[0] = _blank(parts[0])  # it may mean nothing in the healthy, as a stage does
        column = joined(parts)
        if isinstance(column, Factor) or name in study.used_as_factor:
            users = study.groups if name in study.of_curve else study.modelled
            fitted = [g.covariates[name] for g in users if name in g.covariates]
            column = _without_unfitted_levels(name, column, fitted)
        columns[name] = column
    codes = np.repeat(range(len(study.groups)), study.sizes)
    return default_grid(columns, codes, study.used_as_factor)


def _blank(column: Column) -> Column:
    if isinstance(column, Factor):
        return replace(column, codes=np.full(len(column), -1))
    return np.full(len(column), np.nan)


def _values(column: Column) -> Floats | Ints:
    return column.codes if isinstance(column, Factor) else column


def _without_unfitted_levels(name: str, column: Column, fitted: list[Column]) -> Column:
    """Blank the levels that one of the models never saw, and so cannot predict."""
    values = _values(column)
    known = np.logical_and.reduce([np.isin(values, _values(part)) for part in fitted])
    lost = np.unique(values[~known & ~cells.is_missing(column)])
    if not lost.size:
        return column
    blanked: Column
    if isinstance(column, Factor):
        labels = [column.levels[code] for code in lost]
        blanked = replace(column, codes=np.where(known, values, -1))
    else:
        labels = [number_label(value) for value in lost]
        blanked = np.where(known, values, np.nan)
    warn(
        f"The default newdata leaves out the levels of {name!r} that occur in one group only: "
        f"{listing(labels)}."
    )
    return blanked


def _frame(columns: Columns, index: pd.Index | None = None) -> pd.DataFrame:
    if index is None and not columns:
        index = pd.RangeIndex(1)
    arrays = {name: _as_pandas(column) for name, column in columns.items()}
    return pd.DataFrame(arrays, index, copy=True)


def _as_pandas(column: Column) -> Floats | Flags | pd.Categorical:
    if not isinstance(column, Factor):
        return column
    if column.logical:
        return column.codes == 1
    return pd.Categorical.from_codes(column.codes, list(column.levels), ordered=column.ordered)
