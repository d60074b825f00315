"""All that a fit keeps in order to answer later questions, and how it answers them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, Generic, Self, TypeVar

import pandas as pd

from rocnreg._analysis import designs
from rocnreg._analysis.designs import Designs
from rocnreg._arrays import Floats, require_memory
from rocnreg._data.dataset import Dataset
from rocnreg._data.requirements import require_replicable
from rocnreg._errors import InputError
from rocnreg._intervals.methods import Percentile
from rocnreg._intervals.percentile import each_reduced
from rocnreg._metrics.accuracy import Accuracy
from rocnreg._metrics.fitted import NO_COVARIATES, F, Fitted, Measure, Rows, Values, side_by_side
from rocnreg._metrics.placements import Ties
from rocnreg._metrics.summaries import METRICS, WHOLE, Request
from rocnreg._models.protocols import Model
from rocnreg._parallel.tasks import checkpoint
from rocnreg._random.randomness import Randomness
from rocnreg._resampling.blocks import Block, Draws, DrawStatistic, PendingDraws, Reduce, block_size

_HELD_VALUES = 2**22  # of all draws, for the rows that are reduced together
_WORKING_VALUES = 2**20  # of one block of draws
_ROWS_AT_ONCE = 32


@dataclass(frozen=True, eq=False, kw_only=True)
class Analysis(ABC, Generic[F]):
    """A subclass says where its draws come from, and `F` is the kind of `Fitted` that a draw is."""

    bayesian: ClassVar[bool] = True  # whether an estimate is the mean of its draws

    dataset: Dataset
    request: Request
    accuracy: Accuracy[F]
    ties: Ties = "success"
    designs: Designs = ()
    parameters: Measure[F] | None = None  # what the fit reports of its models, from the same draws
    draws: Draws[F] | PendingDraws[F] | None = None
    span: tuple[float, float] = WHOLE  # the FPFs at which there is a curve

    @property
    @abstractmethod
    def typical(self) -> F:
        """The fit at little cost: the estimate on the data, or a few draws."""

    @property
    def asked(self) -> Dataset:
        """The study with the covariates that a curve depends on."""
        return self.dataset

    @property
    def area(self) -> str:
        """What its whole measure of accuracy is called: an area, or three classes' volume."""
        return "VUS" if self.dataset.order else "AUC"

    @property
    def keeps_bandwidths(self) -> bool:
        """Whether its replicates repeat rows, and so cannot search for a bandwidth anew."""
        return False

    def check_intervals(self) -> None:
        """Refuse, or warn of, data whose draws could not show the uncertainty."""
        require_replicable(self.dataset)

    def with_replicates(self, replicates: int | None, random: Randomness) -> Self:
        """For a question that takes `B`. With None, the fit's own draws answer it."""
        if replicates:
            raise InputError("B is for frequentist fits. This one's intervals use its draws.")
        return self

    def for_nonsmooth(self) -> Self:
        """With draws fit for a value that jumps: a sample's cut-off, or a stepped curve's band."""
        return self

    def drawn(self) -> Self:
        """With its random numbers taken, so that several questions see the same draws."""
        if not isinstance(self.draws, PendingDraws):
            return self
        return replace(self, draws=self.draws.read(_nothing)[0])

    def locate(self, newdata: object, chosen: bool = True) -> tuple[pd.DataFrame, Rows]:
        return designs.locate(self.dataset, self.designs, newdata, chosen)

    def curves(self, level: float, rows: Rows = NO_COVARIATES) -> Curves[Self]:
        """The curve, its areas and the `parameters`. The result's analysis keeps its draws."""
        measures: list[Measure[F]] = [partial(self.accuracy, self.request)]
        measures += [self.parameters] if self.parameters else []
        width, work = len(self.request.p) + 4, len(self.request.grid)
        reduce = partial(_reduce_curves, self._statistics_of_draws(), level)
        draws, values = self._reduce(partial(_all, measures), reduce, level, rows, width, work)
        metrics = {name: values.pop(name) for name in METRICS if name in values}
        return Curves(
            analysis=replace(self, draws=draws),
            level=level,
            rows=rows,
            roc=values.pop("ROC", metrics[self.area][..., :0]),
            metrics=metrics,
            parameters=values,
        )

    @property
    def metrics(self) -> list[str]:
        """The names of those that it may have. A part of a curve lacks some."""
        defined = (n for n, one in METRICS.items() if len(self.dataset.groups) in one.classes)
        return [n for n in defined if self.span == WHOLE or not METRICS[n].needs_whole_curve]

    def areas(self, rows: Rows) -> DrawStatistic[F]:
        """A reading of the metrics alone, so small that every draw of it can be kept."""
        return partial(_metrics, partial(self.accuracy, self.request), self.metrics, rows)

    def summarise(
        self,
        measure: Measure[F],
        level: float,
        rows: Rows,
        *,
        width: int,
        work: int = 1,
        reduce: Reduce | None = None,
    ) -> Values:
        """Each value as (est[, ql, qh], row, point).

        Per draw and row, the measure returns `width` numbers and handles `work` on the way.
        """
        reduce = reduce or partial(each_reduced, level)
        return self._reduce(measure, reduce, level, rows, width, work)[1]

    def interval_method(self, level: float) -> Percentile:
        return Percentile(level)

    def _statistics_of_draws(self) -> Sequence[Reduce]:
        """What else is taken from the curves' draws, while they are at hand and still in order."""
        return ()

    def _estimates(self, statistics: Sequence[DrawStatistic[F]]) -> list[Values]:
        """Of each reading, if the mean of its draws is not the estimate."""
        return []

    def _reduce(
        self,
        measure: Measure[F],
        reduce: Reduce,
        level: float,
        rows: Rows,
        width: int,
        work: int,
    ) -> tuple[Draws[F] | None, Values]:
        draws, interval = self.draws, self.interval_method(level)
        reduce = partial(interval.from_draws, reduce)
        total, block = (draws.total, block_size(draws.source, draws.total)) if draws else (1, 1)
        require_memory(
            (total, width), "The draws", "B (or nsave), or the number of points asked for"
        )
        require_memory((3, len(rows), width), "The result", "the number of rows in newdata")
        size = min(rows_held(total, width), _WORKING_VALUES // (block * max(width, work)))
        statistics = [partial(_read, measure, chunk) for chunk in chunks(rows, size)]
        estimates = self._estimates(statistics)
        if draws is None:
            return None, side_by_side(estimates)
        parts = []
        if isinstance(draws, PendingDraws):
            draws, values = draws.read(statistics.pop(0))
            parts.append(reduce(values))
        parts += draws.intervals(statistics, reduce)
        for part, estimate in zip(parts, estimates, strict=False):
            for name, value in estimate.items():
                part[name][0] = value[0]
        return draws, interval.around_estimates(side_by_side(parts))


AnyAnalysis = Analysis[Fitted[Model]]
A = TypeVar("A", bound=AnyAnalysis, covariant=True)


@dataclass(frozen=True, eq=False, kw_only=True)
class Curves(Generic[A]):
    """An analysis' curves at some rows. Each array is (est[, ql, qh], row, point)."""

    analysis: A
    level: float
    rows: Rows
    roc: Floats  # with no points for a surface, whose many heights wait until they are read
    metrics: Values
    parameters: Values
    interval: str | None = None  # the formula that gave the limits of the AUC, if no draws did

    @property
    def blocks(self) -> Sequence[Block]:
        draws = self.analysis.draws
        return draws.blocks if isinstance(draws, Draws) else ()

    @property
    def areas(self) -> Values:
        """The metrics that it has: a part of a curve has no AUC."""
        return {name: self.metrics[name] for name in self.analysis.metrics if name in self.metrics}

    @property
    def auc(self) -> Floats:
        """Or a surface's volume."""
        return self.metrics[self.analysis.area]

    @property
    def pauc(self) -> Floats | None:
        return self.metrics.get("pAUC")

    def __getitem__(self, rows: list[int]) -> Curves[A]:
        """The curves and areas alone, at some of the rows."""
        return replace(
            self,
            rows=self.rows[rows],
            roc=self.roc[:, rows],
            metrics={name: values[:, rows] for name, values in self.metrics.items()},
            parameters={},
        )


_Fitted = TypeVar("_Fitted", bound=Fitted[Model])


def in_chunks(measure: Measure[_Fitted], fitted: _Fitted, rows: Rows, work: int) -> Values:
    """A measure of just these draws, which together handle `work` values for each row."""
    return side_by_side([measure(fitted, part) for part in chunks(rows, _WORKING_VALUES // work)])


def rows_held(draws: int, width: int) -> int:
    """Of how many rows all the draws can be kept at once."""
    return max(_HELD_VALUES // (draws * width), 1)


def chunks(rows: Rows, size: int) -> list[Rows]:
    size = max(size, 1)
    return [rows[start : start + size] for start in range(0, len(rows), size)]


def _nothing(fitted: Fitted[Model]) -> Values:
    return {}


def _read(measure: Measure[_Fitted], rows: Rows, fitted: _Fitted) -> Values:
    return measure(fitted, rows)


def _all(measures: Sequence[Measure[_Fitted]], fitted: _Fitted, rows: Rows) -> Values:
    return {name: value for measure in measures for name, value in measure(fitted, rows).items()}


def _reduce_curves(statistics: Sequence[Reduce], level: float, draws: Values) -> Values:
    found = {name: value for statistic in statistics for name, value in statistic(draws).items()}
    return found | each_reduced(level, draws)


def _metrics(accuracy: Measure[_Fitted], wanted: list[str], rows: Rows, fitted: _Fitted) -> Values:
    parts = []
    for part in chunks(rows, _ROWS_AT_ONCE):
        checkpoint()
        parts.append({n: v for n, v in accuracy(fitted, part).items() if n in wanted})
    return side_by_side(parts)
