"""No cut-off that brute force tries beats a rule's, whatever the fit, the score and the minima."""

import functools
import pickle

import counting
import numpy as np
import pytest
from awkward import cases, said, two_groups
from fits import AGES, ALL, BAYESIAN, EVERY, numbers, quick_fit, simulated_fit, thresholds
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

import rocnreg

P = 0.2


def wavy(se, sp, prevalence):
    """It does not grow with either rate, and has its best value inside a stretch of any curve."""
    return -np.abs(sp - 0.7123) - 0.1 * np.abs(se - 0.5)


def scores(se, sp):
    q = P * se + (1 - P) * (1 - sp)
    right, by_chance = P * se + (1 - P) * sp, P * q + (1 - P) * (1 - q)
    with np.errstate(all="ignore"):
        ppv, npv = P * se / q, (1 - P) * sp / (P * (1 - se) + (1 - P) * sp)
        return {
            "YI": se + sp - 1,
            "closest": -np.hypot(1 - se, 1 - sp),
            "equal": -np.abs(se - sp),
            "product": se * sp,
            "maximin": np.minimum(se, sp),
            "accuracy": right,
            "kappa": (right - by_chance) / (1 - by_chance),
            "F1": 2 * P * se / (P + q),
            "sensitivity": se,
            "specificity": sp,
            "ppv": ppv,
            "npv": npv,
            wavy: wavy(se, sp, P),
        }


RULES = [
    *((name, {}) for name in ("product", "maximin", "accuracy", "kappa", "F1", wavy)),
    ("specificity", {"sensitivity": 0.9}),
    ("sensitivity", {"specificity": 0.8}),
    ("sensitivity", {"ppv": 0.35}),
    ("ppv", {"npv": 0.9, "sensitivity": 0.3}),
    ("npv", {"ppv": 0.3}),
    ("YI", {"specificity": 0.9}),
    ("closest", {"sensitivity": 0.85}),
    ("equal", {"sensitivity": 0.3, "specificity": 0.3}),
    ("product", {"sensitivity": 0.8, "specificity": 0.8}),
]


def choose(fit, criterion, minima, **options):
    if {criterion, *minima} & {"accuracy", "kappa", "F1", "ppv", "npv"}:
        options["prevalence"] = P
    return said(thresholds, fit, criterion, at_least=minima, **options)


def assert_unbeaten(fit, se, sp, rates="attained_", **options):
    """The rates that brute force reaches are (row, point). Returns each rule's result."""
    tried, results = scores(*np.atleast_2d(se, sp)), []
    for criterion, minima in RULES:
        found, warned = choose(fit, criterion, minima, **options)
        table = found.to_frame()
        ours = scores(table[f"{rates}TPF"].to_numpy(), 1 - table[f"{rates}FPF"].to_numpy())
        allowed = ~np.isnan(tried[criterion])
        for name, least in minima.items():
            allowed &= tried[name] >= least - 1e-12
            assert not (ours[name] < least - 1e-9).any(), (criterion, minima)
        best = np.where(allowed, tried[criterion], -np.inf).max(axis=1)
        reached = np.nan_to_num(ours[criterion], nan=-np.inf)
        assert (reached >= best - 1e-9).all(), (criterion, minima)
        assert ("No cut-off" in warned) == table["thresholds"].isna().any()
        assert_allclose(table["TPF"], table["attained_TPF"], atol=1e-9)
        results.append(found)
    return results


@pytest.mark.parametrize("case", cases(["pooledROC_emp"], 2), ids=str)
def test_on_counts(case):
    fit, y, status = said(case.fit, B=0)[0], case.printed, case.data.status
    cuts, groups = np.r_[-np.inf, y], [y[status == k].to_numpy() for k in (0, 1)]
    fpf, tpf = ((group[:, None] > cuts).mean(axis=0) for group in groups)
    for found in assert_unbeaten(fit, tpf, 1 - fpf):
        if not np.isnan(found.thresholds):
            counted = [(group > case.sign * found.thresholds).mean() for group in groups]
            assert_allclose(counted, [found.FPF, found.TPF], atol=1e-12)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("pooledROC_kernel", {}),
        ("pooledROC_kernel", {"transform": "log"}),
        ("cROC_sp", {}),
        ("cROC_sp", {"est_cdf": "empirical", "direction": "lower"}),
        ("cROC_kernel", {}),
    ],
)
def test_on_the_curves_of_two_models(name, options, seed):
    data = counting.study(seed, sizes=(30, 60)).eval("y = exp(y / 3)")
    data["y"] *= -1 if "direction" in options else 1
    fit = said(quick_fit, name, data, B=0, **options)[0]
    cuts = np.linspace(data.y.min() - 1, data.y.max() + 1, 20001)
    tried = said(rocnreg.operating_points, fit, cuts)[0]
    se, sp = (
        own.to_numpy().reshape(-1, len(cuts)) for own in (tried.sensitivity, tried.specificity)
    )
    seen = (se + 1 - sp > 1e-6) & (1 - se + sp > 1e-6)  # further out, a ratio is rounding
    assert_unbeaten(fit, np.where(seen, se, 0), np.where(seen, sp, 1))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("errors", ["normal", "empirical"])
