"""How many of some unsorted values lie at or below each of many ascending keys.

A table takes each value to within a few keys of its place, which costs less than sorting them.
"""

from __future__ import annotations

import numpy as np

from rocnreg._numerics.arrays import Floats, Ints
from rocnreg._numerics.compiling import MANY, inlined, lean_kernel
from rocnreg._numerics.formulas import Lanes, formula
from rocnreg._numerics.lanes import (
    FEW,
    LANES,
    aligned,
    how_many,
    keep_small,
    larger,
    load,
    load_few,
    smaller,
    store,
    where,
)

_STRETCH = 1024  # values that take each step together, so that many reads are under way
_MOST_STEPS = 2  # along the keys, for the average value
_FAR = 1e300


def counts_up_to(values: Floats, keys: Floats) -> Ints | None:
    """From (draw, value) and (draw, key); or None, where sorting is the better way."""
    size = keys.shape[1]
    if not (len(values) == len(keys) and MANY <= size <= values.shape[1]):
        return None
    ended = np.full((len(keys), size + FEW), np.inf)
    ended[:, :size] = keys
    if not (ended[:, 1:] >= ended[:, :-1]).all():
        return None
    tallies, firsts = np.zeros((len(keys), size + 1), np.uint32), np.empty(size // 2 + 2, np.uint32)
    room = firsts, aligned(_STRETCH + LANES), np.empty(_STRETCH + LANES, np.uint32)
    if not _tally(np.require(values, float, ("C", "W")), ended, *room, tallies):
        return None
    return np.cumsum(tallies[:, :-1], axis=1, dtype=np.int64)


@formula
def _cell(x: Lanes, middle: float, rate: float, half: float) -> Lanes:
    """From 0 to twice `half`, however long the tails. No step lets rounding reverse two values."""
    side = half - half / (1.0 + smaller(abs(x - middle) * rate, _FAR))
    return half + where(x < middle, -side, side)


@inlined
def _find_cells(x: Floats, start: int, stop: int, own: Floats, half: float, out: Floats) -> None:
    """Cells are narrow where `own` keys are dense."""
    keep_small()
    size = len(own) - FEW
    middle, rate = own[size // 2], 1.0 / larger(own[3 * size // 4] - own[size // 4], 1 / _FAR)
    for at in range(start, stop, LANES):
        i = at if at + LANES < stop else stop - LANES  # the last lanes overlap others
        store(_cell(load(x, i), middle, rate, half), out, i - start)


@inlined
def _end(start: int, count: int) -> int:
    """Of a stretch. The last takes in what would not fill lanes."""
    return start + _STRETCH if start + _STRETCH + LANES <= count else count


@lean_kernel
def _tally(
    values: Floats, keys: Floats, firsts: Ints, cells: Floats, places: Ints, out: Ints
) -> bool:
    """Count each value at the first key that is not below it. Give up if cells are crowded."""
    keep_small()
    size, half = keys.shape[1] - FEW, 0.5 * (len(firsts) - 2)
    for draw in range(len(out)):
        row, own, tallies, steps = values[draw], keys[draw], out[draw], 0
        firsts[:] = 0
        for start in range(0, size - LANES + 1, _STRETCH):
            stop = _end(start, size)
            _find_cells(own, start, stop, own, half, cells)
            for i in range(stop - start):
                firsts[np.uint64(np.int64(cells[i]) + 1)] = start + i + 1
        reached = firsts[0]
        for cell in range(len(firsts)):
            reached = firsts[cell] = max(reached, firsts[cell])
        for start in range(0, len(row) - LANES + 1, _STRETCH):
            stop = _end(start, len(row))
            _find_cells(row, start, stop, own, half, cells)
            some = row[start:stop]
            for i in range(len(some)):
                places[i] = firsts[np.uint64(np.int64(cells[i]))]
            for i in range(len(some)):
                passed = FEW
                while passed == FEW:
                    passed = how_many(load_few(own, places[i]) < some[i])
                    places[i], steps = places[i] + passed, steps + 1
                if steps > _MOST_STEPS * stop:
                    return False
            for i in range(len(some)):
                tallies[places[i]] += 1
    return True
