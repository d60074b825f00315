"""The scheduler runs a call's tasks, here or on workers, and shows their progress.

Tasks are short, so that Python sees Ctrl-C between them. How work is cut into tasks never depends
on the workers, so results do not either.
"""

from __future__ import annotations

import functools
import itertools
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from types import TracebackType
from typing import Any, NamedTuple, TypeVar

from rocnreg._compiled.jit import announce_compiling
from rocnreg._data.arguments import choice, count, flag
from rocnreg._errors import WorkerError, warn
from rocnreg._interface import notebook
from rocnreg._parallel.backends import Backend, Batch, open_backend, require_cluster, worker_died
from rocnreg._parallel.tasks import Interrupts, Job

Task = TypeVar("Task")
Result = TypeVar("Result")
# Yields a task and is sent its result, so that a task can depend on the one before it.
Series = Generator[Task, Result, None]

# A trip to a worker costs about a millisecond, so quick tasks travel several at a time.
_BATCH_SECONDS, _LARGEST_BATCH = 0.05, 16
_QUIET_SECONDS = 2.0  # before a bar that was not asked for
_NOTEBOOK_COLUMNS = 70

_current: ContextVar[Scheduler | None] = ContextVar("scheduler", default=None)


def current_scheduler() -> Scheduler:
    """The innermost scheduler entered. Outside any, and in a task, a serial and quiet one."""
    return _current.get() or Scheduler(progress=False)


class Scheduler:
    """A call's workers and progress bars. Its `with` block ends or releases the workers."""

    def __init__(
        self, parallel: str = "no", ncpus: int = 1, cl: object = None, progress: bool | None = None
    ) -> None:
        self.parallel = choice(parallel, "parallel", ("no", "multicore", "snow", "threads"))
        self.ncpus = count(ncpus, "ncpus", minimum=1)
        if cl is not None:
            require_cluster(cl)
        self.serial = cl is None and (self.parallel == "no" or self.ncpus == 1)
        self._progress = None if progress is None else flag(progress, "progress")
        self._bars_from = time.monotonic() + (_QUIET_SECONDS if progress is None else 0)
        self._cl, self._interrupts = cl, Interrupts()
        self._backend: Backend | None = None

    def __enter__(self) -> Scheduler:
        with ExitStack() as stack:
            self._interrupts = stack.enter_context(Interrupts())
            announcing = announce_compiling.set(self._progress is not False)
            stack.callback(announce_compiling.reset, announcing)
            stack.callback(_current.reset, _current.set(self))
            self._entered = stack.pop_all()
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        self._entered.callback(self._interrupts.shielded, self._close_backend, kind is not None)
        self._entered.__exit__(kind, error, trace)

    def map(
        self,
        job: Callable[[Task], Result],
        tasks: Sequence[Task],
        label: str,
        warm_up: Callable[[], object] | None = None,
    ) -> list[Result]:
        """Run independent tasks, and return their results in the tasks' order.

        If the tasks are long, `warm_up` is a short call that compiles the loops that they use.
        """
        results: dict[int, Result] = {}

        def run_one(index: int) -> Series[Task, Result]:
            results[index] = yield tasks[index]

        compiled = False
        if warm_up is not None and len(tasks) > 1 and not self.serial:
            warm_up()
            compiled = True
        self.run_series(job, map(run_one, range(len(tasks))), len(tasks), label, compiled=compiled)
        return [results[index] for index in range(len(tasks))]

    def run_series(
        self,
        job: Callable[[Task], Result],
        series: Iterable[Series[Task, Result]],
        steps: int,
        label: str,
        serial: bool = False,
        compiled: bool = False,
    ) -> None:
        """Run each series' tasks in order, and different series side by side unless `serial`.

        A series is started only when a worker is nearly free for it. `steps` counts all tasks.
        """
        unstarted = filter(None, map(_advance, series))
        with self._progress_bar(label, steps) as tick:

            def run_here(step: _Step) -> _Step | None:
                token = _current.set(None)
                try:
                    result = job(step.task)
                finally:
                    _current.reset(token)
                tick()
                self._interrupts.check()
                return _advance(step.series, result)

            step = next(unstarted, None)
            if self.serial or serial:
                while step:
                    step = run_here(step) or next(unstarted, None)
            elif step and not compiled:
                # The first task runs here, so that workers find its compiled loops in the cache.
                step = run_here(step) or next(unstarted, None)
            if step:
                self._interrupts.shielded(self._dispatch, job, _Queue(step, unstarted), tick)

    def _dispatch(self, job: Job, queue: _Queue, tick: Callable[[], object]) -> None:
        steps: dict[Batch, list[_Step]] = {}
        try:
            with _as_worker_error():
                self._backend = self._backend or open_backend(self.parallel, self.ncpus, self._cl)
                backend = self._backend
                backend.load(job)
            while True:
                while len(steps) < backend.capacity and (taken := queue.take(backend.size)):
                    batch = Batch([step.task for step in taken])
                    steps[batch] = taken
                    with _as_worker_error():
                        backend.submit(batch)
                if not steps:
                    return
                self._interrupts.check()
                with _as_worker_error():
                    finished = backend.collect()
                for batch, reply in finished:
                    for message, category in reply.warnings:
                        warn(message, category)
                    if reply.error is not None:
                        raise reply.error
                    queue.set_pace(reply.seconds / len(batch.tasks))
                    for step, result in zip(steps.pop(batch), reply.results, strict=True):
                        tick()
                        if following := _advance(step.series, result):
                            queue.ready.append(following)
        except BaseException:
            self._close_backend(failed=True)  # while still shielded from a second Ctrl-C
            raise

    def _close_backend(self, failed: bool) -> None:
        backend, self._backend = self._backend, None
        if backend is not None:
            backend.close(failed)

    @contextmanager
    def _progress_bar(self, label: str, steps: int) -> Iterator[Callable[[], object]]:
        """Yield the function to call after each step."""
        shown = sys.stderr is not None and not getattr(sys.stderr, "closed", False)
        if self._progress is None:
            shown = shown and (getattr(sys.stderr, "isatty", bool)() or notebook.is_attended())
        if self._progress is False or not shown:
            yield lambda: None
            return
        in_notebook = notebook.can_redraw()
        with _bar_class()(
            total=steps,
            desc=label,
            file=notebook.status if in_notebook else sys.stderr,
            ncols=_NOTEBOOK_COLUMNS if in_notebook else None,
            leave=False,
            delay=max(self._bars_from - time.monotonic(), 0),
            bar_format="{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}",
        ) as bar:
            yield bar.update


