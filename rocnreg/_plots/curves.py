"""ROC curves in the unit square."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from rocnreg._arrays import Floats, Ints
from rocnreg._measures.accuracy import Request
from rocnreg._measures.fitted import Values
from rocnreg._models.distributions import Sample
from rocnreg._plots import marks, text
from rocnreg._plots.colours import PALETTE
from rocnreg._plots.covariates import MOST_PANELS, Layout
from rocnreg._plots.options import Options
from rocnreg._plots.panels import Panel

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


def single(fit: Fit, values: Values, options: Options, title: str = "") -> Panel:
    """One curve, with its areas in the legend and its partial area shaded."""
    request, prefix = fit._analysis.request, "A" * fit._analysis.study.adjusted
    interval = text.interval_name(fit.ci_level, fit._analysis.bayesian) + " "
    note = f"\n{prefix}AUC {text.estimate(values['AUC'], interval=interval)}"
    shaded = options.pauc and "pAUC" in values
    if shaded:
        note += f"\n{area_name(request, 'pAUC').replace('AUC', prefix + 'AUC')}:"
        note += f"\n{text.estimate(values['pAUC'], interval=interval)}"

    def draw(ax: Axes) -> None:
        line = marks.banded(ax, fit.p, values["ROC"][:, 0], options, note, **_steps(fit))
        if shaded:
            _shade_partial(ax, line, request)

    return square(draw, title)


def conditional(
    fit: Fit, layout: Layout, values: Values, every: bool, options: Options
) -> list[Panel]:
    """The curve of `every` row; or else, along a continuous covariate, those of a few."""
    if len(layout) == 1:
        return [single(fit, values, options, layout.constants)]
    parts = layout.split() if layout.continuous else [np.arange(len(layout))]
    if len(parts) > MOST_PANELS:
        parts = [np.arange(len(layout))]
    if layout.continuous and not every and len(layout) > _MOST_TOGETHER:
        parts = [layout.typical(rows, _PER_LEVEL) for rows in parts]
    if len(parts) == 1 or sum(map(len, parts)) <= _MOST_TOGETHER:
        draw = partial(_several, fit, layout, values["ROC"], options, np.concatenate(parts), None)
        return [square(draw, layout.constants)]
    return [
        square(
            partial(_several, fit, layout, values["ROC"], options, rows, layout.continuous),
            layout.title(rows[0]),
        )
        for rows in parts
    ]


def _several(
    fit: Fit, layout: Layout, curves: Floats, options: Options,
    rows: Ints, names: Sequence[str] | None, ax: Axes,
) -> None:  # fmt: skip
    crowded, style = len(rows) > len(PALETTE), _steps(fit)
    options = replace(options, band=False) if crowded else options
    for place, row in enumerate(rows):
        if crowded:
            style["color"] = options.cmap(place / (len(rows) - 1))
        label = layout.label(row, names) if len(rows) <= _MOST_NAMED else None
        marks.banded(ax, fit.p, curves[:, row], options, label, place, **style)


def _steps(fit: Fit) -> dict[str, Any]:
    """An estimate is a step function if it comes from a sample, of values or of errors."""
    model = fit._analysis.point and fit._analysis.point.diseased
    stepped = isinstance(model, Sample) or getattr(model, "errors", None) is not None
    return {"drawstyle": "steps-post"} if stepped else {}


def _shade_partial(ax: Axes, line: Line2D, request: Request) -> None:
    # The path has the corners of any steps, so the shading follows what is drawn.
    (x, y), bound = np.asarray(line.get_path().vertices).T, request.value
    edge: list[tuple[Any, Any]]
    if request.focus == "FPF":
        edge = [(bound, np.interp(bound, x, y))] if x[0] <= bound <= x[-1] else []
        corners = [*zip(x[x < bound], y[x < bound], strict=True), *edge]
        base = 0.0
    else:
        edge = [(np.interp(bound, y, x), bound)] if y[0] <= bound <= y[-1] else []
        corners = [*edge, *zip(x[y > bound], y[y > bound], strict=True)]
        base = bound
    if corners:
        x, y = np.transpose(corners)
        colour = line.get_color()
        style: dict[str, Any] = {"hatch": "///", "linewidth": 0.8, "alpha": 0.4}
        ax.fill_between(x, base, y, facecolor="none", edgecolor=colour, **style)
