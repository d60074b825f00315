"""Choosing the complete rows of each group, and assembling them into a study."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rocnreg._data import cells
from rocnreg._data.classes import Order, split_classes
from rocnreg._data.groups import Tags, number_subjects, split
from rocnreg._data.orientation import Orientation, read_orientation
from rocnreg._data.precision import narrow_type
from rocnreg._data.sampling import Sampling
from rocnreg._data.study import Group, Study, named
from rocnreg._data.survey import Survey
from rocnreg._data.table import Field, Table
from rocnreg._data.transform import require_positive
from rocnreg._errors import InputError, capitalised
from rocnreg._formula import Formula
from rocnreg._formula.columns import Column, Columns, Factor, take
from rocnreg._numerics import weighted
from rocnreg._numerics.arrays import Flags, Floats, Ints

_NAMES = ("healthy", "diseased")


@dataclass(frozen=True)
class Needs:
    """What a fit needs from the data."""

    marker: str
    formula: Formula | None = None
    covariates: Sequence[Sequence[str]] = ((),) * len(_NAMES)  # of each modelled group
    used_as_factor: frozenset[str] = frozenset()
    shared_missing: bool = True
    pooled: bool = False
    by_rank: bool = False
    rated: bool = False  # whether the marker may be ordered categories, though it has a model
    strata: Sequence[str] = ()  # those of the healthy's covariates that split their model
    of_curve: Sequence[str] = ()  # the covariates of a regression of the ROC curve itself
    sampling: Sampling | None = None

    @property
    def by_group(self) -> list[Sequence[str]]:
        """A group with no model is placed in the first group's, and so needs its covariates."""
        placed = list(dict.fromkeys([*self.covariates[0], *self.of_curve]))
        return [*self.covariates, *[placed] * (len(_NAMES) - len(self.covariates))]

    @property
    def marker_columns(self) -> Sequence[str]:
        return [self.marker] if self.formula is None else list(self.formula.response_columns)

    @property
    def all_covariates(self) -> list[str]:
        return list(dict.fromkeys(name for own in self.by_group for name in own))

    def marker_from(self, parts: Mapping[str, Floats]) -> Floats:
        """Return the marker, from the complete rows of its columns."""
        if not self.by_rank:
            cells.require_all_finite(parts, "marker")
        return parts[self.marker] if self.formula is None else self.formula.response(parts)


@dataclass(frozen=True)
class _Sample:
    """The complete rows of all the groups together."""

    marker: Floats
    columns: Columns
    rows: Ints
    subjects: Ints | None
    survey: Survey | None

    def group(
        self, name: str, label: str | None, keep: Ints, own: Sequence[str], missing: Flags
    ) -> Group:
        columns = take(self.columns, keep)
        covariates = {key: columns.pop(key) for key in own}
        cells.require_all_finite(covariates, "covariate")
        marker = self.marker[keep]
        all_markers = np.full(len(missing), np.nan)
        all_markers[~missing] = marker
        subjects = None if self.subjects is None else self.subjects[keep]
        rows, survey = self.rows[keep], self.survey
        return Group(
            name=name,
            marker=marker,
            covariates=covariates,
            rows=rows,
            subjects=subjects,
            missing=missing,
            all_markers=all_markers,
            other_covariates=columns,
            weights=weighted.in_lowest_terms(survey.weights[rows]) if survey else None,
            psu=survey.units[rows] if survey and survey.psu else None,
            label=label,
        )


def build_study(
    table: Table,
    needs: Needs,
    group: object,
    tags: Tags | Order,
    *,
    cluster: object,
    direction: object,
    transform: object,
) -> Study:
    """Split the rows into groups, drop the incomplete ones, and check what is left."""
    orientation = read_orientation(direction, transform)
    try:
        return _study(table, needs, group, tags, cluster, orientation)
    except InputError as error:
        # A row of units shows as text in any column, or as a third group.
        if hint := table.units_hint():
            raise InputError(f"{hint.strip()} With that row: {error}") from None
        raise


