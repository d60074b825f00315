"""The AUC of fixed scores, with each subject's influence on it.

A score may be an interval, as a tied subject's placement value is. Its weight is then spread
evenly over it, which is the rule of `polygons`.
"""

from __future__ import annotations

import numpy as np

from rocnreg._arrays import Flags, Floats, as_floats
from rocnreg._metrics.polygons import MIN_WIDTH, Polygon


class Concordance:
    """Each subject's score lies between `low` and `high`, and high scores mean disease."""

    def __init__(self, low: Floats, high: Floats, is_case: Flags, weights: Floats) -> None:
        with np.errstate(invalid="ignore"):
            self._is_wide = high - low > MIN_WIDTH
        ends = np.r_[low, high[self._is_wide]]
        knots, places = np.unique(ends, return_inverse=True)
        self._starts, self._stops = np.split(places, [len(low)])
        self._widths = high[self._is_wide] - low[self._is_wide]
        self._gaps = np.diff(knots) if len(self._stops) else np.zeros(len(knots) - 1)
        shares = [weights * flags / (weights @ flags) for flags in (~is_case, is_case)]
        self._cdfs = list(map(self._cdf, shares))
        above_healthy, above_diseased = map(self._mean_heights, self._cdfs)
        wins = np.where(is_case, above_healthy, 1 - above_diseased)
        self.area = float(np.clip(wins @ shares[1], 0, 1))
        self.influences: Floats = (shares[0] + shares[1]) * (wins - self.area)

    @property
    def polygon(self) -> Polygon:
        fpf, tpf = (1 - cdf.T.reshape(1, -1)[:, ::-1].clip(0, 1) for cdf in self._cdfs)
        return Polygon.closed(fpf, tpf)

    def _cdf(self, shares: Floats) -> Floats:
        """Return a group's CDF just before each knot, and at it."""
        count, wide = len(self._gaps) + 1, self._is_wide
        jumps, slopes = (
            np.bincount(self._starts, shares * ~wide, count),
            shares[wide] / self._widths,
        )
        changes = np.bincount(np.r_[self._starts[wide], self._stops], np.r_[slopes, -slopes], count)
        at = np.cumsum(jumps + np.r_[0, changes.cumsum()[:-1] * self._gaps])
        return np.array([at - jumps, at])

    def _mean_heights(self, cdf: Floats) -> Floats:
        """Return the mean of a CDF over each subject's interval. A tie counts one half."""
        heights = as_floats(cdf.mean(axis=0)[self._starts])
        integral = np.r_[0, np.cumsum(self._gaps * (cdf[1, :-1] + cdf[0, 1:]) / 2)]
        within = integral[self._stops] - integral[self._starts[self._is_wide]]
        heights[self._is_wide] = within / self._widths
        return heights
