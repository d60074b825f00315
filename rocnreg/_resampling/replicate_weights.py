"""Draws from the replicate weights that a survey came with.

A jackknife's or Fay's replicates vary less than the estimate does, and any may be too few for
percentiles. So they give only the covariance, and the draws are normal ones that have exactly that.
"""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Generic, Self

import numpy as np

from rocnreg._arrays import Floats, as_floats
from rocnreg._data.outcome import Outcome, class_weights
from rocnreg._data.survey import Replication
from rocnreg._errors import InputError, listing
from rocnreg._metrics.fitted import Values
from rocnreg._random.streams import Stream
from rocnreg._resampling.blocks import Block, KnownBandwidths, T
from rocnreg._resampling.estimator import ByWeights

_COUNTED = ("separated",)  # flags, of which the share among the refits is wanted
_DECISIVE = 0.25  # of the scales: infinite replicates that carry more leave no finite variance
_KEPT, _STRAY = 0.05, 0.002  # of its weight, what a row keeps; and the share that may be cut off


@dataclass(frozen=True, eq=False)
class SuppliedWeights(Generic[T]):
    """Refits to the full sample's weights, and then to each replicate's."""

    estimator: ByWeights[T]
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
        """They take no random numbers."""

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
        """So many, rounded up so that each replicate can stand for as many as any other."""
        # Seeded by the weights' names, so that the draws of different surveys are independent.
        seed = zlib.crc32(repr((tuple(self.names), self.replication)).encode())
        count = len(self.names)
        normals = _normals(count, count * max(-(-total // count), 2), seed)
        return {name: self._drawn(name, own, normals) for name, own in refits.items()}

    def enlarged(self) -> Self:
        """With the same variance of any total, from replicates that move nearly a full error.

        A quantile or a maximum jumps, so small moves cannot show its variance. They are stretched;
        or, as a jackknife's must be, summed with a Hadamard matrix's signs (Fay 1989).
        """
        from scipy.linalg import hadamard

        scales = np.array(self.replication.scales)
        each = class_weights(self.outcomes, self.weights / self.full)
        ratios = np.hstack([own / own.mean() for own in each])
        moves = np.sqrt(scales)[:, None] * (ratios - ratios[scales > 0].mean(axis=0))
        signs = hadamard(1 << len(moves).bit_length(), float)[:, 1 : len(moves) + 1]
        ways = [np.sqrt(len(moves)) * (moves - moves.mean(axis=0)), signs @ moves]
        sizes = [(1 - _KEPT) / max(-np.quantile(one, _STRAY), 1 - _KEPT) for one in ways]
        best = int(np.argmax(sizes))
        ratios, count = np.maximum(1 + sizes[best] * ways[best], _KEPT), len(ways[best])
        return replace(
            self,
            weights=ratios * self.full,
            names=[f"combination {k + 1} of {self.names[0]} and on" for k in range(count)],
            replication=Replication("Fay", (1 / (count * sizes[best] ** 2),) * count, mse=False),
            balanced=True,
        )

    def _drawn(self, name: str, refits: Floats, normals: Floats) -> Floats:
        """Where the estimate or a replicate is not finite, the replicate stands as it is."""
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
            endless = (np.isinf(replicates) @ scales > _DECISIVE) & np.isfinite(estimate)
            draws[endless] = np.copysign(np.inf, normals[0])
        return as_floats(draws)


@lru_cache(maxsize=2)
def _normals(count: int, total: int, seed: int) -> Floats:
    """As (count, total): series whose means are exactly 0, and whose covariance is the identity."""
    drawn = np.random.default_rng(seed).standard_normal((total, count))
    return as_floats(np.linalg.qr(drawn - drawn.mean(axis=0))[0].T * np.sqrt(total - 1))
