"""What the ranks of many markers say: the area, DeLong's variance, and the rank-sum test."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import gammainc, gammaincc, gammaln, ndtr

from rocnreg._numerics.arrays import Floats, as_floats
from rocnreg._numerics.compiling import helper, kernel

_SKEWED = 0.25  # of the null distribution, beyond which the normal one has the wrong tails


class Ranks(NamedTuple):
    """Each has an entry per marker."""

    n_h: Floats
    n_d: Floats
    area: Floats
    variance: Floats
    untied: Floats  # the share of the null variance that ties leave
    log_ways: Floats  # in which the labels can be dealt within ties, and look the same
    cubes: Floats  # the sum over the centred ranks
    alike: Floats  # 1 if either group has one value alone, and else 0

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

        Where nearly all values tie, that can be too small by many powers of ten. So it is raised to
        the tails of a gamma distribution that has the statistic's skewness, if that is marked; and
        to the chance of the very arrangement seen, which no exact p-value is below.
        """
        n_h, n_d, n, sd = self.n_h, self.n_d, self.n_h + self.n_d, np.sqrt(self.null_variance)
        z = np.maximum(np.abs(self.area - 0.5) - 0.5 / (n_h * n_d), 0) / sd
        dealings = gammaln(n + 1) - gammaln(n_h + 1) - gammaln(n_d + 1)
        p = np.maximum(2 * ndtr(-z), np.exp(self.log_ways - dealings))
        skew = np.abs(self.cubes * (n_h - n_d)) / (n * (n - 1) * (n - 2) * (n_h * n_d) ** 2 * sd**3)
        root, far = 2 / skew[skewed := skew > _SKEWED], z[skewed]
        tails = gammaincc(root**2, root * (root + far))
        tails += gammainc(root**2, root * np.maximum(root - far, 0))
        p[skewed] = np.maximum(p[skewed], tails)
        return as_floats(p.clip(max=1))


# The pairs in order; the sums of their squares by diseased and by healthy subject; and of the
# sets of tied values, the sum of size^3 - size, the log of the ways to deal them, and the `cubes`.
_Sums = tuple[float, float, float, float, float, float]


@helper
def _untied(h: Floats, d: Floats, close: float) -> _Sums:
    """With no branch to mispredict. If any values tie, the first sum is NaN."""
    clear = True
    for own in (h, d):
        for k in range(1, len(own)):
            clear &= own[k] - own[k - 1] > close
    i = j = 0
    wins = of_d = of_h = 0.0
    while clear & (i < len(h)) & (j < len(d)):
        gap = d[np.uint64(j)] - h[np.uint64(i)]
        first, clear = int(gap > 0), abs(gap) > close
        below, above = float(i * (1 - first)), float((len(d) - j) * first)
        wins, of_d, of_h = wins + below, of_d + below * below, of_h + above * above
        i, j = i + first, j + 1 - first
    left = float(len(d) - j) * i
    return wins + left if clear else np.nan, of_d + left * i, of_h, 0.0, 0.0, 0.0


@helper
def _tied(h: Floats, d: Floats, close: float, factorials: Floats) -> _Sums:
    """A set of tied values at a time."""
    i = j = 0
    wins = of_d = of_h = ties = ways = cubes = 0.0
    while i < len(h) or j < len(d):
        top = min(h[i] if i < len(h) else np.inf, d[j] if j < len(d) else np.inf) + close
        from_i, from_j = i, j
        while i < len(h) and h[i] <= top:
            i += 1
        while j < len(d) and d[j] <= top:
            j += 1
        here_h, here_d = i - from_i, j - from_j
        below, above, size = 0.5 * (i + from_i), len(d) - 0.5 * (j + from_j), here_h + here_d
        wins += here_d * below
        of_d += here_d * below * below
        of_h += here_h * above * above
        ties += float(size) ** 3 - size
        ways += factorials[size] - factorials[here_h] - factorials[here_d]
        cubes += size * (below - above + 0.5 * (len(d) - len(h))) ** 3
    return wins, of_d, of_h, ties, ways, cubes


@kernel
def _merge(
    healthy: Floats, diseased: Floats, slack: Floats, factorials: Floats, out: Floats
) -> None:
    """A pass over each marker's two sorted samples, whose missing values stand last."""
    for marker in range(len(healthy)):
        n_h, n_d = healthy.shape[1], diseased.shape[1]
        while n_h and np.isnan(healthy[marker, n_h - 1]):
            n_h -= 1
        while n_d and np.isnan(diseased[marker, n_d - 1]):
            n_d -= 1
        h, d = healthy[marker, :n_h], diseased[marker, :n_d]
        wins, of_d, of_h, ties, ways, cubes = _untied(h, d, slack[marker])
        if np.isnan(wins):
            wins, of_d, of_h, ties, ways, cubes = _tied(h, d, slack[marker], factorials)
        pairs, n = float(n_h * n_d), float(n_h + n_d)
        area = wins / pairs
        among_d = (of_d / (pairs * n_h) - area * area) / (n_d - 1.0)
        among_h = (of_h / (pairs * n_d) - area * area) / (n_h - 1.0)
        out[0, marker], out[1, marker], out[2, marker] = n_h, n_d, area
        out[3, marker] = max(among_d + among_h, 0.0)
        out[4, marker], out[5, marker] = 1.0 - ties / (n**3 - n), ways
        out[6, marker] = cubes
        out[7, marker] = min(n_h, n_d) > 0 and (h[0] == h[-1] or d[0] == d[-1])
