"""A large sample of probabilities, reduced without sorting to what is asked of it."""

from __future__ import annotations

import functools

import numpy as np
from numpy.typing import NDArray

from rocnreg._models.distributions import Sample
from rocnreg._numerics.arrays import Floats, Ints
from rocnreg._numerics.compiling import lean_kernel
from rocnreg._numerics.lanes import larger, smaller

_CELLS = 4096  # a power of two, so that a value's cell is found without rounding
_Sums = NDArray[np.complex128]


def binned(values: Floats, weights: Floats | None, cuts: Floats) -> Sample:
    """The values between two cuts are joined at their mean.

    That keeps the CDF at each cut, and the mean of any function that is straight between cuts.
    """
    starts, edges, firsts = _bins(cuts.tobytes())
    given = np.empty((1, 0)) if weights is None else weights
    out = np.zeros((max(len(values), len(given)), len(edges)), complex)  # so one step adds both
    values, given = (np.require(one, float, ("C", "W")) for one in (values, given))
    _add_up(values, given, edges, firsts, out)
    mass, sums = out.real, out.imag
    means = np.divide(sums, mass, out=np.zeros_like(mass), where=mass > 0)
    cumulative = np.zeros((len(mass), len(edges) + 1))
    mass.cumsum(axis=1, out=cumulative[:, 1:])
    return Sample(np.minimum(np.maximum(means, starts), edges), cumulative)


@functools.lru_cache(maxsize=4)
def _bins(cuts: bytes) -> tuple[Floats, Floats, Ints]:
    """The least and the greatest value of each bin; and for equal cells of [0, 1], their first."""
    edges = np.unique(np.r_[np.frombuffer(cuts), np.inf])
    firsts = edges.searchsorted(np.r_[-np.inf, np.arange(1, _CELLS + 1) / _CELLS])
    return np.r_[-np.inf, np.nextafter(edges[:-1], np.inf)], edges, np.asarray(firsts, np.uint32)


@lean_kernel
def _add_up(values: Floats, weights: Floats, edges: Floats, firsts: Ints, out: _Sums) -> None:
    for draw in range(len(out)):
        own, counts, sums = values[draw % len(values)], weights[draw % len(weights)], out[draw]
        for i in range(len(own)):
            value, weight = own[i], counts[i] if len(counts) else 1.0
            k = np.uint64(firsts[np.uint64(np.int64(smaller(larger(value, 0.0), 1.0) * _CELLS))])
            while edges[k] < value:
                k += np.uint64(1)
            sums[k] += complex(weight, weight * value)
