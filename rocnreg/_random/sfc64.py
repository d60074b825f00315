"""NumPy's SFC64 stream (Doty-Humphrey's generator), number for number, without a call for each."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from rocnreg._numerics.arrays import Floats, Ints
from rocnreg._numerics.compiling import inlined, lean_kernel

_Words = NDArray[np.uint64]
_State = tuple[np.uint64, np.uint64, np.uint64, np.uint64]
_ONE, _HALF, _LOW = np.uint64(1), np.uint64(32), np.uint64(2**32 - 1)


@inlined
def _next(state: _State) -> tuple[np.uint64, _State]:
    a, b, c, counter = state
    word, turned = a + b + counter, c << np.uint64(24) | c >> np.uint64(40)
    mixed = b ^ b >> np.uint64(11), c + (c << np.uint64(3))
    return word, (mixed[0], mixed[1], turned + word, counter + np.uint64(1))


def fill_uniforms(generator: list[_Words], count: int, out: Floats) -> None:
    """To be compiled for NumPy's `bitgen_t`, whose first field points to the words of the state."""
    words = generator[0]
    state = words[0], words[1], words[2], words[3]
    for i in range(count):
        word, state = _next(state)
        out[i] = np.int64(word >> np.uint64(11)) * 2.0**-53
    words[0], words[1], words[2], words[3] = state


def fill_indices(generator: np.random.Generator, size: int, out: Ints) -> None:
    """With `generator.integers(size, size=len(out))`, for a size from 2 to below 2^31."""
    state = dict(generator.bit_generator.state)
    words = np.array([*state["state"]["state"], state["has_uint32"], state["uinteger"]], np.uint64)
    _fill_indices(words, np.uint64(size), np.uint64(2**32 % size), out)
    kept = {"has_uint32": int(words[4]), "uinteger": int(words[5])}
    generator.bit_generator.state = state | kept | {"state": {"state": words[:4]}}


@lean_kernel
def _fill_indices(words: _Words, size: np.uint64, refused: np.uint64, out: Ints) -> None:
    """Lemire's (2019) method on each half of a word. A half that is left over is kept."""
    state, waiting, half = (words[0], words[1], words[2], words[3]), words[4] > 0, words[5]
    filled, count = np.uint64(0), np.uint64(len(out))
    while filled < count:
        if waiting:
            product, waiting = half * size, False
        else:
            word, state = _next(state)
            product, half, waiting = (word & _LOW) * size, word >> _HALF, True
            second = half * size
            # Nearly always, both halves serve.
            if filled + _ONE < count and product & _LOW >= refused and second & _LOW >= refused:
                out[filled], out[filled + _ONE] = product >> _HALF, second >> _HALF
                filled, waiting = filled + _ONE + _ONE, False
                continue
        if product & _LOW >= refused:
            out[filled] = product >> _HALF
            filled += _ONE
    words[0], words[1], words[2], words[3] = state
    words[4], words[5] = waiting, half
