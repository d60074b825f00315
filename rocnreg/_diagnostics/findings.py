"""What a check finds."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from enum import StrEnum

from rocnreg._data.study import Group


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
    EFFECT = "curved effect"
    LINK = "shape of curve"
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
    after: float  # within the area's range
    where: str
    size: float  # in about the area's standard errors
    matters: bool

    def __str__(self) -> str:
        return f"{self.area}{self.where} from {self.reported:.3f} to about {self.after:.3f}"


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
    pending: Callable[[], Move] | None = None  # a move costs more than a test, so it waits
    move: Move | None = None
    allowing: str = "Allowing for that"
    harm: str = ""  # a sentence, if it matters even where no area moves
    of_subjects: bool = False  # whether the fit is asked about subjects, not about newdata
    told: bool = False  # whether another warning has spoken of it
    advice: str = ""

    def settled(self) -> Finding:
        """With its move worked out, which the verdict needs."""
        return self if self.pending is None else replace(self, move=self.pending(), pending=None)

    @property
    def is_poor(self) -> bool:
        return self.detected and (self._moves or bool(self.harm))

    @property
    def described(self) -> str:
        """What is wrong, and how much it matters."""
        return f"{self.problem}. " + (
            f"{self.allowing} moves {self.move}." if self._moves else self.harm
        )

    @property
    def verdict(self) -> str:
        return "poor" if self.is_poor else "minor" if self.detected else "ok"

    @property
    def _moves(self) -> bool:
        return self.move is not None and self.move.matters


_FIRST = Check.OUTLIERS, Check.CURVE, Check.PRIOR, Check.STEEP
_TESTS = Check.MEAN, Check.SPREAD, Check.SHAPE


def by_urgency(findings: Iterable[Finding]) -> list[Finding]:
    """Those detected: first what explains other misfits, then the tests from the clearest on."""

    def rank(one: Finding) -> tuple[int, float]:
        if one.check in _FIRST:
            return _FIRST.index(one.check), -one.value
        return len(_FIRST), one.p_value if one.check in _TESTS else 1.0

    return sorted((one for one in findings if one.detected), key=rank)
