"""A misfit that moves the answer earns one warning, whose advice removes it. Nothing else does."""

import re

import misfits
import numpy as np
import pytest
from fits import CHAINS, EVERY, area, quick_fit
from misfits import drawn, misfit_told, row
from numpy.testing import assert_array_equal
from scipy.special import ndtr

import rocnreg

MCMC = {"mcmc": {"nsave": 600, "nburn": 300}}
LOG, EMPIRICAL = {"transform": "log"}, {"est_cdf": "empirical"}
SPLINE = dict.fromkeys(["formula_h", "formula_d"], "y ~ ns(age, 4)")


def fitted(name, data, **changes):
    return misfit_told(quick_fit, name, data, **(MCMC if name in CHAINS else {"B": 0}) | changes)


@pytest.mark.parametrize(
    ("name", "marker", "words", "remedy"),
    [
        ("AROC_sp", misfits.skewed, 'not normal.*Pass est_cdf_h="empirical"', EMPIRICAL),
        ("cROC_sp", misfits.skewed, 'not normal.*Pass est_cdf="empirical"', EMPIRICAL),
        ("AROC_sp", misfits.lognormal, 'Pass transform="log"', LOG),
        ("cROC_sp", misfits.lognormal, 'Pass transform="log"', LOG),
        ("cROC_bnp", misfits.lognormal, 'Pass transform="log"', LOG),
        ("pooledROC_kernel", misfits.lognormal, 'Pass transform="log"', LOG),
        ("pooledROC_dpm", misfits.lognormal, 'Pass transform="log"', LOG),
        ("cROC_sp", misfits.curved, r"curves along age in the healthy.*ns\(age, 4\)", SPLINE),
        ("AROC_bnp", misfits.steep, "prior outweighs.*standardise=False", {"standardise": False}),
        ("cROC_bnp", misfits.steep, "prior outweighs.*standardise=False", {"standardise": False}),
        ("cROC_kernel", misfits.steep, 'too steep.*regtype="LL"', {"regtype": "LL"}),
    ],
)
def test_the_advice_removes_the_misfit(name, marker, words, remedy, in_r):
    data = drawn(marker)
    fit, told = fitted(name, data)
    assert re.search(words, told), told
    assert len(told) < 300
    assert not fit.check().ok
    remedied, told = fitted(name, data, **remedy)
    assert told == ""
    assert remedied.check().ok


@pytest.mark.parametrize("family", ["cROC", "AROC"])
def test_a_changing_spread_points_to_the_kernel_fit(family):
    data = drawn(misfits.widening, 400)
    assert f"Use {family}_kernel" in fitted(f"{family}_sp", data, **EMPIRICAL)[1]
    assert fitted(f"{family}_kernel", data)[1] == ""


def test_a_spread_that_differs_by_level():
    data = drawn(misfits.plain, 400).assign(sex=lambda d: np.where(d.index % 2, "f", "m"))
    data["y"] *= np.where(data.sex == "f", 3, 1)
    fit, told = fitted("AROC_sp", data, formula_h="y ~ sex", **EMPIRICAL)
    assert "Move sex from formula_h to strata" in told
    healthy = data[data.status == 0]
    positive = (fit.placement_values(healthy) < 0.1 - 1e-9).groupby(healthy.sex).mean()
    found = row(fit, "placements free of covariates")
    assert found.value == pytest.approx(positive[found.statistic[-1]])


@pytest.mark.parametrize(
    "name", [name for name in EVERY if name[:6] != "pooled"] + ["pooledROC_dpm"]
)
def test_an_outlier_is_named_by_its_label(name, in_r):
    data = drawn(misfits.outlying).rename(index="p{}".format)
    assert "The outlier 1000.0 (row 'p0')" in fitted(name, data)[1]
    assert fitted(name, data.drop(index="p0"))[1] == ""


