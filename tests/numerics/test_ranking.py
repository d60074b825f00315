"""Counts through the table, against those of sorted values."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from rocnreg._models.distributions import Sample, Unsorted, points
from rocnreg._numerics.compiling import MANY
from rocnreg._numerics.ranking import counts_up_to

SPREAD = {
    "normal": lambda g, size: g.normal(size=size),
    "heavy tails": lambda g, size: g.standard_cauchy(size),
    "skewed": lambda g, size: g.lognormal(size=size),
    "rounded": lambda g, size: g.normal(size=size).round(3),
    "a few doubles apart": lambda g, size: 1 + np.spacing(1.0) * g.integers(9000, size=size),
    "tiny": lambda g, size: 1e-290 * g.normal(size=size),
    "near overflow": lambda g, size: 1e308 * g.uniform(-1.7, 1.7, size),
}
CROWDED = {
    "mostly zero": lambda g, size: np.maximum(g.normal(size=size) - 1, 0),
    "clumps": lambda g, size: g.integers(5, size=size) + g.normal(0, 1e-9, size),
    "constant": lambda g, size: np.ones(size),
    "a third infinite": lambda g, size: np.where(g.random(size) < 0.33, np.inf, g.random(size)),
    "most infinite": lambda g, size: np.where(g.random(size) < 0.6, -np.inf, g.random(size)),
}


@pytest.mark.parametrize("kind", SPREAD)
@pytest.mark.parametrize("extra", [0, 1, 31, 32, 1023])
def test_counts_are_exact(kind, extra):
    generator = np.random.default_rng(extra)
    values, keys = (SPREAD[kind](generator, (2, size + extra)) for size in (2 * MANY, MANY))
    values[:, :500], values[:, -2:] = keys[:, :500], [-np.inf, np.inf]
    keys.sort()
    counted = [np.sort(v).searchsorted(k, "right") for v, k in zip(values, keys, strict=True)]
    assert_array_equal(counts_up_to(values, keys), counted)


@pytest.mark.parametrize("kind", [*CROWDED, "rounded"])
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("draws", [1, 2])
def test_a_sample_answers_alike_whether_or_not_it_is_sorted(kind, order, draws):
    generator, make = np.random.default_rng(1), (SPREAD | CROWDED)[kind]
    values, keys = make(generator, (2, 2 * MANY)), np.sort(make(generator, (draws, 1, MANY)))
    keys, levels = keys[..., ::order] - 1e-12, points(np.linspace(0, 1, 9))
    lazy, plain = Unsorted(values.copy(), 1e-11), Sample.of(values, None, 1e-11)
    for _ in "before a quantile has sorted it", "after":
        assert_array_equal(lazy.cdf(keys), plain.cdf(keys))
        assert_array_equal(lazy.quantile(levels), plain.quantile(levels))
