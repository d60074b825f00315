"""Intervals of areas and volumes that come from a standard error or a closed form."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rocnreg._analysis.analysis import A, Curves
from rocnreg._analysis.timed_areas import TimedAreas
from rocnreg._arrays import as_floats
from rocnreg._data.requirements import require_uncensored
from rocnreg._intervals import score, wald
from rocnreg._intervals.interval import Interval
from rocnreg._intervals.methods import is_area, with_logit_limits
from rocnreg._metrics import binormal
from rocnreg._metrics.delong import Components, Tally
from rocnreg._metrics.volumes import PAIRS
from rocnreg._models.distributions import Normal


def with_analytic_limits(curves: Curves[A], method: str) -> Curves[A]:
    """Give an empirical AUC the limits of "delong", "logit" or "newcombe"."""
    if curves.analysis.dataset.outcome.is_censored:
        return with_influence_limits(curves, method)
    components = Components.from_dataset(curves.analysis.dataset)
    area, se = components.area, components.variance**0.5
    if method == "newcombe":
        healthy, diseased = as_floats(curves.analysis.dataset.totals)
        limits = score.newcombe(np.array(area), healthy, diseased, curves.level)
    else:
        limits = (wald.on_logit_scale if method == "logit" else wald.wald)(area, se, curves.level)
    auc = _with_error(curves.intervals["AUC"], [se]).with_limits(limits[:, None, None], method)
    return replace(curves, intervals=curves.intervals | {"AUC": auc})


def with_influence_limits(curves: Curves[A], method: str | None) -> Curves[A]:
    """Give the AUC of a censored outcome its standard error, and the limits of a `ci_method`."""
    if method == "newcombe":
        require_uncensored(curves.analysis.dataset, 'ci_method="newcombe"')
    found = TimedAreas(curves.analysis.dataset, curves.level).at_own_horizon()
    auc = found.interval
    if method is not None:
        name, rule = ("logit", wald.on_logit_scale) if method == "logit" else ("wald", wald.wald)
        auc = auc.with_limits(rule(found.area, found.se, curves.level)[:, None, None], name)
    return replace(curves, intervals=curves.intervals | {"AUC": auc})


def _with_error(interval: Interval, errors: Sequence[float]) -> Interval:
    return replace(interval, se=np.array([errors]))


def with_delong_errors(curves: Curves[A]) -> Curves[A]:
    """Add DeLong's standard errors of an empirical volume and of its pairwise areas."""
    dataset = curves.analysis.dataset
    tally = Tally.of(dataset)
    pairs, summed = [tally.components(pair) for pair in PAIRS], [np.zeros(n) for n in dataset.sizes]
    for pair, components in zip(PAIRS, pairs, strict=True):
        for k, values in zip(pair, components.groups, strict=True):
            summed[k] += values / len(PAIRS)
    volume = tally.components(range(3))
    by_metric = {"VUS": [volume], "pairwise": [*pairs, replace(volume, groups=summed)]}
    found = {
        name: _with_error(curves.intervals[name], [one.variance**0.5 for one in areas])
        for name, areas in by_metric.items()
    }
    return replace(curves, intervals=curves.intervals | found)


def with_trinormal_error(curves: Curves[A]) -> Curves[A]:
    """Add a volume's standard error by the delta method, if the model is trinormal."""
    dataset = curves.analysis.dataset
    if (
        not dataset.order
        or dataset.covariates
        or not dataset.exchangeable
        or dataset.orientation.is_box_cox
    ):
        return curves
    distributions = curves.analysis.point_fit.at(curves.rows)
    classes = [normal for normal in distributions if isinstance(normal, Normal)]
    if not classes:
        return curves
    volume = _with_error(curves.intervals["VUS"], [binormal.volume_error(classes, dataset.sizes)])
    return replace(curves, intervals=curves.intervals | {"VUS": volume})


def with_volume_limits(curves: Curves[A]) -> Curves[A]:
    """Give each volume or area that has a standard error its limits on the logit scale."""
    analysis = curves.analysis
    found = {
        name: with_logit_limits(name, one, analysis.request, curves.level, analysis.dataset.degrees)
        for name, one in curves.intervals.items()
        if is_area(name) and not np.isnan(one.se).all()
    }
    return replace(curves, intervals=curves.intervals | found).where_limits_hold()
