"""Evaluating a syntax tree on columns. Only the listed operators and functions can run."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from rocnreg._arrays import Flags, Floats, as_flags, as_floats
from rocnreg._errors import InputError, listing
from rocnreg._formula.columns import (
    Column,
    Columns,
    Factor,
    as_factor,
    as_numbers,
    is_text,
    labels_of,
    logical_factor,
    match_levels,
    text_factor,
    used_levels,
)
from rocnreg._formula.parser import (
    DATA_PARAMETERS,
    ELEMENTWISE,
    MAX_LENGTH,
    Node,
    error_context,
    shorten,
)
from rocnreg._formula.transforms import STATEFUL_TRANSFORMS, Constants, Transform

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
_FUNCTIONS: dict[str, Callable[[Floats], Floats]] = {
    name: getattr(np, name) for name in ELEMENTWISE
}


class Evaluator:
    """Computes the values of expressions at one set of rows.

    A stateful transform that is not yet in `transforms` is fitted to these rows and added to it.
    Callers silence NumPy's warnings: results are checked here instead.
    """

    def __init__(self, columns: Columns, transforms: dict[str, Transform]) -> None:
        self.columns, self.transforms = columns, transforms

    def evaluate(self, node: Node) -> Column:
        """Return an expression's value, which must be finite. That of a basis is a matrix."""
        value = self._value(node)
        if not isinstance(value, Factor):
            self._refuse(~np.isfinite(value), node, "infinite")
        return value

    def inputs(self, call: Node) -> dict[str, Column]:
        """Return the arguments of a transform that are columns."""
        given = call.arguments
        return {name: self.evaluate(given[name]) for name in DATA_PARAMETERS if name in given}

    def _value(self, node: Node) -> Column:
        if node.kind == "column":
            return self.columns[node.name]
        if node.kind == "literal":
            return _literal(node.value)
        if node.kind == "parentheses" or node.calls("I"):
            return self._value(node.children[0])
        if node.calls(*STATEFUL_TRANSFORMS):
            value = self._transform(node)
        else:
            operands = [self._value(child) for child in _operands(node)]
            with error_context(node.text):
                value = _apply(node, operands)
        # A comparison would hide a NaN, so it is refused where it arises. Infinity may cancel.
        if not isinstance(value, Factor):
            self._refuse(np.isnan(value), node, "not a number (NaN)")
        return value

    def _transform(self, call: Node) -> Column:
        inputs = self.inputs(call)
        if call.text not in self.transforms:
            given = call.arguments.items()
            constants = {name: self._value(node) for name, node in given if name not in inputs}
            with error_context(call.text):
                self.transforms[call.text] = STATEFUL_TRANSFORMS[call.name](
                    constants=Constants(constants), **inputs
                )
        with error_context(call.text):
            return self.transforms[call.text](**inputs)

    def _refuse(self, bad: Flags, node: Node, what: str) -> None:
        if not bad.any():
            return
        if not node.columns:
            raise InputError(f"{shorten(node.text)} is {what}.")
        rows = np.flatnonzero(bad.reshape(len(bad), -1).any(axis=1))
        causes = " and ".join(
            f"{name!r} is {_list_values(self.columns[name][rows])}" for name in node.columns[:3]
        )
        raise InputError(
            f"{shorten(node.text)} is {what} in {len(rows):,} of {len(bad):,} rows, where "
            f"{causes}. Change the transform, or correct or leave out those rows."
        )


def _list_values(column: Column) -> str:
    return listing(dict.fromkeys(labels_of(column) if isinstance(column, Factor) else column))


def _operands(node: Node) -> tuple[Node, ...]:
    return tuple(node.arguments.values()) if node.calls(*ELEMENTWISE) else node.children


def _apply(node: Node, operands: list[Column]) -> Column:
    if node.kind == "unary":
        return _apply_unary(node.name, operands[0])
    if node.kind == "chain":
        return _apply_chain(node, operands)
    if node.calls("c"):
        return _concatenate(operands)
    given = dict(zip(node.arguments, operands, strict=True))
    if "base" in given:
        return _logarithm(as_numbers(given["x"]), Constants(given).number("base"))
    return _FUNCTIONS[node.name](as_numbers(given["x"]))


