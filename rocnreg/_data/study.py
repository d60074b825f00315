"""The checked samples that every estimator starts from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from rocnreg._data import privacy
from rocnreg._data.classes import Order
from rocnreg._data.orientation import Orientation
from rocnreg._data.survey import Survey
from rocnreg._formula import Formula
from rocnreg._formula.columns import Column, Factor, take
from rocnreg._numerics import weighted
from rocnreg._numerics.arrays import Flags, Floats, Ints


def named(name: str, label: str | None) -> str:
    """A whole group, as it stands in a message."""
    return f"the {name} group" if label is None else f"class {label!r}"


@dataclass(frozen=True, eq=False)
class Group:
    """The rows of one class of the disease, in the order of the data.

    `missing` and `all_markers` have one entry per row of the group; the other arrays have one
    per complete row. `rows` are positions in the data, and `subjects` are cluster codes.
    """

    name: str
    marker: Floats
    covariates: dict[str, Column]
    rows: Ints
    subjects: Ints | None
    missing: Flags
    all_markers: Floats
    # What only another group's model uses, gaps included: the default newdata spans all groups.
    other_covariates: dict[str, Column]
    weights: Floats | None = None  # in a survey; they are positive, and only their ratios count
    psu: Ints | None = None  # in a survey whose units are not its rows
    within: str = ""  # the stratum, if it is just a part of its class
    label: str | None = None  # of one of three classes: its value of the group column

    @property
    def key(self) -> str:
        """What arguments and results call the group."""
        return self.name[0] if self.label is None else self.label

    @property
    def short(self) -> str:
        """What a printed table calls it."""
        return self.key.upper() if self.label is None else self.label

    @property
    def heading(self) -> str:
        return f"{'Group' if self.label is None else 'Class'} {self.short}"

    @property
    def where(self) -> str:
        """The group's name as it stands in a message."""
        return named(self.name, self.label) + f" with {self.within}" * bool(self.within)

    @property
    def whose(self) -> str:
        return f"{self.where if self.label is None else self.name}'s"

    @property
    def units(self) -> int:
        """How many independent subjects it has."""
        return len(self if self.subjects is None else np.unique(self.subjects))

    @property
    def worth(self) -> int:
        """How many subjects of equal weight it is worth."""
        share = 1.0 if self.weights is None else weighted.worth(self.weights) / len(self)
        return max(round(self.units * share), 1)

    @property
    def worth_at_ends(self) -> int:
        """The same for a rate near 0 or 1, where a few heavy subjects may stand for many."""
        if self.weights is None:
            return self.units
        ordered, count = self.weights[np.argsort(self.marker)], -(-len(self) // 10)
        heavy = max(weighted.mean(end, end) for end in (ordered[:count], ordered[-count:]))
        return min(self.worth, max(round(self.units * self.weights.mean() / heavy), 1))

    @property
    def drawn_in(self) -> Ints | None:
        """The unit with which each row is resampled, unless that is the row itself."""
        return self.subjects if self.psu is None else self.psu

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
            all_markers=marker.copy(),
            other_covariates=take(self.other_covariates, keep),
            weights=weighted.part(self.weights, keep),
            psu=None if self.psu is None else self.psu[keep],
            label=self.label,
        )


