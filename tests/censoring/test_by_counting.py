"""Censored results against plain loops, against weights by hand, and against the plain fit."""

import numpy as np
import pandas as pd
import pytest
from fits import numbers, quick_fit, thresholds
from followed import as_weighted, classes, cohort, looped_area, looped_weights, outcome
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import multivariate_normal, norm
from surveys import WEIGHTED

import rocnreg

pytestmark = pytest.mark.filterwarnings("ignore::rocnreg.RocnregWarning")
CONTROLS = ["non-cases", "event-free"]
KM = {"censoring": "~ 1"}


def pooled(data, marker="y", surv=None, **options):
    return rocnreg.pooledROC_emp(marker, surv or outcome(**KM), 0, data, **{"B": 0} | options)


@pytest.mark.parametrize("controls", CONTROLS)
@pytest.mark.parametrize("weights", [None, "w"])
@pytest.mark.parametrize("seed", range(4))
def test_areas_and_rates_are_weighted_counts(seed, weights, controls):
    data, times = cohort(seed), [2, 4, 6]
    sampling = None if weights is None else data.w
    fit = pooled(data, surv=outcome(controls=controls, **KM), weights=weights)
    areas = [looped_area(data, looped_weights(data, t, sampling), t, controls) for t in times]
    assert_allclose(fit.over_time(times).estimates["est"], areas)
    assert_allclose(fit.over_time(times, B=0).estimates["est"], areas)
    assert fit.AUC["est"] == pytest.approx(areas[1])
    ipcw, (healthy, diseased) = looped_weights(data, 4, sampling), classes(data, 4, controls)
    for found, is_positive in (
        (rocnreg.operating_points(fit, 8), data.y > 8),
        (rocnreg.operating_points(fit, 8, B=10, inclusive=True), data.y >= 8),
        (rocnreg.validate(fit, data, 8), data.y > 8),
    ):
        shares = {
            "sensitivity": (is_positive, diseased),
            "specificity": (~is_positive, healthy),
            "ppv": (diseased, is_positive),
            "npv": (healthy, ~is_positive),
        }
        for name, (part, whole) in shares.items():
            assert found[name]["est"].item() == pytest.approx(
                np.average(part, weights=ipcw * whole)
            )
        assert found.tp.item() == (diseased & is_positive).sum()
        assert found.prevalence == pytest.approx(np.average(diseased, weights=ipcw))


