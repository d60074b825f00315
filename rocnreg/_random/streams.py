"""One sequence of random numbers, NumPy's or R's, behind one interface."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rocnreg._numerics.arrays import Floats, Ints
from rocnreg._numerics.compiling import MANY
from rocnreg._random import r_uniform, r_variates, sfc64, variates


@dataclass(eq=False)
class NumpyStream:
    seed: np.random.SeedSequence
    _generator: np.random.Generator | None = None

    @property
    def source(self) -> np.random.Generator:
        """Built on first use, so that an unused stream copies cheaply."""
        if self._generator is None:
            self._generator = np.random.Generator(np.random.SFC64(self.seed))
        return self._generator

    def for_kernels(self) -> variates.Source:
        return variates.of_numpy(self.source)

    def copy(self) -> NumpyStream:
        return NumpyStream(self.seed, copy.deepcopy(self._generator))

    def indices(self, sizes: Sequence[int], count: int, discard: int = 0) -> list[Ints]:
        """For each size n, `count` rows of n indices below n."""
        if max(sizes) < MANY:
            return [self.source.integers(size, size=(count, size)) for size in sizes]
        return _indices([self], sizes, count)

    def exponentials(self, count: int, size: int) -> Floats:
        return self.source.standard_exponential((count, size))


@dataclass(eq=False, kw_only=True)
class JoinedStreams(NumpyStream):
    """For a block of replicates that have a stream each, and draw only indices."""

    parts: Sequence[NumpyStream]

    def copy(self) -> JoinedStreams:
        return JoinedStreams(self.seed, parts=[part.copy() for part in self.parts])

    def indices(self, sizes: Sequence[int], count: int, discard: int = 0) -> list[Ints]:
        return _indices(self.parts, sizes, count)


def _indices(streams: Sequence[NumpyStream], sizes: Sequence[int], count: int) -> list[Ints]:
    """Each stream fills an equal share of the rows."""
    found = [np.empty((count, size), np.int32 if size < 2**31 else np.int64) for size in sizes]
    for size, out in zip(sizes, found, strict=True):
        for stream, share in zip(streams, out.reshape(len(streams), -1), strict=True):
            if 1 < size < 2**31:
                sfc64.fill_indices(stream.source, size, share)
            else:
                share[:] = stream.source.integers(size, size=len(share))
    return [*found]


@dataclass(eq=False)
class RStream:
    state: NDArray[np.void]

    @property
    def source(self) -> r_uniform.State:
        return r_uniform.source(self.state)

    def for_kernels(self) -> variates.Source:
        return variates.of_r(self.state)

    def copy(self) -> RStream:
        return RStream(self.state.copy())

    def indices(self, sizes: Sequence[int], count: int, discard: int = 0) -> list[Ints]:
        """As NumPy's, drawn row by row. R uses `discard` more uniforms after each row."""
        out = np.empty((count, sum(sizes)), np.int64)
        r_variates.fill_indices(self.source, np.array(sizes, np.int64), discard, out)
        return [np.ascontiguousarray(part) for part in np.split(out, np.cumsum(sizes)[:-1], axis=1)]

    def exponentials(self, count: int, size: int) -> Floats:
        out = np.empty(count * size)
        r_variates.fill_exponentials(self.source, out)
        return out.reshape(count, size)

    def uniforms(self, count: int) -> Floats:
        out = np.empty(count)
        r_variates.fill_uniforms(self.source, out)
        return out


Stream = NumpyStream | RStream
