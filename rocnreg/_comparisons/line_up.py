"""Some fits as they are compared: on equal terms, in sets of the same subjects."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from rocnreg._analysis.analysis import AnyAnalysis
from rocnreg._analysis.resampled import Resampled
from rocnreg._comparisons import pairing, surveys
from rocnreg._comparisons.pairing import Linked
from rocnreg._comparisons.roster import Roster
from rocnreg._draws.few_units import Degrees, fewest
from rocnreg._inputs.study import Study
from rocnreg._measures.fitted import NO_COVARIATES, Rows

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
        rosters: Sequence[Roster],
        sets: Sequence[Linked],
        newdata: pd.DataFrame | None,
    ) -> LineUp:
        """The fits on one grid of FPFs, and those that are paired on the rows that they share."""
        found, requests = list(analyses), [analysis.request for analysis in analyses]
        if len({len(request.grid) for request in requests}) > 1:  # numerical areas depend on it
            finest = max(requests, key=lambda request: len(request.grid)).refined()
            found = [replace(analysis, request=finest) for analysis in analyses]
        for linked in sets:
            studies = [found[i].study for i in linked.members]
            if len(studies) > 1:
                studies = pairing.on_shared_rows([rosters[i] for i in linked.members], linked.key)
                surveys.require_one_design(studies)
            for i, study in zip(linked.members, studies, strict=True):
                if isinstance(analysis := found[i], Resampled) and study is not analysis.study:
                    found[i] = analysis.refitted(study)
                found[i].check_intervals()
        surveys.warn_of_split_survey([one.study for one in found], [one.members for one in sets])
        return cls(found, tuple(one.name for one in rosters), sets, newdata)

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
        """Every two fits, and whether they are of the same subjects."""
        pairs = itertools.combinations(range(len(self.analyses)), 2)
        return {pair: any(set(pair) <= set(one.members) for one in self.sets) for pair in pairs}

    @cached_property
    def rows(self) -> list[Rows]:
        frame = self.newdata
        return [NO_COVARIATES if frame is None else one.locate(frame)[1] for one in self.analyses]
