"""Each way of counting a tie, against the lines through the operating points."""

import numpy as np
import pandas as pd
import pytest
from awkward import rated, said, two_groups
from fits import area, numbers, quick_fit
from numpy.testing import assert_allclose, assert_array_equal

import rocnreg
from rocnreg import InputError, RocnregWarning

FLAT = {"formula_h": "y ~ 1", "est_cdf": "empirical", "B": 0}


def corners(data):
    cuts = np.r_[np.unique(data.y)[::-1], -np.inf]
    return [(data.y[data.status == g].to_numpy()[:, None] > cuts).mean(axis=0) for g in (0, 1)]


@pytest.mark.parametrize("seed", range(8))
def test_diagonal_ties_follow_straight_lines(seed):
    generator = np.random.default_rng(seed)
    data = two_groups(generator.integers(0, 6, 37), generator.integers(1, 8, 29))
    (fpf, tpf), value = corners(data), generator.uniform(0.1, 0.9)
    fine = (np.arange(200000) + 0.5) / 200000
    heights = {
        "FPF": np.interp(value * fine, fpf, tpf),
        "TPF": 1 - np.interp(value + (1 - value) * fine, tpf, fpf),
    }
    for focus, height in heights.items():
        pauc = rocnreg.pauccontrol(True, focus, value)
        fit = quick_fit("pooledROC_emp", data, ties="diagonal", pauc=pauc, B=0)
        assert fit.pAUC["est"] == pytest.approx(height.mean(), abs=1e-5)
        assert fit.AUC["est"] == pytest.approx(np.trapezoid(tpf, fpf))
        assert_allclose(fit.ROC["est"], np.interp(fit.p + 1e-13, fpf, tpf), atol=1e-9)


def test_a_limit_that_cuts_a_tie_warns(in_r):
    useless = two_groups(np.tile([1, 2, 3], 20), np.tile([1, 2, 3], 20))
    pauc = {"compute": True, "value": 0.1}
    with pytest.warns(RocnregWarning, match=r'is 0\.000.*ties="diagonal".*0\.050'):
        assert quick_fit("pooledROC_emp", useless, pauc=pauc, B=0).pAUC["est"] == 0
    fit = quick_fit("pooledROC_emp", useless, pauc=pauc, ties="diagonal")
    assert fit.pAUC["est"] == pytest.approx(0.05)
    assert "straight lines" in str(fit.summary())


@pytest.mark.parametrize("name", ["cROC_sp", "cROC_kernel"])
def test_specific_ties_count_as_failures_unless_told(name, in_r):
    data = rated().sample(frac=1, random_state=1).assign(age=np.linspace(30, 70, 200))
    flat = FLAT | {"formula_d": "y ~ 1"} if name == "cROC_sp" else {"bandwidths": [np.inf] * 4}
    with pytest.warns(RocnregWarning, match=r'failures.*lower the AUC by up to 0\.075.*"diagonal"'):
        assert_allclose(area(quick_fit(name, data, **flat))[:, 0], 0.783, atol=0.007)  # by Simpson
    for ties, expected in [("half", 0.858), ("success", 0.933)]:
        assert_allclose(area(quick_fit(name, data, ties=ties, **flat))[:, 0], expected)


@pytest.mark.parametrize("focus", ["FPF", "TPF"])
def test_half_ties_are_the_same_with_and_without_a_model(focus, in_r):
    pauc = {"pauc": rocnreg.pauccontrol(True, focus, 0.7)}
    pooled = said(quick_fit, "pooledROC_emp", rated(), B=0, **pauc)[0]
    specific = quick_fit("cROC_sp", rated(), formula_d="y ~ 1", ties="half", **FLAT | pauc)
    assert_allclose(area(specific, "pAUC"), pooled.pAUC["est"])
    assert_array_equal(
        specific.ROC.est[0], quick_fit("AROC_sp", rated(), ties="half", **FLAT).ROC.est
    )


def test_an_adjusted_partial_area_over_tpf_is_that_of_its_steps():
    pauc = rocnreg.pauccontrol(True, "TPF", 0.8)
    fit = quick_fit("AROC_sp", rated(), ties="half", pauc=pauc, **FLAT)
    # The curve rises to 0.95, 0.98 and 1 at the FPFs 0.25, 0.55 and 0.85.
    assert fit.pAUC["est"] == pytest.approx((0.15 * 0.75 + 0.03 * 0.45 + 0.02 * 0.15) / 0.2)


def test_ties_at_the_rows_of_a_prediction_warn(in_r):
    both = {"formula_h": "y ~ 1", "formula_d": "y ~ age", "est_cdf": "empirical", "B": 0}
    older = rated()[100:].assign(age=70.0).eval("y = y + 0.5")
    fit = quick_fit("cROC_sp", pd.concat([rated(), older]), newdata={"age": 70}, **both)
    with pytest.warns(RocnregWarning, match="count as failures"):
        fit.predict({"age": 50})


def test_adjusted_ties_as_failures():
    fit = quick_fit("AROC_sp", rated(), ties="failure", **FLAT)
    assert fit.AUC["est"] == pytest.approx(0.783)
    assert sorted(set(fit.placement_values())) == [0.02, 0.1, 0.4, 0.7, 1]
    assert fit.ROC["est"][[69, 70]].tolist() == [0.95, 0.98]


@pytest.mark.parametrize("name", ["AROC_sp", "AROC_kernel", "cROC_sp"])
def test_without_ties_the_option_changes_nothing(name, sim, in_r):
    fits = [quick_fit(name, sim, ties=ties) for ties in ("success", "half", "failure")]
    for fit in fits[1:]:
        assert_array_equal(numbers(fit), numbers(fits[0]))


@pytest.mark.parametrize(
    ("name", "ties"), [("pooledROC_emp", "success"), ("pooledROC_BB", "failure")]
)
def test_a_way_that_a_fit_lacks_is_refused(name, ties, sim):
    with pytest.raises(InputError, match="ties must be one of"):
        quick_fit(name, sim, ties=ties)


def test_the_band_surrounds_the_line_through_ties():
    ax = quick_fit("pooledROC_emp", rated(), B=200).plot()
    (x, y), band = ax.lines[-1].get_xydata().T, ax.collections[0].get_paths()[0]
    assert_allclose([x, y], corners(rated()))
    at = np.linspace(0.03, 0.6, 20)
    assert band.contains_points(np.c_[at, np.interp(at, x, y)]).all()


def test_few_points_of_p_move_an_area(sim, in_r):
    with pytest.warns(RocnregWarning, match="5 points of p, which moves the AUC by 0.0"):
        quick_fit("pooledROC_kernel", sim, p=np.linspace(0, 1, 5))
    quick_fit("pooledROC_emp", sim, p=np.linspace(0, 1, 5))
