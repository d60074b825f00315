"""Filling in what one call left out from the table of defaults, and recording what came of it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypedDict

import numpy as np

from rocnreg._config import AUTO, IN_R, defaults
from rocnreg._core.analysis import A, AnyAnalysis, Curves
from rocnreg._core.least_squares import ERRORS, Errors
from rocnreg._core.regressions import has_ties
from rocnreg._data import arguments, cells
from rocnreg._data.groups import Tags
from rocnreg._data.request import Request, read_request
from rocnreg._data.study import Study
from rocnreg._diagnostics import selection
from rocnreg._diagnostics.atoms import refuse_atoms
from rocnreg._diagnostics.review import review
from rocnreg._diagnostics.scale import select_scale
from rocnreg._errors import ModelWarning, warn
from rocnreg._metrics.placements import TIES, Ties
from rocnreg._numerics.arrays import Floats


class Fields(TypedDict):
    choices: dict[str, object]
    _left: frozenset[str]


class Choices:
    """`left` names the arguments that are the package's to settle, which no warning may advise."""

    def __init__(self) -> None:
        self.usual = defaults()
        self.left: set[str] = set()
        self.made: dict[str, object] = {}  # where they are not ROCnReg's
        self._may_transform = False
        self._doubt: Callable[[], str] = str  # of the user's model, which comes before its checks

    def request(self, p: object, pauc: object) -> Request:
        return read_request(p, pauc, areas_on_p=self.usual.areas_on_p)

    def tags(self, tag_h: object, tag_d: object) -> Tags:
        return Tags(tag_h, tag_d, self.usual.merges_groups)

    def shares_missing(self) -> bool:
        return not self.leave("missing", not self.usual.shares_missing)

    def ties(self, given: object, family: str, options: Sequence[Ties] = TIES) -> Ties:
        if given is None and (given := self.usual.ties[family]) != IN_R.ties[family]:
            self.left.add("ties")
        return arguments.choice(given, "ties", options)

    def transform(self, given: object, *, fixed: bool = False) -> str | None:
        """None for now, if the data decide. A `fixed` prior or bandwidth has set the scale."""
        word = self.usual.transform if given is None else given
        name = arguments.choice(word, "transform", ["log", "boxcox", "none", AUTO])
        self._may_transform = self.leave("transform", name == AUTO) and not (
            fixed and given is None
        )
        return None if name in ("none", AUTO) else name

    def errors(self, given: object, name: str, usual: str) -> Errors | None:
        """None if it is left to the data."""
        word = arguments.choice(usual if given is None else given, name, [*ERRORS, AUTO])
        self.leave("est_cdf", word == AUTO)
        return None if word == AUTO else arguments.choice(word, name, ERRORS)

    def leave(self, name: str, is_left: bool) -> bool:
        if is_left:
            self.left.add(name)
        return is_left

    def regression(
        self,
        study: Study,
        make: Callable[[Study, Errors], A],
        errors: Errors | None,
        name: str,
        locate: selection.Locate | None = None,
        first: Errors = "normal",
    ) -> tuple[A, Errors]:
        """With these `errors` on the scale given, or else with the errors and scale that suit."""
        if errors is not None:
            given = selection.Candidate(partial(make, study, errors), locate)
            if self.usual.heeds_atoms:
                self._doubt = partial(selection.cost_of_atoms, study, make, given, errors, name)
            return given.taken(), errors
        analysis, errors = selection.select_errors(
            study, make, locate, first=first, may_transform=self._may_transform
        )
        if errors != first:
            self.made[name] = errors
        return analysis, errors

    def for_density(
        self, study: Study, designs: Callable[[], Sequence[Floats]] | None = None
    ) -> Study:
        """On a scale that suits a kernel or a mixture. `designs` are those of any regressions."""
        if self.usual.heeds_atoms:
            refuse_atoms(study)
        if not self._may_transform:
            return study
        constants = [np.ones((len(group), 1)) for group in study.modelled]
        power = select_scale(study, constants if designs is None else designs())
        return study if power is None else selection.transformed(study, power)

    def review(self, curves: Curves[AnyAnalysis], check: bool) -> None:
        doubt = self._doubt() if check else ""
        review(curves, check and not doubt, frozenset(self.left))
        if doubt:
            warn(doubt, ModelWarning)

    def fields(self, curves: Curves[AnyAnalysis]) -> Fields:
        """For the result. A choice that could make no difference on these data is left out."""
        study, made = curves.analysis.study, dict(self.made)
        if "transform" in self.left and study.orientation.transform is not None:
            label = study.orientation.label(study.marker)
            made["transform"] = "log" if label == f"log({study.marker})" else label
        if "ties" in self.left and study.shares_values and has_ties(curves.analysis):
            made["ties"] = curves.analysis.ties
        if _would_move(curves):
            made["areas"] = "from 101 points"
        others = (column for g in study.groups for column in g.other_covariates.values())
        if "missing" in self.left and any(cells.is_missing(column).any() for column in others):
            made["missing"] = "by each group's own model"
        return {"choices": made, "_left": frozenset(self.left)}


def _would_move(curves: Curves[AnyAnalysis]) -> bool:
    """Whether Simpson's rule on the points of `p` would give other areas."""
    analysis = curves.analysis
    ours, theirs = analysis.request, replace(analysis.request, areas_on_p=True)
    if len(ours.grid) == len(theirs.grid):
        return False
    first, second = (
        analysis.accuracy(r, analysis.typical, curves.rows[:1]) for r in (ours, theirs)
    )
    return any(not np.array_equal(first[name], second[name]) for name in curves.areas)
