"""Forest plots of a result's measures: of differences, subgroups or pooled imputations."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rocnreg._arrays import Floats
from rocnreg._plotting.covariates import (
    MAX_LISTED_ROWS,
    CovariateLayout,
    Estimates,
    covariate_frame,
)
from rocnreg._plotting.figure import Panel, render, stack_rows
from rocnreg._plotting.options import Keywords, PlotOptions, read_kind, read_options


@dataclass(frozen=True, eq=False, kw_only=True)
class Forest:
    """One measure. Its lines run through the rows of any `newdata`, once for each label."""

    kind: str  # by which `plot` chooses it
    name: str  # of its axis
    labels: Sequence[str]  # of each line
    values: Floats  # (est[, ql, qh], line)
    newdata: pd.DataFrame | None = None
    factors: frozenset[str] = frozenset()  # covariates that are discrete, though stored as numbers
    reference: float | None = None
    min_range: tuple[float, float] | None = None
    remarks: Sequence[str] = ()  # after each line's numbers
    title: str = ""


def plot_forests(
    forests: Sequence[Forest],
    result_name: str,
    kind: object,
    ax: object,
    band: object,
    given: Keywords,
    other_kinds: Sequence[str] = (),
) -> Axes | Figure:
    """Show the measures one above another. Along a continuous covariate they are lines."""
    options = read_options(given, ax, result_name, band)
    kinds = [forest.kind.lower() for forest in forests]
    kind = read_kind(kind, [*dict.fromkeys(kinds), *other_kinds])
    chosen = [one for one, own in zip(forests, kinds, strict=True) if kind in (None, own)]
    if kind is None and len(options.axes) == 1:
        chosen = chosen[:1]
    return render(stack_rows(*(_panels(forest, options) for forest in chosen)), options)


def _panels(forest: Forest, options: PlotOptions) -> list[Panel]:
    covariates, labels = covariate_frame(forest.newdata), list(forest.labels)
    frame = covariates.iloc[np.arange(len(labels)) % len(covariates)].reset_index(drop=True)
    frame.insert(0, "", pd.Categorical(labels, list(dict.fromkeys(labels))))
    layout = CovariateLayout.from_frame(frame, forest.factors)
    estimates = Estimates(
        layout, forest.values, forest.name, options, forest.reference, min_range=forest.min_range
    )
    if layout.continuous and len(covariates) > MAX_LISTED_ROWS:
        return estimates.panels(overlay=[""])
    panel = estimates.forest_panel(forest.remarks)
    return [replace(panel, title=f"{forest.title}\n{panel.title}".strip())]
