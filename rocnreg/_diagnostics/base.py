"""What every check is given, a `CheckContext`, and what it returns, a `CheckResult`."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property, partial

import numpy as np

from rocnreg._analysis.analysis import AnyAnalysis, Curves
from rocnreg._analysis.roc_glm import GlmAnalysis
from rocnreg._arrays import Floats
from rocnreg._data.dataset import Dataset, Group
from rocnreg._diagnostics.residual_tests import (
    AddedVariables,
    FactorCovariate,
    NumericCovariate,
    WeightedAddedVariables,
    absolute_residuals,
    factor_covariate,
    numeric_covariate,
)
from rocnreg._diagnostics.residuals import (
    MAX_ROWS,
    GroupResiduals,
    group_residuals,
    independent_units,
)
from rocnreg._diagnostics.sensitivity import (
    AmendedModel,
    RocGlmSensitivity,
    Sensitivity,
    Shift,
    VolumeSensitivity,
)
from rocnreg._formula.columns import Column, Factor
from rocnreg._models.linear import LeastSquares

_FAMILYWISE_LEVEL = 0.025  # of all a fit's tests together


class Check(StrEnum):
    """The checks, by their names and in their order in the table. Causes precede their effects."""

    CENSORING = "censoring"
    WEIGHTS = "heavy weights"
    OUTLIERS = "outliers"
    PRIOR = "prior"
    STEEP = "steep mean"
    MEAN = "curved mean"
    SPREAD = "changing spread"
    SHAPE = "shape of errors"
    UNIFORM = "placements uniform"
    INDEPENDENT = "placements free of covariates"
    CURVE = "smooth against empirical"
    EFFECT = "curved effect"
    LINK = "shape of curve"
    RHAT = "R-hat"
    ESS = "effective sample size"
    SUPPORT = "sparse covariates"
    SIZE = "sample size"


class LazyShift:
    """A shift costs more than a test, so it is computed when first needed, and only once."""

    def __init__(self, compute: Callable[[], Shift]) -> None:
        self._compute = compute
        self._shift: Shift | None = None

    @classmethod
    def known(cls, shift: Shift) -> LazyShift:
        return cls(partial(replace, shift))

    def __call__(self) -> Shift:
        self._shift = self._shift or self._compute()
        return self._shift


@dataclass(frozen=True, kw_only=True)
class CheckResult:
    """One row of the table of checks.

    It is poor if a misfit was `detected` and either its shift matters or it has a `consequence`.
    """

    check: Check
    group: Group | None = None
    covariate: str | None = None
    statistic: str
    value: float
    p_value: float = math.nan
    detected: bool
    problem: str  # what is wrong if it was detected, as a sentence with no full stop
    lazy_shift: LazyShift | None = None
    amendment: str = "Allowing for that"  # what brings about the shift, as a sentence's subject
    consequence: str = ""  # a sentence, if the misfit matters even where no area changes
    of_subjects: bool = False  # whether the model is evaluated at subjects, not at newdata
    already_warned: bool = False  # whether another warning covers it
    advice: str = ""

    @property
    def shift(self) -> Shift | None:
        return self.lazy_shift() if self.lazy_shift else None

    @property
    def is_poor(self) -> bool:
        return self.detected and (self._shift_matters or bool(self.consequence))

    @property
    def verdict(self) -> str:
        return "poor" if self.is_poor else "minor" if self.detected else "ok"

    @property
    def description(self) -> str:
        """What is wrong, and how much it matters."""
        if self._shift_matters:
            return f"{self.problem}. {self.amendment} moves {self.shift}."
        return f"{self.problem}. {self.consequence}"

    @property
    def _shift_matters(self) -> bool:
        return (shift := self.shift) is not None and shift.matters


_ROOT_CAUSES = Check.OUTLIERS, Check.CURVE, Check.PRIOR, Check.STEEP
_TESTS = Check.MEAN, Check.SPREAD, Check.SHAPE


def by_urgency(results: Iterable[CheckResult]) -> list[CheckResult]:
    """The detected misfits: first those that explain others, then the tests by their p-values."""

    def rank(result: CheckResult) -> tuple[int, float]:
        if result.check in _ROOT_CAUSES:
            return _ROOT_CAUSES.index(result.check), -result.value
        return len(_ROOT_CAUSES), result.p_value if result.check in _TESTS else 1.0

    return sorted((result for result in results if result.detected), key=rank)


@dataclass(frozen=True, eq=False)
class CovariateTests:
    """The added-variable tests of one group's residuals against one covariate."""

    residuals: GroupResiduals
    covariate: NumericCovariate | FactorCovariate
    column: Column  # at the tested rows

    @cached_property
    def mean(self) -> AddedVariables | None:
        """A spline beyond the model's design, if the covariate can have one."""
        if not (isinstance(self.covariate, NumericCovariate) and self.covariate.can_curve):
            return None
        return self._added(self.covariate.mean_columns(self.column), self.residuals.projection)

    @cached_property
    def spread(self) -> AddedVariables:
        return self._added(self.covariate.spread_columns(self.column), None)

    def p_values(self, z: Floats) -> list[float]:
        """Those of both tests, for other residuals of the same rows."""
        curved = [self.mean.test(z).p_value] if self.mean else []
        sizes = absolute_residuals(z, self.residuals.weights_tested)
        return [*curved, self.spread.test(sizes).p_value]

    def intercept(self, rows: int) -> Floats:
        """So many rows of the tested rows' orthonormal basis of a constant."""
        return np.full((rows, 1), len(self.column) ** -0.5)

    def _added(self, columns: Floats, beyond: LeastSquares | None) -> AddedVariables:
        """Columns added to a regression, or else to a constant."""
        group, basis = self.residuals, self.intercept(len(self.column))
        if group.weights_tested is None:
            return AddedVariables(columns, basis if beyond is None else beyond.basis)
        if beyond is not None:
            basis = beyond.in_basis(group.design[group.tested])
        units = independent_units(group.group)
        tested_units = None if units is None else units[group.tested]
        return WeightedAddedVariables(columns, basis, group.weights_tested, tested_units)


