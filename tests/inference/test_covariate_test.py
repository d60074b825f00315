"""Tests of covariates, and contrasts between covariate values."""

import itertools

import numpy as np
import pandas as pd
import pytest
from counting import study
from estimator_table import call, sample
from fits import CONDITIONAL, GLM, area, quick_fit
from scipy import stats

import rocnreg
from rocnreg import InputError, covariate_test


def with_effect(seed, effect, size=100):
    """Age moves the marker in both groups, and by `effect` more in the diseased."""
    generator, status = np.random.default_rng(seed), np.repeat([0, 1], size)
    age = generator.uniform(20, 80, 2 * size)
    y = age / 20 + status * (1 + effect * (age - 50) / 60) + generator.normal(size=2 * size)
    return pd.DataFrame({"y": y, "age": age, "status": status, "id": np.arange(2 * size) // 2})


def test_walds_test_has_the_fits_own_standard_errors(sim):
    curve = "~ age + ns(dose.mg, 2) + site"
    options = {"formula_slope": "~ sex", "newdata": sim[:3], "B": 200, "rng": 1}
    fit = rocnreg.cROC_glm("y ~ age", curve, "status", 0, sim, **options)
    table = covariate_test(fit, B=200, rng=1).to_frame()
    assert table.df.to_dict() == {"age": 1, "ns(dose.mg, 2)": 2, "site": 2, "slope:sex": 1}
    z = (fit.coeff.est / fit.coeff.se)[["age", "slope:sexmale"]]
    np.testing.assert_allclose(table.statistic[["age", "slope:sex"]], z**2)
    by_chi_squared = pd.Series(stats.chi2.sf(table.statistic, table.df), table.index)
    many = ["age", "site", "slope:sex"]  # few subjects decide a spline of the skewed dose
    np.testing.assert_allclose(table.p_value[many], by_chi_squared[many])
    assert 1 < (table.p_value / by_chi_squared)["ns(dose.mg, 2)"] < 1.5


def test_a_factors_test_ignores_its_reference_level():
    data = study(1)
    tables = data, data.assign(site=data.site.map({"a": "c", "b": "a", "c": "b"}))
    fits = (rocnreg.cROC_glm("y ~ age", "~ site", "status", 0, table, B=0) for table in tables)
    first, second = (covariate_test(fit, B=50, rng=1).to_frame() for fit in fits)
    np.testing.assert_allclose(first, second, rtol=1e-5)


TESTED = [("cROC_kernel", {}), *itertools.product(["cROC_glm", "cROC_sp"], [{}, {"cluster": "id"}])]


def p_of_age(name, options, seed, effect):
    fit = quick_fit(name, with_effect(seed, effect), B=0, **options)
    return covariate_test(fit, B=19, rng=seed).to_frame().p_value.iloc[0]


@pytest.mark.parametrize(("name", "options"), TESTED)
def test_an_effect_on_the_curve_is_found(name, options):
    assert p_of_age(name, options, 0, 4) <= 0.05


@pytest.mark.parametrize("name", ["cROC_glm", "cROC_sp", "cROC_kernel"])
def test_direction_and_transform_give_the_test_of_the_plain_marker(name):
    data = with_effect(1, 1)
    turned = {"data": data.assign(y=np.exp(-data.y)), "transform": "log", "direction": "lower"}
    fits = quick_fit(name, data, B=0), quick_fit(name, B=0, **turned)
    first, second = (covariate_test(fit, B=19, rng=1).to_frame() for fit in fits)
    np.testing.assert_allclose(first, second, rtol=1e-3)


@pytest.mark.filterwarnings("ignore::rocnreg.RocnregWarning")
@pytest.mark.parametrize("name", ["cROC_bnp", "surface_sp", "surface_bnp"])
@pytest.mark.parametrize("options", [{}, {"cluster": "id"}])
def test_a_mixture_or_a_surface_finds_an_effect_only_where_there_is_one(name, options):
    data = sample(0, [200, 100, 100]).assign(id=np.arange(400) // 2)
    level = data.stage.map({"none": 0, "mild": 1, "severe": 2})
    noise = np.random.default_rng(1).normal(size=400) + data.age / 20
    p_values = [
        covariate_test(
            call(name, data.assign(y=noise + level * gap), draws=400, **options), B=199, rng=1
        )
        .to_frame()
        .p_value.item()
        for gap in (1, (data.age - 25) / 20)
    ]
    assert p_values[1] < 0.01 < 0.1 < p_values[0]


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("pooledROC_emp", {}, r"compare\(pooled, adjusted\)"),
        ("AROC_sp", {}, "needs a cROC fit"),
        ("cROC_glm", {"formula_roc": "~ 1", "newdata": None}, "no covariate to test"),
        ("cROC_sp", {"formula_h": "y ~ 1", "formula_d": "y ~ 1", "newdata": None}, "no covariate"),
    ],
)
def test_refusals(sim, name, changes, message):
    with pytest.raises(InputError, match=message):
        covariate_test(quick_fit(name, sim, **changes))


def on_tied_values(seed, errors):
    """Age shifts a rounded marker, and leaves its curve as it is."""
    data = with_effect(seed, 0).assign(age=lambda d: np.where(d.age > 50, 65.0, 35.0))
    data["y"] = (np.random.default_rng(seed).normal(size=200) + data.status).round() + data.age
    return covariate_test(
        quick_fit("cROC_sp", data, est_cdf=errors, B=0, check=False), B=19, rng=seed
    )


@pytest.mark.parametrize(
    ("errors", "words"),
    [("normal", "many ties, so those curves have normal errors"), ("ordinal", "Centred bootstrap")],
)
def test_tied_values_get_a_test_that_suits_them(errors, words):
    assert words in str(on_tied_values(0, errors))


def test_what_it_prints(sim):
    lines = str(covariate_test(quick_fit("cROC_glm", sim), B=200, rng=1)).splitlines()
    assert lines[0] == "Does the ROC curve of y change with age?"
    assert lines[3].split()[::2] == ["age", "1"]


@pytest.mark.parametrize("name", CONDITIONAL + GLM)
def test_a_contrast_is_the_difference_of_the_fits_areas(name, sim):
    fit = quick_fit(name, sim, pauc={"compute": True, "value": 0.2})
    table = fit.contrast({"age": [35, 50]}, {"age": 65}).to_frame()
    assert list(table["first"] + "; " + table.second)[:2] == [
        "age = 35; age = 65",
        "age = 50; age = 65",
    ]
    for measure, rows in table.groupby("measure"):
        own = area(fit, measure)[:, 0]
        np.testing.assert_allclose(rows.est, own[:2] - own[2], atol=1e-12)
    mirrored = fit.contrast({"age": 65}, {"age": [35, 50]}).to_frame()
    np.testing.assert_allclose(mirrored[["qh", "ql"]], -table[["ql", "qh"]], atol=1e-12)


def test_a_contrast_refuses_ties_under_empirical_errors():
    data, ages = study(1, step=2), ({"age": 30}, {"age": 70})
    quick_fit("cROC_sp", data).contrast(*ages)
    with pytest.raises(InputError, match=r'many ties.*Use est_cdf="ordinal"'):
        quick_fit("cROC_sp", data, est_cdf="empirical", ties="half").contrast(*ages)


def test_a_contrast_uses_the_fits_own_draws(sim):
    """With two replicates, the limits of two areas give those of their difference."""
    fit = quick_fit("cROC_sp", sim, B=2, newdata={"age": [30, 70]})
    row = fit.contrast({"age": 30}, {"age": 70}).to_frame().iloc[0]
    first, second = fit.AUC.AUCqh - fit.AUC.AUCql
    assert row.qh - row.ql in map(pytest.approx, (first + second, abs(first - second)))


@pytest.mark.parametrize(
    ("changes", "first", "message"),
    [
        ({"B": 0}, {"age": 30}, "Fit it again with B=1000"),
        ({}, {"age": [30, 40, 50]}, "first has 3 rows and second has 2"),
        ({}, {"years": 30}, "'age' is not in first"),
    ],
)
def test_contrasts_that_are_refused(sim, changes, first, message):
    with pytest.raises(InputError, match=message):
        quick_fit("cROC_sp", sim, **changes).contrast(first, {"age": [60, 70]})
