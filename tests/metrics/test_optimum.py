"""The searches of continuous distributions, against brute force and against each other."""

import numpy as np
import pytest
from mixtures import random_mixture
from numpy.testing import assert_allclose

from rocnreg._metrics.cutoff_criteria import Objective
from rocnreg._metrics.cutoff_paths import MarkerPath
from rocnreg._metrics.cutoff_search import search
from rocnreg._metrics.fitted import NO_COVARIATES, FittedClasses
from rocnreg._metrics.pair_search import PairRule, search_pair
from rocnreg._metrics.rocnreg_rules import GridYouden
from rocnreg._models.distributions import Continuous, points
from rocnreg._models.mixture import Mixture


def path(healthy, diseased):
    return MarkerPath(FittedClasses([healthy, diseased]), NO_COVARIATES)


def best(healthy, diseased, **rule):
    return search(Objective(**rule), path(healthy, diseased))


@pytest.mark.parametrize("absolute", [False, True])
def test_rs_search_finds_the_grids_best_point(absolute):
    healthy, diseased = random_mixture(1, 6, 3), random_mixture(2, 4, 3)
    rule = GridYouden(np.linspace(-4, 4, 500), absolute)
    index = rule.index(healthy.cdf(points(rule.grid)) - diseased.cdf(points(rule.grid)))
    found = rule.search(path(healthy, diseased))
    assert_allclose(found["YI"][..., 0], index.max(axis=-1), atol=1e-14)
    assert_allclose(found["position"][..., 0], rule.grid[index.argmax(axis=-1)])


@pytest.mark.parametrize("cost", [1, 3, 0.4])
@pytest.mark.parametrize("seed", range(4))
def test_no_point_beats_the_exact_search(cost, seed):
    generator = np.random.default_rng(seed)
    healthy, diseased = (
        Mixture(
            generator.normal(shift, 2, (20, 2, 6)),
            generator.lognormal(-1, 1.2, (20, 6)),
            generator.dirichlet(np.full(6, 0.5), 20),
        )
        for shift in (0, seed / 2)
    )
    found, grid = (
        best(healthy, diseased, criterion="YI", cost_ratio=cost),
        np.linspace(-15, 15, 9001),
    )
    tried = healthy.cdf(points(grid)) / cost - diseased.cdf(points(grid))
    reached = (1 - found["FPF"]) / cost - (1 - found["TPF"])
    assert (reached[..., 0] >= tried.max(axis=-1) - 2e-9).all()


@pytest.mark.parametrize("sd", [1, 2])
@pytest.mark.parametrize("gap", [-1, 0, 1, 30, 200])
def test_the_short_cut_is_the_general_search(gap, sd):
    """Also where the marker is reversed, useless or perfect, and the maximum is not one point."""
    healthy, diseased = (
        Mixture(np.full((1, 1, 1), mean), np.full((1, 1), spread), np.ones((1, 1)))
        for mean, spread in [(0.0, 1.0), (float(gap), float(sd))]
    )
    quick = best(healthy, diseased, criterion="YI")
    general = best(healthy, diseased, criterion="custom", function=lambda se, sp, _: se + sp)
    for name, value in quick.items():
        assert_allclose(value, general[name], atol=1e-6)


class Opaque(Continuous):
    """A mixture that the compiled searches do not know to be one."""

    def __init__(self, mixture):
        self.mixture = mixture

    def at(self, design):
        return self

    def cdf(self, x):
        return self.mixture.cdf(x)

    def quantile(self, q):
        return self.mixture.quantile(q)

    def restored(self, z):
        return self.mixture.restored(z)


def overlapping_mixtures(count):
    generator = np.random.default_rng(count)
    return [
        Mixture(
            generator.normal(shift, 1, (20, 1, 2)),
            generator.lognormal(0, 0.5, (20, 2)),
            generator.dirichlet([3, 3], 20),
        )
        for shift in range(count)
    ]


@pytest.mark.parametrize("criterion", ["YI", "closest"])
def test_any_continuous_distributions_have_their_optimum(criterion):
    groups = overlapping_mixtures(2)
    general, compiled = (
        best(*map(Opaque, groups), criterion=criterion),
        best(*groups, criterion=criterion),
    )
    assert_allclose(general["YI"], compiled["YI"], atol=1e-7)


@pytest.mark.parametrize("criterion", ["YI", "closest", "product"])
def test_any_continuous_classes_have_their_best_pair(criterion):
    classes = overlapping_mixtures(3)
    general, compiled = (
        search_pair(PairRule(criterion), FittedClasses(models), NO_COVARIATES)
        for models in (list(map(Opaque, classes)), classes)
    )
    assert_allclose(general["TCF"], compiled["TCF"], atol=1e-5)
