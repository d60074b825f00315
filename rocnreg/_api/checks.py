"""Posterior predictive checks of a fit by Markov chains."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rocnreg._api.questions import family_of
from rocnreg._engines import checks
from rocnreg._engines.posterior import models_of, observations
from rocnreg._errors import InputError
from rocnreg._inputs import arguments
from rocnreg._numerics.arrays import Floats, require_memory
from rocnreg._random.randomness import Seed, randomness
from rocnreg._results.checks import PredictiveChecks
from rocnreg._results.mixtures import MixtureFit
from rocnreg._results.record import Pair, deferred, pair
from rocnreg._workers.scheduler import Scheduler

_Given = str | Callable[[Floats], float]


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
    estimates of 500 of the data sets under that of the data.

    Parameters
    ----------
    object : MixtureFit
        A fit by `pooledROC_dpm`, `cROC_bnp` or `AROC_bnp`.
    statistics : str, callable, or a sequence or dict of them
        "min", "max", "mean", "median", "sd", "var", "skewness", "kurtosis" (3 for a normal), or a
        function from one data set's markers to a number. A dict's keys name its statistics.
    ndensity : int
        The number of points at which each density is estimated.
    devnew : bool
        Accepted for ported scripts. All the panels go in one new figure.
    plot : bool
        Whether to draw now. The result's `plot` method draws later, and takes options.
    rng, progress
        As in `pooledROC_emp`. After `set_seed`, the checks repeat exactly, and agree with R's
        within Monte Carlo error.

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
    if not isinstance(object, MixtureFit):
        raise TypeError(
            "predictive_checks takes a fit by pooledROC_dpm, cROC_bnp or AROC_bnp. One by "
            f"{object.call.partition('(')[0]} has no posterior model of the marker to draw from."
        )
    named, points = _read_statistics(statistics), arguments.count(ndensity, "ndensity", 2)
    require_memory((4 * checks.MOST_DENSITIES, points), "The densities", "ndensity")
    arguments.flag(devnew, "devnew")
    draw, scheduler = arguments.flag(plot, "plot"), Scheduler(progress=progress)
    analysis, found, markers, copies = object._analysis, {}, [], []
    groups = zip("hd", models_of(analysis), observations(analysis), strict=False)
    with randomness(rng, "no", 1) as random, scheduler:
        streams = random.numpy()
        for key, model, (design, oriented) in groups:
            replicates = checks.Replicates.of(model, design, analysis.sign, streams)
            y = analysis.sign * oriented
            found[key] = checks.check(replicates, y, list(named.values()), points, scheduler)
            markers.append(y)
            copies.append(deferred(replicates.whole))
    result = PredictiveChecks(
        y=_per_group(markers),
        yrep=_per_group(copies),
        statistics=tuple(named),
        p_values=_per_group([pd.Series(one.p_values, list(named)) for one in found.values()]),
        ci_level=object.ci_level,
        _checks=found,
        _marker=analysis.study.marker,
    )
    if draw:
        result.plot()
    return result


def _per_group(values: list[Any]) -> Pair[Any]:
    return pair([*values, None][:2])


def _read_statistics(given: Any) -> dict[str, checks.Statistic]:
    if isinstance(given, Mapping):
        entries = [(str(name), one) for name, one in given.items()]
    else:
        listed = given if pd.api.types.is_list_like(given) else [given]
        entries = [(_name(one, place), one) for place, one in enumerate(listed, 1)]
    if not entries:
        raise InputError('statistics is empty. Give at least one, such as "skewness".')
    named: dict[str, checks.Statistic] = {}
    for name, one in entries:
        # "density" is taken: it is the kind of plot that shows the densities.
        if name.casefold() in {"density", *map(str.casefold, named)}:
            raise InputError(
                f"statistics cannot have {name!r} here, as that name is taken. To choose the "
                "names, pass a dict."
            )
        if callable(one):
            named[name] = partial(_one_by_one, one, name)
        else:
            word = arguments.choice(one, "Each of statistics", list(checks.STATISTICS))
            named[name] = checks.STATISTICS[word]
    return named


def _name(statistic: Any, place: int) -> str:
    name = statistic if isinstance(statistic, str) else getattr(statistic, "__name__", "")
    return name if name.isidentifier() else f"statistic {place}"


def _one_by_one(function: Callable[[Floats], float], name: str, sets: Floats) -> Floats:
    """The function gets copies, which it is free to sort."""
    values = (function(one.copy()) for one in sets)
    what = f"The value of the statistic {name!r}"
    return np.array(
        [v if isinstance(v, bool | np.bool_) else arguments.number(v, what) for v in values], float
    )
