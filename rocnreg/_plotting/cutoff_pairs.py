"""Three classes' two cut-offs: over their distributions, or along the covariates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rocnreg._numerics.arrays import Floats, as_floats
from rocnreg._numerics.weighted import Weights
from rocnreg._plotting import canvas, marks, text
from rocnreg._plotting.colours import foreground
from rocnreg._plotting.covariates import Layout
from rocnreg._plotting.options import Options, read_options
from rocnreg._plotting.panels import Panel, read_kind, stacked
from rocnreg._plotting.profiles import Profile

_FEW_VALUES = 20  # of a marker that is drawn value by value
_TAIL = 0.005  # of the markers, which would squeeze the rest


@dataclass(frozen=True, eq=False, kw_only=True)
class CutoffPair:
    marker: str
    rule: str  # as a heading, which names it after a dash
    newdata: pd.DataFrame | None
    factors: frozenset[str]  # covariates that are levels, though stored as numbers
    values: Mapping[str, Floats]  # under their columns' names, as (est[, ql, qh], row)
    interval: str  # what the intervals are called
    labels: Sequence[str]  # of the classes
    samples: Sequence[Floats]
    weights: Sequence[Weights]
    logarithmic: bool


def plot(
    found: CutoffPair, kind: object, ax: object, band: object, given: Mapping[str, object]
) -> Axes | Figure:
    source = f"{found.marker}, {found.rule.partition(' - ')[2]}"
    axes, options = canvas.read_axes(ax), read_options(given, source, band)
    pooled, fractions = found.newdata is None, ("TCF1", "TCF2", "TCF3")
    parts = {
        "thresholds": (f"Cut-off of {found.marker}", {"c1": "c1", "c2": "c2"}),
        "TCF": ("True class fraction", dict(zip(found.labels, fractions, strict=True))),
        "YI": ("Youden's index", {"YI": "YI"}),
    }
    kind = read_kind(kind, [*["distributions"] * pooled, *parts])
    if pooled and kind in (None, "distributions"):
        return canvas.render([[_distributions(found, options)]], axes, options, found.rule)
    shown = [kind] if kind else ["thresholds", "TCF"][: 1 if axes and len(axes) == 1 else 2]
    rows = [_profile(found, *parts[name], options).panels(together=[""]) for name in shown]
    return canvas.render(stacked(*rows), axes, options, found.rule)


def _profile(found: CutoffPair, name: str, lines: Mapping[str, str], options: Options) -> Profile:
    """`lines` gives the value that each label stands for."""
    covariates = pd.DataFrame(index=range(1)) if found.newdata is None else found.newdata
    frame = pd.concat([covariates] * len(lines), ignore_index=True)
    if len(lines) > 1:
        frame.insert(0, "", pd.Categorical(np.repeat(list(lines), len(covariates)), list(lines)))
    values = np.concatenate([found.values[own] for own in lines.values()], axis=1)
    form, span = ("#.4g", None) if "c1" in lines.values() else (".3f", (0, 1))
    return Profile(Layout.of(frame, found.factors), values, name, options, form=form, span=span)


def _distributions(found: CutoffPair, options: Options) -> Panel:
    every = np.concatenate(found.samples)
    every, cuts = every[np.isfinite(every)], [found.values[name][:, 0] for name in ("c1", "c2")]
    values = np.unique(every)
    few = len(values) <= _FEW_VALUES
    edges = np.r_[values, np.inf] if few else _edges(every, cuts, found.logarithmic)

    def draw(ax: Axes) -> None:
        each = zip(found.labels, found.samples, found.weights, strict=True)
        for place, (label, sample, weights) in enumerate(each):
            total = len(sample) if weights is None else weights.sum()
            shares = np.histogram(sample, edges, weights=weights)[0] / total
            if few:
                marks.line(ax, values, shares, options, label, place, marker="o")
            else:
                x, y = np.repeat(edges, 2), np.r_[0, np.repeat(shares, 2), 0]
                colour = marks.line(ax, x, y, options, label, place).get_color()
                ax.fill_between(x, y, color=colour, alpha=0.15, linewidth=0)
        upright = {"transform": ax.get_xaxis_transform(), "color": foreground()}
        for place, cut in enumerate(cuts):
            label = f"c{place + 1} = {text.estimate(cut, '#.4g', found.interval)}"
            x, dashes = marks.finite(cut[[0, 0]]), ("--", "-.")[place]
            marks.line(ax, x, [0, 1], options, label, 0, linestyle=dashes, **upright)
            if len(cut) > 1 and options.band and len(values):
                low, high = cut[1:].clip(values[0], values[-1])
                ax.axvspan(low, high, color=foreground(), alpha=0.08, linewidth=0)
        if found.logarithmic:
            ax.set_xscale("log")
        ax.set_ylim(0, 1.45 * ax.dataLim.y1)  # room for the legend

    return Panel(draw, found.marker, "Share of the class", legend="upper right")


def _edges(markers: Floats, cuts: Sequence[Floats], logarithmic: bool) -> Floats:
    ends = np.r_[np.quantile(markers, [_TAIL, 1 - _TAIL]), cuts[0][0], cuts[1][0]]
    ends = ends[np.isfinite(ends) & ((ends > 0) | (not logarithmic))]
    bins = int(np.clip(3 * len(markers) ** (1 / 3), 8, 50))
    return as_floats(
        (np.geomspace if logarithmic else np.linspace)(ends.min(), ends.max(), bins + 1)
    )
