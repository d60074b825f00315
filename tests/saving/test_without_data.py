"""With `data=False` a file has no subject's row, and what is left answers rightly or refuses."""

import functools
import pickle

import numpy as np
import pandas as pd
import pytest
from estimator_table import ESTIMATORS, call, is_surface, sample
from fits import thresholds
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from saved import arrays, facts, lines_of, members, reopened

import rocnreg
from rocnreg import InputError
from rocnreg._numerics.microaggregation import Microaggregates

# Small, odd samples earn warnings, which other tests cover.
pytestmark = pytest.mark.filterwarnings("ignore::rocnreg.RocnregWarning")

DATA = sample(6, [211, 67, 59]).assign(y=lambda d: d.y + 10, w=lambda d: 1 + d.age % 1)
DATA = DATA.assign(id=[f"Secret{k // 2}" for k in DATA.index]).rename(index="Secret{}".format)
NEW = sample(12, [100, 50, 50]).assign(y=lambda d: d.y + 10).query("28 < age < 72")
SHAPES = {"": lambda y: y, "rating": lambda y: y.round().clip(9, 12), "floor": lambda y: y.clip(10)}
CASES = [
    *((name, "", ()) for name in ESTIMATORS),
    ("pooledROC_emp", "rating", (("weights", "w"), ("cluster", "id"))),
    ("cROC_sp", "rating", ()),
    ("cROC_bnp", "", (("compute_lpml", True), ("transform", "log"))),
    ("AROC_sp", "", (("est_cdf_h", "empirical"), ("weights", "w"))),
    ("AROC_sp", "", (("est_cdf_h", "empirical"), ("strata", "sex"))),
    ("AROC_sp", "", (("transform", "boxcox"), ("direction", "lower"), ("tag_h", 1))),
    ("AROC_sp", "", (("est_cdf_h", "ordinal"),)),
    ("AROC_sp", "rating", ()),
    ("AROC_sp", "floor", ()),
    ("AROC_bnp", "", (("p", (0.2,)), ("formula_h", "y ~ 1"))),
]
every_case = pytest.mark.parametrize(("name", "shape", "options"), CASES)
REFUSAL = "needs the subjects' rows, and this result was saved with data=False"


@functools.cache
def fit_of(name, shape="", options=()):
    draws = 400 if name.endswith("_BB") else 16  # Their estimates are means of the draws.
    return call(name, DATA.assign(y=SHAPES[shape](DATA.y)), draws=draws, **dict(options))


def is_coarsened(fit, shape):
    errors = getattr(fit, "est_cdf", None) or getattr(fit, "est_cdf_h", None)
    return shape != "rating" and errors != "normal" and not isinstance(fit, rocnreg.MixtureFit)


@every_case
def test_no_number_in_the_file_is_a_subjects(name, shape, options, tmp_path):
    fit = fit_of(name, shape, options)
    fit.save(file := tmp_path / "fit.zip", data=False)
    assert b"Secret" not in members(file)["result.json"]
    found = arrays(file)
    assert not {len(DATA), 211, 126, 67, 59} & {size for array in found for size in array.shape}
    numbers = np.abs(np.concatenate([array.ravel() for array in found]).astype(float))
    ages = DATA.age.drop(DATA.groupby("status").age.agg(["idxmin", "idxmax"]).to_numpy().ravel())
    own = [DATA.y, np.log(DATA.y), ages, DATA.w / DATA.w.max()]
    if isinstance(model := getattr(fit, "fit", None), rocnreg.LinearFit):
        own += [model.residuals, model.residuals / model.sigma]
    if isinstance(fit, rocnreg.AdjustedFit) and not is_coarsened(fit, shape):
        own.append(fit.placement_values())
    own = np.setdiff1d(np.abs(np.concatenate(own)).round(10), [0, 1])
    assert np.intersect1d(numbers.round(10), own).tolist() == []


@every_case
def test_what_is_left_prints_plots_and_refits(name, shape, options, tmp_path):
    fit = fit_of(name, shape, options)
    loaded = pickle.loads(pickle.dumps(reopened(reopened(fit, tmp_path, data=False), tmp_path)))
    assert (repr(loaded), str(loaded.summary())) == (repr(fit), str(fit.summary()))
    assert facts(loaded).items() <= facts(fit).items()
    assert_frame_equal(loaded.to_frame(summary=True), fit.to_frame(summary=True))
    ours, theirs = (lines_of(one.plot("roc")) for one in (loaded, fit))
    assert [line[:2] for line in ours] == [line[:2] for line in theirs]
    for (*_, drawn), (*_, original) in zip(ours, theirs, strict=True):
        areas = (np.trapezoid(*np.transpose(line)[::-1]) for line in (drawn, original))
        assert_allclose(*areas, atol=0.01)
    assert loaded.plot()
    assert facts(loaded.refit(DATA.assign(y=SHAPES[shape](DATA.y)))) == facts(fit)


