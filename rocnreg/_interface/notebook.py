"""A line of status in a notebook, which is gone once its cell has run.

A notebook keeps all that is written to stderr, every state of a progress bar included. It keeps
only the last state of a display, and here that is empty.
"""

from __future__ import annotations

import sys
import uuid
from typing import Any


def _shell() -> Any:
    """Return IPython's shell if this process is a Jupyter kernel, and otherwise None."""
    ipython = sys.modules.get("IPython")
    shell = ipython.get_ipython() if ipython else None
    return shell if hasattr(shell, "kernel") else None


def can_redraw() -> bool:
    """Whether a display can be updated. Spyder's console has a kernel, but acts as a terminal."""
    return hasattr(_shell(), "display_pub") and type(_shell()).__name__ != "SpyderShell"


def is_attended() -> bool:
    """Whether someone watches the kernel. Those that run a notebook in batch take no input."""
    if _shell() is None:
        return False
    request: Any = getattr(_shell().kernel, "get_parent", dict)() or {}  # not every kernel tells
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
            _shell().events.register("post_execute", self._erase)
        _shell().display_pub.publish(
            {"text/plain": line.strip()}, transient={"display_id": self._display}, update=not is_new
        )

    def flush(self) -> None:
        pass

    def _erase(self) -> None:
        self.write(" ")
        self._display = None
        _shell().events.unregister("post_execute", self._erase)


status = _Status()
