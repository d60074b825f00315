"""Titles, which must stay true when a second result is drawn on the same axes."""

from __future__ import annotations

from weakref import WeakKeyDictionary

from matplotlib.text import Text

# What each of ours says, and the text as it was wrapped.
_OURS: WeakKeyDictionary[Text, tuple[str, str]] = WeakKeyDictionary()


def claim(text: Text, title: str) -> None:
    _OURS[text] = title, text.get_text()


def is_free(text: Text) -> bool:
    """Not one that was emptied because the results on its axes have nothing in common."""
    return not text.get_text() and _OURS.get(text) != ("", "")


def shared(text: Text, title: str) -> str | None:
    """If it is one of ours that `title` contradicts, the lines that both have."""
    earlier, shown = _OURS.get(text, (title, None))
    if text.get_text() != shown or title in ("", earlier):
        return None
    return "\n".join(line for line in earlier.split("\n") if line in title.split("\n"))
