"""Thresholds with known right answers: ties, skew, far tails and costs."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from awkward import rated, said, two_groups
from fits import ADJUSTED, ALL, quick_fit, simulated_fit, thresholds
from numpy.testing import assert_allclose

import rocnreg
from rocnreg import InputError, RocnregWarning

FLAT = {"formula_h": "y ~ 1", "est_cdf": "empirical", "B": 0}


def quiet_fit(name, data, **options):
    return said(quick_fit, name, data, **options)[0]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("name", "options"),
    [("pooledROC_emp", {}), ("cROC_sp", FLAT | {"formula_d": "y ~ 1", "ties": "half"})],
)
@pytest.mark.usefixtures("in_r")
def test_a_missed_target_names_the_cut_off_that_meets_it(name, options, sign):
    data, direction = rated().eval(f"y = {sign} * y / 10"), "higher" if sign > 0 else "lower"
    fit = quick_fit(name, data, direction=direction, **options)
    message = f"threshold {sign * 0.3} misses.*gives 0.600.*threshold {sign * 0.2} meets.*0.950"
    with pytest.warns(RocnregWarning, match=message):
        found = thresholds(fit, "TPF", TPF=0.9)
    line = found.to_frame().iloc[0]
    assert line.thresholds == sign * 0.3
    assert (line.TPF, line.attained_TPF) == (0.9, 0.6)
    assert "attained_TPF" in str(found)
    assert "attained" not in str(thresholds(fit, "YI", grid="exact"))


@pytest.mark.usefixtures("in_r")
def test_a_target_of_one_is_missed_by_one_subject():
    fit = quick_fit("pooledROC_emp", two_groups([1, 2, 3, 4, 6], [5, 7, 8, 9, 10]), B=0)
    with pytest.warns(RocnregWarning, match="gives 0.800.*threshold 4 meets it"):
        assert thresholds(fit, "TPF", TPF=1).attained.TPF[1] == 0.8


@pytest.mark.usefixtures("in_r")
def test_a_mean_of_cut_offs_can_miss_a_target():
    fit = quick_fit("pooledROC_BB", rated(), ties="half", B=500)
    with pytest.warns(RocnregWarning, match="misses the target FPF of 0.39.*threshold 3 meets"):
        found = thresholds(fit, "FPF", FPF=0.39)
    assert found.attained.FPF[0.39] == pytest.approx(0.4)


@pytest.mark.usefixtures("in_r")
def test_a_mean_of_cut_offs_just_below_a_tie_warns():
    fit = quick_fit("pooledROC_BB", rated(), ties="half", B=2000)
    text = said(thresholds, fit, "TPF", TPF=0.89)[1]
    assert re.search(r"2\.9\d+ is a mean of draws, and gives the FPF 0\.400, not the 0\.1", text)


@pytest.mark.parametrize("name", ["pooledROC_emp", "pooledROC_kernel", "pooledROC_BB"])
@pytest.mark.parametrize("unit", [1, 1e-7, 1e5])
def test_a_printed_cut_off_counts_as_the_real_one(name, unit, sim):
    data = sim.assign(y=unit * sim.y)
    found = thresholds(quick_fit(name, data), "FPF", FPF=np.arange(1, 10) / 10)
    printed = [float(line.split()[1]) for line in str(found).splitlines()[3:12]]
    y = data.y.to_numpy()[:, None]
    assert np.array_equal(y > printed, y > found.to_frame().thresholds.to_numpy())


@pytest.mark.parametrize("target", [0.65, 0.74])
def test_adjusted_chains_meet_a_target_at_a_tie(target):
    """The mean of the draws' cut-offs lies just past it."""
    with rocnreg.config_context(defaults="R"):
        fit = quick_fit("AROC_bnp", rated(), formula_h="y ~ 1", prior={"L": 1})
    line = said(thresholds, fit, "TPF", TPF=target)[0].to_frame().iloc[0]
    assert 2.999 < line.thresholds < 3
    assert line.attained_TPF == 0.95


@pytest.mark.parametrize("ties", ["half", "failure"])
def test_an_adjusted_optimum_under_ties_is_a_real_cut_off(ties):
    found = thresholds(quick_fit("AROC_sp", rated(), ties=ties, **FLAT), "YI")
    assert found.thresholds[0] == 2
    assert_allclose([found.FPF, found.TPF, found.YI], [0.4, 0.95, 0.55])


@pytest.mark.usefixtures("in_r")
def test_rs_adjusted_index_under_ties_stays_and_warns():
    with pytest.warns(RocnregWarning, match='counts ties.*0.500.*grid="exact".*0.550'):
        found = thresholds(quiet_fit("AROC_sp", rated(), **FLAT), "YI")
    assert (found.thresholds[0], found.TPF) == (3, 0.6)
    assert pytest.approx(0.85, abs=0.002) == found.YI


def test_a_cut_off_just_below_a_value_prints_so():
    found = thresholds(
        quick_fit("AROC_sp", rated(), formula_h="y ~ 1", est_cdf="normal", B=0), "TPF", TPF=0.9
    )
    assert "2.99999" in str(found)
    assert found.attained.TPF[0.9]["est"][0] == 0.95


@pytest.mark.parametrize("name", ["pooledROC_emp", "pooledROC_BB", "AROC_sp"])
def test_the_least_cost_may_be_to_call_everyone_positive(name):
    data = two_groups(np.repeat([1, 2, 3], [60, 30, 10]), np.repeat([1, 2, 3], [30, 30, 40]))
    fit = quick_fit(name, data, ties="half", **(FLAT if name == "AROC_sp" else {}))
    with pytest.warns(RocnregWarning, match="calling everyone positive"):
        line = thresholds(fit, "YI", cost_ratio=10, prevalence=0.3).to_frame().iloc[0]
    assert (line.thresholds, line.attained_FPF, line.attained_TPF) == (-np.inf, 1, 1)


