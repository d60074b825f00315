"""The plots of Bayesian mixtures: densities, traces, residuals and posterior predictive checks."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from rocnreg._analysis.analysis import Curves
from rocnreg._analysis.chains import AnyMcmc
from rocnreg._arrays import Floats
from rocnreg._data.dataset import Dataset, Group
from rocnreg._data.outcome import read_group
from rocnreg._diagnostics import convergence
from rocnreg._diagnostics.posterior_predictive import PredictiveCheck
from rocnreg._diagnostics.residuals import posterior_quantile_residuals
from rocnreg._errors import capitalised
from rocnreg._formula.columns import Factor
from rocnreg._metrics import parameters
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._plotting import text
from rocnreg._plotting.covariates import CovariateLayout, RowSelection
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
from rocnreg._plotting.options import (
    Keywords,
    PlotOptions,
    foreground,
    palette_colour,
    read_kind,
    read_options,
)
from rocnreg._plotting.primitives import (
    POINTS,
    draw_histogram,
    draw_line,
    draw_line_with_band,
    reference_style,
    vertical_style,
)

_DEFAULT_DENSITIES = 6  # for each group
_NEIGHBOUR_SHARE, _MIN_NEIGHBOURS = 0.25, 30
_PREDICTIVE_PANEL_SIZE = (2.7, 2.5)
_TAIL = 0.005  # A mixture's rare extreme replicates would squeeze the rest into one bar.


def mixture_kinds(
    curves: Curves[AnyMcmc],
    select: Callable[[], RowSelection],
    newdata: pd.DataFrame | None,
    marker_grids: Sequence[Floats | None],
) -> PlotKinds:
    """Return the plots of a fit by MCMC.

    `newdata` has the covariates of the curves, and `marker_grids` are the user's for the densities.
    """
    return {
        "density": PlotKind(
            lambda options: _density_grid(curves, select(), marker_grids, options),
            takes_at=True,
            takes_group=True,
        ),
        "trace": PlotKind(partial(_trace_grid, curves, newdata), takes_group=True),
        "qq": PlotKind(partial(_qq_grid, curves), takes_group=True),
    }


def _density_grid(
    curves: Curves[AnyMcmc],
    selection: RowSelection,
    marker_grids: Sequence[Floats | None],
    options: PlotOptions,
) -> PanelGrid:
    """Show the density at a few rows, each over the histogram of the subjects like that row."""
    analysis, layout = curves.analysis, selection.layout
    chosen = selection.panel_rows(_DEFAULT_DENSITIES, "densities")
    dataset, rows, grid = analysis.dataset, selection.rows[chosen.tolist()], []
    for k in options.groups:
        group, panels = dataset.groups[k], []
        if group.weights is not None:
            group = analysis.groups()[k].representative().group
        x = np.unique(
            parameters.density_grid(dataset.groups[k].marker, marker_grids[k], dataset.orientation)
        )
        measure = partial(parameters.density, group=k, grid=x, orientation=dataset.orientation)
        with Scheduler():
            values = analysis.summarise(measure, curves.level, rows, width=len(x))
        for i, row in enumerate(chosen):
            sample = _neighbours_markers(dataset, group, layout.frame.iloc[row])
            draw = partial(_draw_density, x, values["density"].values[:, i], sample, options)
            title = group_title(group, layout.title(row))
            panels.append(Panel(draw, dataset.marker, "Density", title, share_y=group.key))
        grid.append(panels)
    return stack_groups(grid)


def _neighbours_markers(dataset: Dataset, group: Group, row: pd.Series) -> Floats:
    """Among subjects with the row's levels, take the quarter nearest in the numeric covariates."""
    alike, distance = np.ones(len(group), bool), np.zeros(len(group))
    for name, column in group.covariates.items():
        if isinstance(column, Factor):
            code = int(row[name]) if column.logical else column.levels.index(row[name])
            alike &= column.codes == code
        elif name in dataset.used_as_factor:
            alike &= column == row[name]
        else:
            distance += ((column - row[name]) / (column.std() or 1)) ** 2
    if alike.any():
        count = min(max(int(_NEIGHBOUR_SHARE * alike.sum()), _MIN_NEIGHBOURS), alike.sum())
        alike &= distance <= np.sort(distance[alike])[count - 1]
    return group.marker[alike]


