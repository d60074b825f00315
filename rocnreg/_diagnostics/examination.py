"""What the checks of one fit share."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rocnreg._core.analysis import AnyAnalysis, Curves
from rocnreg._core.direct import RocRegression
from rocnreg._data.study import Study
from rocnreg._diagnostics.covariates import Levels, Numeric, examined
from rocnreg._diagnostics.curve_moves import CurveMoves
from rocnreg._diagnostics.findings import Move
from rocnreg._diagnostics.moves import Amended, Moves
from rocnreg._diagnostics.scores import Scored, independent_units, scored
from rocnreg._diagnostics.statistics import AddedColumns, WeightedColumns, sizes
from rocnreg._diagnostics.volume_moves import VolumeMoves
from rocnreg._formula.columns import Column, values_of
from rocnreg._models.linear import LeastSquares
from rocnreg._numerics.arrays import Floats

_FALSE_ALARMS = 0.025  # of all a fit's tests together


@dataclass(frozen=True, eq=False)
class Trend:
    """One group's tested rows along one covariate."""

    own: Scored
    covariate: Numeric | Levels
    column: Column

    @cached_property
    def mean(self) -> AddedColumns | None:
        if not isinstance(self.covariate, Numeric) or len(self.covariate.bends.knots) < 3:
            return None
        return self._added(self.covariate.bends.at(values_of(self.column)), self.own.frame)

    @cached_property
    def spread(self) -> AddedColumns:
        return self._added(self.covariate.for_spread(self.column), None)

    def p_values(self, residuals: Floats) -> list[float]:
        """Of both tests, for other residuals of the same rows."""
        bent = [self.mean.test(residuals)[1]] if self.mean else []
        return [*bent, self.spread.test(sizes(residuals, self.own.weights_tested))[1]]

    def level_at(self, rows: int) -> Floats:
        """Rows of the basis of a constant."""
        return np.full((rows, 1), len(self.column) ** -0.5)

    def _added(self, columns: Floats, frame: LeastSquares | None) -> AddedColumns:
        """Beyond a regression, or else a constant."""
        own, level = self.own, self.level_at(len(self.column))
        if own.weights_tested is None:
            return AddedColumns(columns, level if frame is None else frame.basis)
        basis = level if frame is None else frame.in_basis(own.design[own.tested])
        units = independent_units(own.group)
        tested = None if units is None else units[own.tested]
        return WeightedColumns(columns, basis, own.weights_tested, tested)


class _Once:
    """Lighter than `functools.cache`, which takes longer to make than some checks take to run."""

    def __init__(self, compute: Callable[[], Move]) -> None:
        self._compute = compute
        self._move: Move | None = None

    def __call__(self) -> Move:
        self._move = self._move or self._compute()
        return self._move


@dataclass(frozen=True, eq=False)
class Examination:
    """Unless it is `thorough`, checks may leave out what could not lead to a warning."""

    curves: Curves[AnyAnalysis]
    thorough: bool
    most: int  # rows of a group that are looked at

    @property
    def analysis(self) -> AnyAnalysis:
        return self.curves.analysis

    @property
    def study(self) -> Study:
        return self.analysis.study

    @cached_property
    def groups(self) -> list[Scored]:
        return scored(self.analysis, self.most)

    @cached_property
    def trends(self) -> list[list[Trend]]:
        """Of each group, along each of its covariates."""
        return [[self._trend(own, name) for name in own.covariates] for own in self.groups]

    @cached_property
    def alpha(self) -> float:
        """The level of each test, by Bonferroni's rule."""
        shapes = sum(not own.is_empirical for own in self.groups)
        trends = sum(1 + (one.mean is not None) for own in self.trends for one in own)
        return _FALSE_ALARMS / max(shapes + trends, 1)

    @cached_property
    def moves(self) -> Moves:
        if isinstance(self.analysis, RocRegression):
            return CurveMoves(self.curves, self.analysis, self.groups)
        return (VolumeMoves if self.study.order else Moves)(self.curves, self.groups, self.most)

    def move(self, amend: Callable[[], Sequence[Amended]]) -> Callable[[], Move]:
        """Worked out when first asked for, and once for all the groups."""
        return _Once(lambda: self.moves.under(amend()))

    def _trend(self, own: Scored, name: str) -> Trend:
        column = own.group.covariates[name][own.tested]
        return Trend(own, examined(name, column, name in self.study.used_as_factor), column)
