"""Draws of several fits' areas: joint where the fits are paired, and else each fit's own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rocnreg._analysis.analysis import AnyAnalysis
from rocnreg._analysis.chains import Chains
from rocnreg._analysis.interval_warnings import rare_levels
from rocnreg._analysis.resampled import Resampled
from rocnreg._comparisons import pairing
from rocnreg._comparisons.pairing import Linked
from rocnreg._comparisons.roster import Roster
from rocnreg._draws.blocks import Known, PendingDraws, Reading, Source
from rocnreg._draws.bootstrap import Residuals
from rocnreg._draws.refits import ByResiduals, ByWeights, all_of
from rocnreg._errors import InputError
from rocnreg._measures.fitted import Fitted, Rows, Values, side_by_side
from rocnreg._models.kinds import Model
from rocnreg._numerics.arrays import Flags, Floats, Ints
from rocnreg._random.randomness import NumpyRandomness
from rocnreg._workers.scheduler import Scheduler

_Fitted = Fitted[Model]


@dataclass(frozen=True, eq=False)
class Areas:
    """One fit's areas, as (row, draw). A Bayesian fit's estimate is the mean of its draws."""

    estimate: Values
    draws: Values


def on_equal_terms(
    analyses: Sequence[AnyAnalysis], sets: Sequence[Linked], rosters: Sequence[Roster]
) -> list[AnyAnalysis]:
    """The fits on one grid of FPFs, and those that are paired on the rows that they share."""
    found, requests = list(analyses), [analysis.request for analysis in analyses]
    if len({len(request.grid) for request in requests}) > 1:  # numerical areas depend on it
        finest = max(requests, key=lambda request: len(request.grid)).refined()
        found = [replace(analysis, request=finest) for analysis in analyses]
    for linked in sets:
        studies = [found[i].study for i in linked.members]
        if len(studies) > 1:
            studies = pairing.on_shared_rows([rosters[i] for i in linked.members], linked.key)
        for i, study in zip(linked.members, studies, strict=True):
            if isinstance(analysis := found[i], Resampled) and study is not analysis.study:
                found[i] = analysis.refitted(study)
            found[i].check_intervals()
    return found


def drawn(
    analyses: Sequence[AnyAnalysis],
    rows: Sequence[Rows],
    replicates: int,
    random: NumpyRandomness,
    scheduler: Scheduler,
) -> list[Areas]:
    """For one fit, its own kind of draws. Several, of the same rows, share resampled subjects."""
    readings = [analysis.areas(own) for analysis, own in zip(analyses, rows, strict=True)]
    first, resampled = analyses[0], [one for one in analyses if isinstance(one, Resampled)]
    if isinstance(first, Chains):
        # Two chains run from one seed move together, so the draws are shuffled.
        order = random.stream().source.permutation(first.draws.total)
        joint = {k: v[..., order] for k, v in first.draws.read(readings[0], scheduler)[1].items()}
    elif len(resampled) == 1:
        own = PendingDraws(resampled[0].scheme, replicates, random)
        joint = own.read(readings[0], scheduler)[1]
    else:
        shared = PendingDraws(_shared_scheme(resampled), replicates, random)
        joint = shared.read(partial(_side_by_side, readings), scheduler)[1]
    found = []
    for place, (analysis, read) in enumerate(zip(analyses, readings, strict=True)):
        draws = {name: np.split(v[:, 0], len(analyses))[place] for name, v in joint.items()}
        if analysis.bayesian:
            estimate = {name: values.mean(axis=1) for name, values in draws.items()}
        else:
            estimate = {name: values[0, :, 0] for name, values in read(analysis.typical).items()}
        found.append(Areas(estimate, draws))
    return found


def _shared_scheme(analyses: Sequence[Resampled[_Fitted]]) -> Source[list[_Fitted]]:
    study, estimators = analyses[0].study, [analysis.estimator for analysis in analyses]
    if study.exchangeable and any(rare_levels(one.estimator, one.study) for one in analyses):
        # Its few rows would be in every resample. Each subject's residuals can move instead.
        regressions = [one for one in estimators if isinstance(one, ByResiduals)]
        if len(regressions) < len(estimators):
            raise InputError(
                "A level with five rows or fewer needs resampled residuals, which a fit with "
                'transform="boxcox" lacks. Merge rare levels, or pass transform="log".'
            )
        return Residuals(_SameResiduals(regressions), study.sizes)
    return analyses[0].by_subject(_SameWeights(estimators), study)


@dataclass(frozen=True, eq=False)
class _SameWeights:
    estimators: Sequence[ByWeights[_Fitted]]

    def with_weights(self, weights: Sequence[Floats]) -> list[_Fitted]:
        return [one.with_weights(weights) for one in self.estimators]

    def can_refit(self, weights: Sequence[Floats]) -> Flags:
        return all_of([one.can_refit(weights) for one in self.estimators])


@dataclass(frozen=True, eq=False)
class _SameResiduals:
    estimators: Sequence[ByResiduals[_Fitted]]

    def with_residuals(self, indices: Sequence[Ints], known: Known) -> tuple[list[_Fitted], Known]:
        return [one.with_residuals(indices, ())[0] for one in self.estimators], ()


def _side_by_side(readings: Sequence[Reading[_Fitted]], fits: Sequence[_Fitted]) -> Values:
    """The rows of one fit after those of another."""
    return side_by_side([read(fitted) for read, fitted in zip(readings, fits, strict=True)])
