"""Evaluate a syntax tree on columns. Only the listed operators and functions can run."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from rocnreg._errors import InputError, listing
from rocnreg._formula import factors, operators, polynomials, splines
from rocnreg._formula.columns import Column, Columns, Factor
from rocnreg._formula.guards import brief, context
from rocnreg._formula.settings import Settings
from rocnreg._formula.signatures import DATA_PARAMETERS
from rocnreg._formula.tree import Node
from rocnreg._formula.values import as_numbers, labels_of
from rocnreg._numerics.arrays import Flags

Transform = Callable[..., Column]

# These learn from the fitted rows, so that any other row is transformed just as those were.
LEARNERS: dict[str, Callable[..., Transform]] = {
    "factor": factors.learn_factor,
    "as.factor": factors.learn_as_factor,
    "C": factors.learn_as_factor,
    "relevel": factors.learn_relevel,
    "scale": polynomials.learn_scale,
    "poly": polynomials.learn_poly,
    "bs": splines.learn_bs,
    "ns": splines.learn_ns,
    "f": splines.learn_f,
}


class Evaluator:
    """Values of expressions at one set of rows.

    A transform that is not yet in `learned` learns from these rows and is added to it.
    Callers silence NumPy's warnings: results are checked here instead.
    """

    def __init__(self, columns: Columns, learned: dict[str, Transform]) -> None:
        self.columns, self.learned = columns, learned

    def finite(self, node: Node) -> Column:
        """The value of an expression that is about to be modelled: a matrix for a basis."""
        value = self._value(node)
        if not isinstance(value, Factor):
            self._refuse(~np.isfinite(value), node, "infinite")
        return value

    def inputs(self, call: Node) -> dict[str, Column]:
        """The data arguments of a transform."""
        given = call.arguments
        return {name: self.finite(given[name]) for name in DATA_PARAMETERS if name in given}

    def _value(self, node: Node) -> Column:
        if node.kind == "column":
            return self.columns[node.name]
        if node.kind == "literal":
            return operators.literal(node.value)
        if node.kind == "parentheses" or node.calls("I"):
            return self._value(node.children[0])
        if node.calls(*LEARNERS):
            value = self._transform(node)
        else:
            operands = [self._value(child) for child in _operands(node)]
            with context(node.text):
                value = _compute(node, operands)
        # A comparison would hide a NaN, so it is refused where it arises. Infinity may cancel.
        if not isinstance(value, Factor):
            self._refuse(np.isnan(value), node, "not a number (NaN)")
        return value

    def _transform(self, call: Node) -> Column:
        inputs = self.inputs(call)
        if call.text not in self.learned:
            given = call.arguments.items()
            settings = {name: self._value(node) for name, node in given if name not in inputs}
            with context(call.text):
                self.learned[call.text] = LEARNERS[call.name](settings=Settings(settings), **inputs)
        with context(call.text):
            return self.learned[call.text](**inputs)

    def _refuse(self, bad: Flags, node: Node, what: str) -> None:
        if not bad.any():
            return
        if not node.columns:
            raise InputError(f"{brief(node.text)} is {what}.")
        rows = np.flatnonzero(bad.reshape(len(bad), -1).any(axis=1))
        causes = " and ".join(
            f"{name!r} is {_sample(self.columns[name][rows])}" for name in node.columns[:3]
        )
        raise InputError(
            f"{brief(node.text)} is {what} in {len(rows):,} of {len(bad):,} rows, where {causes}. "
            "Change the transform, or correct or leave out those rows."
        )


def _sample(column: Column) -> str:
    return listing(dict.fromkeys(labels_of(column) if isinstance(column, Factor) else column))


def _operands(node: Node) -> tuple[Node, ...]:
    return tuple(node.arguments.values()) if node.calls(*operators.FUNCTIONS) else node.children


def _compute(node: Node, operands: list[Column]) -> Column:
    if node.kind == "unary":
        return operators.unary(node.name, operands[0])
    if node.kind == "chain":
        return _chain(node, operands)
    if node.calls("c"):
        return operators.concatenate(operands)
    given = dict(zip(node.arguments, operands, strict=True))
    if "base" in given:
        return operators.logarithm(as_numbers(given["x"]), Settings(given).number("base"))
    return operators.FUNCTIONS[node.name](as_numbers(given["x"]))


def _chain(node: Node, operands: list[Column]) -> Column:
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
        left, left_varies = operators.binary(operator, left, right), left_varies or right_varies
    return left
