"""Cut-offs that the user gives, on the scale of a study's marker."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from rocnreg._columns import number_label
from rocnreg._errors import InputError, listing, warn
from rocnreg._inputs import arguments, cells
from rocnreg._inputs.precision import as_stored
from rocnreg._inputs.study import Study
from rocnreg._numerics.arrays import Floats


def read_cutoffs(given: Any, name: str, study: Study) -> Floats:
    """Numbers; or for a marker of ordered categories, its levels or their codes."""
    if study.ratings is not None:
        values = list(given) if pd.api.types.is_list_like(given) else [given]
        given = [_code(value, name, study.ratings) for value in values]
    return as_stored(arguments.vector(given, name, finite=False), study.stored.get(study.marker))


def first_positive(study: Study, sign: float, cuts: Floats, inclusive: bool) -> np.ndarray | None:
    """For a marker of ordered categories, the level from which on each cut-off calls positive."""
    if study.ratings is None:
        return None
    levels, codes = study.ratings[:: int(sign)], np.sort(sign * np.arange(len(study.ratings)))
    places = codes.searchsorted(sign * cuts, "left" if inclusive else "right")
    return np.array([*levels, None], object)[places]


def _code(value: Any, name: str, ratings: tuple[str, ...]) -> Any:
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
