"""What a second core gains, beside two whole fits side by side: for `speed.py`."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial

import numpy as np
from processes import process
from table import header, line
from workloads import timed

_KINDS = "no", "threads", "multicore", "snow"
_WORKS = {  # with their rounds
    "cROC_bnp, splines": ({}, 9),
    "cROC_kernel, men": ({"B": 2000}, 7),
    "AROC_kernel, men": ({"B": 2000}, 7),
    "AROC_sp, 500,000 rows": ({}, 7),
}
Work = Callable[..., float]


def _copies(work: Work, processes: list[Executor]) -> float:
    """Seconds a fit, if two run at once and share nothing but the machine."""
    running = [one.submit(work) for one in processes]
    return 1 / sum(1 / one.result() for one in running)


def table(only: str) -> None:
    header("Work", "One core, s", "Threads", "Forked", "Spawned", "Two copies")
    for name, (changes, rounds) in _WORKS.items():
        if only not in name:
            continue
        work = partial(timed, name, **changes)
        times = [[work(parallel=kind, ncpus=2) for kind in _KINDS] for _ in range(rounds)]
        alone, *shared = np.min(times, axis=0)
        # These come last, since there is no forking beside the threads that serve them.
        with process() as first, process() as second:
            copies = min(_copies(work, [first, second]) for _ in range(rounds))
        label = name + "".join(f", B = {count:,}" for count in changes.values())
        line(label, f"{alone:.3g}", *(f"{alone / seconds:.2f}" for seconds in (*shared, copies)))
