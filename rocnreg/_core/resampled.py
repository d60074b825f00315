"""Analyses whose draws are refits of an estimator, to resampled or to reweighted data."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

from rocnreg._core.analysis import Analysis
from rocnreg._core.bandwidth_warnings import warn_of_bandwidths
from rocnreg._core.designs import Designs
from rocnreg._core.interval_warnings import warn_of_few_units, warn_of_rare_levels
from rocnreg._data.study import Study
from rocnreg._intervals.methods import (
    Percentile,
    ReplicateWeights,
    SurveyBootstrap,
    standard_errors,
)
from rocnreg._metrics.fitted import F, Fitted, Values
from rocnreg._models.kinds import Model
from rocnreg._random.randomness import NumpyRandomness, Randomness
from rocnreg._resampling.blocks import PendingDraws, Reading, Reduce, Source, T
from rocnreg._resampling.bootstrap import Cases, Dirichlet
from rocnreg._resampling.refits import ByWeights, Estimator
from rocnreg._resampling.replicate_weights import Supplied
from rocnreg._resampling.survey import of_survey

# Fits the same models to other rows. It returns those on the models' scale, and the designs.
Refit = Callable[[Study], tuple[Study, Estimator[F], Designs]]


@dataclass(frozen=True, eq=False, kw_only=True)
class Resampled(Analysis[F]):
    estimator: Estimator[F]
    refit: Refit[F]
    scheme: Source[F]
    estimate: F  # on the data themselves

    @property
    def typical(self) -> F:
        return self.estimate

    @staticmethod
    def by_subject(estimator: ByWeights[T], study: Study) -> Source[T]:
        """The scheme of this kind that several markers of the same subjects can share."""
        if study.survey:
            return of_survey(estimator, [study])
        return Cases.of(estimator, study, stratified=True)

    def check_intervals(self) -> None:
        super().check_intervals()
        warn_of_rare_levels(self.estimator, self.study)
        warn_of_few_units(self.study.degrees)

    def resampled(self, replicates: int, random: Randomness) -> Self:
        """With a new bootstrap in place of its own."""
        if not replicates:
            return replace(self, draws=None)
        self.check_intervals()
        if isinstance(self.scheme, Cases):
            warn_of_bandwidths(self.estimate, "With cluster or boxcox, an interval")
        return replace(
            self, draws=PendingDraws(self.scheme, self.study.replicates(replicates), random)
        )

    def refitted(self, study: Study) -> Self:
        """The same estimator on some of its rows, with no draws."""
        study, estimator, designs = self.refit(study)
        return replace(
            self,
            study=study,
            designs=designs,
            draws=None,
            estimator=estimator,
            scheme=self.by_subject(estimator, study),
            estimate=estimator.estimate(),
        )


AnyResampled = Resampled[Fitted[Model]]


class Frequentist(Resampled[F]):
    """The estimate is that on the data. Replicates, if there are any, give its interval."""

    bayesian: ClassVar[bool] = False

    def with_replicates(self, replicates: int | None, random: Randomness) -> Self:
        return self if replicates is None else self.resampled(replicates, random)

    def for_jumps(self) -> Self:
        if not (self.draws and isinstance(self.scheme, Supplied) and self.estimate.is_stepped):
            return self
        larger = PendingDraws(self.scheme.enlarged(), self.draws.total, NumpyRandomness(None))
        return replace(self, draws=larger)

    def _estimates(self, readings: Sequence[Reading[F]]) -> list[Values]:
        return [read(self.estimate) for read in readings]

    def interval_method(self, level: float) -> Percentile:
        if (degrees := self.study.degrees) is None:
            return Percentile(level)
        kind = ReplicateWeights if isinstance(self.scheme, Supplied) else SurveyBootstrap
        return kind(level, degrees, self.request)

    def _statistics_of_draws(self) -> Sequence[Reduce]:
        return [standard_errors] if self.study.survey or self.study.order else []


class BayesianBootstrap(Resampled[F]):
    @staticmethod
    def by_subject(estimator: ByWeights[T], study: Study) -> Dirichlet[T]:
        return Dirichlet.of(estimator, study, stratified=True)
