"""A survey's intervals, which allow for the few units that its variances rest on."""

from __future__ import annotations

import numpy as np

from rocnreg._data.request import Request
from rocnreg._errors import warn
from rocnreg._intervals import student
from rocnreg._metrics.fitted import Values
from rocnreg._resampling.blocks import Reduce

_AREAS = ("AUC", "pAUC", "VUS", "pairwise")
_FEWEST_DEGREES = 8


def error_of(area: str) -> str:
    """Its name among the curves' parameters."""
    return f"standard error of {area}"


def with_errors(reduce: Reduce, draws: Values) -> Values:
    areas = [name for name in _AREAS if name in draws and draws[name].shape[-1] > 1]
    errors = {error_of(name): draws[name].std(axis=-1, ddof=1)[None] for name in areas}
    return errors | reduce(draws)


def by_errors(reduce: Reduce, level: float, degrees: int, draws: Values) -> Values:
    """With limits from each value's standard error, unless its percentiles are infinite."""
    found = reduce(draws)
    for name in found.keys() & draws.keys():
        own, finite = draws[name], np.isfinite(draws[name])
        with np.errstate(invalid="ignore", divide="ignore"):
            count = finite.sum(axis=-1)
            centre = own.sum(axis=-1, where=finite) / count
            se = np.sqrt(((own - centre[..., None]) ** 2).sum(axis=-1, where=finite) / (count - 1))
        limits, percentiles = (
            student.from_error(name, centre, se, level, degrees),
            found[name][1:],
        )
        limits = np.where(np.isfinite(percentiles + se), limits, percentiles)
        found[name][1:] = student.within_range(name, limits)
    return found


def widened(
    values: Values, request: Request, level: float, degrees: int, *, percentiles: bool
) -> Values:
    """An area gets Student's interval on the logit scale, and other `percentiles` are stretched."""
    found = dict(values)
    for name, own in values.items():
        if error_of(name) in values:
            se = values[error_of(name)][0] / request.stretch(name)
            limits = student.on_logit_scale(request.height(name, own[0]), se, level, degrees)
            found[name] = np.concatenate([own[:1], request.reported(name, limits)])
        elif len(own) > 1 and percentiles and name not in _AREAS:
            found[name] = student.stretched(name, own, level, degrees)
        elif len(own) > 1 and not percentiles:
            # They are about the replicates' mean, which may lie far from the estimate
            found[name] = np.array([own[0], np.minimum(own[1], own[0]), np.maximum(own[2], own[0])])
    return found


def warn_of_few_units(degrees: int | None) -> None:
    if degrees is not None and degrees < _FEWEST_DEGREES:
        warn(
            f"The sampling units leave only {degrees} degrees of freedom, so intervals can be too "
            "short, and tests reject too often. Add units, by a wider subset or another round of "
            "the survey."
        )
