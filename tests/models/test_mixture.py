"""The compiled loops of normal mixtures, against scipy and brute force."""

import numpy as np
import pytest
from mixtures import random_mixture
from numpy.testing import assert_allclose
from scipy import special, stats

from rocnreg._models import information_criteria
from rocnreg._models.distributions import points
from rocnreg._models.mixture import Mixture, MixtureRegression


def direct(function, mixture, x):
    terms = function(x[..., None], mixture.means[:, :, None], mixture.sds[:, None, None])
    return (terms * mixture.weights[:, None, None]).sum(axis=-1)


@pytest.mark.parametrize("components", [1, 2, 10, 500])
@pytest.mark.parametrize("spread", [1.5, 30, 1000])
def test_quantiles_invert_the_cdf(components, spread):
    mixture = random_mixture(components, components, spread)
    levels = points(np.r_[1e-9, np.linspace(0.01, 0.99, 50), 1 - 1e-9])
    x = mixture.quantile(levels)
    assert_allclose(direct(stats.norm.cdf, mixture, x), np.broadcast_to(levels, x.shape), atol=1e-9)
    assert_allclose(mixture.cdf(x), direct(stats.norm.cdf, mixture, x), atol=1e-13)
    assert_allclose(mixture.pdf(x), direct(stats.norm.pdf, mixture, x), rtol=1e-10, atol=1e-200)
    ends = mixture.quantile(points(np.array([0.0, 1.0])))
    assert (mixture.cdf(ends) == [0, 1]).all()


@pytest.mark.parametrize("columns", [1, 4, 5, 11])
def test_criteria_follow_their_definitions(columns):
    generator = np.random.default_rng(columns)
    design, y = generator.normal(size=(300, columns)), generator.standard_t(3, 300)
    beta, sds = generator.normal(0, 0.2, (50, 3, columns)), generator.uniform(0.7, 2, (50, 3))
    model = MixtureRegression(beta, sds, generator.dirichlet([1, 1, 1], 50))
    laws, shares = stats.norm(beta @ design.T, sds[..., None]), model.weights[..., None]
    assert_allclose(model.cdf(design, y), (shares * laws.cdf(y)).sum(axis=1), atol=1e-13)
    f = (shares * laws.pdf(y)).sum(axis=1)
    w = np.minimum(1 / f, np.sqrt(50) * (1 / f).mean(axis=0))
    expected = (
        np.log(f).mean(0),
        np.log(f).var(0, ddof=1),
        np.log(f.mean(0)),
        np.log((f * w).sum(0) / w.sum(0)),
    )
    assert_allclose(information_criteria.pointwise(model, design, y), expected, rtol=1e-10)


def test_far_probits_and_their_quantiles_undo_each_other():
    generator = np.random.default_rng(0)
    beta, sds = generator.normal(0, 2, (30, 4, 1)), generator.lognormal(0, 1, (30, 4))
    model = MixtureRegression(beta, sds, generator.dirichlet(np.full(4, 0.2), 30))
    y, design = np.array([-1e4, -200, -30, 25, 60, 500]), np.ones((6, 1))
    z = model.probits(design, y)
    tails = special.logsumexp(
        stats.norm.logsf(y, beta, sds[..., None]), 1, model.weights[..., None]
    )
    assert_allclose(stats.norm.logsf(z[:, 3:]), tails[:, 3:], rtol=1e-7)
    assert_allclose(model.at(design).restored(z[..., None])[..., 0], np.tile(y, (30, 1)), rtol=1e-8)


@pytest.mark.parametrize("cells", [(1, 1), (31, 1), (8, 4), (11, 3), (25, 4)])
@pytest.mark.parametrize("components", [3, 64, 65])
def test_every_cell_gets_its_own_answer_at_levels_in_any_order(cells, components):
    generator = np.random.default_rng(components)
    weights = generator.dirichlet(np.full(components, 0.3), cells[0])
    weights[:, 0], weights[:, 1] = 0.0, weights[:, 0] + weights[:, 1]
    means, sds = (
        generator.normal(0, 3, (*cells, components)),
        generator.lognormal(0, 1, weights.shape),
    )
    mixture, levels = Mixture(means, sds, weights), generator.random((*cells, 9))
    levels[generator.random(levels.shape) < 0.2] = generator.choice([0, 1])
    for given in levels, levels[:1], levels[:, :1], levels[:1, :1]:
        x = mixture.quantile(given)
        exact = direct(stats.norm.cdf, mixture, x)
        assert_allclose(exact, np.broadcast_to(given, x.shape), rtol=0, atol=1e-9)
        assert_allclose(mixture.cdf(x), exact, rtol=0, atol=1e-13)


def test_an_outlier_has_its_own_log_density_and_leaves_its_neighbours_theirs():
    generator = np.random.default_rng(0)
    beta, sds = generator.normal(size=(5, 4, 1)), generator.lognormal(0, 1, (5, 4))
    model = MixtureRegression(beta, sds, generator.dirichlet(np.ones(4), 5))
    model.weights[0, sds[0].argmax()] = 0.0
    y = np.r_[generator.normal(size=40), 30, -200, 1e6]
    logs = stats.norm.logpdf(y, beta, sds[..., None])
    expected = special.logsumexp(logs, 1, model.weights[..., None])
    assert_allclose(model.log_density(np.ones((43, 1)), y), expected, rtol=1e-13, atol=1e-13)
