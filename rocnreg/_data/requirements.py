"""What a method needs of the groups in a dataset. Each function refuses data that lack it."""

from __future__ import annotations

from rocnreg._arrays import Floats
from rocnreg._data.dataset import Dataset, Group, Strata
from rocnreg._errors import InputError, listing

_WIDEST = 1e60  # fourth powers of the marker must neither overflow nor underflow


def require_size(group: Group, least: int, model: str) -> None:
    if len(group) < least:
        dropped = int(group.missing.sum())
        note = f" ({dropped} more dropped for missing values)" if dropped else ""
        raise InputError(
            f"Too few observations in {group.where}: it has {len(group)}{note}, and {model} "
            f"needs at least {least}."
        )


def require_subjects(dataset: Dataset, group: Group, least: int, task: str) -> None:
    if group.subjects is not None and (count := group.units) < least:
        subjects = "one subject" if count == 1 else f"{count} subjects"
        raise InputError(
            f"cluster {dataset.cluster!r} has {subjects} in {group.where}, and {task} needs at "
            f"least {least}."
        )


def require_spread(values: Floats, what: str, where: str) -> None:
    """Refuse a constant where a scale must be estimated. Any difference, however small, will do."""
    if len(values) and values.min() == values.max():
        raise InputError(
            f"In {where}, {what} is constant (always {listing(values[:1])}), but this method "
            "needs it to vary. Check the column, and the rows that were selected."
        )


def require_varying(dataset: Dataset, group: Group, least: int, model: str) -> None:
    """Refuse a group that is too small, or whose marker is constant or in extreme units."""
    require_size(group, least, model)
    require_spread(group.marker, f"the marker {dataset.marker!r}", group.where)
    span = float(group.marker.max()) - float(group.marker.min())
    if not 1 / _WIDEST < span < _WIDEST:
        raise InputError(
            f"In {group.where}, the marker {dataset.marker!r} has a range of {span:.3g}, too "
            f"extreme for {model} in floating point. Change its units, or take its logarithm."
        )


def require_replicable(dataset: Dataset) -> None:
    """Refuse a group of one subject or sampling unit: its replicates would all be the same."""
    for group in dataset.groups:
        require_size(group, 2, "an interval")
        require_subjects(dataset, group, 2, "an interval")
        if dataset.survey and group.psu is not None and group.psu.min() == group.psu.max():
            raise InputError(
                f"All of {group.where} lies in one unit of {dataset.survey.psu!r}, and an interval "
                "needs at least 2. Pass B=0 for the estimate alone."
            )
    if dataset.strata and dataset.subjects and Strata.of(dataset).units(dataset.healthy).max() < 2:
        raise InputError(
            f"cluster {dataset.cluster!r} has one healthy subject in each stratum, and an interval "
            "needs at least 2. Leave cluster out if the strata are the clusters."
        )


def require_residuals(dataset: Dataset, group: Group, *, exact: bool) -> None:
    """Refuse a regression that fits the marker exactly."""
    if exact:
        raise InputError(
            f"In {group.where}, the covariates fit the marker {dataset.marker!r} exactly, which "
            "leaves no distribution to estimate. Is one a copy of it, or a bandwidth too small?"
        )


def not_independent(method: str, *, weighted: bool) -> InputError:
    cause = " of equal weight. With weights or survey" if weighted else ". With cluster"
    return InputError(f'{method} needs independent rows{cause}, use "bootstrap".')


def require_one_sided(dataset: Dataset, what: str, remedy: str) -> None:
    if dataset.orientation.is_two_sided:
        raise InputError(f'{what} needs direction="higher" or "lower", not "both". {remedy}')


def require_uncensored(dataset: Dataset, method: str) -> None:
    if dataset.outcome.is_censored:
        raise InputError(
            f"{method} needs every subject's class, and some are censored or have a competing "
            "event. Leave it out."
        )
