"""A covariate of numbers that is stored as text gives what the numbers give; codes stay factors."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from awkward import said
from fits import AGES, numbers, quick_fit
from numpy.testing import assert_array_equal

import rocnreg
from rocnreg import InputError


def as_text(data):
    return data.assign(age=data.age.map(" {!r}".format).mask(data.age.isna()))


@pytest.mark.parametrize("name", ["cROC_sp", "cROC_kernel", "cROC_glm", "AROC_bnp"])
def test_a_fit_and_its_newdata(sim, name):
    sim.loc[3, "age"] = np.nan
    more = {"newdata": {"age": list(map(str, AGES["age"]))}} if name[0] == "c" else {}
    ours = said(quick_fit, name, as_text(sim), **more)[0]
    assert_array_equal(numbers(ours), numbers(said(quick_fit, name, sim)[0]))


@pytest.mark.parametrize(
    "stored",
    [
        lambda data: data.astype({"age": "string"}),
        lambda data: data.astype({"age": pd.ArrowDtype(pa.string())}),
        lambda data: data.to_dict("list"),
        pl.from_pandas,
        pa.Table.from_pandas,
    ],
)
def test_every_library_in_screen_and_the_grid(sim, stored):
    data = sim[["y", "age", "status"]]
    text = stored(as_text(data))
    assert rocnreg.cROCData(text, "age", "status").equals(rocnreg.cROCData(data, "age", "status"))
    found = [rocnreg.screen(["y"], "status", 0, d, adjust="~ age", rng=1) for d in (text, data)]
    assert found[0].equals(found[1])


@pytest.mark.parametrize(
    ("values", "term", "names"),
    [
        (["1", "2", "10"], "x", ["x"]),
        (["0", "0.5", "01.5"], "x", ["x"]),
        ([1, "2", 2.5], "x", ["x"]),
        (["01", "02", "10"], "x", ["x02", "x10"]),
        (["01", "02", "2A"], "x", ["x02", "x2A"]),
        (pd.Categorical(["1", "2", "3"]), "x", ["x2", "x3"]),
        (["1", "2", "3"], "factor(x)", ["factor(x)2", "factor(x)3"]),
    ],
)
def test_what_is_a_number_and_what_a_code(sim, values, term, names):
    data = sim.assign(x=pd.Series(values).iloc[np.arange(len(sim)) % 3].array)
    fit = quick_fit("AROC_sp", data, formula_h=f"y ~ {term}", B=0, check=False)
    assert fit.coeff.index.tolist()[1:] == names


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([f"{k:03}" for k in range(30)], "leading zeros.*'000'.*pd.to_numeric.*category"),
        (["1", "2", "3+"], r"because of '3\+'.*category"),
        (["1,5", "2", "3"], "decimal=','"),
        (["01", "02", "n/a"], "na_values"),
    ],
)
def test_what_could_be_either_is_refused(sim, values, message):
    with pytest.raises(InputError, match=message):
        quick_fit("AROC_sp", sim.assign(age=np.resize(values, len(sim))), B=0)
