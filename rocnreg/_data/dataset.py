"""The dataset that every estimator starts from, its view of each class, and its strata."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from rocnreg._arrays import Flags, Floats, Ints
from rocnreg._data import privacy
from rocnreg._data.frequencies import MOST_UNGROUPED
from rocnreg._data.orientation import Orientation
from rocnreg._data.outcome import Class, Outcome, consecutive
from rocnreg._data.survey import Survey
from rocnreg._errors import InputError, listing
from rocnreg._formula.columns import Column, Columns, Factor, level, take, values_of
from rocnreg._formula.formula import Formula, RightSide
from rocnreg._numerics import weighted


@dataclass(frozen=True, eq=False)
class Group:
    """The members of one class, in the order of the data.

    `missing` has an entry for each row of the class, and the other arrays for each complete one.
    `rows` are positions in the data, and `subjects` are cluster codes.
    """

    name: str
    marker: Floats
    covariates: dict[str, Column]
    rows: Ints
    subjects: Ints | None
    missing: Flags
    # Those that only another group's model uses. They may have missing values, and are kept
    # because the default newdata spans all groups.
    other_covariates: dict[str, Column]
    weights: Floats | None = None  # sampling weights: positive, and only their ratios count
    psu: Ints | None = None  # each row's primary sampling unit, if the survey names them
    within: str = ""  # the stratum's label, if the group is one stratum of its class
    label: str | None = None  # with three classes, its value in the group column
    counts: Floats | None = None  # in grouped data, the subjects of each row; also its `weights`

    @property
    def key(self) -> str:
        """Its name in arguments and results: "h", "d" or the class's label."""
        return self.name[0] if self.label is None else self.label

    @property
    def short(self) -> str:
        """Its name in a printed table: "H", "D" or the class's label."""
        return self.key.upper() if self.label is None else self.label

    @property
    def heading(self) -> str:
        return f"{'Group' if self.label is None else 'Class'} {self.short}"

    @property
    def where(self) -> str:
        """Its name in a message, with any stratum."""
        return describe_group(self.name, self.label) + f" with {self.within}" * bool(self.within)

    @property
    def whose(self) -> str:
        return f"{self.where if self.label is None else self.name}'s"

    @property
    def total(self) -> int:
        """The number of its rows, or of those that grouped data stand for."""
        return len(self) if self.counts is None else int(self.counts.sum())

    @cached_property
    def units(self) -> int:
        """The number of independent subjects: its clusters, or else its rows."""
        return self.total if self.subjects is None else len(np.unique(self.subjects))

    @cached_property
    def effective_size(self) -> int:
        """Kish's effective sample size, counted in subjects."""
        if self.weights is None or self.counts is not None:
            return max(self.units, 1)
        return max(round(self.units * weighted.effective_size(self.weights) / len(self)), 1)

    @cached_property
    def effective_subjects(self) -> float:
        """The same, but smaller if a few subjects have much of the rows, and not rounded."""
        if self.subjects is None:
            return self.effective_size
        return weighted.effective_size(np.bincount(self.subjects, self.weights).astype(float))

    @cached_property
    def effective_size_in_tails(self) -> int:
        """The effective sample size for a rate near 0 or 1.

        It is smaller if the weights in the lowest or highest tenth of the marker are large.
        """
        if self.weights is None or self.counts is not None:
            return self.units
        ordered, count = self.weights[np.argsort(self.marker)], -(-len(self) // 10)
        tail_weight = max(weighted.mean(tail, tail) for tail in (ordered[:count], ordered[-count:]))
        return min(
            self.effective_size, max(round(self.units * self.weights.mean() / tail_weight), 1)
        )

    @property
    def sampling_units(self) -> Ints | None:
        """The cluster or sampling unit of each row, or None if rows are resampled singly."""
        return self.subjects if self.psu is None else self.psu

    @property
    def all_markers(self) -> Floats:
        """The marker in all of the class's rows, with NaN in those that were dropped."""
        markers = np.full(len(self.missing), np.nan)
        markers[~self.missing] = self.marker
        return markers

    def __len__(self) -> int:
        return len(self.marker)

    def stratum(self, rows: Ints, label: str) -> Group:
        return replace(self.restricted(rows), within=label)

    def restricted(self, keep: Ints) -> Group:
        """Return a group of just these complete rows, in the order given."""
        marker = self.marker[keep]
        return Group(
            name=self.name,
            marker=marker,
            covariates=take(self.covariates, keep),
            rows=self.rows[keep],
            subjects=None if self.subjects is None else self.subjects[keep],
            missing=np.zeros(len(marker), dtype=bool),
            other_covariates=take(self.other_covariates, keep),
            weights=weighted.subset(self.weights, keep),
            psu=None if self.psu is None else self.psu[keep],
            label=self.label,
            counts=weighted.subset(self.counts, keep),
        )


def describe_group(name: str, label: str | None) -> str:
    """Name a group for a message: "the healthy group", or "class 'mild'"."""
    return f"the {name} group" if label is None else f"class {label!r}"


@dataclass(frozen=True, eq=False)
class Dataset:
    """The complete rows, in the columns that a call names, and how they were taken from the data.

    The rows stand class by class, so that each of the `groups` is a view and not a copy. Any that
    are in no class, as the censored are, stand last.
    """

    values: Floats  # the marker, on the user's scale
    columns: dict[str, Column]  # the covariates of any model
    rows: Ints  # positions in the data
    outcome: Outcome
    orientation: Orientation
    marker: str
    used_by: Sequence[Sequence[str]]  # the covariates that each class needs
    models: int  # how many of the classes, from the first, get a model of their own
    index: pd.Index  # the labels of all the rows of the data, used or not
    formulas: Sequence[Formula] = ()  # one for each modelled class
    curve_formulas: Sequence[RightSide] = ()  # a ROC-GLM's, for its level and its slope
    used_as_factor: frozenset[str] = frozenset()
    strata: tuple[str, ...] = ()  # the healthy have a model in each combination of these
    curve_covariates: tuple[str, ...] = ()  # the covariates of a ROC-GLM's curve
    cluster: str | None = None
    subject_codes: Ints | None = None
    subject_labels: pd.Index | None = None  # the user's id for each code
    survey: Survey | None = None
    row_weights: Floats | None = None  # sampling weights; see `comparable_weights`
    # The levels of a marker of ordered categories, whose values are then their codes.
    ratings: tuple[str, ...] | None = None
    # float32 or float16, for each column that was stored so.
    stored: dict[str, type] = field(default_factory=dict)
    # The data as given, for `compare(subject=)`. Once stored, some columns of `source_rows`.
    source: object = None
    source_rows: Ints | None = None
    frequencies: str | None = None  # the column of a table of counts
    is_grouped: bool = False  # whether `row_weights` are such counts, in place of repeated rows
    subgroup: str = ""  # such as "sex = male", if the rows are only those

    def __getstate__(self) -> dict[str, object]:
        """Pickle only the columns that the call named, in the rows that it used."""
        return self.with_only_named(privacy.shareable(self.index))

    def with_only_named(self, index: pd.Index) -> dict[str, Any]:
        """Return its fields with these row labels, and no more of `source` than the call used."""
        rows = np.sort(self.rows)
        source = privacy.extract(self.source, self.named_columns, self.in_source(rows), index[rows])
        state = {entry.name: getattr(self, entry.name) for entry in fields(self)}
        return state | {"index": index, "source": source, "source_rows": rows}

    def require_rows(self, what: str) -> None:
        """Refuse `what`, if this is only the outline of a dataset."""

    def require_ungrouped(self, what: str) -> None:
        if self.is_grouped:
            raise InputError(
                f"{what} needs a row for each subject, and a table of over {MOST_UNGROUPED:,} is "
                "kept as counts. Repeat its rows, and leave frequencies out."
            )

    def __deepcopy__(self, memo: object) -> Dataset:
        """Return the dataset itself. It never changes, and `__getstate__` would drop columns."""
        return self

    def in_source(self, rows: Ints) -> Ints:
        """Convert positions in the data to positions in `source`, which storing shortens."""
        return rows if self.source_rows is None else self.source_rows.searchsorted(rows)

    @cached_property
    def groups(self) -> Sequence[Group]:
        return list(map(self._group, self.outcome.classes, self.used_by))

    def _group(self, class_: Class, covariates: Sequence[str]) -> Group:
        weights = weighted.subset(self.outcome.own_weights(self.row_weights), class_.members)
        others, rows = take(self.columns, class_.members), self.rows[class_.members]
        return Group(
            name=class_.name,
            marker=self.values[class_.members],
            covariates={name: others.pop(name) for name in covariates},
            rows=rows,
            subjects=None if self.subject_codes is None else self.subject_codes[class_.members],
            missing=class_.missing,
            other_covariates=others,
            weights=weights,
            psu=self.survey.units[rows] if self.survey and self.survey.psu else None,
            label=class_.label,
            counts=weights if self.is_grouped else None,
        )

    @property
    def group(self) -> str:
        """The name of the outcome's column."""
        return self.outcome.column

    @property
    def sample(self) -> str:
        """The subgroup, or a survey's subset, if the rows are only those."""
        return self.subgroup or (self.survey and self.survey.subset) or ""

    @property
    def part(self) -> str:
        """What sets it apart from others of its marker: its `sample`, and any horizon."""
        return ", ".join(filter(None, [self.sample, self.outcome.label]))

    @property
    def classified_values(self) -> Floats:
        """The marker in the rows that have a class."""
        return self.values[self.outcome.classified]

    @property
    def label(self) -> str:
        """The marker's name in a table or a legend."""
        return self.marker + f" ({self.part})" * bool(self.part)

    @property
    def formula(self) -> Formula | None:
        """The first formula, whose left side gives the marker, or None if there are none."""
        return self.formulas[0] if self.formulas else None

    @property
    def healthy(self) -> Group:
        return self.groups[0]

    @property
    def diseased(self) -> Group:
        return self.groups[-1]

    @property
    def order(self) -> tuple[object, ...]:
        """The three classes as the user named them. It is empty for two groups."""
        return self.outcome.order

    @property
    def is_adjusted(self) -> bool:
        """Whether it is for a covariate-adjusted curve."""
        return self.models == 1 and not self.curve_formulas

    @property
    def modelled(self) -> Sequence[Group]:
        return self.groups[: self.models]

    @property
    def sizes(self) -> list[int]:
        return [len(group) for group in self.groups]

    @property
    def totals(self) -> list[int]:
        return [group.total for group in self.groups]

    @property
    def covariates(self) -> dict[str, Column]:
        """Some group's column of each covariate, to tell its kind and levels.

        The covariates of the healthy group's model come first.
        """
        return {name: column for group in self.groups for name, column in group.covariates.items()}

    @property
    def marker_columns(self) -> tuple[str, ...]:
        return (self.marker,) if self.formula is None else self.formula.response_columns

    @property
    def named_columns(self) -> list[str]:
        """Those that the call named, apart from replicate weights."""
        survey = self.survey
        design = (survey.column, survey.strata, survey.psu, survey.subset) if survey else ()
        names: tuple[str | None, ...] = (
            *self.marker_columns,
            *self.outcome.columns,
            *self.covariates,
        )
        names += (self.cluster, *design, self.frequencies)
        return [name for name in dict.fromkeys(names) if name is not None]

    @property
    def subjects(self) -> list[Ints]:
        """Each group's cluster codes. It is empty if there are no clusters."""
        return [group.subjects for group in self.groups if group.subjects is not None]

    @property
    def independent_units(self) -> Ints:
        """Each row's cluster, or else its own number."""
        return np.arange(len(self.values)) if self.subject_codes is None else self.subject_codes

    @property
    def weights(self) -> list[Floats]:
        """Each group's weights, for sampling and censoring. It is empty if there are none."""
        return [group.weights for group in self.groups if group.weights is not None]

    @property
    def counts(self) -> Floats | None:
        """In grouped data, the subjects of each row."""
        return self.row_weights if self.is_grouped else None

    @property
    def is_weighted(self) -> bool:
        """Whether rows have weights that are no counts."""
        return self.survey is not None or self.outcome.is_censored

    @property
    def exchangeable(self) -> bool:
        """Whether subjects are independent and unweighted, so that residuals can be resampled."""
        return self.subject_codes is None and not self.is_weighted

    @property
    def population_weights(self) -> Floats:
        """Those that compare across the classes too. A censored row has none."""
        if self.survey and not self.outcome.is_censored:
            return self.survey.weights[self.rows]
        weights = self.outcome.own_weights(self.row_weights)
        return np.ones(len(self.values)) if weights is None else weights

    @property
    def prevalence(self) -> float:
        return self.shares[-1]

    @property
    def shares(self) -> list[float]:
        """Each class's share of the rows, or of their total weight."""
        if not self.is_weighted:
            return [total / sum(self.totals) for total in self.totals]
        weights = self.population_weights
        return [float(weights[one.members].sum() / weights.sum()) for one in self.outcome.classes]

    @property
    def degrees(self) -> int | None:
        """The design degrees of freedom of a survey, or None if there is no survey."""
        return self.survey.degrees([group.rows for group in self.groups]) if self.survey else None

    @property
    def complete_degrees(self) -> int:
        """Those of a survey, or else one less than the independent subjects."""
        subjects = sum(self.totals) if self.subject_labels is None else len(self.subject_labels)
        return self.degrees or subjects - 1

    def replicates(self, asked: int) -> int:
        """Return the number of draws for `B`, which a survey's replicate weights may raise."""
        return self.survey.draws(asked) if self.survey else asked

    def is_factor(self, covariate: str) -> bool:
        """Tell whether the models take a covariate as a factor, even if it holds numbers."""
        return covariate in self.used_as_factor or isinstance(self.covariates[covariate], Factor)

    @cached_property
    def shares_values(self) -> bool:
        """Whether some marker value is in both of the first two groups."""
        first, second = (np.sort(group.marker) for group in self.groups[:2])
        return bool((first.take(first.searchsorted(second), mode="clip") == second).any())

    def shared_values(self) -> tuple[Floats, Floats]:
        """Return the shares of each of the first two groups at the marker values that both have."""
        first, second = self.groups[:2]
        (values_h, h), (values_d, d) = (
            np.unique(g.marker, return_inverse=True) for g in (first, second)
        )
        h, d = np.bincount(h, first.weights), np.bincount(d, second.weights)
        _, left, right = np.intersect1d(values_h, values_d, assume_unique=True, return_indices=True)
        return h[left] / h.sum(), d[right] / d.sum()

    def oriented(self, group: Group) -> Floats:
        """Return a group's markers on the models' scale, where higher means disease."""
        return self.orientation.to_model_scale(group.marker)

    def with_covariates(self, names: Sequence[str]) -> Dataset:
        """Return the dataset as a model of just these covariates sees it."""
        return replace(
            self,
            columns={name: column for name, column in self.columns.items() if name in names},
            used_by=[[name for name in names if name in used] for used in self.used_by],
        )

    def with_score(self, values: Floats, name: str) -> Dataset:
        """Return the same subjects with only this marker, whose high values mean disease."""
        return replace(
            self.with_covariates(()),
            values=values,
            marker=name,
            orientation=Orientation("higher"),
            models=len(self.groups),
            formulas=(),
            curve_formulas=(),
            strata=(),
            ratings=None,
        )

    def restricted(self, keep: Sequence[Ints]) -> Dataset:
        """Return just these members of each part, in the order given, with subjects renumbered."""
        parts, places = self.outcome.parts, consecutive([len(chosen) for chosen in keep])
        rows = np.concatenate(
            [c.members.start + chosen for c, chosen in zip(parts, keep, strict=True)]
        )
        kept = [
            Class(class_.name, class_.label, members, np.zeros(len(chosen_rows), bool))
            for class_, members, chosen_rows in zip(parts, places, keep, strict=True)
        ]
        codes, labels = self.subject_codes, self.subject_labels
        if codes is not None and labels is not None:
            present, codes = np.unique(codes[rows], return_inverse=True)
            labels = labels[present]
        return replace(
            self,
            values=self.values[rows],
            columns=take(self.columns, rows),
            rows=self.rows[rows],
            outcome=self.outcome.restricted(kept, rows),
            subject_codes=codes,
            subject_labels=labels,
            row_weights=weighted.subset(self.row_weights, rows),
        )

    def only(self, group: Group) -> Dataset:
        """Return one class or stratum alone, with the covariates of its own regression."""
        columns = {n: column for n, column in group.covariates.items() if n not in self.strata}
        alone = Class(group.name, group.label, slice(0, len(group)), group.missing)
        return replace(
            self,
            values=group.marker,
            columns=columns,
            rows=group.rows,
            outcome=Outcome(self.group, [alone], self.outcome.tag_h, self.order),
            used_by=[list(columns)],
            models=1,
            subject_codes=group.subjects,
            row_weights=group.weights,
        )


def comparable_weights(sampling: Floats | None, outcome: Outcome) -> Floats | None:
    """Return sampling weights in lowest terms, class by class wherever only those ratios count."""
    if sampling is None:
        return None
    return np.hstack([weighted.in_lowest_terms(sampling[rows]) for rows in outcome.scaled_together])


def counts_in_words(dataset: Dataset, counts: Sequence[int], before: str = "") -> str:
    """Write a count for each group, as in "40 healthy and 25 diseased"."""
    *others, last = (f"{n} {before}{g.name}" for n, g in zip(counts, dataset.groups, strict=True))
    return f"{', '.join(others)} and {last}"


@dataclass(frozen=True, eq=False)
class Strata:
    """The combinations of the `strata` columns that have healthy rows, in the order of levels."""

    keys: pd.MultiIndex  # each stratum's factor codes or numbers
    labels: list[str]

    @classmethod
    def of(cls, dataset: Dataset) -> Strata:
        columns = dataset.healthy.covariates
        keys = _keys(columns, list(dataset.strata)).unique().sort_values()
        return cls(keys, _labels(keys, columns))

    def __len__(self) -> int:
        return len(self.labels)

    def of_group(self, group: Group) -> Ints:
        return self.codes(group.covariates, group.where)

    def units(self, group: Group) -> Ints:
        """Count the group's independent subjects in each stratum."""
        codes = self.of_group(group)
        if group.subjects is not None:
            codes = np.unique(np.c_[codes, group.subjects], axis=0)[:, 0]
        return np.bincount(codes, minlength=len(self))

    def codes(self, columns: Columns, where: str) -> Ints:
        """Return the stratum of each row, and refuse rows whose stratum has no healthy subject."""
        keys = _keys(columns, self.keys.names)
        codes = np.asarray(self.keys.get_indexer(keys), np.intp)
        if count := int((codes < 0).sum()):
            empty = _labels(keys[codes < 0].unique().sort_values(), columns)
            raise InputError(
                f"The {'stratum' if len(empty) == 1 else 'strata'} {listing(empty)} "
                f"{'has' if len(empty) == 1 else 'have'} no healthy subject, so {count} "
                f"row{'s' * (count > 1)} of {where} cannot be compared with any. Merge levels or "
                "drop those rows; a continuous covariate belongs in formula_h."
            )
        return codes


def _keys(columns: Columns, names: list[str]) -> pd.MultiIndex:
    return pd.MultiIndex.from_arrays([values_of(columns[name]) for name in names], names=names)


def _labels(keys: pd.MultiIndex, columns: Columns) -> list[str]:
    return [
        ", ".join(
            f"{name} = {level(columns[name], code)}"
            for name, code in zip(keys.names, key, strict=True)
        )
        for key in keys
    ]
