"""What a call leaves open is chosen to suit the data, is recorded, and is no warning's remedy."""

import re
from dataclasses import replace

import misfits
import numpy as np
import pytest
from awkward import said
from fits import ALL, CHAINS, EVERY, area, numbers, quick_fit
from misfits import drawn, row
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats
from scipy.special import ndtr

import rocnreg
from rocnreg._diagnostics.model_selection import flag_point_masses

MCMC = {"mcmc": {"nsave": 400, "nburn": 200}}
SMOOTH = [name for name in EVERY if re.search("kernel|dpm|bnp", name)]
SCALES = {
    "lognormal": lambda z: np.exp(1.5 * z),
    "not positive": lambda z: np.exp(1.5 * z) - 2,
    "long lower tail": lambda z: 100 - np.exp(-1.5 * z),
}
POINT_MASSES = {
    "five-point": lambda z: np.digitize(z, [-0.5, 0.3, 1.0, 1.8]) * 1.0,
    "sparse": lambda z: stats.poisson.ppf(ndtr(np.minimum(z, 7)), 0.1),
    "floor": lambda z: np.exp(z.clip(0.2)),
}


def fitted(name, data, **changes):
    return said(
        quick_fit, name, data, **(MCMC if name in CHAINS else {"B": int("BB" in name)}) | changes
    )


def older_cases(shift, size=300, seed=0):
    generator, status = np.random.default_rng(seed), np.repeat([0, 1], size)
    age = generator.normal(45 + 10 * status, 10)
    y = (age - 50) / 15 + shift * status + generator.normal(size=2 * size)
    return drawn(misfits.plain, size).assign(y=y, age=age)


@pytest.mark.parametrize("name", ALL)
def test_clean_data_have_rs_digits(name):
    data, found = drawn(misfits.plain, 100, 1), []
    # A kernel's bias is judged against a standard error, which a few replicates give too roughly.
    more = {"B": 200} if name == "pooledROC_kernel" else {}
    for defaults in ("rocnreg", "R"):
        with rocnreg.config_context(defaults=defaults):
            rocnreg.set_seed(1)
            fit = quick_fit(name, data, rng=None, pauc={"value": 0.3}, check=False, **more)
        assert fit.choices == {}
        assert "Chosen" not in repr(fit)
        found.append(numbers(fit))
    assert_array_equal(*found)


@pytest.mark.parametrize("name", [name for name in EVERY if name[-3:] not in ("emp", "_BB")])
@pytest.mark.parametrize("scale", SCALES)
def test_a_skewed_marker_has_the_area_of_its_normal_scale(name, scale):
    data = older_cases(0.8)
    fit, told = fitted(name, data.assign(y=SCALES[scale](data.y)))
    assert_allclose(area(fit)[:, 0], area(fitted(name, data)[0])[:, 0], atol=0.025)
    assert "fit.check()" not in told
    assert f"unlike in ROCnReg: {next(iter(fit.choices))}=" in repr(fit).splitlines()[-1]


@pytest.mark.parametrize("name", ["AROC_sp", "cROC_sp", "AROC_kernel", "AROC_bnp"])
def test_skewed_errors_beside_a_covariate_keep_their_scale(name):
    fit = fitted(name, drawn(lambda x, s, e: 20 + 8 * x + np.exp(e + s), 300))[0]
    assert fit.transform is None
    assert not name.endswith("sp") or [*fit.choices.values()] == ["empirical"]


@pytest.mark.parametrize("scale", SCALES)
def test_a_chosen_transform_keeps_the_markers_own_scale(scale):
    data = older_cases(1.0).assign(y=lambda d: SCALES[scale](d.y))
    fit, healthy = fitted("pooledROC_dpm", data, density={"compute": True})[0], data.y[:300]
    assert_allclose(fit.transform.invert(fit.transform.apply(data.y)), data.y, atol=1e-9)
    cut = rocnreg.compute_threshold_pooledROC(fit, FPF=0.2).thresholds.est.item()
    assert (healthy > cut).mean() == pytest.approx(0.2, abs=0.04)
    grid, density = fit.dens.h.grid, fit.dens.h.dens.mean(axis=0)
    assert integrate.trapezoid(density, grid) == pytest.approx(1, abs=0.01)
    adjusted = fitted("AROC_bnp", data)[0]
    assert_allclose(adjusted.placement_values({"y": [-1e30, 1e30], "age": 50}), [1, 0], atol=1e-6)


