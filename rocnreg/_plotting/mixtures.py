"""The plots of a fit by Markov chains: densities, traces and quantile residuals."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd

from rocnreg._core.analysis import Curves
from rocnreg._core.chains import AnyChains
from rocnreg._data.study import Group, Study
from rocnreg._diagnostics import convergence
from rocnreg._formula.columns import Factor
from rocnreg._metrics import parameters
from rocnreg._numerics.arrays import Floats
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._plotting import distributions, text
from rocnreg._plotting.covariates import Layout
from rocnreg._plotting.groups import by_group, title
from rocnreg._plotting.kinds import Asked, Kind, Kinds
from rocnreg._plotting.panels import Panel, Sheet, stacked
from rocnreg._plotting.places import Place, few_rows

_MOST_UNASKED = 6  # densities per group
_NEAR_SHARE, _FEWEST_NEAR = 0.25, 30


def kinds(
    curves: Curves[AnyChains],
    place: Callable[[], Place],
    newdata: pd.DataFrame | None,
    grids: Sequence[Floats | None],
) -> Kinds:
    """`newdata` has the covariates of the curves, and `grids` are the user's for the densities."""
    at_rows = partial(Kind, takes_at=True, takes_group=True)
    found: Kinds = {"density": at_rows(lambda asked: _densities(curves, place(), grids, asked))}
    found["trace"] = Kind(partial(_traces, curves, newdata), takes_group=True)
    found["qq"] = Kind(partial(_residuals, curves), takes_group=True)
    return found


def _densities(
    curves: Curves[AnyChains], place: Place, grids: Sequence[Floats | None], asked: Asked
) -> Sheet:
    """At each chosen row, or at a few typical ones, over the histogram of subjects like it."""
    analysis, layout = curves.analysis, place.layout
    chosen = few_rows(place, _MOST_UNASKED, "densities")
    study, rows, sheet = analysis.study, place.rows[chosen.tolist()], []
    for k in asked.groups:
        group, panels = study.groups[k], []
        grid = np.unique(parameters.density_grid(group.marker, grids[k], study.orientation))
        measure = partial(parameters.density, group=k, grid=grid, orientation=study.orientation)
        with Scheduler() as scheduler:
            values = analysis.summarise(measure, curves.level, scheduler, rows, width=len(grid))
        for i, row in enumerate(chosen):
            near = _markers_near(study, group, layout.frame.iloc[row])
            draw = partial(
                distributions.density, grid, values["density"][:, i], near, asked.options
            )
            heading = title(group, text.joined(layout.label(row), layout.constants))
            panels.append(Panel(draw, study.marker, "Density", heading, share=group.key))
        sheet.append(panels)
    return by_group(sheet)


def _markers_near(study: Study, group: Group, row: pd.Series) -> Floats:
    """Of those with the row's levels, the quarter who are nearest in the numeric covariates."""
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


def _traces(curves: Curves[AnyChains], newdata: pd.DataFrame | None, asked: Asked) -> Sheet:
    """What `diagnostics` judges: the areas, and then each group's quantities."""
    sets: dict[Group | None, list[Panel]] = {None: []}
    sets |= {curves.analysis.study.groups[k]: [] for k in asked.groups}
    for trace in convergence.traces(curves):
        if trace.group in sets:
            heading = f"{title(trace.group)}: {trace.what}" if trace.group else trace.what
            if trace.row is not None:
                heading += f": {Layout.of(newdata).label(trace.row)}"
            draw = partial(distributions.trace, trace.draws, asked.options)
            sets[trace.group].append(Panel(draw, "Draw", title=heading, size=(3.4, 1.8)))
    return [row for panels in sets.values() for row in stacked(panels, columns=3)]


def _residuals(curves: Curves[AnyChains], asked: Asked) -> Sheet:
    found, groups = convergence.quantile_residuals(curves), curves.analysis.study.groups
    labels = "Standard normal quantile", "Quantile residual"
    draws = {k: partial(distributions.quantiles, *found[k], asked.options) for k in asked.groups}
    return [[Panel(draw, *labels, title(groups[k])) for k, draw in draws.items()]]
