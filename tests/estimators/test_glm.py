"""cROC_glm: what it refuses, what it warns of, and how it works with the rest."""

import numpy as np
import pytest
from awkward import said
from counting import study

import rocnreg
from rocnreg import InputError, ModelWarning, RocnregWarning

AGES = {"age": [35.0, 65.0]}
PARTIAL = {"fpf_range": (0, 0.3), "pauc": {"compute": True, "value": 0.2}}


def glm(data, healthy="y ~ age + site", curve="~ age", **options):
    return rocnreg.cROC_glm(healthy, curve, "status", 0, data, **{"B": 0, "rng": 1} | options)


@pytest.fixture
def data():
    return study(1, sizes=(100, 140))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"curve": "y ~ age"}, "formula_roc: .*one-sided, but has the response 'y'.*'~ age'"),
        ({"formula_slope": "y ~ age"}, "formula_slope: .*one-sided"),
        ({"healthy": "~ age"}, "formula_h: .*must have the marker"),
        ({"curve": "age"}, "must be one ~"),
        ({"curve": "~ y"}, "'y' is the marker"),
        ({"curve": "~ status"}, "group column"),
        ({"curve": "~ Age"}, "Did you mean 'age'"),
        ({"link": "log"}, "'probit', 'logit'"),
        ({"fpf_points": 1}, "fpf_points.*at least 2"),
        ({"fpf_points": 10**6}, "fpf_points.*at most"),
        ({"fpf_range": (0.5, 0.2)}, "a lower and a higher"),
        (PARTIAL | {"fpf_range": (0, 0.1)}, "partial area reaches beyond"),
        ({"strata": "site"}, "both strata and formula_h"),
    ],
)
def test_refusals(data, options, message):
    with pytest.raises(InputError, match=message):
        glm(data, **options)


def test_what_needs_a_model_of_the_diseased_is_refused(data):
    fit = glm(data)
    with pytest.raises(InputError, match="no model of the diseased marker"):
        rocnreg.compute_threshold_cROC(fit, "TPF", TPF=0.8)


def test_separation_names_its_coefficients(data):
    data["y"] += 100 * ((data.site == "c") & (data.status == 1))
    with pytest.warns(RocnregWarning, match="Separation .* coefficients of 'sitec' have no"):
        fit = glm(data, curve="~ age + site")
    assert "no finite estimate of sitec" in str(fit.summary())
    with pytest.warns(RocnregWarning, match="Separation"):
        table = rocnreg.covariate_test(fit, B=50, rng=1).to_frame()
    assert table.p_value.isna().to_dict() == {"age": False, "site": True}


def test_separation_in_the_replicates_alone(data):
    lifted = data.index[(data.site == "c") & (data.status == 1)]
    data.loc[lifted, "y"] = [3.0, *[100.0] * (len(lifted) - 1)]
    told = said(glm, data, "y ~ 1", "~ site", B=100)[1]
    assert "Separation in" in told
    assert "% of the replicates" in told


def test_a_slope_that_is_not_positive_is_named_wherever_it_is_read(data):
    fit = glm(data, formula_slope="~ age", newdata=AGES)
    slope, effect = fit.coeff.est[["slope", "slope:age"]]
    far = {"age": [50, -2 * slope / effect]}
    for read in fit.predict, lambda rows: rocnreg.compare(fit, fit, newdata=rows, B=2):
        assert "slope is not positive at 1 of the 2 rows" in said(read, far)[1]


def test_ties_that_the_healthy_regression_breaks(data, in_r):
    data["y"] = (data.y - data.age / 40).round()
    with pytest.raises(rocnreg.InputError, match=r'many ties.*Use est_cdf_h="ordinal"'):
        rocnreg.covariate_test(said(glm, data, "y ~ site")[0], B=20)
    for healthy, options in [
        ("y ~ 1", {"strata": "site"}),
        ("y ~ site", {"est_cdf_h": "normal"}),
        ("steep ~ age", {}),
    ]:
        table = data.assign(steep=(data.z + data.age / 10).round())
        fit = glm(table, healthy, check=False, **options)
        assert rocnreg.covariate_test(fit, B=20).to_frame().p_value.notna().all()


