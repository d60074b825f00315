"""Time the paper's fits, beside ROCnReg if R has it, and print the tables of docs/performance.md.

    python benchmarks/speed.py [--no-r] [--only cROC_sp]

Needs the paper's data (see rocnreg.datasets), scikit-learn, and Linux or macOS.
"""

from __future__ import annotations

import os

for _name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_name] = "1"

import argparse
import multiprocessing
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from typing import Any

import in_r
import numpy as np
from scipy.special import ndtr
from table import header, line
from workloads import WORKLOADS, Workload

import rocnreg
from rocnreg._checks.review import warn_of_misfit
from rocnreg._results.fit import curves_of

warnings.simplefilter("ignore", rocnreg.RocnregWarning)
_ENOUGH_SECONDS = 3.0


def fastest(work: Callable[[], object], runs: int = 3) -> float:
    """The best of some runs, and of more if they are short."""
    times: list[float] = []
    while len(times) < runs or (sum(times) < _ENOUGH_SECONDS and len(times) < 30):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def measure(workload: Workload, copies: int, runs: int, **options: Any) -> tuple[float, float]:
    """Seconds, and this process's peak megabytes. Without `rng`, R's stream is used."""
    data, options = workload.data(copies), {"progress": False, **options}
    rocnreg.set_seed(None if "rng" in options else 1)
    if workload.youden:
        fit = workload.fit(data, **options)
        seconds = fastest(lambda: str(rocnreg.compute_threshold_pooledROC(fit, "YI", **options)))
    else:
        brief = {"B": 20} if "B" in workload.arguments else {"mcmc": {"nsave": 20, "nburn": 0}}
        workload.fit(data, **options | brief)  # loads the compiled code
        seconds = fastest(lambda: str(workload.fit(data, **options).summary()), runs)
    return seconds, peak_megabytes()


def peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e3)


def first_call(workload: Workload) -> float:
    """With R's stream, which has the most to compile."""
    data, start = workload.data(), time.perf_counter()
    rocnreg.set_seed(1)
    brief = {"B": 2} if "B" in workload.arguments else {"mcmc": {"nsave": 2, "nburn": 0}}
    fit = workload.fit(data, progress=False, **brief)
    if workload.youden:
        start = time.perf_counter()
        rocnreg.compute_threshold_pooledROC(fit, "YI", progress=False)
    return time.perf_counter() - start


def apart(function: Callable[..., Any], *arguments: Any, cold: bool = False, **options: Any) -> Any:
    """Run in a new process; if `cold`, with an empty cache of compiled code."""
    with tempfile.TemporaryDirectory() as folder:
        environment = dict(os.environ)
        os.environ.update({"NUMBA_CACHE_DIR": folder} if cold else {})
        try:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                return pool.submit(function, *arguments, **options).result()
        finally:
            os.environ.clear()
            os.environ.update(environment)


def beside_r(names: list[str], with_r: bool) -> dict[str, float]:
    header("Fit", "ROCnReg, s", "rocnreg, s", "Times faster", "Aim", "Peak MB")
    times = {}
    for name in names:
        apart(first_call, WORKLOADS[name])  # fills the cache
        times[name], peak = apart(measure, WORKLOADS[name], 1, 3, rng=1)
        theirs = ratio = "-"
        if with_r:
            seconds, scaled = in_r.seconds(WORKLOADS[name])
            theirs = "~" * scaled + f"{seconds:,.{int(seconds < 100)}f}"
            ratio = f"{seconds / times[name]:,.0f}"
        line(name, theirs, f"{times[name]:.3g}", ratio, WORKLOADS[name].target, f"{peak:.0f}")
    return times


def variations(times: dict[str, float]) -> None:
    header(
        "Fit",
        "With set_seed, time",
        "Two threads, speed",
        "Two forked processes, speed",
        "Ten times the rows, time",
        "Its peak MB",
        "First call, s",
    )
    for name, alone in times.items():
        workload = WORKLOADS[name]
        seeded = apart(measure, workload, 1, 2)[0]
        threads, processes = (
            apart(measure, workload, 1, 2, rng=1, parallel=kind, ncpus=2)[0] if alone > 1 else None
            for kind in ("threads", "multicore")
        )
        larger, peak = apart(measure, workload, 10, 1, rng=1)
        gains = (f"{alone / two:.2f}" if two else "-" for two in (threads, processes))
        cold = apart(first_call, workload, cold=True)
        line(
            name,
            f"{seeded / alone:.2f}",
            *gains,
            f"{larger / alone:.1f}",
            f"{peak:.0f}",
            f"{cold:.1f}",
        )


def checks(names: list[str]) -> None:
    """Timed alone, on a finished fit: a difference of two fits' times would be mostly noise."""
    header("Fit", "Checks, ms", "Percent of the fit", "With B = 0, ms", "The rest of that fit, ms")
    for name in (name for name in names if not WORKLOADS[name].youden):
        workload, cells = WORKLOADS[name], []
        frequentist = "B" in workload.arguments and name != "pooledROC_BB"
        for changes in [{}, {"B": 0}][: 1 + frequentist]:
            fit = partial(
                workload.fit, workload.data(), rng=1, progress=False, check=False, **changes
            )
            own, rest = fastest(partial(warn_of_misfit, curves_of(fit()))), fastest(fit, 1)
            cells += [f"{1000 * own:.2f}", f"{1000 * rest if changes else 100 * own / rest:.1f}"]
        line(name, *cells, *["-"] * (4 - len(cells)))


def small_things() -> None:
    from sklearn.metrics import roc_auc_score

    data, generator = WORKLOADS["AROC_sp"].data(), np.random.default_rng(1)
    data["other"] = data.bmi + generator.normal(0, 3, len(data))
    status = generator.integers(2, size=10**6)
    large, normals = (
        {"y": status + generator.normal(size=10**6), "g": status},
        generator.normal(size=4 * 10**6),
    )

    def adjusted(marker: str) -> rocnreg.Fit:
        return rocnreg.AROC_sp(f"{marker} ~ gender*age", "cvd_idf", 0, data, B=0)

    fits, threads = (adjusted("bmi"), adjusted("other")), ThreadPoolExecutor(2)
    works = {
        "Starting Python and importing rocnreg": lambda: subprocess.run(
            [sys.executable, "-c", "import rocnreg"], check=True
        ),
        "AROC_sp with B = 0": lambda: adjusted("bmi"),
        "compare of two AROC_sp fits, B = 2000": lambda: rocnreg.compare(
            *fits, rng=1, progress=False
        ),
        "pooledROC_emp with B = 0, a million rows": lambda: rocnreg.pooledROC_emp(
            "y", "g", 0, large, B=0
        ),
        "scikit-learn's roc_auc_score on the same": lambda: roc_auc_score(status, large["y"]),
        "scipy's ndtr on 4 million values (this machine's pace)": lambda: ndtr(normals),
        "The same in two threads at once": lambda: list(threads.map(ndtr, [normals] * 2)),
    }
    header("Task", "Seconds")
    for name, work in works.items():
        line(name, f"{fastest(work):.3g}")


def main() -> None:
    parser = argparse.ArgumentParser(description="Time the paper's fits.")
    parser.add_argument("--no-r", action="store_true", help="do not time ROCnReg")
    parser.add_argument("--only", default="", help="only the fits whose name has this text")
    parser.add_argument("--brief", action="store_true", help="only the first table")
    options = parser.parse_args()
    names = [name for name in WORKLOADS if options.only in name]
    times = beside_r(names, not options.no_r and in_r.available())
    if not options.brief:
        variations(times)
        checks(names)
        small_things()


if __name__ == "__main__":
    main()
