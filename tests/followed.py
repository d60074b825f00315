"""Cohorts that are followed for an event, and their weights and areas by plain loops."""

import json

import numpy as np
import pandas as pd
import pytest
from recorded_curves import DATA

import rocnreg

RECORDED = json.loads((DATA / "censored.json").read_text())


def assert_recorded(case, found):
    """`found` is a function of the entry's horizons."""
    expected = dict(RECORDED[case]["expect"])
    values = found(expected.pop("horizon", None))
    for name, value in expected.items():
        assert np.asarray(values[name]).tolist() == pytest.approx(value, abs=RECORDED[case]["tol"])


def along(fit, times, **options):
    """An area or a difference along time, under the recorded names."""
    table = fit.over_time(times, **options).to_frame()
    values = {"auc": table.est, "auc_se": table.se, "diff": table.est, "diff_se": table.se}
    return values | {"p": table.get("p_value")}


def at_cutoff(fits, cutoff):
    found = [rocnreg.operating_points(fit, cutoff) for fit in fits]
    table = pd.concat([one.to_frame(summary=True) for one in found])
    values = {"prevalence": [one.prevalence for one in found]}
    for name, short in {
        "sensitivity": "se",
        "specificity": "sp",
        "ppv": "ppv",
        "npv": "npv",
    }.items():
        own = table[table.measure.str.startswith(name)]
        values |= {short: own.est, f"{short}_se": own.se}
    return values


def cohort(seed, size=120, leaving=0.12, by_marker=0.0):
    """Event 1 is of interest, and 2 competes. Odd seeds have tied times and markers."""
    generator = np.random.default_rng(seed)
    age, (risk, noise) = generator.uniform(25, 75, size), generator.normal(size=(2, size))
    y = 8 + risk + (age - 50) / 30
    rates = [np.maximum(leaving * np.exp(by_marker * (y - 8)), 1e-12), 0.12 * np.exp(risk), 0.04]
    ends = np.array([generator.exponential(size=size) / rate for rate in rates])
    data = pd.DataFrame({"time": ends.min(axis=0), "event": ends.argmin(axis=0), "y": y})
    if seed % 2:
        data = data.assign(time=np.ceil(data.time), y=(2 * data.y).round() / 2)
    return data.assign(
        other=y + noise,
        age=age,
        sex=generator.choice(["female", "male"], size),
        w=generator.integers(1, 4, size),
        id=np.arange(size) // 2,
    )


def outcome(horizon=4, **options):
    return rocnreg.Surv("time", "event", horizon, **{"cause": 1} | options)


def classes(data, horizon=4, controls="non-cases"):
    """Flags of the controls and of the cases."""
    has_competed = (data.time <= horizon) & (data.event == 2) & (controls == "non-cases")
    return (data.time > horizon) | has_competed, (data.time <= horizon) & (data.event == 1)


def looped_weights(data, horizon=4, sampling=None):
    """Each row's sampling weight over Kaplan and Meier's chance of being still uncensored."""
    time, is_censored = data.time.to_numpy(), data.event.to_numpy() == 0
    sampling = np.ones(len(data)) if sampling is None else np.asarray(sampling, float)
    weights = sampling * ~(is_censored & (time <= horizon))
    for moment in np.unique(time[is_censored & (time <= horizon)]):
        stayed, left = sampling[time > moment].sum(), sampling[is_censored & (time == moment)].sum()
        weights[time > moment] *= (stayed + left) / stayed
    return weights


def looped_area(data, weights, horizon=4, controls="non-cases", marker="y"):
    healthy, diseased = (flags.to_numpy() for flags in classes(data, horizon, controls))
    y = data[marker].to_numpy()
    wins = (np.sign(np.subtract.outer(y[diseased], y[healthy])) + 1) / 2
    return np.average(wins, weights=np.outer(weights[diseased], weights[healthy]))


def as_weighted(data, horizon=4, controls="non-cases", sampling=None):
    """The rows that have a class, with their `status` and their weight `ipcw`."""
    healthy, diseased = classes(data, horizon, controls)
    weights = looped_weights(data, horizon, sampling)
    return data.assign(status=diseased.astype(int), ipcw=weights)[healthy | diseased]
