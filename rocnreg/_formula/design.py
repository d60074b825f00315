"""Design matrices with R's contrasts, names and order: fitted to one group, applied to any rows.

formulaic's own matrices follow patsy's rule for contrasts, which gives `a:b` other columns.
"""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from rocnreg._arrays import Flags, Floats, read_only
from rocnreg._errors import InputError, listing
from rocnreg._formula.columns import (
    Column,
    Columns,
    Factor,
    as_numbers,
    recode,
    require_width,
    used_levels,
)
from rocnreg._formula.evaluator import Evaluator
from rocnreg._formula.parser import Node, error_context
from rocnreg._formula.transforms import (
    Scaling,
    Spline,
    SplineByLevel,
    Transform,
    fit_standardisation,
)

if TYPE_CHECKING:
    from formulaic.transforms.contrasts import PolyContrasts  # type: ignore[import-untyped]

# Polynomial contrasts lose their accuracy beyond this.
_MAX_ORDERED_LEVELS = 30
_NUMBER = re.compile(r" *[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)? *")


@dataclass(frozen=True, eq=False)
class Terms:
    """A right side, expanded. Each term lists positions in `variables`, in ascending order."""

    intercept: bool
    variables: tuple[Node, ...]
    terms: tuple[tuple[int, ...], ...]


@dataclass(frozen=True, eq=False)
class NumericCoding:
    """The coding of a number or a basis: its columns as they are, or standardised."""

    suffixes: tuple[str, ...]
    scaling: Scaling | None

    def labels(self, contrasts: bool) -> tuple[str, ...]:
        return self.suffixes

    def block(self, value: Column, contrasts: bool) -> Floats:
        numbers = self.scaling(value) if self.scaling else as_numbers(value)
        return numbers.reshape(len(numbers), len(self.suffixes))


@dataclass(frozen=True, eq=False)
class FactorCoding:
    """The coding of a factor: treatment contrasts, or polynomial ones if it is ordered."""

    levels: tuple[str, ...]
    ordered: bool

    def labels(self, contrasts: bool) -> tuple[str, ...]:
        if contrasts and self.ordered:
            return tuple(_poly_contrasts().get_coding_column_names(self.levels))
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
        return _poly_contrast_matrix(count)[codes]


@cache
def _poly_contrasts() -> PolyContrasts:
    """Import formulaic on first use, since that is slow."""
    from formulaic.transforms.contrasts import PolyContrasts

    return PolyContrasts()


@cache
def _poly_contrast_matrix(levels: int) -> Floats:
    """Return R's `contr.poly`, with a row for each level and a column for each degree."""
    matrix = _poly_contrasts().get_coding_matrix(list(range(levels)), reduced_rank=True)
    return read_only(np.array(matrix, dtype=np.float64))


_Coding = NumericCoding | FactorCoding
# A term's variables by position, each with whether it takes contrasts or a column for every level.
_CodedTerm = tuple[tuple[int, bool], ...]


def _fit_coding(node: Node, value: Column, standardise: bool) -> _Coding:
    if isinstance(value, Factor):
        levels = used_levels(value)
        if len(levels) < 2:
            raise InputError(
                f"it has only one level ({listing(levels)}), so its effect cannot be estimated. "
                "Leave it out of the formula."
            )
        return FactorCoding(levels, value.ordered)
    width = 1 if value.ndim == 1 else value.shape[1]
    separator = "." if node.calls("f") else ""
    suffixes = ("",) if width == 1 else tuple(f"{separator}{k + 1}" for k in range(width))
    scaled = standardise and not node.calls("f")
    return NumericCoding(suffixes, fit_standardisation(value) if scaled else None)


def _assign_contrasts(model: Terms, codings: Sequence[_Coding]) -> list[_CodedTerm]:
    """A factor takes contrasts if the rest of its term is empty or lies within an earlier term.

    Without an intercept, the first factor of all takes a column for every level instead.
    """
    coded: list[_CodedTerm] = []
    earlier_with: list[set[int]] = [set() for _ in codings]
    needs_intercept = not model.intercept
    for index, term in enumerate(model.terms):
        parts = []
        for variable in term:
            contrasts = False
            if isinstance(codings[variable], FactorCoding):
                rest = [earlier_with[other] for other in term if other != variable]
                contrasts = not needs_intercept and (not rest or bool(set.intersection(*rest)))
                needs_intercept = False
            parts.append((variable, contrasts))
        coded.append(tuple(parts))
        for variable in term:
            earlier_with[variable].add(index)
    return coded


