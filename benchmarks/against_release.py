"""The slow fits beside release 0.1.0 and their floors: for `speed.py`."""

from __future__ import annotations

import functools
import inspect
import time
from functools import partial
from typing import Any

import floors
import numpy as np
import release
from table import header, line
from workloads import LARGE, WORKLOADS, Workload, peak_megabytes

import rocnreg

SLOW = ["pooledROC_dpm", "cROC_bnp, splines", "AROC_bnp", "cROC_kernel, men", "AROC_kernel, men"]
_FIRST, _AIM = "cROC_bnp, splines", 2
_ALL = WORKLOADS | LARGE
_SHORT = {"AROC_kernel": 50, "AROC_bnp": 20}  # on many rows, these do one part in so many


def _counts(name: str) -> floors.Counts:
    workload = _ALL[name]
    data, given = workload.data(), workload.arguments
    healthy, diseased = (data[data.cvd_idf == status] for status in (0, 1))
    h, d, chain = len(healthy), len(diseased), partial(floors.chain, criteria=name in SLOW)
    if workload.function == "pooledROC_dpm":
        return chain(h, 1) + chain(d, 1) + floors.curves(2)
    if workload.function == "cROC_bnp":
        return chain(h, 8) + chain(d, 16) + floors.curves(60)
    if workload.function == "AROC_bnp":
        return chain(h, 8) + floors.placed(d, 8)
    if workload.function == "AROC_sp":
        return floors.resampled(h, d, 4, empirical="est_cdf_h" in given)
    groups = [healthy] if workload.function == "AROC_kernel" else [healthy, diseased]
    return sum((floors.searches(own.age, given.get("B", 1000)) for own in groups), floors.Counts())


@functools.cache
def _data(name: str) -> Any:
    return _ALL[name].data()


def timed(name: str, **changes: Any) -> float:
    workload, data = _ALL[name], _data(name)
    if "check" not in inspect.signature(getattr(rocnreg, workload.function)).parameters:
        changes.pop("check", None)
    start = time.perf_counter()
    str(workload.fit(data, rng=1, progress=False, **changes).summary())
    return time.perf_counter() - start


def _sized(workload: Workload, share: float) -> dict[str, Any]:
    if not workload.function.endswith(("bnp", "dpm")):
        return {"B": round(1000 * share)}
    return {"mcmc": {"nsave": round(8000 * share), "nburn": round(2000 * share)}}


def _scaled(name: str, parts: int, **workers: Any) -> float:
    """The set-up and the checks once, and a part of the draws so many times."""
    least, part = (_sized(_ALL[name], share) | workers for share in (0.004, 0.004 + 1 / parts))
    draws = timed(name, check=False, **part) - timed(name, check=False, **least)
    return timed(name, **least) + draws * (parts - 0.004 * parts)


def _beside(name: str, whole: bool) -> tuple[float, float, float, str]:
    """The two versions take turns, so that both meet the same changes of the machine's pace."""
    parts = 0 if whole or name in SLOW else _SHORT.get(_ALL[name].function, 0)
    work = partial(_scaled, name, parts) if parts else partial(timed, name)
    rounds = 7 if name in SLOW else 1 if whole else 2 if parts else 4
    with release.process(released=True) as old, release.process() as new:
        for side in old, new:  # compiles
            side.submit(timed, name, **_sized(_ALL[name], 0.004 if name in LARGE else 0.3)).result()
        times = [[side.submit(work).result() for side in (old, new)] for _ in range(rounds)]
        return *np.min(times, axis=0), new.submit(peak_megabytes).result(), "~" * bool(parts)


def _first_call(released: bool) -> float:
    with release.process(released=released, cold=True) as own:
        return own.submit(timed, _FIRST).result()


def one_core(only: str, whole: bool) -> None:
    header("Work", "0.1.0, s", "Now, s", "Times faster", "Aim", "Floor, s", "Peak MB")
    for name in (name for name in [*SLOW, "a first call", *LARGE] if only in name):
        if name not in _ALL:
            old, new = np.min([[_first_call(True), _first_call(False)] for _ in range(3)], axis=0)
            line(
                f"{_FIRST}: {name}", f"{old:.3g}", f"{new:.3g}", f"{old / new:.1f}", _AIM, "-", "-"
            )
            continue
        old, new, peak, mark = _beside(name, whole)
        aim, floor = LARGE[name].target if name in LARGE else _AIM, floors.seconds(_counts(name))
        times = (f"{mark}{one:,.0f}" if one >= 100 else f"{mark}{one:.3g}" for one in (old, new))
        line(name, *times, f"{old / new:.1f}", aim, f"{floor:.2g}", f"{peak:.0f}")


def operations(only: str) -> None:
    kinds = floors.prices()
    header("Millions of", *kinds)
    for name in (name for name in [*SLOW, *LARGE] if only in name):
        line(name, *(f"{_counts(name)[kind] / 1e6:,.0f}" for kind in kinds))
    line("ns for each", *(f"{1e9 * price:.2g}" for price in kinds.values()))
