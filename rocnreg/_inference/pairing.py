"""Which fits share subjects, and on which rows they are compared.

`pair_fits` takes two steps, each with its rules under "Who is paired" in docs/screening.md:

1. For every two fits, `_matching_key` finds what matches their rows, or that the samples are
   independent. It goes by what the user declared, or by what the data make certain, and else it
   raises an error that asks. Index labels and ids prove little alone: unrelated tables are numbered
   alike, and a filtered table may be numbered anew.
2. For every set of paired fits, `_match_subjects` either restricts them to the rows that all have,
   or lets each keep its own rows and numbers their subjects in common.

Values are compared as *codes*: one array of integers for each fit, in which equal values have equal
numbers in all the fits, and -1 is missing.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rocnreg._arrays import Ints
from rocnreg._data import cells
from rocnreg._data.dataset import Dataset
from rocnreg._data.frames import is_numbered
from rocnreg._data.privacy import are_withheld
from rocnreg._data.table import Table
from rocnreg._errors import InputError, listing, warn

Key = tuple[str, ...]  # the columns that identify a subject
_BY_INDEX: Key = ()  # with no column, the index labels do
_Codes = Sequence[Ints]
_Values = NDArray[Any]  # the user's values, as floats or as text; NaN is missing in both

_MANY_IDS = 10  # two columns without repeats do not share so many values by chance
_HARMLESS_LOSS = 0.1  # the share of a fit's rows that may be left out with no warning


@dataclass(frozen=True, eq=False)
class PairedSet:
    """Fits that share subjects with each other, and with no other fit. It may be one fit alone.

    Either they are compared on the same rows, in the same order, and `subjects` is empty. Or each
    keeps its own rows, and `subjects` has for each fit the subject of each row.
    """

    members: list[int]  # the fits' positions in the call
    datasets: Sequence[
        Dataset
    ]  # on the rows that are compared; an unchanged one is the same object
    key: Key = _BY_INDEX
    subjects: _Codes = ()

    def are_paired(self, i: int, j: int) -> bool:
        """Whether both of these fits are members, and have some subject in common."""
        if i not in self.members or j not in self.members:
            return False
        return not self.subjects or _overlap([self.subjects_of(i), self.subjects_of(j)])

    def subjects_of(self, member: int) -> Ints:
        return self.subjects[self.members.index(member)]

    @property
    def has_repeated_subjects(self) -> bool:
        """Whether a fit that keeps its own rows has several of one subject."""
        return not _are_unique(self.subjects)


def read_subject(subject: object, paired: bool | None) -> Key:
    if subject is None:
        return ()
    if paired is False:
        raise InputError("subject matches the rows of paired fits, so paired cannot be False.")
    columns = tuple(subject) if isinstance(subject, list | tuple) else (subject,)
    if not columns:
        raise InputError("subject is empty. Name the column that identifies the subjects.")
    return columns


def pair_fits(
    datasets: Sequence[Dataset], names: Sequence[str], paired: bool | None, subject: Key
) -> list[PairedSet]:
    """Divide the fits into sets that share subjects. Two fits that a third links are in one."""
    if paired is False:
        return [PairedSet([i], [dataset]) for i, dataset in enumerate(datasets)]
    fits = [_FitRows(dataset, name) for dataset, name in zip(datasets, names, strict=True)]
    set_of, keys = list(range(len(fits))), [subject] * len(fits)
    for i, j in itertools.combinations(range(len(fits)), 2):
        if set_of[i] == set_of[j]:
            continue
        key = _matching_key(_TwoFits(fits[i], fits[j]), bool(paired), subject)
        if key is not None:
            keys[i] = keys[i] or key
            set_of = [set_of[i] if number == set_of[j] else number for number in set_of]
    sets = []
    for number in dict.fromkeys(set_of):
        members = [i for i in range(len(fits)) if set_of[i] == number]
        key = max(keys[i] for i in members)  # any column takes precedence over the index
        sets.append(_match_subjects(members, [fits[i] for i in members], key))
    return sets


class _FitRows:
    """A fit's complete rows, group after group, with the values that its data have in them."""

    def __init__(self, dataset: Dataset, name: str) -> None:
        self.dataset, self.name = dataset, name
        self.positions = dataset.rows  # in the data
        self._sizes = list(map(len, dataset.outcome.parts))
        self.status = np.repeat(np.arange(len(self._sizes), dtype=np.int8), self._sizes)
        self.index, self.cluster = dataset.index, dataset.cluster
        self.is_stored = dataset.source_rows is not None
        self._table = Table(dataset.source, f"the data that {name} keeps")
        self._columns: dict[str, _Values] = {}
        if dataset.marker not in self._table.names:  # it is an expression, or was not kept
            self._columns[dataset.marker] = dataset.values

    def __len__(self) -> int:
        return len(self.positions)

    @property
    def column_names(self) -> list[str]:
        """The columns that the fit used, and the others that it kept."""
        return list(
            dict.fromkeys([self.dataset.marker, *self.dataset.covariates, *self._table.ends()])
        )

    def has_column(self, name: str) -> bool:
        return name in self._columns or name in self._table.names

    def column(self, name: object) -> _Values:
        if isinstance(name, str) and name in self._columns:
            return self._columns[name]
        try:
            field = self._table.field(name, "subject")
        except InputError:
            if not self.is_stored:
                raise
            raise InputError(
                f"{self.name} was stored, and so holds only the columns that its call "
                f"named, and no {name!r}. Fit it to the data again, or name that column in "
                "cluster= before you store it."
            ) from None
        values = None
        if field.series.dtype.kind in "fiub":
            with suppress(InputError):  # whole numbers too long for a double are read as text
                values = cells.read_numbers(field)
        if values is None:
            distinct = cells.distinct(field, any_type=True)
            values = np.array([*map(cells.label, distinct.values), np.nan], object)[distinct.codes]
        self._columns[field.name] = values[self.dataset.in_source(self.positions)]
        return self._columns[field.name]

    def restrict(self, rows: Ints) -> Dataset:
        """Return the study of just these rows, which stand group after group."""
        if np.array_equal(rows, np.arange(len(self))):
            return self.dataset
        status, starts = self.status[rows], itertools.accumulate(self._sizes[:-1], initial=0)
        return self.dataset.restricted(
            [rows[status == k] - start for k, start in enumerate(starts)]
        )


