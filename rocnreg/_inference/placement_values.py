"""Placement values of a covariate-adjusted fit's own subjects, or of new ones."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from rocnreg._analysis.analysis import Analysis
from rocnreg._analysis.chains import McmcAnalysis
from rocnreg._analysis.designs import rows_at
from rocnreg._arrays import Flags, Floats
from rocnreg._data import cells
from rocnreg._data.dataset import Dataset
from rocnreg._data.newdata import read_like, read_marker_like
from rocnreg._data.orientation import require_positive
from rocnreg._data.privacy import trimmed
from rocnreg._data.table import Table
from rocnreg._errors import InputError
from rocnreg._formula.columns import Column, take
from rocnreg._metrics.placements import FittedAdjusted, Subjects
from rocnreg._models.mixture import batches
from rocnreg._models.protocols import Regression


def placement_values(analysis: Analysis[FittedAdjusted[Regression]], data: object) -> pd.Series:
    dataset = analysis.dataset
    if data is None:
        dataset.require_rows("placement_values() with no data")
        values = _placed(analysis, analysis.point_fit.subjects)
        return pd.Series(
            values, trimmed(dataset.index[dataset.diseased.rows]), name="placement_value"
        )
    y, columns, complete, index = read_subjects(data, dataset)
    (design,) = rows_at(
        dataset, analysis.designs, columns, len(y), where="data", chosen=True
    ).designs
    values = np.full(len(index), np.nan)
    if len(y):
        subjects = Subjects(design, dataset.orientation.to_model_scale(y), analysis.ties)
        values[complete] = _placed(analysis, subjects)
    return pd.Series(values, index, name="placement_value")


def placement_bounds(analysis: Analysis[Any], subjects: Subjects) -> tuple[Floats, Floats]:
    """Return each subject's least and greatest placement value, which differ where it ties."""
    if isinstance(analysis, McmcAnalysis):
        return (_placed(analysis, subjects),) * 2
    low, high = subjects.placement_bounds(analysis.point_fit.healthy)
    return low[0], high[0]


def _placed(analysis: Analysis[FittedAdjusted[Regression]], subjects: Subjects) -> Floats:
    if not isinstance(analysis, McmcAnalysis):
        return subjects.placement_values(analysis.point_fit.healthy).ravel()
    model = analysis.models[0]
    parts = (
        Subjects(*rows).placement_values(model) for rows in batches(subjects.design, subjects.y)
    )
    return np.concatenate([part.mean(axis=0) for part in parts])


def read_subjects(
    data: object, dataset: Dataset
) -> tuple[Floats, dict[str, Column], Flags, pd.Index]:
    """Read new subjects: the marker and covariates of complete rows, a flag per row, the index."""
    table = Table(data, scalars=True)
    if not len(table):
        raise InputError("data has no rows.")
    fields = {name: table.field(name, "marker") for name in dataset.marker_columns}
    parts = {name: read_marker_like(field, dataset) for name, field in fields.items()}
    covariates = {
        name: read_like(table.field(name, "covariate"), model, dataset.stored.get(name))
        for name, model in dataset.healthy.covariates.items()
    }
    complete = ~cells.any_missing([*parts.values(), *covariates.values()], len(table))
    covariates = take(covariates, complete)
    cells.require_all_finite(covariates, "covariate")
    parts = {name: part[complete] for name, part in parts.items()}
    cells.require_all_finite(parts, "marker")
    marker = dataset.formula.response(parts) if dataset.formula else parts[dataset.marker]
    require_positive(dataset.orientation.transform, marker, dataset.marker)
    return marker, covariates, complete, table.index.copy(deep=True)
