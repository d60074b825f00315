"""Set printed figures beside ours, and decide whether they agree."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass


def decimals(printed: str) -> int:
    return len(printed.partition(".")[2])


@dataclass(frozen=True)
class Rule:
    """A tolerance: the rounding of a printed figure, plus an allowance with a stated reason."""

    name: str
    reason: str
    # Takes the row's label, the figure's position in the row, and its printed value.
    allowance: Callable[[str, int, float], float] = lambda *_: 0.0


@dataclass(frozen=True)
class Check:
    printed: str
    ours: float
    allowance: float

    @property
    def rounding(self) -> float:
        return 0.5 * 10.0 ** -decimals(self.printed)

    @property
    def tolerance(self) -> float:
        return self.rounding + self.allowance

    @property
    def agrees(self) -> bool:
        return self._within(self.tolerance)

    @property
    def to_the_digit(self) -> bool:
        return self._within(self.rounding)

    def _within(self, distance: float) -> bool:
        # The slack absorbs binary rounding of an exact half. A NaN is within no distance.
        return abs(self.ours - float(self.printed)) <= distance * (1 + 1e-9)


@dataclass(frozen=True)
class Row:
    label: str
    rule: Rule
    checks: tuple[Check, ...]

    @property
    def agrees(self) -> bool:
        return all(check.agrees for check in self.checks)


def judge(
    printed: Mapping[str, str],
    ours: Mapping[str, Sequence[float]],
    rule: Rule,
    exceptions: Mapping[str, Rule],
) -> list[Row]:
    """Judge every printed figure. One that we lack is an error, so that none is skipped."""
    rows = []
    for label, line in printed.items():
        chosen = exceptions.get(label, rule)
        checks = []
        for position, (text, value) in enumerate(zip(line.split(), ours[label], strict=True)):
            allowance = chosen.allowance(label, position, float(text))
            checks.append(Check(text, float(value), allowance))
        rows.append(Row(label, chosen, tuple(checks)))
    return rows


def tally(rows: Sequence[Row]) -> tuple[int, int]:
    """Return how many figures agree, and how many were compared."""
    verdicts = [check.agrees for row in rows for check in row.checks]
    return sum(verdicts), len(verdicts)
