"""Inputs on which ROCnReg crashes or is wrong."""

import functools

import numpy as np
import pandas as pd
import pytest
from fits import ALL, CHAINS, CONDITIONAL, area, numbers, quick_fit, thresholds
from numpy.testing import assert_allclose, assert_array_equal

import rocnreg

BY_SEX = "y ~ sex + f(age, by = sex, K = c(1, 2))"
NORMAL = {"prior_h": {"L": 1}, "prior_d": {"L": 1}}


def modelled(name, data, formula, **changes):
    both = {"formula_h": formula} | ({"formula_d": formula} if name in CONDITIONAL else {})
    return quick_fit(name, data, **both | changes)


@pytest.mark.parametrize("name", ["cROC_sp", "cROC_bnp"])
def test_levels_of_newdata_are_matched_by_label(name, sim):
    def areas(sexes, levels):
        newdata = pd.DataFrame({"age": 50.0, "sex": pd.Categorical(sexes, levels)})
        return area(modelled(name, sim, BY_SEX, newdata=newdata))

    usual = areas(["female", "male"], ["female", "male"])
    assert_allclose(areas(["female", "male"], ["male", "female"]), usual)
    assert_allclose(areas(["male"], ["male"]), usual[1:])
    assert abs(usual[0, 0] - usual[1, 0]) > 0.005


def test_adjusted_bnp_has_a_partial_area_over_tpf(sim, in_r):
    pauc = {"compute": True, "focus": "TPF", "value": 0.7}
    bayesian = quick_fit("AROC_bnp", sim, pauc=pauc, prior_h={"L": 1}, mcmc={"nsave": 2000})
    assert bayesian.pAUC["est"] == pytest.approx(
        quick_fit("AROC_sp", sim, pauc=pauc).pAUC["est"], abs=0.01
    )


@pytest.mark.parametrize("name", ["pooledROC_BB", "pooledROC_kernel"])
def test_thresholds_meet_a_target_tpf(name, sim):
    cuts = np.ravel(thresholds(quick_fit(name, sim, B=200), "TPF", TPF=0.8).thresholds)
    assert (sim.y[sim.status == 1] > cuts[0]).mean() == pytest.approx(0.8, abs=0.04)


def test_a_mixture_beside_a_normal_has_its_regression_function(sim):
    fit = quick_fit("cROC_bnp", sim, prior_h={"L": 1})
    line = np.polyval(np.polyfit(*sim[sim.status == 1][["age", "y"]].T.to_numpy(), 1), [35, 50, 65])
    assert_allclose(fit.reg_fun.d["est"], line, atol=0.5)


@pytest.mark.parametrize(
    ("term", "values"),
    [("log(age)", np.log), ("I(age^2)", np.square), ("I(age > 50)", lambda age: age > 50)],
)
def test_transforms_see_the_raw_covariate(term, values, sim):
    column = modelled("AROC_bnp", sim, f"y ~ {term}").data_model.X.h.iloc[:, 1]
    raw = values(sim.age[sim.status == 0])
    assert_allclose(column, raw if raw.dtype == bool else (raw - raw.mean()) / raw.std())


@pytest.mark.parametrize("name", ["cROC_sp", "cROC_bnp", "AROC_sp", "AROC_bnp"])
@pytest.mark.parametrize("formula", ["y ~ sex:age + f(dose.mg)", "y ~ .", "log(y) ~ age + sex"])
@pytest.mark.filterwarnings("ignore:In the .* collinear")
def test_formulas_that_crash_r(name, formula, sim):
    data = sim[["y", "status", "age", "dose.mg"]].assign(sex=sim.sex.astype(str))
    rows = {"newdata": {"age": 50, "dose.mg": 2, "sex": "male"}} if name in CONDITIONAL else {}
    assert 0.75 < area(modelled(name, data, formula, **rows))[0, 0] < 0.95


def test_thresholds_of_a_transformed_marker_are_on_its_scale(sim):
    fit = modelled("cROC_sp", sim, "log(y) ~ age")
    direct = quick_fit("cROC_sp", sim.assign(y=np.log(sim.y)))
    assert_allclose(numbers(thresholds(fit, "YI")), numbers(thresholds(direct, "YI")))


@pytest.mark.parametrize("name", ALL)
@pytest.mark.filterwarnings("ignore:As in ROCnReg, YI is a mean of maxima")
def test_youden_index_in_small_units(name, sim):
    usual, small = (thresholds(quick_fit(name, sim.assign(y=sim.y * k)), "YI") for k in (1, 1e-5))
    assert_allclose(small.to_frame()["YI"], usual.to_frame()["YI"], atol=0.015)


@functools.cache
def on_the_usual_p(name, **pauc):
    return quick_fit(name, rocnreg.datasets.load_simulated(), pauc=pauc)


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize(
    "p", [[0.9, 0.1, 0.5], [0.3], np.linspace(0, 1, 10), np.linspace(0, 0.5, 11)]
)
@pytest.mark.parametrize("focus", ["FPF", "TPF"])
def test_areas_do_not_depend_on_an_irregular_p(name, p, focus, sim):
    pauc = {"compute": True, "focus": focus, "value": 0.6}
    usual, fit = on_the_usual_p(name, **pauc), quick_fit(name, sim, p=p, pauc=pauc, check=False)
    assert_allclose(area(fit), area(usual), atol=1e-12)
    assert_allclose(area(fit, "pAUC"), area(usual, "pAUC"), atol=1e-12)
    assert_array_equal(fit.p, p)
    curve = fit.to_frame()["est"][: len(p)].to_numpy()
    assert (np.diff(curve[np.argsort(p)]) >= 0).all()


