"""Rank statistics, least squares and ordinal regressions of many markers at once, for `screen`.

Markers are arrays as (marker, row), with NaN where missing, and `groups` has that of the healthy
and that of the diseased. `bases` has their rows of one design, orthonormal in the healthy.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, ndtr

from rocnreg._arrays import Flags, Floats, as_flags, as_floats
from rocnreg._compiled.jit import jit, jitable
from rocnreg._intervals.small_samples import flag_piles
from rocnreg._models.linear import LEAST_SLACK, NOISE
from rocnreg._models.ordinal import OrdinalLikelihood

_SINGULAR = 1e-10  # an eigenvalue, in a basis that is orthonormal on all the rows


# Ranks.


class RankStatistics(NamedTuple):
    """Each has an entry for each marker."""

    n_h: Floats
    n_d: Floats
    auc: Floats
    variance: Floats  # DeLong's
    tie_correction: Floats  # the share of the null variance that ties leave
    log_arrangements: Floats  # of the groups within the ties, all of which give the same sample
    cubed_ranks: Floats  # the sum of the cubes of the centred midranks
    is_piled: Floats  # 1 if nearly all of a group have one value, and else 0

    @property
    def null_variance(self) -> Floats:
        """That of the AUC if both groups have one distribution."""
        n_h, n_d = self.n_h, self.n_d
        return as_floats((n_h + n_d + 1) / (12 * n_h * n_d) * self.tie_correction)

    @property
    def are_defined(self) -> Flags:
        """Whether a marker varies, and has two values or more in each group."""
        return (np.minimum(self.n_h, self.n_d) > 1) & (self.tie_correction > 1e-12)


def rank_statistics(groups: Sequence[Floats], tolerance: Floats | None = None) -> RankStatistics:
    """Sort the groups in place. Values tie if they are within their marker's `tolerance`."""
    for group in groups:
        group.sort()
    healthy, diseased = map(np.ascontiguousarray, groups)
    tolerance = np.zeros(len(healthy)) if tolerance is None else tolerance
    log_factorials = gammaln(np.arange(healthy.shape[1] + diseased.shape[1] + 1) + 1.0)
    out = np.empty((len(RankStatistics._fields), len(healthy)))
    _merge_samples(healthy, diseased, tolerance, log_factorials, out)
    out[-1] = flag_piles(healthy, out[0]) | flag_piles(diseased, out[1])
    return RankStatistics(*out)


# The concordant pairs; the sums of their squared numbers by diseased and by healthy subject; and
# over the sets of tied values, the sum of size^3 - size, `log_arrangements` and `cubed_ranks`.
_Sums = tuple[float, float, float, float, float, float]


@jitable
def _sums_without_ties(h: Floats, d: Floats, tolerance: float) -> _Sums:
    """This loop has no branch to mispredict. If any values tie, the first sum is NaN."""
    untied = True
    for group in (h, d):
        for k in range(1, len(group)):
            untied &= group[k] - group[k - 1] > tolerance
    i = j = 0
    pairs = squares_d = squares_h = 0.0
    while untied & (i < len(h)) & (j < len(d)):
        difference = d[np.uint64(j)] - h[np.uint64(i)]
        is_h, untied = int(difference > 0), abs(difference) > tolerance
        below, above = float(i * (1 - is_h)), float((len(d) - j) * is_h)
        pairs += below
        squares_d, squares_h = squares_d + below * below, squares_h + above * above
        i, j = i + is_h, j + 1 - is_h
    rest = float(len(d) - j) * i
    return pairs + rest if untied else np.nan, squares_d + rest * i, squares_h, 0.0, 0.0, 0.0


@jitable
def _sums_with_ties(h: Floats, d: Floats, tolerance: float, log_factorials: Floats) -> _Sums:
    """This loop takes one set of tied values at a time."""
    i = j = 0
    pairs = squares_d = squares_h = ties = arrangements = cubes = 0.0
    while i < len(h) or j < len(d):
        top = min(h[i] if i < len(h) else np.inf, d[j] if j < len(d) else np.inf) + tolerance
        from_i, from_j = i, j
        while i < len(h) and h[i] <= top:
            i += 1
        while j < len(d) and d[j] <= top:
            j += 1
        tied_h, tied_d = i - from_i, j - from_j
        below, above, size = 0.5 * (i + from_i), len(d) - 0.5 * (j + from_j), tied_h + tied_d
        pairs += tied_d * below
        squares_d += tied_d * below * below
        squares_h += tied_h * above * above
        ties += float(size) ** 3 - size
        arrangements += log_factorials[size] - log_factorials[tied_h] - log_factorials[tied_d]
        cubes += size * (below - above + 0.5 * (len(d) - len(h))) ** 3
    return pairs, squares_d, squares_h, ties, arrangements, cubes


@jit
def _merge_samples(
    healthy: Floats, diseased: Floats, tolerance: Floats, log_factorials: Floats, out: Floats
) -> None:
    """Pass once over each marker's two sorted samples, whose missing values stand last."""
    for marker in range(len(healthy)):
        n_h, n_d = healthy.shape[1], diseased.shape[1]
        while n_h and np.isnan(healthy[marker, n_h - 1]):
            n_h -= 1
        while n_d and np.isnan(diseased[marker, n_d - 1]):
            n_d -= 1
        h, d = healthy[marker, :n_h], diseased[marker, :n_d]
        sums = _sums_without_ties(h, d, tolerance[marker])
        if np.isnan(sums[0]):
            sums = _sums_with_ties(h, d, tolerance[marker], log_factorials)
        concordant, squares_d, squares_h, ties, arrangements, cubes = sums
        pairs, n = float(n_h * n_d), float(n_h + n_d)
        auc = concordant / pairs
        among_d = (squares_d / (pairs * n_h) - auc * auc) / (n_d - 1.0)
        among_h = (squares_h / (pairs * n_d) - auc * auc) / (n_h - 1.0)
        out[0, marker], out[1, marker], out[2, marker] = n_h, n_d, auc
        out[3, marker] = max(among_d + among_h, 0.0)
        out[4, marker], out[5, marker] = 1.0 - ties / (n**3 - n), arrangements
        out[6, marker] = cubes


