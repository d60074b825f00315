import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fits import CHAINS, CONDITIONAL, EVERY, GLM, area, quick_fit
from numpy.testing import assert_allclose

import rocnreg
from rocnreg import InputError, RocnregWarning, compare

PROC = json.loads((Path(__file__).parents[2] / "data" / "proc.json").read_text())
PAUC = {"compute": True, "value": 0.3}


def emp(data, marker="y", **options):
    return quick_fit("pooledROC_emp", data, marker, B=0, **options)


def by_sex(name, data, **options):
    return [quick_fit(name, data[data.sex == sex], **options) for sex in ("female", "male")]


@pytest.mark.parametrize("marker", PROC["delong_ci"])
def test_delongs_interval_is_procs(marker, sim):
    fit = emp(sim, marker, ci_method="delong")
    assert_allclose(fit.AUC[["ql", "est", "qh"]], PROC["delong_ci"][marker], atol=1e-8, rtol=0)


@pytest.mark.parametrize(
    ("key", "markers"),
    [
        ("paired_y_vs_y.alt", ("y", "y.alt")),
        ("paired_y_vs_score", ("y", "score")),
        ("paired_y_gaps_vs_y.alt_on_shared_rows", ("y_gaps", "y.alt")),
        ("unpaired_y_female_vs_male", None),
    ],
)
def test_delongs_test_is_procs(key, markers, sim):
    fits = [emp(sim, marker) for marker in markers] if markers else by_sex("pooledROC_emp", sim)
    line, recorded = compare(*fits, method="delong").to_frame().iloc[0], PROC[key]
    ours = {
        "statistic": line.est / line.se,
        "p_value": line.p_value,
        "difference_ci": [line.ql, line.qh],
    }
    for name, value in recorded.items():
        assert_allclose(ours[name], value, atol=1e-8, rtol=0)
    assert line.paired == bool(markers)


@pytest.mark.parametrize("name", ["pooledROC_emp", "pooledROC_BB"])
def test_resampling_agrees_with_delong(name, sim):
    markers = "y", "y.alt"
    for fits, exact in [
        ([quick_fit(name, sim, m) for m in markers], [emp(sim, m) for m in markers]),
        (by_sex(name, sim), by_sex("pooledROC_emp", sim)),
    ]:
        ours, theirs = compare(*fits, rng=1).to_frame(), compare(*exact, method="delong").to_frame()
        assert_allclose(ours[["est", "ql", "qh"]], theirs[["est", "ql", "qh"]], atol=0.008)
        assert_allclose(ours["se"], theirs["se"], rtol=0.06)


@pytest.mark.parametrize("name", [name for name in EVERY if name not in CHAINS])
def test_paired_fits_are_refitted_to_the_rows_that_all_have(name, sim):
    markers, options = ("y_gaps", "y.alt"), {"pauc": PAUC}
    if name == "cROC_sp":  # a fit keeps the errors that it chose on all its rows
        options["est_cdf"] = "normal"
    found = compare(*(quick_fit(name, sim, m, **options) for m in markers), B=300, rng=1)
    first, second = (
        quick_fit(name, sim.dropna(subset="y_gaps"), m, B=300 * ("BB" in name), **options)
        for m in markers
    )
    gaps = [area(first, kind)[:, 0] - area(second, kind)[:, 0] for kind in ("AUC", "pAUC")]
    table = found.to_frame()
    assert_allclose(table["est"], np.ravel(gaps), atol=0.01 if "BB" in name else 1e-12)
    assert ((table.ql < table.est) & (table.est < table.qh)).all()
    assert found.paired
    assert "paired, on the same 261 healthy and 145 diseased rows" in str(found)


@pytest.mark.parametrize("name", EVERY)
def test_independent_fits(name, sim):
    first, second = by_sex(name, sim, **({} if name in CHAINS else {"B": 200}))
    found = compare(first, second, B=200, rng=1)
    table = found.to_frame()
    gaps = area(first)[:, 0] - area(second)[:, 0]
    assert_allclose(table["est"], gaps, atol=0.01 if "BB" in name else 1e-12)
    widths = [np.ptp(area(fit)[:, 1:], axis=1) for fit in (first, second)]
    assert_allclose(table.qh - table.ql, np.hypot(*widths), rtol=0.3)
    assert not found.paired
    assert "Independent samples" in str(found)
    assert ("prob_positive" in table) == (name in CHAINS or "BB" in name)
    assert ("age" in table) == (name in CONDITIONAL + GLM)


def test_chains_from_one_seed_do_not_cancel(sim):
    fit = quick_fit("pooledROC_dpm", sim, mcmc={"nsave": 1000})
    table = compare(fit, fit, paired=False, rng=1).to_frame()
    assert (table.qh - table.ql).item() == pytest.approx(2**0.5 * np.ptp(fit.AUC[1:]), rel=0.15)


def test_independent_fits_do_not_share_rs_stream(sim):
    rocnreg.set_seed(1, "L'Ecuyer-CMRG")
    found = compare(emp(sim), emp(sim), paired=False, B=50, parallel="threads", ncpus=2)
    assert found.to_frame()["se"].item() > 0.02


