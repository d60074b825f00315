"""The draws that a compiled sampler takes, from NumPy's generator or from R's.

It reaches either by address, so it is compiled once for both, and without their code.
"""

from __future__ import annotations

from typing import Any, NamedTuple


class Variates(NamedTuple):
    """A generator's state and functions: addresses, or with numba off the objects themselves.

    Draw as in `call_double(random.gamma, random.state, shape)`. A compiled wrapper around that
    would lengthen the first fit.
    """

    state: Any
    normal: Any
    gamma: Any  # takes the shape, and has rate 1
    beta: Any  # takes both shapes
    uniform_state: Any  # what `fill_uniforms` takes in place of `state`
    fill_uniforms: Any  # takes a contiguous array, through `call_void`
