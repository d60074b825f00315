"""What a fit shows of its regressions, which strata make several of."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np
import pandas as pd

from rocnreg._core.analysis import Curves
from rocnreg._core.least_squares import INTERCEPT, RegressionOf
from rocnreg._core.resampled import Resampled
from rocnreg._core.strata import StrataDesign
from rocnreg._data.study import Group, Study
from rocnreg._formula import Design
from rocnreg._metrics.fitted import Fitted
from rocnreg._metrics.parameters import Names
from rocnreg._models.kinds import Model, is_ordinal
from rocnreg._models.linear import LeastSquares
from rocnreg._models.strata import Stratified
from rocnreg._results import coefficients, sections
from rocnreg._results.record import contents_by_key
from rocnreg._results.regression import LinearFit, OrdinalFit
from rocnreg._results.text import Block

GroupFit = LinearFit | OrdinalFit
HealthyFit = GroupFit | dict[str, GroupFit]


class _ByStratum(dict[str, GroupFit]):
    def __repr__(self) -> str:
        return contents_by_key(self.items())


def _shown(fit: RegressionOf, design: Design, study: Study, group: Group, level: float) -> GroupFit:
    if isinstance(fit, LeastSquares):
        return LinearFit(_fit=fit, _design=design, _study=study, _group=group, _level=level)
    return OrdinalFit(_fit=fit, _design=design, _study=study, _group=group, _level=level)


def of_groups(analysis: Resampled[Fitted[Model]], level: float) -> list[GroupFit]:
    study = analysis.study
    return [
        _shown(fit, design, study, group, level)
        for fit, design, group in zip(
            analysis.estimator.fits, analysis.designs, study.modelled, strict=False
        )
        if isinstance(fit, RegressionOf) and isinstance(design, Design)
    ]


def of_healthy(analysis: Resampled[Fitted[Model]], level: float) -> HealthyFit:
    fit, design, found = analysis.estimator.fits[0], analysis.designs[0], _ByStratum()
    if not (isinstance(fit, Stratified) and isinstance(design, StrataDesign)):
        return of_groups(analysis, level)[0]
    for (own, _), one in zip(fit.parts, design.parts, strict=True):
        names = [name for name in one.group.covariates if name not in analysis.study.strata]
        study = replace(analysis.study, groups=[one.group]).with_covariates(names)
        found[one.label] = _shown(own, one.design, study, study.healthy, level)
    return found


def criteria(study: Study, fits: Sequence[HealthyFit]) -> list[Block]:
    """Of each group; those of its strata add up. Weights leave no likelihood."""
    if study.survey:
        return []
    groups = [list(one.values()) if isinstance(one, dict) else [one] for one in fits]
    aic, bic = ([sum(getattr(f, name) for f in own) for own in groups] for name in ("AIC", "BIC"))
    return sections.criteria(study, {"AIC": aic, "BIC": bic})


def coefficient_tables(curves: Curves[Resampled[Fitted[Model]]]) -> list[pd.DataFrame]:
    """An ordinal model's intercepts are many, and stand in its own record."""
    fits = cast(Sequence[RegressionOf | Stratified], curves.analysis.estimator.fits)
    values = np.where(
        np.concatenate([f.kept for f in fits]), curves.parameters["coefficients"], np.nan
    )
    found = coefficients.group_tables(values, _names(curves))
    if not is_ordinal(curves.analysis.estimate.healthy):
        return found
    return [table[[not name.endswith(INTERCEPT) for name in table.index]] for table in found]


def induced_table(curves: Curves[Resampled[Fitted[Model]]]) -> pd.DataFrame | None:
    values = curves.parameters.get("induced")
    return None if values is None else coefficients.induced_table(values, _names(curves))


def _names(curves: Curves[Resampled[Fitted[Model]]]) -> Names:
    return [one.names for one in cast(Sequence[Design | StrataDesign], curves.analysis.designs)]
