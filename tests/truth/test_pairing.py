"""However a table was filtered, sorted or recoded, `compare` is right, warns, or asks."""

import functools

import numpy as np
import pandas as pd
import polars as pl
import pytest
from awkward import said
from fits import quick_fit

from rocnreg import InputError, RocnregWarning, compare


def markers(seed=0, digits=9, blocks=True, n=200):
    generator = np.random.default_rng(seed)
    status = np.repeat([0, 1], n // 2) if blocks else generator.integers(0, 2, n)
    a = status + generator.normal(size=n)
    b = a + 0.25 * status + generator.normal(0, 0.4, n)
    columns = {"a": a, "b": b, "age": generator.uniform(20, 80, n)}
    return pd.DataFrame(columns).round(digits).assign(status=status, id=np.arange(n))


def gap(first, second, name="pooledROC_emp", other="b", **options):
    fit = functools.partial(quick_fit, name, B=0, check=False)
    fits = fit(first, "a"), fit(second, other)
    method = {"method": "delong"} if name == "pooledROC_emp" else {"B": 40, "rng": 1}
    return compare(*fits, **method | options).to_frame().iloc[0]


CHANGES = {
    "dropped": lambda d: d.drop(index=[3, 110]),
    "last dropped": lambda d: d.drop(index=[195]),
    "shuffled": lambda d: d.sample(frac=1, random_state=1),
    "sorted within groups": lambda d: d.sort_values(["status", "b"]),
    "recoded": lambda d: d.assign(age=d.age - 50),
    "recoded and dropped": lambda d: d.assign(age=np.log(d.age)).drop(index=[0, 150]),
    "replaced": lambda d: d.assign(age=d.age.to_numpy()[::-1]),
    "transformed": lambda d: d.assign(b=2 * d.b + 1),
    "float32": lambda d: d.astype({"a": "float32", "age": "float32"}).iloc[::-1],
}


@functools.cache
def by_subject(change, blocks, digits=9, name="pooledROC_emp"):
    """The right answer."""
    data = markers(digits=digits, blocks=blocks)
    return gap(data, CHANGES[change](data), name, subject="id")


@pytest.mark.parametrize("name", ["pooledROC_emp", "AROC_sp"])
@pytest.mark.parametrize("build", [pd.DataFrame, pl.from_pandas, dict])
@pytest.mark.parametrize("blocks", [True, False])
@pytest.mark.parametrize("change", CHANGES)
def test_renumbered_rows_are_paired_rightly(change, blocks, build, name):
    data = markers(blocks=blocks)
    changed = CHANGES[change](data)
    right = by_subject(change, blocks, name=name)
    assert right.paired
    assert right.se < 0.025
    ours = gap(build(data), build(changed.reset_index(drop=True)), name)
    pd.testing.assert_series_equal(ours, right)


@pytest.mark.parametrize("columns", [["a", "b", "age"], ["a", "b"], ["id"], ["age"], []])
@pytest.mark.parametrize("digits", [9, 1, 0])
@pytest.mark.parametrize("blocks", [True, False])
@pytest.mark.parametrize("change", CHANGES)
def test_with_fewer_clues_it_is_never_silently_wrong(change, blocks, digits, columns):
    data = markers(digits=digits, blocks=blocks)
    changed = CHANGES[change](data)
    first, second = (t[list({m, "status", *columns})] for t, m in [(data, "a"), (changed, "b")])
    try:
        ours, text = said(gap, first, second.reset_index(drop=True))
    except InputError as error:
        text = str(error)
    if "subject=" not in text:
        assert ours.paired
        assert ours.se == pytest.approx(by_subject(change, blocks, digits).se)


@pytest.mark.parametrize("name", ["pooledROC_emp", "AROC_sp"])
@pytest.mark.parametrize("digits", [9, 1])
@pytest.mark.parametrize("blocks", [True, False])
@pytest.mark.parametrize("size", [200, 120])
@pytest.mark.parametrize("seed", range(1, 5))
def test_independent_tables_are_not_paired(seed, size, blocks, digits, name):
    tables = markers(0, digits, blocks), markers(seed, digits, blocks, size)
    assert not gap(*tables, name).paired


def test_an_infinite_value_in_an_unused_column_is_harmless():
    data = markers().eval("ratio = age / 7")[["status", "a", "b", "ratio"]]
    data.loc[5, "ratio"] = np.inf
    first, second = data.drop(columns="b"), data.drop(columns="a").sample(frac=1, random_state=1)
    with np.errstate(all="raise"):
        found = gap(first, second.reset_index(drop=True))
    pd.testing.assert_series_equal(found, gap(data, data))


def test_the_summary_says_how_rows_were_matched():
    data = markers()
    fits = [quick_fit("pooledROC_emp", d, "a") for d in (data, data[1:].reset_index(drop=True))]
    assert "matched by 'id'" in str(compare(*fits, B=5, subject="id"))


def test_a_subject_column_settles_what_the_data_leave_open():
    first, second = markers(0), markers(1).sample(frac=1, random_state=1).reset_index(drop=True)
    by_label = gap(first, markers(1), paired=True)
    for ids in (second.id, second.id.astype(str), second.id.astype("float32")):
        pd.testing.assert_series_equal(gap(first, second.assign(id=ids), subject="id"), by_label)
    assert not gap(first, second.eval("id = id + 500"), subject="id").paired


def test_paired_true_does_not_pair_the_wrong_rows():
    data = markers()
    moved = CHANGES["sorted within groups"](data).reset_index(drop=True)
    assert gap(data, moved, paired=True).se == pytest.approx(gap(data, data).se)
    tables = data[["a", "age", "status"]], moved[["b", "age", "status"]]
    with pytest.warns(RocnregWarning, match="stand for other rows.*subject="):
        gap(*(table.round(1) for table in tables), paired=True)


@pytest.mark.parametrize("change", ["dropped", "shuffled", "sorted within groups"])
def test_tied_rows_with_no_key_are_matched_whole(change):
    data = markers(digits=1).drop(columns=["id", "age"])
    changed = CHANGES[change](data)
    right = gap(data, changed)
    pd.testing.assert_series_equal(gap(data, changed.reset_index(drop=True)), right)


def test_subjects_with_several_rows():
    data = markers().eval("visit = id % 2").eval("id = id // 2")
    moved = data.sample(frac=1, random_state=1).reset_index(drop=True)

    def compared(second, cluster, subject):
        pairs = zip((data, second), "ab", strict=True)
        fits = [quick_fit("pooledROC_emp", d, m, cluster=cluster) for d, m in pairs]
        return compare(*fits, B=30, rng=1, subject=subject).to_frame()

    pd.testing.assert_frame_equal(compared(moved, "id", "id"), compared(data, "id", None))
    pd.testing.assert_frame_equal(
        compared(moved, None, ["id", "visit"]), compared(data, None, None)
    )
    for second, cluster in [(moved, None), (moved[1:], "id")]:
        with pytest.raises(InputError, match=r"several rows.*visit"):
            compared(second, cluster, "id")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"subject": "ID"}, "subject column 'ID' is not in.*Did you mean 'id'"),
        ({"subject": "id", "paired": False}, "paired cannot be False"),
        ({"subject": []}, "subject is empty"),
        ({"subject": "gaps"}, "'gaps' is missing in 1 rows"),
        ({"subject": "other"}, "same 'other' are healthy in one"),
    ],
)
def test_a_subject_column_that_cannot_serve(options, message):
    data = markers().eval("gaps = id.where(id > 0)", engine="python")
    with pytest.raises(InputError, match=message):
        gap(data.assign(other=data.id), data.assign(other=199 - data.id), **options)


def test_a_pooled_fit_keeps_its_own_copy_of_the_ends_of_a_wide_table():
    data = markers()
    wide = {"id": data.id.to_numpy().copy()} | {f"x{k}": data.age for k in range(60)}
    wide |= {name: data[name] for name in ("a", "b", "status")}
    first = quick_fit("pooledROC_emp", wide, "a")
    wide["id"][:] = 0
    second = quick_fit("pooledROC_emp", data[::-1].reset_index(drop=True), "b")
    assert (
        compare(first, second, method="delong", subject="id").to_frame().se[0] == gap(data, data).se
    )
    with pytest.raises(InputError, match="'x30' is not in the data that a keeps"):
        compare(first, second, subject="x30")
