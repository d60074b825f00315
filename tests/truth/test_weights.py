"""A weight reaches every answer: equal ones change nothing, and whole ones repeat rows."""

import counting
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from awkward import said
from fits import AGES, area, numbers, quick_fit, thresholds
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm
from surveys import DESIGN, VARIANTS, WEIGHTED, pair_by_pair, surveyed

import rocnreg

PAUC = {"compute": True, "value": (0.1, 0.4)}
each_variant = pytest.mark.parametrize(("name", "options"), VARIANTS, ids=str)


def fitted(name, data, marker="y", **options):
    return said(quick_fit, name, data, marker, **{"B": 0, "pauc": PAUC} | options)[0]


def answers(fit):
    """The curve, its areas, and all else that follows from it."""
    asked = {} if isinstance(fit, rocnreg.PooledFit) else {"newdata": AGES | {"site": [*"abc"]}}
    rules = [
        ("FPF", {"FPF": [0.1, 0.25]}),
        ("YI", {"grid": "exact"}),
        ("F1", {"prevalence": "sample", "at_least": {"sensitivity": 0.5}}),
    ]
    found = [fit, *(said(thresholds, fit, rule, **more, **asked)[0] for rule, more in rules)]
    estimates = []
    if isinstance(fit, rocnreg.PooledFit):
        estimates = rocnreg.operating_points(fit).to_frame(summary=True)["est"]
    return np.concatenate([*(numbers(one).ravel() for one in found), estimates])


@pytest.mark.parametrize("step", [0, 0.5])
@each_variant
def test_equal_weights_give_the_unweighted_answers(name, options, step):
    data = surveyed(1, step).assign(w=0.37)
    plain, weighted = (fitted(name, data, **options, **more) for more in ({}, DESIGN))
    assert_allclose(answers(weighted), answers(plain), atol=1e-6)


@each_variant
def test_only_the_ratios_of_the_weights_count(name, options):
    data = surveyed(2)
    ours, theirs = (
        fitted(name, data.assign(w=k * data.w), B=20, **options, **DESIGN) for k in (1, 3e7)
    )
    assert_allclose(answers(ours), answers(theirs), atol=1e-6)


@pytest.mark.parametrize("scale", [1, 0.1])
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("name", "options"), [VARIANTS[k] for k in (0, 1, 7)], ids=str)
def test_whole_weights_give_the_curve_of_repeated_rows(name, options, seed, scale):
    data = surveyed(seed, step=seed % 2 / 2)
    counts = np.random.default_rng(seed).choice([0, 2, 3, 5], len(data))
    weighted = fitted(name, data.assign(w=scale * counts), weights="w", **options)
    repeated = fitted(name, data.loc[data.index.repeat(counts)], **options)
    assert_allclose(answers(weighted), answers(repeated), atol=1e-12)


