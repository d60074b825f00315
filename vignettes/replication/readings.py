"""Read from our results the figures that the paper prints, under the labels of `printed`."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

Readings = dict[str, Sequence[float]]


def description(data: pd.DataFrame) -> Readings:
    order = ["min", "25%", "50%", "mean", "75%", "max"]
    found: Readings = {name: column[order].tolist() for name, column in data.describe().items()}
    return found | {"Men, women": data.gender.value_counts()[["Men", "Women"]].tolist()}


def areas(fit: Any) -> Readings:
    found = {"AUC": fit.AUC, "Partial AUC": fit.pAUC}
    return {label: area.tolist() for label, area in found.items() if area is not None}


def sizes(fit: Any) -> Readings:
    flags = (fit.missing_ind.h, fit.missing_ind.d)
    return {
        "Observations": [len(missing) for missing in flags],
        "Missing": [sum(missing) for missing in flags],
    }


def criteria(fit: Any) -> Readings:
    waic, lpml, dic = _groups(fit.WAIC), _groups(fit.lpml), _groups(fit.DIC)
    return {
        "WAIC": [group.WAIC for group in waic],
        "WAIC penalty": [group.pW for group in waic],
        "LPML": [group.lpml for group in lpml],
        "DIC": [group.DIC for group in dic],
        "DIC penalty": [group.pD for group in dic],
    }


def coefficients(fit: Any) -> Readings:
    found: Readings = {}
    tables = [*_groups(fit.coeff), getattr(fit.coeff, "ROC", None)]
    for block, table in zip(("H", "D", "ROC"), tables, strict=False):
        if table is not None:
            found |= {f"{block}: {term}": row.tolist() for term, row in table.iterrows()}
    return found


def linear_models(fit: Any) -> Readings:
    """The coefficients, AIC and BIC of a semiparametric fit."""
    models = _groups(fit.fit)
    return coefficients(fit) | {"AIC": [m.AIC for m in models], "BIC": [m.BIC for m in models]}


def bandwidths(fit: Any) -> Readings:
    models = _groups(fit.fit)
    return {
        "Bandwidth of the mean": [model.bw_mean.bw for model in models],
        "Bandwidth of the variance": [model.bw_var.bw for model in models],
    }


def youden(found: Any) -> Readings:
    return {name: getattr(found, name).tolist() for name in ("thresholds", "YI", "FPF", "TPF")}


def _groups(field: Any) -> list[Any]:
    """An adjusted fit models the healthy alone, so its fields have no `.h` and `.d`."""
    return [field.h, field.d] if hasattr(field, "h") else [field]