def _study(
    table: Table,
    needs: Needs,
    group: object,
    tags: Tags | Order,
    cluster: object,
    orientation: Orientation,
) -> Study:
    group_field = table.field(group, "group")
    cluster_name = None if cluster is None else table.name(cluster, "cluster")
    _require_separate_roles(table, needs, group_field.name, cluster_name)
    # Rows with no group go first, so that nothing in them (a footnote, a total) can matter.
    rows, members, ungrouped, untagged = _grouped(table, needs, group_field, tags)
    fields = {name: table.field(name, "marker")[rows] for name in needs.marker_columns}
    if needs.by_rank or (needs.rated and list(fields) == [needs.marker]):
        marker, ratings = cells.read_ratings(fields[needs.marker])
        parts = {needs.marker: marker}
    else:
        parts, ratings = {name: cells.read_numbers(one) for name, one in fields.items()}, None
    fields |= {name: table.field(name, "covariate")[rows] for name in needs.all_covariates}
    columns = {
        name: cells.read_covariate(fields[name], as_factor=name in needs.used_as_factor)
        for name in needs.all_covariates
    }
    labels = tags.labels if isinstance(tags, Order) else [None] * len(_NAMES)
    names = [f"class {label}" for label in labels] if isinstance(tags, Order) else _NAMES
    complete = _complete_rows(needs, list(map(named, names, labels)), members, parts, columns)
    missing = [_missing_within(member, complete) for member in members]
    if not complete.all():
        used = np.flatnonzero(complete)
        rows, columns = rows[used], take(columns, used)
        members = [member[used] for member in members]
        parts = {name: part[used] for name, part in parts.items()}

    subjects, subject_labels = None, None
    if cluster_name is not None:
        subjects, subject_labels = number_subjects(table.field(cluster_name, "cluster")[rows])
    places = [np.flatnonzero(member) for member in members]
    columns = _without_unused_levels(columns, places, needs)
    sampling = needs.sampling
    survey = sampling.survey(table, rows, group_field.name, cluster_name) if sampling else None
    sample = _Sample(needs.marker_from(parts), columns, rows, subjects, survey)
    require_positive(orientation.transform, sample.marker, needs.marker)
    # The study itself has a numeric marker and the group, so a copy of those is not worth its time.
    spare = [group_field.name, *([needs.marker] if ratings is None else ())]
    needed = [needs.marker, *([cluster_name] if cluster_name else ())]
    return Study(
        groups=list(map(sample.group, names, labels, places, needs.by_group, missing)),
        models=len(needs.covariates),
        orientation=orientation,
        index=table.index.copy(deep=True),
        marker=needs.marker,
        formula=needs.formula,
        group=group_field.name,
        tag_h=tags if isinstance(tags, Order) else tags.healthy,
        cluster=cluster_name,
        subject_labels=subject_labels,
        ungrouped=ungrouped,
        untagged=untagged,
        used_as_factor=needs.used_as_factor,
        strata=tuple(needs.strata),
        of_curve=tuple(needs.of_curve),
        ratings=ratings,
        stored={n: kind for n, one in fields.items() if (kind := narrow_type(one.series.dtype))},
        source=table.kept(needed, spare) if needs.pooled else table.snapshot(),
        survey=survey,
    )


def _grouped(
    table: Table, needs: Needs, field: Field, tags: Tags | Order
) -> tuple[Ints, list[Flags], int, int]:
    """As `split`, within a survey's scope; the rows there that have no group are counted first."""
    if needs.sampling is None:
        rows, members, untagged = _split(table, needs, field, tags)
        return rows, members, len(table) - len(rows) - untagged, untagged
    scope = needs.sampling.scope(table)
    try:
        rows, members, untagged = _split(table, needs, field[scope], tags)
    except InputError as error:
        if len(scope) == len(table):
            raise
        raise InputError(f"Among the rows in the subset and with some weight: {error}") from None
    return scope[rows], members, len(scope) - len(rows) - untagged, untagged


def _split(
    table: Table, needs: Needs, field: Field, tags: Tags | Order
) -> tuple[Ints, list[Flags], int]:
    if isinstance(tags, Order):
        return *split_classes(table, field, tags), 0
    return split(table, field, replace(tags, merges=tags.merges and needs.pooled))


def _require_separate_roles(table: Table, needs: Needs, group: str, cluster: str | None) -> None:
    markers = {table.name(name, "marker") for name in needs.marker_columns}
    covariates = {table.name(name, "covariate") for name in needs.all_covariates}
    given = needs.sampling.weights if needs.sampling else None
    weights = None if given is None else table.name(given, "weights")
    clashes = [
        (weights == group, group, "the group and the weights"),
        (weights in markers, weights, "the marker and the weights"),
        (group in markers, group, "the group and the marker"),
        (group in covariates, group, "the group and a covariate"),
        (group == cluster, group, "the group and the cluster"),
        (cluster in markers, cluster, "the cluster and the marker"),
        (markers <= covariates, min(markers), "the marker and a covariate"),
    ]
    for clash, name, roles in clashes:
        if clash:
            raise InputError(f"Column {name!r} cannot be both {roles}. Name different columns.")


def _complete_rows(
    needs: Needs, names: Sequence[str], members: Sequence[Flags], parts: Columns, columns: Columns
) -> Flags:
    """Flag the rows that have all that their group needs, and refuse a group that has none."""
    gaps = {name: cells.is_missing(column) for name, column in {**columns, **parts}.items()}
    complete = np.zeros(len(members[0]), dtype=bool)
    for name, member, own in zip(names, members, needs.by_group, strict=True):
        needed = list(gaps) if needs.shared_missing else list(dict.fromkeys([*own, *parts]))
        usable = member & ~np.logical_or.reduce([gaps[key] for key in needed])
        if not usable.any():
            counts = sorted(((gaps[key][member].sum(), key) for key in needed), reverse=True)
            causes = ", ".join(f"{key!r} is missing in {n}" for n, key in counts[:5] if n)
            raise InputError(
                f"{capitalised(name)} is empty once rows with missing values are dropped: of its "
                f"{member.sum()} rows, {causes}. Check how the data were read and selected."
            )
        complete |= usable
    return complete


def _missing_within(member: Flags, complete: Flags) -> Flags:
    if complete.all():
        return np.zeros(np.count_nonzero(member), dtype=bool)
    return ~complete.compress(member)


def _without_unused_levels(
    columns: Columns, places: Sequence[Ints], needs: Needs
) -> dict[str, Column]:
    """Keep the levels that occur in a group whose model uses the factor."""
    result = dict(columns)
    for name, column in columns.items():
        if isinstance(column, Factor):
            users = zip(places, needs.by_group, strict=True)
            rows = np.concatenate([keep for keep, own in users if name in own])
            result[name] = cells.with_levels_of(column, rows)
    return result
