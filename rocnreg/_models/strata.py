"""A regression in each stratum, which shares nothing with the others.

The first column of a design says which stratum a row is in. That stratum's own columns follow.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, TypeVar

import numpy as np

from rocnreg._arrays import Flags, Floats, Ints, as_flags, as_floats
from rocnreg._models.distributions import (
    STANDARD_NORMAL,
    Continuous,
    LocationScale,
    Normal,
    Parametric,
    Sample,
)
from rocnreg._models.kernel_regression import KernelRegression
from rocnreg._models.linear import LeastSquares
from rocnreg._models.mixture import FEW_DRAWS, Mixture, MixtureRegression
from rocnreg._models.ordinal import Ordinal, OrdinalRegression
from rocnreg._numerics import weighted

_Part = TypeVar("_Part")
_NO_POINTS = np.empty((1, 1, 0))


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
        return _by_stratum(self.samples, Sample.cdf, self.standardised(x))

    def cdf_before(self, x: Floats) -> Floats:
        return _by_stratum(self.samples, Sample.cdf_before, self.standardised(x))

    def quantile(self, q: Floats) -> Floats:
        levels = np.broadcast_to(q, (*self.mean.shape, q.shape[-1]))
        return self.restored(_by_stratum(self.samples, Sample.quantile, levels))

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


def _by_stratum(
    parts: Sequence[tuple[_Part, Ints]], function: Callable[[_Part, Floats], Floats], values: Floats
) -> Floats:
    """Apply a function of each stratum's distribution to its rows of the values."""
    found = [
        function(part, values[:, rows] if values.shape[1] > 1 else values) for part, rows in parts
    ]
    return np.concatenate(found, axis=1)[:, np.argsort(np.concatenate([rows for _, rows in parts]))]


@dataclass(frozen=True, eq=False)
class StratifiedOrdinal:
    """An ordinal distribution with values and intercepts for each stratum's rows."""

    parts: Sequence[tuple[Ordinal, Ints]]

    has_steps: ClassVar[bool] = True

    def cdf(self, x: Floats) -> Floats:
        return _by_stratum(self.parts, Ordinal.cdf, x)

    def cdf_before(self, x: Floats) -> Floats:
        return _by_stratum(self.parts, Ordinal.cdf_before, x)

    def quantile(self, q: Floats) -> Floats:
        return _by_stratum(self.parts, Ordinal.quantile, q)

    def support(self) -> Floats:
        """Return the values of all the strata together."""
        return np.sort(np.concatenate([part.support() for part, _ in self.parts], axis=-1))

    @property
    def mean(self) -> Floats:
        return _by_stratum(self.parts, lambda part, _: part.mean, _NO_POINTS)


@dataclass(frozen=True, eq=False)
class StratifiedMixture(Continuous):
    """A mixture of normals for each stratum's rows."""

    parts: Sequence[tuple[Mixture, Ints]]

    def cdf(self, x: Floats) -> Floats:
        return _by_stratum(self.parts, Mixture.cdf, x)

    def pdf(self, x: Floats) -> Floats:
        return _by_stratum(self.parts, Mixture.pdf, x)

    def quantile(self, q: Floats) -> Floats:
        return _by_stratum(self.parts, Mixture.quantile, q)

    def restored(self, z: Floats) -> Floats:
        return _by_stratum(self.parts, Mixture.restored, z)

    def sd(self) -> Floats:
        return _by_stratum(self.parts, lambda part, _: part.sd(), _NO_POINTS)


@dataclass(frozen=True, eq=False)
class StrataModel:
    """Draws of each stratum's model."""

    parts: Sequence[Any]  # all linear, all ordinal, or all kernel regressions

    @property
    def has_steps(self) -> bool:
        return bool(self.parts[0].has_steps)

    @property
    def is_ordinal(self) -> bool:
        return bool(self.parts[0].is_ordinal)

    @property
    def has_quantile_residuals(self) -> bool:
        return bool(self.parts[0].has_quantile_residuals)

    @cached_property
    def errors(self) -> Sample | Normal:
        """The errors of all strata together, which is what the diagnostics look at."""
        if not (samples := [p.errors for p in self.parts if isinstance(p.errors, Sample)]):
            return STANDARD_NORMAL
        weights = [np.broadcast_to(one.weights, one.values.shape) for one in samples]
        values, slack = [one.values for one in samples], max(one.slack for one in samples)
        return Sample.from_values(np.hstack(values), np.hstack(weights), slack)

    def at(self, design: Floats) -> Any:
        parts = [(part.at(columns), rows) for part, columns, rows in self._split(design)]
        first = parts[0][0]
        if isinstance(first, Ordinal):
            return StratifiedOrdinal(parts)
        if isinstance(first, Mixture):
            return StratifiedMixture(parts)
        mean = _by_stratum(parts, lambda part, _: part.mean, _NO_POINTS)
        sd = _by_stratum(
            parts, lambda part, _: np.broadcast_to(part.sd, part.mean.shape), _NO_POINTS
        )
        if isinstance(first, Parametric):
            return first.shifted(mean, sd)
        return StratifiedShifted(mean, sd, [(part.errors, rows) for part, rows in parts])

    def mean_at(self, design: Floats) -> Floats:
        return self._of_rows("mean_at", design)

    def _split(self, design: Floats) -> Iterator[tuple[Any, Floats, Ints]]:
        """Yield each stratum's model, its own columns of the design, and its rows."""
        for code, rows in rows_by_stratum(design[:, 0]).items():
            part = self.parts[code]
            terms = getattr(part, "beta", getattr(part, "coefficients", None))
            yield part, design[rows, 1 : 2 if terms is None else 1 + terms.shape[-1]], rows

    def _of_rows(self, method: str, design: Floats, *y: Floats, **options: object) -> Floats:
        """Call a method that gives (draw, row), in each stratum."""
        parts = [
            (getattr(part, method)(columns, *(own[rows] for own in y), **options), rows)
            for part, columns, rows in self._split(design)
        ]
        return _by_stratum(parts, lambda found, _: found, _NO_POINTS)


