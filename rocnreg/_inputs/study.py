"""The checked samples that every estimator starts from."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from rocnreg._columns import Column, take
from rocnreg._numerics.arrays import Flags, Floats, Ints


@dataclass(frozen=True, eq=False)
class Group:
    """The healthy or the diseased rows, in the order of the data.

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
    # What only the other group's model uses, gaps included: the default newdata spans both groups.
    other_covariates: dict[str, Column] = field(default_factory=dict)

    @property
    def where(self) -> str:
        """The group's name as it stands in a message."""
        return f"the {self.name} group"

    def __len__(self) -> int:
        return len(self.marker)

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
        )


@dataclass(frozen=True, eq=False)
class Study:
    """Both groups, and how they were taken from the data.

    A factor has the same levels in both groups, and subjects have one numbering across them,
    which `subject_labels` decodes. `ungrouped` counts the rows that had no group value.
    """

    healthy: Group
    diseased: Group
    index: pd.Index
    marker: str
    group: str
    tag_h: object
    cluster: str | None
    subject_labels: pd.Index | None
    ungrouped: int
    used_as_factor: frozenset[str]
    # Whether the healthy group alone is modelled.
    adjusted: bool = False
    # The levels of a marker of ordered categories, whose values are then their codes.
    ratings: tuple[str, ...] | None = None
    # float32 or float16, for each column that was stored so.
    stored: dict[str, type] = field(default_factory=dict)
    # The data as given, whose other columns tell which fits are of the same subjects.
    source: object = None

    @property
    def covariates(self) -> dict[str, Column]:
        """One column of each covariate, to tell its kind and levels; the healthy model's first."""
        return {**self.healthy.covariates, **self.diseased.covariates}

    def restricted(self, keep_healthy: Ints, keep_diseased: Ints) -> Study:
        """Return the study of just these complete rows. Subjects are numbered anew, from 0."""
        healthy = self.healthy.restricted(keep_healthy)
        diseased = self.diseased.restricted(keep_diseased)
        labels = self.subject_labels
        if labels is not None and healthy.subjects is not None and diseased.subjects is not None:
            both = np.concatenate([healthy.subjects, diseased.subjects])
            present, codes = np.unique(both, return_inverse=True)
            healthy = replace(healthy, subjects=codes[: len(healthy)])
            diseased = replace(diseased, subjects=codes[len(healthy) :])
            labels = labels[present]
        return replace(self, healthy=healthy, diseased=diseased, subject_labels=labels)