# Least squares.


def least_squares_residuals(basis: Floats, markers: Floats) -> Floats:
    """Regress each marker on the basis, in the rows that it has."""
    return as_floats(markers - _LeastSquares(basis, markers).coefficients @ basis.T)


@dataclass(frozen=True, eq=False)
class AdjustedMarkers:
    """Both groups' residuals from the regression in the healthy. The other fields are by marker."""

    groups: Sequence[Floats]
    tolerance: Floats  # residuals so close are equal but for rounding
    is_estimable: Flags  # whether its healthy rows determine a mean for each of its diseased rows
    fits_exactly: Flags


def adjust_markers(bases: Sequence[Floats], groups: Sequence[Floats]) -> AdjustedMarkers:
    fit, (healthy, diseased) = _LeastSquares(bases[0], groups[0]), groups
    residuals = [y - fit.coefficients @ basis.T for basis, y in zip(bases, groups, strict=True)]
    estimable = as_flags(~(np.isinf(healthy).any(axis=1) | np.isinf(diseased).any(axis=1)))
    if fit.is_null.any():
        in_null_space = bases[1] @ (fit.eigenvectors * fit.is_null[:, None, :])
        undetermined = np.abs(in_null_space).max(axis=-1) > 1e-6
        estimable &= ~(undetermined & ~np.isnan(diseased)).any(axis=1)
    errors = residuals[0] if fit.is_complete else np.where(fit.present, residuals[0], 0.0)
    degrees = np.maximum(fit.present.sum(axis=1) - (~fit.is_null).sum(axis=1), 1)
    sigma = np.sqrt(np.einsum("mn,mn->m", errors, errors) / degrees)
    noise = NOISE * np.abs(fit.y).max(axis=1)
    tolerance = np.nan_to_num(LEAST_SLACK * sigma + noise, posinf=0)
    return AdjustedMarkers(residuals, tolerance, estimable, sigma <= noise)


class _LeastSquares:
    """Solves each marker's normal equations by a pseudo-inverse. Complete markers share one."""

    def __init__(self, basis: Floats, markers: Floats) -> None:
        self.present, width = np.isfinite(markers), basis.shape[1]
        self.is_complete = bool(self.present.all())
        if self.is_complete:
            self.y, gram = markers, (basis.T @ basis)[None]
        else:
            self.y = np.where(self.present, markers, 0.0)
            products = (basis[:, :, None] * basis[:, None, :]).reshape(len(basis), -1)
            gram = (self.present @ products).reshape(-1, width, width)
        eigenvalues, self.eigenvectors = np.linalg.eigh(gram)
        self.is_null = eigenvalues < _SINGULAR
        scaled = self.eigenvectors / np.where(self.is_null, np.inf, eigenvalues)[:, None, :]
        inverse = scaled @ self.eigenvectors.swapaxes(1, 2)
        self.coefficients = (inverse @ (self.y @ basis)[..., None])[..., 0]


# Ordinal regression.


class OrdinalModels:
    """A cumulative probit model of each marker in the healthy, and its adjusted `auc`."""

    def __init__(self, bases: Sequence[Floats], groups: Sequence[Floats]) -> None:
        from scipy.stats import rankdata

        # The intercepts stand for the constant, so the basis is centred and loses that direction.
        centre = bases[0].mean(axis=0)
        _, singular, axes = np.linalg.svd(bases[0] - centre, full_matrices=False)
        rotation = (axes.T / np.maximum(singular, 1e-7))[:, singular > 1e-7] * len(bases[0]) ** 0.5
        self._bases = [(basis - centre) @ rotation for basis in bases]
        self._present = [~np.isnan(y) for y in groups]
        # Both groups' values are ranked together. One that only the diseased have gets no weight.
        both = np.nan_to_num(np.hstack(groups), nan=np.inf, posinf=np.inf, neginf=-np.inf)
        levels = rankdata(both, "dense", axis=1).astype(np.intp) - 1
        self._levels = np.split(levels, [len(bases[0])], axis=1)
        self.auc, self._coefficients = self._fit([np.ones(len(basis)) for basis in bases], None)

    def resampled_auc(self, counts: Sequence[Floats]) -> Floats:
        """Refit to a resample that has each group's rows so many times."""
        return self._fit(counts, self._coefficients)[0]

    def _fit(self, counts: Sequence[Floats], start: Floats | None) -> tuple[Floats, Floats]:
        """Return one minus the mean placement value, and the coefficients."""
        healthy, diseased = (has * own for has, own in zip(self._present, counts, strict=True))
        empty = healthy.sum(axis=1) == 0
        likelihood = OrdinalLikelihood(self._levels[0], healthy + empty[:, None], self._bases[0])
        intercepts, beta = likelihood.maximum(start)
        edges = (np.minimum(self._levels[1] + side, intercepts.shape[1] - 1) for side in (0, 1))
        shift = beta @ self._bases[1].T
        below, up_to = (ndtr(np.take_along_axis(intercepts, edge, 1) - shift) for edge in edges)
        auc = np.vecdot(below + up_to, diseased) / (2 * diseased.sum(axis=1))
        return as_floats(np.where(empty, np.nan, auc)), beta
