"""Bandwidths for a distribution function: against sROC's values, and by sums over every pair."""

import numpy as np
import pytest
from awkward import two_groups
from fits import quick_fit
from numpy.testing import assert_allclose
from scipy import stats

import rocnreg

pytestmark = pytest.mark.filterwarnings("ignore::rocnreg.RocnregWarning")


def bandwidths(data, rule, marker="y", **options):
    found = quick_fit("pooledROC_kernel", data, marker, bw=rule, B=0, **options).bws
    return np.array([found.h, found.d])


# From bw.CDF.pi of sROC 0.1-2, whose pilot is "UCV" for the one and "onestage" for the other.
@pytest.mark.parametrize(
    ("marker", "rule", "expected"),
    [
        ("y", "AL", [1.416112896, 2.283941050]),
        ("y", "PB", [1.487538541, 2.511064138]),
        ("y.alt", "AL", [0.1208585838, 0.6397551142]),
        ("y.alt", "PB", [0.5013125333, 0.7047490994]),
    ],
)
def test_rs_defaults_give_srocs_bandwidths(marker, rule, expected, sim, in_r):
    assert_allclose(bandwidths(sim, rule, marker), expected, rtol=5e-5)


def functional(y, pilot, order):
    u = np.subtract.outer(y, y) / pilot
    hermite = u**2 - 1 if order == 2 else u**4 - 6 * u**2 + 3
    return (hermite * stats.norm.pdf(u)).mean() / pilot ** (order + 1)


@pytest.mark.parametrize("seed", range(3))
def test_each_rule_is_its_formula(seed):
    generator = np.random.default_rng(seed)
    samples = generator.normal(size=80), np.r_[generator.laplace(size=50), 1e4]
    data, options = two_groups(*samples), {"transform": "none"}
    pilots = {"AL": bandwidths(data, "UCV", **options), "PB": []}
    for y in samples:
        n, scale = len(y), min(y.std(ddof=1), stats.iqr(y) / 1.349)
        sixth = -15 / (16 * np.pi**0.5 * scale**7)
        first = (2 * 3 * stats.norm.pdf(0) / (-n * sixth)) ** (1 / 7)
        pilots["PB"].append((2 * stats.norm.pdf(0) / (n * functional(y, first, 4))) ** 0.2)
    for rule, own in pilots.items():
        expected = [
            (-(np.pi**0.5) * len(y) * functional(y, pilot, 2)) ** (-1 / 3)
            for y, pilot in zip(samples, own, strict=True)
        ]
        assert_allclose(bandwidths(data, rule, **options), expected, rtol=1e-3)


@pytest.mark.parametrize("rule", ["AL", "PB"])
def test_normal_data_get_the_bandwidth_that_is_best_for_them(rule):
    y = stats.norm.ppf((np.arange(4000) + 0.5) / 4000)
    assert_allclose(bandwidths(two_groups(y, 3 * y), rule), [0.1, 0.3], rtol=0.06)  # (4 / n)^(1/3)


def test_weights_are_shares_of_a_smooth_distribution(sim):
    data = sim.assign(w=1 + sim.index % 4)
    fit = rocnreg.pooledROC_kernel("y", "status", 0, data, B=0, weights="w", bandwidths=[1, 2])
    healthy, diseased = (rows for _, rows in data.groupby("status"))
    pairs = stats.norm.cdf(np.subtract.outer(diseased.y.values, healthy.y.values) / 5**0.5)
    expected = np.average(pairs, weights=np.outer(diseased.w, healthy.w))
    assert fit.AUC["est"] == pytest.approx(expected, abs=1e-3)
