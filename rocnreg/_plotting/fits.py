"""`Fit.plot`: the choice among a fit's kinds of plot, and those of its curves and areas."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import cast

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rocnreg._analysis import bands
from rocnreg._analysis.analysis import AnyAnalysis, Curves
from rocnreg._analysis.chains import AnyMcmc, McmcAnalysis
from rocnreg._analysis.surfaces import heights, pair_names
from rocnreg._arrays import Floats, Ints
from rocnreg._data.arguments import shown
from rocnreg._data.dataset import Dataset
from rocnreg._data.outcome import read_group
from rocnreg._errors import InputError
from rocnreg._metrics.summaries import Request
from rocnreg._metrics.volumes import PAIRS
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._plotting import roc, text
from rocnreg._plotting.covariates import MAX_PANELS, Estimates, RowSelection
from rocnreg._plotting.diagnostics import regression_kinds
from rocnreg._plotting.figure import Panel, PanelGrid, PlotKind, PlotKinds, render, stack_rows
from rocnreg._plotting.mixtures import mixture_kinds
from rocnreg._plotting.options import (
    PALETTE,
    Keywords,
    PlotOptions,
    foreground,
    read_kind,
    read_options,
)
from rocnreg._plotting.surfaces import Surface, surface_panels

_CURVES_PER_LEVEL = 3  # along a continuous covariate, if `at` chooses none
_MAX_OVERLAID_CURVES = 6
_MAX_LABELLED_CURVES = 32
_DEFAULT_SURFACES = 3
_OF_ROWS = ("regression", "residuals", "qq", "density", "trace")  # kinds that need the data

# What a kind needs, for the message to a fit that lacks it.
_GRID = "a cROC fit whose newdata has one continuous covariate, or a grid of two"
_CHAINS = "a fit by pooledROC_dpm, cROC_bnp or AROC_bnp, or by surface_dpm or surface_bnp"
_COVARIATES = "a cROC or AROC fit, or one by surface_sp or surface_bnp"
_REQUIREMENTS = {
    "auc": "a cROC fit of the whole curve",
    "pauc": "a cROC fit with a partial area",
    "vus": "a surface of three classes",
    "surface": _GRID,
    "heatmap": _GRID,
    "density": _CHAINS,
    "regression": _COVARIATES,
    "residuals": _COVARIATES,
    "trace": _CHAINS,
    "qq": f"{_COVARIATES}, or a dpm fit",
}


def plot_fit(
    kinds: PlotKinds,
    dataset: Dataset,
    method: str,
    *,
    kind: object,
    ax: object,
    at: object,
    group: object,
    band: object,
    given: Keywords,
) -> Axes | Figure:
    simultaneous = isinstance(band, str)
    if simultaneous and band != "simultaneous":
        raise InputError(f'band must be True, False or "simultaneous", not {shown(band)}.')
    options = read_options(given, ax, text.join(dataset.label, method), simultaneous or band)
    needs = _REQUIREMENTS.get(kind) if isinstance(kind, str) else None
    names = [name for name in kinds if name is not None]
    chosen = kinds[kind := read_kind(kind, names, f" That needs {needs}." if needs else "")]
    if simultaneous or kind in _OF_ROWS:
        dataset.require_rows("A simultaneous band" if simultaneous else f'The plot "{kind}"')
    if at is not None and not chosen.takes_at:
        raise InputError("at chooses covariate values, but this plot does not depend on any.")
    if simultaneous and not chosen.takes_simultaneous:
        which = 'kind "vus", with covariates' if dataset.order else 'kinds "roc", "auc" and "pauc"'
        raise InputError(f'band="simultaneous" goes with the {which}.')
    if group is not None and not chosen.takes_group:
        raise InputError(
            'group goes with the kinds "regression", "residuals", "qq", "density" and "trace".'
        )
    keys = [modelled.key for modelled in dataset.modelled]
    groups = range(len(keys)) if group is None else [keys.index(read_group(group, keys))]
    options = replace(options, simultaneous=simultaneous, groups=groups)
    return render(chosen.build(options), options)


def kinds_of(
    curves: Curves[AnyAnalysis],
    select: Callable[[], RowSelection],
    newdata: pd.DataFrame | None,
    density_grids: Sequence[Floats | None],
) -> PlotKinds:
    """Return a fit's plots. Only those that depend on covariates call `select`."""
    if curves.analysis.dataset.order:
        kinds = _three_class_kinds(curves, select)
    elif newdata is not None:
        kinds = _conditional_kinds(curves, select())
    else:
        kinds = _single_curve_kinds(curves)
    if curves.analysis.designs:
        kinds |= regression_kinds(curves, select)
    if isinstance(curves.analysis, McmcAnalysis):
        kinds |= mixture_kinds(cast(Curves[AnyMcmc], curves), select, newdata, density_grids)
    return kinds


def _single_curve_kinds(curves: Curves[AnyAnalysis]) -> PlotKinds:
    """Return the plots of a pooled or a covariate-adjusted curve."""
    kind = PlotKind(
        lambda options: [[roc.single_curve_panel(curves, options)]], takes_simultaneous=True
    )
    return {None: kind, "roc": kind}


