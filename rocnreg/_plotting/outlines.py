"""A fit's curves as they are drawn: whole, and with the areas that the fit reports.

The values at `p` will not do: `p` may be any few points, and under ties ROCnReg's curve and its
area follow different conventions.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from rocnreg._core.analysis import AnyAnalysis, Curves
from rocnreg._core.bands import USUAL_RANGE, of_curves, points_within
from rocnreg._data.request import Request
from rocnreg._metrics import accuracy
from rocnreg._metrics.fitted import Fitted, Rows
from rocnreg._metrics.placements import Placed, Ties, as_samples, placements_among
from rocnreg._metrics.polygons import Polygon
from rocnreg._models.distributions import Sample
from rocnreg._models.kinds import Model
from rocnreg._numerics.arrays import Floats
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._plotting.roc import Line, Outline

_EVEN = np.linspace(0, 1, 101)
_NEAR_END = np.r_[0.01 / 2.0 ** np.arange(1, 9), 0.015, 0.025, 0.035]  # where a curve is steep
WHOLE_CURVE = np.unique(np.r_[_EVEN, _NEAR_END, 1 - _NEAR_END])
_UNSEEN = 0.004  # of an area


def outlines(own: Curves[AnyAnalysis], band: bool, simultaneous: bool = False) -> list[Outline]:
    """One for each row."""
    analysis, rows = own.analysis, own.rows
    request, fitted = analysis.request, analysis.typical
    stepped = not analysis.bayesian and fitted.is_stepped
    # A pooled curve runs straight through ties under either of its rules.
    straight = stepped and (analysis.ties == "diagonal" or not analysis.designs)
    estimate = analysis if analysis.bayesian else replace(analysis, draws=None)
    with Scheduler() as scheduler:
        curves = partial(_curves, rows=rows, level=own.level, scheduler=scheduler)
        if stepped:
            one = partial(corners, fitted, request, analysis.ties)
            both = [one(rows[[row]], straight=straight) for row in range(len(rows))]
            lines, counted = [line for line, _ in both], [other for _, other in both]
        else:
            lines = counted = _filled_in(request, own.roc[0], partial(curves, estimate))
        slanted = straight and any((np.diff(x) * np.diff(y)).any() for x, y in lines)
        bands: list[Line | None] = [None] * len(rows)
        drawn = (
            replace(analysis, accuracy=accuracy.from_polygons)
            if slanted and analysis.ties == "half"
            else analysis
        )
        if band and simultaneous:
            p = points_within(analysis, USUAL_RANGE)
            limits = of_curves(replace(own, analysis=drawn), p, scheduler)[1:]
            bands[:] = [(p, one) for one in limits.swapaxes(0, 1)]
        elif band and len(own.roc) > 1:
            bands[:] = _bands(drawn, own.roc if drawn is analysis else None, curves)
        # Only Simpson's rule, on few points or across a jump, is this far from the true area.
        gaps = [np.trapezoid(y, x) for x, y in lines] - own.auc[0, :, 0]
        if len(off := np.flatnonzero(np.abs(gaps) > _UNSEEN)):
            on_grid = own.roc if request.grid is request.p else curves(analysis, request.grid)
            for row in off:
                x, y = _as_simpson_takes(on_grid[:, row])
                lines[row] = x, y[0]
                bands[row] = bands[row] if simultaneous else bands[row] and (x, y[1:])
    steps = stepped and not slanted
    return [Outline(*a, b, steps, c) for a, b, c in zip(lines, bands, counted, strict=True)]


def _filled_in(request: Request, known: Floats, curves: Callable[[Floats], Floats]) -> list[Line]:
    """Smooth curves, from their values at `p` and at whichever further points they need."""
    more = np.setdiff1d(np.r_[WHOLE_CURVE, request.limits], request.p)
    x, y = np.r_[0, request.p, more], np.c_[np.zeros(len(known)), known, curves(more)[0]]
    order = np.argsort(x, kind="stable")
    order = order[~np.isnan(y[0, order])]  # where a curve is fitted in part
    if len(order) > 1 and x[order[1]] > 0:
        order = order[1:]
    return [(x[order], one[order]) for one in y]


def _bands(
    analysis: AnyAnalysis, known: Floats | None, curves: Callable[[AnyAnalysis, Floats], Floats]
) -> list[Line]:
    """The fit's own, unless `p` has gaps or the line runs otherwise through ties."""
    order, (low, high) = np.argsort(analysis.request.p, kind="stable"), analysis.span
    p = analysis.request.p[order]
    if known is None or np.diff(np.r_[low, p, high]).max() > 0.0101:
        p = low + (high - low) * _EVEN
        known = curves(analysis, p)
    else:
        known = known[..., order]
    return [(p, limits) for limits in known[1:].swapaxes(0, 1)]


