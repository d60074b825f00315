"""Follow-up as users have it: the result of clean data, or an error that names the cause."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest
from awkward import said
from estimator_table import ESTIMATORS, TAKES, call
from fits import numbers
from followed import cohort, outcome
from numpy.testing import assert_allclose
from saved import reopened

import rocnreg
from rocnreg import InputError, Surv

DATA = cohort(1)
DAYS = pd.to_timedelta(DATA.time, "D")
NAMED = DATA.event.map({0: "lost", 1: "relapse", 2: "death"})


def pooled(data=DATA, surv=None, tag_h=0, **options):
    return rocnreg.pooledROC_emp(
        "y", surv or outcome(), tag_h, data, **{"B": 8, "rng": 1} | options
    )


FOUR_DAYS = outcome(datetime.timedelta(days=4))


@pytest.mark.parametrize(
    ("data", "surv", "tag_h"),
    [
        (DATA.assign(time=DAYS), FOUR_DAYS, 0),
        (DATA.assign(time=DAYS.dt.as_unit("s")), outcome(np.timedelta64(96, "h")), 0),
        (DATA.assign(time=DAYS.astype(object)), outcome(pd.Timedelta("4D")), 0),
        (pl.from_pandas(DATA.assign(time=DAYS)), FOUR_DAYS, 0),
        (DATA.assign(time=DAYS).convert_dtypes(dtype_backend="pyarrow"), FOUR_DAYS, 0),
        (DATA.assign(time=DATA.time.astype(str)), None, 0),
        (DATA.assign(time=DATA.time.astype("Int64")), None, "0"),
        (DATA.assign(time=(DATA.age + DATA.time) - DATA.age), None, 0),
        (DATA.assign(time=(DATA.time / 10).astype("float32")), outcome(0.4), 0),
        (DATA.assign(event=NAMED), outcome(cause="relapse"), "lost"),
        (DATA.assign(event=NAMED.astype("category")), outcome(cause=["relapse"]), ["lost"]),
        (DATA.assign(event=DATA.event.mask((DATA.event == 0) & (DATA.id < 30), 9)), None, [0, 9]),
        (DATA.rename(columns={"time": " time"}), None, 0),
        (pd.concat([DATA, pd.DataFrame({"y": [1.0]})], ignore_index=True), None, 0),
    ],
)
def test_other_forms_give_the_result_of_clean_data(data, surv, tag_h):
    assert_allclose(numbers(pooled(data, surv, tag_h)), numbers(pooled()))


def test_times_as_timedeltas_stay_so(tmp_path):
    fit = reopened(pooled(DATA.assign(time=DAYS), FOUR_DAYS), tmp_path)
    assert 'horizon=pd.Timedelta("4 days")' in fit.call
    found = reopened(fit.over_time(times := pd.to_timedelta([2, 4], "D")), tmp_path)
    assert found.to_frame().time.tolist() == times.tolist()
    assert_allclose(found.estimates, pooled().over_time([2, 4]).estimates)
    with pytest.raises(InputError, match="times needs a unit too"):
        fit.over_time([2, 4])


def test_a_row_with_a_gap_is_dropped_whatever_its_fate():
    gaps = DATA.assign(y=DATA.y.mask(DATA.index % 9 == 0), age=DATA.age.mask(DATA.index % 8 == 0))
    fit, whole = (pooled(one, outcome(censoring="~ age")) for one in (gaps, gaps.dropna()))
    assert_allclose(numbers(fit), numbers(whole))
    assert f"dropped: {len(gaps) - len(gaps.dropna())} with a missing value" in str(fit)


def changed(column, value, row=5):
    return DATA.assign(**{column: DATA[column].mask(DATA.index == row, value)})


DATES = pd.Timestamp("2020-01-01") + DAYS
LAST = DATA.time.max()


@pytest.mark.parametrize(
    ("data", "surv", "tag_h", "message"),
    [
        (changed("time", -1), None, 0, r"'time' is negative in 1 of its rows \(labelled 5\)"),
        (changed("time", np.nan), None, 0, "'time' is missing in 1 of its rows"),
        (changed("time", np.inf), None, 0, "'time' has infinite values"),
        (DATA.assign(time=DAYS.mask(DATA.id == 1)), FOUR_DAYS, 0, "is missing in 2"),
        (DATA.assign(time=DATES), None, 0, "holds dates, and must hold durations"),
        (DATA.assign(time=DATES.dt.date), None, 0, "holds dates"),
        (DATA.assign(time=DATES.dt.strftime("%d/%m/%Y")), None, 0, "dates as text"),
        (DATA.assign(time=DAYS.astype(str)), FOUR_DAYS, 0, "pd.to_timedelta"),
        (DATA.assign(time=DAYS), None, 0, "horizon needs a unit too"),
        (DATA, FOUR_DAYS, 0, "must be in their unit"),
        (DATA, outcome(0.5), 0, "horizon 0.5 lies before the first event, at 1"),
        (DATA, outcome(1826), 0, f"horizon 1826 lies beyond the last follow-up, at {LAST:g}"),
        (DATA, outcome(LAST), 0, "is the last follow-up"),
        (DATA.assign(y=DATA.y.mask(DATA.time > 4)), None, 0, "is the last follow-up"),
        (DATA, outcome(cause=3), 0, "cause=3 is not among the values .* 0, 1, 2"),
        (DATA, outcome(cause=None), 0, "several kinds of event besides tag_h=0: 1, 2"),
        (DATA, outcome(cause=0), 0, "both the cause and tag_h"),
        (DATA.assign(event=DATA.event.clip(0, 1) + 1), outcome(cause=None), 0, "tag_h=0 is not"),
        (DATA.assign(event=NAMED), outcome(cause="relapse"), "Lost", "Did you mean 'lost'"),
        (DATA.assign(event=DATA.event.where(DATA.event == 1)), None, 0, "blank"),
        (DATA.assign(event=0), None, 0, "There is no event"),
        (DATA, None, None, "tag_h must be among"),
        (DATA, Surv("tme", "event", 4, 1), 0, "time column 'tme' is not in data"),
        (DATA, Surv("y", "event", 4, 1), 0, "both the time of follow-up and"),
        (DATA, Surv("event", "time", 1), 0, "tag_h=0 is not"),
        (DATA, outcome(censoring="~ time"), 0, "cannot depend on 'time'"),
        (DATA, outcome(censoring="~ event"), 0, "'event' is the group column"),
        (DATA, outcome(censoring="~ agee"), 0, "no column 'agee'"),
    ],
)
def test_bad_follow_up_is_refused(data, surv, tag_h, message):
    with pytest.raises(InputError, match=message):
        pooled(data, surv, tag_h)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        (("time", "event", 0), InputError, "horizon must be"),
        (("time", "event", np.nan), InputError, "horizon must be"),
        (("time", "event", [2, 5]), TypeError, "over_time"),
        (("time", "event", pd.Timestamp("2025")), TypeError, "horizon is a date"),
        (("time", "event", np.timedelta64(5, "Y")), InputError, "years and months vary"),
        ((DATA.time, "event", 5), TypeError, "time must be the name of a column"),
        (("time", "event", 5, 1, "free"), InputError, "controls must be"),
        (("time", "event", 5, 1, "non-cases", ["age"]), TypeError, "censoring must be a formula"),
    ],
)
def test_a_bad_surv_is_refused(arguments, error, message):
    with pytest.raises(error, match=message):
        Surv(*arguments)


def test_a_censoring_code_that_no_row_has_is_doubted_only_beside_a_competing_event():
    data = DATA[DATA.event > 0]
    assert "now it is a competing event" in said(pooled, data)[1]
    assert said(pooled, data.assign(event=True), outcome(cause=None), False)[1] == ""


def test_a_dot_leaves_the_time_out():
    data = DATA[["time", "event", "y", "age"]]
    fit = rocnreg.AROC_sp("y ~ .", outcome(censoring="."), 0, data, B=0, check=False)
    assert "time" not in fit.coeff.index
    assert fit.group == outcome(censoring=".")


@pytest.mark.filterwarnings("ignore::rocnreg.ModelWarning")
@pytest.mark.parametrize("name", ESTIMATORS)
def test_an_estimator_takes_surv_or_names_one_that_does(name):
    if "Surv" in TAKES[name]:
        assert "censored" in str(call(name, cohort(0), group=outcome()))
    else:
        with pytest.raises(InputError, match=r"With Surv, use|a surface needs three"):
            call(name, DATA, group=outcome())
