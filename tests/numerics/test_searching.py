import numpy as np
import pytest

from rocnreg._numerics.searching import search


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
