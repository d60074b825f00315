"""Where tasks run: on threads, on processes of our own, or on the user's executor, pool or Dask."""

from __future__ import annotations

import importlib
import multiprocessing.pool
import os
import pickle
import queue
import signal
import sys
import threading
import time
import uuid
import warnings
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Awaitable, Callable
from concurrent import futures
from concurrent.futures import Future
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any, ClassVar

from rocnreg._errors import WorkerError, warn
from rocnreg._parallel import tasks
from rocnreg._parallel.tasks import Job, Reply, dumps, one_blas_thread

_POLL_SECONDS = 0.1
_IDLE_SECONDS = 300  # for which spawned workers wait for the next call
_ONE_BLAS_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
_SPARE_BYTES = 2**24  # of copies of a job, sent to an executor in case it has workers for them
_REFRESH_SECONDS = 0.5  # between requests for Dask's list of workers
_NO_WORKER_SECONDS = 60.0  # before a warning that a Dask cluster is empty
_MOST_LOSSES = 3  # of Dask workers, by one batch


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


def open_backend(parallel: str, ncpus: int, cl: object) -> Backend:
    if isinstance(cl, futures.ThreadPoolExecutor):
        return _Threads(max(ncpus, os.cpu_count() or 1), cl)
    if cl is not None:
        return _Dask(cl) if _is_dask(cl) else _Executor(cl, ncpus)
    if parallel == "threads":
        return _Threads(ncpus)
    if multiprocessing.current_process().daemon:
        warn(f"parallel={parallel!r} cannot start processes inside a worker; threads are used.")
        return _Threads(ncpus)
    fork = parallel == "multicore"
    if fork and (reason := _why_not_fork()):
        warn(f'parallel="multicore" spawns its workers here, as {reason}. Results are the same.')
        fork = False
    return _Processes(ncpus, fork)


def worker_died(detail: str) -> WorkerError:
    return WorkerError(
        f"A parallel worker died or could not be reached ({detail}), so there is no result. "
        'The same call with parallel="no" and without cl may show the cause.'
    )


def _is_dask(cl: object) -> bool:
    return hasattr(cl, "scatter")


def _why_not_fork() -> str | None:
    if "fork" not in multiprocessing.get_all_start_methods():
        return "this system cannot fork"
    if sys.platform == "darwin":
        return "forking is unsafe on macOS"
    if others := set(threading.enumerate()) - {threading.current_thread()}:
        from tqdm import TMonitor  # any bar of the user's leaves one, which a fork does not need

        if not all(isinstance(thread, TMonitor) for thread in others):
            return "forking is unsafe while other threads run"
    return None


@dataclass(eq=False)
class Batch:
    """Tasks that go to one worker together."""

    tasks: list[Any]
    needs_job: bool = False  # a worker has returned it for lack of the job
    losses: int = 0  # how many Dask workers have died or left with it
    address: str | None = None  # of the Dask worker that it was last sent to


class Backend(ABC):
    """Runs batches of one job at a time."""

    size: int  # the number of workers, which a cluster may change

    def __init__(self) -> None:
        self.running: dict[Future[Any], Batch] = {}

    @property
    def capacity(self) -> int:
        """How many batches to keep under way: two a worker, so that none waits for its next."""
        return 2 * self.size

    @abstractmethod
    def load(self, job: Job) -> None:
        """Set the job of the batches that follow."""

    @abstractmethod
    def submit(self, batch: Batch) -> None:
        """Start a batch, and add it to `running`."""

    def collect(self) -> list[tuple[Batch, Reply]]:
        """Wait briefly, and return the batches that have run. Any that could not is sent again."""
        futures.wait(self.running, _POLL_SECONDS, futures.FIRST_COMPLETED)
        finished = []
        for future in [future for future in self.running if future.done()]:
            batch = self.running.pop(future)
            reply = self._receive(future, batch)
            if reply is None:
                self.submit(batch)
            else:
                finished.append((batch, reply))
        return finished

    @abstractmethod
    def _receive(self, future: Future[Any], batch: Batch) -> Reply | None:
        """Return the reply, or None if the batch must be sent again."""

    @abstractmethod
    def close(self, failed: bool) -> None:
        """End the workers that the call started, and leave the user's open."""


