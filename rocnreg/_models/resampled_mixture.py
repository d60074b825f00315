"""A mixture's posterior under resampled weights, by one sweep from a draw of its own chain.

The bagged posterior (Huggins and Miller 2023) draws from the posterior of each resample, and so has
the sampling error twice: from the resample, and from the draw. Here a sweep takes each component's
best fit to the resample, with only the prior drawn at random, as in the weighted Bayesian bootstrap
(Newton, Polson and Xu 2021). The resamples alone then carry the data's error, with whatever
dependence and weights the data have.
"""

from __future__ import annotations

import math

import numpy as np

from rocnreg._arrays import Floats, as_floats
from rocnreg._compiled.jit import jit_no_alloc, jitable_no_alloc
from rocnreg._compiled.simd import maximum, optimise_for_size
from rocnreg._compiled.tracing import call_double
from rocnreg._models import gibbs
from rocnreg._models.gibbs import (
    MIN_PRECISION,
    Data,
    Prior,
    State,
    SufficientStatistics,
    break_sticks,
    cholesky,
    draw_centre,
    draw_centre_precision,
    draw_labels,
    solve_lower,
    solve_transposed,
    sum_of_squares,
)
from rocnreg._models.mixture import MixtureRegression
from rocnreg._random.variates import Variates


def refit(
    random: Variates, data: Data, prior: Prior, starts: MixtureRegression, weights: Floats
) -> MixtureRegression:
    """Return a draw for each of the `starts`, under its row of `weights`. `data` has none."""
    components, q = starts.beta.shape[1:]
    out = [np.array(part, order="C") for part in (starts.beta, starts.sds, starts.weights)]
    _refit(
        random,
        data._replace(rows=data.rows.copy(), weights=np.empty(data.n)),
        prior,
        gibbs.start(components, 1.0, prior.centre_mean, prior.centre_precision),
        data.rows,
        np.require(as_floats(weights), float, ("C", "W")),
        gibbs.start_statistics(data, components),
        np.empty((2 * q + 1, q)),
        *out,
    )
    return MixtureRegression(*out)


@jit_no_alloc
def _refit(
    random: Variates,
    data: Data,
    prior: Prior,
    state: State,
    rows: Floats,
    resamples: Floats,
    statistics: SufficientStatistics,
    scratch: Floats,
    beta: Floats,
    sds: Floats,
    weights: Floats,
) -> None:
    optimise_for_size()
    components, q = state.beta.shape
    work, root, column = scratch[:q], scratch[q : 2 * q], scratch[2 * q]
    scaled, counted, counts, products = (
        data.rows,
        data.weights,
        statistics.counts,
        statistics.products,
    )
    for draw in range(len(beta)):
        for i in range(data.n):
            counted[i], factor = resamples[draw, i], math.sqrt(resamples[draw, i])
            for j in range(i * (q + 1), (i + 1) * (q + 1)):
                scaled[np.uint64(j)] = factor * rows[np.uint64(j)]
        if prior.hierarchical:
            _restore_centre(random, prior, beta[draw], state, work, column)
        for i in range(q):
            for j in range(q):
                root[i, j] = state.centre_precision[i, j]
        cholesky(root)
        draw_labels(random, data, beta[draw], sds[draw], weights[draw], statistics)
        _fit_sticks(random, prior.alpha, counts, state.sticks)
        break_sticks(state.sticks, weights[draw])
        for k in range(components):
            own, precision = beta[draw, k], 1.0 / sds[draw, k] ** 2
            _fit_coefficients(random, products[k], precision, state, root, work, own)
            # Both the fit and the resample take the coefficients' degrees of freedom.
            left = counts[k] - 2 * _degrees_spent(work, root, column) if counts[k] else 0.0
            shape = call_double(random.gamma, random.state, prior.shape) + 0.5 * maximum(0.0, left)
            rate = prior.rate + 0.5 * sum_of_squares(products[k], own)
            sds[draw, k] = 1.0 / math.sqrt(maximum(MIN_PRECISION, shape / rate))


@jitable_no_alloc
def _restore_centre(
    random: Variates, prior: Prior, beta: Floats, state: State, work: Floats, column: Floats
) -> None:
    """Draw the components' mean and precision again, since a kept draw lacks them."""
    optimise_for_size()
    for j in range(beta.shape[1]):
        state.centre[j] = 0.0
        for k in range(len(beta)):
            state.beta[k, j] = beta[k, j]
            state.centre[j] += beta[k, j] / len(beta)
    draw_centre_precision(random, prior, state, work, column)
    draw_centre(random, prior, state, work)


@jitable_no_alloc
def _fit_sticks(random: Variates, alpha: float, counts: Floats, sticks: Floats) -> None:
    """With counts from a Bayesian bootstrap, each stick has its posterior's beta distribution."""
    optimise_for_size()
    later = 0.0
    for k in range(len(counts) - 2, -1, -1):
        later += counts[k + 1]
        own = counts[k] + call_double(random.gamma, random.state, 1.0)
        sticks[k] = own / (own + later + call_double(random.gamma, random.state, alpha))


@jitable_no_alloc
def _fit_coefficients(
    random: Variates,
    products: Floats,
    precision: float,
    state: State,
    root: Floats,
    work: Floats,
    beta: Floats,
) -> None:
    """Shrink least squares toward a draw from the prior, whose precision has the factor `root`.

    `work` is left with the factor of the posterior's precision.
    """
    optimise_for_size()
    q = len(beta)
    for i in range(q):
        beta[i] = precision * products[-1, i]
        for j in range(q):
            beta[i] += state.centre_precision[i, j] * state.centre[j]
            work[i, j] = state.centre_precision[i, j] + precision * products[i, j]
    for j in range(q):
        noise = call_double(random.normal, random.state)
        for i in range(j, q):
            beta[i] += root[i, j] * noise
    cholesky(work)
    solve_lower(work, beta)
    solve_transposed(work, beta)


@jitable_no_alloc
def _degrees_spent(posterior: Floats, prior: Floats, column: Floats) -> float:
    """Return the trace of the hat matrix, from the factors of the two precisions."""
    optimise_for_size()
    spent = float(len(column))
    for j in range(len(column)):
        for i in range(len(column)):
            column[i] = prior[i, j] if i >= j else 0.0
        solve_lower(posterior, column)
        for i in range(j, len(column)):
            spent -= column[i] * column[i]
    return spent
