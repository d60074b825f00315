"""A censored fit with each option and each later question: it answers, or it refuses."""

import pickle

import numpy as np
import pandas as pd
import pytest
from fits import numbers, quick_fit, thresholds
from followed import as_weighted, cohort, outcome
from numpy.testing import assert_allclose, assert_array_equal
from saved import arrays, facts, lines_of, reopened
from surveys import VARIANTS, WEIGHTED

import rocnreg
from rocnreg import InputError

pytestmark = pytest.mark.filterwarnings("ignore::rocnreg.RocnregWarning")
DATA = cohort(0, 240).assign(
    site=lambda d: np.where(d.id % 2, "a", "b"),
    layer=lambda d: d.id % 4,
    **{f"r{k}": lambda d, k=k: d.w * ((d.id + k) % 8 > 0) * 8 / 7 for k in range(8)},
)
DESIGNS = [
    {},
    {"cluster": "id"},
    {"weights": "w", "survey": {"strata": "layer", "psu": "id"}},
    {"weights": "w", "survey": {"replicates": [f"r{k}" for k in range(8)], "type": "JK1"}},
]
COX, FREE = outcome(censoring="~ age + sex"), outcome(controls="event-free")


def fitted(name="pooledROC_emp", marker="y", data=DATA, **options):
    return quick_fit(name, data, marker, **{"group": outcome()} | options)


def holds_its_estimates(result):
    table = result.to_frame(summary=True).dropna(subset="ql")
    return len(table) and ((table.ql <= table.est + 1e-9) & (table.est <= table.qh + 1e-9)).all()


@pytest.mark.parametrize(("k", "variant"), list(enumerate(VARIANTS)))
def test_every_question_is_answered(k, variant):
    name, options = variant
    options = options | DESIGNS[k % 4] | {"group": [outcome(), COX, FREE][k % 3], "B": 40}
    fit = fitted(name, **options)
    other = fitted(name, data=DATA.assign(y=DATA.other + 5), **options)
    run = {"B": 40, "rng": 1}
    assert fit.check().to_frame().check[0] == "censoring"
    assert len(fit.simultaneous_band())
    assert len(
        thresholds(
            fit, "YI", **run | ({"newdata": DATA[:2]} if "strata" in options else {})
        ).to_frame()
    )
    assert (
        0
        <= rocnreg.compare(fit, other, measure="curve", paired=True, **run)
        .to_frame()
        .p_value.iloc[0]
        <= 1
    )
    for result in (
        fit.over_time([2, 4]),
        fit.over_time([2, 4], versus=other, paired=True),
        rocnreg.compare(fit, other, paired=True, **run),
        rocnreg.compare(fit, other, paired=True, thresholds=[8, 13], **run),
        rocnreg.subgroups(fit, DATA, "sex", 8),
        rocnreg.validate(fit, DATA),
        rocnreg.pool([fit, other]),
    ):
        assert holds_its_estimates(result), type(result)
    if name.startswith("cROC"):
        assert 0 < rocnreg.covariate_test(fit, **run).to_frame().p_value.iloc[0] <= 1
        assert holds_its_estimates(fit.predict({"age": [40]}).over_time([3]))


@pytest.mark.parametrize("name", WEIGHTED)
def test_workers_and_storing_change_nothing(name, tmp_path):
    fit = fitted(name, group=COX, pauc={"value": 0.3})
    along = fit.over_time([2, 4], of="pAUC")
    threads = {"parallel": "threads", "ncpus": 2}
    assert_array_equal(
        numbers(fitted(name, group=COX, pauc={"value": 0.3}, **threads)), numbers(fit)
    )
    for again in pickle.loads(pickle.dumps(fit)), reopened(fit, tmp_path):
        assert facts(again) == facts(fit)
        assert_allclose(numbers(again.over_time([2, 4], of="pAUC", **threads)), numbers(along))
        assert_allclose(numbers(again.refit(DATA)), numbers(fit))
    stored = reopened(along, tmp_path, data=False)
    assert (str(stored), lines_of(stored.plot())) == (str(along), lines_of(along.plot()))


