"""Each function takes every fit or refuses it; and what it returns prints, plots and is saved."""

import functools
import pickle

import pandas as pd
import polars as pl
import pytest
from estimator_table import ESTIMATORS, TAKES, call, is_surface, sample
from fits import quick_fit, thresholds
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from saved import lines_of, reopened

import rocnreg
from rocnreg import InputError

pytestmark = pytest.mark.filterwarnings("ignore::rocnreg.RocnregWarning")
DATA = sample(0, (120, 50, 50)).assign(
    y=lambda d: d.y + 10, id=lambda d: d.index // 2, w=lambda d: 1 + d.index % 3
)
VERBS = {
    "subgroups": lambda fit, data: rocnreg.subgroups(fit, data, "sex"),
    "validate": lambda fit, data: rocnreg.validate(fit, data[::2]),
    "grey_zone": lambda fit, data: rocnreg.grey_zone(fit),
    "precision_recall": lambda fit, data: rocnreg.precision_recall(fit, 0.3),
    "pool": lambda fit, data: rocnreg.pool([fit, fit.refit(data)]),
}


@functools.cache
def fit_of(name, **options):
    return call(name, DATA, check=False, **options)


def assert_is_a_whole_result(found, folder):
    table, summary = found.to_frame(), found.to_frame(summary=True).dropna(subset="ql")
    assert len(summary)
    assert ((summary.ql <= summary.est) & (summary.est <= summary.qh)).all()
    assert "<" in found._repr_html_()
    assert_frame_equal(pickle.loads(pickle.dumps(found)).to_frame(), table)
    for data in True, False:
        again = reopened(found, folder, data=data)
        assert str(again) == str(found)
        assert_frame_equal(again.to_frame(), table)
    assert lines_of(again.plot()) or isinstance(again, rocnreg.GreyZone)


@pytest.mark.parametrize("name", ESTIMATORS)
@pytest.mark.parametrize("verb", VERBS)
def test_every_fit_is_taken_or_refused(name, verb, tmp_path):
    if is_surface(name) and verb not in ("subgroups", "pool"):
        with pytest.raises(InputError, match="is for two groups"):
            VERBS[verb](fit_of(name), DATA)
    else:
        assert_is_a_whole_result(VERBS[verb](fit_of(name), DATA), tmp_path)


OTHERS = {
    "panel": lambda: rocnreg.combine("other", "status", 0, DATA, base="y", rng=1),
    "adjusted panel": lambda: rocnreg.combine("y + other", "status", 0, DATA, adjust="age"),
    "its validation": lambda: rocnreg.validate(OTHERS["adjusted panel"](), DATA[::2]),
    "rates": lambda: rocnreg.compare(*two_markers(), thresholds=[10.5, 0.5], margin=0.1),
    "pooled rates": lambda: rocnreg.pool([OTHERS["rates"]()] * 2),
    "pooled points": lambda: rocnreg.pool([rocnreg.operating_points(fit_of("cROC_bnp"), 10)] * 2),
    "three": lambda: rocnreg.compare(*two_markers(), fit_of("pooledROC_kernel"), B=30, rng=1),
    "shared rule": lambda: rocnreg.subgroups(
        fit_of("AROC_sp"), DATA, "sex", thresholds(fit_of("AROC_sp"), "FPF", FPF=[0.1, 0.2])
    ),
}


def two_markers():
    return fit_of("pooledROC_emp"), fit_of("pooledROC_emp", marker="other")


@pytest.mark.parametrize("name", OTHERS)
def test_the_other_results_are_whole(name, tmp_path):
    assert_is_a_whole_result(OTHERS[name](), tmp_path)


@pytest.mark.parametrize("name", ["pooledROC_emp", "cROC_sp", "AROC_sp", "AROC_kernel"])
@pytest.mark.parametrize("verb", VERBS)
def test_a_falling_marker_is_a_rising_one_turned_over(name, verb):
    turned = DATA.assign(y=-DATA.y)
    options = {
        one: value for one, value in {"cluster": "id", "weights": "w"}.items() if one in TAKES[name]
    }
    rising = VERBS[verb](fit_of(name, **options), DATA)
    falling = VERBS[verb](call(name, turned, direction="lower", check=False, **options), turned)
    tables = (one.to_frame().select_dtypes("number") for one in (rising, falling))
    assert_allclose(*(table.drop(columns="thresholds", errors="ignore") for table in tables), 1e-6)


@pytest.mark.parametrize("verb", ["subgroups", "validate"])
def test_another_kind_of_table_changes_nothing(verb):
    found = (VERBS[verb](fit_of("AROC_sp"), data) for data in (DATA, pl.from_pandas(DATA)))
    assert_frame_equal(*(one.to_frame() for one in found))


def test_workers_change_nothing():
    def tables(**run):
        fit = fit_of("AROC_sp")
        yield rocnreg.subgroups(fit, DATA, "sex", **run).to_frame()
        yield rocnreg.precision_recall(fit, B=40, **run).to_frame()
        yield rocnreg.combine("y + other", "status", 0, DATA, rng=1, **run).to_frame()

    for pair in zip(tables(), tables(parallel="multicore", ncpus=2), strict=True):
        assert_frame_equal(*pair)


