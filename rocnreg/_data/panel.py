"""A table's many markers, read a block at a time so that the table is never copied whole."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rocnreg._arrays import Floats, Ints
from rocnreg._data import arguments, cells
from rocnreg._data.dataset import Dataset
from rocnreg._data.orientation import Orientation
from rocnreg._data.outcome import Tags, split_groups
from rocnreg._data.surv import Surv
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
    rows: Sequence[Ints]  # each group's rows that have all the covariates; then any censored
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


@dataclass(frozen=True, eq=False)
class Markers:
    """The columns that a screen names, before its rows are known."""

    table: Table
    given: list[object]
    positions: list[int]
    adjust: RightSide | None

    @classmethod
    def find(cls, data: object, markers: object, group: object, adjust: object) -> Markers:
        table, named = Table(data), {"group": group}
        if is_timed := isinstance(group, Surv):
            named = {"group": group.event, "time": group.time}
        outcome = [table.name(name, role) for role, name in named.items()]
        positions = table.positions(given := _read_names(markers), "marker")
        if repeated := [table.names[j] for j, count in Counter(positions).items() if count > 1]:
            raise InputError(f"markers names {listing(repeated)} more than once.")
        names = [table.names[j] for j in positions]
        formula = None if adjust is None else _read_adjust(adjust, table, names, outcome)
        for name in {*outcome, *(formula.covariates if formula else ())}.intersection(names):
            role = "a covariate" if name not in outcome else "in Surv" if is_timed else "the group"
            raise InputError(f"Column {name!r} is {role}, so it cannot also be among the markers.")
        return cls(table, given, positions, formula)

    def in_groups(self, group: object, tags: Tags, orientation: Orientation) -> Panel:
        table, formula = self.table, self.adjust
        rows, members, _ = split_groups(table, table.field(group, "group"), tags)
        columns = _read_covariates(table, formula, rows) if formula else {}
        complete = ~cells.any_missing(columns.values(), len(rows))
        groups = [np.flatnonzero(member & complete) for member in members]
        _require_two_each(groups)
        for name, column in columns.items():
            cells.require_finite(column[complete], f"The covariate column {name!r}")
            if isinstance(column, Factor):
                columns[name] = cells.with_levels_of(column, np.flatnonzero(complete))
        covariates = [take(columns, own) for own in groups]
        return self._panel(rows, [rows[own] for own in groups], covariates, orientation)

    def in_cohort(self, cohort: Dataset) -> Panel:
        """Take the rows of an outcome that takes time, with any that are in neither group."""
        parts = cohort.outcome.parts if cohort.outcome.is_censored else cohort.outcome.classes
        rows = [cohort.rows[part.members] for part in parts]
        _require_two_each(rows)
        covariates = [group.covariates for group in cohort.groups]
        return self._panel(np.sort(cohort.rows), rows, covariates, cohort.orientation)

    def _panel(
        self,
        read: Ints,
        rows: Sequence[Ints],
        covariates: Sequence[dict[str, Column]],
        orientation: Orientation,
    ) -> Panel:
        table, converted = self.table, {}
        numeric = table.numeric()
        for j in (j for j in self.positions if not numeric[j]):
            ratings = table.field(table.names[j], "marker")[read]
            converted[j] = np.full(len(table), np.nan)
            converted[j][read] = cells.read_ratings(ratings)[0]
        labels = pd.Index(self.given, name="marker")
        return Panel(
            table, labels, self.positions, converted, orientation, rows, covariates, self.adjust
        )


def _require_two_each(groups: Sequence[Ints]) -> None:
    for name, rows in zip(("healthy", "diseased"), groups, strict=False):
        if len(rows) < 2:
            raise InputError(
                f"The {name} group has {len(rows)} complete rows, and needs 2 or more."
            )


def _read_names(markers: object) -> list[object]:
    if getattr(markers, "ndim", 1) > 1 or hasattr(markers, "columns"):
        raise TypeError("markers must be the names of columns of data, not a table of values.")
    given = markers.tolist() if isinstance(markers, pd.Index | np.ndarray) else markers
    if not (names := arguments.listed(given)):
        raise InputError("markers is empty. Name at least one column.")
    return names


def _read_adjust(
    adjust: object, table: Table, markers: Sequence[str], outcome: list[str]
) -> RightSide:
    """Parse the formula, in which a dot stands for all columns but the markers and the group."""
    spellings = table.spellings()
    return parse_terms(
        adjust,
        argument="adjust",
        columns=table.names + spellings,
        marker=markers,
        group=outcome[0],
        exclude=[*spellings, *outcome],
    )


def _read_covariates(table: Table, formula: RightSide, rows: Ints) -> dict[str, Column]:
    return {
        name: cells.read_covariate(
            table.field(name, "covariate")[rows], as_factor=name in formula.used_as_factor
        )
        for name in formula.covariates
    }
