"""The size of a study, or its power: to tell an AUC from another value, or two markers apart."""

from __future__ import annotations

import pandas as pd

from rocnreg._data import arguments
from rocnreg._errors import InputError
from rocnreg._inference.power import (
    EffectSize,
    compute_power,
    compute_sample_size,
    effect_in_pilot,
    effect_of_area,
    least_detectable_area,
)
from rocnreg._interface.public import public
from rocnreg._results.comparison import Comparison, pilot_of

_SIDES = {"two-sided": 2, "one-sided": 1}


@public()
def power_analysis(
    effect: float | Comparison | None,
    *,
    null: float | None = None,
    n_d: float | None = None,
    power: float | None = None,
    ratio: float | None = None,
    alpha: float = 0.05,
    alternative: str = "two-sided",
) -> pd.Series:
    """Give the subjects that a study needs, its power, or the least AUC that it can detect.

    For one marker, the variances are those of Obuchowski, Lieber and Wians (2004), which suppose
    a binormal curve. For two, they are DeLong's in a pilot study (Obuchowski and McClish 1997).

    Parameters
    ----------
    effect : float, Comparison or None
        The AUC expected. Or ``compare(first, second, method="delong")`` of a pilot study, whose
        difference is taken as the true one; if its two samples are independent, the sizes are
        those of each. None asks for the least AUC that `n_d` subjects detect with that `power`.
    null : float, optional
        The value to be excluded. The default is an AUC of 0.5; or for a pilot a difference of 0,
        in whose place a negative margin plans a study of non-inferiority.
    n_d : float, optional
        The number of diseased subjects.
    power : float, optional
        The chance of a significant result. Of `effect`, `n_d` and this, give two.
    ratio : float, optional
        Healthy subjects for each diseased one. The default is 1, or the pilot's.
    alpha : float
        The level of the test.
    alternative : {"two-sided", "one-sided"}
        A one-sided test is in the direction of the effect.

    Returns
    -------
    pandas.Series
        `n_d`, `n_h` and `power`; and if `effect` is None, the `AUC`. The sizes are not rounded:
        round them up.

    Examples
    --------
    >>> import rocnreg
    >>> rocnreg.power_analysis(0.75, power=0.9, ratio=2).round(1).to_dict()
    {'n_d': 19.2, 'n_h': 38.3, 'power': 0.9}
    >>> float(rocnreg.power_analysis(None, null=0.7, n_d=100, power=0.8)["AUC"].round(3))
    0.804
    """
    if (effect is None) + (n_d is None) + (power is None) != 1:
        raise InputError(
            "Give one of n_d and power, and leave out the one that is to be found. For the least "
            "detectable AUC, give both, and None as the effect."
        )
    sides = _SIDES[arguments.choice(alternative, "alternative", list(_SIDES))]
    alpha = arguments.fraction(alpha, "alpha")
    ratio = arguments.optional(arguments.positive, ratio, "ratio")
    if effect is None:
        n_d, power, ratio = (
            arguments.positive(n_d, "n_d"),
            arguments.fraction(power, "power"),
            ratio or 1.0,
        )
        auc = least_detectable_area(_read_null_area(null), ratio, n_d, power, alpha, sides)
        return pd.Series({"n_d": n_d, "n_h": n_d * ratio, "power": power, "AUC": auc})
    size = _read_effect(effect, null, ratio)
    if power is None:
        n_d = arguments.positive(n_d, "n_d")
        power = compute_power(size, n_d, alpha, sides)
    else:
        power = arguments.fraction(power, "power")
        n_d = compute_sample_size(size, power, alpha, sides)
    return pd.Series({"n_d": n_d, "n_h": n_d * size.ratio, "power": power}, dtype=float)


def _read_null_area(null: object) -> float:
    return 0.5 if null is None else arguments.fraction(null, "null")


def _read_effect(effect: object, null: object, ratio: float | None) -> EffectSize:
    if isinstance(effect, Comparison):
        if (pilot := pilot_of(effect)) is None:
            raise InputError(
                'A pilot must be a comparison of two fits, with method="delong", and of AUCs: in '
                "the same subjects with the same statuses, or in independent samples; and with "
                "no censoring."
            )
        margin = 0.0 if null is None else arguments.number(null, "null")
        if abs(margin) >= 0.5:
            raise InputError(
                f"For a pilot, null is a difference of AUCs such as -0.05, not {null}."
            )
        return effect_in_pilot(pilot, margin, ratio or pilot.ratio)
    if not arguments.is_number(effect):
        raise TypeError(
            'effect must be an AUC, or the result of compare with method="delong", not '
            f"{arguments.shown(effect)}."
        )
    return effect_of_area(arguments.fraction(effect, "effect"), _read_null_area(null), ratio or 1.0)