@dataclass(frozen=True, eq=False)
class Study:
    """The groups, from the healthy on, and how they were taken from the data.

    A factor has the same levels in every group, and subjects have one numbering across them,
    which `subject_labels` decodes. `ungrouped` counts the rows that had no group value, and
    `untagged` those whose value was neither `tag_h` nor in `tag_d`.
    """

    groups: Sequence[Group]
    models: int  # how many of the groups, from the first, get a model of their own
    orientation: Orientation
    index: pd.Index
    marker: str
    formula: Formula | None  # whose left side gives the marker, if that is no mere column
    group: str
    tag_h: object  # or the `Order` of three classes
    cluster: str | None
    subject_labels: pd.Index | None
    ungrouped: int
    untagged: int
    used_as_factor: frozenset[str]
    strata: tuple[str, ...] = ()  # the healthy have a model in each combination of these
    of_curve: tuple[str, ...] = ()  # the covariates of a regression of the ROC curve itself
    # The levels of a marker of ordered categories, whose values are then their codes.
    ratings: tuple[str, ...] | None = None
    # float32 or float16, for each column that was stored so.
    stored: dict[str, type] = field(default_factory=dict)
    # The data as given, for `compare(subject=)`. After a pickle, some columns of `source_rows`.
    source: object = None
    source_rows: Ints | None = None
    survey: Survey | None = None

    def __getstate__(self) -> dict[str, object]:
        """Only what the call named leaves the process."""
        rows, index = np.sort(self.rows), privacy.shareable(self.index)
        named = [*self.marker_columns, self.group, *self.covariates]
        named += [self.cluster] if self.cluster else []
        source = privacy.extract(self.source, named, self.in_source(rows), index[rows])
        return vars(self) | {"index": index, "source": source, "source_rows": rows}

    def __deepcopy__(self, memo: object) -> Study:
        """A copy stays in the process, so it keeps everything; and a study never changes."""
        return self

    @property
    def rows(self) -> Ints:
        """The positions in the data of all complete rows, group after group."""
        return np.concatenate([group.rows for group in self.groups])

    def in_source(self, rows: Ints) -> Ints:
        return rows if self.source_rows is None else self.source_rows.searchsorted(rows)

    @property
    def healthy(self) -> Group:
        return self.groups[0]

    @property
    def diseased(self) -> Group:
        return self.groups[-1]

    @property
    def order(self) -> tuple[object, ...]:
        """The three classes, as the user named them; nothing for two groups."""
        return self.tag_h.values if isinstance(self.tag_h, Order) else ()

    @property
    def modelled(self) -> Sequence[Group]:
        return self.groups[: self.models]

    @property
    def sizes(self) -> list[int]:
        return [len(group) for group in self.groups]

    @property
    def covariates(self) -> dict[str, Column]:
        """One column of each covariate, to tell its kind and levels; the healthy model's first."""
        return {name: column for group in self.groups for name, column in group.covariates.items()}

    @property
    def marker_columns(self) -> tuple[str, ...]:
        return (self.marker,) if self.formula is None else self.formula.response_columns

    @property
    def subjects(self) -> list[Ints]:
        """Each group's cluster codes, or nothing if every row is a subject of its own."""
        return [group.subjects for group in self.groups if group.subjects is not None]

    @property
    def weights(self) -> list[Floats]:
        """Each group's weights, or nothing if all rows count alike."""
        return [group.weights for group in self.groups if group.weights is not None]

    @property
    def exchangeable(self) -> bool:
        """Whether rows are independent and count alike, so that residuals can change places."""
        return not (self.subjects or self.weights)

    @property
    def prevalence(self) -> float:
        return self.shares[-1]

    @property
    def shares(self) -> list[float]:
        """Of each group in the data."""
        survey = self.survey
        totals = [float(survey.weights[g.rows].sum()) if survey else len(g) for g in self.groups]
        return [total / sum(totals) for total in totals]

    @property
    def degrees(self) -> int | None:
        """Of freedom, of a survey's variances."""
        return self.survey.degrees([group.rows for group in self.groups]) if self.survey else None

    def replicates(self, asked: int) -> int:
        """The number of draws for `B`."""
        return self.survey.draws(asked) if self.survey else asked

    def is_factor(self, covariate: str) -> bool:
        """Whether it is taken as levels, though it may be stored as numbers."""
        return covariate in self.used_as_factor or isinstance(self.covariates[covariate], Factor)

    def markers(self) -> Floats:
        """Of all complete rows, group after group, on the user's scale."""
        return np.concatenate([group.marker for group in self.groups])

    @cached_property
    def shares_values(self) -> bool:
        """Whether some marker value is in both of the first two groups."""
        ours, theirs = (np.sort(group.marker) for group in self.groups[:2])
        return bool((ours.take(ours.searchsorted(theirs), mode="clip") == theirs).any())

    def shared_values(self) -> tuple[Floats, Floats]:
        """The shares of the healthy and of the next group at each marker value that both have."""
        first, second = self.groups[:2]
        (ours, h), (theirs, d) = (np.unique(g.marker, return_inverse=True) for g in (first, second))
        h, d = np.bincount(h, first.weights), np.bincount(d, second.weights)
        _, left, right = np.intersect1d(ours, theirs, assume_unique=True, return_indices=True)
        return h[left] / h.sum(), d[right] / d.sum()

    def oriented(self, group: Group) -> Floats:
        """A group's markers, on the scale where higher means disease."""
        return self.orientation.inward(group.marker)

    def with_covariates(self, names: Sequence[str]) -> Study:
        """Return the study as a model of just these covariates sees it."""
        groups = [
            replace(
                group, covariates={n: group.covariates[n] for n in names if n in group.covariates}
            )
            for group in self.groups
        ]
        return replace(self, groups=groups)

    def restricted(self, keep: Sequence[Ints]) -> Study:
        """Return the study of just these complete rows of each group, its subjects renumbered."""
        groups = [group.restricted(rows) for group, rows in zip(self.groups, keep, strict=True)]
        part = replace(self, groups=groups)
        if self.subject_labels is None:
            return part
        present, codes = np.unique(np.concatenate(part.subjects), return_inverse=True)
        shares = np.split(codes, np.cumsum(part.sizes)[:-1])
        groups = [replace(group, subjects=own) for group, own in zip(groups, shares, strict=True)]
        return replace(part, groups=groups, subject_labels=self.subject_labels[present])


def counts_in_words(study: Study, counts: Sequence[int], before: str = "") -> str:
    """Such as "40 healthy and 25 diseased"."""
    *others, last = (f"{n} {before}{g.name}" for n, g in zip(counts, study.groups, strict=True))
    return f"{', '.join(others)} and {last}"
