"""The ROC curve and its areas, from two distributions or from placement values."""

from __future__ import annotations

import functools
from dataclasses import dataclass, replace

import numpy as np

from rocnreg._measures import binormal
from rocnreg._measures.fitted import (
    Fitted,
    Rows,
    Values,
    as_samples,
    both_at,
    has_steps,
    placements_among,
    side_by_side,
)
from rocnreg._models.distributions import Distribution, Sample, points
from rocnreg._numerics.arrays import Floats

_ROUNDING = 1e-12  # of a rate such as 1 - 0.7, which must count as 0.3


@dataclass(frozen=True, eq=False)
class Request:
    """The FPFs of the curve, and the partial area if `focus` is set."""

    p: Floats
    focus: str | None = None
    value: float = 1.0
    needs_areas: bool = True  # if not, those that are costly may be left out

    @functools.cached_property
    def grid(self) -> Floats:
        """Where numerical areas are taken: at `p` only if Simpson's rule holds there."""
        n = len(self.p)
        regular = n >= 5 and n % 2 and np.abs(self.p - np.linspace(0, 1, n)).max() < 1e-9
        return self.p if regular else np.linspace(0, 1, 101)

    def refined(self) -> Request:
        """With the default points, unless areas are taken on more than those."""
        return replace(self, p=self.grid if len(self.grid) > 101 else np.linspace(0, 1, 101))

    @property
    def width(self) -> float:
        """The range of the partial area, by which it is divided."""
        return self.value if self.focus == "FPF" else 1 - self.value


def from_distributions(exact_area: bool, request: Request, fitted: Fitted, rows: Rows) -> Values:
    """Closed forms for two normals, and with `exact_area` for two mixtures' AUC; else Simpson."""
    healthy, diseased = both_at(fitted, rows)
    curve, partial = _curve(healthy, diseased, request.p), None
    if not request.needs_areas:
        return {"ROC": curve}
    first, second = binormal.as_normal(healthy), binormal.as_normal(diseased)
    if first and second:
        if request.focus:
            partial = binormal.partial_area(first, second, request.focus, request.width)
        return _collected(request, curve, binormal.area(first, second), partial)
    if exact_area:
        area = binormal.mixture_area(healthy, diseased)
    else:
        on_grid = curve if request.grid is request.p else _curve(healthy, diseased, request.grid)
        area = _simpson(on_grid)
    if request.focus == "FPF":
        fpf = np.linspace(0, request.value, len(request.grid))
        partial = request.width * _simpson(_curve(healthy, diseased, fpf))
    elif request.focus == "TPF":
        tpf = np.linspace(request.value, 1, len(request.grid))
        partial = request.width * _simpson(healthy.cdf(diseased.quantile(points(1 - tpf))))
    return _collected(request, curve, area, partial)


def from_ranks(ties: str, request: Request, fitted: Fitted, rows: Rows) -> Values:
    """The empirical curve. Its `ties` are "half", or "diagonal" for lines between the corners."""
    healthy, diseased = both_at(fitted, rows)
    placements = placements_among(healthy, diseased, "half")
    if ties == "half":
        curve = _curve(healthy, diseased, request.p)
        partial = _partial_area(request, placements, healthy, diseased, "half")
    else:
        curve = _polygon(healthy, diseased, request.p)
        partial = _under_polygon(request, healthy, diseased)
    return _collected(request, curve, _area_up_to(placements, 1.0), partial)


def from_weights(ties: str, request: Request, fitted: Fitted, rows: Rows) -> Values:
    """The Bayesian bootstrap's curve is its placement values' CDF.

    As in ROCnReg, `ties` holds for the healthy among the diseased too: a success turns failure.
    """
    return _from_samples(request, *both_at(fitted, rows), ties, ties, 0.0)


def from_errors(ties: str, request: Request, fitted: Fitted, rows: Rows) -> Values:
    """For two regressions with empirical errors, by counting every pair of them."""
    healthy, diseased = both_at(fitted, rows)
    reverse = {"success": "failure", "failure": "success"}.get(ties, ties)
    parts = [
        _from_samples(request, *as_samples(healthy, diseased, row), ties, reverse, _ROUNDING)
        for row in range(len(rows))
    ]
    return side_by_side(parts)


def tied_share(fitted: Fitted, rows: Rows) -> Values:
    """About how many pairs of a healthy and a diseased value tie, from 101 quantiles alone."""
    healthy, diseased = both_at(fitted, rows)
    cuts = healthy.quantile(points(1 - np.linspace(0, 1, 101)))
    return {"tied": (diseased.cdf(cuts) - diseased.cdf_before(cuts)).mean(axis=-1, keepdims=True)}


