"""The AUC of fixed scores, with each subject's influence on it.

A score may be an interval, as a tied subject's placement value is. Its weight is then spread
evenly over it, which is the rule of `polygons`.
"""

from __future__ import annotations

import numpy as np

from rocnreg._arrays import Flags, Floats, as_floats
from rocnreg._metrics.polygons import MIN_WIDTH, Polygon


class Ranking:
    """Scores, sorted once for any classes and weights. High ones mean disease.

    Given `high`, each subject's score lies between `low` and that.
    """

    def __init__(self, low: Floats, high: Floats | None = None) -> None:
        high = low if high is None else high
        with np.errstate(invalid="ignore"):
            self._wide = np.flatnonzero(high - low > MIN_WIDTH)
        knots, places = np.unique(np.r_[low, high[self._wide]], return_inverse=True)
        self.ranks, self._stops = np.split(places, [len(low)])
        self._widths, self._count = high[self._wide] - low[self._wide], len(knots)
        self._gaps = np.diff(knots) if len(self._wide) else np.zeros(len(knots) - 1)

    def concordance(self, is_case: Flags, weights: Floats) -> tuple[float, Floats]:
        """Return the AUC, and each weighted subject's influence on it."""
        healthy, diseased = _shares(is_case, weights)
        beaten, unbeaten = self.mean_heights(healthy), self.mean_heights(diseased)
        area = float(np.clip(beaten @ diseased, 0, 1))
        beaten -= area  # in place, as this runs at every horizon
        beaten *= diseased
        unbeaten -= 1 - area
        unbeaten *= healthy
        return area, np.subtract(beaten, unbeaten, out=beaten)

    def polygon(self, is_case: Flags, weights: Floats) -> Polygon:
        cdfs = map(self.cdf, _shares(is_case, weights))
        fpf, tpf = (1 - cdf.T.reshape(1, -1)[:, ::-1].clip(0, 1) for cdf in cdfs)
        return Polygon.closed(fpf, tpf)

    def cdf(self, shares: Floats) -> Floats:
        """Return a group's CDF just before each knot, and at it."""
        wide, at_points = self._wide, shares.copy()
        at_points[wide], slopes = 0, shares[wide] / self._widths
        jumps, ends = (
            np.bincount(self.ranks, at_points, self._count),
            [self.ranks[wide], self._stops],
        )
        changes = np.bincount(np.concatenate(ends), np.r_[slopes, -slopes], self._count)
        at = np.cumsum(jumps + np.r_[0, changes.cumsum()[:-1] * self._gaps])
        return np.array([at - jumps, at])

    def mean_heights(self, shares: Floats) -> Floats:
        """Return the mean of a group's CDF over each subject's interval. A tie counts one half."""
        if not len(self._wide):
            jumps = np.bincount(self.ranks, shares)
            return as_floats((jumps.cumsum() - jumps / 2).take(self.ranks))
        cdf = self.cdf(shares)
        heights = as_floats(cdf.mean(axis=0)[self.ranks])
        integral = np.r_[0, np.cumsum(self._gaps * (cdf[1, :-1] + cdf[0, 1:]) / 2)]
        within = integral[self._stops] - integral[self.ranks[self._wide]]
        heights[self._wide] = within / self._widths
        return heights


def _shares(is_case: Flags, weights: Floats) -> list[Floats]:
    diseased = weights * is_case
    return [own / own.sum() for own in (weights - diseased, diseased)]
