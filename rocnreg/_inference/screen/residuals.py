"""Many markers' regressions on one design at once, each on the healthy rows that it has."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import betainc, ndtri

from rocnreg._diagnostics import statistics
from rocnreg._diagnostics.selection import EXPLAINED, SKEWED
from rocnreg._inference.screen.ranks import Ranks
from rocnreg._models.linear import LEAST_SLACK, NOISE
from rocnreg._numerics.arrays import Flags, Floats, Ints, as_flags, as_floats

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


@dataclass(frozen=True, eq=False)
class Shape:
    """Of the healthy's residuals, by marker."""

    residuals: Floats
    values: Floats

    @classmethod
    def of(cls, basis: Floats, healthy: Floats) -> Shape:
        return cls(Residuals.of([basis, basis[:0]], [healthy, healthy[:, :0]]).groups[0], healthy)

    def __getitem__(self, markers: Ints) -> Shape:
        return Shape(self.residuals[markers], self.values[markers])

    @property
    def is_skewed(self) -> Flags:
        present = np.isfinite(self.residuals)
        errors = np.where(present, self.residuals, 0.0)
        squares = errors * errors
        skew = np.vecdot(squares, errors) * present.sum(axis=1) ** 0.5 / squares.sum(axis=1) ** 1.5
        return as_flags(np.abs(skew) > SKEWED)

    @property
    def is_uneven(self) -> Flags:
        found = statistics.unevenness(self.residuals, self.values - self.residuals)
        return found > statistics.UNEVEN

    @property
    def has_trend(self) -> Flags:
        left, whole = (np.nanvar(own, axis=1) for own in (self.residuals, self.values))
        return as_flags(left < (1 - EXPLAINED) * whole)


def needs_other_scale(basis: Floats, healthy: Floats) -> Ints:
    """The skewed markers whose spread follows their mean, or whose ranks have a plain trend."""
    from scipy.stats import rankdata

    raw = Shape.of(basis, healthy)
    if not len(skewed := np.flatnonzero(raw.is_skewed)):
        return skewed
    # A very long tail hides a changing spread, but not from the normal scores.
    ranks = rankdata(healthy[skewed], axis=1, nan_policy="omit")
    scores = Shape.of(basis, ndtri(ranks / (np.nanmax(ranks, axis=1, keepdims=True) + 1)))
    natural = scores.has_trend & ~(scores.is_skewed | scores.is_uneven)
    return skewed[raw[skewed].is_uneven | natural]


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