@pytest.mark.parametrize("name", ["pooledROC_emp", "AROC_sp", "cROC_sp", "AROC_bnp"])
@pytest.mark.parametrize("data", [True, False])
def test_a_rule_from_a_file_is_the_same_rule(name, data, tmp_path):
    fit, cohort = fit_of(name), sample(6).assign(y=lambda d: d.y + 10)
    for rule in thresholds(fit, "FPF", FPF=0.2), thresholds(fit, "YI"):
        found, again = (
            rocnreg.validate(one, cohort) for one in (rule, reopened(rule, tmp_path, data=data))
        )
        is_exact = "Approximate" not in str(again)
        assert is_exact or not data
        assert_allclose([again.tp, again.fp], [found.tp, found.fp], atol=0 if is_exact else 1)
        assert again.AUC["est"] == pytest.approx(found.AUC["est"], abs=1e-9 if data else 0.005)


def test_a_panel_from_a_file_without_data_scores_and_is_validated(tmp_path):
    panel = rocnreg.combine("ns(y, 3) + sex", "status", 0, DATA[:150], rng=1)
    again = reopened(panel, tmp_path, data=False)
    assert_allclose(again.score(DATA[150:]), panel.score(DATA[150:]))
    assert_frame_equal(*(rocnreg.validate(one, DATA[150:], 0).to_frame() for one in (panel, again)))
    with pytest.raises(InputError, match="cv_scores"):
        _ = again.cv_scores


def emp(data=DATA, **options):
    return quick_fit("pooledROC_emp", data, **options)


def by_sex():
    return rocnreg.AROC_sp("y ~ age + sex", "status", 0, DATA, B=0)


def panel(formula, data=DATA, **options):
    return rocnreg.combine(formula, "status", 0, data, **options)


REFUSED = {
    "subgroup sex = male: The diseased group is empty": lambda: rocnreg.subgroups(
        emp(), DATA.query("sex == 'female' or status == 0"), "sex"
    ),
    "subgroup sex = male.*empty": lambda: rocnreg.subgroups(
        emp(), DATA.assign(y=DATA.y.where(DATA.sex == "female")), "sex"
    ),
    "by cannot be the group": lambda: rocnreg.subgroups(emp(), DATA, "status"),
    "'age' gives 220": lambda: rocnreg.subgroups(emp(), DATA, "age"),
    "'sex'.*'other'": lambda: rocnreg.validate(by_sex(), DATA.replace("male", "other")),
    "'age'": lambda: rocnreg.validate(by_sex(), DATA.drop(columns="age")),
    "pass cluster=False": lambda: rocnreg.validate(emp(cluster="id"), DATA.drop(columns="id")),
    "cut-offs already": lambda: rocnreg.validate(thresholds(emp(), "YI"), DATA, FPF=0.1),
    "differ in size.*220, 219": lambda: rocnreg.pool([emp(), emp(DATA[1:])]),
    "at least two imputations": lambda: rocnreg.pool([emp()]),
    "B above 0": lambda: rocnreg.pool([emp(B=0)] * 2),
    "of one analysis": lambda: rocnreg.pool([emp(), fit_of("AROC_sp")]),
    "differ in their markers": lambda: rocnreg.pool([emp(), emp(marker="other")]),
    "separates the groups.*'z'": lambda: panel("y + z", DATA.assign(z=DATA.status + DATA.y / 99)),
    "separates the groups.*'rare'": lambda: panel(
        "y + rare", DATA.assign(rare=DATA.status * (DATA.index < 20))
    ),
    "adds no marker": lambda: panel("y", base="y"),
    "both in adjust and in the score": lambda: panel("y + age", adjust="age"),
    "60 folds need 120": lambda: panel("y", folds=60),
    "a cut-off for each of the 2": lambda: rocnreg.compare(*two_markers(), thresholds=[10]),
    "between -1 and 1": lambda: rocnreg.compare(*two_markers(), margin=-5),
    "no alternative": lambda: rocnreg.compare(*two_markers(), measure="curve", alternative="less"),
    "needs a prevalence": lambda: rocnreg.precision_recall(fit_of("cROC_sp")),
    "sensitivity.*95": lambda: rocnreg.grey_zone(emp(), 95),
}


@pytest.mark.parametrize("message", REFUSED)
def test_bad_input_is_refused_by_its_cause(message):
    with pytest.raises(InputError, match=message):
        REFUSED[message]()


def test_a_yes_or_no_test_cut_at_yes_is_pointed_out():
    fits = emp(DATA.assign(y=1 * (DATA.y > 10.5))), emp(marker="other")
    with pytest.warns(rocnreg.RocnregWarning, match="No 'y' is beyond.*inclusive=True"):
        rocnreg.compare(*fits, thresholds=[1, 0.5])


def test_a_grey_zone_names_the_levels_of_a_rating():
    rated = DATA.assign(y=pd.cut(DATA.y, 4, labels=list("abcd")))
    assert "Not ruled out: y >= c. Ruled in: y >= d" in str(rocnreg.grey_zone(emp(rated), 0.9, 0.7))
