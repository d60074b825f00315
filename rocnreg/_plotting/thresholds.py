"""The plots of thresholds: along covariates, in ROC space, or over three classes' distributions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rocnreg._arrays import Floats, as_floats
from rocnreg._errors import RowsNeeded
from rocnreg._numerics.weighted import Weights
from rocnreg._plotting import text
from rocnreg._plotting.covariates import CovariateLayout, Estimates, covariate_frame
from rocnreg._plotting.figure import Panel, render, stack_rows
from rocnreg._plotting.options import Keywords, PlotOptions, foreground, read_kind, read_options
from rocnreg._plotting.primitives import POINTS, draw_line, mask_infinite, vertical_style
from rocnreg._plotting.roc import roc_space_panel

_RATE_NAMES = text.RATE_NAMES | {"YI": "Youden's index"}
_POINT_MARKERS = "os^Dv*"  # As many thresholds as this get a legend entry each.
_THRESHOLD_FORMAT = "#.4g"
_MAX_DISCRETE_VALUES = 20  # A marker with so few values is drawn value by value.
_MOST_STEPS = 10  # of a rounded marker in a bin, up to which the rounding would show
_TAIL = 0.005  # The markers in each tail would squeeze the rest of a histogram.


@dataclass(frozen=True, eq=False, kw_only=True)
class ThresholdValues:
    """What the plots need of a result of two classes."""

    marker: str
    rule: str  # as a heading, which starts with "Thresholds"
    brief: str  # the same, to follow a name
    newdata: pd.DataFrame | None
    factors: frozenset[str]  # covariates that are discrete, though stored as numbers
    targets: Mapping[str, Floats]  # under the name of their rate; empty for an optimum
    values: Mapping[str, Floats]  # the thresholds and rates, as (est[, ql, qh], row, point)
    counted: Mapping[str, Floats] | None  # the rates that the thresholds attain in a sample
    interval: str  # such as "95% CI"


@dataclass(frozen=True, eq=False, kw_only=True)
class ThresholdPairValues:
    """What the plots need of a pair of cut-offs: of three classes, or of a generalised curve."""

    marker: str
    rule: str  # as a heading, which names it after a dash
    newdata: pd.DataFrame | None
    factors: frozenset[str]
    values: Mapping[str, Floats]  # under their columns' names, as (est[, ql, qh], row)
    interval: str
    cuts: Sequence[str]  # the names of the two
    labels: Sequence[str]  # of the classes
    samples: Sequence[Floats]
    weights: Sequence[Weights]
    logarithmic: bool


def plot_thresholds(
    result: ThresholdValues, kind: object, ax: object, band: object, given: Keywords
) -> Axes | Figure:
    options = read_options(given, ax, f"{result.marker}, {result.brief}", band)
    values, pooled = result.values, result.newdata is None
    rates = [name for name in ("TPF", "FPF", "YI") if name in values]
    shape = values["thresholds"].shape[1:]
    kind = read_kind(kind, ["thresholds", *rates, *["roc"] * pooled])
    if kind is None and pooled and shape[1] <= len(_POINT_MARKERS):
        kind = "roc"
    elif kind is None and len(options.axes) == 1:
        kind = "thresholds"
    if kind == "roc":
        return render([[_operating_points_panel(result, options)]], options)
    layout, targets = _cross_with_targets(result)

    def estimates(name: str) -> Estimates:
        parts = len(values[name])
        by_row = np.broadcast_to(values[name], (parts, *shape)).reshape(parts, -1)
        if name in _RATE_NAMES:
            return Estimates(layout, by_row, _RATE_NAMES[name], options, min_range=(0, 1))
        label = f"Threshold of {result.marker}"
        return Estimates(layout, by_row, label, options, number_format=_THRESHOLD_FORMAT)

    heading = "" if targets else result.rule  # A target is named with the covariates.
    if kind is not None:
        return render(stack_rows(estimates(kind).panels()), options, heading)
    # An adjusted fit attains the same rates at every row, which makes no picture.
    varying = [name for name in rates if name != "YI" and values[name].shape[1:] == shape]
    rows = [estimates(name).panels(overlay=targets) for name in ("thresholds", *varying)]
    return render(stack_rows(*rows), options, heading)


def _cross_with_targets(result: ThresholdValues) -> tuple[CovariateLayout, list[str]]:
    """Return a row for each row of newdata and target, and the name of any column of targets."""
    frame = covariate_frame(result.newdata)
    targets = {f"Target {name}": values for name, values in result.targets.items()}
    if targets and len(frame.columns):
        frame = frame.merge(pd.DataFrame(targets), how="cross", suffixes=(" (covariate)", ""))
    elif targets:
        frame = pd.DataFrame(targets)
    factors = () if result.newdata is None else {*targets, *result.factors}
    return CovariateLayout.from_frame(frame, factors), list(targets)


def _operating_points_panel(result: ThresholdValues, options: PlotOptions) -> Panel:
    """Show each threshold as a point in ROC space, so that it can go on top of the fit's curve."""
    values = {name: array[:, 0] for name, array in result.values.items()}
    values |= {name: targets[None] for name, targets in result.targets.items()}
    points, count = result.counted or values, values["thresholds"].shape[1]
    labelled = count <= len(_POINT_MARKERS)
    if labelled:
        options = replace(options, result_name="")

    def draw(ax: Axes) -> None:
        for k, part in enumerate(np.split(np.arange(count), count if labelled else 1)):
            x, y = (points[name][0, part] for name in ("FPF", "TPF"))
            x_limits, y_limits = (list(values[name][1:, part]) for name in ("FPF", "TPF"))
            cut = text.format_estimate(
                values["thresholds"][:, k], _THRESHOLD_FORMAT, result.interval
            )
            aims = [f"for {name} = {targets[k]:g}" for name, targets in result.targets.items()]
            label = text.join(f"Threshold {cut}", *aims or [result.brief]) if labelled else ""
            style = POINTS | {"marker": _POINT_MARKERS[k], "zorder": 3}
            colour = draw_line(ax, x, y, options, label, 0, **style).get_color()
            if x_limits and options.band:
                ax.hlines(y, x_limits[0], x_limits[1], color=colour)
            if y_limits and options.band:
                ax.vlines(x, y_limits[0], y_limits[1], color=colour)

    return roc_space_panel(draw)


