"""What every estimator must do. The table in docs/choosing.md says which options each one has."""

import functools
import inspect
import pickle
import re

import numpy as np
import pandas as pd
import polars as pl
import pytest
from estimator_table import (
    BAYESIAN,
    ESTIMATORS,
    FREQUENTIST,
    TAKES,
    call,
    having,
    is_surface,
    sample,
)
from fits import AGES, numbers, thresholds
from followed import as_weighted, cohort, outcome
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from saved import facts, lines_of, reopened

import rocnreg

# Small, odd samples earn warnings, which other tests cover.
pytestmark = pytest.mark.filterwarnings("ignore::rocnreg.RocnregWarning")
every_estimator = pytest.mark.parametrize("name", ESTIMATORS)

SAMPLES = [sample(seed) for seed in range(6)]
DATA = sample(6, [90, 45, 45]).assign(y=lambda d: d.y + 10, id=range(180))
PARTS = [{"focus": focus, "value": value} for focus in ("FPF", "TPF") for value in (0.13, 0.5, 0.9)]
FEW_POINTS = {"p": [0.1, 0.35, 0.8]}  # a surface has the square of their number


def areas(fit):
    """As (area, est[, ql, qh])."""
    return fit.to_frame(summary=True)[["est", "ql", "qh"]].dropna(axis=1).to_numpy()


def with_part(name, k):
    return {"pauc": PARTS[k]} if "pauc" in TAKES[name] else FEW_POINTS


@functools.cache
def fit_of_sample(name, k, **options):
    """Made once for the tests that compare other fits with it."""
    return call(name, SAMPLES[k], **options, **with_part(name, k))


@functools.cache
def fit_of_data(name):
    return call(name, DATA)


def cutoffs(fit, criterion, **options):
    if isinstance(fit, rocnreg.SurfaceFit):
        return rocnreg.compute_threshold_surface(fit).to_frame()
    return thresholds(fit, criterion, **options).to_frame()


def cut_columns(table):
    return [name for name in table if re.match("thresholds|c[12]", name)]


def test_the_table_has_every_estimator_and_no_feature_that_goes_untested():
    assert set().union(*TAKES.values()) == {*OPTIONS, *ANALYSES, "Surv", "both"}
    pattern = "(pooledROC|cROC|AROC|surface)_.+"
    assert set(ESTIMATORS) == {name for name in rocnreg.__all__ if re.fullmatch(pattern, name)}


@pytest.mark.parametrize("name", FREQUENTIST)
def test_estimates_ignore_the_order_of_rows(name):
    for k, data in enumerate(SAMPLES):
        shuffled = data.sample(frac=1, random_state=1)
        other = call(name, shuffled, draws=0, **with_part(name, k))
        assert_allclose(numbers(other), numbers(fit_of_sample(name, k, draws=0)), atol=1e-9)


@pytest.mark.parametrize("name", BAYESIAN)
def test_a_posterior_ignores_the_order_of_rows(name):
    shuffled = DATA.sample(frac=1, random_state=1)
    fit, other = (areas(call(name, d, draws=1500, **FEW_POINTS)) for d in (DATA, shuffled))
    assert_allclose(other, fit, atol=0.03)  # the chains' Monte Carlo error is about a fifth of that


@every_estimator
def test_the_markers_units_do_not_matter(name):
    for k, (data, unit) in enumerate(zip(SAMPLES, [1e-9, 1e-4, 1e3, 1e9, 1e9, 1e-9], strict=True)):
        fit = fit_of_sample(name, k, check=False)
        other = call(name, data.assign(y=unit * data.y), **with_part(name, k))
        assert_allclose(numbers(other), numbers(fit), atol=1e-6)
        ours, theirs = (cutoffs(one, "FPF", FPF=0.23) for one in (fit, other))
        cuts = cut_columns(ours)
        rates = ours.select_dtypes("number").columns.difference(cuts)
        assert_allclose(theirs[rates], ours[rates], atol=1e-6)
        assert_allclose(theirs[cuts] / unit, ours[cuts], atol=1e-4)


