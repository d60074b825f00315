"""Threads, and the executors and pools that belong to the user and so are left open."""

from __future__ import annotations

import multiprocessing.pool
import threading
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack
from multiprocessing.process import BaseProcess

from rocnreg._parallel import internals, remote
from rocnreg._parallel.backend import Backend, Remote, worker_died
from rocnreg._parallel.remote import Job, Outcome


class Threads(Backend):
    def __init__(self, size: int, theirs: ThreadPoolExecutor | None = None) -> None:
        self.size, self._ours = size, theirs is None
        self._executor = theirs or ThreadPoolExecutor(size, thread_name_prefix="rocnreg")
        self._stop, self._limit = threading.Event(), ExitStack()
        self._limit.enter_context(remote.one_blas_thread())

    def load(self, job: Job) -> None:
        self._job = job

    def submit(self, task: object, with_job: bool) -> Future[Outcome]:
        return self._executor.submit(remote.execute_in_thread, self._job, self._stop, task)

    def check(self) -> None:
        """No thread dies unheard."""

    def close(self, failed: bool) -> None:
        with self._limit:
            self._stop.set()
            if self._ours:
                self._executor.shutdown(cancel_futures=True)
            # Collected later, the threads' finalisers could swallow a Ctrl-C.
            del self._executor


class _Watched(Remote):
    """Its processes are watched, since one that dies while it answers is never reported."""

    def __init__(self, cl: object, size: int, clean_exits: tuple[int | None, ...]) -> None:
        self.size, self._cl, self._clean_exits = size, cl, clean_exits
        self._watched: set[BaseProcess] = set(self._processes())
        self._gone = {process for process in self._watched if process.exitcode is not None}

    def _processes(self) -> list[BaseProcess]:
        return internals.processes_of(self._cl)

    def check(self) -> None:
        self._watched.update(self._processes())
        for process in self._watched - self._gone:
            if (code := process.exitcode) not in self._clean_exits:
                raise worker_died(f"exit code {code}")


class OnExecutor(_Watched):
    def __init__(self, executor: Executor, size: int) -> None:
        super().__init__(executor, size, (None, 0))
        self._executor = executor

    def _call(self, job: bytes | None, task: bytes) -> Future[Outcome]:
        return self._executor.submit(remote.execute, self._key, job, task)


class OnPool(_Watched):
    """A multiprocessing pool replaces a dead worker and loses its task, and says nothing."""

    def __init__(self, pool: multiprocessing.pool.Pool, size: int) -> None:
        super().__init__(pool, size, (None, 0) if internals.retires_workers(pool) else (None,))
        self._pool = pool

    def _call(self, job: bytes | None, task: bytes) -> Future[Outcome]:
        future: Future[Outcome] = Future()
        future.set_running_or_notify_cancel()
        self._pool.apply_async(
            remote.execute, (self._key, job, task), {}, future.set_result, future.set_exception
        )
        return future