def plot_threshold_pair(
    result: ThresholdPairValues, kind: object, ax: object, band: object, given: Keywords
) -> Axes | Figure:
    options = read_options(given, ax, f"{result.marker}, {result.rule.split(' - ')[-1]}", band)
    # Each kind has an axis label, and the column that each of its lines shows.
    kinds = {"thresholds": (f"Cut-off of {result.marker}", {name: name for name in result.cuts})}
    if "TCF1" in result.values:
        fractions = dict(zip(result.labels, ("TCF1", "TCF2", "TCF3"), strict=True))
        kinds |= {
            "TCF": ("True class fraction", fractions),
            "YI": (_RATE_NAMES["YI"], {"YI": "YI"}),
        }
    pooled = result.newdata is None
    kind = read_kind(kind, [*["distributions"] * pooled, *kinds])
    if kind == "distributions" and not result.samples:
        raise RowsNeeded.by('The plot "distributions"')
    if pooled and result.samples and kind in (None, "distributions"):
        return render([[_distributions_panel(result, options)]], options, result.rule)
    names = [kind] if kind else list(kinds)[: 1 if len(options.axes) == 1 else 2]
    rows = [_pair_estimates(result, *kinds[name], options).panels(overlay=[""]) for name in names]
    return render(stack_rows(*rows), options, result.rule)


def _pair_estimates(
    result: ThresholdPairValues, label: str, columns: Mapping[str, str], options: PlotOptions
) -> Estimates:
    """Stack the values of several columns, told apart by a covariate named ""."""
    covariates, lines = covariate_frame(result.newdata), list(columns)
    frame = pd.concat([covariates] * len(lines), ignore_index=True)
    if len(lines) > 1:
        frame.insert(0, "", pd.Categorical(np.repeat(lines, len(covariates)), lines))
    layout = CovariateLayout.from_frame(frame, result.factors)
    values = np.concatenate([result.values[name] for name in columns.values()], axis=1)
    if result.cuts[0] in columns.values():
        return Estimates(layout, values, label, options, number_format=_THRESHOLD_FORMAT)
    return Estimates(layout, values, label, options, min_range=(0, 1))


def _distributions_panel(result: ThresholdPairValues, options: PlotOptions) -> Panel:
    markers, cuts = np.concatenate(result.samples), [result.values[c][:, 0] for c in result.cuts]
    markers = markers[np.isfinite(markers)]
    values = np.unique(markers)
    discrete = len(values) <= _MAX_DISCRETE_VALUES
    edges = np.r_[values, np.inf] if discrete else _bin_edges(markers, cuts, result.logarithmic)

    def draw(ax: Axes) -> None:
        classes = zip(result.labels, result.samples, result.weights, strict=True)
        for index, (label, sample, weights) in enumerate(classes):
            total = len(sample) if weights is None else weights.sum()
            shares = np.histogram(sample, edges, weights=weights)[0] / total
            if discrete:
                draw_line(ax, values, shares, options, label, index, marker="o")
            else:
                x, y = np.repeat(edges, 2), np.r_[0, np.repeat(shares, 2), 0]
                colour = draw_line(ax, x, y, options, label, index).get_color()
                ax.fill_between(x, y, color=colour, alpha=0.15, linewidth=0)
        for name, cut, dashes in zip(result.cuts, cuts, ("--", "-."), strict=True):
            label = f"{name} = {text.format_estimate(cut, _THRESHOLD_FORMAT, result.interval)}"
            x = mask_infinite(cut[[0, 0]])
            draw_line(ax, x, [0, 1], options, label, linestyle=dashes, **vertical_style(ax))
            if len(cut) > 1 and options.band and len(values):
                low, high = cut[1:].clip(values[0], values[-1])
                ax.axvspan(low, high, color=foreground(), alpha=0.08, linewidth=0)
        if result.logarithmic:
            ax.set_xscale("log")
        ax.set_ylim(0, 1.45 * ax.dataLim.y1)  # This leaves room for the legend.

    return Panel(draw, result.marker, "Share of the class", legend="upper right")


def _bin_edges(markers: Floats, cuts: Sequence[Floats], logarithmic: bool) -> Floats:
    ends = np.r_[np.quantile(markers, [_TAIL, 1 - _TAIL]), cuts[0][0], cuts[1][0]]
    ends = ends[np.isfinite(ends) & ((ends > 0) | (not logarithmic))]
    bins = int(np.clip(3 * len(markers) ** (1 / 3), 8, 50))
    step, width = np.diff(np.unique(markers)).min(), np.ptp(ends) / bins
    if step > width / _MOST_STEPS and not logarithmic:  # Bins must hold as many rounded values.
        width = step * np.ceil(width / step)
        return as_floats(
            np.arange(markers[markers >= ends.min()].min() - step / 2, ends.max() + width, width)
        )
    spaced = np.geomspace if logarithmic else np.linspace
    return as_floats(spaced(ends.min(), ends.max(), bins + 1))
