"""The ROC curve and its areas, from two distributions or from placement values."""

from __future__ import annotations

import functools
from collections.abc import Callable

import numpy as np

from rocnreg._arrays import Floats, as_floats
from rocnreg._metrics import binormal
from rocnreg._metrics.fitted import F, Fitted, FittedClasses, Rows, Values, join_rows
from rocnreg._metrics.placements import FittedAdjusted, Ties, as_samples, placements_among
from rocnreg._metrics.polygons import Polygon, sensitivity_at
from rocnreg._metrics.summaries import Request, with_derived
from rocnreg._models.distributions import ROUNDING, Sample, points
from rocnreg._models.mixture import Mixture
from rocnreg._models.protocols import Distribution, Model, Regression

# Returns the "ROC", the "AUC", and the "pAUC" if the request has one.
Accuracy = Callable[[Request, F, Rows], Values]

_REVERSED: dict[Ties, Ties] = {"success": "failure", "failure": "success"}


def from_distributions(
    request: Request, fitted: FittedClasses[Model], rows: Rows, *, exact_area: bool = False
) -> Values:
    """Compute the curve from the two groups' distributions, and its areas by Simpson's rule.

    Two normals have closed forms instead. With `exact_area`, so has the AUC of two mixtures.
    """
    healthy, diseased = fitted.at(rows)
    curve, partial = roc_curve(healthy, diseased, request.p), None
    if not request.needs_areas:
        return {"ROC": curve}
    first, second = binormal.as_normal(healthy), binormal.as_normal(diseased)
    if first and second:
        if request.focus:
            partial = request.between(
                functools.partial(binormal.partial_area, first, second, request.focus)
            )
        return curve_metrics(request, curve, binormal.area(first, second), partial)
    if exact_area and isinstance(healthy, Mixture) and isinstance(diseased, Mixture):
        area = binormal.mixture_area(healthy, diseased)
    else:
        on_grid = curve if request.grid is request.p else roc_curve(healthy, diseased, request.grid)
        area = _simpson(on_grid)
    if request.focus == "FPF":
        fpf = np.linspace(*request.limits, len(request.grid))
        partial = request.width * _simpson(roc_curve(healthy, diseased, fpf))
    elif request.focus == "TPF":
        tpf = np.linspace(*request.limits, len(request.grid))
        partial = request.width * _simpson(healthy.cdf(diseased.quantile(points(1 - tpf))))
    return curve_metrics(request, curve, area, partial)


def from_placements(
    request: Request, fitted: FittedAdjusted[Regression], rows: Rows, *, exact: bool = False
) -> Values:
    """Compute the covariate-adjusted curve: the placement values' CDF (Janes and Pepe 2009).

    Unless `exact`, a partial area over TPF joins the grid's points by lines, as in ROCnReg.
    """
    if fitted.subjects.ties == "diagonal":  # nothing ties, or `from_polygons` would be in use
        fitted = fitted.with_ties("success")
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
    return curve_metrics(request, curve, _area_up_to(placements, 1.0), partial)


def from_polygons(request: Request, fitted: Fitted[Model], rows: Rows) -> Values:
    """Draw straight lines through the ties, of an adjusted fit or of two discrete groups."""
    if isinstance(fitted, FittedAdjusted):
        return _polygon_metrics(request, Polygon.from_placements(fitted))
    groups = fitted.at(rows)
    if not request.needs_areas:
        return {"ROC": sensitivity_at(groups[0], groups[1], request.p)}
    by_row = (Polygon.from_samples(*as_samples(groups, row)) for row in range(len(rows)))
    return join_rows([_polygon_metrics(request, polygon) for polygon in by_row])


def from_ranks(request: Request, fitted: FittedClasses[Model], rows: Rows) -> Values:
    """Compute ROCnReg's empirical curve: a step function, whose areas count a tie as one half."""
    healthy, diseased = as_samples(fitted.at(rows), 0)
    curve = roc_curve(healthy, diseased, request.p)
    if not request.needs_areas:
        return {"ROC": curve}
    placements = placements_among(healthy, diseased, "half")
    partial = _partial_area(request, placements, healthy, diseased, "half")
    return curve_metrics(request, curve, _area_up_to(placements, 1.0), partial)


