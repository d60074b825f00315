"""A line of status in a notebook, which is gone once its cell has run.

A notebook keeps all that is written to stderr, every state of a progress bar included. It keeps
only the last state of a display, and here that is empty.
"""

from __future__ import annotations

import sys
import uuid
from typing import Any


def shell() -> Any:
    """IPython's, if this is a kernel."""
    ipython = sys.modules.get("IPython")
    found = ipython.get_ipython() if ipython else None
    return found if hasattr(found, "kernel") else None


def can_redraw() -> bool:
    """Spyder's console has a kernel too, but treats text as a terminal does."""
    return hasattr(shell(), "display_pub") and type(shell()).__name__ != "SpyderShell"


def is_attended() -> bool:
    """Whether someone watches the kernel. Those that run a notebook in batch take no input."""
    if shell() is None:
        return False
    request: Any = getattr(shell().kernel, "get_parent", dict)() or {}  # not every kernel tells
    return bool(request.get("content", {}).get("allow_stdin", True))


class _Status:
    """A text file that shows the last line written. A cell has one, however often it is used."""

    encoding = "utf-8"
    _display: str | None = None

    def write(self, text: str) -> None:
        line = text.strip("\r\n")
        if not line or not (self._display or line.strip()):
            return
        is_new = self._display is None
        if is_new:
            self._display = uuid.uuid4().hex
            shell().events.register("post_execute", self._erase)
        shell().display_pub.publish(
            {"text/plain": line.strip()}, transient={"display_id": self._display}, update=not is_new
        )

    def flush(self) -> None:
        pass

    def _erase(self) -> None:
        self.write(" ")
        self._display = None
        shell().events.unregister("post_execute", self._erase)


status = _Status()
