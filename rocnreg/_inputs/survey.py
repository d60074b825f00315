"""How the rows were sampled: their weights, and the units and strata that they were drawn in."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rocnreg._numerics.arrays import Floats, Ints, as_floats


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
    outside: int  # rows beyond the subset, or of weight 0

    def degrees(self, groups: Sequence[Ints]) -> int:
        """Units less strata, of the strata with these groups' rows; or less, if a group has few."""
        present = [np.unique(self.units[rows]) for rows in groups]
        strata = np.unique(self._stratum[np.concatenate(present)])
        most = [int((self.sizes[strata] - 1).sum()), *(len(own) - 1 for own in present)]
        if self.replicates is not None:
            most.append(len(self.replicates) - 1)
        return max(min(most), 1)

    def covariance(self, rows: Ints, parts: Floats) -> Floats:
        """Of the total of these rows' parts, as (row, part), from its spread within strata."""
        count, stratum = len(self._stratum), self._stratum
        totals = np.array([np.bincount(self.units[rows], own, count) for own in parts.T])
        means = np.array([np.bincount(stratum, own) for own in totals]) / self.sizes
        gaps = totals - means[:, stratum]
        return as_floats(gaps * (self.sizes / np.maximum(self.sizes - 1, 1))[stratum] @ gaps.T)

    def shares_units(self, other: Survey) -> bool:
        """Whether both are parts of one sample of named units."""
        if self.labels is None or other.labels is None:
            return False
        drawn = self.replicates is None and other.replicates is None
        return drawn and bool(self.labels.equals(other.labels))

    @property
    def _stratum(self) -> Ints:
        return np.repeat(np.arange(len(self.sizes)), self.sizes)
