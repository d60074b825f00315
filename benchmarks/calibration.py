"""The size and power of tests, and the coverage of intervals and bands: docs/validity.md's tables.

python benchmarks/calibration.py [--only Areas | Band | Survey | Rules | Screen | Power]
                                 [--design Tied]
"""

from __future__ import annotations

import argparse
from functools import partial

import band_coverage
import curve_tests
import discoveries
import kernel_intervals
import numpy as np
import pandas as pd
import planned_power
import rule_intervals
import simulation
import survey_coverage
from scipy.special import ndtr
from table import header, line

import rocnreg

SIZE, SUBJECTS, VISITS = 100, 60, 4  # per group
SHIFT, CORRELATION, REPLICATES = 1.0, 0.7, 1000
TRUE_AUC = ndtr(SHIFT / np.sqrt(2))

_SHARED = {"group": "status", "tag_h": 0, "progress": False}
_RARE = {"x": 0.5, "rare": True}
TESTS = {
    "pooledROC_emp": (lambda y: partial(rocnreg.pooledROC_emp, y, B=0), "bootstrap"),
    "pooledROC_emp, DeLong": (lambda y: partial(rocnreg.pooledROC_emp, y, B=0), "delong"),
    "pooledROC_BB": (lambda y: partial(rocnreg.pooledROC_BB, y, B=1), "bootstrap"),
    "AROC_sp": (lambda y: partial(rocnreg.AROC_sp, f"{y} ~ x", B=0), "bootstrap"),
    "cROC_sp": (
        lambda y: partial(rocnreg.cROC_sp, f"{y} ~ x", f"{y} ~ x", newdata={"x": 0.5}, B=0),
        "bootstrap",
    ),
    "cROC_sp, at a level with one row a group": (
        lambda y: partial(rocnreg.cROC_sp, *[f"{y} ~ x + rare"] * 2, newdata=_RARE, B=0),
        "bootstrap",
    ),
}
INTERVALS = {
    "pooledROC_emp": partial(rocnreg.pooledROC_emp, "flat"),
    "pooledROC_BB": partial(rocnreg.pooledROC_BB, "flat"),
    "AROC_sp": partial(rocnreg.AROC_sp, "y ~ x"),
    "cROC_sp": partial(rocnreg.cROC_sp, "y ~ x", "y ~ x", newdata={"x": 0.5}),
}


def two_markers(generator: np.random.Generator, first_label: int) -> pd.DataFrame:
    """Correlated, and equally good."""
    status, x = np.repeat([0, 1], SIZE), generator.uniform(size=2 * SIZE)
    errors = generator.multivariate_normal([0, 0], [[1, CORRELATION], [CORRELATION, 1]], 2 * SIZE)
    a, b = 2 * x + SHIFT * status + errors.T
    rows = np.arange(len(x))
    columns = {"a": a, "b": b, "x": x, "rare": rows % SIZE == 0, "status": status}
    return pd.DataFrame(columns, first_label + rows)


def rejections(seed: int) -> list[list[list[bool]]]:
    """For each test, paired and not: whether p < 0.05, and whether the interval leaves out 0."""
    generator, found = np.random.default_rng([0, seed]), []
    data, other = two_markers(generator, 0), two_markers(generator, 2 * SIZE)
    for fit, method in TESTS.values():
        first, found = fit("a")(data=data, **_SHARED), [*found, []]
        for second in (fit("b")(data=table, **_SHARED) for table in (data, other)):
            options = {"method": method, "B": REPLICATES, "rng": generator, "progress": False}
            row = rocnreg.compare(first, second, **options).to_frame().iloc[0]
            found[-1].append([row.p_value < 0.05, not row.ql <= 0 <= row.qh])
    return found


def coverage(seed: int) -> list[list[bool]]:
    """For each estimator, without and with `cluster`."""
    generator = np.random.default_rng([1, seed])
    subject = np.repeat(np.arange(2 * SUBJECTS), VISITS)
    status, x = subject // SUBJECTS, generator.uniform(size=2 * SUBJECTS)[subject]
    own, noise = generator.normal(size=2 * SUBJECTS)[subject], generator.normal(size=len(subject))
    flat = SHIFT * status + np.sqrt(CORRELATION) * own + np.sqrt(1 - CORRELATION) * noise
    data = {"flat": flat, "y": flat + 2 * x, "x": x, "status": status, "id": subject}
    shared = {"data": data, "B": REPLICATES, "rng": generator, **_SHARED}
    limits = np.array(
        [
            [np.ravel(fit(cluster=cluster, **shared).AUC)[1:] for cluster in (None, "id")]
            for fit in INTERVALS.values()
        ]
    )
    return ((limits[..., 0] <= TRUE_AUC) & (limits[..., 1] >= TRUE_AUC)).tolist()


def report(chosen: argparse.Namespace) -> None:
    rejected = simulation.replicate(rejections, chosen).reshape(chosen.data_sets, len(TESTS), 4)
    header(
        "Fits", *(f"{a}: {b}" for a in ("Paired", "Independent") for b in ("p-value", "interval"))
    )
    for name, flags in zip(TESTS, rejected.transpose(1, 2, 0), strict=True):
        line(name, *map(simulation.percentage, flags))
    covered = simulation.replicate(coverage, chosen)
    header("Estimator", "Without cluster", "With cluster")
    for name, flags in zip(INTERVALS, covered.transpose(1, 2, 0), strict=True):
        line(name, *map(simulation.percentage, flags))


def main() -> None:
    chosen = simulation.options("The calibration of tests, intervals and bands.", 2000, by_row=True)
    if chosen.only in "Areas":
        report(chosen)
    curve_tests.report(chosen)
    band_coverage.report(chosen)
    kernel_intervals.report(chosen)
    for study in (survey_coverage, rule_intervals, discoveries, planned_power):
        study.report(chosen)


if __name__ == "__main__":
    main()
