"""Sample size and power of a z-test: of one AUC, or of the difference of two."""

from __future__ import annotations

import math
from dataclasses import dataclass

from scipy.special import ndtr, ndtri

from rocnreg._errors import InputError, warn
from rocnreg._metrics.delong import Pilot

_NEARLY_PERFECT = 1 - 1e-12
_FEW_SUBJECTS = 10  # in a group; with fewer, the normal approximation is only a rough guide


@dataclass(frozen=True)
class EffectSize:
    """A difference, and its standard errors in a study with one diseased subject."""

    difference: float
    null_se: float  # under the null hypothesis
    se: float
    ratio: float  # healthy subjects for each diseased one


def effect_of_area(auc: float, null: float, ratio: float) -> EffectSize:
    if auc == null:
        what = "the AUC of chance itself" if null == 0.5 else "the null value itself"
        raise InputError(f"effect is {auc:g}, {what}, which no study can tell from it.")
    return EffectSize(abs(auc - null), _binormal_se(null, ratio), _binormal_se(auc, ratio), ratio)


def _binormal_se(auc: float, ratio: float) -> float:
    """Use the variance of Obuchowski and McClish (1997), for groups of equal spread."""
    # The constants are rounded as published, which is how pROC has them.
    a_squared = (1.414 * ndtri(auc)) ** 2
    variance = 0.0099 * math.exp(-a_squared / 2) * (5 * a_squared + 8 + (a_squared + 8) / ratio)
    return math.sqrt(variance)


def effect_in_pilot(pilot: Pilot, null: float, ratio: float) -> EffectSize:
    """Use DeLong's variance in a pilot study, under both hypotheses."""
    se = math.sqrt(pilot.diseased + pilot.healthy / ratio)
    if abs(pilot.difference - null) < 1e-12 or not se:
        cause = "differ alike in every subject" if pilot.difference else "do not differ"
        cause = "differ by just the null value" if se and null else cause
        raise InputError(f"The pilot's two markers {cause}, so it cannot tell a size. Enlarge it.")
    return EffectSize(abs(pilot.difference - null), se, se, ratio)


def least_detectable_area(
    null: float, ratio: float, n_d: float, power: float, alpha: float, sides: int
) -> float:
    """Return the least AUC above the null that so many diseased subjects detect with that power."""
    from scipy.optimize import brentq

    def excess(auc: float) -> float:
        errors = _binormal_se(null, ratio), _binormal_se(auc, ratio)
        return (auc - null) * math.sqrt(n_d) - _needed_difference(*errors, power, alpha, sides)

    _warn_if_few(n_d, ratio)
    if power <= alpha or excess(null) >= 0:
        raise InputError(f"A power of {power:g} needs no effect. 0.8 and 0.9 are usual.")
    if excess(_NEARLY_PERFECT) < 0:
        raise InputError(
            f"With {n_d:g} diseased subjects, not even a perfect marker can be told from an AUC of "
            f"{null:g} with a power of {power:g}. Plan for more."
        )
    return float(brentq(excess, null, _NEARLY_PERFECT))


def compute_power(effect: EffectSize, n_d: float, alpha: float, sides: int) -> float:
    _warn_if_few(n_d, effect.ratio)
    critical = -ndtri(alpha / sides) * effect.null_se
    return float(ndtr((effect.difference * math.sqrt(n_d) - critical) / effect.se))


def compute_sample_size(effect: EffectSize, power: float, alpha: float, sides: int) -> float:
    """Return the number of diseased subjects, not rounded."""
    needed = _needed_difference(effect.null_se, effect.se, power, alpha, sides)
    if power <= alpha or needed <= 0:
        raise InputError(f"A power of {power:g} needs no subjects. 0.8 and 0.9 are usual.")
    n_d = float((needed / effect.difference) ** 2)
    _warn_if_few(n_d, effect.ratio)
    return n_d


def _needed_difference(null_se: float, se: float, power: float, alpha: float, sides: int) -> float:
    """Return the difference that a study of one diseased subject would detect with that power."""
    return float(-ndtri(alpha / sides) * null_se + ndtri(power) * se)


def _warn_if_few(n_d: float, ratio: float) -> None:
    if (fewest := n_d * min(ratio, 1)) < _FEW_SUBJECTS / 2:
        warn(
            f"With {fewest:.2g} subjects in a group, the approximation is no guide: a rank test "
            f"may be unable to reach alpha at all. Plan for {_FEW_SUBJECTS} or more."
        )
