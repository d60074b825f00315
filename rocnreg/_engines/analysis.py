"""All that a fit keeps in order to answer later questions, and how it answers them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import pandas as pd

from rocnreg._engines.designs import AnyDesign, rows_at
from rocnreg._engines.ensemble import Ensemble, Undrawn, block_size
from rocnreg._engines.estimators import Estimator
from rocnreg._engines.resampling import Scheme
from rocnreg._inputs.newdata import read_newdata
from rocnreg._inputs.study import Study
from rocnreg._measures.accuracy import Request
from rocnreg._measures.fitted import NO_COVARIATES, Fitted, Measure, Rows, Values, side_by_side
from rocnreg._measures.intervals import reduced
from rocnreg._models.distributions import Sample, errors_of
from rocnreg._numerics.arrays import Floats, require_memory
from rocnreg._random.randomness import Randomness
from rocnreg._workers.remote import checkpoint
from rocnreg._workers.scheduler import Scheduler

_HELD_VALUES = 2**22  # of all draws, for the rows that are reduced together
_WORKING_VALUES = 2**20  # of one block of draws
_ROWS_AT_ONCE = 32


@dataclass(frozen=True, eq=False)
class Built:
    """An estimator, and the designs of its modelled groups."""

    estimator: Estimator
    designs: Sequence[AnyDesign] = field(default=())


@dataclass(frozen=True, eq=False)
class Analysis:
    study: Study
    sign: float  # times the marker, so that higher means disease
    request: Request
    accuracy: Callable[[Request, Fitted, Rows], Values]
    designs: Sequence[AnyDesign] = ()
    besides: Measure | None = None  # what else the fit reports from the same draws
    point: Fitted | None = None  # None for a Bayesian fit, whose estimate is the mean of its draws
    draws: Ensemble | Undrawn | None = None
    scheme: Scheme | None = None  # None for a fit by Markov chains
    build: Callable[[Study], Built] | None = None  # the same estimator, for other rows
    ties: str = "success"  # how a tie between the groups counts

    def markers(self) -> tuple[Floats, Floats]:
        return self.sign * self.study.healthy.marker, self.sign * self.study.diseased.marker

    @property
    def bayesian(self) -> bool:
        return self.point is None

    def settles_ties(self) -> bool:
        """Whether an adjusted fit has ties between the groups, and counts them otherwise than R."""
        if not self.study.adjusted or self.ties == "success" or self.point is None:
            return False
        errors, z = errors_of(self.point.healthy), self.point.diseased.scores().support()
        return isinstance(errors, Sample) and bool((errors.cdf(z) > errors.cdf_before(z)).any())

    def locate(self, newdata: object, chosen: bool = True) -> tuple[pd.DataFrame, Rows]:
        """Covariate rows, for the user and for the models; the default grid for None."""
        frame, columns = read_newdata(newdata, self.study)
        chosen = chosen and newdata is not None
        where = "newdata" if chosen else "the default newdata"
        return frame, rows_at(self.designs, columns, len(frame), where, chosen)

    def resampled(self, replicates: int, random: Randomness) -> Analysis:
        """With a new bootstrap in place of its own."""
        assert self.scheme is not None
        return replace(self, draws=Undrawn(self.scheme, replicates, random) if replicates else None)

    def curves(self, scheduler: Scheduler, level: float, rows: Rows) -> tuple[Analysis, Values]:
        """What `summarise` gives for the curve, its areas, and all `besides`."""
        measures: list[Measure] = [partial(self.accuracy, self.request)]
        measures += [self.besides] if self.besides else []
        width, work = len(self.request.p) + 4, len(self.request.grid)
        return self.summarise(partial(_all, measures), scheduler, level, rows, width, work)

    def areas(self, rows: Rows) -> Callable[[Fitted], Values]:
        """A reading of the areas alone, so small that every draw of it can be kept."""
        return partial(_areas, partial(self.accuracy, self.request), rows)

    def summarise(
        self,
        measure: Measure,
        scheduler: Scheduler,
        level: float,
        rows: Rows = NO_COVARIATES,
        width: int = 1,
        work: int = 1,
    ) -> tuple[Analysis, Values]:
        """Each value as (est[, ql, qh], row, point), and the analysis with its draws drawn.

        Per draw and row, the measure returns `width` numbers and handles `work` on the way.
        """
        draws = self.draws
        total, block = (draws.total, block_size(draws.source, draws.total)) if draws else (1, 1)
        require_memory(
            (total, width), "The draws", "B (or nsave), or the number of points asked for"
        )
        require_memory((3, len(rows), width), "The result", "the number of rows in newdata")
        size = min(_HELD_VALUES // (total * width), _WORKING_VALUES // (block * max(width, work)))
        chunks = [rows[i : i + max(size, 1)] for i in range(0, len(rows), max(size, 1))]
        readings = [partial(_read, measure, chunk) for chunk in chunks]
        estimates = [] if self.point is None else [read(self.point) for read in readings]
        if draws is None:
            return self, side_by_side(estimates)
        parts = []
        if isinstance(draws, Undrawn) or len(readings) == 1:
            draws, values = draws.read(readings.pop(0), scheduler)
            parts.append({name: reduced(value, level) for name, value in values.items()})
        parts += draws.intervals(readings, level, scheduler)
        for part, estimate in zip(parts, estimates, strict=False):
            for name, value in estimate.items():
                part[name][0] = value[0]
        return replace(self, draws=draws), side_by_side(parts)


def in_chunks(measure: Measure, fitted: Fitted, rows: Rows, work: int) -> Values:
    """A measure of just these draws, which together handle `work` values for each row."""
    size = max(_WORKING_VALUES // work, 1)
    return side_by_side([measure(fitted, rows[i : i + size]) for i in range(0, len(rows), size)])


def _read(measure: Measure, rows: Rows, fitted: Fitted) -> Values:
    return measure(fitted, rows)


def _all(measures: Sequence[Measure], fitted: Fitted, rows: Rows) -> Values:
    return {name: value for measure in measures for name, value in measure(fitted, rows).items()}


def _areas(accuracy: Measure, rows: Rows, fitted: Fitted) -> Values:
    parts = []
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        checkpoint()
        parts.append(accuracy(fitted, rows[start : start + _ROWS_AT_ONCE]))
        del parts[-1]["ROC"]
    return side_by_side(parts)
