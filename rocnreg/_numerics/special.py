"""The exponential and the normal distribution, in forms that vectorise inside kernels.

The C library's versions are calls, which keep a loop scalar. These are plain arithmetic, accurate
to about 1e-14.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import cast

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from rocnreg._numerics.compiling import helper, inlined

ROOT_TWO_PI = math.sqrt(2 * math.pi)
_LOG2_HIGH, _LOG2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_ROUNDER = 1.5 * 2.0**52  # adding this leaves the nearest integer in the low bits
_UNDERFLOW = -650.0  # zero from here on, well before slow subnormal numbers can arise


def _of_one_double(emit: Callable[..., ir.Value]) -> Callable[[float], float]:
    made = intrinsic(lambda context, x: (types.float64(types.float64), emit))
    return cast(Callable[[float], float], made)


def polynomial(*coefficients: float) -> Callable[[float], float]:
    """Make Horner's rule for fixed coefficients (constant first), for use in kernels."""

    def emit(
        context: object, builder: ir.IRBuilder, signature: object, arguments: Sequence[ir.Value]
    ) -> ir.Value:
        total = ir.DoubleType()(coefficients[-1])
        for coefficient in coefficients[-2::-1]:
            total = builder.fmul(total, arguments[0], flags=["contract"])
            total = builder.fadd(total, ir.DoubleType()(coefficient), flags=["contract"])
        return total

    return _of_one_double(emit)


def _emit_power_of_two(
    context: object, builder: ir.IRBuilder, signature: object, arguments: Sequence[ir.Value]
) -> ir.Value:
    word = ir.IntType(64)
    exponent = builder.add(builder.bitcast(arguments[0], word), word(1023))
    return builder.bitcast(builder.shl(exponent, word(52)), ir.DoubleType())


# 2**k, from k + _ROUNDER.
_power_of_two = _of_one_double(_emit_power_of_two)

# Chebyshev fit of exp on [-log(2)/2, log(2)/2]; error 2e-16.
_exp_near_zero = polynomial(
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


@inlined
def exp(x: float) -> float:
    """The exponential of x <= 0."""
    rounded = x * 1.4426950408889634 + _ROUNDER
    k = rounded - _ROUNDER
    value = _exp_near_zero(x - k * _LOG2_HIGH - k * _LOG2_LOW) * _power_of_two(rounded)
    return value if x > _UNDERFLOW else 0.0


@inlined
def normal_cdf_and_bell(z: float) -> tuple[float, float]:
    """Phi(z), and exp(-z^2 / 2), which it yields for free."""
    size = abs(z) if abs(z) < 38.0 else 38.0
    bell = exp(-0.5 * size * size)
    tail = bell * _tail_numerator(size) / _tail_denominator(size)
    return (tail if z < 0.0 else 1.0 - tail), bell


@inlined
def normal_cdf(z: float) -> float:
    return normal_cdf_and_bell(z)[0]


@helper
def normal_quantile(p: float) -> float:
    """The inverse of Phi on (0, 1): Hastings's approximation, then Halley steps to rounding."""
    tail = p if p < 0.5 else 1.0 - p
    t = math.sqrt(-2.0 * math.log(tail))
    z = (2.30753 + 0.27061 * t) / (1.0 + t * (0.99229 + 0.04481 * t)) - t
    for _ in range(3):
        step = (0.5 * math.erfc(-z / math.sqrt(2.0)) - tail) * ROOT_TWO_PI * math.exp(0.5 * z * z)
        z -= step / (1.0 + 0.5 * z * step)
    return z if p < 0.5 else -z
