"""What every default interval owes a small sample: width, a standard error, and its kind's name."""

import numpy as np
import pandas as pd
import pytest
from awkward import said, two_groups
from estimator_table import BAYESIAN, ESTIMATORS, call, having, is_surface, sample
from fits import quick_fit, thresholds
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import expit, logit

import rocnreg
from rocnreg._intervals import score

APART = sample(0, [14, 12, 12]).assign(
    y=lambda d: d.y + 40 * d.stage.map({"none": 0, "mild": 1, "severe": 2}), id=range(38)
)
APART["other"] += 80 * APART.status + 40 * (APART.stage == "severe")


def replicates(name):
    return {} if name in BAYESIAN else {"B": 40, "rng": 1}


def results(name, data):
    """Every kind of result that the estimator has, with all that was said of them."""

    def make():
        fit = call(name, data, draws=40, check=False)
        if is_surface(name):
            found = [fit, rocnreg.compute_threshold_surface(fit, **replicates(name))]
            found.append(rocnreg.operating_points(fit, data.y.quantile([0.2, 0.85])))
        else:
            found = [fit, thresholds(fit, "FPF", FPF=0.1, **replicates(name))]
            found.append(thresholds(fit, "YI", **replicates(name)))
            found.append(rocnreg.operating_points(fit, data.y.median(), prevalence="sample"))
        found.append(rocnreg.compare(fit, call(name, data, "other", check=False), B=40, rng=1))
        return pd.concat([one.to_frame(summary=True) for one in found], ignore_index=True)

    return said(make)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_every_interval_has_a_standard_error_and_a_kind(name):
    table = results(name, sample(2))[0].dropna(subset="ql")
    assert (table.se >= 0).all()
    assert table.ci_method.map(type).eq(str).all()
    assert (table.ql < table.qh).all()


@pytest.mark.parametrize("name", [name for name in ESTIMATORS if name[-3:] not in ("dpm", "bnp")])
def test_groups_that_lie_apart_give_no_certainty(name):
    severe = 0 if is_surface(name) else 40 * (APART.stage == "severe")
    table, told = results(name, APART.assign(y=APART.y - severe, other=APART.other - severe))
    shares = table[~table.measure.str.contains("threshold|c1|c2|lr_")].dropna(subset="ql")
    assert (shares.qh - shares.ql > 0.02).all()
    assert ((shares.ql <= shares.est) & (shares.est <= shares.qh)).all()
    assert "width" not in told


def test_groups_that_lie_apart_have_newcombes_limits_whatever_counts_them():
    wanted = quick_fit("pooledROC_emp", APART, ci_method="newcombe").AUC
    for name in "pooledROC_emp", "pooledROC_BB", "AROC_sp":
        assert_allclose(said(quick_fit, name, APART)[0].AUC, wanted, atol=1e-6)
    copies = quick_fit("pooledROC_emp", pd.concat([APART] * 3), cluster="id")
    assert_allclose(copies.AUC, wanted)


@pytest.mark.parametrize("name", [name for name in ESTIMATORS if name not in BAYESIAN])
def test_a_standard_error_is_the_replicates_spread(name):
    """Percentiles 68% apart lie about one standard deviation from the middle."""
    options = {"ci_method": "bootstrap"} if name == "surface_emp" else {}
    data = sample(6, [150, 75, 75])
    with rocnreg.config_context(defaults="R"):
        fit = said(call, name, data, draws=150, ci_level=0.6827, p=[0.5], **options)[0]
    table = fit.to_frame(summary=True)
    assert_allclose(table.se, (table.qh - table.ql) / 2, rtol=0.3)


@pytest.mark.parametrize("direction", ["higher", "lower"])
@pytest.mark.parametrize("size", [12, 30, 44])
def test_a_targets_limits_are_order_statistics(size, direction):
    """They are the narrowest pair that each miss the quantile at most 2.5% of the time."""
    healthy, sign = (
        np.sort(np.random.default_rng(size).normal(size=size)),
        1 - 2 * (direction == "lower"),
    )
    data = two_groups(sign * healthy, sign * (healthy + 1.1))
    fit, targets = quick_fit("pooledROC_emp", data, B=0, direction=direction), [0.01, 0.1, 0.5, 0.9]
    table = thresholds(fit, "FPF", FPF=targets, B=20, rng=1).to_frame()
    values = np.r_[-np.inf, healthy, np.inf]
    for fpf, row in zip(targets, table.itertuples(), strict=True):
        below = stats.binom(size, 1 - fpf)  # the values under the true cut-off
        low = max(k for k in range(size + 1) if below.cdf(k - 1) <= 0.025)
        high = min(k for k in range(1, size + 2) if below.sf(k - 1) <= 0.025)
        assert [row.thresholds_ql, row.thresholds_qh] == sorted(sign * values[[low, high]])
    assert table.TPF_ql[0] == 0


