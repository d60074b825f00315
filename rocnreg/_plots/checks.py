"""Posterior predictive checks: each statistic's histogram, and the replicated densities."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from rocnreg._engines.checks import Check
from rocnreg._inputs.arguments import choice
from rocnreg._plots import canvas, marks, text
from rocnreg._plots.colours import cycled, foreground
from rocnreg._plots.options import Options, read_options
from rocnreg._plots.panels import Panel, read_kind, stacked

if TYPE_CHECKING:
    from rocnreg._results.checks import PredictiveChecks

_SIZE = (2.7, 2.5)
_TAIL = 0.005  # a mixture's rare wild replicates would squeeze the rest into one bar


def plot(
    found: PredictiveChecks, kind: object, ax: object, group: object, given: Mapping[str, Any]
) -> Axes | Figure:
    axes, options = canvas.read_axes(ax), read_options(given, "Observed")
    kinds = [*found.statistics, "density"]
    kind = read_kind(kind, kinds)
    keys = list(found._checks) if group is None else [choice(group, "group", list(found._checks))]
    rows = []
    for key in keys:
        check, title = found._checks[key], text.GROUPS[key]
        shares = [text.probability(p) for p in check.p_values]
        panels = [
            Panel(
                partial(_statistic, check, k, options), name, "Density", f"{title}, p {shares[k]}"
            )
            for k, name in enumerate(found.statistics)
        ]
        panels.append(Panel(partial(_densities, check, options), found._marker, "Density", title))
        panels = panels if kind is None else [panels[kinds.index(kind)]]
        rows.append([replace(panel, size=_SIZE) for panel in panels])
    sheet = stacked(*rows, columns=5) if kind is None else [[panel for (panel,) in rows]]
    return canvas.render(sheet, axes, options)


def _statistic(check: Check, k: int, options: Options, ax: Axes) -> None:
    marks.histogram(ax, check.replicated[k], _TAIL, color=cycled(0), alpha=0.5, label="Replicated")
    # From the bottom of the panel to its top, whatever the histogram's height.
    upright = {"transform": ax.get_xaxis_transform(), "color": foreground()}
    marks.line(ax, [check.observed[k]] * 2, [0, 1], options, "", 0, **upright)
    ax.locator_params(nbins=4)


def _densities(check: Check, options: Options, ax: Axes) -> None:
    lines = [np.column_stack([check.grid, density]) for density in check.densities]
    style: dict[str, Any] = {"linewidth": 0.5, "alpha": 0.12, "rasterized": True}
    ax.add_collection(LineCollection(lines, color=cycled(0), **style))
    ax.fill([], [], color=cycled(0), alpha=0.5, linewidth=0, label="Replicated")
    marks.line(ax, check.grid, check.density, options, color=foreground())
    ax.locator_params(nbins=4)
