"""The places where tasks can run, each behind the same few methods."""

from __future__ import annotations

import multiprocessing
import multiprocessing.pool
import os
import pickle
import signal
import sys
import threading
import time
import uuid
import warnings
from collections import Counter
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from multiprocessing.process import BaseProcess
from typing import Any

from rocnreg._errors import WorkerError, warn
from rocnreg._workers import remote
from rocnreg._workers.remote import Job, Outcome

_BLAS_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_KILL = getattr(signal, "SIGKILL", signal.SIGTERM)
_IDLE_SECONDS, _CLOSING_SECONDS, _ROLL_CALL_SECONDS = 300, 0.3, 1.0
# These threads serve our idle spawned workers, and hold nothing that a forked child needs.
_HARMLESS_THREADS = ("ExecutorManagerThread", "QueueFeederThread", "tqdm_monitor")


class Backend:
    """Runs tasks on an executor that belongs to the user, and so is left open."""

    def __init__(self, executor: Any, size: int) -> None:
        self.executor, self.size = executor, size
        self._key = ""
        self._clean_exits: tuple[int | None, ...] = (None, 0)
        self._watched: set[BaseProcess] = set()
        self._gone = {process for process in self._processes() if process.exitcode is not None}

    def load(self, job: Job) -> None:
        """Name the job that the next tasks belong to."""
        remote.forget(self._key)
        self._key, self._job = uuid.uuid4().hex, _pickled(job)

    def submit(self, task: object, with_job: bool) -> Future[Outcome]:
        # As bytes, since Dask would look inside a task and rebuild its tuples and dataclasses.
        return self._call(self._job if with_job else None, _pickled(task))

    def _call(self, job: bytes | None, task: bytes) -> Future[Outcome]:
        future: Future[Outcome] = self.executor.submit(remote.execute, self._key, job, task)
        return future

    def _processes(self) -> list[BaseProcess]:
        processes = getattr(self.executor, "_processes", None)
        return list(processes.values()) if isinstance(processes, dict) else []

    def check(self) -> None:
        """Raise if a worker has died. If it was sending a result, its future never says so."""
        self._watched.update(self._processes())
        for process in self._watched - self._gone:
            if (code := process.exitcode) not in self._clean_exits:
                raise worker_died(f"exit code {code}")

    def close(self, failed: bool) -> None:
        remote.forget(self._key)


class _Threads(Backend):
    def __init__(self, executor: ThreadPoolExecutor, ours: bool) -> None:
        super().__init__(executor, executor._max_workers)
        self._ours, self._stop, self._limit = ours, threading.Event(), ExitStack()
        self._limit.enter_context(remote.one_blas_thread())

    def load(self, job: Job) -> None:
        self._shared = job

    def submit(self, task: object, with_job: bool) -> Future[Outcome]:
        threads: Executor = self.executor
        return threads.submit(remote.execute_in_thread, self._shared, self._stop, task)

    def close(self, failed: bool) -> None:
        with self._limit:
            self._stop.set()
            if self._ours:
                self.executor.shutdown(cancel_futures=True)
            # Collected later, the threads' finalisers could swallow a Ctrl-C.
            self.executor = None


class _Processes(Backend):
    """Processes of our own. loky's executor is built as the standard library's is."""

    def close(self, failed: bool) -> None:
        manager = self.executor._executor_manager_thread
        if failed and manager is not None:
            for process in self._processes():
                with suppress(OSError):  # it has just ended
                    if process.exitcode is None and process.pid is not None:
                        os.kill(process.pid, _KILL)  # loky's processes have no working `kill`
            # Threads may await the rest of a result, or room for a task, until our own ends close.
            calls, results = self.executor._call_queue, self.executor._result_queue
            for thread, end in ((manager, results._writer), (calls._thread, calls._reader)):
                if thread is not None:
                    thread.join(_CLOSING_SECONDS)
                    if thread.is_alive():
                        end.close()
        self.executor.shutdown()


class _Forked(_Processes):
    def __init__(self, size: int) -> None:
        context = multiprocessing.get_context("fork")
        super().__init__(ProcessPoolExecutor(size, context, remote.serve_parent), size)
        with warnings.catch_warnings():
            # Python 3.12 warns of any thread; `_why_not_fork` has vetted those that exist.
            warnings.filterwarnings("ignore", ".*fork", DeprecationWarning)
            warnings.filterwarnings("ignore", ".*fork", RuntimeWarning)
            self.executor.submit(int)  # the first task forks every worker


