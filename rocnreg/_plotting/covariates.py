"""What a table of covariate values looks like, which decides the picture."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rocnreg._numerics.arrays import Floats, Ints, as_floats
from rocnreg._plotting import text

MOST_PANELS = 24
_FEWEST_ALONG = 3  # values that make a line
_FEWEST_ACROSS = 5  # values of a further covariate that are too many for a panel each


@dataclass(frozen=True, eq=False)
class Layout:
    """`continuous` columns go along axes, `discrete` ones split the rows, the rest are constant."""

    frame: pd.DataFrame
    continuous: list[str]
    discrete: list[str]
    as_given: Collection[str] = ()  # columns whose values keep their order, and are not sorted

    @classmethod
    def of(cls, frame: pd.DataFrame, factors: Collection[str] = ()) -> Layout:
        """`factors` are levels, though they may be stored as numbers."""
        frame = frame.reset_index(drop=True)  # an index may bear a column's name
        counts = {name: n for name in frame if (n := frame[name].nunique()) > 1}
        numeric = [name for name in counts if is_numeric(frame[name]) and name not in factors]
        most = max(numeric, key=counts.__getitem__, default=None)
        continuous = [
            name
            for name in numeric
            if counts[name] >= (_FEWEST_ALONG if name == most else _FEWEST_ACROSS)
        ]
        layout = cls(frame, continuous, [name for name in counts if name not in continuous])
        if len(frame) < _FEWEST_ALONG * len(layout.split()):
            return cls(frame, [], list(counts))
        return layout

    def __len__(self) -> int:
        return len(self.frame)

    @property
    def dimensions(self) -> int | None:
        """0 for levels alone, 1 for lines, 2 for grids; None for rows that are none of these."""
        count, parts = len(self.continuous), self.split()
        if count and len(parts) > MOST_PANELS:
            return None
        if count == 2:
            tables = (self.frame.iloc[rows][self.continuous] for rows in parts)
            crossed = (len(t.drop_duplicates()) == t.nunique().prod() for t in tables)
            return 2 if all(crossed) else None
        return count if count < 2 else None

    @property
    def constants(self) -> str:
        varying = {*self.continuous, *self.discrete}
        return self.label(0, [name for name in self.frame if name not in varying])

    def column(self, name: str) -> Floats:
        return as_floats(self.frame[name].to_numpy(float))

    def split(self, names: Sequence[str] | None = None, rows: Ints | None = None) -> list[Ints]:
        """The rows of each combination of these columns, by default the discrete ones."""
        names = self.discrete if names is None else names
        rows = np.arange(len(self)) if rows is None else rows
        if not names:
            return [rows]
        keys = [self.frame[n].factorize(sort=n not in self.as_given)[0][rows] for n in names]
        groups = np.unique(np.column_stack(keys), axis=0, return_inverse=True)[1].ravel()
        order = np.argsort(groups, kind="stable")
        return np.split(rows[order], np.flatnonzero(np.diff(groups[order])) + 1)

    def label(self, row: int, names: Sequence[str] | None = None) -> str:
        """These columns' values, by default of all that vary. A column named "" gives it bare."""
        names = [*self.continuous, *self.discrete] if names is None else names
        values = ((name, self._value(name, row)) for name in names)
        return text.joined(*(f"{name} = {value}" if name else value for name, value in values))

    def title(self, row: int, names: Sequence[str] | None = None) -> str:
        """Of a panel that holds one combination of these columns, by default the discrete ones."""
        return text.joined(
            self.label(row, self.discrete if names is None else names), self.constants
        )

    def typical(self, rows: Ints, count: int) -> Ints:
        """So many of these rows, spread evenly over the inside of the continuous covariates."""
        if len(rows) <= count:
            return rows
        if not self.continuous:
            return rows[np.linspace(0, len(rows) - 1, count).astype(np.intp)]
        ranks = self.frame.iloc[rows][self.continuous].rank().to_numpy() / (len(rows) + 1)
        shares = (np.arange(count) + 0.5) / count
        nearest: Ints = pd.unique(((ranks - shares[:, None, None]) ** 2).sum(axis=2).argmin(axis=1))
        return rows[nearest]

    def _value(self, name: str, row: int) -> str:
        column = self.frame[name]
        if not is_numeric(column):
            return str(column.iloc[row])
        # Enough digits to tell the value from its neighbours.
        value, gaps = column.iloc[row], np.abs(column.to_numpy() - column.iloc[row])
        gap = gaps[gaps > 0].min(initial=np.inf)
        digits = next(
            (n for n in range(4, 17) if abs(float(f"{value:.{n}g}") - value) < gap / 4), 17
        )
        return f"{float(f'{value:.{digits}g}'):.15g}"


def is_numeric(column: pd.Series) -> bool:
    return column.dtype.kind in "fiu"
