"""Every kind of data frame gives the same dataset, and none is changed or shared."""

from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from interpreters import python
from read_datasets import read_modelled, read_pooled

from rocnreg import InputError

DATA = {
    "y": [1.5, 2.5, None, 4.5, 5.5, 6.5, 7.5, 8.5, 9.5],
    "g": [0, 1, 0, 1, 0, 1, None, 0, 1],
    "n": [1, 2, 3, None, 5, 6, 7, 8, 9],
    "s": ["b", "a", "a", "b", "a", "b", "a", None, "a"],
    "t": [True, False, True, True, False, True, True, True, None],
}
FRAME = pd.DataFrame(DATA)
SOURCES = {
    "dict": DATA,
    "dict of arrays": {name: FRAME[name].to_numpy() for name in DATA},
    "dict of Series": dict(FRAME.items()),
    "dict of polars": {name: pl.Series(values) for name, values in DATA.items()},
    "dict of pyarrow": {name: pa.array(values) for name, values in DATA.items()},
    "masked, big-endian": DATA | {"y": np.ma.masked_invalid(FRAME.y.to_numpy().astype(">f8"))},
    "records": FRAME.to_records(index=False),
    "object": FRAME.astype(object),
    "nullable": FRAME.convert_dtypes(),
    "arrow": FRAME.convert_dtypes(dtype_backend="pyarrow"),
    "categorical": FRAME.astype(dict.fromkeys("ygs", "category")),
    "narrow and sparse": FRAME.astype({"y": "float32", "n": pd.SparseDtype(float)}),
    "text marker": FRAME.astype({"y": "string"}),
    "decimal": FRAME.assign(y=[y and Decimal(y) for y in DATA["y"]]),
    "repeated index": FRAME.set_axis([0] * 9),
    "two-level index": FRAME.set_index(["s", "t"], drop=False),
    "polars": pl.DataFrame(DATA),
    "polars enum": pl.DataFrame(DATA).cast({"s": pl.Enum(["z", "a", "b"]), "y": pl.Decimal(4, 1)}),
    "polars categorical": pl.DataFrame(DATA).cast({"s": pl.Categorical, "n": pl.UInt8}),
    "pyarrow": pa.table(DATA),
    "pyarrow dictionary": pa.table(FRAME.astype(dict.fromkeys("ygs", "category"))),
    "pyarrow chunks": pa.concat_tables(
        pa.table(part.astype({"s": "category"})) for part in (FRAME[:5], FRAME[5:])
    ),
    "arrow NaN": pa.table(DATA | {"g": pa.array(FRAME.g.to_numpy())}).to_pandas(
        types_mapper=pd.ArrowDtype
    ),
}


def modelled(data, formula="y ~ n + s + t"):
    dataset, _ = read_modelled(data, [formula, formula], "g")
    return dataset, dataset.source


def pooled(data, marker="y", group="g"):
    return read_pooled(data, marker, group)


@pytest.mark.parametrize("source", SOURCES)
def test_same_dataset_from_every_source(source):
    dataset, snapshot = modelled(SOURCES[source])
    assert dataset.healthy.marker.tolist() == [1.5, 5.5]
    assert dataset.diseased.rows.tolist() == [1, 5]
    assert dataset.outcome.ungrouped == 1
    n, s, t = dataset.healthy.covariates.values()
    assert (n.tolist(), n.dtype) == ([1, 5], np.float64)
    assert (s.levels, s.codes.tolist(), s.ordered) == (("a", "b"), [1, 0], False)
    assert (t.logical, t.codes.tolist()) == (True, [1, 0])
    assert (type(snapshot), snapshot.shape, list(snapshot)) == (pd.DataFrame, (9, 5), list(DATA))


def test_declared_level_order_is_kept():
    table = pa.table(FRAME.astype({"s": pd.CategoricalDtype(["b", "a"])}))
    enum = pl.DataFrame(DATA).cast({"s": pl.Enum(["b", "a"])})
    for data in (table, table.to_pandas(types_mapper=pd.ArrowDtype), enum):
        assert modelled(data)[0].covariates["s"].levels == ("b", "a")


@pytest.mark.parametrize("build", [dict, pl.DataFrame, pa.table])
def test_large_integers_beside_a_gap_are_not_rounded_into_ties(build):
    with pytest.raises(InputError, match="would become a tie"):
        pooled(build({"y": [2**53, 2**53 + 1, None], "g": [0, 1, 1]}))