class _Spawned(_Processes):
    """A call has its pool to itself, and leaves it for the next call."""

    _idle: dict[int, _Spawned] = {}  # noqa: RUF012  # by process id, as a fork inherits it

    def __init__(self, size: int) -> None:
        import loky
        from loky.backend.context import LokyContext

        executor = loky.ProcessPoolExecutor(
            size,
            context=LokyContext(),
            timeout=_IDLE_SECONDS,
            initializer=remote.serve_parent,
            env=dict.fromkeys(_BLAS_VARIABLES, "1"),
        )
        super().__init__(executor, size)

    @classmethod
    def reused(cls, size: int) -> _Spawned:
        idle = cls._idle.pop(os.getpid(), None)
        if idle is None:
            return cls(size)
        intact = all(process.is_alive() for process in idle._processes())
        if idle.size == size and intact and not idle.executor._flags.broken:
            return idle
        idle.close(failed=True)
        return cls(size)

    def close(self, failed: bool) -> None:
        self._job, self._watched = b"", set()
        # A child of multiprocessing cannot exit until its own children have.
        keep = not failed and multiprocessing.parent_process() is None
        if not (keep and self._idle.setdefault(os.getpid(), self) is self):
            super().close(failed)


class _Pool(Backend):
    """A multiprocessing pool replaces a dead worker and loses its task, and says nothing."""

    def __init__(self, pool: Any) -> None:
        super().__init__(pool, pool._processes)
        self._watched.update(pool._pool)
        if pool._maxtasksperchild is None:
            self._clean_exits = (None,)

    def _processes(self) -> list[BaseProcess]:
        return list(self.executor._pool)

    def _call(self, job: bytes | None, task: bytes) -> Future[Outcome]:
        future: Future[Outcome] = Future()
        future.set_running_or_notify_cancel()
        self.executor.apply_async(
            remote.execute, (self._key, job, task), {}, future.set_result, future.set_exception
        )
        return future


class _Dask(Backend):
    """Dask reruns a dead worker's task elsewhere, but can strand it if none is left just then."""

    def __init__(self, client: object) -> None:
        super().__init__(client, 1)
        self._running: dict[Future[Outcome], str] = {}

    def load(self, job: Job) -> None:
        super().load(job)
        self._call_roll()
        self.size, self._told = sum(self._threads.values()), set[str]()

    def _call_roll(self) -> None:
        self._threads, self._called = self.executor.nthreads(), time.monotonic()
        if not self._threads:
            raise worker_died("the Dask cluster has no workers")

    def _call(self, job: bytes | None, task: bytes) -> Future[Outcome]:
        # Each task is sent to a chosen worker, so that the job travels to each only once.
        self._running = {future: at for future, at in self._running.items() if not future.done()}
        busy = Counter(self._running.values())
        address = min(self._threads, key=lambda at: busy[at] / self._threads[at])
        executor = self.executor.get_executor(
            pure=False, workers=[address], allow_other_workers=True
        )
        future: Future[Outcome] = executor.submit(
            remote.execute, self._key, job if address in self._told else self._job, task
        )
        self._told.add(address)
        self._running[future] = address
        return future

    def check(self) -> None:
        if time.monotonic() - self._called > _ROLL_CALL_SECONDS:
            self._call_roll()
            if any(at not in self._threads for f, at in self._running.items() if not f.done()):
                raise worker_died("a Dask worker has left")


def _pickled(value: object) -> bytes:
    return pickle.dumps(value, pickle.HIGHEST_PROTOCOL)


def worker_died(detail: object) -> WorkerError:
    return WorkerError(
        f"A parallel worker died or could not be reached ({detail}), so there is no result. "
        'It may have run out of memory: try a smaller ncpus, or parallel="no" without cl.'
    )


def is_cluster(cl: object) -> bool:
    return isinstance(cl, multiprocessing.pool.Pool) or callable(getattr(cl, "submit", None))


def open_backend(parallel: str, ncpus: int, cl: object) -> Backend:
    if isinstance(cl, multiprocessing.pool.Pool):
        return _Pool(cl)
    if hasattr(cl, "scatter"):
        return _Dask(cl)
    if isinstance(cl, ThreadPoolExecutor):
        return _Threads(cl, ours=False)
    if cl is not None:
        return Backend(cl, getattr(cl, "_max_workers", None) or max(ncpus, os.cpu_count() or 1))
    if parallel != "threads" and multiprocessing.current_process().daemon:
        warn(f"parallel={parallel!r} cannot start processes inside a worker; threads are used.")
        parallel = "threads"
    if parallel == "threads":
        return _Threads(ThreadPoolExecutor(ncpus, thread_name_prefix="rocnreg"), ours=True)
    if parallel == "multicore":
        reason = _why_not_fork()
        if reason is None:
            return _Forked(ncpus)
        warn(f'parallel="multicore" spawns its workers here, as {reason}. Results are the same.')
    return _Spawned.reused(ncpus)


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
