"""Values from R 4.2 on the simulated data: pROC 1.18, mice 3.15, mitools, survey and PropCIs."""

import numpy as np
import pytest
from fits import quick_fit
from numpy.testing import assert_allclose

import rocnreg

ROWS = np.arange(420)


def delong(data, *markers):
    return [quick_fit("pooledROC_emp", data, one, ci_method="delong") for one in markers]


def test_one_sided_tests_as_roc_test(sim):
    fits = delong(sim, "y", "score")
    for side, p in ("greater", 0.0612873193), ("less", 0.938712681):
        found = rocnreg.compare(*fits, method="delong", alternative=side).to_frame()
        assert_allclose(found.p_value, p, rtol=1e-7)


def test_a_margin_and_an_overall_test_from_procs_covariances(sim):
    y, other, score = delong(sim, "y", "y.alt", "score")
    found = rocnreg.compare(score, y, method="delong", alternative="greater", margin=-0.02)
    assert_allclose(
        found.to_frame().loc[0, ["p_value", "ql", "qh"]].astype(float),
        [0.00747779277, -0.0160347087, np.inf],
        rtol=1e-7,
    )
    overall = rocnreg.compare(y, other, score, method="delong").overall
    assert_allclose(overall[["statistic", "df", "p_value"]], [18.7273533, 2, 8.57841201e-5], 1e-7)


def test_paired_rates_as_mcnemar_test_and_scoreci_mp(sim):
    found = rocnreg.compare(*delong(sim, "y", "y.alt"), thresholds=[28, 3.5]).to_frame()
    assert_allclose(found.p_value, [0.169911842, 5.22473039e-6], rtol=1e-7)
    limits = [[-0.0265770263, 0.147827457], [0.0886667822, 0.214830212]]
    assert_allclose(found[["ql", "qh"]], limits, atol=1e-6)


def test_independent_rates_as_prop_test(sim):
    fits = [delong(part, "y")[0] for _, part in sim.groupby("sex", observed=True)]
    found = rocnreg.compare(*fits, thresholds=[28, 28]).to_frame()
    assert_allclose(found.p_value, [0.00807116994, 0.0612581355], rtol=1e-7)


def test_subgroups_as_ci_auc_roc_test_and_chisq_test(sim):
    (fit,) = delong(sim, "y")
    found = rocnreg.subgroups(fit, sim, "site", 28)
    areas = [
        [0.641975233, 0.736608309, 0.831241386],
        [0.694944068, 0.765334339, 0.83572461],
        [0.73376355, 0.81902834, 0.90429313],
    ]
    assert_allclose(found.to_frame()[["AUC_ql", "AUC", "AUC_qh"]], areas, rtol=1e-7)
    rates = found.heterogeneity.loc[["sensitivity", "specificity"], ["statistic", "p_value"]]
    assert_allclose(rates, [[1.54997325, 0.460709944], [0.690936091, 0.707888952]], rtol=1e-7)
    by_sex = rocnreg.subgroups(fit, sim, "sex").heterogeneity
    assert_allclose(by_sex.statistic, 0.565977601, rtol=1e-7)


def test_a_panel_as_glm_and_anova(sim):
    found = rocnreg.combine("age + log(dose.mg) + site", "status", 0, sim, base="y", rng=1)
    table = {
        "(Intercept)": [-20.89840034056, 2.10404343785, 3.006380595e-23],
        "y": [0.56438918032, 0.05893797938, 1.008913893e-21],
        "age": [0.08631501655, 0.01118872202, 1.214897338e-14],
        "log(dose.mg)": [-0.13142561603, 0.24759631614, 0.5955532055],
        "sitenorth": [0.13241080603, 0.30649898319, 0.6657337176],
        "sitewest": [-0.18781256240, 0.34940785582, 0.5909107431],
    }
    assert list(found.coefficients.index) == list(table)
    assert_allclose(found.coefficients[["est", "se", "p_value"]], list(table.values()), rtol=1e-5)
    assert_allclose([found.p_value, found.apparent], [1.84617126e-18, 0.878352609], rtol=1e-6)


def test_a_small_panel_as_raos_test(sim):
    found = rocnreg.combine("age + y.alt", "status", 0, sim[:60], base="y", rng=1)
    assert found.p_value == pytest.approx(0.00181773792, rel=1e-5)


def test_a_weighted_panel_as_svyglm(sim):
    data = sim.assign(w=1 + ROWS % 3, id=ROWS // 3)
    found = rocnreg.combine("y + age", "status", 0, data, weights="w", survey={"psu": "id"}, rng=1)
    table = [
        [-21.34723447919, 2.40714548174],
        [0.57156063238, 0.07050038903],
        [0.08944909474, 0.01262607277],
    ]
    assert_allclose(found.coefficients[["est", "se"]], table, rtol=1e-6)


def test_pooling_as_pool_scalar_and_micombine(sim):
    imputed = [sim.assign(y=sim.y + (ROWS % 4 == 0) * 4 * np.sin(k * ROWS)) for k in (1, 2, 3, 4)]
    fits = [delong(data, "y", "y.alt") for data in imputed]
    area = rocnreg.pool([one[0] for one in fits]).AUC
    assert_allclose(area, [0.747779211, 0.692698877, 0.795895953], rtol=1e-7)
    assert_allclose([area.attrs["df"], area.attrs["fmi"]], [265.274389, 0.0674389054], rtol=1e-7)
    found = rocnreg.pool([rocnreg.compare(*one, method="delong") for one in fits]).to_frame()
    values = [[0.0880965353, 0.0278999928, 287.81376, 0.0596674692]]
    assert_allclose(found[["est", "se", "df", "fmi"]], values, rtol=1e-7)


def test_a_validation_as_coords_and_ci_auc(sim):
    found = rocnreg.validate(*delong(sim[:210], "y"), sim[210:], 28)
    row = found.to_frame().loc[0, ["tp", "fp", "sensitivity", "specificity", "ppv", "npv", "AUC"]]
    values = [47, 35, 0.6714285714, 0.75, 0.5731707317, 0.8203125, 0.772244898]
    assert_allclose(row.astype(float), values, rtol=1e-8)
    assert found.AUC.attrs["se"] == pytest.approx((0.839327203 - 0.772244898) / 1.959964, rel=1e-6)
