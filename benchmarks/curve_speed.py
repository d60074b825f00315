"""Time ROC regression, the tests and the band beside R's packages: a table of docs/performance.md.

    python benchmarks/curve_speed.py [--no-r] [--only Venkatraman]

Needs the paper's data (see rocnreg.datasets). Each time includes the fit.
"""

from __future__ import annotations

import speed  # isort: skip  # it limits BLAS to one thread, before NumPy loads

import argparse
from collections.abc import Callable
from dataclasses import dataclass

import in_r
import numpy as np
import pandas as pd
from table import header, line
from workloads import subjects

import rocnreg

_RUN = {"rng": 1, "progress": False}
_SMOOTH = "~ gender * ns(age, 3)"
_GAM = (
    'DNPROCreg("bmi", "~ gender + s(age) + s(age, by = gender)", '
    '"~ gender + s(age) + s(age, by = gender)", "cvd_idf", 0, data, {})'
).format
_VENKATRAMAN = 'roc.test({}, method = "venkatraman", paired = {}, boot.n = 2000)'.format
_CURVE = 'with({}, roc(cvd_idf, {}, direction = "<", quiet = TRUE))'.format
_WOMEN, _MEN = (f'data[data$gender == "{name}", ]' for name in ("Women", "Men"))


def regression(data: pd.DataFrame, B: int = 500) -> rocnreg.ConditionalGlmFit:
    return rocnreg.cROC_glm(f"bmi {_SMOOTH}", _SMOOTH, "cvd_idf", 0, data, B=B, **_RUN)


def term_test(data: pd.DataFrame) -> object:
    return rocnreg.covariate_test(regression(data, 0), B=400, **_RUN)


def kernel_test(data: pd.DataFrame) -> object:
    women = data[data.gender == "Women"]
    fit = rocnreg.cROC_kernel("bmi", "age", "cvd_idf", 0, data=women, B=0)
    return rocnreg.covariate_test(fit, B=400, **_RUN)


def venkatraman(*samples: tuple[str, pd.DataFrame]) -> object:
    fits = [rocnreg.pooledROC_emp(marker, "cvd_idf", 0, data, B=0) for marker, data in samples]
    return rocnreg.compare(*fits, measure="curve", method="venkatraman", B=2000, **_RUN)


def band(data: pd.DataFrame) -> object:
    return rocnreg.pooledROC_emp("bmi", "cvd_idf", 0, data, B=500, **_RUN).simultaneous_band()


@dataclass(frozen=True)
class Task:
    ours: Callable[[pd.DataFrame], object]
    package: str
    theirs: str


TASKS = {
    "ROC regression, 500 replicates": Task(
        lambda data: regression(data).summary(), "npROCRegression", _GAM("ci.fit = TRUE")
    ),
    "The test of its terms, 400": Task(term_test, "npROCRegression", _GAM("test.partial = 3")),
    "The kernel test, women, 400": Task(
        kernel_test,
        "npROCRegression",
        f'INPROCreg("bmi", "age", "cvd_idf", 0, {_WOMEN}, test = TRUE)',
    ),
    "Venkatraman, paired, 2,000": Task(
        lambda data: venkatraman(("bmi", data), ("other", data)),
        "pROC",
        _VENKATRAMAN(f"{_CURVE('data', 'bmi')}, {_CURVE('data', 'other')}", "TRUE"),
    ),
    "Venkatraman, women and men, 2,000": Task(
        lambda data: venkatraman(*(("bmi", own) for _, own in data.groupby("gender"))),
        "pROC",
        _VENKATRAMAN(f"{_CURVE(_WOMEN, 'bmi')}, {_CURVE(_MEN, 'bmi')}", "FALSE"),
    ),
    "A band, 500 replicates": Task(
        band, "nsROC", "ROCbands(gROC(data$bmi, data$cvd_idf), B = 500, bootstrap.bar = FALSE)"
    ),
}


def two_markers(copies: int = 1) -> pd.DataFrame:
    data = subjects(copies)
    return data.assign(other=data.bmi + np.random.default_rng(2).normal(0, 3, len(data)))


def measure(name: str, copies: int) -> tuple[float, float]:
    """Seconds, and this process's peak megabytes."""
    data, work = two_markers(copies), TASKS[name].ours
    return speed.fastest(lambda: str(work(data))), speed.peak_megabytes()


def main() -> None:
    parser = argparse.ArgumentParser(description="Time ROC regression, the tests and the band.")
    parser.add_argument("--no-r", action="store_true", help="do not time R")
    parser.add_argument("--only", default="", help="only the tasks whose name has this text")
    options = parser.parse_args()
    header(
        *("Work", "R's package", "In R, s", "rocnreg, s", "Times faster", "Peak MB"),
        *("Ten times the rows, time", "Its peak MB"),
    )
    for name, task in ((name, task) for name, task in TASKS.items() if options.only in name):
        speed.apart(measure, name, 1)  # fills the cache of compiled code
        (ours, peak), (larger, most) = (speed.apart(measure, name, copies) for copies in (1, 10))
        theirs = ratio = "-"
        if not options.no_r and in_r.available(task.package):
            seconds = in_r.timed(task.package, task.theirs, two_markers())
            theirs, ratio = f"{seconds:.1f}", f"{seconds / ours:,.{int(seconds < 10 * ours)}f}"
        growth = f"{larger / ours:.1f}", f"{most:.0f}"
        line(name, task.package, theirs, f"{ours:.3g}", ratio, f"{peak:.0f}", *growth)


if __name__ == "__main__":
    main()
