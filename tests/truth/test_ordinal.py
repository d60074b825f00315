"""The cumulative probit model, against R's values, a plain likelihood, and sums over its values."""

import numpy as np
import pandas as pd
import pytest
from awkward import said
from counting import groups, study
from fits import area, numbers, quick_fit
from numpy.testing import assert_allclose
from scipy import optimize
from scipy.special import ndtr

import rocnreg
from rocnreg._models.ordinal import OrdinalRegression

BOTH = {"formula_h": "y ~ age + sex", "formula_d": "y ~ age + sex"}
ONE = {"age": [50.0], "sex": ["male"]}
# From MASS::polr(method = "probit"): coefficients, their errors and log likelihood; intercepts.
POLR = {
    "h": (
        [-0.029469566, 0.40683437, 0.0040761754, 0.1311536, -349.21064],
        [-4.3877255, -2.9541524, -1.5891587, -0.33467272, 0.59288036, 1.1308524],
    ),
    "d": (
        [-0.056689838, 0.73899969, 0.0066067239, 0.18172846, -184.02885],
        [-4.6186913, -3.1629144, -2.0585994, -0.80633674, -0.32701796],
    ),
}


@pytest.fixture
def ratings(sim):
    return sim.assign(y=(sim.y / 3).round())


def chances(fit, values, age):
    """Of each value, from the public fields of a model of age alone."""
    cuts = np.r_[-np.inf, fit.intercepts, np.inf] - fit.coefficients["age"] * age
    own = np.r_[fit.intercepts.index, np.inf]  # the greatest value has no intercept
    return np.diff(np.r_[0, ndtr(cuts[own.searchsorted(values, "right")])])


@pytest.mark.parametrize("direction", ["higher", "lower"])
def test_it_is_polr(ratings, direction):
    fit = said(quick_fit, "cROC_sp", ratings, newdata=ONE, B=0, direction=direction, **BOTH)[0]
    assert (fit.est_cdf, fit.choices["est_cdf"], fit.coeff.ROC) == ("ordinal", "ordinal", None)
    for key, (expected, intercepts) in POLR.items():
        own = fit.fit[key]
        found = [*own.coefficients, *own.std_errors, own.log_likelihood]
        assert_allclose(found, expected, 1e-5)  # R's information is by finite differences
        assert_allclose(own.intercepts, intercepts, 1e-6)
        pd.testing.assert_series_equal(fit.coeff[key].est, own.coefficients, check_names=False)
    assert pytest.approx(714.42128) == fit.fit.h.AIC


