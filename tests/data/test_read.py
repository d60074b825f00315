"""From data to a dataset: rows, groups, subjects, and what is refused."""

import datetime

import numpy as np
import pandas as pd
import pytest
from read_datasets import read_modelled, read_pooled, read_smooth

import rocnreg
from rocnreg import InputError, RocnregWarning
from rocnreg._inference.placement_values import read_subjects

DATA = {
    "y": [1.0, 2.0, 3.0, 4.0, 5.0, 6.0],
    "g": [0, 1, 0, 1, 0, 1],
    "x": [10.0, 20.0, 30.0, 40.0, 50.0, 60.0],
    "s": ["b", "a", "a", "b", "C", "C"],
}


def pooled(tag_h=0, cluster=None, by_rank=True, **columns):
    data = pd.DataFrame(DATA | columns)
    return read_pooled(data, "y", "g", tag_h, cluster, by_rank=by_rank)


def modelled(h="y ~ x + s", d=None, cluster=None, shared=True, adjusted=False, **columns):
    data = pd.DataFrame(DATA | columns)
    return read_modelled(data, [h] if adjusted else [h, d or h], "g", cluster, shared)


def test_rows_with_gaps_are_dropped_and_counted():
    dataset = pooled(y=[1, 2, None, 4, "total", None], g=[0, 1, 0, 0, None, None])
    assert dataset.healthy.marker.tolist() == [1, 4]
    assert dataset.healthy.rows.tolist() == [0, 3]
    assert dataset.healthy.missing.tolist() == [False, True, False]
    np.testing.assert_array_equal(dataset.healthy.all_markers, [1, np.nan, 4])
    assert (len(dataset.diseased), dataset.outcome.ungrouped, len(dataset.index)) == (1, 2, 6)


@pytest.mark.parametrize(
    ("values", "tag_h"),
    [
        ([0, 1], "0"),
        ([0.0, 1.0], False),
        ([2, 1], np.int8(2)),
        ([False, True], 0),
        ([False, True], "FALSE"),
        ([True, False], np.True_),
        (["0", "1"], 0.0),
        (["0.0", "1.0"], 0),
        (["False", "True"], False),
        ([" no", " yes"], "no"),
        (["-", "+"], "-"),
        ([2**60, 2**60 + 1], 2**60),
    ],
)
def test_tag_is_taken_as_meant(values, tag_h):
    dataset = pooled(tag_h, g=values * 3)
    assert dataset.healthy.marker.tolist() == [1, 3, 5]
    assert dataset.outcome.tag_h == tag_h


def test_number_and_text_from_a_spreadsheet_are_one_group():
    assert modelled(g=[0, 1, "0", "1", 0, 1])[0].healthy.rows.tolist() == [0, 2, 4]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"tag_h": 2}, "tag_h=2 is not among.*0, 1"),
        ({"tag_h": "No", "g": ["no", "yes"] * 3}, "Did you mean 'no'"),
        ({"g": [0] * 6}, "diseased group is empty"),
        ({"g": [None] * 6}, "missing in every row"),
        ({"g": ["0", "0.0", "1"] * 2}, "several ways"),
        ({"tag_h": "no", "g": ["no", "No", "yes"] * 2}, "case or spaces: 'no', 'No'"),
        ({"tag_h": "no", "g": ["no", "yes ", "yes"] * 2}, "case or spaces"),
        ({"y": [1, None] * 3}, "diseased group is empty.*'y' is missing in 3"),
        ({"y": ["<0.01", "2"] * 3}, "'<0.01'.*detection limit"),
        ({"y": ["1,5", "2"] * 3}, "'1,5'.*decimal=','"),
        ({"y": ["1,500", "2"] * 3}, "thousands=','.*decimal=','"),
        ({"y": ["1_0", "2"] * 3}, "'1_0'"),
        ({"y": [np.inf, 2] * 3, "by_rank": False}, "'y' has infinite"),
        ({"y": [2**53, 2**53 + 1] * 3}, "9007199254740993 would become a tie"),
        ({"y": [str(2**53), str(2**53 + 1)] * 3}, "would become a tie"),
        ({"y": [2**80, 2**80 + 1] * 3}, "would become a tie"),
        ({"y": pd.date_range("2020", periods=6)}, "'y'.*Timestamp.*dt.days"),
        ({"y": pd.to_timedelta(range(6))}, "Timedelta"),
        ({"y": [1.5, datetime.date(2020, 5, 1)] * 3}, "taken for a date"),
        ({"y": [1j] * 6}, "complex"),
        ({"y": [[1]] * 6}, "type list"),
        ({"g": [b"0", b"1"] * 3}, "decode"),
        ({"y": pd.Categorical(["lo", "hi"] * 3, ordered=True), "by_rank": False}, "cat.codes"),
        ({"y": pd.Categorical([1, 2] * 3, [2, 1], ordered=True), "by_rank": False}, "cat.codes"),
        ({"cluster": "x", "x": [1, None, 1, 2, 2, 2]}, r"cluster column 'x' is missing in 1"),
        ({"cluster": "s", "s": ["a", " ", "a", "b", "b", "b"]}, "cluster column 's' is missing"),
        ({"cluster": "g"}, "both the group and the cluster"),
        ({"cluster": "ss"}, "cluster column 'ss' is not in data. Did you mean 's'"),
    ],
)
def test_pooled_refusals_name_the_cause(change, message):
    with pytest.raises(InputError, match=message):
        pooled(**change)


