"""The ROC curve of a marker with ties: a polygon, which runs straight through each of them.

A tied subject's placement value is an interval, over which its weight is shared out evenly. The
area is then the chance of a correct order plus half that of a tie (Bamber 1975). Without ties the
polygon is the usual staircase.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rocnreg._arrays import Floats, as_floats
from rocnreg._metrics.placements import FittedAdjusted
from rocnreg._models.distributions import ROUNDING, Sample, pick, points
from rocnreg._models.protocols import Distribution, Regression
from rocnreg._numerics.searching import search

_UPRIGHT = 1e-8  # a narrower interval is a step, as its slope would swamp the others' digits


@dataclass(frozen=True, eq=False)
class Polygon:
    """Its corners from (0, 0) to (1, 1), as (draw, corner). Answers are as (draw, 1[, point])."""

    fpf: Floats
    tpf: Floats

    @classmethod
    def through(cls, healthy: Sample, diseased: Sample) -> Polygon:
        """Each diseased value lifts the curve, over the FPFs of the healthy whom it ties."""
        values = diseased.support()
        if len(values) == 1:  # all draws share them, and a rating has but a few
            values = values[..., np.r_[True, values[0, 0, 1:] != values[0, 0, :-1]]]
        ends = (
            np.stack([one.cdf(values), one.cdf_before(values)], axis=-1)[:, 0, ::-1]
            for one in (healthy, diseased)
        )
        fpf, tpf = np.broadcast_arrays(*(1 - own.reshape(len(own), -1) for own in ends))
        return cls._closed(fpf, tpf)

    @classmethod
    def placing(cls, fitted: FittedAdjusted[Regression]) -> Polygon:
        """The adjusted curve: the CDF of the placement values, each uniform on its interval."""
        low, high = fitted.tie_ends()
        weights = np.ones(low.shape) if fitted.counts is None else fitted.counts
        shares, wide = weights / weights.sum(axis=1, keepdims=True), high - low > _UPRIGHT
        slopes, ends = shares * wide / np.maximum(high - low, _UPRIGHT), np.hstack([low, high])
        order = np.argsort(ends)
        fpf, bends, steps = (
            np.take_along_axis(own, order, 1)
            for own in (ends, np.hstack([slopes, -slopes]), np.tile(shares * ~wide / 2, 2))
        )
        risen = steps.copy()
        risen[:, 1:] += bends.cumsum(axis=1)[:, :-1] * np.diff(fpf)
        after = risen.cumsum(axis=1)
        tpf = np.stack([after - steps, after], axis=-1).reshape(len(after), -1)
        return cls._closed(np.repeat(fpf, 2, axis=1), (tpf / after[:, -1:]).clip(0, 1))

    @classmethod
    def _closed(cls, *rates: Floats) -> Polygon:
        """With both ends. A value that is repeated must not lead the line back."""
        ends = np.zeros((len(rates[0]), 1)), np.ones((len(rates[0]), 1))
        return cls(*(np.maximum.accumulate(np.hstack([ends[0], r, ends[1]]), 1) for r in rates))

    def mirrored(self) -> Polygon:
        """The specificity against 1 - sensitivity."""
        return Polygon(1 - self.tpf[:, ::-1], 1 - self.fpf[:, ::-1])

    def height(self, p: Floats) -> Floats:
        """At the top of any upright stretch."""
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
    """A polygon's heights from a few quantiles, with no pass over the subjects."""
    level = points(1 - p)
    return np.where(level == 0, 1.0, 1.0 - _below(healthy, level, -ROUNDING, diseased))


def specificity_at(healthy: Distribution, diseased: Distribution, tpf: float) -> Floats:
    """As (draw, row, 1)."""
    level = points(np.array([1 - tpf]))
    if diseased.has_steps:
        return _below(diseased, level, ROUNDING, healthy)
    return healthy.cdf(diseased.quantile(level))


def adjusted_sensitivity_at(fitted: FittedAdjusted[Regression], p: Floats) -> Floats:
    if not fitted.has_ties():
        return fitted.placements().cdf(points(p + ROUNDING))
    return Polygon.placing(fitted).height(p)


def adjusted_specificity_at(fitted: FittedAdjusted[Regression], tpf: float) -> Floats:
    """As (draw, 1, 1)."""
    if not fitted.has_ties():
        return 1 - fitted.placements().quantile(points(np.array([tpf - ROUNDING])))
    return Polygon.placing(fitted).mirrored().height(np.array([1 - tpf]))


def _below(own: Distribution, level: Floats, margin: float, other: Distribution) -> Floats:
    """The share of the other group below the point that has `level` of one's own below it."""
    cut = own.quantile(level + margin)
    top, bottom = own.cdf(cut), own.cdf_before(cut)
    share = ((top - level) / np.maximum(top - bottom, ROUNDING)).clip(0, 1)
    return as_floats((1 - share) * other.cdf(cut) + share * other.cdf_before(cut))
