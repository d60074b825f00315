"""Running tasks, in the caller or in a worker, and stopping them safely.

A job is a function that holds the data; a task is one argument for it. A worker process receives
the job once, and then batches of tasks.
"""

from __future__ import annotations

import functools
import gc
import os
import pickle
import platform
import signal
import threading
import time
import traceback
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from contextvars import Context, ContextVar
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from types import FrameType
from typing import Any, TypeVar

from numba.core import event

from rocnreg._compiled.jit import enter_numba
from rocnreg._errors import RocnregWarning, withheld

Result = TypeVar("Result")
Job = Callable[[Any], object]

_FORCE_SECONDS = 1.0  # after which a second Ctrl-C goes through, wherever it lands
_CACHED_JOBS = 2

_interrupts: ContextVar[Interrupts] = ContextVar("interrupts")
_is_cancelled: ContextVar[Callable[[], bool]] = ContextVar("is_cancelled", default=bool)
_jobs: dict[str, Job] = {}
_blas_limit, _blas_users = ExitStack(), 0
_lock = threading.Lock()


@dataclass
class Reply:
    """A worker's reply to a batch. It holds a task's error, so any other is the cluster's."""

    worker: tuple[str, int, int] = field(
        default_factory=lambda: (platform.node(), os.getpid(), threading.get_ident())
    )
    needs_job: bool = False
    results: list[object] = field(default_factory=list)
    warnings: list[tuple[str, type[RocnregWarning]]] = field(default_factory=list)
    error: Exception | None = None
    seconds: float = 0.0


def checkpoint() -> None:
    """End a long task early if its call has ended."""
    if _is_cancelled.get()():
        raise CancelledError


def _run_batch(job: Job, tasks: Iterable[object]) -> Reply:
    reply, start = Reply(), time.perf_counter()
    with withheld() as reply.warnings:
        try:
            for task in tasks:
                checkpoint()
                reply.results.append(job(task))
        except Exception as error:
            error.add_note(f"In a worker:\n{traceback.format_exc()}")  # pickling drops a traceback
            reply.error = error
    reply.seconds = time.perf_counter() - start
    return reply


def run_in_thread(job: Job, tasks: Iterable[object], cancelled: threading.Event) -> Reply:
    """Run a batch. A thread cannot be killed, so it checks before each compiled loop."""

    def call_unless_cancelled(function: Callable[..., object], *arguments: object) -> object:
        checkpoint()
        return function(*arguments)

    context = Context()  # the thread may be the user's, and outlive the call
    context.run(_is_cancelled.set, cancelled.is_set)
    context.run(enter_numba.set, call_unless_cancelled)
    return context.run(_run_batch, job, tasks)


def run_pickled(key: str, job: bytes, tasks: bytes) -> Reply:
    """Run a batch on the user's cluster. The job is left empty for a worker that should have it."""
    return Context().run(_run_cached_job, key, job, tasks)  # a fork inherits the caller's context


def _run_cached_job(key: str, job: bytes, tasks: bytes) -> Reply:
    with Interrupts():
        with _lock:
            if job and key not in _jobs:
                _jobs[key] = pickle.loads(job)
                for old in list(_jobs)[:-_CACHED_JOBS]:
                    del _jobs[old]
            function = _jobs.get(key)
        if function is None:
            return Reply(needs_job=True)
        with one_blas_thread():
            return _run_batch(function, pickle.loads(tasks))


def forget_job(key: str) -> None:
    """Free a finished job, for a cluster whose workers are threads of this process."""
    with _lock:
        _jobs.pop(key, None)


