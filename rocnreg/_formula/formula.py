"""A formula, checked against the names of the data's columns and expanded into terms."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import chain
from typing import TYPE_CHECKING, Self

import numpy as np

from rocnreg._arrays import Floats
from rocnreg._errors import InputError, listing, suggestion, warn
from rocnreg._formula.columns import Columns, as_numbers, require_width
from rocnreg._formula.design import Design, Terms, evaluation_context, fit_design, select_complete
from rocnreg._formula.evaluator import Evaluator
from rocnreg._formula.parser import (
    ABBREVIATIONS,
    BASIS_FUNCTIONS,
    FACTOR_FUNCTIONS,
    MAX_LENGTH,
    Node,
    column_node,
    error_context,
    parse_side,
    shorten,
    split_one_sided,
    split_two_sided,
)
from rocnreg._formula.transforms import STATEFUL_TRANSFORMS

if TYPE_CHECKING:
    from formulaic.parser.types import Term  # type: ignore[import-untyped]

_BYTE_ORDER_MARKS = ("\ufeff", "ï»¿")
# Products can repeat themselves without growing, so the work is bounded as well as the result.
_MAX_STEPS = 600_000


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
        """Fit levels, knots and scales to one group's complete rows.

        `smooth_first` gives the bnp design: always an intercept, then the f() terms, then the rest.
        """
        model = self._model
        if smooth_first and not model.intercept:
            warn(
                f"{self._argument} removes the intercept, but a bnp model always has one, "
                "as in ROCnReg. It is kept."
            )
            model = replace(model, intercept=True)
        with evaluation_context(f"{self._argument}, in {where}"):
            used = select_complete(columns, self.covariates)
            return fit_design(model, used, rows, self._argument, standardise, smooth_first)

    def without(self, constant: Collection[str]) -> Self:
        """Return the model of rows in which these columns do not vary: `sex * age` is `age`."""
        model = self._model
        kept = [k for k, node in enumerate(model.variables) if set(node.columns) - set(constant)]
        if len(kept) == len(model.variables):
            return self
        terms = dict.fromkeys(tuple(kept.index(k) for k in t if k in kept) for t in model.terms)
        model = Terms(
            model.intercept or () in terms,
            tuple(model.variables[k] for k in kept),
            tuple(sorted(filter(None, terms), key=len)),
        )
        covariates, factors = _covariates(model), _used_as_factor(model)
        return replace(self, covariates=covariates, used_as_factor=factors, _model=model)


@dataclass(frozen=True)
class Formula(RightSide):
    """A marker and the model for it."""

    response_label: str
    response_columns: tuple[str, ...]
    _response: Node = field(repr=False, compare=False)

    def response(self, columns: Columns) -> Floats:
        """Evaluate the left side at complete rows."""
        with evaluation_context(self._argument):
            value = Evaluator(select_complete(columns, self.response_columns), {}).evaluate(
                self._response
            )
            with error_context(f"the marker {self.response_label}"):
                return np.array(as_numbers(value), dtype=np.float64)


def parse_formula(
    text: object, *, argument: str, columns: Sequence[str], group: str, exclude: Sequence[str] = ()
) -> Formula:
    """Read a formula. `.` is every column but the marker's, the group and `exclude`."""
    text = _as_text(text, argument, "bmi ~ gender * age")
    with error_context(argument):
        left_text, right_text = split_two_sided(text)
        left = parse_side(left_text, _shadowed_constants(columns))
        _require_known(left, columns, text)
        _check_response(left)
        right, model, covariates = _read_right_side(
            right_text, text, columns, left.columns, group, exclude
        )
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
    with error_context(argument):
        right, model, covariates = _read_right_side(
            split_one_sided(text), text, columns, marker, group, exclude
        )
    return RightSide(f"~ {right.text}", covariates, _used_as_factor(model), argument, model)


def parse_terms(
    text: object,
    *,
    argument: str,
    columns: Sequence[str],
    group: str,
    marker: Sequence[str] = (),
    exclude: Sequence[str] = (),
) -> RightSide:
    """Read such a formula, whose ~ may be left out."""
    text = f"~ {text}" if isinstance(text, str) and "~" not in text else text
    return parse_right_side(
        text, argument=argument, columns=columns, marker=marker, group=group, exclude=exclude
    )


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


