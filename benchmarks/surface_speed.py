"""Time three classes' fits beside R's packages, and beside their namesakes: docs/performance.md.

python benchmarks/surface_speed.py [--no-r]
"""

from __future__ import annotations

import speed  # isort: skip  # it limits BLAS to one thread, before NumPy loads

import argparse
from functools import partial

import in_r
import numpy as np
import pandas as pd
from table import header, line

import rocnreg

SIZE = 1000  # of a class
_RUN = {"group": "stage", "rng": 1, "progress": False}
_THREE, _TWO = {"order": [1, 2, 3], **_RUN}, {"tag_h": 1, **_RUN}
_VUS = (
    "{d <- pre_data(factor(data$stage), data$y, plot = FALSE); "
    'vus_mar("full", diag_test = data$y, dise_vec = d$dise_vec, ci = TRUE)}'
)
_THRES3 = (
    "with(data, thres3(y[stage == 1], y[stage == 2], y[stage == 3], rho = rep(1 / 3, 3), "
    "start = c(1, 2), ci.method = 'boot', B = 1000))"
)
_SPLINE = "y ~ f(x, K = 2)"
BAYESIAN = {
    "surface_BB": (partial(rocnreg.surface_BB, "y"), partial(rocnreg.pooledROC_BB, "y")),
    "surface_dpm": (partial(rocnreg.surface_dpm, "y"), partial(rocnreg.pooledROC_dpm, "y")),
    "surface_bnp, a line": (
        partial(rocnreg.surface_bnp, "y ~ x"),
        partial(rocnreg.cROC_bnp, "y ~ x", "y ~ x"),
    ),
    "surface_bnp, a spline": (
        partial(rocnreg.surface_bnp, _SPLINE),
        partial(rocnreg.cROC_bnp, _SPLINE, _SPLINE),
    ),
    "surface_bnp, L = 1": (
        partial(rocnreg.surface_bnp, "y ~ x", prior={"L": 1}),
        partial(rocnreg.cROC_bnp, "y ~ x", "y ~ x", prior_h={"L": 1}, prior_d={"L": 1}),
    ),
}


def classes(size: int = SIZE) -> pd.DataFrame:
    generator, stage = np.random.default_rng(1), np.repeat([1, 2, 3], size)
    x = generator.uniform(size=len(stage))
    return pd.DataFrame(
        {"y": stage + x - 1 + generator.normal(size=len(x)), "x": x, "stage": stage}
    )


def volume(data: pd.DataFrame) -> object:
    return rocnreg.surface_emp("y", data=data, **_THREE).VUS.attrs["se"]


def cutoffs(data: pd.DataFrame) -> object:
    fit = rocnreg.surface_sp("y ~ 1", data=data, B=0, **_THREE)
    return rocnreg.compute_threshold_surface(fit, B=1000, rng=1, progress=False)


def measure(name: str, count: int) -> tuple[float, float]:
    """Of so many classes: seconds, and this process's peak megabytes."""
    data = classes().query("stage <= @count")
    fit = partial(BAYESIAN[name][3 - count], data=data, **(_THREE if count == 3 else _TWO))
    return speed.fastest(lambda: str(fit().summary()), 2), speed.peak_megabytes()


def main() -> None:
    parser = argparse.ArgumentParser(description="Time the surfaces and their cut-offs.")
    parser.add_argument("--no-r", action="store_true", help="do not time R")
    with_r, data = not parser.parse_args().no_r, classes()
    # First, since a new process inherits the peak memory of this one.
    header("Fit", "Seconds", "Its namesake's", "Ratio", "Peak MB")
    for name in BAYESIAN:
        speed.apart(measure, name, 3)  # fills the cache of compiled code
        (ours, peak), (two, _) = (speed.apart(measure, name, count) for count in (3, 2))
        line(name, f"{ours:.3g}", f"{two:.3g}", f"{ours / two:.1f}", f"{peak:.0f}")
    header("Work", "R's package", "In R, s", "rocnreg, ms", "Times faster")
    for name, work, package, theirs in (
        ("The empirical volume and its variance", volume, "bcROCsurface", _VUS),
        ("Normal cut-offs, 1,000 replicates", cutoffs, "ThresholdROC", _THRES3),
    ):
        ours, seconds = speed.fastest(partial(work, data)), np.nan
        if with_r and in_r.available(package):
            seconds = in_r.timed(package, theirs, data)
        line(
            name,
            package,
            f"{seconds:.3g}",
            f"{1000 * ours:.3g}",
            f"{seconds / ours:,.0f}",
        )
    header("Rows", "The volume and its variance, s", "Over n log n, ns")
    for rows in (10**4, 10**5, 10**6):
        ours = speed.fastest(partial(volume, classes(rows // 3 + 1)))
        line(f"{rows:,}", f"{ours:.3g}", f"{1e9 * ours / (rows * np.log(rows)):.0f}")


if __name__ == "__main__":
    main()
