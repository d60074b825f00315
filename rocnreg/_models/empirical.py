"""The empirical distribution of one class, and the binning of a large sample."""

from __future__ import annotations

import functools

import numpy as np
from numpy.typing import NDArray

from rocnreg._arrays import Flags, Floats, Ints, as_flags
from rocnreg._compiled.jit import jit_no_alloc
from rocnreg._compiled.simd import maximum, minimum
from rocnreg._models.distributions import Sample
from rocnreg._numerics import weighted

_CELLS = 4096  # a power of two, so that a value's cell is found without rounding


class Empirical:
    """The fit of the empirical distribution. It sorts once, and a resample is only new weights."""

    def __init__(self, y: Floats, weights: Floats | None = None) -> None:
        self._y, self._sample = y, Sample.from_values(y[None], weighted.as_draw(weights))

    @functools.cached_property
    def _order(self) -> Ints:
        return np.argsort(self._y, kind="stable")

    def estimate(self) -> Sample:
        return self._sample

    def with_weights(self, weights: Floats, y: Floats | None = None) -> Sample:
        sample = self._sample.reweighted(np.ascontiguousarray(weights), self._order)
        return sample if y is None else Sample(y[:, self._order], sample.cumulative)

    def can_refit(self, counts: Floats) -> Flags:
        return as_flags(counts.sum(axis=1) > 0)


_Sums = NDArray[np.complex128]


def bin_sample(values: Floats, weights: Floats | None, cuts: Floats) -> Sample:
    """Reduce many probabilities, without sorting them, to their mean between each two cuts.

    That keeps the CDF at each cut, and the mean of any function that is straight between cuts.
    """
    starts, edges, firsts = _bins(cuts.tobytes())
    given = np.empty((1, 0)) if weights is None else weights
    out = np.zeros((max(len(values), len(given)), len(edges)), complex)  # one addition serves both
    values, given = (np.require(one, float, ("C", "W")) for one in (values, given))
    _add_to_bins(values, given, edges, firsts, out)
    mass, sums = out.real, out.imag
    means = np.divide(sums, mass, out=np.zeros_like(mass), where=mass > 0)
    cumulative = np.zeros((len(mass), len(edges) + 1))
    mass.cumsum(axis=1, out=cumulative[:, 1:])
    return Sample(np.minimum(np.maximum(means, starts), edges), cumulative)


@functools.lru_cache(maxsize=4)
def _bins(cuts: bytes) -> tuple[Floats, Floats, Ints]:
    """Return the ends of each bin, and the first bin of each of the equal cells of [0, 1]."""
    edges = np.unique(np.r_[np.frombuffer(cuts), np.inf])
    firsts = edges.searchsorted(np.r_[-np.inf, np.arange(1, _CELLS + 1) / _CELLS])
    return np.r_[-np.inf, np.nextafter(edges[:-1], np.inf)], edges, np.asarray(firsts, np.uint32)


@jit_no_alloc
def _add_to_bins(values: Floats, weights: Floats, edges: Floats, firsts: Ints, out: _Sums) -> None:
    for draw in range(len(out)):
        row, counts, sums = values[draw % len(values)], weights[draw % len(weights)], out[draw]
        for i in range(len(row)):
            value, weight = row[i], counts[i] if len(counts) else 1.0
            k = np.uint64(firsts[np.uint64(np.int64(minimum(maximum(value, 0.0), 1.0) * _CELLS))])
            while edges[k] < value:
                k += np.uint64(1)
            sums[k] += complex(weight, weight * value)