# Step 1: whether two fits share subjects.


def _matching_key(two: _TwoFits, paired: bool, subject: Key) -> Key | None:
    """Return what matches the two fits' rows, or None if the samples are independent."""
    if subject:
        _require_complete(two.fits, subject)
        if paired or _overlap(_key_codes(two.fits, subject)):
            return subject
        # Different subjects of one cluster are not independent either.
        if two.share_clusters() and (two.cluster in subject or two.are_parts_of_one_table()):
            return subject
        return None
    if two.have_the_same_rows():
        return _BY_INDEX
    if paired and len({fit.dataset.is_grouped for fit in two.fits}) > 1:
        for fit in two.fits:
            fit.dataset.require_ungrouped("Pairing with a fit of repeated rows")
    if two.cluster:
        if not (paired or two.share_clusters()):
            return None
        if paired or two.are_parts_of_one_table(same_subjects=True):
            return (two.cluster,)
        raise _ambiguous(two, f"two studies can number {two.cluster!r} alike", two.cluster)
    if paired:
        if obstacle := _obstacle_to_index(two):
            raise InputError(
                f"paired=True matches the rows of {two.names} by their index labels, but "
                f"{obstacle} pass subject= to name the column that identifies the subjects."
            )
        return _BY_INDEX
    if (name := next(two.shared_id_columns(), None)) is not None:
        raise _ambiguous(
            two, f"values of {name!r} occur in both, but their rows cannot be matched for certain"
        )
    if two.are_parts_of_one_table():
        return None
    raise _ambiguous(two, "nothing shows that their rows are the same, or that they differ")


