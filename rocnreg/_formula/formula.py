"""A formula, parsed and checked against the names of the data's columns."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from rocnreg._errors import InputError, listing, suggestion, warn
from rocnreg._formula import tree
from rocnreg._formula.algebra import Terms, expand
from rocnreg._formula.columns import Columns
from rocnreg._formula.design import Design, complete, evaluating, learn_design
from rocnreg._formula.evaluator import LEARNERS, Evaluator
from rocnreg._formula.guards import MAX_LENGTH, brief, context, require_width
from rocnreg._formula.parser import ABBREVIATIONS, after_tilde, parse_side, split_sides
from rocnreg._formula.signatures import BASES, FACTOR_MAKERS
from rocnreg._formula.tree import Node
from rocnreg._formula.values import as_numbers
from rocnreg._numerics.arrays import Floats

_BYTE_ORDER_MARKS = ("\ufeff", "ï»¿")


@dataclass(frozen=True)
class RightSide:
    """The terms of a model.

    `covariates` are the data columns that they need, in order of first appearance.
    `used_as_factor` are those that they treat as categories even if they hold numbers.
    """

    text: str
    covariates: tuple[str, ...]
    used_as_factor: frozenset[str]
    _argument: str = field(repr=False, compare=False)
    _model: Terms = field(repr=False, compare=False)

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


@dataclass(frozen=True)
class Formula(RightSide):
    """A marker and the model for it."""

    response_label: str
    response_columns: tuple[str, ...]
    _response: Node = field(repr=False, compare=False)

    def response(self, columns: Columns) -> Floats:
        """The left side at complete rows."""
        with evaluating(self._argument):
            value = Evaluator(complete(columns, self.response_columns), {}).finite(self._response)
            with context(f"the marker {self.response_label}"):
                return np.array(as_numbers(value), dtype=np.float64)


def parse_formula(
    text: object, *, argument: str, columns: Sequence[str], group: str, exclude: Sequence[str] = ()
) -> Formula:
    """Read a formula. `.` is every column but the marker's, the group and `exclude`."""
    text = _as_text(text, argument, "bmi ~ gender * age")
    with context(argument):
        left_text, right_text = split_sides(text)
        left = parse_side(left_text, _shadowed(columns))
        _require_known(left, columns, text)
        _check_response(left)
        right, model, covariates = _terms(right_text, text, columns, left.columns, group, exclude)
    label = left.name if left.kind == "column" else left.text
    whole, factors = f"{left.text} ~ {right.text}", _used_as_factor(model)
    return Formula(whole, covariates, factors, argument, model, label, left.columns, left)


def parse_right_side(
    text: object,
    *,
    argument: str,
    columns: Sequence[str],
    marker: Sequence[str],
    group: str,
    exclude: Sequence[str] = (),
) -> RightSide:
    """Read a formula with no left side, for a marker that is made of the columns `marker`."""
    text = _as_text(text, argument, "~ gender + age")
    with context(argument):
        right, model, covariates = _terms(after_tilde(text), text, columns, marker, group, exclude)
    return RightSide(f"~ {right.text}", covariates, _used_as_factor(model), argument, model)


def _as_text(text: object, argument: str, example: str) -> str:
    if not isinstance(text, str):
        raise TypeError(
            f"{argument} must be a string such as {example!r}, not {type(text).__name__}."
        )
    if len(text) > MAX_LENGTH:
        raise InputError(
            f"{argument}: the formula has {len(text):,} characters, and the most is "
            f"{MAX_LENGTH:,}. Use . for all other columns, or shorter names."
        )
    return text


def _terms(
    side: str,
    whole: str,
    columns: Sequence[str],
    marker: Sequence[str],
    group: str,
    exclude: Sequence[str],
) -> tuple[Node, Terms, tuple[str, ...]]:
    """A right side, its expansion, and the columns that it needs."""
    right, has_dot = _right_side(side, _shadowed(columns))
    _require_known(right, columns, whole)
    model = _model(right, _dot(columns, {*marker, group, *exclude}) if has_dot else ())
    covariates = tuple(dict.fromkeys(n for node in model.variables for n in node.columns))
    _check_roles(marker, covariates, group)
    return right, model, covariates


def _shadowed(columns: Sequence[str]) -> frozenset[str]:
    return frozenset(name for name in ABBREVIATIONS if name in columns)


def _require_known(side: Node, columns: Sequence[str], text: str) -> None:
    known = frozenset(columns)
    for name in side.columns:
        if name not in known:
            raise _unknown_column(name, columns, text)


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


def _check_roles(marker: Sequence[str], covariates: Sequence[str], group: str) -> None:
    if group in marker or group in covariates:
        role = "a covariate" if group in covariates else "the marker"
        raise InputError(f"{group!r} is the group column, so it cannot also be {role}.")
    # A change from baseline, I(after - before), may still be adjusted for the baseline.
    if set(marker) <= set(covariates):
        raise InputError(
            f"{listing(marker)} is the marker, so it cannot also be a covariate. "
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
