"""The size of a study, or its power: to tell an AUC from chance, or two markers apart."""

from __future__ import annotations

import math
from dataclasses import dataclass

import pandas as pd
from scipy.special import ndtr, ndtri

from rocnreg._data import arguments
from rocnreg._errors import InputError, warn
from rocnreg._interface.public import public
from rocnreg._metrics.delong import Pilot
from rocnreg._results.comparison import Comparison, pilot_of

_SIDES = {"two-sided": 2, "one-sided": 1}
_FEW = 10  # subjects in a group, below which the normal approximation is a rough guide


@public()
def power_analysis(
    effect: float | Comparison,
    *,
    n_d: float | None = None,
    power: float | None = None,
    ratio: float | None = None,
    alpha: float = 0.05,
    alternative: str = "two-sided",
) -> pd.Series:
    """Give the subjects that a study needs for some power, or its power with so many.

    For one marker, the variances are those of Obuchowski, Lieber and Wians (2004), which suppose
    a binormal curve. For two, they are DeLong's in a pilot study (Obuchowski and McClish 1997).

    Parameters
    ----------
    effect : float or Comparison
        The AUC expected, to be tested against 0.5. Or ``compare(first, second, method="delong")``
        of a pilot study, whose difference is taken as the true one. If its two samples are
        independent, the sizes are those of each.
    n_d : float, optional
        The number of diseased subjects.
    power : float, optional
        The chance of a significant result. Give this or `n_d`, and the other is found.
    ratio : float, optional
        Healthy subjects for each diseased one. The default is 1, or the pilot's.
    alpha : float
        The level of the test.
    alternative : {"two-sided", "one-sided"}
        A one-sided test is in the direction of the effect.

    Returns
    -------
    pandas.Series
        `n_d`, `n_h` and `power`. The sizes are not rounded: round them up.

    Examples
    --------
    >>> import rocnreg
    >>> rocnreg.power_analysis(0.75, power=0.9, ratio=2).round(1).to_dict()
    {'n_d': 19.2, 'n_h': 38.3, 'power': 0.9}
    """
    if (n_d is None) == (power is None):
        raise InputError("Give one of n_d and power, and leave out the one that is to be found.")
    sides = _SIDES[arguments.choice(alternative, "alternative", list(_SIDES))]
    critical = -ndtri(arguments.fraction(alpha, "alpha") / sides)
    given = arguments.optional(arguments.positive, ratio, "ratio")
    plan = (
        _of_pilot(pilot_of(effect), given)
        if isinstance(effect, Comparison)
        else _of_area(effect, given or 1.0)
    )
    if power is None:
        cases = arguments.positive(n_d, "n_d")
        chance = ndtr((plan.gap * math.sqrt(cases) - critical * plan.null_sd) / plan.sd)
    else:
        chance = arguments.fraction(power, "power")
        if chance <= alpha or (root := critical * plan.null_sd + ndtri(chance) * plan.sd) <= 0:
            raise InputError(f"A power of {chance:g} needs no subjects. 0.8 and 0.9 are usual.")
        cases = (root / plan.gap) ** 2
    if (fewest := cases * min(plan.ratio, 1)) < _FEW / 2:
        warn(
            f"With {fewest:.2g} subjects in a group, the formula is no guide: a rank test may be "
            f"unable to reach alpha at all. Plan for {_FEW} or more."
        )
    return pd.Series({"n_d": cases, "n_h": cases * plan.ratio, "power": chance}, dtype=float)


@dataclass(frozen=True)
class _Plan:
    """The standard deviations are those of a study with one diseased subject."""

    gap: float
    null_sd: float
    sd: float
    ratio: float


def _of_area(effect: object, ratio: float) -> _Plan:
    if not arguments.is_number(effect):
        raise TypeError(
            'effect must be an AUC, or the result of compare with method="delong", not '
            f"{arguments.shown(effect)}."
        )
    if (area := arguments.fraction(effect, "effect")) == 0.5:
        raise InputError(
            "effect is 0.5, the AUC of chance itself, which no study can tell from it."
        )
    # The constants are rounded as published, which is how pROC has them.
    squared = (1.414 * ndtri(area)) ** 2
    variance = 0.0099 * math.exp(-squared / 2) * (5 * squared + 8 + (squared + 8) / ratio)
    return _Plan(abs(area - 0.5), math.sqrt(0.0792 * (1 + 1 / ratio)), math.sqrt(variance), ratio)


def _of_pilot(pilot: Pilot | None, ratio: float | None) -> _Plan:
    if pilot is None:
        raise InputError(
            'A pilot must be a comparison of two fits, with method="delong", and of AUCs: in the '
            "same subjects with the same statuses, or in independent samples."
        )
    ratio = ratio or pilot.ratio
    sd = math.sqrt(pilot.diseased + pilot.healthy / ratio)
    if abs(pilot.difference) < 1e-12 or not sd:
        cause = "differ alike in every subject" if pilot.difference else "do not differ"
        raise InputError(f"The pilot's two markers {cause}, so it cannot tell a size. Enlarge it.")
    return _Plan(abs(pilot.difference), sd, sd, ratio)
