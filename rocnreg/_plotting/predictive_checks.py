"""Posterior predictive checks: each statistic's histogram, and the replicated densities."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rocnreg._data.classes import read_group
from rocnreg._diagnostics.replicated_data import Check
from rocnreg._errors import capitalised
from rocnreg._plotting import canvas, distributions, text
from rocnreg._plotting.options import Options, read_options
from rocnreg._plotting.panels import Panel, read_kind, stacked

_SIZE = (2.7, 2.5)


def plot(
    checks: Mapping[str, Check],
    statistics: Sequence[str],
    marker: str,
    *,
    kind: object,
    ax: object,
    group: object,
    given: Mapping[str, object],
) -> Axes | Figure:
    axes, options = canvas.read_axes(ax), read_options(given, "Observed")
    kinds = [*statistics, "density"]
    chosen = read_kind(kind, kinds)
    keys = list(checks) if group is None else [read_group(group, list(checks))]
    rows = [_panels(checks[key], statistics, marker, options) for key in keys]
    if chosen is None:
        return canvas.render(stacked(*rows, columns=5), axes, options)
    return canvas.render([[row[kinds.index(chosen)] for row in rows]], axes, options)


def _panels(check: Check, statistics: Sequence[str], marker: str, options: Options) -> list[Panel]:
    title, panels = capitalised(check.group), []
    each = zip(statistics, check.replicated, check.observed, check.p_values, strict=True)
    for name, replicated, observed, p in each:
        draw = partial(distributions.statistic, replicated, observed, options)
        panels.append(Panel(draw, name, "Density", f"{title}, p {text.probability(p)}"))
    draw = partial(distributions.densities, check.grid, check.densities, check.density, options)
    panels.append(Panel(draw, marker, "Density", title))
    return [replace(panel, size=_SIZE) for panel in panels]
