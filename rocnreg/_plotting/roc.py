"""ROC curves in the unit square: the path of each curve, and the panels that show them.

A curve is drawn whole, and with the area that its fit reports. Its values at `p` will not do for
that: `p` may be any few points, and under ties ROCnReg's curve and area follow different rules.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.typing import ColorType

from rocnreg._analysis import small_samples
from rocnreg._analysis.analysis import WHOLE_CURVE, AnyAnalysis, Curves
from rocnreg._analysis.bands import USUAL_RANGE, curve_band, points_within
from rocnreg._arrays import Floats
from rocnreg._metrics import accuracy, rates
from rocnreg._metrics.fitted import Fitted, FittedClasses, Rows, Values
from rocnreg._metrics.generalised import GeneralisedAccuracy
from rocnreg._metrics.placements import FittedAdjusted, Ties, as_samples, placements_among
from rocnreg._metrics.polygons import Polygon
from rocnreg._metrics.summaries import Request
from rocnreg._models.distributions import Sample
from rocnreg._models.protocols import Model
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._plotting import text
from rocnreg._plotting.figure import Panel
from rocnreg._plotting.options import PALETTE, PlotOptions
from rocnreg._plotting.primitives import draw_band, draw_line, reference_style

Polyline = tuple[Floats, Floats]  # x and y
Band = tuple[Floats, Floats]  # FPFs, and the limits there as (2, point)

EVEN_GRID = np.linspace(0, 1, 101)
_NEAR_END = np.r_[0.01 / 2.0 ** np.arange(1, 9), 0.015, 0.025, 0.035]  # where a curve is steep
_FINE_GRID = np.unique(np.r_[EVEN_GRID, _NEAR_END, 1 - _NEAR_END])
_AREA_TOLERANCE = 0.004  # The eye cannot see a smaller difference in area.


@dataclass(frozen=True, eq=False)
class RocPath:
    """One curve as it is drawn."""

    line: Polyline
    pauc_line: Polyline  # the curve as its partial area counts ties
    band: Band | None
    stepped_band: bool = False


def roc_space_panel(draw: Callable[[Axes], None], title: str = "") -> Panel:
    """Make a square panel, which gets its diagonal once however many results share it."""

    def draw_with_diagonal(ax: Axes) -> None:
        if not any(np.array_equal(line.get_xydata(), [[0, 0], [1, 1]]) for line in ax.lines):
            ax.plot([0, 1], [0, 1], marker="none", **reference_style())
            ax.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02), aspect="equal")
        draw(ax)

    x, y = text.RATE_NAMES["FPF"], text.RATE_NAMES["TPF"]
    return Panel(
        draw_with_diagonal, x, y, title, legend="lower right", size=(3.9, 3.8), square=True
    )


def single_curve_panel(curves: Curves[AnyAnalysis], options: PlotOptions, title: str = "") -> Panel:
    """Show one curve with its partial area shaded, and its areas in the legend."""
    analysis, (path,) = curves.analysis, curve_paths(curves, options.band, options.simultaneous)
    area = "AAUC" if analysis.dataset.is_adjusted else "AUC"
    area = f"{area} (corrected)" if analysis.dataset.orientation.is_two_sided else area
    interval = text.interval_name(curves.level, curves.are_credible)
    auc, pauc = curves.areas.get("AUC"), curves.pauc if options.pauc else None
    label = "" if auc is None else f"\n{area} {text.format_estimate(auc, interval=interval)}"
    if pauc is not None:
        label += f"\n{metric_label(analysis.request, 'pAUC').replace('AUC', area)}:"
        label += f"\n{text.format_estimate(pauc, interval=interval)}"

    def draw(ax: Axes) -> None:
        line = _draw_path(ax, path, options, label)
        if pauc is not None:
            _shade_partial_area(ax, path.pauc_line, line.get_color(), analysis.request)

    return roc_space_panel(draw, with_band_name(title, curves.level, options))


def curves_panel(
    paths: Sequence[RocPath], labels: Sequence[str | None], options: PlotOptions, title: str
) -> Panel:
    """Show several curves. If the palette has too few colours, they come from the colour map."""

    def draw(ax: Axes) -> None:
        crowded = len(paths) > len(PALETTE)
        for index, (path, label) in enumerate(zip(paths, labels, strict=True)):
            style = {"color": options.cmap(index / (len(paths) - 1))} if crowded else {}
            _draw_path(ax, path, options, label, index, **style)

    return roc_space_panel(draw, title)


def metric_label(request: Request, name: str) -> str:
    return f"Partial AUC, {request.in_full()}" if name == "pAUC" else name


def with_band_name(label: str, level: float, options: PlotOptions) -> str:
    """A simultaneous band looks like a pointwise one, so the label names it."""
    if not options.simultaneous:
        return label
    name = text.band_name(level)
    return f"{label}\n({name})" if label else name.capitalize()


def _draw_path(
    ax: Axes,
    path: RocPath,
    options: PlotOptions,
    label: str | None,
    index: int = 0,
    **style: object,
) -> Line2D:
    x, y = path.line
    line = draw_line(ax, x, y, options, label, index, **style)
    if path.band is not None:
        p, (low, high) = path.band
        draw_band(ax, line, p, low, high, path.stepped_band)
    return line


def _shade_partial_area(ax: Axes, line: Polyline, colour: ColorType, request: Request) -> None:
    x, y = line
    if request.focus == "FPF":
        (x, y), base = _clip_line(x, y, *request.limits), 0.0
    else:
        (y, x), (base, top) = _clip_line(y, x, *request.limits), request.limits
        x, y = np.r_[x, 1], np.r_[y, top]
    ax.fill_between(
        x, base, y, facecolor="none", edgecolor=colour, hatch="///", linewidth=0.8, alpha=0.4
    )


def _clip_line(along: Floats, other: Floats, low: float, high: float) -> Polyline:
    """Return the part of a rising line between two limits, less any stretch that runs on them."""
    start, end = int(along.searchsorted(low, "right")), int(along.searchsorted(high))
    first, last = (
        np.interp(limit, along[max(k - 1, 0) : k + 1], other[max(k - 1, 0) : k + 1])
        for limit, k in ((low, start), (high, end))
    )
    return np.r_[low, along[start:end], high], np.r_[first, other[start:end], last]


def curve_paths(
    curves: Curves[AnyAnalysis], band: bool, simultaneous: bool = False
) -> list[RocPath]:
    """Return the path of a two-class curve at each of its rows."""
    analysis, rows = curves.analysis, curves.rows
    if analysis.digest:
        return _saved_paths(curves, band)
    if isinstance(analysis.accuracy, GeneralisedAccuracy):
        return [_generalised_path(curves, analysis.accuracy.curve, band, simultaneous)]
    request, fitted = analysis.request, analysis.point_fit
    stepped = not analysis.bayesian and fitted.is_stepped
    # A pooled curve runs straight through ties under either of its rules.
    straight = stepped and (analysis.ties == "diagonal" or not analysis.designs)
    with Scheduler():
        evaluate = partial(_evaluate_curves, rows=rows, level=curves.level)
        if stepped:
            vertices = partial(empirical_lines, fitted, request, analysis.ties, straight=straight)
            pairs = [vertices(rows[[row]]) for row in range(len(rows))]
            lines, pauc_lines = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
        else:
            estimate = analysis if analysis.bayesian else replace(analysis, draws=None)
            lines = pauc_lines = _smooth_lines(request, curves.roc[0], partial(evaluate, estimate))

        # The band must treat ties as the line does.
        slanted = straight and any((np.diff(x) * np.diff(y)).any() for x, y in lines)
        banded = analysis
        if slanted and analysis.ties == "half":
            banded = replace(analysis, accuracy=accuracy.from_polygons)
        bands = _bands(curves, banded, band, simultaneous)

        # Only Simpson's rule, on few points or across a jump, is this far from the true area.
        errors = [np.trapezoid(y, x) for x, y in lines] - curves.auc[0, :, 0]
        if len(inexact := np.flatnonzero(np.abs(errors) > _AREA_TOLERANCE)):
            on_grid = curves.roc if request.grid is request.p else evaluate(analysis, request.grid)
            for row in inexact:
                x, y = _match_simpson_area(on_grid[:, row])
                lines[row] = x, y[0]
                if bands[row] and not simultaneous:
                    bands[row] = x, y[1:]
    parts = zip(lines, pauc_lines, bands, strict=True)
    return [RocPath(*part, stepped_band=stepped and not slanted) for part in parts]


def _bands(
    curves: Curves[AnyAnalysis], analysis: AnyAnalysis, band: bool, simultaneous: bool
) -> list[Band | None]:
    if band and simultaneous:
        p = points_within(analysis, USUAL_RANGE)
        limits = curve_band(replace(curves, analysis=analysis), p)[1:]
        return [(p, row) for row in limits.swapaxes(0, 1)]
    if not band or len(curves.roc) == 1:
        return [None] * len(curves.rows)
    known = curves.roc if analysis is curves.analysis else None
    evaluate = partial(_evaluate_curves, rows=curves.rows, level=curves.level)
    return [*_pointwise_bands(analysis, known, evaluate)]


def _generalised_path(
    curves: Curves[AnyAnalysis], heights: Floats, band: bool, simultaneous: bool
) -> RocPath:
    """It has the apparent area."""
    line = np.r_[0, np.linspace(0, 1, len(heights))], np.r_[0, heights]
    with Scheduler():
        return RocPath(line, line, _bands(curves, curves.analysis, band, simultaneous)[0])


def _saved_paths(curves: Curves[AnyAnalysis], band: bool) -> list[RocPath]:
    """Join the points that a fit saved without its rows still has."""
    analysis = curves.analysis
    p, values = analysis.request.p, curves.roc
    if WHOLE_CURVE in curves.intervals:
        p, values = analysis.even_fpfs, curves.intervals[WHOLE_CURVE].values
    order, origin = np.argsort(p, kind="stable"), [0.0] * (analysis.span[0] == 0)
    paths = []
    for est, *limits in values[..., order].swapaxes(0, 1):
        line = np.r_[origin, p[order]], np.r_[origin, est]
        paths.append(RocPath(line, line, (p[order], np.array(limits)) if band and limits else None))
    return paths


def _evaluate_curves(analysis: AnyAnalysis, p: Floats, rows: Rows, level: float) -> Floats:
    """Return the curves at `p`, as (est[, ql, qh], row, point)."""
    return analysis.heights(p, level, rows)


def _smooth_lines(
    request: Request, known: Floats, evaluate: Callable[[Floats], Floats]
) -> list[Polyline]:
    """Complete smooth curves, which are `known` at `p`, with the further points that they need."""
    more = np.setdiff1d(np.r_[_FINE_GRID, request.limits], request.p)
    x, y = np.r_[0, request.p, more], np.c_[np.zeros(len(known)), known, evaluate(more)[0]]
    order = np.argsort(x, kind="stable")
    order = order[~np.isnan(y[0, order])]  # A curve may be fitted on part of the range.
    if len(order) > 1 and x[order[1]] > 0:
        order = order[1:]
    return [(x[order], row[order]) for row in y]


def _pointwise_bands(
    analysis: AnyAnalysis, known: Floats | None, evaluate: Callable[[AnyAnalysis, Floats], Floats]
) -> list[Band]:
    """Use the limits that are `known` at `p`, unless there are none or `p` has gaps."""
    order = np.argsort(analysis.request.p, kind="stable")
    p = analysis.request.p[order]
    if known is None or analysis.has_gaps:
        p = analysis.even_fpfs
        known = evaluate(analysis, p)
    else:
        known = known[..., order]
    return [(p, limits) for limits in known[1:].swapaxes(0, 1)]


def _match_simpson_area(y: Floats) -> tuple[Floats, Floats]:
    """Add midpoints to rising lines on an even grid, so that they have Simpson's areas."""
    a, b, c = y[:, :-2:2], y[:, 1::2], y[:, 2::2]
    curvature = np.divide(2 * b - a - c, 3 * (c - a), out=np.zeros_like(b), where=c > a)
    midpoints = (y[:, :-1] + y[:, 1:]) / 2 + np.repeat(curvature, 2, axis=1) * np.diff(y)
    refined = np.insert(y, np.arange(1, y.shape[1]), midpoints, axis=1)
    return np.linspace(0, 1, refined.shape[1]), refined


