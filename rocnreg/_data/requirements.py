"""What a method needs of a study's groups. Each function refuses data that lack it."""

from __future__ import annotations

from rocnreg._data.strata import Strata
from rocnreg._data.study import Group, Study
from rocnreg._errors import InputError, listing
from rocnreg._numerics.arrays import Floats

_WIDEST = 1e60  # fourth powers of the marker must neither overflow nor underflow


def require_size(group: Group, least: int, model: str) -> None:
    if len(group) < least:
        dropped = int(group.missing.sum())
        note = f" ({dropped} more dropped for missing values)" if dropped else ""
        raise InputError(
            f"Too few observations in {group.where}: it has {len(group)}{note}, and {model} "
            f"needs at least {least}."
        )


def require_subjects(study: Study, group: Group, least: int, task: str) -> None:
    if group.subjects is not None and (count := group.units) < least:
        subjects = "one subject" if count == 1 else f"{count} subjects"
        raise InputError(
            f"cluster {study.cluster!r} has {subjects} in {group.where}, and {task} needs at "
            f"least {least}."
        )


def require_spread(values: Floats, what: str, where: str) -> None:
    """Refuse a constant where a scale is needed. The least difference counts."""
    if len(values) and values.min() == values.max():
        raise InputError(
            f"In {where}, {what} is constant (always {listing(values[:1])}), but this method "
            "needs it to vary. Check the column, and the rows that were selected."
        )


def require_varying(study: Study, group: Group, least: int, model: str) -> None:
    require_size(group, least, model)
    require_spread(group.marker, f"the marker {study.marker!r}", group.where)
    span = float(group.marker.max()) - float(group.marker.min())
    if not 1 / _WIDEST < span < _WIDEST:
        raise InputError(
            f"In {group.where}, the marker {study.marker!r} has a range of {span:.3g}, too extreme "
            f"for {model} in floating point. Change its units, or take its logarithm."
        )


def require_replicable(study: Study) -> None:
    """Resampling one subject would show no uncertainty at all."""
    for group in study.groups:
        require_size(group, 2, "an interval")
        require_subjects(study, group, 2, "an interval")
        if study.survey and group.psu is not None and group.psu.min() == group.psu.max():
            raise InputError(
                f"All of {group.where} lies in one unit of {study.survey.psu!r}, and an interval "
                "needs at least 2. Pass B=0 for the estimate alone."
            )
    if study.strata and study.subjects and Strata.of(study).units(study.healthy).max() < 2:
        raise InputError(
            f"cluster {study.cluster!r} has one healthy subject in each stratum, and an interval "
            "needs at least 2. Leave cluster out if the strata are the clusters."
        )


def require_residuals(study: Study, group: Group, *, exact: bool) -> None:
    if exact:
        raise InputError(
            f"In {group.where}, the covariates fit the marker {study.marker!r} exactly, which "
            "leaves no distribution to estimate. Is one a copy of it, or a bandwidth too small?"
        )


def not_independent(method: str, *, weighted: bool) -> InputError:
    cause = " of equal weight. With weights or survey" if weighted else ". With cluster"
    return InputError(f'{method} needs independent rows{cause}, use "bootstrap".')