def _read_right_side(
    side: str,
    whole: str,
    columns: Sequence[str],
    marker: Sequence[str],
    group: str,
    exclude: Sequence[str],
) -> tuple[Node, Terms, tuple[str, ...]]:
    """Return a right side's tree, its terms, and the columns that it needs."""
    right, has_dot = _parse_cached(side, _shadowed_constants(columns))
    _require_known(right, columns, whole)
    model = _expand_cached(
        right, _dot_columns(columns, {*marker, group, *exclude}) if has_dot else ()
    )
    covariates = _covariates(model)
    _check_roles(marker, covariates, group)
    return right, model, covariates


def _covariates(model: Terms) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for node in model.variables for name in node.columns))


def _shadowed_constants(columns: Sequence[str]) -> frozenset[str]:
    """Return which of T and F are columns, and so not constants."""
    return frozenset(name for name in ABBREVIATIONS if name in columns)


def _require_known(side: Node, columns: Sequence[str], text: str) -> None:
    known = frozenset(columns)
    for name in side.columns:
        if name not in known:
            raise _unknown_column(name, columns, text)


# A loop over many markers repeats one right side, so it is parsed and expanded once.
@lru_cache(maxsize=64)
def _parse_cached(text: str, shadowed: frozenset[str]) -> tuple[Node, bool]:
    right = parse_side(text, shadowed)
    for node in right.walk():
        if node.kind == "call" and _has_dot(node):
            raise InputError(f"{shorten(node.text)}: . cannot stand inside a function.")
    return right, _has_dot(right)


def _has_dot(node: Node) -> bool:
    return any(below.kind == "dot" for below in node.walk())


@lru_cache(maxsize=64)
def _expand_cached(right: Node, dot: tuple[str, ...]) -> Terms:
    model = _expand_terms(right, dot)
    for variable in model.variables:
        for node in variable.walk():
            if node is not variable and node.calls(*BASIS_FUNCTIONS):
                raise InputError(
                    f"{shorten(node.text)} makes a set of columns, so it cannot stand inside "
                    f"{variable.name}(). Write it as a term of its own."
                )
    return model


def _dot_columns(columns: Sequence[str], taken: Collection[str]) -> tuple[str, ...]:
    others = tuple(name for name in columns if name not in taken)
    require_width(len(others))
    return others


def _check_response(left: Node) -> None:
    if not left.columns or _has_dot(left):
        raise InputError(
            f"the left of ~ must be the marker's column, without quotes, not {shorten(left.text)}."
        )
    for node in left.walk():
        # Fitting it to each group apart would erase the very difference that is to be measured.
        if node.calls(*STATEFUL_TRANSFORMS):
            raise InputError(
                f"{node.name}() cannot be applied to the marker. Compute it as a column first."
            )


def _check_roles(marker: Sequence[str], covariates: Sequence[str], group: str) -> None:
    if group in marker or group in covariates:
        role = "a covariate" if group in covariates else "the marker"
        raise InputError(f"{group!r} is the group column, so it cannot also be {role}.")
    # A change from baseline, I(after - before), may still be adjusted for the baseline.
    if marker and set(marker) <= set(covariates):
        raise InputError(
            f"{listing(marker)} is the marker, so it cannot also be a covariate. "
            "Remove it from the right of ~."
        )


def _used_as_factor(model: Terms) -> frozenset[str]:
    calls = (node for variable in model.variables for node in variable.walk())
    passed = (
        node.arguments.get("by" if node.calls("f") else "x")
        for node in calls
        if node.calls("f", *FACTOR_FUNCTIONS)
    )
    return frozenset(node.name for node in passed if node and node.kind == "column")


def _unknown_column(name: str, columns: Sequence[str], text: str) -> InputError:
    start = f"there is no column {shorten(name)!r} in the data."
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
        if name in column and column in text and (quoted := column_node(column).text) != column:
            return InputError(f"{start} For the column {column!r}, write {quoted}.")
    return InputError(f"{start}{suggestion(name, columns)} The columns are {listing(columns, 10)}.")


def _expand_terms(right: Node, dot: Sequence[str]) -> Terms:
    """Expand a right side into R's terms, in R's order. `dot` is what `.` stands for."""
    expansion = _Expansion(dot)
    found = sorted(map(_positions, expansion.terms(right, adding=True)), key=len)
    require_width(len(found) + expansion.intercept)
    if not found and not expansion.intercept:
        raise InputError("the model has no terms and no intercept. For no covariates write ~ 1.")
    kept = {old: new for new, old in enumerate(sorted(set(chain.from_iterable(found))))}
    return Terms(
        expansion.intercept,
        tuple(expansion.variables[old] for old in kept),
        tuple(tuple(kept[old] for old in term) for term in found),
    )


