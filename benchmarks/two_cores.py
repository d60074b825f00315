"""What a second core gains, beside the most that it could: for `speed.py`."""

from __future__ import annotations

import time
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from functools import partial
from unittest import mock

import numpy as np
import release
from against_release import timed
from scipy.special import ndtr
from table import header, line

_KINDS = "threads", "multicore", "snow"
_WORKS = {  # with their rounds
    "cROC_bnp, splines": ({}, 9),
    "cROC_kernel, men": ({"B": 2000}, 7),
    "AROC_kernel, men": ({"B": 2000}, 7),
    "AROC_sp, 500,000 rows": ({}, 7),
    "the same with empirical errors": ({}, 4),
    "AROC_kernel, 500,000 rows": ({"B": 100}, 3),
}
Work = Callable[..., float]


def _plain(values: np.ndarray, outs: list[np.ndarray], threads: int) -> float:
    with ThreadPoolExecutor(threads) as executor:
        start = time.perf_counter()
        list(executor.map(ndtr, [values] * len(outs), outs))
        return time.perf_counter() - start


def _copies(work: Work, processes: list[Executor]) -> float:
    """Seconds a fit, if two run at once and share nothing but the machine."""
    running = [one.submit(work) for one in processes]
    return 1 / sum(1 / one.result() for one in running)


def _unshared(work: Work) -> float:
    """The seconds of a fit on threads that pass before, between and after the threads' work."""
    from rocnreg._parallel.scheduler import Scheduler  # which differs in release 0.1.0

    dispatch, shared = Scheduler._dispatch, []

    def noting(*arguments: object) -> None:
        start = time.perf_counter()
        dispatch(*arguments)
        shared.append(time.perf_counter() - start)

    with mock.patch.object(Scheduler, "_dispatch", noting):
        return work(parallel="threads", ncpus=2) - sum(shared)


def _best_times(work: Work, rounds: int) -> dict[str, float]:
    values = np.random.default_rng(1).normal(size=4 * 10**6)
    plain = partial(_plain, values, [values.copy() for _ in range(4)])
    # The threads that serve the two copies hold nothing that a fork needs.
    forking = mock.patch("rocnreg._parallel.backends._why_not_fork", return_value=None)
    with release.process() as first, release.process() as second, forking:
        works = {kind: partial(work, parallel=kind, ncpus=2) for kind in ("no", *_KINDS)} | {
            "ndtr": partial(plain, 1),
            "ndtr on two": partial(plain, 2),
            "copies": partial(_copies, work, [first, second]),
            "unshared": partial(_unshared, work),
        }
        times = [[one() for one in works.values()] for _ in range(rounds)]
    return dict(zip(works, np.min(times, axis=0), strict=True))


def table(only: str) -> None:
    kinds, limits = ("Threads", "Forked", "Spawned"), ("Two copies", "Unshared, %", "Ceiling")
    header("Work", "One core, s", *kinds, "ndtr", "Aim", *limits)
    for name, (changes, rounds) in _WORKS.items():
        if only not in name:
            continue
        best = _best_times(partial(timed, name, **changes), rounds)
        alone, plain = best["no"], best["ndtr"] / best["ndtr on two"]
        copies, share = alone / best["copies"], best["unshared"] / alone
        gains = [*(alone / best[kind] for kind in _KINDS), plain, min(1.8, 0.9 * plain), copies]
        ceiling = 1 / (share + (1 - share) / copies)  # Amdahl's law
        label = name + "".join(f", B = {count:,}" for count in changes.values())
        cells = (f"{gain:.2f}" for gain in gains)
        line(label, f"{alone:.3g}", *cells, f"{100 * share:.1f}", f"{ceiling:.2f}")
