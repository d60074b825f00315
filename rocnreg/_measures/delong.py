"""The variance of the empirical AUC (DeLong, DeLong and Clarke-Pearson 1988), in O(n log n)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from rocnreg._inputs.study import Study
from rocnreg._measures.placements import placement
from rocnreg._models.distributions import Sample, points
from rocnreg._numerics.arrays import Floats, as_floats


@dataclass(frozen=True, eq=False)
class Components:
    """Each subject's share of correctly ordered pairs. Either mean is the AUC."""

    healthy: Floats
    diseased: Floats

    @classmethod
    def of(cls, study: Study) -> Components:
        healthy, diseased = map(study.oriented, study.groups)

        def above(reference: Floats, y: Floats) -> Floats:
            return placement(Sample.of(reference[None]), points(y), "half").ravel()

        return cls(above(diseased, healthy), 1 - above(healthy, diseased))

    @property
    def area(self) -> float:
        return float(self.diseased.mean())

    @property
    def variance(self) -> float:
        return float(sum(part.var(ddof=1) / len(part) for part in (self.healthy, self.diseased)))


def interval(components: Components, level: float) -> Floats:
    """The lower and upper limit."""
    margin = ndtri((1 + level) / 2) * math.sqrt(components.variance)
    return as_floats(np.clip([components.area - margin, components.area + margin], 0, 1))


def difference(first: Components, second: Components, paired: bool, level: float) -> Floats:
    """The estimate, its limits, its standard error and the two-sided p-value.

    Independent samples are referred to Welch's t distribution, as in pROC (Robin and others 2011).
    """
    estimate = first.area - second.area
    if paired:
        gaps = Components(first.healthy - second.healthy, first.diseased - second.diseased)
        variance = gaps.variance
    else:
        variance = first.variance + second.variance
    if variance == 0:
        return np.array([estimate, estimate, estimate, 0.0, float(estimate == 0)])
    se = math.sqrt(variance)
    quantile, tail = ndtri((1 + level) / 2), ndtr(-abs(estimate) / se)
    if not paired:
        degrees = variance**2 / sum(
            one.variance**2 / (len(one.healthy) + len(one.diseased) - 1) for one in (first, second)
        )
        quantile, tail = stdtrit(degrees, (1 + level) / 2), stdtr(degrees, -abs(estimate) / se)
    limits = np.clip([estimate - quantile * se, estimate + quantile * se], -1, 1)
    return np.array([estimate, *limits, se, 2 * tail])
