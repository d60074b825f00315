"""Only what a call named leaves the process: in a file or a pickle, to a worker, or for ArviZ."""

import copy
import pickle
import re
from concurrent.futures import Executor, Future

import classes
import cloudpickle
import numpy as np
import pandas as pd
import polars as pl
import pytest
from awkward import said
from fits import ADJUSTED, BAYESIAN, CHAINS, CONDITIONAL, EVERY, GLM, quick_fit, thresholds
from saved import members

import rocnreg

NUMBER = 1234567.8901
PLANTED = re.compile(
    b"|".join([b"Secret", *(re.escape(np.array(NUMBER, t).tobytes()) for t in ("<f8", ">f8"))])
)


def planted(data):
    """Names in a column, in its label, in the index, in attrs, in unused categories, and in rows
    that no fit uses; and a number that shares its block with the columns in use."""
    names = [f"Secret{k}" for k in range(len(data))]
    data = data.assign(name=names, SecretColumn=NUMBER).set_axis(pd.Index(names, name="SecretKey"))
    if "sex" in data:
        data["sex"] = data.sex.astype("category").cat.add_categories("SecretLevel")
    data.attrs["ward"] = "Secret"
    return data.copy()


@pytest.fixture(scope="module")
def data():
    data = planted(rocnreg.datasets.load_simulated().assign(w=2.0, id=lambda d: d.index // 2))
    data["site"] = ["SecretSite", *np.resize(["a", "b", "c"], len(data) - 1)]
    data.loc["Secret0", ["status", "y", "y.alt", "age"]] = np.nan, NUMBER, NUMBER, NUMBER
    data["wild"] = data.y.mask(data.name == data.name[data.status == 0].iloc[0], 900)
    return data


class Recorder(Executor):
    """Runs each task here, and keeps what a worker would be sent."""

    _max_workers = 2

    def __init__(self):
        self.sent = []

    def submit(self, function, /, *arguments):
        self.sent.append(cloudpickle.dumps((function, arguments)))
        future = Future()
        future.set_result(function(*arguments))
        return future


def every_result(data, cl):
    rows, run = data[5:8], {"cl": cl, "rng": 1}
    fits = {}
    for name in EVERY:
        options = {"newdata": rows} if name in CONDITIONAL + GLM else {}
        if name == "AROC_bnp":
            options["density"] = {"compute": True, "newdata": rows}
        elif name == "cROC_bnp":
            options["density"] = {"compute": True}
        fits[name] = fit = quick_fit(name, data, **options | run)
        yield from (fit, fit.summary(), fit.check())
        # A plain table shows its rows' labels, so that it can be assigned back to them.
        yield from (one.reset_index(drop=True) for one in (fit.to_frame(), fit.simultaneous_band()))
        if name in CONDITIONAL + ADJUSTED:
            yield thresholds(fit, "YI", newdata=rows, cl=cl)
            yield thresholds(fit, "FPF", FPF=[0.1, 0.2], newdata=rows, cl=cl)
        elif name not in GLM:
            yield from (thresholds(fit, "YI", cl=cl), rocnreg.operating_points(fit, 28, cl=cl))
        if name in CONDITIONAL:
            yield rocnreg.operating_points(fit, [27, 28], cl=cl)
        if name in CONDITIONAL + GLM:
            yield from (fit.predict(data[8:10], cl=cl), fit.contrast(rows, data[9:10], cl=cl))
        if name in CHAINS:
            yield rocnreg.predictive_checks(fit, plot=False, rng=1)
        if name in BAYESIAN:
            yield fit.to_arviz()
    yield from (fits["cROC_sp"].fit, fits["AROC_sp"].fit)
    yield rocnreg.covariate_test(fits["cROC_glm"], B=8, **run)
    yield thresholds(fits["AROC_sp"], "YI", newdata=None, B=8, **run)
    yield thresholds(fits["pooledROC_emp"], "YI", B=8, out_of_bag=True, **run)
    yield (both := quick_fit("AROC_sp", data, direction="both", **run))
    yield thresholds(both, "YI", newdata=rows, B=8, **run)
    for name, method in ("pooledROC_emp", "venkatraman"), ("cROC_sp", "bootstrap"):
        options = {"newdata": rows} if name == "cROC_sp" else {}
        pair = fits[name], quick_fit(name, data, "y_gaps", **options)
        yield rocnreg.compare(*pair, B=8, subject="name", **run)
        yield rocnreg.compare(*pair, B=8, measure="curve", method=method, **run)
    aged = data.assign(old=data.age > 50)
    for fit in (fits[name] for name in ("pooledROC_emp", "AROC_sp", "cROC_sp", "AROC_bnp")):
        new = {} if isinstance(fit, rocnreg.PooledFit) else {"newdata": rows}
        yield from (rocnreg.subgroups(fit, aged, "old", 28, cl=cl), rocnreg.validate(fit, data))
        yield from (rocnreg.grey_zone(fit, **new, cl=cl), rocnreg.precision_recall(fit, 0.2, cl=cl))
        yield rocnreg.pool([fit, fit])
    yield rocnreg.combine("y + site", "status", 0, data, "y.alt", "age", repeats=1, **run)
    yield rocnreg.AROC_sp("y ~ age + site", "status", 0, data, B=8, frequencies="w", **run)
    followed = data.assign(time=np.arange(len(data)) % 11 + 1.0)
    outcome = rocnreg.Surv("time", "status", 6, censoring="~ site")
    for name, new in ("pooledROC_emp", {}), ("cROC_sp", {"newdata": rows}):
        fit = quick_fit(name, followed, group=outcome, **run | new)
        yield from (fit, fit.check(), fit.over_time([4, 6], B=8, cl=cl))
    rocnreg.screen(["y", "y.alt"], outcome, 0, followed, **run)
    wild = quick_fit("AROC_sp", data, "wild", est_cdf_h="normal")
    assert "outlier" in str(wild.check())
    yield from (wild, wild.check())
    for options in (
        {"strata": "sex"},
        {"cluster": "id", "transform": "boxcox"},
        {"weights": "w"},
        {"est_cdf_h": "ordinal"},
    ):
        yield rocnreg.AROC_sp("y ~ age + site", "status", 0, data, B=8, **options | run)
    for table in pl.from_pandas(data), dict(data), data.convert_dtypes(dtype_backend="pyarrow"):
        yield rocnreg.AROC_sp("y ~ sex + site", "status", 0, table, B=0)
        yield quick_fit("pooledROC_emp", table, cluster="site", B=0)
    for index in data.set_index("sex", append=True).index, pd.CategoricalIndex(data.name):
        fit = quick_fit(
            "cROC_sp", data.set_axis(index), newdata=data.set_axis(index)[[*"y", "age"]][5:8]
        )
        yield from (fit, rocnreg.operating_points(fit, 28))
        assert b"Secret9" not in pickle.dumps(fit.to_frame())
    rocnreg.screen(["y", "y.alt"], "status", 0, data, adjust="age", B=20, **run)
    stages = planted(rocnreg.datasets.load_stages())
    yield classes.quick_surface(
        "surface_sp", stages, newdata=stages.set_index("stage", append=True)[:2]
    )
    for name in classes.SURFACES:
        options = {} if name in classes.POOLED else {"newdata": stages[:2]}
        fit = classes.quick_surface(name, stages, **options | run)
        yield from (fit, fit.check(), rocnreg.compute_threshold_surface(fit, cl=cl))


def test_nothing_planted_leaves_the_process(data, tmp_path):
    cl = Recorder()
    results = said(lambda: list(every_result(data, cl)))[0]
    assert len(cl.sent) > 50
    stored = [cloudpickle.dumps(result) for result in results]
    stored += [pickle.dumps(copy.deepcopy(results[0])), *cl.sent]
    kinds = [type(one).__name__ for one in results] + ["sent"] * (len(cl.sent) + 1)
    for result in (one for one in results if hasattr(one, "save")):
        result.save(tmp_path / "result.zip")
        stored.append(b"".join(members(tmp_path / "result.zip").values()))
        kinds.append(f"saved {type(result).__name__}")
    each = zip(kinds, map(PLANTED.search, stored), strict=True)
    assert [(k, kind) for k, (kind, found) in enumerate(each) if found] == []


def test_a_stored_fit_has_its_own_columns_and_numbers_and_a_copy_has_all(data):
    fit = quick_fit("cROC_sp", data, newdata=data[5:8])
    stored = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(fit))))
    used = data[["y", "status", "age"]][1:]
    assert list(stored.data) == list(used)
    np.testing.assert_array_equal(stored.data, used)
    assert stored.data.index[:2].tolist() == ["#1", "#2"]
    assert stored.AUC.index.tolist() == stored.newdata.index.tolist() == ["#0", "#1", "#2"]
    np.testing.assert_array_equal(stored.to_frame(), fit.to_frame())
    np.testing.assert_array_equal(stored.predict(data[5:8]).AUC, fit.AUC)
    wild = quick_fit("AROC_sp", data, "wild", est_cdf_h="normal").check()
    assert "(row 'Secret" in str(wild)
    assert str(pickle.loads(pickle.dumps(wild))).split() == str(wild).replace("Secret", "#").split()
    for one in fit, copy.copy(fit), copy.deepcopy(fit):
        pd.testing.assert_frame_equal(one.data, data)
        assert one.AUC.index.equals(data.index[5:8])


def test_row_numbers_are_kept_and_ids_cannot_be_mistaken_for_them(sim):
    part = sim[sim.sex == "male"]
    numbered, by_id = (
        pickle.loads(pickle.dumps(quick_fit("AROC_sp", one, B=0))).placement_values()
        for one in (part, part.rename_axis("id"))
    )
    assert numbered.index.equals(part.index[part.status == 1])
    assert part.assign(placed=by_id).placed.isna().all()
