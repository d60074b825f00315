"""The compiled normal-mixture kernels, against scipy and brute force."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from rocnreg._measures import binormal, optimum, smooth_optimum
from rocnreg._models import criteria
from rocnreg._models.distributions import Normal, points
from rocnreg._models.mixture import Mixture
from rocnreg._models.mixture_regression import MixtureRegression
from rocnreg._numerics.compiling import kernel
from rocnreg._numerics.special import exp, normal_cdf, normal_quantile


def random_mixture(seed, components, spread):
    """Down to components a million times narrower than others, with weights near zero."""
    generator = np.random.default_rng(seed)
    means = spread * generator.normal(size=(30, 2, components))
    sds = spread ** generator.uniform(-1, 1, (30, components))
    return Mixture(means, sds, generator.dirichlet(np.full(components, 0.2), 30))


def direct(function, mixture, x):
    terms = function(x[..., None], mixture.means[:, :, None], mixture.sds[:, None, None])
    return (terms * mixture.weights[:, None, None]).sum(axis=-1)


def test_special_functions():
    def evaluate(x, p):
        return exp(-abs(x) * 17), normal_cdf(x), normal_quantile(p)

    x, p = np.linspace(-35, 35, 4001), np.geomspace(1e-16, 1 - 1e-9, 4001)
    ours = np.array(list(map(kernel(evaluate), x, p))).T
    assert_allclose(ours[0], np.exp(-np.abs(x) * 17), rtol=1e-14)
    assert_allclose(ours[1], special.ndtr(x), rtol=3e-13, atol=0)
    assert_allclose(ours[1], special.ndtr(x), rtol=0, atol=3e-15)
    assert_allclose(ours[2], special.ndtri(p), rtol=1e-14, atol=1e-15)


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


@pytest.mark.parametrize("kind", range(5))
@pytest.mark.parametrize("size", [1, 2, 9, 500])
def test_the_search_finds_the_grids_best_point(kind, size):
    score = optimum.Score(kind, 2.5 if kind == optimum.WEIGHTED else 1.0)
    healthy, diseased = random_mixture(1, 6, 3), random_mixture(2, 4, 3)
    grid = np.linspace(-4, 4, size)
    tied, best = optimum.best_points(
        score, healthy.cdf(points(grid)), diseased.cdf(points(grid)), False
    )
    cut, found = optimum.search(score, healthy, diseased, grid)
    assert_allclose(found, best, atol=1e-14)
    clear = tied.sum(axis=-1) == 1
    assert_allclose(cut[clear], optimum.middle_of(points(grid), tied)[clear])


@pytest.mark.parametrize("gap", [-2, 0, 0.7, 6])
@pytest.mark.parametrize("width", [0.01, 0.5, 0.9])
def test_binormal_partial_areas(gap, width):
    healthy, diseased = (Normal(np.array([[m]]), np.array([[s]])) for m, s in [(0, 1), (gap, 1.7)])
    by_fpf = stats.norm.expect(lambda y: special.ndtr((gap - y) / 1.7), lb=stats.norm.isf(width))
    by_tpf = stats.norm(gap, 1.7).expect(special.ndtr, ub=stats.norm.ppf(width, gap, 1.7))
    assert_allclose(binormal.partial_area(healthy, diseased, "FPF", width), by_fpf, atol=1e-9)
    assert_allclose(binormal.partial_area(healthy, diseased, "TPF", width), by_tpf, atol=1e-9)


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
    assert_allclose(criteria.pointwise(model, design, y), expected, rtol=1e-10)


@pytest.mark.parametrize("kind", range(5))
@pytest.mark.parametrize("seed", range(4))
def test_no_point_beats_the_exact_search(kind, seed):
    generator = np.random.default_rng(seed)
    healthy, diseased = (
        Mixture(
            generator.normal(shift, 2, (20, 2, 6)),
            generator.lognormal(-1, 1.2, (20, 6)),
            generator.dirichlet(np.full(6, 0.5), 20),
        )
        for shift in (0, seed / 2)
    )
    score = optimum.Score(kind, 0.3 if kind == optimum.WEIGHTED else 1.0)
    cut, grid = smooth_optimum.search(score, healthy, diseased), points(np.linspace(-15, 15, 9001))
    best = score(healthy.cdf(grid), diseased.cdf(grid)).max(axis=-1, keepdims=True)
    assert (score(healthy.cdf(cut), diseased.cdf(cut)) >= best - 1e-12).all()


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
