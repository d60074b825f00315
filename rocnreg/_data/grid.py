"""The default grid of covariate values."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Set
from dataclasses import replace

import numpy as np

from rocnreg._errors import InputError, listing, warn
from rocnreg._formula.columns import Column, Columns, Factor, number_label
from rocnreg._numerics.arrays import Flags, Floats, Ints

_POINTS = 30
_MOST_ROWS = 100_000
_ASK = "Pass newdata with the covariate values that you want."


def default_grid(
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
            factors[name], values[name] = _by_value(column)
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


def _by_value(column: Floats) -> tuple[Factor, Floats]:
    present = np.isfinite(column)
    values = np.unique(column[present])
    codes = np.where(present, np.searchsorted(values, column), -1)
    return Factor(codes, tuple(map(number_label, values))), values


def _shared_range(name: str, values: Floats, groups: Ints) -> tuple[float, float]:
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
