"""The ROC-GLM of Alonzo and Pepe (2002): ROC(p) = g(level + slope * g^-1(p)), both linear.

A diseased subject has an indicator at each of some FPFs: whether its placement value is at most
that. For a tied subject it is the share of the tie that has been passed. Their likelihood is
maximised as if they were independent, so it gives no standard errors.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import expit, logit, ndtr, ndtri

from rocnreg._arrays import Flags, Floats, Ints, as_flags, as_floats
from rocnreg._compiled import special
from rocnreg._compiled.jit import jit
from rocnreg._models.distributions import ROUNDING
from rocnreg._models.linear import LeastSquares
from rocnreg._numerics import weighted

Link = Literal["probit", "logit"]
Intervals = tuple[Floats, Floats]  # the ends of each placement value
LINKS: tuple[Link, ...] = ("probit", "logit")

_MAX_STEPS, _MAX_STEP_LENGTH = 100, 10.0  # the latter in any subject's level or slope
_CONVERGED = 1e-11  # twice a step's predicted gain in log likelihood
_STEP = 1e300  # the slope of an indicator that has no tie to pass
_FLAT = 1e-8  # so little information in some direction means that the maximum lies at infinity


def apply_link(link: Link, p: Floats) -> Floats:
    return as_floats(ndtri(p) if link == "probit" else logit(p))


def inverse_link(link: Link, x: Floats) -> Floats:
    return as_floats(ndtr(x) if link == "probit" else expit(x))


@dataclass(frozen=True, eq=False)
class RocGlmModel:
    """Draws of the coefficients. A design has the level's columns, and then the slope's."""

    regression: RocGlm
    coordinates: Floats  # (draw, column of the orthonormal bases)
    separated: Flags  # of each draw

    @property
    def coefficients(self) -> Floats:
        """The coefficients as (draw, column), zero where a column was dropped."""
        return self.coordinates @ self.regression.to_coefficients

    def at(self, design: Floats) -> tuple[Floats, Floats]:
        """Return the level and the slope, each as (draw, row)."""
        beta, split = self.coefficients, self.regression.split
        return beta[:, :split] @ design[:, :split].T, beta[:, split:] @ design[:, split:].T


class RocGlm:
    """The fit on the diseased subjects' design, whose first `split` columns are the level's."""

    def __init__(
        self, design: Floats, split: int, points: Floats, link: Link, weights: Floats | None = None
    ) -> None:
        from scipy.linalg import block_diag

        self.design, self.split, self.points, self.link = design, split, points, link
        halves = design[:, :split], design[:, split:]
        self.frames = [
            LeastSquares(half, np.zeros(len(design)), weights=weights) for half in halves
        ]
        self.weights, self._row_weights = weights, weighted.normalised(weights, len(design))[None]
        self.kept = np.concatenate([frame.kept for frame in self.frames])
        each = (frame.in_basis(np.eye(len(frame.kept))).T for frame in self.frames)
        self.to_coefficients: Floats = block_diag(*each)
        self._level, self._slope = (frame.basis for frame in self.frames)
        self._quantiles = apply_link(link, points)

    def can_refit(self, counts: Floats) -> Flags:
        level, slope = (frame.can_refit(counts) for frame in self.frames)
        return level & slope

    def indispensable_rows(self, units: Ints | None) -> Flags:
        level, slope = (frame.indispensable_rows(units) for frame in self.frames)
        return level | slope

    def fitted(
        self, placements: Intervals, counts: Floats | None = None, start: Floats | None = None
    ) -> RocGlmModel:
        """Maximise by Newton's method, for placement values and counts as (draw, subject)."""
        ramps = _ramps(placements)
        counts = (
            np.broadcast_to(self._row_weights, ramps.shape[1:])
            if counts is None
            else self.frames[0].rescaled(counts)
        )
        if start is None:  # the diagonal
            start = np.r_[np.zeros(self._level.shape[1]), self._slope.sum(axis=0)]
        coordinates = np.tile(start, (len(counts), 1))
        steps, decrement = np.zeros_like(coordinates), np.zeros(len(coordinates))
        separated, active = np.ones(len(coordinates), bool), np.arange(len(coordinates))
        for _ in range(_MAX_STEPS):
            sums = self._sums(coordinates[active], ramps[:, active], counts[active])
            gradient = np.hstack([sums[0] @ self._level, sums[1] @ self._slope])
            sizes, axes = np.linalg.eigh(self._information(sums))
            along = np.einsum("dq,dqa->da", gradient, axes) / np.maximum(sizes, 1e-15)
            step = self._capped(np.einsum("da,dqa->dq", along, axes))
            # A step that went far past the top of its line is halved.
            back = np.einsum("dq,dq->d", gradient, steps[active]) < -0.5 * decrement[active]
            steps[active] = np.where(back[:, None], steps[active] / 2, step)
            decrement[active] = np.where(back, decrement[active] / 2, (gradient * step).sum(axis=1))
            coordinates[active] += np.where(back[:, None], -steps[active], step)
            done = ~back & (decrement[active] < _CONVERGED)
            separated[active[done]] = sizes[done, 0] < _FLAT
            if not len(active := active[~done]):
                break
        return RocGlmModel(self, coordinates, separated)

    def scores(self, coefficients: Floats, placements: Intervals) -> tuple[Floats, Floats]:
        """Return one draw's score for each subject, and its information, in orthonormal bases."""
        halves = zip(
            self.frames, np.split(self.design * coefficients, [self.split], 1), strict=True
        )
        coordinates = np.concatenate([half.sum(axis=1) @ frame.basis for frame, half in halves])
        sums = self._sums(coordinates[None], _ramps(placements), self._row_weights)
        gradients = np.hstack([sums[0].T * self._level, sums[1].T * self._slope])
        return gradients, self._information(sums)[0]

    def unbounded(self, model: RocGlmModel, placements: Intervals) -> Flags:
        """Flag the columns whose coefficients are infinite in a separated estimate."""
        sizes, axes = np.linalg.eigh(self.scores(model.coefficients[0], placements)[1])
        flat = axes[:, sizes <= max(sizes[0], _FLAT)].T @ self.to_coefficients
        reach = np.abs(flat).max(axis=0) * np.linalg.norm(self.design, axis=0)
        return as_flags(reach > 1e-3 * reach.max())

    def _predictors(self, coordinates: Floats) -> tuple[Floats, Floats]:
        level, slope = np.split(coordinates, [self._level.shape[1]], axis=1)
        return level @ self._level.T, slope @ self._slope.T

    def _capped(self, steps: Floats) -> Floats:
        level, slope = (np.abs(part).max(axis=1) for part in self._predictors(steps))
        return as_floats(
            steps / np.maximum(np.maximum(level, slope) / _MAX_STEP_LENGTH, 1)[:, None]
        )

    def _sums(self, coordinates: Floats, ramps: Floats, counts: Floats) -> Floats:
        out, ramps = np.zeros((5, *ramps.shape[1:])), np.ascontiguousarray(ramps)
        sides, logistic = 1 + bool((ramps[1] < _STEP).any()), self.link == "logit"
        predictors = self._predictors(coordinates)
        _add_derivatives(*predictors, ramps, self.points, self._quantiles, sides, logistic, *out)
        return out * counts

    def _information(self, sums: Floats) -> Floats:
        def gram(weights: Floats, left: Floats, right: Floats) -> Floats:
            return (weights[:, None, :] * np.ascontiguousarray(left.T)) @ right

        level, slope = self._level, self._slope
        mixed = gram(sums[3], level, slope)
        top = np.concatenate([gram(sums[2], level, level), mixed], axis=2)
        bottom = np.concatenate([mixed.swapaxes(1, 2), gram(sums[4], slope, slope)], axis=2)
        return np.concatenate([top, bottom], axis=1)


