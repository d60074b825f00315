"""R's random numbers: its two uniform generators, and the variates that it draws from them.

MT19937 is Matsumoto and Nishimura's (1998), and MRG32k3a is L'Ecuyer's (1999). Both are seeded as
`set.seed` seeds them, and fill a buffer, so that their recurrences vectorise. A generator's state
is one record, which compiled code changes in place. One-letter names are those of the papers cited.
"""

from __future__ import annotations

import math
from typing import Protocol, cast

import numpy as np
from numpy.typing import NDArray

from rocnreg._arrays import Floats, Ints
from rocnreg._compiled.jit import JIT_ENABLED, function_pointer, jit, jitable, jitable_inline
from rocnreg._compiled.special import normal_quantile, polynomial
from rocnreg._compiled.tracing import call_void
from rocnreg._random.variates import Variates

_WORDS = 624
_SEGMENTS, _SEGMENT_LENGTH = 16, 156
BUFFER = _SEGMENTS * _SEGMENT_LENGTH  # also four rounds of the twister
_STATE = np.dtype(
    [
        ("twister", np.int64),
        ("position", np.int64),
        ("refill", np.uint64),
        ("words", np.uint32, _WORDS),  # MRG32k3a: six after the buffer, then six before it
        ("buffer", np.float64, BUFFER),
    ]
)
_MODULI = (4294967087, 4294944443)
_TRANSITIONS = (
    ((0, 1, 0), (0, 0, 1), (-810728, 1403580, 0)),
    ((0, 1, 0), (0, 0, 1), (-1370589, 0, 527612)),
)
_LOG2, _LOG4 = math.log(2.0), math.log(4.0)
_SA_SUMS = np.cumsum([_LOG2**k / math.factorial(k) for k in range(1, 17)])
_SA_SUMS[-1] = 1.0


class State(Protocol):
    """One element of an array of `_STATE`, as compiled code sees it."""

    twister: int
    position: int
    refill: int
    words: NDArray[np.uint32]
    buffer: Floats


def _jump(steps: int) -> NDArray[np.uint64]:
    """Return the two matrices that move MRG32k3a on by a number of steps."""
    matrices = []
    for transition, modulus in zip(_TRANSITIONS, _MODULI, strict=True):
        power, square = np.eye(3, dtype=object), np.array(transition, dtype=object)
        for bit in reversed(f"{steps:b}"):
            power = power @ square % modulus if bit == "1" else power
            square = square @ square % modulus
        matrices.append(power)
    return np.array(matrices, dtype=np.uint64)


_NEXT_SEGMENT = _jump(_SEGMENT_LENGTH)


def _new_state(words: list[int], twister: bool) -> NDArray[np.void]:
    state = np.zeros(1, _STATE)
    state["twister"], state["position"] = twister, BUFFER
    state["words"][0, : len(words)] = words
    return state


def seed_state(seed: int, twister: bool) -> NDArray[np.void]:
    """Return the state that R has after `set.seed(seed)`."""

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
    """Return the MRG32k3a stream that starts 2**127 steps after the present position."""
    words, position = state["words"][0], int(state["position"][0])
    origin, ahead = (words[:6], 0) if position == BUFFER else (words[6:12], position)
    moved = []
    for matrix, part, modulus in zip(
        _jump(2**127 + ahead), origin.reshape(2, 3), _MODULI, strict=True
    ):
        moved += list(matrix.astype(object) @ part.astype(object) % modulus)
    return _new_state(moved, twister=False)


@jitable_inline
def _twist(word: int, following: int, distant: int) -> int:
    joined = (word & 0x80000000) | (following & 0x7FFFFFFF)
    return distant ^ (joined >> 1) ^ (-(joined & 1) & 0x9908B0DF)


@jitable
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


@jitable_inline
def _modulo(value: float, modulus: float) -> float:
    """Reduce by the modulus. This is exact, since every product stays below 2**53."""
    value -= np.rint(value * (1.0 / modulus)) * modulus
    return float(value + modulus if value < 0.0 else value)


@jitable_inline
def _start_segments(words: NDArray[np.uint32], part: int, modulus: int, out: Floats) -> None:
    m = np.uint64(modulus)
    for r in range(3):
        out[r * _SEGMENTS] = words[3 * part + r]
    for segment in range(1, _SEGMENTS):
        for r in range(3):
            total = np.uint64(0)
            for c in range(3):
                total += _NEXT_SEGMENT[part, r, c] * np.uint64(out[c * _SEGMENTS + segment - 1]) % m
            out[r * _SEGMENTS + segment] = total % m


