"""What two fits' data say of whether their rows are the same subjects.

Row labels prove little: unrelated tables are numbered alike, and a filtered one may be numbered
anew. So every column that both tables have is heard, whether or not the fits used it.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from rocnreg._comparisons.roster import Cells, Roster, crossed, joint_codes
from rocnreg._errors import InputError
from rocnreg._numerics.arrays import Floats, Ints

_MOST_COLUMNS = 60
_MANY_VALUES = 10
_BEYOND_CHANCE = 4.0  # standard errors
_LEAST_OVERLAP = 0.2


@dataclass
class Testimony:
    """The columns' names, by how they compare on some pairs of rows."""

    groups_agree: bool
    same: set[str] = field(default_factory=set)  # equal, or recoded
    telling: set[str] = field(default_factory=set)  # those of them that no design would repeat
    different: set[str] = field(default_factory=set)
    related: set[str] = field(default_factory=set)  # different, yet correlated


@dataclass(frozen=True)
class Overlap:
    recur: bool | None  # whether rows recur between the tables more than by chance; None if unclear
    key: tuple[str, ...] = ()  # columns that match the shared rows, and hold all that the fits use


class Witnesses:
    def __init__(self, first: Roster, second: Roster) -> None:
        self.first, self.second, self.codes = first, second, {}
        shared = ({*first.names} & {*second.names}) - {first.study.group, second.study.group}
        names = dict.fromkeys([*first.used, *second.used, *first.names])
        common = [n for n in names if n in shared]
        for name in common[:_MOST_COLUMNS]:
            try:
                self.codes[name] = joint_codes([first.column(name), second.column(name)])
            except InputError:  # a column of lists, or a name used twice, says nothing
                continue

    def hear(self, ours: Ints, theirs: Ints, besides: str | None = None) -> Testimony:
        own = self.first.groups[ours]
        said = Testimony(np.array_equal(own, self.second.groups[theirs]))
        for name, (a, b) in self.codes.items():
            present = (a[ours] >= 0) & (b[theirs] >= 0)
            i, j, groups = ours[present], theirs[present], own[present]
            if name == besides or not len(i):
                continue
            x, y = self.first.column(name)[i], self.second.column(name)[j]
            values, listed = len(pd.unique(a[i])), _is_sorted(x, groups)
            if np.array_equal(a[i], b[j]):
                if values <= 2 and listed:  # it may only restate the group
                    continue
            elif listed or not _is_recoded(x, y, a[i], b[j]):
                said.different.add(name)
                if are_related(x, y, groups):
                    said.related.add(name)
                continue
            said.same.add(name)
            if values >= _MANY_VALUES and not listed:
                said.telling.add(name)
        return said

    def identifiers(self) -> list[str]:
        """The columns that could name the subjects: no value stands twice in a table."""
        return [
            name
            for name, both in self.codes.items()
            if any((codes >= 0).all() for codes in both)
            and all(np.bincount(codes + 1)[1:].max(initial=0) == 1 for codes in both)
        ]

    def is_measured(self, name: str) -> bool:
        """Whether a column holds fractions in no order, which two tables do not share by chance."""
        x = self.first.column(name)
        fractions = x.dtype == float and bool((x > np.floor(x)).any())
        return fractions and not _is_sorted(x, self.first.groups)

    def overlap(self) -> Overlap:
        """Compare whole rows. A column that was recoded has other values, and is passed over."""
        sizes, keys = (len(self.first), len(self.second)), self.identifiers()
        alike = {
            name: (a, b)
            for name, (a, b) in self.codes.items()
            if name not in keys and max(np.isin(a, b).mean(), np.isin(b, a).mean()) > _LEAST_OVERLAP
        }
        cells = crossed([(self.first.groups, self.second.groups), *alike.values()])
        ours, theirs = counts = [np.bincount(c, minlength=sum(sizes)).astype(float) for c in cells]
        within = [c @ (c - 1) / max(n * (n - 1), 1) for c, n in zip(counts, sizes, strict=True)]
        expected = np.mean(within) * sizes[0] * sizes[1]
        spread = (expected * (1 + sizes[0] / sizes[1] / 2 + sizes[1] / sizes[0] / 2)) ** 0.5
        contained = np.minimum(ours, theirs).sum() == min(sizes)
        if ours @ theirs - expected > (chance := 3 + _BEYOND_CHANCE * spread):
            whole = contained or (ours == theirs)[ours * theirs > 0].all()
            enough = {*self.first.used, *self.second.used} <= alike.keys()
            return Overlap(True, tuple(alike) if whole and enough else ())
        # Only a marker can speak for other subjects: a covariate may just have been recoded.
        markers = {self.first.study.marker, self.second.study.marker} & self.codes.keys()
        if markers and (chance < min(sizes) / 2 or not markers & alike.keys()):
            return Overlap(False)
        return Overlap(True if alike and len(alike) == len(self.codes) and contained else None)


def are_related(x: Cells, y: Cells, groups: Ints) -> bool:
    """Whether ranks within the groups correlate, and not just because both columns are sorted."""
    if x.dtype != float or y.dtype != float or (_is_sorted(x, groups) and _is_sorted(y, groups)):
        return False
    ranks = pd.DataFrame({"x": x, "y": y}).groupby(groups).rank()
    a, b = (ranks - ranks.groupby(groups).transform("mean")).to_numpy().T
    return bool(abs(a @ b) * len(a) ** 0.5 > _BEYOND_CHANCE * np.sqrt((a @ a) * (b @ b)))


def _is_sorted(x: Cells, groups: Ints) -> bool:
    return all(_is_monotone(x[groups == code]) for code in range(groups.max(initial=0) + 1))


def _is_monotone(x: Cells) -> bool:
    """Of labels: whether equal ones stand together."""
    x = x if x.dtype == float else pd.factorize(x)[0]
    return bool((x[1:] >= x[:-1]).all() or (x[1:] <= x[:-1]).all())


def _is_recoded(x: Cells, y: Cells, a: Ints, b: Ints) -> bool:
    """Whether one column is a function of the other: a monotone one, or a relabelling."""
    counts = len(pd.unique(a)), len(pd.unique(b))
    if min(counts) < 2 or len(pd.unique(a * (b.max() + 1) + b)) > max(counts):
        return False
    if 3 * max(counts) <= len(a):
        return True
    numbers: list[Floats] = [one for one in (x, y) if one.dtype == float]
    if len(numbers) < 2 or len(a) < _MANY_VALUES:
        return False
    finer, other = numbers if counts[0] >= counts[1] else numbers[::-1]
    return _is_monotone(other[np.argsort(finer)])
