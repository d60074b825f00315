"""Breaking a label into lines where its sense allows."""

from __future__ import annotations

import re

_WORD = re.compile(r"\S{1,28}(?: =(?= ))?")  # a name keeps its equals sign
_Lines = tuple[float, list[str]]  # after their cost


def wrapped(line: str, width: int) -> list[str]:
    """In few and even lines of at most `width`, which a single word may exceed."""
    if len(line) <= width:
        return [line]
    spans = [word.span() for word in _WORD.finditer(line)]
    best: list[_Lines] = [(0, [])]  # for the words up to each
    for last, (_, end) in enumerate(spans):
        choices: list[_Lines] = []
        for first in range(last, -1, -1):
            text = line[spans[first][0] : end]
            if choices and len(text) > width:
                break
            cost, lines = best[first]
            choices.append((cost + 1 + max(1 - len(text) / width, 0) ** 2 / 2, [*lines, text]))
        cost, lines = min(choices, key=lambda choice: choice[0])
        best.append((cost + _harm(line[:end], line[end:]), lines))
    return best[-1][1]


def _harm(before: str, after: str) -> float:
    """Of a break there, where a further line costs 1."""
    if after[:1].strip():  # within a long word
        return 3
    if before.count("(") > before.count(")"):
        return 1.5
    if before[-1] in ",;:" or after.startswith(" ("):
        return 0
    return 0.6 if before[-1] == "=" else 0.95