def test_on_an_adjusted_curve(errors, seed):
    data = counting.study(seed)
    fit = said(quick_fit, "AROC_sp", data, B=0, est_cdf=errors)[0]
    z = (data.y - fit.fit.predict(data)) / fit.fit.sigma
    cuts = np.r_[np.linspace(-5, 6, 5001), z - 1e-5, z + 1e-5]
    sp, missed = ((z[data.status == k].to_numpy()[:, None] <= cuts).mean(axis=0) for k in (0, 1))
    assert_unbeaten(fit, 1 - missed, norm.cdf(cuts) if errors == "normal" else sp)


@pytest.mark.parametrize("seed", range(3))
def test_on_strata_that_have_no_common_scale(seed):
    data = counting.study(seed, step=0.25 * (seed > 0))
    options = {"formula_h": "y ~ 1", "strata": "site", "est_cdf": "empirical", "ties": "half"}
    fit = said(quick_fit, "AROC_sp", data, B=0, **options)[0]
    placed = counting.placed(data, "failure", within="site")
    healthy = data[data.status == 0]
    own = healthy.groupby("site").y.rank(method="max", ascending=False, pct=True).to_numpy()
    levels = np.r_[0, own, placed] + 1e-12
    se, fpf = ((one[:, None] <= levels).mean(axis=0) for one in (placed, own))
    assert_unbeaten(fit, se, 1 - fpf, rates="", newdata={"site": [*"abc"]})


@pytest.mark.parametrize(
    "options", [{"est_cdf_h": "normal"}, {}, {"strata": "site"}, {"link": "logit"}], ids=str
)
def test_on_a_roc_regression(options):
    data, newdata = counting.study(1), AGES | {"site": [*"abc"]}
    fit = said(quick_fit, "cROC_glm", data, B=0, **options)[0]
    targets = np.linspace(0.001, 0.999, 999)
    table = said(thresholds, fit, "FPF", FPF=targets, newdata=newdata)[0].to_frame()
    se, fpf = (table[f"attained_{name}"].to_numpy().reshape(3, -1) for name in ("TPF", "FPF"))
    assert_unbeaten(fit, se, 1 - fpf, newdata=newdata)


@pytest.mark.parametrize("name", EVERY)
def test_a_function_agrees_with_the_search_for_youdens_index(name):
    """A function takes no compiled short cut. Draws are searched less finely than an estimate."""
    fit, B = simulated_fit(name), {} if name in BAYESIAN else {"B": 30, "rng": 1}
    ours = said(thresholds, fit, lambda se, sp, p: 1.37 * se + sp, **B)[0].to_frame()
    theirs = said(thresholds, fit, "YI", cost_ratio=1.37, **B)[0].to_frame()
    assert list(ours) == list(theirs)
    columns = [f"{name}{end}" for name in ("FPF", "TPF") for end in ("", "_ql", "_qh")]
    assert_allclose(ours[columns], theirs[columns], atol=1e-4)


def test_among_ties_the_middle_of_those_unbeaten():
    fit = rocnreg.pooledROC_emp("y", "status", 0, two_groups([1, 3, 5, 7], [2, 4, 6, 8]), B=0)
    choose = functools.partial(rocnreg.compute_threshold_pooledROC, fit)
    assert choose(lambda se, sp, p: se + sp).thresholds == 3  # of 1, 3, 5 and 7
    assert choose(lambda se, sp, p: 0 * se).thresholds == 3
    assert choose("maximin").thresholds == 3  # 4 is beaten by both 3 and 5
    assert choose("sensitivity").thresholds == 1
    assert choose("specificity").thresholds == 7


