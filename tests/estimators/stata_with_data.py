"""Stata's rocreg on two tables that the project may not hold. Name this file to run it.

The folder in ROCNREG_DATA must have them: hanley.csv and clustered.csv, from OpenDTA's logs.
"""

import os
from pathlib import Path

import pandas as pd
import pytest
from recorded_curves import assert_recorded, of_glm

import rocnreg

TABLES = {"r2": ("hanley.csv", "disease"), "y": ("clustered.csv", "d")}


def fitted(function, healthy, *curve, **options):
    file, group = TABLES[healthy.split()[0]]
    data = pd.read_csv(Path(os.environ["ROCNREG_DATA"], file))
    usual = {"est_cdf_h": "empirical", "ties": "failure", "B": 0}
    return function(healthy, *curve, group, 0, data, **usual | options)


@pytest.mark.parametrize(
    ("case", "healthy", "errors"),
    [
        ("stata_2", "r2 ~ 1", "empirical"),
        ("stata_5", "r2 ~ male", "normal"),
        ("stata_8", "y ~ 1", "empirical"),
    ],
)
def test_areas(case, healthy, errors):
    assert_recorded(case, {"AUC": fitted(rocnreg.AROC_sp, healthy, est_cdf_h=errors).AUC["est"]})


def test_strata():
    fit = fitted(rocnreg.AROC_sp, "r2 ~ 1", strata="male", pauc={"compute": True, "value": 0.3})
    found = {f"ROC_{k / 100}": fit.ROC["est"].iloc[k] for k in (20, 40)}
    found |= {"AUC": fit.AUC["est"], "pAUC_0.3_undivided": 0.3 * fit.pAUC["est"]}
    found["FPF_at_TPF_0.8"] = rocnreg.compute_threshold_AROC(fit, "TPF", TPF=0.8).FPF.iloc[0]
    assert_recorded("stata_4", found)


@pytest.mark.parametrize(
    ("case", "healthy", "curve", "points"),
    [
        ("stata_6", "r2 ~ 1", "~ 1", 10),
        ("stata_7", "r2 ~ 1", "~ male", 5),
        ("stata_9", "y ~ 1", "~ 1", 10),
    ],
)
def test_regressions(case, healthy, curve, points):
    assert_recorded(case, of_glm(fitted(rocnreg.cROC_glm, healthy, curve, fpf_points=points)))