@pytest.mark.parametrize("name", WEIGHTED)
def test_without_its_data_a_fit_has_no_ones_time(name, tmp_path):
    fit = fitted(name, group=COX)
    bare = reopened(fit, tmp_path, data=False)
    for array in arrays(tmp_path / "result.zip"):
        assert not np.isclose(array.reshape(-1, 1), DATA.time, 1e-9, 0).any()
    assert str(bare.summary()) == str(fit.summary())
    assert_allclose(
        *(numbers(thresholds(one, "FPF", FPF=0.2))[:, :3] for one in (bare, fit)), atol=0.1
    )
    with pytest.raises(InputError, match="over_time"):
        bare.over_time([2])


@pytest.mark.parametrize("options", DESIGNS)
def test_markers_with_gaps_are_compared_on_the_subjects_who_have_both(options):
    data = DATA.assign(other=DATA.other.mask(DATA.index % 12 == 0))
    gaps, whole = (
        [fitted(marker=y, data=rows, **options) for y in ("y", "other")]
        for rows in (data, data.dropna())
    )
    assert_allclose(
        *(pair[0].over_time([2, 4], versus=pair[1]).estimates["est"] for pair in (gaps, whole))
    )
    assert_allclose(*(rocnreg.compare(*pair, B=4).to_frame().est for pair in (gaps, whole)))


@pytest.mark.parametrize("method", ["bootstrap", "delong"])
def test_a_fit_that_dropped_the_censored_takes_none_from_one_that_has_them(method):
    ours, shortcut = fitted(marker="other"), quick_fit("pooledROC_emp", as_weighted(DATA))
    for pair in (ours, shortcut), (shortcut, ours):
        line = rocnreg.compare(*pair, method=method, B=20).to_frame().iloc[0]
        assert line.est == pytest.approx(pair[0].AUC["est"] - pair[1].AUC["est"])
        assert line.se < 0.8 * np.hypot(*(fit.AUC.attrs["se"] for fit in pair))


def test_independent_cohorts_add_their_variances():
    fits = [fitted(data=rows, B=0) for _, rows in DATA.groupby("sex")]
    errors = [fit.over_time([2, 4]).to_frame().se for fit in fits]
    found = fits[0].over_time([2, 4], versus=fits[1])
    assert_allclose(found.to_frame().se, np.hypot(*errors))
    assert "independent" in str(found)


def test_shuffled_rows_are_paired_by_their_subject():
    data = DATA.assign(name=range(len(DATA)))
    first, second = fitted(data=data), fitted(marker="other", data=data)
    shuffled = data.sample(frac=1, random_state=1).reset_index(drop=True)
    for surv in outcome(), outcome(2):
        other = fitted(marker="other", data=shuffled, group=surv)
        found = first.over_time([2, 4], versus=other, subject="name")
        assert_allclose(numbers(found), numbers(first.over_time([2, 4], versus=second)))


@pytest.mark.parametrize("B", [None, 0, 8])
def test_a_partial_area_does_not_hinder_a_difference_of_whole_ones(B):
    first, second = fitted(pauc={"value": 0.2}), fitted(marker="other")
    found = first.over_time([4], versus=second, B=B).to_frame()
    assert found.est.item() == pytest.approx(first.AUC["est"] - second.AUC["est"])
    with pytest.raises(InputError, match="different partial areas"):
        first.over_time([4], versus=fitted(pauc={"value": 0.3}), of="pAUC", B=B)


def test_the_plot_has_the_tables_numbers_in_the_order_of_time():
    found = fitted(data=DATA.rename(columns={"y": "$y^$"}), marker="$y^$").over_time([4, 2, 3])
    table, ax = found.to_frame().sort_values("time"), found.plot()
    ax.figure.canvas.draw()
    drawn = [np.array(points) for _, _, points in lines_of(ax) if len(points) == 3]
    for points, column in zip(drawn, ["est", "band_ql", "band_qh"], strict=True):
        assert_allclose(points, table[["time", column]])


