"""The coefficients of normal linear models, frequentist or Bayesian."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial

import numpy as np
import pandas as pd

from rocnreg._data.study import Study
from rocnreg._metrics.parameters import Names, induced_names
from rocnreg._numerics.arrays import Floats
from rocnreg._results import tables
from rocnreg._results.printed_table import Table
from rocnreg._results.record import Record
from rocnreg._results.text import Block, numbers


class Coefficients(Record):
    """The `coeff` of a covariate-specific fit.

    Attributes
    ----------
    h, d : pandas.DataFrame
        Each group's coefficients, as `est`, `ql` and `qh`.
    ROC : pandas.DataFrame or None
        Those of the ROC curve that they induce. Ordinal models induce none.
    """

    h: pd.DataFrame
    d: pd.DataFrame
    ROC: pd.DataFrame | None


def group_tables(values: Floats, names: Names) -> list[pd.DataFrame]:
    """Each modelled group's, from the "coefficients" of that measure."""
    parts = np.split(values[:, 0], np.cumsum([len(own) for own in names]), axis=1)
    return [tables.estimates(part, list(own)) for part, own in zip(parts, names, strict=False)]


def induced_table(values: Floats, names: Names) -> pd.DataFrame:
    return tables.estimates(values[:, 0], induced_names(names))


def table(frame: pd.DataFrame, level: float, bayesian: bool) -> Table:
    centre, limit = ("Post. mean", "Post. quantile") if bayesian else ("Estimate", "Quantile")
    header = [centre, *(f"{limit} {50 + side * 50 * level:.6g}%" for side in (-1, 1)), "Std. Error"]
    return Table(header[: frame.shape[1]], numbers(frame.index, frame.to_numpy(), 4))


def section(coeff: Coefficients | pd.DataFrame | None, level: float, bayesian: bool) -> list[Block]:
    """Of the summary: both groups' tables and the curve's, or the healthy group's alone."""
    shown = partial(table, level=level, bayesian=bayesian)
    if coeff is None:
        return []
    if not isinstance(coeff, Coefficients):
        return ["", "Parametric coefficients (Group H):", shown(coeff)]
    return [
        *("", "Parametric coefficients", "Group H:", shown(coeff.h)),
        *("", "Group D:", shown(coeff.d)),
        *(() if coeff.ROC is None else ("", "ROC curve:", shown(coeff.ROC))),
    ]


def of_classes(
    study: Study, found: Iterable[pd.DataFrame], level: float, bayesian: bool
) -> list[Block]:
    """As `section`."""
    blocks: list[Block] = ["", "Parametric coefficients"]
    for group, own in zip(study.groups, found, strict=True):
        blocks += [f"{group.heading}:", table(own, level, bayesian), ""]
    return blocks[:-1]
