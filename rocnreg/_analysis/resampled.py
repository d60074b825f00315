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
from rocnreg._metrics.fitted import F, Fitted, Reduce, Values
from rocnreg._models.protocols import Model
from rocnreg._random.randomness import NumpyRandomness, Randomness
from rocnreg._resampling.blocks import DrawSource, DrawStatistic, PendingDraws, T
from rocnreg._resampling.bootstrap import CaseBootstrap, DirichletWeights, survey_resampler
from rocnreg._resampling.estimator import Estimator, RefitsWithWeights
from rocnreg._resampling.replicate_weights import SuppliedWeights

# Fits the same models to other rows. The dataset that it returns has its Box-Cox power estimated.
Refit = Callable[[Dataset], tuple[Dataset, Estimator[F], Designs]]


@dataclass(frozen=True, eq=False, kw_only=True)
class Resampled(Analysis[F]):
    """An estimator, its estimate on the data, and the `scheme` that resamples it."""

    estimator: Estimator[F]
    refit: Refit[F]
    scheme: DrawSource[F]
    estimate: F

    @property
    def point_fit(self) -> F:
        return self.estimate

    @property
    def keeps_bandwidths(self) -> bool:
        return isinstance(self.scheme, CaseBootstrap)

    @staticmethod
    def subject_resampler(estimator: RefitsWithWeights[T], dataset: Dataset) -> DrawSource[T]:
        """Return a scheme that resamples whole subjects, which several markers can share."""
        if dataset.survey:
            return survey_resampler(estimator, [dataset])
        return CaseBootstrap.from_dataset(estimator, dataset, stratified=True)

    def check_intervals(self) -> None:
        super().check_intervals()
        warn_of_rare_levels(self.estimator, self.dataset)
        warn_of_few_units(self.dataset.degrees)

    def resampled(self, replicates: int, random: Randomness) -> Self:
        """Return it with a new bootstrap of so many replicates, or with none."""
        if not replicates:
            return replace(self, draws=None)
        self.check_intervals()
        if self.keeps_bandwidths:
            warn_of_bandwidths(self.estimate, "With cluster or boxcox, an interval")
        return replace(
            self, draws=PendingDraws(self.scheme, self.dataset.replicates(replicates), random)
        )

    def refitted(self, dataset: Dataset) -> Self:
        """Return the same estimator fitted to some of its rows, with no draws."""
        dataset, estimator, designs = self.refit(dataset)
        return replace(
            self,
            dataset=dataset,
            designs=designs,
            draws=None,
            estimator=estimator,
            scheme=self.subject_resampler(estimator, dataset),
            estimate=estimator.estimate(),
        )


AnyResampled = Resampled[Fitted[Model]]


class Frequentist(Resampled[F]):
    """The estimate comes from the data. The replicates, if any, give its interval."""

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
        return [statistic(self.estimate) for statistic in statistics]

    def interval_method(self, level: float) -> Percentile:
        if (degrees := self.dataset.degrees) is None:
            return Percentile(level)
        kind = ReplicateWeights if isinstance(self.scheme, SuppliedWeights) else SurveyBootstrap
        return kind(level, degrees, self.request)

    def _statistics_of_draws(self) -> Sequence[Reduce]:
        return [standard_errors] if self.dataset.survey or self.dataset.order else []


class BayesianBootstrap(Resampled[F]):
    """The estimate is the mean over draws of Dirichlet weights."""

    @staticmethod
    def subject_resampler(estimator: RefitsWithWeights[T], dataset: Dataset) -> DirichletWeights[T]:
        return DirichletWeights.from_dataset(estimator, dataset, stratified=True)
