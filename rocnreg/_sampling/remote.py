"""What runs in a worker: a job's data arrives once, and is kept for the tasks that follow."""

from __future__ import annotations

import functools
import pickle
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any

_KEPT_JOBS = 2
_jobs: dict[str, Any] = {}
_lock = threading.Lock()
_blas_users = 0
_blas_limit = ExitStack()
_stop: ContextVar[threading.Event | None] = ContextVar("stop", default=None)


def execute(key: str, pickled: bytes | None, task: Any) -> tuple[bool, Any]:
    """Run a task of the job named `key`. Answer (False, None) if the job has yet to be sent."""
    with _lock:
        if key not in _jobs and pickled is not None:
            _jobs[key] = pickle.loads(pickled)
            for old in list(_jobs)[:-_KEPT_JOBS]:
                del _jobs[old]
        job = _jobs.get(key)
    if job is None:
        return False, None
    with one_blas_thread():
        return True, job(task)


def forget(key: str) -> None:
    """Free a finished job, where the workers are threads of this process."""
    with _lock:
        _jobs.pop(key, None)


def execute_in_thread(job: Any, stop: threading.Event, task: Any) -> tuple[bool, Any]:
    _stop.set(stop)
    return True, job(task)


def checkpoint() -> None:
    """End a long task early if its call was interrupted. Threads cannot be killed."""
    stop = _stop.get()
    if stop is not None and stop.is_set():
        raise CancelledError


def ignore_interrupts() -> None:
    """A terminal sends Ctrl-C to the workers too; stopping them is the parent's job."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@functools.cache
def _blas_controller() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The limit is the whole process's, so the last thread to leave lifts it."""
    global _blas_users
    with _lock:
        if _blas_users == 0:
            _blas_limit.enter_context(_blas_controller().limit(limits=1, user_api="blas"))
        _blas_users += 1
    try:
        yield
    finally:
        with _lock:
            _blas_users -= 1
            if _blas_users == 0:
                _blas_limit.close()
