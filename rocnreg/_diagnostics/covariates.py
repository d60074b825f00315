"""A covariate as the checks see it: a curve to bend along, or some levels."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rocnreg._formula.columns import Column, Factor, level, values_of
from rocnreg._numerics.arrays import Flags, Floats, Ints, as_floats
from rocnreg._numerics.bends import Bends

_FEWEST_IN_LEVEL, _MOST_LEVELS = 5, 12


@dataclass(frozen=True, eq=False)
class Numeric:
    name: str
    ascending: Floats
    bends: Bends

    def for_spread(self, column: Column) -> Floats:
        """A parabola that is level beyond the outer knots, as (column, row)."""
        u = (values_of(column) - self.bends.start) / self.bends.span
        if len(self.bends.knots) < 3:
            return u[None]
        u = np.minimum(np.maximum(u, 0), 1)
        return np.array([u, u * u])

    def parts(self, column: Column) -> dict[str, Flags]:
        """Thirds, or what ties leave of them."""
        x, n = values_of(column), len(self.ascending)
        low, high = self.ascending[(n - 1) // 3], self.ascending[2 * n // 3]
        if low == high:
            first = x < low if self.ascending[0] < low else x <= low
            return {f"low {self.name}": first, f"high {self.name}": ~first}
        return {
            f"{self.name} <= {low:.4g}": x <= low,
            f"{low:.4g} < {self.name} < {high:.4g}": (low < x) & (x < high),
            f"{self.name} >= {high:.4g}": x >= high,
        }


@dataclass(frozen=True, eq=False)
class Levels:
    name: str
    common: Floats  # the codes of levels that have enough rows to judge

    def for_spread(self, column: Column) -> Floats:
        return as_floats(values_of(column) == self.common[:, None])

    def parts(self, column: Column) -> dict[str, Flags]:
        codes = values_of(column)
        return {f"{self.name} = {level(column, code)}": codes == code for code in self.common}


def examined(name: str, column: Column, as_factor: bool) -> Numeric | Levels:
    if as_factor or isinstance(column, Factor):
        codes, counts = tally(column)
        order = np.argsort(-counts, kind="stable")[:_MOST_LEVELS]
        return Levels(name, codes[order[counts[order] >= _FEWEST_IN_LEVEL]])
    ascending = np.sort(column)
    return Numeric(name, ascending, Bends.of(ascending))


def tally(column: Column) -> tuple[Floats, Ints]:
    """The distinct codes, ascending, and how many rows have each."""
    if not isinstance(column, Factor):
        return np.unique(column, return_counts=True)
    counts = np.bincount(column.codes)
    return as_floats(np.flatnonzero(counts)), counts[counts > 0]
