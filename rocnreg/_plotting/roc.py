"""ROC curves in the unit square."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.typing import ColorType

from rocnreg._data.request import Request
from rocnreg._numerics.arrays import Floats
from rocnreg._plotting import marks, text
from rocnreg._plotting.colours import PALETTE
from rocnreg._plotting.options import Options
from rocnreg._plotting.panels import Panel

Line = tuple[Floats, Floats]


@dataclass(frozen=True, eq=False)
class Outline:
    """Straight lines join the (x, y). The band has its own FPFs, and limits as (2, point)."""

    x: Floats
    y: Floats
    band: Line | None
    stepped: bool  # whether the band is a step function
    counted: Line  # the curve as its partial area counts ties


def square(draw: Callable[[Axes], None], title: str = "") -> Panel:
    """A panel in ROC space, which gets its diagonal once however many results share it."""

    def framed(ax: Axes) -> None:
        if not any(np.array_equal(line.get_xydata(), [[0, 0], [1, 1]]) for line in ax.lines):
            ax.plot([0, 1], [0, 1], marker="none", **marks.guide())
            ax.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02), aspect="equal")
        draw(ax)

    rates = text.RATES["FPF"], text.RATES["TPF"]
    return Panel(framed, *rates, title, legend="lower right", size=(3.9, 3.8), square=True)


def area_name(request: Request, name: str) -> str:
    return f"Partial AUC, {request.in_full()}" if name == "pAUC" else name


def single(
    outline: Outline,
    request: Request,
    options: Options,
    *,
    auc: Floats | None,
    pauc: Floats | None,
    area: str,
    interval: str,
    title: str,
) -> Panel:
    """One curve, with its partial area shaded. The legend calls its areas and intervals so."""
    note = "" if auc is None else f"\n{area} {text.estimate(auc, interval=interval)}"
    shaded = pauc if options.pauc else None
    if shaded is not None:
        note += f"\n{area_name(request, 'pAUC').replace('AUC', area)}:"
        note += f"\n{text.estimate(shaded, interval=interval)}"

    def draw(ax: Axes) -> None:
        line = _curve(ax, outline, options, note)
        if shaded is not None:
            _shade_partial(ax, outline, line.get_color(), request)

    return square(draw, title)


def several(
    curves: Sequence[Outline], labels: Sequence[str | None], options: Options, title: str
) -> Panel:
    def draw(ax: Axes) -> None:
        crowded = len(curves) > len(PALETTE)
        for place, (outline, label) in enumerate(zip(curves, labels, strict=True)):
            style = {"color": options.cmap(place / (len(curves) - 1))} if crowded else {}
            _curve(ax, outline, options, label, place, **style)

    return square(draw, title)


def _curve(
    ax: Axes, outline: Outline, options: Options, label: str | None, place: int = 0, **style: object
) -> Line2D:
    line = marks.line(ax, outline.x, outline.y, options, label, place, **style)
    if outline.band is not None:
        at, (low, high) = outline.band
        marks.band(ax, line, at, low, high, outline.stepped)
    return line


def _shade_partial(ax: Axes, outline: Outline, colour: ColorType, request: Request) -> None:
    x, y = outline.counted
    if request.focus == "FPF":
        (x, y), base = _between(x, y, *request.limits), 0.0
    else:
        (y, x), (base, top) = _between(y, x, *request.limits), request.limits
        x, y = np.r_[x, 1], np.r_[y, top]
    ax.fill_between(
        x, base, y, facecolor="none", edgecolor=colour, hatch="///", linewidth=0.8, alpha=0.4
    )


def _between(along: Floats, other: Floats, low: float, high: float) -> Line:
    """The part of a rising line between two limits, without any stretch that runs along them."""
    start, end = int(along.searchsorted(low, "right")), int(along.searchsorted(high))
    first, last = (
        np.interp(limit, along[max(k - 1, 0) : k + 1], other[max(k - 1, 0) : k + 1])
        for limit, k in ((low, start), (high, end))
    )
    return np.r_[low, along[start:end], high], np.r_[first, other[start:end], last]
