"""From a column of any dtype to numbers or to a factor, with advice on text that is neither."""

from __future__ import annotations

import datetime
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rocnreg._arrays import Flags, Floats, Ints
from rocnreg._data.arguments import is_number
from rocnreg._data.frames import ONE_COLUMN, RANKED
from rocnreg._data.precision import as_printed, narrow_type, widened
from rocnreg._data.table import Field
from rocnreg._data.text import (
    advice,
    are_codes,
    is_measurement,
    is_numeral,
    missing_advice,
    missing_codes,
    parse_number,
)
from rocnreg._errors import InputError, listing, warn
from rocnreg._formula.columns import Column, Columns, Factor, label_order, number_label

LOGICAL_LEVELS = ("FALSE", "TRUE")
_EXACT = 2**53
_MANY_LEVELS = 20


@dataclass(frozen=True)
class Distinct:
    """A column as its distinct values, and one code per row: -1 where missing or blank.

    The values of a categorical are in its order, and `declared` is true.
    """

    codes: Ints
    values: list[Any]
    declared: bool = False
    ordered: bool = False

    def spread(self, per_value: Sequence[object], missing: object) -> NDArray[Any]:
        """Expand one entry per value to one per row."""
        return np.array([*per_value, missing])[self.codes]


def distinct(field: Field, *, any_type: bool = False) -> Distinct:
    """Find a column's distinct values, refusing those that are neither numbers nor labels."""
    series = field.series
    declared = isinstance(series.dtype, pd.CategoricalDtype)
    try:
        codes, uniques = pd.factorize(series.array if declared else series, sort=declared)
    except (TypeError, NotImplementedError):
        raise _unusable(field, series.dropna().iloc[:1].tolist()) from None
    values = _plain_values(uniques, narrow_type(series.dtype))
    if not (declared or any_type) and (wrong := [v for v in values if not _is_plain(v)]):
        raise _unusable(field, wrong)
    # Arrow and the nullable dtypes tell NaN from null; both are missing here.
    present = [bool(v.strip()) if isinstance(v, str) else v == v for v in values]
    if not all(present):
        codes = _renumbered(codes, np.array(present))
        values = [value for value, keep in zip(values, present, strict=True) if keep]
    return Distinct(codes, values, declared, declared and bool(series.dtype.ordered))


def _plain_values(values: pd.Index, stored: type | None) -> list[object]:
    if stored is not None:
        return list(as_printed(np.asarray(values, stored)).tolist())
    return [v.item() if isinstance(v, np.bool_ | np.str_) else widened(v) for v in values.tolist()]


def label(value: object) -> str:
    """Write a value as the level of a factor, as R does."""
    if isinstance(value, bool):
        return LOGICAL_LEVELS[value]
    if isinstance(value, int) and abs(value) >= 10**15:
        return str(value)
    if is_number(value) or isinstance(value, Decimal):
        return number_label(float(widened(value)))
    return unicodedata.normalize("NFC", str(value).strip())


def read_numbers(field: Field) -> Floats:
    """Read a column that must be numeric, with NaN where missing. The result may be a view."""
    series = field.series
    if series.dtype.kind in "fiub":
        if isinstance(series.dtype, np.dtype):
            numbers = as_printed(series.to_numpy())
        else:
            stored = narrow_type(series.dtype) or np.float64
            numbers = as_printed(series.to_numpy(dtype=stored, na_value=np.nan))
        if series.dtype.kind in "iu" and (np.abs(numbers) >= _EXACT).any():
            _require_exact(field, series.dropna().unique().tolist())
        return numbers
    return _parsed(field, distinct(field))


def read_ratings(field: Field) -> tuple[Floats, tuple[str, ...] | None]:
    """Read a marker whose order alone matters: as numbers, or as the codes of ordered levels."""
    series = field.series
    if not (getattr(series.dtype, "ordered", False) or series.attrs.get(RANKED)):
        return read_numbers(field), None
    column = distinct(field)
    numbers = _numbers_in(column)
    if None not in numbers and numbers == sorted(numbers):
        return _parsed(field, column), None
    checked_labels(field, column)
    codes = np.where(column.codes < 0, np.nan, series.cat.codes.to_numpy())
    levels = series.cat.categories
    return codes, tuple(map(label, _plain_values(levels, narrow_type(levels.dtype))))


