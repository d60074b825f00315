"""Many rows take shorter ways to an adjusted curve. Each replicate is redone here the long way."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtr

import rocnreg
from rocnreg._models.distributions import points
from rocnreg._models.empirical import bin_sample

HEALTHY, DISEASED, REPLICATES = 50_001, 17_003, 19
P = np.array([0.3, 0.0, 0.013, 0.5, 1.0])


@pytest.fixture(scope="module")
def data():
    generator, n = np.random.default_rng(1), HEALTHY + DISEASED
    status, site = np.arange(n) >= HEALTHY, generator.integers(9, size=n)
    age = generator.uniform(20, 80, n)
    y = 0.05 * age + 0.1 * site + status + generator.normal(size=n)
    return pd.DataFrame({"y": y, "age": age, "site": site, "status": status.astype(int)})


def curve_and_areas(design, y, new_design, new_y, empirical):
    beta = np.linalg.solve(design.T @ design, design.T @ y)
    residuals, new = y - design @ beta, new_y - new_design @ beta
    if empirical:
        values = 1 - np.sort(residuals).searchsorted(new, "right") / len(y)
    else:
        values = ndtr(-new / np.sqrt(residuals @ residuals / (len(y) - len(beta))))
    curve = (values <= P[:, None]).mean(axis=1)
    return np.r_[curve, 1 - values.mean(), np.maximum(0.17 - values, 0).mean() / 0.17]


@pytest.mark.parametrize("errors", ["normal", "empirical"])
def test_every_replicate_has_a_stream_of_its_own(data, errors, percentiles):
    options = {"est_cdf_h": errors, "p": P, "pauc": {"compute": True, "value": 0.17}}
    fit = rocnreg.AROC_sp(
        "y ~ age + factor(site)", "status", 0, data, B=REPLICATES, rng=3, **options
    )
    design = np.c_[data.age, pd.get_dummies(data.site)].astype(float)
    (old, new), (y, new_y) = np.split(design, [HEALTHY]), np.split(data.y.to_numpy(), [HEALTHY])
    fitted, drawn = old @ np.linalg.lstsq(old, y)[0], []
    entropy = np.random.default_rng(3).integers(2**32, size=4).tolist()
    for seed in np.random.SeedSequence(entropy).spawn(REPLICATES):
        generator = np.random.Generator(np.random.SFC64(seed))
        cases, rows = (generator.integers(n, size=n) for n in (DISEASED, HEALTHY))
        again = fitted + (y - fitted)[rows]
        drawn.append(curve_and_areas(old, again, new[cases], new_y[cases], errors == "empirical"))
    estimate = curve_and_areas(old, y, new, new_y, errors == "empirical")
    expected = np.c_[estimate, np.quantile(drawn, [0.025, 0.975], axis=0).T]
    assert_allclose(np.vstack([fit.ROC, fit.AUC, fit.pAUC]), expected, rtol=0, atol=1e-10)


@pytest.mark.parametrize("weighted", [False, True])
def test_binning_keeps_the_cdf_and_the_areas_at_its_cuts(weighted):
    generator = np.random.default_rng(1)
    cuts = np.r_[0.0, generator.random(20), 0.1, 0.1 + 1e-12, 0.5, 1.0]
    values = np.c_[generator.random((3, 500)), generator.choice(cuts, (3, 500)), [-1e-16] * 3]
    weights = generator.integers(4, size=values.shape).astype(float) if weighted else None
    sample = bin_sample(values, weights, cuts)
    for cut in cuts:
        below = np.average(values <= cut, axis=1, weights=weights)
        area = np.average(np.maximum(cut - values, 0), axis=1, weights=weights)
        assert_allclose(sample.cdf(points(np.array([cut]))).ravel(), below, rtol=0, atol=1e-14)
        found = sample.mean_of(np.maximum(cut - sample.values, 0))
        assert_allclose(found.ravel(), area, rtol=0, atol=1e-14)
