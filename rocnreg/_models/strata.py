"""A linear model in each stratum, with coefficients, a spread and errors of its own.

The first column of a design says which stratum a row is in. That stratum's own columns follow.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rocnreg._models.distributions import LocationScale, Normal, Sample
from rocnreg._models.linear import LeastSquares, LinearModel
from rocnreg._numerics import weighted
from rocnreg._numerics.arrays import Flags, Floats, Ints, as_flags


def members(codes: Ints | Floats) -> dict[int, Ints]:
    """The rows of each stratum that has any."""
    order = np.argsort(codes, kind="stable")
    present, starts = np.unique(codes[order], return_index=True)
    return dict(zip(map(int, present), np.split(order, starts[1:]), strict=False))


@dataclass(frozen=True, eq=False)
class ShiftedApart(LocationScale):
    """As `Shifted`, with a sample of errors for each set of rows."""

    samples: Sequence[tuple[Sample, Ints]]

    def cdf(self, x: Floats) -> Floats:
        return self._each(Sample.cdf, self.standardised(x))

    def cdf_before(self, x: Floats) -> Floats:
        return self._each(Sample.cdf_before, self.standardised(x))

    def quantile(self, q: Floats) -> Floats:
        levels = np.broadcast_to(q, (*self.mean.shape, q.shape[-1]))
        return self.restored(self._each(Sample.quantile, levels))

    def support(self) -> Floats:
        """A smaller stratum repeats its last value."""
        size = max(sample.values.shape[1] for sample, _ in self.samples)
        errors = np.empty((*self.mean.shape, size))
        for sample, rows in self.samples:
            errors[:, rows] = sample.support().take(np.arange(size), axis=-1, mode="clip")
        return self.restored(errors)

    @property
    def slack(self) -> float:
        return max(sample.slack for sample, _ in self.samples)

    def _each(self, function: Callable[[Sample, Floats], Floats], values: Floats) -> Floats:
        out = np.empty(values.shape)
        for sample, rows in self.samples:
            out[:, rows] = function(sample, values[:, rows])
        return out


@dataclass(frozen=True, eq=False)
class StrataModel:
    parts: Sequence[LinearModel]

    def at(self, design: Floats) -> Normal | ShiftedApart:
        (mean, sd), samples = np.empty((2, len(self.parts[0].sigma), len(design))), []
        for code, rows in members(design[:, 0]).items():
            part = self.parts[code]
            own = part.at(design[rows, 1 : 1 + part.coefficients.shape[1]])
            mean[:, rows], sd[:, rows] = own.mean, own.sd
            if isinstance(part.errors, Sample):
                samples.append((part.errors, rows))
        return ShiftedApart(mean, sd, samples) if samples else Normal(mean, sd)

    @cached_property
    def errors(self) -> Sample | Normal:
        """Of all strata together, which is what their checks look at."""
        samples = [part.errors for part in self.parts if isinstance(part.errors, Sample)]
        if not samples:
            return self.parts[0].errors
        weights = [np.broadcast_to(one.weights, one.values.shape) for one in samples]
        values, slack = [one.values for one in samples], max(one.slack for one in samples)
        return Sample.of(np.hstack(values), np.hstack(weights), slack)


class Stratified:
    """The `parts` are the strata's fits, each with its rows of the group."""

    def __init__(self, parts: Sequence[tuple[LeastSquares, Ints]]) -> None:
        self.parts = parts
        self.kept = np.concatenate([fit.kept for fit, _ in parts])
        self.residuals, self.variance = np.empty((2, sum(len(rows) for _, rows in parts)))
        for fit, rows in parts:
            self.residuals[rows] = fit.residuals
            self.variance[rows] = 1.0 if fit.exact else fit.sigma**2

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

    def propped_up(self, units: Ints | None) -> Flags:
        """As for one regression. A small stratum is another matter, and has its own warning."""
        flags = np.zeros(len(self.residuals), bool)
        for fit, rows in self._regressions():
            flags[rows] = fit.propped_up(None if units is None else units[rows])
        return flags

    def scores_of(self, y: Floats) -> Floats:
        """The standardised residuals of another marker."""
        found = np.empty(len(y))
        for fit, rows in self.parts:
            left = fit.residuals_of(y[rows])
            found[rows] = left / (weighted.sd(left, fit.weights) or 1.0)
        return found

    def _regressions(self) -> Iterator[tuple[LeastSquares, Ints]]:
        return ((fit, rows) for fit, rows in self.parts if fit.rank > 1)
