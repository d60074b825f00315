"""The plots that check a model: regression means, residuals, and the figure of `fit.check()`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import ndtri

from rocnreg._analysis.analysis import Analysis, AnyAnalysis, Curves
from rocnreg._analysis.chains import McmcAnalysis
from rocnreg._analysis.surfaces import pair_names
from rocnreg._arrays import Flags, Floats, Ints
from rocnreg._data.dataset import Dataset, Group
from rocnreg._diagnostics.base import Check, CheckContext, CheckResult
from rocnreg._diagnostics.convergence import slowest_trace
from rocnreg._diagnostics.residuals import MAX_ROWS, GroupResiduals, group_residuals
from rocnreg._formula.columns import level, values_of
from rocnreg._metrics import parameters
from rocnreg._metrics.fitted import NO_COVARIATES, Fitted, FittedClasses
from rocnreg._metrics.placements import placement
from rocnreg._metrics.volumes import PAIRS
from rocnreg._models.distributions import points
from rocnreg._models.empirical import Empirical
from rocnreg._models.protocols import Regression
from rocnreg._numerics import weighted
from rocnreg._numerics.weighted import Weights
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._plotting import roc, text
from rocnreg._plotting.covariates import CovariateLayout, Estimates, RowSelection
from rocnreg._plotting.figure import (
    Panel,
    PanelGrid,
    PlotKind,
    PlotKinds,
    group_title,
    render,
    stack_groups,
    stack_rows,
)
from rocnreg._plotting.mixtures import trace_panel
from rocnreg._plotting.options import Keywords, PlotOptions, Style, foreground, read_options
from rocnreg._plotting.primitives import POINTS, draw_line, draw_line_with_band, reference_style

_MAX_BINS, _MIN_BIN_SIZE = 10, 15
_MAX_LEVEL_LABELS, _MAX_HORIZONTAL_LABELS = 30, 4
_CDF_POINTS = 200
_CHECK_PANEL_SIZE = (3.4, 3.1)
# Which checks a group's quantile plot shows, and which its residuals along a covariate show.
_QQ_CHECKS = Check.OUTLIERS, Check.PRIOR, Check.SHAPE
_COVARIATE_CHECKS = Check.STEEP, Check.MEAN, Check.SPREAD, Check.SUPPORT


def regression_kinds(curves: Curves[AnyAnalysis], select: Callable[[], RowSelection]) -> PlotKinds:
    """Return the plots of any fit with covariates."""
    analysis = curves.analysis

    def by_group(panels: Callable[[Dataset, GroupResiduals, PlotOptions], list[Panel]]) -> PlotKind:
        def build(options: PlotOptions) -> PanelGrid:
            residuals = group_residuals(analysis, MAX_ROWS)
            return stack_groups(
                [panels(analysis.dataset, residuals[k], options) for k in options.groups]
            )

        return PlotKind(build, takes_group=True)

    return {
        "regression": PlotKind(
            lambda options: _mean_grid(curves, select(), options), takes_at=True, takes_group=True
        ),
        "residuals": by_group(_residual_panels),
        "qq": by_group(lambda *given: [_qq_panel(*given)]),
    }


def _mean_grid(
    curves: Curves[AnyAnalysis], selection: RowSelection, options: PlotOptions
) -> PanelGrid:
    analysis, dataset = cast(Analysis[Fitted[Regression]], curves.analysis), curves.analysis.dataset
    measure = partial(parameters.regression_functions, orientation=dataset.orientation)
    with Scheduler():
        found = analysis.summarise(measure, curves.level, selection.rows, width=dataset.models)
    means = found["mean"].values
    name, layout, grid = (
        f"Mean of {dataset.orientation.label(dataset.marker)}",
        selection.layout,
        [],
    )
    for k in options.groups:
        group = dataset.groups[k]
        panels = Estimates(layout, means[..., k], name, options, number_format="#.4g").panels()
        if len(panels) == 1 and not analysis.bayesian:
            panels = [_with_observations(panels[0], dataset, group, layout)]
        grid.append([_with_group_name(panel, group) for panel in panels])
    return stack_groups(grid)


def _with_observations(
    panel: Panel, dataset: Dataset, group: Group, layout: CovariateLayout
) -> Panel:
    """Add the data if the lines stand for all subjects, with no other covariate held fixed."""
    if layout.dimensions != 1 or layout.constants or panel.xlabel not in group.covariates:
        return panel
    x = values_of(group.covariates[panel.xlabel])
    y = dataset.orientation.signed(dataset.oriented(group))

    def draw(ax: Axes) -> None:
        _draw_observations(ax, x, y, group.weights)
        panel.draw(ax)

    return replace(panel, draw=draw)


def _with_group_name(panel: Panel, group: Group) -> Panel:
    colourbar = panel.colourbar and f"{panel.colourbar} ({group.name})"  # Each has its own scale.
    return replace(panel, title=group_title(group, panel.title), colourbar=colourbar)


def _draw_observations(ax: Axes, x: Floats, y: Floats, weights: Weights) -> None:
    """Draw points in grey, behind whatever is fitted to them. A point's area is its weight."""
    many = len(x) > 1000
    size = (3 if many else 9) * (1 if weights is None else weights / weights.mean())
    style: Style = {"s": size, "alpha": 0.15 if many else 0.3, "rasterized": many}
    ax.scatter(x, y, color=foreground(), linewidths=0, zorder=0.5, **style)