def _positions(term: Term) -> list[int]:
    return sorted(int(factor.expr) for factor in term.factors)


def _not_a_term(node: Node) -> InputError:
    return InputError(
        f"{shorten(node.text)} is not a model term. Put arithmetic and comparisons inside I(), "
        "as in I(age / 10), and a column name with spaces or symbols in back-quotes, as in "
        "`CA 19-9`."
    )


class _Expansion:
    """Applies R's operators to lists of terms, and stops as soon as a list passes a limit.

    formulaic's `Term` multiplies and compares them. Its factors are the positions of variables,
    never the user's text. formulaic's operators are not used: they have no limit, and their `%in%`
    and their handling of the intercept are not R's.
    """

    def __init__(self, dot: Sequence[str]) -> None:
        self.intercept = True
        self.variables: list[Node] = []
        self._known: dict[str, Term] = {}
        self._dot = [column_node(name) for name in dot]
        self._steps = 0

    def terms(self, node: Node, adding: bool) -> list[Term]:
        """`adding` is false under a minus sign, where 0 and 1 swap their meanings."""
        if node.kind == "dot":
            return self.union(map(self.variable, self._dot))
        if node.kind == "literal" and node.value in (0, 1):
            self.intercept = bool(node.value) == adding
            return []
        if node.kind == "parentheses" or (node.kind == "unary" and node.name == "+"):
            return self.terms(node.children[0], adding)
        if node.kind == "unary" and node.name == "-":
            self.terms(node.children[0], not adding)
            return []
        if node.kind == "chain":
            return self.chain(node, adding)
        if node.kind in ("column", "call") and node.columns:
            return [self.variable(node)]
        raise _not_a_term(node)

    def chain(self, node: Node, adding: bool) -> list[Term]:
        left = self.terms(node.children[0], adding)
        if node.tags[0] in ("+", "-"):
            return self.sum(left, node, adding)
        for operator, operand in zip(node.tags, node.children[1:], strict=True):
            right = left if operator == "^" else self.terms(operand, adding)
            # R reads 1/x or 1*x as no term at all, which nobody means.
            if not left or not right:
                raise _not_a_term(node)
            if operator == "^":
                left = self.power(left, operand)
            elif operator == ":":
                left = self.product(left, right)
            elif operator == "*":
                left = self.union(left, right, self.product(left, right))
            elif operator == "/":
                left = self.union(left, self.product([self.interact_all(left)], right))
            elif operator == "%in%":
                left = self.product(left, [self.interact_all(right)])
            else:
                raise _not_a_term(node)
        return left

    def sum(self, first: list[Term], node: Node, adding: bool) -> list[Term]:
        found = dict.fromkeys(first)
        for operator, operand in zip(node.tags, node.children[1:], strict=True):
            for term in self.terms(operand, adding == (operator == "+")):
                if operator == "+":
                    found[term] = None
                else:
                    found.pop(term, None)
            require_width(len(found))
        return list(found)

    def power(self, base: list[Term], exponent: Node) -> list[Term]:
        order = exponent.value
        if not isinstance(order, float) or not order.is_integer() or order < 1:
            raise InputError(
                f"the order of interaction after ^ must be a whole number from 1, not "
                f"{shorten(exponent.text)}. For a power of a covariate write I(age^2)."
            )
        found = base
        for _ in range(min(int(order), len(base)) - 1):
            found = self.product(base, found)
        return found

    def product(self, left: list[Term], right: list[Term]) -> list[Term]:
        return self.union(first * second for first in left for second in right)

    def interact_all(self, terms: list[Term]) -> Term:
        """Return the interaction of every variable in these terms."""
        return type(terms[0])(factor for term in terms for factor in term.factors)

    def union(self, *groups: Iterable[Term]) -> list[Term]:
        found: dict[Term, None] = {}
        for term in chain(*groups):
            self._steps += len(term.factors)
            if self._steps > _MAX_STEPS:
                raise InputError("the formula has too many interactions to expand. Simplify it.")
            found[term] = None
            require_width(len(found))
        return list(found)

    def variable(self, node: Node) -> Term:
        if node.text not in self._known:
            from formulaic.parser.types import Factor, Term

            self._known[node.text] = Term([Factor(str(len(self.variables)), eval_method="lookup")])
            self.variables.append(node)
        return self._known[node.text]
