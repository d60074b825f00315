"""Least squares on many resampled residuals, in as few passes over memory as it can be done."""

from __future__ import annotations

import numpy as np

from rocnreg._numerics.arrays import Floats, Ints
from rocnreg._numerics.compiling import lean_kernel
from rocnreg._numerics.lanes import FEW, keep_small, load_few, spread_few, store, whole

_STRETCH = 1024  # rows of the basis, which all draws use while the cache holds them


def projected(residuals: Floats, indices: Ints, rows: Floats, rank: int) -> tuple[Floats, Floats]:
    """Each resample's coordinates in a basis, and its sum of squares. No resample is kept.

    The basis is given as its `rows` end to end, and then room for lanes.
    """
    moves, squares = np.zeros((len(indices), whole(rank, FEW))), np.zeros(len(indices))
    _project(residuals, np.ascontiguousarray(indices), rows, rank, moves, squares)
    return moves[:, :rank], squares


@lean_kernel
def _project(
    residuals: Floats, indices: Ints, rows: Floats, rank: int, moves: Floats, squares: Floats
) -> None:
    keep_small()
    n = indices.shape[1]
    for start in range(0, n, _STRETCH):
        for draw in range(len(indices)):
            for column in range(0, rank, FEW):
                # Two sums take turns, so that neither waits for its own last step.
                move, other_move = load_few(moves, draw, column), spread_few(0.0)
                square = other_square = 0.0
                for i in range(start, start + _STRETCH if start + _STRETCH < n else n):
                    own = residuals[np.uint64(indices[draw, np.uint64(i)])]
                    move, other_move = other_move, move + own * load_few(rows, i * rank + column)
                    square, other_square = other_square, square + own * own
                store(move + other_move, moves, draw, column)
                squares[draw] += square + other_square if column == 0 else 0.0
