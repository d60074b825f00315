"""One sequence of random numbers, NumPy's or R's, behind one interface."""

from __future__ import annotations

import copy
import ctypes
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rocnreg._arrays import Floats, Ints
from rocnreg._compiled.jit import (
    MIN_JIT_SIZE,
    jit_no_alloc,
    jitable,
    jitable_inline,
    jitable_methods,
)
from rocnreg._random import r_generator

_Sfc64State = tuple[np.uint64, np.uint64, np.uint64, np.uint64]
_ONE, _HALF, _LOW = np.uint64(1), np.uint64(32), np.uint64(2**32 - 1)


@jitable_methods
class NumpyVariates(NamedTuple):
    """The draws that compiled code can take from NumPy's generator."""

    generator: np.random.Generator
    words: NDArray[np.uint64]  # a view of its state

    def fill_uniforms(self, out: Floats) -> None:
        _sfc64_uniforms(self.words, out)

    def normal(self) -> float:
        return self.generator.standard_normal()

    def gamma(self, shape: float) -> float:
        return self.generator.standard_gamma(shape)

    def beta(self, first: float, second: float) -> float:
        return self.generator.beta(first, second)


Variates = NumpyVariates | r_generator.RVariates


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

    def variates(self) -> NumpyVariates:
        """Return what compiled code draws from. It advances this stream."""
        bits = self.source.bit_generator
        words = np.ctypeslib.as_array((ctypes.c_uint64 * 4).from_address(bits.ctypes.state_address))
        if words.tolist() != bits.state["state"]["state"].tolist():
            raise RuntimeError(f"rocnreg cannot read the SFC64 state of NumPy {np.__version__}.")
        return NumpyVariates(self.source, words)

    def copy(self) -> NumpyStream:
        return NumpyStream(self.seed, copy.deepcopy(self._generator))

    def indices(self, sizes: Sequence[int], count: int, discard: int = 0) -> list[Ints]:
        """For each size n, draw `count` rows of n indices below n."""
        if max(sizes) < MIN_JIT_SIZE:
            return [self.source.integers(size, size=(count, size)) for size in sizes]
        return _draw_indices([self], sizes, count)

    def exponentials(self, count: int, size: int) -> Floats:
        return self.source.standard_exponential((count, size))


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

    def variates(self) -> r_generator.RVariates:
        """Return what compiled code draws from. It advances this stream."""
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

    def uniforms(self, count: int) -> Floats:
        out = np.empty(count)
        r_generator.fill_uniforms(r_generator.as_record(self.state), out)
        return out


Stream = NumpyStream | RStream


def fill_integers(generator: np.random.Generator, size: int, out: Ints) -> None:
    """Fill `out` as `generator.integers(size)` would, for SFC64 and a size from 2 to below 2^31.

    NumPy calls a function for each number. Running the generator in the loop instead takes a
    quarter off a bootstrap of many rows.
    """
    state = dict(generator.bit_generator.state)
    words = np.array([*state["state"]["state"], state["has_uint32"], state["uinteger"]], np.uint64)
    _sfc64_integers(words, np.uint64(size), np.uint64(2**32 % size), out)
    spare = {"has_uint32": int(words[4]), "uinteger": int(words[5])}
    generator.bit_generator.state = state | spare | {"state": {"state": words[:4]}}


def _draw_indices(streams: Sequence[NumpyStream], sizes: Sequence[int], count: int) -> list[Ints]:
    """Let each stream fill an equal share of the rows."""
    indices = [np.empty((count, size), np.int32 if size < 2**31 else np.int64) for size in sizes]
    for size, out in zip(sizes, indices, strict=True):
        for stream, share in zip(streams, out.reshape(len(streams), -1), strict=True):
            if 1 < size < 2**31:
                fill_integers(stream.source, size, share)
            else:
                share[:] = stream.source.integers(size, size=len(share))
    return [*indices]


@jitable_inline
def _sfc64_next(state: _Sfc64State) -> tuple[np.uint64, _Sfc64State]:
    """Take one step of Doty-Humphrey's generator."""
    a, b, c, counter = state
    word, rotated = a + b + counter, c << np.uint64(24) | c >> np.uint64(40)
    mixed = b ^ b >> np.uint64(11), c + (c << np.uint64(3))
    return word, (mixed[0], mixed[1], rotated + word, counter + np.uint64(1))


@jitable
def _sfc64_uniforms(words: NDArray[np.uint64], out: Floats) -> None:
    """Draw as `generator.random` does. A call for each number would slow a sampler by a tenth."""
    state = words[0], words[1], words[2], words[3]
    for i in range(len(out)):
        word, state = _sfc64_next(state)
        out[i] = np.int64(word >> np.uint64(11)) * 2.0**-53
    words[0], words[1], words[2], words[3] = state


@jit_no_alloc
def _sfc64_integers(
    words: NDArray[np.uint64], size: np.uint64, threshold: np.uint64, out: Ints
) -> None:
    """Apply Lemire's (2019) method to each half of a word. A half that is left over is kept."""
    state, waiting, half = (words[0], words[1], words[2], words[3]), words[4] > 0, words[5]
    filled, count = np.uint64(0), np.uint64(len(out))
    while filled < count:
        if waiting:
            product, waiting = half * size, False
        else:
            word, state = _sfc64_next(state)
            product, half, waiting = (word & _LOW) * size, word >> _HALF, True
            second = half * size
            # Nearly always, both halves are accepted.
            if filled + _ONE < count and product & _LOW >= threshold and second & _LOW >= threshold:
                out[filled], out[filled + _ONE] = product >> _HALF, second >> _HALF
                filled, waiting = filled + _ONE + _ONE, False
                continue
        if product & _LOW >= threshold:
            out[filled] = product >> _HALF
            filled += _ONE
    words[0], words[1], words[2], words[3] = state
    words[4], words[5] = waiting, half
