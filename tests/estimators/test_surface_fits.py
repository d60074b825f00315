"""Surfaces as a user meets them: R's values, fields and text, warnings and refusals."""

import pickle
import re

import numpy as np
import pandas as pd
import polars as pl
import pytest
from awkward import said
from classes import (
    CHAINS,
    ORDER,
    SURFACES,
    awkward,
    of_paired,
    of_volume,
    of_youden,
    quick_surface,
)
from recorded_curves import SURFACES as RECORDED
from recorded_curves import assert_recorded

import rocnreg
from rocnreg import InputError, RocnregWarning


@pytest.fixture
def stages():
    return rocnreg.datasets.load_stages()


def test_rs_values(sim):
    given = {"group": "class", "order": [0, 1, 2]}
    given["data"] = sim.assign(**{"class": np.digitize(sim.score, [3, 5])})
    fit = rocnreg.surface_emp("y.alt", **given)
    assert_recorded("B.sim.y.alt.vus", of_volume(fit))
    with pytest.warns(RocnregWarning, match="direction may be reversed"):
        assert_recorded("B.sim.y.alt.paired", of_paired(fit, rocnreg.surface_emp("age", **given)))
    tied = RECORDED["B.sim.y.alt.youden"]
    first = {name: np.ravel(values)[0] for name, values in tied["expect"].items()}
    assert of_youden(fit) == pytest.approx(first, abs=tied["atol"])


@pytest.mark.parametrize("name", SURFACES)
def test_a_fit_prints_checks_and_pickles(name, stages):
    stages.loc[:3, "tau"] = np.nan
    fit = quick_surface(name, stages)
    assert isinstance(fit, rocnreg.SurfaceFit)
    assert isinstance(fit, rocnreg.MixtureFit) == (name in CHAINS)
    assert list(fit.missing_ind) == list(fit.order) == ORDER
    assert sum(own.sum() for own in fit.missing_ind.values()) == 4
    assert "Class severe" in str(fit.summary())
    assert set(fit.check().to_frame()["group"]) <= {*ORDER, "all"}
    found = rocnreg.compute_threshold_surface(fit)
    for result in (fit, found):
        copy = pickle.loads(pickle.dumps(result))
        assert repr(copy) == repr(result)
        pd.testing.assert_frame_equal(copy.to_frame(), result.to_frame())
        fields = {n for n in dir(result) if n[0] != "_" and not callable(getattr(result, n))}
        assert fields == {n for n in vars(result) if n[0] != "_"}
    assert not fit.surface.flags.writeable


@pytest.mark.parametrize("name", CHAINS)
def test_a_mixture_reports_each_class(name, stages):
    priors = [{"L": 1}, None, {"L": 3}]
    fit = quick_surface(name, stages, prior=priors, compute_WAIC=True, density={"compute": True})
    assert [own.L for own in fit.prior.values()] == [1, 10, 3]
    checks = rocnreg.predictive_checks(fit, plot=False, rng=1)
    for field in (fit.WAIC, fit.dens, fit.quantile_residuals(), checks.p_values):
        assert isinstance(field, rocnreg.ByClass)
        assert list(field) == ORDER
    assert checks.yrep["mild"].shape == (130, 120)
    assert "Class mild:" in str(checks)
    assert "mild: mean" in fit.diagnostics().index


def test_each_class_may_have_its_own_formula(stages):
    formulas = ["tau ~ age + sex", "tau ~ age", "tau ~ 1"]
    rows = pd.DataFrame({"age": [60, 80], "sex": "male"}, ["young", "old"])
    fit = quick_surface("surface_sp", stages, formula=formulas, newdata=rows)
    assert [len(own) for own in fit.coeff.values()] == [3, 2, 1]
    assert list(fit.VUS) == ["VUS", "VUSql", "VUSqh"]
    assert fit.pairwise.loc["mean"].index.tolist() == fit.VUS.index.tolist() == ["young", "old"]
    assert rocnreg.compute_threshold_surface(fit).c1.index.tolist() == ["young", "old"]


@pytest.mark.parametrize("values", [[0, 1, 2], [3.0, 2.0, 1.0], ["2", "10", "1"]], ids=str)
def test_classes_of_any_type_and_table(values, stages):
    table = {"tau": stages.tau.to_numpy(), "stage": np.array(values)[stages.stage.cat.codes]}
    expected = quick_surface("surface_emp", stages).VUS.tolist()
    for data, order in (table, np.array(values)), (pl.DataFrame(table), tuple(values)):
        fit = quick_surface("surface_emp", data, order=order)
        assert fit.VUS.tolist() == expected
        assert len(fit.missing_ind[values[2]]) == 90


@pytest.mark.parametrize("name", SURFACES)
def test_a_clearly_better_order_warns_and_changes_nothing(name, stages):
    with pytest.warns(RocnregWarning, match="order 'none', 'mild', 'severe'.*Nothing was reord"):
        fit = quick_surface(name, stages, order=["mild", "none", "severe"])
    assert np.atleast_2d(fit.VUS)[:, 0].max() < 0.25
    with pytest.warns(RocnregWarning, match="direction may be reversed"):
        quick_surface(name, stages, "memory")


