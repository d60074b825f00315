"""Matching the rows of several fits: by index label, or by columns that name the subjects."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd

from rocnreg._comparisons.roster import Roster, crossed, joint_codes
from rocnreg._errors import InputError, listing
from rocnreg._numerics.arrays import Ints

# The columns by which rows are matched. With none, they are matched by their index labels.
Key = tuple[str, ...]


def _is_aligned(rosters: Sequence[Roster]) -> bool:
    return all(one.study.index.equals(rosters[0].study.index) for one in rosters)


def can_match_labels(rosters: Sequence[Roster]) -> bool:
    return _is_aligned(rosters) or all(one.study.index.is_unique for one in rosters)


def subject_codes(rosters: Sequence[Roster], key: Key) -> list[Ints]:
    """A code for each row's values of the key."""
    return crossed([joint_codes([one.column(name) for one in rosters]) for name in key])


def require_complete(rosters: Sequence[Roster], key: Key) -> None:
    for one, name in itertools.product(rosters, key):
        if missing := pd.isna(one.column(name)).sum():
            raise InputError(
                f"The subject column {name!r} is missing in {missing} rows of {one.name}. Give "
                "each its subject's id, or drop it."
            )


def shared_rows(rosters: Sequence[Roster], key: Key) -> list[Ints]:
    """Where each study has the rows that all have, in the first's order."""
    if key:
        labels = [pd.Index(codes) for codes in _row_codes(rosters, key)]
    else:
        aligned = _is_aligned(rosters)
        labels = [pd.Index(one.rows) if aligned else one.labels() for one in rosters]
    shared = functools.reduce(lambda kept, other: kept[kept.isin(other)], labels)
    return [own.get_indexer(shared) for own in labels]


def _row_codes(rosters: Sequence[Roster], key: Key) -> list[Ints]:
    """Rows with one key are matched in turn, which is sound only if any can stand for any.

    They can if the fits see no difference between them, or if `cluster` moves them together.
    """
    codes = subject_codes(rosters, key)
    counts = np.array([np.bincount(own, minlength=sum(map(len, codes))) for own in codes])
    shared = counts.min(axis=0) > 0
    if counts[:, shared].max(initial=0) > 1:
        cells = crossed([codes, [one.groups for one in rosters]])
        kept = [np.sort(cell[shared[own]]) for cell, own in zip(cells, codes, strict=True)]
        together = all(one.study.cluster in key for one in rosters) and all(
            np.array_equal(kept[0], other) for other in kept
        )
        if not (together or all({*one.used} <= {*key} for one in rosters)):
            raise InputError(
                f"subject {listing(key)} stands for several rows, which cannot be matched one to "
                'one. Add a column that tells them apart, as in subject=["id", "visit"].'
            )
        codes = cells
    return crossed([codes, [pd.Series(own).groupby(own).cumcount().to_numpy() for own in codes]])