def test_the_prior_that_is_advised_survives_an_outlier(in_r):
    data = drawn(misfits.outlying)
    fit, told = fitted("pooledROC_dpm", data)
    rate = float(re.search(r'prior_h=\{"b": (.*?)\}', told)[1])
    remedied, told = fitted("pooledROC_dpm", data, prior_h={"b": rate})
    counted = quick_fit("pooledROC_emp", data, B=0).AUC["est"]
    assert fit.AUC["qh"] < counted - 0.1
    assert (remedied.AUC["est"], told) == (pytest.approx(counted, abs=0.015), "")


def test_a_prior_of_the_users_own_that_outweighs_the_data():
    prior = {"m0": 3, "S0": 1e-4, "L": 1}
    fit, told = fitted("pooledROC_dpm", drawn(misfits.plain), prior_h=prior)
    assert "vaguer prior" in told
    assert row(fit, "prior").verdict == "poor"


@pytest.mark.parametrize("chains", [1, 2])
def test_a_chain_that_is_too_short(chains):
    mcmc = {"nsave": 10, "nburn": 0, "nchains": chains}
    _, told = fitted("AROC_bnp", drawn(misfits.plain, 60), mcmc=mcmc, prior_h={"L": 1})
    assert re.search("The draws of the AUC.*Raise nsave", told)


def test_covariate_values_far_from_a_group():
    data = drawn(misfits.plain)
    fit, told = fitted("cROC_sp", data)
    assert told == ""
    assert "no subjects near age = 120" in misfit_told(fit.predict, {"age": 120})[1]
    assert misfit_told(fitted("cROC_sp", data, check=False)[0].predict, {"age": 120})[1] == ""
    older = data.assign(age=data.age + 50 * data.status)
    assert "of the diseased subjects, the data cannot" in fitted("AROC_sp", older)[1]


def test_a_mistyped_level_shows_in_the_table():
    data = drawn(misfits.plain).assign(sex=["female.", *["male", "female"] * 199, "male"])
    fit, told = fitted("AROC_sp", data, formula_h="y ~ sex")
    found = row(fit, "sparse covariates")
    assert (told, found.statistic, found.value) == ("", "subjects with female.", 1)
    assert found.verdict == "minor"


def test_repeated_rows_are_no_evidence_of_misfit():
    sets = [drawn(misfits.plain, 40, seed).assign(id=range(80)) for seed in range(40)]
    copies = [data.loc[data.index.repeat(8)] for data in sets]
    assert np.count_nonzero([fitted("cROC_sp", data)[1] for data in copies]) > 30
    assert np.count_nonzero([fitted("cROC_sp", data, cluster="id")[1] for data in copies]) <= 2


def test_a_misfit_that_moves_nothing_is_minor():
    data = drawn(lambda x, s, e: misfits.plain(x, s, e + 0.02 * e * e) + 0.2 * x * x, 60_000)
    fit, told = fitted("AROC_sp", data, B=2)
    assert (told, row(fit, "shape of errors").verdict) == ("", "minor")
    assert fit.AUC["est"] == pytest.approx(ndtr(1.2 / 2**0.5), abs=0.005)


def test_an_outlier_is_found_among_many_rows(in_r):
    data = drawn(misfits.plain, 20_000)
    data.loc[12_345, "y"] = 99_999
    assert "(row 12345)" in fitted("AROC_sp", data)[1]


@pytest.mark.parametrize("name", EVERY)
@pytest.mark.parametrize("stream", ["numpy", "R"])
def test_checks_change_nothing_and_take_no_random_numbers(name, stream):
    data, found = drawn(misfits.outlying, 40), []
    for check in (True, False):
        rng = np.random.default_rng(1) if stream == "numpy" else rocnreg.set_seed(1)
        fit, told = misfit_told(quick_fit, name, data, rng=rng, check=check)
        assert check or not told
        if check:
            fit.check()
        after = quick_fit("pooledROC_emp", data, rng=rng, check=False)
        found.append(np.r_[area(fit), area(after)])
    assert_array_equal(*found)


def test_check_must_be_a_flag(sim):
    with pytest.raises(TypeError, match="check must be True or False"):
        quick_fit("AROC_sp", sim, check="no")