@pytest.mark.parametrize("options", [{}, {"formula_slope": "~ age"}, {"strata": "site"}], ids=str)
def test_a_roc_regression_of_repeated_rows(options):
    """Under empirical errors the healthy's spread, which counts rows, plays no part."""
    data = surveyed(3)
    counts = np.random.default_rng(3).integers(0, 4, len(data))
    weighted = fitted("cROC_glm", data.assign(w=counts), weights="w", **options)
    repeated = fitted("cROC_glm", data.loc[data.index.repeat(counts)], **options)
    assert_allclose(weighted.coeff, repeated.coeff, atol=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_the_area_weights_each_pair(seed):
    data = surveyed(seed, step=seed % 2)
    fit = fitted("pooledROC_emp", data, weights="w")
    assert fit.AUC["est"] == pytest.approx(pair_by_pair(data, data.w))
    prevalence = rocnreg.operating_points(fit, 6.1).prevalence
    assert prevalence == pytest.approx(np.average(data.status, weights=data.w))


def test_each_stratum_has_its_own_weighted_regression():
    data, placed = surveyed(5), []
    for _, own in data.groupby("site"):
        h, d = (own[own.status == k] for k in (0, 1))
        line = np.polyfit(h.age, h.y, 1, w=np.sqrt(h.w))
        variance = (
            np.average((h.y - np.polyval(line, h.age)) ** 2, weights=h.w) * len(h) / (len(h) - 2)
        )
        placed.append(d.assign(below=norm.cdf(d.y, np.polyval(line, d.age), np.sqrt(variance))))
    found, expected = fitted("AROC_sp", data, weights="w", strata="site"), pd.concat(placed)
    assert found.AUC["est"] == pytest.approx(np.average(expected.below, weights=expected.w))


@each_variant
def test_a_subset_is_rows_of_weight_0_and_estimates_as_those_alone(name, options):
    data = surveyed(6).eval("older = age > 30")
    flagged = fitted(
        name, data, B=20, **options, weights="w", survey=DESIGN["survey"] | {"subset": "older"}
    )
    zeroed = fitted(name, data.eval("w = w * older"), B=20, **options, **DESIGN)
    assert_array_equal(numbers(flagged), numbers(zeroed))
    alone = fitted(name, data[data.older], weights="w", **options)
    assert_allclose(area(flagged)[:, :1], area(alone))


@pytest.mark.parametrize("name", WEIGHTED)
def test_a_comparison_is_of_the_weighted_areas(name):
    data = surveyed(7)
    fits = [fitted(name, data, y, **DESIGN) for y in ("y", "z")]
    table = rocnreg.compare(*fits, B=50, rng=1).to_frame().query("measure == 'AUC'")
    assert_allclose(table["est"], (area(fits[0]) - area(fits[1])).ravel())
    gappy = data.assign(z=data.z.where(data.age > 23)).sample(frac=1, random_state=1)
    table = rocnreg.compare(fits[0], fitted(name, gappy, "z", **DESIGN), B=50, rng=1).to_frame()
    shared = fitted(name, data[data.age > 23], **DESIGN)
    assert_allclose(table.query("measure == 'AUC'")["area_first"], area(shared).ravel())


@pytest.mark.parametrize("name", WEIGHTED)
def test_bands_and_plots_are_of_the_weighted_curve(name):
    fit = fitted(name, surveyed(8), B=40, **DESIGN)
    band, curve = fit.simultaneous_band(), fit.to_frame().query("0.049 < p < 0.951")
    assert_allclose(band["est"], curve["est"], atol=1e-12)
    ax = fit.plot("roc", **({"at": {"age": 50}} if name[0] == "c" else {}))
    x, y = ax.lines[1].get_data()
    assert np.trapezoid(y, x) == pytest.approx(area(fit)[len(area(fit)) // 2, 0], abs=0.004)
    assert "weighted" in ax.get_legend().get_texts()[0].get_text()
    fit.check().plot()
    plt.close("all")


def test_residual_plots_show_the_population():
    data = surveyed(9)
    fit, healthy = fitted("AROC_sp", data, weights="w"), data[data.status == 0]
    theoretical, _ = fit.plot("qq").lines[0].get_data()
    shares = healthy.w.to_numpy()[np.argsort(fit.fit.residuals)] / healthy.w.sum()
    assert_allclose(norm.cdf(theoretical), shares.cumsum() - shares / 2)
    sizes = fit.plot("residuals").collections[0].get_sizes()
    assert_allclose(sizes / sizes.sum(), healthy.w / healthy.w.sum())
    plt.close("all")


def informative(seed, misfit):
    """Sampling by the marker skews the sample and curves its mean, but not the population's."""
    generator = np.random.default_rng(seed)
    age, status = generator.uniform(20, 80, 9000), generator.random(9000) < 0.3
    errors = generator.normal(size=9000)
    chance = np.where(errors * (age - 40) > 10, 0.5, 0.12)
    data = pd.DataFrame({"age": age, "status": status, "w": 1 / chance})
    return data.assign(y=age / 30 + status + misfit(age, errors))[generator.random(9000) < chance]


@pytest.mark.parametrize("name", WEIGHTED[1:])
def test_checks_judge_the_population_and_not_the_sample(name):
    data = informative(1, lambda age, errors: errors)
    assert (fitted(name, data).check().to_frame()["verdict"] != "ok").any()
    assert (fitted(name, data, weights="w").check().to_frame()["verdict"] == "ok").all()


@pytest.mark.parametrize(
    ("misfit", "words"),
    [
        (lambda age, errors: errors + ((age - 50) / 12) ** 2, "The mean curves along age"),
        (lambda age, errors: errors * (age / 45) ** 2, "The spread changes with age"),
        (lambda age, errors: np.exp(errors), "errors are not normal"),
    ],
)
def test_checks_find_a_misfit_and_advise_what_takes_weights(misfit, words):
    fit = fitted("cROC_sp", informative(2, misfit), weights="w", est_cdf="normal")
    assert words in " ".join(str(fit.check()).split())
    assert "kernel" not in str(fit.check())


def test_verification_bias_is_undone():
    generator = np.random.default_rng(1)
    status = generator.random(20000) < 0.3
    y = status + generator.normal(size=len(status))
    chance = np.where(y > 0.5, 0.9, 0.15)
    verified = generator.random(len(y)) < chance
    data = pd.DataFrame(
        {"y": y, "status": np.where(verified, status, np.nan), "w": verified / chance}
    )
    truth, fit = norm.cdf(0.5**0.5), fitted("pooledROC_emp", data, B=50, weights="w")
    assert fit.AUC["ql"] < truth < fit.AUC["qh"]
    assert fitted("pooledROC_emp", data).AUC["est"] < truth - 0.03
    assert "20000 units" in str(fit.summary())
    assert counting.groups(data)[0].size == len(fit.marker.h)
