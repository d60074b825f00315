"""Draws from other distributions that use R's uniforms as R does.

The one-letter names are those of the papers that are cited.
"""

from __future__ import annotations

import math

import numpy as np

from rocnreg._numerics.arrays import Floats, Ints
from rocnreg._numerics.compiling import helper, inlined, kernel
from rocnreg._numerics.special import normal_quantile, polynomial
from rocnreg._random.r_uniform import BUFFER, State, uniform

_LOG2, _LOG4 = math.log(2.0), math.log(4.0)
_SA_SUMS = np.cumsum([_LOG2**k / math.factorial(k) for k in range(1, 17)])
_SA_SUMS[-1] = 1.0
_gd_q = polynomial(0.04166669, 0.02083148, 0.00801191, 0.00144121, -7.388e-5, 2.4511e-4, 2.424e-4)
_gd_a = polynomial(0.3333333, -0.250003, 0.2000062, -0.1662921, 0.1423657, -0.1367177, 0.1233795)


@helper
def normal(state: State) -> float:
    coarse = np.floor(2.0**27 * uniform(state))
    return normal_quantile((coarse + uniform(state)) / 2.0**27)


@inlined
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


@helper
def _small_gamma(state: State, a: float) -> float:
    """Algorithm GS of Ahrens and Dieter (1974)."""
    b = 1.0 + a / math.e
    while True:
        p = b * uniform(state)
        x = math.exp(math.log(p) / a) if p < 1.0 else -math.log((b - p) / a)
        if exponential(state) >= (x if p < 1.0 else (1.0 - a) * math.log(x)):
            return x


@helper
def _gd_quotient(t: float, a: float, s: float) -> float:
    v, q0 = t / (2.0 * s), float(_gd_q(1.0 / a) / a)
    if abs(v) <= 0.25:
        return float(q0 + 0.5 * t * t * _gd_a(v) * v)
    return q0 - s * t + 0.25 * t * t + 2.0 * (a - 0.5) * math.log(1.0 + v)


@helper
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


@helper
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


@helper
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


@helper
def beta(state: State, first: float, second: float) -> float:
    low, high = min(first, second), max(first, second)
    if low > 1.0:
        w = _cheng_bb(state, low, high)
        return w / (high + w) if first == low else high / (high + w)
    w = _cheng_bc(state, high, low)
    return low / (low + w) if first == low else w / (low + w)


@kernel
def fill_uniforms(state: State, out: Floats) -> None:
    for i in range(out.size):
        out[i] = uniform(state)


@helper
def _exponentials_from(uniforms: Floats, values: Floats, used: Ints) -> None:
    """SA's result, and the uniforms it takes, were it to start at each place. 0 for rare cases."""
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


@kernel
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


@kernel
def fill_indices(state: State, sizes: Ints, discard: int, out: Ints) -> None:
    """Per row of `out`: for each size, that many indices below it; then `discard` uniforms."""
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
