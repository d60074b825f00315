"""The searches for an optimal cut-off of two mixtures, against brute force."""

import numpy as np
import pytest
from mixtures import random_mixture
from numpy.testing import assert_allclose

from rocnreg._measures import optimum, smooth_optimum
from rocnreg._models.distributions import points
from rocnreg._models.mixture import Mixture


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
