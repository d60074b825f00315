"""However a table was filtered, sorted or recoded, `compare` is right, or asks."""

import functools
import pickle

import classes
import numpy as np
import pandas as pd
import polars as pl
import pytest
from fits import CHAINS, EVERY, area, quick_fit
from numpy.testing import assert_allclose

from rocnreg import InputError, compare, power_analysis

ASKS = r"may be of the same subjects.*subject=.*paired=False"


def markers(seed=0, digits=9, blocks=True, n=200):
    generator = np.random.default_rng(seed)
    status = np.repeat([0, 1], n // 2) if blocks else generator.integers(0, 2, n)
    a = status + generator.normal(size=n)
    b = a + 0.25 * status + generator.normal(0, 0.4, n)
    columns = {"a": a, "b": b, "age": generator.uniform(20, 80, n)}
    return pd.DataFrame(columns).round(digits).assign(status=status, id=np.arange(n))


def eyes(seed=0, n=150):
    """Each has a status of its own, and a tenth of the subjects lack it."""
    generator = np.random.default_rng(seed)
    person, age, frail = generator.normal(size=n), generator.uniform(20, 80, n), generator.random(n)
    for _ in range(2):
        status = 1 * (frail + generator.normal(0, 0.15, n) > 0.5)
        y = person + status + generator.normal(0, 0.3, n)
        table = pd.DataFrame({"id": range(n), "status": status, "y": y, "age": age})
        yield table.sample(frac=0.9, random_state=generator).reset_index(drop=True)


def emp(data, marker="y", **options):
    return quick_fit("pooledROC_emp", data, marker, B=0, check=False, **options)


def line(*fits, **options):
    method = {"B": 40, "rng": 1} if options.get("method") != "delong" else {}
    return compare(*fits, **method | options).to_frame().iloc[0]


def gap(first, second, name="pooledROC_emp", **options):
    fit = functools.partial(quick_fit, name, B=0, check=False)
    method = {"method": "delong"} if name == "pooledROC_emp" else {}
    return line(fit(first, "a"), fit(second, "b"), **method | options)


def stored(fit):
    return pickle.loads(pickle.dumps(fit))


CHANGES = {
    "none": lambda d: d,
    "dropped": lambda d: d.drop(index=[3, 110]),
    "last dropped": lambda d: d.drop(index=[195]),
    "shuffled": lambda d: d.sample(frac=1, random_state=1),
    "sorted within groups": lambda d: d.sort_values(["status", "b"]),
    "recoded": lambda d: d.assign(age=d.age - 50),
    "recoded and dropped": lambda d: d.assign(age=np.log(d.age)).drop(index=[0, 150]),
    "transformed": lambda d: d.assign(b=2 * d.b + 1),
}


@functools.cache
def by_subject(change, blocks, digits=9):
    """The right answer."""
    data = markers(digits=digits, blocks=blocks)
    return gap(data, CHANGES[change](data), subject="id")


@pytest.mark.parametrize("blocks", [True, False])
@pytest.mark.parametrize("change", CHANGES)
def test_labels_or_a_subject_column_pair_the_right_rows(change, blocks):
    data = markers(blocks=blocks)
    changed, right = CHANGES[change](data), by_subject(change, blocks)
    assert right.paired
    assert right.se < 0.025
    pd.testing.assert_series_equal(gap(data, changed), right)
    for build in pl.from_pandas, dict:
        found = gap(build(data), build(changed.reset_index(drop=True)), subject="id")
        pd.testing.assert_series_equal(found, right)


@pytest.mark.parametrize("blocks", [True, False])
@pytest.mark.parametrize("change", CHANGES)
def test_with_rows_numbered_anew_it_is_right_or_asks(change, blocks):
    for digits in 9, 0:
        data = markers(digits=digits, blocks=blocks)
        changed = CHANGES[change](data).reset_index(drop=True)
        for columns in ["a", "b", "age"], ["id"], ["age"], []:
            pairs = (data, "a"), (changed, "b")
            first, second = (t[list({m, "status", *columns})] for t, m in pairs)
            try:
                ours = gap(first, second)
            except InputError as error:
                ours = str(error)
            if isinstance(ours, str):
                assert "subject=" in ours
                assert change != "none" or (blocks and columns in ([], ["id"]))
            else:
                assert ours.se == pytest.approx(by_subject(change, blocks, digits).se)


def test_rows_that_were_sorted_anew_within_sites_are_asked_about():
    data = markers(digits=0).assign(site=np.random.default_rng(1).integers(20, size=200))
    tables = (
        data.drop(columns="id").sort_values(["site", "status", m], ignore_index=True) for m in "ab"
    )
    with pytest.raises(InputError, match=ASKS):
        gap(*tables)


@pytest.mark.parametrize("build", [pd.DataFrame, pl.from_pandas])
def test_parts_of_one_table_need_no_question(build, sim):
    women, men = (build(sim[sim.sex == sex]) for sex in ("female", "male"))
    assert not line(emp(women), emp(men)).paired
    assert line(emp(women, "y_gaps"), emp(build(sim[sim.sex == "female"]), "y.alt")).paired
    assert line(emp(men), quick_fit("AROC_sp", men, B=0)).paired


def test_two_markers_in_the_middle_of_a_wide_table():
    status = np.repeat([0, 1], 20)
    values = np.random.default_rng(0).normal(status[:, None], size=(40, 80))
    wide = pd.DataFrame(values).add_prefix("m").assign(status=status)
    assert line(emp(wide, "m40"), emp(wide, "m41")).paired


@pytest.mark.parametrize("cluster", [None, "id"])
@pytest.mark.parametrize("status", ["blocks", "alternating", "random"])
@pytest.mark.parametrize("size", [200, 120])
def test_two_datasets_that_are_numbered_alike_are_asked_about(size, status, cluster):
    tables = markers(0, 1, status == "blocks"), markers(1, 1, status == "blocks", size)
    if status == "alternating":
        tables = [
            table.eval("status = id % 2\n a = a + status\n b = b + status") for table in tables
        ]
    for dropped in ([], []), (["b"], ["a"]):
        each = zip(tables, "ab", dropped, strict=True)
        fits = [emp(t.drop(columns=d), m, cluster=cluster) for t, m, d in each]
        with pytest.raises(InputError, match=ASKS):
            compare(*fits)
        assert not line(*fits, paired=False).paired
    assert not gap(tables[0], tables[1].eval("id = id + 500"), subject="id").paired


@pytest.mark.parametrize("build", [pd.DataFrame, pl.from_pandas])
def test_a_long_table_gives_what_the_wide_one_does(build):
    wide = markers()
    wide.loc[[3, 150], "b"] = np.nan
    long = wide.melt(["id", "status"], ["a", "b"], var_name="test", value_name="y")
    parts = [build(long[long.test == test]) for test in "ab"]
    right = line(*(emp(wide, test, cluster="id") for test in "ab"))
    assert_allclose(line(*(emp(part, cluster="id") for part in parts)).se, right.se)
    with pytest.raises(InputError, match=ASKS):
        compare(*map(emp, parts))
    assert_allclose(line(*map(emp, parts), subject="id", method="delong").se, gap(wide, wide).se)


def jackknife(tables):
    """The standard error of the difference of two AUCs, by leaving out each subject."""

    def auc(table, without):
        y, status = table.y[kept := table.id != without].to_numpy(), table.status[kept].to_numpy()
        return (y[status == 1, None] > y[status == 0]).mean()

    ids = np.union1d(*(table.id for table in tables))
    return np.std([auc(tables[0], k) - auc(tables[1], k) for k in ids]) * (len(ids) - 1) ** 0.5


def designs():
    left, right = eyes()
    yield "eyes", (left, right), {"subject": "id"}
    yield "a sample and its part", (left, left[left.age > 35]), {}
    yield "two horizons", (left, left.assign(status=left.status * (left.age > 40))), {}
    yield "overlapping bands", (left[left.age < 65], left[left.age > 35]), {}
    visits = [pd.concat([one, one.eval("y = y + age / 200")[::2]]) for one in (left, right)]
    yield "visits", visits, {"subject": "id"}


@pytest.mark.parametrize(("name", "tables", "options"), list(designs()))
def test_subjects_are_resampled_whatever_their_groups(name, tables, options):
    fits, se = list(map(emp, tables)), jackknife(tables)
    found = line(*fits, B=1000, **options)
    assert found.paired
    assert found.est == pytest.approx(fits[0].AUC.est - fits[1].AUC.est)
    assert found.se == pytest.approx(se, rel=0.1)
    bayesian = [quick_fit("pooledROC_BB", table) for table in tables]
    assert line(*bayesian, B=1000, **options).se == pytest.approx(se, rel=0.1)
    with pytest.raises(InputError, match='Use "bootstrap"'):
        compare(*fits, measure="curve", method="venkatraman", **options)
    if name == "visits":
        with pytest.raises(InputError, match="one row for each subject"):
            compare(*fits, method="delong", **options)
        clustered = [emp(table, cluster="id") for table in tables]
        assert line(*clustered, B=1000, **options).se == found.se
    else:
        pilot = compare(*fits, method="delong", **options)
        assert pilot.to_frame().se[0] == pytest.approx(se, rel=0.02)
        with pytest.raises(InputError, match="same statuses"):
            power_analysis(pilot, power=0.8)


@pytest.mark.parametrize("name", [name for name in EVERY if name not in CHAINS])
def test_every_fit_keeps_its_own_rows_for_two_eyes(name):
    fits = [quick_fit(name, eye, B=200 * ("BB" in name), check=False) for eye in eyes()]
    found = compare(*fits, subject="id", B=200 if "BB" in name else 20, rng=1)
    gaps = area(fits[0])[:, 0] - area(fits[1])[:, 0]
    assert_allclose(found.to_frame().est, gaps, atol=0.01 if "BB" in name else 1e-12)
    assert "paired, sharing 121 of 149 subjects, matched by 'id'" in str(found)
    assert line(*fits, subject="id", measure="sensitivity", at=0.8, B=10).se > 0
    if "BB" not in name:
        assert np.min(compare(*fits, subject="id", measure="curve", B=10, rng=1).p_value) > 0


def test_a_model_without_residuals_is_paired_too():
    tables = [eye.assign(y=eye.y.round().clip(-1, 2)) for eye in eyes()]
    fits = [quick_fit("AROC_sp", one, B=0, est_cdf_h="ordinal") for one in tables]
    assert line(*fits, subject="id", B=200).se == pytest.approx(
        line(*map(emp, tables), subject="id", B=200).se, rel=0.25
    )


def test_surfaces_with_other_classes():
    data = classes.awkward("smooth", 0, gap=1)
    data = pd.concat([data, *(classes.awkward("smooth", k, gap=1) for k in (1, 2, 3))])
    later = data.assign(stage=data.stage.mask(data.age > 82, "severe"))
    fits = [classes.quick_surface("surface_emp", one, B=0) for one in (data, later)]
    exact, drawn = line(*fits, method="delong"), line(*fits, B=600)
    assert drawn.se == pytest.approx(exact.se, rel=0.15)
    assert exact.se < line(*fits, method="delong", paired=False).se / 2


def test_each_pair_of_several_fits_is_paired_as_it_would_be_alone(sim):
    fits = emp(sim[sim.sex == "female"]), emp(sim[sim.sex == "male"]), emp(sim)
    table = compare(*fits, method="delong").to_frame()
    assert table.paired.tolist() == [False, True, True]
    alone = [line(fits[i], fits[j], method="delong").se for i, j in [(0, 1), (0, 2), (1, 2)]]
    assert_allclose(table.se, alone)
    assert_allclose(compare(*fits, B=1000, rng=1).to_frame().se, alone, rtol=0.1)


def test_weighted_fits_of_two_eyes_share_their_units_or_refuse():
    left, right = tables = [eye.assign(w=2.0) for eye in eyes()]
    long = pd.concat([left.assign(left=True), right.assign(left=False)], ignore_index=True)
    long["right"] = ~long.left
    sides = [{"weights": "w", "survey": {"subset": side}} for side in ("left", "right")]
    found = line(*(emp(long, cluster="id", **side) for side in sides), B=1000)
    assert found.se == pytest.approx(jackknife(tables), rel=0.1)
    for fits in [emp(long, **side) for side in sides], [emp(left, weights="w"), emp(right)]:
        with pytest.raises(InputError, match="each subject in one unit"):
            compare(*fits, subject="id")


def test_ids_match_whatever_their_type():
    first, second = markers(0), markers(1).sample(frac=1, random_state=1).reset_index(drop=True)
    by_label = gap(first, markers(1), paired=True)
    for ids in (second.id, second.id.astype(str), second.id.astype("float32")):
        pd.testing.assert_series_equal(gap(first, second.assign(id=ids), subject="id"), by_label)


@pytest.mark.parametrize(
    ("change", "message"), [("sorted within groups", "other labels"), ("dropped", "200 and 198")]
)
def test_paired_true_does_not_pair_the_wrong_rows(change, message):
    data = markers()
    with pytest.raises(InputError, match=f"{message}.*subject="):
        gap(data, CHANGES[change](data).reset_index(drop=True), paired=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"subject": "ID"}, "subject column 'ID' is not in.*Did you mean 'id'"),
        ({"subject": "id", "paired": False}, "paired cannot be False"),
        ({"subject": []}, "subject is empty"),
        ({"subject": "gaps"}, "'gaps' is missing in 1 rows"),
        ({"subject": "other", "paired": True}, "no 'other' in common"),
    ],
)
def test_a_subject_column_that_cannot_serve(options, message):
    data = markers().eval("gaps = id.where(id > 0)", engine="python")
    with pytest.raises(InputError, match=message):
        gap(data.assign(other=data.id), data.assign(other=-1 - data.id), **options)


