"""Thresholds: along the covariates, or as points in ROC space."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rocnreg._numerics.arrays import Floats
from rocnreg._plots import canvas, curves, marks, text
from rocnreg._plots.covariates import Layout
from rocnreg._plots.options import Options, read_options
from rocnreg._plots.panels import Panel, read_kind, stacked
from rocnreg._plots.profiles import Profile

if TYPE_CHECKING:
    from rocnreg._results.thresholds import Thresholds

_NAMES = text.RATES | {"YI": "Youden's index"}
_MOST_POINTS = 6
_MARKERS = "os^Dv*"


def plot(
    found: Thresholds, kind: object, ax: object, band: object, given: Mapping[str, Any]
) -> Axes | Figure:
    source = f"{found._marker}, {found.criterion} threshold"
    axes, options = canvas.read_axes(ax), read_options(given, source, band)
    values, pooled = found._values, found.newdata is None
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
        label = _NAMES.get(name, f"Threshold of {found._marker}")
        form = ".3f" if name in _NAMES else "#.4g"
        return Profile(layout, spread.reshape(len(spread), -1), label, options, form=form)

    if kind is not None:
        return canvas.render(stacked(profile(kind).panels()), axes, options)
    # An adjusted fit attains the same rates at every row, which makes no picture.
    varying = [name for name in attained if name != "YI" and values[name].shape[1:] == shape]
    rows = [profile(name).panels(together=targets) for name in ("thresholds", *varying)]
    return canvas.render(stacked(*rows), axes, options)


def _layout(found: Thresholds) -> tuple[Layout, list[str]]:
    """A row for each row of newdata and target; and the name of the targets' column, if any."""
    frame = pd.DataFrame(index=range(1)) if found.newdata is None else found.newdata
    targets = {f"Target {name}": values for name, values in found._points().items()}
    if targets:
        table = pd.DataFrame(targets)
        frame = (
            frame.merge(table, how="cross", suffixes=(" (covariate)", ""))
            if len(frame.columns)
            else table
        )
    return Layout.of(frame, () if found.newdata is None else {*targets, *found._factors}), list(
        targets
    )


def _points(found: Thresholds, options: Options) -> Panel:
    """Each cut-off where it puts the test, so that it can go on top of the fit's curve."""
    rates: dict[str, Floats] = {name: v[None] for name, v in found._points().items()}
    rates = {name: v[:, 0] for name, v in found._values.items()} | rates
    where = found._real if found._counted else {name: rates[name][:1] for name in found._real}
    interval = text.interval_name(found.ci_level, found._bayesian) + " "
    count = rates["thresholds"].shape[1]
    named = count <= _MOST_POINTS

    def draw(ax: Axes) -> None:
        for k, part in enumerate(np.split(np.arange(count), count if named else 1)):
            x, y = (where[name][0, part] for name in ("FPF", "TPF"))
            across, up = (list(rates[name][1:, part]) for name in ("FPF", "TPF"))
            cut = text.estimate(rates["thresholds"][:, k], "#.4g", interval)
            label = f"Threshold {cut}" if named else ""
            style: dict[str, Any] = marks.POINTS | {"marker": _MARKERS[k], "zorder": 3}
            name = replace(options, source="") if named else options
            colour = marks.line(ax, x, y, name, label, **style).get_color()
            if across and options.band:
                ax.hlines(y, across[0], across[1], color=colour)
            if up and options.band:
                ax.vlines(x, up[0], up[1], color=colour)

    return curves.square(draw)
