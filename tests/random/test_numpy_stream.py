"""The draws that compiled code takes from NumPy's stream are NumPy's own."""

import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from rocnreg._compiled.jit import jit
from rocnreg._compiled.tracing import call_double, call_void
from rocnreg._random.numpy_generator import fill_integers
from rocnreg._random.streams import NumpyStream


def twins():
    return [NumpyStream(np.random.SeedSequence(5)) for _ in range(2)]


# Of the last size, a quarter of the draws are rejected.
@pytest.mark.parametrize("size", [2, 1000, 2**20, 378_001, 2**30 + 1])
def test_indices_and_whatever_follows_them(size):
    ours, theirs = (stream.source for stream in twins())
    for count in 0, 1, 1, 7, 1000, 3, 2:
        out = np.empty(count, np.int32)
        fill_integers(ours, size, out)
        assert_array_equal(out, theirs.integers(size, size=count))
        assert count == 1 or ours.integers(9) == theirs.integers(9)
    assert ours.random() == theirs.random()


@jit
def draw_in_turn(random, out):
    call_void(random.fill_uniforms, random.uniform_state, out[:5])
    out[5] = call_double(random.normal, random.state)
    out[6] = call_double(random.gamma, random.state, 2.5)
    out[7] = call_double(random.beta, random.state, 1.0, 0.5)


def test_variates():
    (ours, twin), out = twins(), np.empty(8)
    theirs = twin.source
    for _ in range(50):
        draw_in_turn(ours.variates(), out)
        assert out[:6].tolist() == [*theirs.random(5), theirs.standard_normal()]
        assert out[6:].tolist() == [theirs.standard_gamma(2.5), theirs.beta(1, 0.5)]
    assert sys.getrefcount(ours.source) == sys.getrefcount(twin.source) - 1  # nothing has leaked