def from_weights(
    request: Request, fitted: FittedClasses[Sample], rows: Rows, *, ties: Ties
) -> Values:
    """Compute the Bayesian bootstrap's curve, which is the CDF of the placement values.

    As in ROCnReg, an area over TPF applies the same `ties` to the healthy among the diseased, so
    that there a success acts as a failure.
    """
    healthy, diseased = fitted.models
    return _from_samples(request, healthy, diseased, ties, ties, 0.0)


def from_errors(
    request: Request, fitted: FittedClasses[Model], rows: Rows, *, ties: Ties
) -> Values:
    """Compute the curves of two discrete regressions, by counting every pair of their values."""
    groups, reverse = fitted.at(rows), _REVERSED.get(ties, ties)
    parts = [
        _from_samples(request, *as_samples(groups, row), ties, reverse, ROUNDING)
        for row in range(len(rows))
    ]
    return join_rows(parts)


def tied_share(fitted: FittedClasses[Model], rows: Rows) -> Values:
    """Estimate the share of healthy and diseased pairs that tie, from 101 quantiles."""
    healthy, diseased = fitted.at(rows)
    cuts = healthy.quantile(points(1 - np.linspace(0, 1, 101)))
    return {"tied": (diseased.cdf(cuts) - diseased.cdf_before(cuts)).mean(axis=-1, keepdims=True)}


def roc_curve(healthy: Distribution, diseased: Distribution, p: Floats) -> Floats:
    """Return the TPF at each FPF in `p`."""
    return 1.0 - diseased.cdf(healthy.quantile(points(1 - p)))


def curve_metrics(request: Request, curve: Floats, area: Floats, partial: Floats | None) -> Values:
    """Gather a curve, its areas on the requested scale, and the metrics derived from them."""
    values = {"ROC": curve, "AUC": area.clip(0, 1)[..., None]}
    if partial is not None:
        values["pAUC"] = request.to_reported_scale("pAUC", (partial / request.width).clip(0, 1))[
            ..., None
        ]
    return with_derived(values)


def _polygon_metrics(request: Request, polygon: Polygon) -> Values:
    partial = None
    if request.focus == "FPF":
        partial = request.between(polygon.area_up_to)
    elif request.focus == "TPF":
        partial = request.between(lambda tpf: polygon.mirrored().area_up_to(1 - tpf))
    return curve_metrics(request, polygon.height(request.p), polygon.area_up_to(1.0), partial)


def _from_samples(
    request: Request, healthy: Sample, diseased: Sample, ties: Ties, reverse: Ties, margin: float
) -> Values:
    placements = placements_among(healthy, diseased, ties)
    curve = placements.cdf(points(request.p + margin))
    partial = _partial_area(request, placements, healthy, diseased, reverse)
    return curve_metrics(request, curve, _area_up_to(placements, 1.0), partial)


def _partial_area(
    request: Request, placements: Sample, healthy: Sample, diseased: Sample, ties: Ties
) -> Floats | None:
    """An area over TPF places the healthy among the diseased, and `ties` is the rule for that."""
    if request.focus != "TPF":
        return request.between(lambda fpf: _area_up_to(placements, fpf)) if request.focus else None
    reverse = placements_among(diseased, healthy, ties)
    return request.between(lambda tpf: reverse.mean_of(np.maximum(reverse.values - tpf, 0)))


def _area_up_to(placements: Sample, fpf: float) -> Floats:
    return placements.mean_of(np.maximum(fpf - placements.values, 0))


def _simpson(curve: Floats) -> Floats:
    """Return the mean height by Simpson's rule, from an odd number of equally spaced points."""
    weights = np.where(np.arange(curve.shape[-1]) % 2, 4.0, 2.0)
    weights[[0, -1]] = 1.0
    return as_floats(np.einsum("...p,p", curve, weights) / weights.sum())


def _mean_above_zero(rising: Floats) -> Floats:
    """Return the mean positive part of the lines through equally spaced, rising heights."""
    low, high = rising[..., :-1], rising[..., 1:]
    crosses = (low < 0) & (high > 0)
    share = np.divide(high, high - low, out=np.ones_like(high), where=crosses)
    return as_floats((share * (np.maximum(low, 0) + np.maximum(high, 0))).mean(axis=-1) / 2)
