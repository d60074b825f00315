"""Intervals of areas and volumes that come from a standard error or a closed form."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rocnreg._analysis.analysis import A, Curves
from rocnreg._intervals import wald
from rocnreg._intervals.methods import logit_intervals, standard_error_key
from rocnreg._metrics import binormal
from rocnreg._metrics.delong import Components, Tally
from rocnreg._metrics.volumes import PAIRS
from rocnreg._models.distributions import Normal


def with_analytic_limits(curves: Curves[A], method: str) -> Curves[A]:
    """Give an empirical AUC the limits of "delong", "logit" or "newcombe"."""
    components = Components.from_dataset(curves.analysis.dataset)
    area, se = components.area, components.variance**0.5
    if method == "newcombe":
        healthy, diseased = curves.analysis.dataset.sizes
        limits = wald.newcombe(area, healthy, diseased, curves.level)
    else:
        interval = wald.on_logit_scale if method == "logit" else wald.wald
        limits = interval(area, se, curves.level)
    auc = np.append(curves.auc[0], limits)[:, None, None]
    return replace(curves, metrics=curves.metrics | {"AUC": auc}, interval=method)


def with_delong_errors(curves: Curves[A]) -> Curves[A]:
    """Add DeLong's standard errors of an empirical volume and of its pairwise areas."""
    dataset = curves.analysis.dataset
    tally = Tally(list(map(dataset.oriented, dataset.groups)))
    pairs, summed = [tally.components(pair) for pair in PAIRS], [np.zeros(n) for n in dataset.sizes]
    for pair, components in zip(PAIRS, pairs, strict=True):
        for k, values in zip(pair, components.groups, strict=True):
            summed[k] += values / len(PAIRS)
    by_metric = {"VUS": [tally.components(range(3))], "pairwise": [*pairs, Components(summed)]}
    errors = {
        standard_error_key(name): np.sqrt([[[components.variance for components in areas]]])
        for name, areas in by_metric.items()
    }
    return replace(curves, parameters=curves.parameters | errors)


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
    error = np.full((1, 1, 1), binormal.volume_error(classes, dataset.sizes))
    return replace(curves, parameters=curves.parameters | {standard_error_key("VUS"): error})


def with_logit_limits(curves: Curves[A]) -> Curves[A]:
    """Give each value that has a standard error its limits on the logit scale."""
    analysis, errors = curves.analysis, curves.parameters
    if standard_error_key(analysis.area) not in errors:
        return curves
    metrics, parameters = (
        logit_intervals(values, errors, analysis.request, curves.level, analysis.dataset.degrees)
        for values in (curves.metrics, curves.parameters)
    )
    return replace(curves, metrics=metrics, parameters=parameters, interval="logit")
