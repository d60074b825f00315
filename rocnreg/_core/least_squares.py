"""A group's linear or ordinal model from its formula: one regression, or one in each stratum."""

from __future__ import annotations

from typing import Literal

import numpy as np

from rocnreg._data.requirements import require_residuals, require_size
from rocnreg._data.study import Group, Study
from rocnreg._errors import listing, warn
from rocnreg._formula import Design
from rocnreg._models.linear import LeastSquares
from rocnreg._models.ordinal import OrdinalRegression

Errors = Literal["normal", "empirical", "ordinal"]
ERRORS: tuple[Errors, ...] = ("normal", "empirical", "ordinal")
RegressionOf = LeastSquares | OrdinalRegression
INTERCEPT = "(Intercept)"
DROPPED = "They are dropped, and shown as NaN."


def least_squares(
    study: Study, group: Group, design: Design, *, if_collinear: str, empirical: bool = False
) -> LeastSquares:
    """`if_collinear` tells the user what becomes of such columns."""
    fit = LeastSquares(design.matrix, study.oriented(group), empirical, group.weights)
    if fit.rank == len(group):
        require_size(group, len(design.names) + 1, f"a model with {len(design.names)} coefficients")
    require_residuals(study, group, exact=fit.exact)
    warn_of_collinear(group, np.array(design.names)[~fit.kept].tolist(), if_collinear)
    return fit


def warn_of_collinear(group: Group, names: list[str], outcome: str) -> None:
    if names:
        warn(
            f"In {group.where}, these columns are collinear with earlier ones: {listing(names)}. "
            + outcome
        )
