"""The closed forms of a binormal curve, against integration."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from rocnreg._metrics import binormal
from rocnreg._models.distributions import Normal


@pytest.mark.parametrize("gap", [-2, 0, 0.7, 6])
@pytest.mark.parametrize("width", [0.01, 0.5, 0.9])
def test_binormal_partial_areas(gap, width):
    healthy, diseased = (Normal(np.array([[m]]), np.array([[s]])) for m, s in [(0, 1), (gap, 1.7)])
    by_fpf = stats.norm.expect(lambda y: special.ndtr((gap - y) / 1.7), lb=stats.norm.isf(width))
    by_tpf = stats.norm(gap, 1.7).expect(special.ndtr, ub=stats.norm.ppf(width, gap, 1.7))
    assert_allclose(binormal.partial_area(healthy, diseased, "FPF", width), by_fpf, atol=1e-9)
    assert_allclose(binormal.partial_area(healthy, diseased, "TPF", 1 - width), by_tpf, atol=1e-9)