def serve(
    requests: Connection,
    replies: Connection,
    job: Job,
    idle_seconds: float | None,
    inherited: Iterable[Connection],
) -> None:
    """Be a worker process, until the parent ends or sends nothing for `idle_seconds`."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # a terminal signals the parent too
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    for parents_end in inherited:
        parents_end.close()
    gc.freeze()  # or the collector would make a fork copy every page
    context = Context()
    # The parent sends nothing during a batch, so anything to read means that it has ended.
    context.run(_is_cancelled.set, requests.poll)
    with suppress(EOFError, OSError):
        while requests.poll(idle_seconds):
            if pickled := requests.recv_bytes():
                job = pickle.loads(pickled)
            del pickled
            replies.send_bytes(dumps(context.run(_run_batch, job, requests.recv())))


def dumps(value: object) -> bytes:
    return pickle.dumps(value, pickle.HIGHEST_PROTOCOL)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS to one thread. The limit is the whole process's, so its last user lifts it."""
    global _blas_users
    with _lock:
        if _blas_users == 0:
            _blas_limit.enter_context(_thread_pools().limit(limits=1, user_api="blas"))
        _blas_users += 1
    try:
        yield
    finally:
        with _lock:
            _blas_users -= 1
            if _blas_users == 0:
                _blas_limit.close()


@functools.cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


class Interrupts:
    """Within `with`, Ctrl-C is put off during compiled loops and `shielded` calls.

    Raised inside numba's unpacking of arguments, KeyboardInterrupt crashes the process. Inside an
    executor it can leave a lock held for good, and inside a finaliser or a fork hook it is lost.
    """

    def __init__(self) -> None:
        self._handler: Callable[[int, FrameType | None], object] = signal.default_int_handler
        self._installed = False
        self._shields, self._pid = 0, os.getpid()
        self._pending_since: float | None = None
        self._raised: BaseException | None = None

    def __enter__(self) -> Interrupts:
        self._tokens = enter_numba.set(self.shielded), _interrupts.set(self)
        handler = signal.getsignal(signal.SIGINT)
        if callable(handler) and threading.current_thread() is threading.main_thread():
            self._handler, self._installed = handler, True
            signal.signal(signal.SIGINT, self._receive)
        return self

    def __exit__(self, error_type: object, error: object, trace: object) -> None:
        enter_numba.reset(self._tokens[0])
        _interrupts.reset(self._tokens[1])
        if self._installed:
            signal.signal(signal.SIGINT, self._handler)
        if self._raised is None or error is not self._raised:
            self.check()

    def shielded(self, function: Callable[..., Result], *arguments: object) -> Result:
        """Call a function that Ctrl-C can stop only where it calls `check`."""
        self._shields += 1
        try:
            result = function(*arguments)
        finally:
            self._shields -= 1
        if not self._shields:
            self.check()
        return result

    def check(self) -> None:
        """Act on a Ctrl-C that was put off, or that was swallowed on its way up."""
        if self._raised is not None:
            raise self._raised from None
        if self._pending_since is not None:
            self._deliver(None)

    def _receive(self, number: int, frame: FrameType | None) -> None:
        if os.getpid() != self._pid:  # a user's executor forked during the call
            self._handler(number, frame)
        elif self._can_stop(frame):
            self._deliver(frame)
        elif self._pending_since is None:
            self._pending_since = time.monotonic()
        elif time.monotonic() - self._pending_since > _FORCE_SECONDS:
            self._deliver(frame)

    def _can_stop(self, frame: FrameType | None) -> bool:
        running = {caller.f_code.co_name for caller, _ in traceback.walk_stack(frame)}
        # A `with` statement that is stopped halfway in or out is never undone.
        return not self._shields and running.isdisjoint(("__enter__", "__exit__"))

    def _deliver(self, frame: FrameType | None) -> None:
        self._pending_since = None
        try:
            self._handler(signal.SIGINT, frame)
        except BaseException as error:
            self._raised = error
            raise


class _CompilerListener(event.Listener):  # type: ignore[misc]
    """Compiling takes too long to wait for, and can safely stop between numba's passes."""

    def on_start(self, _: event.Event) -> None:
        if (interrupts := _interrupts.get(None)) is not None:
            interrupts.check()

    def on_end(self, _: event.Event) -> None:
        """The next pass will check."""


event.register("numba:run_pass", _CompilerListener())
