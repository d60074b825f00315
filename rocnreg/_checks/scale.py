"""The scale of a smooth fit, whose bandwidth or prior a long tail would otherwise set.

A very skewed marker gets the logarithm. Where that is undefined or leaves a skew, it gets the
zero-skewness logarithm: that of the distance from the bound which makes the errors symmetric.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from rocnreg._checks import statistics
from rocnreg._checks.logarithms import SYMMETRIC
from rocnreg._inputs.study import Study
from rocnreg._inputs.transform import Power
from rocnreg._models.linear import LeastSquares
from rocnreg._numerics.arrays import Floats, as_floats

_VERY_SKEWED = 1.75  # a lognormal marker has this where smoothing starts to lower its area
_CHANCE = 2.0  # standard errors
_GAPS = math.log(1e-8), math.log(10.0)  # of the bound from the nearest value, in ranges


def select_scale(study: Study, designs: Sequence[Floats]) -> Power | None:
    """From the designs of the modelled groups' means."""
    each = zip(designs, study.modelled, strict=True)
    frames = [LeastSquares(design, group.marker) for design, group in each]
    if any(frame.exact for frame in frames):
        return None
    if (power := _symmetrising(study, frames)) is None:
        return None

    def unevenness(scale: Callable[[Floats], Floats]) -> float:
        found = [0.0]
        for frame, group in zip(frames, study.modelled, strict=True):
            if frame.rank > 1:
                left = frame.residuals_of(y := scale(group.marker))
                found.append(statistics.unevenness(left[None], (y - left)[None]).item())
        return float(np.linalg.norm(found))

    # Where a covariate shifts skewed errors, a logarithm would make their spread follow it.
    return power if unevenness(power.forward) <= max(unevenness(as_floats), _CHANCE) else None


def _symmetrising(study: Study, frames: Sequence[LeastSquares]) -> Power | None:
    def skews(power: Power) -> list[float]:
        each = zip(frames, study.modelled, strict=True)
        return [_skew(frame.residuals_of(power.forward(group.marker))) for frame, group in each]

    if abs(worst := max((_skew(frame.residuals) for frame in frames), key=abs)) < _VERY_SKEWED:
        return None
    markers, side = study.markers(), math.copysign(1, worst)
    if side > 0 and markers.min() > 0 and max(map(abs, skews(Power("log")))) < SYMMETRIC:
        return Power("log")

    def shifted(log_gap: float) -> Power:
        nearest = side * (side * markers).min()
        bound = nearest - side * np.ptp(markers) * math.exp(log_gap)
        return Power("log", bound=float(bound), side=side)

    def left_over(log_gap: float) -> float:
        return side * float(np.mean(skews(shifted(log_gap))))

    if not left_over(_GAPS[0]) < 0 < left_over(_GAPS[1]):
        return None  # the skew is of the errors alone, beside a strong covariate
    from scipy.optimize import brentq

    return shifted(brentq(left_over, *_GAPS, xtol=1e-6))


def _skew(residuals: Floats) -> float:
    """Without gross outliers, which no scale mends."""
    return statistics.skewness(
        np.delete(residuals, statistics.outliers(residuals, any_tail=True)[0])
    )