@pytest.mark.parametrize(
    ("name", "options", "rate", "is_bounded"),
    [
        ("pooledROC_kernel", {}, "FPF", False),
        ("pooledROC_BB", {}, "TPF", False),
        ("cROC_kernel", {}, "FPF", False),
        ("cROC_glm", {}, "FPF", False),
        ("AROC_sp", {"est_cdf": "empirical", "cluster": "id"}, "FPF", False),
        ("AROC_sp", {}, "TPF", False),
        ("AROC_sp", {"est_cdf": "normal"}, "FPF", True),
        ("pooledROC_dpm", {}, "FPF", True),
    ],
)
def test_only_a_model_of_the_tail_bounds_a_cutoff_beyond_the_sample(
    name, options, rate, is_bounded
):
    fit = quick_fit(name, sample(0, [50, 25, 25]).assign(id=range(100)), check=False, **options)
    target = {rate: 0.01 if rate == "FPF" else 0.99}
    table = thresholds(fit, rate, **target, **replicates(name)).to_frame()
    far, near = ("qh", "ql") if rate == "FPF" else ("ql", "qh")
    assert (np.isfinite(table[f"thresholds_{far}"]) == is_bounded).all()
    assert np.isfinite(table[f"thresholds_{near}"]).all()


@pytest.mark.parametrize(
    "name", ["pooledROC_emp", "pooledROC_kernel", "pooledROC_BB", "pooledROC_dpm"]
)
def test_a_useless_markers_youden_index_may_be_zero(name):
    data = two_groups(*np.random.default_rng(1).normal(size=(2, 200)))
    fit = said(quick_fit, name, data)[0]
    assert said(thresholds, fit, "YI", **replicates(name))[0].YI["ql"] == 0


def test_the_bayesian_bootstraps_youden_index_is_the_samples(sim):
    ours, counted = (
        thresholds(quick_fit(name, sim, B=400), "YI", **options).YI
        for name, options in [("pooledROC_BB", {}), ("pooledROC_emp", {"B": 400, "rng": 1})]
    )
    assert ours["est"] == pytest.approx(counted["est"])
    assert_allclose(ours, counted, atol=0.03)


def test_a_kernel_estimates_interval_is_free_of_its_bias():
    """These data are normal quantiles, so that smoothing is their only error."""
    z = stats.norm.ppf((np.arange(600) + 0.5) / 600)
    est, low, high = quick_fit("pooledROC_kernel", two_groups(z, z + 2.3), B=200).AUC
    truth = stats.norm.cdf(2.3 / 2**0.5)
    assert truth - est > 0.005
    assert expit(logit([low, high]).mean()) == pytest.approx(truth, abs=0.002)  # it is skewed


def test_only_rs_seed_leaves_a_slight_bias_in_a_kernel_estimates_interval():
    z = stats.norm.ppf((np.arange(150) + 0.5) / 150)
    data, options = two_groups(z, z + 1), {"draws": 100, "check": False}
    ours = call("pooledROC_kernel", data, **options).to_frame(summary=True)
    rocnreg.set_seed(1)
    in_r = call("pooledROC_kernel", data, rng=None, **options).to_frame(summary=True)
    assert (ours.ci_method.item(), in_r.ci_method.item()) == ("newcombe", "percentile")
    rocnreg.set_seed(1)  # R has no clusters, so there are no digits to keep
    clustered = call(
        "pooledROC_kernel", data.assign(id=range(300)), rng=None, cluster="id", **options
    )
    assert clustered.to_frame(summary=True).ci_method.item() == "newcombe"


@pytest.mark.parametrize(("rate", "target", "truth"), [("FPF", 0.2, 0.8416), ("TPF", 0.8, 0.1584)])
def test_a_kernel_cutoffs_interval_is_free_of_its_bias(rate, target, truth):
    z = stats.norm.ppf((np.arange(200) + 0.5) / 200)
    fit = quick_fit("pooledROC_kernel", two_groups(z, z + 1))
    row = thresholds(fit, rate, **{rate: target}, B=200, rng=1).to_frame().iloc[0]
    assert abs(row.thresholds - truth) > 0.03
    assert (row.thresholds_ql + row.thresholds_qh) / 2 == pytest.approx(truth, abs=0.004)


@pytest.mark.parametrize("direction", ["higher", "lower"])
@pytest.mark.parametrize(("name", "excess"), [("pooledROC_emp", 1), ("pooledROC_BB", 2)])
def test_a_small_samples_partial_area_allows_for_running_high(name, excess, direction):
    """Up to an FPF u, the bias is (1 - u) / 2n times the curve's slope at u, which here is 1.34."""
    z, sign = stats.norm.ppf((np.arange(25) + 0.5) / 25), 1 if direction == "higher" else -1
    data, pauc = two_groups(sign * z, sign * (z + 1.19)), {"compute": True, "value": 0.2}
    area = call(name, data, draws=4000, pauc=pauc, direction=direction, check=False).pAUC
    size = area["est"] * (1 - area["est"]) / (1.05 * area.attrs["se"]) ** 2
    plain = score.wilson(np.array(area["est"]), np.array(size), 0.95)
    assert area["qh"] == pytest.approx(plain[1], abs=0.01)
    assert plain[0] - area["ql"] == pytest.approx(excess * 2 * 0.8 / 50 * 1.34, rel=0.4)


