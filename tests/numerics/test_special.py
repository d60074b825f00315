"""The compiled special functions, against scipy."""

import numpy as np
from numpy.testing import assert_allclose
from scipy import special

from rocnreg._numerics.compiling import kernel
from rocnreg._numerics.special import exp, normal_cdf, normal_quantile


def test_special_functions():
    def evaluate(x, p):
        return exp(-abs(x) * 17), normal_cdf(x), normal_quantile(p)

    x, p = np.linspace(-35, 35, 4001), np.geomspace(1e-16, 1 - 1e-9, 4001)
    ours = np.array(list(map(kernel(evaluate), x, p))).T
    assert_allclose(ours[0], np.exp(-np.abs(x) * 17), rtol=1e-14)
    assert_allclose(ours[1], special.ndtr(x), rtol=3e-13, atol=0)
    assert_allclose(ours[1], special.ndtr(x), rtol=0, atol=3e-15)
    assert_allclose(ours[2], special.ndtri(p), rtol=1e-14, atol=1e-15)
