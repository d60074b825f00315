"""The blocked Gibbs sampler (Ishwaran and James 2001) for a mixture of normal regressions.

It serves all three Bayesian mixtures. Without covariates the centring distribution is fixed, and
the order of the draws is ROCnReg's; with them, its mean and precision have hyperpriors.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rocnreg._arrays import Floats, Ints
from rocnreg._compiled.jit import jit_no_alloc, jitable_inline, jitable_no_alloc
from rocnreg._compiled.simd import (
    HAS_AVX512,
    SHORT_WIDTH,
    WIDTH,
    aligned_zeros,
    broadcast,
    broadcast_short,
    load,
    load_scalars,
    load_short,
    maximum,
    optimise_for_size,
    prefetch,
    round_up,
    store,
    where,
)
from rocnreg._compiled.tracing import Vector, call_double, call_void, traced
from rocnreg._models.mixture import MixtureRegression
from rocnreg._models.mixture_loops import cumulative_densities, log2_parameters, tiled
from rocnreg._random.variates import Variates

MIN_PRECISION = 1e-100  # under a very vague prior, an empty component's would underflow
_CHUNK = 1024  # observations that take each step together, and stay in the cache
# How many rows of cross-products, each a short vector, the registers can hold.
_BLOCK_ROWS = SHORT_WIDTH if HAS_AVX512 else SHORT_WIDTH // 2
_CACHED_VALUES = 2**16  # values of the data, up to which they all stay there


class Prior(NamedTuple):
    """The hyperparameters."""

    alpha: float
    shape: float  # of each component's precision
    rate: float
    hierarchical: bool  # whether the rest is used
    centre_mean: Floats
    centre_precision: Floats
    degrees: float  # of the Wishart prior on the coefficients' precision
    scatter: Floats  # the inverse of its scale matrix


class State(NamedTuple):
    """The parameters after a sweep."""

    weights: Floats  # that the last labels were drawn with
    sticks: Floats
    beta: Floats  # (component, column)
    precisions: Floats
    centre: Floats  # the mean of the components' coefficients
    centre_precision: Floats  # and their precision matrix


class Data(NamedTuple):
    """One class's observations, in each of the layouts that a sweep reads."""

    n: int
    tiles: Floats
    rows: Floats  # of the design, each with its y; end to end, and then padding
    products: Floats  # of all the rows, which is all that a single component needs
    weights: Floats  # of the rows in the likelihood, or none. `rows` are scaled by their roots.
    total: float  # how many independent observations they stand for


def prepare_data(design: Floats, y: Floats, weights: Floats | None = None) -> Data:
    both, total = np.column_stack([design, y]), float(len(y) if weights is None else weights.sum())
    both = both if weights is None else both * np.sqrt(weights)[:, None]
    rows, own = np.append(both, np.zeros(SHORT_WIDTH)), np.empty(0) if weights is None else weights
    return Data(len(y), tiled(design, y), rows, both.T @ both, own.copy(), total)


class SufficientStatistics(NamedTuple):
    """Each component's count and cross-products. A sweep needs no more, so no label is kept."""

    counts: Floats
    products: Floats  # (component, column, column), below the diagonal. That of y is the last.
    # Work arrays of `draw_labels`.
    lines: Floats
    sums: Floats
    members: Ints
    sizes: Ints


def start_statistics(data: Data, components: int) -> SufficientStatistics:
    """Put every observation in the first component."""
    q = len(data.products) - 1
    side, columns = round_up(q, SHORT_WIDTH), [*range(q), -1]
    counts, products = np.zeros(components), aligned_zeros(components, side + 1, side + SHORT_WIDTH)
    counts[0], products[0][np.ix_(columns, columns)] = data.total, data.products
    return SufficientStatistics(
        counts,
        products,
        lines=aligned_zeros(4, round_up(max(_CHUNK, components))),
        sums=aligned_zeros(components, WIDTH),
        members=np.empty((components, min(_CHUNK, data.n) + SHORT_WIDTH), np.uint64),
        sizes=np.zeros(components, np.uint32),
    )


def start(components: int, precision: float, centre: Floats, centre_precision: Floats) -> State:
    """Start every component at zero coefficients and the given precision."""
    sticks = np.append(np.full(components - 1, 1 / components), 1.0)
    weights = np.empty(components)
    break_sticks(sticks, weights)
    beta, precisions = np.zeros((components, len(centre))), np.full(components, precision)
    return State(weights, sticks, beta, precisions, centre.copy(), centre_precision.copy())


def advance(
    random: Variates, data: Data, prior: Prior, state: State, keep: Ints, sweeps: int
) -> MixtureRegression:
    """Change `state` by some sweeps. Return it as it was after each number of sweeps in `keep`."""
    components, q = state.beta.shape
    beta = np.empty((len(keep), components, q))
    sds, weights = np.empty((2, len(keep), components))
    arrays = start_statistics(data, components), np.empty((q + 1, q)), np.empty(components)
    _advance(random, data, prior, state, keep, sweeps, *arrays, beta, sds, weights)
    return MixtureRegression(beta, sds, weights)


