"""The costly step of the Gibbs sampler: a component is drawn for each observation.

The later steps need only each component's count and cross-products, so no label is kept.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rocnreg._models.mixture_regression import cumulative_densities, in_bits, tiled
from rocnreg._numerics.arrays import Floats, Ints
from rocnreg._numerics.calls import run
from rocnreg._numerics.compiling import helper, inlined
from rocnreg._numerics.formulas import Lanes, formula
from rocnreg._numerics.lanes import (
    FEW,
    LANES,
    ROOMY,
    aligned,
    keep_small,
    load,
    load_few,
    numbers_at,
    prefetch,
    spread,
    spread_few,
    store,
    where,
    whole,
)
from rocnreg._random.variates import Source

_STRETCH = 1024  # observations that take each step together, and stay in the cache
_LINES = FEW if ROOMY else FEW // 2  # of products, each of FEW, that the registers can hold
_CACHED = 2**16  # values of the data, up to which they all stay there


class Data(NamedTuple):
    n: int
    tiles: Floats
    rows: Floats  # of the design, each with its y; end to end, and then room for lanes
    products: Floats  # of all the rows, which is all that a single component needs


def prepare(design: Floats, y: Floats) -> Data:
    both = np.column_stack([design, y])
    return Data(len(y), tiled(design, y), np.append(both, np.zeros(FEW)), both.T @ both)


class Tally(NamedTuple):
    counts: Floats
    products: Floats  # (component, column, column), below the diagonal. That of y is the last.
    # Room to work in.
    lines: Floats
    sums: Floats
    members: Ints
    sizes: Ints


def tally(data: Data, components: int) -> Tally:
    """With every observation in the first component."""
    q = len(data.products) - 1
    counts, products = (
        np.zeros(components),
        aligned(components, whole(q, FEW) + 1, whole(q, FEW) + FEW),
    )
    places = [*range(q), -1]
    counts[0], products[0][np.ix_(places, places)] = data.n, data.products
    lines, sums = aligned(4, whole(max(_STRETCH, components))), aligned(components, LANES)
    members = np.empty((components, min(_STRETCH, data.n) + FEW), np.uint64)
    return Tally(counts, products, lines, sums, members, np.zeros(components, np.uint32))


@helper
def draw_labels(
    source: Source, data: Data, beta: Floats, sds: Floats, weights: Floats, out: Tally
) -> None:
    keep_small()
    (components, q), (counts, products, lines, sums, members, sizes) = beta.shape, out
    rates, heights, cuts, labels = lines[0], lines[1], lines[2], lines[3]
    in_bits(sds, weights, rates, heights)
    large = len(data.rows) > _CACHED
    for k in range(components):
        counts[k] = 0.0
        for a in range(products.shape[1]):
            for b in range(0, products.shape[2], FEW):
                store(spread_few(0.0), products, k, a, b)
    for first in range(0, data.n, _STRETCH):
        size = _STRETCH if first + _STRETCH < data.n else data.n - first
        run(source.fill_uniforms, source.state, size, cuts)
        for i in range(0, size, LANES):
            # Members' rows are read out of order, which no cache foresees.
            for at in range(
                (first + i) * (q + 1), (first + i + LANES) * (q + 1) if large else 0, FEW
            ):
                prefetch(data.rows, at)
            cumulative_densities(data.tiles[(first + i) // LANES], beta, rates, heights, sums)
            cut, label = load(cuts, i) * load(sums, components - 1, 0), spread(0.0)
            for k in range(components - 1):
                label = where(load(sums, k, 0) < cut, label + 1.0, label)
            store(label, labels, i)
        for i in range(size):
            own = np.uint64(np.int64(labels[i]))
            place = sizes[own]
            members[own, place], sizes[own] = (first + i) * (q + 1), place + 1
        for k in range(components):
            _add_products(data.rows, members[k, : sizes[k]], q, products[k])
            counts[k], sizes[k] = counts[k] + sizes[k], 0


@formula
def _empty_block(zeros: Lanes) -> tuple[Lanes, ...]:
    return (zeros,) * _LINES


@formula
def _with_products(
    block: Sequence[Lanes], left: Sequence[float], right: Lanes
) -> tuple[Lanes, ...]:
    return tuple(line + own * right for line, own in zip(block, left[:_LINES], strict=True))


@inlined
def _add_products(rows: Floats, starts: Ints, q: int, out: Floats) -> None:
    """Of the rows that start at these places: a block at a time, which registers can hold."""
    keep_small()
    last, squares = len(out) - 1, 0.0
    for a in range(0, q, _LINES):
        for b in range(0, a + 1, FEW):
            with_y, squares = spread_few(0.0), 0.0
            block = _empty_block(with_y)
            for start in starts:
                x, y = load_few(rows, start + np.uint64(b)), rows[start + np.uint64(q)]
                block = _with_products(block, numbers_at(rows, start + np.uint64(a)), x)
                with_y, squares = with_y + y * x, squares + y * y
            for j in range(_LINES):
                store(load_few(out, a + j, b) + block[j], out, a + j, b)
            if a == b:
                store(load_few(out, last, b) + with_y, out, last, b)
    out[last, -1] += squares
