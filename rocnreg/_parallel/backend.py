"""What the scheduler asks of a place where tasks can run."""

from __future__ import annotations

import functools
import pickle
import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Future
from functools import partial

from rocnreg._errors import WorkerError
from rocnreg._parallel import remote
from rocnreg._parallel.remote import Job, Outcome


class Backend(ABC):
    size: int  # how many tasks can run at once. A cluster's changes.

    @abstractmethod
    def load(self, job: Job) -> None:
        """Name the job that the next tasks belong to."""

    @abstractmethod
    def submit(self, task: object, with_job: bool) -> Future[Outcome]: ...

    @abstractmethod
    def check(self) -> None:
        """Raise if some task can no longer end. Its future may never say so."""

    @abstractmethod
    def close(self, failed: bool) -> None: ...


class Remote(Backend):
    """Its workers share no memory with the caller, so each is sent the job once."""

    _key = ""
    _pickled_job: Callable[[], bytes] = bytes

    def load(self, job: Job) -> None:
        remote.forget(self._key)
        self._key, self._pickled_job = uuid.uuid4().hex, functools.cache(partial(_pickled, job))

    def submit(self, task: object, with_job: bool) -> Future[Outcome]:
        # As bytes, since Dask would look inside a task and rebuild its tuples and dataclasses.
        return self._call(self._pickled_job() if with_job else None, _pickled(task))

    @abstractmethod
    def _call(self, job: bytes | None, task: bytes) -> Future[Outcome]: ...

    def close(self, failed: bool) -> None:
        remote.forget(self._key)
        self._pickled_job = bytes


def _pickled(value: object) -> bytes:
    return pickle.dumps(value, pickle.HIGHEST_PROTOCOL)


def is_mishap(error: BaseException | None) -> bool:
    """Whether a task ended by the doing of the cluster, and not by its own."""
    of_dask = type(error).__module__.startswith("distributed")
    return of_dask or isinstance(error, BrokenExecutor | CancelledError)


def worker_died(detail: object) -> WorkerError:
    return WorkerError(
        f"A parallel worker died or could not be reached ({detail}), so there is no result. "
        'The same call with parallel="no" and without cl may show the cause.'
    )
