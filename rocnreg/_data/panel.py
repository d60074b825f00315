"""A table's many markers, read a block at a time so that the table is never copied whole."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rocnreg._arrays import Floats, Ints
from rocnreg._data import arguments, cells
from rocnreg._data.orientation import Orientation
from rocnreg._data.outcome import Tags, split_groups
from rocnreg._data.table import Table
from rocnreg._errors import InputError, listing
from rocnreg._formula.columns import Column, Factor, take
from rocnreg._formula.formula import RightSide, parse_terms


@dataclass(frozen=True, eq=False)
class Panel:
    """The markers of a screen, the rows of its two groups, and any covariates to adjust for."""

    table: Table
    labels: pd.Index  # the markers' names, as the user gave them
    positions: Sequence[int]  # the markers' columns in the table
    converted: dict[int, Floats]  # by position, the markers that were not stored as numbers
    orientation: Orientation
    rows: Sequence[Ints]  # each group's rows that have all the covariates
    covariates: Sequence[dict[str, Column]]  # in those rows
    adjust: RightSide | None

    @property
    def sizes(self) -> list[int]:
        return [len(rows) for rows in self.rows]

    def block(self, markers: slice) -> list[Floats]:
        """Return a copy of these markers in each group, as (marker, row). Higher means disease."""
        positions = self.positions[markers]
        stored = [j for j in positions if j not in self.converted]
        values = self.table.block(stored) if stored else np.empty((0, len(self.table)))
        if len(stored) < len(positions):
            rest = iter(values)
            values = np.array(
                [self.converted[j] if j in self.converted else next(rest) for j in positions]
            )
        return [self.orientation.signed(values.take(rows, axis=1)) for rows in self.rows]


def read_panel(
    data: object,
    markers: object,
    group: object,
    tags: Tags,
    *,
    adjust: object,
    orientation: Orientation,
) -> Panel:
    table = Table(data)
    field, given = table.field(group, "group"), _read_names(markers)
    positions = table.positions(given, "marker")
    if repeated := [table.names[j] for j, count in Counter(positions).items() if count > 1]:
        raise InputError(f"markers names {listing(repeated)} more than once.")
    names = [table.names[j] for j in positions]
    formula = None if adjust is None else _read_adjust(adjust, table, names, field.name)
    for name in {field.name, *(formula.covariates if formula else ())}.intersection(names):
        role = "the group" if name == field.name else "a covariate"
        raise InputError(f"Column {name!r} is {role}, so it cannot also be among the markers.")
    rows, members, _ = split_groups(table, field, tags)
    columns = _read_covariates(table, formula, rows) if formula else {}
    complete = ~cells.any_missing(columns.values(), len(rows))
    groups = [np.flatnonzero(member & complete) for member in members]
    for name, group_rows in zip(("healthy", "diseased"), groups, strict=True):
        if len(group_rows) < 2:
            raise InputError(
                f"The {name} group has {len(group_rows)} complete rows, and needs 2 or more."
            )
    for name, column in columns.items():
        cells.require_finite(column[complete], f"The covariate column {name!r}")
        if isinstance(column, Factor):
            columns[name] = cells.with_levels_of(column, np.flatnonzero(complete))
    numeric, converted = table.numeric(), {}
    for j in (j for j in positions if not numeric[j]):
        ratings = table.field(table.names[j], "marker")[rows]
        converted[j] = np.full(len(table), np.nan)
        converted[j][rows] = cells.read_ratings(ratings)[0]
    return Panel(
        table=table,
        labels=pd.Index(given, name="marker"),
        positions=positions,
        converted=converted,
        orientation=orientation,
        rows=[rows[group_rows] for group_rows in groups],
        covariates=[take(columns, group_rows) for group_rows in groups],
        adjust=formula,
    )


def _read_names(markers: object) -> list[object]:
    if getattr(markers, "ndim", 1) > 1 or hasattr(markers, "columns"):
        raise TypeError("markers must be the names of columns of data, not a table of values.")
    given = markers.tolist() if isinstance(markers, pd.Index | np.ndarray) else markers
    if not (names := arguments.listed(given)):
        raise InputError("markers is empty. Name at least one column.")
    return names


def _read_adjust(adjust: object, table: Table, markers: Sequence[str], group: str) -> RightSide:
    """Parse the formula, in which a dot stands for all columns but the markers and the group."""
    spellings = table.spellings()
    return parse_terms(
        adjust,
        argument="adjust",
        columns=table.names + spellings,
        marker=markers,
        group=group,
        exclude=spellings,
    )


def _read_covariates(table: Table, formula: RightSide, rows: Ints) -> dict[str, Column]:
    return {
        name: cells.read_covariate(
            table.field(name, "covariate")[rows], as_factor=name in formula.used_as_factor
        )
        for name in formula.covariates
    }
