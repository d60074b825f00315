"""The plots of a fit by Markov chains: densities, regression functions, traces and residuals."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from rocnreg._columns import Factor
from rocnreg._errors import InputError
from rocnreg._inputs.study import Study
from rocnreg._measures import parameters
from rocnreg._measures.fitted import Measure, Rows, Values
from rocnreg._measures.thresholds import padded_grid
from rocnreg._numerics.arrays import Floats, Ints
from rocnreg._plots import marks, text
from rocnreg._plots.colours import foreground
from rocnreg._plots.covariates import MOST_PANELS, Layout
from rocnreg._plots.options import Options
from rocnreg._plots.panels import Panel, Sheet, stacked
from rocnreg._plots.places import Place
from rocnreg._plots.profiles import Profile
from rocnreg._workers.scheduler import Scheduler

_GRID_POINTS = 200
_MOST_UNASKED = 6  # densities per group
_NEAR_SHARE, _FEWEST_NEAR = 0.25, 30


def densities(fit: Any, keys: str, place: Place, options: Options) -> Sheet:
    """At each chosen row, or at a few typical ones, over the histogram of subjects like it."""
    analysis, layout, chosen = fit._analysis, place.layout, _density_rows(place)
    rows, sheet = place.rows[chosen.tolist()], []
    for key in keys:
        own = getattr(fit.dens, key, fit.dens)
        marker = _group(analysis.study, key).marker
        grid = padded_grid(marker, _GRID_POINTS) if own is None else own.grid
        measure = partial(parameters.density, key, analysis.sign, grid)
        values, panels = _summarised(fit, measure, rows, len(grid))["density"], []
        for i, row in enumerate(chosen):
            near = _markers_near(analysis.study, key, layout.frame.iloc[row])
            where = text.joined(layout.label(row), layout.constants)
            title = f"{text.GROUPS[key]}\n{where}".strip()
            draw = partial(_density, grid, values[:, i], near, options)
            panels.append(Panel(draw, analysis.study.marker, "Density", title, share=key))
        sheet.append(panels)
    return _by_group(sheet)


def _density_rows(place: Place) -> Ints:
    layout = place.layout
    if place.own is None or len(layout) <= _MOST_UNASKED:
        if len(layout) > MOST_PANELS:
            raise InputError(
                f"at asks for densities at {len(layout)} rows, and the most is {MOST_PANELS}. "
                "Give a few values for each continuous covariate."
            )
        return np.arange(len(layout))
    parts = layout.split()
    rows = np.concatenate([layout.typical(part, 3 if len(parts) == 1 else 1) for part in parts])
    return layout.typical(rows, _MOST_UNASKED)


def _density(grid: Floats, values: Floats, near: Floats, options: Options, ax: Axes) -> None:
    if len(near) and not ax.patches:
        marks.histogram(ax, near, color=foreground(), alpha=0.18)
    marks.banded(ax, grid, values, options)


def _markers_near(study: Study, key: str, row: pd.Series) -> Floats:
    """Of those with the row's levels, the quarter who are nearest in the numeric covariates."""
    group = _group(study, key)
    alike, distance = np.ones(len(group), bool), np.zeros(len(group))
    for name, column in group.covariates.items():
        if isinstance(column, Factor):
            level = int(row[name]) if column.logical else column.levels.index(row[name])
            alike &= column.codes == level
        elif name in study.used_as_factor:
            alike &= column == row[name]
        else:
            distance += ((column - row[name]) / (column.std() or 1)) ** 2
    if alike.any():
        count = min(max(int(_NEAR_SHARE * alike.sum()), _FEWEST_NEAR), alike.sum())
        alike &= distance <= np.sort(distance[alike])[count - 1]
    return group.marker[alike]


def regressions(fit: Any, keys: str, place: Place, options: Options) -> Sheet:
    measure = partial(parameters.regression_functions, keys, fit._analysis.sign)
    values, sheet = _summarised(fit, measure, place.rows, len(keys)), []
    name = f"Mean of {fit._analysis.study.marker}"
    for key in keys:
        profile = Profile(place.layout, values[f"mean.{key}"][..., 0], name, options, form="#.4g")
        sheet.append([_of_group(panel, key) for panel in profile.panels()])
    return _by_group(sheet)


def _of_group(panel: Panel, key: str) -> Panel:
    colours = panel.colours and f"{panel.colours} ({text.GROUPS[key].lower()})"  # a scale each
    return replace(panel, title=f"{text.GROUPS[key]}\n{panel.title}".strip(), colours=colours)


def traces(fit: Any, keys: str, options: Options) -> Sheet:
    """What `diagnostics` judges: the areas, and then each group's quantities."""

    def draw(chains: Floats, ax: Axes) -> None:
        several, draws = len(chains) > 1, np.arange(1, chains.shape[1] + 1)
        for k, chain in enumerate(chains):
            style = {"linewidth": 0.5, "alpha": 0.7 if several else 1}
            marks.line(ax, draws, chain, options, f"Chain {k + 1}" * several, k, **style)

    sets: dict[str, list[Panel]] = {}
    for name, chains in fit._traces().items():
        key, _, what = name.rpartition(": ")
        if key.lower() in keys:
            title = f"{text.GROUPS[key.lower()]}: {what}" if key else _area_title(fit, name)
            panel = Panel(partial(draw, chains), "Draw", title=title, size=(3.4, 1.8))
            sets.setdefault(key, []).append(panel)
    return [row for panels in sets.values() for row in stacked(panels, columns=3)]


def _area_title(fit: Any, name: str) -> str:
    row = name.partition("row ")[2]
    return f"AUC: {Layout.of(fit.newdata).label(int(row))}" if row else name


def residuals(fit: Any, keys: str, options: Options) -> Sheet:
    def draw(table: pd.DataFrame, ax: Axes) -> None:
        x, *values = table.to_numpy().T
        marks.banded(ax, x, np.array(values), options, "", 0, markersize=2.5, **marks.POINTS)
        ax.axline((0, 0), slope=1, **marks.guide())

    tables, labels = fit.quantile_residuals(), ("Standard normal quantile", "Quantile residual")
    return [[Panel(partial(draw, getattr(tables, k)), *labels, text.GROUPS[k]) for k in keys]]


def _summarised(fit: Any, measure: Measure, rows: Rows, width: int) -> Values:
    with Scheduler() as scheduler:
        return fit._analysis.summarise(measure, scheduler, fit.ci_level, rows, width)[1]


def _group(study: Study, key: str) -> Any:
    return study.healthy if key == "h" else study.diseased


def _by_group(rows: Sheet) -> Sheet:
    """Side by side if each group has one narrow panel, and otherwise one above the other."""
    if len(rows[0]) == 1 and not rows[0][0].fixed_height:
        return [[panel for (panel,) in rows]]
    return stacked(*rows)


AT_ROWS = {"density": densities, "regression": regressions}
WHOLE = {"trace": traces, "qq": residuals}