class _TwoFits:
    """What the data of two fits show about their subjects."""

    def __init__(self, first: _FitRows, second: _FitRows) -> None:
        self.fits = first, second
        self.names = f"{first.name} and {second.name}"
        self.cluster = first.cluster if first.cluster == second.cluster else None
        self.markers = [*first.dataset.marker_columns, *second.dataset.marker_columns]
        self.index_is_withheld = are_withheld(first.index) or are_withheld(second.index)
        self._codes: dict[str, _Codes] = {}

    @cached_property
    def labels(self) -> _Codes:
        return _index_codes(self.fits)

    @cached_property
    def matches(self) -> list[Ints] | None:
        """Each fit's rows whose index labels both have, in one order; None if labels repeat."""
        return _common_rows(self.labels) if _are_unique(self.labels) else None

    def have_the_same_rows(self) -> bool:
        """Whether equal labels are certainly one row: the markers or an irregular column agree."""
        if not self.matches or not len(self.matches[0]):
            return False
        if not _have_equal_counts(self.fits, self.matches):  # two tables of one layout
            return False
        markers = self.columns(self.markers)
        if markers and all(map(self.agree, markers.values())):
            return True
        first, second = self.fits
        columns = [*self.columns([*first.column_names, *second.column_names]).values()]
        columns.append([fit.status.astype(np.int64) for fit in self.fits])
        in_data_order = self.matches[0][np.argsort(first.positions[self.matches[0]])]
        return any(
            self.agree(codes) and _is_irregular(codes[0][in_data_order]) for codes in columns
        ) and not any(map(self._is_reordered, columns))

    def are_parts_of_one_table(self, *, same_subjects: bool = False) -> bool:
        """Whether the fits have different rows of a table, by their labels or a column like sex.

        If only a column tells, the statuses must bear out what is supposed: that equal clusters
        are the `same_subjects`, or else that the rows are not the same subjects' in the same order.
        """
        first, second = (fit.index for fit in self.fits)
        kinds = {(tuple(index.names), index.dtype.kind in "iuf") for index in (first, second)}
        if not self.index_is_withheld and len(kinds) == 1 and not _overlap(self.labels):
            return True
        if not any(map(_separates, self.columns(self.fits[0].column_names).values())):
            return False
        if same_subjects:
            return self._statuses_agree(_cluster_codes(self.fits))
        return len(first) != len(second) or not self._statuses_agree(self.labels)

    def share_clusters(self) -> bool:
        return bool(self.cluster) and _overlap(_cluster_codes(self.fits))

    def shared_id_columns(self) -> Iterator[str]:
        """Yield the columns that could be ids, and have many of the same values in both fits."""
        clusters = [fit.cluster for fit in self.fits if fit.cluster]
        for name, codes in self.columns([*clusters, *self.fits[0].column_names]).items():
            size = max(own.max() for own in codes) + 2
            occurs = np.array([np.bincount(own + 1, minlength=size)[1:] > 0 for own in codes])
            fewer, shared = occurs.sum(axis=1).min(), occurs.all(axis=0).sum()
            is_id = name in clusters or (_are_unique(codes) and fewer > 2)
            if is_id and (shared >= _MANY_IDS or 2 * shared > fewer):
                yield name

    def columns(self, names: Iterable[str]) -> dict[str, _Codes]:
        """Return the codes of those columns that both fits have."""
        names = [name for name in names if all(fit.has_column(name) for fit in self.fits)]
        for name in names:
            if name not in self._codes:
                with suppress(InputError):  # a column of lists, or a name used twice, tells nothing
                    self._codes[name] = _value_codes([fit.column(name) for fit in self.fits])
        return {name: self._codes[name] for name in names if name in self._codes}

    def agree(self, codes: _Codes) -> bool:
        """Whether a column is equal in both fits under each label, where neither misses it."""
        first, second = self._at_matches(codes)
        present = (first >= 0) & (second >= 0)
        return bool(present.any()) and np.array_equal(first[present], second[present])

    def _is_reordered(self, codes: _Codes) -> bool:
        """Whether a column has the same values in both fits, but under other labels."""
        first, second = map(np.sort, self._at_matches(codes))
        return first[-1] >= 0 and np.array_equal(first, second) and not self.agree(codes)

    def _at_matches(self, codes: _Codes) -> list[Ints]:
        return [own[rows] for own, rows in zip(codes, self.matches or (), strict=True)]

    def _statuses_agree(self, subjects: _Codes) -> bool:
        """Whether each subject that both fits have is in the same groups in both."""
        with_status = cross_codes(subjects, [fit.status for fit in self.fits])
        first, second = (
            np.unique(with_status[k][np.isin(subjects[k], subjects[1 - k])]) for k in (0, 1)
        )
        return np.array_equal(first, second)


def _is_irregular(codes: Ints) -> bool:
    """Whether two studies would not have this order by design: it is not sorted, nor periodic."""
    steps = np.diff(codes[codes >= 0])
    for turns in (steps < 0, steps > 0):
        spacings = np.unique(np.diff(np.flatnonzero(turns)), return_counts=True)[1]
        if len(spacings) < 3 or spacings.max() > 0.7 * spacings.sum():
            return False
    return True


