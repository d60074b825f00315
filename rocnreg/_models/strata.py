"""A linear or an ordinal model in each stratum, which shares nothing with the others.

The first column of a design says which stratum a row is in. That stratum's own columns follow.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from rocnreg._arrays import Flags, Floats, Ints, as_flags
from rocnreg._models.distributions import STANDARD_NORMAL, LocationScale, Normal, Parametric, Sample
from rocnreg._models.linear import LeastSquares, LinearModel
from rocnreg._models.ordinal import Ordinal, OrdinalModel, OrdinalRegression
from rocnreg._numerics import weighted


def rows_by_stratum(codes: Ints | Floats) -> dict[int, Ints]:
    """Return the rows of each stratum that has any."""
    order = np.argsort(codes, kind="stable")
    present, starts = np.unique(codes[order], return_index=True)
    return dict(zip(map(int, present), np.split(order, starts[1:]), strict=False))


@dataclass(frozen=True, eq=False)
class StratifiedShifted(LocationScale):
    """A location-scale distribution with a sample of errors for each stratum's rows."""

    samples: Sequence[tuple[Sample, Ints]]
    has_steps: ClassVar[bool] = True

    def cdf(self, x: Floats) -> Floats:
        return self._by_stratum(Sample.cdf, self.standardised(x))

    def cdf_before(self, x: Floats) -> Floats:
        return self._by_stratum(Sample.cdf_before, self.standardised(x))

    def quantile(self, q: Floats) -> Floats:
        levels = np.broadcast_to(q, (*self.mean.shape, q.shape[-1]))
        return self.restored(self._by_stratum(Sample.quantile, levels))

    def support(self) -> Floats:
        """Return each row's values. A smaller stratum repeats its last one."""
        size = max(sample.values.shape[1] for sample, _ in self.samples)
        errors = np.empty((*self.mean.shape, size))
        for sample, rows in self.samples:
            errors[:, rows] = sample.support().take(np.arange(size), axis=-1, mode="clip")
        return self.restored(errors)

    @property
    def slack(self) -> float:
        return max(sample.slack for sample, _ in self.samples)

    def _by_stratum(self, function: Callable[[Sample, Floats], Floats], values: Floats) -> Floats:
        out = np.empty(values.shape)
        for sample, rows in self.samples:
            out[:, rows] = function(sample, values[:, rows])
        return out


@dataclass(frozen=True, eq=False)
class StratifiedOrdinal:
    """An ordinal distribution with values and intercepts for each stratum's rows."""

    parts: Sequence[tuple[Ordinal, Ints]]
    has_steps: ClassVar[bool] = True

    def cdf(self, x: Floats) -> Floats:
        return self._by_stratum(Ordinal.cdf, x)

    def cdf_before(self, x: Floats) -> Floats:
        return self._by_stratum(Ordinal.cdf_before, x)

    def quantile(self, q: Floats) -> Floats:
        return self._by_stratum(Ordinal.quantile, q)

    def support(self) -> Floats:
        """Return the values of all the strata together."""
        return np.sort(np.concatenate([part.support() for part, _ in self.parts], axis=-1))

    @property
    def mean(self) -> Floats:
        return self._by_stratum(lambda part, _: part.mean[..., None], np.empty((1, 1, 1)))[..., 0]

    def _by_stratum(self, function: Callable[[Ordinal, Floats], Floats], values: Floats) -> Floats:
        count = sum(len(rows) for _, rows in self.parts)
        out = np.empty((len(self.parts[0][0].shift), count, values.shape[-1]))
        for part, rows in self.parts:
            out[:, rows] = function(part, values[:, rows] if values.shape[1] > 1 else values)
        return out


