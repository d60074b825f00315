"""A table of counts gives the result of the rows that it stands for."""

import numpy as np
import pandas as pd
import pytest
from awkward import said
from estimator_table import call, having, sample
from fits import quick_fit, thresholds
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from saved import reopened

import rocnreg
from rocnreg import InputError

RATINGS = pd.DataFrame(
    {
        "y": np.tile([1, 2, 3, 4, 5], 2),
        "status": np.repeat([0, 1], 5),
        "n": [330, 60, 60, 110, 20, 30, 20, 20, 110, 330],
    }
)


def repeated(table):
    return table.loc[table.index.repeat(table.n)].reset_index(drop=True)


def counted(table, **options):
    return quick_fit("pooledROC_emp", table, frequencies="n", **options)


def both(ask, table):
    return ask(table, {"frequencies": "n"}), ask(repeated(table), {})


@pytest.mark.parametrize("name", having("frequencies"))
@pytest.mark.parametrize("more", [{}, {"cluster": "id"}, {"weights": "w", "direction": "lower"}])
def test_every_fit_is_that_of_repeated_rows(name, more):
    table = sample(3).assign(
        n=lambda d: d.index % 4, id=lambda d: d.index // 2, w=lambda d: 1 + d.age / 50
    )
    fits = both(lambda data, counts: said(call, name, data, **counts, **more)[0], table)
    assert_frame_equal(*(fit.to_frame() for fit in fits))
    assert_frame_equal(*(fit.to_frame(summary=True) for fit in fits))


def emp(data, counts, marker="y"):
    return quick_fit("pooledROC_emp", data, marker, **counts)


QUESTIONS = {
    "Youden": lambda d, n: thresholds(emp(d, n), "YI", B=20, rng=1),
    "target": lambda d, n: thresholds(emp(d, n), "FPF", FPF=0.2),
    "points": lambda d, n: rocnreg.operating_points(emp(d, n), [2, 3]),
    "DeLong": lambda d, n: rocnreg.compare(emp(d, n), emp(d, n, "z"), method="delong"),
    "bootstrap": lambda d, n: rocnreg.compare(emp(d, n), emp(d, n, "z"), B=20, rng=1),
    "McNemar": lambda d, n: rocnreg.compare(emp(d, n), emp(d, n, "z"), thresholds=[3, 2]),
    "subgroups": lambda d, n: rocnreg.subgroups(emp(d, n), d, "site", 3),
    "validate": lambda d, n: rocnreg.validate(emp(d, n), d, FPF=0.3),
    "grey zone": lambda d, n: rocnreg.grey_zone(emp(d, n), 0.8, 0.8),
    "precision": lambda d, n: rocnreg.precision_recall(emp(d, n)),
    "combine": lambda d, n: rocnreg.combine("y + z", "status", 0, d, repeats=1, rng=1, **n),
}


def crossed(scale):
    """Two ratings at two sites, in a table of some 1,600 subjects times `scale`."""
    levels = {"status": [0, 1], "site": ["a", "b"], "y": range(1, 6), "z": range(1, 4)}
    table = pd.MultiIndex.from_product(levels.values(), names=list(levels)).to_frame(index=False)
    mean = 20 * np.exp((table.status - 0.5) * (table.y + table.z - 5) + (table.y - 3) / 2)
    return table.assign(n=np.random.default_rng(1).poisson(scale * mean))


@pytest.mark.parametrize("question", QUESTIONS)
def test_every_question_is_that_of_repeated_rows(question):
    found = both(QUESTIONS[question], crossed(1))
    assert_frame_equal(*(one.to_frame(summary=True) for one in found))


@pytest.mark.parametrize("question", [name for name in QUESTIONS if name != "combine"])
def test_a_table_too_large_to_repeat_differs_only_in_its_random_numbers(question):
    table = crossed(40)
    assert table.n.sum() > 50_000
    found, rows = (one.to_frame(summary=True) for one in both(QUESTIONS[question], table))
    assert_allclose(found.est, rows.est, rtol=1e-9)
    is_drawn = question in ("Youden", "target", "bootstrap", "subgroups", "precision")
    assert_allclose(found[["ql", "qh"]], rows[["ql", "qh"]], atol=0.006 if is_drawn else 1e-9)


def test_a_large_tables_bootstrap_has_delongs_standard_error():
    table = RATINGS.assign(n=RATINGS.n * 10**6)
    drawn, exact = counted(table, B=2000), counted(table, ci_method="delong")
    assert drawn.AUC.attrs["se"] == pytest.approx(exact.AUC.attrs["se"], rel=0.06)
    small = quick_fit("pooledROC_emp", repeated(RATINGS), ci_method="delong").AUC
    assert exact.AUC["est"] == pytest.approx(small["est"])
    assert exact.AUC.attrs["se"] == pytest.approx(small.attrs["se"] / 1000, rel=0.002)
    assert "580000000 healthy" in str(exact).replace(",", "")


@pytest.mark.parametrize("scale", [1, 1000])
@pytest.mark.parametrize("data", [True, False])
def test_a_table_is_saved(scale, data, tmp_path):
    fit = counted(RATINGS.assign(n=RATINGS.n * scale))
    again = reopened(fit, tmp_path, data=data)
    assert str(again) == str(fit)
    assert_allclose(*(thresholds(one, "YI", B=0).YI for one in (fit, again)))


def test_counts_given_as_weights_are_pointed_out():
    with pytest.warns(rocnreg.RocnregWarning, match="look like counts.*frequencies='n'"):
        quick_fit("pooledROC_emp", RATINGS, weights="n")
    for table, options in (RATINGS, {"B": 0}), (repeated(RATINGS), {}):
        assert "counts" not in said(quick_fit, "pooledROC_emp", table, weights="n", **options)[1]


@pytest.mark.parametrize(
    ("value", "message"),
    [(2.5, "fractional in 1 of"), (-1, "negative"), (np.nan, "missing"), (1e13, "adds up to")],
)
def test_a_bad_count_is_named(value, message):
    with pytest.raises(InputError, match=message):
        counted(RATINGS.assign(n=[value, *RATINGS.n[1:]]))


def test_a_regression_refuses_too_many_subjects_before_it_repeats_them():
    with pytest.raises(InputError, match="the most for this call is 10,000,000"):
        quick_fit("AROC_sp", RATINGS.assign(n=10**7, age=range(10)), frequencies="n")
