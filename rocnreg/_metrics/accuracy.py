"""The ROC curve and its areas, from two distributions or from placement values."""

from __future__ import annotations

import functools
from collections.abc import Callable

import numpy as np

from rocnreg._arrays import Floats, as_floats
from rocnreg._metrics import binormal
from rocnreg._metrics.fitted import F, Fitted, FittedClasses, Rows, Values, side_by_side
from rocnreg._metrics.placements import FittedAdjusted, Ties, as_samples, placements_among
from rocnreg._metrics.polygons import Polygon, sensitivity_at
from rocnreg._metrics.summaries import Request, with_derived
from rocnreg._models.distributions import ROUNDING, Sample, points
from rocnreg._models.mixture import Mixture
from rocnreg._models.protocols import Distribution, Model, Regression

# Gives the "ROC", the "AUC", and the "pAUC" if that is asked for.
Accuracy = Callable[[Request, F, Rows], Values]

_REVERSED: dict[Ties, Ties] = {"success": "failure", "failure": "success"}


def from_distributions(
    request: Request, fitted: FittedClasses[Model], rows: Rows, *, exact_area: bool = False
) -> Values:
    """Closed forms for two normals, and with `exact_area` for two mixtures' AUC; else Simpson."""
    healthy, diseased = fitted.at(rows)
    curve, partial = curve_between(healthy, diseased, request.p), None
    if not request.needs_areas:
        return {"ROC": curve}
    first, second = binormal.as_normal(healthy), binormal.as_normal(diseased)
    if first and second:
        if request.focus:
            partial = request.between(
                functools.partial(binormal.part, first, second, request.focus)
            )
        return collected(request, curve, binormal.area(first, second), partial)
    if exact_area and isinstance(healthy, Mixture) and isinstance(diseased, Mixture):
        area = binormal.mixture_area(healthy, diseased)
    else:
        on_grid = (
            curve if request.grid is request.p else curve_between(healthy, diseased, request.grid)
        )
        area = _simpson(on_grid)
    if request.focus == "FPF":
        fpf = np.linspace(*request.limits, len(request.grid))
        partial = request.width * _simpson(curve_between(healthy, diseased, fpf))
    elif request.focus == "TPF":
        tpf = np.linspace(*request.limits, len(request.grid))
        partial = request.width * _simpson(healthy.cdf(diseased.quantile(points(1 - tpf))))
    return collected(request, curve, area, partial)


def from_polygons(request: Request, fitted: Fitted[Model], rows: Rows) -> Values:
    """With each tie shared out evenly, for an adjusted fit or for two groups that have steps."""
    if isinstance(fitted, FittedAdjusted):
        return _of_polygon(request, Polygon.placing(fitted))
    groups = fitted.at(rows)
    if not request.needs_areas:
        return {"ROC": sensitivity_at(groups[0], groups[1], request.p)}
    each = (Polygon.through(*as_samples(groups, row)) for row in range(len(rows)))
    return side_by_side([_of_polygon(request, polygon) for polygon in each])


def _of_polygon(request: Request, polygon: Polygon) -> Values:
    partial = None
    if request.focus == "FPF":
        partial = request.between(polygon.area_up_to)
    elif request.focus == "TPF":
        partial = request.between(lambda tpf: polygon.mirrored().area_up_to(1 - tpf))
    return collected(request, polygon.height(request.p), polygon.area_up_to(1.0), partial)


def from_ranks(request: Request, fitted: FittedClasses[Model], rows: Rows) -> Values:
    """ROCnReg's empirical curve: a staircase, in whose areas a tie counts one half."""
    healthy, diseased = as_samples(fitted.at(rows), 0)
    curve = curve_between(healthy, diseased, request.p)
    if not request.needs_areas:
        return {"ROC": curve}
    placements = placements_among(healthy, diseased, "half")
    partial = _partial_area(request, placements, healthy, diseased, "half")
    return collected(request, curve, _area_up_to(placements, 1.0), partial)


def from_weights(
    request: Request, fitted: FittedClasses[Sample], rows: Rows, *, ties: Ties
) -> Values:
    """The Bayesian bootstrap's curve is its placement values' CDF.

    As in ROCnReg, `ties` holds for the healthy among the diseased too: a success turns failure.
    """
    healthy, diseased = fitted.models
    return _from_samples(request, healthy, diseased, ties, ties, 0.0)