def empirical_lines(
    fitted: Fitted[Model], request: Request, ties: Ties, row: Rows, *, straight: bool
) -> tuple[Polyline, Polyline]:
    """Return the vertices of an empirical curve, and of that curve as its partial area counts it.

    Each distinct diseased value lifts the curve, over the FPFs of the healthy that it ties. Under
    "half", a partial area takes the tie that its limit cuts as one step, in the middle.
    """
    if isinstance(fitted, FittedAdjusted) and ties == "diagonal" and fitted.has_ties():
        polygon = Polygon.from_placements(fitted)
        return (_drop_repeats(polygon.fpf[0], polygon.tpf[0]),) * 2
    if isinstance(fitted, FittedAdjusted):
        first = last = fitted.placements()
    else:
        groups, spans_ties = as_samples(fitted.at(row), 0), ties in ("half", "diagonal")
        first = placements_among(*groups, "success" if spans_ties else ties)
        last = placements_among(*groups, "failure" if spans_ties else ties)
    left, right, low, high = _find_jumps(first, last)
    middle, halfway = (left + right) / 2, (low + high) / 2

    def vertices(focus: str | None) -> Polyline:
        limits = np.array(request.limits)[:, None]
        horizontal = (focus == "TPF") & ((low < limits) & (limits < high)).any(axis=0)
        vertical = (focus == "FPF") & ((left < limits) & (limits < right)).any(axis=0)
        x = np.where(~horizontal & (vertical | (not straight)), middle, [left, left, right, right])
        y = np.where(horizontal, [low, halfway, halfway, high], [low, low, high, high])
        return _drop_repeats(np.r_[0, x.T.ravel(), 1], np.r_[0, y.T.ravel(), 1])

    line = vertices(None)
    return line, vertices(request.focus) if request.focus and ties == "half" else line


