"""From a regression in each modelled group to a covariate-specific or an adjusted analysis."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from rocnreg._core.analysis import AnyAnalysis
from rocnreg._core.area_warnings import warn_of_adjusted_ties
from rocnreg._core.designs import Designs, rows_at
from rocnreg._core.powers import repowered
from rocnreg._core.resampled import Frequentist
from rocnreg._data.request import Request
from rocnreg._data.study import Study
from rocnreg._metrics import accuracy
from rocnreg._metrics.fitted import Fitted, Measure, Modelled
from rocnreg._metrics.placements import Placed, R, Subjects, Ties
from rocnreg._metrics.regressed import Regressed
from rocnreg._models.distributions import Sample
from rocnreg._models.kinds import has_steps, is_ordinal
from rocnreg._resampling.blocks import Source, T
from rocnreg._resampling.bootstrap import Residuals
from rocnreg._resampling.refits import (
    Adjusted,
    AdjustedRegression,
    ByResiduals,
    ByWeights,
    EachGroup,
    EachRegression,
    Estimator,
    GroupFit,
    have_residuals,
)

_FEW_TIES = 0.001  # of the pairs of errors. Simpson's rule errs by more than so few can matter

# What a method makes of a study: each modelled group's regression, and its design.
Regress = Callable[[Study], tuple[Sequence[GroupFit[R]], Designs]]


def specific(
    study: Study,
    request: Request,
    fits: Sequence[GroupFit[R]],
    designs: Designs,
    *,
    regress: Regress[R],
    ties: Ties,
    parameters: Measure[Fitted[R]] | None = None,
    discard: int = 0,
) -> Frequentist[Modelled[R]]:
    """`regress` gave the `fits` and `designs`, and can give them for other rows."""
    estimator: Estimator[Modelled[R]] = repowered(_each(fits), study, designs)
    analysis = Frequentist.of(
        study,
        request,
        estimator,
        refit=partial(_specific, regress),
        scheme=scheme_for(estimator, study, discard, backwards=False),
        accuracy=accuracy.from_distributions,
        ties=ties,
        designs=designs,
        parameters=parameters,
    )
    if ties == "diagonal":
        return (
            replace(analysis, accuracy=accuracy.from_polygons) if has_ties(analysis) else analysis
        )
    healthy = analysis.estimate.healthy
    if has_steps(healthy) and (ties != "failure" or is_ordinal(healthy)):
        return replace(analysis, accuracy=partial(accuracy.from_errors, ties=ties))
    return analysis


def adjusted(
    study: Study,
    request: Request,
    fits: Sequence[GroupFit[R]],
    designs: Designs,
    *,
    regress: Regress[R],
    ties: Ties,
    parameters: Measure[Fitted[R]] | None = None,
    discard: int = 0,
) -> Frequentist[Placed[R]]:
    """As `specific`, with a regression of the healthy alone."""
    estimator = repowered(_placing(fits, diseased_subjects(study, designs, ties)), study, designs)
    analysis = Frequentist.of(
        study,
        request,
        estimator,
        refit=partial(_adjusted, regress, ties),
        scheme=scheme_for(estimator, study, discard, backwards=True),
        accuracy=accuracy.from_placements,
        ties=ties,
        designs=designs,
        parameters=parameters,
    )
    warn_of_adjusted_ties(analysis.estimate, request)
    if ties == "diagonal" and has_ties(analysis):
        return replace(analysis, accuracy=accuracy.from_polygons)
    if ties != "diagonal" and analysis.estimate.settles_ties():
        return replace(analysis, accuracy=partial(accuracy.from_placements, exact=True))
    return analysis


def has_ties(analysis: AnyAnalysis) -> bool:
    """Whether a healthy and a diseased value can tie in its models, so that the rule matters."""
    fitted, study = analysis.typical, analysis.study
    if not has_steps(fitted.healthy):
        return False
    if is_ordinal(fitted.healthy):
        return True
    if isinstance(fitted, Placed | Regressed):
        return not np.array_equal(*fitted.subjects.tie_ends(fitted.healthy))
    if not study.shares_values:
        return False
    # A covariate moves most tied values apart, and with them their errors.
    errors = getattr(fitted.healthy, "errors", None)
    if not (study.covariates and isinstance(errors, Sample)):
        return True
    alike = (errors.cdf(errors.support()) - errors.cdf_before(errors.support()))[:, 0]
    return bool(errors.mean_of(alike - errors.weights / errors.total) > _FEW_TIES)


def diseased_subjects(study: Study, designs: Designs, ties: Ties) -> Subjects:
    group = study.diseased
    rows = rows_at(study, designs, group.covariates, len(group), where=group.where, chosen=False)
    return Subjects(rows.designs[0], study.oriented(group), ties, group.weights)


def scheme_for(
    estimator: ByWeights[T], study: Study, discard: int, *, backwards: bool
) -> Source[T]:
    if study.exchangeable and isinstance(estimator, ByResiduals):
        return Residuals(estimator, study.sizes, discard, backwards)
    return Frequentist.by_subject(estimator, study)


def _specific(regress: Regress[R], study: Study) -> tuple[EachGroup[R], Designs]:
    fits, designs = regress(study)
    return _each(fits), designs


def _each(fits: Sequence[GroupFit[R]]) -> EachGroup[R]:
    return EachRegression(fits) if have_residuals(fits) else EachGroup(fits)


def _adjusted(regress: Regress[R], ties: Ties, study: Study) -> tuple[Adjusted[R], Designs]:
    fits, designs = regress(study)
    return _placing(fits, diseased_subjects(study, designs, ties)), designs


def _placing(fits: Sequence[GroupFit[R]], diseased: Subjects) -> Adjusted[R]:
    return AdjustedRegression(fits, diseased) if have_residuals(fits) else Adjusted(fits, diseased)
