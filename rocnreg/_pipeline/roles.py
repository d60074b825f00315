"""The columns that a call names as its marker and covariates, and how each is read."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rocnreg._arrays import Floats, Ints
from rocnreg._config import AUTO
from rocnreg._data import cells
from rocnreg._data.dataset import Dataset
from rocnreg._data.newdata import read_like, read_marker_like
from rocnreg._data.orientation import Orientation, PowerTransform
from rocnreg._data.precision import narrow_type
from rocnreg._data.sampling import Sampling
from rocnreg._data.surv import Surv
from rocnreg._data.table import Table
from rocnreg._errors import InputError, listing
from rocnreg._formula.columns import Column, Columns, Factor
from rocnreg._formula.formula import Formula, RightSide, parse_formula, parse_right_side
from rocnreg._pipeline.spec import FitSpec


class Variables(NamedTuple):
    marker_parts: dict[str, Floats]
    ratings: tuple[str, ...] | None
    columns: dict[str, Column]
    stored: dict[str, type]


@dataclass(frozen=True, eq=False, kw_only=True)
class Roles:
    """A call's columns, found in the table, with its formulas parsed."""

    marker: str
    marker_columns: Sequence[str]  # A panel has none: its markers are read as covariates.
    orientation: Orientation
    models: int
    formulas: Sequence[Formula] = ()
    curve_formulas: Sequence[RightSide] = ()
    strata: tuple[str, ...] = ()
    shared: Sequence[str] = ()  # the covariates of every class, beyond any in a formula
    shared_factors: frozenset[str] = frozenset()
    allows_ratings: bool = False
    allows_infinite: bool = False
    like: Dataset | None = None  # whose levels and precision the columns must take

    @classmethod
    def of_fit(cls, spec: FitSpec, table: Table, sampling: Sampling | None) -> Roles:
        by_rank = spec.method in ("empirical", "bayesian_bootstrap")
        is_plain = spec.transform in (AUTO, "none")
        roles = cls(
            marker="",
            marker_columns=(),
            orientation=orientation_of(spec),
            models=spec.models,
            allows_ratings=by_rank or (spec.est_cdf in (AUTO, "ordinal") and is_plain),
            allows_infinite=by_rank,
            strata=tuple(distinct([table.name(name, "strata") for name in spec.strata or ()])),
        )
        if spec.strata == ():
            raise InputError("strata is empty. Name at least one column, or leave it out.")
        if spec.formulas:
            roles = roles._with_formulas(spec, table, sampling)
        else:
            marker, smooths = table.name(spec.marker, "marker"), spec.method == "kernel_regression"
            shared = [table.name(spec.covariate, "covariate")] if smooths else []
            roles = replace(roles, marker=marker, marker_columns=[marker], shared=shared)
        modelled = roles.formulas[0].covariates if roles.formulas else roles.shared
        other = "formula_h" if spec.formulas else "covariate"
        if both := [name for name in roles.strata if name in modelled]:
            raise InputError(
                f"{listing(both)} is in both strata and {other}, but "
                "is constant within a stratum. Leave it out of one of them."
            )
        return roles

    @classmethod
    def of_cohort(
        cls, like: Dataset, spec: FitSpec, table: Table, sampling: Sampling | None
    ) -> Roles:
        """Return those of new subjects, to whom a rule from the dataset `like` is applied."""
        plain = Orientation(like.orientation.direction)
        return cls(
            marker=like.marker,
            marker_columns=like.marker_columns if like.marker else (),
            orientation=like.orientation if like.covariates else plain,
            models=2,
            shared=list(like.covariates),
            allows_infinite=not like.covariates,
            like=like,
        )

    def without(self, constant: Sequence[str]) -> Roles:
        """Return them for a subgroup, whose models need no term for what defines it."""
        return replace(
            self,
            formulas=[formula.without(constant) for formula in self.formulas],
            curve_formulas=[side.without(constant) for side in self.curve_formulas],
        )

    @property
    def curve_covariates(self) -> list[str]:
        return distinct(*(side.covariates for side in self.curve_formulas))

    @property
    def used_by(self) -> list[list[str]]:
        """The covariates that each class needs."""
        modelled = [distinct(formula.covariates, self.strata) for formula in self.formulas]
        modelled = modelled or [distinct(self.shared, self.strata)] * self.models
        # With no model of their own, the diseased need the covariates of the healthy model.
        return modelled + [distinct(modelled[0], self.curve_covariates)] * (self.models == 1)

    @property
    def covariates(self) -> list[str]:
        return distinct(*self.used_by)

    @property
    def used_as_factor(self) -> frozenset[str]:
        factors = (side.used_as_factor for side in (*self.formulas, *self.curve_formulas))
        return self.shared_factors.union(self.strata, *factors)

    def read(self, table: Table, rows: Ints) -> Variables:
        """Read the columns at these rows."""
        markers = {name: table.field(name, "marker")[rows] for name in self.marker_columns}
        role = "covariate" if markers else "formula's"
        fields = {name: table.field(name, role)[rows] for name in self.covariates}
        if like := self.like:
            fitted, stored = like.covariates, like.stored
            parts = {name: read_marker_like(field, like) for name, field in markers.items()}
            columns = {n: read_like(field, fitted[n], stored.get(n)) for n, field in fields.items()}
            return Variables(parts, like.ratings, columns, stored)
        if self.allows_ratings and list(markers) == [self.marker]:
            values, ratings = cells.read_ratings(markers[self.marker])
            parts = {self.marker: values}
        else:
            parts, ratings = {n: cells.read_numbers(field) for n, field in markers.items()}, None
        factors, every = self.used_as_factor, markers | fields
        return Variables(
            parts,
            ratings,
            {n: cells.read_covariate(field, as_factor=n in factors) for n, field in fields.items()},
            {n: kind for n, field in every.items() if (kind := narrow_type(field.series.dtype))},
        )

    def evaluate_marker(self, parts: dict[str, Floats], rows: int) -> Floats:
        formula = self.like.formula if self.like else next(iter(self.formulas), None)
        if formula:
            return formula.response(parts)
        return parts[self.marker] if parts else np.zeros(rows)

    def with_used_levels(self, columns: Columns, class_rows: Sequence[Ints]) -> dict[str, Column]:
        """Keep the levels that occur in a class whose model uses the factor."""
        result = dict(columns)
        for name, column in columns.items():
            if isinstance(column, Factor) and not self.like:
                users = zip(class_rows, self.used_by, strict=True)
                rows = np.concatenate([indices for indices, used in users if name in used])
                result[name] = cells.with_levels_of(column, rows)
        return result

    def _with_formulas(self, spec: FitSpec, table: Table, sampling: Sampling | None) -> Roles:
        # The group is looked up first, since its error explains a misread file best.
        group, hidden = (
            table.name(spec.group_column, "group"),
            hidden_columns(spec, table, sampling),
        )
        columns, exclude = table.names + table.spellings(), [*hidden, *self.strata]
        parsed = {
            name: parse_formula(text, argument=name, columns=columns, group=group, exclude=exclude)
            for name, text in dict(spec.formulas).items()
        }
        if len(set(labels := [formula.response_label for formula in parsed.values()])) > 1:
            raise InputError(
                f"{' and '.join(parsed)} must have the same marker on the left, but have "
                f"{' and '.join(map(repr, labels))}."
            )
        formulas, sides = [parsed[name] for name, _ in spec.formulas], []
        marker = formulas[0].response_columns
        if spec.method == "glm":
            slope = "~ 1" if spec.formula_slope is None else spec.formula_slope
            sides = [
                parse_right_side(
                    text, argument=name, columns=columns, marker=marker, group=group, exclude=hidden
                )
                for name, text in (("formula_roc", spec.formula_roc), ("formula_slope", slope))
            ]
        return replace(
            self,
            marker=labels[0],
            marker_columns=marker,
            formulas=formulas,
            curve_formulas=sides,
        )


FindRoles = Callable[[FitSpec, Table, Sampling | None], Roles]


def orientation_of(spec: FitSpec) -> Orientation:
    """Return the one that the call gives, before any transform is chosen."""
    is_plain = spec.transform in (AUTO, "none")
    return Orientation(spec.direction, None if is_plain else PowerTransform(spec.transform))


def hidden_columns(spec: FitSpec, table: Table, sampling: Sampling | None) -> list[str]:
    """Return the columns that `.` in a formula does not stand for."""
    named = {"cluster": spec.cluster, "frequencies": spec.frequencies}
    named["time"] = spec.group.time if isinstance(spec.group, Surv) else None
    others = [table.name(name, role) for role, name in named.items() if name is not None]
    return [*table.spellings(), *(sampling.columns(table) if sampling else ()), *others]


def distinct(*lists: Sequence[str]) -> list[str]:
    return list(dict.fromkeys(name for names in lists for name in names))
