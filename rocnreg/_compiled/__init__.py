"""Compiled loops: the jit decorators, SIMD vectors and vectorised special functions.

This is the only package that knows the internals of numba and llvmlite.
"""
