"""The pipeline: every estimator takes these steps, from its specification to its estimates."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rocnreg._analysis import surfaces
from rocnreg._analysis.analysis import AnyAnalysis, Curves
from rocnreg._analysis.chains import McmcAnalysis
from rocnreg._analysis.curve_kinds import has_ties
from rocnreg._data import cells
from rocnreg._diagnostics.area_warnings import warn_of_counts_as_weights, warn_of_tie_rule
from rocnreg._intervals.interval import Interval, departures
from rocnreg._metrics.fitted import NO_COVARIATES, Rows
from rocnreg._models.timed_outcome import timed
from rocnreg._pipeline.empirical import BayesianBootstrapMethod, EmpiricalMethod
from rocnreg._pipeline.kernel import KernelDensityMethod, KernelRegressionMethod
from rocnreg._pipeline.linear import GlmMethod, LinearMethod
from rocnreg._pipeline.method import Method, Prepared
from rocnreg._pipeline.mixture import MixtureMethod
from rocnreg._pipeline.read import read_dataset
from rocnreg._pipeline.spec import FitSpec
from rocnreg._random.randomness import Randomness

METHODS: dict[str, type[Method[Any]]] = {
    "empirical": EmpiricalMethod,
    "bayesian_bootstrap": BayesianBootstrapMethod,
    "kernel_density": KernelDensityMethod,
    "kernel_regression": KernelRegressionMethod,
    "linear": LinearMethod,
    "glm": GlmMethod,
    "mixture": MixtureMethod,
    "mixture_regression": MixtureMethod,
}


@dataclass(frozen=True, eq=False)
class Estimates:
    """The output of the pipeline, from which a result is made."""

    spec: FitSpec  # as the call gave it
    selected: FitSpec  # with the options that model selection chose
    choices: dict[str, object]  # the defaults that departed from ROCnReg's on these data
    curves: Curves[AnyAnalysis]
    adjusted: Interval | None  # the covariate-adjusted volume of a surface
    newdata: pd.DataFrame | None
    rows: Rows  # `newdata` as design matrices


def run(spec: FitSpec, data: object, newdata: object, random: Randomness) -> Estimates:
    """Read the data, select and fit the model, resample it, and check the fit."""
    dataset = read_dataset(spec, data)
    locate = partial(rows_of_curves, spec, newdata)
    method, model = METHODS[spec.method](spec).select(dataset, locate)
    frame, rows = _locate(spec, newdata, model)
    method, curves = method.draw(model, NO_COVARIATES if spec.curve == "adjusted" else rows, random)
    adjusted = surfaces.adjusted_volume(curves)
    warn_of_tie_rule(curves.analysis, curves.rows)
    if curves.analysis.draws:
        warn_of_counts_as_weights(dataset)
    method.check(curves, locate)
    choices = _choices(spec, method.spec, curves) | chosen_intervals(curves, adjusted)
    return Estimates(spec, method.spec, choices, curves, adjusted, frame, rows)


def _locate(spec: FitSpec, newdata: object, model: Prepared) -> tuple[pd.DataFrame | None, Rows]:
    """Return the covariate values of the curves, or of an adjusted fit's densities."""
    if spec.curve == "surface":
        return surfaces.locate(model.dataset, model.designs, newdata)
    if spec.curve == "specific" or (spec.curve == "adjusted" and spec.density):
        return model.locate(newdata)
    return None, NO_COVARIATES


def rows_of_curves(spec: FitSpec, newdata: object, model: Prepared) -> Rows:
    """Return the rows at which there are curves. An adjusted fit has one curve for all."""
    return NO_COVARIATES if spec.curve == "adjusted" else _locate(spec, newdata, model)[1]


def _choices(spec: FitSpec, selected: FitSpec, curves: Curves[AnyAnalysis]) -> dict[str, object]:
    """Return the defaults that are not ROCnReg's, and that make a difference on these data."""
    analysis, dataset, left_open = curves.analysis, curves.analysis.dataset, spec.left_open
    choices: dict[str, object] = {}
    if "est_cdf" in left_open and selected.est_cdf != spec.errors_in_r:
        choices[spec.errors_argument] = selected.est_cdf
    for name in ("regtype", "fpf_points"):
        if getattr(selected, name) != getattr(spec, name):
            choices[name] = getattr(selected, name)
    if isinstance(analysis, McmcAnalysis) and analysis.prior_is_scaled:
        choices["prior"] = "scaled to the residuals"
    if selected.mcmc != spec.mcmc:
        choices["mcmc"] = {"nburn": selected.mcmc.nburn, "nskip": selected.mcmc.nskip}
    if "transform" in left_open and dataset.orientation.transform is not None:
        label = dataset.orientation.label(dataset.marker)
        choices["transform"] = "log" if label == f"log({dataset.marker})" else label
    if "ties" in left_open and dataset.shares_values and has_ties(dataset, analysis.point_fit):
        choices["ties"] = analysis.ties
    if (outcome := timed(dataset)) and outcome.is_chosen:
        choices["censoring"] = outcome.censoring
    if _areas_depend_on_p(curves):
        choices["areas"] = "from 101 points"
    others = (column for group in dataset.groups for column in group.other_covariates.values())
    if "missing" in left_open and any(cells.is_missing(column).any() for column in others):
        choices["missing"] = "by each group's own model"
    return choices


def chosen_intervals(curves: Curves[AnyAnalysis], adjusted: Interval | None) -> dict[str, object]:
    """Return the entry of `choices` that names the intervals which the data called for."""
    if curves.analysis.keeps_percentiles:
        return {}
    names = [*curves.areas, "pairwise", "ROC", "coefficients"]
    found = {name: curves.intervals[name] for name in names if name in curves.intervals}
    return departures(found | ({"adjusted_VUS": adjusted} if adjusted else {}))


def _areas_depend_on_p(curves: Curves[AnyAnalysis]) -> bool:
    """Whether Simpson's rule on the points of `p`, as in ROCnReg, would give other areas."""
    analysis = curves.analysis
    ours, theirs = analysis.request, replace(analysis.request, areas_on_p=True)
    if len(ours.grid) == len(theirs.grid):
        return False
    first, second = (
        analysis.accuracy(request, analysis.point_fit, curves.rows[:1])
        for request in (ours, theirs)
    )
    return any(not np.array_equal(first[name], second[name]) for name in curves.areas)
