"""What the ranks of many markers say: the area, DeLong's variance, and the rank-sum test."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, ndtr

from rocnreg._numerics.arrays import Floats, as_floats
from rocnreg._numerics.compiling import kernel


class Ranks(NamedTuple):
    """Each has an entry per marker."""

    n_h: Floats
    n_d: Floats
    area: Floats
    variance: Floats
    untied: Floats  # the share of the null variance that ties leave
    log_ways: Floats  # in which the labels can be dealt within ties, and look the same

    @classmethod
    def of(cls, healthy: Floats, diseased: Floats, slack: Floats | None = None) -> Ranks:
        """Of (marker, row), with NaN where missing. Both are sorted in place."""
        healthy.sort()
        diseased.sort()
        slack = np.zeros(len(healthy)) if slack is None else slack
        factorials = gammaln(np.arange(healthy.shape[1] + diseased.shape[1] + 1) + 1.0)
        out = np.empty((len(cls._fields), len(healthy)))
        healthy, diseased = np.ascontiguousarray(healthy), np.ascontiguousarray(diseased)
        _merge(healthy, diseased, slack, factorials, out)
        return cls(*out)

    @property
    def null_variance(self) -> Floats:
        """Of the area, if both groups have one distribution."""
        return as_floats((self.n_h + self.n_d + 1) / (12 * self.n_h * self.n_d) * self.untied)

    def p_values(self) -> Floats:
        """Two-sided, by the normal approximation with corrections for ties and for continuity.

        No exact p-value is less than the chance of the very arrangement seen. Where nearly all
        values tie, the approximation is, by many powers of ten; then that chance stands.
        """
        n_h, n_d = self.n_h, self.n_d
        gap = np.maximum(np.abs(self.area - 0.5) - 0.5 / (n_h * n_d), 0)
        dealings = gammaln(n_h + n_d + 1) - gammaln(n_h + 1) - gammaln(n_d + 1)
        by_normal = 2 * ndtr(-gap / np.sqrt(self.null_variance))
        return as_floats(np.maximum(by_normal, np.exp(self.log_ways - dealings)))


@kernel
def _merge(
    healthy: Floats, diseased: Floats, slack: Floats, factorials: Floats, out: Floats
) -> None:
    """One pass over each marker's two sorted samples, a set of tied values at a time."""
    for marker in range(len(healthy)):
        h, d, close = healthy[marker], diseased[marker], slack[marker]
        n_h, n_d = len(h), len(d)
        while n_h and np.isnan(h[n_h - 1]):
            n_h -= 1
        while n_d and np.isnan(d[n_d - 1]):
            n_d -= 1
        i = j = 0
        wins = of_d = of_h = ties = ways = 0.0
        while i < n_h or j < n_d:
            top = min(h[i] if i < n_h else np.inf, d[j] if j < n_d else np.inf) + close
            from_i, from_j = i, j
            while i < n_h and h[i] <= top:
                i += 1
            while j < n_d and d[j] <= top:
                j += 1
            here_h, here_d = i - from_i, j - from_j
            below, above = 0.5 * (i + from_i), n_d - 0.5 * (j + from_j)
            wins += here_d * below
            of_d += here_d * below * below
            of_h += here_h * above * above
            size = here_h + here_d
            if size > 1:
                ties += float(size) ** 3 - size
                ways += factorials[size] - factorials[here_h] - factorials[here_d]
        pairs, n = float(n_h * n_d), float(n_h + n_d)
        area = wins / pairs
        among_d = (of_d / (pairs * n_h) - area * area) / (n_d - 1.0)
        among_h = (of_h / (pairs * n_d) - area * area) / (n_h - 1.0)
        out[0, marker], out[1, marker], out[2, marker] = n_h, n_d, area
        out[3, marker] = max(among_d + among_h, 0.0)
        out[4, marker], out[5, marker] = 1.0 - ties / (n**3 - n), ways