def _drop_repeats(x: Floats, y: Floats) -> Polyline:
    differs = np.r_[True, (np.diff(x) != 0) | (np.diff(y) != 0)]
    return x[differs], y[differs]


def _find_jumps(first: Sample, last: Sample) -> tuple[Floats, Floats, Floats, Floats]:
    """Return each placement value's least and greatest FPF, and the TPF before and after it."""
    left, right, tpf = first.values[0], last.values[0], first.cumulative[0] / first.total[0]
    starts = np.flatnonzero(np.r_[True, (np.diff(left) != 0) | (np.diff(right) != 0)])
    return left[starts], right[starts], tpf[starts], tpf[np.r_[starts[1:], len(left)]]


def pairwise_paths(curves: Curves[AnyAnalysis], pair: tuple[int, int], band: bool) -> list[RocPath]:
    """Return the curve of two of three classes at each row. It runs straight through ties."""
    analysis, rows, fitted = curves.analysis, curves.rows, curves.analysis.point_fit
    needed = analysis if band or analysis.bayesian else replace(analysis, draws=None)
    with Scheduler():
        measure = partial(_pairwise_sensitivity, pair)
        found = needed.summarise(measure, curves.level, rows, width=len(_FINE_GRID))["sensitivity"]
    values = small_samples.for_curve(needed, found, _FINE_GRID, curves.level, rows, pair).values
    paths = []
    for row, (est, *limits) in enumerate(values.swapaxes(0, 1)):
        line = np.r_[0, _FINE_GRID], np.r_[0, est]
        if fitted.is_stepped and not analysis.bayesian:
            models, at = _select_pair(pair, fitted, rows[[row]])
            line = empirical_lines(models, analysis.request, "half", at, straight=True)[0]
        paths.append(
            RocPath(line, line, (_FINE_GRID, np.array(limits)) if band and limits else None)
        )
    return paths


def _select_pair(
    pair: tuple[int, int], fitted: Fitted[Model], rows: Rows
) -> tuple[Fitted[Model], Rows]:
    classes = list(rows.beside(fitted.models))
    return FittedClasses([classes[k][0] for k in pair]), Rows([classes[k][1] for k in pair])


def _pairwise_sensitivity(pair: tuple[int, int], fitted: Fitted[Model], rows: Rows) -> Values:
    return rates.sensitivity(_FINE_GRID, *_select_pair(pair, fitted, rows))
