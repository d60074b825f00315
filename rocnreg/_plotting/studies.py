"""The plots of a study's results: curves given by their points, precision, and a grey zone."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rocnreg._analysis.analysis import AnyAnalysis, Curves
from rocnreg._arrays import Floats
from rocnreg._plotting import roc, text
from rocnreg._plotting.covariates import CovariateLayout, covariate_frame
from rocnreg._plotting.figure import Panel, render
from rocnreg._plotting.options import PALETTE, Keywords, foreground, read_kind, read_options
from rocnreg._plotting.primitives import POINTS, draw_band, draw_line, reference_style
from rocnreg._plotting.roc import RocPath

_CURVES_SHOWN = 6
_ZONE_COLOURS = PALETTE[5], "#c8c8c8", PALETTE[4]
_LEAST_LABELLED = 0.06  # A narrower bar has no room for its number.


@dataclass(frozen=True, eq=False)
class Line:
    """A ROC curve, with its entry in the legend."""

    label: str
    fpf: Floats
    tpf: Floats  # (est[, ql, qh], point)


@dataclass(frozen=True, eq=False)
class Cutoffs:
    """The rates of a rule's cut-offs, as (est/ql/qh, point), and the FPFs that it promised."""

    fpf: Floats
    tpf: Floats
    promised: Floats


def with_area(
    name: str, area: str, values: Floats, level: float, band: object, credible: bool = False
) -> str:
    """Return a legend's entry of two lines. It has the limits unless `band` is False."""
    shown, interval = values if band else values[:1], text.interval_name(level, credible)
    return f"{name}\n{area} {text.format_estimate(shown, interval=interval)}"


def plot_lines(
    lines: Sequence[Line],
    name: str,
    kind: object,
    ax: object,
    band: object,
    given: Keywords,
    cutoffs: Cutoffs | None = None,
) -> Axes | Figure:
    options = read_options(given, ax, name, band)
    read_kind(kind, ["roc"])

    def draw(ax: Axes) -> None:
        for index, line in enumerate(lines):
            x, (y, *limits) = line.fpf, line.tpf
            drawn = draw_line(ax, np.r_[0, x], np.r_[0, y], options, line.label, index)
            if limits and options.band:
                draw_band(ax, drawn, x, limits[0], limits[1])
        if cutoffs is None:
            return
        (x, *x_limits), (y, *y_limits), colour = cutoffs.fpf, cutoffs.tpf, drawn.get_color()
        ax.plot(x, y, color=colour, **POINTS)
        if options.band:
            ax.hlines(y, x_limits[0], x_limits[1], color=colour, linewidth=1)
            ax.vlines(x, y_limits[0], y_limits[1], color=colour, linewidth=1)
        if not np.isnan(cutoffs.promised).all():
            is_named = "Promised FPF" in ax.get_legend_handles_labels()[1]
            label = "_promised" if is_named else "Promised FPF"
            ax.plot(cutoffs.promised, y, "|", color=foreground(), markersize=9, label=label)

    return render([[roc.roc_space_panel(draw)]], options)


def plot_subgroup_curves(
    curves: Sequence[Curves[AnyAnalysis]], ax: object, band: object, given: Keywords
) -> Axes | Figure:
    dataset = curves[0].analysis.dataset
    options = read_options(given, ax, dataset.marker, band)
    has_bands = options.band and len(curves) <= len(PALETTE)
    paths: list[RocPath] = [roc.curve_paths(one, has_bands)[0] for one in curves]
    area = "AAUC" if dataset.is_adjusted else "AUC"
    labels = [
        with_area(one.analysis.dataset.subgroup, area, one.auc, one.level, True, one.are_credible)
        for one in curves
    ]
    return render([[roc.curves_panel(paths, labels, options, "")]], options)


@dataclass(frozen=True, eq=False, kw_only=True)
class PrecisionCurves:
    name: str
    recall: Floats
    precision: Floats  # (row, point)
    average: Floats  # (est[, ql, qh], row)
    is_stepped: bool
    prevalence: float
    level: float
    newdata: pd.DataFrame | None
    factors: frozenset[str]


