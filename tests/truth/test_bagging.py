"""The mixtures on clustered, weighted or paired rows, against what the design implies."""

import numpy as np
import pandas as pd
import pytest
from estimator_table import ESTIMATORS, call, sample
from fits import thresholds
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from saved import reopened

import rocnreg

pytestmark = pytest.mark.filterwarnings("ignore::rocnreg.RocnregWarning")
MIXTURES = [name for name in ESTIMATORS if name.endswith(("dpm", "bnp"))]
DATA = sample(0, [80, 40, 40]).assign(id=range(160))
LONG = {"draws": 1500, "p": [0.5], "check": False}


def areas(result):
    """Return the mean estimate, and the mean width."""
    table = result.to_frame(summary=True)
    return table.est.mean(), (table.qh - table.ql).mean()


@pytest.mark.parametrize("name", MIXTURES)
def test_five_copies_of_each_row_tell_no_more(name):
    copies = pd.concat([DATA] * 5, ignore_index=True)
    bagged = call(name, copies, cluster="id", **LONG)
    (est, width), (own, own_width) = areas(bagged), areas(call(name, DATA, **LONG))
    assert est == pytest.approx(own, abs=0.01)
    # Rows taken for independent would lose 55%. Copies only average out the labels' noise.
    assert width == pytest.approx(own_width, rel=0.2)
    assert "Posterior: bagged" in repr(bagged)


def test_a_partial_area_keeps_its_limits_in_clusters_of_one_row():
    options = LONG | {"pauc": {"value": 0.2}}
    plain = call("AROC_bnp", DATA, **options)
    for seed in range(4):
        bagged = call("AROC_bnp", DATA, cluster="id", rng=seed, **options)
        assert_allclose(bagged.pAUC, plain.pAUC, atol=0.04)


def test_rows_that_differ_within_a_subject_do_tell_more():
    data = sample(0, [200, 100, 100]).sort_values("status").assign(id=np.arange(400) // 5)
    plain, bagged = (
        call("pooledROC_dpm", data, **LONG, **more) for more in ({}, {"cluster": "id"})
    )
    assert areas(bagged)[1] == pytest.approx(areas(plain)[1], rel=0.2)
    assert "bagged" not in repr(plain)


def test_the_interval_has_the_width_of_a_cluster_bootstrap():
    generator, ids = np.random.default_rng(1), np.arange(600) // 5
    y = 0.7**0.5 * generator.normal(size=120)[ids] + 0.3**0.5 * generator.normal(size=600)
    data = pd.DataFrame({"y": y + ids % 2, "status": ids % 2, "id": ids})
    fits = (call(name, data, cluster="id", **LONG) for name in ("pooledROC_dpm", "pooledROC_emp"))
    assert_allclose(*map(areas, fits), atol=0.012)


@pytest.mark.parametrize("name", MIXTURES)
def test_pairing_narrows_a_difference_of_markers_that_are_alike(name):
    data = DATA.assign(other=DATA.y + 0.3 * np.random.default_rng(1).normal(size=160))
    fits = [
        call(name, data, marker, **LONG | {"rng": k}) for k, marker in enumerate(["y", "other"])
    ]
    paired, apart = (rocnreg.compare(*fits, paired=is_, B=400, rng=1) for is_ in (True, False))
    assert areas(paired)[0] == pytest.approx(areas(apart)[0], abs=1e-12)
    assert areas(paired)[1] < 0.55 * areas(apart)[1]
    assert "bagged posterior" in repr(paired)


def test_any_workers_give_one_answer_and_progress_is_shown(capsys):
    data, found = DATA.assign(id=DATA.id // 2), []
    for workers in (
        {"progress": True},
        {"parallel": "threads", "ncpus": 3},
        {"parallel": "snow", "ncpus": 2},
    ):
        fits = [call("AROC_bnp", data, y, 200, cluster="id", **workers) for y in ("y", "other")]
        found.append(rocnreg.compare(*fits, B=50, rng=1, **workers).to_frame())
    assert {"Sampling", "Draws"} <= {*capsys.readouterr().err.replace(":", " ").split()}
    for other in found[1:]:
        assert_frame_equal(other, found[0], check_exact=True)


@pytest.mark.parametrize("options", [{"cluster": "id"}, {"weights": "age"}, {"strata": "sex"}])
def test_a_fit_saved_without_its_data_has_its_cutoffs(options, tmp_path):
    fit = call("AROC_bnp", DATA.assign(id=DATA.id // 2), draws=200, **options)
    rows = {"FPF": 0.1, "newdata": {"age": [40.0], "sex": ["male"]}}
    found = (thresholds(one, "FPF", **rows) for one in (fit, reopened(fit, tmp_path, data=False)))
    assert_allclose(*(one.thresholds[0.1] for one in found))


@pytest.mark.parametrize("name", ["AROC_kernel", "AROC_bnp"])
def test_each_stratum_has_the_cutoffs_that_it_would_have_alone(name):
    data = DATA.assign(y=DATA.y * np.where(DATA.sex == "male", 4, 1))
    options = {"draws": 3000} if name == "AROC_bnp" else {"draws": 0, "regtype": "LL"}
    fit = call(name, data, strata="sex", **options)
    for sex, rows in data.groupby("sex"):
        ask = {"FPF": 0.2, "newdata": {"age": [40.0, 60.0], "sex": [sex] * 2}}
        own, alone = (thresholds(one, "FPF", **ask) for one in (fit, call(name, rows, **options)))
        error = 0.06 * rows.y.std() if name == "AROC_bnp" else 1e-9
        assert_allclose(own.to_frame().thresholds, alone.to_frame().thresholds, atol=error)


def test_criteria_need_independent_rows():
    with pytest.raises(rocnreg.InputError, match="compute_WAIC needs a likelihood"):
        call("pooledROC_dpm", DATA, cluster="id", compute_WAIC=True)