@jitable_no_alloc
def break_sticks(sticks: Floats, weights: Floats) -> None:
    optimise_for_size()
    remaining = 1.0
    for k in range(len(sticks)):
        weights[k] = sticks[k] * remaining
        remaining *= 1.0 - sticks[k]


@jitable_no_alloc
def _draw_sticks(
    random: Variates, alpha: float, counts: Floats, total: float, sticks: Floats
) -> None:
    optimise_for_size()
    later = total
    for k in range(len(counts) - 1):
        later = maximum(0.0, later - counts[k])
        sticks[k] = call_double(random.beta, random.state, 1.0 + counts[k], alpha + later)


@jitable_no_alloc
def cholesky(matrix: Floats) -> None:
    """Factor a matrix in place, in its lower triangle."""
    optimise_for_size()
    for j in range(len(matrix)):
        pivot = matrix[j, j] = math.sqrt(matrix[j, j])
        for i in range(j + 1, len(matrix)):
            entry = matrix[i, j] = matrix[i, j] / pivot
            for k in range(j + 1, i + 1):
                matrix[np.uint64(i), np.uint64(k)] -= entry * matrix[np.uint64(k), np.uint64(j)]


@jitable_no_alloc
def solve_lower(lower: Floats, vector: Floats) -> None:
    optimise_for_size()
    for i in range(len(vector)):
        for j in range(i):
            vector[i] -= lower[i, j] * vector[j]
        vector[i] /= lower[i, i]


@jitable_no_alloc
def solve_transposed(lower: Floats, vector: Floats) -> None:
    optimise_for_size()
    for i in range(len(vector) - 1, -1, -1):
        vector[i] /= lower[i, i]
        for j in range(i):
            vector[j] -= lower[i, j] * vector[i]


@jitable_no_alloc
def _draw_normal(random: Variates, precision: Floats, vector: Floats) -> None:
    """Replace `vector`, the precision times the mean, by a draw. `precision` is overwritten."""
    optimise_for_size()
    cholesky(precision)
    solve_lower(precision, vector)
    for i in range(len(vector)):
        vector[i] += call_double(random.normal, random.state)
    solve_transposed(precision, vector)


@jitable_no_alloc
def _draw_coefficients(random: Variates, products: Floats, state: State, work: Floats) -> None:
    optimise_for_size()
    q, beta, prior_precision = len(state.centre), state.beta, state.centre_precision
    for k in range(len(beta)):
        precision = state.precisions[k]
        for i in range(q):
            total = precision * products[k, -1, i]
            for j in range(q):
                total += prior_precision[i, j] * state.centre[j]
                work[i, j] = prior_precision[i, j] + precision * products[k, i, j]
            beta[k, i] = total
        _draw_normal(random, work, beta[k])


@jitable_no_alloc
def sum_of_squares(products: Floats, beta: Floats) -> float:
    """Return that of one component's residuals."""
    optimise_for_size()
    squares: float = products[-1, -1]
    for i in range(len(beta)):
        cross = 0.5 * products[i, i] * beta[i] - products[-1, i]
        for j in range(i):
            cross += products[i, j] * beta[j]
        squares += 2.0 * beta[i] * cross
    return squares if squares > 0.0 else 0.0


@jitable_no_alloc
def _draw_precisions(
    random: Variates, prior: Prior, counts: Floats, products: Floats, state: State
) -> None:
    optimise_for_size()
    for k in range(len(counts)):
        squares = sum_of_squares(products[k], state.beta[k])
        draw = call_double(random.gamma, random.state, prior.shape + 0.5 * counts[k])
        state.precisions[k] = maximum(MIN_PRECISION, draw / (prior.rate + 0.5 * squares))


@jitable_no_alloc
def draw_centre(random: Variates, prior: Prior, state: State, work: Floats) -> None:
    optimise_for_size()
    components, q = state.beta.shape
    centre = state.centre
    centre[:] = 0.0
    for j in range(q):
        total = 0.0
        for k in range(components):
            total += state.beta[k, j]
        for i in range(q):
            fixed, current = prior.centre_precision[i, j], state.centre_precision[i, j]
            centre[i] += fixed * prior.centre_mean[j] + current * total
            work[i, j] = fixed + components * current
    _draw_normal(random, work, centre)


@jitable_no_alloc
def draw_centre_precision(
    random: Variates, prior: Prior, state: State, work: Floats, column: Floats
) -> None:
    """Draw from the Wishart distribution by Bartlett's decomposition."""
    optimise_for_size()
    components, q = state.beta.shape
    beta, centre, out = state.beta, state.centre, state.centre_precision
    for i in range(q):
        for j in range(i + 1):
            total = prior.scatter[i, j]
            for k in range(components):
                total += (beta[k, i] - centre[i]) * (beta[k, j] - centre[j])
            work[i, j] = total
    cholesky(work)
    out[:] = 0.0
    for k in range(q):
        column[:] = 0.0
        shape = 0.5 * (prior.degrees + components - k)
        column[k] = math.sqrt(2.0 * call_double(random.gamma, random.state, shape))
        for i in range(k + 1, q):
            column[i] = call_double(random.normal, random.state)
        solve_transposed(work, column)
        for i in range(q):
            for j in range(i + 1):
                out[j, i] = out[i, j] = out[i, j] + column[i] * column[j]