def read_covariate(field: Field, *, as_factor: bool = False) -> Column:
    """Read numbers as numbers, and anything else as a factor.

    With `as_factor`, the formula makes a factor of the column, so text is never parsed as numbers.
    """
    if field.series.dtype.kind in "fiu":
        return read_numbers(field)
    if isinstance(field.series.dtype, pd.IntervalDtype):
        field = replace(field, series=field.series.astype("category"))
    column = distinct(field)
    if not column.declared:
        if column.values and all(isinstance(value, bool) for value in column.values):
            codes = column.spread([int(value) for value in column.values], -1)
            return Factor(codes, LOGICAL_LEVELS, logical=True)
        if not any(isinstance(value, str) for value in column.values):
            return _parsed(field, column)
        if not as_factor and _holds_numbers(field, column):
            return _parsed(field, column)
    labels = checked_labels(field, column)
    levels = (
        list(dict.fromkeys(labels)) if column.declared else sorted(set(labels), key=label_order)
    )
    position = {level: code for code, level in enumerate(levels)}
    codes = column.spread([position[name] for name in labels], -1)
    return Factor(codes, tuple(levels), ordered=column.ordered)


def checked_labels(field: Field, column: Distinct) -> list[str]:
    """Label each value, refusing variant spellings of one label and codes for a missing value."""
    texts = [value for value in column.values if isinstance(value, str)]
    spellings: dict[str, list[str]] = {}
    for value in texts:
        # Declared categories may differ by case alone, as the genotypes AA, Aa and aa do.
        tidy = " ".join(label(value).split())
        spellings.setdefault(tidy if column.declared else tidy.casefold(), []).append(value)
    if variants := [value for same in spellings.values() if len(same) > 1 for value in same]:
        raise InputError(
            f"{field.what} has labels that differ only in case or spaces: {listing(variants, 6)}. "
            "Spell them alike, as with .str.strip().str.lower(), or rename those that differ."
            + ("" if column.declared else " If case matters, use .astype('category').")
        )
    if codes := missing_codes([value.strip() for value in texts]):
        problem = f"{field.what} holds {listing(codes)}. {missing_advice(codes)}"
        if not column.declared:
            raise InputError(f"{problem} If it is a real label, rename it.")
        warn(f"{problem} It is one of the column's categories, so it is taken as a real label.")
    return [label(value) for value in column.values]


def is_missing(column: Column) -> Flags:
    """Flag the rows that have no value."""
    return column.codes < 0 if isinstance(column, Factor) else np.isnan(column)


def any_missing(columns: Iterable[Column], rows: int) -> Flags:
    """Flag the rows that lack a value in any of the columns."""
    missing = np.zeros(rows, dtype=bool)
    for column in columns:
        missing |= is_missing(column)
    return missing


def with_levels_of(factor: Factor, rows: Ints) -> Factor:
    """Keep only the levels that occur in these rows; the others become missing."""
    used = np.bincount(factor.codes[rows], minlength=len(factor.levels)) > 0
    if factor.logical or used.all():
        return factor
    levels = tuple(level for level, keep in zip(factor.levels, used, strict=True) if keep)
    return Factor(_renumbered(factor.codes, used), levels, factor.ordered)


def require_finite(column: Column, what: str) -> None:
    """Refuse infinite values."""
    if not isinstance(column, Factor) and (infinite := np.isinf(column)).any():
        raise InputError(
            f"{what} has infinite values ({listing(np.unique(column[infinite]))}) in "
            f"{infinite.sum()} of its rows, which this method cannot use. Correct or drop them."
        )


def require_all_finite(columns: Columns, role: str) -> None:
    """Refuse infinite values in columns of the data."""
    for name, column in columns.items():
        require_finite(column, f"The {role} column {name!r}")


def _renumbered(codes: Ints, keep: Flags) -> Ints:
    """Renumber the codes of the values to keep, and give the others -1."""
    return np.append(np.where(keep, np.cumsum(keep) - 1, -1), -1)[codes]


