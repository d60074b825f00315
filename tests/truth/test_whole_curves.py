"""Comparisons of curves and of rates, against their definitions."""

import itertools

import numpy as np
import pytest
from awkward import two_groups
from counting import corners, polygon, study
from scipy.special import ndtri

import rocnreg

P = np.arange(1, 100) / 100
STEPS = [0, 0.25, 1]


def pooled(data, marker="y", **options):
    return rocnreg.pooledROC_emp(marker, "status", 0, data, B=0, **options)


def unadjusted(data, marker="y", **options):
    """An adjusted fit with nothing to adjust for."""
    usual = {"est_cdf_h": "empirical", "ties": "half", "B": 0}
    return rocnreg.AROC_sp(f"{marker} ~ 1", "status", 0, data, **usual | options)


def unspecific(data, marker="y", **options):
    usual = {"est_cdf": "empirical", "ties": "half", "B": 0}
    return rocnreg.cROC_sp(*[f"{marker} ~ 1"] * 2, "status", 0, data, **usual | options)


def permuted(*fits, B=50, **options):
    return rocnreg.compare(*fits, measure="curve", method="venkatraman", B=B, rng=1, **options)


def counts(values, status):
    """Of the diseased among the lowest values, as a mean over the orders of each tie."""
    shares = [status[values == value].mean() for value in np.sort(values)]
    return np.cumsum(shares)


@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize("fit", [pooled, unadjusted, unspecific])
def test_rates_are_read_from_the_polygon(fit, step):
    data = study(1, step, sizes=(20, 21))  # so that targets fall on corners too
    fits = fit(data), fit(data.assign(z=-data.z), "z", direction="lower")
    for at in 0.5, 0.83, 0.9:
        found = rocnreg.compare(*fits, measure="sensitivity", at=at, B=20, rng=1).to_frame()
        expected = [polygon(data, 1 - at, marker) for marker in "yz"]
        np.testing.assert_allclose(found[["area_first", "area_second"]], [expected], atol=1e-9)
        found = rocnreg.compare(*fits, measure="specificity", at=at, B=20, rng=1).to_frame()
        expected = [1 - np.interp(at - 1e-12, *corners(data, marker)[::-1]) for marker in "yz"]
        np.testing.assert_allclose(found[["area_first", "area_second"]], [expected], atol=1e-9)


@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize("fit", [pooled, unadjusted, unspecific])
def test_the_distance_between_three_curves(fit, step):
    tables = [study(seed, step) for seed in range(3)]
    curves = np.array([polygon(data, P) for data in tables])
    sizes = np.array([data.status.sum() for data in tables])
    found = rocnreg.compare(*map(fit, tables), measure="curve", paired=False, B=19, rng=1)
    expected = np.sqrt(sizes) @ np.abs(curves - curves.mean(axis=0)).mean(axis=1)
    assert np.ravel(found.statistic) == pytest.approx([expected])
    gaps = [curves[i] - curves[j] for i, j in itertools.combinations(range(3), 2)]
    np.testing.assert_allclose(found.differences().est, np.ravel(gaps), atol=1e-9)
    assert np.ravel(found.p_value)[0] * 20 == pytest.approx(round(np.ravel(found.p_value)[0] * 20))


@pytest.mark.parametrize("method", ["bootstrap", "venkatraman"])
def test_a_marker_has_the_curve_of_its_own_logarithm(method):
    data = study(2, 0.5).assign(z=lambda d: np.exp(d.y))
    found = rocnreg.compare(pooled(data), pooled(data, "z"), measure="curve", method=method, B=50)
    assert (found.statistic, found.p_value) == (0, 1)


def test_curves_that_cross_differ_though_their_areas_do_not():
    normal = ndtri((np.arange(300) + 0.5) / 300)
    data = two_groups(normal, 0.4 * normal + 0.54, z=np.r_[normal, 2.5 * normal + 1.35])
    fits = pooled(data), pooled(data, "z")
    assert rocnreg.compare(*fits, method="delong").to_frame().p_value[0] > 0.9
    assert rocnreg.compare(*fits, measure="curve", B=199, rng=1).p_value == 1 / 200
    assert permuted(*fits, B=199).p_value == 1 / 200


@pytest.mark.parametrize("step", STEPS)
def test_venkatramans_paired_statistic_ignores_the_order_of_rows(step):
    data = study(4, step)
    status = data.status.to_numpy()
    expected = 2 * np.abs(counts(data.y.to_numpy(), status) - counts(data.z.to_numpy(), status))
    for rows in data, data.sort_values("status"):
        fits = pooled(rows), pooled(rows.assign(z=-rows.z), "z", direction="lower")
        assert permuted(*fits).statistic == pytest.approx(expected.sum())


@pytest.mark.parametrize("step", STEPS)
def test_venkatramans_unpaired_statistic_ignores_the_order_of_the_fits(step):
    tables = study(5, step), study(6, step, sizes=(20, 40))
    share, lines = sum(t.status.sum() for t in tables) / sum(map(len, tables)), []
    for data in tables:
        ill = counts(data.y.to_numpy(), data.status.to_numpy())
        well = np.arange(1, len(data) + 1) - ill
        missed, cleared = share * ill / ill[-1], (1 - share) * well / well[-1]
        lines.append((missed + cleared, missed + 1 - share - cleared))
    x = np.union1d(lines[0][0], lines[1][0])
    x = x[x >= max(lines[0][0][0], lines[1][0][0])]
    gap = np.abs(np.interp(x, *lines[0]) - np.interp(x, *lines[1]))
    for order in tables, tables[::-1]:
        found = permuted(*map(pooled, order), paired=False).statistic
        assert found == pytest.approx(np.diff(x) @ (gap[1:] + gap[:-1]) / 2)


@pytest.mark.filterwarnings("ignore::rocnreg.RocnregWarning")
def test_the_paired_p_value_is_that_of_all_the_swaps():
    generator = np.random.default_rng(7)
    data = two_groups([1, 2, 3, 4, 6], [5, 7, 8, 9, 10], z=[9, 2, 6, 4, 7, 1, 10, 3, 5, 8])
    ranks, status = data[["y", "z"]].to_numpy(float).T, data.status.to_numpy()

    def statistic(ranks):
        first, second = (status[np.argsort(own)].cumsum() for own in ranks)
        return np.abs(first - second).sum()

    swaps = list(itertools.product([False, True], repeat=10)) * 8
    every = [
        statistic(np.where(swap, ranks[::-1], ranks) + generator.random((2, 10)) / 2)
        for swap in swaps
    ]
    found = permuted(pooled(data), pooled(data, "z"), B=20_000)
    assert found.p_value == pytest.approx(np.mean(np.array(every) >= statistic(ranks)), abs=0.012)


def test_adjusting_for_nothing_changes_nothing():
    data = study(8, 0.5)
    fits = pooled(data), unadjusted(data)
    assert rocnreg.compare(*fits, measure="curve", B=50, rng=1).p_value == 1
    row = rocnreg.compare(*fits, B=50, rng=1).to_frame().iloc[0]
    assert (row["first"], row["second"], row.est, row.se) == ("y (pooled)", "y (adjusted)", 0, 0)