def from_errors(
    request: Request, fitted: FittedClasses[Model], rows: Rows, *, ties: Ties
) -> Values:
    """For two regressions that have steps, by counting every pair of their values."""
    groups, reverse = fitted.at(rows), _REVERSED.get(ties, ties)
    parts = [
        _from_samples(request, *as_samples(groups, row), ties, reverse, ROUNDING)
        for row in range(len(rows))
    ]
    return side_by_side(parts)


def tied_share(fitted: FittedClasses[Model], rows: Rows) -> Values:
    """About how many pairs of a healthy and a diseased value tie, from 101 quantiles alone."""
    healthy, diseased = fitted.at(rows)
    cuts = healthy.quantile(points(1 - np.linspace(0, 1, 101)))
    return {"tied": (diseased.cdf(cuts) - diseased.cdf_before(cuts)).mean(axis=-1, keepdims=True)}


def from_placements(
    request: Request, fitted: FittedAdjusted[Regression], rows: Rows, *, exact: bool = False
) -> Values:
    """The covariate-adjusted curve (Janes and Pepe 2009).

    Unless `exact`, a partial area over TPF joins the grid's points by lines, as in ROCnReg.
    """
    if fitted.subjects.ties == "diagonal":  # but none ties, so the quickest rule will do
        fitted = fitted.under("success")
    # A subject right at the healthy mean has the value 0.5 only up to rounding.
    reach = 1.0 if fitted.healthy.has_steps else 1 + ROUNDING
    cuts = np.concatenate([reach * request.p, reach * request.grid, [*request.limits, 1.0]])
    placements = fitted.placements(None if request.focus == "TPF" and exact else cuts)
    curve, partial = placements.cdf(points(reach * request.p)), None
    if request.focus == "FPF":
        partial = request.between(lambda fpf: _area_up_to(placements, fpf))
    elif request.focus == "TPF" and exact:
        inside = np.clip(placements.cumulative / placements.total, *request.limits)
        partial = (np.diff(inside) * (1 - placements.values)).sum(axis=-1, keepdims=True)
    elif request.focus == "TPF":
        curve[..., request.p == 0] = 0.0
        joined = placements.cdf(points(reach * request.grid))
        joined[..., 0], joined[..., -1] = 0.0, 1.0
        partial = request.between(lambda tpf: _mean_above_zero(joined - tpf))
    return collected(request, curve, _area_up_to(placements, 1.0), partial)


def _from_samples(
    request: Request, healthy: Sample, diseased: Sample, ties: Ties, reverse: Ties, margin: float
) -> Values:
    placements = placements_among(healthy, diseased, ties)
    curve = placements.cdf(points(request.p + margin))
    partial = _partial_area(request, placements, healthy, diseased, reverse)
    return collected(request, curve, _area_up_to(placements, 1.0), partial)


def _partial_area(
    request: Request, placements: Sample, healthy: Sample, diseased: Sample, ties: Ties
) -> Floats | None:
    """`ties` is for the healthy among the diseased, whom an area over TPF needs."""
    if request.focus != "TPF":
        return request.between(lambda fpf: _area_up_to(placements, fpf)) if request.focus else None
    reverse = placements_among(diseased, healthy, ties)
    return request.between(lambda tpf: reverse.mean_of(np.maximum(reverse.values - tpf, 0)))


def curve_between(healthy: Distribution, diseased: Distribution, p: Floats) -> Floats:
    return 1.0 - diseased.cdf(healthy.quantile(points(1 - p)))


def _area_up_to(placements: Sample, fpf: float) -> Floats:
    return placements.mean_of(np.maximum(fpf - placements.values, 0))


def _simpson(curve: Floats) -> Floats:
    """The mean height, from an odd number of equally spaced points."""
    weights = np.where(np.arange(curve.shape[-1]) % 2, 4.0, 2.0)
    weights[[0, -1]] = 1.0
    return as_floats(np.einsum("...p,p", curve, weights) / weights.sum())


def _mean_above_zero(rising: Floats) -> Floats:
    """The mean positive part of the straight lines through equally spaced heights."""
    low, high = rising[..., :-1], rising[..., 1:]
    crosses = (low < 0) & (high > 0)
    share = np.divide(high, high - low, out=np.ones_like(high), where=crosses)
    return as_floats((share * (np.maximum(low, 0) + np.maximum(high, 0))).mean(axis=-1) / 2)


def collected(request: Request, curve: Floats, area: Floats, partial: Floats | None) -> Values:
    values = {"ROC": curve, "AUC": area.clip(0, 1)[..., None]}
    if partial is not None:
        values["pAUC"] = request.reported("pAUC", (partial / request.width).clip(0, 1))[..., None]
    return with_derived(values)
