"""Numeric columns and factors: conversions between them, and the matching of levels by label."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rocnreg._arrays import Flags, Floats, Ints, as_floats, require_memory
from rocnreg._errors import InputError, listing

MAX_COLUMNS = 2_000
_LOGICAL_LEVELS = ("FALSE", "TRUE")


@dataclass(frozen=True, eq=False)
class Factor:
    """A categorical column. `codes` index `levels`; -1 is missing.

    Levels are the labels as R prints them. A logical column has "FALSE" and "TRUE", and counts
    as 0 and 1 in arithmetic.
    """

    codes: Ints
    levels: tuple[str, ...]
    ordered: bool = False
    logical: bool = False

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: Ints | Flags | slice) -> Factor:
        return replace(self, codes=self.codes[rows])


Column = Floats | Factor
Columns = Mapping[str, Column]


def require_width(width: float, rows: int = 1) -> None:
    """Refuse a block of design columns before it is built."""
    if width > MAX_COLUMNS:
        raise InputError(
            f"the model expands to over {MAX_COLUMNS:,} columns. "
            "Use fewer terms, interactions, levels or knots."
        )
    require_memory((rows, int(width)), "the design matrix", "the number of terms, levels or knots")


def take(columns: Columns, rows: Ints | Flags | slice) -> dict[str, Column]:
    """Select the same rows of every column."""
    return {name: column[rows] for name, column in columns.items()}


def values_of(column: Column) -> Floats:
    """Return a column's numbers, or a factor's codes."""
    return as_floats(column.codes if isinstance(column, Factor) else column)


def level(column: Column, code: float) -> str:
    """Return the label of one of the `values_of` a column."""
    return column.levels[int(code)] if isinstance(column, Factor) else number_label(code)


def number_label(value: float) -> str:
    """Write a number as R does in a factor level or a coefficient name."""
    if value != value or abs(value) == float("inf"):
        return {"nan": "NaN", "inf": "Inf", "-inf": "-Inf"}[str(float(value))]
    mantissa, exponent = f"{value + 0.0:.14e}".split("e")
    mantissa = mantissa.rstrip("0").rstrip(".")
    decimals = len(mantissa.partition(".")[2]) - int(exponent)
    fixed, scientific = f"{value + 0.0:.{max(decimals, 0)}f}", f"{mantissa}e{exponent}"
    return fixed if len(fixed) <= len(scientific) else scientific


def label_order(label: str) -> tuple[str, str]:
    """Return a key that sorts text without regard to case, as R's usual locales do."""
    return label.casefold(), label.swapcase()


def joined(parts: Sequence[Column]) -> Column:
    """Concatenate columns. Factors must have the same levels."""
    values = np.concatenate(list(map(values_of, parts)))
    if isinstance(parts[0], Factor):
        return replace(parts[0], codes=np.asarray(values, np.intp))
    return values


def logical_factor(flags: Flags) -> Factor:
    return Factor(flags.astype(np.intp), _LOGICAL_LEVELS, logical=True)


def text_factor(labels: Sequence[str]) -> Factor:
    levels = {label: code for code, label in enumerate(dict.fromkeys(labels))}
    return Factor(np.array([levels[label] for label in labels], dtype=np.intp), tuple(levels))


def is_text(value: Column) -> bool:
    return isinstance(value, Factor) and not value.logical


def labels_of(value: Column) -> list[str]:
    """Write each element as R prints it."""
    if isinstance(value, Factor):
        return [value.levels[code] for code in value.codes]
    return [number_label(number) for number in value]


def used_levels(factor: Factor) -> tuple[str, ...]:
    counts = np.bincount(factor.codes, minlength=len(factor.levels))
    return tuple(factor.levels[code] for code in np.flatnonzero(counts))


def as_numbers(value: Column) -> Floats:
    if not isinstance(value, Factor):
        return value
    if not value.logical:
        raise InputError(f"numbers are needed, not categories ({listing(used_levels(value))}).")
    return np.array([level == "TRUE" for level in value.levels], dtype=np.float64)[value.codes]


def as_factor(value: Column) -> Factor:
    if isinstance(value, Factor):
        return value
    distinct, codes = np.unique(value, return_inverse=True)
    if len(distinct) > MAX_COLUMNS:
        raise InputError(
            f"{len(distinct):,} distinct numbers as levels would give over {MAX_COLUMNS:,} "
            "columns. Use them as numbers, or group them."
        )
    # Numbers that print alike are one level, as in R.
    return text_factor(labels_of(distinct))[codes]


def match_levels(factor: Factor, levels: Sequence[str]) -> Ints:
    """Return the position of each element's label in `levels`, or -1."""
    index = {label: code for code, label in enumerate(levels)}
    return np.array([index.get(label, -1) for label in factor.levels], dtype=np.intp)[factor.codes]


def recode(value: Column, levels: tuple[str, ...]) -> Ints:
    """Code a value by the levels that the model knows."""
    factor = as_factor(value)
    if factor.levels == levels:
        return factor.codes
    codes = match_levels(factor, levels)
    if (codes < 0).any():
        raise InputError(
            f"the model never saw {listing(used_levels(factor[codes < 0]))}; its levels are "
            f"{listing(levels, 10)}. Correct or leave out those rows, or merge levels."
        )
    return codes