@dataclass(frozen=True, eq=False)
class StrataModel:
    """Draws of each stratum's model."""

    parts: Sequence[LinearModel | OrdinalModel]  # all of one kind

    @property
    def has_steps(self) -> bool:
        return self.parts[0].has_steps

    @property
    def is_ordinal(self) -> bool:
        return self.parts[0].is_ordinal

    @property
    def has_quantile_residuals(self) -> bool:
        return self.parts[0].has_quantile_residuals

    @cached_property
    def errors(self) -> Sample | Normal:
        """The errors of all strata together, which is what the diagnostics look at."""
        if not (samples := [p.errors for p in self.parts if isinstance(p.errors, Sample)]):
            return STANDARD_NORMAL
        weights = [np.broadcast_to(one.weights, one.values.shape) for one in samples]
        values, slack = [one.values for one in samples], max(one.slack for one in samples)
        return Sample.from_values(np.hstack(values), np.hstack(weights), slack)

    def at(self, design: Floats) -> Parametric | StratifiedShifted | StratifiedOrdinal:
        mean, sd = np.empty((2, len(self.parts[0].coefficients), len(design)))
        samples, ordinal = [], []
        for code, rows in rows_by_stratum(design[:, 0]).items():
            part = self.parts[code]
            columns = design[rows, 1 : 1 + part.coefficients.shape[1]]
            if isinstance(part, OrdinalModel):
                ordinal.append((part.at(columns), rows))
                continue
            mean[:, rows], sd[:, rows] = part.mean_at(columns), part.sigma
            if isinstance(part.errors, Sample):
                samples.append((part.errors, rows))
        first = self.parts[0]
        if isinstance(first, OrdinalModel):
            return StratifiedOrdinal(ordinal)
        if isinstance(first.error_distribution, Parametric):
            return first.error_distribution.shifted(mean, sd)
        return StratifiedShifted(mean, sd, samples)

    def mean_at(self, design: Floats) -> Floats:
        return self.at(design).mean


class Stratified:
    """The fit of every stratum. The `parts` are their fits, each with its rows of the class."""

    def __init__(self, parts: Sequence[tuple[LeastSquares | OrdinalRegression, Ints]]) -> None:
        self.parts = parts
        self.kept = np.concatenate([fit.kept for fit, _ in parts])
        self.residuals, self.variance = np.ones((2, sum(len(rows) for _, rows in parts)))
        for fit, rows in self.linear:
            self.residuals[rows] = fit.residuals
            self.variance[rows] = 1.0 if fit.exact else fit.sigma**2

    @property
    def linear(self) -> list[tuple[LeastSquares, Ints]]:
        """The parts that are linear, which is all of them or none."""
        return [(fit, rows) for fit, rows in self.parts if isinstance(fit, LeastSquares)]

    def estimate(self) -> StrataModel:
        return StrataModel([fit.estimate() for fit, _ in self.parts])

    def with_weights(self, counts: Floats, y: Floats | None = None) -> StrataModel:
        return StrataModel(
            [
                fit.with_weights(counts[:, rows], None if y is None else y[:, rows])
                for fit, rows in self.parts
            ]
        )

    def can_refit(self, counts: Floats) -> Flags:
        each = [fit.can_refit(counts[:, rows]) for fit, rows in self.parts]
        return as_flags(np.logical_and.reduce(each))

    def indispensable_rows(self, units: Ints | None) -> Flags:
        """Flag them in each regression. A small stratum has a warning of its own."""
        flags = np.zeros(len(self.residuals), bool)
        for fit, rows in self._regressions():
            flags[rows] = fit.indispensable_rows(None if units is None else units[rows])
        return flags

    def scores_of(self, y: Floats) -> Floats:
        """Return the standardised residuals of another marker."""
        scores = np.empty(len(y))
        for fit, rows in self.linear:
            residuals = fit.residuals_of(y[rows])
            scores[rows] = residuals / (weighted.sd(residuals, fit.weights) or 1.0)
        return scores

    def _regressions(self) -> Iterator[tuple[LeastSquares | OrdinalRegression, Ints]]:
        """Yield the parts that have more than an intercept."""
        return ((f, rows) for f, rows in self.parts if f.rank > isinstance(f, LeastSquares))


RegressionOf = LeastSquares | OrdinalRegression
