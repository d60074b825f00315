"""The plots of a fit's regressions: their means, and their residuals."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np
from matplotlib.axes import Axes

from rocnreg._core.analysis import Analysis, AnyAnalysis, Curves
from rocnreg._data.study import Group, Study
from rocnreg._diagnostics.review import MOST_ROWS
from rocnreg._diagnostics.scores import Scored, scored
from rocnreg._formula.columns import level, values_of
from rocnreg._metrics import parameters
from rocnreg._metrics.fitted import Fitted
from rocnreg._models.kinds import Regression
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._plotting import residuals
from rocnreg._plotting.covariates import Layout
from rocnreg._plotting.groups import by_group, title
from rocnreg._plotting.kinds import Asked, Kind, Kinds
from rocnreg._plotting.options import Options
from rocnreg._plotting.panels import Panel, Sheet
from rocnreg._plotting.places import Place
from rocnreg._plotting.profiles import Profile


def kinds(curves: Curves[AnyAnalysis], place: Callable[[], Place]) -> Kinds:
    """Of any fit with covariates."""
    analysis = curves.analysis

    def of_groups(panels: Callable[[Study, Scored, Options], list[Panel]]) -> Kind:
        def sheet(asked: Asked) -> Sheet:
            groups = scored(analysis, MOST_ROWS)
            return by_group(
                [panels(analysis.study, groups[k], asked.options) for k in asked.groups]
            )

        return Kind(sheet, takes_group=True)

    return {
        "regression": Kind(lambda asked: _means(curves, place(), asked), True, True),
        "residuals": of_groups(residual_panels),
        "qq": of_groups(lambda *given: [quantile_panel(*given)]),
    }


def residual_panels(study: Study, own: Scored, options: Options) -> list[Panel]:
    """One for each covariate of the group; with none, the residuals in the order of the rows."""
    z, panels = study.orientation.signed(own.z), []
    columns = {name: column[own.seen] for name, column in own.group.covariates.items()}
    for name, column in (columns or {"Row": np.arange(len(z), dtype=float)}).items():
        draw = partial(residuals.along, values_of(column), z, own.weights, options)
        if name in columns and study.is_factor(name):
            present, codes = np.unique(values_of(column), return_inverse=True)
            names = [level(column, code) for code in present]
            draw = partial(residuals.by_level, codes, names, z, own.weights, options)
        panels.append(Panel(draw, name, _residual(own), title(own.group), share=own.group.key))
    return panels


def quantile_panel(study: Study, own: Scored, options: Options) -> Panel:
    draw = partial(residuals.against_normal, study.orientation.signed(own.z), own.weights, options)
    return Panel(draw, "Standard normal quantile", _residual(own), title(own.group))


def _residual(own: Scored) -> str:
    return "Quantile residual" if own.is_mixture or own.is_ordinal else "Standardised residual"


def _means(curves: Curves[AnyAnalysis], place: Place, asked: Asked) -> Sheet:
    analysis, study = cast(Analysis[Fitted[Regression]], curves.analysis), curves.analysis.study
    measure = partial(parameters.regression_functions, orientation=study.orientation)
    with Scheduler() as scheduler:
        found = analysis.summarise(measure, curves.level, scheduler, place.rows, width=study.models)
    name, sheet = f"Mean of {study.orientation.label(study.marker)}", []
    for k in asked.groups:
        group, layout = study.groups[k], place.layout
        panels = Profile(layout, found["mean"][..., k], name, asked.options, form="#.4g").panels()
        if len(panels) == 1 and not analysis.bayesian:
            panels = [_over_data(panels[0], study, group, layout)]
        sheet.append([_of_group(panel, group) for panel in panels])
    return by_group(sheet)


def _over_data(panel: Panel, study: Study, group: Group, layout: Layout) -> Panel:
    """Only where the lines stand for all the subjects: no other covariate is held fixed."""
    if layout.dimensions != 1 or layout.constants or panel.xlabel not in group.covariates:
        return panel
    x, y = (
        values_of(group.covariates[panel.xlabel]),
        study.orientation.signed(study.oriented(group)),
    )

    def draw(ax: Axes) -> None:
        residuals.observations(x, y, group.weights, ax)
        panel.draw(ax)

    return replace(panel, draw=draw)


def _of_group(panel: Panel, group: Group) -> Panel:
    colours = panel.colours and f"{panel.colours} ({group.name})"  # a scale each
    return replace(panel, title=title(group, panel.title), colours=colours)