def test_with_weights_it_is_svyolr(ratings):
    ratings["w"] = 1 + (ratings.status == 0).cumsum() % 3
    found = quick_fit("AROC_sp", ratings, formula_h="y ~ age + sex", weights="w", B=0).fit
    assert_allclose(found.coefficients, [-0.0305059, 0.335589], 1e-5)
    # R was given the healthy alone, so its n / (n - 1) is another.
    assert_allclose(found.std_errors, [0.00474222, 0.134203], 1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_a_resample_that_lacks_values_has_the_greatest_likelihood(seed):
    generator = np.random.default_rng(seed)
    x = generator.normal(size=40)
    y, counts = (2 * x + generator.normal(size=40)).round(), generator.poisson(0.8, (3, 40)) * 1.0
    found = OrdinalRegression(np.c_[np.ones(40), x], y).with_weights(counts)
    for own, beta, cuts in zip(counts, found.coefficients, found.intercepts, strict=True):
        values, codes = np.unique(y[own > 0], return_inverse=True)

        def loss(b, own=own, codes=codes):
            alpha = np.r_[-np.inf, b[1] + np.r_[0, np.exp(b[2:]).cumsum()], np.inf]
            ends = ndtr(alpha[[codes, codes + 1]] - b[0] * x[own > 0])
            return -own[own > 0] @ np.log(ends[1] - ends[0] + 1e-300)

        best = optimize.minimize(loss, np.r_[1, -3, np.zeros(len(values) - 2)], jac="3-point")
        inner = np.unique(cuts)[1:-1]
        assert loss(np.r_[beta[1], inner[0], np.log(np.diff(inner))]) <= best.fun + 1e-7


@pytest.mark.parametrize("seed", range(3))
def test_areas_are_sums_over_the_values(seed):
    data = study(seed, step=1.5)
    top, values = data.y.max(), np.unique(data.y)
    data.loc[data.groupby("status").head(1).index, "y"] = top
    specific, adjusted = (quick_fit(name, data, B=0) for name in ("cROC_sp", "AROC_sp"))
    wins = np.greater.outer(values, values) + np.eye(len(values)) / 2

    def of(fit, age):
        found = chances(fit, values, age)
        return np.r_[found[:-1], 1 - found[:-1].sum()]

    ages = specific.newdata.age
    expected = [of(specific.fit.d, age) @ wins @ of(specific.fit.h, age) for age in ages]
    assert_allclose(specific.AUC.AUC, expected)
    each = zip(groups(data)[1], groups(data, "age")[1], strict=True)
    below = [wins[values.searchsorted(y)] @ of(adjusted.fit, age) for y, age in each]
    assert_allclose(1 - adjusted.placement_values(), below)
    assert adjusted.AUC.est == pytest.approx(np.mean(below))
    assert adjusted.fit.predict({"age": 40}).item() == pytest.approx(of(adjusted.fit, 40) @ values)


@pytest.mark.parametrize("name", ["AROC_sp", "cROC_sp", "cROC_glm"])
def test_only_ranks_count(name):
    data, errors = study(3), {"est_cdf" + "_h" * (name != "cROC_sp"): "ordinal"}
    fit = quick_fit(name, data, **errors)
    other = quick_fit(name, data.assign(y=-np.exp(data.y)), direction="lower", **errors)
    assert_allclose(numbers(other), numbers(fit), atol=1e-7)


def test_each_stratum_has_a_model_of_its_own():
    data = study(4, step=1.5)
    fit = quick_fit("AROC_sp", data, strata="site")
    parts = [quick_fit("AROC_sp", part, B=0) for _, part in data.groupby("site")]
    expected = pd.concat([part.placement_values() for part in parts])
    assert_allclose(fit.placement_values().sort_index(), expected.sort_index())
    assert list(fit.coeff.index) == [f"site = {site}: age" for site in "abc"]


def test_ordered_categories_count_as_their_codes():
    data = study(5).assign(y=lambda d: pd.cut(d.y, [-9, 1, 2, 3, 99], labels=[*"dcba"]))
    coded = data.assign(y=data.y.cat.codes)
    fit, plain = (quick_fit("AROC_sp", one) for one in (data, coded))
    assert_allclose(numbers(fit), numbers(plain))
    assert_allclose(fit.placement_values(data.astype({"y": str})), plain.placement_values(coded))
    with pytest.raises(rocnreg.InputError, match="ordered categorical"):
        quick_fit("AROC_sp", data, est_cdf="normal")


def test_a_group_or_a_level_with_one_value():
    data = study(6).assign(y=lambda d: (d.y > 2) * d.status)
    expected = 0.5 + data.y[data.status == 1].mean() / 2
    assert quick_fit("AROC_sp", data).AUC.est == pytest.approx(expected)
    data = study(6).assign(y=lambda d: (d.y > 1.5) * (d.site != "a"))
    fit = quick_fit("AROC_sp", data, formula_h="y ~ site")
    ranked = quick_fit("AROC_sp", data, formula_h="y ~ 1", strata="site", est_cdf="empirical")
    assert fit.AUC.est == pytest.approx(ranked.AUC.est, abs=1e-7)
    assert "Separation" in repr(fit.fit)


def test_copies_of_a_subject_do_not_shrink_its_errors(ratings):
    ratings["id"] = range(len(ratings))
    once, copied = (
        quick_fit("AROC_sp", ratings.loc[ratings.index.repeat(k)], cluster="id", B=0)
        for k in (1, 4)
    )
    assert_allclose(copied.fit.to_frame(), once.fit.to_frame(), 1e-6)


def test_a_covariate_that_changes_the_curve_is_found():
    data = study(7, sizes=(200, 201)).assign(
        y=lambda d: (d.y + d.status * (d.age - 50) / 20) // 1.5
    )
    found = rocnreg.covariate_test(quick_fit("cROC_sp", data, B=0), B=19, rng=1)
    assert (found.method, found.to_frame().p_value.item()) == ("centred bootstrap", 0.05)


@pytest.mark.parametrize("direction", ["higher", "lower"])
def test_a_screen_gives_each_marker_the_model_that_suits_it(direction):
    data = study(8, sizes=(300, 301)).assign(latent=lambda d: d.y + d.age / 15)
    data = data.assign(skewed=np.exp(data.latent), counts=(data.y - 1.5).clip(0).round())
    data = data.assign(shifted=data.skewed - 20, gaps=data.counts.mask(data.id % 7 == 0))
    models = {"y": {"est_cdf": "empirical"}, "skewed": {"est_cdf": "empirical", "transform": "log"}}
    models |= dict.fromkeys(["counts", "shifted", "gaps"], {"est_cdf": "ordinal"})  # noqa: RUF024
    options = {"adjust": "age + site", "direction": direction, "B": 40, "rng": 1}
    table = rocnreg.screen(list(models), "status", 0, data, **options)
    assert table.attrs == {"log": ("skewed",), "ordinal": ("counts", "shifted", "gaps")}
    for name, model in models.items():
        model = model | {"formula_h": f"{name} ~ age + site", "direction": direction, "B": 40}
        est, low, high = area(said(quick_fit, "AROC_sp", data, **model)[0])[0]
        assert table.AUC[name] == pytest.approx(est, abs=1e-7)
        assert table.qh[name] - table.ql[name] == pytest.approx(high - low, rel=0.4)
