"""The paper's calls, without densities, and some on many rows; and their times."""

from __future__ import annotations

import functools
import resource
import sys
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import rocnreg

if hasattr(rocnreg, "set_config"):  # so that R, and a commit without it, fit the same models
    rocnreg.set_config(defaults="R")

_CRITERIA = {"compute_lpml": True, "compute_WAIC": True, "compute_DIC": True}
_POOLED = {"marker": "bmi", "pauc": {"compute": True, "focus": "FPF", "value": 0.1}}
_AGES = [float(age) for age in range(22, 81, 2)]
_ROWS = {"newdata": {"age": _AGES * 2, "gender": ["Men"] * 30 + ["Women"] * 30}}
_LINEAR = {"formula_h": "bmi ~ gender*age", "formula_d": "bmi ~ gender*age", **_ROWS}
_SPLINE = "bmi ~ gender + f(age, by = gender, K = c({0},{0}))".format
_SMOOTH = {"marker": "bmi", "covariate": "age", "B": 500}


def subjects(copies: int = 1) -> pd.DataFrame:
    """The paper's. Copies are jittered, so that no method gains from tied values."""
    data = rocnreg.datasets.load_endosyn()
    if copies > 1:
        data = pd.concat([data] * copies, ignore_index=True)
        data[["bmi", "age"]] += np.random.default_rng(1).normal(0, 0.5, (len(data), 2))
    return data


@dataclass(frozen=True)
class Workload:
    function: str
    arguments: dict[str, Any]
    men_only: bool = False
    youden: bool = False  # time the threshold, not the fit
    rows: int | None = None  # if not the paper's

    def data(self, copies: int = 1) -> pd.DataFrame:
        if self.rows:
            return subjects(self.rows // len(subjects()) + 1)[: self.rows]
        data = subjects(copies)
        return data[data.gender == "Men"] if self.men_only else data

    def fit(self, data: pd.DataFrame, **changes: Any) -> rocnreg.Fit:
        given = {"group": "cvd_idf", "tag_h": 0, "data": data, **self.arguments, **changes}
        return getattr(rocnreg, self.function)(**given)


_TPF = {"compute": True, "focus": "TPF", "value": 0.8}
WORKLOADS = {
    "pooledROC_dpm": Workload("pooledROC_dpm", _POOLED | _CRITERIA),
    "its Youden threshold": Workload("pooledROC_dpm", _POOLED, youden=True),
    "pooledROC_emp": Workload("pooledROC_emp", _POOLED | {"B": 500}),
    "pooledROC_BB": Workload("pooledROC_BB", _POOLED | {"B": 5000}),
    "pooledROC_kernel": Workload(
        "pooledROC_kernel", {"marker": "bmi", "B": 500, "method": "coutcome", "pauc": _TPF}
    ),
    "cROC_sp": Workload("cROC_sp", _LINEAR | {"B": 500}),
    "AROC_sp": Workload("AROC_sp", {"formula_h": "bmi ~ gender*age", "B": 500}),
    "cROC_kernel, men": Workload("cROC_kernel", _SMOOTH | {"newdata": {"age": _AGES}}, True),
    "AROC_kernel, men": Workload("AROC_kernel", _SMOOTH, True),
    "cROC_bnp, L = 1": Workload(
        "cROC_bnp", _LINEAR | _CRITERIA | {"prior_h": {"L": 1}, "prior_d": {"L": 1}}
    ),
    "cROC_bnp, splines": Workload(
        "cROC_bnp", {"formula_h": _SPLINE(0), "formula_d": _SPLINE(4), **_ROWS, **_CRITERIA}
    ),
    "AROC_bnp": Workload("AROC_bnp", {"formula_h": _SPLINE(0), **_CRITERIA}),
}
_LARGE = partial(Workload, rows=500_000)
_ADJUSTED = {"formula_h": "bmi ~ gender*age"}
LARGE = {
    "AROC_sp, 500,000 rows": _LARGE("AROC_sp", _ADJUSTED),
    "the same with empirical errors": _LARGE("AROC_sp", _ADJUSTED | {"est_cdf_h": "empirical"}),
    "AROC_kernel, 500,000 rows": _LARGE("AROC_kernel", {"marker": "bmi", "covariate": "age"}),
    "AROC_bnp, 500,000 rows": _LARGE("AROC_bnp", {"formula_h": _SPLINE(0)}),
}


ALL = WORKLOADS | LARGE
_PARTS = {"AROC_kernel": 50, "AROC_bnp": 20}  # on many rows, these do one part in so many


@functools.cache
def _data(name: str) -> pd.DataFrame:
    return ALL[name].data()


def timed(name: str, **changes: Any) -> float:
    workload, data = ALL[name], _data(name)
    start = time.perf_counter()
    result = workload.fit(data, rng=1, progress=False, **changes)
    if workload.youden:
        start = time.perf_counter()
        result = rocnreg.compute_threshold_pooledROC(result, "YI", progress=False)
    str(result.summary())
    return time.perf_counter() - start


def sized(name: str, share: float) -> dict[str, Any]:
    """Return the arguments that ask for this share of the default draws."""
    if not ALL[name].function.endswith(("bnp", "dpm")):
        return {"B": round(1000 * share)}
    return {"mcmc": {"nsave": round(8000 * share), "nburn": round(2000 * share)}}


def is_scaled(name: str) -> bool:
    return name in LARGE and ALL[name].function in _PARTS


def seconds(name: str) -> float:
    """Time a workload; if it `is_scaled`, its set-up and checks once, and a part of its draws."""
    if not is_scaled(name):
        return timed(name)
    parts = _PARTS[ALL[name].function]
    least, part = (sized(name, share) for share in (0.004, 0.004 + 1 / parts))
    draws = timed(name, check=False, **part) - timed(name, check=False, **least)
    return timed(name, **least) + draws * (parts - 0.004 * parts)


def warm_up(name: str) -> None:
    """Compile, or load, all that the workload runs."""
    timed(name, **sized(name, 0.004 if name in LARGE else 0.3))


def peak_megabytes() -> float:
    """Of this process. Linux counts a parent's peak in `ru_maxrss`, but not in this file."""
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1e3
