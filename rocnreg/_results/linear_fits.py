"""What a fit shows of its linear models, which strata make several of."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from rocnreg._analysis.resampled import Resampled
from rocnreg._analysis.strata import StrataDesign
from rocnreg._formula import Design
from rocnreg._inputs.study import Study
from rocnreg._measures.fitted import Fitted, Values
from rocnreg._measures.parameters import Names
from rocnreg._models.kinds import Model
from rocnreg._models.linear import LeastSquares
from rocnreg._models.strata import Stratified
from rocnreg._results import coefficients, sections
from rocnreg._results.record import contents_by_key
from rocnreg._results.regression import LinearFit
from rocnreg._results.text import Block

HealthyFit = LinearFit | dict[str, LinearFit]


class _ByStratum(dict[str, LinearFit]):
    def __repr__(self) -> str:
        return contents_by_key(self.items())


def of_groups(analysis: Resampled[Fitted[Model]], level: float) -> list[LinearFit]:
    study = analysis.study
    return [
        LinearFit(_fit=fit, _design=design, _study=study, _group=group, _level=level)
        for fit, design, group in zip(
            analysis.estimator.fits, analysis.designs, study.modelled, strict=False
        )
        if isinstance(fit, LeastSquares) and isinstance(design, Design)
    ]


def of_healthy(analysis: Resampled[Fitted[Model]], level: float) -> HealthyFit:
    fit, design, found = analysis.estimator.fits[0], analysis.designs[0], _ByStratum()
    if not (isinstance(fit, Stratified) and isinstance(design, StrataDesign)):
        return of_groups(analysis, level)[0]
    for (own, _), one in zip(fit.parts, design.parts, strict=True):
        names = [name for name in one.group.covariates if name not in analysis.study.strata]
        study = replace(analysis.study, groups=[one.group]).with_covariates(names)
        found[one.label] = LinearFit(
            _fit=own, _design=one.design, _study=study, _group=study.healthy, _level=level
        )
    return found


def criteria(study: Study, fits: Sequence[HealthyFit]) -> list[Block]:
    """Of each group; those of its strata add up. Weights leave no likelihood."""
    if study.survey:
        return []
    groups = [list(one.values()) if isinstance(one, dict) else [one] for one in fits]
    aic, bic = ([sum(getattr(f, name) for f in own) for own in groups] for name in ("AIC", "BIC"))
    return sections.criteria(study, {"AIC": aic, "BIC": bic})


def coefficient_tables(
    found: Values, fits: Sequence[LeastSquares | Stratified], names: Names
) -> list[pd.DataFrame]:
    kept = np.concatenate([fit.kept for fit in fits])
    return coefficients.group_tables(np.where(kept, found["coefficients"], np.nan), names)
