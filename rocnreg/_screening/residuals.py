"""Many markers' regressions on one design at once, each on the healthy rows that it has."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import betainc

from rocnreg._checks import statistics
from rocnreg._models.linear import LEAST_SLACK, NOISE
from rocnreg._numerics.arrays import Flags, Floats, as_flags, as_floats
from rocnreg._screening.ranks import Ranks

_SINGULAR = 1e-10  # in a basis that is orthonormal on all the rows
_SKEWED = 1.0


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


def uneven_spread(basis: Floats, healthy: Floats, *, skewed: bool = True) -> Floats:
    """As `statistics.unevenness`. With `skewed` it is 0 for a marker whose residuals are not, since
    a linear model's area then hardly suffers."""
    left = Residuals.of([basis, basis[:0]], [healthy, healthy[:, :0]]).groups[0]
    present = np.isfinite(left)
    errors, found = np.where(present, left, 0.0), np.zeros(len(left))
    squares = errors * errors
    skew = np.vecdot(squares, errors) * np.sqrt(present.sum(axis=1)) / squares.sum(axis=1) ** 1.5
    rows = np.flatnonzero(np.abs(skew) > _SKEWED) if skewed else np.arange(len(left))
    found[rows] = statistics.unevenness(left[rows], healthy[rows] - left[rows])
    return found


def by_rank_regression(bases: Sequence[Floats], groups: Sequence[Floats]) -> Floats:
    """The p-value of the group, in a regression of the ranked residuals of both groups together.

    With skewed errors, a few healthy subjects can tilt their own regression, and with it the area,
    further than resampling shows. This test does not rest on that regression.
    """
    from scipy.stats import rankdata

    basis, y = np.vstack(bases), np.hstack(groups)
    gaps = ~np.isfinite(y)

    def left(values: Floats) -> Floats:
        both = [np.where(gaps, np.nan, values), y[:, :0]]
        return Residuals.of([basis, basis[:0]], both).groups[0]

    # Centred, in case the design has no intercept.
    count = (~gaps).sum(axis=1, keepdims=True)
    ranks = rankdata(np.where(gaps, np.inf, left(y)), axis=1) - (count + 1) / 2
    ill = as_floats(np.arange(len(basis)) >= len(bases[0]))
    a, b = np.nan_to_num(left(ranks)), np.nan_to_num(left(ill))
    shared = (a * b).sum(axis=1) ** 2 / ((a * a).sum(axis=1) * (b * b).sum(axis=1))
    degrees = np.maximum(count[:, 0] - basis.shape[1] - 1, 1)
    return as_floats(betainc(degrees / 2, 0.5, (1 - shared).clip(0, 1)))
