"""A Dask cluster, whose workers may come and go at any time."""

from __future__ import annotations

import importlib
import sys
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from rocnreg._errors import WorkerError, warn
from rocnreg._parallel.backend import Remote, is_mishap
from rocnreg._parallel.remote import Job, Outcome

_ROLL_CALL_SECONDS = 0.5
_PATIENCE_SECONDS = 60.0  # with no worker at all
_MOST_LOSSES = 3  # of workers, by one task
_SMALLEST_PIECE = 2**16

_Installed = tuple[str, str] | str  # the version and the build, or why there is none


def _carried() -> tuple[Callable[[], _Installed], Callable[..., Outcome | tuple[str, _Installed]]]:
    """Functions that travel whole, and so can run where rocnreg is missing or is another one."""

    def installed() -> _Installed:
        try:
            rocnreg = importlib.import_module("rocnreg")
        except Exception as error:
            return f"{type(error).__name__}: {error}"
        pickles = sys.modules.get("rocnreg._pickles")
        return str(getattr(rocnreg, "__version__", "?")), getattr(pickles, "build", str)()

    def execute(
        expected: _Installed, key: str, job: list[bytes], task: list[bytes]
    ) -> Outcome | tuple[str, _Installed]:
        if list(found := installed()) != list(expected):
            from distributed import get_worker

            return get_worker().address, found
        from rocnreg._parallel import remote

        return remote.execute(key, b"".join(job) or None, b"".join(task))

    return installed, execute


_installed, _execute = _carried()


def _foreign(who: str, found: _Installed) -> WorkerError:
    version = _installed()[0]
    if isinstance(found, str):
        problem = f"cannot import rocnreg ({found})"
    else:
        problem = f"has {'another build of ' * (found[0] == version)}rocnreg {found[0]}"
    return WorkerError(
        f"The Dask {who} {problem}. Install this process's rocnreg {version}, from the same "
        "source, on the scheduler and on every worker."
    )


@dataclass(eq=False)
class _Errand:
    """A task, through however many attempts it takes."""

    task: bytes
    with_job: bool
    outcome: Future[Outcome] = field(default_factory=Future)
    attempt: Future[Any] = field(default_factory=Future)
    worker: str | None = None  # that the attempt was meant for
    losses: int = 0


class OnDask(Remote):
    """Each task is meant for one worker, so that the job travels to each only once.

    Dask reruns the tasks of a worker that leaves, but strands them if none is left just then. So
    they are withdrawn, and sent again.
    """

    def __init__(self, client: Any) -> None:
        import dask.config
        from dask.utils import parse_bytes

        self._client, self._errands = client, list[_Errand]()
        largest = parse_bytes(dask.config.get("distributed.admin.large-graph-warning-threshold"))
        self._piece = max(largest // 2, _SMALLEST_PIECE)
        self._manned, self._warned = time.monotonic(), False
        if (found := client.run_on_scheduler(_installed)) != _installed():
            raise _foreign(f"scheduler at {client.scheduler.address}", found)

    def load(self, job: Job) -> None:
        super().load(job)
        self._told, self._pieces = set[str | None](), list[Any]()
        self._call_roll()

    def _call_roll(self) -> None:
        self._threads, self._called = self._client.nthreads(), time.monotonic()
        self.size = max(sum(self._threads.values()), 1)
        if self._threads:
            self._manned = self._called

    def _call(self, job: bytes | None, task: bytes) -> Future[Outcome]:
        errand = _Errand(task, job is not None)
        self._send(errand)
        self._errands.append(errand)
        return errand.outcome

    def _send(self, errand: _Errand) -> None:
        busy = Counter(one.worker for one in self._errands if not one.attempt.done())
        worker = min(self._threads, key=lambda at: busy[at] / self._threads[at], default=None)
        place = {} if worker is None else {"workers": [worker], "allow_other_workers": True}
        job = []
        if errand.with_job or worker is None or worker not in self._told:
            if not self._pieces or any(_is_lost(piece) for piece in self._pieces):
                self._pieces = self._in_pieces(self._pickled_job(), 0)
            job = self._pieces
        task = self._in_pieces(errand.task, self._piece)
        executor = self._client.get_executor(pure=False, **place)
        errand.attempt = executor.submit(_execute, _installed(), self._key, job, task)
        errand.worker = worker
        errand.attempt.add_done_callback(partial(_settle, errand.outcome))
        self._told.add(worker)

    def _in_pieces(self, content: bytes, most_whole: int) -> list[Any]:
        """Each is the result of a small task. Unlike scattered data, Dask can make it again."""
        if len(content) <= most_whole:
            return [content]
        pieces = (content[at : at + self._piece] for at in range(0, len(content), self._piece))
        return [self._client.submit(bytes, piece, pure=False) for piece in pieces]

    def check(self) -> None:
        self._errands = [one for one in self._errands if not one.outcome.done()]
        broken = [one for one in self._errands if one.attempt.done() and _was_lost(one.attempt)]
        if not broken and time.monotonic() - self._called < _ROLL_CALL_SECONDS:
            return
        self._call_roll()
        for errand in self._errands:
            left = errand.worker is not None and errand.worker not in self._threads
            if errand in broken or (left and errand.attempt.cancel()):
                self._retry(errand)
        if self._called - self._manned > _PATIENCE_SECONDS:
            self._complain()

    def _retry(self, errand: _Errand) -> None:
        error = None if errand.attempt.cancelled() else errand.attempt.exception()
        # Dask itself gives a task up only after several workers have died on it.
        errand.losses += 1 + getattr(error, "allowed_failures", 0)
        if errand.losses > _MOST_LOSSES:
            raise _repeated(errand)
        self._send(errand)

    def _complain(self) -> None:
        for errand in self._errands:
            if errand.losses > 1:
                raise _repeated(errand)
        if not self._warned:
            self._warned = True
            warn("The Dask cluster has no workers, so this waits. Scale it up, or press Ctrl-C.")

    def close(self, failed: bool) -> None:
        super().close(failed)
        for errand in self._errands:
            errand.attempt.cancel()
        self._errands, self._pieces = [], []


def _is_lost(piece: Any) -> bool:
    return piece.status in ("cancelled", "error")


def _was_lost(attempt: Future[Any]) -> bool:
    return attempt.cancelled() or is_mishap(attempt.exception())


def _settle(outcome: Future[Outcome], attempt: Future[Any]) -> None:
    if _was_lost(attempt):
        return
    with suppress(InvalidStateError):  # the call has ended
        if (error := attempt.exception()) is not None:
            outcome.set_exception(error)
        elif isinstance((found := attempt.result())[0], str):
            outcome.set_exception(_foreign(f"worker at {found[0]}", found[1]))
        else:
            outcome.set_result(found)


def _repeated(errand: _Errand) -> WorkerError:
    return WorkerError(
        f"One task was lost {errand.losses} times, as the Dask workers that had it died or left, "
        "so there is no result. Their logs should say why."
    )