class _Threads(Backend):
    def __init__(self, size: int, executor: futures.ThreadPoolExecutor | None = None) -> None:
        super().__init__()
        self.size, self._cleanup, self._cancelled = size, ExitStack(), threading.Event()
        self._seen: set[object] = set()
        self._cleanup.enter_context(one_blas_thread())
        self._executor = executor or self._cleanup.enter_context(
            futures.ThreadPoolExecutor(size, "rocnreg")
        )

    def load(self, job: Job) -> None:
        self._job = job

    def submit(self, batch: Batch) -> None:
        future = self._executor.submit(tasks.run_in_thread, self._job, batch.tasks, self._cancelled)
        self.running[future] = batch

    def _receive(self, future: Future[Reply], batch: Batch) -> Reply:
        reply = future.result()
        self._seen.add(reply.worker)  # the user's executor may have more threads than we guessed
        self.size = max(self.size, len(self._seen))
        return reply

    def close(self, failed: bool) -> None:
        self._cancelled.set()
        self._cleanup.close()
        del self._executor  # collected later, the threads' finalisers could swallow a Ctrl-C


class _Worker:
    """A process with pipes of its own, so that each end sees at once when the other has gone.

    The workers of a process executor share one pipe. If one is killed halfway through a reply, as
    after Ctrl-C, the executor waits for the rest for good.
    """

    def __init__(self, fork: bool, job: Job = id) -> None:
        """A forked worker inherits the job. A spawned one is sent it with its first batch."""
        requests, self._requests = _open_pipe()
        self._replies, replies = _open_pipe()
        self.has_job = fork
        with requests, replies:
            if fork:
                arguments = requests, replies, job, None, [self._requests, self._replies]
                self.process: BaseProcess = multiprocessing.get_context("fork").Process(
                    target=tasks.serve, args=arguments, daemon=True
                )
                with warnings.catch_warnings():
                    # Python 3.12 warns of a fork beside any thread, even BLAS's or tqdm's.
                    warnings.filterwarnings("ignore", ".*fork", DeprecationWarning)
                    warnings.filterwarnings("ignore", ".*fork", RuntimeWarning)
                    self.process.start()
            else:
                from loky.backend import get_context  # which does not import the user's script

                self.process = get_context("loky").Process(
                    target=tasks.serve,
                    args=(requests, replies, id, _IDLE_SECONDS, []),
                    daemon=True,
                    env=_ONE_BLAS_THREAD,
                )
                self.process.start()

    def run(self, job: bytes, batch: bytes) -> bytes | None:
        """Return the pickled reply, or None if the process has ended."""
        try:
            self._requests.send_bytes(b"" if self.has_job else job)
            self._requests.send_bytes(batch)
            self.has_job = True
            return self._replies.recv_bytes()
        except (EOFError, OSError):
            self.process.join()
            return None

    def stop(self) -> None:
        self.process.terminate()
        self._requests.close()
        self._replies.close()
        self.process.join()


def _open_pipe() -> tuple[Connection, Connection]:
    reader, writer = multiprocessing.Pipe(duplex=False)
    if sys.platform == "linux":
        import fcntl

        # With a wider pipe, data and draws pass in half the time.
        with suppress(OSError):  # beyond the user's allowance
            fcntl.fcntl(reader.fileno(), fcntl.F_SETPIPE_SZ, 2**20)
    return reader, writer


