"""What each kind of fit reads from the user's data."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from rocnreg._data import cells
from rocnreg._data.arguments import listed
from rocnreg._data.classes import CLASSES, Order, for_each_class
from rocnreg._data.groups import Tags
from rocnreg._data.newdata import read_like
from rocnreg._data.precision import as_stored
from rocnreg._data.sampling import Sampling
from rocnreg._data.selection import Needs, build_study
from rocnreg._data.study import Study
from rocnreg._data.table import Field, Table
from rocnreg._data.transform import require_positive
from rocnreg._errors import InputError, listing
from rocnreg._formula import Formula, RightSide, parse_formula, parse_right_side
from rocnreg._formula.columns import Column, Factor, take, values_of
from rocnreg._numerics.arrays import Flags, Floats


def read_pooled(
    data: object,
    marker: object,
    group: object,
    tags: Tags | Order,
    *,
    cluster: object,
    direction: object,
    transform: object = None,
    by_rank: bool,
    sampling: Sampling | None = None,
) -> Study:
    """Read a marker with no covariates."""
    table = Table(data)
    needs = Needs(table.name(marker, "marker"), pooled=True, by_rank=by_rank, sampling=sampling)
    if isinstance(tags, Order):
        needs = replace(needs, covariates=[()] * CLASSES)
    return build_study(
        table, needs, group, tags, cluster=cluster, direction=direction, transform=transform
    )


def read_smooth(
    data: object,
    marker: object,
    covariate: object,
    group: object,
    tags: Tags,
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
        table, needs, group, tags, cluster=cluster, direction=direction, transform=transform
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
    tags: Tags,
    *,
    cluster: object,
    direction: object,
    transform: object = None,
    shared_missing: bool,
    rated: bool = False,
    strata: object = None,
    sampling: Sampling | None = None,
) -> tuple[Study, list[Formula]]:
    """Read what the formulas need, and return them parsed.

    There is one for each modelled group, under its argument's name. With `shared_missing` a row
    must have the covariates of all the formulas, else only its own group's.
    """
    reader = _Formulas(data, group, cluster, strata, sampling)
    parsed = reader.of_groups(formulas)
    needs = reader.needs(parsed, (), shared_missing, rated)
    return build_study(
        reader.table, needs, group, tags, cluster=cluster, direction=direction, transform=transform
    ), parsed


def read_classes(
    data: object,
    formula: object,
    group: object,
    order: Order,
    *,
    cluster: object,
    direction: object,
    transform: object,
    shared_missing: bool,
    rated: bool = False,
    sampling: Sampling | None = None,
) -> tuple[Study, list[Formula]]:
    """As `read_modelled`, for three classes that have one formula, or one each."""
    reader = _Formulas(data, group, cluster, None, sampling)
    parsed = reader.of_groups(dict(for_each_class(formula, "formula")))
    parsed *= CLASSES // len(parsed)
    needs = reader.needs(parsed, (), shared_missing, rated)
    return build_study(
        reader.table, needs, group, order, cluster=cluster, direction=direction, transform=transform
    ), parsed


def read_regressed(
    data: object,
    formula_h: object,
    sides: Mapping[str, object],
    group: object,
    tags: Tags,
    *,
    cluster: object,
    direction: object,
    transform: object,
    strata: object,
    rated: bool,
    sampling: Sampling | None,
) -> tuple[Study, Formula, list[RightSide]]:
    """As `read_modelled`, for the healthy's formula and the one-sided ones of the ROC curve."""
    reader = _Formulas(data, group, cluster, strata, sampling)
    (healthy,) = reader.of_groups({"formula_h": formula_h})
    parsed = reader.of_curve(sides, healthy)
    needs = reader.needs([healthy], parsed, shared_missing=False, rated=rated)
    study = build_study(
        reader.table, needs, group, tags, cluster=cluster, direction=direction, transform=transform
    )
    return study, healthy, parsed


class _Formulas:
    """Parses formulas against a table's columns."""

    def __init__(
        self,
        data: object,
        group: object,
        cluster: object,
        strata: object,
        sampling: Sampling | None,
    ) -> None:
        self.table = table = Table(data)
        # First, because a misread file shows here, with advice that the formula could not give.
        self._group = table.name(group, "group")
        spellings = table.spellings()
        self._hidden = [*spellings, *(sampling.columns(table) if sampling else ())]
        self._hidden += [] if cluster is None else [table.name(cluster, "cluster")]
        self._sampling = sampling
        self._columns = table.names + spellings
        given = [] if strata is None else listed(strata)
        if strata is not None and not given:
            raise InputError("strata is empty. Name at least one column, or leave it out.")
        self._strata = list(dict.fromkeys(table.name(name, "strata") for name in given))

    def of_groups(self, texts: Mapping[str, object]) -> list[Formula]:
        exclude = [*self._hidden, *self._strata]
        parsed = [
            parse_formula(
                text, argument=argument, columns=self._columns, group=self._group, exclude=exclude
            )
            for argument, text in texts.items()
        ]
        labels = [formula.response_label for formula in parsed]
        if len(set(labels)) > 1:
            raise InputError(
                f"{' and '.join(texts)} must have the same marker on the left, but have "
                f"{' and '.join(map(repr, labels))}."
            )
        return parsed

    def of_curve(self, texts: Mapping[str, object], healthy: Formula) -> list[RightSide]:
        return [
            parse_right_side(
                text,
                argument=argument,
                columns=self._columns,
                marker=healthy.response_columns,
                group=self._group,
                exclude=self._hidden,
            )
            for argument, text in texts.items()
        ]

    def needs(
        self,
        formulas: Sequence[Formula],
        sides: Sequence[RightSide],
        shared_missing: bool,
        rated: bool,
    ) -> Needs:
        factors = (name for one in (*formulas, *sides) for name in one.used_as_factor)
        return Needs(
            marker=formulas[0].response_label,
            formula=formulas[0],
            covariates=[list(dict.fromkeys([*one.covariates, *self._strata])) for one in formulas],
            used_as_factor=frozenset([*factors, *self._strata]),
            shared_missing=shared_missing,
            rated=rated,
            strata=self._strata,
            sampling=self._sampling,
            of_curve=list(dict.fromkeys(name for one in sides for name in one.covariates)),
        )


def read_subjects(data: object, study: Study) -> tuple[Floats, dict[str, Column], Flags, pd.Index]:
    """Read new subjects: the marker and covariates of complete rows, a flag per row, the index."""
    table = Table(data, scalars=True)
    if not len(table):
        raise InputError("data has no rows.")
    needs = Needs(study.marker, study.formula)
    parts = {
        name: _marker_like(table.field(name, "marker"), study) for name in needs.marker_columns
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


def _marker_like(field: Field, study: Study) -> Floats:
    if study.ratings is None:
        return as_stored(cells.read_numbers(field), study.stored.get(field.name))
    codes = values_of(read_like(field, Factor(np.empty(0, np.intp), study.ratings)))
    return np.where(codes < 0, np.nan, codes)
