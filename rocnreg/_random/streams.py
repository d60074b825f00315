"""One sequence of random numbers, NumPy's or R's, behind one interface."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rocnreg._arrays import Floats, Ints
from rocnreg._compiled.jit import MIN_JIT_SIZE
from rocnreg._random import numpy_generator, r_generator
from rocnreg._random.variates import Variates


@dataclass(eq=False)
class NumpyStream:
    """NumPy's SFC64 generator, built on first use so that an unused stream is cheap to copy."""

    seed: np.random.SeedSequence
    _generator: np.random.Generator | None = None

    @property
    def source(self) -> np.random.Generator:
        if self._generator is None:
            self._generator = np.random.Generator(np.random.SFC64(self.seed))
        return self._generator

    def variates(self) -> Variates:
        """Return what compiled code draws from. It advances this stream, which must outlive it."""
        return numpy_generator.make_variates(self.source)

    def copy(self) -> NumpyStream:
        return NumpyStream(self.seed, copy.deepcopy(self._generator))

    def indices(self, sizes: Sequence[int], count: int, discard: int = 0) -> list[Ints]:
        """For each size n, draw `count` rows of n indices below n."""
        if max(sizes) < MIN_JIT_SIZE:
            return [self.source.integers(size, size=(count, size)) for size in sizes]
        return _draw_indices([self], sizes, count)

    def exponentials(self, count: int, size: int) -> Floats:
        return self.source.standard_exponential((count, size))

    def multinomials(self, counts: Floats, rows: int) -> Ints:
        """Draw rows of counts that have these as their means."""
        return self.source.multinomial(int(counts.sum()), counts / counts.sum(), rows)


@dataclass(eq=False, kw_only=True)
class JoinedStreams(NumpyStream):
    """The streams of a block of replicates that have one each, and draw only indices."""

    parts: Sequence[NumpyStream]

    def copy(self) -> JoinedStreams:
        return JoinedStreams(self.seed, parts=[part.copy() for part in self.parts])

    def indices(self, sizes: Sequence[int], count: int, discard: int = 0) -> list[Ints]:
        return _draw_indices(self.parts, sizes, count)


@dataclass(eq=False)
class RStream:
    """One of R's generators, whose numbers are used in R's order."""

    state: NDArray[np.void]

    def variates(self) -> Variates:
        """Return what compiled code draws from. It advances this stream, which must outlive it."""
        return r_generator.make_variates(self.state)

    def copy(self) -> RStream:
        return RStream(self.state.copy())

    def indices(self, sizes: Sequence[int], count: int, discard: int = 0) -> list[Ints]:
        """Draw as `NumpyStream` does, but row by row. R uses `discard` uniforms after each row."""
        out, record = np.empty((count, sum(sizes)), np.int64), r_generator.as_record(self.state)
        r_generator.fill_indices(record, np.array(sizes, np.int64), discard, out)
        return [np.ascontiguousarray(part) for part in np.split(out, np.cumsum(sizes)[:-1], axis=1)]

    def exponentials(self, count: int, size: int) -> Floats:
        out = np.empty(count * size)
        r_generator.fill_exponentials(r_generator.as_record(self.state), out)
        return out.reshape(count, size)

    def multinomials(self, counts: Floats, rows: int) -> Ints:
        """ROCnReg has no such draws to follow, so each row takes only a seed from this stream."""
        seeds = (self.uniforms(4 * rows) * 2**32).astype(np.int64).reshape(rows, 4).tolist()
        streams = (NumpyStream(np.random.SeedSequence(seed)) for seed in seeds)
        return np.vstack([stream.multinomials(counts, 1) for stream in streams])

    def uniforms(self, count: int) -> Floats:
        out = np.empty(count)
        r_generator.fill_uniforms(r_generator.as_record(self.state), out)
        return out


Stream = NumpyStream | RStream


def _draw_indices(streams: Sequence[NumpyStream], sizes: Sequence[int], count: int) -> list[Ints]:
    """Let each stream fill an equal share of the rows."""
    indices = [np.empty((count, size), np.int32 if size < 2**31 else np.int64) for size in sizes]
    for size, out in zip(sizes, indices, strict=True):
        for stream, share in zip(streams, out.reshape(len(streams), -1), strict=True):
            if 1 < size < 2**31:
                numpy_generator.fill_integers(stream.source, size, share)
            else:
                share[:] = stream.source.integers(size, size=len(share))
    return [*indices]
