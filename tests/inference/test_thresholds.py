"""Threshold rules and operating points, against pROC and against direct computation."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from awkward import said
from fits import (
    ADJUSTED,
    AGES,
    ALL,
    BAYESIAN,
    CONDITIONAL,
    FREQUENTIST,
    POOLED,
    quick_fit,
    simulated_fit,
    thresholds,
)
from numpy.testing import assert_allclose
from scipy import optimize, stats

import rocnreg

PROC = json.loads((Path(__file__).parents[2] / "data" / "proc.json").read_text())


@pytest.mark.parametrize(
    ("key", "criterion", "options"),
    [
        ("y_closest_to_corner", "closest", {}),
        ("y_youden_cost_ratio_3_prevalence_0.1", "YI", {"cost_ratio": 3, "prevalence": 0.1}),
    ],
)
def test_optima_are_procs(key, criterion, options):
    found = thresholds(simulated_fit("pooledROC_emp"), criterion, **options)
    assert pytest.approx(PROC[key], abs=1e-8) == {
        "sensitivity": found.TPF,
        "specificity": 1 - found.FPF,
    }


def test_operating_points_are_procs():
    line = rocnreg.operating_points(simulated_fit("pooledROC_emp"), 28).to_frame().iloc[0]
    recorded = PROC["y_at_threshold_28"]
    assert line[list(recorded)].to_dict() == pytest.approx(recorded, abs=1e-8)
    assert line.lr_positive == pytest.approx(line.sensitivity / (1 - line.specificity))
    assert line.lr_negative == pytest.approx((1 - line.sensitivity) / line.specificity)


@pytest.mark.parametrize(
    ("criterion", "options", "loss"),
    [
        ("YI", {}, lambda fpf, tpf: fpf - tpf),
        ("YI", {"cost_ratio": 2, "prevalence": 0.2}, lambda fpf, tpf: 0.8 * fpf + 0.4 * (1 - tpf)),
        ("closest", {}, lambda fpf, tpf: np.hypot(fpf, 1 - tpf)),
        ("equal", {}, lambda fpf, tpf: (1 - fpf - tpf) ** 2),
    ],
)
def test_exact_optima_of_two_normals(criterion, options, loss):
    fit = simulated_fit("cROC_sp", est_cdf="normal", B=0)
    healthy, diseased = (
        stats.norm(g.coefficients @ [1, 50], g.sigma) for g in (fit.fit.h, fit.fit.d)
    )
    best = optimize.minimize_scalar(lambda c: loss(healthy.sf(c), diseased.sf(c)), (25, 30)).x
    for grid, within in [("exact", 1e-5), (None, 1e-5), (np.arange(35, 20, -0.5), 0.25)]:
        found = thresholds(fit, criterion, grid=grid, **options)
        assert found.thresholds[1] == pytest.approx(best, abs=within)


@pytest.mark.parametrize("name", ALL)
def test_rules_do_what_they_say(name):
    fit = simulated_fit(name)
    usual = thresholds(fit, "YI").to_frame()
    with rocnreg.config_context(defaults="R"):
        coarse = said(thresholds, fit, "YI")[0].to_frame()
    if name == "pooledROC_BB":  # the sample's own maximum, where ROCnReg has a mean of maxima
        coarse = thresholds(simulated_fit("pooledROC_emp"), "YI").to_frame()
    assert ((usual.YI >= coarse.YI - 1e-9) & (usual.YI < coarse.YI + 0.02)).all()
    equal = thresholds(fit, "equal", grid="exact").to_frame()
    assert_allclose(equal.TPF, 1 - equal.FPF, atol=0.01)
    careful = thresholds(fit, "YI", cost_ratio=3).to_frame()
    assert (careful.thresholds <= usual.thresholds).all()
    assert (careful.TPF > usual.TPF).any()


@pytest.mark.parametrize("name", ["AROC_sp", "AROC_kernel"])
@pytest.mark.filterwarnings("ignore:Some rows of newdata lie outside")
def test_an_adjusted_target_tpf_is_met(name, sim):
    fit, diseased = simulated_fit(name), sim[sim.status == 1]
    found, placed = thresholds(fit, "TPF", TPF=0.8, newdata=diseased), fit.placement_values()
    assert (placed < found.FPF[0.8] - 1e-6).mean() < 0.8 <= (placed <= found.FPF[0.8]).mean()
    positive = diseased.y > found.thresholds[0.8]["est"]
    assert list(positive) == list(placed <= found.FPF[0.8])


@pytest.mark.parametrize("name", FREQUENTIST)
@pytest.mark.parametrize(("criterion", "target"), [("YI", {}), ("FPF", {"FPF": [0.1, 0.3]})])
def test_a_bootstrap_gives_the_bayesian_shapes(name, criterion, target):
    fit = simulated_fit(name, B=0)
    found = thresholds(fit, criterion, B=40, rng=1, **target)
    twin = next(family[-1] for family in (POOLED, CONDITIONAL, ADJUSTED) if name in family)
    bayesian = thresholds(simulated_fit(twin), criterion, **target)
    for field in ("thresholds", "FPF", "TPF", "YI"):
        assert type(getattr(found, field)) is type(getattr(bayesian, field))
    table = found.to_frame()
    assert list(table) == list(bayesian.to_frame())
    plain = thresholds(fit, criterion, **target).to_frame()
    pd.testing.assert_frame_equal(table[list(plain)], plain)
    assert (table.thresholds_ql < table.thresholds_qh).all()


def test_a_bootstrap_threshold_has_the_spread_of_a_quantile(sim):
    healthy = sim.y[sim.status == 0].to_numpy()
    draws = np.quantile(np.random.default_rng(1).choice(healthy, (4000, len(healthy))), 0.8, axis=1)
    found = thresholds(simulated_fit("pooledROC_emp"), "FPF", FPF=0.2, B=4000, rng=1)
    assert_allclose(
        found.thresholds.loc[0.2, ["ql", "qh"]], np.quantile(draws, [0.025, 0.975]), atol=0.1
    )


@pytest.mark.parametrize("name", [name for name in POOLED + CONDITIONAL if name not in BAYESIAN])
@pytest.mark.parametrize("sign", [1, -1])
def test_operating_points_agree_with_thresholds(name, sign, sim):
    fit = quick_fit(name, sim.assign(y=sign * sim.y), direction="higher" if sign > 0 else "lower")
    chosen = thresholds(fit, "closest").to_frame().iloc[0]
    line = rocnreg.operating_points(fit, chosen.thresholds, prevalence=0.1).to_frame().iloc[0]
    assert_allclose([line.sensitivity, 1 - line.specificity], [chosen.TPF, chosen.FPF])
    assert line.ppv == pytest.approx(chosen.TPF / (chosen.TPF + 9 * chosen.FPF))
    assert line.sensitivity_ql < line.sensitivity_qh


def test_operating_points_use_the_fits_own_draws():
    fit = simulated_fit("pooledROC_BB", B=200, ci_level=0.8)
    draws = (fit.marker.d > 28) @ fit.weights.d
    found = rocnreg.operating_points(fit, 28, ci_method="bootstrap").sensitivity.loc[28]
    assert_allclose(found, [draws.mean(), *np.quantile(draws, [0.1, 0.9])])


def test_conditional_predictive_values_need_a_prevalence():
    found = rocnreg.operating_points(simulated_fit("cROC_bnp"), [27, 29], AGES)
    assert found.ppv is None
    assert found.sensitivity.loc[(2, 29.0), "est"] == found.to_frame().sensitivity.iloc[-1]


def test_targets_are_found_despite_rounding():
    found = thresholds(simulated_fit("cROC_sp"), "FPF", FPF=np.arange(1, 4) * 0.1)
    assert found.thresholds[0.3].shape == (3, 1)
    with pytest.raises(KeyError, match="not among the targets"):
        found.thresholds[0.4]
