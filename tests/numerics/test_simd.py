"""A machine gets the same bits with and without AVX-512."""

import numba
import numpy as np
import pytest
from numpy.polynomial.polynomial import polyval
from numpy.testing import assert_allclose, assert_array_equal

from rocnreg._compiled import simd
from rocnreg._compiled.simd import SHORT_WIDTH, WIDTH, load, store
from rocnreg._compiled.special import exp2, log, normal_cdf
from rocnreg._models import gauss_transform, gibbs


def in_vectors(x, out):
    for i in range(0, len(x), WIDTH):
        own = load(x, i)
        store(exp2(-abs(own)), out, 0, i)
        store(log(abs(own)), out, 1, i)
        store(normal_cdf(own), out, 2, i)


def test_polynomials_in_a_loop_or_unrolled(monkeypatch):
    x, out = np.linspace(-35, 35, 50 * WIDTH), np.empty((2, 3, 50 * WIDTH))
    for avx512 in False, True:
        monkeypatch.setattr(simd, "HAS_AVX512", avx512)
        numba.njit(in_vectors)(x, out[int(avx512)])
    assert_array_equal(*out)


@pytest.mark.parametrize("avx512", [False, True])
def test_two_polynomials_in_turn_or_side_by_side(monkeypatch, avx512):
    monkeypatch.setattr(gauss_transform, "HAS_AVX512", avx512)
    local, u = np.random.default_rng(1).normal(size=(4, 20)), np.linspace(-1, 1, WIDTH)
    assert_array_equal(gauss_transform._evaluate(local, 2, u), polyval(u, local[2:].T))


@pytest.mark.parametrize("columns", [1, 4, 5, 8, 13])
def test_cross_products_in_squares_or_halves(monkeypatch, columns):
    rows = np.random.default_rng(1).normal(size=(9, columns + 1))
    data, found = gibbs.prepare_data(rows[:, :-1], rows[:, -1]), []
    starts, places = np.arange(9, dtype=np.uint64) * (columns + 1), [*range(columns), -1]
    for lines in SHORT_WIDTH // 2, SHORT_WIDTH:
        monkeypatch.setattr(gibbs, "_BLOCK_ROWS", lines)
        out = gibbs.start_statistics(data, 2).products[1]
        gibbs._add_products(data.rows, starts, columns, out)
        found.append(np.tril(out[np.ix_(places, places)]))
    assert_array_equal(*found)
    assert_allclose(found[0], np.tril(rows.T @ rows), atol=1e-13)
