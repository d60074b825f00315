"""Placement values of a covariate-adjusted fit's own subjects, or of new ones."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rocnreg._core.analysis import Analysis
from rocnreg._core.chains import Chains
from rocnreg._core.designs import rows_at
from rocnreg._data.privacy import trimmed
from rocnreg._data.read import read_subjects
from rocnreg._metrics.placements import Placed, Subjects
from rocnreg._models.kinds import Regression
from rocnreg._models.mixture_regression import batches
from rocnreg._numerics.arrays import Floats


def placement_values(analysis: Analysis[Placed[Regression]], data: object) -> pd.Series:
    study = analysis.study
    if data is None:
        values = _placed(analysis, analysis.typical.subjects)
        return pd.Series(values, trimmed(study.index[study.diseased.rows]), name="placement_value")
    y, columns, complete, index = read_subjects(data, study)
    (design,) = rows_at(study, analysis.designs, columns, len(y), where="data", chosen=True).designs
    values = np.full(len(index), np.nan)
    if len(y):
        subjects = Subjects(design, study.orientation.inward(y), analysis.ties)
        values[complete] = _placed(analysis, subjects)
    return pd.Series(values, index, name="placement_value")


def _placed(analysis: Analysis[Placed[Regression]], subjects: Subjects) -> Floats:
    if not isinstance(analysis, Chains):
        return subjects.placed(analysis.typical.healthy).ravel()
    (model,) = analysis.models
    parts = (Subjects(*rows).placed(model) for rows in batches(subjects.design, subjects.y))
    return np.concatenate([part.mean(axis=0) for part in parts])
