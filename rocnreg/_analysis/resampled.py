"""Analyses whose draws are refits of an estimator, to resampled or to reweighted data."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

from rocnreg._analysis.analysis import Analysis
from rocnreg._analysis.designs import Designs
from rocnreg._analysis.warnings import warn_of_bandwidths, warn_of_few_units, warn_of_rare_levels
from rocnreg._data.dataset import Dataset
from rocnreg._intervals.methods import (
    Percentile,
    ReplicateWeights,
    SurveyBootstrap,
    standard_errors,
)
from rocnreg._metrics.fitted import F, Fitted, Values
from rocnreg._models.protocols import Model
from rocnreg._random.randomness import NumpyRandomness, Randomness
from rocnreg._resampling.blocks import DrawSource, DrawStatistic, PendingDraws, Reduce, T
from rocnreg._resampling.bootstrap import CaseBootstrap, DirichletWeights, of_survey
from rocnreg._resampling.estimator import ByWeights, Estimator
from rocnreg._resampling.replicate_weights import SuppliedWeights

# Fits the same models to other rows. It returns those on the models' scale, and the designs.
Refit = Callable[[Dataset], tuple[Dataset, Estimator[F], Designs]]


@dataclass(frozen=True, eq=False, kw_only=True)
class Resampled(Analysis[F]):
    estimator: Estimator[F]
    refit: Refit[F]
    scheme: DrawSource[F]
    estimate: F  # on the data themselves

    @property
    def typical(self) -> F:
        return self.estimate

    @property
    def keeps_bandwidths(self) -> bool:
        return isinstance(self.scheme, CaseBootstrap)

    @staticmethod
    def by_subject(estimator: ByWeights[T], dataset: Dataset) -> DrawSource[T]:
        """The scheme of this kind that several markers of the same subjects can share."""
        if dataset.survey:
            return of_survey(estimator, [dataset])
        return CaseBootstrap.of(estimator, dataset, stratified=True)

    def check_intervals(self) -> None:
        super().check_intervals()
        warn_of_rare_levels(self.estimator, self.dataset)
        warn_of_few_units(self.dataset.degrees)

    def resampled(self, replicates: int, random: Randomness) -> Self:
        """With a new bootstrap in place of its own."""
        if not replicates:
            return replace(self, draws=None)
        self.check_intervals()
        if self.keeps_bandwidths:
            warn_of_bandwidths(self.estimate, "With cluster or boxcox, an interval")
        return replace(
            self, draws=PendingDraws(self.scheme, self.dataset.replicates(replicates), random)
        )

    def refitted(self, dataset: Dataset) -> Self:
        """The same estimator on some of its rows, with no draws."""
        dataset, estimator, designs = self.refit(dataset)
        return replace(
            self,
            dataset=dataset,
            designs=designs,
            draws=None,
            estimator=estimator,
            scheme=self.by_subject(estimator, dataset),
            estimate=estimator.estimate(),
        )


AnyResampled = Resampled[Fitted[Model]]


class Frequentist(Resampled[F]):
    """The estimate is that on the data. Replicates, if there are any, give its interval."""

    bayesian: ClassVar[bool] = False

    def with_replicates(self, replicates: int | None, random: Randomness) -> Self:
        return self if replicates is None else self.resampled(replicates, random)

    def for_nonsmooth(self) -> Self:
        if not (
            self.draws and isinstance(self.scheme, SuppliedWeights) and self.estimate.is_stepped
        ):
            return self
        larger = PendingDraws(self.scheme.enlarged(), self.draws.total, NumpyRandomness(None))
        return replace(self, draws=larger)

    def _estimates(self, statistics: Sequence[DrawStatistic[F]]) -> list[Values]:
        return [read(self.estimate) for read in statistics]

    def interval_method(self, level: float) -> Percentile:
        if (degrees := self.dataset.degrees) is None:
            return Percentile(level)
        kind = ReplicateWeights if isinstance(self.scheme, SuppliedWeights) else SurveyBootstrap
        return kind(level, degrees, self.request)

    def _statistics_of_draws(self) -> Sequence[Reduce]:
        return [standard_errors] if self.dataset.survey or self.dataset.order else []


class BayesianBootstrap(Resampled[F]):
    @staticmethod
    def by_subject(estimator: ByWeights[T], dataset: Dataset) -> DirichletWeights[T]:
        return DirichletWeights.of(estimator, dataset, stratified=True)