def test_a_useless_marker_seldom_warns_of_its_order():
    heard = [said(quick_surface, "surface_emp", awkward("smooth", k, 0))[1] for k in range(60)]
    assert sum("In the order" in messages for messages in heard) <= 2


def test_a_skewed_marker_warns_with_its_remedy(stages, in_r):
    skewed = stages.eval("tau = exp(tau / 5)")
    assert not quick_surface("surface_sp", skewed, check=False).check().ok
    with pytest.warns(rocnreg.ModelWarning, match='the volume.*transform="log"'):
        quick_surface("surface_sp", skewed)
    assert quick_surface("surface_sp", skewed, transform="log").check().ok


def test_the_adjusted_volume_is_checked_whatever_the_rows(stages):
    apart = stages.assign(age=stages.age + 15.0 * stages.stage.cat.codes)
    with pytest.warns(rocnreg.ModelWarning, match="adjusted volume rests.*Keep the subjects"):
        quick_surface("surface_sp", apart, newdata={"age": 85})
    # The men's classes lie so far apart that no misfit moves their volume.
    gaps = 100.0 * stages.stage.cat.codes * (stages.sex == "male")
    curved = stages.assign(tau=stages.tau + gaps + 0.12 * (stages.age - 70) ** 2)
    men = {"formula": "tau ~ age + sex", "newdata": {"age": 70, "sex": "male"}}
    with pytest.warns(rocnreg.ModelWarning, match=r"moves the adjusted volume.*ns\(age, 4\)"):
        quick_surface("surface_sp", curved, B=0, **men)


@pytest.mark.parametrize(
    ("name", "options", "advice"),
    [
        ("surface_emp", {}, None),
        ("surface_sp", {}, None),
        ("surface_BB", {}, "credible interval does not suit"),
        ("surface_sp", {"est_cdf": "empirical"}, "percentile interval does not suit"),
        (
            "surface_bnp",
            {"mcmc": {"nsave": 600, "nburn": 200}},
            "credible interval does not suit",
        ),
    ],
)
@pytest.mark.usefixtures("percentiles")
def test_a_high_volume_of_few_subjects_warns_where_its_interval_fails(
    name, options, advice, stages
):
    few = stages.assign(tau=stages.tau + 7.0 * stages.stage.cat.codes).groupby("stage").head(25)
    heard = said(quick_surface, name, few, **options)[1]
    assert re.search(advice, heard) if advice else not heard


def test_equal_cut_offs_warn(stages):
    fit = quick_surface("surface_emp", stages)
    with pytest.warns(RocnregWarning, match="c1 = c2.*no one to class 'mild'"):
        found = rocnreg.compute_threshold_surface(fit, prevalence=[0.49, 0.02, 0.49])
    assert found.c1 == found.c2


@pytest.mark.parametrize("name", SURFACES)
@pytest.mark.parametrize(
    ("change", "order", "message"),
    [
        (lambda d: d, ORDER[:2], "order leaves out 'severe'"),
        (lambda d: d, ["none", "mlid", "severe"], "'mlid' in order has no rows.*mean 'mild'"),
        (lambda d: d, ["none", "none", "severe"], "twice"),
        (lambda d: d[d.stage != "mild"], ORDER, "'mild' in order has no rows.*For two groups"),
        (lambda d: d.assign(stage=["other", *d.stage[1:]]), ORDER, "4 classes.*leaves out 'other'"),
        (lambda d: d.assign(tau=d.tau.where(d.stage != "mild")), ORDER, "[Cc]lass 'mild'"),
        (lambda d: d.drop(d.index[d.stage == "mild"][1:]), ORDER, "[Cc]lass 'mild'"),
    ],
)
def test_faults_of_the_classes_are_named(name, change, order, message, stages):
    with pytest.raises(InputError, match=message):
        quick_surface(name, change(stages), order=order)


