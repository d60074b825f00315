"""The ROC curve and its areas, from two distributions or from placement values."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np

from rocnreg._arrays import Floats
from rocnreg._measures import binormal
from rocnreg._measures.fitted import Fitted, Rows, Values, both_at, placements_among
from rocnreg._models.distributions import Distribution, Sample, points


@dataclass(frozen=True, eq=False)
class Request:
    """The FPFs of the curve, and the partial area if `focus` is set."""

    p: Floats
    focus: str | None = None
    value: float = 1.0

    @functools.cached_property
    def grid(self) -> Floats:
        """Where numerical areas are taken: at `p` only if Simpson's rule holds there."""
        n = len(self.p)
        regular = n >= 5 and n % 2 and np.abs(self.p - np.linspace(0, 1, n)).max() < 1e-9
        return self.p if regular else np.linspace(0, 1, 101)

    @property
    def width(self) -> float:
        """The range of the partial area, by which it is divided."""
        return self.value if self.focus == "FPF" else 1 - self.value


def from_distributions(exact_area: bool, request: Request, fitted: Fitted, rows: Rows) -> Values:
    """Closed forms for two normals, and with `exact_area` for two mixtures' AUC; else Simpson."""
    healthy, diseased = both_at(fitted, rows)
    curve, partial = _curve(healthy, diseased, request.p), None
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


def from_ranks(
    half_ties: bool, bayesian: bool, request: Request, fitted: Fitted, rows: Rows
) -> Values:
    """For two weighted samples. The Bayesian bootstrap's curve is its placement values' CDF."""
    healthy, diseased = both_at(fitted, rows)
    placements = placements_among(healthy, diseased, half_ties)
    curve = placements.cdf(points(request.p)) if bayesian else _curve(healthy, diseased, request.p)
    partial = None
    if request.focus == "FPF":
        partial = _area_up_to(placements, request.value)
    elif request.focus == "TPF":
        reverse = placements_among(diseased, healthy, half_ties)
        partial = reverse.mean_of(np.maximum(reverse.values - request.value, 0))
    return _collected(request, curve, _area_up_to(placements, 1.0), partial)


def from_placements(request: Request, fitted: Fitted, rows: Rows) -> Values:
    """The covariate-adjusted curve (Janes and Pepe 2009)."""
    placements: Sample = fitted.diseased
    curve, partial = placements.cdf(points(request.p)), None
    if request.focus == "FPF":
        partial = _area_up_to(placements, request.value)
    elif request.focus == "TPF":
        curve[..., request.p == 0] = 0.0
        joined = placements.cdf(points(request.grid))
        joined[..., 0], joined[..., -1] = 0.0, 1.0
        partial = _mean_above_zero(joined - request.value)
    return _collected(request, curve, _area_up_to(placements, 1.0), partial)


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