def _apply_chain(node: Node, operands: list[Column]) -> Column:
    """Refuse whatever would make a row's value depend on the other rows, as R's recycling does."""
    left, left_varies = operands[0], bool(node.children[0].columns)
    for operator, child, right in zip(node.tags, node.children[1:], operands[1:], strict=True):
        right_varies = bool(child.columns)
        if operator == ":" and (left_varies or right_varies):
            raise InputError("inside a function, : makes a range of constants. To multiply use *.")
        if operator == "%in%":
            if right_varies:
                raise InputError('%in% needs constants on its right, as in c("a", "b").')
            if not isinstance(left, Factor) and np.isnan(left).any():
                raise InputError("the left of %in% is not a number (NaN). Avoid dividing by 0.")
        elif left_varies != right_varies and len(right if left_varies else left) != 1:
            raise InputError(
                f"{operator} cannot pair a column with several constants. To match any, use %in%."
            )
        left, left_varies = _apply_binary(operator, left, right), left_varies or right_varies
    return left


def _literal(value: float | bool | str | None) -> Column:
    if value is None:
        raise InputError("NULL is not a value to compute with.")
    if isinstance(value, str):
        return text_factor([value])
    return logical_factor(np.array([value])) if isinstance(value, bool) else np.array([value])


def _concatenate(parts: Sequence[Column]) -> Column:
    _require_short(sum(map(len, parts)))
    if any(map(is_text, parts)):
        return text_factor([label for part in parts for label in labels_of(part)])
    numbers = np.concatenate([as_numbers(part) for part in parts])
    return (
        logical_factor(numbers != 0) if all(isinstance(part, Factor) for part in parts) else numbers
    )


def _logarithm(x: Floats, base: float) -> Floats:
    if not 0 < base != 1:
        raise InputError(f"base must be positive and not 1, but is {base:g}.")
    exact = {2.0: np.log2, 10.0: np.log10}.get(base)
    return exact(x) if exact else np.log(x) / np.log(base)


def _apply_unary(operator: str, operand: Column) -> Column:
    numbers = as_numbers(operand)
    if operator == "!":
        return logical_factor(numbers == 0)
    return -numbers if operator == "-" else numbers


def _apply_binary(operator: str, left: Column, right: Column) -> Column:
    if operator == "%in%":
        return logical_factor(_is_member(left, right))
    if operator == ":":
        return _sequence(as_numbers(left), as_numbers(right))
    if len(left) != len(right) and 1 not in (len(left), len(right)):
        raise InputError(f"the two sides of {operator} have {len(left)} and {len(right)} values.")
    if operator in _COMPARISONS and (is_text(left) or is_text(right)):
        return logical_factor(_compare_labels(operator, as_factor(left), as_factor(right)))
    if operator in _ARITHMETIC:
        return as_floats(_ARITHMETIC[operator](as_numbers(left), as_numbers(right)))
    test = _COMPARISONS.get(operator) or _CONNECTIVES[operator]
    return logical_factor(test(as_numbers(left), as_numbers(right)))


def _is_member(left: Column, right: Column) -> Flags:
    if is_text(left) or is_text(right):
        return match_levels(as_factor(left), labels_of(right)) >= 0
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
        return as_flags(_COMPARISONS[operator](left.codes, match_levels(right, left.levels)))
    orders = {side.levels for side in (left, right) if side.ordered}
    if len(orders) != 1:
        raise InputError(
            f"{operator} needs numbers, or ordered categories with one order of levels. "
            "Use == or %in%."
        )
    levels = orders.pop()
    ranks = [match_levels(side, levels) for side in (left, right)]
    for side, rank in zip((left, right), ranks, strict=True):
        if (rank < 0).any():
            unknown = listing(used_levels(side[rank < 0]))
            raise InputError(f"{unknown} is not among the levels {listing(levels, 10)}.")
    return as_flags(_COMPARISONS[operator](*ranks))
