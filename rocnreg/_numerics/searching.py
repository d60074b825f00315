"""Binary search, in a sorted row for each draw."""

from __future__ import annotations

from typing import Literal

import numpy as np

from rocnreg._numerics.arrays import Floats, Ints
from rocnreg._numerics.compiling import kernel


def search(ascending: Floats, x: Floats, side: Literal["left", "right"]) -> Ints:
    """`searchsorted`, draw by draw. Either array may be shared by all draws."""
    draws = max(len(ascending), len(x))
    if draws == 1:  # an estimate alone is not worth compiling for
        return ascending.ravel().searchsorted(x, side)
    flat = (one.reshape(len(one), -1) for one in (ascending, x))
    rows, keys = (np.require(one, float, ["C", "W"]) for one in flat)  # one type, compiled once
    places = np.empty((draws, keys.shape[1]), np.int64)
    _halve(rows, keys, side == "right", places)
    return places.reshape(draws, *x.shape[1:])


@kernel
def _halve(rows: Floats, keys: Floats, past_equals: bool, out: Ints) -> None:
    """All keys take each step together, so that no step waits for the one before."""
    for draw in range(len(out)):
        row, own = rows[draw % len(rows)], keys[draw % len(keys)]
        places, left = out[draw], len(row)
        places[:] = 0
        while left:  # a key's place is at most this far past the one it has reached
            step = max(left // 2, 1)
            for i in range(len(own)):
                value, key = row[np.uint64(places[i] + step - 1)], own[i]
                places[i] += step * ((value < key) | past_equals & (value == key) | np.isnan(key))
            left -= step
