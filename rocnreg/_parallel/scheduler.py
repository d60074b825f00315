"""The one scheduler: it runs every call's tasks, here or on workers.

Tasks are short, so that Python sees Ctrl-C between them, and how work is cut into tasks never
depends on the workers, so that results do not either.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    CancelledError,
    Future,
    ProcessPoolExecutor,
    wait,
)
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import partial
from types import TracebackType
from typing import TypeVar, cast

from rocnreg._data.arguments import choice, count, flag
from rocnreg._errors import WorkerError
from rocnreg._numerics.compiling import announce_compiling
from rocnreg._parallel.backend import Backend, is_mishap, worker_died
from rocnreg._parallel.backends import open_backend, require_cluster
from rocnreg._parallel.bundles import Bundles, run_bundle
from rocnreg._parallel.interrupts import Interrupts
from rocnreg._parallel.progress import Progress
from rocnreg._parallel.remote import Outcome

Task = TypeVar("Task")
Result = TypeVar("Result")
# Yields a task and is sent its result, so that a task can depend on the one before it.
Series = Generator[Task, Result, None]
_Next = tuple[Series[Task, Result], Task]

_POLL_SECONDS = 0.1
_current: ContextVar[Scheduler | None] = ContextVar("scheduler", default=None)


def current_scheduler() -> Scheduler:
    """The innermost scheduler entered. Outside any, and in a task, a serial and quiet one."""
    return _current.get() or Scheduler(progress=False)


def _run_task(job: Callable[[Task], Result], task: Task) -> Result:
    token = _current.set(None)
    try:
        return job(task)
    finally:
        _current.reset(token)


class Scheduler:
    """Use it in a `with` block, which stops or releases the workers."""

    def __init__(
        self, parallel: str = "no", ncpus: int = 1, cl: object = None, progress: bool | None = None
    ) -> None:
        self.parallel = choice(parallel, "parallel", ("no", "multicore", "snow", "threads"))
        self.ncpus = count(ncpus, "ncpus", minimum=1)
        if cl is not None:
            require_cluster(cl)
        self._wanted = None if progress is None else flag(progress, "progress")
        self.serial = cl is None and (self.parallel == "no" or self.ncpus == 1)
        self._cl, self._progress = cl, Progress(self._wanted)
        self._backend: Backend | None = None
        self._interrupts = Interrupts()

    def __enter__(self) -> Scheduler:
        with ExitStack() as stack:
            self._interrupts = stack.enter_context(Interrupts())
            announcing = announce_compiling.set(self._wanted is not False)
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
        self._entered.callback(self._interrupts.shielded, self._release, kind is not None)
        self._entered.__exit__(kind, error, trace)

    def _release(self, failed: bool) -> None:
        backend, self._backend = self._backend, None
        if backend is not None:
            backend.close(failed)

    def map(
        self,
        job: Callable[[Task], Result],
        tasks: Sequence[Task],
        label: str,
        rehearsal: Callable[[], object] | None = None,
    ) -> list[Result]:
        """Run independent tasks; results come in the tasks' order.

        Long tasks need a `rehearsal`: something short that compiles what they use.
        """
        results: dict[int, Result] = {}

        def single(place: int) -> Series[Task, Result]:
            results[place] = yield tasks[place]

        compiled = False
        if rehearsal is not None and len(tasks) > 1 and not self.serial:
            rehearsal()
            compiled = True
        self.drive(job, map(single, range(len(tasks))), len(tasks), label, compiled=compiled)
        return [results[place] for place in range(len(tasks))]

    def drive(
        self,
        job: Callable[[Task], Result],
        series: Iterable[Series[Task, Result]],
        steps: int,
        label: str,
        here: bool = False,
        compiled: bool = False,
    ) -> None:
        """Run each series' tasks in order, and different series side by side, unless `here`."""
        ready: Iterator[_Next[Task, Result]] = (s for one in series for s in _resume(one, None))
        stays, job = self.serial or here, partial(_run_task, job)
        with self._progress.stage(label, steps) as tick:
            # The first task runs here: it compiles, so that workers find the cache filled.
            while (stays or not compiled) and (first := next(ready, None)):
                following = [first]
                while following and (stays or not compiled):
                    following, compiled = _resume(first[0], job(following[0][1])), True
                    tick()
                    self._interrupts.check()
                if following:
                    ready = itertools.chain(following, ready)
            self._interrupts.shielded(self._dispatch, job, ready, tick)

    def _dispatch(
        self,
        job: Callable[[Task], Result],
        ready: Iterator[_Next[Task, Result]],
        tick: Callable[[], object],
    ) -> None:
        first = list(itertools.islice(ready, 1))
        if not first:
            return
        with _reaching_workers():
            backend = self._backend = self._backend or open_backend(
                self.parallel, self.ncpus, self._cl
            )
            backend.load(partial(run_bundle, job))
        bundles, sent = Bundles(itertools.chain(first, ready)), itertools.count()
        running: dict[Future[Outcome], list[_Next[Task, Result]]] = {}

        def start(bundle: list[_Next[Task, Result]], with_job: bool = False) -> None:
            tasks = [task for _, task in bundle]
            with _reaching_workers():
                running[backend.submit(tasks, with_job or next(sent) < backend.size)] = bundle

        try:
            answered = 0  # since a worker last lacked the job
            while True:
                # One bundle a worker at first, so that one that lacks the job gets it next. Then
                # two, so that none waits for its next.
                room = backend.size * (2 if answered >= 2 * backend.size else 1)
                while len(running) < room and (bundle := bundles.take(backend.size)):
                    start(bundle)
                if not running:
                    break
                self._interrupts.check()
                for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
                    bundle = running.pop(future)
                    ran, answer = _outcome(future)
                    answered = answered + 1 if ran else 0
                    if not ran:
                        start(bundle, with_job=True)
                        continue
                    results, seconds = cast(tuple[list[object], float], answer)
                    bundles.timed(len(bundle), seconds)
                    for (one, _), result in zip(bundle, results, strict=True):
                        tick()
                        bundles.add(_resume(one, result))
                with _reaching_workers():
                    backend.check()
                for future in running:
                    if future.cancelled():  # `wait` does not report these
                        _outcome(future)
        except BaseException:
            # Our own workers are stopped outright. In Python 3.11, a process executor that breaks
            # while it holds a cancelled future never ends its workers, and the interpreter hangs.
            if self._cl is not None and not isinstance(self._cl, ProcessPoolExecutor):
                for future in running:
                    future.cancel()
            self._release(failed=True)  # while still shielded from a second Ctrl-C
            raise


def _resume(series: Series[Task, Result], result: object) -> list[_Next[Task, Result]]:
    """The series with its next task, or nothing if it has ended."""
    try:
        return [(series, series.send(cast(Result, result)))]
    except StopIteration:
        return []


def _outcome(future: Future[Outcome]) -> Outcome:
    try:
        return future.result()
    except (Exception, CancelledError) as error:
        if is_mishap(error):
            raise worker_died(type(error).__name__) from None
        raise


@contextmanager
def _reaching_workers() -> Iterator[None]:
    try:
        yield
    except (WorkerError, Warning):
        raise
    except Exception as error:  # each kind of cluster has its own way to say that it is closed
        raise worker_died(f"{type(error).__name__}: {error}") from error