@pytest.mark.parametrize("name", ["cROC_kernel", "AROC_kernel"])
def test_copies_in_a_resample_do_not_shrink_its_bandwidth(name):
    """A bandwidth that let each row predict itself would give areas of 0 or 1."""
    data = sample(6, [80, 40, 40]).assign(id=range(160))
    plain, clustered = (
        call(name, data, draws=150, check=False, **more).to_frame(summary=True).se.mean()
        for more in ({}, {"cluster": "id"})
    )
    assert clustered == pytest.approx(plain, rel=0.25)


@pytest.mark.parametrize(
    "name", [name for name in having("cluster") if name.endswith(("sp", "glm"))]
)
def test_a_level_of_one_subject_has_the_whole_scale(name):
    data = sample(6, [60, 30, 30]).assign(id=range(120))
    data["rare"] = data.groupby("stage").cumcount().eq(0) & (
        (data.stage != "severe") | is_surface(name)
    )
    formulas = {"cROC_sp": ["formula_h", "formula_d"], "surface_sp": ["formula"]}
    changes = dict.fromkeys(formulas.get(name, ["formula_h"]), "y ~ rare")
    if name == "AROC_sp":
        fit = said(call, name, data, cluster="id", **changes)[0]
        assert fit.coeff.loc["rareTRUE"].tolist()[1:] == [-np.inf, np.inf]
        return
    changes |= {"formula_h": "y ~ 1", "formula_roc": "~ rare"} if name == "cROC_glm" else {}
    fit = said(call, name, data, cluster="id", newdata={"rare": [True, False]}, **changes)[0]
    rare, usual = fit.to_frame(summary=True)[["ql", "qh"]].to_numpy()[:2]
    assert_allclose(rare, [0, 1], atol=1e-9)
    assert np.ptp(usual) < 0.5


def test_a_difference_from_a_perfect_marker_is_that_of_the_two_score_intervals():
    """With no draw that varies, the two are independent, and either may be the worse."""
    first, second = (quick_fit("pooledROC_emp", APART, marker) for marker in ("y", "other"))
    row = rocnreg.compare(first, second, B=50, rng=1).to_frame().iloc[0]
    assert (row.est, row.p_value, row.ci_method) == (0, 1, "score")
    assert row.qh == pytest.approx(-row.ql) == pytest.approx(1 - first.AUC["ql"], rel=0.15)


@pytest.mark.parametrize("seed", range(12))
def test_a_score_interval_of_a_difference_agrees_with_its_test(seed):
    data = sample(2 * seed, [15, 8, 8]).assign(other=lambda d: d.other - 0.8 * d.status)
    fits = [said(quick_fit, "pooledROC_emp", data, marker, B=0)[0] for marker in ("y", "other")]
    options = {"B": 100, "rng": 1}
    row = rocnreg.compare(*fits, **options, ci_level=0.8).to_frame().iloc[0]
    assert (row.p_value < 0.2) == (not row.ql <= 0 <= row.qh)


def test_a_fit_says_which_intervals_it_chose_and_predict_says_anew():
    generator, status = np.random.default_rng(0), np.repeat([0, 1], 150)
    age = generator.uniform(20, 80, 300)
    data = {"y": generator.normal(size=300) + status * age / 20, "age": age, "status": status}
    fit = quick_fit("cROC_sp", data, est_cdf="empirical", newdata={"age": 22}, B=200)
    assert fit.choices == {"intervals": {"ROC": "wilson"}}
    assert "Chosen" not in repr(fit)
    later = fit.predict({"age": [22, 78]})
    assert later.to_frame(summary=True).ci_method.tolist() == ["percentile", "newcombe"]
    assert 'intervals={"AUC": "newcombe", "ROC": "wilson"}' in repr(later)
    assert later.predict({"age": 22}).choices == fit.choices


@pytest.mark.parametrize("name", ["pooledROC_emp", "pooledROC_BB", "AROC_sp", "AROC_kernel"])
def test_a_large_samples_curve_allows_for_missed_cases_at_its_end(name):
    data, options = sample(3, [150, 75, 75]), {"draws": 100, "p": [0.1, 0.99], "check": False}
    data["y"] = np.random.default_rng(0).normal(size=300) + 2 * data.status
    middle, end = call(name, data, **options).ROC.to_numpy()
    with rocnreg.config_context(defaults="R"):
        assert_allclose(middle, call(name, data, **options).ROC.iloc[0])
    assert end[1] == pytest.approx(stats.binomtest(150, 150).proportion_ci(0.95, "wilson")[0], 1e-3)


@pytest.mark.parametrize("name", ["pooledROC_emp", "pooledROC_BB"])
def test_any_cutoff_between_groups_that_lie_apart_may_be_the_best(name):
    found = thresholds(quick_fit(name, APART), "YI", **replicates(name)).thresholds
    assert found["ql"] <= APART.y[APART.status == 0].max()
    assert found["qh"] >= APART.y[APART.status == 1].min()
