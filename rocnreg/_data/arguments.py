"""Checks of single arguments. Each returns a plain value, or raises an error that names it."""

from __future__ import annotations

import math
import numbers
import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeGuard, TypeVar, cast

import numpy as np
import pandas as pd

from rocnreg._arrays import Floats, read_only
from rocnreg._data.precision import as_printed, widened
from rocnreg._errors import InputError, listing
from rocnreg._interface.spelling import hint_for_word

_Checked = TypeVar("_Checked")
_Word = TypeVar("_Word", bound=str)

_BANDWIDTH_KEYS = (("h", "d"), ("mean", "var"), ("bw_mean", "bw_var"), ("h",))
_BANDWIDTH_FORMS = {
    (2,): '(h, d) or {"h": h, "d": d}: one number per group',
    (1, 2): "(mean, var): those of the healthy group's mean and variance",
    (2, 2): '{"h": (mean, var), "d": (mean, var)}: those of each group\'s mean and variance',
}


def is_number(value: object) -> TypeGuard[float]:
    """Tell whether this is one real number. Booleans and durations are not."""
    return isinstance(value, numbers.Real) and not isinstance(value, bool | np.timedelta64)


def is_unset(value: object) -> bool:
    """Tell whether a value is None or NaN, which both stand for R's NA."""
    return value is None or value is pd.NA or (is_number(value) and value != value)


def listed(value: object) -> list[object]:
    """Return the items of any sequence, or a list of the one value."""
    return list(cast(Iterable[object], value)) if pd.api.types.is_list_like(value) else [value]


def shown(value: object) -> str:
    """Describe a wrong value briefly, for a message."""
    if value is None or isinstance(value, str | numbers.Number | np.generic):
        return listing([value])
    if isinstance(value, list | tuple):
        return reprlib.repr(value)
    return f"a value of type {type(value).__name__}"


def percentage_hint(value: float) -> str:
    """Return advice if a value that should be a fraction looks like a percentage."""
    return f" For {value:g}%, write {value / 100:g}." if 1 < value < 100 else ""


def optional(check: Callable[[object, str], _Checked], value: object, name: str) -> _Checked | None:
    """Check a value unless it is unset."""
    return None if is_unset(value) else check(value, name)


def flag(value: object, name: str) -> bool:
    """Check True or False."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {shown(value)}.")
    return bool(value)


def choice(value: object, name: str, options: Sequence[_Word]) -> _Word:
    """Check one of a few words."""
    if isinstance(value, str) and value in options:
        return options[options.index(value)]
    rule = f"{name} must be one of {listing(options, len(options))}, not {shown(value)}."
    if not isinstance(value, str):
        raise TypeError(rule)
    raise InputError(rule + hint_for_word(value, options))


def number(value: object, name: str) -> float:
    """Check a finite number."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if not is_number(value):
        raise TypeError(f"{name} must be a number, not {shown(value)}.")
    try:
        result = float(widened(value))
    except OverflowError:
        result = math.inf
    if not math.isfinite(result):
        raise InputError(f"{name} must be a finite number, not {result}.")
    return result


def count(value: object, name: str, minimum: int = 0) -> int:
    """Check a whole number, which may be given as a float such as 1e3."""
    result = number(value, name)
    if not result.is_integer() or result < minimum:
        raise InputError(f"{name} must be a whole number of at least {minimum}, not {value}.")
    return int(value) if isinstance(value, numbers.Integral) else int(result)


def positive(value: object, name: str) -> float:
    """Check a finite number above zero."""
    result = number(value, name)
    if result <= 0:
        raise InputError(f"{name} must be greater than 0, not {value}.")
    return result


def fraction(value: object, name: str) -> float:
    """Check a number strictly between 0 and 1."""
    result = number(value, name)
    if not 0 < result < 1:
        raise InputError(
            f"{name} must lie strictly between 0 and 1, not {value}.{percentage_hint(result)}"
        )
    return result


def array(value: object, name: str) -> Floats:
    """Copy numbers of any shape into an array, with NaN for the missing ones."""
    if isinstance(value, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(value), math.nan, array(value.data, name))
    try:
        # As objects, so that a True or a "1" in a list is seen and not converted.
        given = np.asarray(value, dtype=None if hasattr(value, "__array__") else object)
    except ValueError:
        raise InputError(f"{name} must have rows of equal length.") from None
    if given.dtype.kind in "fiu":
        return np.array(as_printed(given), order="C")
    cells = [math.nan if cell is None or cell is pd.NA else widened(cell) for cell in given.flat]
    if wrong := [cell for cell in cells if not is_number(cell)]:
        raise TypeError(f"{name} must hold only numbers, not {shown(wrong[0])}.")
    try:
        return np.array(cells, dtype=np.float64).reshape(given.shape)
    except OverflowError:
        raise InputError(f"{name} holds a number too large for floating point.") from None


