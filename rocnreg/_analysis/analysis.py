"""A fit's dataset, models and draws, and the reduction of any measure over those draws."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np
import pandas as pd

from rocnreg._analysis import designs, optimism, small_samples
from rocnreg._analysis.designs import Designs
from rocnreg._analysis.sample_sizes import sample_sizes, tie_measures
from rocnreg._arrays import Floats, require_memory
from rocnreg._data.dataset import Dataset
from rocnreg._data.requirements import require_replicable
from rocnreg._errors import InputError, RowsNeeded
from rocnreg._intervals.interval import (
    CREDIBLE,
    PERCENTILE,
    Interval,
    Intervals,
    methods_of,
    summarise_draws,
    values_of,
)
from rocnreg._intervals.methods import ReplicateWeights, SurveyBootstrap
from rocnreg._intervals.small_samples import SampleSizes, Tails
from rocnreg._metrics.accuracy import Accuracy
from rocnreg._metrics.fitted import (
    NO_COVARIATES,
    F,
    Fitted,
    Measure,
    Reduce,
    Rows,
    Values,
    join_rows,
)
from rocnreg._metrics.placements import Ties
from rocnreg._metrics.summaries import METRICS, WHOLE, Request
from rocnreg._models.protocols import Model
from rocnreg._parallel.tasks import checkpoint
from rocnreg._random.randomness import Randomness
from rocnreg._resampling.blocks import Block, Draws, DrawStatistic, PendingDraws, block_size

# The key of the curve at even steps, in a fit that has neither its rows nor such steps as `p`.
WHOLE_CURVE = "whole curve"

_HELD_VALUES = 2**22  # the most values held at once, over all the draws
_WORKING_VALUES = 2**20  # the most intermediate values in one block of draws
_ROWS_AT_ONCE = 32

_Fitted = TypeVar("_Fitted", bound=Fitted[Model])


@dataclass(frozen=True, eq=False)
class Digest:
    """What cut-offs need to know of the rows, in a fit that was saved without them."""

    is_exact: bool  # whether the models are the fit's own, with no sample in them coarsened
    has_ties: bool  # as the search for cut-offs counts them
    shared_markers: Floats  # the marker's values that several subjects have, for a model with steps
    tie_measures: tuple[float, bool]  # as the rules for small samples measure them
    targets: Floats | None  # of an adjusted curve: FPFs, their TPFs, and any placement values
    optima: Mapping[str, Floats]  # of a single curve with steps: such a column for a few criteria


@dataclass(frozen=True, eq=False, kw_only=True)
class Analysis(ABC, Generic[F]):
    """A fitted model with its draws, which are bootstrap replicates or posterior draws.

    A subclass says where the draws come from. `F` is the kind of `Fitted` that holds them.
    """

    bayesian: ClassVar[bool] = True  # whether an estimate is the mean of its draws

    method: Any  # the pipeline's, which fits the same models to other rows, or restores these
    dataset: Dataset
    request: Request
    accuracy: Accuracy[F]
    ties: Ties = "success"
    designs: Designs = ()
    parameters: Measure[F] | None = None  # such as coefficients, which get intervals too
    draws: Draws[F] | PendingDraws[F] | None = None
    span: tuple[float, float] = WHOLE  # the FPFs at which there is a curve
    keeps_percentiles: bool = False  # even where they do not hold, as the call or ROCnReg chose
    seeded_as_in_r: bool = False  # by `set_seed`, which promises R's digits
    digest: Digest | None = None  # only if the `dataset` is an outline

    @property
    @abstractmethod
    def point_fit(self) -> F:
        """A cheap summary of the fit: the point estimate, or a few posterior draws."""

    @property
    def curve_dataset(self) -> Dataset:
        """The dataset with only the covariates that the curve depends on."""
        return self.dataset

    @property
    def area(self) -> str:
        """The name of the overall metric: "AUC", or "VUS" for three classes."""
        return "VUS" if self.dataset.order else "AUC"

    @property
    def known_markers(self) -> Floats:
        """The subjects' markers; or of a fit saved without them, those that several share."""
        return self.digest.shared_markers if self.digest else self.dataset.values

    @property
    def resamples_rows(self) -> bool:
        """Whether its draws weigh rows or subjects anew, and so depend on a few that stand out."""
        return False

    @abstractmethod
    def tails(self, of: int) -> Tails:
        """Tell how the tails of a class that has a model are known."""

    def sample_sizes(self, level: float, rows: Rows, of: int | None = None) -> SampleSizes:
        """Return the subjects behind the curves at these rows, or behind one class's model."""
        dataset = self.dataset
        # An adjusted curve or volume has no rows, and counts the subjects of one class.
        is_adjusted = bool(dataset.covariates) and not rows.covariates
        if of is None:
            is_counted = is_adjusted or dataset.models < len(dataset.groups)
        else:
            is_counted = of >= dataset.models
        sizes = sample_sizes(
            dataset,
            self.designs,
            rows if rows.covariates else None,
            level,
            "counted" if is_counted else self.tails(of or 0),
            resamples_rows=self.resamples_rows,
            ties=self.digest.tie_measures if self.digest else tie_measures(dataset),
        )
        return sizes if of is None else sizes.of_classes(of)

    def check_intervals(self) -> None:
        """Refuse, or warn of, data that are too few for valid intervals."""
        require_replicable(self.dataset)

    def with_replicates(self, replicates: int | None, random: Randomness) -> Self:
        """Return it with the replicates of a later call's `B`. None keeps the fit's own draws."""
        if replicates:
            raise InputError("B is for frequentist fits. This one's intervals use its draws.")
        return self

    def for_nonsmooth(self) -> Self:
        """Return it with draws that suit a nonsmooth statistic, such as an empirical cut-off."""
        return self

    def few_draws(self, count: int) -> Draws[F] | PendingDraws[F]:
        """Return about so many draws, which take none of a call's random numbers."""
        raise RowsNeeded.by("This")

    def drawn(self) -> Self:
        """Return it with its random numbers taken, so that several measures see the same draws."""
        if not isinstance(self.draws, PendingDraws):
            return self
        return replace(self, draws=self.draws.read(_no_values)[0])

    def locate(self, newdata: object, chosen: bool = True) -> tuple[pd.DataFrame, Rows]:
        """Return `newdata` as a data frame, and as design matrices."""
        return designs.locate(self.dataset, self.designs, newdata, chosen)

    def curves(self, level: float, rows: Rows = NO_COVARIATES) -> Curves[Self]:
        """Estimate the curve, its metrics and the `parameters`, each with its interval.

        The analysis in the result can replay the draws that were used.
        """
        measures: list[Measure[F]] = [partial(self.accuracy, self.request)]
        measures += [self.parameters] if self.parameters else []
        width, work = len(self.request.p) + 4, len(self.request.grid)
        reduce = partial(_reduce_curves, self._statistics_of_draws(), level)
        draws, intervals = self._reduce(
            partial(_evaluate_all, measures), reduce, level, rows, width, work
        )
        curves = Curves(
            analysis=replace(self, draws=draws), level=level, rows=rows, intervals=intervals
        )
        curves = curves.where_limits_hold()
        return replace(curves, intervals=optimism.for_intervals(self, curves.intervals))

    @property
    def even_fpfs(self) -> Floats:
        low, high = self.span
        return low + (high - low) * np.linspace(0, 1, 101)

    @property
    def has_gaps(self) -> bool:
        """Whether the FPFs that were asked for are too few to show the whole curve."""
        return bool(np.diff(np.sort(np.r_[self.span, self.request.p])).max() > 0.0101)

    def heights(self, p: Floats, level: float, rows: Rows) -> Floats:
        """Return the curves at other FPFs, as (est[, ql, qh], row, point)."""
        measure = partial(self.accuracy, Request(p, needs_areas=False))
        curve = self.summarise(measure, level, rows, width=len(p) + 1)["ROC"]
        curve = small_samples.for_curve(self, curve, p, level, rows)
        return optimism.for_curve(self, curve.values, p)

    @property
    def metrics(self) -> list[str]:
        """The names of the metrics that apply. A curve on part of the FPFs lacks some."""
        classes, is_whole = len(self.dataset.groups), self.span == WHOLE
        return [
            name
            for name, metric in METRICS.items()
            if classes in metric.classes and (is_whole or not metric.needs_whole_curve)
        ]

    def areas(self, rows: Rows) -> DrawStatistic[F]:
        """Return a statistic of the metrics alone, which is small enough to keep for every draw."""
        return partial(_evaluate_metrics, partial(self.accuracy, self.request), self.metrics, rows)

    def summarise(
        self,
        measure: Measure[F],
        level: float,
        rows: Rows,
        *,
        width: int,
        work: int = 1,
        reduce: Reduce | None = None,
    ) -> Intervals:
        """Return each of a measure's values with the interval that its draws give.

        For each draw and row, the measure returns `width` numbers and holds `work` intermediate
        ones. These two set how many rows are taken at once.
        """
        reduce = reduce or partial(summarise_draws, level)
        return self._reduce(measure, reduce, level, rows, width, work)[1]

    def for_design(self, intervals: Intervals, level: float) -> Intervals:
        """Return the percentile intervals as a survey's design has them."""
        if (degrees := self.dataset.degrees) is None:
            return intervals
        assert self.dataset.survey is not None
        is_supplied = self.dataset.survey.replication and not self.bayesian
        method = (ReplicateWeights if is_supplied else SurveyBootstrap)(
            level, degrees, self.request
        )
        return {name: method(name, interval) for name, interval in intervals.items()}

    def _statistics_of_draws(self) -> Sequence[Reduce]:
        """Return further summaries of the curves' draws, taken before those are sorted."""
        return ()

    def _estimates(self, statistics: Sequence[DrawStatistic[F]]) -> list[Values]:
        """Return each statistic on the data, or nothing if the estimate is the draws' mean."""
        return []

    def biases(self, statistic: DrawStatistic[F]) -> Values:
        """Return the bias that smoothing gives a statistic's values, if that is known."""
        return {}

    def _reduce(
        self,
        measure: Measure[F],
        reduce: Reduce,
        level: float,
        rows: Rows,
        width: int,
        work: int,
    ) -> tuple[Draws[F] | None, Intervals]:
        """Evaluate a measure on every draw, a chunk of rows at a time, and reduce it to limits."""
        draws = self.draws
        total, block = (draws.total, block_size(draws.source, draws.total)) if draws else (1, 1)
        require_memory(
            (total, width), "The draws", "B (or nsave), or the number of points asked for"
        )
        require_memory((3, len(rows), width), "The result", "the number of rows in newdata")
        size = min(max_rows_held(total, width), _WORKING_VALUES // (block * max(width, work)))
        statistics = [partial(_evaluate_at, measure, chunk) for chunk in chunks(rows, size)]
        estimates = self._estimates(statistics)
        if draws is None:
            return None, {name: Interval(value) for name, value in join_rows(estimates).items()}
        biases, parts = join_rows(list(map(self.biases, statistics))), []
        if isinstance(draws, PendingDraws):
            draws, values = draws.read(statistics.pop(0))
            parts.append(reduce(values))
        parts += draws.intervals(statistics, reduce)
        method = CREDIBLE if self.bayesian else PERCENTILE
        intervals = {n: Interval.from_summary(v, method) for n, v in join_rows(parts).items()}
        for name, value in (join_rows(estimates) if estimates else {}).items():
            bias = biases[name][0] if name in biases else None
            intervals[name] = replace(intervals[name].with_estimate(value[0]), bias=bias)
        return draws, self.for_design(intervals, level)


AnyAnalysis = Analysis[Fitted[Model]]
A = TypeVar("A", bound=AnyAnalysis, covariant=True)


@dataclass(frozen=True, eq=False, kw_only=True)
class Curves(Generic[A]):
    """The curves of an analysis at some rows. Each array is (est[, ql, qh], row, point)."""

    analysis: A
    level: float
    rows: Rows
    intervals: Intervals  # of the curve, the metrics and the parameters

    def where_limits_hold(self) -> Curves[A]:
        """Return them with other limits wherever those that they have would cover too seldom."""
        found = small_samples.for_curves(self.analysis, self.intervals, self.level, self.rows)
        return replace(self, intervals=found)

    @property
    def roc(self) -> Floats:
        """It is empty for a surface, whose heights are computed on demand."""
        return self.intervals["ROC"].values if "ROC" in self.intervals else self.auc[..., :0]

    @property
    def metrics(self) -> Values:
        return {name: self.intervals[name].values for name in METRICS if name in self.intervals}

    @property
    def parameters(self) -> Values:
        return values_of(self.intervals)

    @property
    def are_credible(self) -> bool:
        """Whether the limits of the areas are a posterior's."""
        return CREDIBLE in methods_of(self.intervals[name] for name in self.areas)

    @property
    def blocks(self) -> Sequence[Block]:
        draws = self.analysis.draws
        return draws.blocks if isinstance(draws, Draws) else ()

    @property
    def areas(self) -> Values:
        """The metrics that are defined. A curve on part of the FPFs has no AUC."""
        return {name: self.metrics[name] for name in self.analysis.metrics if name in self.metrics}

    @property
    def auc(self) -> Floats:
        """The AUC, or the volume under a surface."""
        return self.metrics[self.analysis.area]

    @property
    def pauc(self) -> Floats | None:
        return self.metrics.get("pAUC")

    def __getitem__(self, rows: list[int]) -> Curves[A]:
        """Return the curves and metrics at some of the rows, without the parameters."""
        kept = self.intervals.keys() & {"ROC", WHOLE_CURVE, "pairwise", *METRICS}
        intervals = {name: self.intervals[name][rows, :] for name in kept}
        return replace(self, rows=self.rows[rows], intervals=intervals)


def in_chunks(measure: Measure[_Fitted], fitted: _Fitted, rows: Rows, work: int) -> Values:
    """Evaluate a measure on a few rows at a time. Each row needs `work` intermediate values."""
    return join_rows([measure(fitted, part) for part in chunks(rows, _WORKING_VALUES // work)])


def max_rows_held(draws: int, width: int) -> int:
    """Return the number of rows whose draws can all be held in memory at once."""
    return max(_HELD_VALUES // (draws * width), 1)


def chunks(rows: Rows, size: int) -> list[Rows]:
    size = max(size, 1)
    return [rows[start : start + size] for start in range(0, len(rows), size)]


def _no_values(fitted: Fitted[Model]) -> Values:
    return {}


def _evaluate_at(measure: Measure[_Fitted], rows: Rows, fitted: _Fitted) -> Values:
    return measure(fitted, rows)


def _evaluate_all(measures: Sequence[Measure[_Fitted]], fitted: _Fitted, rows: Rows) -> Values:
    return {name: value for measure in measures for name, value in measure(fitted, rows).items()}


def _reduce_curves(statistics: Sequence[Reduce], level: float, draws: Values) -> Values:
    summaries = {
        name: value for statistic in statistics for name, value in statistic(draws).items()
    }
    return summaries | summarise_draws(level, draws)


def _evaluate_metrics(
    accuracy: Measure[_Fitted], wanted: list[str], rows: Rows, fitted: _Fitted
) -> Values:
    parts = []
    for part in chunks(rows, _ROWS_AT_ONCE):
        checkpoint()
        parts.append({name: v for name, v in accuracy(fitted, part).items() if name in wanted})
    return join_rows(parts)
