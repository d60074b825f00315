"""Differences between areas: a forest plot, or lines along a continuous covariate."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rocnreg._plotting import canvas, text
from rocnreg._plotting.covariates import Layout
from rocnreg._plotting.options import Options, read_options
from rocnreg._plotting.panels import Panel, read_kind, stacked
from rocnreg._plotting.profiles import FEW_ROWS, Profile

_SMALL = 0.05  # a difference that should look small


@dataclass(frozen=True, eq=False, kw_only=True)
class Differences:
    table: pd.DataFrame  # as `to_frame` gives it
    newdata: pd.DataFrame | None
    factors: frozenset[str]  # covariates that are levels, though stored as numbers
    method: str
    measures: Mapping[str, str]  # what each is called
    interval: str  # what the intervals are called


def plot(
    found: Differences, kind: object, ax: object, band: object, given: Mapping[str, object]
) -> Axes | Figure:
    axes, options = canvas.read_axes(ax), read_options(given, found.method, band)
    tables = {str(name).lower(): part for name, part in found.table.groupby("measure", sort=False)}
    kind = read_kind(kind, list(tables))
    if kind is None and axes is not None and len(axes) == 1:
        kind = next(iter(tables))
    rows = [_panels(found, tables[name], options) for name in ([kind] if kind else tables)]
    return canvas.render(stacked(*rows), axes, options)


def _panels(found: Differences, table: pd.DataFrame, options: Options) -> list[Panel]:
    covariates = pd.DataFrame(index=range(1)) if found.newdata is None else found.newdata
    frame = covariates.iloc[np.arange(len(table)) % len(covariates)].reset_index(drop=True)
    first, second = (
        table[n].replace(r"^(.* = .*)$", r"(\1)", regex=True) for n in ("first", "second")
    )
    pairs = (first + f" {text.minus()} " + second).tolist()
    frame.insert(0, "", pd.Categorical(pairs, list(dict.fromkeys(pairs))))
    what = found.measures[table["measure"].iloc[0]]
    area = re.sub(r"area \((.*)\)", r"AUC, \1", what)  # the interval's brackets follow
    name = f"Difference in {area} ({found.interval})"
    layout = Layout.of(frame, found.factors)
    # A partial area that is not scaled can be far smaller than any other measure.
    reach = 0 if table["measure"].iloc[0] == "pAUC" else _SMALL
    values = table[["est", "ql", "qh"]].to_numpy().T
    profile = Profile(layout, values, name, options, reference=0, span=(-reach, reach))
    if layout.continuous and len(covariates) > FEW_ROWS:
        return profile.panels(together=[""])
    return [profile.forest(_evidence(table))]


def _evidence(table: pd.DataFrame) -> list[str]:
    if "prob_positive" in table:
        return [f"P(> 0) {text.probability(p)}" for p in table["prob_positive"]]
    column, name = ("p_holm", "Holm p") if "p_holm" in table else ("p_value", "p")
    return [f"{name} {text.probability(p)}" for p in table[column]]
