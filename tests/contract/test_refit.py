"""What `refit` keeps of a call, and what it decides anew."""

from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from pandas.testing import assert_frame_equal
from saved import reopened

import rocnreg


def test_it_keeps_the_defaults_of_its_call(sim):
    rated = sim.assign(y=(sim.y / 4).round())
    with rocnreg.config_context(defaults="R"):
        fit, direct = (rocnreg.AROC_sp("y ~ age", "status", 0, d, B=0) for d in (sim, rated))
    assert_frame_equal(fit.refit(rated).to_frame(), direct.to_frame())
    ours = rocnreg.AROC_sp("y ~ age", "status", 0, sim, B=0)
    with rocnreg.config_context(defaults="R"):
        assert ours.refit(rated).est_cdf_h == "ordinal" != direct.est_cdf_h


def test_what_was_left_open_is_decided_anew(sim):
    rated, young = sim.assign(y=(sim.y / 4).round()), sim[sim.age < 50]
    fit = rocnreg.cROC_sp("y ~ age", "y ~ age", "status", 0, rated, B=0)
    again, direct = fit.refit(young), rocnreg.cROC_sp("y ~ age", "y ~ age", "status", 0, young, B=0)
    assert fit.est_cdf == "ordinal" != again.est_cdf
    assert again.choices == direct.choices
    assert_frame_equal(again.newdata, direct.newdata)


def test_it_keeps_the_rows_that_were_predicted(sim):
    rows = pd.DataFrame({"age": [30.0, 60.0]}, ["young", "old"])
    fit = rocnreg.cROC_sp("y ~ age", "y ~ age", "status", 0, sim, B=0).predict(rows)
    assert_frame_equal(fit.refit(pl.from_pandas(sim)).AUC, fit.AUC)


def test_it_keeps_the_rows_of_densities(sim):
    density = {"newdata": {"age": [40, 60]}, "grid_h": [20, 25]}
    fit = rocnreg.AROC_bnp("y ~ age", "status", 0, sim, density=density, mcmc={"nsave": 50}, rng=1)
    np.testing.assert_array_equal(fit.refit(sim).dens.dens, fit.dens.dens)


def test_later_changes_to_the_arguments_do_not_reach_it(sim):
    p, pauc, generator = [0.1, 0.2], {"value": 0.2}, np.random.default_rng(1)
    fit = rocnreg.pooledROC_emp("y", "status", 0, sim, p, B=20, pauc=pauc, rng=generator)
    p[0], pauc["value"], state = 0.5, 0.9, generator.bit_generator.state
    assert_frame_equal(fit.refit(sim).to_frame(), fit.to_frame())
    assert generator.bit_generator.state == state


def test_it_advances_rs_stream_as_the_call_would(sim):
    rocnreg.set_seed(1)
    calls = [rocnreg.pooledROC_emp("y", "status", 0, sim, B=20) for _ in range(2)]
    rocnreg.set_seed(1)
    again = rocnreg.pooledROC_emp("y", "status", 0, sim, B=20).refit(sim)
    assert again.AUC.tolist() == calls[1].AUC.tolist() != calls[0].AUC.tolist()


@pytest.mark.parametrize(
    "labels",
    [
        [False, True],
        [0.5, 1.5],
        ["no", "ja ä"],
        np.array([3, 4]),
        [Decimal("0.5"), Decimal(2)],
    ],
)
def test_any_label_of_the_healthy_survives_a_file(sim, labels, tmp_path):
    data = sim.assign(status=np.asarray(labels)[sim.status])
    fit = rocnreg.AROC_sp("y ~ age", "status", labels[0], data, tag_d=labels[1:], B=0)
    loaded = reopened(fit, tmp_path)
    assert loaded.tag_h == labels[0]
    assert_frame_equal(loaded.refit(data).to_frame(), fit.to_frame())