@jitable
def _fill_lecuyer(words: NDArray[np.uint32], buffer: Floats) -> None:
    """Run consecutive segments of the sequence side by side, then put them in order."""
    x, y = np.empty(BUFFER + 3 * _SEGMENTS), np.empty(BUFFER + 3 * _SEGMENTS)
    _start_segments(words, 0, _MODULI[0], x)
    _start_segments(words, 1, _MODULI[1], y)
    for i in range(BUFFER):
        x[i + 3 * _SEGMENTS] = _modulo(1403580.0 * x[i + _SEGMENTS] - 810728.0 * x[i], _MODULI[0])
        y[i + 3 * _SEGMENTS] = _modulo(
            527612.0 * y[i + 2 * _SEGMENTS] - 1370589.0 * y[i], _MODULI[1]
        )
    for r in range(3):
        words[6 + r], words[9 + r] = words[r], words[3 + r]
        words[r], words[3 + r] = (
            x[BUFFER + (r + 1) * _SEGMENTS - 1],
            y[BUFFER + (r + 1) * _SEGMENTS - 1],
        )
    for i in range(3 * _SEGMENTS, BUFFER + 3 * _SEGMENTS):
        gap = x[i] - y[i]
        x[i] = (gap if gap > 0.0 else gap + _MODULI[0]) * 2.328306549295727688e-10
    for segment in range(_SEGMENTS):
        for i in range(_SEGMENT_LENGTH):
            buffer[segment * _SEGMENT_LENGTH + i] = x[(i + 3) * _SEGMENTS + segment]


def _refill(state: State) -> None:
    if state.twister:
        _fill_twister(state.words, state.buffer)
    else:
        _fill_lecuyer(state.words, state.buffer)
    state.position = 0


def as_record(state: NDArray[np.void]) -> State:
    """Return the record that compiled code draws from.

    The address of `_refill` is set each time, as the state may come from another process.
    """
    if not JIT_ENABLED:
        return cast(State, state.view(np.recarray)[0])
    state["refill"] = function_pointer(_refill, state[0], void=True)
    return cast(State, state[0])


@jitable_inline
def uniform(state: State) -> float:
    if state.position == BUFFER:
        call_void(state.refill if JIT_ENABLED else _refill, state)
    state.position += 1
    return float(state.buffer[np.uint64(state.position - 1)])


_gd_q = polynomial(0.04166669, 0.02083148, 0.00801191, 0.00144121, -7.388e-5, 2.4511e-4, 2.424e-4)
_gd_a = polynomial(0.3333333, -0.250003, 0.2000062, -0.1662921, 0.1423657, -0.1367177, 0.1233795)


@jitable
def normal(state: State) -> float:
    coarse = np.floor(2.0**27 * uniform(state))
    return normal_quantile((coarse + uniform(state)) / 2.0**27)


@jitable_inline
def exponential(state: State) -> float:
    """Algorithm SA of Ahrens and Dieter (1972)."""
    a, u = 0.0, 2.0 * uniform(state)
    while u <= 1.0:
        a, u = a + _LOG2, 2.0 * u
    u -= 1.0
    if u <= _LOG2:
        return a + u
    least, k = uniform(state), 0
    while u > _SA_SUMS[k]:
        least, k = min(least, uniform(state)), k + 1
    return a + least * _LOG2


@jitable
def _small_gamma(state: State, a: float) -> float:
    """Algorithm GS of Ahrens and Dieter (1974)."""
    b = 1.0 + a / math.e
    while True:
        p = b * uniform(state)
        x = math.exp(math.log(p) / a) if p < 1.0 else -math.log((b - p) / a)
        if exponential(state) >= (x if p < 1.0 else (1.0 - a) * math.log(x)):
            return x


@jitable
def _gd_quotient(t: float, a: float, s: float) -> float:
    v, q0 = t / (2.0 * s), float(_gd_q(1.0 / a) / a)
    if abs(v) <= 0.25:
        return float(q0 + 0.5 * t * t * _gd_a(v) * v)
    return q0 - s * t + 0.25 * t * t + 2.0 * (a - 0.5) * math.log(1.0 + v)


@jitable
def gamma(state: State, a: float) -> float:
    """Algorithm GD of Ahrens and Dieter (1982), at rate 1."""
    if a < 1.0:
        return _small_gamma(state, a)
    s, t = math.sqrt(a - 0.5), normal(state)
    x = s + 0.5 * t
    if t >= 0.0:
        return x * x
    u = uniform(state)
    if (5.656854 - 12.0 * s) * u <= t * t * t:
        return x * x
    if x > 0.0 and math.log(1.0 - u) <= _gd_quotient(t, a, s):
        return x * x
    if a <= 3.686:
        b, sigma, c = 0.463 + s + 0.178 * (a - 0.5), 1.235, 0.195 / s - 0.079 + 0.16 * s
    elif a <= 13.022:
        b, sigma, c = 1.654 + 0.0076 * (a - 0.5), 1.68 / s + 0.275, 0.062 / s + 0.024
    else:
        b, sigma, c = 1.77, 0.75, 0.1515 / s
    while True:
        e = exponential(state)
        u = 2.0 * uniform(state) - 1.0
        t = b + math.copysign(sigma * e, u)
        if t >= -0.71874483771719:
            q = _gd_quotient(t, a, s)
            if q > 0.0 and c * abs(u) <= math.expm1(q) * math.exp(e - 0.5 * t * t):
                return (s + 0.5 * t) * (s + 0.5 * t)