@every_case
def test_new_patients_get_the_originals_answers(name, shape, options, tmp_path):
    fit, new = fit_of(name, shape, options), NEW.assign(y=SHAPES[shape](NEW.y))
    loaded, is_rough = reopened(fit, tmp_path, data=False), is_coarsened(fit, shape)
    if is_surface(name):
        if is_rough:
            with pytest.raises(InputError, match=f"pair of cut-offs.*{REFUSAL}"):
                rocnreg.compute_threshold_surface(loaded)
            return
        ours, theirs = (rocnreg.compute_threshold_surface(f).to_frame() for f in (loaded, fit))
        assert_frame_equal(ours, theirs[ours.columns])
        return
    if isinstance(fit, rocnreg.AdjustedFit):
        gaps = (loaded.placement_values(new) - fit.placement_values(new)).abs()
        assert gaps.max() <= 0.04 * is_rough
        assert gaps.mean() <= 0.006 * is_rough
    rows = {} if name.startswith("pooled") else {"newdata": new[:9]}
    ours, theirs = (thresholds(f, "FPF", FPF=[0.1, 0.3], **rows) for f in (loaded, fit))
    cuts = [column for column in ours.to_frame() if column.startswith("thresholds")]
    assert_allclose(ours.to_frame()[cuts], theirs.to_frame()[cuts], atol=0.12 * is_rough + 1e-12)
    assert_allclose(ours.to_frame().TPF, theirs.to_frame().TPF, atol=0.04)
    assert len(cuts) == (3 if isinstance(fit, rocnreg.MixtureFit) else 1)
    assert "Approximate" in repr(ours) or not is_rough
    if "Approximate" not in repr(ours):
        assert_allclose(ours.to_frame(), theirs.to_frame()[ours.to_frame().columns], atol=1e-12)
    if is_rough and name.startswith("cROC"):
        with pytest.raises(InputError, match=f'criterion="YI", {REFUSAL}'):
            thresholds(loaded, "YI", **rows)
        return
    ours, theirs = (thresholds(f, "YI", **rows).to_frame() for f in (loaded, fit))
    assert_allclose(ours.thresholds, theirs.thresholds, atol=0.12 if is_rough else 0.03)
    assert_allclose(ours.YI, theirs.YI, atol=0.005)


@pytest.mark.parametrize(
    ("name", "what", "ask"),
    [
        ("AROC_sp", r"check\(\)", lambda fit: fit.check()),
        ("AROC_sp", "The field 'data'", lambda fit: fit.data),
        ("AROC_sp", "The field 'fit'", lambda fit: fit.fit),
        ("AROC_sp", r"placement_values\(\) with no data", lambda fit: fit.placement_values()),
        ("AROC_sp", r"simultaneous_band\(\)", lambda fit: fit.simultaneous_band()),
        ("AROC_sp", "compare", lambda fit: rocnreg.compare(fit_of("AROC_sp"), fit)),
        ("AROC_sp", 'The plot "residuals"', lambda fit: fit.plot("residuals")),
        ("AROC_sp", "A simultaneous band", lambda fit: fit.plot(band="simultaneous")),
        ("AROC_sp", "for B,", lambda fit: thresholds(fit, "FPF", FPF=0.1, B=10)),
        ("AROC_sp", 'criterion="TPF",', lambda fit: thresholds(fit, "TPF", TPF=0.9)),
        ("AROC_sp", 'criterion="YI",', lambda fit: thresholds(fit, "YI", cost_ratio=2)),
        ("AROC_sp", "The default newdata", lambda fit: thresholds(fit, "YI", newdata=None)),
        ("pooledROC_emp", "The field 'marker'", lambda fit: fit.marker),
        ("pooledROC_emp", "operating_points", lambda fit: rocnreg.operating_points(fit, 10)),
        ("pooledROC_BB", "The field 'weights'", lambda fit: fit.weights),
        ("pooledROC_BB", r"to_arviz\(\)", lambda fit: fit.to_arviz()),
        ("cROC_glm", "covariate_test", rocnreg.covariate_test),
        ("cROC_glm", 'The plot "regression"', lambda fit: fit.plot("regression")),
        ("cROC_sp", r"predict\(\)", lambda fit: fit.predict({"age": 40})),
        ("cROC_sp", r"contrast\(\)", lambda fit: fit.contrast({"age": 40}, {"age": 50})),
        ("cROC_sp", "other covariate values", lambda fit: fit.plot("roc", at={"age": 41})),
        ("cROC_bnp", r"diagnostics\(\)", lambda fit: fit.diagnostics()),
        ("cROC_bnp", r"quantile_residuals\(\)", lambda fit: fit.quantile_residuals()),
        ("cROC_bnp", "predictive_checks", rocnreg.predictive_checks),
        ("cROC_bnp", "The field 'data_model'", lambda fit: fit.data_model),
        ("surface_emp", "The field 'surface'", lambda fit: fit.surface),
    ],
)
def test_what_needs_the_rows_is_refused_by_name(name, what, ask, tmp_path):
    with pytest.raises(InputError, match=f"{what} {REFUSAL}"):
        ask(reopened(fit_of(name), tmp_path, data=False))