def _residual_panels(
    dataset: Dataset, residuals: GroupResiduals, options: PlotOptions
) -> list[Panel]:
    """Show a group's residuals against each covariate, or with none in the order of the rows."""
    group, z, panels = residuals.group, dataset.orientation.signed(residuals.z), []
    columns = {name: column[residuals.seen] for name, column in group.covariates.items()}
    for name, column in (columns or {"Row": np.arange(len(z), dtype=float)}).items():
        draw = partial(_draw_residuals, values_of(column), z, residuals.weights, options)
        if name in columns and dataset.is_factor(name):
            present, codes = np.unique(values_of(column), return_inverse=True)
            levels = [level(column, code) for code in present]
            draw = partial(_draw_residuals_by_level, codes, levels, z, residuals.weights, options)
        label = _residual_label(residuals)
        panels.append(Panel(draw, name, label, group_title(group), share_y=group.key))
    return panels


def _residual_label(residuals: GroupResiduals) -> str:
    is_quantile = residuals.is_mixture or residuals.is_ordinal
    return "Quantile residual" if is_quantile else "Standardised residual"


def _draw_residuals(x: Floats, z: Floats, weights: Weights, options: PlotOptions, ax: Axes) -> None:
    """Add the median and quartiles in bins of x, which are level if the model is right."""
    _draw_observations(ax, x, z, weights)
    edges = np.quantile(x, np.linspace(0, 1, np.clip(len(x) // _MIN_BIN_SIZE, 2, _MAX_BINS) + 1))
    bins = np.unique(edges[1:-1]).searchsorted(x, "right" if edges[0] < edges[1] else "left")
    parts = [bins == index for index in np.unique(bins)]
    centres = np.array([np.median(x[part]) for part in parts])
    draw_line_with_band(ax, centres, _quartiles(z, weights, parts), options, None, marker="o")
    ax.axhline(0, **reference_style())


def _draw_residuals_by_level(
    codes: Ints, levels: Sequence[str], z: Floats, weights: Weights, options: PlotOptions, ax: Axes
) -> None:
    jitter = 0.5 * (np.arange(len(z)) * 0.618034 % 1 - 0.5)  # It is even, and uses no generator.
    _draw_observations(ax, codes + jitter, z, weights)
    x = np.arange(len(levels))
    median, low, high = _quartiles(z, weights, [codes == code for code in x])
    medians = draw_line(ax, x, median, options, None, **POINTS)
    if options.band:
        ax.vlines(x, low, high, color=medians.get_color(), linewidth=2)
    stride = -(-len(levels) // _MAX_LEVEL_LABELS)
    labels = [text.escape(name, 14) for name in levels[::stride]]
    ax.set_xticks(x[::stride], labels, rotation=90 * (len(levels) > _MAX_HORIZONTAL_LABELS))
    ax.axhline(0, **reference_style())


def _quartiles(z: Floats, weights: Weights, parts: Sequence[Flags]) -> Floats:
    """Return the median, lower and upper quartile of each part, as (3, part)."""
    shares = 0.25, 0.5, 0.75
    quartiles = [
        weighted.quantile(z[part], shares, weighted.subset(weights, part)) for part in parts
    ]
    return np.array(quartiles).T[[1, 0, 2]]


def _qq_panel(dataset: Dataset, residuals: GroupResiduals, options: PlotOptions) -> Panel:
    def draw(ax: Axes) -> None:
        z, below = weighted.ecdf(dataset.orientation.signed(residuals.z), residuals.weights)
        theoretical = ndtri((below[:-1] + below[1:]) / 2)
        style: Style = {"markersize": 2.5, "rasterized": len(z) > 1000, **POINTS}
        draw_line(ax, theoretical, z, options, None, **style)
        ax.axline((0, 0), slope=1, **reference_style())

    label = _residual_label(residuals)
    return Panel(draw, "Standard normal quantile", label, group_title(residuals.group))


def plot_checks(
    exam: CheckContext, findings: Sequence[CheckResult], ax: object, given: Keywords
) -> Axes | Figure:
    """Show what a fit's checks looked at, with their verdicts in the titles."""
    options, analysis = read_options(given, ax), exam.analysis
    grid = (_regression_checks if analysis.designs else _pooled_checks)(exam, findings, options)
    if isinstance(analysis, McmcAnalysis):
        name, draws = slowest_trace(exam, analysis)
        of_chains = [finding for finding in findings if finding.check in (Check.RHAT, Check.ESS)]
        grid[-1].append(_with_verdict(trace_panel(draws, f"Draws of {name}", options), of_chains))
    resized = ([replace(panel, size=_CHECK_PANEL_SIZE) for panel in row] for row in grid)
    return render([wrapped for row in resized for wrapped in stack_rows(row)], options)


def _with_verdict(panel: Panel, findings: Sequence[CheckResult]) -> Panel:
    """Add to the title the worst verdict, and the checks that gave it."""
    for verdict in ("poor", "minor"):
        if names := [str(finding.check) for finding in findings if finding.verdict == verdict]:
            return replace(panel, title=f"{panel.title}\n{verdict}: {', '.join(names)}")
    return replace(panel, title=panel.title + "\nok" * bool(findings))


def _of_group(findings: Sequence[CheckResult], group: Group) -> list[CheckResult]:
    return [finding for finding in findings if finding.group and finding.group.key == group.key]


def _regression_checks(
    exam: CheckContext, findings: Sequence[CheckResult], options: PlotOptions
) -> PanelGrid:
    grid = []
    for residuals in exam.groups:
        of_group = _of_group(findings, residuals.group)
        of_shape = [finding for finding in of_group if finding.check in _QQ_CHECKS]
        along = [finding for finding in of_group if finding.check in _COVARIATE_CHECKS]
        row = [_with_verdict(_qq_panel(exam.dataset, residuals, options), of_shape)]
        for panel in _residual_panels(exam.dataset, residuals, options):
            row.append(_with_verdict(panel, [f for f in along if f.covariate == panel.xlabel]))
        grid.append(row)
    if not exam.dataset.order:
        of_uniformity = [finding for finding in findings if finding.check is Check.UNIFORM]
        grid[0].append(_with_verdict(_calibration_panel(exam.groups[0], options), of_uniformity))
    return grid


def _calibration_panel(healthy: GroupResiduals, options: PlotOptions) -> Panel:
    """Show the placement values of the healthy, which are uniform if the model is right."""
    values = placement(healthy.errors, points(healthy.z), "half").ravel()

    def draw(ax: Axes) -> None:
        _draw_ecdf(ax, values, healthy.weights, options, None)
        ax.plot([0, 1], [0, 1], marker="none", **reference_style())

    return Panel(draw, "Target FPF", "Real FPF", group_title(healthy.group))


def _pooled_checks(
    exam: CheckContext, findings: Sequence[CheckResult], options: PlotOptions
) -> PanelGrid:
    dataset, smooth = exam.dataset, not exam.analysis.point_fit.healthy.has_steps
    samples = [
        Empirical(dataset.oriented(group), group.weights).estimate() for group in dataset.groups
    ]

    def empirical(pair: tuple[int, int]) -> roc.Polyline:
        models, request = FittedClasses([samples[k] for k in pair]), exam.analysis.request
        return roc.empirical_lines(models, request, "half", NO_COVARIATES, straight=True)[0]

    def draw_curve(ax: Axes) -> None:
        draw_line(ax, *empirical((0, 1)), options, "Empirical", color=foreground())
        if smooth:
            (fitted,) = roc.curve_paths(exam.curves, band=False)
            draw_line(ax, *fitted.line, options, "Fitted", 1)

    def draw_pairs(ax: Axes) -> None:
        for index, (pair, name) in enumerate(zip(PAIRS, pair_names(dataset), strict=True)):
            line = empirical(pair)
            if smooth:
                draw_line(ax, *line, options, None, color=foreground(), linewidth=0.7)
                line = roc.pairwise_paths(exam.curves, pair, band=False)[0].line
            draw_line(ax, *line, options, name, index)

    if dataset.order:
        panel = roc.roc_space_panel(draw_pairs, "Pairwise curves")
    else:
        panel = roc.roc_space_panel(draw_curve, "ROC curve")
    curve_covariates = [
        finding for finding in findings if finding.check in (Check.CURVE, Check.SIZE)
    ]
    row = [_with_verdict(replace(panel, square=False), curve_covariates)]
    for k, group in enumerate(dataset.groups):
        row.append(_with_verdict(_cdf_panel(exam, k, options, smooth), _of_group(findings, group)))
    return [row]


def _cdf_panel(exam: CheckContext, k: int, options: PlotOptions, smooth: bool) -> Panel:
    """Show group k's empirical distribution function, and the fitted one if that is `smooth`."""
    group, orientation = exam.dataset.groups[k], exam.dataset.orientation
    markers = orientation.signed(exam.dataset.oriented(group))
    finite = np.isfinite(markers)  # A fit by ranks takes infinite values.
    markers, weights = markers[finite], weighted.subset(group.weights, finite)

    def draw(ax: Axes) -> None:
        if len(markers):
            _draw_ecdf(ax, markers, weights, options, "Empirical", color=foreground())
        if smooth:
            even = np.linspace(markers.min(), markers.max(), _CDF_POINTS)
            x = np.union1d(even, np.quantile(markers, np.linspace(0, 1, _CDF_POINTS)))
            model = exam.analysis.point_fit.at(NO_COVARIATES)[k]
            cdf = model.cdf(points(orientation.signed(x))).mean(axis=(0, 1))
            y = 1 - cdf if orientation.direction == "lower" else cdf
            draw_line(ax, x, y, options, "Fitted", 1)

    label = orientation.label(exam.dataset.marker)
    return Panel(draw, label, "Share at or below", group_title(group), legend="lower right")


def _draw_ecdf(
    ax: Axes,
    values: Floats,
    weights: Weights,
    options: PlotOptions,
    label: str | None,
    **style: object,
) -> None:
    x, y = weighted.ecdf(values, weights)
    draw_line(ax, np.r_[x[0], x], y, options, label, 0, drawstyle="steps-post", **style)
