"""Term algebra and polynomial contrasts: the one module that uses formulaic.

formulaic sees only the positions of variables, never a user's text. Its terms do the multiplying
and comparing. The operators are applied here, since its `%in%` and its handling of the intercept
are not R's, and since an expansion must stop as soon as it passes the limit. It is imported on
first use, because it is slow to import.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from rocnreg._errors import InputError
from rocnreg._formula import tree
from rocnreg._formula.guards import brief, require_width
from rocnreg._formula.tree import Node
from rocnreg._numerics.arrays import Floats, read_only

if TYPE_CHECKING:
    from formulaic.parser.types import Term  # type: ignore[import-untyped]

# Products can repeat themselves without growing, so the work is bounded as well as the result.
_MAX_STEPS = 600_000


@dataclass(frozen=True, eq=False)
class Terms:
    """A right side, expanded. Each term lists positions in `variables`, in ascending order."""

    intercept: bool
    variables: tuple[Node, ...]
    terms: tuple[tuple[int, ...], ...]


def expand(right: Node, dot: Sequence[str]) -> Terms:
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


@lru_cache(maxsize=32)
def polynomial_contrasts(levels: int) -> Floats:
    """R's `contr.poly`: one row per level, one column per degree."""
    from formulaic.transforms.contrasts import PolyContrasts  # type: ignore[import-untyped]

    matrix = PolyContrasts().get_coding_matrix(list(range(levels)), reduced_rank=True)
    return read_only(np.array(matrix, dtype=np.float64))


def _positions(term: Term) -> list[int]:
    return sorted(int(factor.expr) for factor in term.factors)


def _not_a_term(node: Node) -> InputError:
    return InputError(
        f"{brief(node.text)} is not a model term. Put arithmetic and comparisons inside I(), as in "
        "I(age / 10), and a column name with spaces or symbols in back-quotes, as in `CA 19-9`."
    )


class _Expansion:
    def __init__(self, dot: Sequence[str]) -> None:
        self.intercept = True
        self.variables: list[Node] = []
        self._known: dict[str, Term] = {}
        self._dot = [tree.column(name) for name in dot]
        self._steps = 0

    def terms(self, node: Node, adding: bool) -> list[Term]:
        """`adding` is false under a minus sign, where 0 and 1 swap their meanings."""
        if node.kind == "dot":
            return self.distinct(map(self.variable, self._dot))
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
            return self.total(left, node, adding)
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
                left = self.distinct(left, right, self.product(left, right))
            elif operator == "/":
                left = self.distinct(left, self.product([self.merged(left)], right))
            elif operator == "%in%":
                left = self.product(left, [self.merged(right)])
            else:
                raise _not_a_term(node)
        return left

    def total(self, first: list[Term], node: Node, adding: bool) -> list[Term]:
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
                f"{brief(exponent.text)}. For a power of a covariate write I(age^2)."
            )
        found = base
        for _ in range(min(int(order), len(base)) - 1):
            found = self.product(base, found)
        return found

    def product(self, left: list[Term], right: list[Term]) -> list[Term]:
        return self.distinct(one * other for one in left for other in right)

    def merged(self, terms: list[Term]) -> Term:
        """The interaction of every variable in these terms."""
        return type(terms[0])(factor for term in terms for factor in term.factors)

    def distinct(self, *groups: Iterable[Term]) -> list[Term]:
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
