"""The size of a study, or its power: to tell an AUC from chance, or two markers apart."""

from __future__ import annotations

import pandas as pd

from rocnreg._data import arguments
from rocnreg._errors import InputError
from rocnreg._inference.power import (
    EffectSize,
    compute_power,
    compute_sample_size,
    effect_against_chance,
    effect_in_pilot,
)
from rocnreg._interface.public import public
from rocnreg._results.comparison import Comparison, pilot_of

_SIDES = {"two-sided": 2, "one-sided": 1}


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
    alpha = arguments.fraction(alpha, "alpha")
    size = _read_effect(effect, arguments.optional(arguments.positive, ratio, "ratio"))
    if power is None:
        n_d = arguments.positive(n_d, "n_d")
        power = compute_power(size, n_d, alpha, sides)
    else:
        power = arguments.fraction(power, "power")
        n_d = compute_sample_size(size, power, alpha, sides)
    return pd.Series({"n_d": n_d, "n_h": n_d * size.ratio, "power": power}, dtype=float)


def _read_effect(effect: object, ratio: float | None) -> EffectSize:
    if isinstance(effect, Comparison):
        if (pilot := pilot_of(effect)) is None:
            raise InputError(
                'A pilot must be a comparison of two fits, with method="delong", and of AUCs: in '
                "the same subjects with the same statuses, or in independent samples."
            )
        return effect_in_pilot(pilot, ratio or pilot.ratio)
    if not arguments.is_number(effect):
        raise TypeError(
            'effect must be an AUC, or the result of compare with method="delong", not '
            f"{arguments.shown(effect)}."
        )
    return effect_against_chance(arguments.fraction(effect, "effect"), ratio or 1.0)
