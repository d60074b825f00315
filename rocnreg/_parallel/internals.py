"""What executors and pools tell in no public way. Each function copes if they stop telling."""

from __future__ import annotations

from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess


def size_of(cl: object) -> int | None:
    sizes = (getattr(cl, name, None) for name in ("_max_workers", "_processes"))
    return next((size for size in sizes if isinstance(size, int)), None)


def processes_of(cl: object) -> list[BaseProcess]:
    found = getattr(cl, "_pool", None) or getattr(cl, "_processes", None)
    found = found.values() if isinstance(found, dict) else found if isinstance(found, list) else ()
    return [one for one in list(found) if isinstance(one, BaseProcess)]


def retires_workers(pool: object) -> bool:
    return getattr(pool, "_maxtasksperchild", True) is not None


def own_pipe_ends(executor: object) -> list[Connection]:
    """While these are open, its threads wait for good on a worker that died in mid-message."""
    results, calls = (getattr(executor, name, None) for name in ("_result_queue", "_call_queue"))
    ends = getattr(results, "_writer", None), getattr(calls, "_reader", None)
    return [end for end in ends if end is not None]