def test_costs_that_cancel_do_not_reward_a_reversed_marker(sim):
    fit = quiet_fit("cROC_sp", sim.assign(y=sim.y - sim.status * 0.6 * (sim.age - 50)))
    assert (said(thresholds, fit, "YI", cost_ratio=1)[0].YI >= 0).all()


@pytest.mark.parametrize("name", ["pooledROC_kernel", "cROC_kernel"])
@pytest.mark.usefixtures("in_r")
def test_rs_grid_on_a_skewed_marker_stays_and_warns(name):
    generator = np.random.default_rng(0)
    ages = np.tile(np.linspace(30, 70, 100), 2)
    data = two_groups(*generator.normal([[5], [6.5]], 1, (2, 100)), age=ages)
    data.loc[199, "y"] = 9000
    fit = quiet_fit(name, data, B=0, **({"bandwidths": [2] * 4} if name == "cROC_kernel" else {}))
    with pytest.warns(RocnregWarning, match='grid="exact" for the best'):
        coarse = thresholds(fit, "YI")
    exact = said(thresholds, fit, "YI", grid="exact")[0]
    assert np.max(exact.YI - coarse.YI) > 0.05


@pytest.mark.parametrize(
    ("name", "options"), [("AROC_sp", {}), ("AROC_bnp", {"prior": {"L": 1}}), ("AROC_bnp", {})]
)
@pytest.mark.parametrize("gap", [12, 100, -100])
def test_a_cut_off_far_from_the_healthy_is_finite(name, options, gap):
    generator = np.random.default_rng(0)
    ages = generator.uniform(20, 80, 120)
    data = two_groups(*generator.normal([[0], [gap]], 1, (2, 60)), age=ages)
    fit = quiet_fit(name, data, **options)
    found = said(thresholds, fit, "TPF", TPF=0.9)[0].to_frame()
    assert_allclose(found.thresholds, gap - 1.3, atol=1)
    assert (found.attained_TPF >= 0.88).all()
    if gap > 0:
        assert said(thresholds, fit, "YI")[0].to_frame().thresholds.between(2, gap).all()


@pytest.mark.parametrize("name", ["pooledROC_kernel", "pooledROC_dpm", "cROC_sp", "AROC_sp"])
def test_a_tiny_target_is_not_rounded_away(name):
    fit = simulated_fit(name, **({"est_cdf": "normal"} if name.endswith("sp") else {}))
    cuts = said(thresholds, fit, "FPF", FPF=[1e-10, 1e-20])[0].to_frame().thresholds
    assert cuts[0] < cuts[1] < np.inf


@pytest.mark.usefixtures("in_r")
def test_tied_maxima_whose_mean_runs_backwards():
    fit = quiet_fit("pooledROC_emp", {"status": [0, 1, 1, 1, 0, 0, 0, 1], "y": range(8)}, B=0)
    with pytest.warns(RocnregWarning, match=r'several thresholds: 0\.0, 6\.0.*grid="exact"'):
        assert thresholds(fit, "YI").thresholds == 3
    exact = thresholds(fit, "YI", grid="exact")
    assert (exact.thresholds, exact.TPF - exact.FPF) == (0, 0.25)


@pytest.mark.parametrize("name", ADJUSTED[::2])
def test_an_adjusted_index_needs_no_default_grid(name):
    generator = np.random.default_rng(0)
    data = pd.DataFrame(generator.normal(size=(200, 5)), 7 * np.arange(200), list("yabcd"))
    data = data.assign(status=np.arange(200) % 2).eval("y = y + status")
    fit = quick_fit(name, data, formula_h="y ~ a + b + c + d")
    found = rocnreg.compute_threshold_AROC(fit, "YI")
    pd.testing.assert_frame_equal(found.to_frame(), thresholds(fit, "YI", newdata=data).to_frame())
    with pytest.raises(InputError, match="Pass newdata"):
        rocnreg.compute_threshold_AROC(fit, FPF=0.1)


@pytest.mark.parametrize("name", ALL)
def test_a_computed_target_answers_to_both_spellings(name):
    targets = 1 - np.array([0.8, 0.9])
    found = thresholds(simulated_fit(name), "FPF", FPF=targets)
    for one in (found, pickle.loads(pickle.dumps(found))):
        for field in (one.thresholds, one.TPF, one.attained.FPF):
            table = getattr(field, "loc", field)
            assert np.array_equal(table[0.1], table[targets[1]])
            if hasattr(field, "loc"):
                assert table[targets].equals(table[[0.2, 0.1]])
    assert found.to_frame().FPF[:2].tolist() == [0.2, 0.1]
    assert found.FPF.tolist() == targets.tolist()


@pytest.mark.parametrize("name", ["pooledROC_BB", "pooledROC_dpm"])
def test_a_bayesian_ratio_is_that_of_the_rates(name):
    healthy, diseased = np.random.default_rng(0).normal([[0], [1.8]], 1, (2, 200))
    fit = quick_fit(name, two_groups(healthy, diseased))
    line = rocnreg.operating_points(fit, np.sort(healthy)[-2] + 1e-9).to_frame().iloc[0]
    assert line.lr_positive == pytest.approx(line.sensitivity / (1 - line.specificity))
    assert line.lr_negative == pytest.approx((1 - line.sensitivity) / line.specificity)
    assert line.lr_positive_ql < line.lr_positive < line.lr_positive_qh
