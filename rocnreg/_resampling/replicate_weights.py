"""Draws from the replicate weights that come with a survey.

Jackknife and Fay replicates vary less than the estimate does, and any kind may be too few for
percentiles. So the replicates give only a covariance, and the draws are normal with exactly that
covariance.
"""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Generic, Self

import numpy as np

from rocnreg._arrays import Floats, as_floats
from rocnreg._data.outcome import Outcome, class_weights, consecutive
from rocnreg._data.survey import Replication
from rocnreg._errors import InputError, listing
from rocnreg._metrics.fitted import Values
from rocnreg._random.streams import Stream
from rocnreg._resampling.blocks import Block, KnownBandwidths, T
from rocnreg._resampling.estimator import RefitsWithWeights

_COUNTED = ("separated",)  # flags, which are averaged over the replicates as they are
_DECISIVE = 0.25  # if the scales of infinite replicates sum to more, the variance is infinite
# Enlarged replicates leave a row this share of its weight. That may truncate so many weights.
_MIN_RATIO, _TRUNCATED_SHARE = 0.05, 0.002


@dataclass(frozen=True, eq=False)
class SuppliedWeights(Generic[T]):
    """Refits to the full sample's weights, and then to each replicate's."""

    estimator: RefitsWithWeights[T]
    outcomes: Sequence[Outcome]  # of each dataset
    full: Floats  # of each row
    weights: Floats  # as (replicate, row)
    names: Sequence[str]
    replication: Replication
    balanced: bool = False  # whether they average to the full weights, and so show a bias

    @property
    def cost(self) -> int:
        return len(self.full)

    @property
    def refits(self) -> int:
        return len(self.names) + 1

    def draw(self, stream: Stream, count: int) -> None:
        """Do nothing, since the weights are given."""

    def realise(self, block: Block, stream: Stream) -> tuple[T, KnownBandwidths]:
        chosen = np.array(block.replicates) - 1
        of_rows = np.where(chosen[:, None] < 0, self.full, self.weights[chosen])
        weights = class_weights(self.outcomes, of_rows)
        if len(unfit := chosen[~self.estimator.can_refit(weights)]):
            raise InputError(
                "The fit cannot be repeated with the replicate weights "
                f"{listing(self.names[k] for k in unfit)}, which leave a group or a factor level "
                "too few rows. Merge rare levels, or widen the subset."
            )
        return self.estimator.with_weights(weights), ()

    def as_draws(self, refits: Values, total: int) -> Values:
        """Turn the refits into normal draws, with `total` rounded up to a multiple of them."""
        # Seeded by the weights' names, so that the draws of different surveys are independent.
        seed = zlib.crc32(repr((tuple(self.names), self.replication)).encode())
        count = len(self.names)
        normals = _normals(count, count * max(-(-total // count), 2), seed)
        return {name: self._normal_draws(name, values, normals) for name, values in refits.items()}

    def relative_deviations(self) -> Floats:
        """Return each weight's in each replicate, as a share. Their squares sum to a variance."""
        scales = np.array(self.replication.scales)
        places, of_rows = consecutive(list(map(len, self.outcomes))), self.weights / self.full
        by_class = [
            of_rows[:, place][:, rows]
            for outcome, place in zip(self.outcomes, places, strict=True)
            for rows in outcome.scaled_together
        ]
        ratios = np.hstack([ratio / ratio.mean() for ratio in by_class])
        return as_floats(np.sqrt(scales)[:, None] * (ratios - ratios[scales > 0].mean(axis=0)))

    def enlarged(self) -> Self:
        """Return replicates that vary by nearly a standard error, with any total's variance kept.

        A quantile or a maximum is not smooth in the weights, so small perturbations cannot show its
        variance. They are scaled up or, as a jackknife's must be, summed with the signs of a
        Hadamard matrix (Fay 1989).
        """
        from scipy.linalg import hadamard

        deviations = self.relative_deviations()
        signs = hadamard(1 << len(deviations).bit_length(), float)[:, 1 : len(deviations) + 1]
        candidates = [
            np.sqrt(len(deviations)) * (deviations - deviations.mean(axis=0)),
            signs @ deviations,
        ]
        room = 1 - _MIN_RATIO
        factors = [room / max(-np.quantile(c, _TRUNCATED_SHARE), room) for c in candidates]
        best = int(np.argmax(factors))
        ratios = np.maximum(1 + factors[best] * candidates[best], _MIN_RATIO)
        count = len(ratios)
        return replace(
            self,
            weights=ratios * self.full,
            names=[f"combination {k + 1} of {self.names[0]} and on" for k in range(count)],
            replication=Replication("Fay", (1 / (count * factors[best] ** 2),) * count, mse=False),
            balanced=True,
        )

    def _normal_draws(self, name: str, refits: Floats, normals: Floats) -> Floats:
        """Return one value's normal draws. Where it is not finite, the replicates are used."""
        estimate, replicates = refits[..., 0], refits[..., 1:]
        total, scales = normals.shape[1], np.array(self.replication.scales)
        recycled = np.arange(total) % len(scales)
        if name in _COUNTED:
            return replicates[..., recycled]
        with np.errstate(invalid="ignore"):
            gaps = np.where(np.isfinite(replicates), replicates - estimate[..., None], 0)
            centre = estimate + gaps @ scales if self.balanced else estimate
            deviations = self.replication.deviations(estimate, replicates)
            draws = (deviations.reshape(-1, len(scales)) @ normals).reshape(*estimate.shape, total)
            draws += centre[..., None]
        if not np.isfinite(refits).all():
            usable = np.isfinite(replicates) & np.isfinite(estimate)[..., None]
            draws = np.where(usable[..., recycled], draws, replicates[..., recycled])
            infinite = (np.isinf(replicates) @ scales > _DECISIVE) & np.isfinite(estimate)
            draws[infinite] = np.copysign(np.inf, normals[0])
        return as_floats(draws)


@lru_cache(maxsize=2)
def _normals(count: int, total: int, seed: int) -> Floats:
    """Return normal draws, as (count, total), with exactly zero means and identity covariance."""
    drawn = np.random.default_rng(seed).standard_normal((total, count))
    return as_floats(np.linalg.qr(drawn - drawn.mean(axis=0))[0].T * np.sqrt(total - 1))
