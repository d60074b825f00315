"""Whether two fits share subjects: as declared, or as is certain; or else the user is asked.

Row labels and ids prove little alone. Unrelated tables are numbered alike, and a filtered one may
be numbered anew.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NoReturn

import numpy as np
import pandas as pd

from rocnreg._data.frames import is_numbered
from rocnreg._data.privacy import are_withheld
from rocnreg._errors import InputError
from rocnreg._inference.compare.roster import (
    Key,
    Roster,
    are_unique,
    cluster_codes,
    crossed,
    joint_codes,
    key_codes,
    shared_rows,
)
from rocnreg._numerics.arrays import Ints

_MANY_IDS = 10  # values that two columns without repeats do not share by chance


def link(first: Roster, second: Roster, paired: bool | None, subject: Key) -> Key | None:
    """What matches their rows, or None for independent samples."""
    two = _Two(first, second)
    if subject:
        _require_complete(first, second, subject)
        if paired or _overlap(key_codes([first, second], subject)):
            return subject
        by_cluster = {*two.cluster} <= {*subject} or two.are_parts()
        return subject if two.share_clusters() and by_cluster else None
    if two.have_the_same_rows():
        return ()
    if two.cluster:
        if not (paired or two.share_clusters()):
            return None
        if paired or two.are_parts(by_cluster=True):
            return two.cluster
        two.ask(f"two studies can number {two.cluster[0]!r} alike", two.cluster[0])
    if paired:
        two.require_usable_labels()
        return ()
    if (name := next(two.recurring_ids(), None)) is not None:
        two.ask(f"values of {name!r} occur in both, but their rows cannot be matched for certain")
    if not two.are_parts():
        two.ask("nothing shows that their rows are the same, or that they differ")
    return None


class _Two:
    def __init__(self, first: Roster, second: Roster) -> None:
        self._both = first, second
        self._indexes = a, b = first.study.index, second.study.index
        self._withheld = are_withheld(a) or are_withheld(b)
        self._codes: dict[str, list[Ints]] = {}
        self._labels = key_codes(self._both, ())
        # The rows of each that bear the same labels.
        self._matched = shared_rows(self._labels) if are_unique(self._labels) else []
        self._markers = [*first.study.marker_columns, *second.study.marker_columns]
        name = first.study.cluster
        self.cluster: Key = (name,) if name and name == second.study.cluster else ()

    def have_the_same_rows(self) -> bool:
        """Under each label the tables agree: in the markers, or in a column of haphazard order."""
        if not (self._matched and len(self._matched[0])):
            return False
        markers = [self._agree(codes) for _, codes in self._columns(self._markers)]
        if markers and all(markers):
            return True
        first, second = self._both
        in_order = self._matched[0][np.argsort(first.rows[self._matched[0]])]
        columns = [codes for _, codes in self._columns([*first.names, *second.names])]
        columns.append([one.groups.astype(np.int64) for one in self._both])
        shown = any(self._agree(codes) and _is_haphazard(codes[0][in_order]) for codes in columns)
        return shown and not any(map(self._is_reordered, columns))

    def are_parts(self, *, by_cluster: bool = False) -> bool:
        """Whether they are different rows of one table: by their labels, or by a column like sex.

        Numbered anew, parts with the same subjects have their statuses alike, and others do not.
        """
        a, b = self._indexes
        kinds = {(tuple(one.names), one.dtype.kind in "iuf") for one in (a, b)}
        if not (self._withheld or len(kinds) > 1 or _overlap(self._labels)):
            return True
        columns = self._columns(self._both[0].names)
        if not any(_is_split(*codes) for _, codes in columns):
            return False
        if by_cluster:
            return self._statuses_agree(cluster_codes(self._both))
        return len(a) != len(b) or not self._statuses_agree(self._labels)

    def share_clusters(self) -> bool:
        return bool(self.cluster) and _overlap(cluster_codes(self._both))

    def recurring_ids(self) -> Iterator[str]:
        """The columns that could name the subjects, and have many of the same values in both."""
        clusters = [one.study.cluster for one in self._both if one.study.cluster]
        for name, codes in self._columns([*clusters, *self._both[0].names]):
            size = max(own.max() for own in codes) + 2
            seen = np.array([np.bincount(own + 1, minlength=size)[1:] > 0 for own in codes])
            fewer, shared = seen.sum(axis=1).min(), seen.all(axis=0).sum()
            is_id = name in clusters or (are_unique(codes) and fewer > 2)
            if is_id and (shared >= _MANY_IDS or 2 * shared > fewer):
                yield name

    def require_usable_labels(self) -> None:
        """For paired=True, which says that equal labels are one subject."""
        a, b = self._indexes
        if self._withheld:
            cause = "a pickle does not hold those labels. Fit to the data again, or"
        elif not self._matched:
            cause = "the labels repeat. Give the data a unique index, or"
        elif is_numbered(a) and is_numbered(b) and len(a) != len(b):
            cause = f"those are just the positions in tables of {len(a)} and {len(b)} rows. Instead"
        else:
            moved = (
                n for n, codes in self._columns(self.recurring_ids()) if not self._agree(codes)
            )
            name = next((n for n in moved if n not in self._markers), None)
            if name is None or not len(self._matched[0]):
                return
            cause = f"the values of {name!r} stand under other labels in each. Instead"
        raise InputError(
            f"paired=True matches the rows of {self._names} by their index labels, but {cause} "
            "pass subject= to name the column that identifies the subjects."
        )

    def ask(self, doubt: str, column: str | None = None) -> NoReturn:
        same = (
            f'Pass subject="{column}" if equal values are the same subject'
            if column
            else "Pass subject= to name the column that identifies them, paired=True if equal "
            "index labels are the same subject"
        )
        stored = any(one.study.source_rows is not None for one in self._both)
        raise InputError(
            f"{self._names} may be of the same subjects: {doubt}. {same}, or paired=False if the "
            "samples are independent."
            + " A fit from a pickle has only the columns that its call named."
            * stored
        )

    @property
    def _names(self) -> str:
        return " and ".join(one.name for one in self._both)

    def _columns(self, names: Iterable[str]) -> Iterator[tuple[str, list[Ints]]]:
        """Those of them that both tables have."""
        for name in dict.fromkeys(names):
            if all(one.has(name) for one in self._both):
                try:
                    if name not in self._codes:
                        self._codes[name] = joint_codes([one.column(name) for one in self._both])
                except InputError:  # a column of lists, or a name used twice, says nothing
                    continue
                yield name, self._codes[name]

    def _agree(self, codes: Sequence[Ints]) -> bool:
        """Wherever both have a value under one label."""
        ours, theirs = (own[rows] for own, rows in zip(codes, self._matched, strict=True))
        present = (ours >= 0) & (theirs >= 0)
        return bool(present.any()) and np.array_equal(ours[present], theirs[present])

    def _is_reordered(self, codes: Sequence[Ints]) -> bool:
        """Whether both have the same values, but under other labels."""
        ours, theirs = (np.sort(own[rows]) for own, rows in zip(codes, self._matched, strict=True))
        return ours[-1] >= 0 and np.array_equal(ours, theirs) and not self._agree(codes)

    def _statuses_agree(self, codes: list[Ints]) -> bool:
        """Of the subjects that both have."""
        cells = crossed([codes, [one.groups for one in self._both]])
        ours, theirs = (
            np.unique(cell[np.isin(own, other)])
            for cell, own, other in zip(cells, codes, codes[::-1], strict=True)
        )
        return np.array_equal(ours, theirs)


def _overlap(codes: list[Ints]) -> bool:
    return bool(np.isin(codes[0], codes[1]).any())


def _is_split(ours: Ints, theirs: Ints) -> bool:
    """Whether a column has one value in one table, and another in the other."""
    return not (np.ptp(ours) or np.ptp(theirs)) and 0 <= ours[0] != theirs[0] >= 0


def _is_haphazard(values: Ints) -> bool:
    """Whether no design would repeat this order: it is neither sorted nor periodic."""
    steps = np.diff(values[values >= 0])
    for turns in (steps < 0, steps > 0):
        counts = np.unique(np.diff(np.flatnonzero(turns)), return_counts=True)[1]
        if len(counts) < 3 or counts.max() > 0.7 * counts.sum():
            return False
    return True


def _require_complete(first: Roster, second: Roster, subject: Key) -> None:
    for one in first, second:
        for name in subject:
            if missing := pd.isna(one.column(name)).sum():
                raise InputError(
                    f"The subject column {name!r} is missing in {missing} rows of {one.name}. "
                    "Give each its subject's id, or drop it."
                )
