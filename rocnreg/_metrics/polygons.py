"""The ROC curve of a marker with ties: a polygon that runs straight through each tie.

A tied subject's placement value is an interval, over which its weight is spread evenly. The area is
then the probability of a correct order plus half that of a tie (Bamber 1975). Without ties the
polygon is the usual step function.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rocnreg._arrays import Floats, as_floats
from rocnreg._metrics.placements import FittedAdjusted
from rocnreg._models.distributions import ROUNDING, Sample, pick, points
from rocnreg._models.protocols import Distribution, Regression
from rocnreg._numerics.searching import search

MIN_WIDTH = 1e-8  # a narrower interval is a jump, since its slope would cost the others' digits
_MOST_DRAWN = 2000


@dataclass(frozen=True, eq=False)
class Polygon:
    """The corners from (0, 0) to (1, 1), as (draw, corner). Results are (draw, 1[, point])."""

    fpf: Floats
    tpf: Floats

    @classmethod
    def from_samples(cls, healthy: Sample, diseased: Sample) -> Polygon:
        """Each diseased value raises the curve, across the FPFs of the healthy who tie with it."""
        values = diseased.support()
        if len(values) == 1:  # all draws share the values, so repeated ones can be dropped
            values = values[..., np.r_[True, values[0, 0, 1:] != values[0, 0, :-1]]]
        ends = (
            np.stack([group.cdf(values), group.cdf_before(values)], axis=-1)[:, 0, ::-1]
            for group in (healthy, diseased)
        )
        fpf, tpf = np.broadcast_arrays(*(1 - cdf.reshape(len(cdf), -1) for cdf in ends))
        return cls.closed(fpf, tpf)

    @classmethod
    def from_placements(cls, fitted: FittedAdjusted[Regression]) -> Polygon:
        """Return the adjusted curve: the CDF of placement values, each uniform on its interval."""
        low, high = fitted.placement_bounds()
        weights = np.ones(low.shape) if fitted.counts is None else fitted.counts
        shares, wide = weights / weights.sum(axis=1, keepdims=True), high - low > MIN_WIDTH
        slopes, ends = shares * wide / np.maximum(high - low, MIN_WIDTH), np.hstack([low, high])
        order = np.argsort(ends)
        fpf, slope_changes, steps = (
            np.take_along_axis(array, order, 1)
            for array in (ends, np.hstack([slopes, -slopes]), np.tile(shares * ~wide / 2, 2))
        )
        rises = steps.copy()
        rises[:, 1:] += slope_changes.cumsum(axis=1)[:, :-1] * np.diff(fpf)
        after = rises.cumsum(axis=1)
        tpf = np.stack([after - steps, after], axis=-1).reshape(len(after), -1)
        return cls.closed(np.repeat(fpf, 2, axis=1), (tpf / after[:, -1:]).clip(0, 1))

    @classmethod
    def closed(cls, *rates: Floats) -> Polygon:
        """Add the two end points, and keep the rates from falling back at a repeated value."""
        ends = np.zeros((len(rates[0]), 1)), np.ones((len(rates[0]), 1))
        return cls(*(np.maximum.accumulate(np.hstack([ends[0], r, ends[1]]), 1) for r in rates))

    def thinned(self) -> Floats:
        """Return one curve's corners as (FPF/TPF, corner): enough of them to draw it."""
        corners = np.unique(np.vstack(self._rates), axis=1)
        return corners[:, np.unique(np.linspace(0, corners.shape[1] - 1, _MOST_DRAWN).astype(int))]

    def mirrored(self) -> Polygon:
        """Return the curve of the specificity against 1 - sensitivity."""
        return Polygon(1 - self.tpf[:, ::-1], 1 - self.fpf[:, ::-1])

    def height(self, p: Floats) -> Floats:
        """Return the TPF at each FPF. At a jump, it is the upper value."""
        corner = np.minimum(search(self.fpf, points(p + ROUNDING), "right"), self.fpf.shape[1] - 1)
        (left, right), (low, high) = ([pick(r, corner - 1), pick(r, corner)] for r in self._rates)
        share = ((points(p) - left) / np.maximum(right - left, ROUNDING)).clip(0, 1)
        return np.where(points(p) < 1, low + share * (high - low), 1.0)

    def area_up_to(self, limit: float) -> Floats:
        widths, inside = np.diff(self.fpf), np.diff(np.minimum(self.fpf, limit))
        share = np.divide(inside, widths, out=np.zeros_like(widths), where=widths > 0)
        return as_floats(
            np.vecdot(inside, self.tpf[:, :-1] + share * np.diff(self.tpf) / 2)[:, None]
        )

    @property
    def _rates(self) -> tuple[Floats, Floats]:
        return self.fpf, self.tpf


def sensitivity_at(healthy: Distribution, diseased: Distribution, p: Floats) -> Floats:
    """Return a polygon's heights from a few quantiles, with no pass over the subjects."""
    level = points(1 - p)
    return np.where(level == 0, 1.0, 1.0 - _below(healthy, level, -ROUNDING, diseased))


def specificity_at(healthy: Distribution, diseased: Distribution, tpf: float) -> Floats:
    """Return the specificity at this TPF, as (draw, row, 1)."""
    level = points(np.array([1 - tpf]))
    if diseased.has_steps:
        return _below(diseased, level, ROUNDING, healthy)
    return healthy.cdf(diseased.quantile(level))


def adjusted_sensitivity_at(fitted: FittedAdjusted[Regression], p: Floats) -> Floats:
    if not fitted.has_ties():
        return fitted.placements().cdf(points(p + ROUNDING))
    return Polygon.from_placements(fitted).height(p)


def adjusted_specificity_at(fitted: FittedAdjusted[Regression], tpf: float) -> Floats:
    """Return the adjusted curve's specificity at this TPF, as (draw, 1, 1)."""
    if not fitted.has_ties():
        return 1 - fitted.placements().quantile(points(np.array([tpf - ROUNDING])))
    return Polygon.from_placements(fitted).mirrored().height(np.array([1 - tpf]))


def _below(group: Distribution, level: Floats, margin: float, other: Distribution) -> Floats:
    """Return the other group's CDF at one group's quantile, interpolated across any tie."""
    cut = group.quantile(level + margin)
    top, bottom = group.cdf(cut), group.cdf_before(cut)
    share = ((top - level) / np.maximum(top - bottom, ROUNDING)).clip(0, 1)
    return as_floats((1 - share) * other.cdf(cut) + share * other.cdf_before(cut))
