"""Posterior predictive checks of a fit by Markov chains."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import partial

import numpy as np

from rocnreg._analysis.chains import McmcAnalysis
from rocnreg._arrays import Floats, require_memory
from rocnreg._data import arguments
from rocnreg._diagnostics.posterior_predictive import (
    MAX_DENSITIES,
    STATISTICS,
    Replicates,
    Statistic,
    check_group,
)
from rocnreg._errors import InputError
from rocnreg._interface.public import public
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._random.randomness import Seed, running
from rocnreg._results.base import curves_of, require_rows
from rocnreg._results.bayesian import MixtureFit
from rocnreg._results.checks import PredictiveChecks
from rocnreg._results.families import family_of

_Given = str | Callable[[Floats], float]


@public()
def predictive_checks(
    object: MixtureFit,
    statistics: _Given | Iterable[_Given] | Mapping[str, _Given] = (
        "min",
        "max",
        "kurtosis",
        "skewness",
    ),
    ndensity: int = 512,
    devnew: bool = True,
    *,
    plot: bool = True,
    rng: Seed = None,
    progress: bool | None = None,
) -> PredictiveChecks:
    """Compare the data with data sets drawn from the fitted model, and plot the comparison.

    Each saved draw gives one data set at the observed covariates. The figure has, for each
    modelled group, a histogram of each statistic with its observed value, and the kernel density
    estimates of 500 of the data sets under that of the data. With clusters or weights, the data
    are as many rows as they are worth in independent ones, picked evenly by weight.

    Parameters
    ----------
    object : MixtureFit
        A dpm or bnp fit.
    statistics : str, callable, or a sequence or dict of them
        "min", "max", "mean", "median", "sd", "var", "skewness", "kurtosis" (3 for a normal), or a
        function from one data set's markers to a number. A dict's keys name its statistics.
    ndensity : int
        The number of points at which each density is estimated.
    devnew : bool
        Accepted for ported scripts. All the panels go in one new figure.
    plot : bool
        Whether to draw now. The result's `plot` method draws later, and takes options.
    rng
        The checks then repeat exactly, and agree with R's within Monte Carlo error.

    Returns
    -------
    PredictiveChecks

    Examples
    --------
    >>> import rocnreg
    >>> data = rocnreg.datasets.load_simulated()
    >>> fit = rocnreg.AROC_bnp("y ~ age", "status", 0, data, mcmc={"nsave": 200}, rng=1)
    >>> checks = rocnreg.predictive_checks(fit, {"sd": "sd", "high": lambda y: (y > 30).mean()})
    >>> checks.p_values.h.between(0.05, 0.95).to_dict()
    {'sd': True, 'high': True}
    """
    family_of(object, "object")
    if not isinstance(analysis := curves_of(object).analysis, McmcAnalysis):
        raise TypeError(
            "predictive_checks takes a fit by pooledROC_dpm, cROC_bnp or AROC_bnp, or by "
            f"surface_dpm or surface_bnp. One by {object.call.partition('(')[0]} has no posterior "
            "model of the marker to draw from."
        )
    require_rows(object, "predictive_checks")
    named, points = _read_statistics(statistics), arguments.count(ndensity, "ndensity", 2)
    require_memory((4 * MAX_DENSITIES, points), "The densities", "ndensity")
    arguments.flag(devnew, "devnew")
    draw, scheduler = arguments.flag(plot, "plot"), Scheduler(progress=progress)
    dataset, checks, copies = analysis.dataset, {}, []
    samples = [draws.representative() for draws in analysis.groups()]
    with running(scheduler, rng) as random:
        streams = random.numpy()
        for draws in samples:
            group = draws.group
            replicates = Replicates.draw(draws.model, draws.design, dataset.orientation, streams)
            checks[group.key] = check_group(group, replicates, list(named.values()), points)
            copies.append(replicates)
    result = PredictiveChecks(
        statistics=tuple(named),
        ci_level=object.ci_level,
        _markers=tuple(draws.group.marker for draws in samples),
        _replicates=tuple(copies),
        _checks=checks,
        _headings=tuple(group.heading for group in dataset.modelled),
        _order=dataset.order,
        _marker=dataset.marker,
    )
    if draw:
        result.plot()
    return result


def _read_statistics(given: object) -> dict[str, Statistic]:
    if isinstance(given, Mapping):
        entries = [(str(name), statistic) for name, statistic in given.items()]
    else:
        entries = [
            (_name_statistic(statistic, k), statistic)
            for k, statistic in enumerate(arguments.listed(given), 1)
        ]
    if not entries:
        raise InputError('statistics is empty. Give at least one, such as "skewness".')
    named: dict[str, Statistic] = {}
    for name, statistic in entries:
        # "density" is taken: it is the kind of plot that shows the densities.
        if name.casefold() in {"density", *map(str.casefold, named)}:
            raise InputError(
                f"statistics cannot have {name!r} here, as that name is taken. To choose the "
                "names, pass a dict."
            )
        if callable(statistic):
            named[name] = partial(_apply_to_each, statistic, name)
        else:
            word = arguments.choice(statistic, "Each of statistics", list(STATISTICS))
            named[name] = STATISTICS[word]
    return named


def _name_statistic(statistic: object, place: int) -> str:
    name = statistic if isinstance(statistic, str) else getattr(statistic, "__name__", "")
    return name if name.isidentifier() else f"statistic {place}"


def _apply_to_each(function: Callable[[Floats], float], name: str, sets: Floats) -> Floats:
    """The function gets copies, which it is free to sort."""
    values = (function(sample.copy()) for sample in sets)
    what = f"The value of the statistic {name!r}"
    return np.array(
        [v if isinstance(v, bool | np.bool_) else arguments.number(v, what) for v in values], float
    )
