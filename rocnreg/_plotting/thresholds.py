"""Thresholds: along the covariates, or as points in ROC space."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rocnreg._numerics.arrays import Floats
from rocnreg._plotting import canvas, marks, roc, text
from rocnreg._plotting.covariates import Layout
from rocnreg._plotting.options import Options, read_options
from rocnreg._plotting.panels import Panel, read_kind, stacked
from rocnreg._plotting.profiles import Profile

_NAMES = text.RATES | {"YI": "Youden's index"}
_MOST_POINTS = 6
_MARKERS = "os^Dv*"


@dataclass(frozen=True, eq=False, kw_only=True)
class Cutoffs:
    marker: str
    rule: str  # as a heading, which starts with "Thresholds"
    brief: str  # the same, to follow a name
    newdata: pd.DataFrame | None
    factors: frozenset[str]  # covariates that are levels, though stored as numbers
    targets: Mapping[str, Floats]  # under the name of their rate; empty for an optimum
    values: Mapping[str, Floats]  # the cut-offs and rates, as (est[, ql, qh], row, point)
    counted: Mapping[str, Floats] | None  # the rates that the cut-offs attain in a sample
    interval: str  # what the intervals are called


def plot(
    found: Cutoffs, kind: object, ax: object, band: object, given: Mapping[str, object]
) -> Axes | Figure:
    source = f"{found.marker}, {found.brief}"
    axes, options = canvas.read_axes(ax), read_options(given, source, band)
    values, pooled = found.values, found.newdata is None
    attained = [name for name in ("TPF", "FPF", "YI") if name in values]
    kind = read_kind(kind, ["thresholds", *attained, *["roc"] * pooled])
    if kind is None and pooled and values["thresholds"].shape[2] <= _MOST_POINTS:
        kind = "roc"
    elif kind is None and axes is not None and len(axes) == 1:
        kind = "thresholds"
    if kind == "roc":
        return canvas.render([[_points(found, options)]], axes, options)
    layout, targets = _layout(found)
    shape = values["thresholds"].shape[1:]

    def profile(name: str) -> Profile:
        spread = np.broadcast_to(values[name], (len(values[name]), *shape))
        label = _NAMES.get(name, f"Threshold of {found.marker}")
        form = ".3f" if name in _NAMES else "#.4g"
        span = (0, 1) if name in _NAMES else None
        lines = spread.reshape(len(spread), -1)
        return Profile(layout, lines, label, options, form=form, span=span)

    heading = "" if targets else found.rule  # a target is named with the covariates
    if kind is not None:
        return canvas.render(stacked(profile(kind).panels()), axes, options, heading)
    # An adjusted fit attains the same rates at every row, which makes no picture.
    varying = [name for name in attained if name != "YI" and values[name].shape[1:] == shape]
    rows = [profile(name).panels(together=targets) for name in ("thresholds", *varying)]
    return canvas.render(stacked(*rows), axes, options, heading)


def _layout(found: Cutoffs) -> tuple[Layout, list[str]]:
    """A row for each row of newdata and target; and the name of the targets' column, if any."""
    frame = pd.DataFrame(index=range(1)) if found.newdata is None else found.newdata
    targets = {f"Target {name}": values for name, values in found.targets.items()}
    if targets:
        table = pd.DataFrame(targets)
        frame = (
            frame.merge(table, how="cross", suffixes=(" (covariate)", ""))
            if len(frame.columns)
            else table
        )
    factors = () if found.newdata is None else {*targets, *found.factors}
    return Layout.of(frame, factors), list(targets)


def _points(found: Cutoffs, options: Options) -> Panel:
    """Each cut-off where it puts the test, so that it can go on top of the fit's curve."""
    rates: dict[str, Floats] = {name: v[None] for name, v in found.targets.items()}
    rates = {name: v[:, 0] for name, v in found.values.items()} | rates
    where = found.counted or {name: rates[name][:1] for name in ("FPF", "TPF")}
    count = rates["thresholds"].shape[1]
    named = count <= _MOST_POINTS

    def draw(ax: Axes) -> None:
        for k, part in enumerate(np.split(np.arange(count), count if named else 1)):
            x, y = (where[name][0, part] for name in ("FPF", "TPF"))
            across, up = (list(rates[name][1:, part]) for name in ("FPF", "TPF"))
            cut = text.estimate(rates["thresholds"][:, k], "#.4g", found.interval)
            aims = [f"for {name} = {own[k]:g}" for name, own in found.targets.items()]
            label = text.joined(f"Threshold {cut}", *aims or [found.brief]) * named
            style = marks.POINTS | {"marker": _MARKERS[k], "zorder": 3}
            name = replace(options, source="") if named else options
            colour = marks.line(ax, x, y, name, label, 0, **style).get_color()
            if across and options.band:
                ax.hlines(y, across[0], across[1], color=colour)
            if up and options.band:
                ax.vlines(x, up[0], up[1], color=colour)

    return roc.square(draw)
