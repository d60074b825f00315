"""From a regression in each modelled group to a covariate-specific or an adjusted analysis."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from rocnreg._analysis.area_warnings import warn_of_adjusted_ties
from rocnreg._analysis.designs import Designs, rows_at
from rocnreg._analysis.powers import repowered
from rocnreg._analysis.resampled import Frequentist
from rocnreg._draws.blocks import Source, T
from rocnreg._draws.bootstrap import Residuals
from rocnreg._draws.refits import (
    Adjusted,
    ByResiduals,
    ByWeights,
    EachRegression,
    Estimator,
    RegressionFit,
)
from rocnreg._errors import listing, warn
from rocnreg._formula import Design
from rocnreg._inputs.request import Request
from rocnreg._inputs.requirements import require_residuals, require_size
from rocnreg._inputs.study import Group, Study
from rocnreg._measures import accuracy
from rocnreg._measures.fitted import Fitted, Measure, Modelled
from rocnreg._measures.placements import Placed, R, Subjects, Ties
from rocnreg._models.kinds import has_steps
from rocnreg._models.linear import LeastSquares

# The ways to count a tie, with ROCnReg's first.
SPECIFIC_TIES: tuple[Ties, ...] = ("failure", "half", "success")
ADJUSTED_TIES: tuple[Ties, ...] = ("success", "half", "failure")

# What a method makes of a study: each modelled group's regression, and its design.
Regress = Callable[[Study], tuple[Sequence[RegressionFit[R]], Designs]]


def specific(
    study: Study,
    request: Request,
    fits: Sequence[RegressionFit[R]],
    designs: Designs,
    *,
    regress: Regress[R],
    ties: Ties,
    parameters: Measure[Fitted[R]] | None = None,
    discard: int = 0,
) -> Frequentist[Modelled[R]]:
    """`regress` gave the `fits` and `designs`, and can give them for other rows."""
    estimator: Estimator[Modelled[R]] = repowered(EachRegression(fits), study, designs)
    analysis = Frequentist.of(
        study,
        request,
        estimator,
        refit=partial(_specific, regress),
        scheme=_scheme(estimator, study, discard, backwards=False),
        accuracy=accuracy.from_distributions,
        ties=ties,
        designs=designs,
        parameters=parameters,
    )
    if ties != "failure" and has_steps(analysis.estimate.healthy):
        return replace(analysis, accuracy=partial(accuracy.from_errors, ties=ties))
    return analysis


def adjusted(
    study: Study,
    request: Request,
    fits: Sequence[RegressionFit[R]],
    designs: Designs,
    *,
    regress: Regress[R],
    ties: Ties,
    parameters: Measure[Fitted[R]] | None = None,
    discard: int = 0,
) -> Frequentist[Placed[R]]:
    """As `specific`, with a regression of the healthy alone."""
    estimator = repowered(Adjusted(fits, diseased_subjects(study, designs, ties)), study, designs)
    analysis = Frequentist.of(
        study,
        request,
        estimator,
        refit=partial(_adjusted, regress, ties),
        scheme=_scheme(estimator, study, discard, backwards=True),
        accuracy=accuracy.from_placements,
        ties=ties,
        designs=designs,
        parameters=parameters,
    )
    warn_of_adjusted_ties(analysis.estimate, request)
    if analysis.estimate.settles_ties():
        return replace(analysis, accuracy=partial(accuracy.from_placements, exact=True))
    return analysis


def diseased_subjects(study: Study, designs: Designs, ties: Ties) -> Subjects:
    group = study.diseased
    rows = rows_at(study, designs, group.covariates, len(group), where=group.where, chosen=False)
    return Subjects(rows.designs[0], study.oriented(group), ties)


def least_squares(
    study: Study, group: Group, design: Design, *, if_collinear: str, empirical: bool = False
) -> LeastSquares:
    """`if_collinear` tells the user what becomes of such columns."""
    fit = LeastSquares(design.matrix, study.oriented(group), empirical)
    if fit.rank == len(group):
        require_size(group, len(design.names) + 1, f"a model with {len(design.names)} coefficients")
    require_residuals(study, group, exact=fit.exact)
    if not fit.kept.all():
        names = listing(np.array(design.names)[~fit.kept])
        warn(
            f"In {group.where}, these columns are collinear with earlier ones: {names}. "
            + if_collinear
        )
    return fit


def _scheme(estimator: ByWeights[T], study: Study, discard: int, *, backwards: bool) -> Source[T]:
    if study.exchangeable and isinstance(estimator, ByResiduals):
        return Residuals(estimator, study.sizes, discard, backwards)
    return Frequentist.by_subject(estimator, study)


def _specific(regress: Regress[R], study: Study) -> tuple[EachRegression[R], Designs]:
    fits, designs = regress(study)
    return EachRegression(fits), designs


def _adjusted(regress: Regress[R], ties: Ties, study: Study) -> tuple[Adjusted[R], Designs]:
    fits, designs = regress(study)
    return Adjusted(fits, diseased_subjects(study, designs, ties)), designs
