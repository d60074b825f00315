"""Mixtures of normal distributions and of normal regressions.

They hold a Bayesian fit's draws, or a kernel estimate. Their compiled loops are in `mixture_loops`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtr, ndtri, ndtri_exp

from rocnreg._compiled.simd import WIDTH, aligned_zeros
from rocnreg._models.distributions import STANDARD_NORMAL, Continuous, Normal
from rocnreg._models.mixture_loops import (
    mixture_cdf,
    mixture_pdf,
    mixture_quantile,
    regression_cdf,
    regression_log_density,
    tiled,
)

# isort: split

# isort: split
from rocnreg._arrays import Floats, Ints, as_floats

Arrays = tuple[Floats, Floats, Floats]  # a mixture's means, sds and weights, for compiled code
_BATCH_SIZE = 128
FEW_DRAWS = 32
_MAX_MEANS = 2**22
_FAR_PROBIT = 5.5  # up to this probit, a CDF keeps eight digits of its tail
_MAX_TAIL_STEPS = 60


@dataclass(frozen=True, eq=False)
class Mixture(Continuous):
    """A mixture of normals for each draw and covariate row."""

    means: Floats  # (draw, row, component)
    sds: Floats  # (draw, component)
    weights: Floats  # (draw, component), each row summing to one
    is_ordinal: ClassVar[bool] = False

    def at(self, design: Floats) -> Mixture:
        return self

    def cdf(self, x: Floats) -> Floats:
        return mixture_cdf(*self.arrays(), x)

    def pdf(self, x: Floats) -> Floats:
        shape = (*self.means.shape[:2], x.shape[2])
        x = np.require(x if x.shape == shape else np.broadcast_to(x, shape), float, ("C", "W"))
        out = np.empty(x.shape)
        mixture_pdf(*self.arrays(), x, out)
        return out

    def quantile(self, q: Floats) -> Floats:
        if self.weights.shape[1] == 1:
            return as_floats(self.means + self.sds[..., None] * ndtri(q))
        return mixture_quantile(*self.arrays(), q)

    def restored(self, z: Floats) -> Floats:
        if self.weights.shape[1] == 1:
            return self.means + self.sds[..., None] * z
        far = (np.abs(z) > _FAR_PROBIT) & np.isfinite(z)
        out = self.quantile(ndtr(np.where(far, 0.0, z)))
        if far.any():
            draw, row, _ = where = np.nonzero(np.broadcast_to(far, out.shape))
            parts = self.means[draw, row], self.sds[draw], self.weights[draw]
            out[where] = _tail_quantiles(*parts, np.broadcast_to(z, out.shape)[where])
        return out

    def mean(self) -> Floats:
        return as_floats(np.einsum("drl,dl->dr", self.means, self.weights))

    def sd(self) -> Floats:
        spread = (self.means - self.mean()[..., None]) ** 2 + self.sds[:, None, :] ** 2
        return as_floats(np.sqrt(np.einsum("drl,dl->dr", spread, self.weights)))

    def arrays(self) -> Arrays:
        return _contiguous(self.means, self.sds, self.weights)


def _contiguous(*arrays: Floats) -> Arrays:
    """Give arrays one layout, so that each loop is compiled once."""
    first, second, third = (np.require(array, float, ("C", "W")) for array in arrays)
    return first, second, third


def as_mixture(distribution: Continuous) -> Mixture:
    """Return a mixture as it is, and a normal distribution as a mixture of one component."""
    if isinstance(distribution, Mixture):
        return distribution
    if not isinstance(distribution, Normal):
        raise TypeError(f"{type(distribution).__name__} is not a mixture of normals.")
    return Mixture(distribution.mean[..., None], distribution.sd, np.ones_like(distribution.sd))


@dataclass(frozen=True, eq=False)
class MixtureRegression:
    """Posterior draws of a mixture of normal regressions with one set of weights.

    A mixture without covariates is the case of a design with one constant column.
    """

    beta: Floats  # (draw, component, column)
    sds: Floats  # (draw, component)
    weights: Floats  # (draw, component)
    errors: ClassVar[Normal] = STANDARD_NORMAL
    has_steps: ClassVar[bool] = False
    is_ordinal: ClassVar[bool] = False
    has_quantile_residuals: ClassVar[bool] = True

    @classmethod
    def joined(cls, parts: Sequence[MixtureRegression]) -> MixtureRegression:
        arrays = zip(*((part.beta, part.sds, part.weights) for part in parts), strict=True)
        return cls(*map(np.concatenate, arrays))

    @classmethod
    def single(cls, beta: Floats, sd: Floats) -> MixtureRegression:
        """Make a normal regression, from (draw, column) and (draw, 1)."""
        return cls(beta[:, None], sd, np.ones_like(sd))

    def __len__(self) -> int:
        return len(self.beta)

    def __getitem__(self, draws: range | Ints) -> MixtureRegression:
        part = slice(draws.start, draws.stop, draws.step) if isinstance(draws, range) else draws
        return MixtureRegression(self.beta[part], self.sds[part], self.weights[part])

    @property
    def components(self) -> int:
        return int(self.beta.shape[1])

    def thinned(self, most: int = FEW_DRAWS) -> MixtureRegression:
        """Return a few draws, evenly spaced along the chains."""
        return self[range(0, len(self), -(-len(self) // most))]

    def averaged(self) -> MixtureRegression:
        """Return the mean of the draws' distributions, as one draw with all their components."""
        beta, sds = self.beta.reshape(1, -1, self.beta.shape[2]), self.sds.reshape(1, -1)
        return MixtureRegression(beta, sds, self.weights.reshape(1, -1) / len(self))

    def at(self, design: Floats) -> Mixture:
        means = design @ self.beta.reshape(-1, design.shape[1]).T
        means = means.reshape(len(design), len(self), self.components).transpose(1, 0, 2)
        return Mixture(np.ascontiguousarray(means), self.sds, self.weights)

    def mean_at(self, design: Floats) -> Floats:
        return (self.weights[:, None] @ self.beta)[:, 0] @ design.T

    def cdf(self, design: Floats, y: Floats) -> Floats:
        """Return the CDF of each observation at its own row, as (draw, observation)."""
        return self.cdf_in(tiled(design, y))[:, : len(y)]

    def cdf_in(self, tiles: Floats) -> Floats:
        """Return `cdf` for observations that are `tiled`, and for the zeros that follow them."""
        out = np.empty((len(self), len(tiles) * WIDTH))
        regression_cdf(tiles, *self._arrays(), out)
        return out

    def probits(self, design: Floats, y: Floats) -> Floats:
        """Return the standard normal quantile of `cdf`, which stays finite in the far tails."""
        z: Floats = ndtri(self.cdf(design, y))
        size = max(_MAX_MEANS // self.sds.size, 1)
        for part in (slice(start, start + size) for start in range(0, len(y), size)):
            draw, row = far = np.nonzero(np.abs(batch := z[:, part]) > _FAR_PROBIT)
            if len(draw):
                parts = self.at(design[part]).means[far], self.sds[draw], self.weights[draw]
                batch[far] = _tail_probits(*parts, y[part][row], np.sign(batch[far]))
        return z

    def log_density(self, design: Floats, y: Floats) -> Floats:
        """Return each observation's log density, as `cdf` does. No outlier underflows."""
        return self.log_density_in(tiled(design, y))[:, : len(y)]

    def log_density_in(self, tiles: Floats) -> Floats:
        """Return `log_density` for observations that are `tiled`."""
        out = np.empty((len(self), len(tiles) * WIDTH))
        work, sums = np.empty((2, self.components)), aligned_zeros(self.components, WIDTH)
        regression_log_density(tiles, *self._arrays(), work, sums, out)
        return out

    def simulate(self, design: Floats, generator: np.random.Generator) -> Floats:
        """Draw one new value per row and draw, as (draw, row)."""
        shape = (len(self), len(design))
        uniforms, labels = generator.random(shape), np.zeros(shape, np.intp)
        for edge in np.cumsum(self.weights, axis=1).T[:-1]:
            labels += uniforms > edge[:, None]
        means = np.take_along_axis(self.beta @ design.T, labels[:, None, :], 1)[:, 0]
        return means + np.take_along_axis(self.sds, labels, 1) * generator.standard_normal(shape)

    def _arrays(self) -> Arrays:
        return _contiguous(self.beta, self.sds, self.weights)


def batches(design: Floats, y: Floats) -> list[tuple[Floats, Floats]]:
    """Split observations into small batches, since each has a value for every draw."""
    return [
        (design[i : i + _BATCH_SIZE], y[i : i + _BATCH_SIZE]) for i in range(0, len(y), _BATCH_SIZE)
    ]


def _tail_probits(means: Floats, sds: Floats, weights: Floats, y: Floats, side: Floats) -> Floats:
    """Find probits on the log scale, in the upper tail where `side` is 1, else in the lower."""
    depths = side[:, None] * (y[:, None] - means) / sds
    return as_floats(-side * ndtri_exp(logsumexp(log_ndtr(-depths), axis=1, b=weights)))


def _tail_quantiles(means: Floats, sds: Floats, weights: Floats, z: Floats) -> Floats:
    """Invert `_tail_probits`, by Newton's steps on the log of the tail, within a bracket."""
    side, wanted = np.sign(z), log_ndtr(-np.abs(z))
    means = side[:, None] * means
    with np.errstate(all="ignore"):
        logs = np.log(weights)
        # No component holds more than the whole tail, and one holds at least an equal share.
        low, high = (
            (means - sds * ndtri_exp(np.minimum(wanted[:, None] - logs - share, 0))).max(axis=1)
            for share in (0, np.log(weights.shape[1]))
        )
        x = low
        for _ in range(_MAX_TAIL_STEPS):
            depths = (x[:, None] - means) / sds
            tail = logsumexp(logs + log_ndtr(-depths), axis=1)
            density = logsumexp(logs - depths**2 / 2 - np.log(sds * (2 * np.pi) ** 0.5), axis=1)
            step = (tail - wanted) * np.exp(tail - density)
            low, high = np.where(step > 0, x, low), np.where(step > 0, high, x)
            x = np.where((low <= x + step) & (x + step <= high), x + step, (low + high) / 2)
            if (np.abs(step) <= 1e-10 * sds.min(axis=1) + 1e-14 * np.abs(x)).all():
                break
    return as_floats(side * x)
