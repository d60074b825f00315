"""Least squares on many resampled residuals, in as few passes over memory as it can be done."""

from __future__ import annotations

import numpy as np

from rocnreg._numerics.arrays import Floats, Ints
from rocnreg._numerics.compiling import lean_kernel
from rocnreg._numerics.lanes import LANES, aligned, load, spread, total

_STRETCH = 1024  # rows of the basis, which all draws use while the cache holds them


def projected(residuals: Floats, indices: Ints, basis: Floats) -> tuple[Floats, Floats]:
    """Each resample's coordinates in a basis of (column, row), and its sum of squares.

    No resample is kept.
    """
    sums = np.zeros((len(indices), len(basis) + 1))
    _project(residuals, np.ascontiguousarray(indices), basis, aligned(_STRETCH), sums)
    return sums[:, :-1], sums[:, -1]


@lean_kernel
def _project(residuals: Floats, indices: Ints, basis: Floats, drawn: Floats, sums: Floats) -> None:
    rank, n = basis.shape
    for start in range(0, n, _STRETCH):
        size = _STRETCH if start + _STRETCH < n else n - start
        full = size - size % LANES
        for draw in range(len(indices)):
            places = indices[draw, start:]
            for i in range(size):  # alone in a loop, many of these scattered reads are under way
                drawn[i] = residuals[np.uint64(places[i])]
            for column in range(rank + 1):
                other, some = basis[column, start:] if column < rank else drawn, spread(0.0)
                for i in range(0, full, LANES):
                    some += load(drawn, i) * load(other, i)
                found = total(some)
                for i in range(full, size):
                    found += drawn[i] * other[i]
                sums[draw, column] += found
