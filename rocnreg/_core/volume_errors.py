"""Standard errors of volumes by formula, and intervals on the logit scale."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rocnreg._core.analysis import A, Curves
from rocnreg._core.survey_intervals import error_of
from rocnreg._intervals import student
from rocnreg._metrics import binormal
from rocnreg._metrics.delong import Components, Tally
from rocnreg._metrics.volumes import PAIRS
from rocnreg._models.distributions import Normal
from rocnreg._numerics.arrays import Floats


def by_components(curves: Curves[A]) -> Curves[A]:
    """With the errors of an empirical volume and of its pairs' areas, for independent rows."""
    study = curves.analysis.study
    tally = Tally(list(map(study.oriented, study.groups)))
    pairs, summed = [tally.components(pair) for pair in PAIRS], [np.zeros(n) for n in study.sizes]
    for pair, found in zip(PAIRS, pairs, strict=True):
        for place, own in zip(pair, found.groups, strict=True):
            summed[place] += own / len(PAIRS)
    each = {"VUS": [tally.components(range(3))], "pairwise": [*pairs, Components(summed)]}
    errors = {error_of(n): np.sqrt([[[one.variance for one in own]]]) for n, own in each.items()}
    return replace(curves, parameters=curves.parameters | errors)


def by_delta_method(curves: Curves[A]) -> Curves[A]:
    """With the error of a trinormal volume, where the model is just that."""
    study = curves.analysis.study
    if study.covariates or not study.exchangeable or study.orientation.is_estimated:
        return curves
    classes = [one for one in curves.analysis.typical.at(curves.rows) if isinstance(one, Normal)]
    if not classes:
        return curves
    error = np.full((1, 1, 1), binormal.volume_error(classes, study.sizes))
    return replace(curves, parameters=curves.parameters | {error_of("VUS"): error})


def on_logit_scale(curves: Curves[A]) -> Curves[A]:
    """With limits from the standard errors, if it has those."""
    if error_of("VUS") not in curves.parameters:
        return curves

    def limited(name: str, values: Floats) -> Floats:
        error, degrees = curves.parameters[error_of(name)][0], curves.analysis.study.degrees
        limits = student.on_logit_scale(values[0], error, curves.level, degrees)
        return np.concatenate([values[:1], limits])

    areas = {"pairwise": limited("pairwise", curves.parameters["pairwise"])}
    return replace(
        curves,
        auc=limited("VUS", curves.auc),
        parameters=curves.parameters | areas,
        interval="logit",
    )
