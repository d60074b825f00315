"""Time an AUC with its standard error at ten horizons, beside the packages that are installed.

Those are timeROC and riskRegression in R, and scikit-survival, which gives no standard error.
"""

from __future__ import annotations

import speed  # isort: skip  # it limits BLAS to one thread, before NumPy loads

import importlib.util

import in_r
import numpy as np
import pandas as pd
from followed_cohorts import Cohort
from table import header, line

import rocnreg

TIMES = np.linspace(0.5, 5, 10)
_IN_R = {
    "timeROC": "timeROC(data$time, data$event, data$y, cause = 1, times = times, iid = TRUE)",
    "riskRegression": "Score(list(data$y), Surv(time, event) ~ 1, data, times = times, "
    'metrics = "auc", null.model = FALSE, se.fit = TRUE)',
}
_BEFORE = "library(survival); data.table::setDTthreads(1); times <- seq(0.5, 5, length.out = 10)"
_MOST_ROWS = {"timeROC": 2000, "riskRegression": 100_000, "scikit-survival": 100_000}


def ours(data: pd.DataFrame) -> pd.DataFrame:
    fit = rocnreg.pooledROC_emp("y", rocnreg.Surv("time", "event", 5), 0, data, B=0)
    return fit.over_time(TIMES).to_frame()


def theirs(package: str, data: pd.DataFrame) -> float | None:
    if len(data) > _MOST_ROWS[package]:
        return None
    if package in _IN_R:
        is_there = in_r.available(package)
        return in_r.timed(package, f"x <- {_IN_R[package]}", data, _BEFORE) if is_there else None
    if not importlib.util.find_spec("sksurv"):
        return None
    from sksurv.metrics import cumulative_dynamic_auc
    from sksurv.util import Surv

    outcome, marker = Surv.from_arrays(data["event"] == 1, data["time"]), data["y"].to_numpy()
    return speed.fastest(lambda: cumulative_dynamic_auc(outcome, outcome, marker, TIMES))


def main() -> None:
    rocnreg.set_config(defaults="rocnreg")  # as the other timings have R's
    header("Subjects", "rocnreg, s", *(f"{name}, s (times ours)" for name in _MOST_ROWS), "Peak MB")
    for size in 2000, 100_000, 1_000_000:
        data = Cohort(size, 0.3).sample(np.random.default_rng(1))[["y", "time", "event"]]
        own, peak = speed.fastest(lambda data=data: ours(data)), speed.peak_megabytes()
        others = (theirs(package, data) for package in _MOST_ROWS)
        cells = ("" if other is None else f"{other:.3g} ({other / own:,.1f})" for other in others)
        line(f"{size:,}", f"{own:.3g}", *cells, f"{peak:.0f}")


if __name__ == "__main__":
    main()
