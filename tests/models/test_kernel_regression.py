"""The fast Gauss transform and the bandwidth search, against sums taken one by one."""

import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rocnreg._models import kernel_regression
from rocnreg._models.kernel_regression import KernelRegression
from rocnreg._models.smoother import min_bandwidth

COVARIATES = {
    "uniform": lambda g, n: g.uniform(20, 80, n),
    "whole years": lambda g, n: g.integers(20, 80, n).astype(float),
    "skewed": lambda g, n: g.lognormal(0, 0.7, n),
    "two clumps": lambda g, n: g.normal(0, 1, n) + 12 * (np.arange(n) % 2) + 1e6,
}


def sample(kind, seed, n=120):
    generator = np.random.default_rng(seed)
    x = COVARIATES[kind](generator, n)
    z = (x - x.mean()) / x.std()
    return x, np.sin(seed * z) + generator.normal(0, 0.3 + 0.1 * np.abs(z))


@functools.lru_cache(1)  # in long doubles, this takes longer than the fits that it checks
def kernel_weights(x, h, leave_out):
    gaps = np.subtract.outer(x, x).T.astype(np.longdouble)
    logs = -0.5 * (gaps / h) ** 2 - np.diag(np.full(len(x), np.inf if leave_out else 0))
    weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    return gaps, weights / weights.sum(axis=1, keepdims=True)


def hat_matrix(x, h, linear, leave_out=False):
    gaps, weights = kernel_weights(tuple(x), h, leave_out)
    if not linear:
        return weights
    offset = (weights * gaps).sum(axis=1, keepdims=True)
    variance = (weights * (gaps - offset) ** 2).sum(axis=1, keepdims=True)
    return weights * (1 - offset * (gaps - offset) / variance)


def criterion(x, y, h, linear, rule):
    hat, n = hat_matrix(x, h, linear, rule == "LS"), len(x)
    log_error, trace = np.log(((y - hat @ y) ** 2).mean()), np.trace(hat)
    if rule == "LS":
        return log_error
    return log_error + (n + trace) / (n - trace - 2) if trace + 2 < n else np.inf


@pytest.mark.parametrize("linear", [False, True])
@pytest.mark.parametrize("kind", COVARIATES)
@pytest.mark.parametrize("width", [0.2, 0.6, 3, 30, 1e5, np.inf])
def test_fits_are_the_weighted_sums(kind, linear, width):
    x, y = sample(kind, 2, 600)
    h = width * x.std()
    fit = KernelRegression(x, y, linear, "LS", (h, h))
    assert_allclose(fit.mean, hat_matrix(x, h, linear) @ y, rtol=0, atol=1e-8)
    assert_allclose(fit.variance, hat_matrix(x, h, False) @ fit.residuals**2, rtol=0, atol=1e-8)


@pytest.mark.parametrize("kind", COVARIATES)
@pytest.mark.parametrize("linear", [False, True])
@pytest.mark.parametrize("rule", ["LS", "AIC"])
@pytest.mark.parametrize("seed", [0, 1, 5])
def test_the_bandwidth_is_the_global_minimum(kind, linear, rule, seed):
    x, y = sample(kind, seed, 70)
    h = KernelRegression(x, y, linear, rule, None).bandwidths[0]
    least = min_bandwidth(x)
    rivals = [*np.geomspace(least, 100 * np.ptp(x), 80), np.inf, max(h * 0.999, least), h * 1.001]
    with np.errstate(all="ignore"):
        best = np.nanmin([criterion(x, y, rival, linear, rule) for rival in rivals])
    assert h >= least * (1 - 1e-12)
    assert criterion(x, y, h, linear, rule) <= best + 1e-10


def test_far_from_the_data_the_nearest_point_decides():
    x, y = sample("uniform", 1)
    model = KernelRegression(x, y, False, "LS", (0.1, 0.1)).estimate()
    assert_allclose(model.at(np.array([[-1e3], [1e3]])).mean[0], y[[x.argmin(), x.argmax()]])


@pytest.mark.parametrize("kind", ["uniform", "skewed", "two clumps"])
@pytest.mark.parametrize(
    ("linear", "rule", "seed"), [(False, "LS", 0), (False, "AIC", 1), (True, "LS", 5)]
)
def test_a_first_scan_in_bins_changes_no_bandwidth(kind, linear, rule, seed, monkeypatch):
    x, y = sample(kind, seed, 50_000)
    quick = KernelRegression(x, y, linear, rule, None).bandwidths
    monkeypatch.setattr(kernel_regression, "_MIN_VALUES_PER_BIN", np.inf)
    assert quick == pytest.approx(KernelRegression(x, y, linear, rule, None).bandwidths, rel=1e-5)


@pytest.mark.parametrize("linear", [False, True])
@pytest.mark.parametrize("h", [1e-300, 1e-9, 0.01, 3, 100])
def test_many_rows_and_any_bandwidth(linear, h):
    x, y = sample("uniform", 2, 5000)
    fit = KernelRegression(x, y, linear, "LS", (h, 1.0))
    gaps = x - x[:40, None]
    with np.errstate(over="ignore"):
        weights = np.exp(-0.5 * (gaps / h) ** 2)
    for row, (own, gap) in enumerate(zip(np.sqrt(weights), gaps, strict=True)):
        design = np.vander(gap, 1 + linear, increasing=True) * own[:, None]
        assert fit.mean[row] == pytest.approx(np.linalg.lstsq(design, y * own)[0][0], abs=1e-8)