@jit_no_alloc
def _advance(
    random: Variates,
    data: Data,
    prior: Prior,
    state: State,
    keep: Ints,
    sweeps: int,
    statistics: SufficientStatistics,
    scratch: Floats,
    current_sds: Floats,
    beta: Floats,
    sds: Floats,
    weights: Floats,
) -> None:
    optimise_for_size()
    (components, q), kept = state.beta.shape, 0
    work, column = scratch[:q], scratch[q]
    # Each use of a field within the loop would count a reference.
    sticks, current_beta, current_weights = state.sticks, state.beta, state.weights
    counts, products, precisions = statistics.counts, statistics.products, state.precisions
    for sweep in range(sweeps + 1):
        if sweep > 0:
            if components > 1:
                break_sticks(sticks, current_weights)
                draw_labels(random, data, current_beta, current_sds, current_weights, statistics)
                _draw_sticks(random, prior.alpha, counts, data.total, sticks)
            _draw_coefficients(random, products, state, work)
            _draw_precisions(random, prior, counts, products, state)
            if prior.hierarchical:
                draw_centre(random, prior, state, work)
                draw_centre_precision(random, prior, state, work, column)
        for k in range(components):
            current_sds[k] = 1.0 / math.sqrt(precisions[k])
        if kept < len(keep) and keep[kept] == sweep:
            for k in range(components):
                weights[kept, k], sds[kept, k] = current_weights[k], current_sds[k]
                for j in range(q):
                    beta[kept, k, j] = current_beta[k, j]
            kept += 1


@jitable_no_alloc
def draw_labels(
    random: Variates,
    data: Data,
    beta: Floats,
    sds: Floats,
    weights: Floats,
    out: SufficientStatistics,
) -> None:
    """Draw a component for each observation. This is the costly step of a sweep."""
    optimise_for_size()
    (components, q), (counts, products, lines, sums, members, sizes) = beta.shape, out
    rates, heights, cuts, labels = lines[0], lines[1], lines[2], lines[3]
    log2_parameters(sds, weights, rates, heights)
    large = len(data.rows) > _CACHED_VALUES
    for k in range(components):
        counts[k] = 0.0
        for a in range(products.shape[1]):
            for b in range(0, products.shape[2], SHORT_WIDTH):
                store(broadcast_short(0.0), products, k, a, b)
    for first in range(0, data.n, _CHUNK):
        size = _CHUNK if first + _CHUNK < data.n else data.n - first
        call_void(random.fill_uniforms, random.uniform_state, cuts[:size])
        for i in range(0, size, WIDTH):
            # Members' rows are read out of order, which no cache foresees.
            for at in range(
                (first + i) * (q + 1), (first + i + WIDTH) * (q + 1) if large else 0, SHORT_WIDTH
            ):
                prefetch(data.rows, at)
            cumulative_densities(data.tiles[(first + i) // WIDTH], beta, rates, heights, sums)
            cut, label = load(cuts, i) * load(sums, components - 1, 0), broadcast(0.0)
            for k in range(components - 1):
                label = where(load(sums, k, 0) < cut, label + 1.0, label)
            store(label, labels, i)
        for i in range(size):
            component = np.uint64(np.int64(labels[i]))
            place = sizes[component]
            members[component, place], sizes[component] = (first + i) * (q + 1), place + 1
        for k in range(components):
            _add_products(data.rows, members[k, : sizes[k]], q, products[k])
            counts[k], sizes[k] = counts[k] + sizes[k] * (len(data.weights) == 0), 0
        for i in range(size if len(data.weights) else 0):
            counts[np.uint64(np.int64(labels[i]))] += data.weights[first + i]


@traced
def _empty_block(zeros: Vector) -> tuple[Vector, ...]:
    return (zeros,) * _BLOCK_ROWS


@traced
def _with_products(
    block: Sequence[Vector], left: Sequence[float], right: Vector
) -> tuple[Vector, ...]:
    return tuple(
        line + entry * right for line, entry in zip(block, left[:_BLOCK_ROWS], strict=True)
    )


@jitable_inline
def _add_products(rows: Floats, starts: Ints, q: int, out: Floats) -> None:
    """Add the cross-products of the rows at `starts`, in blocks that the registers can hold."""
    optimise_for_size()
    last, squares = len(out) - 1, 0.0
    for a in range(0, q, _BLOCK_ROWS):
        for b in range(0, a + 1, SHORT_WIDTH):
            with_y, squares = broadcast_short(0.0), 0.0
            block = _empty_block(with_y)
            for start in starts:
                x, y = load_short(rows, start + np.uint64(b)), rows[start + np.uint64(q)]
                block = _with_products(block, load_scalars(rows, start + np.uint64(a)), x)
                with_y, squares = with_y + y * x, squares + y * y
            for j in range(_BLOCK_ROWS):
                store(load_short(out, a + j, b) + block[j], out, a + j, b)
            if a == b:
                store(load_short(out, last, b) + with_y, out, last, b)
    out[last, -1] += squares
