"""Design matrices: learned from one group's rows, and repeated at any other rows."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from rocnreg._errors import InputError, listing
from rocnreg._formula.algebra import Terms
from rocnreg._formula.coding import CodedTerm, Coding, assign_contrasts, learn_coding
from rocnreg._formula.columns import Column, Columns, Factor
from rocnreg._formula.evaluator import Evaluator, Transform
from rocnreg._formula.guards import context, require_width
from rocnreg._formula.splines import Spline, SplineByLevel
from rocnreg._formula.tree import Node
from rocnreg._formula.values import conform, template
from rocnreg._numerics.arrays import Flags, Floats


@dataclass(frozen=True, eq=False)
class _Layout:
    """Which products of which variables make the columns. The intercept is the empty term."""

    variables: tuple[Node, ...]
    codings: tuple[Coding, ...]
    terms: tuple[CodedTerm, ...]

    def width(self, term: CodedTerm) -> int:
        return math.prod(len(self.codings[at].labels(contrasts)) for at, contrasts in term)

    def names(self, term: CodedTerm) -> list[str]:
        names = [""]
        for at, contrasts in term:
            text, labels = self.variables[at].text, self.codings[at].labels(contrasts)
            names = [f"{name}:{text}{label}" for label in labels for name in names]
        return [name[1:] or "(Intercept)" for name in names]

    def matrix(self, values: Sequence[Column], rows: int) -> Floats:
        width = sum(map(self.width, self.terms))
        require_width(width, rows)
        matrix, start = np.empty((rows, width)), 0
        for term in self.terms:
            product = np.ones((rows, 1))
            for at, contrasts in term:
                with context(self.variables[at].text):
                    block = self.codings[at].block(values[at], contrasts)
                shape = rows, block.shape[1] * product.shape[1]
                product = (block[:, :, None] * product[:, None, :]).reshape(shape)
            if not np.isfinite(product).all():
                raise InputError(
                    f"{listing(self.names(term))} is too large to compute. Use smaller units."
                )
            matrix[:, start : start + product.shape[1]] = product
            start += product.shape[1]
        return matrix


@dataclass(frozen=True, eq=False)
class Design:
    """A design matrix (rows x Q) with R's column names; `smooth` marks the columns of f() terms."""

    matrix: Floats
    names: tuple[str, ...]
    smooth: Flags
    _argument: str = field(repr=False)
    _layout: _Layout = field(repr=False)
    _learned: dict[str, Transform] = field(repr=False)
    _templates: Mapping[str, Factor | None] = field(repr=False)

    @property
    def terms(self) -> list[str]:
        """The term that each column belongs to; "" for the intercept."""
        layout = self._layout
        labels = (":".join(layout.variables[at].text for at, _ in term) for term in layout.terms)
        each = zip(labels, map(layout.width, layout.terms), strict=True)
        return [label for label, width in each for _ in range(width)]

    @property
    def is_learned(self) -> bool:
        """Whether it has knots, breaks or scales that other rows would have set otherwise."""
        return bool(self._learned)

    def at(self, columns: Columns, rows: int, *, where: str) -> Floats:
        """The design at other rows, with the levels, knots and scales of the fitted ones."""
        with evaluating(f"{self._argument}, in {where}"):
            evaluator = self._evaluator(columns)
            values = [evaluator.finite(node) for node in self._layout.variables]
            return self._layout.matrix(values, rows)

    def outside(self, columns: Columns, rows: int) -> dict[str, int]:
        """A phrase for each spline that these rows take beyond its ends, and how many do."""
        phrases: dict[str, int] = {}
        for node in self._layout.variables:
            if rows and isinstance(spline := self._learned.get(node.text), Spline | SplineByLevel):
                with evaluating(self._argument):
                    inputs = self._evaluator(columns).inputs(node)
                    phrases |= spline.outside(node.arguments["x"].text, **inputs)
        return phrases

    def _evaluator(self, columns: Columns) -> Evaluator:
        conformed = {}
        for name, column in complete(columns, self._templates).items():
            with context(f"column {name!r}"):
                conformed[name] = conform(column, self._templates[name])
        return Evaluator(conformed, self._learned)


@contextmanager
def evaluating(subject: str) -> Iterator[None]:
    """Values are checked and reported in our own words, so NumPy's warnings are turned off."""
    with context(subject), np.errstate(all="ignore"):
        yield


def complete(columns: Columns, names: Iterable[str]) -> dict[str, Column]:
    """Select columns, and make sure that no missing value can pass for a level or a FALSE."""
    selected = {}
    for name in names:
        if name not in columns:
            raise InputError(f"the column {name!r} is missing. Add it.")
        selected[name] = column = columns[name]
        missing = column.codes < 0 if isinstance(column, Factor) else np.isnan(column)
        if missing.any():
            raise InputError(f"the column {name!r} has missing values. Leave out those rows.")
    return selected


def learn_design(
    model: Terms, columns: Columns, rows: int, argument: str, standardise: bool, smooth_first: bool
) -> Design:
    if not rows:
        raise InputError("there are no complete rows to fit.")
    evaluator = Evaluator(columns, {})
    values, codings, fewest = [], [], 0
    for node in model.variables:
        values.append(evaluator.finite(node))
        with context(node.text):
            codings.append(learn_coding(node, values[-1], standardise))
        # A bound on the width so far, which stops many large bases before all are built.
        fewest += len(codings[-1].labels(True)) - 1
        require_width(fewest, rows)

    def is_smooth(term: CodedTerm) -> bool:
        return any(model.variables[at].calls("f") for at, _ in term)

    terms = assign_contrasts(model, codings)
    if smooth_first:
        terms.sort(key=is_smooth, reverse=True)
    if model.intercept:
        terms.insert(0, ())
    layout = _Layout(model.variables, tuple(codings), tuple(terms))
    matrix = layout.matrix(values, rows)
    names = tuple(name for term in terms for name in layout.names(term))
    # The two groups' coefficients are paired by name, so one name must not stand for two.
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"two coefficients would be called {listing(repeated)}. Rename a column.")
    smooth = np.repeat([is_smooth(term) for term in terms], [layout.width(term) for term in terms])
    templates = {name: template(column) for name, column in columns.items()}
    return Design(matrix, names, smooth, argument, layout, evaluator.learned, templates)
