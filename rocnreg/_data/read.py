"""What each kind of fit reads from the user's data."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rocnreg._data import cells
from rocnreg._data.newdata import read_like
from rocnreg._data.precision import as_stored
from rocnreg._data.study import Study
from rocnreg._data.table import Field, Table
from rocnreg._data.transform import require_positive
from rocnreg._errors import InputError
from rocnreg._formula.columns import Column, Factor, take, values_of
from rocnreg._numerics.arrays import Flags, Floats


def read_subjects(data: object, study: Study) -> tuple[Floats, dict[str, Column], Flags, pd.Index]:
    """Read new subjects: the marker and covariates of complete rows, a flag per row, the index."""
    table = Table(data, scalars=True)
    if not len(table):
        raise InputError("data has no rows.")
    parts = {
        name: _marker_like(table.field(name, "marker"), study) for name in study.marker_columns
    }
    covariates = {
        name: read_like(table.field(name, "covariate"), model, study.stored.get(name))
        for name, model in study.healthy.covariates.items()
    }
    complete = ~cells.any_missing([*parts.values(), *covariates.values()], len(table))
    covariates = take(covariates, complete)
    cells.require_all_finite(covariates, "covariate")
    parts = {name: part[complete] for name, part in parts.items()}
    cells.require_all_finite(parts, "marker")
    marker = study.formula.response(parts) if study.formula else parts[study.marker]
    require_positive(study.orientation.transform, marker, study.marker)
    return marker, covariates, complete, table.index.copy(deep=True)


def _marker_like(field: Field, study: Study) -> Floats:
    if study.ratings is None:
        return as_stored(cells.read_numbers(field), study.stored.get(field.name))
    codes = values_of(read_like(field, Factor(np.empty(0, np.intp), study.ratings)))
    return np.where(codes < 0, np.nan, codes)