def from_placements(request: Request, fitted: Fitted, rows: Rows, exact: bool = False) -> Values:
    """The covariate-adjusted curve (Janes and Pepe 2009).

    Unless `exact`, a partial area over TPF joins the grid's points by lines, as in ROCnReg.
    """
    placements: Sample = fitted.diseased.placements()
    # A subject right at the healthy mean has the value 0.5 only up to rounding.
    reach = 1.0 if has_steps(fitted.healthy) else 1 + _ROUNDING
    curve, partial = placements.cdf(points(reach * request.p)), None
    if request.focus == "FPF":
        partial = _area_up_to(placements, request.value)
    elif request.focus == "TPF" and exact:
        above = np.maximum(placements.cumulative / placements.total - request.value, 0)
        partial = (np.diff(above) * (1 - placements.values)).sum(axis=-1, keepdims=True)
    elif request.focus == "TPF":
        curve[..., request.p == 0] = 0.0
        joined = placements.cdf(points(reach * request.grid))
        joined[..., 0], joined[..., -1] = 0.0, 1.0
        partial = _mean_above_zero(joined - request.value)
    return _collected(request, curve, _area_up_to(placements, 1.0), partial)


def _from_samples(
    request: Request, healthy: Sample, diseased: Sample, ties: str, reverse: str, margin: float
) -> Values:
    placements = placements_among(healthy, diseased, ties)
    curve = placements.cdf(points(request.p + margin))
    partial = _partial_area(request, placements, healthy, diseased, reverse)
    return _collected(request, curve, _area_up_to(placements, 1.0), partial)


def _partial_area(
    request: Request, placements: Sample, healthy: Sample, diseased: Sample, ties: str
) -> Floats | None:
    """`ties` is for the healthy among the diseased, whom an area over TPF needs."""
    if request.focus != "TPF":
        return _area_up_to(placements, request.value) if request.focus else None
    reverse = placements_among(diseased, healthy, ties)
    return reverse.mean_of(np.maximum(reverse.values - request.value, 0))


def _polygon(healthy: Sample, diseased: Sample, p: Floats) -> Floats:
    """The line through the operating points, at the top of any upright stretch."""
    level = points(1 - p)
    cut = healthy.quantile(level - _ROUNDING)
    top, bottom = healthy.cdf(cut), healthy.cdf_before(cut)
    share = ((top - level) / (top - bottom)).clip(0, 1)
    missed = (1 - share) * diseased.cdf(cut) + share * diseased.cdf_before(cut)
    return np.where(level == 0, 1.0, 1.0 - missed)


def _under_polygon(request: Request, healthy: Sample, diseased: Sample) -> Floats | None:
    """A tied subject's placement value is spread evenly over the tie."""
    if request.focus is None:
        return None
    groups = (healthy, diseased) if request.focus == "FPF" else (diseased, healthy)
    first, last = (placements_among(*groups, ties) for ties in ("success", "failure"))
    low, high, bound = first.values, last.values, request.value
    inside = np.clip(bound, low, high) - low
    spread = np.divide(inside**2, 2 * (high - low), out=np.zeros_like(inside), where=inside > 0)
    below = spread + np.maximum(bound - high, 0)
    return first.mean_of(below if request.focus == "FPF" else below + (low + high) / 2 - bound)


def _curve(healthy: Distribution, diseased: Distribution, p: Floats) -> Floats:
    return 1.0 - diseased.cdf(healthy.quantile(points(1 - p)))


def _area_up_to(placements: Sample, fpf: float) -> Floats:
    return placements.mean_of(np.maximum(fpf - placements.values, 0))


def _simpson(curve: Floats) -> Floats:
    """The mean height, from an odd number of equally spaced points."""
    weights = np.where(np.arange(curve.shape[-1]) % 2, 4.0, 2.0)
    weights[[0, -1]] = 1.0
    return curve @ weights / weights.sum()


def _mean_above_zero(rising: Floats) -> Floats:
    """The mean positive part of the straight lines through equally spaced heights."""
    low, high = rising[..., :-1], rising[..., 1:]
    crosses = (low < 0) & (high > 0)
    share = np.divide(high, high - low, out=np.ones_like(high), where=crosses)
    return (share * (np.maximum(low, 0) + np.maximum(high, 0))).mean(axis=-1) / 2


def _collected(request: Request, curve: Floats, area: Floats, partial: Floats | None) -> Values:
    areas = {"AUC": area} if partial is None else {"AUC": area, "pAUC": partial / request.width}
    return {"ROC": curve} | {name: value.clip(0, 1)[..., None] for name, value in areas.items()}
