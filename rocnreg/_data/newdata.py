"""Covariate values to evaluate a fit at: the user's `newdata`, or the default grid."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Set
from dataclasses import replace

import numpy as np
import pandas as pd

from rocnreg._arrays import Flags, Floats, Ints
from rocnreg._data import cells
from rocnreg._data.arguments import is_number, listed
from rocnreg._data.controls import Data
from rocnreg._data.dataset import Dataset
from rocnreg._data.frames import is_numbered
from rocnreg._data.outcome import read_groups, three_class_hint
from rocnreg._data.precision import as_stored
from rocnreg._data.privacy import Exposure, are_withheld, may_be_names, trimmed
from rocnreg._data.table import Field, Table
from rocnreg._errors import InputError, listing, suggestion, warn
from rocnreg._formula.columns import Column, Columns, Factor, joined, number_label, values_of
from rocnreg._interface.public import public

_POINTS = 30
_MOST_ROWS = 100_000
_TOO_MANY_FOR_CHANCE = 10  # rows of newdata that each equal some subject's
_ASK = "Pass newdata with the covariate values that you want."
_TRUTH = {"false": 0, "0": 0, "true": 1, "1": 1}


def read_newdata(
    newdata: object, dataset: Dataset, argument: str = "newdata"
) -> tuple[pd.DataFrame, dict[str, Column]]:
    """Return covariate values as a frame for the user, and as columns like the fitted ones."""
    if newdata is None:
        grid = _dataset_grid(dataset)
        return _frame(grid), grid
    fitted = dataset.covariates
    if isinstance(newdata, pd.Series):
        # Either one column, or one row such as data.iloc[0].
        is_column = list(fitted) == [newdata.name]
        newdata = newdata.to_frame() if is_column else newdata.to_frame().T.infer_objects()
    table = Table(newdata, argument, scalars=True)
    fields = {name: table.field(name, "covariate") for name in fitted}
    if not len(table):
        raise InputError(f"{argument} has no rows. Give at least one, or leave it out.")
    columns = {}
    for name, field in fields.items():
        columns[name] = column = read_like(field, fitted[name], dataset.stored.get(name))
        if (missing := cells.is_missing(column)).any():
            raise InputError(
                f"{field.what} has missing values, in the rows labelled "
                f"{listing(table.index[missing])}. Fill them in, or drop those rows."
            )
        cells.require_finite(column, field.what)
    return _frame(columns, trimmed(table.index)), columns


def read_like(field: Field, fitted: Column, stored: type | None = None) -> Column:
    """Read a column as the same kind as the one that was fitted, matching levels by label."""
    if not isinstance(fitted, Factor):
        return as_stored(cells.read_numbers(field), stored).copy()
    column = cells.distinct(field, any_type=True)
    position = {level: code for code, level in enumerate(fitted.levels)}
    labels = [
        next((name for name in _spellings(value, stored) if name in position), cells.label(value))
        for value in column.values
    ]
    codes = [_TRUTH.get(n.casefold()) if fitted.logical else position.get(n) for n in labels]
    if unknown := [name for name, code in zip(labels, codes, strict=True) if code is None]:
        raise InputError(
            f"{field.what} has levels that the model never saw: {listing(unknown)}."
            f"{suggestion(unknown[0], fitted.levels)} Its levels are {listing(fitted.levels, 10)}."
        )
    return replace(fitted, codes=column.spread(codes, -1))


def read_marker_like(field: Field, dataset: Dataset) -> Floats:
    """Read a column of the marker as the dataset's was: as numbers, or as its levels' codes."""
    if dataset.ratings is None:
        return as_stored(cells.read_numbers(field), dataset.stored.get(field.name))
    codes = values_of(read_like(field, Factor(np.empty(0, np.intp), dataset.ratings)))
    return np.where(codes < 0, np.nan, codes)


def _spellings(value: object, stored: type | None) -> Iterator[str]:
    """Yield the labels that a value may have as a level of the fitted factor.

    There are several, because pandas returns a categorical's levels in wider types than it stores.
    """
    yield cells.label(value)
    if isinstance(value, float):
        yield cells.label(as_stored(np.array([value]), stored).item())
    elif isinstance(value, pd.Interval) and is_number(value.left):
        ends = float(value.left), float(value.right)
        yield cells.label(pd.Interval(*ends, value.closed))
        if all(end.is_integer() for end in ends):
            yield cells.label(pd.Interval(*map(int, ends), value.closed))


def complete_covariates(dataset: Dataset) -> pd.DataFrame:
    """Return the covariates of the complete rows, with their labels and in the data's order."""
    groups = dataset.groups
    rows = np.concatenate([group.rows for group in groups])
    columns = {name: joined([g.covariates[name] for g in groups]) for name in dataset.covariates}
    return _frame(columns, dataset.index[rows]).iloc[np.argsort(rows)]


