"""What each kind of fit reads from the user's data."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

from rocnreg._columns import Column, Factor, take
from rocnreg._errors import InputError, listing
from rocnreg._formula import Formula, parse_formula
from rocnreg._inputs import cells
from rocnreg._inputs.newdata import read_like
from rocnreg._inputs.precision import as_stored
from rocnreg._inputs.selection import Needs, build_study
from rocnreg._inputs.study import Study
from rocnreg._inputs.table import Table
from rocnreg._inputs.transform import require_positive
from rocnreg._numerics.arrays import Flags, Floats


def read_pooled(
    data: object,
    marker: object,
    group: object,
    tag_h: object,
    *,
    cluster: object,
    direction: object,
    transform: object = None,
    by_rank: bool,
) -> Study:
    """Read a marker with no covariates."""
    table = Table(data)
    needs = Needs(table.name(marker, "marker"), pooled=True, by_rank=by_rank)
    return build_study(
        table, needs, group, tag_h, cluster=cluster, direction=direction, transform=transform
    )


def read_smooth(
    data: object,
    marker: object,
    covariate: object,
    group: object,
    tag_h: object,
    *,
    cluster: object,
    direction: object,
    transform: object = None,
    models: int,
) -> Study:
    """Read a marker and one numeric covariate, for the models of so many groups."""
    table = Table(data)
    marker_name, name = table.name(marker, "marker"), table.name(covariate, "covariate")
    needs = Needs(marker_name, covariates=[[name]] * models)
    study = build_study(
        table, needs, group, tag_h, cluster=cluster, direction=direction, transform=transform
    )
    if isinstance(column := study.covariates[name], Factor):
        raise InputError(
            f"The covariate column {name!r} must be numeric for a kernel fit, but is a factor "
            f"with the levels {listing(column.levels)}. The sp and bnp fits take factors."
        )
    return study


def read_modelled(
    data: object,
    formulas: Mapping[str, object],
    group: object,
    tag_h: object,
    *,
    cluster: object,
    direction: object,
    transform: object = None,
    shared_missing: bool,
) -> tuple[Study, list[Formula]]:
    """Read what the formulas need, and return them parsed.

    There is one for each modelled group, under its argument's name. With `shared_missing` a row
    must have the covariates of all the formulas, else only its own group's.
    """
    table = Table(data)
    # First, because a misread file shows here, with advice that the formula could not give.
    group_name = table.name(group, "group")
    spellings = table.spellings()
    exclude = spellings if cluster is None else [*spellings, table.name(cluster, "cluster")]
    columns = table.names + spellings
    parsed = [
        parse_formula(text, argument=argument, columns=columns, group=group_name, exclude=exclude)
        for argument, text in formulas.items()
    ]
    labels = [formula.response_label for formula in parsed]
    if len(set(labels)) > 1:
        raise InputError(
            f"{' and '.join(formulas)} must have the same marker on the left, but have "
            f"{' and '.join(map(repr, labels))}."
        )
    needs = Needs(
        marker=labels[0],
        formula=parsed[0],
        covariates=[list(formula.covariates) for formula in parsed],
        used_as_factor=frozenset(name for formula in parsed for name in formula.used_as_factor),
        shared_missing=shared_missing,
    )
    return build_study(
        table, needs, group, tag_h, cluster=cluster, direction=direction, transform=transform
    ), parsed


def read_subjects(data: object, study: Study) -> tuple[Floats, dict[str, Column], Flags, pd.Index]:
    """Read new subjects: the marker and covariates of complete rows, a flag per row, the index."""
    table = Table(data, scalars=True)
    if not len(table):
        raise InputError("data has no rows.")
    needs = Needs(study.marker, study.formula)
    parts = {
        name: as_stored(cells.read_numbers(table.field(name, "marker")), study.stored.get(name))
        for name in needs.marker_columns
    }
    covariates = {
        name: read_like(table.field(name, "covariate"), model, study.stored.get(name))
        for name, model in study.healthy.covariates.items()
    }
    complete = ~cells.any_missing([*parts.values(), *covariates.values()], len(table))
    covariates = take(covariates, complete)
    cells.require_all_finite(covariates, "covariate")
    marker = needs.marker_from({name: part[complete] for name, part in parts.items()})
    require_positive(study.orientation.transform, marker, study.marker)
    return marker, covariates, complete, table.index.copy(deep=True)
