"""A fit's simultaneous bands, from its own replicates or draws."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from rocnreg._analysis import optimism
from rocnreg._analysis.analysis import AnyAnalysis, Curves, chunks, in_chunks, max_rows_held
from rocnreg._analysis.warnings import (
    require_few_ties_if_smooth,
    smooths_both_groups,
    warn_of_staircase,
)
from rocnreg._arrays import Floats, as_floats
from rocnreg._data import arguments
from rocnreg._errors import InputError
from rocnreg._intervals import bands
from rocnreg._intervals.small_samples import around
from rocnreg._intervals.wald import Degrees, min_degrees
from rocnreg._metrics.fitted import NO_COVARIATES, Fitted, Values
from rocnreg._metrics.placements import FittedAdjusted
from rocnreg._metrics.roc_glm import FittedGlm
from rocnreg._metrics.summaries import Request
from rocnreg._models.distributions import ROUNDING
from rocnreg._models.protocols import Model
from rocnreg._resampling.blocks import MOST_IN_BLOCK, Draws, DrawStatistic, PendingDraws

USUAL_RANGE = (0.05, 0.95)  # further out, few subjects decide the curve
_EDGE = 1e-10  # keeps a rate away from 0 and 1, where its probit is infinite
_HUNDREDTHS = np.linspace(0, 1, 101)


def require_draws(
    analysis: AnyAnalysis, task: str
) -> Draws[Fitted[Model]] | PendingDraws[Fitted[Model]]:
    """Return the fit's draws, or refuse a `task` that needs more than it has."""
    if analysis.draws is None or analysis.draws.total < 2:
        raise InputError(
            f"{task} comes from the fit's own replicates, and this fit has too few or none. Fit "
            'it again with B=1000 (and for an emp fit, ci_method="bootstrap").'
        )
    return analysis.draws


def simultaneous_band(
    curves: Curves[AnyAnalysis], of: object, fpf_range: object
) -> tuple[Values, Floats]:
    """Check the arguments of `simultaneous_band`. Return the FPFs, if any, and the band."""
    dataset, span = curves.analysis.dataset, arguments.rate_range(fpf_range)
    name = arguments.choice(of, "of", ["VUS"] if dataset.order else ["ROC", "AUC", "pAUC"])
    if dataset.order and not dataset.covariates:
        raise InputError("With no covariates there is one volume, whose interval is in VUS.")
    if name == "ROC":
        p = points_within(curves.analysis, span)
        return {"p": p}, curve_band(curves, p)
    if not curves.analysis.designs or isinstance(curves.analysis.point_fit, FittedAdjusted):
        raise InputError(
            f'of="{name}" is for the areas of a cROC fit. This fit has one, whose interval is its '
            f"{name} field."
        )
    if name not in curves.areas:
        cause = "Pass it pauc=" if name == "pAUC" else "Its fpf_range is restricted"
        raise InputError(f"This fit has no {name}. {cause}.")
    if span != USUAL_RANGE:
        raise InputError(f'fpf_range goes with of="ROC", not with "{name}".')
    return {}, area_band(curves, name)


def points_within(analysis: AnyAnalysis, span: tuple[float, float]) -> Floats:
    """Return the fit's FPFs in the span, with the hundredths, so that a band holds there too."""
    points = analysis.request.p
    extra = _HUNDREDTHS[np.abs(_HUNDREDTHS[:, None] - points).min(axis=1) > ROUNDING]
    p, (low, high) = np.union1d(points, extra), np.clip(span, *analysis.span)
    inside = p[(p >= low - ROUNDING) & (p <= high + ROUNDING)]
    if low == high or not len(inside):
        raise InputError(
            f"The fit has no point of its curve between the false positive fractions {span[0]:g} "
            f"and {span[1]:g}. Give simultaneous_band an fpf_range that holds some of the fit's p."
        )
    return as_floats(inside)


def curve_band(curves: Curves[AnyAnalysis], p: Floats) -> Floats:
    """Return a band for each row's curve, as (est/ql/qh, row, point)."""
    analysis, parts = curves.analysis.for_nonsmooth(), []
    draws = require_draws(analysis, "A simultaneous band")
    require_few_ties_if_smooth(analysis)
    measure = partial(analysis.accuracy, Request(p, needs_areas=False))
    diseased = analysis.dataset.diseased
    subjects, degrees = diseased.effective_size_in_tails, _degrees(curves)
    edge = None if analysis.point_fit.is_stepped else _EDGE
    if smooths_both_groups(analysis.point_fit):  # it has steps, but a smoother's bias too
        edge = 0.5 / subjects
    for rows in chunks(curves.rows, max_rows_held(draws.total, len(p))):
        statistic = partial(in_chunks, measure, rows=rows, work=MOST_IN_BLOCK * len(p))
        scaled = partial(_stabilised_statistic, statistic, analysis.request, "ROC", edge)
        values = draws.read(partial(scaled, analysis.bayesian))[1]
        estimate = (
            values["ROC"].mean(-1) if analysis.bayesian else statistic(analysis.point_fit)["ROC"][0]
        )
        share = analysis.sample_sizes(curves.level, rows).subjects[-1] / diseased.effective_subjects
        band = bands.proportion_band(
            estimate, values, curves.level, share * subjects, degrees, edge
        )
        if not analysis.keeps_percentiles and (bias := analysis.biases(statistic)):
            band[1:] = around(estimate, (band[1:] - bias["ROC"]).clip(0, 1))
        parts.append(band)
    band = optimism.for_curve(analysis, np.concatenate(parts, axis=1), p)
    band[..., p == 1] = 1  # every curve ends there
    warn_of_staircase(analysis, curves.rows, p, band)
    return band


def _degrees(curves: Curves[AnyAnalysis]) -> Degrees:
    """Return a survey's degrees of freedom, or the fewest of a class if those are few."""
    sizes = curves.analysis.sample_sizes(curves.level, NO_COVARIATES)
    is_small = sizes.are_few.any() and not curves.analysis.keeps_percentiles
    own = max(round(sizes.degrees.min()), 1) if is_small else None
    return min_degrees(curves.analysis.dataset.degrees, own)


def area_band(curves: Curves[AnyAnalysis], name: str) -> Floats:
    """Return one band for the areas at all the rows, as (est/ql/qh, row, 1)."""
    analysis = curves.analysis
    draws = require_draws(analysis, "A simultaneous band")
    dataset, request = analysis.dataset, analysis.request
    if not (dataset.order or isinstance(analysis.point_fit, FittedGlm)):  # its area was checked
        require_few_ties_if_smooth(analysis)
    edge = 0.5 / math.prod(dataset.totals)  # half a pair or triple, as an empirical area can be 1
    statistic = partial(
        _stabilised_statistic, analysis.areas(curves.rows), request, name, edge, False
    )
    values = {scale: drawn.swapaxes(0, 1) for scale, drawn in draws.read(statistic)[1].items()}
    estimate = request.to_unit_scale(name, curves.areas[name][0].T)
    band = bands.proportion_band(
        estimate, values, curves.level, dataset.diseased.effective_size, dataset.degrees, edge
    )
    return analysis.request.to_reported_scale(name, band).swapaxes(1, 2)


def _stabilised_statistic(
    statistic: DrawStatistic[Fitted[Model]],
    request: Request,
    name: str,
    edge: float | None,
    keep: bool,
    fitted: Fitted[Model],
) -> Values:
    """Transform each refit, since draws made later from replicate weights can exceed 1."""
    values = request.to_unit_scale(name, statistic(fitted)[name])
    return bands.stabilise_variance(values, edge) | ({name: values} if keep else {})