def _conditional_kinds(curves: Curves[AnyAnalysis], selection: RowSelection) -> PlotKinds:
    """Return the plots of covariate-specific curves."""
    plots = _ConditionalPlots(curves, selection)
    kind = partial(PlotKind, takes_at=True, takes_simultaneous=True)
    kinds: PlotKinds = {None: kind(plots.overview), "roc": kind(_stacked(plots.curve_panels))}
    kinds |= {name.lower(): kind(partial(plots.metric_grid, name)) for name in curves.areas}
    if plots.has_surface:
        kinds |= _surface_kinds(plots.surface_panels, takes_at=True)
    return kinds


def _three_class_kinds(
    curves: Curves[AnyAnalysis], select: Callable[[], RowSelection]
) -> PlotKinds:
    """Return the plots of a ROC surface."""
    plots, at = _ThreeClassPlots(curves, select()), bool(curves.analysis.dataset.covariates)
    return {
        None: PlotKind(plots.overview, at, takes_simultaneous=at),
        **_surface_kinds(plots.surface_panels, takes_at=at),
        "roc": PlotKind(_stacked(plots.pairwise_panels), at),
        "vus": PlotKind(partial(plots.metric_grid, "VUS"), at, takes_simultaneous=at),
    }


def _stacked(panels: Callable[[PlotOptions], list[Panel]]) -> Callable[[PlotOptions], PanelGrid]:
    return lambda options: stack_rows(panels(options))


def _surface_kinds(panels: Callable[..., list[Panel]], takes_at: bool) -> PlotKinds:
    return {
        "surface": PlotKind(_stacked(partial(panels, in_3d=True)), takes_at),
        "heatmap": PlotKind(_stacked(partial(panels, in_3d=False)), takes_at),
    }


@dataclass(frozen=True, eq=False)
class _PlotsByRow:
    """A fit's curves or surfaces, and the rows of covariates at which to draw them."""

    fitted: Curves[AnyAnalysis]  # at the fit's newdata
    selection: RowSelection

    @cached_property
    def selected(self) -> Curves[AnyAnalysis]:
        if self.selection.positions is not None:
            return self.fitted[self.selection.positions.tolist()]
        with Scheduler():
            return self.fitted.analysis.curves(self.fitted.level, self.selection.rows)

    def metric_grid(self, name: str, options: PlotOptions) -> PanelGrid:
        return stack_rows(self.metric_estimates(name, options).panels())

    def metric_estimates(self, name: str, options: PlotOptions) -> Estimates:
        """Return a metric by row. An area's axis runs at least from chance to perfection."""
        curves, layout = self.selected, self.selection.layout
        request, values = curves.analysis.request, curves.areas[name]
        if options.simultaneous:
            if layout.dimensions == 2:
                raise InputError(
                    "A surface over two covariates shows no band. Fix one of them with at=, or "
                    f'read simultaneous_band(of="{name}").'
                )
            with Scheduler():
                values = bands.area_band(curves, name)
        label = roc.with_band_name(roc.metric_label(request, name), curves.level, options)
        estimates = Estimates(layout, values[..., 0], label, options)
        chances = {"AUC": 1 / 2, "VUS": 1 / 6, "pAUC": request.chance}
        if name not in chances:
            return estimates
        chance, best = (
            request.to_reported_scale(name, chances[name]),
            request.to_reported_scale(name, 1.0),
        )
        return replace(estimates, reference=chance, min_range=(chance, best))