def _separates(codes: _Codes) -> bool:
    """Whether a column has one value in the first fit, and another in the second."""
    first, second = codes
    return not (np.ptp(first) or np.ptp(second)) and 0 <= first[0] != second[0] >= 0


def _obstacle_to_index(two: _TwoFits) -> str | None:
    """Say why equal index labels cannot be one subject, if they cannot."""
    first, second = (fit.index for fit in two.fits)
    if two.index_is_withheld:
        return "a stored fit does not hold those labels. Fit to the data again, or"
    if two.matches is None:
        return "the labels repeat. Give the data a unique index, or"
    if is_numbered(first) and is_numbered(second) and len(first) != len(second):
        sizes = f"{len(first)} and {len(second)}"
        return f"those are just the positions in tables of {sizes} rows. Instead"
    for name, codes in two.columns(two.shared_id_columns()).items():
        if len(two.matches[0]) and name not in two.markers and not two.agree(codes):
            return f"the values of {name!r} stand under other labels in each. Instead"
    return None


def _ambiguous(two: _TwoFits, reason: str, column: str | None = None) -> InputError:
    if column:
        advice = f'Pass subject="{column}" if equal values are the same subject'
    else:
        advice = (
            "Pass subject= to name the column that identifies them, paired=True if equal index "
            "labels are the same subject"
        )
    message = (
        f"{two.names} may be of the same subjects: {reason}. {advice}, or paired=False if the "
        "samples are independent."
    )
    if any(fit.is_stored for fit in two.fits):
        message += " A stored fit has only the columns that its call named."
    return InputError(message)


def _require_complete(fits: Sequence[_FitRows], subject: Key) -> None:
    for fit, name in itertools.product(fits, subject):
        if missing := pd.isna(fit.column(name)).sum():
            raise InputError(
                f"The subject column {name!r} is missing in {missing} rows of {fit.name}. "
                "Give each its subject's id, or drop it."
            )


# Step 2: the rows on which paired fits are compared.


def _match_subjects(members: list[int], fits: Sequence[_FitRows], key: Key) -> PairedSet:
    datasets = [fit.dataset for fit in fits]
    if len(fits) == 1:
        return PairedSet(members, datasets)
    if len({fit.cluster for fit in fits}) > 1:
        raise InputError("Paired fits must all have the same cluster, or none. Refit them alike.")
    subjects = _key_codes(fits, key)
    matches = _common_rows(subjects) if _are_unique(subjects) else None
    if matches and _have_equal_counts(fits, matches) and _suit_common_rows(fits, matches):
        for fit, rows in zip(fits, matches, strict=True):
            if len(rows) < (1 - _HARMLESS_LOSS) * len(fit):
                warn(
                    f"Only {len(rows)} of the {len(fit)} rows of {fit.name} are shared and "
                    "compared."
                )
        return PairedSet(members, list(map(_FitRows.restrict, fits, matches)), key)
    for dataset in datasets:
        dataset.require_ungrouped("Pairing fits that differ in their rows")
    key_name = listing(key) or "index label"
    if (cluster := fits[0].cluster) is not None:
        clusters = _cluster_codes(fits)
        if not are_nested(subjects, clusters):
            raise InputError(
                f"Rows with the same {key_name} have different values of the cluster column "
                f"{cluster!r}. Each subject must lie in one cluster, in all the fits."
            )
        units = clusters
    else:
        units = cross_codes(subjects)
    if not any(map(_overlap, itertools.combinations(units, 2))):
        raise InputError(
            f"The fits cannot be paired: they have no {key_name} in common. "
            "Pass subject= to name another column, or paired=False if the samples are independent."
        )
    return PairedSet(members, datasets, key, units)


def _have_equal_counts(fits: Sequence[_FitRows], matches: Sequence[Ints]) -> bool:
    """Whether the matched rows stand for as many subjects in every fit."""
    if not any(fit.dataset.is_grouped for fit in fits):
        return True
    first, *others = (
        np.ones(len(rows)) if fit.dataset.counts is None else fit.dataset.counts[rows]
        for fit, rows in zip(fits, matches, strict=True)
    )
    return all(np.array_equal(first, other) for other in others)


