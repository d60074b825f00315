"""The searches draw by draw, against counts and NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from rocnreg._compiled.jit import MIN_JIT_SIZE
from rocnreg._models.distributions import Sample, Unsorted, points
from rocnreg._numerics.searching import counts_up_to, gather, search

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


@pytest.mark.parametrize("side", ["left", "right"])
@pytest.mark.parametrize("draws", [(3, 3), (1, 3), (3, 1), (1, 1)])
def test_places_are_counts_of_the_values_below(side, draws):
    generator, below = np.random.default_rng(1), np.less if side == "left" else np.less_equal
    for size in range(1, 40):
        rows = np.sort(generator.integers(8, size=(draws[0], size))).astype(float)
        keys = generator.integers(-2, 18, size=(draws[1], 2, 30)) / 2
        keys[..., :2] = -np.inf, np.inf
        counted = below(rows[:, None, None], keys[..., None]).sum(axis=-1)
        assert_array_equal(search(rows, keys, side), counted)


def test_no_keys_have_no_places():
    assert search(np.zeros((2, 5)), np.empty((1, 0, 3)), "left").shape == (2, 0, 3)


def test_a_missing_key_comes_last_as_in_numpy():
    places = search(np.arange(10.0).reshape(2, 5), np.array([[np.nan]]), "left")
    assert places.tolist() == [[5], [5]]


@pytest.mark.parametrize("side", ["left", "right"])
@pytest.mark.parametrize("draws", [(2, 2), (1, 2), (2, 1), (1, 1)])
@pytest.mark.parametrize("extra", [0, 3])
@pytest.mark.parametrize("ordered", [True, False])
def test_many_keys_in_order_or_not(side, draws, extra, ordered):
    generator = np.random.default_rng(extra)
    rows = np.sort(generator.integers(9000, size=(draws[0], 3 * MIN_JIT_SIZE))).astype(float)
    keys = generator.integers(-100, 19000, size=(draws[1], MIN_JIT_SIZE + extra)) / 2
    keys[:, :2] = -np.inf, np.inf
    keys = np.sort(keys) if ordered else keys
    found = search(rows, keys, side)
    for draw, places in enumerate(found):
        expected = rows[draw % len(rows)].searchsorted(keys[draw % len(keys)], side)
        assert_array_equal(places, expected)


@pytest.mark.parametrize("size", [5, MIN_JIT_SIZE])
@pytest.mark.parametrize("draws", [1, 3])
def test_each_draw_gathers_from_its_own_values(size, draws):
    generator = np.random.default_rng(size)
    values, places = generator.normal(size=(draws, 50)), generator.integers(50, size=(3, size))
    assert_array_equal(gather(values, places), np.take_along_axis(values, places, 1))


@pytest.mark.parametrize("kind", SPREAD)
@pytest.mark.parametrize("extra", [0, 1, 31, 32, 1023])
def test_counts_are_exact(kind, extra):
    generator = np.random.default_rng(extra)
    values, keys = (
        SPREAD[kind](generator, (2, size + extra)) for size in (2 * MIN_JIT_SIZE, MIN_JIT_SIZE)
    )
    values[:, :500], values[:, -2:] = keys[:, :500], [-np.inf, np.inf]
    keys.sort()
    counted = [np.sort(v).searchsorted(k, "right") for v, k in zip(values, keys, strict=True)]
    assert_array_equal(counts_up_to(values, keys), counted)


@pytest.mark.parametrize("kind", [*CROWDED, "rounded"])
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("draws", [1, 2])
def test_a_sample_answers_alike_whether_or_not_it_is_sorted(kind, order, draws):
    generator, make = np.random.default_rng(1), (SPREAD | CROWDED)[kind]
    values, keys = (
        make(generator, (2, 2 * MIN_JIT_SIZE)),
        np.sort(make(generator, (draws, 1, MIN_JIT_SIZE))),
    )
    keys, levels = keys[..., ::order] - 1e-12, points(np.linspace(0, 1, 9))
    lazy, plain = Unsorted(values.copy(), 1e-11), Sample.from_values(values, None, 1e-11)
    for _ in "before a quantile has sorted it", "after":
        assert_array_equal(lazy.cdf(keys), plain.cdf(keys))
        assert_array_equal(lazy.quantile(levels), plain.quantile(levels))
