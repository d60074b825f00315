"""A linear or an ordinal model in each stratum, which shares nothing with the others.

The first column of a design says which stratum a row is in. That stratum's own columns follow.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rocnreg._models.distributions import STANDARD_NORMAL, LocationScale, Normal, Sample
from rocnreg._models.linear import LeastSquares, LinearModel
from rocnreg._models.ordinal import Ordinal, OrdinalModel, OrdinalRegression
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
class Apart:
    """As `Ordinal`, with values and intercepts for each set of rows."""

    parts: Sequence[tuple[Ordinal, Ints]]

    def cdf(self, x: Floats) -> Floats:
        return self._each(Ordinal.cdf, x)

    def cdf_before(self, x: Floats) -> Floats:
        return self._each(Ordinal.cdf_before, x)

    def quantile(self, q: Floats) -> Floats:
        return self._each(Ordinal.quantile, q)

    def support(self) -> Floats:
        """Of all the strata together."""
        return np.sort(np.concatenate([part.support() for part, _ in self.parts], axis=-1))

    @property
    def mean(self) -> Floats:
        return self._each(lambda part, _: part.mean[..., None], np.empty((1, 1, 1)))[..., 0]

    def _each(self, function: Callable[[Ordinal, Floats], Floats], values: Floats) -> Floats:
        count = sum(len(rows) for _, rows in self.parts)
        out = np.empty((len(self.parts[0][0].shift), count, values.shape[-1]))
        for part, rows in self.parts:
            out[:, rows] = function(part, values[:, rows] if values.shape[1] > 1 else values)
        return out


@dataclass(frozen=True, eq=False)
class StrataModel:
    parts: Sequence[LinearModel | OrdinalModel]  # all of one kind

    def at(self, design: Floats) -> Normal | ShiftedApart | Apart:
        (mean, sd), samples = np.empty((2, len(self.parts[0].coefficients), len(design))), []
        ordinal = []
        for code, rows in members(design[:, 0]).items():
            part = self.parts[code]
            own = part.at(design[rows, 1 : 1 + part.coefficients.shape[1]])
            if isinstance(own, Ordinal):
                ordinal.append((own, rows))
                continue
            mean[:, rows], sd[:, rows] = own.mean, own.sd
            if isinstance(own.errors, Sample):
                samples.append((own.errors, rows))
        if ordinal:
            return Apart(ordinal)
        return ShiftedApart(mean, sd, samples) if samples else Normal(mean, sd)

    @cached_property
    def errors(self) -> Sample | Normal:
        """Of all strata together, which is what their checks look at."""
        each = (part.errors for part in self.parts if isinstance(part, LinearModel))
        if not (samples := [errors for errors in each if isinstance(errors, Sample)]):
            return STANDARD_NORMAL
        weights = [np.broadcast_to(one.weights, one.values.shape) for one in samples]
        values, slack = [one.values for one in samples], max(one.slack for one in samples)
        return Sample.of(np.hstack(values), np.hstack(weights), slack)


class Stratified:
    """The `parts` are the strata's fits, each with its rows of the group."""

    def __init__(self, parts: Sequence[tuple[LeastSquares | OrdinalRegression, Ints]]) -> None:
        self.parts = parts
        self.kept = np.concatenate([fit.kept for fit, _ in parts])
        self.residuals, self.variance = np.ones((2, sum(len(rows) for _, rows in parts)))
        for fit, rows in self.linear:
            self.residuals[rows] = fit.residuals
            self.variance[rows] = 1.0 if fit.exact else fit.sigma**2

    @property
    def linear(self) -> list[tuple[LeastSquares, Ints]]:
        """All the parts, or none."""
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

    def propped_up(self, units: Ints | None) -> Flags:
        """As for one regression. A small stratum is another matter, and has its own warning."""
        flags = np.zeros(len(self.residuals), bool)
        for fit, rows in self._regressions():
            flags[rows] = fit.propped_up(None if units is None else units[rows])
        return flags

    def scores_of(self, y: Floats) -> Floats:
        """The standardised residuals of another marker."""
        found = np.empty(len(y))
        for fit, rows in self.linear:
            left = fit.residuals_of(y[rows])
            found[rows] = left / (weighted.sd(left, fit.weights) or 1.0)
        return found

    def _regressions(self) -> Iterator[tuple[LeastSquares | OrdinalRegression, Ints]]:
        return ((f, rows) for f, rows in self.parts if f.rank > isinstance(f, LeastSquares))
