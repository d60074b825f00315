"""Placement values of a covariate-adjusted fit's own subjects, or of new ones."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rocnreg._engines.analysis import Analysis
from rocnreg._engines.designs import rows_at
from rocnreg._engines.estimators import Subjects
from rocnreg._engines.posterior import models_of, tiles
from rocnreg._formula import Formula
from rocnreg._inputs.read import read_subjects
from rocnreg._numerics.arrays import Floats


def placement_values(analysis: Analysis, formula: Formula | None, data: object) -> pd.Series:
    study = analysis.study
    if data is None:
        group = study.diseased
        y, index, complete = group.marker, study.index[group.rows], np.ones(len(group), bool)
        design = analysis.designs[0].at(group.covariates, len(y), where=group.where)
    else:
        y, columns, complete, index = read_subjects(data, study, formula)
        design = rows_at(analysis.designs, columns, len(y), "data", chosen=True).healthy
    values = np.full(len(index), np.nan)
    if len(y):
        values[complete] = _placed(analysis, Subjects(design, analysis.sign * y, analysis.ties))
    return pd.Series(values, index, name="placement_value")


def _placed(analysis: Analysis, subjects: Subjects) -> Floats:
    if analysis.point is not None:
        return subjects.placed(analysis.point.healthy)[0]
    (model,) = models_of(analysis)
    parts = (Subjects(*tile).placed(model) for tile in tiles(subjects.design, subjects.y))
    return np.concatenate([part.mean(axis=0) for part in parts])