@dataclass(frozen=True, eq=False)
class CheckContext:
    """A fit, with what its checks share. Each part is computed when first needed."""

    curves: Curves[AnyAnalysis]
    thorough: bool  # if not, a check may leave out what could not lead to a warning
    max_rows: int  # of each group

    @classmethod
    def of_report(cls, curves: Curves[AnyAnalysis]) -> CheckContext:
        """Return the context of `Fit.check`."""
        return cls(curves, True, MAX_ROWS)

    @property
    def analysis(self) -> AnyAnalysis:
        return self.curves.analysis

    @property
    def dataset(self) -> Dataset:
        return self.analysis.dataset

    @cached_property
    def groups(self) -> list[GroupResiduals]:
        return group_residuals(self.analysis, self.max_rows)

    @cached_property
    def covariate_tests(self) -> list[dict[str, CovariateTests]]:
        """Those of each group, by the covariate's name."""
        return [
            {name: self._covariate_tests(group, name) for name in group.covariates}
            for group in self.groups
        ]

    @cached_property
    def alpha(self) -> float:
        """The level of each test, by Bonferroni's rule."""
        count = sum(not group.is_empirical for group in self.groups)
        for by_name in self.covariate_tests:
            count += sum(1 + (tests.mean is not None) for tests in by_name.values())
        return _FAMILYWISE_LEVEL / max(count, 1)

    @cached_property
    def sensitivity(self) -> Sensitivity:
        if isinstance(self.analysis, GlmAnalysis):
            return RocGlmSensitivity(self.curves, self.analysis, self.groups)
        kind = VolumeSensitivity if self.dataset.order else Sensitivity
        return kind(self.curves, self.groups, self.max_rows)

    def shift_under(self, amend: Callable[[], Sequence[AmendedModel]]) -> LazyShift:
        """The shift under the models that `amend` returns, one for each modelled group."""
        return LazyShift(lambda: self.sensitivity.shift_under(amend()))

    def _covariate_tests(self, group: GroupResiduals, name: str) -> CovariateTests:
        column = group.group.covariates[name][group.tested]
        if isinstance(column, Factor) or name in self.dataset.used_as_factor:
            return CovariateTests(group, factor_covariate(name, column), column)
        return CovariateTests(group, numeric_covariate(name, column), column)
