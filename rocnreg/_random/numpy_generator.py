"""NumPy's random numbers in compiled code: its SFC64 generator, and the variates of its C API.

numba's own ports of those variates would add two seconds to the first fit of a mixture. NumPy does
not promise the layout of a generator's state, nor which module exports its C API, so
`pyproject.toml` bounds its version.
"""

from __future__ import annotations

import ctypes
import functools
import importlib

import numpy as np
from numpy.typing import NDArray

from rocnreg._arrays import Floats, Ints
from rocnreg._compiled.jit import JIT_ENABLED, function_pointer, jit_no_alloc, jitable_inline
from rocnreg._random.variates import Variates

_Sfc64State = tuple[np.uint64, np.uint64, np.uint64, np.uint64]
_RECORD = np.dtype([("words", np.uint64, 4)])
_ONE, _HALF, _LOW = np.uint64(1), np.uint64(32), np.uint64(2**32 - 1)


def make_variates(generator: np.random.Generator) -> Variates:
    """Return the variates of an SFC64 generator, which must outlive them."""
    bits = generator.bit_generator
    address = bits.ctypes.state_address
    words = np.ctypeslib.as_array((ctypes.c_uint64 * 4).from_address(address))
    if words.tolist() != bits.state["state"]["state"].tolist():
        raise RuntimeError(f"rocnreg cannot read the SFC64 state of NumPy {np.__version__}.")
    record = words.view(_RECORD)[0]  # which compiled code takes by address
    fill = function_pointer(_sfc64_uniforms, record, np.empty(1), void=True)
    if not JIT_ENABLED:
        kind = np.random.Generator
        return Variates(
            generator, kind.standard_normal, kind.standard_gamma, kind.beta, record, fill
        )
    normal, gamma, beta = _c_functions()
    return Variates(bits.ctypes.bit_generator.value, normal, gamma, beta, address, fill)


@functools.cache
def _c_functions() -> list[int | None]:
    """Find the variates' addresses, as the page on extending in NumPy's manual does."""
    library = ctypes.CDLL(importlib.import_module("numpy.random._generator").__file__)
    names = "random_standard_normal", "random_standard_gamma", "random_beta"
    return [ctypes.cast(library[name], ctypes.c_void_p).value for name in names]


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


@jitable_inline
def _sfc64_next(state: _Sfc64State) -> tuple[np.uint64, _Sfc64State]:
    """Take one step of Doty-Humphrey's generator."""
    a, b, c, counter = state
    word, rotated = a + b + counter, c << np.uint64(24) | c >> np.uint64(40)
    mixed = b ^ b >> np.uint64(11), c + (c << np.uint64(3))
    return word, (mixed[0], mixed[1], rotated + word, counter + np.uint64(1))


def _sfc64_uniforms(record: np.void, out: Floats) -> None:
    """Draw as `generator.random` does. A call for each number would slow a sampler by a tenth."""
    words = record["words"]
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
