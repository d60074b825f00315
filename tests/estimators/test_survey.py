"""A survey's replicates, intervals and standard errors, and what it refuses."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from awkward import said
from fits import numbers, quick_fit, thresholds
from numpy.testing import assert_allclose, assert_array_equal
from recorded_curves import assert_recorded
from surveys import DESIGN, WEIGHTED, surveyed

import rocnreg
from rocnreg import InputError, RocnregWarning
from rocnreg._resampling.bootstrap import RaoWuBootstrap

RECORDED = {"weights": "w", "survey": {"strata": "site", "psu": "unit"}}


@pytest.fixture
def sampled(sim):
    return sim.assign(w=0.5 + sim["dose.mg"] * (1 + 2 * (sim.age > 60)), unit=sim.age // 1 % 4)


@pytest.mark.parametrize("marker", ["y", "score"])
def test_the_area_and_cut_off_of_weightedroc(marker, sampled):
    fit = quick_fit("pooledROC_emp", sampled, marker, weights="w")
    found, values = thresholds(fit, "YI"), sampled[marker]
    rates = {"cut": values[values > found.thresholds].min(), "se": found.TPF, "sp": 1 - found.FPF}
    assert_recorded(f"C.{marker}.auc", rates | {"auc": fit.AUC["est"]})


def test_the_standard_errors_of_svyroc_and_survey(sampled):
    def areas(weights):
        data = sampled.assign(w=weights)
        return np.array(
            [
                quick_fit("pooledROC_emp", data, y, B=0, weights="w").AUC["est"]
                for y in ("y", "score")
            ]
        )

    gaps = [
        areas(sampled.w * np.where(sampled.site == site, (sampled.unit != unit) * 4 / 3, 1))
        for site, unit in sampled.groupby(["site", "unit"]).groups
    ] - areas(sampled.w)
    se, of_gap = np.sqrt(0.75 * np.square([gaps[:, 0], gaps[:, 0] - gaps[:, 1]]).sum(axis=1))
    fits = [quick_fit("pooledROC_emp", sampled, y, B=2000, **RECORDED) for y in ("y", "score")]
    assert_recorded(
        "C.y.jackknife", {"se": se, "difference_se": of_gap} | {"df": fits[0].AUC.attrs["df"]}
    )
    assert_recorded("C.y.raowu", fits[0].AUC.attrs)
    assert rocnreg.compare(*fits, rng=1).to_frame()["se"].item() == pytest.approx(of_gap, rel=0.1)


def test_the_weighted_regressions_of_lm(sampled):
    fit = quick_fit("cROC_sp", sampled, weights="w", est_cdf="normal", newdata={"age": [40, 60]})
    found = {"auc": fit.AUC["AUC"].tolist()}
    for key, own in ("h", fit.fit.h), ("d", fit.fit.d):
        found |= {f"coef_{key}": own.coefficients.tolist(), f"sigma_{key}": own.sigma}
    for errors in ("normal", "empirical"):
        adjusted = quick_fit("AROC_sp", sampled, weights="w", est_cdf=errors, ties="half")
        found[f"aauc_{errors}"] = adjusted.AUC["est"]
    assert_recorded("C.y.sp", found)
    assert_allclose(fit.coeff.h["est"], fit.fit.h.coefficients)


def test_a_regressions_errors_are_those_of_svyglm(sampled):
    """From survey 4.1-1: svyglm(y ~ age, subset(design, status == 0))."""
    fit = quick_fit("AROC_sp", sampled, est_cdf="normal", **RECORDED)
    assert_allclose(fit.fit.std_errors, [0.443739412137, 0.00949940202054], rtol=1e-8)
    assert np.isnan(fit.fit.AIC)
    assert "AIC" not in str(fit.summary())


@pytest.mark.parametrize("name", WEIGHTED)
@pytest.mark.parametrize("stream", ["numpy", "R"])
def test_a_replicate_draws_one_unit_fewer_than_its_stratum_has(name, stream, monkeypatch):
    data, seen, draw = surveyed(1).sort_values("status", kind="stable"), [], RaoWuBootstrap.draw
    monkeypatch.setattr(
        RaoWuBootstrap, "draw", lambda *given: seen.append(draw(*given)) or seen[-1]
    )
    rocnreg.set_seed(1 if stream == "R" else None)
    said(quick_fit, name, data, **DESIGN, rng=None if stream == "R" else 1)
    scale = data.w / data.groupby("status").w.transform("mean")
    for weights in np.vstack([np.hstack(block) for block in seen]):
        counts = (weights / scale / 1.5).groupby([data.layer, data.unit]).agg(["min", "max"])
        assert_allclose(counts, counts.round()[["max", "max"]], atol=1e-12)
        assert_allclose(counts["max"].groupby("layer").sum(), 2)


def test_subpopulations_of_one_survey_share_their_replicates():
    """The units differ in accuracy, alike in both halves, so the difference is the more certain."""
    generator = np.random.default_rng(4)
    unit, status, odd = np.arange(4000) // 200, np.arange(4000) % 2, np.arange(4000) % 4 > 1
    y = status * generator.uniform(0, 3, 20)[unit] + generator.normal(size=4000)
    data = pd.DataFrame({"y": y, "status": status, "unit": unit, "odd": odd, "even": ~odd})
    fits = [
        quick_fit("pooledROC_emp", data, B=200, survey={"psu": "unit", "subset": half})
        for half in ("odd", "even")
    ]
    found = rocnreg.compare(*fits, B=200, rng=1)
    assert found.to_frame()["se"].item() < 0.6 * np.hypot(*(fit.AUC.attrs["se"] for fit in fits))
    assert "Parts of one survey" in str(found)
    assert found.to_frame().loc[0, ["first", "second"]].tolist() == ["y (odd)", "y (even)"]


def test_parts_of_a_survey_that_were_cut_out_warn():
    data = surveyed(5)
    parts = data[data.site == "a"].query("layer < 4"), data[data.site != "a"]
    fits = [quick_fit("pooledROC_emp", part, B=0, **DESIGN) for part in parts]
    with pytest.warns(RocnregWarning, match="share some of their sampling units"):
        rocnreg.compare(*fits, B=20)


def test_units_count_though_their_rows_are_dropped():
    data = surveyed(6)
    gone = (data.layer == 0) & (data.unit > 0)
    fit = quick_fit(
        "pooledROC_emp", data.assign(y=data.y.mask(gone), w=data.w.mask(gone)), **DESIGN
    )
    assert "18 units ('unit') in 6 strata" in str(fit.summary())
    with pytest.raises(InputError, match=r"'layer' has only one unit where it is 0,.*subset="):
        quick_fit("pooledROC_emp", data[~gone], **DESIGN)


def test_the_groups_are_strata_only_if_asked_and_subjects_are_units():
    data = surveyed(7)
    fit = lambda **more: numbers(quick_fit("pooledROC_emp", data, weights="w", **more))  # noqa: E731
    assert_array_equal(fit(method="coutcome"), fit(survey={"strata": "status"}))
    # The estimates and the area's limits. Only subjects bound the limits at the curve's ends.
    assert_array_equal(
        *(fit(**one)[:, [1, 4, 5, 6]] for one in ({"cluster": "id"}, {"survey": {"psu": "id"}}))
    )
    assert not np.array_equal(fit(), fit(method="coutcome"))


@pytest.mark.parametrize("name", WEIGHTED)
def test_workers_other_tables_and_pickles_change_nothing(name):
    data = surveyed(8)
    fit = said(quick_fit, name, data, **DESIGN)[0]
    other = pl.from_pandas(data.sort_values("age"))
    again = said(quick_fit, name, other, parallel="threads", ncpus=2, **DESIGN)[0]
    assert_allclose(numbers(again), numbers(fit), atol=1e-7)
    assert_array_equal(numbers(pickle.loads(pickle.dumps(fit))), numbers(fit))


@pytest.mark.parametrize("name", ["cROC_sp", "cROC_glm"])
def test_tests_of_covariates_follow_the_weights(name):
    """Age matters only in rows that have next to no weight."""
    generator = np.random.default_rng(9)
    age, status, light = generator.uniform(20, 80, 1200), np.arange(1200) % 2, np.arange(1200) < 700
    y = status * np.where(light, (age - 20) / 15, 1) + generator.normal(size=1200)
    data = pd.DataFrame({"y": y, "age": age, "status": status, "w": np.where(light, 1e-3, 1)})
    plain, weighted = (
        rocnreg.covariate_test(quick_fit(name, data, B=0, **more), B=60, rng=1).to_frame()
        for more in ({}, {"weights": "w"})
    )
    assert plain["p_value"].item() < 0.02 < 0.1 < weighted["p_value"].item()


def test_a_dot_leaves_out_the_design():
    fit = quick_fit(
        "AROC_sp", surveyed(1).drop(columns=["z", "id", "site"]), formula_h="y ~ .", **DESIGN
    )
    assert fit.coeff.index.tolist() == ["(Intercept)", "age"]


@pytest.mark.parametrize("name", WEIGHTED)
@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ("w = w - 1", {}, "weights column 'w' is negative in"),
        ("w = w.mask(age < 25)", {}, "weights column 'w' is missing in"),
        ("w = w / (age > 25)", {}, "weights column 'w' has infinite"),
        ("w = 0 * w", {}, "is 0 in every row"),
        ("w = w * (1 - status)", {}, "with some weight: The diseased group is empty"),
        ("unit = unit.mask(age < 25)", {}, "psu column 'unit' is missing in"),
        ("unit = unit * (layer > 0)", {}, "'layer' has only one unit where it is 0"),
        ("a = 1", {"weights": "wt"}, "weights column 'wt' is not in data"),
        ("a = 1", {"weights": [1.0, 2.0]}, "weights must be the name of a column"),
        ("a = 1", {"weights": "status"}, "both the group and the weights"),
        ("a = 1", {"survey": {"ids": "unit"}}, "unknown key 'ids'"),
        ("a = 1", {"survey": {"subset": "age"}}, "must hold True and False"),
        ("a = 0", {"survey": {"subset": "a"}}, "is true in no row"),
        ("a = 1", {"survey": {"replicates": "w"}}, "two or more different columns"),
        ("a = 1", {"cluster": "id"}, "give psu alone"),
        ("a = 1", {"cluster": "id", "survey": {"strata": "layer"}}, "in more than one stratum"),
        ("a = unit * (1 - status)", {"survey": {"psu": "a"}}, "diseased group lies in one unit"),
    ],
)
def test_what_is_wrong_with_a_design_is_named(name, changes, options, message):
    with pytest.raises((InputError, TypeError), match=message):
        quick_fit(name, surveyed(1).eval(changes, engine="python"), **DESIGN | options)


def test_methods_for_rows_of_equal_weight_refuse():
    data = surveyed(1)
    fits = [quick_fit("pooledROC_emp", data, y, B=0, weights="w") for y in "yz"]
    for method in ("delong", "logit", "newcombe"):
        with pytest.raises(InputError, match="of equal weight"):
            quick_fit("pooledROC_emp", data, weights="w", ci_method=method)
    for options in {"method": "delong"}, {"method": "venkatraman", "measure": "curve"}:
        with pytest.raises(InputError, match="of equal weight"):
            rocnreg.compare(*fits, **options)
    for other in {}, {"weights": "age"}, DESIGN:
        with pytest.raises(InputError, match="same weights and survey"):
            rocnreg.compare(fits[0], quick_fit("pooledROC_emp", data, "z", B=0, **other))
    with pytest.raises(InputError, match="survey says how to resample"):
        quick_fit("pooledROC_emp", data, method="coutcome", **DESIGN)


def test_degrees_of_freedom_count_only_the_strata_in_use():
    data, survey = surveyed(1).eval("some = layer < 3"), DESIGN["survey"] | {"subset": "some"}
    assert quick_fit("pooledROC_emp", data, weights="w", survey=survey).AUC.attrs["df"] == 6


@pytest.mark.parametrize("yes", [1, 1.0, " True", "TRUE", "1"])
def test_a_subset_is_read_as_r_would_and_a_gap_is_outside(yes):
    data = surveyed(1).eval("older = age > 30")
    data["spelt"] = data.older.map({True: yes})
    ours, theirs = (
        quick_fit("pooledROC_emp", data, survey={"subset": name}) for name in ("spelt", "older")
    )
    assert_array_equal(numbers(ours), numbers(theirs))
