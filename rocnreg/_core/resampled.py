"""Analyses whose draws are refits of an estimator, to resampled or to reweighted data."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, Self

from rocnreg._core import survey_intervals
from rocnreg._core.analysis import Analysis
from rocnreg._core.bandwidth_warnings import warn_of_bandwidths
from rocnreg._core.designs import Designs
from rocnreg._core.interval_warnings import warn_of_rare_levels
from rocnreg._core.powers import repowered, with_power
from rocnreg._data.request import Request
from rocnreg._data.study import Study
from rocnreg._metrics.accuracy import Accuracy
from rocnreg._metrics.fitted import F, Measure, Values
from rocnreg._metrics.placements import Ties
from rocnreg._random.randomness import NumpyRandomness, Randomness
from rocnreg._resampling.blocks import PendingDraws, Reading, Reduce, Source, T
from rocnreg._resampling.bootstrap import Cases, Dirichlet
from rocnreg._resampling.refits import ByWeights, Estimator
from rocnreg._resampling.replicate_weights import Supplied
from rocnreg._resampling.survey import of_survey

# The same estimator for other rows, and the designs of its modelled groups.
Refit = Callable[[Study], tuple[Estimator[F], Designs]]


@dataclass(frozen=True, eq=False, kw_only=True)
class Resampled(Analysis[F]):
    estimator: Estimator[F]
    refit: Refit[F]
    scheme: Source[F]
    estimate: F  # on the data themselves

    @classmethod
    def of(
        cls,
        study: Study,
        request: Request,
        estimator: Estimator[F],
        *,
        refit: Refit[F],
        scheme: Source[F],
        accuracy: Accuracy[F],
        ties: Ties = "success",
        designs: Designs = (),
        parameters: Measure[F] | None = None,
    ) -> Self:
        """With no draws yet: `resampled` adds them."""
        return cls(
            study=study,
            request=request,
            accuracy=accuracy,
            ties=ties,
            designs=designs,
            parameters=parameters,
            estimator=estimator,
            refit=refit,
            scheme=scheme,
            estimate=estimator.estimate(),
        )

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
        survey_intervals.warn_of_few_units(self.study.degrees)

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
        estimator, designs = self.refit(study)
        if study.orientation.is_estimated:
            study = with_power(study, designs)
            estimator = repowered(self.refit(study)[0], study, designs)
        return replace(
            self,
            study=study,
            designs=designs,
            draws=None,
            estimator=estimator,
            scheme=self.by_subject(estimator, study),
            estimate=estimator.estimate(),
        )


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

    def _for_curves(self, level: float) -> Reduce:
        plain, wanted = super()._for_curves(level), self.study.survey or self.study.order
        return partial(survey_intervals.with_errors, plain) if wanted else plain

    def _with_limits(self, reduce: Reduce, level: float) -> Reduce:
        if isinstance(self.scheme, Supplied) and (degrees := self.study.degrees):
            return partial(survey_intervals.by_errors, reduce, level, degrees)
        return reduce

    def _at_level(self, values: Values, level: float) -> Values:
        if (degrees := self.study.degrees) is None:
            return values
        ranked = not isinstance(self.scheme, Supplied)
        return survey_intervals.widened(values, self.request, level, degrees, percentiles=ranked)


class BayesianBootstrap(Resampled[F]):
    @staticmethod
    def by_subject(estimator: ByWeights[T], study: Study) -> Dirichlet[T]:
        return Dirichlet.of(estimator, study, stratified=True)
