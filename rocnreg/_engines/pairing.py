"""Which fits are of the same subjects, and the rows that they share.

A subject is a label in the data's index. Labels alone prove little, since unrelated tables are
numbered alike, so the groups and any column that both fits used must agree too.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd

from rocnreg._arrays import Flags, Ints
from rocnreg._columns import Column, Factor
from rocnreg._errors import InputError, warn
from rocnreg._inputs.study import Study

_ADVICE = (
    "Pass paired=True if equal index labels mean the same subject, or paired=False if the samples "
    "are independent."
)
_HARMLESS_LOSS = 0.1


def linked_sets(
    studies: Sequence[Study], names: Sequence[str], paired: bool | None
) -> list[list[int]]:
    """Split the fits into sets that are paired within, and independent of each other."""
    if paired is not None:
        places = list(range(len(studies)))
        return [places] if paired else [[place] for place in places]
    owner = list(range(len(studies)))
    for i, j in itertools.combinations(range(len(studies)), 2):
        if owner[i] != owner[j] and same_subjects(
            studies[i], studies[j], f"{names[i]} and {names[j]}"
        ):
            owner = [owner[i] if one == owner[j] else one for one in owner]
    return [
        [place for place, one in enumerate(owner) if one == key] for key in dict.fromkeys(owner)
    ]


def same_subjects(first: Study, second: Study, both: str) -> bool:
    aligned = first.index.equals(second.index)
    if not aligned and not (first.index.is_unique and second.index.is_unique):
        if _labels(first, False).isin(_labels(second, False)).any():
            raise InputError(
                f"The index labels of {both} overlap and repeat, so their rows cannot be matched. "
                "Give the data a unique index, or pass paired=False for independent samples."
            )
        return _independent(first, second, both)
    ours, theirs = _matches([first, second])
    if not len(ours):
        return _independent(first, second, both)
    groups_agree = np.array_equal(_is_healthy(first)[ours], _is_healthy(second)[theirs])
    a, b = _columns(first), _columns(second)
    agree = {n: np.array_equal(a[n][ours], b[n][theirs]) for n in a.keys() & b.keys()}
    if not all(agree.values()):
        if aligned and groups_agree and [n for n in agree if not agree[n]] == [first.marker]:
            warn(
                f"{both} have the same row labels and groups, but other values of "
                f"{first.marker!r}, so they are compared as independent samples. {_ADVICE}"
            )
        return False
    if not groups_agree:
        if agree or (aligned and (first.group, first.tag_h) != (second.group, second.tag_h)):
            raise InputError(
                f"{both} seem to be of the same subjects, but in other groups. Use one group "
                "column and tag_h in both, or pass paired=False if the samples are independent."
            )
        return False
    if not (aligned or agree) and all(_is_numbered(study.index) for study in (first, second)):
        raise InputError(f"It is not clear whether {both} are of the same subjects. {_ADVICE}")
    return True


def on_shared_rows(studies: Sequence[Study], names: Sequence[str]) -> list[Study]:
    """Each study with only the rows that all have, in one order. An unchanged one is itself."""
    if len({study.cluster for study in studies}) > 1:
        raise InputError("Paired fits must all have the same cluster, or none. Refit them alike.")
    aligned = all(study.index.equals(studies[0].index) for study in studies)
    if not (aligned or all(study.index.is_unique for study in studies)):
        raise InputError("Paired fits need the same index, or unique index labels, to match rows.")
    matches = _matches(studies)
    healthy = [_is_healthy(study)[rows] for study, rows in zip(studies, matches, strict=True)]
    if any(not np.array_equal(flags, healthy[0]) for flags in healthy):
        raise InputError(
            "The fits cannot be paired: some rows with the same index label are healthy in one and "
            "diseased in another. Pass paired=False if the samples are independent."
        )
    if min(counts := (healthy[0].sum(), (~healthy[0]).sum())) < 2:
        raise InputError(
            f"The fits cannot be paired: they share {counts[0]} healthy and {counts[1]} diseased "
            "rows. Pass paired=False if the samples are independent."
        )
    shared = []
    for study, rows, name in zip(studies, matches, names, strict=True):
        own = len(study.healthy) + len(study.diseased)
        if len(rows) < (1 - _HARMLESS_LOSS) * own:
            warn(f"Only {len(rows)} of the {own} rows of {name} are shared, and are compared.")
        keep = rows[healthy[0]], rows[~healthy[0]] - len(study.healthy)
        shared.append(study if np.array_equal(rows, np.arange(own)) else study.restricted(*keep))
    return shared


def _independent(first: Study, second: Study, both: str) -> bool:
    ours, theirs = first.subject_labels, second.subject_labels
    if ours is not None and theirs is not None and (common := ours.isin(theirs).sum()):
        warn(
            f"{both} share no row and are compared as independent samples, yet {common} values of "
            "their cluster column occur in both. If those are the same subjects, the test is off."
        )
    return False


def _labels(study: Study, by_position: bool) -> pd.Index:
    """Of the complete rows, the healthy first."""
    rows = np.concatenate([study.healthy.rows, study.diseased.rows])
    return pd.Index(rows) if by_position else study.index[rows].to_flat_index()


def _matches(studies: Sequence[Study]) -> list[Ints]:
    """Where each study has the rows that all have, in the first's order."""
    aligned = all(study.index.equals(studies[0].index) for study in studies)
    labels = [_labels(study, aligned) for study in studies]
    shared = functools.reduce(lambda kept, other: kept[kept.isin(other)], labels)
    return [own.get_indexer(shared) for own in labels]


def _is_healthy(study: Study) -> Flags:
    return np.arange(len(study.healthy) + len(study.diseased)) < len(study.healthy)


def _is_numbered(index: pd.Index) -> bool:
    return index.equals(pd.RangeIndex(len(index)))


def _columns(study: Study) -> dict[str, np.ndarray]:
    """The marker, the cluster, and the covariates that both groups have."""

    def values(column: Column) -> np.ndarray:
        return np.array(column.levels)[column.codes] if isinstance(column, Factor) else column

    healthy, diseased = study.healthy, study.diseased
    columns = {
        name: np.concatenate([values(group.covariates[name]) for group in (healthy, diseased)])
        for name in healthy.covariates.keys() & diseased.covariates.keys()
    }
    if study.subject_labels is not None and study.cluster is not None:
        codes = np.concatenate([healthy.subjects, diseased.subjects])  # type: ignore[list-item]
        columns[study.cluster] = np.asarray(study.subject_labels[codes])
    return columns | {study.marker: np.concatenate([healthy.marker, diseased.marker])}
