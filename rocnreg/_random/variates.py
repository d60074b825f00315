"""The draws that a compiled sampler takes, from NumPy's generator or from R's.

It reaches either by address, so it is compiled once for both, and without their code.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from rocnreg._arrays import Floats
from rocnreg._compiled.jit import jitable_inline
from rocnreg._compiled.tracing import call_double, call_void


class Variates(NamedTuple):
    """A generator's state and functions: addresses, or with numba off the objects themselves."""

    state: Any
    normal: Any
    gamma: Any
    beta: Any
    uniform_state: Any
    uniforms: Any


@jitable_inline
def normal(random: Variates) -> float:
    return call_double(random.normal, random.state)


@jitable_inline
def gamma(random: Variates, shape: float) -> float:
    return call_double(random.gamma, random.state, shape)


@jitable_inline
def beta(random: Variates, first: float, second: float) -> float:
    return call_double(random.beta, random.state, first, second)


@jitable_inline
def fill_uniforms(random: Variates, out: Floats) -> None:
    """Fill a contiguous array."""
    call_void(random.uniforms, random.uniform_state, out)
