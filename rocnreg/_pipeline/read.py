"""From a specification and the user's data to a dataset: its columns, classes and complete rows."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from rocnreg._arrays import Flags, Ints
from rocnreg._config import AUTO
from rocnreg._data import cells
from rocnreg._data.dataset import Dataset, describe_group
from rocnreg._data.orientation import Orientation, PowerTransform, require_positive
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
from rocnreg._data.precision import narrow_type
from rocnreg._data.sampling import Sampling
from rocnreg._data.table import Field, Table
from rocnreg._errors import InputError, capitalised, listing
from rocnreg._formula.columns import Column, Columns, Factor, take
from rocnreg._formula.formula import Formula, RightSide, parse_formula, parse_right_side
from rocnreg._numerics import weighted
from rocnreg._pipeline.spec import FitSpec


def read_dataset(spec: FitSpec, data: object) -> Dataset:
    """Sort the rows into classes, drop the incomplete ones, and check what is left."""
    table = Table(data)
    roles = _Roles(spec, table)
    try:
        return _build_dataset(spec, table, roles)
    except InputError as error:
        # A row of measurement units under the header can cause almost any of these errors.
        if hint := table.units_hint():
            raise InputError(f"{hint.strip()} With that row: {error}") from None
        raise


class _Roles:
    """The columns that a call names, found in the table, with its formulas parsed."""

    def __init__(self, spec: FitSpec, table: Table) -> None:
        stratified = spec.resampling == "coutcome"
        self.sampling = Sampling.read(spec.weights, spec.survey, by_group=stratified)
        self.formulas: list[Formula] = []
        self.curve_formulas: list[RightSide] = []
        self.strata: tuple[str, ...] = ()
        if spec.formulas:
            self._parse(spec, table)
            self.marker = self.formulas[0].response_label
            self.marker_columns = list(self.formulas[0].response_columns)
            modelled = [_distinct(formula.covariates, self.strata) for formula in self.formulas]
        else:
            self.marker = table.name(spec.marker, "marker")
            self.marker_columns = [self.marker]
            smooths = spec.method == "kernel_regression"
            modelled = [[table.name(spec.covariate, "covariate")] if smooths else []] * spec.models
        self.curve_covariates = _distinct(*(side.covariates for side in self.curve_formulas))
        # With no model of their own, the diseased need the covariates of the healthy model.
        self.used_by = modelled + [_distinct(modelled[0], self.curve_covariates)] * (
            spec.models == 1
        )
        self.covariates = _distinct(*self.used_by)
        factors = (formula.used_as_factor for formula in (*self.formulas, *self.curve_formulas))
        self.used_as_factor = frozenset(self.strata).union(*factors)

    def _parse(self, spec: FitSpec, table: Table) -> None:
        # The group is looked up first, since its error explains a misread file best.
        group, spellings = table.name(spec.group, "group"), table.spellings()
        hidden = [*spellings, *(self.sampling.columns(table) if self.sampling else ())]
        hidden += [] if spec.cluster is None else [table.name(spec.cluster, "cluster")]
        if spec.strata == ():
            raise InputError("strata is empty. Name at least one column, or leave it out.")
        self.strata = tuple(_distinct([table.name(name, "strata") for name in spec.strata or ()]))
        columns, exclude = table.names + spellings, [*hidden, *self.strata]
        parsed = {
            name: parse_formula(text, argument=name, columns=columns, group=group, exclude=exclude)
            for name, text in dict(spec.formulas).items()
        }
        if len(set(labels := [formula.response_label for formula in parsed.values()])) > 1:
            raise InputError(
                f"{' and '.join(parsed)} must have the same marker on the left, but have "
                f"{' and '.join(map(repr, labels))}."
            )
        self.formulas = [parsed[name] for name, _ in spec.formulas]
        if spec.method == "glm":
            slope = "~ 1" if spec.formula_slope is None else spec.formula_slope
            marker = self.formulas[0].response_columns
            self.curve_formulas = [
                parse_right_side(
                    text, argument=name, columns=columns, marker=marker, group=group, exclude=hidden
                )
                for name, text in (("formula_roc", spec.formula_roc), ("formula_slope", slope))
            ]


def _distinct(*lists: Sequence[str]) -> list[str]:
    return list(dict.fromkeys(name for names in lists for name in names))


def _build_dataset(spec: FitSpec, table: Table, roles: _Roles) -> Dataset:
    group = table.field(spec.group, "group")
    cluster = None if spec.cluster is None else table.name(spec.cluster, "cluster")
    _require_separate_roles(spec, table, roles, group.name, cluster)
    # Rows with no class go first, so that nothing in them (a footnote, a total) can matter.
    rows, members, ungrouped, untagged = _classify_rows(spec, table, group, roles.sampling)

    fields = {name: table.field(name, "marker")[rows] for name in roles.marker_columns}
    by_rank = spec.method in ("empirical", "bayesian_bootstrap")
    ordinal = spec.est_cdf in (AUTO, "ordinal") and spec.transform in (AUTO, "none")
    if (by_rank or ordinal) and list(fields) == [roles.marker]:
        marker, ratings = cells.read_ratings(fields[roles.marker])
        marker_parts = {roles.marker: marker}
    else:
        marker_parts, ratings = (
            {name: cells.read_numbers(field) for name, field in fields.items()},
            None,
        )
    fields |= {name: table.field(name, "covariate")[rows] for name in roles.covariates}
    columns = {
        name: cells.read_covariate(fields[name], as_factor=name in roles.used_as_factor)
        for name in roles.covariates
    }

    labels: list[str | None] = list(map(label_of, spec.order)) if spec.order else [None, None]
    names = [f"class {label}" for label in labels] if spec.order else ["healthy", "diseased"]
    needed = [roles.covariates] * len(names) if spec.shares_missing else roles.used_by
    complete = _complete_rows(
        list(map(describe_group, names, labels)), members, needed, marker_parts, columns
    )
    missing = [np.zeros(np.count_nonzero(member), bool) for member in members]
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
    columns = _without_unused_levels(columns, class_rows, roles.used_by)
    survey = roles.sampling.survey(table, rows, group.name, cluster) if roles.sampling else None
    if not by_rank:
        cells.require_all_finite(marker_parts, "marker")
    values = (
        roles.formulas[0].response(marker_parts) if roles.formulas else marker_parts[roles.marker]
    )
    transform = None if spec.transform in (AUTO, "none") else PowerTransform(spec.transform)
    require_positive(transform, values, roles.marker)

    by_class, weights = np.concatenate(class_rows), None
    if survey:
        weights = np.hstack(
            [weighted.in_lowest_terms(survey.weights[rows[indices]]) for indices in class_rows]
        )
    classes = list(
        map(Class, names, labels, consecutive([len(indices) for indices in class_rows]), missing)
    )
    # The dataset already holds the classes and a numeric marker, so those columns are not copied.
    uncopied = [group.name, *([roles.marker] if ratings is None else ())]
    kept = [roles.marker, *([cluster] if cluster else ())]
    dataset = Dataset(
        values=values[by_class],
        columns=take(columns, by_class),
        rows=by_class if len(rows) == len(table) else rows[by_class],
        outcome=Outcome(group.name, classes, spec.tag_h, spec.order or (), ungrouped, untagged),
        orientation=Orientation(spec.direction, transform),
        marker=roles.marker,
        used_by=roles.used_by,
        models=spec.models,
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
        row_weights=weights,
        ratings=ratings,
        stored={
            name: kind
            for name, field in fields.items()
            if (kind := narrow_type(field.series.dtype))
        },
        source=table.snapshot() if roles.formulas or columns else table.kept(kept, uncopied),
    )
    for sample in dataset.groups:
        cells.require_all_finite(sample.covariates, "covariate")
    if spec.method == "kernel_regression":
        _require_numeric(columns)
    return dataset


def _classify_rows(
    spec: FitSpec, table: Table, group: Field, sampling: Sampling | None
) -> tuple[Ints, list[Flags], int, int]:
    """Return the rows that have a class, and which of them belong to each class.

    The two counts are of the rows left out: those with a missing group, and those with another tag.
    """
    scope = sampling.scope(table) if sampling else None
    group = group if scope is None else group[scope]
    merges = spec.policy.merges_groups and spec.curve == "pooled"
    try:
        if spec.order is not None:
            (rows, members), untagged = split_classes(table, group, spec.order), 0
        else:
            tags = Tags(spec.tag_h, spec.tag_d, merges)
            rows, members, untagged = split_groups(table, group, tags)
    except InputError as error:
        if len(group.series) == len(table):
            raise
        raise InputError(f"Among the rows in the subset and with some weight: {error}") from None
    ungrouped = len(group.series) - len(rows) - untagged
    return rows if scope is None else scope[rows], members, ungrouped, untagged


def _require_separate_roles(
    spec: FitSpec, table: Table, roles: _Roles, group: str, cluster: str | None
) -> None:
    markers = {table.name(name, "marker") for name in roles.marker_columns}
    covariates = {table.name(name, "covariate") for name in roles.covariates}
    weights = None if spec.weights is None else table.name(spec.weights, "weights")
    clashes = [
        (weights == group, group, "the group and the weights"),
        (weights in markers, weights, "the marker and the weights"),
        (group in markers, group, "the group and the marker"),
        (group in covariates, group, "the group and a covariate"),
        (group == cluster, group, "the group and the cluster"),
        (cluster in markers, cluster, "the cluster and the marker"),
        (markers <= covariates, min(markers), "the marker and a covariate"),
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
    """Flag the rows with no missing value that their class needs. Refuse an empty class."""
    missing = {
        name: cells.is_missing(column) for name, column in {**columns, **marker_parts}.items()
    }
    complete = np.zeros(len(members[0]), dtype=bool)
    for name, member, covariates in zip(names, members, needed, strict=True):
        keys = _distinct(covariates, list(marker_parts))
        usable = member & ~np.logical_or.reduce([missing[key] for key in keys])
        if not usable.any():
            counts = sorted(((missing[key][member].sum(), key) for key in keys), reverse=True)
            causes = ", ".join(f"{key!r} is missing in {n}" for n, key in counts[:5] if n)
            raise InputError(
                f"{capitalised(name)} is empty once rows with missing values are dropped: of its "
                f"{member.sum()} rows, {causes}. Check how the data were read and selected."
            )
        complete |= usable
    return complete


def _without_unused_levels(
    columns: Columns, class_rows: Sequence[Ints], used_by: Sequence[Sequence[str]]
) -> dict[str, Column]:
    """Keep the levels that occur in a class whose model uses the factor."""
    result = dict(columns)
    for name, column in columns.items():
        if isinstance(column, Factor):
            users = zip(class_rows, used_by, strict=True)
            rows = np.concatenate([indices for indices, used in users if name in used])
            result[name] = cells.with_levels_of(column, rows)
    return result


def _require_numeric(columns: Columns) -> None:
    for name, column in columns.items():
        if isinstance(column, Factor):
            raise InputError(
                f"The covariate column {name!r} must be numeric for a kernel fit, but is a factor "
                f"with the levels {listing(column.levels)}. The sp and bnp fits take factors."
            )
