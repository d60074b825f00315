"""Text as matplotlib must be given it, so that it shows what was written."""

from __future__ import annotations

import matplotlib as mpl
import numpy as np
from matplotlib.font_manager import FontProperties

from rocnreg._numerics.arrays import Floats
from rocnreg._plotting.wrapping import wrapped

RATES = {"FPF": "False positive fraction", "TPF": "True positive fraction"}

_TEX = {ord(sign): "\\" + sign for sign in "#$%&_{}"} | {
    ord(sign): rf"\text{name}{{}}"
    for sign, name in zip(
        "\\^~<>|",
        ("backslash", "asciicircum", "asciitilde", "less", "greater", "bar"),
        strict=True,
    )
}


def literal(text: str, width: int | None = None) -> str:
    """With no markup, and in lines of at most `width` characters."""
    if width:
        text = "\n".join(part for line in text.split("\n") for part in wrapped(line, width))
    if mpl.rcParams["text.usetex"]:
        return text.translate(_TEX)
    return text.replace("$", r"\$") if mpl.rcParams["text.parse_math"] else text


def points(size: float | str) -> float:
    """A font size such as "small", in the user's style."""
    return FontProperties(size=size).get_size_in_points()


def minus() -> str:
    """The sign that the axes' own numbers have."""
    typographic = mpl.rcParams["axes.unicode_minus"] and not mpl.rcParams["text.usetex"]
    return "\N{MINUS SIGN}" if typographic else "-"


def estimate(values: Floats, form: str = ".3f", interval: str = "") -> str:
    """`est`, with its limits if it has any. `interval` names them."""
    est, *limits = (format(value, form).replace("-", minus()) for value in np.ravel(values))
    return f"{est} ({interval}{' ' * bool(interval)}{', '.join(limits)})" if limits else est


def interval_name(level: float, bayesian: bool) -> str:
    return f"{100 * level:g}% {'CrI' if bayesian else 'CI'}"


def band_name(level: float) -> str:
    return f"simultaneous {100 * level:g}% band"


def probability(p: float) -> str:
    return "< 0.001" if p < 0.001 else "> 0.999" if p > 0.999 else f"= {p:.3f}"


def joined(*parts: str | None) -> str:
    return ", ".join(part for part in parts if part)
