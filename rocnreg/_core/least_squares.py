"""A group's linear or ordinal model from its formula: one regression, or one in each stratum."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Literal

import numpy as np

from rocnreg._core.strata import StrataDesign
from rocnreg._data.requirements import require_residuals, require_size, require_varying
from rocnreg._data.study import Group, Study
from rocnreg._errors import listing, warn
from rocnreg._formula import Design, Formula
from rocnreg._metrics import parameters
from rocnreg._metrics.fitted import Fitted, Measure
from rocnreg._models.linear import LeastSquares, LinearModel, Ranks
from rocnreg._models.ordinal import OrdinalModel, OrdinalRegression
from rocnreg._models.strata import StrataModel, Stratified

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


def _fitted(study: Study, group: Group, design: Design, errors: Errors) -> RegressionOf:
    if errors != "ordinal":
        require_varying(study, group, 2, "a regression")
        empirical = errors == "empirical"
        return least_squares(study, group, design, empirical=empirical, if_collinear=DROPPED)
    require_size(group, len(design.names) + 1, f"a model with {len(design.names)} coefficients")
    fit = OrdinalRegression(design.matrix, study.oriented(group), group.weights)
    # The intercepts stand for the constant, which a formula without one spreads over a factor.
    lost = [name for name, kept in zip(design.names, fit.frame.kept[1:], strict=True) if not kept]
    warn_of_collinear(group, [name for name in lost if name != INTERCEPT], DROPPED)
    return fit


def of_group(
    study: Study, group: Group, formula: Formula, errors: Errors
) -> tuple[RegressionOf, Design]:
    if errors != "ordinal":  # first, as a design of one row has faults of its own
        require_varying(study, group, 2, "a regression")
    design = formula.design(group.covariates, len(group), where=group.where)
    return _fitted(study, group, design, errors), design


def of_groups(
    study: Study, *, formulas: Sequence[Formula], errors: Errors
) -> tuple[list[RegressionOf], list[Design]]:
    each = zip(study.modelled, formulas, strict=True)
    found = [of_group(study, group, formula, errors) for group, formula in each]
    return [fit for fit, _ in found], [design for _, design in found]


def of_healthy(
    study: Study, formula: Formula, errors: Errors
) -> tuple[RegressionOf | Stratified, Design | StrataDesign]:
    """For resampling by rows, where a sample with no covariates may be left with one value."""

    def fitted(group: Group, design: Design) -> RegressionOf:
        if errors == "empirical" and not formula.covariates:
            return Ranks(design.matrix, study.oriented(group), group.weights)
        return _fitted(study, group, design, errors)

    if study.strata:
        apart = StrataDesign.of(study, formula)
        return Stratified([(fitted(s.group, s.design), s.rows) for s in apart.parts]), apart
    group = study.healthy
    design = formula.design(group.covariates, len(group), where=group.where)
    return fitted(group, design), design


def coefficients(
    study: Study, designs: Sequence[Design | StrataDesign]
) -> Measure[Fitted[LinearModel | OrdinalModel | StrataModel]]:
    names = [design.names for design in designs]
    return partial(parameters.coefficients, names=names, orientation=study.orientation)