def test_polars_needs_no_pyarrow():
    code = f"""
import sys
sys.modules["pyarrow"] = None
import datetime, polars as pl
sys.path.insert(0, {str(Path(__file__).parents[1])!r})
from read_datasets import read_modelled
data = pl.DataFrame({DATA}).with_columns(
    e=pl.col("s").cast(pl.Enum(["b", "a"])), c=pl.col("s").cast(pl.Categorical),
    day=datetime.date(2020, 1, 1), nested=pl.concat_list("n"),
)
dataset, _ = read_modelled(data, ["y ~ n + s + t + e + c"], "g")
print(dataset.healthy.marker, dataset.source.shape)
"""
    assert python("-c", code).stdout.strip() == "[1.5 5.5] (9, 9)"


@pytest.mark.parametrize("build", [pd.DataFrame, dict])
def test_later_changes_reach_neither_dataset_nor_snapshot(build):
    data = build({"y": np.arange(4.0), "g": np.array([0, 0, 1, 1]), "n": np.arange(4.0)})
    dataset, snapshot = modelled(data, "y ~ n")
    for name in ("y", "n"):
        if build is dict:
            data[name][0] = 99
        else:
            data.loc[0, name] = 99
    assert dataset.healthy.marker[0] == dataset.healthy.covariates["n"][0] == 0
    assert snapshot.loc[0].tolist() == [0, 0, 0]


def test_data_is_left_unchanged():
    data = FRAME.rename(columns={"y": " y "})
    before = data.copy()
    snapshot = modelled(data)[1]
    snapshot.iloc[0, 0] = 99
    pd.testing.assert_frame_equal(data, before)


def test_column_names_need_not_be_tidy_strings():
    assert pooled(FRAME.set_axis(range(5), axis=1), 0, 1).marker == "0"
    padded = FRAME.rename(columns={"y": "y ", "n": " n"})
    assert pooled(padded, "y ").marker == pooled(padded, "y").marker == "y"
    assert list(modelled(padded, "y ~ .")[0].covariates) == ["n", "s", "t"]
    assert len(modelled(padded, "y ~ ` n`")[0].healthy) == 3
    twins = FRAME.rename(columns={"n": "y "})
    assert pooled(twins, "y ").healthy.marker.tolist() == [1, 3, 5, 8]
    assert pooled(twins, "y").healthy.marker.tolist() == [1.5, 5.5, 8.5]


def test_duplicated_names_matter_only_when_used():
    data = FRAME.set_axis(["y", "g", "n", "n", "t"], axis=1)
    assert len(pooled(data).healthy) == 3
    with pytest.raises(InputError, match="2 columns named 'n'"):
        modelled(data, "y ~ n")


@pytest.mark.parametrize(
    ("data", "error", "message"),
    [
        ("study.csv", TypeError, "pd.read_csv"),
        (np.zeros((3, 2)), TypeError, "data frame.*ndarray"),
        (pl.LazyFrame(DATA), TypeError, "collect"),
        ({"y": 1.0, "g": [0, 1]}, TypeError, "Column 'y'"),
        ({"y": np.zeros((2, 2)), "g": [0, 1]}, TypeError, "one-dimensional"),
        ({"y": [1], "g": [0, 1]}, InputError, "'y' has 1, 'g' has 2"),
        ({"y": FRAME.y, "g": FRAME.g[::-1]}, InputError, "different indexes"),
        (FRAME[:0], InputError, "no rows"),
        (FRAME.set_index("g"), InputError, "reset_index"),
        (FRAME.rename(columns={"y": "Y"}), InputError, "marker column 'y'.*Did you mean 'Y'"),
        (pd.concat({"a": FRAME}, axis=1), InputError, "2 rows of column names"),
        (pa.table([[1], [2], [0]], names=["y", "y", "g"]), InputError, "duplicated"),
        (pl.DataFrame(DATA).cast({"y": pl.Date}), InputError, "dates"),
    ],
)
def test_unusable_data_is_named(data, error, message):
    with pytest.raises(error, match=message):
        pooled(data)


def test_marker_is_a_name_and_not_the_values():
    with pytest.raises(TypeError, match=r"marker must be the name of a column.*Series"):
        pooled(FRAME, FRAME.y)
