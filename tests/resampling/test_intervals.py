import numpy as np
import pytest
from numpy.testing import assert_allclose

from rocnreg._intervals.percentile import percentile_interval

SERIES = {
    "normal": lambda g, shape: g.normal(size=shape),
    "few values": lambda g, shape: g.integers(0, 3, shape) / 2,
    "constant": lambda g, shape: np.ones(shape),
    "ascending": lambda g, shape: g.exponential(size=shape).cumsum(axis=-1),
    "descending": lambda g, shape: -g.exponential(size=shape).cumsum(axis=-1),
}


@pytest.mark.parametrize("kind", SERIES)
@pytest.mark.parametrize("draws", [1, 2, 41, 2001, 2500])
@pytest.mark.parametrize("level", [0.1, 0.95, 1 - 1e-9])
def test_limits_are_type_7_quantiles(kind, draws, level):
    values = SERIES[kind](np.random.default_rng(draws), (2, 70, draws))
    limits = np.quantile(values, [(1 - level) / 2, (1 + level) / 2], axis=-1)
    assert_allclose(
        percentile_interval(values.copy(), level), [values.mean(axis=-1), *limits], atol=1e-11
    )


@pytest.mark.parametrize("cells", [1, 200])
def test_infinite_and_undefined_draws(cells):
    values = np.tile(np.r_[np.arange(1900.0), np.full(101, np.inf)], (cells, 1))
    assert percentile_interval(values.copy(), 0.95)[:, -1].tolist() == pytest.approx(
        [1000, 50, np.inf]
    )
    values[:, 1001:] = np.nan
    assert percentile_interval(values, 0.95)[:, -1].tolist() == pytest.approx([500, 25, 975])