@pytest.mark.parametrize("name", ["AROC_sp", "cROC_sp", "cROC_glm"])
@pytest.mark.parametrize("kind", POINT_MASSES)
def test_a_useless_marker_with_point_masses_has_half_the_area(name, kind):
    data = older_cases(0, 3000)
    fit = fitted(name, data.assign(y=POINT_MASSES[kind](data.y)))[0]
    assert "ordinal" in fit.choices.values()
    assert_allclose(area(fit), 0.5, atol=0.025)


@pytest.mark.parametrize("name", SMOOTH)
@pytest.mark.parametrize("kind", POINT_MASSES)
def test_a_density_of_point_masses_is_refused_for_a_method_that_holds_them(name, kind):
    data = older_cases(1, 100).assign(y=lambda d: POINT_MASSES[kind](d.y))
    with pytest.raises(rocnreg.InputError, match="needs a continuous marker") as refusal:
        fitted(name, data)
    other = re.search(r"Use (\w+)", str(refusal.value))[1]
    assert other.split("_")[0] == name.split("_")[0]
    assert fitted(other, data)[0].choices["ties"] == "diagonal"


@pytest.mark.parametrize("errors", ["normal", "empirical"])
def test_errors_that_were_asked_for_and_cannot_hold_point_masses_warn(errors):
    data = older_cases(0, 1000).assign(y=lambda d: POINT_MASSES["sparse"](d.y))
    fit, told = fitted("AROC_sp", data, est_cdf=errors)
    gap = abs(fit.AUC.est - fitted("AROC_sp", data)[0].AUC.est)
    assert f'by up to {gap:.3f}. Pass est_cdf_h="ordinal"' in told
    assert "ordinal" not in fitted("AROC_sp", data, est_cdf=errors, check=False)[1]


def test_a_smooth_curve_of_a_yes_or_no_is_refused():
    with pytest.raises(rocnreg.InputError, match=r"sharp corners.*Use cROC_sp"):
        fitted("cROC_glm", older_cases(1).assign(y=lambda d: 1 * (d.y > 0.8)))


@pytest.mark.parametrize("size", [25, 200, 5000])
def test_a_rounded_marker_has_no_point_masses(size):
    z = np.random.default_rng(size).normal(size=(200, size))
    z[:, 0] = np.nan
    assert flag_point_masses((4 * z).round()).mean() <= 0.01
    assert flag_point_masses(z.clip(0)).mean() >= 0.95
    assert flag_point_masses(z.clip(-1, 1).round()).all()
    assert not flag_point_masses(z[:, 1:], np.r_[size, np.ones(size - 2)]).any()


@pytest.mark.parametrize("name", ["AROC_bnp", "cROC_bnp"])
def test_a_strong_covariate_does_not_swamp_the_errors(name):
    fit, told = fitted(name, drawn(misfits.steep))
    assert_allclose(area(fit)[:, 0], area(fitted(name, drawn(misfits.plain))[0])[:, 0], atol=0.02)
    assert (told, fit.choices.keys() - {"intervals"}) == ("", {"prior"})


@pytest.mark.parametrize("name", ["AROC_sp", "cROC_sp", "pooledROC_dpm", "AROC_bnp"])
def test_an_outlier_does_not_move_the_area(name):
    data = drawn(misfits.outlying)
    fit = fitted(name, data)[0]
    assert_allclose(area(fit)[:, 0], area(fitted(name, data[1:])[0])[:, 0], atol=0.025)
    assert row(fit, "outliers").verdict == "minor"


@pytest.mark.parametrize("scale", SCALES)
def test_an_adjusted_screen_of_a_skewed_marker(scale):
    sets = [older_cases(0, 200, seed) for seed in range(12)]
    for data in sets:
        data["skewed"] = SCALES[scale](1.5 * data.y)
        table = rocnreg.screen(["y", "skewed"], "status", 0, data, adjust="age")
        assert np.ptp(table.AUC) < 0.015


def test_ranks_do_not_hide_a_changing_spread_of_normal_errors():
    fit, told = fitted("cROC_sp", drawn(lambda x, s, e: 3 * x + s + (0.6 + x) * e, 300))
    assert (fit.choices, "Use cROC_kernel" in told) == ({}, True)


def test_a_steep_mean_gets_local_lines():
    data = drawn(misfits.steep)
    fit, told = fitted("cROC_kernel", data)
    assert (fit.choices, told) == ({"regtype": "LL"}, "")
    assert_array_equal(numbers(fit), numbers(fitted("cROC_kernel", data, regtype="LL")[0]))


