"""From a specification and the user's data to a dataset: its columns, classes and complete rows."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rocnreg._arrays import Flags, Floats, Ints
from rocnreg._data import cells
from rocnreg._data.dataset import Dataset, comparable_weights, describe_group
from rocnreg._data.frequencies import read_frequencies, repeat_rows
from rocnreg._data.orientation import require_positive
from rocnreg._data.outcome import (
    Class,
    Outcome,
    Tags,
    consecutive,
    label_of,
    number_subjects,
    split_classes,
    split_groups,
)
from rocnreg._data.sampling import Sampling
from rocnreg._data.surv import Surv
from rocnreg._data.table import Field, Subgroup, Table
from rocnreg._diagnostics.censoring import select_censoring
from rocnreg._errors import InputError, capitalised, listing
from rocnreg._formula.columns import Columns, Factor, take
from rocnreg._models.timed_outcome import PARTS
from rocnreg._pipeline.follow_up import Followed
from rocnreg._pipeline.roles import FindRoles, Roles, distinct
from rocnreg._pipeline.spec import FitSpec


def read_dataset(spec: FitSpec, data: object, find_roles: FindRoles = Roles.of_fit) -> Dataset:
    """Sort the rows into classes, drop the incomplete ones, and check what is left."""
    subgroup = data if isinstance(data, Subgroup) else None
    table = Table(subgroup.data if subgroup else data)
    sampling = Sampling.read(spec.weights, spec.survey, by_group=spec.resampling == "coutcome")
    roles = find_roles(spec, table, sampling)
    roles = roles.without(subgroup.columns) if subgroup else roles
    try:
        _require_separate_roles(spec, table, roles)
        dataset = _build_dataset(spec, _Subjects.of(spec, table, sampling, subgroup), roles)
    except InputError as error:
        # A row of measurement units under the header can cause almost any of these errors.
        if hint := table.units_hint():
            raise InputError(f"{hint.strip()} With that row: {error}") from None
        raise
    return select_censoring(dataset) if "censoring" in spec.left_open else dataset


@dataclass(frozen=True, eq=False)
class _Subjects:
    """The table with the rows that any frequencies stand for, and which of them are studied."""

    table: Table
    sampling: Sampling | None
    scope: Ints | None  # None is all the rows
    counts: Floats | None  # of each row, if the data stay grouped
    subgroup: Subgroup | None

    @classmethod
    def of(
        cls, spec: FitSpec, table: Table, sampling: Sampling | None, subgroup: Subgroup | None
    ) -> _Subjects:
        inside, counts = subgroup.rows if subgroup else None, None
        if spec.frequencies is not None:
            field = table.field(spec.frequencies, "frequencies")
            given = read_frequencies(field, table.field(spec.group_column, "group"))
            is_plain = spec.cluster is None and not (sampling or isinstance(spec.group, Surv))
            may_group = spec.method == "empirical" and is_plain
            rows, left = repeat_rows(field, given, len(table.names), may_group)
            table, counts = table.take(rows, {field.name: left}), left if (left > 1).any() else None
            inside = None if inside is None else inside[rows]
        scope = sampling.scope(table) if sampling else None
        if inside is not None:
            scope = np.flatnonzero(inside) if scope is None else scope[inside[scope]]
            if not len(scope):
                raise InputError("It is empty: none of its rows is counted, or has any weight.")
        return cls(table, sampling, scope, counts, subgroup)

    def total(self, rows: Ints) -> int:
        return len(rows) if self.counts is None else int(self.counts[rows].sum())


def _build_dataset(spec: FitSpec, subjects: _Subjects, roles: Roles) -> Dataset:
    table, sampling, counts = subjects.table, subjects.sampling, subjects.counts
    group = table.field(spec.group_column, "group")
    cluster = None if spec.cluster is None else table.name(spec.cluster, "cluster")
    # Rows with no class go first, so that nothing in them (a footnote, a total) can matter.
    followed, untagged = None, 0
    if isinstance(spec.group, Surv):
        followed = Followed.read(spec, table, sampling, subjects.scope, subjects.subgroup)
        rows, members, ungrouped = followed.rows, followed.members, followed.ungrouped
    else:
        rows, members, ungrouped, untagged = _classify_rows(spec, subjects, group)
    marker_parts, ratings, columns, stored = roles.read(table, rows)

    labels: list[str | None] = list(map(label_of, spec.order)) if spec.order else [None, None]
    names = [f"class {label}" for label in labels] if spec.order else ["healthy", "diseased"]
    needed = [roles.covariates] * len(names) if spec.shares_missing else roles.used_by
    where, checked = list(map(describe_group, names, labels)), columns
    if followed:  # A row that is dropped from one class must be dropped whatever its fate.
        checked = followed.columns | columns
        names, labels, needed = list(PARTS), [None] * len(PARTS), [list(checked)] * len(PARTS)
    complete = _complete_rows(where, members, needed, marker_parts, checked)
    missing = [np.zeros(np.count_nonzero(member), bool) for member in members]
    lost = [None if counts is None else subjects.total(rows[one & ~complete]) for one in members]
    if not complete.all():
        missing = [~complete.compress(member) for member in members]
        used = np.flatnonzero(complete)
        rows, columns = rows[used], take(columns, used)
        members = [member[used] for member in members]
        marker_parts = {name: part[used] for name, part in marker_parts.items()}

    codes, subject_labels = None, None
    if cluster is not None:
        codes, subject_labels = number_subjects(table.field(cluster, "cluster")[rows])
    class_rows = [np.flatnonzero(member) for member in members]
    by_class = np.concatenate(class_rows)
    # At another horizon, any row may be in either class.
    columns = roles.with_used_levels(columns, [by_class] * 2 if followed else class_rows)
    survey = sampling.survey(table, rows, group.name, cluster) if sampling else None
    if not roles.allows_infinite:
        cells.require_all_finite(marker_parts, "marker")
    values = roles.evaluate_marker(marker_parts, len(rows))
    require_positive(roles.orientation.transform, values, roles.marker)

    places = consecutive([len(indices) for indices in class_rows])
    classes = list(map(Class, names, labels, places, missing, lost))
    used_rows = by_class if len(rows) == len(table) else rows[by_class]
    weights = survey.weights[used_rows] if survey else None
    outcome = Outcome(group.name, classes, spec.tag_h, spec.order or (), ungrouped, untagged)
    if followed:
        outcome = followed.outcome(outcome, np.flatnonzero(complete)[by_class], weights)
    frequencies = None if spec.frequencies is None else table.name(spec.frequencies, "frequencies")
    # The dataset already holds the classes and a numeric marker, so those columns are not copied.
    uncopied = [group.name, *([roles.marker] if roles.marker and ratings is None else ())]
    kept = list(filter(None, [roles.marker, cluster, frequencies]))
    if followed:
        kept, uncopied = [*kept, *outcome.columns], uncopied[1:]
    dataset = Dataset(
        values=values[by_class],
        columns=take(columns, by_class),
        rows=used_rows,
        outcome=outcome,
        orientation=roles.orientation,
        marker=roles.marker,
        used_by=roles.used_by,
        models=roles.models,
        index=table.index.copy(deep=True),
        formulas=roles.formulas,
        curve_formulas=roles.curve_formulas,
        used_as_factor=roles.used_as_factor,
        strata=roles.strata,
        curve_covariates=tuple(roles.curve_covariates),
        cluster=cluster,
        subject_codes=None if codes is None else codes[by_class],
        subject_labels=subject_labels,
        survey=survey,
        row_weights=comparable_weights(weights, outcome) if counts is None else counts[used_rows],
        ratings=ratings,
        stored=stored,
        frequencies=frequencies,
        is_grouped=counts is not None,
        subgroup=subjects.subgroup.label if subjects.subgroup else "",
        source=table.snapshot() if roles.formulas or columns else table.kept(kept, uncopied),
    )
    if followed:
        cells.require_all_finite(dataset.columns, "covariate")
    for sample in dataset.groups:
        cells.require_all_finite(sample.covariates, "covariate")
    if spec.method == "kernel_regression":
        _require_numeric({name: columns[name] for name in roles.shared})
    return dataset


def _classify_rows(
    spec: FitSpec, subjects: _Subjects, group: Field
) -> tuple[Ints, list[Flags], int, int]:
    """Return the rows that have a class, and which of them belong to each class.

    The two counts are of the rows left out: those with a missing group, and those with another tag.
    """
    table, scope = subjects.table, subjects.scope
    group = group if scope is None else group[scope]
    merges = spec.policy.merges_groups and spec.curve == "pooled"
    try:
        if spec.order is not None:
            (rows, members), untagged = split_classes(table, group, spec.order), 0
        else:
            tags = Tags(spec.tag_h, spec.tag_d, merges)
            rows, members, untagged = split_groups(table, group, tags)
    except InputError as error:
        if len(group.series) == len(table) or subjects.subgroup:
            raise
        raise InputError(f"Among the rows in the subset and with some weight: {error}") from None
    scope = np.arange(len(table)) if scope is None else scope
    rows = rows if len(scope) == len(table) else scope[rows]
    left_out = subjects.total(scope) - subjects.total(rows)
    if untagged and subjects.counts is not None:
        untagged = left_out - subjects.total(scope[cells.distinct(group).codes < 0])
    return rows, members, left_out - untagged, untagged


def _require_separate_roles(spec: FitSpec, table: Table, roles: Roles) -> None:
    group, time = table.name(spec.group_column, "group"), None
    if isinstance(spec.group, Surv):
        time = table.name(spec.group.time, "time")
    markers = {table.name(name, "marker") for name in roles.marker_columns}
    covariates = {table.name(name, "covariate") for name in roles.covariates}
    cluster, weights, counts = (
        None if (name := getattr(spec, role)) is None else table.name(name, role)
        for role in ("cluster", "weights", "frequencies")
    )
    others = {group, cluster, weights, *markers, *covariates} - {None}
    clashes = [
        (weights == group, group, "the group and the weights"),
        (weights in markers, weights, "the marker and the weights"),
        (group in markers, group, "the group and the marker"),
        (group in covariates, group, "the group and a covariate"),
        (group == cluster, group, "the group and the cluster"),
        (cluster in markers, cluster, "the cluster and the marker"),
        (markers and markers <= covariates, min(markers, default=""), "the marker and a covariate"),
        (time in others, time, "the time of follow-up and something else"),
        (counts in others, counts, "the frequencies and something else"),
    ]
    for clash, name, both in clashes:
        if clash:
            raise InputError(f"Column {name!r} cannot be both {both}. Name different columns.")


def _complete_rows(
    names: Sequence[str],
    members: Sequence[Flags],
    needed: Sequence[Sequence[str]],
    marker_parts: Columns,
    columns: Columns,
) -> Flags:
    """Flag the rows with no missing value that their class needs. Refuse an empty class.

    Only the classes have `names`.
    """
    missing = {
        name: cells.is_missing(column) for name, column in {**columns, **marker_parts}.items()
    }
    complete = np.zeros(len(members[0]), dtype=bool)
    for name, member, covariates in itertools.zip_longest(names, members, needed):
        keys = distinct(covariates, list(marker_parts))
        usable = member & ~np.logical_or.reduce([missing[key] for key in keys])
        if name and not usable.any():
            counts = sorted(((missing[key][member].sum(), key) for key in keys), reverse=True)
            causes = ", ".join(f"{key!r} is missing in {n}" for n, key in counts[:5] if n)
            raise InputError(
                f"{capitalised(name)} is empty once rows with missing values are dropped: of its "
                f"{member.sum()} rows, {causes}. Check how the data were read and selected."
            )
        complete |= usable
    return complete


def _require_numeric(columns: Columns) -> None:
    for name, column in columns.items():
        if isinstance(column, Factor):
            raise InputError(
                f"The covariate column {name!r} must be numeric for a kernel fit, but is a factor "
                f"with the levels {listing(column.levels)}. The sp and bnp fits take factors."
            )
