"""The exponential, the logarithm and the normal distribution, for numbers or SIMD vectors.

The C library's versions are calls, which keep a loop scalar. These are plain arithmetic, accurate
to about 1e-14.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy.special import ndtr

from rocnreg._arrays import Floats, as_floats
from rocnreg._compiled.jit import MIN_JIT_SIZE, jit_no_alloc, jitable
from rocnreg._compiled.simd import WIDTH, horner, load, maximum, minimum, shift_bits, store, where
from rocnreg._compiled.tracing import Vector, traced

ROOT_TWO_PI = math.sqrt(2 * math.pi)
_LOG2_HIGH, _LOG2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_ROUNDER = 1.5 * 2.0**52  # adding this leaves the nearest integer in the low bits
_BIAS = 1023  # of a double's exponent
_UNDERFLOW = -650.0  # zero from here on, well before slow subnormal numbers can arise


def polynomial(*coefficients: float) -> Callable[[Vector], Vector]:
    """Make Horner's rule for fixed coefficients (constant first), for compiled code."""
    return traced(lambda x: horner(x, coefficients))


# Chebyshev fit of exp on [-log(2)/2, log(2)/2]; error 2e-16.
_EXP = (
    1.0,
    1.0000000000000067,
    0.5000000000000006,
    0.16666666666554406,
    0.04166666666657314,
    0.008333333385667782,
    0.0013888888932488599,
    0.00019841170270440067,
    2.4801504346997686e-05,
    2.764018079620985e-06,
    2.7626357241447223e-07,
)
_exp_near_zero = polynomial(*_EXP)
_exp2_near_zero = polynomial(*(one * math.log(2.0) ** k for k, one in enumerate(_EXP)))
# Rational least-squares fit of Phi(-x) exp(x^2 / 2) on [0, 38]; relative error 3e-15.
_tail_numerator = polynomial(
    0.5,
    0.7175449425921354,
    0.5080026094961431,
    0.22591363294773745,
    0.06832458110147946,
    0.014345753291197324,
    0.002046599996381208,
    0.0001827897834487012,
    7.957485175583073e-06,
)
_tail_denominator = polynomial(
    1.0,
    2.2329744459873995,
    2.297661054104304,
    1.4345698442962405,
    0.6013250431064391,
    0.17635447969629342,
    0.03641765748194965,
    0.005150011861960993,
    0.0004581860396715052,
    1.9946457335150424e-05,
)
# The series of log((1 + s) / (1 - s)) / s in s^2; for |s| < 0.172, its error is 3e-17.
_log_series = polynomial(*(2 / (2 * k + 1) for k in range(10)))


@traced
def exp(x: Vector) -> Vector:
    """Return the exponential of x <= 0."""
    rounded = x * 1.4426950408889634 + _ROUNDER
    k = rounded - _ROUNDER
    power = shift_bits(rounded, left=52, plus=_BIAS << 52)
    return where(x > _UNDERFLOW, _exp_near_zero(x - k * _LOG2_HIGH - k * _LOG2_LOW) * power, 0.0)


@traced
def exp2(x: Vector) -> Vector:
    """Return 2^x for x <= 0, but never less than 2^-900. It takes fewer steps than `exp`."""
    x = maximum(x, -900.0)
    rounded = x + _ROUNDER
    return _exp2_near_zero(x - (rounded - _ROUNDER)) * shift_bits(
        rounded, left=52, plus=_BIAS << 52
    )


@traced
def log(x: Vector) -> Vector:
    """Return the logarithm of a positive x that is neither subnormal nor near overflow."""
    raised = x * math.sqrt(2.0)
    power = shift_bits(raised, right=52, left=52)  # the nearest power of two
    k = shift_bits(raised, right=52, plus=(_BIAS + 52) << 52) - (2.0**52 + _BIAS)
    s = (x - power) / (x + power)
    return k * math.log(2.0) + s * _log_series(s * s)


@traced
def normal_cdf_and_bell(z: Vector) -> tuple[Vector, Vector]:
    """Return Phi(z), and exp(-z^2 / 2), which comes at no extra cost."""
    size = minimum(abs(z), 38.0)
    bell = exp(-0.5 * size * size)
    tail = bell * _tail_numerator(size) / _tail_denominator(size)
    return where(z < 0.0, tail, 1.0 - tail), bell


@traced
def normal_cdf(z: Vector) -> Vector:
    return normal_cdf_and_bell(z)[0]


def normal_cdfs(z: Floats) -> Floats:
    """Return SciPy's `ndtr`, at a tenth of the cost where there are many values."""
    if z.size < MIN_JIT_SIZE:
        return as_floats(ndtr(z))
    out = np.empty(z.size)
    _normal_cdfs(np.require(z, float, ("C", "W")).ravel(), out)
    return out.reshape(z.shape)


@jit_no_alloc
def _normal_cdfs(z: Floats, out: Floats) -> None:
    for start in range(0, len(z), WIDTH):
        i = start if start + WIDTH < len(z) else len(z) - WIDTH  # the last vector overlaps others
        values = load(z, i)
        store(where(abs(values) > -1.0, normal_cdf(values), values), out, i)


@jitable
def normal_quantile(p: float) -> float:
    """Invert Phi on (0, 1), by Hastings's approximation and then Halley's steps."""
    tail = p if p < 0.5 else 1.0 - p
    t = math.sqrt(-2.0 * math.log(tail))
    z = (2.30753 + 0.27061 * t) / (1.0 + t * (0.99229 + 0.04481 * t)) - t
    for _ in range(3):
        step = (0.5 * math.erfc(-z / math.sqrt(2.0)) - tail) * ROOT_TWO_PI * math.exp(0.5 * z * z)
        z -= step / (1.0 + 0.5 * z * step)
    return z if p < 0.5 else -z
