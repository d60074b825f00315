"""The pooled ROC curve of a Dirichlet process mixture of normals in each group."""

from __future__ import annotations

from functools import partial

from numpy.typing import ArrayLike

from rocnreg._core.analysis import Curves
from rocnreg._core.chains import Chains
from rocnreg._core.running import running
from rocnreg._data import arguments
from rocnreg._data.aliases import Cluster, Data, DensityLike, McmcLike, PaucLike, PriorDpmLike
from rocnreg._data.call_text import call_text, recorded
from rocnreg._data.controls import DensityControl, PriorDpm, resolve
from rocnreg._data.read import read_pooled
from rocnreg._estimators.choices import Choices
from rocnreg._estimators.mixture_setup import Marginals, MixtureDraws, read_priors, sets_scale
from rocnreg._interface.parameters import MIXTURE
from rocnreg._interface.public import public
from rocnreg._metrics.accuracy import from_distributions
from rocnreg._metrics.fitted import Modelled
from rocnreg._models.mixture_regression import MixtureRegression
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._random.randomness import Seed
from rocnreg._results.criteria import WantedCriteria
from rocnreg._results.families import PooledFit
from rocnreg._results.mixtures import AllMixtures
from rocnreg._results.record import Pair, pair


@public(MIXTURE)
@recorded
def pooledROC_dpm(
    marker: str,
    group: str,
    tag_h: object,
    data: Data,
    standardise: bool = True,
    p: ArrayLike | None = None,
    ci_level: float = 0.95,
    compute_lpml: bool = False,
    compute_WAIC: bool = False,
    compute_DIC: bool = False,
    pauc: PaucLike = None,
    density: DensityLike = None,
    prior_h: PriorDpmLike = None,
    prior_d: PriorDpmLike = None,
    mcmc: McmcLike = None,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Cluster = None,
    *,
    tag_d: object = None,
    direction: str = "higher",
    rng: Seed = None,
    progress: bool | None = None,
    transform: str | None = None,
    check: bool = True,
) -> PooledDpmFit:
    """Estimate the pooled ROC curve with Dirichlet process mixtures (Erkanli and others 2006).

    Parameters
    ----------
    prior_h, prior_d : result of `priorcontrol_dpm`, or dict, optional
        Each group's prior. ``{"L": 1}`` gives a normal model.

    Returns
    -------
    PooledDpmFit

    Examples
    --------
    >>> import rocnreg
    >>> data = rocnreg.datasets.load_simulated()
    >>> fit = rocnreg.pooledROC_dpm("y", "status", 0, data, compute_WAIC=True, rng=1)
    >>> fit.AUC.round(1).tolist(), round(fit.WAIC.h.WAIC, -1)
    ([0.8, 0.7, 0.8], 1330.0)
    """
    choices = Choices()
    scheduler, check = Scheduler(parallel, ncpus, cl, progress), arguments.flag(check, "check")
    request, level = choices.request(p, pauc), arguments.fraction(ci_level, "ci_level")
    standardise = arguments.flag(standardise, "standardise")
    wanted = WantedCriteria(lpml=compute_lpml, waic=compute_WAIC, dic=compute_DIC)
    density = resolve(density, DensityControl, "density")
    given = read_priors([("prior_h", prior_h), ("prior_d", prior_d)], PriorDpm)
    study = read_pooled(
        data,
        marker,
        group,
        choices.tags(tag_h, tag_d),
        cluster=None,
        direction=direction,
        transform=choices.transform(transform, fixed=sets_scale(given, standardise)),
        by_rank=False,
    )
    model = Marginals(study, given, request, mcmc, choices, standardise=standardise)
    with running(scheduler, rng) as random:

        def run() -> Curves[Chains[Modelled[MixtureRegression]]]:
            accuracy = partial(from_distributions, exact_area=True)
            analysis = model.analysis(model.posterior(random, scheduler), accuracy)
            return analysis.curves(level, scheduler)

        curves = model.mixed(run)
        analysis = curves.analysis
        choices.review(curves, check)
        criteria = wanted.of(analysis, scheduler)
    return PooledDpmFit(
        call=call_text(),
        **choices.fields(curves),
        _curves=curves,
        _criteria=criteria,
        _density=density,
        mcmc=model.mcmc,
        prior=pair(model.priors),
        fit=pair(model.draws(analysis)),
    )


class PooledDpmFit(AllMixtures, PooledFit):
    """The `PooledFit` and `MixtureFit` that `pooledROC_dpm` returns.

    Attributes
    ----------
    prior : Pair of PriorDpm
        Each group's prior, with its defaults filled in.
    fit : Pair of MixtureDraws
        ``.h`` and ``.d`` hold each group's draws of the components' `mu`, `sd` and `probs`.
    """

    _approach = "Pooled ROC curve - Bayesian DPM"
    _legend = "Bayesian DPM"

    _curves: Curves[Chains[Modelled[MixtureRegression]]]
    prior: Pair[PriorDpm]
    fit: Pair[MixtureDraws]