class _Step(NamedTuple):
    """A series, and the task whose result it waits for."""

    series: Series[Any, Any]
    task: Any


def _advance(series: Series[Any, Any], result: object = None) -> _Step | None:
    try:
        return _Step(series, series.send(result))
    except StopIteration:
        return None


class _Queue:
    """Hands out steps in batches: singly until their pace is known, and again as they run out."""

    def __init__(self, first: _Step, unstarted: Iterator[_Step]) -> None:
        self.ready, self._unstarted, self._batch_size = deque([first]), unstarted, 1

    def set_pace(self, seconds_per_task: float) -> None:
        fitting = _BATCH_SECONDS / max(seconds_per_task, _BATCH_SECONDS / _LARGEST_BATCH)
        self._batch_size = max(int(fitting), 1)

    def take(self, workers: int) -> list[_Step]:
        """Take a batch that leaves two as large for each worker. It is empty if none is ready."""
        shares = 2 * workers + 1
        wanted = shares * self._batch_size if self._batch_size > 1 else 1
        self.ready.extend(itertools.islice(self._unstarted, max(wanted - len(self.ready), 0)))
        size = min(max(len(self.ready) // shares, 1), self._batch_size, len(self.ready))
        return [self.ready.popleft() for _ in range(size)]


@contextmanager
def _as_worker_error() -> Iterator[None]:
    """Each kind of cluster has its own way to say that it is broken or closed."""
    try:
        yield
    except (WorkerError, Warning):
        raise
    except Exception as error:
        raise worker_died(f"{type(error).__name__}: {error}") from error


@functools.cache
def _bar_class() -> Any:
    from tqdm import tqdm

    # No monitor thread and no process lock: either would get in the way of forking.
    bar: Any = type("Bar", (tqdm,), {"monitor_interval": 0})
    bar.set_lock(threading.RLock())
    return bar