@jitable
def _cheng_bb(state: State, a: float, b: float) -> float:
    """Algorithm BB of Cheng (1978), for 1 < a <= b: w such that w / (b + w) is the draw."""
    alpha = a + b
    spread = math.sqrt((alpha - 2.0) / (2.0 * a * b - alpha))
    while True:
        u1, u2 = uniform(state), uniform(state)
        v = spread * math.log(u1 / (1.0 - u1))
        w, z = a * math.exp(v), u1 * u1 * u2
        r = (a + 1.0 / spread) * v - _LOG4
        s, t = a + r - w, math.log(z)
        if s + 2.609438 >= 5.0 * z or s > t or r + alpha * math.log(alpha / (b + w)) >= t:
            return w


@jitable
def _cheng_bc(state: State, a: float, b: float) -> float:
    """Algorithm BC of Cheng (1978), for b <= min(a, 1): w as in BB."""
    alpha, delta = a + b, 1.0 + a - b
    k1 = delta * (0.0138889 + 0.0416667 * b) / (a / b - 0.777778)
    k2 = 0.25 + (0.5 + 0.25 / delta) * b
    while True:
        u1, u2 = uniform(state), uniform(state)
        z = u1 * u1 * u2
        if (0.25 * u2 + z - u1 * u2 >= k1) if u1 < 0.5 else (z >= k2):
            continue
        v = math.log(u1 / (1.0 - u1)) / b
        w = min(a * math.exp(v), 1.7976931348623157e308)
        if u1 >= 0.5 and z <= 0.25:
            return w
        if alpha * (math.log(alpha / (b + w)) + v) - _LOG4 >= math.log(z):
            return w


@jitable
def beta(state: State, first: float, second: float) -> float:
    low, high = min(first, second), max(first, second)
    if low > 1.0:
        w = _cheng_bb(state, low, high)
        return w / (high + w) if first == low else high / (high + w)
    w = _cheng_bc(state, high, low)
    return low / (low + w) if first == low else w / (low + w)


def _uniforms(state: State, out: Floats) -> None:
    for i in range(out.size):
        out[i] = uniform(state)


fill_uniforms = jit(_uniforms)


def make_variates(state: NDArray[np.void]) -> Variates:
    """Return the variates of a state, which must outlive them."""
    record = as_record(state)
    address = state.ctypes.data if JIT_ENABLED else record
    return Variates(
        address,
        function_pointer(normal, record),
        function_pointer(gamma, record, 1.0),
        function_pointer(beta, record, 1.0, 1.0),
        address,
        function_pointer(_uniforms, record, np.empty(1), void=True),
    )


@jitable
def _exponentials_from(uniforms: Floats, values: Floats, used: Ints) -> None:
    """Run SA from each position: its result, and how many uniforms it takes (0 in rare cases)."""
    for i in range(values.size):
        a, u = 0.0, uniforms[i]
        a, u = (a + 4.0 * _LOG2, 16.0 * u) if u <= 0.0625 else (a, u)
        a, u = (a + 2.0 * _LOG2, 4.0 * u) if u <= 0.25 else (a, u)
        a, u = (a + _LOG2, 2.0 * u) if u <= 0.5 else (a, u)
        u = 2.0 * u - 1.0
        least = min(uniforms[i + 1], uniforms[i + 2])
        least = min(least, uniforms[i + 3] if u > _SA_SUMS[1] else 1.0)
        values[i] = a + (u if u <= _LOG2 else least * _LOG2)
        taken = 1 + 2 * (u > _LOG2) + (u > _SA_SUMS[1])
        used[i] = taken if 0.0 < u <= _SA_SUMS[2] else 0


@jit
def fill_exponentials(state: State, out: Floats) -> None:
    """SA's branches cannot be predicted, so work out a whole buffer at once and walk through it."""
    ahead = BUFFER - 3
    values, used = np.empty(ahead), np.empty(ahead, np.int64)
    filled, position = 0, BUFFER + 1
    while filled < out.size:
        if state.position < position:  # a new buffer
            _exponentials_from(state.buffer, values, used)
        position = state.position
        while position < ahead and filled < out.size and used[np.uint64(position)]:
            out[np.uint64(filled)] = values[np.uint64(position)]
            filled, position = filled + 1, position + used[np.uint64(position)]
        state.position = position
        if filled < out.size:
            out[filled] = exponential(state)
            filled += 1


@jit
def fill_indices(state: State, sizes: Ints, discard: int, out: Ints) -> None:
    """In each row, draw n indices below n for each size n, and then skip `discard` uniforms."""
    for row in range(out.shape[0]):
        filled = 0
        for size in sizes:
            bits = 0
            while (1 << bits) < size:
                bits += 1
            end = filled + size
            while filled < end:
                index = int(65536.0 * uniform(state))
                for _ in range(bits // 16):
                    index = 65536 * index + int(65536.0 * uniform(state))
                index &= (1 << bits) - 1
                out[row, filled] = index
                filled += index < size  # a rejected index is overwritten, with no branch
        for _ in range(discard):
            uniform(state)
