"""`screen` equals a loop of fits, on any table."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from awkward import SHAPES, said
from numpy.testing import assert_allclose
from scipy import stats

import rocnreg
from rocnreg import InputError

MARKERS = [f"{shape}{gaps}" for shape in SHAPES for gaps in ("", "_gaps")]


def panel(seed):
    generator = np.random.default_rng(seed)
    n = generator.integers(80, 140)
    status, sex = generator.integers(2, size=n), generator.choice(["f", "m"], n)
    age = generator.integers(20, 80, n) + 5.0 * status
    data = pd.DataFrame(
        {"status": status, "sex": sex, "age": np.where(np.arange(n) % 19, age, np.nan)}
    )
    for name in MARKERS:
        y = SHAPES[name.removesuffix("_gaps")](age / 60 + 0.6 * status + generator.normal(size=n))
        data[name] = pd.Series(y).mask((generator.random(n) < 0.2) & name.endswith("gaps"))
    return data.assign(status=data.status.mask(data.index % 23 == 0))


def screened(data, markers=MARKERS, **options):
    return rocnreg.screen(markers, "status", 0, data, **options)


def sizes(fit):
    return [np.count_nonzero(~own) for own in (fit.missing_ind.h, fit.missing_ind.d)]


@pytest.mark.parametrize("seed", range(4))
def test_pooled_areas_are_the_loops(seed):
    data, options = panel(seed), {"direction": ("higher", "lower")[seed % 2], "ci_level": 0.9}
    data.loc[[1, 2], "apart"] = np.inf, -np.inf
    table = screened(data, **options)
    for name, line in table.iterrows():
        fit = said(rocnreg.pooledROC_emp, name, "status", 0, data, ci_method="logit", **options)[0]
        test = stats.mannwhitneyu(
            fit.marker.h, fit.marker.d, nan_policy="omit", method="asymptotic"
        )
        assert_allclose(line.iloc[[0, 1, 2, 5]], [*sizes(fit), fit.AUC.est, test.pvalue], rtol=1e-9)
        assert fit.AUC.attrs["se"] == pytest.approx(line.se)
        if name in table.attrs.get("newcombe", ()):
            assert line.qh - line.ql > 1 / (line.n_h + line.n_d)
        else:
            assert_allclose(line[["AUC", "ql", "qh"]], fit.AUC, rtol=1e-9)
    assert_allclose(table["q_value"], stats.false_discovery_control(table["p_value"]))
    assert table.index.tolist() == MARKERS


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    "adjust", ["age + sex", "sex", "1", "ns(age, 3) * sex", "age + I(2 * age)"]
)
def test_adjusted_areas_are_the_loops(adjust, seed, in_r):
    data, direction = panel(seed), ("higher", "lower")[seed % 2]
    table = screened(data, adjust=adjust, direction=direction)
    options = {"est_cdf": "empirical", "ties": "half", "B": 0, "direction": direction}
    for name, line in table.iterrows():
        fit = said(rocnreg.AROC_sp, f"{name} ~ {adjust}", "status", 0, data, **options)[0]
        assert_allclose(line.iloc[:3], [*sizes(fit), *fit.AUC], atol=1e-12)
    assert table.iloc[:, 3:].isna().all(axis=None)


def test_adjusted_intervals_are_about_the_fits():
    data, names = panel(5), ["apart", "apart_gaps"]
    table = screened(data, names, adjust="~ age + sex", B=500, rng=1)
    for name in names:
        fit = rocnreg.AROC_sp(f"{name} ~ age + sex", "status", 0, data, "empirical", rng=1)
        assert_allclose(table.loc[name, ["AUC", "ql", "qh"]], fit.AUC, atol=0.025)
    assert_allclose(
        screened(data, names[1:], adjust="age + sex", B=500, rng=1).iloc[0, :6], table.iloc[1, :6]
    )


def test_adjusting_keeps_a_confounder_from_making_discoveries():
    generator, status = np.random.default_rng(1), np.arange(120) % 2
    age = generator.normal(50 + 10 * status, 10)
    values = age[:, None] / 10 + generator.normal(size=(120, 200))
    values[:, 0] += 30 * status
    data = pd.DataFrame(values).assign(status=status, age=age)
    assert (said(screened, data, range(200))[0]["q_value"] < 0.05).mean() > 0.8
    table = said(screened, data, range(200), adjust="age", B=100, rng=1)[0]
    assert table.index[table["q_value"] < 0.05].tolist() == [0]
    assert 0.01 < (table["p_value"] < 0.05).mean() < 0.1


def test_one_stray_value_is_no_discovery():
    """The normal approximation gives 3e-12 for what one labelling in 50 would show."""
    data = {"y": np.arange(500) == 0, "status": np.arange(500) < 10}
    assert said(screened, data, "y")[0]["p_value"].item() == pytest.approx(0.02)


@pytest.mark.parametrize("among_the_diseased", [3, 5, 7])
def test_a_sparse_markers_p_value_is_near_the_exact_one(among_the_diseased):
    """With 20 of 420 rows above a limit, the exact test is the hypergeometric one."""
    y = np.isin(np.arange(420), range(20 - among_the_diseased, 40 - among_the_diseased))
    exact = stats.hypergeom.sf(among_the_diseased - 1, 420, 20, 20)
    found = screened({"y": y, "status": np.arange(420) < 20}, "y")["p_value"].item()
    assert 0.5 * exact < found < 10 * exact


def test_a_constant_group_or_no_overlap_gets_newcombes_limits():
    data = {"y": np.arange(60) < 3, "z": np.arange(60), "status": np.arange(60) >= 50}
    table = screened(data, ["y", "z"])
    apart = rocnreg.pooledROC_emp("z", "status", False, data, ci_method="newcombe")
    assert_allclose(table.loc["z", ["AUC", "ql", "qh"]], apart.AUC)
    assert table.attrs["newcombe"] == ("y", "z")
    assert table.ql["y"] < 0.47 < 0.5 < table.qh["y"] < 0.65  # ten zeros do not show a difference


@pytest.mark.parametrize("options", [{}, {"adjust": "ns(age, 2) + sex", "B": 20}], ids=str)
def test_useless_markers_give_nan_and_one_warning(options):
    data = panel(1).assign(constant=3.3, empty=np.nan, none=None)
    data["lopsided"] = data.apart.where(data.status == 0)
    useless = ["constant", "empty", "none", "lopsided"]
    with pytest.warns(rocnreg.RocnregWarning, match="4 of the 6 markers") as seen:
        table = screened(data, ["apart", *useless, "floor"], rng=1, **options)
    assert len(seen) == 1
    assert table.loc[useless].iloc[:, 2:].isna().all(axis=None)
    assert table.loc["lopsided", "n_d"] == 0 < table.loc["lopsided", "n_h"]
    pd.testing.assert_frame_equal(
        table.drop(useless), screened(data, ["apart", "floor"], rng=1, **options)
    )


def test_a_marker_that_the_model_cannot_place_gives_nan():
    data = panel(2)
    data["endless"] = data.apart.mask(data.index == 3, np.inf)
    data["men"] = data.apart.mask((data.sex == "f") & (data.status == 0))
    data["only_men"] = data.apart.mask(data.sex == "f")
    table, warned = said(screened, data, ["endless", "men", "only_men"], adjust="sex")
    assert table["AUC"].isna().tolist() == [True, True, False]
    assert "2 of the 3 markers" in warned
    assert table["AUC"].iloc[2] == pytest.approx(screened(data, "only_men")["AUC"].item())


@pytest.mark.parametrize(
    "kind",
    [
        pl.from_pandas,
        pa.Table.from_pandas,
        lambda data: {name: own.to_numpy() for name, own in data.items()},
        lambda data: data.convert_dtypes(),
        lambda data: data.convert_dtypes(dtype_backend="pyarrow"),
        lambda data: data.astype({"floor": str, "ratings": "category"}),
        lambda data: data.iloc[::-1, ::-1],
    ],
)
@pytest.mark.parametrize("adjust", [None, "age + sex"])
def test_every_kind_of_table_gives_the_same_and_is_unchanged(kind, adjust):
    data = panel(3).astype({"ratings_gaps": "Int64"})
    kept = data.copy(deep=True)
    pd.testing.assert_frame_equal(
        screened(kind(data), adjust=adjust), screened(data, adjust=adjust)
    )
    pd.testing.assert_frame_equal(data, kept)


def test_ordered_levels_are_ranked():
    data = panel(1)
    data["level"] = pd.cut(data.ratings, [-2, 0, 1, 3], labels=["low", "mid", "high"])
    fit = rocnreg.pooledROC_emp("level", "status", 0, data, B=0)
    assert screened(data, ["level"])["AUC"].item() == pytest.approx(fit.AUC["est"])


@pytest.mark.parametrize("options", [{}, {"adjust": "age", "B": 20, "rng": 1}], ids=str)
def test_blocks_and_workers_change_nothing(options, capsys):
    """So many rows, or copies of the markers, make several blocks. Some columns are text."""
    data = pd.concat([panel(4).astype({"floor": str})] * (4 if options else 16), ignore_index=True)
    copies = {f"{name}.{k}": data[name] for k in range(20) for name in MARKERS}
    wide = data.join(pd.DataFrame(copies))
    serial = screened(wide, list(copies), **options)
    narrow = np.tile(screened(data, **options), (20, 1))
    assert_allclose(serial, narrow, rtol=1e-6)
    with ThreadPoolExecutor(2) as pool:
        for workers in {"cl": pool, "progress": True}, {"parallel": "snow", "ncpus": 2}:
            found = screened(wide, list(copies), **options, **workers)
            pd.testing.assert_frame_equal(found, serial)
    assert "Markers" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("markers", "options", "message"),
    [
        (["apart", "aprat"], {}, "'aprat' is not in data. Did you mean 'apart'"),
        (["apart", "apart"], {}, "more than once"),
        ([], {}, "markers is empty"),
        (["apart", "status"], {}, "is the group"),
        (["apart", "age"], {"adjust": "age"}, "is a covariate"),
        (["apart", "sex"], {}, "'sex' must hold numbers"),
        (pd.DataFrame({"y": [1]}), {}, "not a table of values"),
        (["apart"], {"B": 100}, "B goes with adjust"),
        (["apart"], {"adjust": "age", "B": 3}, "at least 20"),
        (["apart"], {"adjust": "apart ~ age"}, "one-sided"),
        (["apart"], {"adjust": ["age"]}, "adjust must be a string"),
        (["apart"], {"weights": "age"}, "screen takes no weights"),
    ],
)
def test_refusals(markers, options, message):
    with pytest.raises((InputError, TypeError), match=message):
        screened(panel(1), markers, **options)


def test_arrow_columns_of_any_width_and_in_chunks():
    values = [3, None, 1, 2, 7, 5, None, 2]
    kinds = {"half": pa.float16(), "small": pa.int8(), "wide": pa.uint64(), "single": pa.float32()}
    whole = pa.table({name: pa.array(values, "double").cast(kind) for name, kind in kinds.items()})
    whole = whole.append_column("status", [[0] * 4 + [1] * 4])
    for table in (pa.concat_tables([whole[:3], whole[3:]]), whole.to_batches()[0]):
        found = rocnreg.screen(list(kinds), "status", 0, table)
        assert found[["n_h", "n_d", "AUC"]].to_numpy().tolist() == [[3, 3, 7.5 / 9]] * 4
