"""Quick tasks travel to a worker several at a time, since each trip costs about a millisecond.

The tasks themselves are the same however they are bundled, and so are their results.
"""

from __future__ import annotations

import itertools
import time
from collections import deque
from collections.abc import Iterable
from typing import Generic, TypeVar

from rocnreg._parallel.remote import Job, checkpoint

Item = TypeVar("Item")

_SECONDS, _MOST = 0.05, 16  # of one bundle


class Bundles(Generic[Item]):
    """Deals items out: singly until it knows their pace, and again as they run out."""

    def __init__(self, items: Iterable[Item]) -> None:
        self._items, self._waiting, self._size = iter(items), deque[Item](), 1

    def add(self, items: Iterable[Item]) -> None:
        self._waiting.extend(items)

    def timed(self, count: int, seconds: float) -> None:
        self._size = max(int(_SECONDS * count / max(seconds, _SECONDS * count / _MOST)), 1)

    def take(self, workers: int) -> list[Item]:
        """The next bundle, which leaves two as large for each worker; or none."""
        wanted = (2 * workers + 1) * self._size if self._size > 1 else 1
        self.add(itertools.islice(self._items, max(wanted - len(self._waiting), 0)))
        size = min(max(len(self._waiting) // (2 * workers + 1), 1), self._size, len(self._waiting))
        return [self._waiting.popleft() for _ in range(size)]


def run_bundle(job: Job, tasks: Iterable[object]) -> tuple[list[object], float]:
    """The results, and the seconds that they took."""
    results, start = [], time.perf_counter()
    for task in tasks:
        checkpoint()
        results.append(job(task))
    return results, time.perf_counter() - start