def test_local_constants_that_would_flatter_a_useless_marker_give_way():
    sets = [older_cases(0, 200, seed) for seed in range(30)]
    ours, constant, linear = (
        np.mean([fitted("AROC_kernel", data, regtype=one)[0].AUC.est for data in sets])
        for one in (None, "LC", "LL")
    )
    assert constant - linear > 0.02 > ours - linear


def test_a_curve_that_rises_before_the_first_point_gets_more():
    fit, told = fitted("cROC_glm", older_cases(5, 150))
    assert (fit.fpf_points, fit.choices["fpf_points"]) == (50, 50)
    assert "fpf_points" not in told


def test_a_chain_that_mixes_poorly_runs_longer():
    data = drawn(misfits.plain, 30)
    usual = rocnreg.AROC_bnp("y ~ age", "status", 0, data, rng=1)
    # The same call, had the default chain been far too short.
    vars(usual)["_spec"] = replace(usual._spec, mcmc=rocnreg.mcmccontrol(20, 0))
    fit, told = said(usual.refit, data)
    assert (fit.mcmc.nskip, len(fit.fit.sd), fit.choices["mcmc"]["nskip"]) == (10, 20, 10)
    assert "nsave" not in told


def test_a_high_area_of_few_subjects_gets_newcombes_limits():
    data = older_cases(3.5, 20)
    fit, told = said(quick_fit, "pooledROC_emp", data)
    assert (fit.choices, told) == ({"intervals": {"AUC": "newcombe", "ROC": "wilson"}}, "")
    assert_allclose(fit.AUC, quick_fit("pooledROC_emp", data, ci_method="newcombe").AUC)


@pytest.mark.parametrize(
    ("name", "given"),
    [
        ("AROC_sp", {"est_cdf": "normal"}),
        ("cROC_sp", {"est_cdf": "empirical"}),
        ("pooledROC_kernel", {"transform": "none"}),
    ],
)
def test_an_argument_is_obeyed_and_its_warning_is_of_that_argument(name, given):
    data = older_cases(0.8).assign(y=lambda d: np.exp(1.5 * d.y))
    fit, told = fitted(name, data, **given)
    with rocnreg.config_context(defaults="R"):
        assert_array_equal(numbers(fit), numbers(fitted(name, data, **given)[0]))
    assert next(iter(given)) in told
    assert ("transform" in told) == ("transform" in given)


@pytest.mark.parametrize("name", EVERY)
@pytest.mark.parametrize("marker", ["skewed", "lognormal", "curved", "widening", "outlying"])
def test_no_warning_advises_an_argument_that_was_left_out(name, marker):
    told = fitted(name, drawn(getattr(misfits, marker), 80))[1]
    own = re.sub(r"[Uu]se (pooled|c|A)ROC_\w+ with [^.]*", "", told)  # another estimator's
    assert not re.search(r"\w=|fpf_points|bandwidths|vaguer", own), told


def test_the_choice_depends_on_neither_checks_nor_replicates_nor_row_order():
    data = older_cases(0.5).assign(y=lambda d: np.exp(d.y) - 1)
    fit = fitted("AROC_sp", data)[0]
    other = fitted("AROC_sp", data.sample(frac=1, random_state=1), check=False, B=5)[0]
    assert fit.choices == {"est_cdf_h": other.choices["est_cdf_h"]}
    assert other.AUC.est == pytest.approx(fit.AUC.est)


def test_a_roc_regression_says_how_far_its_advice_would_move_the_area():
    """The fit needs 50 FPFs, and the model that it advises needs 10."""
    generator = np.random.default_rng(41)
    status, age = generator.integers(0, 2, 120), generator.uniform(20, 80, 120)
    y = generator.normal(size=120) * (1 - 0.6 * status) + 3 * status + (age - 50) / 15
    data = {"y": np.maximum(y, 0.8), "status": status, "age": age}
    call = rocnreg.cROC_glm, "y ~ age", "~ age", "status", 0, data
    (fit, told), (advised, _) = (said(*call, B=0, est_cdf_h=e) for e in ("empirical", "ordinal"))
    assert (fit.fpf_points, advised.fpf_points) == (50, 10)
    assert f"by up to {(fit.AUC - advised.AUC).abs().max(axis=None):.3f}" in told


def test_a_roc_regression_refuses_corners_under_the_default_tie_rule_however_given(sim):
    for ties in (None, "diagonal"):
        with pytest.raises(rocnreg.InputError, match="sharp corners"):
            quick_fit("cROC_glm", sim.assign(y=1.0 * (sim.y > 27)), ties=ties)
