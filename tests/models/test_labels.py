"""The sampler's sufficient statistics, against the same uniforms used one by one."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from rocnreg._compiled.jit import jit
from rocnreg._models import gibbs
from rocnreg._random.streams import NumpyStream

draw_labels = jit(gibbs.draw_labels)


@pytest.mark.parametrize("n", [3, 33, 1024, 9001])
@pytest.mark.parametrize("columns", [1, 7, 8, 9, 17])
def test_counts_and_cross_products(n, columns):
    generator = np.random.default_rng(n)
    design, y = generator.normal(size=(n, columns)), generator.standard_t(1, n)
    beta, sds = generator.normal(0, 0.3, (5, columns)), generator.lognormal(0, 0.5, 5)
    weights = np.r_[generator.dirichlet(np.ones(4)), 0.0]
    ours, twin = (NumpyStream(np.random.SeedSequence(1)) for _ in range(2))
    data = gibbs.prepare_data(design, y)
    found = gibbs.start_statistics(data, 5)
    draw_labels(ours.variates(), data, beta, sds, weights, found)
    logs = stats.norm.logpdf(y[:, None], design @ beta[:4].T, sds[:4]) + np.log(weights[:4])
    own = (special.softmax(logs, axis=1).cumsum(axis=1) < twin.source.random(n)[:, None]).sum(
        axis=1
    )
    assert_array_equal(found.counts, np.bincount(own, minlength=5))
    places = [*range(columns), -1]
    for k, products in enumerate(found.products):
        rows = np.c_[design, y][own == k]
        assert_allclose(
            np.tril(products[np.ix_(places, places)]), np.tril(rows.T @ rows), atol=1e-9
        )