def exposure_of(newdata: pd.DataFrame | None, dataset: Dataset) -> Exposure:
    """Tell what a result would reveal of the subjects by keeping its `newdata`."""
    if newdata is None:
        return ""
    numeric = {
        name: (newdata[name].to_numpy(float), column)
        for name, column in dataset.columns.items()
        if name in newdata and not dataset.is_factor(name) and len(column)
    }
    if numeric and (_is_a_slice(newdata.index, numeric, dataset) or _is_a_sample(newdata, numeric)):
        return "rows"
    return "labels" if may_be_names(dataset.index) else ""


_Beside = Mapping[str, tuple[Floats, Column]]  # each covariate in newdata, and in the dataset


def _is_a_slice(labels: pd.Index, numeric: _Beside, dataset: Dataset) -> bool:
    """Whether most rows have the covariates that the data have under the same label."""
    if (is_numbered(labels) and len(labels) < 3) or not dataset.index.is_unique:
        return False
    if (labels.nlevels, labels.inferred_type) != (
        dataset.index.nlevels,
        dataset.index.inferred_type,
    ):
        return False
    places = np.full(len(dataset.index) + 1, -1)
    places[dataset.rows] = np.arange(len(dataset.rows))
    places = places[dataset.index.get_indexer(labels)]
    equal = [(values_of(own)[places] == new) & (places >= 0) for new, own in numeric.values()]
    return bool(np.all(equal, axis=0).mean() > 0.5)


def _is_a_sample(newdata: pd.DataFrame, numeric: _Beside) -> bool:
    """Whether most rows have values that subjects have, and they are many and on no even grid.

    Rows that have lost their labels to a file may be few, since they can no longer show as a slice.
    """
    if not are_withheld(newdata.index):
        if len(newdata) < _TOO_MANY_FOR_CHANCE:
            return False
        steps = (np.diff(np.unique(new)) for new, _ in numeric.values())
        if all(np.allclose(step, step[:1]) for step in steps) and not newdata.duplicated().any():
            return False
    known = [np.isin(new, values_of(own)) for new, own in numeric.values()]
    return bool(np.all(known, axis=0).mean() > 0.5)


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
            + three_class_hint(groups)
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
    return _frame(_default_grid(columns, groups.codes[rows[used]]))


def _dataset_grid(dataset: Dataset) -> dict[str, Column]:
    """Return the default grid of a fit, with only the levels that all its models can predict."""
    columns = {}
    for name in dataset.covariates:
        parts = [{**g.other_covariates, **g.covariates}[name] for g in dataset.groups]
        if name in dataset.curve_covariates and name not in dataset.healthy.covariates:
            parts[0] = _all_missing(parts[0])  # such as a stage, which the healthy lack
        column = joined(parts)
        if isinstance(column, Factor) or name in dataset.used_as_factor:
            users = dataset.groups if name in dataset.curve_covariates else dataset.modelled
            fitted = [g.covariates[name] for g in users if name in g.covariates]
            column = _without_unfitted_levels(name, column, fitted)
        columns[name] = column
    codes = np.repeat(range(len(dataset.groups)), dataset.sizes)
    return _default_grid(columns, codes, dataset.used_as_factor)


def _all_missing(column: Column) -> Column:
    if isinstance(column, Factor):
        return replace(column, codes=np.full(len(column), -1))
    return np.full(len(column), np.nan)


def _values(column: Column) -> Floats | Ints:
    return column.codes if isinstance(column, Factor) else column


def _without_unfitted_levels(name: str, column: Column, fitted: list[Column]) -> Column:
    """Set to missing the levels that one of the models never saw, and so cannot predict."""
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


def _default_grid(
    columns: Columns, groups: Ints, as_factor: Set[str] = frozenset()
) -> dict[str, Column]:
    """Cross the covariates, numeric ones first; the first varies fastest.

    `groups` has a code per row. The numeric columns in `as_factor` are crossed by their
    distinct values. Missing and infinite values are passed over.
    """
    numeric: dict[str, Floats] = {}
    factors: dict[str, Factor] = {}
    values: dict[str, Floats] = {}
    for name, column in columns.items():
        if isinstance(column, Factor):
            factors[name] = column
        elif name in as_factor:
            factors[name], values[name] = _as_factor(column)
        else:
            numeric[name] = np.where(np.isfinite(column), column, np.nan)
    if not factors:
        _require_small(1, numeric)
        return dict(_crossed({n: _shared_range(n, x, groups) for n, x in numeric.items()}))

    combinations, low, high = _combinations(factors, numeric)
    _require_small(len(combinations), numeric)
    _warn_left_out(factors, combinations)
    grid: dict[str, Column] = {}
    if numeric:
        blocks = [
            _crossed({name: (low[name][i], high[name][i]) for name in numeric})
            for i in range(len(combinations))
        ]
        grid = {name: np.concatenate([block[name] for block in blocks]) for name in numeric}
    for j, (name, factor) in enumerate(factors.items()):
        codes = np.repeat(combinations[:, j], _POINTS ** len(numeric))
        grid[name] = values[name][codes] if name in values else replace(factor, codes=codes)
    return grid


