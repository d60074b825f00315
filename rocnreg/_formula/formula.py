"""A formula, parsed and checked against the names of the data's columns."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from rocnreg._columns import Columns
from rocnreg._errors import InputError, listing, suggestion, warn
from rocnreg._formula import tree
from rocnreg._formula.algebra import Terms, expand
from rocnreg._formula.design import Design, complete, evaluating, learn_design
from rocnreg._formula.evaluator import LEARNERS, Evaluator
from rocnreg._formula.guards import MAX_LENGTH, brief, context, require_width
from rocnreg._formula.parser import ABBREVIATIONS, parse_side, split_sides
from rocnreg._formula.signatures import BASES, FACTOR_MAKERS
from rocnreg._formula.tree import Node
from rocnreg._formula.values import as_numbers
from rocnreg._numerics.arrays import Floats

_BYTE_ORDER_MARKS = ("\ufeff", "ï»¿")


@dataclass(frozen=True)
class Formula:
    """A marker and the model for it.

    `covariates` are the data columns that the right side needs, in order of first appearance.
    `used_as_factor` are those that it treats as categories even if they hold numbers.
    """

    text: str
    response_label: str
    response_columns: tuple[str, ...]
    covariates: tuple[str, ...]
    used_as_factor: frozenset[str]
    _argument: str = field(repr=False, compare=False)
    _response: Node = field(repr=False, compare=False)
    _model: Terms = field(repr=False, compare=False)

    def response(self, columns: Columns) -> Floats:
        """The left side at complete rows."""
        with evaluating(self._argument):
            value = Evaluator(complete(columns, self.response_columns), {}).finite(self._response)
            with context(f"the marker {self.response_label}"):
                return np.array(as_numbers(value), dtype=np.float64)

    def design(
        self,
        columns: Columns,
        rows: int,
        *,
        where: str,
        standardise: bool = False,
        smooth_first: bool = False,
    ) -> Design:
        """Learn levels, knots and scales from one group's complete rows.

        `smooth_first` gives the bnp design: always an intercept, then the f() terms, then the rest.
        """
        model = self._model
        if smooth_first and not model.intercept:
            warn(
                f"{self._argument} removes the intercept, but a bnp model always has one, "
                "as in ROCnReg. It is kept."
            )
            model = replace(model, intercept=True)
        with evaluating(f"{self._argument}, in {where}"):
            used = complete(columns, self.covariates)
            return learn_design(model, used, rows, self._argument, standardise, smooth_first)


def parse_formula(
    text: object, *, argument: str, columns: Sequence[str], group: str, exclude: Sequence[str] = ()
) -> Formula:
    """Read a formula. `.` is every column but the marker's, the group and `exclude`."""
    if not isinstance(text, str):
        raise TypeError(
            f"{argument} must be a string such as 'bmi ~ gender * age', not {type(text).__name__}."
        )
    with context(argument):
        if len(text) > MAX_LENGTH:
            raise InputError(
                f"the formula has {len(text):,} characters, and the most is {MAX_LENGTH:,}. "
                "Use . for all other columns, or shorter names."
            )
        known = frozenset(columns)
        shadowed = known.intersection(ABBREVIATIONS)
        left_text, right_text = split_sides(text)
        left = parse_side(left_text, shadowed)
        right, has_dot = _right_side(right_text, shadowed)
        for name in (*left.columns, *right.columns):
            if name not in known:
                raise _unknown_column(name, columns, text)
        _check_response(left)
        dot = _dot(columns, {*left.columns, group, *exclude}) if has_dot else ()
        model = _model(right, dot)
        covariates = tuple(dict.fromkeys(n for node in model.variables for n in node.columns))
        _check_roles(left, covariates, group)
    label = left.name if left.kind == "column" else left.text
    return Formula(
        f"{left.text} ~ {right.text}",
        label,
        left.columns,
        covariates,
        _used_as_factor(model),
        argument,
        left,
        model,
    )


# A loop over many markers repeats one right side, so it is parsed and expanded once.
@lru_cache(maxsize=64)
def _right_side(text: str, shadowed: frozenset[str]) -> tuple[Node, bool]:
    right = parse_side(text, shadowed)
    for node in right.walk():
        if node.kind == "call" and _has_dot(node):
            raise InputError(f"{brief(node.text)}: . cannot stand inside a function.")
    return right, _has_dot(right)


def _has_dot(node: Node) -> bool:
    return any(below.kind == "dot" for below in node.walk())


@lru_cache(maxsize=64)
def _model(right: Node, dot: tuple[str, ...]) -> Terms:
    model = expand(right, dot)
    for variable in model.variables:
        for node in variable.walk():
            if node is not variable and node.calls(*BASES):
                raise InputError(
                    f"{brief(node.text)} makes a set of columns, so it cannot stand inside "
                    f"{variable.name}(). Write it as a term of its own."
                )
    return model


def _dot(columns: Sequence[str], taken: Collection[str]) -> tuple[str, ...]:
    others = tuple(name for name in columns if name not in taken)
    require_width(len(others))
    return others


def _check_response(left: Node) -> None:
    if not left.columns or _has_dot(left):
        raise InputError(
            f"the left of ~ must be the marker's column, without quotes, not {brief(left.text)}."
        )
    for node in left.walk():
        # Learning from each group apart would erase the very difference that is to be measured.
        if node.calls(*LEARNERS):
            raise InputError(
                f"{node.name}() cannot be applied to the marker. Compute it as a column first."
            )


def _check_roles(left: Node, covariates: Sequence[str], group: str) -> None:
    if group in left.columns or group in covariates:
        role = "a covariate" if group in covariates else "the marker"
        raise InputError(f"{group!r} is the group column, so it cannot also be {role}.")
    # A change from baseline, I(after - before), may still be adjusted for the baseline.
    if set(left.columns) <= set(covariates):
        raise InputError(
            f"{listing(left.columns)} is the marker, so it cannot also be a covariate. "
            "Remove it from the right of ~."
        )


def _used_as_factor(model: Terms) -> frozenset[str]:
    calls = (node for variable in model.variables for node in variable.walk())
    passed = (
        node.arguments.get("by" if node.calls("f") else "x")
        for node in calls
        if node.calls("f", *FACTOR_MAKERS)
    )
    return frozenset(node.name for node in passed if node and node.kind == "column")


def _unknown_column(name: str, columns: Sequence[str], text: str) -> InputError:
    start = f"there is no column {brief(name)!r} in the data."
    for column in columns:
        unmarked = column.removeprefix(_BYTE_ORDER_MARKS[0]).removeprefix(_BYTE_ORDER_MARKS[1])
        if unmarked.strip() == name.strip():
            cause = (
                "starts with a byte-order mark. Read the file with encoding='utf-8-sig'"
                if unmarked != column
                else "differs in its surrounding spaces. Use data.rename(columns=str.strip)"
            )
            return InputError(f"{start} The column {column!r} {cause}.")
    for column in columns:
        if name in column and column in text and (quoted := tree.column(column).text) != column:
            return InputError(f"{start} For the column {column!r}, write {quoted}.")
    return InputError(f"{start}{suggestion(name, columns)} The columns are {listing(columns, 10)}.")
