"""The correction of a generalised curve for the search of its splits (Efron 1983).

Each resample searches anew. What its splits gain there, over what they give in the estimate, is the
optimism. The resamples have a seed of their own, so that no estimate depends on `B` or `rng`.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from rocnreg._arrays import Floats
from rocnreg._errors import withheld
from rocnreg._intervals.interval import Interval, Intervals
from rocnreg._intervals.small_samples import around
from rocnreg._metrics import generalised
from rocnreg._metrics.fitted import Fitted, Values
from rocnreg._metrics.generalised import (
    APPARENT,
    NODES,
    STEPS,
    GeneralisedAccuracy,
    fitting_steps,
    heights,
)
from rocnreg._metrics.placements import Ties
from rocnreg._models.protocols import Model

if TYPE_CHECKING:
    from rocnreg._analysis.analysis import AnyAnalysis

_Analysis = TypeVar("_Analysis", bound="AnyAnalysis")

RESAMPLES = 500


def corrected(analysis: _Analysis) -> _Analysis:
    """Return an analysis whose areas allow for the search, if its curve is a generalised one."""
    if not isinstance(analysis.accuracy, GeneralisedAccuracy):
        return analysis
    request, ties = analysis.request, analysis.accuracy.ties
    with withheld():  # The fit's own replicates warn of the same.
        drawn = analysis.few_draws(RESAMPLES).read(partial(_tails, ties))[1]
    upper, lower = (drawn[side][0].T for side in ("upper", "lower"))
    if analysis.bayesian:
        own = exact = [upper.mean(axis=0)[None], lower.mean(axis=0)[None]]
    else:
        fitted = analysis.point_fit
        own = generalised.mean_tails(fitted, ties, STEPS)
        exact = generalised.mean_tails(fitted, ties, fitting_steps(analysis.dataset, fitted))

    def in_resample_and_estimate(fpf: Floats) -> Floats:
        totals = generalised.steps_in(fpf, STEPS)
        splits = generalised.best_splits(upper, lower, totals)
        return np.vstack(
            [heights(*one, totals, splits) for one in ((upper, lower), (own[0], own[1]))]
        )

    both = generalised.areas(request, in_resample_and_estimate)
    both["ROC"] = in_resample_and_estimate(NODES)
    optimism = {
        n: np.subtract(*np.split(v, 2)).mean(axis=0).clip(0).ravel() for n, v in both.items()
    }
    found = GeneralisedAccuracy.searching(request, ties, *exact)
    return replace(analysis, accuracy=replace(found, optimism=optimism))


def _tails(ties: Ties, fitted: Fitted[Model]) -> Values:
    fpfs = generalised.lattice(STEPS)
    upper, lower = generalised.tails(fitted, ties, fpfs, fpfs)
    return {"upper": upper[:, None], "lower": lower[:, None]}


def for_intervals(analysis: AnyAnalysis, intervals: Intervals) -> Intervals:
    """Allow for the search in a fit's limits, and add its apparent area.

    A corrected area is that of the splits which were found, and the best ones have more. So its
    upper limit is the apparent area's.
    """
    accuracy = analysis.accuracy
    if not (isinstance(accuracy, GeneralisedAccuracy) and (optimism := accuracy.optimism)):
        return intervals
    found = {APPARENT: Interval(np.minimum(intervals["AUC"].values[:1] + optimism["AUC"], 1))}
    curve = intervals["ROC"]
    found["ROC"] = replace(curve, values=for_curve(analysis, curve.values, analysis.request.p))
    for name in optimism.keys() - {"ROC"}:
        if (area := intervals[name]).has_limits:
            low, high = area.limits
            high = np.minimum(high + optimism[name], analysis.request.to_reported_scale(name, 1.0))
            found[name] = replace(area, values=np.array([area.est, low, high]))
    return intervals | found


def for_curve(analysis: AnyAnalysis, values: Floats, p: Floats) -> Floats:
    """Lower the lower limits of a generalised curve, whose (est[, ql, qh]) are apparent heights."""
    accuracy = analysis.accuracy
    if len(values) == 1 or not (isinstance(accuracy, GeneralisedAccuracy) and accuracy.optimism):
        return values
    shifts = np.array([1, 0])[:, None, None] * accuracy.optimism_at(p)
    return np.array([values[0], *around(values[0], (values[1:] - shifts).clip(0))])
