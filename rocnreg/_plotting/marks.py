"""What panels are made of: lines with bands, histograms, guides and rows of intervals."""

from __future__ import annotations

from collections.abc import Sequence
from weakref import WeakSet

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from rocnreg._numerics.arrays import Floats
from rocnreg._plotting import legends, text
from rocnreg._plotting.colours import foreground, legible
from rocnreg._plotting.options import Options, Style

POINTS = {"linestyle": "none", "marker": "o"}
MOST_LABELS = 60
LABEL_WIDTH = 40
_DASHES = ("-", "--", ":", "-.", (0, (7, 2)), (0, (5, 1, 1, 1, 1, 1)))
_BANDS: WeakSet[Artist] = WeakSet()


def finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, np.nan)


def line(
    ax: Axes,
    x: ArrayLike,
    y: ArrayLike,
    options: Options,
    part: str | None = "",
    place: int = 0,
    **style: object,
) -> Line2D:
    """The `place`-th line of a panel. `part` tells it from the others; None is for no legend."""
    if place and "color" in options.line:  # one colour for all, as for a print in black
        style.setdefault("linestyle", _DASHES[place % len(_DASHES)])
    keywords: Style = style | options.line
    (drawn,) = ax.plot(x, y, **keywords)
    if "color" not in keywords:
        drawn.set_color(legible(drawn.get_color()))
    if part is not None:
        legends.enter(drawn, options, part)
    return drawn


def banded(
    ax: Axes,
    x: Floats,
    values: Floats,
    options: Options,
    part: str | None = "",
    place: int = 0,
    **style: object,
) -> Line2D:
    """`values` as (est[, ql, qh], point), at `x` in any order."""
    order = np.argsort(x, kind="stable")
    x, (est, *limits) = x[order], finite(values[:, order])
    if x[0] == x[-1]:  # one point makes no line
        style = POINTS | style
    drawn = line(ax, x, est, options, part, place, **style)
    if limits and options.band:
        if x[0] == x[-1]:
            ax.vlines(x, limits[0], limits[1], color=drawn.get_color())
        elif np.isinf(values[1:]).any() and np.isfinite(values).any():
            _endless_band(ax, drawn, x, values[:, order])
        else:
            band(ax, drawn, x, limits[0], limits[1])
    return drawn


def _endless_band(ax: Axes, like: Line2D, x: Floats, values: Floats) -> None:
    """An infinite limit runs off the axes, whose range the finite values set."""
    seen, bounds = np.isfinite(values), ax.dataLim.frozen()
    far = 100 * (np.abs(values[seen]).max() or 1.0)
    band(ax, like, x, values[1].clip(-far, far), values[2].clip(-far, far))
    ax.dataLim.set(bounds)
    ax.update_datalim(np.c_[np.broadcast_to(x, seen.shape)[seen], values[seen]])


def band(ax: Axes, like: Line2D, x: Floats, low: Floats, high: Floats, steps: bool = False) -> None:
    """In a line's colour, and in steps if it has them. The more bands, the paler each."""
    style: Style = {"step": like.get_drawstyle().partition("-")[2] or ("post" if steps else None)}
    _BANDS.add(ax.fill_between(x, low, high, facecolor=like.get_color(), linewidth=0, **style))
    bands = [one for one in ax.collections if one in _BANDS]
    for one in bands:
        one.set_alpha(min(0.2, 0.55 / len(bands)))


def guide() -> Style:
    """The style of a line that is there for reference."""
    return {"color": foreground(), "alpha": 0.45, "linewidth": 0.8, "linestyle": "--", "zorder": 1}


def histogram(ax: Axes, values: Floats, style: Style, tail: float = 0.0) -> None:
    """A density, less that share at each end. NumPy's own rules ask too many bins of an outlier."""
    bins = int(np.clip(2 * len(values) ** (1 / 3), 5, 40))
    low, high = (
        np.quantile(values, tail, method="lower"),
        np.quantile(values, 1 - tail, method="higher"),
    )
    if high - low <= 1e-12 * abs(high):
        low, high = low - (abs(low) or 1) / 2, high + (abs(high) or 1) / 2
    counts, edges = np.histogram(values, bins, (low, high))
    ax.stairs(counts / (len(values) * np.diff(edges)), edges, fill=True, linewidth=0, **style)


def forest(
    ax: Axes, labels: Sequence[str], values: Floats, options: Options, notes: Sequence[str] = ()
) -> None:
    """A row for each of `values`, which is (est[, ql, qh], row), with `notes` down the right."""
    earlier = sum(drawn.get_linestyle() == "None" for drawn in ax.lines)
    names = [text.literal(label, LABEL_WIDTH) for label in labels]
    rows = [tick.get_text() for tick in ax.get_yticklabels()] if earlier else []
    if set(names) <= set(rows):  # another result for the same rows goes just below the first
        y = np.array([rows.index(name) for name in names]) + 0.15 * earlier
    else:
        y, rows = np.arange(len(names)) + float(len(rows)), rows + names
    est, *limits = finite(values)
    drawn = line(ax, est, y, options, "", 0, **POINTS)
    drawn.set_linestyle("none")
    if limits and options.band:
        ax.hlines(y, limits[0], limits[1], color=drawn.get_color(), lw=drawn.get_linewidth())
    every = -(-len(rows) // MOST_LABELS)
    ax.set_yticks(range(0, len(rows), every), rows[::every])
    ax.set_ylim(len(rows) - 0.4, -0.6)
    ax.tick_params(axis="y", which="both", length=0)
    for margin in ax.child_axes[:] if earlier else ():
        margin.remove()
    if notes and every == 1 and not earlier:
        margin = ax.secondary_yaxis("right")
        margin.set_yticks(y, [text.literal(note) for note in notes])
        margin.tick_params(which="both", length=0)
        margin.spines[:].set_visible(False)
