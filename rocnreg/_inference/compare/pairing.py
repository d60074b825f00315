"""The sets of fits that share subjects, and the rows on which each set is compared."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rocnreg._data.study import Study
from rocnreg._errors import InputError, listing, warn
from rocnreg._inference.compare.roster import (
    Key,
    Roster,
    are_unique,
    cluster_codes,
    crossed,
    key_codes,
    shared_rows,
)
from rocnreg._inference.compare.same_subjects import link
from rocnreg._numerics.arrays import Ints

_HARMLESS_LOSS = 0.1


@dataclass(frozen=True, eq=False)
class Linked:
    """Fits that share subjects with each other, and are independent of all others.

    Either they are compared on the same rows, or each keeps its own: `subjects` then has, for each
    fit, the subject of each row, in one numbering.
    """

    members: list[int]
    studies: Sequence[Study]  # on the rows that are compared; an unchanged one is itself
    key: Key = ()
    subjects: Sequence[Ints] = ()

    def pairs(self, i: int, j: int) -> bool:
        """Whether the fits at these places have some subject in common."""
        if not {i, j} <= set(self.members):
            return False
        return not self.subjects or bool(np.isin(self.subjects_of(i), self.subjects_of(j)).any())

    def subjects_of(self, place: int) -> Ints:
        return self.subjects[self.members.index(place)]


def linked_sets(rosters: Sequence[Roster], paired: bool | None, subject: Key) -> list[Linked]:
    owner, keys = list(range(len(rosters))), [subject] * len(rosters)
    for i, j in itertools.combinations(range(len(rosters)) if paired is not False else (), 2):
        key = None if owner[i] == owner[j] else link(rosters[i], rosters[j], paired, subject)
        if key is not None:
            keys[i] = keys[i] or key
            owner = [owner[i] if one == owner[j] else one for one in owner]
    sets = []
    for own in dict.fromkeys(owner):
        members = [place for place, one in enumerate(owner) if one == own]
        key = max(keys[i] for i in members)  # any column, before the labels
        sets.append(_linked(members, [rosters[i] for i in members], key))
    return sets


def _linked(members: list[int], rosters: Sequence[Roster], key: Key) -> Linked:
    studies = [one.study for one in rosters]
    if len(rosters) == 1:
        return Linked(members, studies)
    if len({one.cluster for one in studies}) > 1:
        raise InputError("Paired fits must all have the same cluster, or none. Refit them alike.")
    codes = key_codes(rosters, key)
    if are_unique(codes) and _suit_shared_rows(rosters, matches := shared_rows(codes)):
        return Linked(members, _restricted(rosters, matches), key)
    linked = Linked(members, studies, key, _subjects(rosters, codes, key))
    if not any(linked.pairs(i, j) for i, j in itertools.combinations(members, 2)):
        raise InputError(
            f"The fits cannot be paired: they have no {listing(key) or 'index label'} in common. "
            "Pass subject= to name another column, or paired=False if the samples are independent."
        )
    return linked


def _suit_shared_rows(rosters: Sequence[Roster], matches: Sequence[Ints]) -> bool:
    """Different measurements are best compared on the same subjects, if enough have them all."""
    groups = [one.groups[rows] for one, rows in zip(rosters, matches, strict=True)]
    if not all(np.array_equal(own, groups[0]) for own in groups):
        return False
    if all(len(one) == len(groups[0]) for one in rosters):
        return True
    counts = np.bincount(groups[0], minlength=len(rosters[0].study.groups))
    if counts.min() < 2 or 2 * counts.sum() < min(map(len, rosters)):
        return False
    # A sample and a part of it differ in nothing but their rows.
    return not any(
        (a.study.marker, {*a.study.covariates}) == (b.study.marker, {*b.study.covariates})
        and np.array_equal(a.marker[ours], b.marker[theirs])
        for (a, ours), (b, theirs) in itertools.combinations(zip(rosters, matches, strict=True), 2)
    )


def _restricted(rosters: Sequence[Roster], matches: Sequence[Ints]) -> list[Study]:
    groups, shared = rosters[0].groups[matches[0]], []
    for one, rows in zip(rosters, matches, strict=True):
        if len(rows) < (1 - _HARMLESS_LOSS) * len(one):
            warn(f"Only {len(rows)} of the {len(one)} rows of {one.name} are shared and compared.")
        starts = itertools.accumulate(one.study.sizes[:-1], initial=0)
        keep = [rows[groups == code] - start for code, start in enumerate(starts)]
        whole = np.array_equal(rows, np.arange(len(one)))
        shared.append(one.study if whole else one.study.restricted(keep))
    return shared


def _subjects(rosters: Sequence[Roster], codes: Sequence[Ints], key: Key) -> list[Ints]:
    """What is resampled: the clusters if there are any, and else whatever the key names."""
    if (cluster := rosters[0].study.cluster) is None:
        return crossed([codes])
    clusters = cluster_codes(rosters)
    if len({np.concatenate(crossed(each)).max() for each in ([codes], [codes, clusters])}) > 1:
        raise InputError(
            f"Rows with the same {listing(key) or 'index label'} have different values of the "
            f"cluster column {cluster!r}. Each subject must lie in one cluster, in all the fits."
        )
    return clusters