def test_a_subject_must_lie_in_one_cluster():
    left, right = eyes()
    fits = (
        emp(left.eval("site = id % 30"), cluster="site"),
        emp(right.eval("site = id % 29"), cluster="site"),
    )
    with pytest.raises(InputError, match="must lie in one cluster"):
        compare(*fits, subject="id")


@pytest.mark.parametrize("name", ["pooledROC_emp", "AROC_sp"])
@pytest.mark.parametrize("build", [pd.DataFrame.copy, pl.from_pandas, dict])
def test_changing_the_data_later_changes_no_pairing(build, name):
    data = markers()
    given = build(data.copy())
    fits = quick_fit(name, given, "a", B=0), quick_fit(name, data[::-1], "b", B=0)
    before = line(*fits, subject="id")
    if build is dict:
        given["id"][:] = 0
    elif build is pl.from_pandas:
        given[0, "id"] = 1
    else:
        given.loc[:, "id"] = 0
    pd.testing.assert_series_equal(line(*fits, subject="id"), before)


def test_a_pooled_fit_keeps_only_the_ends_of_a_wide_table():
    data = markers()
    wide = pd.DataFrame({f"x{k}": data.id for k in range(60)}).join(data)
    with pytest.raises(InputError, match="'x30' is not in the data that a keeps"):
        gap(wide, wide, subject="x30")
    assert line(
        emp(wide, "a", cluster="x30"), emp(wide[::-1], "b", cluster="x30"), subject="x30"
    ).paired


def test_stored_fits_pair_by_what_they_hold(sim):
    sim["id"] = sim.index
    for data in sim, sim.rename(index="p{}".format):
        first, second = emp(data, "y_gaps"), emp(data, "y.alt")
        for one in second, stored(second):
            pd.testing.assert_series_equal(line(stored(first), one), line(first, second))
    with pytest.raises(InputError, match=r"was stored.*no 'id'.*Fit it to the data again"):
        compare(stored(first), second, subject="id")
    with pytest.raises(InputError, match="a stored fit does not hold those labels"):
        compare(stored(first), emp(data[::-1], "y.alt"), paired=True)
    assert not line(*(stored(emp(part)) for _, part in sim.groupby("sex", observed=True))).paired
    fits = [emp(eye, cluster="id") for eye in eyes()]
    assert line(*map(stored, fits), subject="id").se == line(*fits, subject="id").se
