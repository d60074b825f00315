"""The model of the censoring that a call gets unasked, and the checks of its weights."""

import numpy as np
import pandas as pd
import pytest
from awkward import said
from fits import numbers, quick_fit
from followed import cohort, outcome
from numpy.testing import assert_allclose
from surveys import WEIGHTED

import rocnreg

BY_MARKER = cohort(0, 1500, leaving=0.2, by_marker=0.8)


def pooled(data, surv, **options):
    return rocnreg.pooledROC_emp("y", surv, 0, data, **{"B": 0} | options)


def test_censoring_by_the_marker_biases_kaplan_meier_but_not_the_default():
    data, whole = (cohort(0, 40_000, leaving=rate, by_marker=0.8) for rate in (0.2, 0))
    truth, fit = said(pooled, whole, outcome())[0].AUC["est"], pooled(data, outcome())
    plain, told = said(pooled, data, outcome(censoring="~ 1"))
    se = fit.over_time([4]).to_frame().se.item()
    assert abs(fit.AUC["est"] - truth) < 2 * se < plain.AUC["est"] - truth
    assert fit.choices == {"censoring": "~ y"}
    assert "Cox model ~ y" in str(fit)
    assert 'Pass censoring="~ y" to Surv' in told
    assert not plain.check().ok
    assert fit.check().ok


@pytest.mark.filterwarnings("ignore::rocnreg.ModelWarning")
@pytest.mark.parametrize("name", WEIGHTED)
def test_the_choice_is_a_formula_that_gives_the_same(name):
    data = BY_MARKER.assign(**{"my y": np.exp(BY_MARKER.y)})
    fit = quick_fit(name, data, "my y", group=outcome(), B=4)
    assert fit.choices["censoring"] == "~ log(`my y`)"
    named = quick_fit(name, data, "my y", group=outcome(censoring=fit.choices["censoring"]), B=4)
    assert_allclose(numbers(named), numbers(fit), atol=1e-6)


def test_every_function_makes_that_choice():
    data = BY_MARKER.assign(y=BY_MARKER.y - 8)  # so that it has no logarithm
    fit, named = (pooled(data, outcome(censoring=one)) for one in (None, "~ y"))
    for ask in (
        lambda one: rocnreg.validate(one, data, 0),
        lambda one: rocnreg.subgroups(one, data, "sex", 0, B=4, rng=1),
        lambda one: one.over_time([3, 4]),
    ):
        assert_allclose(numbers(ask(fit)), numbers(ask(named)), atol=1e-7)
    assert "Cox model ~ y" in str(rocnreg.combine("y", outcome(), 0, data, repeats=1))


def by_their_sum(seed, names):
    """The censoring and the event follow the markers' sum. Also the same cohort, uncensored."""
    generator = np.random.default_rng(seed)
    data = pd.DataFrame(generator.normal(size=(400, len(names))), columns=names)
    risk = data.sum(axis=1) / len(names) ** 0.5
    event, leaving = (
        generator.exponential(m * np.exp(-b * risk)) for m, b in [(10, 1.2), (8, 0.8)]
    )
    seen = data.assign(time=np.minimum(event, leaving), event=1 * (event <= leaving))
    return seen, data.assign(time=event, event=1)


@pytest.mark.filterwarnings("ignore::rocnreg.ModelWarning")
def test_censoring_may_follow_a_panel_and_none_of_its_markers_alone():
    names = [f"m{k}" for k in range(20)]
    formula = " + ".join(names)
    panel = rocnreg.combine(formula, outcome(), 0, by_their_sum(0, names)[0], repeats=1, rng=1)
    assert f"Cox model ~ {formula}" in str(panel)
    areas = np.array(
        [
            [rocnreg.validate(panel, data, 0).AUC["est"] for data in by_their_sum(seed, names)]
            for seed in range(1, 31)
        ]
    )
    assert abs(np.diff(areas).mean()) < 0.01
    data = by_their_sum(1, names)[0]
    told = said(rocnreg.validate, panel, data, 0, group=outcome(censoring="~ 1"))[1]
    assert f'Pass censoring="~ {formula}" to Surv' in told
    advised = rocnreg.validate(panel, data, 0, group=outcome(censoring=f"~ {formula}"))
    assert advised.AUC["est"] == pytest.approx(areas[0, 0])


@pytest.mark.filterwarnings("ignore::rocnreg.ModelWarning")
@pytest.mark.parametrize("name", WEIGHTED)
def test_each_time_has_the_area_of_its_own_fit(name):
    data, times = BY_MARKER.assign(y=np.exp(BY_MARKER.y)), [4, 0.1, 2]
    fits = [quick_fit(name, data, group=outcome(time), B=0) for time in times]
    assert ["censoring" in fit.choices for fit in fits] == [True, False, True]
    areas = np.array([fit.to_frame(summary=True).est for fit in fits])
    for fit in fits[:2]:
        found = fit.over_time(times, B=None if name == "pooledROC_emp" else 0)
        assert_allclose(found.to_frame().est, areas.T.ravel(), atol=1e-9)
        assert "Kaplan-Meier at 0.1" in str(found)


def test_rs_defaults_choose_nothing_and_warn():
    with rocnreg.config_context(defaults="R"):
        fit, told = said(pooled, BY_MARKER, outcome())
    assert fit.choices == {}
    assert "The censoring depends on y" in told
    assert "At time 3: The censoring depends on y" in said(fit.over_time, [3, 4])[1]


def test_independent_censoring_keeps_kaplan_meier():
    assert not any("censoring" in pooled(cohort(k, 300), outcome()).choices for k in range(20))


def test_a_few_who_carry_the_weight_make_a_poor_check():
    data = cohort(0, 300, leaving=0.3)
    late = outcome(data.time.nlargest(5).iloc[-1], controls="event-free")
    fit, told = said(pooled, data, late)
    assert "half of the weight of the 4 controls to 2 of them" in told
    assert "Take an earlier horizon" in told
    assert fit.check().to_frame().set_index("check").verdict["heavy weights"] == "poor"
    early = pooled(data, outcome(2, controls="event-free"))
    for told in (
        said(early.over_time, [2, late.horizon])[1],
        said(rocnreg.screen, ["y"], late, 0, data)[1],
        said(rocnreg.combine, "y", late, 0, data, repeats=1)[1],
        said(rocnreg.validate, early, data, 8, group=late)[1],
    ):
        assert "half of the weight" in told


def test_a_level_in_which_no_one_is_censored_keeps_its_weights():
    data = cohort(0, 200).assign(
        kind=lambda d: np.where((d.event > 0) & (d.index % 3 == 0), "a", "b")
    )
    fit = pooled(data, outcome(censoring="~ kind + I(2 * age) + age"), B=50, ci_method="bootstrap")
    assert 0.02 < fit.AUC.attrs["se"] < 0.06
    assert fit.over_time([4]).to_frame().se.item() == pytest.approx(fit.AUC.attrs["se"], rel=0.3)
