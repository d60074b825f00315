"""Print the tables of docs/performance.md that name no other script.

    python benchmarks/speed.py [--only cROC_bnp] [--tables slow cores r more]

Needs the paper's data (see rocnreg.datasets), and Linux or macOS. The table "r" times ROCnReg if R
has it, and "more" needs scikit-learn.
"""

from __future__ import annotations

import os

for _name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_name] = "1"

import argparse
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import floors
import in_r
import numpy as np
import two_cores
import workloads
from processes import process
from table import header, line
from workloads import LARGE, WORKLOADS, Workload, peak_megabytes

import rocnreg
from rocnreg._diagnostics.runner import warn_of_misfit
from rocnreg._results.base import curves_of

warnings.simplefilter("ignore", rocnreg.RocnregWarning)
_ENOUGH_SECONDS = 3.0
_SLOW = ["pooledROC_dpm", "cROC_bnp, splines", "AROC_bnp", "cROC_kernel, men", "AROC_kernel, men"]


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
    with process(cold=cold) as own:
        return own.submit(function, *arguments, **options).result()


def slow_fits(only: str) -> None:
    kinds = floors.prices()
    header("Work", "Seconds", "Floor, s", "Peak MB", *(f"Millions of {kind}" for kind in kinds))
    for name in (name for name in [*_SLOW, *LARGE] if only in name):
        with process() as own:
            own.submit(workloads.warm_up, name).result()
            best = min(
                own.submit(workloads.seconds, name).result() for _ in range(2 + 3 * (name in _SLOW))
            )
            peak = own.submit(peak_megabytes).result()
        counts, shown = floors.of_workload(name), "~" * workloads.is_scaled(name) + f"{best:.3g}"
        millions = (f"{counts[kind] / 1e6:,.0f}" for kind in kinds)
        line(name, shown, f"{floors.seconds(counts):.2g}", f"{peak:.0f}", *millions)
    line("ns for each", "", "", "", *(f"{1e9 * price:.2g}" for price in kinds.values()))


def beside_r(names: list[str], with_r: bool) -> None:
    header("Fit", "ROCnReg, s", "rocnreg, s", "Times faster")
    for name in names:
        ours = apart(measure, WORKLOADS[name], 1, 3, rng=1)[0]
        theirs = ratio = "-"
        if with_r:
            seconds, scaled = in_r.seconds(WORKLOADS[name])
            theirs = "~" * scaled + f"{seconds:,.{int(seconds < 100)}f}"
            ratio = f"{seconds / ours:,.0f}"
        line(name, theirs, f"{ours:.3g}", ratio)


def variations(names: list[str]) -> None:
    header("Fit", "With set_seed, time", "Ten times the rows, time", "Its peak MB", "First call, s")
    for name in names:
        workload = WORKLOADS[name]
        alone, seeded = (apart(measure, workload, 1, 3, **own)[0] for own in ({"rng": 1}, {}))
        larger, peak = apart(measure, workload, 10, 1, rng=1)
        cold = apart(first_call, workload, cold=True)
        line(name, f"{seeded / alone:.2f}", f"{larger / alone:.1f}", f"{peak:.0f}", f"{cold:.1f}")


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
            own, rest = (
                fastest(partial(warn_of_misfit, curves_of(fit()), frozenset())),
                fastest(fit, 1),
            )
            cells += [f"{1000 * own:.2f}", f"{1000 * rest if changes else 100 * own / rest:.1f}"]
        line(name, *cells, *["-"] * (4 - len(cells)))


def small_things() -> None:
    from sklearn.metrics import roc_auc_score

    data, generator = WORKLOADS["AROC_sp"].data(), np.random.default_rng(1)
    data["other"] = data.bmi + generator.normal(0, 3, len(data))
    status = generator.integers(2, size=10**6)
    large = {"y": status + generator.normal(size=10**6), "g": status}

    def adjusted(marker: str) -> rocnreg.Fit:
        return rocnreg.AROC_sp(f"{marker} ~ gender*age", "cvd_idf", 0, data, B=0)

    fits = adjusted("bmi"), adjusted("other")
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
    }
    header("Task", "Seconds")
    for name, work in works.items():
        line(name, f"{fastest(work):.3g}")


def main() -> None:
    parser = argparse.ArgumentParser(description="Time the slow fits.")
    parser.add_argument("--only", default="", help="only the fits whose name has this text")
    tables = ["slow", "cores", "r", "more"]
    parser.add_argument("--tables", nargs="+", choices=tables, default=tables)
    options = parser.parse_args()
    names = [name for name in WORKLOADS if options.only in name]
    if "slow" in options.tables:
        slow_fits(options.only)
    if "cores" in options.tables:
        two_cores.table(options.only)
    if "r" in options.tables:
        beside_r(names, in_r.available())
    if "more" in options.tables:
        variations(names)
        checks(names)
        small_things()


if __name__ == "__main__":
    main()
