"""The plots of comparisons: differences in a metric, and differences between whole curves."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rocnreg._arrays import Floats
from rocnreg._plotting import text
from rocnreg._plotting.covariates import (
    MAX_LISTED_ROWS,
    CovariateLayout,
    covariate_frame,
)
from rocnreg._plotting.figure import Panel, render, stack_rows
from rocnreg._plotting.forests import Forest, plot_forests
from rocnreg._plotting.options import Keywords, read_kind, read_options
from rocnreg._plotting.primitives import draw_line_with_band, reference_style

_SMALL_DIFFERENCE = 0.05  # The axis reaches at least this far each way.
_REPRESENTATIVE_ROWS = 6


@dataclass(frozen=True, eq=False, kw_only=True)
class Differences:
    """What the plot needs of a comparison of metrics."""

    table: pd.DataFrame  # as `to_frame` gives it
    newdata: pd.DataFrame | None
    factors: frozenset[str]  # covariates that are discrete, though stored as numbers
    method: str
    measures: Mapping[str, str]  # each metric's name in words
    interval: str  # such as "95% CI"
    margin: float


@dataclass(frozen=True, eq=False, kw_only=True)
class CurveDifferences:
    """What the plot needs of a comparison of whole curves."""

    p: Floats
    values: Floats  # (est/ql/qh, pair, row, point)
    pairs: Sequence[tuple[str, str]]
    p_values: Floats  # one for each row
    newdata: pd.DataFrame | None
    factors: frozenset[str]
    level: float


def plot_differences(
    result: Differences, kind: object, ax: object, band: object, given: Keywords
) -> Axes | Figure:
    """Show each metric's differences as a forest plot, or along a continuous covariate."""
    by_measure = result.table.groupby("measure", sort=False)
    forests = [_forest(result, str(name), part) for name, part in by_measure]
    return plot_forests(forests, result.method, kind, ax, band, given)


def _forest(result: Differences, metric: str, table: pd.DataFrame) -> Forest:
    first, second = (
        table[side].replace(r"^(.* = .*)$", r"(\1)", regex=True) for side in ("first", "second")
    )
    # The interval's brackets follow, so the metric's name must do without its own.
    name = re.sub(r"area \((.*)\)", r"AUC, \1", result.measures[metric])
    # A partial area that is not scaled can be far smaller than any other metric.
    reach = 0 if metric == "pAUC" else _SMALL_DIFFERENCE
    return Forest(
        kind=metric,
        name=f"Difference in {name} ({result.interval})",
        labels=(first + f" {text.minus_sign()} " + second).tolist(),
        values=table[["est", "ql", "qh"]].to_numpy().T,
        newdata=result.newdata,
        factors=result.factors,
        reference=result.margin,
        min_range=(-reach, reach),
        remarks=_format_probabilities(table),
    )


def _format_probabilities(table: pd.DataFrame) -> list[str]:
    """Write each row's posterior probability or p-value, adjusted if it has been."""
    names = {
        "prob_above_margin": "P(> margin)",
        "prob_positive": "P(> 0)",
        "p_holm": "Holm p",
        "p_value": "p",
    }
    column = next(column for column in names if column in table)
    return [f"{names[column]} {text.format_probability(p)}" for p in table[column]]


def plot_curve_differences(
    result: CurveDifferences, kind: object, ax: object, band: object, given: Keywords
) -> Axes | Figure:
    """Show the differences along the FPF, with a panel for each of a few rows."""
    options = read_options(given, ax, band=band)
    read_kind(kind, ["curve"])
    layout = CovariateLayout.from_frame(covariate_frame(result.newdata), result.factors)
    rows = np.arange(len(layout))
    if len(rows) > MAX_LISTED_ROWS:
        parts = layout.split() if len(layout.split()) <= _REPRESENTATIVE_ROWS else [rows]
        count = _REPRESENTATIVE_ROWS // len(parts)
        rows = np.concatenate([layout.representative_rows(part, count) for part in parts])

    def draw(row: int, ax: Axes) -> None:
        for index, pair in enumerate(result.pairs):
            label = f" {text.minus_sign()} ".join(pair)
            draw_line_with_band(ax, result.p, result.values[:, index, row], options, label, index)
        ax.axhline(0, **reference_style())

    def title(row: int) -> str:
        p_value = f"p {text.format_probability(result.p_values[row])}"
        return text.join(layout.label(row, list(layout.frame)), p_value)

    panel = partial(
        Panel,
        xlabel=text.RATE_NAMES["FPF"],
        ylabel="Difference in sensitivity" + f"\n({text.band_name(result.level)})" * options.band,
        legend="best" if len(rows) == 1 else None,
        share_y="difference",
    )
    panels = [panel(partial(draw, row), title=title(row)) for row in rows.tolist()]
    return render(stack_rows(panels), options)
