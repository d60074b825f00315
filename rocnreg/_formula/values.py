"""Conversions between numbers, logicals and factors, and the matching of levels by label."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rocnreg._errors import InputError, listing
from rocnreg._formula.columns import Column, Factor, number_label
from rocnreg._formula.guards import MAX_COLUMNS
from rocnreg._numerics.arrays import Flags, Floats, Ints

_LOGICAL_LEVELS = ("FALSE", "TRUE")
_NUMBER = re.compile(r" *[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)? *")


def logical(flags: Flags) -> Factor:
    return Factor(flags.astype(np.intp), _LOGICAL_LEVELS, logical=True)


def strings(labels: Sequence[str]) -> Factor:
    levels = {label: code for code, label in enumerate(dict.fromkeys(labels))}
    return Factor(np.array([levels[label] for label in labels], dtype=np.intp), tuple(levels))


def is_text(value: Column) -> bool:
    return isinstance(value, Factor) and not value.logical


def labels_of(value: Column) -> list[str]:
    """Each element as R prints it."""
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
    return strings(labels_of(distinct))[codes]


def positions(factor: Factor, levels: Sequence[str]) -> Ints:
    """Where each element's label stands in `levels`, or -1."""
    index = {label: code for code, label in enumerate(levels)}
    return np.array([index.get(label, -1) for label in factor.levels], dtype=np.intp)[factor.codes]


def recode(value: Column, levels: tuple[str, ...]) -> Ints:
    """Code a value by the levels that the model knows."""
    factor = as_factor(value)
    if factor.levels == levels:
        return factor.codes
    codes = positions(factor, levels)
    if (codes < 0).any():
        raise InputError(
            f"the model never saw {listing(used_levels(factor[codes < 0]))}; its levels are "
            f"{listing(levels, 10)}. Correct or leave out those rows, or merge levels."
        )
    return codes


def template(column: Column) -> Factor | None:
    """What `conform` must know of a column, without its values."""
    return replace(column, codes=np.empty(0, np.intp)) if isinstance(column, Factor) else None


def conform(column: Column, fitted: Factor | None) -> Column:
    """Give new values the type and the levels that the column had in the fit."""
    if fitted is not None:
        return replace(fitted, codes=recode(column, fitted.levels))
    if isinstance(column, Factor) and not column.logical:
        levels = used_levels(column)
        if words := [level for level in levels if not _NUMBER.fullmatch(level)]:
            raise InputError(
                f"the model was fitted to numbers, but these are text: {listing(words)}."
            )
        return np.array([float(level) for level in levels])[recode(column, levels)]
    return as_numbers(column)
