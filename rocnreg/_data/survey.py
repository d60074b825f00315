"""How the rows were sampled: their weights, and the units and strata that they were drawn in."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rocnreg._data.replication import Replication
from rocnreg._numerics.arrays import Floats, Ints, as_floats

_FEWEST_DRAWS = 1000  # that are made from replicate weights; they cost no refit


@dataclass(frozen=True, eq=False)
class Survey:
    """Arrays have an entry for every row of the data, used or not, so positions index them."""

    column: str | None  # of the weights
    weights: Floats
    strata: str | None
    psu: str | None
    subset: str | None
    units: Ints  # numbered through the strata; -1 for a row that has none, and is not used
    sizes: Ints  # how many units each stratum has
    labels: pd.MultiIndex | None  # the stratum and the name of each unit, if they have names
    replicate_names: Sequence[str]
    replicates: Floats | None  # (replicate, row), if the user supplied them
    replication: Replication | None  # and how they give a variance
    rank: int  # of those, in the rows that are used
    outside: int  # rows beyond the subset, or of weight 0

    def degrees(self, groups: Sequence[Ints]) -> int:
        """Units less strata, of the strata with these groups' rows; or less, if a group has few."""
        present = [np.unique(self.units[rows]) for rows in groups]
        strata = np.unique(self._stratum[np.concatenate(present)])
        most = [int((self.sizes[strata] - 1).sum()), *(len(own) - 1 for own in present)]
        if self.replicates is not None:
            most.append(self.rank - 1)
        return max(min(most), 1)

    def draws(self, asked: int) -> int:
        """How many there are for `B`. Replicate weights are all used, or none."""
        if not (asked and self.replication):
            return asked
        return max(asked, _FEWEST_DRAWS, 2 * len(self.replicate_names))

    def covariance(self, rows: Ints, parts: Floats) -> Floats:
        """Of the total of these rows' parts, as (row, part), from its spread within strata."""
        count, stratum = len(self._stratum), self._stratum
        totals = np.array([np.bincount(self.units[rows], own, count) for own in parts.T])
        means = np.array([np.bincount(stratum, own) for own in totals]) / self.sizes
        gaps = totals - means[:, stratum]
        return as_floats(gaps * (self.sizes / np.maximum(self.sizes - 1, 1))[stratum] @ gaps.T)

    def shares_units(self, other: Survey) -> bool:
        """Whether both are parts of one sample: of named units, or with one set of replicates."""
        if self.replication or other.replication:
            same = list(self.replicate_names) == list(other.replicate_names)
            return same and self.replication == other.replication
        if self.labels is None or other.labels is None:
            return False
        return bool(self.labels.equals(other.labels))

    @property
    def _stratum(self) -> Ints:
        return np.repeat(np.arange(len(self.sizes)), self.sizes)
