"""The blocked Gibbs sampler (Ishwaran and James 2001) for a mixture of normal regressions.

It serves all three Bayesian mixtures. Without covariates the centring distribution is fixed, and
the order of the draws is ROCnReg's; with them, its mean and precision have hyperpriors.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rocnreg._models.labels import Data, Tally, draw_labels, tally
from rocnreg._models.mixture_regression import MixtureRegression
from rocnreg._numerics.arrays import Floats, Ints
from rocnreg._numerics.calls import call
from rocnreg._numerics.compiling import helper, lean_kernel
from rocnreg._numerics.lanes import keep_small, larger
from rocnreg._random.variates import Source

_LEAST_PRECISION = 1e-100  # under a very vague prior, an empty component's would underflow


class Prior(NamedTuple):
    alpha: float
    shape: float  # of each component's precision
    rate: float
    hierarchical: bool  # whether the rest is used
    centre_mean: Floats
    centre_precision: Floats
    degrees: float  # of the Wishart prior on the coefficients' precision
    scatter: Floats  # the inverse of its scale matrix


class State(NamedTuple):
    weights: Floats  # that the last labels were drawn with
    sticks: Floats
    beta: Floats  # (component, column)
    precisions: Floats
    centre: Floats  # the mean of the components' coefficients
    centre_precision: Floats  # and their precision matrix


def start(components: int, precision: float, centre: Floats, centre_precision: Floats) -> State:
    """Every component at zero coefficients and the given precision."""
    sticks = np.append(np.full(components - 1, 1 / components), 1.0)
    weights = np.empty(components)
    _break_sticks(sticks, weights)
    beta, precisions = np.zeros((components, len(centre))), np.full(components, precision)
    return State(weights, sticks, beta, precisions, centre.copy(), centre_precision.copy())


def advance(
    source: Source, data: Data, prior: Prior, state: State, keep: Ints, sweeps: int
) -> MixtureRegression:
    """Change `state` by some sweeps. Return it as it was after each number of sweeps in `keep`."""
    components, q = state.beta.shape
    beta = np.empty((len(keep), components, q))
    sds, weights = np.empty((2, len(keep), components))
    room = tally(data, components), np.empty((q + 1, q)), np.empty(components)
    _advance(source, data, prior, state, keep, sweeps, *room, beta, sds, weights)
    return MixtureRegression(beta, sds, weights)


@helper
def _break_sticks(sticks: Floats, weights: Floats) -> None:
    keep_small()
    remaining = 1.0
    for k in range(len(sticks)):
        weights[k] = sticks[k] * remaining
        remaining *= 1.0 - sticks[k]


@helper
def _draw_sticks(source: Source, alpha: float, counts: Floats, n: int, sticks: Floats) -> None:
    keep_small()
    later = float(n)
    for k in range(len(counts) - 1):
        later -= counts[k]
        sticks[k] = call(source.beta, source.state, 1.0 + counts[k], alpha + later)


@helper
def _factor(matrix: Floats) -> None:
    """Cholesky, in place, in the lower triangle."""
    keep_small()
    for j in range(len(matrix)):
        pivot = matrix[j, j] = math.sqrt(matrix[j, j])
        for i in range(j + 1, len(matrix)):
            own = matrix[i, j] = matrix[i, j] / pivot
            for k in range(j + 1, i + 1):
                matrix[np.uint64(i), np.uint64(k)] -= own * matrix[np.uint64(k), np.uint64(j)]


@helper
def _solve_transposed(lower: Floats, vector: Floats) -> None:
    keep_small()
    for i in range(len(vector) - 1, -1, -1):
        vector[i] /= lower[i, i]
        for j in range(i):
            vector[j] -= lower[i, j] * vector[i]


@helper
def _draw_normal(source: Source, precision: Floats, vector: Floats) -> None:
    """Replace `vector`, the precision times the mean, by a draw. Spoils `precision`."""
    keep_small()
    _factor(precision)
    for i in range(len(vector)):
        for j in range(i):
            vector[i] -= precision[i, j] * vector[j]
        vector[i] /= precision[i, i]
    for i in range(len(vector)):
        vector[i] += call(source.normal, source.state)
    _solve_transposed(precision, vector)


@helper
def _draw_coefficients(source: Source, products: Floats, state: State, work: Floats) -> None:
    keep_small()
    q, beta, prior_precision = len(state.centre), state.beta, state.centre_precision
    for k in range(len(beta)):
        precision = state.precisions[k]
        for i in range(q):
            total = precision * products[k, -1, i]
            for j in range(q):
                total += prior_precision[i, j] * state.centre[j]
                work[i, j] = prior_precision[i, j] + precision * products[k, i, j]
            beta[k, i] = total
        _draw_normal(source, work, beta[k])


@helper
def _draw_precisions(
    source: Source, prior: Prior, counts: Floats, products: Floats, state: State
) -> None:
    keep_small()
    q, beta = len(state.centre), state.beta
    for k in range(len(beta)):
        squares = products[k, -1, -1]
        for i in range(q):
            cross = 0.5 * products[k, i, i] * beta[k, i] - products[k, -1, i]
            for j in range(i):
                cross += products[k, i, j] * beta[k, j]
            squares += 2.0 * beta[k, i] * cross
        draw = call(source.gamma, source.state, prior.shape + 0.5 * counts[k])
        state.precisions[k] = larger(
            _LEAST_PRECISION, draw / (prior.rate + 0.5 * larger(0.0, squares))
        )


@helper
def _draw_centre(source: Source, prior: Prior, state: State, work: Floats) -> None:
    keep_small()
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
    _draw_normal(source, work, centre)


@helper
def _draw_centre_precision(
    source: Source, prior: Prior, state: State, work: Floats, column: Floats
) -> None:
    """A Wishart draw by Bartlett's decomposition."""
    keep_small()
    components, q = state.beta.shape
    beta, centre, out = state.beta, state.centre, state.centre_precision
    for i in range(q):
        for j in range(i + 1):
            total = prior.scatter[i, j]
            for k in range(components):
                total += (beta[k, i] - centre[i]) * (beta[k, j] - centre[j])
            work[i, j] = total
    _factor(work)
    out[:] = 0.0
    for k in range(q):
        column[:] = 0.0
        column[k] = math.sqrt(
            2.0 * call(source.gamma, source.state, 0.5 * (prior.degrees + components - k))
        )
        for i in range(k + 1, q):
            column[i] = call(source.normal, source.state)
        _solve_transposed(work, column)
        for i in range(q):
            for j in range(i + 1):
                out[j, i] = out[i, j] = out[i, j] + column[i] * column[j]


