"""Cut-offs that the user gives, on the scale of a study's marker, and the prevalence."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from rocnreg._data import arguments, cells
from rocnreg._data.precision import as_stored
from rocnreg._data.study import Study
from rocnreg._errors import InputError, listing, warn
from rocnreg._formula.columns import number_label
from rocnreg._numerics.arrays import Floats


def read_cutoffs(given: object, name: str, study: Study) -> Floats:
    """Numbers; or for a marker of ordered categories, its levels or their codes."""
    if study.ratings is not None:
        given = [_code(value, name, study.ratings) for value in arguments.listed(given)]
    return as_stored(arguments.vector(given, name, finite=False), study.stored.get(study.marker))


def read_prevalence(given: object, study: Study) -> float | None:
    if isinstance(given, str):
        if given != "sample":
            raise TypeError(f'prevalence must be a number or "sample", not {given!r}.')
        return study.prevalence
    return arguments.optional(arguments.fraction, given, "prevalence")


def every_cutoff(study: Study, inclusive: bool) -> Floats:
    """One for each corner of the empirical curve, from calling everyone positive to no one."""
    values = np.unique(study.orientation.signed(study.markers()))
    if inclusive:
        cuts: Floats = np.r_[np.minimum(values, -below_finite(-values)), np.inf]
    else:
        cuts = np.r_[-np.inf, np.maximum(values, below_finite(values))]
    return study.orientation.signed(cuts) + 0.0


def below_finite(values: Floats) -> float:
    """The cut-off between any values at minus infinity and the rest: just below those."""
    finite = values[np.isfinite(values)]
    least = float(finite.min()) if len(finite) else 0.0
    return least - 1e-6 * (abs(least) or 1.0)


def first_positive(study: Study, cuts: Floats, inclusive: bool) -> NDArray[np.object_] | None:
    """For a marker of ordered categories, the level from which on each cut-off calls positive."""
    if study.ratings is None:
        return None
    codes = study.orientation.inward(np.arange(len(study.ratings), dtype=float))
    order = np.argsort(codes)
    places = codes[order].searchsorted(
        study.orientation.inward(cuts), "left" if inclusive else "right"
    )
    return np.array([*(study.ratings[code] for code in order), None], object)[places]


def _code(value: object, name: str, ratings: tuple[str, ...]) -> object:
    if not arguments.is_number(value):
        if (level := cells.label(value)) not in ratings:
            raise InputError(
                f"{name} holds {arguments.shown(value)}, which is none of the marker's levels: "
                f"{listing(ratings, 12)}."
            )
        return ratings.index(level)
    level = number_label(value)
    if level in ratings and ratings.index(level) != value:
        meant = repr(ratings[int(value)]) if value in range(len(ratings)) else "no level"
        warn(
            f"In {name}, a number is a code of the marker's levels, so {level} stands for {meant}. "
            f"For the level {level!r}, put it in quotes."
        )
    return value