def test_other_results_keep_their_text_and_lose_the_markers(tmp_path):
    wild = DATA.assign(y=DATA.y.mask(DATA.index == DATA.index[DATA.status == 0][0], 987.654))
    checks = call("AROC_sp", wild, est_cdf_h="normal").check()
    assert "987.654 (row 'Secret" in repr(checks)
    for data in (True, False):
        loaded = reopened(checks, tmp_path, data=data)
        assert b"Secret" not in members(tmp_path / "result.zip")["result.json"].replace(
            b"Secret0", b""
        )
        assert "987.654" not in repr(loaded)
        assert_frame_equal(loaded.to_frame(), checks.to_frame())
    for result in (
        thresholds(fit_of("pooledROC_emp"), "TPF", TPF=[0.8, 0.9]),
        rocnreg.operating_points(fit_of("pooledROC_emp"), [10.123456, 11]),
        rocnreg.compute_threshold_surface(fit_of("surface_emp")),
        rocnreg.predictive_checks(fit_of("AROC_bnp"), "sd", plot=False, rng=1),
    ):
        loaded = reopened(result, tmp_path, data=False)
        assert repr(loaded) == repr(result)
        assert_frame_equal(loaded.to_frame(summary=True), result.to_frame(summary=True))
        assert not hasattr(result, "plot") or loaded.plot()
        numbers = np.concatenate([array.ravel() for array in arrays(tmp_path / "result.zip")])
        assert np.isin(DATA.y, numbers).sum() <= 2  # A sample's cut-off is one of its values.


MANY = DATA.assign(**{name: DATA.age**power for power, name in enumerate("abc", 2)})
THRICE = DATA.assign(id=DATA.index).loc[DATA.index.repeat(3)].reset_index(drop=True)
ONE = THRICE.id[THRICE.status == 0].iloc[0]


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: call("cROC_sp", DATA, newdata=DATA[5:7]), "newdata are rows of the subjects"),
        (lambda: pickle.loads(pickle.dumps(fit_of("cROC_sp").predict(DATA[5:7]))), "newdata are"),
        (lambda: fit_of("cROC_sp").predict({"age": DATA.age[::9].tolist()}), "newdata are rows"),
        (lambda: fit_of("cROC_sp").contrast(DATA[:1], {"age": 40}), "newdata are rows"),
        (lambda: thresholds(fit_of("AROC_sp"), "YI", newdata=DATA[:2]), "newdata are rows"),
        (
            lambda: thresholds(
                call("AROC_sp", MANY, formula_h="y ~ age + a + b + c"), "YI", newdata=None
            ),
            "newdata are rows",
        ),
        (lambda: rocnreg.operating_points(fit_of("pooledROC_emp")), "list 337 subjects' own"),
        (
            lambda: call(
                "AROC_sp",
                DATA.assign(x=DATA.age == DATA.age[DATA.status == 0].max()),
                formula_h="y ~ x",
            ),
            "rests on one row alone",
        ),
        (lambda: call("pooledROC_emp", DATA.groupby("status").head(2)), "fewer than 3 rows"),
        (
            lambda: call(
                "AROC_sp", THRICE.assign(x=THRICE.id == ONE), formula_h="y ~ x", cluster="id"
            ),
            "rests on one cluster alone",
        ),
        (
            lambda: call("pooledROC_emp", THRICE.groupby("status").head(6), cluster="id", draws=0),
            "fewer than 3 clusters",
        ),
        (
            lambda: rocnreg.operating_points(call("pooledROC_emp", THRICE, cluster="id")),
            "list 337 subjects' own",
        ),
        (lambda: fit_of("AROC_sp").fit, "a part of one"),
    ],
)
def test_a_result_that_would_give_rows_away_is_not_saved(make, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        make().save(tmp_path / "result.zip", data=False)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("pooledROC_emp", {}),
        ("pooledROC_kernel", {"direction": "lower", "tag_h": 1}),
        ("AROC_sp", {"est_cdf_h": "empirical"}),
        ("AROC_sp", {"est_cdf_h": "empirical", "strata": "sex"}),
        ("AROC_sp", {"est_cdf_h": "ordinal"}),
        ("AROC_kernel", {"bandwidths": [8, 8]}),
    ],
)
def test_a_subjects_rows_do_not_hide_each_other(name, options, tmp_path):
    fit = call(name, THRICE, cluster="id", draws=0, **options)
    loaded = reopened(fit, tmp_path, data=False)
    numbers = np.abs(np.concatenate([a.ravel() for a in arrays(tmp_path / "result.zip")]))
    assert np.intersect1d(numbers.round(10), DATA.y.round(10)).tolist() == []
    model = loaded._curves.analysis.point_fit.healthy
    for part in getattr(model, "parts", [model]):
        assert (part if hasattr(part, "groups") else part.errors).groups.counts.min() == 9


