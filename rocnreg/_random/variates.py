"""Draws inside kernels, from NumPy's generator or from R's, so that a sampler is written once."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numba import types
from numba.extending import overload

from rocnreg._random import r_uniform, r_variates

Source = np.random.Generator | r_uniform.State


def _either(numpy_draw: Callable[..., float], r_draw: Callable[..., float]) -> Callable[..., float]:
    """Make a draw whose code is chosen, when a kernel compiles, by the type of its source."""

    def choose(source: types.Type, *parameters: types.Type) -> Callable[..., float]:
        if isinstance(source, types.Record):
            return lambda source, *parameters: r_draw(source, *parameters)
        return numpy_draw

    overload(numpy_draw, strict=False, jit_options={"forceinline": True})(choose)
    return numpy_draw


uniform = _either(lambda source: source.random(), r_uniform.uniform)
normal = _either(lambda source: source.standard_normal(), r_variates.normal)
gamma = _either(lambda source, shape: source.standard_gamma(shape), r_variates.gamma)
beta = _either(lambda source, first, second: source.beta(first, second), r_variates.beta)
