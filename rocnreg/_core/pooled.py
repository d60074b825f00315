"""From a fit of each group without covariates to a pooled analysis."""

from __future__ import annotations

from rocnreg._data.study import Group, Study
from rocnreg._models.marginal import Empirical


def ranked(study: Study, group: Group) -> Empirical:
    return Empirical(study.oriented(group), group.weights)