@pytest.mark.parametrize("tag_h", [None, np.nan, [0, 1]])
def test_tag_must_be_one_value(tag_h):
    with pytest.raises(TypeError, match="tag_h must be the one value"):
        pooled(tag_h)


def test_markers_keep_every_bit():
    close = [1e-12, np.nextafter(1e-12, 1), -np.inf, np.inf, 0.1, 2.0**60]
    for column in (close, [repr(float(value)) for value in close]):
        dataset = pooled(y=column)
        assert dataset.healthy.marker.tolist() == close[::2]
        assert dataset.diseased.marker.tolist() == close[1::2]
    assert pooled(y=[2**60, 2**61] * 3).diseased.marker[0] == 2**61


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"x": ["1.5", "2", "3", "4", "5", "high"]}, "'x' is mostly numbers.*'high'"),
        ({"x": [np.inf, 2] * 3}, "covariate column 'x' has infinite"),
        ({"s": ["a", "A", "b"] * 2}, "case or spaces"),
        ({"s": ["a", "n/a", "b"] * 2}, r"na_values=\['n/a'\]"),
        ({"x": pd.date_range("2020", periods=6)}, "covariate column 'x'.*dates"),
        ({"d": "log(y) ~ x"}, "same marker"),
        ({"h": "log(y - 2) ~ x"}, "log"),
    ],
)
def test_model_refusals_name_the_cause(change, message):
    with pytest.raises(InputError, match=message):
        modelled(**change)


def test_dozens_of_values_with_a_unit_are_not_a_factor():
    data = {"y": range(50), "g": [0, 1] * 25}
    read_modelled(data | {"x": ["5 mg", "10 mg"] * 25}, ["y ~ x"], "g")
    with pytest.raises(InputError, match=r"mostly numbers.*units"):
        read_modelled(data | {"x": [f"{i} mg" for i in range(50)]}, ["y ~ x"], "g")


def test_factor_levels():
    assert modelled()[0].diseased.covariates["s"].levels == ("a", "b", "C")
    declared = pd.Categorical(DATA["s"], categories=["z", "b", "C", "a"], ordered=True)
    factor = modelled(s=declared, y=[1, 2, 3, 4, None, None])[0].healthy.covariates["s"]
    assert (factor.levels, factor.codes.tolist(), factor.ordered) == (("b", "a"), [0, 1], True)
    factor = modelled(s=[True, False, None, True, False, True])[0].healthy.covariates["s"]
    assert (factor.levels, factor.codes.tolist()) == (("FALSE", "TRUE"), [1, 0])
    assert factor.logical
    dataset = modelled("y ~ factor(s)", s=list("121212"))[0]
    assert (dataset.covariates["s"].levels, dataset.used_as_factor) == (("1", "2"), {"s"})


