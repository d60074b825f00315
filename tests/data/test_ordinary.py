"""Narrow floats, ratings, and other columns that people really have."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from fits import EVERY, numbers, quick_fit
from numpy.testing import assert_array_equal

import rocnreg
from rocnreg import InputError
from rocnreg._data.precision import as_printed

TENTHS = [0.1, 0.2, 0.3, 0.3, 0.3, 0.3, 0.5, 0.7, 0.7, 0.9]
STATUS = [0] * 5 + [1] * 5
SINGLE = np.float32(TENTHS)
NARROW = {
    "float32": SINGLE,
    "float16": np.float16(TENTHS),
    "big-endian": SINGLE.astype(">f4"),
    "list": [*SINGLE[:-1], 0.9],
    "masked": np.ma.array(SINGLE),
    "object": pd.Series(list(SINGLE), dtype=object),
    "nullable": pd.array(SINGLE, "Float32"),
    "arrow dtype": pd.array(SINGLE, "float32[pyarrow]"),
    "sparse": pd.arrays.SparseArray(SINGLE),
    "categorical": pd.Categorical(SINGLE),
    "polars": pl.Series(SINGLE),
    "arrow": pa.array(SINGLE),
    "arrow half": pa.array(np.float16(TENTHS)),
    "arrow dictionary": pa.array(SINGLE).dictionary_encode(),
}


def names(formula, data, **options):
    return list(quick_fit("AROC_sp", data, formula_h=formula, B=0, **options).coeff.index)


def test_narrow_floats_become_what_they_print_as():
    generator = np.random.default_rng(0)
    bits = generator.integers(0, 0x7F800000, 20000).astype(np.uint32).view(np.float32)
    decimals = [generator.lognormal(0, 4, 3000).round(k) for k in range(7)]
    edges = [2.0 ** np.arange(-60, 60), 10.0 ** np.arange(-20, 20), [0, np.inf, np.nan]]
    single = np.concatenate([bits, -bits, *decimals, *edges]).astype(np.float32)
    for values in (single, np.arange(0x7C00, dtype=np.uint16).view(np.float16)):
        assert_array_equal(as_printed(values), [float(str(value)) for value in values])


@pytest.mark.parametrize("kind", NARROW)
def test_a_narrow_marker_lies_on_a_cut_off(kind):
    fit = quick_fit("pooledROC_emp", {"y": NARROW[kind], "status": STATUS}, B=0)
    assert [*fit.marker.h, *fit.marker.d] == TENTHS


@pytest.mark.parametrize("cut", [0.3, np.float32(0.3), SINGLE[2:3], SINGLE[2].item()])
def test_a_cut_off_taken_from_a_narrow_column(cut):
    fit = quick_fit("pooledROC_emp", {"y": SINGLE, "status": STATUS}, B=0)
    strict, loose = (rocnreg.operating_points(fit, cut, inclusive=i) for i in (False, True))
    assert strict.specificity.loc[0.3, "est"] == 1
    assert loose.sensitivity.loc[0.3, "est"] == 1


@pytest.mark.parametrize("name", EVERY)
def test_narrow_columns_give_the_fit_of_their_decimals(name, sim):
    data = sim.round({"y": 3})
    narrow = data.astype({"y": "float32", "age": "float32"})
    assert_array_equal(numbers(quick_fit(name, narrow)), numbers(quick_fit(name, data)))


@pytest.mark.parametrize("dtype", ["float32", "float16"])
def test_a_narrow_covariate_in_a_formula(dtype, sim):
    data = sim.assign(dose=np.resize([0.1, 0.2, 0.3], len(sim)))
    narrow = data.astype({"dose": dtype})
    assert names("y ~ factor(dose)", narrow)[1:] == ["factor(dose)0.2", "factor(dose)0.3"]
    for formula in ("y ~ I(dose > 0.2)", "y ~ I(dose == 0.3)", "y ~ factor(dose)"):
        fits = [
            rocnreg.cROC_sp(formula, formula, "status", 0, table, {"dose": at}, B=0)
            for table, at in [(data, [0.2]), (narrow, [0.2]), (narrow, narrow.dose[1:2].tolist())]
        ]
        assert fits[0].AUC.equals(fits[1].AUC)
        assert fits[0].AUC.equals(fits[2].AUC)


def test_a_narrow_group(sim):
    data = sim.assign(status=np.float32(0.1 + sim.status))
    for tag in (0.1, np.float32(0.1)):
        assert len(quick_fit("pooledROC_emp", data, tag_h=tag).marker.h) == 271


LEVELS = ["0", "2", "3", "4a", "4b", "5"]
CODES = [1, 1, 2, 2, 3, 2, 3, 4, 5, 5]
WORDS = [LEVELS[code] for code in CODES]
ENUM = pl.DataFrame({"y": pl.Series(WORDS, dtype=pl.Enum(LEVELS)), "status": STATUS})
RATED = pd.DataFrame({"y": pd.Categorical(WORDS, LEVELS, ordered=True), "status": STATUS})


@pytest.mark.parametrize("data", [RATED, pa.table(RATED), ENUM, ENUM.to_arrow()])
@pytest.mark.parametrize("name", ["pooledROC_emp", "pooledROC_BB"])
@pytest.mark.filterwarnings("ignore:An AUC of .* rests on")
def test_ratings_count_as_their_codes(name, data):
    coded = {"y": CODES, "status": STATUS}
    ours, theirs = (quick_fit(name, table, ties="half") for table in (data, coded))
    assert_array_equal(numbers(ours), numbers(theirs))


def test_cut_offs_of_ratings_are_told_and_taken_by_name():
    fit = quick_fit("pooledROC_emp", RATED, B=0)
    found = rocnreg.compute_threshold_pooledROC(fit, "YI")
    assert (found.thresholds, found.to_frame().positive_from.item()) == (2, "4a")
    assert "4a" in str(found)
    table = rocnreg.operating_points(fit, ["3", "4a"], inclusive=True).to_frame()
    assert table.sensitivity.tolist() == [1, 0.8]
    assert table.positive_from.tolist() == ["3", "4a"]
    with pytest.warns(rocnreg.RocnregWarning, match="3 stands for '4a'.*in quotes"):
        rocnreg.operating_points(fit, 3, inclusive=True)
    with pytest.raises(InputError, match=r"'4c'.*levels"):
        rocnreg.operating_points(fit, "4c")
    reverse = RATED.assign(y=RATED.y.cat.reorder_categories(LEVELS[::-1]))
    lower = quick_fit("pooledROC_emp", reverse, B=0, direction="lower")
    assert rocnreg.compute_threshold_pooledROC(lower, "YI").to_frame().positive_from[0] == "4a"


def test_declared_categories_may_differ_by_case(sim):
    types = np.resize(["aa", "AA", "Aa"], len(sim))
    declared = sim.assign(gt=pd.Categorical(types, ["AA", "Aa", "aa"]))
    assert names("y ~ gt", declared) == ["(Intercept)", "gtAa", "gtaa"]
    fit = rocnreg.cROC_sp("y ~ gt", "y ~ gt", "status", 0, declared, B=0)
    assert fit.predict({"gt": ["aa", "AA"]}).AUC.AUC.tolist() == fit.AUC.AUC[[2, 0]].tolist()
    frame = pl.DataFrame({"y": sim.y, "status": sim.status, "gt": types})
    assert len(names("y ~ gt", frame.cast({"gt": pl.Categorical}))) == 3
    with pytest.raises(InputError, match=r"If case matters.*category"):
        names("y ~ gt", frame)


def test_intervals_in_newdata(sim):
    data = sim.assign(band=pd.cut(sim.age, [0, 45, 60, 100]))
    fit = rocnreg.cROC_sp("y ~ band", "y ~ band", "status", 0, data, B=0)
    levels, floats = data.band.cat.categories, pd.IntervalIndex.from_breaks([0.0, 45, 60, 100])
    for given in (levels, list(levels), floats, pd.Categorical(levels), levels.astype(str)):
        assert fit.predict({"band": given}).AUC.equals(fit.AUC)
    assert fit.predict({"band": levels[1]}).AUC.AUC[0] == fit.AUC.AUC[1]
    bare = data.assign(band=data.band.astype(levels.dtype))
    assert names("y ~ band", bare)[1:] == ["band(45, 60]", "band(60, 100]"]


def test_one_reference_level_from_polars_and_arrow(sim):
    data = sim.sort_values("sex", ascending=False)
    text = pl.DataFrame({"y": data.y, "status": data.status, "sex": list(data.sex)})
    table = text.to_arrow()
    encoded = table.set_column(2, "sex", table["sex"].dictionary_encode())
    frame, enum = (
        text.cast({"sex": kind}) for kind in (pl.Categorical, pl.Enum(["male", "female"]))
    )
    batch = encoded.combine_chunks().to_batches()[0]
    for source in (text, frame, frame.to_arrow(), encoded, batch):
        assert names("y ~ sex", source) == ["(Intercept)", "sexmale"]
    for source in (enum, enum.to_arrow()):
        assert names("y ~ sex", source) == ["(Intercept)", "sexfemale"]


@pytest.mark.parametrize("nulls", ["mask", "encode"])
def test_nulls_in_a_dictionary_are_missing(nulls, sim):
    data = sim[["y", "status"]].assign(sex=sim.sex.astype(object).where(sim.index % 7 > 0, None))
    table = pa.table({n: pa.array(data[n]).dictionary_encode(nulls) for n in ("sex", "status")})
    table = table.append_column("y", pa.array(data.y))
    table = pa.concat_tables([table[:100], table[100:]])
    expected = quick_fit("AROC_sp", data, formula_h="y ~ sex")
    for source in (table, dict(zip(table.column_names, table.columns, strict=True))):
        fit = quick_fit("AROC_sp", source, formula_h="y ~ sex")
        assert_array_equal(numbers(fit), numbers(expected))


@pytest.mark.parametrize("name", ["pooledROC_emp", "cROC_sp", "AROC_kernel"])
def test_big_endian_columns(name, sim):
    data = sim[["y_gaps", "age", "status"]].assign(id=sim.index // 2)
    swapped = pd.DataFrame(
        {n: c.to_numpy().astype(c.dtype.newbyteorder()) for n, c in data.items()}
    )
    expected = numbers(quick_fit(name, data, "y_gaps", cluster="id"))
    for source in (swapped, dict(swapped.items())):
        assert_array_equal(numbers(quick_fit(name, source, "y_gaps", cluster="id")), expected)


@pytest.mark.parametrize(
    "data",
    [
        {"y": np.ones((10, 1)), "status": STATUS},
        {"y": pd.DataFrame(np.ones((10, 2))), "status": STATUS},
        {"y": [[0.1, 0.9]] * 10, "status": STATUS},
        pd.DataFrame({"y": list(np.ones((10, 2))), "status": STATUS}),
        pl.DataFrame({"y": np.ones((10, 2)), "status": STATUS}),
        pa.table({"y": [[0.1, 0.9]] * 10, "status": STATUS}),
    ],
)
def test_a_column_of_two_dimensions_is_called_so(data):
    with pytest.raises((TypeError, InputError), match=r"(2 dimensions.*\(10, .\)|two-dim).*one of"):
        quick_fit("pooledROC_emp", data)


@pytest.mark.parametrize("units", ["ng/mL,years,0/1", "(%),[y],-"])
@pytest.mark.parametrize("read", [pd.read_csv, pl.read_csv])
def test_a_row_of_units_is_called_so(units, read, sim):
    header, rows = sim[["y", "age", "status"]].to_csv(index=False).split("\n", 1)
    with pytest.raises(InputError, match=r"row of units.*skiprows=\[1\]"):
        quick_fit("AROC_sp", read(io.StringIO(f"{header}\n{units}\n{rows}")))


@pytest.mark.parametrize("units", ["ng/mL,years,", ",years,"])
@pytest.mark.parametrize("read", [pd.read_csv, pl.read_csv])
def test_a_row_of_units_with_no_group_is_dropped(units, read, sim):
    header, rows = sim[["y", "age", "status"]].to_csv(index=False).split("\n", 1)
    fit = quick_fit("AROC_sp", read(io.StringIO(f"{header}\n{units}\n{rows}")))
    assert fit.AUC.tolist() == quick_fit("AROC_sp", sim).AUC.tolist()


def test_a_stray_text_in_the_first_row_is_no_row_of_units(sim):
    with pytest.raises(InputError, match="detection limit") as caught:
        quick_fit("pooledROC_emp", sim.assign(y=["<0.01", *sim.y[1:]]))
    assert "units" not in str(caught.value)