def vector(value: object, name: str, *, finite: bool = True) -> Floats:
    """Check one number or a flat sequence of them, and return a copy."""
    if value is None:
        raise TypeError(f"{name} must be a number or a sequence of numbers, not None.")
    result = np.atleast_1d(array(value, name))
    if result.ndim != 1:
        raise InputError(f"{name} must be one-dimensional, but its shape is {result.shape}.")
    if not result.size:
        raise InputError(f"{name} is empty. Give at least one value.")
    if np.isnan(result).any():
        where = listing(np.flatnonzero(np.isnan(result)))
        raise InputError(f"{name} has missing values (NaN), at position {where}. Remove them.")
    if finite and np.isinf(result).any():
        raise InputError(f"{name} must be finite, but holds {listing(result[np.isinf(result)])}.")
    return result


def frozen_vector(value: object, name: str) -> Floats:
    """Check a vector, and return a read-only copy."""
    return read_only(vector(value, name))


def fractions(value: object, name: str) -> Floats:
    """Check a vector within [0, 1]."""
    result = vector(value, name)
    outside = result[(result < 0) | (result > 1)]
    if outside.size:
        raise InputError(
            f"{name} must lie between 0 and 1, but holds {listing(outside)}."
            + percentage_hint(outside[0])
        )
    return result


def fpf_grid(p: object) -> Floats:
    """Check the false positive fractions at which a curve is reported."""
    return np.linspace(0, 1, 101) if p is None else fractions(p, "p")


def rate_range(value: object, name: str = "fpf_range", rate: str = "FPF") -> tuple[float, float]:
    """Check the two ends of a range of false, or of true, positive fractions."""
    ends = fractions(value, name).tolist()
    if len(ends) != 2 or ends[0] >= ends[1]:
        kind, example = ("false", (0, 0.3)) if rate == "FPF" else ("true", (0.8, 0.95))
        raise InputError(
            f"{name} must be a lower and a higher {kind} positive fraction, such as {example}, not "
            f"{shown(ends)}."
        )
    return ends[0], ends[1]


def covariance(value: object, name: str) -> Floats:
    """Check a symmetric positive definite matrix, and return a read-only copy."""
    matrix = array(value, name)
    if matrix.size == 1:
        matrix = matrix.reshape(1, 1)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        hint = " For a diagonal matrix, use np.diag(...)." if matrix.ndim == 1 else ""
        raise InputError(f"{name} must be a square matrix, but its shape is {matrix.shape}.{hint}")
    if not np.isfinite(matrix).all():
        wrong = listing(matrix[~np.isfinite(matrix)])
        raise InputError(f"{name} must be finite, but holds {wrong}.")
    diagonal = matrix.diagonal()
    if (diagonal <= 0).any():
        wrong = listing(diagonal[diagonal <= 0])
        raise InputError(f"{name} must be positive definite, but its diagonal holds {wrong}.")
    # Judged as a correlation matrix, so that the units of the coefficients do not matter.
    scale = np.sqrt(diagonal)
    with np.errstate(over="ignore"):
        correlation = np.clip(matrix / scale / scale[:, None], -2, 2)
    asymmetry = np.abs(correlation - correlation.T)
    if asymmetry.max() > 1e-8:
        i, j = np.unravel_index(asymmetry.argmax(), matrix.shape)
        raise InputError(
            f"{name} must be symmetric, but [{i}, {j}] is {matrix[i, j]} "
            f"and [{j}, {i}] is {matrix[j, i]}."
        )
    if np.linalg.eigvalsh(correlation)[0] <= 4 * len(matrix) * np.finfo(float).eps:
        raise InputError(
            f"{name} must be positive definite, but its entries off the diagonal are too large "
            "for those on it."
        )
    return read_only(matrix + (matrix.T - matrix) / 2)


def read_bandwidths(value: object, shape: tuple[int, ...]) -> Floats:
    """Check the bandwidths: one for each group, or (group, mean and variance) for regressions.

    Only those of a regression may be infinite.
    """
    rule = f"bandwidths must be {_BANDWIDTH_FORMS[shape]}"
    numbers = vector(_flattened(value, rule), "bandwidths", finite=len(shape) == 1)
    if numbers.size != np.prod(shape):
        raise InputError(f"{rule}, but it holds {listing(numbers)}.")
    if (numbers <= 0).any():
        raise InputError(f"bandwidths must be above 0, not {listing(numbers[numbers <= 0])}.")
    return numbers.reshape(shape)


def _flattened(value: object, rule: str) -> list[object]:
    """Return the numbers in nested sequences, dicts or fields of a fit, the healthy first."""
    if isinstance(value, Mapping) or (hasattr(value, "keys") and hasattr(value, "iloc")):
        given = dict(value)  # type: ignore[call-overload]
        for keys in _BANDWIDTH_KEYS:
            if set(given) == set(keys):
                return _flattened([given[key] for key in keys], rule)
        raise InputError(f"{rule}, but it has the keys {listing(given)}.")
    for names in (("h", "d"), ("bw_mean", "bw_var"), ("bw",)):  # a field of an earlier fit
        if all(hasattr(value, name) for name in names):
            return _flattened([getattr(value, name) for name in names], rule)
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [number for part in value for number in _flattened(part, rule)]
    return [value]