@lean_kernel
def _advance(
    source: Source,
    data: Data,
    prior: Prior,
    state: State,
    keep: Ints,
    sweeps: int,
    found: Tally,
    room: Floats,
    own_sds: Floats,
    beta: Floats,
    sds: Floats,
    weights: Floats,
) -> None:
    keep_small()
    (components, q), kept = state.beta.shape, 0
    work, column = room[:q], room[q]
    for sweep in range(sweeps + 1):
        if sweep > 0:
            if components > 1:
                _break_sticks(state.sticks, state.weights)
                draw_labels(source, data, state.beta, own_sds, state.weights, found)
                _draw_sticks(source, prior.alpha, found.counts, data.n, state.sticks)
            _draw_coefficients(source, found.products, state, work)
            _draw_precisions(source, prior, found.counts, found.products, state)
            if prior.hierarchical:
                _draw_centre(source, prior, state, work)
                _draw_centre_precision(source, prior, state, work, column)
        for k in range(components):
            own_sds[k] = 1.0 / math.sqrt(state.precisions[k])
        if kept < len(keep) and keep[kept] == sweep:
            for k in range(components):
                weights[kept, k], sds[kept, k] = state.weights[k], own_sds[k]
                for j in range(q):
                    beta[kept, k, j] = state.beta[k, j]
            kept += 1
