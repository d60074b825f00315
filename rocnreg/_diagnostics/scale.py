"""The scale of a smooth fit, whose bandwidth or prior a long tail would otherwise set.

A very skewed marker gets the logarithm. Where that is undefined or leaves a skew, it gets the
zero-skewness logarithm: that of the distance from the bound which makes the errors symmetric.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from rocnreg._data.requirements import require_varying
from rocnreg._data.study import Study
from rocnreg._data.transform import Power
from rocnreg._diagnostics import statistics
from rocnreg._diagnostics.logarithms import SYMMETRIC
from rocnreg._models.linear import LeastSquares
from rocnreg._numerics.arrays import Floats, as_floats

Scale = Callable[[Floats], Floats]

_CHANCE = 2.0  # standard errors
_VERY_SKEWED = 1.75  # a lognormal marker has this where smoothing starts to lower its area
_FEWEST_ROWS = 8
_LITTLE = 0.05  # of a skewness
_SKEWED, _WIDENING = 0.6, 0.2  # less skew will do, if the spread correlates so much with the mean
_GAPS = math.log(1e-8), math.log(10.0)  # of the bound from the nearest value, in ranges


def select_scale(study: Study, designs: Sequence[Floats]) -> Power | None:
    """From the designs of the modelled groups' means."""
    if min(map(len, study.modelled)) < _FEWEST_ROWS:
        return None
    for group in study.modelled:
        require_varying(study, group, _FEWEST_ROWS, "a smooth fit")
    each = zip(designs, study.modelled, strict=True)
    frames = [LeastSquares(design, group.marker) for design, group in each]
    if any(frame.exact for frame in frames):
        return None
    sizes = np.sqrt([len(group) for group in study.modelled])

    def unevenness(scale: Scale) -> Floats:
        found = np.zeros(len(frames))
        for k, (frame, group) in enumerate(zip(frames, study.modelled, strict=True)):
            if frame.rank > 1:
                left = frame.residuals_of(y := scale(group.marker))
                found[k] = statistics.unevenness(left[None], (y - left)[None]).item()
        return found

    skews, before = _skews(study, frames, as_floats), unevenness(as_floats)
    widens = before > np.maximum(statistics.UNEVEN, _WIDENING * sizes)
    if (np.abs(skews) < np.where(widens, _SKEWED, _VERY_SKEWED)).all():
        return None
    if (power := _symmetrising(study, frames, math.copysign(1, max(skews, key=abs)))) is None:
        return None
    # Where a covariate shifts skewed errors, a logarithm would make their spread follow it.
    after = math.hypot(*unevenness(power.forward))
    return power if after <= max(math.hypot(*before), _CHANCE) else None


def _symmetrising(study: Study, frames: Sequence[LeastSquares], side: float) -> Power | None:
    markers = study.markers()
    if side > 0 and markers.min() > 0 and max(map(abs, _skews(study, frames, np.log))) < SYMMETRIC:
        return Power("log")

    def shifted(log_gap: float) -> Power:
        nearest = side * (side * markers).min()
        bound = nearest - side * np.ptp(markers) * math.exp(log_gap)
        return Power("log", bound=float(bound), side=side)

    def left_over(log_gap: float) -> float:
        return side * float(np.mean(_skews(study, frames, shifted(log_gap).forward)))

    # A group with no model may hold the bound so far off that a little skew must stay.
    aim = max(left_over(_GAPS[0]) + _LITTLE, 0)
    if aim > SYMMETRIC or left_over(_GAPS[1]) < aim:
        return None  # the skew is of the errors alone, or of a second mode
    from scipy.optimize import brentq

    return shifted(brentq(lambda log_gap: left_over(log_gap) - aim, *_GAPS, xtol=1e-6))


def _skews(study: Study, frames: Sequence[LeastSquares], scale: Scale) -> list[float]:
    """Of each group's errors; without gross outliers, which no scale mends."""
    each = zip(frames, study.modelled, strict=True)
    return [statistics.skewness(statistics.without_outliers(f, scale(g.marker))) for f, g in each]
