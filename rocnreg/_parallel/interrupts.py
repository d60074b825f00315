"""Ctrl-C, put off for the moments when it would do harm.

Raised inside numba's unpacking of arguments, KeyboardInterrupt crashes the process. Inside an
executor it can leave a lock held for good, and inside a finaliser or a fork hook it is lost.
"""

from __future__ import annotations

import os
import signal
import threading
import time
import traceback
from collections.abc import Callable
from contextvars import ContextVar
from types import FrameType
from typing import TypeVar

from numba.core import event

from rocnreg._numerics.compiling import enter_numba

Result = TypeVar("Result")

_PATIENCE_SECONDS = 1.0  # after which a second Ctrl-C goes through, wherever it lands
_current: ContextVar[Interrupts] = ContextVar("interrupts")


class Interrupts:
    """Within `with`, Ctrl-C acts at once, except during `shielded` calls and kernels."""

    def __init__(self) -> None:
        self._handler: Callable[[int, FrameType | None], object] = signal.default_int_handler
        self._installed = False
        self._shields, self._pid = 0, os.getpid()
        self._waiting_since: float | None = None
        self._raised: BaseException | None = None

    def __enter__(self) -> Interrupts:
        self._tokens = enter_numba.set(self.shielded), _current.set(self)
        handler = signal.getsignal(signal.SIGINT)
        if callable(handler) and threading.current_thread() is threading.main_thread():
            self._handler, self._installed = handler, True
            signal.signal(signal.SIGINT, self._receive)
        return self

    def __exit__(self, error_type: object, error: object, trace: object) -> None:
        enter_numba.reset(self._tokens[0])
        _current.reset(self._tokens[1])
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
        if self._waiting_since is not None:
            self._act(None)

    def _receive(self, number: int, frame: FrameType | None) -> None:
        if os.getpid() != self._pid:  # a user's executor forked during the call
            self._handler(number, frame)
        elif self._can_stop(frame):
            self._act(frame)
        elif self._waiting_since is None:
            self._waiting_since = time.monotonic()
        elif time.monotonic() - self._waiting_since > _PATIENCE_SECONDS:
            self._act(frame)

    def _can_stop(self, frame: FrameType | None) -> bool:
        running = {one.f_code.co_name for one, _ in traceback.walk_stack(frame)}
        # A `with` statement that is stopped halfway in or out is never undone.
        return not self._shields and running.isdisjoint(("__enter__", "__exit__"))

    def _act(self, frame: FrameType | None) -> None:
        self._waiting_since = None
        try:
            self._handler(signal.SIGINT, frame)
        except BaseException as error:
            self._raised = error
            raise


class _BetweenPasses(event.Listener):  # type: ignore[misc]
    """Compiling takes too long to wait for, and can safely stop between numba's passes."""

    def on_start(self, happening: event.Event) -> None:
        if (interrupts := _current.get(None)) is not None:
            interrupts.check()

    def on_end(self, happening: event.Event) -> None:
        """The next pass will check."""


event.register("numba:run_pass", _BetweenPasses())
