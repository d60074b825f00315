"""float32 and float16 numbers, taken as the decimals that they print as.

Widened bit for bit, a float32 0.3 is 0.30000001192, which lies above a cut-off of 0.3.
"""

from __future__ import annotations

from typing import TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from rocnreg._arrays import Floats

_Value = TypeVar("_Value")
_POWERS = np.array([float(10**k) for k in range(23)])  # all exact


def narrow_type(dtype: object) -> type | None:
    """Return float32 or float16 if a dtype of NumPy or pandas holds such numbers, or None."""
    if (categories := getattr(dtype, "categories", None)) is not None:
        dtype = categories.dtype
    dtype = getattr(dtype, "numpy_dtype", getattr(dtype, "subtype", dtype))
    if isinstance(dtype, np.dtype) and dtype.kind == "f" and dtype.itemsize < 8:
        return cast(type, dtype.type)
    return None


def widened(value: _Value) -> _Value | float:
    """Convert a float32 or float16 to the double that it prints as. Return others unchanged."""
    return float(str(value)) if isinstance(value, np.float32 | np.float16) else value


def as_printed(values: NDArray[np.generic]) -> Floats:
    """Convert an array to the doubles that it prints as. The result may be the array itself."""
    wide = np.asarray(values, np.float64)
    if narrow_type(values.dtype) is None:
        return wide
    shape, wide, values = wide.shape, wide.flatten(), values.ravel()
    pending = np.isfinite(wide) & (wide != 0)
    if values.itemsize == 4:
        # Printing is slow, so round to ever more digits. Six always survive in a float32.
        rows = np.flatnonzero((np.abs(wide) > 1e-13) & (np.abs(wide) < 1e6))
        for digits in range(6, 10):
            scale = _POWERS[digits - 1 - np.floor(np.log10(np.abs(wide[rows]))).astype(int)]
            rounded = np.rint(wide[rows] * scale) / scale
            same = rounded.astype(np.float32) == values[rows]
            wide[rows[same]], pending[rows[same]] = rounded[same], False
            rows = rows[~same]
    distinct, places = np.unique(values[pending], return_inverse=True)
    wide[pending] = np.array([widened(value) for value in distinct], float)[places]
    return wide.reshape(shape)


def as_stored(values: Floats, stored: type | None) -> Floats:
    """Undo the widening of values taken from a narrow column, as by `tolist` or `iloc`."""
    if stored is None:
        return values
    with np.errstate(over="ignore"):
        narrow: NDArray[np.generic] = values.astype(stored)
    return np.where(narrow == values, as_printed(narrow), values)
