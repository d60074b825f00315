"""A kernel regression's bandwidth in resamples that repeat rows or subjects.

Leaving out one row would predict it from its own copies, and so choose a bandwidth that is far too
small. Here cross-validation leaves out folds of whole subjects, with all their copies.
"""

from __future__ import annotations

import numpy as np

from rocnreg._arrays import Floats, Ints, as_floats

_FOLDS, _MOST_BINS = 10, 100
_STEP = 0.25  # in log bandwidth
_LEAST_WEIGHT = 1e-100  # so that a point with no neighbour is predicted by the plain mean


class FoldedSearch:
    """Least-squares cross-validation on a grid of bandwidths, with the rows pooled in bins."""

    def __init__(self, x: Floats, subjects: Ints, least: float) -> None:
        span = float(np.ptp(x))
        bins = np.unique((x - x.min()) // least, return_inverse=True)[1]
        bins = bins // -(-(bins.max() + 1) // _MOST_BINS)
        centres = np.bincount(bins, (x - x.min()) / span) / np.bincount(bins)
        self._shape = _FOLDS, len(centres)
        self._cells = np.unique(subjects, return_inverse=True)[1] % _FOLDS * len(centres) + bins
        self._gaps = centres[:, None] - centres  # as (source, target)
        narrowest = np.arcsinh(span / least)
        self._inverses = np.sinh(np.linspace(0, narrowest, int(np.ceil(narrowest / _STEP)) + 1))
        self._span = span

    def bandwidths(self, counts: Floats, ys: Floats, linear: bool) -> Floats:
        """Return each resample's, from its counts and markers as (draw, row)."""
        mass, sums = self._by_cell(counts), self._by_cell(counts * ys)
        others, their_sums = (
            (part.sum(axis=1, keepdims=True) - part).reshape(-1, self._shape[1])
            for part in (mass, sums)
        )
        errors = np.empty((len(self._inverses), len(counts)))
        with np.errstate(all="ignore"):
            for k, inverse in enumerate(self._inverses):
                fits = self._fits(others, their_sums, inverse, linear).reshape(mass.shape)
                errors[k] = np.nansum(fits * (mass * fits - 2 * sums), axis=(1, 2))
            # Of bandwidths that fit alike but for rounding, the widest is taken.
            slack = 1e-9 * np.vecdot(counts, ys * ys)
            best = (errors <= errors.min(axis=0) + slack).argmax(axis=0)
            return as_floats(self._span / self._inverses[best])

    def _by_cell(self, values: Floats) -> Floats:
        size = self._shape[0] * self._shape[1]
        sums = np.array([np.bincount(self._cells, row, size) for row in values], float)
        return sums.reshape(-1, *self._shape)

    def _fits(self, mass: Floats, sums: Floats, inverse: float, linear: bool) -> Floats:
        kernel = np.maximum(np.exp(-0.5 * (inverse * self._gaps) ** 2), _LEAST_WEIGHT)
        weight = mass @ kernel
        mean = sums @ kernel / weight
        if not linear:
            return mean
        tilted = kernel * self._gaps
        offset, square = mass @ tilted / weight, mass @ (tilted * self._gaps) / weight
        variance, covariance = square - offset**2, sums @ tilted / weight - offset * mean
        return np.where(variance > 1e-9 * square, mean - offset * covariance / variance, mean)
