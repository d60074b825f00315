"""What each kind of fit reads from the user's data."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from rocnreg._columns import Column, Factor, take
from rocnreg._errors import InputError, listing
from rocnreg._formula import Formula, parse_formula
from rocnreg._inputs import cells
from rocnreg._inputs.newdata import read_like
from rocnreg._inputs.precision import as_stored
from rocnreg._inputs.selection import Request, build_study
from rocnreg._inputs.study import Group, Study
from rocnreg._inputs.table import Table
from rocnreg._numerics.arrays import Flags, Floats


def read_pooled(
    data: object,
    marker: object,
    group: object,
    tag_h: object,
    cluster: object,
    *,
    by_rank: bool,
) -> Study:
    """Read a marker with no covariates."""
    table = Table(data)
    request = Request(table.name(marker, "marker"), pooled=True, by_rank=by_rank)
    return build_study(table, request, group, tag_h, cluster)


def read_smooth(
    data: object,
    marker: object,
    covariate: object,
    group: object,
    tag_h: object,
    cluster: object,
    *,
    adjusted: bool = False,
) -> tuple[Study, pd.DataFrame]:
    """Read a marker and one numeric covariate; also return a snapshot of the data."""
    table = Table(data)
    marker_name, name = table.name(marker, "marker"), table.name(covariate, "covariate")
    study = build_study(table, Request(marker_name, None, ([name], [name])), group, tag_h, cluster)
    if isinstance(column := study.covariates[name], Factor):
        raise InputError(
            f"The covariate column {name!r} must be numeric for a kernel fit, but is a factor "
            f"with the levels {listing(column.levels)}. The sp and bnp fits take factors."
        )
    return replace(study, adjusted=adjusted), study.source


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
    request = Request(
        healthy.response_label,
        healthy,
        (list(healthy.covariates), list(diseased.covariates)),
        healthy.used_as_factor | diseased.used_as_factor,
        shared_missing,
    )
    study = replace(build_study(table, request, group, tag_h, cluster), adjusted=adjusted)
    return study, healthy, None if adjusted else diseased, study.source


def read_subjects(
    data: object, study: Study, formula: Formula | None
) -> tuple[Floats, dict[str, Column], Flags, pd.Index]:
    """Read new subjects: the marker and covariates of complete rows, a flag per row, the index."""
    table = Table(data, scalars=True)
    if not len(table):
        raise InputError("data has no rows.")
    request = Request(study.marker, formula)
    parts = {
        name: as_stored(cells.read_numbers(table.field(name, "marker")), study.stored.get(name))
        for name in request.marker_columns
    }
    covariates = {
        name: read_like(table.field(name, "covariate"), model, study.stored.get(name))
        for name, model in study.healthy.covariates.items()
    }
    complete = ~cells.any_missing([*parts.values(), *covariates.values()], len(table))
    covariates = take(covariates, complete)
    cells.require_all_finite(covariates, "covariate")
    marker = request.marker_from({name: part[complete] for name, part in parts.items()})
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