def test_tiny_scores_do_not_tie():
    fit = simulated_fit("pooledROC_emp")
    tiny = thresholds(fit, lambda se, sp, p: -np.exp(-200 * se * sp))
    assert tiny.thresholds == thresholds(fit, "product").thresholds


@pytest.mark.parametrize("name", EVERY)
def test_unmet_minima_give_nan_and_say_so_once(name):
    fit, B = simulated_fit(name), {} if name in BAYESIAN else {"B": 20}
    minima = {"sensitivity": 0.995, "specificity": 0.995}
    with pytest.warns(rocnreg.RocnregWarning, match="No cut-off has sensitivity") as seen:
        found = thresholds(fit, "product", at_least=minima, **B)
    assert len(seen) == 1
    assert found.to_frame().drop(columns="age", errors="ignore").isna().all(axis=None)
    assert "nan" in str(found).lower()


@pytest.mark.parametrize("name", ["pooledROC_emp", "pooledROC_dpm", "AROC_bnp"])
def test_minima_that_some_draws_miss(name):
    fit, B = simulated_fit(name), {} if name in BAYESIAN else {"B": 100, "rng": 1}
    rate = np.min(thresholds(fit, "maximin").to_frame()["TPF"]) - 0.015
    minima = {"sensitivity": rate, "specificity": rate}
    found, warned = said(thresholds, fit, "product", at_least=minima, **B)
    assert "The intervals leave those out" in warned
    assert np.isfinite(numbers(found)).all()


@pytest.mark.parametrize("name", ALL)
def test_a_grid_limits_the_search(name):
    grid = [0.1, 0.3] if name[0] == "A" else [25.0, 28.0]
    table = said(thresholds, simulated_fit(name), "product", grid=grid)[0].to_frame()
    found = table["FPF" if name[0] == "A" else "thresholds"]
    assert found.between(grid[0] - 0.005, grid[1] + 1e-9).all()


def test_a_lambda_reaches_other_processes_and_is_not_kept():
    fit, weight = simulated_fit("pooledROC_emp"), 2.0
    run = functools.partial(thresholds, fit, lambda se, sp, p: se**weight * sp, B=40, rng=1)
    here = run(out_of_bag=True)
    assert_array_equal(numbers(run(out_of_bag=True, parallel="snow", ncpus=2)), numbers(here))
    assert pickle.loads(pickle.dumps(here)).criterion == "custom"


@pytest.mark.parametrize(
    ("criterion", "options", "message"),
    [
        *((name, {}, "depends on the prevalence") for name in ("accuracy", "kappa", "F1", "ppv")),
        ("YI", {"at_least": {"npv": 0.9}}, "A minimum npv depends on the prevalence"),
        ("product", {"prevalence": 0.1}, "prevalence goes with"),
        ("F1", {"prevalence": "Sample"}, 'a number or "sample"'),
        ("F1", {"prevalence": 0.1, "cost_ratio": 2}, "cost_ratio goes with"),
        ("FPF", {"FPF": 0.1, "at_least": {"sensitivity": 0.9}}, "at_least goes with"),
        ("YI", {"at_least": {"sens": 0.9}}, "Did you mean 'sensitivity'"),
        ("YI", {"at_least": {"sensitivity": 90}}, "For 90%, write 0.9"),
        ("YI", {"at_least": 0.9}, "must be a dict"),
        (lambda se, sp, p: 1.0, {}, "returned the one value 1.0"),
        (lambda se, sp, p: np.c_[se, sp], {}, r"returned the shape \(5, 2\)"),
        (lambda se, sp, p: min(se, sp), {}, "use np.minimum"),
        (lambda se, sp, p: p * se, {}, "Its prevalence is None"),
        (lambda se, sp: se, {}, r"f\(sensitivity, specificity, prevalence\)"),
        (lambda se, sp, p: se / se.max(), {}, "depend on the other cut-offs"),
        (lambda se, sp, p: se + 1j, {}, "real numbers"),
        ("YI", {"out_of_bag": True}, "needs resamples"),
    ],
)
def test_refusals(criterion, options, message):
    with pytest.raises((rocnreg.InputError, TypeError), match=message):
        thresholds(simulated_fit("pooledROC_emp", B=0), criterion, **options)


def test_a_rule_that_tests_no_one_says_so():
    with pytest.warns(rocnreg.RocnregWarning, match="next to no one positive"):
        thresholds(simulated_fit("pooledROC_kernel"), "ppv", prevalence=0.1)