@dataclass(frozen=True, eq=False)
class ColumnLayout:
    """Which products of which variables make the columns. The intercept is the empty term."""

    variables: tuple[Node, ...]
    codings: tuple[_Coding, ...]
    terms: tuple[_CodedTerm, ...]

    def width(self, term: _CodedTerm) -> int:
        return math.prod(len(self.codings[at].labels(contrasts)) for at, contrasts in term)

    def names(self, term: _CodedTerm) -> list[str]:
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
                with error_context(self.variables[at].text):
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
    _layout: ColumnLayout = field(repr=False)
    _transforms: dict[str, Transform] = field(repr=False)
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
        return bool(self._transforms)

    def at(self, columns: Columns, rows: int, *, where: str) -> Floats:
        """Return the design at other rows, with the levels, knots and scales of the fitted ones."""
        with evaluation_context(f"{self._argument}, in {where}"):
            evaluator = self._evaluator(columns)
            values = [evaluator.evaluate(node) for node in self._layout.variables]
            return self._layout.matrix(values, rows)

    def outside(self, columns: Columns, rows: int) -> dict[str, int]:
        """Describe each spline whose range these rows exceed, and count the rows that do."""
        phrases: dict[str, int] = {}
        for node in self._layout.variables:
            if rows and isinstance(
                spline := self._transforms.get(node.text), Spline | SplineByLevel
            ):
                with evaluation_context(self._argument):
                    inputs = self._evaluator(columns).inputs(node)
                    phrases |= spline.outside(node.arguments["x"].text, **inputs)
        return phrases

    def _evaluator(self, columns: Columns) -> Evaluator:
        conformed = {}
        for name, column in select_complete(columns, self._templates).items():
            with error_context(f"column {name!r}"):
                conformed[name] = _conform(column, self._templates[name])
        return Evaluator(conformed, self._transforms)


@contextmanager
def evaluation_context(subject: str) -> Iterator[None]:
    """Name `subject` in errors, and silence NumPy's warnings, as the values are checked."""
    with error_context(subject), np.errstate(all="ignore"):
        yield


def select_complete(columns: Columns, names: Iterable[str]) -> dict[str, Column]:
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


def fit_design(
    model: Terms, columns: Columns, rows: int, argument: str, standardise: bool, smooth_first: bool
) -> Design:
    """Fit the transforms and codings to these rows, and build their design matrix."""
    if not rows:
        raise InputError("there are no complete rows to fit.")
    evaluator = Evaluator(columns, {})
    values, codings, min_width = [], [], 0
    for node in model.variables:
        values.append(evaluator.evaluate(node))
        with error_context(node.text):
            codings.append(_fit_coding(node, values[-1], standardise))
        # A bound on the width so far, which stops many large bases before all are built.
        min_width += len(codings[-1].labels(True)) - 1
        require_width(min_width, rows)

    def is_smooth(term: _CodedTerm) -> bool:
        return any(model.variables[at].calls("f") for at, _ in term)

    terms = _assign_contrasts(model, codings)
    if smooth_first:
        terms.sort(key=is_smooth, reverse=True)
    if model.intercept:
        terms.insert(0, ())
    layout = ColumnLayout(model.variables, tuple(codings), tuple(terms))
    matrix = layout.matrix(values, rows)
    names = tuple(name for term in terms for name in layout.names(term))
    # The two groups' coefficients are paired by name, so one name must not stand for two.
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"two coefficients would be called {listing(repeated)}. Rename a column.")
    smooth = np.repeat([is_smooth(term) for term in terms], [layout.width(term) for term in terms])
    templates = {name: _template(column) for name, column in columns.items()}
    return Design(matrix, names, smooth, argument, layout, evaluator.transforms, templates)


def _template(column: Column) -> Factor | None:
    """Return a factor's levels without its rows, or None for numbers."""
    return replace(column, codes=np.empty(0, np.intp)) if isinstance(column, Factor) else None


def _conform(column: Column, fitted: Factor | None) -> Column:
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


INTERCEPT = "(Intercept)"