def _as_factor(column: Floats) -> tuple[Factor, Floats]:
    """Return a numeric column as a factor, and the number that each level stands for."""
    present = np.isfinite(column)
    values = np.unique(column[present])
    codes = np.where(present, np.searchsorted(values, column), -1)
    return Factor(codes, tuple(map(number_label, values))), values


def _shared_range(name: str, values: Floats, groups: Ints) -> tuple[float, float]:
    """Return the range of a covariate that all the groups cover."""
    present = ~np.isnan(values)
    parts = [values[present & (groups == code)] for code in np.unique(groups[present])]
    if not parts:
        raise InputError(f"The covariate column {name!r} is missing in every row.")
    low, high = max(part.min() for part in parts), min(part.max() for part in parts)
    if low > high:
        ranges = " and ".join(f"{part.min():g} to {part.max():g}" for part in parts)
        raise InputError(
            f"The groups share no range of the covariate {name!r} ({ranges}), so there is no "
            f"default newdata. {_ASK}"
        )
    return low, high


def _crossed(ranges: Mapping[str, tuple[float, float]]) -> dict[str, Floats]:
    axes = [np.linspace(low, high, _POINTS) for low, high in ranges.values()]
    mesh = np.meshgrid(*axes, indexing="ij")
    return {name: axis.ravel(order="F") for name, axis in zip(ranges, mesh, strict=True)}


def _combinations(
    factors: Mapping[str, Factor], numeric: Mapping[str, Floats]
) -> tuple[Ints, dict[str, Floats], dict[str, Floats]]:
    """Return the usable combinations of levels, and each numeric covariate's range in each."""
    codes = np.column_stack([factor.codes for factor in factors.values()])
    rows = np.flatnonzero((codes >= 0).all(axis=1))
    # The last key of lexsort varies slowest, as the last factor should.
    rows = rows[np.lexsort(codes[rows].T)]
    starts = np.flatnonzero(np.diff(codes[rows], axis=0, prepend=-1).any(axis=1))
    low = {name: np.fmin.reduceat(x[rows], starts) for name, x in numeric.items()}
    high = {name: np.fmax.reduceat(x[rows], starts) for name, x in numeric.items()}
    usable: Flags = np.ones(len(starts), dtype=bool)
    for name in numeric:
        usable &= low[name] < high[name]
    if not usable.any():
        lacking = f"two distinct values of {listing(numeric)}" if numeric else "any rows"
        raise InputError(
            f"No combination of the levels of {listing(factors)} has {lacking}, so there is no "
            f"default newdata. {_ASK}"
        )
    return (
        codes[rows[starts[usable]]],
        {name: bound[usable] for name, bound in low.items()},
        {name: bound[usable] for name, bound in high.items()},
    )


def _require_small(combinations: int, numeric: Mapping[str, Floats]) -> None:
    if (rows := combinations * _POINTS ** len(numeric)) > _MOST_ROWS:
        size = f"{rows:,}" if rows < 10**15 else "far too many"
        raise InputError(
            f"The default newdata would have {size} rows ({_POINTS} values of each of "
            f"{len(numeric)} numeric covariates, crossed with any factors), and the limit is "
            f"{_MOST_ROWS:,}. {_ASK}"
        )


def _warn_left_out(factors: Mapping[str, Factor], combinations: Ints) -> None:
    present = [np.unique(factor.codes[factor.codes >= 0]).tolist() for factor in factors.values()]
    left_out = math.prod(map(len, present)) - len(combinations)
    if not left_out:
        return
    kept = set(map(tuple, combinations.tolist()))
    absent = (codes for codes in itertools.product(*present) if codes not in kept)
    examples = "; ".join(
        ", ".join(
            f"{name}={factor.levels[code]}"
            for (name, factor), code in zip(factors.items(), codes, strict=True)
        )
        for codes in itertools.islice(absent, 5)
    )
    more = f"; and {left_out - 5:,} more" if left_out > 5 else ""
    warn(
        "The default newdata leaves out combinations of levels that have no rows, or only one "
        f"distinct value of a numeric covariate: {examples}{more}."
    )
