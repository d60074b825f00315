"""Designs that are no one formula's, and the step from covariate values to each model's rows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rocnreg._core.strata import StrataDesign
from rocnreg._data.newdata import read_newdata
from rocnreg._data.study import Group, Study
from rocnreg._errors import InputError, warn
from rocnreg._formula import Design, RightSide
from rocnreg._formula.columns import Columns
from rocnreg._metrics.fitted import Rows
from rocnreg._numerics.arrays import Floats

# Rows that the user did not choose nearly always reach a little beyond a sample's extremes.
_HARMLESS_SHARE = 0.1
_OF_CURVE = "the curve's"


@dataclass(frozen=True, eq=False)
class Covariate:
    """A kernel regression's design: its one covariate, as it is."""

    name: str
    matrix: Floats

    @classmethod
    def of(cls, group: Group) -> Covariate:
        ((name, column),) = group.covariates.items()
        return cls(name, np.asarray(column, float)[:, None])

    def at(self, columns: Columns, rows: int, *, where: str) -> Floats:
        return np.asarray(columns[self.name], float)[:, None]

    def outside(self, columns: Columns, rows: int) -> dict[str, int]:
        x, low, high = self.at(columns, rows, where=""), self.matrix.min(), self.matrix.max()
        count = int(((x < low) | (x > high)).sum())
        return {f"{self.name} (fitted on {low:g} to {high:g})": count} if count else {}


@dataclass(frozen=True, eq=False)
class CurveDesign:
    """A ROC regression's design, learned from the diseased: its level's, and then its slope's."""

    level: Design
    slope: Design

    @classmethod
    def of(cls, group: Group, level: RightSide, slope: RightSide) -> CurveDesign:
        sides = (
            one.design(group.covariates, len(group), where=group.where) for one in (level, slope)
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
        return np.hstack([one.at(columns, rows, where=where) for one in (self.level, self.slope)])

    def outside(self, columns: Columns, rows: int) -> dict[str, int]:
        return self.level.outside(columns, rows) | self.slope.outside(columns, rows)


AnyDesign = Design | Covariate | StrataDesign | CurveDesign
Designs = Sequence[AnyDesign]  # of each modelled group, and then any curve's; none for a pooled fit


def locate(
    study: Study, designs: Designs, newdata: object, chosen: bool = True
) -> tuple[pd.DataFrame, Rows]:
    """Covariate rows, for the user and for the models; the default grid for None."""
    frame, columns = read_newdata(newdata, study)
    chosen = chosen and newdata is not None
    where = "newdata" if chosen else "the default newdata"
    return frame, rows_at(study, designs, columns, len(frame), where=where, chosen=chosen)


def rows_at(
    study: Study, designs: Designs, columns: Columns, rows: int, *, where: str, chosen: bool
) -> Rows:
    """Evaluate the designs, and warn of extrapolation. `chosen` rows are the user's own."""
    matrices = [design.at(columns, rows, where=where) for design in designs]
    beyond = [
        f"{phrase} in {_OF_CURVE if isinstance(design, CurveDesign) else group.whose} model"
        for group, design in zip(study.groups, designs, strict=False)
        for phrase, count in design.outside(columns, rows).items()
        if chosen or count > _HARMLESS_SHARE * rows
    ]
    if beyond:
        warn(
            f"Some rows of {where} lie outside the range of {'; '.join(beyond)}. Results there "
            "are extrapolations, and may be far off."
        )
    return Rows(matrices, columns)
