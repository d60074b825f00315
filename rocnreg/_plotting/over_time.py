"""The plot of an area, or of a difference of two, along time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rocnreg._arrays import Floats
from rocnreg._plotting.covariates import CovariateLayout, covariate_frame
from rocnreg._plotting.figure import Panel, render
from rocnreg._plotting.options import Keywords, foreground, read_kind, read_options
from rocnreg._plotting.primitives import draw_line_with_band, has_results, reference_style

_ROWS_SHOWN, _MOST_MARKED = 3, 15


@dataclass(frozen=True, eq=False, kw_only=True)
class TimeCourse:
    name: str
    times: Floats
    values: Floats  # (est[, ql, qh], row, time)
    band: Floats | None  # (ql/qh, row, time)
    chance: float
    level: float
    labels: tuple[str, str]  # of the axes
    newdata: pd.DataFrame | None
    factors: frozenset[str]


def plot_time_course(
    course: TimeCourse, kind: object, ax: object, band: object, given: Keywords
) -> Axes | Figure:
    options = read_options(given, ax, course.name, band)
    read_kind(kind, ["time"])
    layout = CovariateLayout.from_frame(covariate_frame(course.newdata), course.factors)
    rows = layout.representative_rows(np.arange(len(layout)), _ROWS_SHOWN).tolist()
    order, key = np.argsort(course.times), f"{100 * course.level:g}% simultaneous band"
    marks = {"marker": "o", "markersize": 3.5} if len(order) <= _MOST_MARKED else {}

    def draw(ax: Axes) -> None:
        if not (np.isnan(course.chance) or has_results(ax)):
            ax.axhline(course.chance, **reference_style())
        for index, row in enumerate(rows):
            values, label = course.values[:, row], layout.label(row)
            draw_line_with_band(ax, course.times, values, options, label, index, **marks)
            if course.band is not None and options.band:
                limits, colour = course.band[:, row, order].T, ax.lines[-1].get_color()
                ax.plot(course.times[order], limits, ":", color=colour, linewidth=1)
        if course.band is not None and options.band and len(order) > 1:
            for earlier in [line for line in ax.lines if line.get_label() == key]:
                earlier.remove()  # so that it stands last in the legend
            ax.plot([], [], ":", color=foreground(), linewidth=1, label=key)

    return render([[Panel(draw, *course.labels, layout.constants, legend="best")]], options)
