"""Draws of several fits: joint where the fits are paired, and else each fit's own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rocnreg._core.analysis import AnyAnalysis
from rocnreg._core.chains import Chains
from rocnreg._core.interval_warnings import rare_levels, warn_of_propped_up
from rocnreg._core.resampled import Resampled
from rocnreg._errors import InputError
from rocnreg._inference.compare.line_up import LineUp
from rocnreg._metrics.fitted import Fitted, Values, side_by_side
from rocnreg._models.kinds import Model
from rocnreg._numerics.arrays import Flags, Floats, Ints
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._random.randomness import NumpyRandomness
from rocnreg._resampling.blocks import Draws, Known, PendingDraws, Reading, Source
from rocnreg._resampling.bootstrap import Cases, Dirichlet, Residuals
from rocnreg._resampling.refits import ByResiduals, ByWeights, all_of
from rocnreg._resampling.replicate_weights import Supplied
from rocnreg._resampling.survey import of_survey

_Fitted = Fitted[Model]
_Drawn = _Fitted | list[_Fitted]


@dataclass(frozen=True, eq=False)
class Readout:
    """What was read of one fit: `estimate` as (row, point), and `draws` with one more axis."""

    estimate: Values
    draws: Values

    @classmethod
    def of(cls, analysis: AnyAnalysis, reading: Reading[_Fitted], draws: Values) -> Readout:
        if analysis.bayesian:
            return cls({name: values.mean(axis=-1) for name, values in draws.items()}, draws)
        return cls({name: values[0] for name, values in reading(analysis.typical).items()}, draws)


class JointDraws:
    """A fit alone has its own kind of draws, and paired fits share resampled subjects.

    Every reading sees the same draws.
    """

    def __init__(
        self, fits: LineUp, replicates: int, random: NumpyRandomness, *, jumps: bool = False
    ) -> None:
        self._jumps = jumps  # whether stepped curves will be read
        self._fits, self.replicates, self._random = fits, replicates, random
        self._drawn: dict[int, _SetDraws] = {}

    def read(self, readings: Sequence[Reading[_Fitted]], scheduler: Scheduler) -> list[Readout]:
        """With a reading for each fit."""
        found, analyses = {}, self._fits.analyses
        for sets in self._fits.together:
            members = [i for one in sets for i in one]
            if members[0] not in self._drawn:
                own = [[analyses[i] for i in one] for one in sets]
                subjects = [one.subjects for one in self._fits.sets if one.members in sets]
                self._drawn[members[0]] = _SetDraws(own, subjects, self.replicates, self._random)
                if self._jumps:
                    self._drawn[members[0]].enlarge()
            joint = self._drawn[members[0]].read([readings[i] for i in members], scheduler)
            for place, i in enumerate(members):
                draws = {name: np.split(v, len(members))[place] for name, v in joint.items()}
                found[i] = Readout.of(analyses[i], readings[i], draws)
        return [found[i] for i in range(len(analyses))]


class _SetDraws:
    """Of the fits of one set of subjects, or of several sets within one survey."""

    def __init__(
        self,
        sets: Sequence[Sequence[AnyAnalysis]],
        subjects: Sequence[Sequence[Ints]],
        replicates: int,
        random: NumpyRandomness,
    ) -> None:
        parts = [[one for one in own if isinstance(one, Resampled)] for own in sets]
        if any(subjects):  # some fits keep their own rows, and so need their own weights
            parts = [[one] for own in parts for one in own]
        first, resampled = sets[0][0], parts[0]
        self._draws: Draws[_Drawn] | PendingDraws[_Drawn]
        self._order: Ints | slice = slice(None)
        if isinstance(first, Chains):
            # Two chains run from one seed move together, so the draws are shuffled.
            self._draws = first.draws
            self._order = random.stream().source.permutation(first.draws.total)
        elif len(parts) > 1:
            each = _EachPart([_SameWeights([one.estimator for one in own]) for own in parts])
            scheme = _across_parts(each, [own[0] for own in parts], subjects[0])
            self._draws = PendingDraws(scheme, replicates, random)
        elif len(resampled) == 1:
            self._draws = PendingDraws(resampled[0].scheme, replicates, random)
        else:
            self._draws = PendingDraws(_shared_scheme(resampled), replicates, random)

    def enlarge(self) -> None:
        if isinstance(source := self._draws.source, Supplied):
            self._draws = replace(self._draws, source=source.enlarged())

    def read(self, readings: Sequence[Reading[_Fitted]], scheduler: Scheduler) -> Values:
        """The rows of one fit after those of another."""
        self._draws, values = self._draws.read(partial(_side_by_side, readings), scheduler)
        return {name: draws[..., self._order] for name, draws in values.items()}


def _across_parts(
    estimator: _EachPart, analyses: Sequence[Resampled[_Fitted]], subjects: Sequence[Ints]
) -> Source[list[_Fitted]]:
    """Resample a survey's units, or else the subjects, whatever their groups.

    Strata of their statuses would fix the mix of early and late cases, say, which is random.
    """
    studies = [one.study for one in analyses]
    if studies[0].survey:
        return of_survey(estimator, studies)
    for one in analyses:
        if one.study.exchangeable and isinstance(one.estimator, ByResiduals):  # or it has said so
            warn_of_propped_up(rare_levels(one.estimator, one.study), one.study)
    units = np.concatenate(subjects)
    scheme = Dirichlet if analyses[0].bayesian else Cases
    return scheme(estimator, [one.outcome for one in studies], [int(units.max()) + 1], units)


def _shared_scheme(analyses: Sequence[Resampled[_Fitted]]) -> Source[list[_Fitted]]:
    study, estimators = analyses[0].study, [analysis.estimator for analysis in analyses]
    rare = [(one, found) for one in analyses if (found := rare_levels(one.estimator, one.study))]
    if study.exchangeable and rare:
        # Its few rows would be in every resample. Each subject's residuals can move instead.
        regressions = [one for one in estimators if isinstance(one, ByResiduals)]
        if len(regressions) == len(estimators):
            return Residuals(_SameResiduals(regressions), study.sizes)
        if any(one.study.orientation.is_estimated for one in analyses):
            raise InputError(
                "A level with five rows or fewer needs resampled residuals, which a fit with "
                'transform="boxcox" lacks. Merge rare levels, or pass transform="log".'
            )
        for one, found in rare:
            if isinstance(one.estimator, ByResiduals):  # any other has said so itself
                warn_of_propped_up(found, one.study)
    if any(set(one.study.strata) != set(study.strata) for one in analyses):
        study = replace(study, strata=())  # to a fit without them, their sizes are random too
    return analyses[0].by_subject(_SameWeights(estimators), study)


@dataclass(frozen=True, eq=False)
class _SameWeights:
    estimators: Sequence[ByWeights[_Fitted]]

    def with_weights(self, weights: Sequence[Floats]) -> list[_Fitted]:
        return [one.with_weights(weights) for one in self.estimators]

    def can_refit(self, weights: Sequence[Floats]) -> Flags:
        return all_of([one.can_refit(weights) for one in self.estimators])


@dataclass(frozen=True, eq=False)
class _EachPart:
    """Each part takes the weights of its own groups."""

    parts: Sequence[_SameWeights]

    def with_weights(self, weights: Sequence[Floats]) -> list[_Fitted]:
        return [fitted for part, own in self._dealt(weights) for fitted in part.with_weights(own)]

    def can_refit(self, weights: Sequence[Floats]) -> Flags:
        return all_of([part.can_refit(own) for part, own in self._dealt(weights)])

    def _dealt(self, weights: Sequence[Floats]) -> list[tuple[_SameWeights, Sequence[Floats]]]:
        size = len(weights) // len(self.parts)
        return [(part, weights[k * size : (k + 1) * size]) for k, part in enumerate(self.parts)]


@dataclass(frozen=True, eq=False)
class _SameResiduals:
    estimators: Sequence[ByResiduals[_Fitted]]

    def with_residuals(self, indices: Sequence[Ints], known: Known) -> tuple[list[_Fitted], Known]:
        return [one.with_residuals(indices, ())[0] for one in self.estimators], ()


def _side_by_side(readings: Sequence[Reading[_Fitted]], drawn: _Drawn) -> Values:
    fits = drawn if isinstance(drawn, list) else [drawn]
    return side_by_side([read(fitted) for read, fitted in zip(readings, fits, strict=True)])
