"""Whether or not a machine has room for lanes in its registers, it gets the same bits."""

import numba
import numpy as np
import pytest
from numpy.polynomial.polynomial import polyval
from numpy.testing import assert_allclose, assert_array_equal

from rocnreg._models import gauss_transform, labels
from rocnreg._numerics import lanes
from rocnreg._numerics.lanes import FEW, LANES, load, store
from rocnreg._numerics.special import exp2, log, normal_cdf


def in_lanes(x, out):
    for i in range(0, len(x), LANES):
        own = load(x, i)
        store(exp2(-abs(own)), out, 0, i)
        store(log(abs(own)), out, 1, i)
        store(normal_cdf(own), out, 2, i)


def test_polynomials_in_a_loop_or_unrolled(monkeypatch):
    x, out = np.linspace(-35, 35, 50 * LANES), np.empty((2, 3, 50 * LANES))
    for roomy in False, True:
        monkeypatch.setattr(lanes, "ROOMY", roomy)
        numba.njit(in_lanes)(x, out[int(roomy)])
    assert_array_equal(*out)


@pytest.mark.parametrize("roomy", [False, True])
def test_two_polynomials_in_turn_or_side_by_side(monkeypatch, roomy):
    monkeypatch.setattr(gauss_transform, "ROOMY", roomy)
    local, u = np.random.default_rng(1).normal(size=(4, 20)), np.linspace(-1, 1, LANES)
    assert_array_equal(gauss_transform._evaluate(local, 2, u), polyval(u, local[2:].T))


@pytest.mark.parametrize("columns", [1, 4, 5, 8, 13])
def test_cross_products_in_squares_or_halves(monkeypatch, columns):
    rows = np.random.default_rng(1).normal(size=(9, columns + 1))
    data, found = labels.prepare(rows[:, :-1], rows[:, -1]), []
    starts, places = np.arange(9, dtype=np.uint64) * (columns + 1), [*range(columns), -1]
    for lines in FEW // 2, FEW:
        monkeypatch.setattr(labels, "_LINES", lines)
        out = labels.tally(data, 2).products[1]
        labels._add_products(data.rows, starts, columns, out)
        found.append(np.tril(out[np.ix_(places, places)]))
    assert_array_equal(*found)
    assert_allclose(found[0], np.tril(rows.T @ rows), atol=1e-13)
