"""What runs in a worker: a job's data arrives once, and is kept for the tasks that follow."""

from __future__ import annotations

import functools
import pickle
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar, copy_context
from typing import TYPE_CHECKING

from rocnreg._numerics.compiling import enter_numba
from rocnreg._parallel.interrupts import Interrupts

if TYPE_CHECKING:
    from threadpoolctl import ThreadpoolController

Job = Callable[..., object]  # of one task
Outcome = tuple[bool, object]  # whether the task ran, and its result

_KEPT_JOBS = 2
_jobs: dict[str, Job] = {}
_lock = threading.Lock()
_blas_users = 0
_blas_limit = ExitStack()
_stop: ContextVar[threading.Event | None] = ContextVar("stop", default=None)


def execute(key: str, job: bytes | None, task: bytes) -> Outcome:
    """Run a task of the job named `key`. Answer (False, None) if the job has yet to be sent."""
    with Interrupts():
        with _lock:
            if key not in _jobs and job is not None:
                _jobs[key] = pickle.loads(job)
                for old in list(_jobs)[:-_KEPT_JOBS]:
                    del _jobs[old]
            function = _jobs.get(key)
        if function is None:
            return False, None
        with one_blas_thread():
            return True, function(pickle.loads(task))


def keep(jobs: dict[str, Job]) -> None:
    """Take jobs that came by other means."""
    _jobs.update(jobs)


def forget(key: str) -> None:
    """Free a finished job, where the workers are threads of this process."""
    with _lock:
        _jobs.pop(key, None)


def execute_in_thread(job: Job, stop: threading.Event, task: object) -> Outcome:
    context = copy_context()  # the thread may be the user's, and outlive the call
    context.run(_stop.set, stop)
    context.run(enter_numba.set, _unless_stopped)
    return True, context.run(job, task)


def checkpoint() -> None:
    """End a long task early if its call was interrupted. Threads cannot be killed."""
    stop = _stop.get()
    if stop is not None and stop.is_set():
        raise CancelledError


def _unless_stopped(function: Callable[..., object], *arguments: object) -> object:
    checkpoint()
    return function(*arguments)


@functools.cache
def _blas_controller() -> ThreadpoolController:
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