def test_category_that_looks_missing_is_kept_with_a_warning():
    with pytest.warns(RocnregWarning, match="'NA'.*real label"):
        dataset = modelled(s=pd.Categorical(["EU", "NA"] * 3))[0]
    assert dataset.covariates["s"].levels == ("EU", "NA")


def test_which_covariates_make_a_row_missing():
    gaps = {"h": "y ~ s", "d": "y ~ x", "x": [None, 20, 30, None, 50, 60]}
    shared, own = modelled(**gaps)[0], modelled(**gaps, shared=False)[0]
    assert (shared.healthy.rows.tolist(), shared.diseased.rows.tolist()) == ([2, 4], [1, 5])
    assert (own.healthy.rows.tolist(), own.diseased.rows.tolist()) == ([0, 2, 4], [1, 5])
    assert (list(own.healthy.covariates), list(own.diseased.covariates)) == (["s"], ["x"])
    gaps["x"] = [None, 20] * 3
    assert len(modelled(**gaps, shared=False)[0].healthy) == 3
    with pytest.raises(InputError, match="healthy group is empty"):
        modelled(**gaps)


def test_adjusted_fit_with_a_transformed_marker_and_a_dot():
    dataset, formulas = modelled("log(y) ~ .", cluster="s", adjusted=True)
    assert (dataset.marker, formulas[1:], list(dataset.diseased.covariates)) == (
        "log(y)",
        [],
        ["x"],
    )
    np.testing.assert_allclose(dataset.diseased.all_markers, np.log([2, 4, 6]))


@pytest.mark.parametrize("ids", [DATA["s"], [7, 3, 3, 7, 5, 5], pd.Categorical([7, 3, 3, 7, 5, 5])])
def test_subjects_are_numbered_across_groups_whatever_the_row_order(ids):
    data = pd.DataFrame(DATA | {"s": ids})
    dataset, backwards = (
        read_pooled(frame, "y", "g", 0, "s", by_rank=True) for frame in (data, data[::-1])
    )
    assert dataset.subject_labels[dataset.healthy.subjects].tolist() == list(ids[::2])
    assert dataset.subject_labels[dataset.diseased.subjects].tolist() == list(ids[1::2])
    assert dataset.healthy.subjects.tolist() == backwards.healthy.subjects.tolist()[::-1]


def test_kernel_fit_needs_data_and_a_numeric_covariate():
    with pytest.raises(TypeError, match="data is required"):
        read_smooth(None, "y", "x", "g")
    with pytest.raises(InputError, match="'s' must be numeric"):
        read_smooth(DATA, "y", "s", "g")
    with pytest.raises(InputError, match="both the marker and a covariate"):
        read_smooth(DATA, "y", "y", "g")
    with pytest.raises(InputError, match="both the group and the marker"):
        read_smooth(DATA, "g", "x", "g")


def test_new_subjects():
    dataset, _ = modelled("sqrt(y) ~ x + s", adjusted=True)
    new = pd.DataFrame({"y": [9, 4, 1], "x": [1, None, 3], "s": ["C", "a", "b"]}, index=list("pqp"))
    marker, columns, complete, index = read_subjects(new, dataset)
    assert (marker.tolist(), columns["s"].codes.tolist()) == ([3, 1], [2, 1])
    assert (complete.tolist(), list(index)) == ([True, False, True], list("pqp"))
    smooth = read_smooth(DATA, "y", "x", "g")
    assert read_subjects({"y": 2, "x": 3}, smooth)[0].tolist() == [2]
    with pytest.raises(InputError, match="never saw: 'z'"):
        read_subjects(new.assign(s="z"), dataset)


def test_a_group_that_is_too_small_or_constant_is_named():
    data = pd.DataFrame(DATA)
    with pytest.raises(InputError, match=r"healthy group: it has 2 \(1 more.*at least 3"):
        rocnreg.AROC_sp("y ~ x", "g", 0, data.assign(y=[None, 2, 3, 4, 5, 6]))
    with pytest.raises(InputError, match="healthy group, the marker 'y' is constant"):
        rocnreg.pooledROC_kernel("y", "g", 0, data.assign(y=[0.1, 2, 0.1, 4, 0.1, 6]))