class _Processes(Backend):
    """Workers forked for one call, or spawned and kept for the next. A thread waits on each."""

    _kept: ClassVar[dict[int, list[_Worker]]] = {}  # by process id, since a fork inherits this

    def __init__(self, size: int, fork: bool) -> None:
        super().__init__()
        self.size, self._fork, self._cleanup = size, fork, ExitStack()
        self._executor = futures.ThreadPoolExecutor(size, "rocnreg")
        self._workers: list[_Worker] = []
        if fork:
            # After a fork, a change of the limit would start BLAS's threads, which spin a while.
            self._cleanup.enter_context(one_blas_thread())
            return
        for worker in self._kept.pop(os.getpid(), []):
            if worker.process.is_alive() and len(self._workers) < size:
                self._workers.append(worker)
            else:
                worker.stop()

    def load(self, job: Job) -> None:
        for worker in self._workers:
            worker.has_job = False
        while len(self._workers) < self.size:
            self._workers.append(_Worker(self._fork, job))
        self._job = b"" if all(worker.has_job for worker in self._workers) else dumps(job)
        self._free: queue.SimpleQueue[int] = queue.SimpleQueue()
        for index in range(self.size):
            self._free.put(index)

    def submit(self, batch: Batch) -> None:
        self.running[self._executor.submit(self._run, dumps(batch.tasks))] = batch

    def _run(self, batch: bytes) -> bytes:
        index = self._free.get()
        try:
            reply = self._workers[index].run(self._job, batch)
            if reply is None and self._workers[index].process.exitcode == 0 and not self._fork:
                self._workers[index].stop()  # it left because it was idle for too long
                self._workers[index] = _Worker(fork=False)
                reply = self._workers[index].run(self._job, batch)
            if reply is None:
                raise worker_died(f"exit code {self._workers[index].process.exitcode}")
            return reply
        finally:
            self._free.put(index)

    def _receive(self, future: Future[bytes], batch: Batch) -> Reply:
        reply: Reply = pickle.loads(future.result())
        return reply

    def close(self, failed: bool) -> None:
        with self._cleanup:
            if failed:
                for worker in self._workers:
                    worker.process.terminate()
            self._executor.shutdown(cancel_futures=True)
            workers, keep = self._workers, not (failed or self._fork)
            if not (keep and self._kept.setdefault(os.getpid(), workers) is workers):
                for worker in workers:
                    worker.stop()
            del self._executor, self._workers  # collected later, they could swallow a Ctrl-C


class _Cluster(Backend):
    """The user's workers. Each keeps the job under a key, and says so if it lacks it."""

    _key, _job = "", b""

    def load(self, job: Job) -> None:
        tasks.forget_job(self._key)
        self._key, self._job = uuid.uuid4().hex, dumps(job)

    def close(self, failed: bool) -> None:
        tasks.forget_job(self._key)
        self._job = b""