@pytest.mark.parametrize(
    ("name", "options", "error", "message"),
    [
        ("surface_emp", {"order": "none"}, TypeError, "order must list"),
        ("surface_emp", {"order": set(ORDER)}, TypeError, "order must list"),
        ("surface_emp", {"ties": "half"}, TypeError, "takes no ties"),
        ("surface_emp", {"pauc": {}}, TypeError, "no partial volume"),
        ("surface_emp", {"ci_method": "delong"}, InputError, "'logit', 'bootstrap'"),
        ("surface_BB", {"B": 0}, InputError, "at least 1 in surface_BB"),
        ("surface_dpm", {"prior": [{}, {}]}, InputError, "list of three"),
        ("surface_bnp", {"prior": [{}, {"m0": [0]}, {}]}, InputError, r"prior\[1\]"),
        ("surface_sp", {"formula": ["tau ~ 1", "tau ~ 1", "age ~ 1"]}, InputError, "same marker"),
        ("surface_sp", {"formula": "tau ~ 1"}, InputError, "has no covariates"),
    ],
)
def test_refused_arguments(name, options, error, message, stages):
    with pytest.raises(error, match=message):
        quick_surface(name, stages, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"costs": [[0, 1], [1, 0]]}, "3 x 3"),
        ({"costs": np.eye(3)}, "class 'none' costs less than the right answer"),
        ({"costs": np.ones((3, 3))}, "costs the same"),
        ({"costs": pd.DataFrame(1 - np.eye(3), [*"abc"], ORDER)}, "labelled 'a'"),
        ({"prevalence": [50, 30, 20]}, "sum to 1"),
        ({"prevalence": 0.3}, "three positive shares"),
        ({"criterion": "closest", "prevalence": "sample"}, 'go with criterion="YI"'),
        ({"newdata": {"age": 60}}, "has no covariates"),
    ],
)
def test_refused_rules(options, message, stages):
    with pytest.raises(InputError, match=message):
        rocnreg.compute_threshold_surface(quick_surface("surface_emp", stages), **options)


def test_functions_of_two_groups_point_to_surfaces(stages, in_r):
    with pytest.warns(RocnregWarning, match="surface_emp"):
        two = rocnreg.pooledROC_emp("tau", "stage", "none", stages, B=0)
    with pytest.raises(InputError, match="surface_emp"):
        rocnreg.AROC_sp("tau ~ age", "stage", "none", stages)
    fit, specific = (quick_surface(name, stages) for name in ("surface_emp", "surface_sp"))
    paired = rocnreg.compare(fit, quick_surface("surface_emp", stages, "rating"), method="delong")
    for call, message in [
        (lambda: rocnreg.compute_threshold_pooledROC(fit), "use compute_threshold_surface"),
        (lambda: rocnreg.compute_threshold_surface(two), "use compute_threshold_pooledROC"),
        (lambda: rocnreg.pooledROC_emp("tau", "stage", order=ORDER), "use surface_emp"),
        (lambda: rocnreg.operating_points(fit, 30), "one pair"),
        (lambda: rocnreg.operating_points(fit, [36, 30]), "must start with"),
        (lambda: rocnreg.operating_points(fit, [30, 36], prevalence=0.1), "no prevalence"),
        (lambda: rocnreg.covariate_test(fit), "no covariate"),
        (lambda: rocnreg.power_analysis(paired, power=0.8), "of AUCs"),
        (lambda: rocnreg.compare(fit, two), "curve of two groups"),
        (lambda: rocnreg.compare(fit, specific), "with covariates"),
        (lambda: rocnreg.compare(fit, fit, measure="curve"), "by their volumes"),
        (lambda: rocnreg.compare(fit, fit, measure="adjusted"), "adjusted_VUS"),
        (lambda: rocnreg.compare(specific, specific, method="delong"), "surface_emp fits only"),
        (lambda: fit.predict({"age": 60}), "no covariates"),
        (lambda: fit.to_frame(limits=True), 'ci_method="bootstrap"'),
        (fit.diagnostics, "no Markov chains"),
    ]:
        with pytest.raises((InputError, TypeError), match=message):
            call()


@pytest.mark.parametrize("name", SURFACES)
def test_compare_subtracts_the_fits_own_volumes(name, stages):
    other = stages.assign(tau=-stages.memory)
    fits = [quick_surface(name, data) for data in (stages, other)]
    options = {"paired": name not in CHAINS, "B": 200, "rng": 1}
    for measure, field in ("area", "VUS"), ("adjusted", "adjusted_VUS"):
        if getattr(fits[0], field) is not None:
            table = rocnreg.compare(*fits, measure=measure, **options).to_frame()
            first, second = (np.atleast_2d(getattr(fit, field))[:, 0] for fit in fits)
            noise = 0.02 if name == "surface_BB" else 1e-12
            np.testing.assert_allclose(table["est"], first - second, atol=noise)
            assert table["measure"].iloc[0] == field.replace("_", " ")
            assert ((table["ql"] < table["est"]) & (table["est"] < table["qh"])).all()


def test_compare_refuses_shared_rows_that_have_no_adjusted_volume(stages):
    stages["site"] = np.array([*"abc"])[stages.index % 3]
    rare = (stages.stage == "none") & (stages.site == "c")
    halves = [
        stages.assign(tau=stages.tau.mask(rare & (stages.index % 2 == k)) + k) for k in (0, 1)
    ]
    options = {"formula": "tau ~ site", "newdata": {"site": "a"}}
    fits = [quick_surface("surface_sp", half, **options) for half in halves]
    with pytest.raises(InputError, match="share have no adjusted volume"):
        said(rocnreg.compare, *fits, measure="adjusted", paired=True)


@pytest.mark.parametrize("name", SURFACES)
def test_an_empty_order_is_refused_as_an_order(name):
    with pytest.raises(rocnreg.InputError, match="order leaves out"):
        quick_surface(name, rocnreg.datasets.load_stages(), order=[])