@pytest.mark.parametrize("seed", range(40))
def test_groups_and_ties_have_three_subjects(seed):
    generator = np.random.default_rng(seed)
    subjects = np.arange(30).repeat(generator.integers(1, 7, 30))
    y = (generator.normal(size=30)[subjects] + generator.normal(0, 0.03, len(subjects))).round(
        1 + seed % 3
    )
    y, subjects = np.sort(y), subjects[np.argsort(y)]
    groups = Microaggregates.of(y, np.ones(len(y)), subjects)
    assert min(len(set(one)) for one in np.split(subjects, groups.counts.cumsum()[:-1])) >= 3
    shared = [value for value in np.unique(y) if len(set(subjects[y == value])) >= 3]
    assert groups.means[groups.is_tie].tolist() == shared


def test_errors_are_grouped_by_their_own_subjects(tmp_path):
    """The covariate shuffles the markers, so that their order is not that of the errors."""
    generator = np.random.default_rng(1)
    ids = np.arange(60).repeat(generator.integers(1, 7, 60))
    age = generator.uniform(20, 80, len(ids))
    y = age + generator.normal(size=60)[ids] + generator.normal(0, 0.01, len(ids))
    data = pd.DataFrame({"y": y, "age": age, "id": ids, "status": (ids >= 40) * 1})
    options = {"est_cdf_h": "empirical", "transform": "none", "cluster": "id", "B": 0}
    fit = rocnreg.AROC_sp("y ~ age", "status", 0, data=data, **options)
    groups = reopened(fit, tmp_path, data=False)._curves.analysis.point_fit.healthy.errors.groups
    ranked = ids[ids < 40][np.argsort(np.asarray(fit.fit.residuals))]
    assert min(len(set(one)) for one in np.split(ranked, groups.counts.cumsum()[:-1])) == 3


def test_a_fit_at_its_subjects_can_be_predicted_on_a_grid_and_saved(tmp_path):
    fit = call("cROC_sp", DATA, newdata=DATA).predict({"age": np.arange(30, 70)})
    assert repr(reopened(fit, tmp_path, data=False)) == repr(fit)
    assert not np.isin(
        DATA.age, np.hstack([a.ravel() for a in arrays(tmp_path / "result.zip")])
    ).any()


@pytest.mark.parametrize(("rows", "options"), [(1, {}), (4, {"cluster": "id"})])
def test_a_kernel_regression_is_not_kept_where_it_follows_one_subject(rows, options, tmp_path):
    lone = pd.DataFrame({"y": [17.5] * rows, "age": 140.0, "status": 0, "id": "lone"})
    fit = call("AROC_kernel", pd.concat([DATA, lone]), bandwidths=[3, 3], draws=0, **options)
    loaded = reopened(fit, tmp_path, data=False)
    with pytest.warns(rocnreg.RocnregWarning, match="outside the range of age .saved for 25"):
        assert loaded.placement_values({"y": 17, "age": 140}).item() == 0
    assert fit.placement_values({"y": 17, "age": 140}).item() == 1


@pytest.mark.parametrize("seed", range(40))
def test_groups_have_three_rows_and_keep_the_distribution(seed):
    generator = np.random.default_rng(seed)
    y = np.sort(generator.lognormal(size=generator.integers(3, 80)).round(generator.integers(3)))
    groups = Microaggregates.of(y, np.ones(len(y)), np.arange(len(y)))
    assert groups.counts.min() >= 3
    assert groups.counts.sum() == len(y)
    distinct, counts = np.unique(y, return_counts=True)
    assert_array_equal(groups.means[groups.is_tie], distinct[counts >= 3])
    assert groups.is_exact == (counts.min() >= 3)
    values, weights = groups.spread()
    points = np.r_[y, values, y - 1e-9, values - 1e-9][:, None]
    assert np.abs((values <= points) @ weights - (y <= points).sum(axis=1)).max() <= 4