@every_estimator
def test_a_negated_marker_with_direction_lower_gives_the_same(name):
    criteria = ["FPF", "YI", "closest", "equal", "FPF" if name == "cROC_glm" else "TPF", "YI"]
    for k, (data, criterion) in enumerate(zip(SAMPLES, criteria, strict=True)):
        fit = fit_of_sample(name, k, check=False)
        other = call(name, data.assign(y=-data.y), direction="lower", **with_part(name, k))
        assert_array_equal(numbers(other), numbers(fit))
        options = {criterion: [0.2, 0.7]} if criterion.endswith("PF") else {}
        ours, theirs = (cutoffs(one, criterion, **options) for one in (fit, other))
        cuts = cut_columns(ours)
        swapped = [re.sub("_q[lh]", lambda q: {"_ql": "_qh", "_qh": "_ql"}[q[0]], c) for c in cuts]
        theirs[cuts] = -theirs[swapped].to_numpy()
        assert_allclose(theirs, ours, atol=1e-10)


@pytest.mark.parametrize("name", FREQUENTIST)
def test_equal_weights_give_the_unweighted_estimates(name):
    for k, data in enumerate(SAMPLES):
        plain = fit_of_sample(name, k, draws=0)
        weighted = call(name, data.assign(w=2.5), draws=0, weights="w", **with_part(name, k))
        assert_allclose(weighted.to_frame()["est"], plain.to_frame()["est"], atol=1e-9)
        assert_allclose(areas(weighted)[:, 0], areas(plain)[:, 0], atol=1e-9)


@pytest.mark.parametrize("name", BAYESIAN)
def test_equal_weights_give_nearly_the_unweighted_posterior(name):
    plain, weighted = (
        areas(call(name, DATA.assign(w=2.5), draws=1500, **FEW_POINTS, **more))
        for more in ({}, {"weights": "w"})
    )
    assert_allclose(weighted[:, 0], plain[:, 0], atol=0.015)
    assert_allclose(np.diff(weighted[:, 1:]).mean(), np.diff(plain[:, 1:]).mean(), rtol=0.25)


@every_estimator
def test_whole_weights_give_about_the_estimate_of_repeated_rows(name):
    """They favour high values among the healthy, which lowers an area by 0.07 or more."""
    data = DATA.assign(w=1 + 3 * ((DATA.status == 0) & (DATA.y > 10 + np.sin(DATA.age / 10))))
    options = FEW_POINTS | {"draws": 600 * (name in BAYESIAN)}
    if name in ("cROC_kernel", "AROC_kernel"):
        options["bandwidths"] = [[6, 20]] * (2 if name == "cROC_kernel" else 1)
    weighted, repeated, plain = (
        areas(fit)[:3, 0].mean()
        for fit in (
            call(name, data, weights="w", **options),
            call(name, data, frequencies="w", **options),
            call(name, data, **options),
        )
    )
    assert abs(weighted - repeated) < abs(plain - repeated) / 4


@pytest.mark.parametrize("name", having("cluster"))
def test_clusters_of_one_row_are_independent_rows(name):
    # A kernel regression would search for its bandwidths in each replicate of the plain fit alone.
    fixed = {"cROC_kernel": [[6, 20], [6, 20]], "AROC_kernel": [6, 20]}.get(name)
    options = (
        {"draws": 3000 if name.endswith("bnp") else 300}
        | FEW_POINTS
        | ({"bandwidths": fixed} if fixed else {})
    )
    plain, clustered = (
        areas(call(name, DATA, **options, **more)) for more in ({}, {"cluster": "id"})
    )
    assert_allclose(clustered[:, 0], plain[:, 0], atol=0.01 if name in BAYESIAN else 1e-9)
    assert_allclose(np.diff(clustered[:, 1:]).mean(), np.diff(plain[:, 1:]).mean(), rtol=0.25)


@every_estimator
def test_workers_change_nothing(name):
    for options in FEW_POINTS, every_option(name) | FEW_POINTS:
        serial = call(name, CHANGED, **options)
        threads = call(name, CHANGED, parallel="threads", ncpus=2, **options)
        assert_frame_equal(threads.to_frame(), serial.to_frame(), check_exact=True)