@pytest.mark.parametrize("name", WEIGHTED)
@pytest.mark.parametrize("seed", range(4))
def test_every_estimate_is_that_of_weights_by_hand(name, seed):
    data, controls = cohort(seed, 200), CONTROLS[seed // 2]
    options = {"B": 0, "pauc": {"value": 0.3}, "direction": ["higher", "lower"][seed // 3]}
    data = data.assign(y=data.y * (-1) ** (seed // 3))
    ours = quick_fit(name, data, group=outcome(controls=controls, **KM), weights="w", **options)
    by_hand = quick_fit(name, as_weighted(data, 4, controls, data.w), weights="ipcw", **options)
    assert_allclose(numbers(ours), numbers(by_hand), atol=1e-7)
    for criterion, aim in ("YI", {}), ("FPF", {"FPF": [0.1, 0.25]}):
        found = (numbers(thresholds(fit, criterion, **aim)) for fit in (ours, by_hand))
        assert_allclose(*found, atol=1e-6)


def slopes(estimate, data, step=1e-5):
    """Each row's influence, by differences in its sampling weight."""
    nudged = (data.assign(v=1 + step * np.eye(len(data))[k]) for k in range(len(data)))
    return (np.array([estimate(one) for one in nudged]) - estimate(data.assign(v=1.0))) / step


@pytest.mark.parametrize("censoring", ["~ 1", "~ age + y"])
@pytest.mark.parametrize("seed", range(2))
def test_standard_errors_are_those_of_the_slopes(seed, censoring):
    """Kaplan and Meier's slopes are those of Nelson and Aalen, but for terms in 1 / n."""
    data, surv = cohort(seed, 80, leaving=0.2), outcome(censoring=censoring)

    def estimates(rows):
        fit = pooled(rows, surv=surv, weights="v", check=False)
        rates = rocnreg.operating_points(fit, 8)
        return np.array([fit.AUC["est"], rates.sensitivity["est"].item(), rates.npv["est"].item()])

    def errors(**options):
        fit = pooled(data, surv=surv, B=2, **options)
        return [
            fit.AUC.attrs["se"],
            *rocnreg.operating_points(fit, 8).to_frame(summary=True).se[[0, 3]],
        ]

    found, tolerance = slopes(estimates, data), 0.01 if censoring == "~ 1" else 1e-4
    by_cluster = pd.DataFrame(found).groupby(data.id).sum().to_numpy()
    for own, options in (found, {}), (by_cluster, {"cluster": "id"}):
        expected = np.sqrt((own**2).sum(axis=0) * len(own) / (len(own) - 1))
        assert_allclose(errors(**options), expected, rtol=tolerance)


@pytest.mark.parametrize("censoring", ["~ 1", "~ age + y"])
def test_replicates_estimate_the_censoring_again(censoring):
    """A jackknife's replicate is the fit without one cluster."""
    data, surv = cohort(2).assign(w=1.0), outcome(censoring=censoring)
    replicates = {f"r{k}": 1.0 * (data.id % 6 != k) for k in range(6)}
    survey = {"replicates": list(replicates), "type": "JK1"}
    fit = quick_fit(
        "AROC_sp", data.assign(**replicates), group=surv, survey=survey, est_cdf="normal"
    )
    areas = [
        quick_fit("AROC_sp", data.assign(w=w), group=surv, weights="w", B=0, est_cdf="normal").AUC[
            "est"
        ]
        for w in replicates.values()
    ]
    assert fit.AUC.attrs["se"] == pytest.approx(np.sqrt(5 * np.var(areas)), rel=0.02)


@pytest.mark.parametrize("options", [{}, {"cluster": "id"}, {"weights": "w"}])
def test_the_bootstrap_and_the_influences_agree(options):
    data = cohort(4, 600)
    first, second = (
        pooled(data, y, outcome(censoring=c), **options)
        for y, c in [("y", "~ 1"), ("other", "~ age")]
    )
    for versus in None, second:
        ours, drawn = (
            first.over_time([2, 5], versus=versus, B=B, rng=1).to_frame() for B in (None, 1500)
        )
        assert_allclose(drawn.se, ours.se, rtol=0.07)
        assert_allclose(drawn.band_qh - drawn.band_ql, ours.band_qh - ours.band_ql, rtol=0.1)


def test_a_band_holds_two_correlated_areas_at_its_level():
    data = cohort(0, 400)
    fits = [pooled(data, surv=outcome(time, **KM)) for time in (2, 4)]
    table = fits[0].over_time([2, 4], ci_level=0.9).to_frame()
    apart = rocnreg.compare(*fits, method="delong").to_frame().se.item()
    r = ((table.se**2).sum() - apart**2) / 2 / table.se.prod()
    angles = np.arcsin(np.sqrt(table[["est", "qh", "band_qh"]].iloc[0].to_numpy(float)))
    reach = norm.ppf(0.95) * (angles[2] - angles[0]) / (angles[1] - angles[0])
    inside = multivariate_normal.cdf([reach] * 2, cov=[[1, r], [r, 1]], lower_limit=[-reach] * 2)
    assert inside == pytest.approx(0.9, abs=0.005)


def test_counts_are_repeated_rows():
    data = cohort(1)
    counted, repeated = pooled(data, frequencies="w"), pooled(data.loc[data.index.repeat(data.w)])
    assert_allclose(numbers(counted.over_time([2, 4])), numbers(repeated.over_time([2, 4])))


@pytest.mark.parametrize("seed", range(2))
def test_a_screen_gives_each_markers_own_fit(seed):
    data = cohort(seed, 300, by_marker=0.8).assign(gaps=lambda d: d.other.mask(d.index % 7 == 0))
    data, markers = data.assign(flat=1.0, **{y: -data[y] for y in ("y", "gaps")}), ["y", "gaps"]
    table = rocnreg.screen([*markers, "flat"], outcome(), 0, data, direction="lower")
    fits = [pooled(data, y, outcome(), B=2, direction="lower") for y in markers]
    assert_allclose(table.loc[markers, "AUC":"qh"], [fit.AUC for fit in fits])
    assert table.attrs["cox"] == tuple(
        y for y, f in zip(markers, fits, strict=True) if "censoring" in f.choices
    )
    assert np.isnan(table.AUC["flat"])
    table = rocnreg.screen(["gaps"], outcome(), 0, data, adjust="age", direction="lower", B=20)
    fit = rocnreg.AROC_sp("gaps ~ age", outcome(), 0, data, "empirical", B=0, direction="lower")
    assert table.AUC.item() == pytest.approx(fit.AUC["est"])


@pytest.mark.parametrize("adjust", [None, "age"])
def test_a_panel_is_the_weighted_regression_and_scores_the_censored_too(adjust):
    data = cohort(0, 300)
    ours = rocnreg.combine("y + other", outcome(**KM), 0, data, "y", adjust, rng=1, repeats=1)
    known = as_weighted(data)
    by_hand = rocnreg.combine(
        "y + other", "status", 0, known, "y", adjust, weights="ipcw", repeats=1
    )
    assert_allclose(ours.coefficients["est"], by_hand.coefficients["est"], atol=1e-7)
    assert ours.to_frame().est[1] == pytest.approx(by_hand.to_frame().est[1])
    assert ours.AUC["est"] == pytest.approx(by_hand.AUC["est"], abs=0.04)
    assert ours.cv_scores.notna().all()


# With no one censored by the horizon

WHOLE = cohort(2, 150, leaving=0).assign(status=lambda d: ((d.time <= 4) & (d.event == 1)) * 1)
WHOLE.loc[WHOLE.time > 9, "event"] = 0
WHOLE.loc[3, "y"] = np.nan


@pytest.mark.parametrize("name", WEIGHTED)
@pytest.mark.parametrize("options", [{}, {"cluster": "id"}, {"weights": "w"}, {"frequencies": "w"}])
def test_with_no_censoring_a_fit_is_the_plain_one(name, options):
    def results(group):
        fits = [quick_fit(name, WHOLE, y, group=group, **options) for y in ("y", "other")]
        yield from (fits[0], thresholds(fits[0], "YI", B=10, rng=1))
        yield from (rocnreg.compare(*fits, B=10, rng=1), rocnreg.validate(fits[0], WHOLE))
        yield rocnreg.subgroups(fits[0], WHOLE, "sex", 8)

    for ours, plain in zip(results(outcome()), results("status"), strict=True):
        assert_array_equal(numbers(ours), numbers(plain))


def test_with_no_censoring_the_other_functions_are_the_plain_ones():
    def results(group):
        fit = rocnreg.pooledROC_emp("y", group, 0, WHOLE, ci_method="delong", rng=1)
        found = [fit, rocnreg.operating_points(fit), rocnreg.precision_recall(fit, B=10)]
        found += [rocnreg.grey_zone(fit), rocnreg.combine("y + age", group, 0, WHOLE, rng=1)]
        yield from map(numbers, found)
        for more in {}, {"adjust": "age", "B": 20, "rng": 1}:
            yield rocnreg.screen(["y", "other"], group, 0, WHOLE, **more)

    for ours, plain in zip(results(outcome()), results("status"), strict=True):
        assert_array_equal(ours, plain)
    plain = rocnreg.pooledROC_emp("y", "status", 0, WHOLE, ci_method="logit").AUC
    line = pooled(WHOLE, surv=outcome(7)).over_time([4]).to_frame().iloc[0]
    assert_allclose(line[["est", "ql", "qh", "se"]], [*plain, plain.attrs["se"]])
