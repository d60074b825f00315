"""The places where tasks can run, each behind the same few methods."""

from __future__ import annotations

import multiprocessing
import multiprocessing.pool
import os
import pickle
import sys
import threading
import uuid
import warnings
from collections.abc import Callable
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack
from typing import Any

from rocnreg._errors import WorkerError, warn
from rocnreg._sampling import remote

Job = Callable[[Any], Any]

_BLAS_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_IDLE_SECONDS = 300
# These threads serve our idle spawned workers, and hold nothing that a forked child needs.
_HARMLESS_THREADS = ("ExecutorManagerThread", "QueueFeederThread", "tqdm_monitor")


class Backend:
    """Runs tasks on an executor that belongs to the user, and so is left open."""

    def __init__(self, executor: Any, size: int) -> None:
        self.executor, self.size = executor, size
        self._key = ""

    def load(self, job: Job) -> None:
        """Name the job that the next tasks belong to."""
        remote.forget(self._key)
        self._key, self._pickled = uuid.uuid4().hex, pickle.dumps(job, pickle.HIGHEST_PROTOCOL)

    def submit(self, task: Any, with_job: bool) -> Future[Any]:
        return self._call(self._key, self._pickled if with_job else None, task)

    def _call(self, *arguments: Any) -> Future[Any]:
        return self.executor.submit(remote.execute, *arguments)

    def check(self) -> None:
        """Raise if a worker has died without its future saying so. Executors do say so."""

    def close(self, failed: bool) -> None:
        remote.forget(self._key)


class _Threads(Backend):
    def __init__(self, size: int) -> None:
        super().__init__(ThreadPoolExecutor(size, thread_name_prefix="rocnreg"), size)
        self._stop, self._limit = threading.Event(), ExitStack()
        self._limit.enter_context(remote.one_blas_thread())

    def load(self, job: Job) -> None:
        self._job = job

    def submit(self, task: Any, with_job: bool) -> Future[Any]:
        return self.executor.submit(remote.execute_in_thread, self._job, self._stop, task)

    def close(self, failed: bool) -> None:
        with self._limit:
            self._stop.set()
            self.executor.shutdown(cancel_futures=True)


class _Forked(Backend):
    def __init__(self, size: int) -> None:
        context = multiprocessing.get_context("fork")
        super().__init__(ProcessPoolExecutor(size, context, remote.ignore_interrupts), size)
        with warnings.catch_warnings():
            # Python 3.12 warns of any thread; `_why_not_fork` has vetted those that exist.
            warnings.filterwarnings("ignore", ".*fork", DeprecationWarning)
            warnings.filterwarnings("ignore", ".*fork", RuntimeWarning)
            self.executor.submit(int)  # the first task forks every worker

    def close(self, failed: bool) -> None:
        if failed:
            for process in list((self.executor._processes or {}).values()):
                process.kill()
        self.executor.shutdown(cancel_futures=True)


class _Spawned(Backend):
    """loky's processes. A call has its pool to itself, and leaves it for the next call."""

    _idle: list[tuple[int, Any]] = []  # noqa: RUF012
    _idle_lock = threading.Lock()

    def __init__(self, size: int) -> None:
        super().__init__(self._take_idle(size) or self._start(size), size)

    @classmethod
    def _take_idle(cls, size: int) -> Any:
        with cls._idle_lock:
            if not cls._idle:
                return None
            owner, executor = cls._idle.pop()
        if owner != os.getpid():
            return None
        if executor._max_workers == size and not executor._flags.broken:
            return executor
        executor.shutdown(kill_workers=True)
        return None

    @staticmethod
    def _start(size: int) -> Any:
        import loky
        from loky.backend.context import LokyContext

        return loky.ProcessPoolExecutor(
            size,
            context=LokyContext(),
            timeout=_IDLE_SECONDS,
            initializer=remote.ignore_interrupts,
            env=dict.fromkeys(_BLAS_VARIABLES, "1"),
        )

    def close(self, failed: bool) -> None:
        with self._idle_lock:
            if not failed and not self._idle:
                self._idle.append((os.getpid(), self.executor))
                return
        self.executor.shutdown(kill_workers=True)


class _Pool(Backend):
    """A multiprocessing pool replaces a dead worker and loses its task, so it must be watched."""

    def __init__(self, pool: Any) -> None:
        super().__init__(pool, pool._processes)
        self._watched = set(pool._pool)

    def _call(self, *arguments: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_running_or_notify_cancel()
        self.executor.apply_async(
            remote.execute, arguments, {}, future.set_result, future.set_exception
        )
        return future

    def check(self) -> None:
        self._watched.update(self.executor._pool)
        retires = self.executor._maxtasksperchild is not None
        for process in self._watched:
            if process.exitcode is not None and not (retires and process.exitcode == 0):
                raise worker_died(f"exit code {process.exitcode}")


class _Dask(Backend):
    def __init__(self, client: Any) -> None:
        super().__init__(client.get_executor(pure=False), max(sum(client.nthreads().values()), 1))
        self._client = client

    def load(self, job: Job) -> None:
        super().load(job)
        (self._pickled,) = self._client.scatter([self._pickled], broadcast=True, hash=False)

    def submit(self, task: Any, with_job: bool) -> Future[Any]:
        return super().submit(task, with_job=True)  # only a reference travels


def worker_died(detail: object) -> WorkerError:
    return WorkerError(
        f"A parallel worker died or could not be reached ({detail}), so there is no result. "
        'It may have run out of memory: try a smaller ncpus, or parallel="no" without cl.'
    )


def is_cluster(cl: object) -> bool:
    return isinstance(cl, multiprocessing.pool.Pool) or callable(getattr(cl, "submit", None))


def open_backend(parallel: str, ncpus: int, cl: Executor | Any) -> Backend:
    if isinstance(cl, multiprocessing.pool.Pool):
        return _Pool(cl)
    if hasattr(cl, "scatter"):
        return _Dask(cl)
    if cl is not None:
        return Backend(cl, getattr(cl, "_max_workers", None) or max(ncpus, os.cpu_count() or 1))
    if parallel != "threads" and multiprocessing.current_process().daemon:
        warn(f"parallel={parallel!r} cannot start processes inside a worker; threads are used.")
        parallel = "threads"
    if parallel == "threads":
        return _Threads(ncpus)
    if parallel == "multicore":
        reason = _why_not_fork()
        if reason is None:
            return _Forked(ncpus)
        warn(f'parallel="multicore" spawns its workers here, as {reason}. Results are the same.')
    return _Spawned(ncpus)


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
