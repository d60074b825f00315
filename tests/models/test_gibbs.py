"""The sampler against the model of Rodríguez-Álvarez and Inácio's paper, written out anew here.

y ~ sum_l w_l N(z'beta_l, 1/tau_l), with sticks v_l ~ Beta(1, alpha), tau_l ~ Gamma(a, rate b) and
beta_l ~ N(m, S). With covariates, m ~ N(m0, S0) and S^-1 ~ Wishart(nu, (nu Psi)^-1).
"""

import functools

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import rocnreg
from rocnreg._models import gibbs
from rocnreg._random import r_generator
from rocnreg._random.streams import NumpyStream, RStream

ALPHA, A, B, NU = 1.5, 3.0, 2.0, 6.0
M0 = np.array([0.5, -1.0, 0.3])
S0 = np.array([[1.0, 0.4, 0.0], [0.4, 0.7, -0.2], [0.0, -0.2, 0.5]])
PSI = np.array([[0.8, -0.3, 0.1], [-0.3, 1.2, 0.4], [0.1, 0.4, 0.6]])
# With zeros, since the sampler skips them.
DESIGN = np.array([[1, -1, 0], [1, 0, 1], [1, 0.5, 0], [1, 1.5, -1], [1, 0, 0], [1, -0.5, 2]])
CASES = {"dpm L=1": (False, 1), "dpm L=4": (False, 4), "bnp L=1": (True, 1), "bnp L=3": (True, 3)}
CHAINS, ROUNDS = 1500, 4


class Model:
    def __init__(self, case):
        self.hierarchical, self.L = CASES[case]
        self.q = 3 if self.hierarchical else 1
        self.design, self.m0 = DESIGN[:, : self.q].copy(), M0[: self.q]
        precision = np.linalg.inv(S0[: self.q, : self.q])
        scatter = NU * PSI[: self.q, : self.q]
        self.prior = gibbs.Prior(ALPHA, A, B, self.hierarchical, self.m0, precision, NU, scatter)

    def parameters(self, rng, count):
        """Draws from the prior, with the draws on the first axis of each field."""
        if self.hierarchical:
            m = rng.multivariate_normal(M0, S0, count)
            precision = stats.wishart(NU, np.linalg.inv(NU * PSI)).rvs(count, rng)
        else:
            m, precision = np.full((count, 1), M0[0]), np.full((count, 1, 1), 1 / S0[0, 0])
        root = np.linalg.cholesky(np.linalg.inv(precision))
        beta = m[:, None] + rng.standard_normal((count, self.L, self.q)) @ root.mT
        sticks = np.column_stack([rng.beta(1, ALPHA, (count, self.L - 1)), np.ones(count)])
        tau = rng.gamma(A, 1 / B, (count, self.L))
        fields = weights_of(sticks), sticks, beta, tau, m, precision
        return gibbs.State(*map(np.ascontiguousarray, fields))

    def markers(self, rng, state):
        cuts = rng.random((len(state.beta), len(self.design), 1))
        labels = (cuts > weights_of(state.sticks).cumsum(axis=1)[:, None, :-1]).sum(axis=2)
        draw = np.arange(len(labels))[:, None]
        means = (state.beta[draw, labels] * self.design).sum(axis=2)
        return rng.normal(means, state.precisions[draw, labels] ** -0.5)

    def statistics(self, state, y):
        """Functions of parameters and data, as (draw, function), all with light tails."""
        weights, tau = state.weights, state.precisions
        gaps = y[:, None] - state.beta @ self.design.T
        densities = stats.norm.logpdf(gaps, scale=tau[..., None] ** -0.5)
        likelihood = special.logsumexp(densities, axis=1, b=weights[..., None])
        spread = state.beta - state.centre[:, None]
        distances = np.einsum("dli,dij,dlj->dl", spread, state.centre_precision, spread)
        found = [np.tanh(state.beta), np.log(tau), likelihood, distances, np.tanh(gaps[:, 0])]
        if self.L > 1:
            found += [weights, state.sticks[:, :-1]]
        if self.hierarchical:
            found += [state.centre, state.centre_precision[:, *np.triu_indices(3)]]
            found += [np.linalg.slogdet(state.centre_precision)[1]]
            found += [state.centre[:, 0] * state.centre[:, 1]]
        first = np.column_stack([one.reshape(len(y), -1) for one in found])
        return np.column_stack([first, first**2])


