"""The paper's calls, without densities, and some on many rows; and what each should gain."""

from __future__ import annotations

import resource
import sys
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import rocnreg

if hasattr(rocnreg, "set_config"):  # so that R, and a release without it, fit the same models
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
    target: int  # times faster than ROCnReg; or, on many rows, than release 0.1.0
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
    "pooledROC_dpm": Workload("pooledROC_dpm", _POOLED | _CRITERIA, 60),
    "its Youden threshold": Workload("pooledROC_dpm", _POOLED, 100, youden=True),
    "pooledROC_emp": Workload("pooledROC_emp", _POOLED | {"B": 500}, 500),
    "pooledROC_BB": Workload("pooledROC_BB", _POOLED | {"B": 5000}, 20),
    "pooledROC_kernel": Workload(
        "pooledROC_kernel", {"marker": "bmi", "B": 500, "method": "coutcome", "pauc": _TPF}, 250
    ),
    "cROC_sp": Workload("cROC_sp", _LINEAR | {"B": 500}, 30),
    "AROC_sp": Workload("AROC_sp", {"formula_h": "bmi ~ gender*age", "B": 500}, 30),
    "cROC_kernel, men": Workload("cROC_kernel", _SMOOTH | {"newdata": {"age": _AGES}}, 300, True),
    "AROC_kernel, men": Workload("AROC_kernel", _SMOOTH, 300, True),
    "cROC_bnp, L = 1": Workload(
        "cROC_bnp", _LINEAR | _CRITERIA | {"prior_h": {"L": 1}, "prior_d": {"L": 1}}, 80
    ),
    "cROC_bnp, splines": Workload(
        "cROC_bnp", {"formula_h": _SPLINE(0), "formula_d": _SPLINE(4), **_ROWS, **_CRITERIA}, 150
    ),
    "AROC_bnp": Workload("AROC_bnp", {"formula_h": _SPLINE(0), **_CRITERIA}, 50),
}
_LARGE = partial(Workload, rows=500_000)
_ADJUSTED = {"formula_h": "bmi ~ gender*age"}
LARGE = {
    "AROC_sp, 500,000 rows": _LARGE("AROC_sp", _ADJUSTED, 3),
    "the same with empirical errors": _LARGE("AROC_sp", _ADJUSTED | {"est_cdf_h": "empirical"}, 5),
    "AROC_kernel, 500,000 rows": _LARGE("AROC_kernel", {"marker": "bmi", "covariate": "age"}, 5),
    "AROC_bnp, 500,000 rows": _LARGE("AROC_bnp", {"formula_h": _SPLINE(0)}, 2),
}


def peak_megabytes() -> float:
    """Of this process. Linux counts a parent's peak in `ru_maxrss`, but not in this file."""
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1e3
