"""Curves that run straight through tied values, and are read at the better end of a run.

Without ties they are the fits' own. With them, steps would tell apart two markers that differ only
in how finely they are recorded.
"""

from __future__ import annotations

import numpy as np

from rocnreg._measures.placements import Placed
from rocnreg._models.distributions import ROUNDING, points
from rocnreg._models.kinds import Distribution, Regression, has_steps
from rocnreg._numerics.arrays import Floats, as_floats

_HALVINGS = 44


def polygon(healthy: Distribution, diseased: Distribution, p: Floats) -> Floats:
    """The line through two samples' operating points, at the top of any upright stretch."""
    level = points(1 - p)
    return np.where(level == 0, 1.0, 1.0 - _below(healthy, level, -ROUNDING, diseased))


def specificity_at(healthy: Distribution, diseased: Distribution, tpf: float) -> Floats:
    """As (draw, row, 1)."""
    level = points(np.array([1 - tpf]))
    if has_steps(diseased):
        return _below(diseased, level, ROUNDING, healthy)
    return healthy.cdf(diseased.quantile(level))


def adjusted_polygon(fitted: Placed[Regression], p: Floats) -> Floats:
    """A tied subject's placement value is spread evenly over the tie."""
    if (ramps := _Ramps.of(fitted)) is None:
        return fitted.placements().cdf(points(p + ROUNDING))
    return np.stack([ramps.height(np.array(one)) for one in p], axis=-1)


def adjusted_specificity_at(fitted: Placed[Regression], tpf: float) -> Floats:
    """As (draw, 1, 1)."""
    if (ramps := _Ramps.of(fitted)) is None:
        return 1 - fitted.placements().quantile(points(np.array([tpf - ROUNDING])))
    fpf = np.ones((len(ramps.low), 1))
    for step in 0.5 ** np.arange(1, _HALVINGS):
        fpf -= step * (ramps.height(fpf - step) >= tpf - ROUNDING)
    return as_floats(1 - fpf[..., None])


def _below(own: Distribution, level: Floats, margin: float, other: Distribution) -> Floats:
    """The share of the other group below the point that has `level` of one's own below it."""
    cut = own.quantile(level + margin)
    top, bottom = own.cdf(cut), own.cdf_before(cut)
    share = ((top - level) / np.maximum(top - bottom, ROUNDING)).clip(0, 1)
    return as_floats((1 - share) * other.cdf(cut) + share * other.cdf_before(cut))


class _Ramps:
    """Each subject's part in the adjusted curve rises from the low end of its tie to the high."""

    def __init__(self, low: Floats, high: Floats, counts: Floats | None) -> None:
        self.low, self._widths = low - ROUNDING, np.maximum(high - low, ROUNDING / 100)
        counts = np.ones(low.shape) if counts is None else counts
        self._shares = counts / counts.sum(axis=1, keepdims=True)

    @classmethod
    def of(cls, fitted: Placed[Regression]) -> _Ramps | None:
        """None if nobody is tied."""
        if not has_steps(fitted.healthy):
            return None
        low, high = fitted.tie_ends()
        return None if np.array_equal(low, high) else cls(low, high, fitted.counts)

    def height(self, p: Floats) -> Floats:
        """As (draw, 1)."""
        risen = ((p - self.low) / self._widths).clip(0, 1)
        return as_floats(np.einsum("dn,dn->d", risen, self._shares)[:, None])
