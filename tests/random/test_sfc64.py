"""Draws that kernels take from NumPy's stream are NumPy's own."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from rocnreg._numerics.calls import call, run
from rocnreg._numerics.compiling import kernel
from rocnreg._random import sfc64, variates


def twins():
    return [np.random.Generator(np.random.SFC64(5)) for _ in range(2)]


# Of the last size, a quarter of the draws are refused.
@pytest.mark.parametrize("size", [2, 1000, 2**20, 378_001, 2**30 + 1])
def test_indices_and_whatever_follows_them(size):
    ours, theirs = twins()
    for count in 0, 1, 1, 7, 1000, 3, 2:
        out = np.empty(count, np.int32)
        sfc64.fill_indices(ours, size, out)
        assert_array_equal(out, theirs.integers(size, size=count))
        assert count == 1 or ours.integers(9) == theirs.integers(9)
    assert ours.random() == theirs.random()


def in_turn(source, out):
    run(source.fill_uniforms, source.state, 5, out)
    out[5], out[6] = call(source.normal, source.state), call(source.gamma, source.state, 2.5)
    out[7] = call(source.beta, source.state, 1.0, 0.5)


def test_variates():
    (ours, theirs), out, draw = twins(), np.empty(8), kernel(in_turn)
    for _ in range(50):
        draw(variates.of_numpy(ours), out)
        uniforms, normal = theirs.random(5), theirs.standard_normal()
        assert out.tolist() == [*uniforms, normal, theirs.standard_gamma(2.5), theirs.beta(1, 0.5)]
