"""The compiled special functions, against scipy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from rocnreg._compiled.jit import MIN_JIT_SIZE, jit
from rocnreg._compiled.simd import WIDTH, load, store
from rocnreg._compiled.special import exp, exp2, log, normal_cdf, normal_cdfs, normal_quantile


def test_special_functions():
    def evaluate(x, p):
        return exp(-abs(x) * 17), normal_cdf(x), normal_quantile(p)

    x, p = np.linspace(-35, 35, 4001), np.geomspace(1e-16, 1 - 1e-9, 4001)
    ours = np.array(list(map(jit(evaluate), x, p))).T
    assert_allclose(ours[0], np.exp(-np.abs(x) * 17), rtol=1e-14)
    assert_allclose(ours[1], special.ndtr(x), rtol=3e-13, atol=0)
    assert_allclose(ours[1], special.ndtr(x), rtol=0, atol=3e-15)
    assert_allclose(ours[2], special.ndtri(p), rtol=1e-14, atol=1e-15)


def in_vectors(x, out):
    for i in range(0, len(x), WIDTH):
        own = load(x, i)
        store(exp2(-abs(own) * 25), out, 0, i)
        store(log(exp(-abs(own) * 17) * 1e140), out, 1, i)
        store(normal_cdf(own), out, 2, i)


@pytest.mark.parametrize("run", [jit(in_vectors), in_vectors], ids=["compiled", "in Python"])
def test_the_same_in_vectors(run):
    x, out = np.linspace(-35, 35, 100 * WIDTH), np.empty((3, 100 * WIDTH))
    run(x, out)
    assert_allclose(out[0], np.exp2(-np.abs(x) * 25), rtol=2e-15)
    assert_allclose(out[1], np.log(np.exp(-np.abs(x) * 17) * 1e140), rtol=1e-15, atol=1e-14)
    assert_allclose(out[2], special.ndtr(x), rtol=3e-13, atol=0)


def test_many_normal_cdfs_keep_what_is_not_finite():
    z = np.r_[np.linspace(-9, 9, MIN_JIT_SIZE + 3), -np.inf, 0.0, np.inf, np.nan].reshape(-1, 1)
    assert_allclose(normal_cdfs(z), special.ndtr(z), rtol=3e-13, atol=0)
    assert normal_cdfs(z)[-3] == 0.5