@pytest.mark.parametrize("name", CHAINS)
@pytest.mark.parametrize("standardise", [True, False])
@pytest.mark.filterwarnings("ignore:The AUC")
def test_a_far_outlier_leaves_everything_finite(name, standardise, sim):
    sim.loc[sim.index[sim.status == 0][0], "y"] = 1e6
    asked = dict.fromkeys(["compute_WAIC", "compute_lpml", "compute_DIC"], True)
    fit = quick_fit(name, sim, standardise=standardise, **asked)
    assert np.isfinite(numbers(fit)).all()
    assert "NaN" not in str(fit.summary())
    assert "Inf" not in str(fit.summary())


@pytest.mark.parametrize("name", CHAINS)
def test_no_burn_in(name, sim):
    fit = quick_fit(name, sim, mcmc={"nsave": 50, "nburn": 0})
    assert len(getattr(fit.fit, "h", fit.fit).sd) == 50
    assert np.isfinite(numbers(fit)).all()


@pytest.mark.parametrize("name", ["pooledROC_emp", "pooledROC_kernel"])
@pytest.mark.parametrize("seeded", [False, True])
@pytest.mark.filterwarnings("ignore:An AUC of .* rests on")
def test_a_resample_with_an_empty_group_is_drawn_again(name, seeded, sim):
    data = pd.concat([sim[sim.status == 0], sim[sim.status == 1].nlargest(30, "y").tail(2)])
    rocnreg.set_seed(1 if seeded else None)
    values = numbers(quick_fit(name, data, B=300, rng=None if seeded else 1))
    assert ((values >= 0) & (values <= 1)).all()


@pytest.mark.parametrize("name", ALL)
def test_rows_with_no_group_are_dropped_and_counted(name, sim):
    fit = quick_fit(name, sim.assign(status=sim.status.where(sim.index >= 3)))
    assert_array_equal(numbers(fit), numbers(quick_fit(name, sim[3:])))
    assert "Rows dropped for a missing group value: 3" in str(fit.summary())


def test_the_bnp_coefficient_table_follows_the_level(sim):
    fit = quick_fit("cROC_bnp", sim, ci_level=0.8, **NORMAL)
    text = str(fit.summary())
    slope = next(line for line in text.splitlines() if line.startswith("age")).split()
    assert "Post. quantile 10%" in text
    assert_allclose(fit.coeff.h.loc["age"], np.float64(slope[1:]), atol=1e-4)
    assert_allclose(np.float64(slope[2:]), np.quantile(fit.fit.h.beta[:, 1], [0.1, 0.9]), atol=1e-4)


def test_the_adjusted_bnp_table_leaves_out_spline_columns(sim):
    text = str(modelled("AROC_bnp", sim, "y ~ sex + f(age)", prior={"L": 1}).summary())
    table = text[text.index("Parametric coefficients (Group H):") : text.index("Sample sizes")]
    assert [line.split()[0] for line in table.splitlines()[2:-1]] == ["(Intercept)", "sexmale"]


def test_fixed_bandwidths_reproduce_a_fit(sim):
    for name, field in [
        ("cROC_kernel", "fit"),
        ("AROC_kernel", "fit"),
        ("pooledROC_kernel", "bws"),
    ]:
        fit = quick_fit(name, sim, B=0)
        smoother = {"regtype": fit.regtype} if field == "fit" else {}
        again = quick_fit(name, sim, B=0, bandwidths=getattr(fit, field), **smoother)
        assert_array_equal(numbers(again), numbers(fit))
        assert "Fixed by the user" in str(again.summary())


@pytest.mark.parametrize(
    "given",
    [{"d": (7, np.inf), "h": {"var": 80, "mean": 6}}, [6, 80, 7, np.inf], [(6, 80), (7, np.inf)]],
)
def test_bandwidths_in_any_form(given, sim):
    fit = quick_fit("cROC_kernel", sim, bandwidths=given).fit
    assert [w.bw for g in (fit.h, fit.d) for w in (g.bw_mean, g.bw_var)] == [6, 80, 7, np.inf]


def test_ranks_are_exact(in_r):
    for healthy, diseased in [(1e-12, 2e-12), (1.0, np.nextafter(1, 2)), (1e300, np.inf)]:
        data = {"y": [healthy] * 3 + [diseased] * 2, "status": [0, 0, 0, 1, 1]}
        for name in ("pooledROC_emp", "pooledROC_BB"):
            with pytest.warns(rocnreg.RocnregWarning, match="No width"):
                assert quick_fit(name, data).AUC.tolist() == [1, 1, 1]


def test_counts_do_not_overflow():
    n = 150_000
    data = {"y": np.r_[np.arange(n), np.arange(n) + n / 2], "status": np.repeat([0, 1], n)}
    assert_allclose(quick_fit("pooledROC_emp", data, B=2).AUC, 0.875, atol=0.003)
    assert_allclose(quick_fit("pooledROC_emp", data, ci_method="delong").AUC, 0.875, atol=0.003)
    assert quick_fit("pooledROC_emp", data, B=0).AUC["est"] == pytest.approx(0.875, abs=1e-12)


def test_a_constant_marker_is_useless(sim):
    est, low, high = quick_fit("pooledROC_emp", sim.assign(y=3.0)).AUC
    assert 0.48 < low < est == 0.5 < high < 0.52
