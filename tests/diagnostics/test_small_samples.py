"""Intervals that hold with few subjects, and warnings where the call chose one that does not."""

import functools

import misfits
import numpy as np
import pytest
from awkward import said, two_groups
from fits import quick_fit, thresholds
from misfits import drawn

import rocnreg


def apart(gap, size, seed=0):
    return drawn(lambda x, status, error: gap * status + error, size, seed)


# From the R packages auRoc 0.2-1 and pROC 1.18.0.
@pytest.mark.parametrize(
    ("marker", "rows", "method", "limits"),
    [
        ("y", "age > 0", "newcombe", [0.716223993521, 0.810435370059]),
        ("y", "age > 0", "logit", [0.716342101029, 0.811350724808]),
        ("y", "age > 70 and sex == 'male'", "newcombe", [0.628173618389, 0.928094175815]),
        ("y", "age > 70 and sex == 'male'", "logit", [0.602063149128, 0.939567260071]),
        ("score", "age > 0", "newcombe", [0.707934305233, 0.803376848207]),
        ("score", "age > 0", "logit", [0.708939825167, 0.803608568668]),
    ],
)
def test_recorded_intervals(sim, marker, rows, method, limits):
    fit = quick_fit("pooledROC_emp", sim.query(rows), marker, ci_method=method)
    assert fit.AUC.tolist()[1:] == pytest.approx(limits, abs=1e-7)


def test_groups_that_do_not_overlap():
    data = two_groups(np.arange(20), 20 + np.arange(15))
    fit = quick_fit("pooledROC_emp", data, ci_method="newcombe")
    assert fit.AUC.tolist() == pytest.approx([1, 0.881715884006, 1], abs=1e-7)
    assert "Newcombe's method" in str(fit.summary())
    fit, told = said(quick_fit, "pooledROC_emp", data, ci_method="logit")
    assert fit.AUC.tolist() == [1, 1, 1]
    assert (told.count("No width"), told.count("leave out")) == (1, 1)


@pytest.mark.parametrize("method", ["newcombe", "logit"])
def test_formulas_refuse_clusters(sim, method):
    with pytest.raises(rocnreg.InputError, match=f'"{method}" needs independent rows'):
        quick_fit("pooledROC_emp", sim.assign(id=sim.index // 2), ci_method=method, cluster="id")


def test_where_delong_falls_short_it_warns_and_newcombe_does_not():
    fit = functools.partial(said, quick_fit, "pooledROC_emp", apart(2.6, 15))
    assert "The delong interval does not suit so few" in fit(ci_method="delong")[1]
    assert fit(ci_method="newcombe")[1] == ""


def test_few_subjects_are_no_fault_of_the_model(in_r):
    data = apart(2.2, 15)
    with pytest.warns(rocnreg.RocnregWarning, match="rests on 15.*leave out defaults") as seen:
        quick_fit("AROC_sp", data)
    assert [one.category for one in seen] == [rocnreg.RocnregWarning]
    assert said(quick_fit, "AROC_sp", data, B=0)[1] == ""
    assert said(quick_fit, "AROC_sp", data, check=False)[1] == ""


@pytest.mark.parametrize(
    ("name", "options", "rate", "warns"),
    [
        ("pooledROC_emp", {}, "FPF", True),
        ("pooledROC_emp", {}, "TPF", True),
        ("pooledROC_kernel", {}, "FPF", True),
        ("pooledROC_BB", {}, "FPF", True),
        ("cROC_kernel", {}, "FPF", True),
        ("AROC_sp", {"est_cdf": "empirical"}, "FPF", True),
        ("AROC_sp", {}, "TPF", True),
        ("AROC_sp", {}, "FPF", False),
        ("pooledROC_dpm", {}, "FPF", False),
    ],
)
def test_rs_percentiles_of_a_target_beyond_the_sample_warn(name, options, rate, warns, percentiles):
    fit = quick_fit(name, drawn(misfits.plain, 50), check=False, **options)
    draws = {} if name[-2:] in ("BB", "pm") else {"B": 30, "rng": 1}
    far, near = (0.01, 0.05) if rate == "FPF" else (0.99, 0.95)
    told = said(thresholds, fit, rate, **{rate: [far, near]}, **draws)[1]
    assert (f"cannot resolve the target {rate} {far}." in told) == warns
    assert "resolve" not in said(thresholds, fit, rate, **{rate: near}, **draws)[1]


def test_the_bayesian_bootstrap_keeps_rs_index_and_warns(sim, in_r):
    with pytest.warns(rocnreg.RocnregWarning, match="mean of maxima.*leave out defaults"):
        thresholds(quick_fit("pooledROC_BB", sim), "YI")
