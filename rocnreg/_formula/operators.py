"""R's arithmetic, comparisons and elementwise functions, on columns and constants."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from rocnreg._errors import InputError, listing
from rocnreg._formula import values
from rocnreg._formula.columns import Column, Factor
from rocnreg._formula.guards import MAX_LENGTH
from rocnreg._formula.values import as_factor, as_numbers, is_text, logical
from rocnreg._numerics.arrays import Flags, Floats, as_flags, as_floats

_ARITHMETIC: dict[str, np.ufunc] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "%%": np.mod,
    "%/%": np.floor_divide,
}
_COMPARISONS: dict[str, np.ufunc] = {
    "==": np.equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}
_CONNECTIVES: dict[str, np.ufunc] = {"&": np.logical_and, "|": np.logical_or}
FUNCTIONS: dict[str, Callable[[Floats], Floats]] = {
    "log": np.log,
    "log2": np.log2,
    "log10": np.log10,
    "log1p": np.log1p,
    "exp": np.exp,
    "sqrt": np.sqrt,
    "abs": np.abs,
}


def literal(value: float | bool | str | None) -> Column:
    if value is None:
        raise InputError("NULL is not a value to compute with.")
    if isinstance(value, str):
        return values.strings([value])
    return logical(np.array([value])) if isinstance(value, bool) else np.array([value])


def concatenate(parts: Sequence[Column]) -> Column:
    _require_short(sum(map(len, parts)))
    if any(map(is_text, parts)):
        return values.strings([label for part in parts for label in values.labels_of(part)])
    numbers = np.concatenate([as_numbers(part) for part in parts])
    return logical(numbers != 0) if all(isinstance(part, Factor) for part in parts) else numbers


def logarithm(x: Floats, base: float) -> Floats:
    if not 0 < base != 1:
        raise InputError(f"base must be positive and not 1, but is {base:g}.")
    exact = {2.0: np.log2, 10.0: np.log10}.get(base)
    return exact(x) if exact else np.log(x) / np.log(base)


def unary(operator: str, operand: Column) -> Column:
    numbers = as_numbers(operand)
    if operator == "!":
        return logical(numbers == 0)
    return -numbers if operator == "-" else numbers


def binary(operator: str, left: Column, right: Column) -> Column:
    if operator == "%in%":
        return logical(_member(left, right))
    if operator == ":":
        return _sequence(as_numbers(left), as_numbers(right))
    if len(left) != len(right) and 1 not in (len(left), len(right)):
        raise InputError(f"the two sides of {operator} have {len(left)} and {len(right)} values.")
    if operator in _COMPARISONS and (is_text(left) or is_text(right)):
        return logical(_compare_labels(operator, as_factor(left), as_factor(right)))
    if operator in _ARITHMETIC:
        return as_floats(_ARITHMETIC[operator](as_numbers(left), as_numbers(right)))
    test = _COMPARISONS.get(operator) or _CONNECTIVES[operator]
    return logical(test(as_numbers(left), as_numbers(right)))


def _member(left: Column, right: Column) -> Flags:
    if is_text(left) or is_text(right):
        return values.positions(as_factor(left), values.labels_of(right)) >= 0
    return np.isin(as_numbers(left), as_numbers(right))


def _sequence(first: Floats, last: Floats) -> Floats:
    if len(first) != 1 or len(last) != 1:
        raise InputError("a range such as 1:3 needs one number on each side.")
    span = last[0] - first[0]
    _require_short(abs(span) + 1)
    # R allows for rounding, so that 0.1:3.1 reaches its end.
    return as_floats(first[0] + np.sign(span) * np.arange(int(abs(span) + 1e-7) + 1))


def _require_short(length: float) -> None:
    if not length <= MAX_LENGTH:
        raise InputError(f"a constant can hold at most {MAX_LENGTH:,} values.")


def _compare_labels(operator: str, left: Factor, right: Factor) -> Flags:
    if operator in ("==", "!="):
        return as_flags(_COMPARISONS[operator](left.codes, values.positions(right, left.levels)))
    orders = {side.levels for side in (left, right) if side.ordered}
    if len(orders) != 1:
        raise InputError(
            f"{operator} needs numbers, or ordered categories with one order of levels. "
            "Use == or %in%."
        )
    levels = orders.pop()
    ranks = [values.positions(side, levels) for side in (left, right)]
    for side, rank in zip((left, right), ranks, strict=True):
        if (rank < 0).any():
            unknown = listing(values.used_levels(side[rank < 0]))
            raise InputError(f"{unknown} is not among the levels {listing(levels, 10)}.")
    return as_flags(_COMPARISONS[operator](*ranks))
