"""Results on the PBC trial, whose data the project may not hold. Name this file to run it.

The folder in ROCNREG_DATA must have pbc.csv, from the R package survival.
"""

import os
from pathlib import Path

import pandas as pd
import pytest
from followed import along, assert_recorded, at_cutoff

import rocnreg

DEATH = (0, 1)  # A transplant then counts as censored.


def trial():
    return pd.read_csv(Path(os.environ["ROCNREG_DATA"], "pbc.csv"))


def fitted(censored=DEATH, horizon=1826.25, marker="bili", direction="higher", **options):
    outcome = rocnreg.Surv("time", "status", horizon, 2, **options)
    return rocnreg.pooledROC_emp(marker, outcome, censored, trial(), B=0, direction=direction)


@pytest.mark.parametrize(
    ("case", "censored", "options"),
    [
        ("P.bili", DEATH, {}),
        ("P.bili.sksurv", DEATH, {}),
        ("P.bili.at_tied_horizon", DEATH, {}),
        ("P.cox.age", DEATH, {"censoring": "~ age"}),
        ("P.bili.competing.noncases", 0, {}),
        ("P.bili.competing.eventfree", 0, {"controls": "event-free"}),
    ],
)
def test_areas(case, censored, options):
    assert_recorded(case, lambda times: along(fitted(censored, **options), times))


def test_a_difference():
    albumin = fitted(marker="albumin", direction="lower")
    assert_recorded("P.diff", lambda times: along(fitted(), times, versus=albumin))


def test_rates_at_a_cutoff():
    assert_recorded("P.cut", lambda times: at_cutoff([fitted(horizon=t) for t in times], 2))


def test_the_counts_and_the_shortcut_that_drops_the_censored():
    def found(times):
        table = fitted().over_time(times).to_frame().rename(columns={"controls": "event_free"})
        data = trial()
        known = (
            data.assign(dead=data.time <= t)[(data.time > t) | (data.status == 2)] for t in times
        )
        areas = [rocnreg.pooledROC_emp("bili", "dead", False, one, B=0).AUC["est"] for one in known]
        return dict(table) | {"auc": areas}

    assert_recorded("P.bili.dropped", found)
