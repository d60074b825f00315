"""What a check finds."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum

from rocnreg._inputs.study import Group


class Check(StrEnum):
    """Causes come before their effects."""

    OUTLIERS = "outliers"
    PRIOR = "prior"
    STEEP = "steep mean"
    MEAN = "curved mean"
    SPREAD = "changing spread"
    SHAPE = "shape of errors"
    UNIFORM = "placements uniform"
    FREE = "placements free of covariates"
    CURVE = "smooth against empirical"
    RHAT = "R-hat"
    ESS = "effective sample size"
    SUPPORT = "sparse covariates"
    SIZE = "sample size"


@dataclass(frozen=True)
class Move:
    """How far an area goes when a misfit is allowed for, where that matters most."""

    area: str
    reported: float
    by: float
    where: str
    error: float  # about the area's standard error
    matters: bool

    def __str__(self) -> str:
        after = min(max(self.reported + self.by, 0), 1)
        return f"{self.area}{self.where} from {self.reported:.3f} to about {after:.3f}"


@dataclass(frozen=True, kw_only=True)
class Finding:
    check: Check
    group: Group | None = None
    covariate: str | None = None
    statistic: str
    value: float
    p_value: float = math.nan
    detected: bool
    problem: str  # what is wrong if it was detected, as a sentence with no full stop
    move: Move | None = None
    harm: str = ""  # a sentence, if it matters otherwise than by moving an area
    told: bool = False  # whether another warning has spoken of it
    advice: str = ""

    @property
    def is_poor(self) -> bool:
        return self.detected and bool(self.harm or (self.move and self.move.matters))

    @property
    def described(self) -> str:
        """What is wrong, and how much it matters."""
        return f"{self.problem}. {self.harm or f'Allowing for that moves {self.move}.'}"

    @property
    def verdict(self) -> str:
        return "poor" if self.is_poor else "minor" if self.detected else "ok"


_FIRST = Check.OUTLIERS, Check.CURVE, Check.PRIOR


def most_urgent(findings: Iterable[Finding]) -> Finding:
    """One that explains others; or else the misfit that moves an area furthest."""

    def rank(one: Finding) -> tuple[int, float]:
        if one.check in _FIRST:
            return _FIRST.index(one.check), -one.value
        return len(_FIRST), -abs(one.move.by) if one.move and one.move.matters else 0.0

    return min(findings, key=rank)
