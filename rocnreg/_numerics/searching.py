"""Places in a row for each draw: finding them by binary search, and reading them."""

from __future__ import annotations

from typing import Literal

import numpy as np

from rocnreg._numerics.arrays import Floats, Ints
from rocnreg._numerics.compiling import MANY, lean_kernel
from rocnreg._numerics.lanes import FEW, keep_small, load_few, spread_few, store, where

_SPARSEST = 16  # values for each key, up to which it pays to walk through them all


def search(ascending: Floats, x: Floats, side: Literal["left", "right"]) -> Ints:
    """`searchsorted`, draw by draw. Either array may be shared by all draws."""
    draws = max(len(ascending), len(x))
    if draws == 1 and x.size < MANY:
        return ascending.ravel().searchsorted(x, side)
    flat = (one.reshape(len(one), -1) for one in (ascending, x))
    rows, keys = (np.require(one, float, ["C", "W"]) for one in flat)  # one type, compiled once
    places = np.empty((draws, keys.shape[1]), np.int64)
    many = keys.shape[1] >= max(MANY, rows.shape[1] // _SPARSEST)
    if many and (keys[:, 1:] >= keys[:, :-1]).all():
        _merge(rows, keys, side == "right", np.empty(FEW), places)
    else:
        _halve(rows, keys, side == "right", places)
    return places.reshape(draws, *x.shape[1:])


@lean_kernel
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


@lean_kernel
def _merge(rows: Floats, keys: Floats, past_equals: bool, room: Floats, out: Ints) -> None:
    """For ascending keys: lanes of them count the values from the last one's place on."""
    keep_small()
    for draw in range(len(out)):
        row, own, places = rows[draw % len(rows)], keys[draw % len(keys)], out[draw]
        place = 0
        for start in range(0, len(own), FEW):
            i = start
            if start + FEW > len(own):  # the last lanes overlap others
                i = len(own) - FEW
                place = places[i]
            some, last, found = load_few(own, i), own[i + FEW - 1], spread_few(place)
            while place < len(row):
                value = row[np.uint64(place)]
                if not (value < last or (past_equals and value == last)):
                    break
                found = where(~(some < value) if past_equals else some > value, found + 1.0, found)
                place += 1
            store(found, room, 0)
            for lane in range(FEW):
                places[np.uint64(i + lane)] = room[lane]


def gather(values: Floats, places: Ints) -> Floats:
    """`values[draw, places[draw]]`, where the values may be shared by all draws."""
    if places.shape[1] < MANY:
        return values[0].take(places) if len(values) == 1 else np.take_along_axis(values, places, 1)
    out = np.empty(places.shape)
    _gather(np.require(values, float, ["C", "W"]), np.require(places, None, ["C", "W"]), out)
    return out


@lean_kernel
def _gather(values: Floats, places: Ints, out: Floats) -> None:
    """NumPy would first widen 32-bit places, which takes as long again."""
    keep_small()
    for draw in range(len(out)):
        own = values[draw % len(values)]
        for i in range(out.shape[1]):
            out[draw, i] = own[np.uint64(places[draw, i])]