class _ConditionalPlots(_PlotsByRow):
    @property
    def has_surface(self) -> bool:
        dimensions = self.selection.layout.dimensions
        if dimensions == 1:
            return bool(np.ptp(self.fitted.analysis.request.p))
        return dimensions == 2 and "AUC" in self.fitted.areas

    def overview(self, options: PlotOptions) -> PanelGrid:
        """Show the curves above the metrics. The user's single axes gets the part that suits it."""
        layout, names = self.selection.layout, list(self.fitted.areas)
        if len(options.axes) == 1:
            if options.axes[0].name == "3d":
                return stack_rows(self.surface_panels(options, in_3d=True))
            if layout.continuous and names:
                return self.metric_grid(names[0], options)
        if len(options.axes) == 1 or len(layout) == 1 or not names:
            return stack_rows(self.curve_panels(options))
        metrics = [self.metric_estimates(name, options) for name in names]
        rows = [metric.panels(overlay=(), in_3d=True) for metric in metrics]
        if layout.dimensions == 1 and self.has_surface:
            return stack_rows(self.surface_panels(options, in_3d=True), *rows)
        if rows[0][0].fixed_height:  # These are forest plots, whose labels need the whole width.
            neutral = replace(options, line={"color": foreground()} | options.line)
            forests = [[replace(metric, options=neutral).forest_panel()] for metric in metrics]
            return stack_rows(self.curve_panels(options), columns=1) + forests
        return stack_rows(*rows)

    def surface_panels(self, options: PlotOptions, in_3d: bool) -> list[Panel]:
        """Show the curves along one continuous covariate, or else the AUC."""
        layout = self.selection.layout
        if layout.dimensions != 1:
            return self.metric_estimates("AUC", options).panels(in_3d=in_3d)
        (name,), surfaces = layout.continuous, []
        fpf, points = np.unique(self.fitted.analysis.request.p, return_index=True)
        for rows in layout.split():
            x, first = np.unique(layout.column(name)[rows], return_index=True)
            tpf = self.selected.roc[0][rows[first]][:, points].T
            surfaces.append(Surface(x, fpf, tpf, layout.title(rows[0], layout.discrete)))
        labels = name, "FPF" if in_3d else text.RATE_NAMES["FPF"], "TPF"
        return surface_panels(surfaces, labels, options, in_3d=in_3d)

    def curve_panels(self, options: PlotOptions) -> list[Panel]:
        """Show the curve of every row that `at` chose, or of a few along a continuous covariate."""
        layout = self.selection.layout

        def panel(rows: Ints, names: Sequence[str] | None, title: str) -> Panel:
            band = options.band and len(rows) <= len(PALETTE)
            paths = roc.curve_paths(self.selected[rows.tolist()], band, options.simultaneous)
            title = roc.with_band_name(title, self.fitted.level, options) if band else title
            labelled = len(rows) <= _MAX_LABELLED_CURVES
            labels = [layout.label(row, names) if labelled else None for row in rows]
            return roc.curves_panel(paths, labels, options, title)

        if len(layout) == 1:
            return [roc.single_curve_panel(self.selected, options, layout.constants)]
        parts = layout.split()
        if not layout.continuous or len(parts) > MAX_PANELS:
            parts = [np.arange(len(layout))]
        from_newdata = self.selection.positions is not None
        if layout.continuous and from_newdata and len(layout) > _MAX_OVERLAID_CURVES:
            parts = [layout.representative_rows(rows, _CURVES_PER_LEVEL) for rows in parts]
        if len(parts) == 1 or sum(map(len, parts)) <= _MAX_OVERLAID_CURVES:
            return [panel(np.concatenate(parts), None, layout.constants)]
        return [
            panel(rows, layout.continuous, layout.title(rows[0], layout.discrete)) for rows in parts
        ]


class _ThreeClassPlots(_PlotsByRow):
    def overview(self, options: PlotOptions) -> PanelGrid:
        """Show one surface beside its pairwise curves, or the volumes of several."""
        is_3d = [ax.name == "3d" for ax in options.axes]
        if is_3d == [True]:
            return [self.surface_panels(options, in_3d=True)]
        if len(self.selection.layout) > 1 or options.simultaneous:
            return self.metric_grid("VUS", options)
        surfaces = [] if is_3d == [False] else self.surface_panels(options, in_3d=True)
        return [[*surfaces, *self.pairwise_panels(options)]]

    def surface_panels(self, options: PlotOptions, in_3d: bool) -> list[Panel]:
        (curves, titles), p = self._panel_curves, roc.EVEN_GRID
        analysis, surfaces = curves.analysis, []
        with Scheduler():
            on_grid = replace(curves, analysis=replace(analysis, request=Request(p)))
            (z,) = heights(on_grid)
        interval = text.interval_name(curves.level, curves.are_credible)
        for row, title in enumerate(titles):
            volume = text.format_estimate(curves.auc[:, row], interval=interval)
            title = f"{title}\nVUS {volume}".strip()
            surfaces.append(Surface(p, p, z[row].T, title, in_unit_cube=True))
        classes = [g.short if g.short[:1].isalpha() else g.name for g in analysis.dataset.groups]
        first, middle, last = (f"True fraction of {name}" for name in classes)
        panels = surface_panels(surfaces, (first, last, middle), options, in_3d=in_3d)
        return [replace(panel, size=(4.2, 3.8)) for panel in panels]

    def pairwise_panels(self, options: PlotOptions) -> list[Panel]:
        curves, titles = self._panel_curves
        names, panels = pair_names(curves.analysis.dataset), []
        by_pair = [roc.pairwise_paths(curves, pair, options.band) for pair in PAIRS]
        for row, title in enumerate(titles):
            areas = curves.parameters["pairwise"][0, row]
            labels = [f"{name}, AUC {area:.3f}" for name, area in zip(names, areas, strict=False)]
            panels.append(
                roc.curves_panel([paths[row] for paths in by_pair], labels, options, title)
            )
        return panels

    @cached_property
    def _panel_curves(self) -> tuple[Curves[AnyAnalysis], list[str]]:
        """The surfaces of the rows that get a panel each, and their titles."""
        selection, fitted = self.selection, self.fitted
        rows = [int(row) for row in selection.panel_rows(_DEFAULT_SURFACES, "surfaces")]
        titles = [selection.layout.title(row) for row in rows]
        if selection.positions is not None:
            return fitted[selection.positions[rows].tolist()], titles
        with Scheduler():
            return fitted.analysis.curves(fitted.level, selection.rows[rows]), titles
