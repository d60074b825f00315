"""An estimate with its limits, its standard error and the name of the method that gave them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from rocnreg._arrays import Flags, Floats, as_floats
from rocnreg._intervals.percentile import percentile_interval

PERCENTILE, CREDIBLE = "percentile", "credible"  # the two names of ROCnReg's interval

# With them go the kinds that a survey or a volume has whatever its data.
_USUAL = {PERCENTILE, CREDIBLE, "expanded percentile", "logit", "delong"}
_MANY_VALUES = 2**16


@dataclass(frozen=True, eq=False)
class Interval:
    """One quantity at some rows and points. Without limits it is the estimate alone."""

    values: Floats  # (est[, ql, qh], row, point)
    se: Floats = field(default_factory=lambda: np.array(np.nan))
    method: NDArray[np.object_] = field(default_factory=lambda: np.array(None))
    mean: Floats | None = None  # of the draws
    bias: Floats | None = None  # that a smoother is known to give the estimate

    @classmethod
    def from_summary(cls, summary: Floats, method: str) -> Self:
        """Take what `summarise_draws` gives, or a value that has no limits."""
        if len(summary) == 1:
            return cls(summary)
        return cls(summary[:3], summary[3], np.array(method, object), summary[0].copy())

    @property
    def est(self) -> Floats:
        return as_floats(self.values[0])

    @property
    def limits(self) -> Floats:
        return self.values[1:]

    @property
    def has_limits(self) -> bool:
        return len(self.values) > 1

    @property
    def centre(self) -> Floats:
        """The estimate, less any known bias."""
        return self.est if self.bias is None else self.est - self.bias

    def with_estimate(self, est: Floats) -> Self:
        return replace(self, values=np.concatenate([est[None], self.limits]))

    def with_limits(self, limits: Floats, method: str, where: Flags | bool = True) -> Self:
        """Return it with another method's limits, at the entries that `where` flags."""
        if not np.any(where):
            return self
        limits = np.where(where, limits, self.limits if self.has_limits else np.nan)
        values = np.concatenate([self.values[:1], np.broadcast_to(limits, (2, *self.est.shape))])
        return replace(self, values=values, method=np.where(where, method, self.method))

    def rescaled(self, offset: float, factor: float) -> Self:
        """Return the interval of offset + factor * value, for a positive factor."""
        if (offset, factor) == (0, 1):
            return self
        return replace(
            self,
            values=offset + factor * self.values,
            se=factor * self.se,
            mean=None if self.mean is None else offset + factor * self.mean,
            bias=None if self.bias is None else factor * self.bias,
        )

    def complement(self) -> Self:
        """Return the interval of 1 less a share that has limits."""
        return replace(self, values=1 - self.values[[0, 2, 1]], mean=None, bias=None)

    @classmethod
    def joined(cls, parts: Sequence[Self], axis: int = -1) -> Self:
        """Join those of consecutive points, or with the `axis` -2 of consecutive rows."""
        whole = [part[:, :] for part in parts]
        joined: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in whole], axis)
            for name in vars(parts[0])
            if all(getattr(part, name) is not None for part in parts)
        }
        return cls(**joined)

    def __getitem__(self, place: tuple[slice | list[int], slice | list[int]]) -> Self:
        """Return it at some (rows, points)."""
        parts: dict[str, Any] = {
            name: np.broadcast_to(value, self.est.shape)[place]
            for name in ("se", "method", "mean", "bias")
            if (value := getattr(self, name)) is not None
        }
        return replace(self, values=self.values[(slice(None), *place)], **parts)


Intervals = dict[str, Interval]


def values_of(intervals: Mapping[str, Interval]) -> dict[str, Floats]:
    return {name: interval.values for name, interval in intervals.items()}


def methods_of(intervals: Iterable[Interval]) -> list[str]:
    """Return the distinct names of their methods, in the order in which they first occur."""
    names = (name for interval in intervals for name in interval.method.ravel().tolist())
    return [name for name in dict.fromkeys(names) if name]


def departures(intervals: Mapping[str, Interval]) -> dict[str, object]:
    """Return a result's entry of `choices`: the kinds of interval that the data called for."""
    kinds = {name: sorted({*methods_of([one])} - _USUAL) for name, one in intervals.items()}
    others = {name: " or ".join(kind) for name, kind in kinds.items() if kind}
    return {"intervals": others} if others else {}


def summarise_draws(level: float, draws: Mapping[str, Floats]) -> dict[str, Floats]:
    """Reduce each last axis to the mean, the two percentiles and the standard deviation."""
    summaries = {}
    for name, drawn in draws.items():
        interval = percentile_interval(drawn, level)
        summaries[name] = np.concatenate([interval, _standard_deviation(drawn, interval[0])[None]])
    return summaries


@np.errstate(all="ignore")
def _standard_deviation(draws: Floats, mean: Floats) -> Floats:
    """Of the finite draws. Many take one pass, except where that would lose digits."""
    count, variance = draws.shape[-1], np.full(mean.shape, np.nan)
    if draws.size > _MANY_VALUES:
        variance = (np.vecdot(draws, draws) - count * mean**2) / (count - 1)
    again = ~(variance > 1e-7 * mean**2) | np.isinf(variance)
    some = draws[again] - mean[again, None]
    finite = np.isfinite(some)
    counts, some = finite.sum(axis=-1), np.where(finite, some, 0.0)
    variance[again] = (np.vecdot(some, some) - some.sum(axis=-1) ** 2 / counts) / (counts - 1)
    return np.where(np.isinf(mean), np.inf, np.sqrt(np.maximum(variance, 0)))
