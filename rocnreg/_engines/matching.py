"""Matching the rows of several fits: by index label, or by columns that name the subjects."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd

from rocnreg._arrays import Ints
from rocnreg._errors import InputError, listing
from rocnreg._inputs.roster import Roster, crossed, joint_codes

# The columns by which rows are matched. With none, they are matched by their index labels.
Key = tuple[str, ...]


def _is_aligned(rosters: Sequence[Roster]) -> bool:
    return all(one.study.index.equals(rosters[0].study.index) for one in rosters)


def can_match_labels(rosters: Sequence[Roster]) -> bool:
    return _is_aligned(rosters) or all(one.study.index.is_unique for one in rosters)


def subject_codes(rosters: Sequence[Roster], key: Key, gaps: bool = False) -> list[Ints]:
    """A code for each row's values of the key. With `gaps`, a row that lacks one has its own."""
    columns = [joint_codes([one.column(name) for one in rosters]) for name in key]
    for name, codes in zip(key, columns, strict=True):
        unused = itertools.count(max(part.max() for part in codes) + 1)
        for one, part in zip(rosters, codes, strict=True):
            if (missing := part < 0).any() and not gaps:
                raise InputError(
                    f"The subject column {name!r} is missing in {missing.sum()} rows of "
                    f"{one.name}. Give each its subject's id, or drop it."
                )
            part[missing] = list(itertools.islice(unused, missing.sum()))
    return crossed(columns)


def shared_rows(rosters: Sequence[Roster], key: Key) -> list[Ints]:
    """Where each study has the rows that all have, in the first's order."""
    if key:
        labels = [
            pd.Index(codes)
            for codes in _by_visit(rosters, subject_codes(rosters, key, gaps=True), key)
        ]
    else:
        aligned = _is_aligned(rosters)
        labels = [pd.Index(one.rows) if aligned else one.labels() for one in rosters]
    shared = functools.reduce(lambda kept, other: kept[kept.isin(other)], labels)
    return [own.get_indexer(shared) for own in labels]


def _by_visit(rosters: Sequence[Roster], subjects: list[Ints], key: Key) -> list[Ints]:
    """A subject's several rows move together under `cluster`, so any of them can stand for any."""
    if all(np.bincount(codes).max() == 1 for codes in subjects):
        return subjects
    cells = crossed([subjects, [one.healthy * 1 for one in rosters]])
    shared = functools.reduce(np.intersect1d, subjects)
    kept = [np.sort(c[np.isin(own, shared)]) for c, own in zip(cells, subjects, strict=True)]
    clustered = all(one.study.cluster in key for one in rosters)
    if not (clustered and all(np.array_equal(kept[0], other) for other in kept)):
        raise InputError(
            f"subject {listing(key)} stands for several rows, which cannot be matched one to one. "
            'Add a column that tells them apart, as in subject=["id", "visit"].'
        )
    return crossed([cells, [pd.Series(c).groupby(c).cumcount().to_numpy() for c in cells]])
