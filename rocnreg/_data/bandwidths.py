"""The `bandwidths` argument, in any of the shapes in which a fit or a user holds them."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from rocnreg._data import arguments
from rocnreg._errors import InputError, listing
from rocnreg._numerics.arrays import Floats

_KEYS = (("h", "d"), ("mean", "var"), ("bw_mean", "bw_var"), ("h",))
_FORMS = {
    (2,): '(h, d) or {"h": h, "d": d}: one number per group',
    (1, 2): "(mean, var): those of the healthy group's mean and variance",
    (2, 2): '{"h": (mean, var), "d": (mean, var)}: those of each group\'s mean and variance',
}


def read_bandwidths(value: object, shape: tuple[int, ...]) -> Floats:
    """One per group, or for a regression (group, 2). Only a regression's may be infinite."""
    rule = f"bandwidths must be {_FORMS[shape]}"
    numbers = arguments.vector(_flattened(value, rule), "bandwidths", finite=len(shape) == 1)
    if numbers.size != np.prod(shape):
        raise InputError(f"{rule}, but it holds {listing(numbers)}.")
    if (numbers <= 0).any():
        raise InputError(f"bandwidths must be above 0, not {listing(numbers[numbers <= 0])}.")
    return numbers.reshape(shape)


def _flattened(value: object, rule: str) -> list[object]:
    if isinstance(value, Mapping) or (hasattr(value, "keys") and hasattr(value, "iloc")):
        given = dict(value)  # type: ignore[call-overload]
        for keys in _KEYS:
            if set(given) == set(keys):
                return _flattened([given[key] for key in keys], rule)
        raise InputError(f"{rule}, but it has the keys {listing(given)}.")
    for names in (*_KEYS[:3:2], ("bw",)):  # a field of an earlier fit
        if all(hasattr(value, name) for name in names):
            return _flattened([getattr(value, name) for name in names], rule)
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [number for part in value for number in _flattened(part, rule)]
    return [value]
