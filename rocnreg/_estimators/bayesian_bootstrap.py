"""The pooled ROC curve of the groups' samples under Dirichlet weights."""

from __future__ import annotations

from functools import partial

from numpy.typing import ArrayLike

from rocnreg._core import area_warnings
from rocnreg._core.analysis import Curves
from rocnreg._core.pooled import reweighted, through_ties
from rocnreg._core.resampled import BayesianBootstrap
from rocnreg._core.running import running
from rocnreg._data import arguments
from rocnreg._data.aliases import Cluster, Data, PaucLike
from rocnreg._data.call_text import call_text, recorded
from rocnreg._data.read import read_pooled
from rocnreg._errors import InputError
from rocnreg._estimators.choices import Choices
from rocnreg._interface.parameters import DIRICHLET, RANKS
from rocnreg._interface.public import public
from rocnreg._metrics.accuracy import from_weights
from rocnreg._metrics.fitted import NO_COVARIATES, Modelled
from rocnreg._metrics.placements import Ties
from rocnreg._models.distributions import Sample
from rocnreg._numerics.arrays import Floats
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._random.randomness import Seed
from rocnreg._resampling.bootstrap import Dirichlet
from rocnreg._results.arviz_data import Reweighted
from rocnreg._results.families import PooledFit
from rocnreg._results.record import Pair, deferred, pair

_TIES: tuple[Ties, ...] = ("diagonal", "half", "success")


@public(RANKS, DIRICHLET)
@recorded
def pooledROC_BB(
    marker: str,
    group: str,
    tag_h: object,
    data: Data,
    p: ArrayLike | None = None,
    B: int = 5000,
    ci_level: float = 0.95,
    pauc: PaucLike = None,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Cluster = None,
    *,
    tag_d: object = None,
    direction: str = "higher",
    cluster: str | None = None,
    ties: str | None = None,
    rng: Seed = None,
    progress: bool | None = None,
    check: bool = True,
) -> PooledBootstrapFit:
    """Estimate the pooled ROC curve by the Bayesian bootstrap (Gu, Ghosal and Roy 2008).

    Parameters
    ----------
    ties : {"diagonal", "half", "success"}, optional
        How a tie between a healthy and a diseased value counts. The default, "diagonal", shares it
        out evenly, so the curve runs straight through it. "half" has the same AUC, and a step in
        the middle. ROCnReg's "success" flatters a marker with few distinct values.

    Returns
    -------
    PooledBootstrapFit

    Examples
    --------
    >>> import rocnreg
    >>> fit = rocnreg.pooledROC_BB("y", "status", 0, rocnreg.datasets.load_simulated(), rng=1)
    >>> fit.AUC.round(1).tolist(), fit.weights.d.shape
    ([0.8, 0.7, 0.8], (149, 5000))
    """
    choices = Choices()
    scheduler, check = Scheduler(parallel, ncpus, cl, progress), arguments.flag(check, "check")
    request, level = choices.request(p, pauc), arguments.fraction(ci_level, "ci_level")
    draws, ties = read_draws(B, "pooledROC_BB"), choices.ties(ties, "BB", _TIES)
    study = read_pooled(
        data,
        marker,
        group,
        choices.tags(tag_h, tag_d),
        cluster=cluster,
        direction=direction,
        by_rank=True,
    )
    with running(scheduler, rng) as random:
        steps = partial(from_weights, ties="success" if ties == "diagonal" else ties)
        analysis = reweighted(study, request, through_ties(study, ties, steps), ties)
        analysis = analysis.resampled(draws, random)
        if ties == "success":
            areas = partial(from_weights, request, analysis.estimate, NO_COVARIATES)
            area_warnings.warn_of_ties(
                request, "successes", areas(ties="success"), areas(ties="half")
            )
        curves = analysis.curves(level, scheduler)
        choices.review(curves, check)
    return PooledBootstrapFit(
        call=call_text(), **choices.fields(curves), _curves=curves, weights=pair(weights_of(curves))
    )


def read_draws(B: object, function: str) -> int:
    if not (draws := arguments.count(B, "B")):
        raise InputError(f"B must be at least 1 in {function}: its estimate is a mean of B draws.")
    return draws


def weights_of(curves: Curves[BayesianBootstrap[Modelled[Sample]]]) -> list[Floats]:
    """Of each group, to be drawn again when they are read."""
    scheme, groups = curves.analysis.scheme, curves.analysis.study.groups
    assert isinstance(scheme, Dirichlet)
    return [deferred(partial(scheme.replayed, curves.blocks, k)) for k in range(len(groups))]


class PooledBootstrapFit(PooledFit, Reweighted):
    """The `PooledFit` that `pooledROC_BB` returns.

    Attributes
    ----------
    weights : Pair of numpy.ndarray
        ``.h`` and ``.d`` hold each group's weights, as (observation, draw). They are drawn again
        when first read.
    """

    _approach = "Pooled ROC curve - Bayesian bootstrap"
    _legend = "Bayesian bootstrap"

    weights: Pair[Floats]
