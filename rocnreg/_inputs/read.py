"""From the user's data frame to a checked study."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from rocnreg._arrays import Flags, Floats, Ints
from rocnreg._columns import Column, Columns, Factor, take
from rocnreg._errors import InputError, listing
from rocnreg._inputs import cells
from rocnreg._inputs.groups import number_subjects, split
from rocnreg._inputs.newdata import read_like
from rocnreg._inputs.study import Group, Study
from rocnreg._inputs.table import Table

if TYPE_CHECKING:
    from rocnreg._formula import Formula


@dataclass(frozen=True)
class _Request:
    """What a fit needs from the data. Pairs are for the healthy, then the diseased group."""

    marker: str
    formula: Formula | None = None
    covariates: tuple[Sequence[str], Sequence[str]] = ((), ())
    used_as_factor: frozenset[str] = frozenset()
    shared_missing: bool = True
    pooled: bool = False
    infinite_ok: bool = False

    @property
    def marker_columns(self) -> Sequence[str]:
        return [self.marker] if self.formula is None else list(self.formula.response_columns)

    @property
    def all_covariates(self) -> list[str]:
        return list(dict.fromkeys([*self.covariates[0], *self.covariates[1]]))


def read_pooled(
    data: object,
    marker: object,
    group: object,
    tag_h: object,
    cluster: object,
    *,
    infinite_ok: bool,
) -> Study:
    """Read a marker with no covariates."""
    table = Table(data)
    request = _Request(table.name(marker, "marker"), pooled=True, infinite_ok=infinite_ok)
    return _read(table, request, group, tag_h, cluster)


def read_smooth(
    data: object, marker: object, covariate: object, group: object, tag_h: object, cluster: object
) -> tuple[Study, pd.DataFrame]:
    """Read a marker and one numeric covariate; also return a snapshot of the data."""
    table = Table(data)
    marker_name, name = table.name(marker, "marker"), table.name(covariate, "covariate")
    study = _read(table, _Request(marker_name, None, ([name], [name])), group, tag_h, cluster)
    if isinstance(column := study.covariates[name], Factor):
        raise InputError(
            f"The covariate column {name!r} must be numeric for a kernel fit, but is a factor "
            f"with the levels {listing(column.levels)}. The sp and bnp fits take factors."
        )
    return study, table.snapshot()


def read_modelled(
    data: object,
    formula_h: object,
    formula_d: object,
    group: object,
    tag_h: object,
    cluster: object,
    *,
    adjusted: bool,
    shared_missing: bool,
) -> tuple[Study, Formula, Formula | None, pd.DataFrame]:
    """Read what the formulas need; also return them parsed, and a snapshot of the data.

    With `adjusted` there is only `formula_h`, and both groups need its covariates. With
    `shared_missing` a row must have the covariates of both formulas, else only its own group's.
    """
    from rocnreg._formula import parse_formula

    table = Table(data)
    # First, because a misread file shows here, with advice that the formula could not give.
    group_name = table.name(group, "group")
    spellings = table.spellings()
    exclude = spellings if cluster is None else [*spellings, table.name(cluster, "cluster")]

    def parse(text: object, argument: str) -> Formula:
        columns = table.names + spellings
        return parse_formula(
            text, argument=argument, columns=columns, group=group_name, exclude=exclude
        )

    healthy = parse(formula_h, "formula_h")
    diseased = healthy if adjusted else parse(formula_d, "formula_d")
    if healthy.response_label != diseased.response_label:
        raise InputError(
            "formula_h and formula_d must have the same marker on the left, but have "
            f"{healthy.response_label!r} and {diseased.response_label!r}."
        )
    request = _Request(
        healthy.response_label,
        healthy,
        (list(healthy.covariates), list(diseased.covariates)),
        healthy.used_as_factor | diseased.used_as_factor,
        shared_missing,
    )
    study = replace(_read(table, request, group, tag_h, cluster), adjusted=adjusted)
    return study, healthy, None if adjusted else diseased, table.snapshot()


def read_subjects(
    data: object, study: Study, formula: Formula | None
) -> tuple[Floats, dict[str, Column], Flags, pd.Index]:
    """Read new subjects: the marker and covariates of complete rows, a flag per row, the index."""
    table = Table(data, scalars=True)
    if not len(table):
        raise InputError("data has no rows.")
    request = _Request(study.marker, formula)
    parts = {n: cells.read_numbers(table.field(n, "marker")) for n in request.marker_columns}
    covariates = {
        name: read_like(table.field(name, "covariate"), model)
        for name, model in study.healthy.covariates.items()
    }
    complete = ~_any_missing([*parts.values(), *covariates.values()])
    covariates = take(covariates, complete)
    _require_finite(covariates, "covariate")
    marker = _marker(request, {name: part[complete] for name, part in parts.items()})
    return marker, covariates, complete, table.index.copy(deep=True)


def require_size(group: Group, least: int, model: str) -> None:
    """Refuse a group with too few complete rows for a model."""
    if len(group) < least:
        dropped = int(group.missing.sum())
        note = f" ({dropped} more dropped for missing values)" if dropped else ""
        raise InputError(
            f"Too few observations in {group.where}: it has {len(group)}{note}, and {model} "
            f"needs at least {least}."
        )


def require_spread(values: Floats, what: str, where: str) -> None:
    """Refuse a constant where a scale is needed. Any difference counts, however small."""
    if len(values) and values.min() == values.max():
        raise InputError(
            f"In {where}, {what} is constant (always {listing(values[:1])}), but this method "
            "needs it to vary. Check the column, and the rows that were selected."
        )


def _read(table: Table, request: _Request, group: object, tag_h: object, cluster: object) -> Study:
    group_field = table.field(group, "group")
    cluster_field = None if cluster is None else table.field(cluster, "cluster")
    _require_separate_roles(table, request, group_field.name, cluster_field and cluster_field.name)
    # Rows with no group go first, so that nothing in them (a footnote, a total) can matter.
    rows, healthy = split(table, group_field, tag_h, pooled=request.pooled)
    parts = {n: cells.read_numbers(table.field(n, "marker")[rows]) for n in request.marker_columns}
    columns = {
        name: cells.read_covariate(
            table.field(name, "covariate")[rows], as_factor=name in request.used_as_factor
        )
        for name in request.all_covariates
    }

    complete = np.zeros(len(rows), dtype=bool)
    for name, member, own in zip(_NAMES, (healthy, ~healthy), request.covariates, strict=True):
        needed = columns if request.shared_missing else {key: columns[key] for key in own}
        complete |= _complete_rows(name, member, {**needed, **parts})
    everything = bool(complete.all())
    used = slice(None) if everything else np.flatnonzero(complete)
    marker = _marker(request, {name: part[used] for name, part in parts.items()})
    subjects, subject_labels = None, None
    if cluster_field is not None:
        subjects, subject_labels = number_subjects(cluster_field[rows[used]])
    if not isinstance(used, slice):
        columns = take(columns, used)
    positions, is_healthy = rows[used], healthy[used]
    members = np.flatnonzero(is_healthy), np.flatnonzero(~is_healthy)
    columns = _without_unused_levels(columns, members, request)

    groups = []
    for name, member, keep, own in zip(
        _NAMES, (healthy, ~healthy), members, request.covariates, strict=True
    ):
        covariates = {key: columns[key][keep] for key in own}
        _require_finite(covariates, "covariate")
        others = {key: column[keep] for key, column in columns.items() if key not in own}
        values = marker[keep]
        if everything:
            missing, all_markers = np.zeros(len(keep), dtype=bool), values.copy()
        else:
            missing = ~complete[np.flatnonzero(member)]
            all_markers = np.full(len(missing), np.nan)
            all_markers[~missing] = values
        codes = None if subjects is None else subjects[keep]
        groups.append(
            Group(name, values, covariates, positions[keep], codes, missing, all_markers, others)
        )
    return Study(
        healthy=groups[0],
        diseased=groups[1],
        index=table.index.copy(deep=True),
        marker=request.marker,
        group=group_field.name,
        tag_h=tag_h,
        cluster=None if cluster_field is None else cluster_field.name,
        subject_labels=subject_labels,
        ungrouped=len(table) - len(rows),
        used_as_factor=request.used_as_factor,
    )


_NAMES = ("healthy", "diseased")


def _require_separate_roles(table: Table, request: _Request, group: str, cluster: object) -> None:
    markers = {table.name(name, "marker") for name in request.marker_columns}
    covariates = {table.name(name, "covariate") for name in request.all_covariates}
    clashes = [
        (group in markers, group, "the group and the marker"),
        (group in covariates, group, "the group and a covariate"),
        (group == cluster, group, "the group and the cluster"),
        (cluster in markers, cluster, "the cluster and the marker"),
        (markers <= covariates, min(markers), "the marker and a covariate"),
    ]
    for clash, name, roles in clashes:
        if clash:
            raise InputError(f"Column {name!r} cannot be both {roles}. Name different columns.")


def _any_missing(columns: Sequence[Column]) -> Flags:
    missing = cells.is_missing(columns[0])
    for column in columns[1:]:
        missing |= cells.is_missing(column)
    return missing


def _complete_rows(name: str, member: Flags, needed: Columns) -> Flags:
    complete = member & ~_any_missing(list(needed.values()))
    if not complete.any():
        gaps = {key: int(cells.is_missing(column)[member].sum()) for key, column in needed.items()}
        worst = sorted((key for key in gaps if gaps[key]), key=lambda key: -gaps[key])[:5]
        raise InputError(
            f"The {name} group is empty once rows with missing values are dropped: of its "
            f"{member.sum()} rows, "
            + ", ".join(f"{key!r} is missing in {gaps[key]}" for key in worst)
            + ". Check how these columns were read, or leave them out."
        )
    return complete


def _marker(request: _Request, parts: Mapping[str, Floats]) -> Floats:
    if not request.infinite_ok:
        _require_finite(parts, "marker")
    if request.formula is None:
        return parts[request.marker]
    marker = request.formula.response(parts)
    cells.require_finite(marker, f"The marker {request.marker}")
    return marker


def _require_finite(columns: Columns, role: str) -> None:
    for name, column in columns.items():
        cells.require_finite(column, f"The {role} column {name!r}")


def _without_unused_levels(
    columns: Columns, members: tuple[Ints, Ints], request: _Request
) -> dict[str, Column]:
    """Keep the levels that occur in a group whose model uses the factor."""
    result = dict(columns)
    for name, column in columns.items():
        if isinstance(column, Factor):
            users = zip(members, request.covariates, strict=True)
            rows = np.concatenate([keep for keep, own in users if name in own])
            result[name] = cells.with_levels_of(column, rows)
    return result