def weights_of(sticks):
    left = np.cumprod(1 - sticks[:, :-1], axis=1)
    return sticks * np.column_stack([np.ones(len(sticks)), left])


@functools.cache
def from_the_prior(case):
    model, rng = Model(case), np.random.default_rng(0)
    state = model.parameters(rng, 20 * CHAINS)
    return model.statistics(state, model.markers(rng, state))


def largest_z(case, stream, **wrong):
    """Geweke's (2004) test: drawing data and then parameters, in turn, must keep the prior.

    Many short chains start from the prior, so their ends are independent and z is plain.
    """
    model, rng = Model(case), np.random.default_rng(1)
    prior = model.prior._replace(**{k: by * getattr(model.prior, k) for k, by in wrong.items()})
    states = model.parameters(rng, CHAINS)
    for _ in range(ROUNDS):
        y, draws = model.markers(rng, states), []
        for markers, *fields in zip(y, *states, strict=True):
            data, state = gibbs.prepare_data(model.design, markers), gibbs.State(*fields)
            draws.append(gibbs.advance(stream.variates(), data, prior, state, np.array([3]), 3))
    # What a fit would keep is what is judged.
    kept = states._replace(
        weights=np.concatenate([one.weights for one in draws]),
        beta=np.concatenate([one.beta for one in draws]),
        precisions=np.concatenate([one.sds for one in draws]) ** -2,
    )
    found, expected = model.statistics(kept, y), from_the_prior(case)
    error = expected.std(axis=0) * np.sqrt(1 / len(found) + 1 / len(expected))
    return np.abs((found.mean(axis=0) - expected.mean(axis=0)) / error).max()


def numpy_stream():
    return NumpyStream(np.random.SeedSequence(2))


@pytest.mark.parametrize("case", CASES)
def test_the_sampler_keeps_the_joint_distribution(case):
    assert largest_z(case, numpy_stream()) < 4


@pytest.mark.parametrize("case", ["dpm L=1", "dpm L=4"])
def test_so_it_does_on_rs_generator(case):
    assert largest_z(case, RStream(r_generator.seed_state(2, twister=True))) < 4


def exact_moments(design, y, m0, covariances, a, b):
    """Posterior means and sds of beta and sigma, for beta ~ N(m0, any of `covariances`).

    Given the covariance and tau, beta is normal; tau is integrated out on a grid.
    """
    tau = np.geomspace(1e-3, 1e3, 120) / y.var()
    inverses, gaps = np.linalg.inv(covariances)[:, None], y - design @ m0
    variances = np.linalg.inv(inverses + tau[:, None, None] * (design.T @ design))
    pull = tau[:, None] * (design.T @ gaps)
    shifts = (variances @ pull[..., None])[..., 0]
    logs = np.linalg.slogdet(variances @ inverses)[1] + (shifts * pull).sum(axis=2)
    logs = (logs - tau * (gaps @ gaps)) / 2 + (a + len(y) / 2) * np.log(tau) - b * tau
    mass = special.softmax(logs)
    sigma = np.broadcast_to(tau[:, None] ** -0.5, (*mass.shape, 1))
    values = np.concatenate([m0 + shifts, sigma], axis=2)
    within = np.concatenate([np.diagonal(variances, axis1=2, axis2=3), 0 * sigma], axis=2)
    mean = np.tensordot(mass, values, 2)
    return mean, np.sqrt(np.tensordot(mass, within + (values - mean) ** 2, 2))


