"""Processes of our own: forked for one call, or spawned and kept for the next."""

from __future__ import annotations

import gc
import multiprocessing
import os
import signal
import sys
import threading
import warnings
from abc import abstractmethod
from collections.abc import Callable
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import ExitStack, suppress
from functools import partial
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any

from rocnreg._parallel import internals, remote
from rocnreg._parallel.executors import OnExecutor
from rocnreg._parallel.remote import Job, Outcome

_BLAS_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_IDLE_SECONDS, _CLOSING_SECONDS, _WATCH_SECONDS = 300, 0.5, 0.5


class _Noting:
    """A multiprocessing context that notes the processes which an executor starts through it."""

    def __init__(self, context: object) -> None:
        self._context: Any = context
        self.started: list[BaseProcess] = []

    def __getattr__(self, name: str) -> object:
        return getattr(self._context, name)

    def Process(self, *arguments: object, **named: object) -> BaseProcess:
        self.started.append(self._context.Process(*arguments, **named))
        return self.started[-1]


class _Processes(OnExecutor):
    def __init__(
        self,
        size: int,
        context: object,
        start: Callable[..., Executor],
        jobs: dict[str, Job] | None,
    ) -> None:
        self._context, self._lifeline = _Noting(context), multiprocessing.Pipe(duplex=False)
        reader, writer = self._lifeline
        given = (reader,) if jobs is None else (reader, writer, jobs)  # which only a fork inherits
        super().__init__(start(self._context, initializer=_serve, initargs=given), size)
        for end in internals.own_pipe_ends(self._executor):
            _widen(end)

    def _processes(self) -> list[BaseProcess]:
        return [process for process in self._context.started if process.pid is not None]

    @abstractmethod
    def _stop(self) -> None:
        """End the workers, whatever they are doing, and wait for the executor's threads."""

    def close(self, failed: bool) -> None:
        super().close(failed)
        if failed:
            ends = internals.own_pipe_ends(self._executor)
            stopping = threading.Thread(target=self._stop)
            stopping.start()
            stopping.join(_CLOSING_SECONDS)
            # An executor that is stuck on half a message stops nobody. The lifeline does.
            for end in [self._lifeline[1], *ends] if stopping.is_alive() else []:
                with suppress(OSError):  # the executor has just closed it
                    end.close()
            stopping.join()
        else:
            self._executor.shutdown()
        for end in self._lifeline:
            end.close()


class Forked(_Processes):
    def __init__(self, size: int) -> None:
        context = multiprocessing.get_context("fork")
        self._first: dict[str, Job] = {}
        super().__init__(size, context, partial(ProcessPoolExecutor, size), self._first)
        # After a fork, any change of the limit starts BLAS's threads anew, and they spin a while.
        self._limit = ExitStack()
        self._limit.enter_context(remote.one_blas_thread())

    def load(self, job: Job) -> None:
        """The workers are forked with the first job, which then need not be sent."""
        super().load(job)
        self._inherited = not self._context.started
        if self._inherited:
            self._first[self._key] = job
            self._fork()
            self._first.clear()

    def submit(self, task: object, with_job: bool) -> Future[Outcome]:
        return super().submit(task, with_job and not self._inherited)

    def _fork(self) -> None:
        with warnings.catch_warnings():
            # Python 3.12 warns of any thread; those that exist have been vetted.
            warnings.filterwarnings("ignore", ".*fork", DeprecationWarning)
            warnings.filterwarnings("ignore", ".*fork", RuntimeWarning)
            self._executor.submit(int)  # the first task forks every worker

    def _stop(self) -> None:
        for process in self._processes():
            process.kill()
        self._executor.shutdown()

    def close(self, failed: bool) -> None:
        with self._limit:
            super().close(failed)


class Spawned(_Processes):
    """A call has its pool to itself, and leaves it for the next call."""

    _idle: dict[int, Spawned] = {}  # noqa: RUF012  # by process id, as a fork inherits it
    _executor: Any

    def __init__(self, size: int) -> None:
        import loky
        from loky.backend import get_context

        def start(context: object, **set_up: object) -> Any:
            blas = dict.fromkeys(_BLAS_VARIABLES, "1")
            return loky.ProcessPoolExecutor(
                size, context=context, timeout=_IDLE_SECONDS, env=blas, **set_up
            )

        super().__init__(size, get_context("loky"), start, None)

    @classmethod
    def reused(cls, size: int) -> Spawned:
        idle = cls._idle.pop(os.getpid(), None)
        if idle is None:
            return cls(size)
        if idle.size == size and idle.is_intact():
            return idle
        idle.close(failed=True)
        return cls(size)

    def is_intact(self) -> bool:
        """Workers that left because they were idle are replaced. After any other end, none is."""
        return not any(process.exitcode for process in self._processes())

    def _stop(self) -> None:
        self._executor.shutdown(kill_workers=True)

    def close(self, failed: bool) -> None:
        # A child of multiprocessing cannot exit until its own children have.
        keep = not failed and multiprocessing.parent_process() is None
        if keep and self._idle.setdefault(os.getpid(), self) is self:
            self._pickled_job = bytes
        else:
            super().close(failed)


def _widen(pipe: Connection) -> None:
    """Data and draws pass in half the time, with fewer turns of the reader and the writer."""
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError):  # beyond the user's allowance
            fcntl.fcntl(pipe.fileno(), fcntl.F_SETPIPE_SZ, 2**20)


def _serve(
    lifeline: Connection, parents_end: Connection | None = None, jobs: dict[str, Job] | None = None
) -> None:
    """Set up a worker. A terminal sends it Ctrl-C too, but its parent stops it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if parents_end is not None:
        parents_end.close()
    remote.keep(jobs or {})
    gc.freeze()  # or loky, after the first task, searches all that was imported for garbage
    threading.Thread(target=_exit_if_orphaned, args=(lifeline, os.getppid()), daemon=True).start()


def _exit_if_orphaned(lifeline: Connection, parent: int) -> None:
    """The pipe ends with the parent, unless a fork of that holds it; but then the id changes."""
    with suppress(OSError):  # which is how Windows tells of the end
        while not lifeline.poll(_WATCH_SECONDS) and os.getppid() == parent:
            pass
    os._exit(1)
