"""ROC curves in the unit square."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from rocnreg._engines.outlines import Outline, outlines
from rocnreg._measures.accuracy import Request
from rocnreg._measures.fitted import Rows, Values
from rocnreg._numerics.arrays import Ints
from rocnreg._plots import marks, text
from rocnreg._plots.colours import PALETTE
from rocnreg._plots.covariates import MOST_PANELS
from rocnreg._plots.options import Options
from rocnreg._plots.panels import Panel
from rocnreg._plots.places import Place

if TYPE_CHECKING:
    from rocnreg._results.fit import Fit

_PER_LEVEL = 3  # curves along a continuous covariate, where the user chose none
_MOST_TOGETHER = 6
_MOST_NAMED = 32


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
    if name == "AUC":
        return name
    return f"Partial AUC, {'FPF up to' if request.focus == 'FPF' else 'TPF from'} {request.value:g}"


def single(fit: Fit, rows: Rows, values: Values, options: Options, title: str = "") -> Panel:
    """One curve, with its areas in the legend and its partial area shaded."""
    request, prefix = fit._analysis.request, "A" * fit._analysis.study.adjusted
    interval = text.interval_name(fit.ci_level, fit._analysis.bayesian) + " "
    note = f"\n{prefix}AUC {text.estimate(values['AUC'], interval=interval)}"
    shaded = options.pauc and "pAUC" in values
    if shaded:
        note += f"\n{area_name(request, 'pAUC').replace('AUC', prefix + 'AUC')}:"
        note += f"\n{text.estimate(values['pAUC'], interval=interval)}"

    (outline,) = outlines(fit._analysis, rows, values, fit.ci_level, options.band)

    def draw(ax: Axes) -> None:
        line = _curve(ax, outline, options, note)
        if shaded:
            _shade_partial(ax, outline, line.get_color(), request)

    return square(draw, title)


def conditional(
    fit: Fit, place: Place, values: Values, every: bool, options: Options
) -> list[Panel]:
    """The curve of `every` row; or else, along a continuous covariate, those of a few."""
    layout = place.layout

    def several(rows: Ints, names: Sequence[str] | None) -> Callable[[Axes], None]:
        there = {name: value[:, rows] for name, value in values.items()}
        band = options.band and len(rows) <= len(PALETTE)
        curves = outlines(fit._analysis, place.rows[rows.tolist()], there, fit.ci_level, band)
        labels = [layout.label(row, names) if len(rows) <= _MOST_NAMED else None for row in rows]
        return partial(_several, curves, labels, options)

    if len(layout) == 1:
        return [single(fit, place.rows, values, options, layout.constants)]
    parts = layout.split() if layout.continuous else [np.arange(len(layout))]
    if len(parts) > MOST_PANELS:
        parts = [np.arange(len(layout))]
    if layout.continuous and not every and len(layout) > _MOST_TOGETHER:
        parts = [layout.typical(rows, _PER_LEVEL) for rows in parts]
    if len(parts) == 1 or sum(map(len, parts)) <= _MOST_TOGETHER:
        return [square(several(np.concatenate(parts), None), layout.constants)]
    return [square(several(rows, layout.continuous), layout.title(rows[0])) for rows in parts]


def _several(
    curves: Sequence[Outline], labels: Sequence[str | None], options: Options, ax: Axes
) -> None:
    crowded = len(curves) > len(PALETTE)
    for place, (outline, label) in enumerate(zip(curves, labels, strict=True)):
        style = {"color": options.cmap(place / (len(curves) - 1))} if crowded else {}
        _curve(ax, outline, options, label, place, **style)


def _curve(
    ax: Axes, outline: Outline, options: Options, label: str | None, place: int = 0, **style: Any
) -> Line2D:
    line = marks.line(ax, outline.x, outline.y, options, label, place, **style)
    if outline.band is not None:
        at, (low, high) = outline.band
        marks.band(ax, line, at, low, high, outline.stepped)
    return line


def _shade_partial(ax: Axes, outline: Outline, colour: Any, request: Request) -> None:
    (x, y), bound = outline.counted, request.value
    # Where the curve runs along the limit, the shading ends at the first touch.
    if request.focus == "FPF":
        end = x.searchsorted(bound)
        edge = np.interp(bound, x[end - 1 : end + 1], y[end - 1 : end + 1])
        x, y, base = np.r_[x[:end], bound], np.r_[y[:end], edge], 0.0
    else:
        start = y.searchsorted(bound, "right")
        edge = np.interp(bound, y[start - 1 : start + 1], x[start - 1 : start + 1])
        x, y, base = np.r_[edge, x[start:]], np.r_[bound, y[start:]], bound
    style: dict[str, Any] = {"hatch": "///", "linewidth": 0.8, "alpha": 0.4}
    ax.fill_between(x, base, y, facecolor="none", edgecolor=colour, **style)
