"""Sample size and power of a z-test: of one AUC against 0.5, or of the difference of two."""

from __future__ import annotations

import math
from dataclasses import dataclass

from scipy.special import ndtr, ndtri

from rocnreg._errors import InputError, warn
from rocnreg._metrics.delong import Pilot

_FEW_SUBJECTS = 10  # in a group; with fewer, the normal approximation is only a rough guide


@dataclass(frozen=True)
class EffectSize:
    """A difference, and its standard errors in a study with one diseased subject."""

    difference: float
    null_se: float  # under the null hypothesis
    se: float
    ratio: float  # healthy subjects for each diseased one


def effect_against_chance(auc: float, ratio: float) -> EffectSize:
    """Use the binormal variances of Obuchowski, Lieber and Wians (2004)."""
    if auc == 0.5:
        raise InputError(
            "effect is 0.5, the AUC of chance itself, which no study can tell from it."
        )
    # The constants are rounded as published, which is how pROC has them.
    a_squared = (1.414 * ndtri(auc)) ** 2
    variance = 0.0099 * math.exp(-a_squared / 2) * (5 * a_squared + 8 + (a_squared + 8) / ratio)
    null_variance = 0.0792 * (1 + 1 / ratio)
    return EffectSize(abs(auc - 0.5), math.sqrt(null_variance), math.sqrt(variance), ratio)


def effect_in_pilot(pilot: Pilot, ratio: float) -> EffectSize:
    """Use DeLong's variance in a pilot study, under both hypotheses."""
    se = math.sqrt(pilot.diseased + pilot.healthy / ratio)
    if abs(pilot.difference) < 1e-12 or not se:
        cause = "differ alike in every subject" if pilot.difference else "do not differ"
        raise InputError(f"The pilot's two markers {cause}, so it cannot tell a size. Enlarge it.")
    return EffectSize(abs(pilot.difference), se, se, ratio)


def compute_power(effect: EffectSize, n_d: float, alpha: float, sides: int) -> float:
    _warn_if_few(n_d, effect.ratio)
    critical = -ndtri(alpha / sides) * effect.null_se
    return float(ndtr((effect.difference * math.sqrt(n_d) - critical) / effect.se))


def compute_sample_size(effect: EffectSize, power: float, alpha: float, sides: int) -> float:
    """Return the number of diseased subjects, not rounded."""
    needed = -ndtri(alpha / sides) * effect.null_se + ndtri(power) * effect.se
    if power <= alpha or needed <= 0:
        raise InputError(f"A power of {power:g} needs no subjects. 0.8 and 0.9 are usual.")
    n_d = float((needed / effect.difference) ** 2)
    _warn_if_few(n_d, effect.ratio)
    return n_d


def _warn_if_few(n_d: float, ratio: float) -> None:
    if (fewest := n_d * min(ratio, 1)) < _FEW_SUBJECTS / 2:
        warn(
            f"With {fewest:.2g} subjects in a group, the approximation is no guide: a rank test "
            f"may be unable to reach alpha at all. Plan for {_FEW_SUBJECTS} or more."
        )
