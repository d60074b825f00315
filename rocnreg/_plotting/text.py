"""The text of labels: estimates and p-values, line breaks, and escaping for matplotlib."""

from __future__ import annotations

import re

import matplotlib as mpl
import numpy as np
from matplotlib.font_manager import FontProperties

from rocnreg._arrays import Floats

RATE_NAMES = {"FPF": "False positive fraction", "TPF": "True positive fraction"}

_TEX_ESCAPES = {ord(sign): "\\" + sign for sign in "#$%&_{}"} | {
    ord(sign): rf"\text{name}{{}}"
    for sign, name in zip(
        "\\^~<>|",
        ("backslash", "asciicircum", "asciitilde", "less", "greater", "bar"),
        strict=True,
    )
}
_WORD = re.compile(r"\S{1,28}(?: =(?= ))?")  # A name keeps its equals sign.


def join(*parts: str | None) -> str:
    """Join with commas the parts that are not empty."""
    return ", ".join(part for part in parts if part)


def minus_sign() -> str:
    """Return the sign that the tick labels have in the user's style."""
    typographic = mpl.rcParams["axes.unicode_minus"] and not mpl.rcParams["text.usetex"]
    return "\N{MINUS SIGN}" if typographic else "-"


def format_estimate(values: Floats, spec: str = ".3f", interval: str = "") -> str:
    """Write (est[, ql, qh]) as "0.812 (95% CI 0.771, 0.853)", where `interval` is "95% CI"."""
    est, *limits = (format(value, spec).replace("-", minus_sign()) for value in np.ravel(values))
    return f"{est} ({interval}{' ' * bool(interval)}{', '.join(limits)})" if limits else est


def format_probability(p: float) -> str:
    return "< 0.001" if p < 0.001 else "> 0.999" if p > 0.999 else f"= {p:.3f}"


def interval_name(level: float, bayesian: bool) -> str:
    return f"{100 * level:g}% {'CrI' if bayesian else 'CI'}"


def band_name(level: float) -> str:
    return f"simultaneous {100 * level:g}% band"


def font_points(size: float | str) -> float:
    """Convert a font size such as "small" to points, in the user's style."""
    return FontProperties(size=size).get_size_in_points()


def escape(text: str, width: int | None = None) -> str:
    """Make matplotlib show the text as written, in lines of at most `width` characters."""
    if width:
        text = "\n".join(part for line in text.split("\n") for part in wrap(line, width))
    if mpl.rcParams["text.usetex"]:
        return text.translate(_TEX_ESCAPES)
    return text.replace("$", r"\$") if mpl.rcParams["text.parse_math"] else text


def wrap(line: str, width: int) -> list[str]:
    """Break a line into few and even lines, where its sense allows.

    Only a single word may exceed `width`.
    """
    if len(line) <= width:
        return [line]
    spans = [word.span() for word in _WORD.finditer(line)]
    # Entry k has the least cost of the first k words, and the lines that achieve it.
    best: list[tuple[float, list[str]]] = [(0, [])]
    for last, (_, end) in enumerate(spans):
        candidates = []
        for first in range(last, -1, -1):
            text = line[spans[first][0] : end]
            if first < last and len(text) > width:
                break
            cost, lines = best[first]
            candidates.append((cost + 1 + max(1 - len(text) / width, 0) ** 2 / 2, [*lines, text]))
        cost, lines = min(candidates, key=lambda candidate: candidate[0])
        best.append((cost + _break_penalty(line[:end], line[end:]), lines))
    return best[-1][1]


def _break_penalty(before: str, after: str) -> float:
    """Return the cost of a line break here, where one more line costs 1."""
    if after[:1].strip():  # The break is within a long word.
        return 3
    if before.count("(") > before.count(")"):
        return 1.5
    if before[-1] in ",;:" or after.startswith(" ("):
        return 0
    return 0.6 if before[-1] == "=" else 0.95
