"""Time each workload, and take its peak memory, side by side with another commit.

    python benchmarks/against_commit.py COMMIT [--only AROC_sp]

Needs the paper's data (see rocnreg.datasets), this repository's history, and Linux.
"""

from __future__ import annotations

import os

for _name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_name] = "1"

import argparse
import time
import warnings

import numpy as np
from processes import process
from table import header, line
from workloads import ALL, LARGE, peak_megabytes, seconds, warm_up

import rocnreg

warnings.simplefilter("ignore", rocnreg.RocnregWarning)
_ENOUGH_SECONDS = 6.0
_COLD = "cROC_bnp, splines"  # it has the most to compile


def side_by_side(name: str, commit: str) -> tuple[list[float], list[float]]:
    """The two take turns, so that both meet the same changes of the machine's pace."""
    for version in commit, None:  # apart, since compiling takes memory
        with process(version) as own:
            own.submit(warm_up, name).result()
    with process(commit) as old, process() as new:
        for side in old, new:
            side.submit(warm_up, name).result()
        times, start = [], time.perf_counter()
        while (
            len(times) < (2 if name in LARGE else 4)
            or time.perf_counter() - start < _ENOUGH_SECONDS
        ):
            times.append([side.submit(seconds, name).result() for side in (old, new)])
        peaks = [side.submit(peak_megabytes).result() for side in (old, new)]
    return np.min(times, axis=0).tolist(), peaks


def _seconds_on_core(core: int) -> float:
    os.sched_setaffinity(0, {core})
    start = time.process_time()
    seconds(_COLD)
    return time.process_time() - start


def first_calls(commit: str) -> list[float]:
    """The two share one core at once, and are timed by their use of it.

    A first call is too long to take turns: a commit then differs from itself by up to 40%, and
    this way by under 1%.
    """
    core = min(os.sched_getaffinity(0))
    with process(commit, cold=True) as old, process(cold=True) as new:
        running = [side.submit(_seconds_on_core, core) for side in (old, new)]
        return [side.result() for side in running]


def main() -> None:
    parser = argparse.ArgumentParser(description="Time the fits beside another commit's.")
    parser.add_argument("commit")
    parser.add_argument("--only", default="", help="only the fits whose name has this text")
    options = parser.parse_args()
    header("Work", "Then, s", "Now, s", "Ratio", "Then, peak MB", "Now, peak MB")
    for name in (name for name in ALL if options.only in name):
        (old, new), peaks = side_by_side(name, options.commit)
        line(name, f"{old:.3g}", f"{new:.3g}", f"{new / old:.2f}", *(f"{mb:.0f}" for mb in peaks))
    if options.only in (name := f"{_COLD}: a first call"):
        old, new = np.mean([first_calls(options.commit) for _ in range(2)], axis=0)
        line(name, f"{old:.3g}", f"{new:.3g}", f"{new / old:.2f}", "-", "-")


if __name__ == "__main__":
    main()
