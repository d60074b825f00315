"""Each number in the table of checks is what a refit, a count or a library gives."""

import pickle

import misfits
import numpy as np
import pytest
from awkward import cases, said
from fits import EVERY, area, quick_fit
from misfits import drawn, misfit_told, row
from scipy import stats

import rocnreg
from rocnreg._diagnostics.residual_tests import shapiro_francia
from rocnreg._diagnostics.residuals import thin_rows

QUIET = {"B": 0, "check": False}
PARTIAL = [None, {"compute": True, "value": 0.3}, {"compute": True, "focus": "TPF", "value": 0.7}]


@pytest.mark.parametrize("name", ["AROC_sp", "cROC_sp"])
@pytest.mark.parametrize("pauc", PARTIAL)
def test_the_shift_of_shape_is_that_of_empirical_errors(name, pauc):
    data = drawn(misfits.skewed, 400)
    normal, empirical = (
        quick_fit(name, data, est_cdf=errors, pauc=pauc, **QUIET)
        for errors in ("normal", "empirical")
    )
    areas = ["AUC", "pAUC"][: 1 + bool(pauc)]
    changes = np.concatenate([area(empirical, one) - area(normal, one) for one in areas])
    shift = row(normal, "shape of errors")["shift"]
    assert abs(shift) > 0.04
    assert np.abs(changes - shift).min() < (0.01 if pauc else 0.003)


def test_a_curved_mean_is_tested_and_sized_as_by_a_spline():
    data, at = drawn(misfits.curved, 401), {"newdata": {"age": 50}}
    line = quick_fit("cROC_sp", data, **at, **QUIET)
    formulas = {}
    for key, (_, part) in zip("hd", data.groupby("status"), strict=True):
        low, a, b, c, high = np.sort(part.age)[[10, 108, 200, 292, 390]]
        spline = f"ns(age, knots = c({a}, {b}, {c}), Boundary.knots = c({low}, {high}))"
        formulas[f"formula_{key}"] = f"y ~ {spline}"
    splined = quick_fit("cROC_sp", data, **formulas, **at, **QUIET)
    before, after = (np.square(fit.fit.h.residuals).sum() for fit in (line, splined))
    ratio, found = (before - after) / 3 / (after / 396), row(line, "curved mean")
    assert (found.value, found.p_value) == pytest.approx((ratio, stats.f.sf(ratio, 3, 396)))
    assert found["shift"] == pytest.approx((area(splined) - area(line)).item(), abs=0.002)


def test_the_shift_of_spread_is_near_the_truth():
    fit = quick_fit("cROC_sp", drawn(misfits.widening, 5000), newdata={"age": 30}, **QUIET)
    truth = stats.norm.cdf(1.2 / (0.2 + 2 / 6) / 2**0.5)
    assert area(fit).item() + row(fit, "changing spread")["shift"] == pytest.approx(truth, abs=0.02)
    assert area(fit).item() < truth - 0.1


@pytest.mark.parametrize("name", ["AROC_sp", "AROC_kernel"])
def test_the_shift_of_outliers_is_that_of_dropping_them(name, in_r):
    data = drawn(misfits.outlying)
    fit, clean = (said(quick_fit, name, one, **QUIET)[0] for one in (data, data[1:]))
    assert row(fit, "outliers")["shift"] == pytest.approx((area(clean) - area(fit)).item())


def test_placement_values_and_the_empirical_area_are_counts(in_r):
    data = drawn(misfits.lognormal)
    fit = quick_fit("AROC_sp", data, **QUIET)
    positive = fit.placement_values(data[data.status == 0]) < 0.1
    assert row(fit, "placements uniform").value == positive.mean()
    assert row(fit, "shape of errors").value == pytest.approx(stats.skew(fit.fit.residuals))
    smooth = quick_fit("pooledROC_kernel", data, **QUIET)
    pairs = (data.y[200:].to_numpy() > data.y[:200].to_numpy()[:, None]).mean()
    assert row(smooth, "smooth against empirical", "both").value == pytest.approx(pairs)