def _is_plain(value: object) -> bool:
    return isinstance(value, str | float | int | Decimal) or is_number(value)


def _unusable(field: Field, wrong: Sequence[object]) -> InputError:
    advice = "Convert it to numbers or to text."
    if wrong and isinstance(wrong[0], bytes):
        advice = "Decode it, as with .str.decode('utf-8'), or read the file with encoding=."
    elif wrong and isinstance(wrong[0], datetime.date | datetime.timedelta | pd.Period):
        advice = (
            "Turn dates and durations into numbers in a unit of your choice, as in "
            "(date - start).dt.days. In a spreadsheet, a number may have been taken for a date."
        )
    elif wrong and isinstance(wrong[0], list | tuple | np.ndarray):
        advice = f"It is two-dimensional, with several values in a row. {ONE_COLUMN}"
    kind = type(wrong[0]).__name__ if wrong else field.series.dtype
    return InputError(f"{field.what} holds values of type {kind}: {listing(wrong, 3)}. {advice}")


def _numbers_in(column: Distinct) -> list[Any]:
    """Return each distinct value as a number, or None where it is not one."""
    return [
        parse_number(v) if isinstance(v, str) else v if _is_plain(v) else None
        for v in column.values
    ]


def _parsed(field: Field, column: Distinct) -> Floats:
    """Return the column as numbers, or refuse it with advice on its text."""
    numbers = _numbers_in(column)
    wrong = [str(v).strip() for v, n in zip(column.values, numbers, strict=True) if n is None]
    if column.ordered and (wrong or numbers != sorted(numbers)):
        raise InputError(
            f"{field.what} must hold numbers, but is an ordered categorical with the levels "
            f"{listing(column.values)}. pooledROC_emp and pooledROC_BB take such a marker, as do "
            "surface_emp, surface_BB, and the ordinal model of the sp and glm fits. To "
            "model the ranks as numbers, pass .cat.codes, "
            "with NaN for its -1."
        )
    if wrong:
        raise InputError(
            f"{field.what} must hold numbers, but has text: {listing(wrong)}. "
            + advice(wrong, field.name)
        )
    _require_exact(field, [n for n in numbers if isinstance(n, int | np.integer | Decimal)])
    return column.spread([float(number) for number in numbers], np.nan)


def _require_exact(field: Field, values: list[Any]) -> None:
    """Refuse distinct numbers that are one and the same double."""
    seen: dict[float, Any] = {}
    for value in values:
        if isinstance(value, int) and value.bit_length() > 1023:
            raise InputError(f"{field.what} holds a number too large for floating point.")
        if (first := seen.setdefault(float(value), value)) != value:
            raise InputError(
                f"{field.what} has values with too many digits to tell apart in floating point "
                f"(integers are exact up to 2**53): {listing([first, value])} would become a "
                "tie. Subtract a constant, such as the column's minimum."
            )


def _holds_numbers(field: Field, column: Distinct) -> bool:
    """Tell whether a column of text holds numbers and not labels. Refuse an ambiguous one."""
    labels = [label(value) for value in column.values]
    # A few labels such as "10 mg" or "<50" are a factor; dozens of them are measurements.
    many = len(labels) > _MANY_LEVELS
    codes = are_codes(labels)
    if codes and not many:
        return False
    wrong = [name for name in labels if parse_number(name) is None]
    if not (wrong or codes):
        return True
    numeric = [is_numeral(name) or (many and is_measurement(name)) for name in labels]
    rows = np.bincount(column.codes + 1, minlength=len(labels) + 1)[1:]
    if 2 * rows[np.array(numeric)].sum() <= rows.sum():
        return False
    cause = (
        f"because of {listing(wrong)}. {advice(wrong, field.name)}"
        if wrong
        else f"with leading zeros as codes have: {listing(sorted(labels), 3)}. If they are "
        "numbers, convert them with pd.to_numeric."
    )
    raise InputError(
        f"{field.what} is mostly numbers but is stored as text, {cause} As text it would be a "
        f"factor with {len(labels)} levels; if that is meant, use .astype('category')."
    )
