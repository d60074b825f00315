"""Checked columns: what the input layer produces and the formula language consumes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rocnreg._numerics.arrays import Flags, Floats, Ints, as_floats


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


def take(columns: Columns, rows: Ints | Flags | slice) -> dict[str, Column]:
    """Select the same rows of every column."""
    return {name: column[rows] for name, column in columns.items()}


def values_of(column: Column) -> Floats:
    return as_floats(column.codes if isinstance(column, Factor) else column)


def level(column: Column, code: float) -> str:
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
    """Sort key for text levels: without regard to case, as in R's usual locales."""
    return label.casefold(), label.swapcase()


def joined(parts: Sequence[Column]) -> Column:
    """The rows of one after those of another. Factors must have the same levels."""
    values = np.concatenate(list(map(values_of, parts)))
    if isinstance(parts[0], Factor):
        return replace(parts[0], codes=np.asarray(values, np.intp))
    return values
