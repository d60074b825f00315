"""The ROC surface of three classes' samples: as they are, or under Dirichlet weights."""

from __future__ import annotations

from numpy.typing import ArrayLike

from rocnreg._core import volume_errors
from rocnreg._core.pooled import is_stratified, pooled, ranked, reweighted
from rocnreg._core.running import running
from rocnreg._data import arguments
from rocnreg._data.aliases import Classes, Cluster, Data, SurveyLike
from rocnreg._data.call_text import call_text, recorded
from rocnreg._data.classes import read_order
from rocnreg._data.read import read_pooled
from rocnreg._data.sampling import Sampling
from rocnreg._estimators.bayesian_bootstrap import read_draws, weights_of
from rocnreg._estimators.choices import Choices
from rocnreg._interface.parameters import DIRICHLET, RANKS, SURFACE
from rocnreg._interface.public import public
from rocnreg._metrics import volumes
from rocnreg._numerics.arrays import Floats
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._random.randomness import Seed
from rocnreg._results.arviz_data import Reweighted
from rocnreg._results.by_class import ByClass
from rocnreg._results.surface_fit import SurfaceFit


@public(SURFACE, RANKS)
@recorded
def surface_emp(
    marker: str,
    group: str,
    order: Classes,
    data: Data,
    *,
    p: ArrayLike | None = None,
    B: int = 1000,
    ci_level: float = 0.95,
    method: str = "ncoutcome",
    parallel: str = "no",
    ncpus: int = 1,
    cl: Cluster = None,
    direction: str = "higher",
    cluster: str | None = None,
    ci_method: str = "logit",
    rng: Seed = None,
    progress: bool | None = None,
    check: bool = True,
    weights: str | None = None,
    survey: SurveyLike = None,
) -> SurfaceEmpiricalFit:
    """Estimate the ROC surface of three classes from their samples (Nakas and Yiannoutsos 2004).

    The volume is the share of all triples, one subject of each class, whose markers stand in
    order. A tie counts by the chance that breaking it at random gives that order (Mossman 1999).

    Parameters
    ----------
    B : int
        Bootstrap replicates, where `ci_method` needs any. With 0 there are then no intervals.
    ci_method : {"logit", "bootstrap"}
        An interval on the logit scale, or the percentiles of `B` replicates. For "logit", the
        standard error is that of Dreiseitl and others (2000), with no resampling; but with
        `cluster`, `weights` or `survey` it is the replicates'. A weighted fit's interval is always
        on the logit scale.

    Returns
    -------
    SurfaceEmpiricalFit

    Examples
    --------
    >>> import rocnreg
    >>> data, order = rocnreg.datasets.load_stages(), ["none", "mild", "severe"]
    >>> rocnreg.surface_emp("tau", "stage", order, data).VUS.round(3).tolist()
    [0.71, 0.654, 0.761]
    """
    choices = Choices()
    scheduler, check = Scheduler(parallel, ncpus, cl, progress), arguments.flag(check, "check")
    request, level = choices.request(p, None), arguments.fraction(ci_level, "ci_level")
    replicates, stratified = arguments.count(B, "B"), is_stratified(method)
    logit = arguments.choice(ci_method, "ci_method", ("logit", "bootstrap")) == "logit"
    study = read_pooled(
        data,
        marker,
        group,
        read_order(order),
        cluster=cluster,
        direction=direction,
        by_rank=True,
        sampling=Sampling.read(weights, survey, by_group=stratified),
    )
    by_formula = logit and study.exchangeable
    with running(scheduler, rng) as random:
        analysis = pooled(
            study, request, ranked, accuracy=volumes.of_classes, stratified=stratified
        )
        if by_formula:
            analysis.check_intervals()
            curves = volume_errors.by_components(analysis.curves(level, scheduler))
        else:
            curves = analysis.resampled(replicates, random).curves(level, scheduler)
        curves = volume_errors.on_logit_scale(curves) if logit else curves
        choices.review(curves, check)
    source = "each subject's share of the triples" if by_formula else "the replicates"
    notes = (f"Intervals: on the logit scale, from {source}",) if curves.interval else ()
    return SurfaceEmpiricalFit(
        call=call_text(), **choices.fields(curves), _curves=curves, _notes=notes
    )


@public(SURFACE, RANKS, DIRICHLET)
@recorded
def surface_BB(
    marker: str,
    group: str,
    order: Classes,
    data: Data,
    *,
    p: ArrayLike | None = None,
    B: int = 5000,
    ci_level: float = 0.95,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Cluster = None,
    direction: str = "higher",
    cluster: str | None = None,
    rng: Seed = None,
    progress: bool | None = None,
    check: bool = True,
) -> SurfaceBootstrapFit:
    """Estimate the ROC surface by the Bayesian bootstrap (Inácio de Carvalho and others 2018).

    Returns
    -------
    SurfaceBootstrapFit

    Examples
    --------
    >>> import rocnreg
    >>> data, order = rocnreg.datasets.load_stages(), ["none", "mild", "severe"]
    >>> rocnreg.surface_BB("tau", "stage", order, data, rng=1).VUS.round(1).tolist()
    [0.7, 0.7, 0.8]
    """
    choices = Choices()
    scheduler, check = Scheduler(parallel, ncpus, cl, progress), arguments.flag(check, "check")
    request, level = choices.request(p, None), arguments.fraction(ci_level, "ci_level")
    draws, classes = read_draws(B, "surface_BB"), read_order(order)
    study = read_pooled(
        data, marker, group, classes, cluster=cluster, direction=direction, by_rank=True
    )
    with running(scheduler, rng) as random:
        analysis = reweighted(study, request, volumes.of_classes).resampled(draws, random)
        curves = analysis.curves(level, scheduler)
        choices.review(curves, check)
    weights = ByClass(study.order, weights_of(curves))
    return SurfaceBootstrapFit(
        call=call_text(), **choices.fields(curves), _curves=curves, weights=weights
    )


class SurfaceEmpiricalFit(SurfaceFit):
    """The `SurfaceFit` that `surface_emp` returns."""

    _approach = "ROC surface - Empirical"
    _legend = "empirical"


class SurfaceBootstrapFit(SurfaceFit, Reweighted):
    """The `SurfaceFit` that `surface_BB` returns.

    Attributes
    ----------
    weights : ByClass of numpy.ndarray
        Each class's weights, as (observation, draw). They are drawn again when first read.
    """

    _approach = "ROC surface - Bayesian bootstrap"
    _legend = "Bayesian bootstrap"

    weights: ByClass[Floats]