def test_a_part_of_the_curve_has_no_auc(data):
    fit = glm(data, newdata=AGES, p=[0.1, 0.3, 0.5], B=20, **PARTIAL)
    assert np.isnan(fit.ROC.est).tolist() == [[False, False, True]] * 2
    assert fit.AUC.isna().all(axis=None)
    assert fit.simultaneous_band().p.max() == pytest.approx(0.3)
    assert list(fit.contrast({"age": 35}, {"age": 65}).to_frame().measure) == ["pAUC"]
    other = glm(data, "z ~ age + site", newdata=AGES, **PARTIAL)
    assert set(rocnreg.compare(fit, other, B=20).to_frame().measure) == {"pAUC"}
    assert rocnreg.compare(fit, other, measure="curve", B=20).differences().p.max() < 0.3
    with pytest.raises(InputError, match="beyond a fit's fpf_range"):
        rocnreg.compare(fit, other, measure="sensitivity", at=0.5)


def test_a_covariate_that_only_the_diseased_have(data):
    stage = np.where(data.index % 2, "early", "late")
    whole, gaps = data.assign(stage=stage), data.assign(stage=np.where(data.status, stage, None))
    fits = [glm(table, curve="~ stage", B=20) for table in (whole, gaps)]
    assert fits[0].coeff.equals(fits[1].coeff)
    assert list(fits[1].newdata) == ["stage"]
    assert not fits[1].missing_ind.h.any()


def test_a_collinear_column_is_dropped(data):
    with pytest.warns(RocnregWarning, match="collinear.*'months'"):
        fit = glm(data.assign(months=12 * data.age), curve="~ age + months", check=False)
    np.testing.assert_allclose(fit.coeff.est.dropna(), glm(data).coeff.est)


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_the_units_of_a_covariate_do_not_matter(data, unit):
    fits = [glm(table) for table in (data, data.assign(age=(data.age + 2000) * unit))]
    assert fits[1].coeff.est["age"] * unit == pytest.approx(fits[0].coeff.est["age"])
    tests = [rocnreg.covariate_test(fit, B=30, rng=1).to_frame() for fit in fits]
    np.testing.assert_allclose(*tests, rtol=1e-5)


def test_a_transform_is_that_of_the_marker(data):
    logged = glm(data.assign(y=np.exp(data.y)), transform="log", B=20)
    np.testing.assert_allclose(logged.coeff, glm(data, B=20).coeff, atol=1e-8)


@pytest.mark.filterwarnings("default::rocnreg.ModelWarning")
def test_a_nonlinear_effect_is_found_and_a_spline_fits_it():
    data = study(2, sizes=(400, 401))
    data["y"] += 2 * data.status * np.cos((data.age - 50) / 10)
    with pytest.warns(
        ModelWarning, match=r"effect of age .* Write ns\(age, 4\) for age in formula_r"
    ):
        glm(data)
    assert glm(data, curve="~ ns(age, 4)").check().ok


@pytest.mark.filterwarnings("default::rocnreg.ModelWarning")
def test_a_curve_of_another_shape_is_found():
    data = study(3, sizes=(1000, 1001))
    data["y"] -= 100 * data.status * (data.index % 4 == 0)  # a quarter of the diseased lie lowest
    asked = {"curve": "~ 1", "pauc": {"compute": True, "value": 0.2}, "fpf_points": 3}
    with pytest.warns(ModelWarning, match=r"stray from .* Use cROC_sp"):
        glm(data, **asked)
    advice = r"stray from .* Pass fpf_range=\(0, 0.2\)"
    with pytest.warns(ModelWarning, match=advice), rocnreg.config_context(defaults="R"):
        glm(data, **asked)
