"""Some fits as they are compared: on equal terms, in sets of the same subjects."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from rocnreg._core.analysis import AnyAnalysis
from rocnreg._core.resampled import Resampled
from rocnreg._data.study import Study
from rocnreg._data.survey import Survey
from rocnreg._errors import InputError
from rocnreg._inference.compare import surveys
from rocnreg._inference.compare.pairing import Linked
from rocnreg._inference.compare.roster import crossed
from rocnreg._intervals.student import Degrees, fewest
from rocnreg._metrics.fitted import NO_COVARIATES, Rows

Pair = tuple[int, int]  # the places of two fits


@dataclass(frozen=True, eq=False)
class LineUp:
    analyses: Sequence[AnyAnalysis]
    names: tuple[str, ...]
    sets: Sequence[Linked]
    newdata: pd.DataFrame | None

    @classmethod
    def of(
        cls,
        analyses: Sequence[AnyAnalysis],
        names: tuple[str, ...],
        sets: Sequence[Linked],
        newdata: pd.DataFrame | None,
    ) -> LineUp:
        """The fits on one grid of FPFs, each on the rows that its set compares."""
        found, requests = list(analyses), [analysis.request for analysis in analyses]
        if len({len(request.grid) for request in requests}) > 1:  # numerical areas depend on it
            finest = max(requests, key=lambda request: len(request.grid)).refined()
            found = [replace(analysis, request=finest) for analysis in analyses]
        for linked in sets:
            if linked.subjects:
                _require_one_survey(linked)
            elif len(linked.members) > 1:
                surveys.require_one_design(linked.studies)
            for i, study in zip(linked.members, linked.studies, strict=True):
                if isinstance(analysis := found[i], Resampled) and study is not analysis.study:
                    found[i] = analysis.refitted(study)
                found[i].check_intervals()
        surveys.warn_of_split_survey([one.study for one in found], [one.members for one in sets])
        return cls(found, names, sets, newdata)

    @property
    def studies(self) -> list[Study]:
        return [analysis.study for analysis in self.analyses]

    @property
    def degrees(self) -> Degrees:
        return fewest(*(study.degrees for study in self.studies))

    @property
    def together(self) -> list[list[list[int]]]:
        """The members of each set, with the sets that share their draws joined."""
        return surveys.drawn_together(self.studies, [linked.members for linked in self.sets])

    @property
    def factors(self) -> frozenset[str]:
        return frozenset(name for study in self.studies for name in study.used_as_factor)

    @property
    def pairs(self) -> dict[Pair, bool]:
        """Every two fits, and whether they share subjects."""
        pairs = itertools.combinations(range(len(self.analyses)), 2)
        return {pair: any(one.pairs(*pair) for one in self.sets) for pair in pairs}

    @cached_property
    def rows(self) -> list[Rows]:
        frame = self.newdata
        return [NO_COVARIATES if frame is None else one.locate(frame)[1] for one in self.analyses]


def _require_one_survey(linked: Linked) -> None:
    """Of fits that keep their own rows: a replicate must move a subject alike in all of them."""
    designs = [study.survey for study in linked.studies if study.survey]
    if designs and not (len(designs) == len(linked.studies) and _move_alike(designs, linked)):
        raise InputError(
            "Fits that share subjects must have the same weights and survey, or none, with each "
            "subject in one unit. Fit them to one table, choose each one's rows with "
            "surveycontrol(subset=), and name the subjects in cluster= or larger units in psu."
        )


def _move_alike(designs: Sequence[Survey], linked: Linked) -> bool:
    first = designs[0]
    if any(own.replication for own in designs):
        return all(map(first.shares_units, designs))
    units = [own.units[one.rows] for own, one in zip(designs, linked.studies, strict=True)]
    cells = np.concatenate(crossed([linked.subjects, units]))
    one_unit_each = bool(cells.max() == np.concatenate(linked.subjects).max())
    return one_unit_each and all(
        first.shares_units(own)
        or (np.array_equal(first.units, own.units) and np.array_equal(first.sizes, own.sizes))
        for own in designs
    )