class _Executor(_Cluster):
    """An executor or a multiprocessing pool. Neither tells its size, so replies are counted."""

    def __init__(self, cl: Any, ncpus: int) -> None:
        super().__init__()
        self._cl, self._ncpus = cl, ncpus
        self._is_pool = isinstance(cl, multiprocessing.pool.Pool)
        self._seen: set[tuple[str, int, int]] = set()
        self._children = set(multiprocessing.active_children())
        self._replies = 0

    def load(self, job: Job) -> None:
        super().load(job)
        self._guess = max(min(os.cpu_count() or 1, _SPARE_BYTES // len(self._job)), self._ncpus)
        self._sent = self._since_refusal = 0
        self._update_size()

    def _update_size(self) -> None:
        self.size = max(len(self._seen), self._guess - self._replies, 1)

    @property
    def capacity(self) -> int:
        """At first it is one spare batch, which finds further workers and wastes few copies."""
        return 2 * self.size if self._since_refusal >= 2 * self.size else self.size + 1

    def submit(self, batch: Batch) -> None:
        job = self._job if batch.needs_job or self._sent < self.size else b""
        self._sent += 1
        arguments = self._key, job, dumps(batch.tasks)
        if self._is_pool:
            future: Future[Reply] = Future()
            future.set_running_or_notify_cancel()
            self._cl.apply_async(
                tasks.run_pickled, arguments, {}, future.set_result, future.set_exception
            )
        else:
            future = self._cl.submit(tasks.run_pickled, *arguments)
        self.running[future] = batch

    def collect(self) -> list[tuple[Batch, Reply]]:
        finished = super().collect()
        self._check_children()
        self._update_size()
        return finished

    def _receive(self, future: Future[Reply], batch: Batch) -> Reply | None:
        reply = future.result()
        self._seen.add(reply.worker)
        self._replies += 1
        self._since_refusal = 0 if reply.needs_job else self._since_refusal + 1
        batch.needs_job = reply.needs_job
        return None if reply.needs_job else reply

    def _check_children(self) -> None:
        """Raise if a worker has died. A pool never says so, nor an executor if it was replying."""
        alive = set(multiprocessing.active_children())
        for child in self._children - alive:
            threads = {worker for worker in self._seen if worker[1] == child.pid}
            self._seen -= threads
            with suppress(ValueError):  # its owner has closed it
                code = child.exitcode
                # One that has yet to reply may be another pool's, which ends them with SIGTERM.
                may_be_ours = self._is_pool and child.daemon and code != -signal.SIGTERM
                if code and (threads or may_be_ours):
                    raise worker_died(f"exit code {code}")
        self._children = alive

    def close(self, failed: bool) -> None:
        super().close(failed)
        # In Python 3.11, a process executor that breaks while it holds a cancelled future hangs.
        if not isinstance(self._cl, futures.ProcessPoolExecutor):
            for future in self.running:
                future.cancel()


class _Dask(_Cluster):
    """A Dask cluster, whose workers may come and go.

    Each batch names a worker, or Dask would leave short tasks where the job already is. Dask
    strands the tasks of a worker that leaves if it was the last, so they are sent again.
    """

    def __init__(self, client: Any) -> None:
        import dask.config
        from dask.utils import parse_bytes

        super().__init__()
        self._client = client
        largest = parse_bytes(dask.config.get("distributed.admin.large-graph-warning-threshold"))
        self._chunk_bytes = max(largest // 2, 2**16)
        self._had_workers_at, self._warned = time.monotonic(), False
        if (found := client.run_on_scheduler(_find_installed)) != _find_installed():
            raise _other_installation(f"scheduler at {client.scheduler.address}", found)

    def load(self, job: Job) -> None:
        super().load(job)
        self._job_chunks: list[Any] = []
        self._have_job: set[str] = set()
        self._refresh()

    def _refresh(self) -> None:
        self._threads, self._refreshed_at = self._client.nthreads(), time.monotonic()
        self.size = max(sum(self._threads.values()), 1)
        if self._threads:
            self._had_workers_at = self._refreshed_at

    def submit(self, batch: Batch) -> None:
        load = Counter(other.address for other in self.running.values())
        batch.address = min(
            self._threads, key=lambda address: load[address] / self._threads[address], default=None
        )
        job = []
        if batch.needs_job or batch.address not in self._have_job:
            lost = any(chunk.status in ("cancelled", "error") for chunk in self._job_chunks)
            if lost or not self._job_chunks:
                self._job_chunks = self._upload(self._job)
            job = self._job_chunks
        # As bytes, since Dask would look inside a task and rebuild its tuples and dataclasses.
        pickled = dumps(batch.tasks)
        chunks = [pickled] if len(pickled) <= self._chunk_bytes else self._upload(pickled)
        place = {"workers": [batch.address], "allow_other_workers": True} if batch.address else {}
        arguments = _find_installed(), self._key, job, chunks
        task = self._client.submit(_run_on_dask, *arguments, pure=False, **place)
        future: Future[object] = Future()
        future.add_done_callback(lambda _: task.release())
        self._client.loop.add_callback(_relay, task, future)
        self.running[future] = batch

    def _upload(self, content: bytes) -> list[Any]:
        """Make each chunk the result of a task. Unlike scattered data, Dask can make it again."""
        size = self._chunk_bytes
        chunks = (content[start : start + size] for start in range(0, len(content), size))
        return [self._client.submit(bytes, chunk, pure=False) for chunk in chunks]

    def collect(self) -> list[tuple[Batch, Reply]]:
        if time.monotonic() - self._refreshed_at > _REFRESH_SECONDS:
            self._refresh()
            for future, batch in self.running.items():
                if batch.address and batch.address not in self._threads:
                    future.cancel()
            if self._refreshed_at - self._had_workers_at > _NO_WORKER_SECONDS:
                self._report_no_workers()
        return super().collect()

    def _receive(self, future: Future[Any], batch: Batch) -> Reply | None:
        from distributed import KilledWorker

        try:
            reply = future.result()
        except (futures.CancelledError, KilledWorker, OSError) as error:
            # Dask itself gives a task up only after several workers have died on it.
            batch.losses += 1 + (error.allowed_failures if isinstance(error, KilledWorker) else 0)
            if batch.losses > _MOST_LOSSES:
                raise _lost_repeatedly(batch) from None
            self._refresh()
            return None
        if not isinstance(reply, Reply):
            raise _other_installation(f"worker at {reply[0]}", reply[1])
        batch.needs_job = reply.needs_job
        if reply.needs_job:
            return None
        if batch.address:
            self._have_job.add(batch.address)
        return reply

    def _report_no_workers(self) -> None:
        for batch in self.running.values():
            if batch.losses > 1:
                raise _lost_repeatedly(batch)
        if not self._warned:
            self._warned = True
            warn("The Dask cluster has no workers, so this waits. Scale it up, or press Ctrl-C.")

    def close(self, failed: bool) -> None:
        super().close(failed)
        for future in self.running:
            future.cancel()
        self._job_chunks = []


async def _relay(task: Awaitable[object], future: Future[object]) -> None:
    """Pass a Dask task's outcome on.

    Dask's own executor raises a TypeError, or never answers, if the worker dies as it replies.
    """
    try:
        settle = partial(future.set_result, await task)
    except Exception as error:
        settle = partial(future.set_exception, error)
    if future.set_running_or_notify_cancel():
        settle()


_Installed = tuple[str, str] | str  # rocnreg's version and build, or why it cannot be imported


def _make_dask_functions() -> tuple[Callable[[], _Installed], Callable[..., object]]:
    """Nested functions are pickled by value, so these run where rocnreg is missing or differs."""

    def find_installed() -> _Installed:
        try:
            rocnreg = importlib.import_module("rocnreg")
        except Exception as error:
            return f"{type(error).__name__}: {error}"
        pickles = sys.modules.get("rocnreg._pickles")
        return str(getattr(rocnreg, "__version__", "?")), getattr(pickles, "build", str)()

    def run_on_dask(expected: _Installed, key: str, job: list[bytes], batch: list[bytes]) -> object:
        if list(found := find_installed()) != list(expected):
            from distributed import get_worker

            return get_worker().address, found
        from rocnreg._parallel.tasks import run_pickled

        return run_pickled(key, b"".join(job), b"".join(batch))

    return find_installed, run_on_dask


_find_installed, _run_on_dask = _make_dask_functions()


def _other_installation(where: str, found: _Installed) -> WorkerError:
    version = _find_installed()[0]
    if isinstance(found, str):
        problem = f"cannot import rocnreg ({found})"
    else:
        problem = f"has {'another build of ' * (found[0] == version)}rocnreg {found[0]}"
    return WorkerError(
        f"The Dask {where} {problem}. Install this process's rocnreg {version}, from the same "
        "source, on the scheduler and on every worker."
    )


def _lost_repeatedly(batch: Batch) -> WorkerError:
    return WorkerError(
        f"One task was lost {batch.losses} times, as the Dask workers that had it died or left, "
        "so there is no result. Their logs should say why."
    )