# So few rows that the prior matters, and far from standard units.
X = np.array([1.0, 2.0, 2.5, 4.0, 5.0, 7.0, 8.0, 9.5])
Y = np.array([21.0, 27.5, 19.0, 26.0, 33.0, 24.5, 36.0, 31.0])
FRAME = pd.DataFrame({"y": [*Y, *(Y + 5)], "x": [*X, *X], "status": [0] * 8 + [1] * 8})
OPTIONS = {"mcmc": {"nsave": 10_000, "nburn": 200, "nskip": 4}, "p": [0, 0.5, 1], "rng": 1}


def standardised(values):
    return (values - values.mean()) / values.std(ddof=1)


def check_draws(beta, sd, standardise, mean, spread):
    draws = np.column_stack([beta, sd])
    if standardise:
        draws[:, 0] -= Y.mean()
        draws /= Y.std(ddof=1)
    np.testing.assert_allclose((draws.mean(axis=0) - mean) / spread, 0, atol=0.05)
    np.testing.assert_allclose(draws.std(axis=0), spread, rtol=0.05)


def each_setting(test):
    for name, values in (("standardise", [True, False]), ("direction", ["higher", "lower"])):
        test = pytest.mark.parametrize(name, values)(test)
    ignoring = pytest.mark.filterwarnings("ignore:.*direction:rocnreg.RocnregWarning")
    return ignoring(pytest.mark.parametrize("given", [True, False])(test))


@each_setting
def test_a_single_normal_has_the_papers_posterior(standardise, direction, given):
    y = standardised(Y) if standardise else Y
    if given:
        prior = {"m0": y.mean() + y.std(), "S0": 0.2 * y.var(), "a": 4.0, "b": 5 * y.var()}
    elif standardise:
        prior = {"m0": 0.0, "S0": 10.0, "a": 2.0, "b": 0.5}
    else:
        prior = {"m0": y.mean(), "S0": 100 * y.var(ddof=1) / 8, "a": 2.0, "b": y.var(ddof=1) / 2}
    fit = rocnreg.pooledROC_dpm(
        "y",
        "status",
        0,
        FRAME,
        standardise=standardise,
        direction=direction,
        prior_h={"L": 1} | (prior if given else {}),
        prior_d={"L": 1},
        **OPTIONS,
    )
    assert {name: getattr(fit.prior.h, name) for name in prior} == pytest.approx(prior)
    m0, covariances = np.array([prior["m0"]]), np.full((1, 1, 1), prior["S0"])
    exact = exact_moments(np.ones((8, 1)), y, m0, covariances, prior["a"], prior["b"])
    check_draws(fit.fit.h.mu, fit.fit.h.sd, standardise, *exact)


@each_setting
def test_a_single_regression_has_the_papers_posterior(standardise, direction, given):
    x, y = map(standardised, (X, Y)) if standardise else (X, Y)
    design = np.column_stack([np.ones(8), x])
    beta, (squares,), *_ = np.linalg.lstsq(design, y)
    spread = squares / 6 * np.linalg.inv(design.T @ design)
    if given:
        m0 = beta + 2 * np.sqrt(np.diag(spread))
        values = m0, 0.3 * np.diag(np.diag(spread)), 9.0, spread, 4.0, squares
    elif standardise:
        values = np.zeros(2), 10 * np.eye(2), 4.0, np.eye(2), 2.0, 0.5
    else:
        values = beta, spread, 4.0, 30 * spread, 2.0, squares / 12
    prior = dict(zip(("m0", "S0", "nu", "Psi", "a", "b"), values, strict=True))
    fit = rocnreg.AROC_bnp(
        "y ~ x",
        "status",
        0,
        FRAME,
        standardise=standardise,
        direction=direction,
        prior_h={"L": 1} | (prior if given else {}),
        **OPTIONS,
    )
    for name, value in prior.items():
        np.testing.assert_allclose(getattr(fit.prior, name), value, atol=1e-12)
    m0, s0, nu, psi, a, b = values
    # With m integrated out, beta's covariance is S0 + S.
    precisions = stats.wishart(nu, np.linalg.inv(nu * psi)).rvs(2000, np.random.default_rng(3))
    exact = exact_moments(design, y, m0, s0 + np.linalg.inv(precisions), a, b)
    check_draws(fit.fit.beta, fit.fit.sd, standardise, *exact)
