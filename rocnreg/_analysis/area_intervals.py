"""The intervals of a fit's areas and volumes that rest on a standard error, or on a formula."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rocnreg._analysis.analysis import A, Curves
from rocnreg._intervals import wald
from rocnreg._intervals.methods import error_of
from rocnreg._metrics import binormal
from rocnreg._metrics.delong import Components, Tally
from rocnreg._metrics.fitted import Values
from rocnreg._metrics.volumes import PAIRS
from rocnreg._models.distributions import Normal


def with_analytic_limits(curves: Curves[A], method: str) -> Curves[A]:
    """Give an empirical AUC the limits of "delong", "logit" or "newcombe"."""
    components = Components.of(curves.analysis.dataset)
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
    """Add the errors of an empirical volume and of its pairs' areas, for independent rows."""
    dataset = curves.analysis.dataset
    tally = Tally(list(map(dataset.oriented, dataset.groups)))
    pairs, summed = [tally.components(pair) for pair in PAIRS], [np.zeros(n) for n in dataset.sizes]
    for pair, found in zip(PAIRS, pairs, strict=True):
        for place, own in zip(pair, found.groups, strict=True):
            summed[place] += own / len(PAIRS)
    each = {"VUS": [tally.components(range(3))], "pairwise": [*pairs, Components(summed)]}
    errors = {error_of(n): np.sqrt([[[one.variance for one in own]]]) for n, own in each.items()}
    return replace(curves, parameters=curves.parameters | errors)


def with_trinormal_error(curves: Curves[A]) -> Curves[A]:
    """Add the error of a volume by the delta method, if the model is the trinormal one."""
    dataset = curves.analysis.dataset
    if (
        not dataset.order
        or dataset.covariates
        or not dataset.exchangeable
        or dataset.orientation.is_box_cox
    ):
        return curves
    classes = [one for one in curves.analysis.typical.at(curves.rows) if isinstance(one, Normal)]
    if not classes:
        return curves
    error = np.full((1, 1, 1), binormal.volume_error(classes, dataset.sizes))
    return replace(curves, parameters=curves.parameters | {error_of("VUS"): error})


def with_logit_limits(curves: Curves[A]) -> Curves[A]:
    """Give each value that has a standard error its limits on the logit scale."""
    errors, request = curves.parameters, curves.analysis.request
    if error_of(curves.analysis.area) not in errors:
        return curves

    def limited(values: Values) -> Values:
        found, degrees = dict(values), curves.analysis.dataset.degrees
        for name in (name for name in values if error_of(name) in errors):
            share, se = request.height(name, values[name][0]), errors[error_of(name)][0]
            limits = wald.on_logit_scale(share, se / request.stretch(name), curves.level, degrees)
            found[name] = np.concatenate([values[name][:1], request.reported(name, limits)])
        return found

    metrics, parameters = limited(curves.metrics), limited(curves.parameters)
    return replace(curves, metrics=metrics, parameters=parameters, interval="logit")
