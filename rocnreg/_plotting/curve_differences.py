"""Differences between whole curves, along the false positive fraction."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rocnreg._numerics.arrays import Floats
from rocnreg._plotting import canvas, marks, text
from rocnreg._plotting.covariates import Layout
from rocnreg._plotting.options import Options, read_options
from rocnreg._plotting.panels import Panel, read_kind, stacked
from rocnreg._plotting.profiles import FEW_ROWS

_TYPICAL_ROWS = 6


@dataclass(frozen=True, eq=False, kw_only=True)
class CurveDifferences:
    p: Floats
    values: Floats  # (est/ql/qh, pair, row, point)
    pairs: Sequence[tuple[str, str]]
    p_values: Floats  # of each row
    newdata: pd.DataFrame | None
    factors: frozenset[str]  # covariates that are levels, though stored as numbers
    level: float


def plot(
    found: CurveDifferences, kind: object, ax: object, band: object, given: Mapping[str, object]
) -> Axes | Figure:
    axes, options = canvas.read_axes(ax), read_options(given, "", band)
    read_kind(kind, ["curve"])
    frame = pd.DataFrame(index=range(1)) if found.newdata is None else found.newdata
    layout, rows = Layout.of(frame, found.factors), np.arange(len(frame))
    if len(rows) > FEW_ROWS:
        parts = layout.split() if len(layout.split()) <= _TYPICAL_ROWS else [rows]
        rows = np.concatenate([layout.typical(own, _TYPICAL_ROWS // len(parts)) for own in parts])
    label = "Difference in sensitivity" + f"\n({text.band_name(found.level)})" * options.band
    panels = [
        Panel(
            partial(_draw, found, row, options),
            text.RATES["FPF"],
            label,
            text.joined(
                layout.label(row, list(frame)), f"p {text.probability(found.p_values[row])}"
            ),
            legend="best" if len(rows) == 1 else None,
            share="difference",
        )
        for row in rows.tolist()
    ]
    return canvas.render(stacked(panels), axes, options)


def _draw(found: CurveDifferences, row: int, options: Options, ax: Axes) -> None:
    for place, pair in enumerate(found.pairs):
        label = f" {text.minus()} ".join(pair)
        marks.banded(ax, found.p, found.values[:, place, row], options, label, place)
    ax.axhline(0, **marks.guide())