class MixturesByStratum(StrataModel):
    """Draws of each stratum's mixture of regressions. It answers as a `MixtureRegression` does."""

    parts: Sequence[MixtureRegression]

    @classmethod
    def joined(cls, draws: Sequence[MixturesByStratum]) -> MixturesByStratum:
        by_stratum = zip(*(one.parts for one in draws), strict=True)
        return cls(list(map(MixtureRegression.joined, by_stratum)))

    def __len__(self) -> int:
        return len(self.parts[0])

    def __getitem__(self, draws: range | Ints) -> MixturesByStratum:
        return MixturesByStratum([part[draws] for part in self.parts])

    @property
    def components(self) -> int:
        return self.parts[0].components

    def thinned(self, most: int = FEW_DRAWS) -> MixturesByStratum:
        return MixturesByStratum([part.thinned(most) for part in self.parts])

    def averaged(self) -> MixturesByStratum:
        return MixturesByStratum([part.averaged() for part in self.parts])

    def cdf(self, design: Floats, y: Floats) -> Floats:
        return self._of_rows("cdf", design, y)

    def probits(self, design: Floats, y: Floats) -> Floats:
        return self._of_rows("probits", design, y)

    def log_density(self, design: Floats, y: Floats) -> Floats:
        return self._of_rows("log_density", design, y)

    def simulate(self, design: Floats, generator: np.random.Generator) -> Floats:
        return self._of_rows("simulate", design, generator=generator)


Mixtures = MixtureRegression | MixturesByStratum


def parts_of(model: Any) -> Sequence[Any]:
    """Return the model of each stratum, or else the one model."""
    return model.parts if isinstance(model, StrataModel) else [model]


def joined_strata(parts: Sequence[Any]) -> Any:
    return (MixturesByStratum if isinstance(parts[0], MixtureRegression) else StrataModel)(parts)


@dataclass(frozen=True, eq=False)
class Stratified:
    """The fit of every stratum. The `parts` are their fits, each with its rows of the class."""

    parts: Sequence[tuple[Any, Ints]]

    @property
    def kept(self) -> Flags:
        return np.concatenate([fit.kept for fit, _ in self.parts])

    @property
    def with_errors(self) -> list[tuple[LeastSquares | KernelRegression, Ints]]:
        """The parts that have residuals, which is all of them or none."""
        return [part for part in self.parts if isinstance(part[0], LeastSquares | KernelRegression)]

    @cached_property
    def residuals(self) -> Floats:
        return self._by_row(lambda fit, rows: fit.residuals)

    @cached_property
    def variance(self) -> Floats:
        def variance(fit: LeastSquares | KernelRegression, rows: Ints) -> Floats | float:
            if isinstance(fit, KernelRegression):
                return as_floats(fit.variance)
            return 1.0 if fit.exact else fit.sigma**2

        return self._by_row(variance)

    def estimate(self) -> Any:
        return joined_strata([fit.estimate() for fit, _ in self.parts])

    def with_weights(self, counts: Floats, y: Floats | None = None) -> Any:
        return joined_strata(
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
        for fit, rows in self.parts:
            has_terms = getattr(fit, "rank", 0) > (not isinstance(fit, OrdinalRegression))
            if has_terms:
                flags[rows] = fit.indispensable_rows(None if units is None else units[rows])
        return flags

    def scores_of(self, y: Floats) -> Floats:
        """Return the standardised residuals of another marker, in linear models."""

        def scores(fit: LeastSquares, rows: Ints) -> Floats:
            residuals = fit.residuals_of(y[rows])
            return residuals / (weighted.sd(residuals, fit.weights) or 1.0)

        return self._by_row(scores)

    def _by_row(self, of_part: Callable[[Any, Ints], Floats | float]) -> Floats:
        found = np.ones(sum(len(rows) for _, rows in self.parts))
        for fit, rows in self.with_errors:
            found[rows] = of_part(fit, rows)
        return found


def fits_of(fit: Any) -> list[Any]:
    """Return the fit of each stratum, or else the one fit."""
    return [part for part, _ in fit.parts] if isinstance(fit, Stratified) else [fit]


RegressionOf = LeastSquares | OrdinalRegression
