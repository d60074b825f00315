"""The user's newdata, and the default grid."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from read_datasets import read_modelled

from rocnreg import InputError, RocnregWarning
from rocnreg._data.newdata import cROCData, read_newdata
from rocnreg.datasets import load_simulated

DATA = load_simulated().assign(old=lambda data: data.age > 50)


def study(h, d=None, data=DATA, *, adjusted=False, shared=True):
    return read_modelled(data, [h] if adjusted else [h, d or h], "status", shared=shared)[0]


@pytest.mark.parametrize("name", ["csp-default-grid", "csp-default-grid-numeric"])
def test_default_grid_is_rs(name):
    cases = json.loads((Path(__file__).parents[2] / "data" / "sim.json").read_text())
    case = next(case for case in cases if case["id"] == name)
    frame, _ = read_newdata(None, study(case["args"]["formula_h"], case["args"]["formula_d"]))
    recorded = case["expect"][f"newdata/{frame.columns[0]}"]["value"]
    np.testing.assert_allclose(frame.iloc[:, 0], recorded, rtol=1e-13)


def test_order_of_rows_and_columns_is_rs():
    grid = cROCData(DATA, ["site", "dose.mg", "sex", "age"], "status")
    assert (list(grid), len(grid)) == (["dose.mg", "age", "site", "sex"], 5400)
    # Recorded from ROCnReg 1.0-9.
    rows = grid.iloc[[1, 30, 900, 5399]]
    np.testing.assert_allclose(rows["dose.mg"], [0.7166551724, 0.491, 0.249, 4.039])
    np.testing.assert_allclose(rows.age, [20.15, 22.19172414, 20.25, 79.07])
    assert rows.site.tolist() == ["east", "east", "north", "west"]
    assert rows.sex.tolist() == ["female", "female", "female", "male"]
    fitted, _ = read_newdata(None, study("y ~ site + dose.mg", "y ~ sex + age"))
    pd.testing.assert_frame_equal(fitted, grid)


def test_covariate_of_one_formula_spans_both_groups():
    frame, _ = read_newdata(None, study("y ~ dose.mg", "y ~ age"))
    # Recorded from ROCnReg 1.0-9.
    assert frame.iloc[[0, -1]].to_numpy().tolist() == [[0.368, 20.65], [5.785, 79.96]]
    data = DATA.assign(age=DATA.age.where(DATA.status == 1))
    frame, _ = read_newdata(None, study("y ~ 1", "y ~ age", data, shared=False))
    assert frame.age.iloc[[0, -1]].tolist() == [data.age.min(), data.age.max()]


def test_grids_without_numeric_covariates():
    frame, columns = read_newdata(
        None, study("y ~ old + factor(score)", data=DATA.assign(score=DATA.score % 2))
    )
    assert frame.to_dict("list") == {"old": [False, True] * 2, "score": [0, 0, 1, 1]}
    assert (frame.old.dtype, columns["score"].dtype) == (bool, np.float64)
    frame, columns = read_newdata(None, study("y ~ 1"))
    assert (frame.shape, columns) == ((1, 0), {})
    assert read_newdata(DATA.head(3), study("y ~ 1"))[0].shape == (3, 0)


def test_thin_combinations_are_left_out_with_a_warning():
    cell = (DATA.site == "north") & (DATA.sex == "male")
    for data in (DATA[~cell], DATA.assign(age=DATA.age.mask(cell, 50))):
        with pytest.warns(RocnregWarning, match="site=north, sex=male"):
            grid = cROCData(data, ["age", "site", "sex"], "status")
        assert len(grid) == 150
        assert not ((grid.site == "north") & (grid.sex == "male")).any()


def test_level_that_one_model_never_saw_is_left_out():
    data = DATA[(DATA.site != "north") | (DATA.status == 0)]
    with pytest.warns(RocnregWarning, match="one group only: 'north'"):
        assert read_newdata(None, study("y ~ site", data=data))[0].site.tolist() == ["east", "west"]
    assert len(read_newdata(None, study("y ~ site", data=data, adjusted=True))[0]) == 3
    assert len(read_newdata(None, study("y ~ site", "y ~ 1", data))[0]) == 3


@pytest.mark.parametrize(
    ("data", "names", "message"),
    [
        (DATA, ["age", "y", "y.alt", "dose.mg"], "810,000 rows.*Pass newdata"),
        (DATA, ["age", "y", "y.alt", "sex", "old"], "108,000 rows"),
        (DATA.assign(age=DATA.age + 100 * DATA.status), "age", "share no range"),
        (DATA.assign(age=1), ["age", "sex"], "No combination"),
        (DATA.assign(age=np.inf), "age", "infinite"),
        (DATA.assign(age=np.nan), "age", "no row"),
        (DATA.assign(status=DATA.site), "age", "exactly two values"),
        (DATA, ["Age"], "Did you mean 'age'"),
        (DATA, ["status"], "group column"),
    ],
)
def test_no_default_grid(data, names, message):
    with pytest.raises(InputError, match=message):
        cROCData(data, names, "status")


def test_levels_are_matched_by_label():
    site = pd.Categorical(["west", "east"], categories=["west", "moon", "east"])
    newdata = pd.DataFrame({"extra": 0, "old": [1, 0], "site": site, "age": [40, 50]}, index=[7, 7])
    frame, columns = read_newdata(newdata, study("y ~ age + site + old"))
    assert frame.to_dict("list") == {"age": [40, 50], "site": ["west", "east"], "old": [1, 0]}
    assert frame.index.tolist() == [7, 7]
    assert list(frame.site.cat.categories) == ["east", "north", "west"]
    assert columns["site"].codes.tolist() == [2, 0]
    assert not np.shares_memory(frame.age.to_numpy(), columns["age"])


def test_number_matches_a_categorical_of_numbers():
    fitted = study("y ~ score", data=DATA.astype({"score": "category"}))
    frame, columns = read_newdata({"score": [4.0, 2]}, fitted)
    assert [columns["score"].levels[code] for code in columns["score"].codes] == ["4", "2"]
    pd.testing.assert_frame_equal(read_newdata(frame, fitted)[0], frame)


def test_scalars_and_series():
    fitted = study("y ~ age + sex")
    assert read_newdata({"age": 40, "sex": "male"}, fitted)[0].shape == (1, 2)
    assert read_newdata({"age": [40, 50], "sex": "male"}, fitted)[0].sex.tolist() == ["male"] * 2
    assert read_newdata(DATA.iloc[0], fitted)[0].age.tolist() == [DATA.age[0]]
    assert len(read_newdata(DATA.age, study("y ~ age"))[0]) == len(DATA)


@pytest.mark.parametrize(
    ("newdata", "message"),
    [
        ({"age": 40}, "'sex' is not in rows"),
        ({"age": [], "sex": []}, "rows has no rows"),
        ({"age": [40, None], "sex": "male"}, "'age' of rows has missing values.*labelled 1"),
        ({"age": 40, "sex": None}, "'sex' of rows has missing"),
        ({"age": np.inf, "sex": "male"}, "infinite"),
        ({"age": "old", "sex": "male"}, "must hold numbers"),
        ({"age": 40, "sex": "Male"}, "never saw: 'Male'. Did you mean 'male'"),
        ({"age": 40, "sex": 1}, "never saw: '1'"),
        ({"age": [40, 50], "sex": ["male"]}, "equally long"),
    ],
)
def test_bad_newdata(newdata, message):
    with pytest.raises(InputError, match=message):
        read_newdata(newdata, study("y ~ age + sex"), "rows")
