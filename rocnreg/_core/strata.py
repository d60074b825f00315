"""A regression in each stratum: its design, its fit, and what its strata must have."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rocnreg._data.strata import Strata
from rocnreg._data.study import Group, Study
from rocnreg._errors import InputError, listing, warn
from rocnreg._formula import Design, Formula
from rocnreg._formula.columns import Columns, take
from rocnreg._models.strata import members
from rocnreg._numerics.arrays import Floats, Ints

_FEW_HEALTHY = 10


@dataclass(frozen=True, eq=False)
class Stratum:
    label: str
    rows: Ints  # among the healthy
    group: Group
    design: Design


@dataclass(frozen=True, eq=False)
class StrataDesign:
    """Each stratum learns its own levels and knots. `StrataModel` says what the columns are."""

    strata: Strata
    parts: Sequence[Stratum]

    @classmethod
    def of(cls, study: Study, formula: Formula) -> StrataDesign:
        if both := [name for name in study.strata if name in formula.covariates]:
            raise InputError(
                f"{listing(both)} is in both strata and formula_h, but is constant within a "
                "stratum. Leave it out of one of them."
            )
        strata, parts = Strata.of(study), []
        strata.of_group(study.diseased)
        for code, rows in members(strata.of_group(study.healthy)).items():
            group = study.healthy.stratum(rows, strata.labels[code])
            design = formula.design(group.covariates, len(group), where=group.where)
            parts.append(Stratum(strata.labels[code], rows, group, design))
        return cls(strata, parts)

    @cached_property
    def matrix(self) -> Floats:
        each = enumerate(self.parts)
        return self._joined({code: (one.rows, one.design.matrix) for code, one in each})

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(f"{one.label}: {name}" for one in self.parts for name in one.design.names)

    def at(self, columns: Columns, rows: int, *, where: str) -> Floats:
        blocks = {}
        for code, own in members(self.strata.codes(columns, where)).items():
            part, here = self.parts[code], take(columns, own)
            blocks[code] = own, part.design.at(here, len(own), where=f"{where} with {part.label}")
        return self._joined(blocks)

    def outside(self, columns: Columns, rows: int) -> dict[str, int]:
        found: dict[str, int] = {}
        for code, own in members(self.strata.codes(columns, "the rows")).items():
            part = self.parts[code]
            beyond = part.design.outside(take(columns, own), len(own))
            found |= {f"{phrase} with {part.label}": count for phrase, count in beyond.items()}
        return found

    def _joined(self, blocks: dict[int, tuple[Ints, Floats]]) -> Floats:
        width = max(len(one.design.names) for one in self.parts)
        matrix = np.zeros((sum(len(rows) for rows, _ in blocks.values()), 1 + width))
        for code, (rows, block) in blocks.items():
            matrix[rows, 0], matrix[rows, 1 : 1 + block.shape[1]] = code, block
        return matrix


def warn_of_small_strata(study: Study) -> None:
    if not study.strata:
        return
    strata = Strata.of(study)
    healthy, diseased = map(strata.units, study.groups)
    if len(small := np.flatnonzero((healthy < _FEW_HEALTHY) & (diseased > 0))):
        counts = listing([f"{strata.labels[code]} ({healthy[code]})" for code in small], 3)
        warn(
            f"There are fewer than {_FEW_HEALTHY} healthy subjects in the "
            f"{'stratum' if len(small) == 1 else 'strata'} {counts}. Placement values there are "
            "coarse, which biases the curve at low false positive fractions. Merge levels, or put "
            "the column in formula_h."
        )