def _curves(
    analysis: AnyAnalysis, p: Floats, rows: Rows, level: float, scheduler: Scheduler
) -> Floats:
    """As (est[, ql, qh], row, point)."""
    measure = partial(analysis.accuracy, Request(p, needs_areas=False))
    return analysis.summarise(measure, level, scheduler, rows, width=len(p) + 1)["ROC"]


def corners(
    fitted: Fitted[Model], request: Request, ties: Ties, row: Rows, *, straight: bool
) -> tuple[Line, Line]:
    """Each distinct diseased value lifts the curve, over the FPFs of the healthy that it ties.

    Under "half", a partial area takes the tie that its limit cuts as one step, in the middle. The
    second line shows that.
    """
    if isinstance(fitted, Placed) and ties == "diagonal" and fitted.has_ties():
        polygon = Polygon.placing(fitted)
        return (_distinct(polygon.fpf[0], polygon.tpf[0]),) * 2
    if isinstance(fitted, Placed):
        first = last = fitted.placements()
    else:
        groups, spread = as_samples(fitted.at(row), 0), ties in ("half", "diagonal")
        first = placements_among(*groups, "success" if spread else ties)
        last = placements_among(*groups, "failure" if spread else ties)
    left, right, low, high = _rises(first, last)
    middle, halfway = (left + right) / 2, (low + high) / 2

    def line(cut_by: str | None) -> Line:
        limits = np.array(request.limits)[:, None]
        level = (cut_by == "TPF") & ((low < limits) & (limits < high)).any(axis=0)
        upright = (cut_by == "FPF") & ((left < limits) & (limits < right)).any(axis=0)
        x = np.where(~level & (upright | (not straight)), middle, [left, left, right, right])
        y = np.where(level, [low, halfway, halfway, high], [low, low, high, high])
        return _distinct(np.r_[0, x.T.ravel(), 1], np.r_[0, y.T.ravel(), 1])

    plain = line(None)
    return plain, line(request.focus) if request.focus and ties == "half" else plain


def _distinct(x: Floats, y: Floats) -> Line:
    moves = np.r_[True, (np.diff(x) != 0) | (np.diff(y) != 0)]
    return x[moves], y[moves]


def _rises(first: Sample, last: Sample) -> tuple[Floats, Floats, Floats, Floats]:
    """Of each distinct placement value: its least and greatest FPF; the TPF before and after."""
    left, right, tpf = first.values[0], last.values[0], first.cumulative[0] / first.total[0]
    starts = np.flatnonzero(np.r_[True, (np.diff(left) != 0) | (np.diff(right) != 0)])
    return left[starts], right[starts], tpf[starts], tpf[np.r_[starts[1:], len(left)]]


def _as_simpson_takes(y: Floats) -> tuple[Floats, Floats]:
    """Rising lines through even steps, bent between them so as to have Simpson's areas."""
    a, b, c = y[:, :-2:2], y[:, 1::2], y[:, 2::2]
    bend = np.divide(2 * b - a - c, 3 * (c - a), out=np.zeros_like(b), where=c > a)
    between = (y[:, :-1] + y[:, 1:]) / 2 + np.repeat(bend, 2, axis=1) * np.diff(y)
    joined = np.insert(y, np.arange(1, y.shape[1]), between, axis=1)
    return np.linspace(0, 1, joined.shape[1]), joined
