"""Analyses whose draws are refits of an estimator, to resampled or to reweighted data."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from rocnreg._analysis.analysis import Analysis
from rocnreg._analysis.optimism import corrected
from rocnreg._analysis.warnings import warn_of_rare_levels
from rocnreg._arrays import Flags
from rocnreg._data.dataset import Dataset
from rocnreg._intervals.small_samples import Tails
from rocnreg._metrics.fitted import F, Fitted, Values
from rocnreg._models.mixture import Mixture
from rocnreg._models.protocols import Model
from rocnreg._random.randomness import NumpyRandomness, Randomness
from rocnreg._resampling.blocks import Draws, DrawSource, DrawStatistic, PendingDraws, T
from rocnreg._resampling.bootstrap import (
    ResidualBootstrap,
    bayesian_bootstrap,
    case_bootstrap,
    survey_resampler,
)
from rocnreg._resampling.estimator import Estimator, RefitsWithWeights
from rocnreg._resampling.replicate_weights import SuppliedWeights


@dataclass(frozen=True, eq=False, kw_only=True)
class Resampled(Analysis[F]):
    """An estimator, its estimate on the data, and the `scheme` that resamples it."""

    estimator: Estimator[F]
    scheme: DrawSource[F]
    estimate: F

    @property
    def point_fit(self) -> F:
        return self.estimate

    @property
    def resamples_rows(self) -> bool:
        return not isinstance(self.scheme, ResidualBootstrap)

    @property
    def kept(self) -> Flags | None:
        """Flags the coefficients that were not dropped as collinear, if the models have any."""
        flags = [fit.kept for fit in self.estimator.fits if hasattr(fit, "kept")]
        return np.concatenate(flags) if flags else None

    def tails(self, of: int) -> Tails:
        """A kernel estimate's reach little beyond its subjects."""
        model = self.estimate.models[of]
        return "counted" if model.has_steps or isinstance(model, Mixture) else "parametric"

    @staticmethod
    def subject_resampler(estimator: RefitsWithWeights[T], dataset: Dataset) -> DrawSource[T]:
        """Return a scheme that resamples whole subjects, which several markers can share."""
        if dataset.survey:
            return survey_resampler(estimator, [dataset])
        return case_bootstrap(estimator, dataset, stratified=True)

    def check_intervals(self) -> None:
        super().check_intervals()
        warn_of_rare_levels(self.estimator, self.dataset)

    def resampled(self, replicates: int, random: Randomness) -> Self:
        """Return it with a new bootstrap of so many replicates, or with none."""
        if not replicates:
            return replace(self, draws=None)
        self.check_intervals()
        return replace(
            self, draws=PendingDraws(self.scheme, self.dataset.replicates(replicates), random)
        )

    def few_draws(self, count: int) -> Draws[F] | PendingDraws[F]:
        draws = self.resampled(count, NumpyRandomness([0])).for_nonsmooth().draws
        assert draws is not None
        return draws

    def refitted(self, dataset: Dataset) -> Self:
        """Return the same estimator fitted to some of its rows, with no draws."""
        dataset, estimator, designs = self.method.estimator(dataset)
        found = replace(
            self,
            dataset=dataset,
            designs=designs,
            draws=None,
            estimator=estimator,
            scheme=self.subject_resampler(estimator, dataset),
            estimate=estimator.estimate(),
        )
        return corrected(found)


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

    def biases(self, statistic: DrawStatistic[F]) -> Values:
        """Smoothing a kernel estimate once more moves it as far as the first smoothing did."""
        smooth = [model for model in self.estimate.models if isinstance(model, Mixture)]
        if not smooth:
            return {}
        smoother = [Mixture(one.means, 2**0.5 * one.sds, one.weights) for one in smooth]
        once, twice = map(statistic, (self.estimate, replace(self.estimate, models=smoother)))
        with np.errstate(invalid="ignore"):
            return {
                name: np.nan_to_num(twice[name] - once[name], posinf=0, neginf=0) for name in once
            }


class BayesianBootstrap(Resampled[F]):
    """The estimate is the mean over draws of Dirichlet weights."""

    @staticmethod
    def subject_resampler(estimator: RefitsWithWeights[T], dataset: Dataset) -> DrawSource[T]:
        return bayesian_bootstrap(estimator, dataset)

    def resampled(self, replicates: int, random: Randomness) -> Self:
        is_as_in_r = self.dataset.survey is None
        return super().resampled(replicates, random if is_as_in_r else random.numpy())
