"""Designs for strata, kernel regressions and ROC-GLMs, and their evaluation at new rows."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, cast

import numpy as np
import pandas as pd

from rocnreg._arrays import Floats, Ints
from rocnreg._data.dataset import Dataset, Group, Strata
from rocnreg._data.newdata import read_newdata
from rocnreg._data.outline import ABSENT
from rocnreg._errors import InputError, listing, warn
from rocnreg._formula.columns import Columns, take
from rocnreg._formula.design import Design
from rocnreg._formula.formula import Formula, RightSide
from rocnreg._metrics.fitted import Rows
from rocnreg._models.strata import Stratified, rows_by_stratum

_FEW_HEALTHY = 10  # in a stratum
# Rows that the user did not choose nearly always reach a little beyond a sample's extremes.
_HARMLESS_SHARE = 0.1
_OF_CURVE = "the curve's"


@dataclass(frozen=True, eq=False)
class Stratum:
    label: str
    rows: Ints  # among the healthy
    group: Group
    design: Any  # a formula's, or the covariate of a kernel regression


@dataclass(frozen=True, eq=False)
class StrataDesign:
    """A design for each stratum, with its own levels and knots.

    In the joint matrix, the first column is the stratum's number, and its design follows.
    """

    strata: Strata
    parts: Sequence[Stratum]

    @classmethod
    def from_dataset(cls, dataset: Dataset, design_of: Callable[[Group], Any]) -> StrataDesign:
        strata, parts = Strata.of(dataset), []
        strata.of_group(dataset.diseased)  # refuses a stratum that has no healthy subjects
        for code, rows in rows_by_stratum(strata.of_group(dataset.healthy)).items():
            group = dataset.healthy.stratum(rows, strata.labels[code])
            parts.append(Stratum(strata.labels[code], rows, group, design_of(group)))
        return cls(strata, parts)

    @cached_property
    def matrix(self) -> Floats:
        return self._joined({k: (s.rows, s.design.matrix) for k, s in enumerate(self.parts)})

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(f"{part.label}: {name}" for part in self.parts for name in part.design.names)

    def at(self, columns: Columns, rows: int, *, where: str) -> Floats:
        blocks = {}
        for code, members in rows_by_stratum(self.strata.codes(columns, where)).items():
            part, subset = self.parts[code], take(columns, members)
            matrix = part.design.at(subset, len(members), where=f"{where} with {part.label}")
            blocks[code] = members, matrix
        return self._joined(blocks)

    def outside(self, columns: Columns, rows: int) -> dict[str, int]:
        """Count the rows beyond each fitted range, under a phrase that describes the range."""
        counts: dict[str, int] = {}
        for code, members in rows_by_stratum(self.strata.codes(columns, "the rows")).items():
            part = self.parts[code]
            beyond = part.design.outside(take(columns, members), len(members))
            counts |= {f"{phrase} with {part.label}": count for phrase, count in beyond.items()}
        return counts

    def spread(self, matrix: Floats) -> Floats:
        """Return rows of the joint matrix with a column for each of the `names`."""
        blocks = (
            matrix[:, 1 : 1 + len(part.design.names)] * (matrix[:, :1] == code)
            for code, part in enumerate(self.parts)
        )
        return np.hstack(list(blocks))

    def _joined(self, blocks: dict[int, tuple[Ints, Floats]]) -> Floats:
        width = max(len(part.design.names) for part in self.parts)
        matrix = np.zeros((sum(len(rows) for rows, _ in blocks.values()), 1 + width))
        for code, (rows, block) in blocks.items():
            matrix[rows, 0], matrix[rows, 1 : 1 + block.shape[1]] = code, block
        return matrix


@dataclass(frozen=True, eq=False)
class Covariate:
    """The design of a kernel regression, which is just its one covariate."""

    name: str
    matrix: Floats

    @classmethod
    def from_group(cls, group: Group) -> Covariate:
        name, column = next(iter(group.covariates.items()))  # any strata follow
        return cls(name, np.asarray(column, float)[:, None])

    @property
    def names(self) -> tuple[str, ...]:
        return (self.name,)

    def at(self, columns: Columns, rows: int, *, where: str) -> Floats:
        return np.asarray(columns[self.name], float)[:, None]

    def outside(self, columns: Columns, rows: int) -> dict[str, int]:
        x, low, high = self.at(columns, rows, where=""), self.matrix.min(), self.matrix.max()
        count = int(((x < low) | (x > high)).sum())
        return {f"{self.name} (fitted on {low:g} to {high:g})": count} if count else {}


@dataclass(frozen=True, eq=False)
class CurveDesign:
    """The design of a ROC-GLM: the columns of the curve's intercept (level), then of its slope."""

    level: Design
    slope: Design

    @classmethod
    def from_formulas(cls, group: Group, level: RightSide, slope: RightSide) -> CurveDesign:
        sides = (
            side.design(group.covariates, len(group), where=group.where) for side in (level, slope)
        )
        design = cls(*sides)
        if len(set(design.names)) < len(design.names) or "slope" in design.level.terms:
            raise InputError("A covariate called 'slope' would pass for the curve's. Rename it.")
        return design

    @property
    def matrix(self) -> Floats:
        return np.hstack([self.level.matrix, self.slope.matrix])

    @property
    def names(self) -> tuple[str, ...]:
        slopes = (f"slope:{name}".removesuffix(":(Intercept)") for name in self.slope.names)
        return (*self.level.names, *slopes)

    @property
    def terms(self) -> list[str]:
        return [*self.level.terms, *(term and f"slope:{term}" for term in self.slope.terms)]

    def at(self, columns: Columns, rows: int, *, where: str) -> Floats:
        return np.hstack([part.at(columns, rows, where=where) for part in (self.level, self.slope)])

    def outside(self, columns: Columns, rows: int) -> dict[str, int]:
        return self.level.outside(columns, rows) | self.slope.outside(columns, rows)


