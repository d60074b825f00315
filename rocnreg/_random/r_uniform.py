"""R's two uniform generators, seeded as `set.seed` seeds them.

MT19937 is Matsumoto and Nishimura's (1998); MRG32k3a is L'Ecuyer's (1999). Both fill a buffer, so
that their recurrences vectorise. A generator's state is one record, which kernels change in place.
"""

from __future__ import annotations

from typing import Protocol, cast

import numba
import numpy as np
from numpy.typing import NDArray

from rocnreg._numerics.arrays import Floats
from rocnreg._numerics.calls import run
from rocnreg._numerics.compiling import COMPILING, address_of, helper, inlined


class State(Protocol):
    """One element of an array of `_STATE`, as a kernel sees it."""

    twister: int
    position: int
    refill: int
    words: NDArray[np.uint32]
    buffer: Floats


_WORDS = 624
_LANES, _LANE_LENGTH = 16, 156
BUFFER = _LANES * _LANE_LENGTH  # also four rounds of the twister
_STATE = np.dtype(
    [
        ("twister", np.int64),
        ("position", np.int64),
        ("refill", np.uint64),
        ("words", np.uint32, _WORDS),  # MRG32k3a: six after the buffer, then six before it
        ("buffer", np.float64, BUFFER),
    ]
)
IN_NUMBA = numba.from_dtype(_STATE)

_MODULI = (4294967087, 4294944443)
_TRANSITIONS = (
    ((0, 1, 0), (0, 0, 1), (-810728, 1403580, 0)),
    ((0, 1, 0), (0, 0, 1), (-1370589, 0, 527612)),
)


def _jump(steps: int) -> NDArray[np.uint64]:
    """The two matrices that move MRG32k3a on by a number of steps."""
    matrices = []
    for transition, modulus in zip(_TRANSITIONS, _MODULI, strict=True):
        power, square = np.eye(3, dtype=object), np.array(transition, dtype=object)
        for bit in reversed(f"{steps:b}"):
            power = power @ square % modulus if bit == "1" else power
            square = square @ square % modulus
        matrices.append(power)
    return np.array(matrices, dtype=np.uint64)


_NEXT_LANE = _jump(_LANE_LENGTH)


def _new_state(words: list[int], twister: bool) -> NDArray[np.void]:
    state = np.zeros(1, _STATE)
    state["twister"], state["position"] = twister, BUFFER
    state["words"][0, : len(words)] = words
    return state


def seeded(seed: int, twister: bool) -> NDArray[np.void]:
    """The state that R has after `set.seed(seed)`."""

    def step(word: int) -> int:
        return (69069 * word + 1) % 2**32

    words = []
    for _ in range(51 if twister else 50):
        seed = step(seed)
    for _ in range(_WORDS if twister else 6):
        seed = step(seed)
        while not twister and seed >= _MODULI[1]:
            seed = step(seed)
        words.append(seed)
    return _new_state(words, twister)


def next_stream(state: NDArray[np.void]) -> NDArray[np.void]:
    """The MRG32k3a stream that starts 2**127 steps after the present position."""
    words, position = state["words"][0], int(state["position"][0])
    origin, ahead = (words[:6], 0) if position == BUFFER else (words[6:12], position)
    moved = []
    for matrix, part, modulus in zip(
        _jump(2**127 + ahead), origin.reshape(2, 3), _MODULI, strict=True
    ):
        moved += list(matrix.astype(object) @ part.astype(object) % modulus)
    return _new_state(moved, twister=False)


@inlined
def _twist(word: int, following: int, distant: int) -> int:
    joined = (word & 0x80000000) | (following & 0x7FFFFFFF)
    return distant ^ (joined >> 1) ^ (-(joined & 1) & 0x9908B0DF)


@helper
def _fill_twister(words: NDArray[np.uint32], buffer: Floats) -> None:
    for start in range(0, BUFFER, _WORDS):
        for i in range(227):
            words[i] = _twist(words[i], words[i + 1], words[i + 397])
        for i in range(396):
            words[i + 227] = _twist(words[i + 227], words[i + 228], words[i])
        words[623] = _twist(words[623], words[0], words[396])
        out = buffer[start:]
        for i in range(_WORDS):
            y = np.uint32(words[i] ^ (words[i] >> 11))
            y = np.uint32(y ^ ((y << 7) & 0x9D2C5680))
            y = np.uint32(y ^ ((y << 15) & 0xEFC60000))
            y = np.uint32(y ^ (y >> 18))
            out[i] = y * 2.3283064365386963e-10 if y else 0.5 * 2.328306437080797e-10


@inlined
def _reduced(value: float, modulus: float) -> float:
    """Exact, since every product stays below 2**53."""
    value -= np.rint(value * (1.0 / modulus)) * modulus
    return float(value + modulus if value < 0.0 else value)


@inlined
def _start_lanes(words: NDArray[np.uint32], part: int, modulus: int, out: Floats) -> None:
    m = np.uint64(modulus)
    for r in range(3):
        out[r * _LANES] = words[3 * part + r]
    for lane in range(1, _LANES):
        for r in range(3):
            total = np.uint64(0)
            for c in range(3):
                total += _NEXT_LANE[part, r, c] * np.uint64(out[c * _LANES + lane - 1]) % m
            out[r * _LANES + lane] = total % m


@helper
def _fill_lecuyer(words: NDArray[np.uint32], buffer: Floats) -> None:
    """Run consecutive stretches of the sequence side by side, then put them in order."""
    x, y = np.empty(BUFFER + 3 * _LANES), np.empty(BUFFER + 3 * _LANES)
    _start_lanes(words, 0, _MODULI[0], x)
    _start_lanes(words, 1, _MODULI[1], y)
    for i in range(BUFFER):
        x[i + 3 * _LANES] = _reduced(1403580.0 * x[i + _LANES] - 810728.0 * x[i], _MODULI[0])
        y[i + 3 * _LANES] = _reduced(527612.0 * y[i + 2 * _LANES] - 1370589.0 * y[i], _MODULI[1])
    for r in range(3):
        words[6 + r], words[9 + r] = words[r], words[3 + r]
        words[r], words[3 + r] = x[BUFFER + (r + 1) * _LANES - 1], y[BUFFER + (r + 1) * _LANES - 1]
    for i in range(3 * _LANES, BUFFER + 3 * _LANES):
        gap = x[i] - y[i]
        x[i] = (gap if gap > 0.0 else gap + _MODULI[0]) * 2.328306549295727688e-10
    for lane in range(_LANES):
        for i in range(_LANE_LENGTH):
            buffer[lane * _LANE_LENGTH + i] = x[(i + 3) * _LANES + lane]


def _refill(state: State) -> None:
    if state.twister:
        _fill_twister(state.words, state.buffer)
    else:
        _fill_lecuyer(state.words, state.buffer)
    state.position = 0


def source(state: NDArray[np.void]) -> State:
    """What kernels draw from. The address is set each time, as the state may have travelled."""
    if not COMPILING:
        return cast(State, state.view(np.recarray)[0])
    state["refill"] = address_of(_refill, numba.void(IN_NUMBA))
    return cast(State, state[0])


@inlined
def uniform(state: State) -> float:
    if state.position == BUFFER:
        run(state.refill if COMPILING else _refill, state)
    state.position += 1
    return float(state.buffer[np.uint64(state.position - 1)])