def _ramps(placements: Intervals) -> Floats:
    """Return where each indicator starts to rise from 0 to 1, and how steeply."""
    low, high = placements
    wide = high - low > ROUNDING
    slopes = np.divide(1, high - low, out=np.full(low.shape, _STEP), where=wide)
    return np.array([low - ROUNDING * ~wide, slopes])


@jit
def _add_derivatives(
    level: Floats,
    slope: Floats,
    ramps: Floats,
    points: Floats,
    quantiles: Floats,
    sides: int,
    logistic: bool,
    by_level: Floats,
    by_slope: Floats,
    level_twice: Floats,
    by_both: Floats,
    slope_twice: Floats,
) -> None:
    """Add up each subject's first derivatives of the log likelihood, and minus its second ones.

    An indicator counts as 1 and as 0 in turn, each by its share. With one side, that is whole.
    """
    scores, weights = np.empty(level.shape[1]), np.empty(level.shape[1])
    signs, parts = np.empty(level.shape[1]), np.empty(level.shape[1])
    for draw in range(len(level)):
        a, b, starts, slopes = level[draw], slope[draw], ramps[0, draw], ramps[1, draw]
        for turn in range(sides * len(points)):
            p, q, lesser = points[turn // sides], quantiles[turn // sides], turn % sides == 1
            for i in range(len(a)):
                share = min(max((p - starts[i]) * slopes[i], 0.0), 1.0)
                signs[i] = 1.0 if (share > 0.5) != lesser else -1.0
                parts[i] = share if signs[i] > 0.0 else 1.0 - share
            if logistic:
                for i in range(len(a)):
                    z = signs[i] * (a[i] + b[i] * q)
                    small = special.exp(-abs(z))
                    scores[i] = parts[i] * signs[i] * (small if z > 0.0 else 1.0) / (1.0 + small)
                    weights[i] = parts[i] * small / ((1.0 + small) * (1.0 + small))
            else:
                for i in range(len(a)):
                    z = signs[i] * (a[i] + b[i] * q)
                    z = z if z > -30.0 else -30.0
                    cdf, bell = special.normal_cdf_and_bell(z)
                    ratio = bell / (special.ROOT_TWO_PI * cdf)
                    scores[i], weights[i] = (
                        parts[i] * signs[i] * ratio,
                        parts[i] * ratio * (ratio + z),
                    )
            for i in range(len(a)):
                by_level[draw, i] += scores[i]
                by_slope[draw, i] += scores[i] * q
                level_twice[draw, i] += weights[i]
                by_both[draw, i] += weights[i] * q
                slope_twice[draw, i] += weights[i] * q * q