def plot_precision(
    curves: PrecisionCurves, kind: object, ax: object, band: object, given: Keywords
) -> Axes | Figure:
    """Of many rows, a few are shown. The dashed line is the precision of a useless marker."""
    options = read_options(given, ax, curves.name, band)
    read_kind(kind, ["precision"])
    layout = CovariateLayout.from_frame(covariate_frame(curves.newdata), curves.factors)
    rows = np.arange(len(layout))
    if len(rows) > _CURVES_SHOWN:
        rows = rows[np.linspace(0, len(rows) - 1, _CURVES_SHOWN).astype(int)]

    def draw(ax: Axes) -> None:
        style = {"drawstyle": "steps-pre"} if curves.is_stepped else {}
        for index, row in enumerate(rows.tolist()):
            y, average = curves.precision[row], curves.average[:, row]
            label = with_area(layout.label(row), "AP", average, curves.level, band)
            draw_line(ax, np.r_[0, curves.recall], np.r_[y[0], y], options, label, index, **style)
        ax.axhline(curves.prevalence, **reference_style())
        ax.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02), aspect="equal")

    title = text.join(layout.constants, f"prevalence {curves.prevalence:.3g}")
    labels = "Recall (sensitivity)", "Precision (positive predictive value)"
    panel = Panel(draw, *labels, title, legend="best", size=(3.9, 3.8), square=True)
    return render([[panel]], options)


@dataclass(frozen=True, eq=False, kw_only=True)
class ZoneValues:
    marker: str
    names: Sequence[str]
    shares: Floats  # (group, zone)
    rates: Floats | None  # some cut-offs, their sensitivities and their specificities
    cuts: Floats  # the ends that rule out and rule in, if there are `rates`


def plot_zones(
    zones: ZoneValues, kind: object, ax: object, band: object, given: Keywords
) -> Axes | Figure:
    options = read_options(given, ax, zones.marker, band)
    kinds = ["rates", "zones"] if zones.rates is not None else ["zones"]

    def draw_rates(rates: Floats, cuts: Floats, ax: Axes) -> None:
        x, *ys = rates
        for index, (name, y) in enumerate(zip(("Sensitivity", "Specificity"), ys, strict=True)):
            draw_line(ax, x, y, options, name, index, drawstyle="steps-post")
        ends = cuts.clip(x.min(), x.max())
        if np.ptp(ends) and (ends[1] > ends[0]) == (x[-1] > x[0]):
            ax.axvspan(*ends, color=_ZONE_COLOURS[1], alpha=0.6, zorder=0, label="Grey zone")
        else:  # One cut-off meets both aims.
            ax.axvline(ends.mean(), **reference_style())

    def draw_shares(ax: Axes) -> None:
        starts = zones.shares.cumsum(axis=1) - zones.shares
        for k, (name, colour) in enumerate(zip(zones.names, _ZONE_COLOURS, strict=True)):
            widths = zones.shares[:, k]
            bars = ax.barh(
                ["Healthy", "Diseased"], widths, 0.6, starts[:, k], color=colour, label=name
            )
            numbers = [text.escape(f"{w:.0%}") * bool(w >= _LEAST_LABELLED) for w in widths]
            ax.bar_label(bars, numbers, label_type="center", color="black")
        ax.set(xlim=(0, 1), ylim=(1.6, -0.6))

    if (read_kind(kind, kinds) or kinds[0]) == "rates":
        assert zones.rates is not None
        draw = partial(draw_rates, zones.rates, zones.cuts)
        return render(
            [[Panel(draw, f"Cut-off of {zones.marker}", "Share", legend="best")]], options
        )
    label = f"Share of the group, by {zones.marker}"
    return render([[Panel(draw_shares, label, size=(5, 2), fixed_height=True)]], options)
