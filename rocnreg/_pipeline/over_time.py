"""A fit of an outcome that takes time, made again at other horizons."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from rocnreg._analysis.analysis import AnyAnalysis
from rocnreg._analysis.timed_areas import TimedArea, TimedAreas
from rocnreg._arrays import Floats, Ints, require_memory
from rocnreg._data.dataset import Dataset
from rocnreg._data.surv import Surv, Time, in_words, require_like
from rocnreg._diagnostics.censoring import CensoringTest, check_weights, has_heavy_row
from rocnreg._errors import InputError, ModelWarning, about, warn
from rocnreg._inference import over_time
from rocnreg._inference.joint_bootstrap import ComparedFits
from rocnreg._inference.over_time import AlongTime
from rocnreg._models.timed_outcome import (
    TimedOutcome,
    at_horizon,
    before_choice,
    classify,
    require_horizon,
)
from rocnreg._pipeline.roles import orientation_of
from rocnreg._pipeline.run import METHODS, rows_of_curves
from rocnreg._pipeline.spec import FitSpec
from rocnreg._random.randomness import Randomness


@dataclass(frozen=True, eq=False)
class Horizons:
    """One fit's call and rows, with the outcome that it has at each time.

    Whatever the call left to the data is decided anew at each.
    """

    spec: FitSpec
    dataset: Dataset
    survs: Sequence[Surv]
    outcomes: Sequence[TimedOutcome]  # for their models of the censoring
    counts: Ints  # of each part of the rows, as (part, time)

    @classmethod
    def of(cls, spec: FitSpec, dataset: Dataset, times: Sequence[Time]) -> Horizons:
        """Refuse a time that the data cannot serve. Warn of the first with poor weights."""
        outcome = before_choice(dataset)
        time, status, column = outcome.follow_up.time, outcome.follow_up.status, outcome.surv.time
        require_memory((3 * len(times), len(time)), "The rows at all times", "the number of times")
        for one in times:
            require_like(one, isinstance(outcome.surv.horizon, pd.Timedelta), "times", column)
        survs = [replace(outcome.surv, horizon=one) for one in times]
        counts = np.array([list(map(np.count_nonzero, classify(s, time, status))) for s in survs]).T
        for k in int(np.argmin(times)), int(np.argmax(times)):
            require_horizon(survs[k], time, status)
            if counts[:2, k].min() < 2:
                lone = "case" if counts[1, k] < 2 else "control"
                raise InputError(f"{_at(survs[k])} there is only one {lone}. Leave that time out.")
        test, is_open = CensoringTest(dataset, outcome), "censoring" in spec.left_open
        moves = [(is_open or spec.check) and test.moves(surv) for surv in survs]
        outcomes = [test.amended if is_open and moved else outcome for moved in moves]
        for surv, own, moved in zip(survs, outcomes, moves, strict=True) if spec.check else ():
            if (is_biased := moved and not is_open) or has_heavy_row(own, surv):
                found = test.result(surv) if is_biased else check_weights(own, surv)
                if found.is_poor:
                    warn(f"{_at(surv)}: {found.description} {found.advice}", ModelWarning)
                    break
        return cls(spec, dataset, survs, outcomes, counts)

    def areas(self, level: float) -> tuple[list[TimedArea], Floats]:
        """Return the empirical AUCs, and the influences on them as (row, time)."""
        ranked, found = TimedAreas(self.dataset, level), []
        influences = np.empty((len(self.survs), len(self.dataset.values)))
        for surv, outcome, line in zip(self.survs, self.outcomes, influences, strict=True):
            area = ranked.at(surv, outcome.follow_up)
            line[:] = area.influences
            found.append(replace(area, influences=line))  # a view, so that they are held once
        return found, influences.T

    def analyses(self, newdata: pd.DataFrame | None) -> Sequence[AnyAnalysis]:
        spec, found, said = self.spec, [], set[str]()
        plain = replace(self.dataset, orientation=orientation_of(spec))
        for surv, outcome in zip(self.survs, self.outcomes, strict=True):
            with about(_at(surv), said):
                dataset = at_horizon(plain, replace(outcome, surv=surv))
                locate = partial(rows_of_curves, spec, newdata)
                method, model = METHODS[spec.method](spec).select(dataset, locate)
                analysis = method.for_joint_draws(model)
                analysis.check_intervals()
            found.append(replace(analysis, keeps_percentiles=spec.policy.keeps_percentiles))
        return found


def _at(surv: Surv) -> str:
    return f"At time {in_words(surv.horizon)}"


def along_time(
    fits: ComparedFits,
    horizons: Sequence[Horizons],
    name: str,
    replicates: int | None,
    level: float,
    random: Randomness,
) -> AlongTime:
    """With `replicates` of None, the fits are empirical, and go by their influence functions."""
    if replicates is not None:
        analyses = [one.analyses(fits.newdata) for one in horizons]
        return over_time.by_bootstrap(fits, analyses, name, replicates, level, random.numpy())
    areas, influences = zip(*(one.areas(level) for one in horizons), strict=True)
    return over_time.by_influences(fits, areas, influences, level)
