"""Results that are defined, and R's, but may mislead."""

import numpy as np
import pytest
from fits import ADJUSTED, EVERY, POOLED, area, quick_fit, thresholds
from numpy.testing import assert_allclose

import rocnreg
from rocnreg import RocnregWarning


@pytest.fixture(autouse=True)
def _as_in_r():
    with rocnreg.config_context(defaults="R"):
        yield


@pytest.fixture
def useless():
    """A three-level score with the same distribution in both groups, at every age."""
    y, age, status = np.meshgrid([1.0, 2.0, 3.0], np.linspace(30, 70, 20), [0, 1])
    return {"y": y.ravel(), "age": age.ravel(), "status": status.ravel()}


@pytest.mark.parametrize(
    ("name", "options"),
    [("pooledROC_BB", {"B": 2000}), ("AROC_sp", {"est_cdf": "empirical"}), ("AROC_kernel", {})],
)
def test_ties_count_as_successes_unless_halved(name, options, useless):
    with pytest.warns(RocnregWarning, match=r'raise the AUC by 0\.167.*ties="diagonal"') as caught:
        fit = quick_fit(name, useless, **options)
    assert caught[0].filename.endswith("fits.py")
    assert fit.AUC["est"] == pytest.approx(2 / 3, abs=0.005)
    halved = quick_fit(name, useless, ties="half", **options)
    assert halved.AUC["est"] == pytest.approx(0.5, abs=0.005)


def test_ties_count_against_a_partial_area_over_tpf_as_in_r(sim):
    rocnreg.set_seed(1)
    with pytest.warns(RocnregWarning, match="Ties"):
        fit = rocnreg.pooledROC_BB(
            "score", "status", 0, sim, B=5, pauc=rocnreg.pauccontrol(True, "TPF", 0.6)
        )
    assert_allclose(fit.pAUC, [0.3950217801, 0.3566786638, 0.4297354580], atol=1e-9)


def test_tied_youden_maxima_are_named():
    fit = quick_fit("pooledROC_emp", {"y": [1, 3, 2, 4], "status": [0, 0, 1, 1]}, B=0)
    with pytest.warns(RocnregWarning, match=r"several thresholds: 1\.0, 3\.0"):
        found = thresholds(fit, "YI")
    assert (found.thresholds, found.YI) == (2, 0.5)


@pytest.mark.parametrize("name", POOLED)
def test_further_groups_are_taken_as_diseased(name, sim):
    data = sim.assign(status=sim.status * np.where(sim.sex == "male", 2, 1))
    with pytest.warns(RocnregWarning, match="1.*2|2.*1"):
        fit = quick_fit(name, data)
    assert_allclose(area(fit), area(quick_fit(name, sim)))


@pytest.mark.parametrize("name", EVERY)
def test_a_reversed_marker_is_not_flipped(name, sim):
    with pytest.warns(RocnregWarning, match="below 0.5.*direction.*tag_h"):
        assert area(quick_fit(name, sim, tag_h=1)).max() < 0.5


@pytest.mark.parametrize("name", ["cROC_sp", "cROC_kernel", "cROC_bnp", *ADJUSTED])
def test_extrapolation(name, sim):
    spline = {} if "kernel" in name else {"formula_h": "y ~ f(age)"}
    fit, far = quick_fit(name, sim, **spline), {"age": [50, 81]}
    with pytest.warns(RocnregWarning, match="outside the range of age"):
        thresholds(fit, "FPF", FPF=0.1, newdata=far)
    if name not in ADJUSTED:
        with pytest.warns(RocnregWarning, match="outside the range of age"):
            quick_fit(name, sim, newdata=far, **spline)


def test_a_marker_that_runs_the_other_way_at_some_rows(sim):
    data = sim.assign(y=sim.y - sim.status * 0.6 * (sim.age - 50))
    fit = quick_fit("cROC_sp", data)
    assert (area(fit).max(axis=1) < 0.5).tolist() == [False, False, True]
    with pytest.warns(RocnregWarning, match="rows 2 of newdata.*other way"):
        thresholds(fit, "YI")


def test_collinear_columns_are_dropped_and_named(sim):
    with pytest.warns(RocnregWarning, match="collinear.*'months'"):
        fit = quick_fit("AROC_sp", sim.assign(months=12 * sim.age), formula_h="y ~ age + months")
    assert fit.coeff.loc["months"].isna().all()
    assert_allclose(fit.AUC, quick_fit("AROC_sp", sim).AUC)


def test_an_infinite_optimum_is_explained(sim):
    with pytest.warns(RocnregWarning, match="below 0.5"):
        fit = quick_fit("AROC_sp", sim, direction="lower")
    with pytest.warns(RocnregWarning, match="not finite"):
        found = thresholds(fit, "YI", grid=[0, 0.5])
    assert np.isneginf(found.thresholds).all()


def test_subjects_on_a_cut_off(sim):
    fit = quick_fit("pooledROC_emp", sim, "score", B=0)
    above = rocnreg.operating_points(fit, 4)
    assert f"{(sim.score == 4).sum()} subjects lie right on a threshold" in str(above)
    at_or_above = rocnreg.operating_points(fit, 4, inclusive=True)
    diseased = sim.score[sim.status == 1]
    assert above.sensitivity["est"].item() == pytest.approx((diseased > 4).mean())
    assert at_or_above.sensitivity["est"].item() == pytest.approx((diseased >= 4).mean())


def test_zero_over_zero_is_explained(sim):
    with pytest.warns(RocnregWarning, match="0 / 0.*'ppv', 'lr_positive'"):
        found = rocnreg.operating_points(quick_fit("pooledROC_emp", sim), 1000)
    assert found.ppv.isna().all(axis=None)