def _suit_common_rows(fits: Sequence[_FitRows], matches: Sequence[Ints]) -> bool:
    """Whether the fits are different measurements, of which enough subjects have all."""
    status, *others = (fit.status[rows] for fit, rows in zip(fits, matches, strict=True))
    if not all(np.array_equal(status, other) for other in others):
        return False
    if all(len(fit) == len(status) for fit in fits):
        return True
    if len({len(fit.dataset.outcome.parts) for fit in fits}) > 1:
        return False  # A fit that dropped the censored must not take them from one that has them.
    classes = len(fits[0].dataset.groups)
    sizes = np.bincount(status, minlength=classes)[:classes]
    if sizes.min() < 2 or 2 * len(status) < min(map(len, fits)):
        return False
    # A sample and a part of it would be identical on their common rows.
    measurements = zip((fit.dataset for fit in fits), matches, strict=True)
    return not any(
        (a.marker, set(a.covariates)) == (b.marker, set(b.covariates))
        and np.array_equal(a.values[rows_a], b.values[rows_b])
        for (a, rows_a), (b, rows_b) in itertools.combinations(measurements, 2)
    )


# Codes.


def cross_codes(*columns: _Codes) -> list[Ints]:
    """Return the codes of these columns' combinations, numbered from 0 without gaps."""
    crossed = np.zeros(sum(map(len, columns[0])), np.int64)
    for codes in map(np.concatenate, columns):
        crossed = pd.factorize(crossed * (codes.max() + 2) + codes + 1, sort=True)[0]
    return _split_like(crossed, columns[0])


def are_nested(inner: _Codes, outer: _Codes) -> bool:
    """Whether each value of `inner` goes with just one value of `outer`, in all the fits."""
    distinct = len(pd.unique(np.concatenate(inner)))
    return bool(np.concatenate(cross_codes(inner, outer)).max() + 1 == distinct)


def _value_codes(columns: Sequence[_Values]) -> list[Ints]:
    """Return the codes of one column of several fits. They rise with the values."""
    if len({column.dtype for column in columns}) > 1:  # so that 7 matches "7"
        columns = [
            np.array([cells.label(v) if v == v else v for v in column.tolist()], object)
            for column in columns
        ]
    return _split_like(pd.factorize(np.concatenate(columns), sort=True)[0], columns)


def _index_codes(fits: Sequence[_FitRows]) -> list[Ints]:
    """Return the codes of the index labels. One index is matched by position, even with repeats."""
    known = [fit.index for fit in fits if not are_withheld(fit.index)]
    if all(index.equals(known[0]) for index in known):
        return [fit.positions for fit in fits]
    if len(known) < len(fits):
        raise InputError(
            "A stored fit has no index labels to match with those of the others. Fit it to "
            "the data again, or pass subject=."
        )
    labels = [fit.index[fit.positions].to_flat_index() for fit in fits]
    return _split_like(labels[0].append(labels[1:]).factorize(use_na_sentinel=False)[0], labels)


def _key_codes(fits: Sequence[_FitRows], key: Key) -> list[Ints]:
    if key == _BY_INDEX:
        return _index_codes(fits)
    return cross_codes(*(_value_codes([fit.column(name) for fit in fits]) for name in key))


def _cluster_codes(fits: Sequence[_FitRows]) -> list[Ints]:
    return _value_codes([fit.column(fit.cluster) for fit in fits])


def _are_unique(codes: _Codes) -> bool:
    """Whether no fit has a value twice."""
    return all(np.bincount(own + 1)[1:].max(initial=0) <= 1 for own in codes)


def _overlap(codes: _Codes) -> bool:
    """Whether two fits have a value in common."""
    return bool(np.isin(codes[0], codes[1]).any())


def _common_rows(codes: _Codes) -> list[Ints]:
    """Return where each fit has the unique values that all have, in the first fit's order."""
    row_of = np.full((len(codes), max(own.max() for own in codes) + 1), -1)
    for rows, own in zip(row_of, codes, strict=True):
        rows[own] = np.arange(len(own))
    found = row_of[:, codes[0]]
    return list(found[:, (found >= 0).all(axis=0)])


def _split_like(codes: Ints, parts: Sequence[_Values]) -> list[Ints]:
    return np.split(codes, np.cumsum([len(part) for part in parts])[:-1])
