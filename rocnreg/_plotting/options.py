"""The arguments of every `plot` method, in matplotlib's spelling and R's, and the colours."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.colors import Colormap, is_color_like, to_hex
from matplotlib.lines import Line2D
from matplotlib.typing import ColorType

from rocnreg._data import arguments
from rocnreg._errors import InputError, listing, suggestion

Style = dict[str, Any]  # keywords for matplotlib
Keywords = Mapping[str, Any]  # keywords from the user

# Okabe and Ito's colours, less black and yellow, which vanish on some backgrounds; then Tol's.
PALETTE = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
    "#7f7f7f",
    "#882255",
    "#999933",
    "#332288",
)
_DEFAULT_CYCLE = mpl.rcParamsDefault["axes.prop_cycle"]
_PALETTE_BY_DEFAULT = dict(
    zip(map(to_hex, _DEFAULT_CYCLE.by_key()["color"]), PALETTE, strict=False)
)

_TEXTS = ("main", "xlab", "ylab", "label")
_PAIRS = ("xlim", "ylim", "figsize")
_SCALES = ("cex", "cex_main", "cex_lab", "cex_axis")
# R's devices and margins have no counterpart here, or the user's style settles them.
_IGNORED = re.compile(
    r"ask|devnew|type|sub|asp|bty|las|mgp|tc[kl]|pty|[xy]ax[st]|frame_plot|font|(cex|col|font)_\w+"
)
_R_LINE_STYLES: dict[object, object] = {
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


@dataclass(frozen=True, kw_only=True)
class PlotOptions:
    """The checked arguments of one call of `plot`."""

    axes: Sequence[Axes]  # the user's; empty for a new figure
    result_name: str  # for a legend that holds several results
    band: bool
    pauc: bool  # whether a single curve shows its partial area
    line: Style
    cmap: Colormap
    texts: dict[str, str]
    pairs: dict[str, tuple[float, float]]
    scales: dict[str, float]
    # Only a fit's plots set these two.
    simultaneous: bool = False
    groups: Sequence[int] = ()  # the positions in the study of the groups to draw


def foreground() -> ColorType:
    colour: ColorType = mpl.rcParams["text.color"]
    return colour


def palette_colour(colour: ColorType) -> ColorType:
    """Replace a colour of matplotlib's default cycle, unless the user's style sets a cycle."""
    if mpl.rcParams["axes.prop_cycle"] != _DEFAULT_CYCLE:
        return colour
    return _PALETTE_BY_DEFAULT.get(to_hex(colour), colour)


def read_options(
    given: Keywords, ax: object, result_name: str = "", band: object = True
) -> PlotOptions:
    axes = _read_axes(ax)
    rest = {name.replace(".", "_"): value for name, value in given.items() if value is not None}
    texts = {name: str(rest.pop(name)) for name in _TEXTS if name in rest}
    pairs = {name: _read_pair(rest.pop(name), name) for name in _PAIRS if name in rest}
    scales = {name: arguments.positive(rest.pop(name), name) for name in _SCALES if name in rest}
    try:
        cmap = mpl.colormaps.get_cmap(rest.pop("cmap", None))
    except (ValueError, TypeError):
        raise InputError(
            f"cmap must name a colour map, not {arguments.shown(given['cmap'])}."
        ) from None
    pauc = arguments.flag(rest.pop("pauc", True), "pauc")
    line = _read_line_style({k: value for k, value in rest.items() if not _IGNORED.fullmatch(k)})
    return PlotOptions(
        axes=axes,
        result_name=result_name,
        band=arguments.flag(band, "band"),
        pauc=pauc,
        line=line,
        cmap=cmap,
        texts=texts,
        pairs=pairs,
        scales=scales,
    )


def read_kind(kind: object, kinds: Sequence[str], hint: str = "") -> str | None:
    """Return the one of `kinds` that is meant, whatever the case of its letters."""
    if kind is None:
        return None
    by_folded = {name.casefold(): name for name in kinds}
    if isinstance(kind, str) and kind.casefold() in by_folded:
        return by_folded[kind.casefold()]
    hint = hint or (suggestion(kind, kinds) if isinstance(kind, str) else "")
    raise InputError(
        f"This result has no plot of kind {arguments.shown(kind)}.{hint} Its kinds are "
        f"{listing(kinds, len(kinds))}."
    )


def _read_axes(ax: object) -> list[Axes]:
    if ax is None:
        return []
    axes: list[Axes] = np.ravel(np.array(ax, dtype=object)).tolist()
    if not axes or not all(isinstance(item, Axes) for item in axes):
        raise TypeError(
            f"ax must be a matplotlib Axes, or one per panel, not {arguments.shown(ax)}."
        )
    return axes


def _read_pair(value: object, name: str) -> tuple[float, float]:
    values = arguments.vector(value, name).tolist()
    is_size = name == "figsize"
    if len(values) != 2 or (min(values) <= 0 if is_size else values[0] == values[1]):
        kind = "positive" if is_size else "different"
        raise InputError(f"{name} must be two {kind} numbers, not {arguments.shown(values)}.")
    return values[0], values[1]


def _read_line_style(given: Keywords) -> Style:
    style: Style = {}
    for name, value in given.items():
        if name not in _FROM_R and not hasattr(Line2D, f"set_{name}"):
            known = [*_TEXTS, *_PAIRS, *_SCALES, *_FROM_R, "kind", "band", "color", "linewidth"]
            raise TypeError(
                f"This plot has no keyword {name!r}.{suggestion(name, known)} It takes those of "
                "matplotlib's lines, and main, xlab, ylab, xlim and ylim."
            )
        try:
            key, convert = _FROM_R.get(name, (name, lambda same: same))
            keyword = normalize_kwargs({key: convert(value)}, Line2D)
            Line2D([], [], **keyword)
        except (ValueError, TypeError, LookupError, AttributeError) as error:
            raise InputError(f"{name} cannot be {arguments.shown(value)}: {error}") from None
        if repeated := keyword.keys() & style.keys():
            raise TypeError(f"{name} sets the {repeated.pop()}, which another keyword has set.")
        style |= keyword
    return style


def _convert_r_colour(value: object) -> object:
    if arguments.is_number(value):
        return [foreground(), *(PALETTE[hue] for hue in _R_HUES)][(int(value) - 1) % 8]
    if isinstance(value, str) and not is_color_like(value):
        if grey := re.fullmatch(r"gr[ae]y(\d+)", value):
            return str(int(grey[1]) / 100)
        return value.rstrip("1234")  # R numbers the shades of a colour.
    return value


def _convert_r_line_style(value: object) -> object:
    if arguments.is_number(value):
        return list(_R_LINE_STYLES.values())[(int(value) - 1) % 6 + 1 if value else 0]
    return _R_LINE_STYLES.get(value, value)


_FROM_R: dict[str, tuple[str, Callable[..., object]]] = {
    "col": ("color", _convert_r_colour),
    "lty": ("linestyle", _convert_r_line_style),
    "lwd": ("linewidth", lambda value: float(value) * mpl.rcParams["lines.linewidth"]),
    "pch": ("marker", lambda value: value if isinstance(value, str) else _R_MARKERS[int(value)]),
}
