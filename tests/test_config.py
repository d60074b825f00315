"""The switch to ROCnReg's defaults, and who is analysed under each."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from awkward import said, two_groups
from fits import EVERY, area, numbers, quick_fit
from numpy.testing import assert_allclose, assert_array_equal

import rocnreg
from rocnreg import InputError, config_context, get_config, set_config

OWN, R = {"defaults": "rocnreg"}, {"defaults": "R"}
USELESS = two_groups(np.tile([1, 2, 3, 4], 20), np.tile([1, 2, 3, 4], 20))


def test_a_context_ends_whatever_happens_in_it():
    def fail():
        with config_context(**R):
            with config_context():
                assert get_config() == R
                set_config(**OWN)
            assert get_config() == R
            raise KeyError

    with pytest.raises(KeyError):
        fail()
    get_config()["defaults"] = "R"
    assert get_config() == OWN


def test_a_setting_reaches_other_threads_and_a_context_does_not():
    with ThreadPoolExecutor(1) as pool:
        with config_context(**R):
            assert pool.submit(get_config).result() == OWN
        try:
            set_config(**R)
            assert pool.submit(get_config).result() == R
        finally:
            set_config(**OWN)


def test_an_unknown_setting_is_refused():
    with pytest.raises(InputError, match="'rocnreg', 'R', not 'r'"):
        set_config(defaults="r")
    with pytest.raises(TypeError, match="Did you mean 'defaults'"):
        config_context(default="R")
    assert get_config() == OWN


def test_a_result_keeps_its_choices():
    options = {"formula_h": "y ~ 1", "formula_d": "y ~ 1", "est_cdf": "empirical", "B": 0}
    own = quick_fit("cROC_sp", USELESS, **options)
    with config_context(**R):
        in_r, told = said(quick_fit, "cROC_sp", USELESS, **options)
        assert_allclose(area(own.predict({"age": 50})), 0.5)
    assert "count as failures" in told
    later = said(pickle.loads(pickle.dumps(in_r)).predict, {"age": 50})[0]
    assert_allclose(area(later), 0.375, atol=0.01)
    assert (later.choices, own.choices) == ({}, {"ties": "diagonal"})


@pytest.fixture
def unknown(sim):
    """Cases of two kinds, and some rows whose status is not known."""
    status = np.where(sim.status == 1, np.where(sim.age > 60, "late", "early"), "no")
    return sim.assign(label=np.where(sim.index % 10, status, "unknown"))


@pytest.mark.parametrize("name", EVERY)
def test_a_third_group_value_needs_tag_d(name, unknown):
    groups = {"group": "label", "tag_h": "no"}
    with pytest.raises(InputError, match=r"'early', 'late', 'unknown'.*tag_d="):
        quick_fit(name, unknown, **groups)
    fit = quick_fit(name, unknown, tag_d=["late", "early"], **groups)
    assert_array_equal(numbers(fit), numbers(quick_fit(name, unknown[unknown.label != "unknown"])))
    assert "dropped: 42 outside tag_h and tag_d" in repr(fit)
    assert "outside tag_h and tag_d: 42" in str(fit.summary())


def test_tag_d_in_a_screen_and_in_a_survey(unknown):
    known = unknown[unknown.label.isin(["no", "late"])]
    with pytest.raises(InputError, match="tag_d"):
        rocnreg.screen(["y"], "label", "no", unknown)
    table = rocnreg.screen(["y"], "label", "no", unknown, tag_d="late")
    pd.testing.assert_frame_equal(table, rocnreg.screen(["y"], "status", 0, known))
    options = {"group": "label", "tag_h": "no", "weights": "age", "B": 0}
    fit = quick_fit("pooledROC_emp", unknown, tag_d="late", **options)
    assert fit.AUC.est == pytest.approx(quick_fit("pooledROC_emp", known, **options).AUC.est)


def test_a_category_that_differs_by_case_is_no_disease(sim):
    label = pd.Categorical(np.where(sim.status, "Yes", np.where(sim.index % 9, "No", "no")))
    with pytest.raises(InputError, match="tag_d"):
        quick_fit("pooledROC_emp", sim.assign(status=label), tag_h="No")


@pytest.mark.parametrize(
    ("tag_d", "message"),
    [("lat", "not among.*Did you mean 'late'"), (["late", "no"], "both"), ([], "must be a value")],
)
def test_a_wrong_tag_d_is_named(tag_d, message, unknown):
    with pytest.raises(InputError, match=message):
        quick_fit("pooledROC_emp", unknown, group="label", tag_h="no", tag_d=tag_d)


def test_in_r_all_but_the_healthy_are_diseased(unknown, in_r):
    fit, told = said(quick_fit, "pooledROC_emp", unknown, group="label", tag_h="no")
    assert "taken as diseased" in told
    assert len(fit.marker.d) == (unknown.label != "no").sum()
    with pytest.raises(InputError, match="tag_d"):
        quick_fit("AROC_sp", unknown, group="label", tag_h="no")


def test_each_group_needs_only_its_own_models_columns(sim):
    data = sim.assign(stage=(sim.index % 4).where(sim.status == 1), y=sim.y.mask(sim.index == 0))
    options = {"formula_d": "y ~ age + stage", "newdata": {"age": 50, "stage": 2}}
    fit = quick_fit("cROC_sp", data, **options)
    assert_array_equal(
        numbers(fit), numbers(quick_fit("cROC_sp", data.fillna({"stage": 0}), **options))
    )
    assert "dropped: 1 with a missing value" in repr(fit)
    assert "missing" in fit.choices
    with config_context(**R), pytest.raises(InputError, match="healthy group is empty"):
        quick_fit("cROC_sp", data, **options)


def test_so_does_each_of_three_classes():
    data = rocnreg.datasets.load_stages()
    data["size"] = (data.index % 5).where(data.stage == "severe")
    formulas, order = ["tau ~ age", "tau ~ age", "tau ~ age + size"], ["none", "mild", "severe"]
    rows = {"age": 70, "size": 2}
    fit, told = said(rocnreg.surface_sp, formulas, "stage", order, data, rows, B=0)
    filled = said(rocnreg.surface_sp, formulas, "stage", order, data.fillna({"size": 0}), rows, B=0)
    assert_array_equal(fit.VUS, filled[0].VUS)
    assert (fit.adjusted_VUS, "'size' is missing" in told) == (None, True)


def test_a_screen_refuses_more_replicates_than_could_serve(sim):
    with pytest.raises(InputError, match="B must be at most"):
        rocnreg.screen(["y"], "status", 0, sim, adjust="age", B=10**10)
