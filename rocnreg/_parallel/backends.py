"""Which back end serves a call."""

from __future__ import annotations

import multiprocessing
import multiprocessing.pool
import os
import sys
import threading
from concurrent.futures import Executor, ThreadPoolExecutor
from typing import cast

from rocnreg._errors import warn
from rocnreg._parallel import internals
from rocnreg._parallel.backend import Backend
from rocnreg._parallel.dask_cluster import OnDask
from rocnreg._parallel.executors import OnExecutor, OnPool, Threads
from rocnreg._parallel.processes import Forked, Spawned

# These threads serve our idle spawned workers, and hold nothing that a forked child needs.
_HARMLESS_THREADS = ("ExecutorManagerThread", "QueueFeederThread", "tqdm_monitor")


def require_cluster(cl: object) -> None:
    if not (isinstance(cl, multiprocessing.pool.Pool) or callable(getattr(cl, "submit", None))):
        raise TypeError(
            "cl must be a concurrent.futures executor, a multiprocessing pool or a "
            f"dask.distributed.Client, not {type(cl).__name__}."
        )
    if _is_dask(cl) and getattr(cl, "asynchronous", False):
        raise TypeError(
            "cl is an asynchronous Dask client, whose event loop this call would block. Pass one "
            "made with asynchronous=False, or make the call through asyncio.to_thread."
        )


def _is_dask(cl: object) -> bool:
    return hasattr(cl, "scatter")


def open_backend(parallel: str, ncpus: int, cl: object) -> Backend:
    if _is_dask(cl):
        return OnDask(cl)
    if cl is not None:
        size = internals.size_of(cl) or max(ncpus, os.cpu_count() or 1)
        if isinstance(cl, multiprocessing.pool.Pool):
            return OnPool(cl, size)
        if isinstance(cl, ThreadPoolExecutor):
            return Threads(size, cl)
        return OnExecutor(cast(Executor, cl), size)
    if parallel != "threads" and multiprocessing.current_process().daemon:
        warn(f"parallel={parallel!r} cannot start processes inside a worker; threads are used.")
        parallel = "threads"
    if parallel == "threads":
        return Threads(ncpus)
    if parallel == "multicore":
        reason = _why_not_fork()
        if reason is None:
            return Forked(ncpus)
        warn(f'parallel="multicore" spawns its workers here, as {reason}. Results are the same.')
    return Spawned.reused(ncpus)


def _why_not_fork() -> str | None:
    if "fork" not in multiprocessing.get_all_start_methods():
        return "this system cannot fork"
    if sys.platform == "darwin":
        return "forking is unsafe on macOS"
    others = (
        thread for thread in threading.enumerate() if thread is not threading.current_thread()
    )
    if any(not thread.name.startswith(_HARMLESS_THREADS) for thread in others):
        return "forking is unsafe while other threads run"
    return None
