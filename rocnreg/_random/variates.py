"""Draws inside kernels, from NumPy's generator or from R's, so that a sampler is compiled once."""

from __future__ import annotations

import ctypes
import functools
import importlib
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numpy.typing import NDArray

from rocnreg._numerics.arrays import Floats
from rocnreg._numerics.compiling import COMPILING, address_of
from rocnreg._random import r_uniform, r_variates, sfc64


class Source(NamedTuple):
    """A generator's state, and functions for kernels to `call` on it. All are addresses."""

    state: Any
    fill_uniforms: Any  # takes a count and an array, and is `run`
    normal: Any
    gamma: Any  # takes the shape
    beta: Any


def of_numpy(generator: np.random.Generator) -> Source:
    """Of an SFC64 generator, and good for as long as that lives."""
    if COMPILING:
        return Source(generator.bit_generator.ctypes.bit_generator.value, *_numpys_functions())
    kind = np.random.Generator
    return Source(generator, _fill_from_numpy, kind.standard_normal, kind.standard_gamma, kind.beta)


def of_r(state: NDArray[np.void]) -> Source:
    """Good for as long as the state lives."""
    functions = _fill_from_r, r_variates.normal, r_variates.gamma, r_variates.beta
    record = r_uniform.source(state)
    if not COMPILING:
        return Source(record, *functions)
    fill = _filling(r_uniform.IN_NUMBA)
    draws = (types.float64(r_uniform.IN_NUMBA, *[types.float64] * count) for count in range(3))
    return Source(state.ctypes.data, *map(address_of, functions, [fill, *draws]))


@functools.cache
def _numpys_functions() -> list[int | None]:
    """Its C API, reached as its manual's page on extending shows. numba's ports compile slowly."""
    library = ctypes.CDLL(importlib.import_module("numpy.random._generator").__file__)
    names = "random_standard_normal", "random_standard_gamma", "random_beta"
    fill = address_of(sfc64.fill_uniforms, _filling(types.CPointer(types.CPointer(types.uint64))))
    return [fill, *(ctypes.cast(library[name], ctypes.c_void_p).value for name in names)]


def _filling(state: types.Type) -> object:
    return types.void(state, types.intp, types.CPointer(types.float64))


def _fill_from_numpy(generator: np.random.Generator, count: int, out: Floats) -> None:
    generator.random(out=out[:count])


def _fill_from_r(state: r_uniform.State, count: int, out: Floats) -> None:
    for i in range(count):
        out[i] = r_uniform.uniform(state)
