"""A survey's design: its weights, strata and units, or the replicate weights that it came with."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rocnreg._arrays import Floats, Ints, as_floats
from rocnreg._data import arguments
from rocnreg._errors import InputError, listing

# The settings that each type of replicate weights takes.
_TYPES = {
    "bootstrap": ("scale", "rscales"),
    "JK1": ("scale", "rscales"),
    "JK2": (),
    "JKn": ("scale", "rscales"),
    "BRR": ("rscales",),
    "Fay": ("rho", "rscales"),
    "successive-difference": (),
    "ACS": (),
    "other": ("scale", "rscales"),
}
_MEANINGS = {
    "Fay": "rho: the share of its weight that a unit keeps when it is left out, such as 0.3",
    "JKn": "rscales: for each replicate (m - 1) / m, where its stratum has m units",
    "other": "scale or rscales: what multiplies the replicates' squared deviations",
}
# The least number of draws to simulate from replicate weights. They need no refits, so are cheap.
_FEWEST_DRAWS = 1000


@dataclass(frozen=True, eq=False)
class Survey:
    """A sampling design. Arrays by row cover all the rows of the data, whether used or not."""

    column: str | None  # the name of the weights' column
    weights: Floats
    strata: str | None
    psu: str | None
    subset: str | None
    units: Ints  # numbered through the strata; -1 for a row that has none, and is not used
    sizes: Ints  # how many units each stratum has
    labels: pd.MultiIndex | None  # the stratum and the name of each unit, if they have names
    replicate_names: Sequence[str]
    replicates: Floats | None  # (replicate, row), if the user supplied them
    replication: Replication | None  # how the replicates give a variance
    rank: int  # the rank of the replicate weights in the rows that are used
    outside: int  # rows beyond the subset, or of weight 0

    def degrees(self, groups: Sequence[Ints]) -> int:
        """Return the degrees of freedom: units less strata, in the strata of these groups' rows.

        They are fewer if a group lies in few units, or if the replicate weights have a low rank.
        """
        present = [np.unique(self.units[rows]) for rows in groups]
        strata = np.unique(self.stratum_of_unit[np.concatenate(present)])
        limits = [int((self.sizes[strata] - 1).sum()), *(len(units) - 1 for units in present)]
        if self.replicates is not None:
            limits.append(self.rank - 1)
        return max(min(limits), 1)

    def draws(self, asked: int) -> int:
        """Return the number of draws for `B`. Any `B` above 0 uses all the replicate weights."""
        if not (asked and self.replication):
            return asked
        return max(asked, _FEWEST_DRAWS, 2 * len(self.replicate_names))

    def deviations(self, rows: Ints, parts: Floats) -> Floats:
        """Return each unit's in the totals of `parts`, which is (row, variable).

        Their sums of products are the totals' design-based covariance.
        """
        count, stratum = len(self.stratum_of_unit), self.stratum_of_unit
        totals = np.array([np.bincount(self.units[rows], values, count) for values in parts.T])
        means = np.array([np.bincount(stratum, values) for values in totals]) / self.sizes
        factors = np.sqrt(self.sizes / np.maximum(self.sizes - 1, 1))
        return as_floats((totals - means[:, stratum]) * factors[stratum]).T

    def shares_units(self, other: Survey) -> bool:
        """Tell whether both have the same named units, or the same replicate weights."""
        if self.replication or other.replication:
            same = list(self.replicate_names) == list(other.replicate_names)
            return same and self.replication == other.replication
        if self.labels is None or other.labels is None:
            return False
        return bool(self.labels.equals(other.labels))

    @property
    def stratum_of_unit(self) -> Ints:
        return np.repeat(np.arange(len(self.sizes)), self.sizes)


@dataclass(frozen=True)
class Replication:
    """The variance is the sum, over the replicates, of `scales` times the squared deviation."""

    type: str
    scales: tuple[float, ...]
    mse: bool  # whether deviations are from the estimate, or else from the replicates' mean

    @classmethod
    def from_settings(
        cls,
        count: int,
        kind: str | None,
        rho: float | None,
        scale: float | None,
        rscales: tuple[float, ...] | None,
        mse: bool,
    ) -> Replication:
        """Check the settings of `count` replicates, and give each its scale as R's survey does."""
        if kind is None:
            raise InputError(
                "replicates needs a type, since standard errors depend on how the weights were "
                f"made. The survey's manual says which of {listing(_TYPES, len(_TYPES))} it is."
            )
        arguments.choice(kind, "type", list(_TYPES))
        given = {"rho": rho, "scale": scale, "rscales": rscales}
        for name, value in given.items():
            if value is not None and name not in _TYPES[kind]:
                takers = [other for other, takes in _TYPES.items() if name in takes]
                raise InputError(f"type={kind!r} takes no {name}, which is for {listing(takers)}.")
        needed = {"Fay": rho, "JKn": rscales, "other": scale or rscales}
        if needed.get(kind, True) is None:
            raise InputError(f"type={kind!r} needs {_MEANINGS[kind]}.")
        if rho is not None and not 0 <= rho < 1:
            raise InputError(
                f"rho must be at least 0 and below 1, not {rho:g}.{arguments.percentage_hint(rho)}"
            )
        factors = np.array(rscales or (1.0,))
        if len(factors) not in (1, count):
            raise InputError(f"rscales has {len(factors)} values, for {count} replicates.")
        if factors.min() < 0 or np.count_nonzero(np.broadcast_to(factors, count)) < 2:
            raise InputError("rscales must not be negative, and at least two must be above 0.")
        usual = {
            "bootstrap": 1 / (count - 1),
            "JK1": (count - 1) / count,
            "BRR": 1 / count,
            "Fay": 1 / (count * (1 - (rho or 0)) ** 2),
            "successive-difference": 4 / count,
            "ACS": 4 / count,
        }
        scales = np.broadcast_to((scale or usual.get(kind, 1.0)) * factors, count)
        return cls(kind, tuple(scales.tolist()), mse)

    @property
    def resamples(self) -> bool:
        """Whether a replicate is a sample in its own right, which leaves many units out."""
        return self.type in ("bootstrap", "BRR")

    def deviations(self, estimate: Floats, replicates: Floats) -> Floats:
        """Return the replicates' deviations, scaled so that their squares sum to the variance.

        Replicates are on the last axis. One that is not finite gets 0, and the others are scaled
        up.
        """
        scales = np.array(self.scales)
        known = np.isfinite(replicates) & (scales > 0)
        with np.errstate(invalid="ignore", divide="ignore"):
            deviations = np.where(known, replicates - estimate[..., None], 0)
            if not self.mse:
                deviations -= deviations.sum(axis=-1, keepdims=True) / known.sum(
                    axis=-1, keepdims=True
                )
            scaled = deviations * np.sqrt(scales * scales.sum() / (known @ scales)[..., None])
        return as_floats(np.where(known, scaled, 0))
