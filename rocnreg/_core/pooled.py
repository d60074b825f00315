"""From a fit of each group without covariates to a pooled analysis."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from rocnreg._core.designs import Designs
from rocnreg._core.powers import repowered
from rocnreg._core.resampled import BayesianBootstrap, Frequentist
from rocnreg._data.arguments import choice
from rocnreg._data.request import Request
from rocnreg._data.study import Group, Study
from rocnreg._metrics.accuracy import Accuracy, from_polygons
from rocnreg._metrics.fitted import M, Modelled
from rocnreg._metrics.placements import Ties
from rocnreg._models.distributions import Sample
from rocnreg._models.marginal import Empirical
from rocnreg._resampling.bootstrap import Cases
from rocnreg._resampling.refits import EachGroup, GroupFit
from rocnreg._resampling.survey import of_survey

FitGroup = Callable[[Study, Group], GroupFit[M]]


def is_stratified(method: object) -> bool:
    """Whether rows are to be resampled within their groups."""
    return choice(method, "method", ("ncoutcome", "coutcome")) == "coutcome"


def pooled(
    study: Study,
    request: Request,
    fit_group: FitGroup[M],
    *,
    accuracy: Accuracy[Modelled[M]],
    stratified: bool,
    ties: Ties = "success",
) -> Frequentist[Modelled[M]]:
    refit = partial(each_group, fit_group)
    estimator = repowered(refit(study)[0], study)
    scheme = (
        of_survey(estimator, [study])
        if study.survey
        else Cases.of(estimator, study, stratified=stratified)
    )
    return Frequentist.of(
        study, request, estimator, refit=refit, scheme=scheme, accuracy=accuracy, ties=ties
    )


def reweighted(
    study: Study, request: Request, accuracy: Accuracy[Modelled[Sample]], ties: Ties = "success"
) -> BayesianBootstrap[Modelled[Sample]]:
    """Each group's sample, for Dirichlet weights."""
    refit = partial(each_group, ranked)
    estimator, _ = refit(study)
    scheme = BayesianBootstrap.by_subject(estimator, study)
    return BayesianBootstrap.of(
        study, request, estimator, refit=refit, scheme=scheme, accuracy=accuracy, ties=ties
    )


def through_ties(
    study: Study, ties: Ties, otherwise: Accuracy[Modelled[Sample]]
) -> Accuracy[Modelled[Sample]]:
    """With no value in both groups, every rule gives one curve, and ROCnReg's has its digits."""
    return from_polygons if ties == "diagonal" and study.shares_values else otherwise


def each_group(fit_group: FitGroup[M], study: Study) -> tuple[EachGroup[M], Designs]:
    return EachGroup([fit_group(study, group) for group in study.groups]), ()


def ranked(study: Study, group: Group) -> Empirical:
    return Empirical(study.oriented(group), group.weights)
