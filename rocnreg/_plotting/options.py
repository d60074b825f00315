"""The keywords of every `plot` method, matplotlib's and R's, checked before anything is drawn."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
from matplotlib.cbook import normalize_kwargs
from matplotlib.colors import Colormap, is_color_like
from matplotlib.lines import Line2D

from rocnreg._data import arguments
from rocnreg._errors import InputError, suggestion
from rocnreg._plotting.colours import PALETTE, foreground

# matplotlib's keywords, which the user's join.
Style = dict[str, Any]
Keywords = Mapping[str, Any]

_TEXTS = ("main", "xlab", "ylab", "label")
_PAIRS = ("xlim", "ylim", "figsize")
_SCALES = ("cex", "cex_main", "cex_lab", "cex_axis")
# R's devices and margins have no counterpart here, or the user's style settles them.
_IGNORED = re.compile(
    r"ask|devnew|type|sub|asp|bty|las|mgp|tc[kl]|pty|[xy]ax[st]|frame_plot|font|(cex|col|font)_\w+"
)
_R_DASHES: dict[object, object] = {
    "blank": "none",
    "solid": "-",
    "dashed": "--",
    "dotted": ":",
    "dotdash": "-.",
    "longdash": (0, (7, 3)),
    "twodash": (0, (2, 2, 6, 2)),
}
_R_MARKERS = "so^+xDvX*dP*sXsso^Do.osD^v"
_R_HUES = (1, 2, 0, 5, 3, 4, 6)  # PALETTE's nearest to R's colours 2 to 8


@dataclass(frozen=True)
class Options:
    source: str  # what is drawn, for a legend that holds several results
    band: bool
    pauc: bool  # whether a single curve shows its partial area
    line: Style
    cmap: Colormap
    texts: dict[str, str]
    pairs: dict[str, tuple[float, float]]
    scales: dict[str, float]
    simultaneous: bool = False  # whether the band is, and not pointwise


def read_options(given: Keywords, source: str, band: object = True) -> Options:
    rest = {name.replace(".", "_"): value for name, value in given.items() if value is not None}
    texts = {name: str(rest.pop(name)) for name in _TEXTS if name in rest}
    pairs = {name: _pair(rest.pop(name), name) for name in _PAIRS if name in rest}
    scales = {name: arguments.positive(rest.pop(name), name) for name in _SCALES if name in rest}
    try:
        cmap = mpl.colormaps.get_cmap(rest.pop("cmap", None))
    except (ValueError, TypeError):
        raise InputError(
            f"cmap must name a colour map, not {arguments.shown(given['cmap'])}."
        ) from None
    pauc = arguments.flag(rest.pop("pauc", True), "pauc")
    line = _line({name: value for name, value in rest.items() if not _IGNORED.fullmatch(name)})
    return Options(source, arguments.flag(band, "band"), pauc, line, cmap, texts, pairs, scales)


def _pair(value: object, name: str) -> tuple[float, float]:
    values = arguments.vector(value, name).tolist()
    size = name == "figsize"
    if len(values) != 2 or (min(values) <= 0 if size else values[0] == values[1]):
        kind = "positive" if size else "different"
        raise InputError(f"{name} must be two {kind} numbers, not {arguments.shown(values)}.")
    return values[0], values[1]


def _line(given: Style) -> Style:
    line: Style = {}
    for name, value in given.items():
        if name not in _FROM_R and not hasattr(Line2D, f"set_{name}"):
            known = [*_TEXTS, *_PAIRS, *_SCALES, *_FROM_R, "kind", "band", "color", "linewidth"]
            raise TypeError(
                f"This plot has no keyword {name!r}.{suggestion(name, known)} It takes those of "
                "matplotlib's lines, and main, xlab, ylab, xlim and ylim."
            )
        try:
            key, convert = _FROM_R.get(name, (name, lambda same: same))
            one = normalize_kwargs({key: convert(value)}, Line2D)
            Line2D([], [], **one)
        except (ValueError, TypeError, LookupError, AttributeError) as error:
            raise InputError(f"{name} cannot be {arguments.shown(value)}: {error}") from None
        if twice := one.keys() & line.keys():
            raise TypeError(f"{name} sets the {twice.pop()}, which another keyword has set.")
        line |= one
    return line


def _r_colour(value: object) -> object:
    if arguments.is_number(value):
        return [foreground(), *(PALETTE[hue] for hue in _R_HUES)][(int(value) - 1) % 8]
    if isinstance(value, str) and not is_color_like(value):
        if grey := re.fullmatch(r"gr[ae]y(\d+)", value):
            return str(int(grey[1]) / 100)
        return value.rstrip("1234")  # R numbers the shades of a colour
    return value


def _r_dashes(value: object) -> object:
    if arguments.is_number(value):
        return list(_R_DASHES.values())[(int(value) - 1) % 6 + 1 if value else 0]
    return _R_DASHES.get(value, value)


_FROM_R: dict[str, tuple[str, Callable[..., object]]] = {
    "col": ("color", _r_colour),
    "lty": ("linestyle", _r_dashes),
    "lwd": ("linewidth", lambda value: float(value) * mpl.rcParams["lines.linewidth"]),
    "pch": ("marker", lambda value: value if isinstance(value, str) else _R_MARKERS[int(value)]),
}
