"""Designs that need no formula, and the step from covariate values to each model's rows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rocnreg._columns import Columns
from rocnreg._errors import warn
from rocnreg._formula import Design
from rocnreg._inputs.study import Group
from rocnreg._measures.fitted import Rows
from rocnreg._numerics.arrays import Floats

# Rows that the user did not choose nearly always reach a little beyond a sample's extremes.
_HARMLESS_SHARE = 0.1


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


AnyDesign = Design | Covariate


def rows_at(
    designs: Sequence[AnyDesign], columns: Columns, rows: int, where: str, chosen: bool
) -> Rows:
    """Evaluate the designs, and warn of extrapolation. `chosen` rows are the user's own."""
    matrices = [design.at(columns, rows, where=where) for design in designs]
    beyond = [
        f"{phrase} in the {name} group's model"
        for name, design in zip(("healthy", "diseased"), designs, strict=False)
        for phrase, count in design.outside(columns, rows).items()
        if chosen or count > _HARMLESS_SHARE * rows
    ]
    if beyond:
        warn(
            f"Some rows of {where} lie outside the range of {'; '.join(beyond)}. Results there "
            "are extrapolations, and may be far off."
        )
    return Rows(matrices[0], matrices[-1])
