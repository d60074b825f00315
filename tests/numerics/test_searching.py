import numpy as np
import pytest

from rocnreg._numerics.compiling import MANY
from rocnreg._numerics.searching import gather, search


@pytest.mark.parametrize("side", ["left", "right"])
@pytest.mark.parametrize("draws", [(3, 3), (1, 3), (3, 1), (1, 1)])
def test_places_are_counts_of_the_values_below(side, draws):
    generator, below = np.random.default_rng(1), np.less if side == "left" else np.less_equal
    for size in range(1, 40):
        rows = np.sort(generator.integers(8, size=(draws[0], size))).astype(float)
        keys = generator.integers(-2, 18, size=(draws[1], 2, 30)) / 2
        keys[..., :2] = -np.inf, np.inf
        counted = below(rows[:, None, None], keys[..., None]).sum(axis=-1)
        np.testing.assert_array_equal(search(rows, keys, side), counted)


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
    rows = np.sort(generator.integers(9000, size=(draws[0], 3 * MANY))).astype(float)
    keys = generator.integers(-100, 19000, size=(draws[1], MANY + extra)) / 2
    keys[:, :2] = -np.inf, np.inf
    keys = np.sort(keys) if ordered else keys
    found = search(rows, keys, side)
    for draw, places in enumerate(found):
        expected = rows[draw % len(rows)].searchsorted(keys[draw % len(keys)], side)
        np.testing.assert_array_equal(places, expected)


@pytest.mark.parametrize("size", [5, MANY])
@pytest.mark.parametrize("draws", [1, 3])
def test_each_draw_gathers_from_its_own_values(size, draws):
    generator = np.random.default_rng(size)
    values, places = generator.normal(size=(draws, 50)), generator.integers(50, size=(3, size))
    np.testing.assert_array_equal(gather(values, places), np.take_along_axis(values, places, 1))