# A value of each option that must change a fit of CHANGED.
OPTIONS = {
    "cluster": "pair",
    "weights": "w",
    "frequencies": "n",
    "survey": {"psu": "pair"},
    "transform": "log",
    "ties": "half",
    "strata": "sex",
    "pauc": {"value": 0.3},
}
CHANGED = DATA.assign(pair=DATA.id // 2, w=1 + DATA.id % 3, n=1 + DATA.id % 2)


@every_estimator
@pytest.mark.parametrize("option", OPTIONS)
def test_an_option_is_obeyed_or_refused(name, option):
    if option not in TAKES[name]:
        with pytest.raises(TypeError, match=f"{name} takes no {option}"):
            call(name, CHANGED, **{option: OPTIONS[option]})
        return
    # Values tie between the groups only where their covariates do too.
    data = (
        CHANGED.assign(y=CHANGED.y.round(1), age=CHANGED.age.round(-1))
        if option == "ties"
        else CHANGED
    )
    errors = [
        one
        for one in ("est_cdf_h", "est_cdf")
        if one in inspect.signature(getattr(rocnreg, name)).parameters
    ]
    common = {"check": False} | ({errors[0]: "ordinal"} if errors and option == "ties" else {})
    if name.endswith("_kernel") and option == "ties":
        common["bandwidths"] = [[0.1, 1e9]] * (2 if name == "cROC_kernel" else 1)
    plain, changed = (
        call(name, data, **common, **more) for more in ({}, {option: OPTIONS[option]})
    )
    assert not changed.to_frame().equals(plain.to_frame())


@every_estimator
def test_both_directions_give_the_same_for_a_negated_marker_or_are_refused(name):
    if "both" not in TAKES[name]:
        with pytest.raises(rocnreg.InputError, match="direction="):
            call(name, DATA, direction="both")
        return
    data = CHANGED.assign(y=CHANGED.y + 3 * CHANGED.status * (CHANGED.id % 2 * 2 - 1.4))
    options = every_option(name) | {"direction": "both", "draws": 400 * (name in BAYESIAN)}
    options = {key: value for key, value in options.items() if key not in ("ties", "transform")}
    fit, other = (call(name, rows, **options) for rows in (data, data.assign(y=-data.y)))
    # The optimism is a mean over resamples, which has a Monte Carlo error of about 0.002.
    assert_allclose(areas(other)[:, 0], areas(fit)[:, 0], atol=0.02 if name in BAYESIAN else 0.006)
    assert fit.AUC["est"] > call(name, data, **options | {"direction": "higher"}).AUC["est"] + 0.1


@every_estimator
def test_a_censored_outcome_is_its_weighted_rows_or_is_refused(name):
    data = cohort(0, 240).assign(stage="none")
    options = FEW_POINTS | {"draws": 600 * (name in BAYESIAN)}
    if "Surv" not in TAKES[name]:
        with pytest.raises(rocnreg.InputError, match="Surv gives two groups"):
            call(name, data, group=outcome(), **options)
        return
    fit = call(name, data, group=outcome(), **options)
    weighted = call(name, as_weighted(data), weights="ipcw", **options)
    assert_allclose(
        areas(fit)[:, 0], areas(weighted)[:, 0], atol=0.02 if name in BAYESIAN else 1e-9
    )
    along = fit.over_time([3, outcome().horizon], B=200 * (name in BAYESIAN)).to_frame()
    assert_allclose(
        along.est[along.time != 3], areas(fit)[:, 0], atol=0.03 if name in BAYESIAN else 1e-9
    )


def _paired(fit, name):
    return rocnreg.compare(fit, call(name, DATA, "other"), paired=True, B=20, rng=1).to_frame()


ANALYSES = {
    "operating_points": lambda fit, name: rocnreg.operating_points(
        fit, [10.5, 11.5], *[AGES] * name.startswith(("cROC", "AROC"))
    ).to_frame(),
    "compare": _paired,
    "covariate_test": lambda fit, name: rocnreg.covariate_test(fit, B=20, rng=1).to_frame(),
    "to_arviz": lambda fit, name: fit.to_arviz().posterior,
}


@every_estimator
def test_an_analysis_answers_or_refuses(name):
    fit = fit_of_data(name)
    for analysis, ask in ANALYSES.items():
        if analysis in TAKES[name]:
            assert len(ask(fit, name)), analysis
        else:
            refusal = AttributeError if analysis == "to_arviz" else (TypeError, rocnreg.InputError)
            with pytest.raises(refusal):
                ask(fit, name)


def every_option(name):
    """All that go together."""
    return {option: OPTIONS[option] for option in TAKES[name] & OPTIONS.keys() - {"survey"}}


@every_estimator
def test_refit_is_the_same_call_on_other_rows(name):
    first, second = CHANGED[:120], CHANGED[60:]
    options = every_option(name) | FEW_POINTS | {"direction": "lower", "ci_level": 0.8}
    fit, direct = (call(name, rows, **options) for rows in (first, second))
    before = fit.to_frame()
    for one in (fit, pickle.loads(pickle.dumps(fit))):
        again = one.refit(second)
        assert type(again) is type(direct)
        assert_frame_equal(again.to_frame(), direct.to_frame(), check_exact=True)
        assert str(again.summary()) == str(direct.summary())
    assert_frame_equal(fit.to_frame(), before)
    with pytest.raises(rocnreg.InputError, match="'y'"):
        fit.refit(second.drop(columns="y"))


ODD = {"y": 'IL-6 (µg/l) "x"', "pair": "=id, 1", "w": "is", "sex": "<b>sex</b>"}
TABLES = {
    "dates": lambda d: d.set_axis(pd.date_range("2024", periods=len(d), tz="Europe/Madrid")),
    "polars": pl.from_pandas,
}


@every_estimator
@pytest.mark.parametrize("table", TABLES)
def test_a_saved_fit_is_the_fit(name, table, tmp_path):
    categories = CHANGED.astype(dict.fromkeys(["sex", "status", "stage"], "category"))
    data = TABLES[table](categories.rename(columns=ODD))
    options = {n: ODD.get(v, v) if isinstance(v, str) else v for n, v in every_option(name).items()}
    if name in ("surface_sp", "surface_bnp"):
        options["formula"] = f"`{ODD['y']}` ~ age + `{ODD['sex']}`"
    if name.startswith("cROC") or "formula" in options:
        options["newdata"] = data[:3]
    fit = call(name, data, ODD["y"], direction="lower", **options | FEW_POINTS)
    loaded = reopened(fit, tmp_path)
    assert type(loaded) is type(fit)
    assert facts(loaded) == facts(fit)
    assert (repr(loaded), str(loaded.summary())) == (repr(fit), str(fit.summary()))
    assert lines_of(loaded.plot()) == lines_of(fit.plot())
    assert (tmp_path / "result.zip").stat().st_size < len(pickle.dumps(fit))
    new = {"age": [40.0, 55.0], ODD["sex"]: ["male", "female"]}
    questions = [
        lambda one: one.refit(data[20:]),
        lambda one: one.check(),
        lambda one: one.predict(new),
        lambda one: one.simultaneous_band(),
        lambda one: one.placement_values(),
        lambda one: rocnreg.operating_points(one, [11.5, 10.5]),
        lambda one: rocnreg.compare(one, fit, B=8, rng=1),
        lambda one: rocnreg.compute_threshold_surface(one),
        lambda one: thresholds(one, "YI", **{} if name.startswith("pooled") else {"newdata": new}),
    ]
    answered = 0
    for ask in questions:
        try:
            expected = ask(fit)
        except (AttributeError, TypeError, rocnreg.InputError):  # it is not for this estimator
            continue
        answered += 1
        assert facts(ask(loaded)) == facts(expected)
        if hasattr(expected, "save"):
            assert facts(again := reopened(expected, tmp_path)) == facts(expected)
            assert repr(again) == repr(expected)
    assert answered >= 3


@every_estimator
def test_a_fit_prints_tabulates_and_plots_its_areas(name):
    fit = fit_of_data(name)
    area = "VUS" if is_surface(name) else "AUC"
    field = np.atleast_2d(fit[area])
    lines, table = fit.to_frame(summary=True), fit.to_frame()
    assert_array_equal(lines[["est", "ql", "qh"]][: len(field)], field)
    assert set(lines["method"]) == {name}
    assert_array_equal(pd.unique(table[area]), field[:, 0])
    assert table["est"].between(0, 1).all()
    for text in (repr(fit), fit._repr_html_()):
        assert name in text
        assert any(abs(float(one) - field[0, 0]) <= 5e-4 for one in re.findall(r"0\.\d+", text))
    assert "Sample sizes:" in str(fit.summary())
    drawn = fit.plot()
    axes = drawn.axes if isinstance(drawn, Figure) else [drawn]
    assert any(ax.lines or ax.collections for ax in axes)
