"""Which weighted fits can be paired, and which are parts of one survey."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from rocnreg._data.study import Study
from rocnreg._errors import InputError, warn
from rocnreg._inference.compare.roster import crossed


def require_one_design(studies: Sequence[Study]) -> None:
    """Of paired fits, on the rows that they share."""
    if any(one.survey for one in studies) and not all(_alike(studies[0], one) for one in studies):
        raise InputError(
            "Paired fits must all have the same weights and survey, or none, as they share their "
            "replicates. Refit them alike."
        )


def drawn_together(studies: Sequence[Study], sets: Sequence[list[int]]) -> list[list[list[int]]]:
    """The sets of paired fits, joined where they share units: subpopulations move together."""
    joined: list[list[list[int]]] = []
    for members in sets:
        own = studies[members[0]].survey
        for others in joined:
            if own and (theirs := studies[others[0][0]].survey) and own.shares_units(theirs):
                others.append(members)
                break
        else:
            joined.append([members])
    return joined


def warn_of_split_survey(studies: Sequence[Study], sets: Sequence[list[int]]) -> None:
    surveys = [studies[together[0][0]].survey for together in drawn_together(studies, sets)]
    named = [one.labels for one in surveys if one and one.strata and one.replicates is None]
    for ours, theirs in itertools.combinations([own for own in named if own is not None], 2):
        if ours.isin(theirs).any():
            warn(
                "The fits share some of their sampling units, but are compared as independent. If "
                "they are of one survey, fit each to all its rows, with surveycontrol(subset=)."
            )
            return


def _alike(first: Study, second: Study) -> bool:
    if not (first.survey and second.survey):
        return False
    surveys = first.survey, second.survey
    rows = [np.concatenate([group.rows for group in one.groups]) for one in (first, second)]
    weights = [
        one.weights[own] / one.weights[own].sum() for one, own in zip(surveys, rows, strict=True)
    ]
    units = [one.units[own] for one, own in zip(surveys, rows, strict=True)]
    counts = {len(np.unique(own)) for own in (*units, *crossed([[own] for own in units]))}
    names = {(one.strata, tuple(one.replicate_names), one.replication) for one in surveys}
    return len(counts) == len(names) == 1 and np.allclose(weights[0], weights[1], rtol=1e-6, atol=0)