def _draw_density(
    x: Floats, values: Floats, sample: Floats, options: PlotOptions, ax: Axes
) -> None:
    if len(sample) and not ax.patches:
        draw_histogram(ax, sample, color=foreground(), alpha=0.18)
    draw_line_with_band(ax, x, values, options)


def _trace_grid(
    curves: Curves[AnyMcmc], newdata: pd.DataFrame | None, options: PlotOptions
) -> PanelGrid:
    """Show the quantities of `fit.diagnostics()`: the areas, and then those of each group."""
    panels: dict[Group | None, list[Panel]] = {None: []}
    panels |= {curves.analysis.dataset.groups[k]: [] for k in options.groups}
    for trace in convergence.traces(curves):
        if trace.group in panels:
            title = f"{group_title(trace.group)}: {trace.what}" if trace.group else trace.what
            if trace.row is not None:
                title += f": {CovariateLayout.from_frame(newdata).label(trace.row)}"
            panels[trace.group].append(trace_panel(trace.draws, title, options))
    return [row for of_group in panels.values() for row in stack_rows(of_group, columns=3)]


def trace_panel(chains: Floats, title: str, options: PlotOptions) -> Panel:
    """Show the draws of one quantity, which are (chain, draw)."""

    def draw(ax: Axes) -> None:
        several, x = len(chains) > 1, np.arange(1, chains.shape[1] + 1)
        for k, chain in enumerate(chains):
            label, alpha = (f"Chain {k + 1}", 0.7) if several else ("", 1)
            draw_line(ax, x, chain, options, label, k, linewidth=0.5, alpha=alpha)

    return Panel(draw, "Draw", title=title, size=(3.4, 1.8))


def _qq_grid(curves: Curves[AnyMcmc], options: PlotOptions) -> PanelGrid:
    residuals, groups = posterior_quantile_residuals(curves), curves.analysis.dataset.groups

    def draw(k: int, ax: Axes) -> None:
        theoretical, values = residuals[k]
        draw_line_with_band(ax, theoretical, values, options, markersize=2.5, **POINTS)
        ax.axline((0, 0), slope=1, **reference_style())

    labels = "Standard normal quantile", "Quantile residual"
    return [[Panel(partial(draw, k), *labels, group_title(groups[k])) for k in options.groups]]


def plot_predictive_checks(
    checks: Mapping[str, PredictiveCheck],
    statistics: Sequence[str],
    marker: str,
    *,
    kind: object,
    ax: object,
    group: object,
    given: Keywords,
) -> Axes | Figure:
    """Show for each group the histogram of each statistic, and the replicated densities."""
    options, kinds = read_options(given, ax, "Observed"), [*statistics, "density"]
    chosen = read_kind(kind, kinds)
    keys = list(checks) if group is None else [read_group(group, list(checks))]
    rows = [_predictive_panels(checks[key], statistics, marker, options) for key in keys]
    if chosen is None:
        return render(stack_rows(*rows, columns=5), options)
    return render([[row[kinds.index(chosen)] for row in rows]], options)


def _predictive_panels(
    check: PredictiveCheck, statistics: Sequence[str], marker: str, options: PlotOptions
) -> list[Panel]:
    group, colour = capitalised(check.group), palette_colour("C0")

    def draw_statistic(k: int, ax: Axes) -> None:
        draw_histogram(ax, check.replicated[k], _TAIL, color=colour, alpha=0.5, label="Replicated")
        draw_line(ax, [check.observed[k]] * 2, [0, 1], options, **vertical_style(ax))
        ax.locator_params(nbins=4)

    def draw_densities(ax: Axes) -> None:
        lines = [np.column_stack([check.grid, density]) for density in check.densities]
        ax.add_collection(
            LineCollection(lines, color=colour, linewidth=0.5, alpha=0.12, rasterized=True)
        )
        ax.fill([], [], color=colour, alpha=0.5, linewidth=0, label="Replicated")
        draw_line(ax, check.grid, check.density, options, color=foreground())
        ax.locator_params(nbins=4)

    panel = partial(Panel, ylabel="Density", size=_PREDICTIVE_PANEL_SIZE)
    histograms = [
        panel(partial(draw_statistic, k), name, title=f"{group}, p {text.format_probability(p)}")
        for k, (name, p) in enumerate(zip(statistics, check.p_values, strict=True))
    ]
    return [*histograms, panel(draw_densities, marker, title=group)]