@pytest.mark.parametrize("chains", [1, 3])
def test_mixing_is_that_of_the_diagnostics(sim, chains):
    fit = quick_fit("pooledROC_dpm", sim, mcmc={"nsave": 200, "nburn": 50, "nchains": chains})
    found = [row(fit, check, "both").value for check in ("R-hat", "effective sample size")]
    assert found == pytest.approx(fit.diagnostics().loc["AUC", ["rhat", "ess_bulk"]].tolist())


@pytest.mark.parametrize("chains", [1, 2])
@pytest.mark.parametrize("draws", [120, 121])
def test_rhat_halves_each_chain_once(sim, chains, draws):
    """By the definition of Vehtari and others (2021)."""

    def of_ranks(halves):
        ranks = stats.rankdata(halves).reshape(halves.shape)
        z, n = stats.norm.ppf((ranks - 3 / 8) / (ranks.size + 1 / 4)), halves.shape[1]
        within, between = z.var(axis=1, ddof=1).mean(), n * z.mean(axis=1).var(ddof=1)
        return np.sqrt(((n - 1) * within + between) / n / within)

    mcmc = {"nsave": draws, "nburn": 50, "nchains": chains}
    fit = quick_fit("pooledROC_dpm", sim, mcmc=mcmc, check=False)
    posterior, table = fit.to_arviz(pointwise=False).posterior, fit.diagnostics()
    for name, trace in ("AUC", posterior["AUC"]), ("D: sd", posterior["sd"].sel(group="d")):
        halves = np.r_[trace[:, :60], trace[:, -60:]]
        expected = max(of_ranks(halves), of_ranks(np.abs(halves - np.median(halves))))
        assert table.loc[name, "rhat"] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("name", EVERY)
def test_a_marker_that_falls_with_disease_is_judged_alike(name):
    data = drawn(misfits.skewed, 80)
    higher = quick_fit(name, data, check=False).check().to_frame()
    fit = quick_fit(name, data.assign(y=-data.y), direction="lower", check=False)
    columns = ["check", "group", "p_value", "shift", "verdict"]
    assert fit.check().to_frame()[columns].equals(higher[columns])


@pytest.mark.parametrize("case", cases()[::3], ids=str)
def test_awkward_data_can_be_checked(case):
    fit, told = misfit_told(case.fit)
    checks = pickle.loads(pickle.dumps(fit.check()))
    table = checks.to_frame()
    assert not table.duplicated(["check", "group"]).any()
    assert ((table.verdict == "ok") == (table.advice == "")).all()
    assert checks.ok == ("poor" not in set(table.verdict)) == ("To do:" not in repr(checks))
    assert told.removesuffix(" See fit.check().").endswith(tuple(table.advice))


def test_users_text_stays_text():
    data = drawn(misfits.curved).rename(columns={"age": "<b> $x$"})
    fit, told = misfit_told(rocnreg.cROC_sp, *["y ~ `<b> $x$`"] * 2, "status", 0, data, B=0)
    assert "ns(`<b> $x$`, 4)" in told
    assert "<b>" not in fit.check()._repr_html_()
    assert fit.check().plot().axes[1].get_xlabel() == r"<b> \$x\$"


@pytest.mark.parametrize("size", [12, 51, 1000])
def test_the_test_of_normality_has_its_size(size):
    samples = np.random.default_rng(size).normal(size=(2000, size))
    p = np.array([shapiro_francia(one) for one in samples])
    assert (p < 0.05).mean() == pytest.approx(0.05, abs=0.015)


@pytest.mark.parametrize("count", [3001, 6000, 100_003])
def test_thinning_takes_distinct_rows_with_no_period(count):
    rows = thin_rows(count, 3000)
    assert len(np.unique(rows)) == 3000
    assert 0 <= rows.min() <= rows.max() < count
    assert (rows % 2).mean() == pytest.approx(0.5, abs=0.03)