def test_a_marker_against_itself_differs_by_nothing():
    table = fitted().over_time([2, 4], versus=fitted()).to_frame()
    assert (table[["est", "se", "band_ql", "band_qh"]] == 0).all(axis=None)
    assert (table.p_value == 1).all()


@pytest.mark.filterwarnings("error::rocnreg.RocnregWarning")
def test_a_subgroup_need_have_no_one_censored():
    data = DATA[(DATA.sex == "male") | (DATA.event > 0)]
    data = data.assign(event=data.event.map({0: "lost", 1: "relapse", 2: "death"}))
    fit = fitted(data=data, group=outcome(cause="relapse"), tag_h="lost")
    found = rocnreg.subgroups(fit, data, "sex")
    assert "besides 0 censored" in str(found.fits["female"])
    assert holds_its_estimates(found)


def test_a_level_that_only_the_censored_have_is_no_obstacle():
    data = DATA.assign(sex=DATA.sex.mask((DATA.event == 0) & (DATA.time < 0.5), "unknown sex"))
    found = [
        rocnreg.grey_zone(fitted("AROC_sp", data=rows, formula_h="y ~ age + sex", B=0)).lr
        for rows in (data, DATA)
    ]
    assert_allclose(*found)


def test_every_fold_has_cases_though_whole_clusters_are_censored():
    for seed in range(6):
        data = cohort(seed, 90, leaving=0.4)
        panel = rocnreg.combine("y", outcome(), 0, data, cluster="id", rng=1)
        assert np.isfinite(panel.AUC.attrs["se"])


def test_tables_of_several_horizons_can_be_told_apart():
    parts = [fitted(group=outcome(2)), fitted().over_time([3, 4])]
    table = pd.concat([part.to_frame(summary=True) for part in parts])
    assert table.label.tolist() == [f"y (horizon {time})" for time in (2, 3, 4)]


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: fitted(tag_d=1), "cause= says who is diseased"),
        (lambda: fitted(method="coutcome"), "their sizes are random"),
        (lambda: fitted(ci_method="newcombe"), "needs every subject's class"),
        (
            lambda: rocnreg.compare(fitted(), fitted(), measure="curve", method="venkatraman"),
            "class",
        ),
        (lambda: rocnreg.precision_recall(fitted(group=FREE)), "event-free"),
        (lambda: rocnreg.operating_points(fitted(group=FREE), 8, prevalence=0.2), "event-free"),
        (lambda: thresholds(fitted(group=FREE), "ppv", prevalence="sample"), "event-free"),
        (lambda: rocnreg.subgroups(fitted(), DATA.assign(late=DATA.time > 3), "late"), "subgroup"),
        (lambda: rocnreg.screen(["time"], outcome(), 0, DATA), "is in Surv"),
        (lambda: quick_fit("pooledROC_emp", as_weighted(DATA)).over_time([2]), "Surv"),
        (lambda: fitted().over_time([]), "from 1 to 200"),
        (lambda: fitted().over_time([2, 2.0]), "twice"),
        (lambda: fitted().over_time([0, 2]), "times must be"),
        (lambda: fitted().over_time([2, 99]), "horizon 99 lies beyond"),
        (lambda: fitted().over_time([DATA.time[DATA.event == 1].min()]), "only one case"),
        (lambda: fitted().over_time([2], of="pAUC"), "Pass it pauc="),
        (lambda: fitted().over_time([2], paired=True), "go with versus"),
        (lambda: fitted().over_time([2], versus=fitted("AROC_sp")), "must be a pooledROC fit"),
    ],
)
def test_refusals(ask, message):
    with pytest.raises(InputError, match=message):
        ask()