def test_a_fit_equals_itself(sim):
    line = compare(emp(sim), emp(sim.assign(log=np.log(sim.y)), "log"), B=50).to_frame().iloc[0]
    assert (line.est, line.ql, line.qh, line.p_value) == (0, 0, 0, 1)


def test_rows_are_matched_by_label_not_by_place(sim):
    shuffled, usual = (
        sim.sample(frac=1, random_state=1),
        compare(emp(sim), emp(sim, "score"), rng=1),
    )
    pd.testing.assert_frame_equal(
        compare(emp(sim), emp(shuffled, "score"), rng=1).to_frame(), usual.to_frame()
    )


def test_a_repeated_index_is_matched_by_place(sim):
    sim.index = [7] * len(sim)
    assert compare(emp(sim), emp(sim, "y_gaps"), method="delong").paired
    with pytest.raises(InputError, match="unique index"):
        compare(emp(sim), emp(sim[1:], "y.alt"), paired=True)


def test_renumbered_subsets_are_independent(sim):
    fits = [emp(part.reset_index(drop=True)) for _, part in sim.groupby("sex", observed=True)]
    assert not compare(*fits, method="delong").paired


def test_ambiguous_pairing_is_asked_about(sim):
    assert compare(emp(sim), emp(sim.assign(y=sim["y.alt"])), method="delong").paired
    sim = sim.sort_values("status", ignore_index=True)
    other = emp({"y": sim["y.alt"], "status": sim.status})
    with pytest.raises(InputError, match=r"subject=.*paired=True.*paired=False"):
        compare(emp(sim), other, method="delong")
    assert compare(emp(sim), other, method="delong", paired=True).paired
    with pytest.warns(RocnregWarning, match="Only 198 of the 420 rows of y "):
        compare(emp(sim), emp(sim[sim.sex == "male"], "y.alt"), method="delong")


def test_several_fits_with_holms_adjustment(sim):
    women, men = sim[sim.sex == "female"], sim[sim.sex == "male"]
    fits = emp(women), emp(women, "y.alt"), emp(men)
    table = compare(*fits, method="delong", names=["a", "b", "c"]).to_frame()
    assert table[["first", "second", "paired"]].to_numpy().tolist() == [
        ["a", "b", True],
        ["a", "c", False],
        ["b", "c", False],
    ]
    ordered = table.sort_values("p_value")
    assert_allclose(ordered.p_holm, np.maximum.accumulate(ordered.p_value * [3, 2, 1]))


def test_conditional_fits_are_compared_where_asked(sim):
    fits = [
        quick_fit("cROC_sp", part, newdata=None, B=0)
        for _, part in sim.groupby("sex", observed=True)
    ]
    with pytest.raises(InputError, match="different newdata"):
        compare(*fits)
    at = {"age": [40, 60]}
    gaps = area(fits[0].predict(at)) - area(fits[1].predict(at))
    assert_allclose(compare(*fits, newdata=at, B=20).to_frame()["est"], gaps[:, 0])


@pytest.mark.usefixtures("percentiles")
def test_a_standard_error_of_zero_is_explained(sim):
    data = sim.assign(perfect=sim.status * 1.0, flat=0.0)
    with pytest.warns(RocnregWarning, match="standard error of 0"):
        compare(emp(data, "perfect"), emp(data, "flat"), B=20)
    for method in ("bootstrap", "delong"):
        with pytest.warns(RocnregWarning, match="differences 0.0 .* no width"):
            compare(emp(data, "perfect"), emp(data, "perfect"), B=20, method=method)


@pytest.mark.parametrize(
    ("other", "options", "message"),
    [
        (lambda d: quick_fit("cROC_sp", d), {}, "cannot be compared.*use covariate_test"),
        (lambda d: quick_fit("AROC_sp", d, "y.alt"), {}, "unless they are of one marker"),
        (lambda d: quick_fit("pooledROC_BB", d), {}, "Bayesian fit cannot"),
        (lambda d: emp(d, pauc=PAUC), {}, "different partial areas"),
        (lambda d: quick_fit("pooledROC_kernel", d), {"method": "delong"}, "pooledROC_emp fits"),
        (lambda d: emp(d, cluster="score"), {"method": "delong"}, "independent rows"),
        (lambda d: emp(d, cluster="score"), {}, "same cluster"),
        (
            lambda d: emp(d[["y", "status"]].set_axis(d.index + 1000).eval("y = y + 0.123456")),
            {"paired": True},
            "no index label in common",
        ),
        (emp, {"names": ["a"]}, "2 different names"),
        (emp, {"newdata": {"age": 1}}, "newdata is for cROC"),
        (emp, {"B": 1}, "at least 2"),
    ],
)
def test_refusals(other, options, message, sim):
    with pytest.raises(InputError, match=message):
        compare(emp(sim), other(sim), **options)


def test_too_few_fits(sim):
    with pytest.raises(InputError, match="at least two"):
        compare(emp(sim))
    with pytest.raises(TypeError, match=r"compare\(\*fits\)"):
        compare([emp(sim), emp(sim)])