AnyDesign = Design | Covariate | StrataDesign | CurveDesign
# A design for each modelled group, followed by that of a ROC-GLM's curve. A pooled fit has none.
Designs = Sequence[AnyDesign]


def formula_designs(dataset: Dataset, **options: bool) -> list[Any]:
    """Return the design of each modelled group's formula."""

    def design_of(formula: Formula, group: Group) -> Design:
        return formula.design(group.covariates, len(group), where=group.where, **options)

    if dataset.strata:
        return [StrataDesign.from_dataset(dataset, partial(design_of, dataset.formulas[0]))]
    return list(map(design_of, dataset.formulas, dataset.modelled))


def covariate_designs(dataset: Dataset) -> list[Any]:
    """Return the design of each modelled group's kernel regression."""
    if dataset.strata:
        return [StrataDesign.from_dataset(dataset, Covariate.from_group)]
    return list(map(Covariate.from_group, dataset.modelled))


def regressions(dataset: Dataset, designs: Designs) -> list[tuple[Group, Any]]:
    """Return each group or stratum that has a model, with its design if it has any."""
    if designs and isinstance(designs[0], StrataDesign):
        return [(stratum.group, stratum.design) for stratum in designs[0].parts]
    return list(zip(dataset.modelled, [*designs, *[None] * dataset.models], strict=False))


def class_fits(designs: Designs, fits: Sequence[Any]) -> Sequence[Any]:
    """Return each class's fit, from those of the `regressions`."""
    if designs and isinstance(designs[0], StrataDesign):
        return [Stratified([(fit, s.rows) for fit, s in zip(fits, designs[0].parts, strict=True)])]
    return fits


def without_matrix(design: AnyDesign) -> Design:
    """Return a design's levels, knots and scales, without the rows that it was fitted to."""
    return replace(cast(Design, design), matrix=ABSENT)


def with_matrix(design: Design, group: Group) -> Design:
    return replace(design, matrix=design.at(group.covariates, len(group), where=group.where))


def locate(
    dataset: Dataset, designs: Designs, newdata: object, chosen: bool = True
) -> tuple[pd.DataFrame, Rows]:
    """Return `newdata` as a data frame, and as design matrices. None gives the default grid."""
    frame, columns = read_newdata(newdata, dataset)
    chosen = chosen and newdata is not None
    where = "newdata" if chosen else "the default newdata"
    return frame, rows_at(dataset, designs, columns, len(frame), where=where, chosen=chosen)


def rows_at(
    dataset: Dataset, designs: Designs, columns: Columns, rows: int, *, where: str, chosen: bool
) -> Rows:
    """Evaluate the designs at some rows, and warn of extrapolation.

    Unless the user has `chosen` the rows, a few of them may lie outside without a warning.
    """
    matrices = [design.at(columns, rows, where=where) for design in designs]
    beyond = [
        f"{phrase} in {_OF_CURVE if isinstance(design, CurveDesign) else group.whose} model"
        for group, design in zip(dataset.groups, designs, strict=False)
        for phrase, count in design.outside(columns, rows).items()
        if chosen or count > _HARMLESS_SHARE * rows
    ]
    if beyond:
        warn(
            f"Some rows of {where} lie outside the range of {'; '.join(beyond)}. Results there "
            "are extrapolations, and may be far off."
        )
    return Rows(matrices, columns)


def warn_of_small_strata(dataset: Dataset) -> None:
    if not dataset.strata:
        return
    strata = Strata.of(dataset)
    healthy, diseased = map(strata.units, dataset.groups)
    if len(small := np.flatnonzero((healthy < _FEW_HEALTHY) & (diseased > 0))):
        counts = listing([f"{strata.labels[code]} ({healthy[code]})" for code in small], 3)
        warn(
            f"There are fewer than {_FEW_HEALTHY} healthy subjects in the "
            f"{'stratum' if len(small) == 1 else 'strata'} {counts}. Placement values there are "
            "coarse, which biases the curve at low false positive fractions. Merge levels, or put "
            "the column in formula_h."
        )
