"""Many markers' regressions on one design at once, each on the healthy rows that it has."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rocnreg._models.linear import LEAST_SLACK, NOISE
from rocnreg._numerics.arrays import Flags, Floats, as_flags
from rocnreg._screening.ranks import Ranks

_SINGULAR = 1e-10  # in a basis that is orthonormal on all the rows


@dataclass(frozen=True, eq=False)
class Residuals:
    """Of both groups about the healthy mean, as (marker, row). The rest is by marker."""

    groups: Sequence[Floats]
    slack: Floats
    determined: Flags  # whether its healthy rows give a mean for each of its diseased ones
    exact: Flags

    @classmethod
    def of(cls, bases: Sequence[Floats], groups: Sequence[Floats]) -> Residuals:
        (ours, theirs), (healthy, diseased) = bases, groups
        present, width = np.isfinite(healthy), ours.shape[1]
        if present.all():
            y, grams = healthy, (ours.T @ ours)[None]
        else:
            y, products = np.where(present, healthy, 0.0), ours[:, :, None] * ours[:, None, :]
            grams = (present @ products.reshape(len(ours), -1)).reshape(-1, width, width)
        sizes, axes = np.linalg.eigh(grams)
        lost = sizes < _SINGULAR
        inverse = (axes / np.where(lost, np.inf, sizes)[:, None, :]) @ axes.swapaxes(1, 2)
        coordinates = (inverse @ (y @ ours)[..., None])[..., 0]
        residuals = [healthy - coordinates @ ours.T, diseased - coordinates @ theirs.T]
        determined = as_flags(~(np.isinf(healthy).any(axis=1) | np.isinf(diseased).any(axis=1)))
        if lost.any():
            blind = np.abs(theirs @ (axes * lost[:, None, :])).max(axis=-1) > 1e-6
            determined &= ~(blind & ~np.isnan(diseased)).any(axis=1)
        left = residuals[0] if y is healthy else np.where(present, residuals[0], 0.0)
        free = np.maximum(present.sum(axis=1) - (~lost).sum(axis=1), 1)
        sigma, largest = np.sqrt(np.einsum("mn,mn->m", left, left) / free), np.abs(y).max(axis=1)
        slack = np.nan_to_num(LEAST_SLACK * sigma + NOISE * largest, posinf=0)
        return cls(residuals, slack, determined, sigma <= NOISE * largest)

    def ranks(self) -> Ranks:
        """The residuals are sorted in place."""
        return Ranks.of(self.groups[0], self.groups[1], self.slack)
