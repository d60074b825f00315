"""How each variable of a model becomes columns, by R's rules for contrasts and names."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rocnreg._errors import InputError, listing
from rocnreg._formula.algebra import Terms, polynomial_contrasts
from rocnreg._formula.columns import Column, Factor
from rocnreg._formula.polynomials import Scaling, standardisation
from rocnreg._formula.tree import Node
from rocnreg._formula.values import as_numbers, recode, used_levels
from rocnreg._numerics.arrays import Floats

# Polynomial contrasts lose their accuracy beyond this.
_MAX_ORDERED_LEVELS = 30


@dataclass(frozen=True, eq=False)
class Numeric:
    suffixes: tuple[str, ...]
    scaling: Scaling | None

    def labels(self, contrasts: bool) -> tuple[str, ...]:
        return self.suffixes

    def block(self, value: Column, contrasts: bool) -> Floats:
        numbers = self.scaling(value) if self.scaling else as_numbers(value)
        return numbers.reshape(len(numbers), len(self.suffixes))


@dataclass(frozen=True, eq=False)
class Categorical:
    levels: tuple[str, ...]
    ordered: bool

    def labels(self, contrasts: bool) -> tuple[str, ...]:
        if contrasts and self.ordered:
            degrees = range(1, len(self.levels))
            return tuple("." + "LQC"[k - 1] if k <= 3 else f"^{k}" for k in degrees)
        return self.levels[int(contrasts) :]

    def block(self, value: Column, contrasts: bool) -> Floats:
        codes, count = recode(value, self.levels), len(self.levels)
        if not (contrasts and self.ordered):
            return np.equal.outer(codes, np.arange(int(contrasts), count)).astype(np.float64)
        if count > _MAX_ORDERED_LEVELS:
            raise InputError(
                f"polynomial contrasts for {count} ordered levels would not be accurate; the most "
                f"is {_MAX_ORDERED_LEVELS}. Use factor(ordered = FALSE), or numbers."
            )
        return polynomial_contrasts(count)[codes]


Coding = Numeric | Categorical
# A term's variables by position, each with whether it takes contrasts or a column for every level.
CodedTerm = tuple[tuple[int, bool], ...]


def learn_coding(node: Node, value: Column, standardise: bool) -> Coding:
    if isinstance(value, Factor):
        levels = used_levels(value)
        if len(levels) < 2:
            raise InputError(
                f"it has only one level ({listing(levels)}), so its effect cannot be estimated. "
                "Leave it out of the formula."
            )
        return Categorical(levels, value.ordered)
    width = 1 if value.ndim == 1 else value.shape[1]
    separator = "." if node.calls("f") else ""
    suffixes = ("",) if width == 1 else tuple(f"{separator}{k + 1}" for k in range(width))
    scaled = standardise and not node.calls("f")
    return Numeric(suffixes, standardisation(value) if scaled else None)


def assign_contrasts(model: Terms, codings: Sequence[Coding]) -> list[CodedTerm]:
    """A factor takes contrasts if the rest of its term is empty or lies within an earlier term.

    Without an intercept, the first factor of all takes a column for every level instead.
    """
    coded: list[CodedTerm] = []
    earlier_with: list[set[int]] = [set() for _ in codings]
    owes_intercept = not model.intercept
    for index, term in enumerate(model.terms):
        parts = []
        for variable in term:
            contrasts = False
            if isinstance(codings[variable], Categorical):
                rest = [earlier_with[other] for other in term if other != variable]
                contrasts = not owes_intercept and (not rest or bool(set.intersection(*rest)))
                owes_intercept = False
            parts.append((variable, contrasts))
        coded.append(tuple(parts))
        for variable in term:
            earlier_with[variable].add(index)
    return coded
