"""The progress bar."""

from __future__ import annotations

import functools
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rocnreg._interface import notebook

if TYPE_CHECKING:
    from tqdm import tqdm

_QUIET_SECONDS = 2.0
_NOTEBOOK_WIDTH = 70


@functools.cache
def _bar_class() -> type[tqdm]:
    from tqdm import tqdm

    # No monitor thread and no process lock: either would get in the way of forking.
    bar: type[tqdm] = type("Bar", (tqdm,), {"monitor_interval": 0})
    bar.set_lock(threading.RLock())
    return bar


class Progress:
    """Bars for the stages of one call: always (True), never (False), or once it proves slow."""

    def __init__(self, wanted: bool | None) -> None:
        writable = sys.stderr is not None and not getattr(sys.stderr, "closed", False)
        watched = writable and (getattr(sys.stderr, "isatty", bool)() or notebook.is_attended())
        self._shown = watched if wanted is None else wanted and writable
        self._from = time.monotonic() + (_QUIET_SECONDS if wanted is None else 0)

    @contextmanager
    def stage(self, label: str, steps: int) -> Iterator[Callable[[], object]]:
        """Yield the function to call after each step."""
        if not self._shown:
            yield lambda: None
            return
        with _bar_class()(
            total=steps,
            desc=label,
            file=notebook.status if notebook.can_redraw() else sys.stderr,
            ncols=_NOTEBOOK_WIDTH if notebook.can_redraw() else None,
            leave=False,
            delay=max(self._from - time.monotonic(), 0),
            bar_format="{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}",
        ) as bar:
            yield bar.update
