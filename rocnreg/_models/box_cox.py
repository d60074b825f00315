"""The power that makes regressions' errors most nearly normal (Box and Cox 1964)."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from rocnreg._arrays import Floats, as_floats
from rocnreg._data.orientation import box_cox
from rocnreg._models.linear import LeastSquares
from rocnreg._numerics import weighted

_MAX_POWER = 3.0  # of the power, on either side of 0
_STEPS, _ZOOMS = 16, 3


class BoxCoxLikelihood:
    """The profile likelihood of a power that the classes share, each with its own regression."""

    def __init__(
        self, designs: Sequence[Floats], logs: Sequence[Floats], weights: Sequence[Floats | None]
    ) -> None:
        self._logs, each = logs, zip(designs, logs, weights, strict=True)
        self._fits = [LeastSquares(design, y, weights=w) for design, y, w in each]

    def estimate(self) -> float:
        weights = [weighted.normalised(fit.weights, len(fit.basis))[None] for fit in self._fits]
        return float(self.with_weights(weights)[0])

    def with_weights(self, counts: Sequence[Floats]) -> Floats:
        """Estimate for each row of counts. All draws try the same powers, on ever finer grids."""
        counts = [fit.rescaled(drawn) for fit, drawn in zip(self._fits, counts, strict=True)]
        each = zip(self._fits, self._logs, counts, strict=True)
        groups = [partial(_deviance, f, y, drawn, _inverse_grams(f, drawn)) for f, y, drawn in each]
        low, high = -_MAX_POWER, _MAX_POWER
        for _ in range(_ZOOMS):
            grid = np.linspace(low, high, _STEPS + 1)
            scores = np.sum([list(map(deviance, grid.tolist())) for deviance in groups], axis=0)
            at = scores.argmin(axis=0).clip(1, _STEPS - 1)
            low, high = grid[at.min() - 1], grid[at.max() + 1]
        before, middle, after = np.take_along_axis(scores, at + np.array([[-1], [0], [1]]), 0)
        with np.errstate(all="ignore"):
            vertex = (before - after) / (2 * np.maximum(before - 2 * middle + after, 0))
        return as_floats(grid[at] + np.nan_to_num(vertex).clip(-1, 1) * (grid[1] - grid[0]))


def _inverse_grams(fit: LeastSquares, counts: Floats) -> Floats:
    return as_floats(np.linalg.pinv(fit.grams(counts), hermitian=True))


def _deviance(
    fit: LeastSquares, logs: Floats, counts: Floats, inverses: Floats, power: float
) -> Floats:
    """Return the deviance up to a constant. Centred logs cannot all round to one bound."""
    centre, n = logs.mean(), counts.sum(axis=1)
    with np.errstate(all="ignore"):
        z = box_cox(logs - centre, power)
        residuals = z - fit.basis @ (z @ fit.basis)
        moments = counts @ (residuals[:, None] * fit.basis)
        total = counts @ residuals**2
        rss = np.maximum(
            total - np.einsum("dp,dpq,dq->d", moments, inverses, moments), 1e-16 * total
        )
        deviance = n * np.log(rss) - 2 * power * (counts @ logs - n * centre)
    return np.where(np.isfinite(deviance), deviance, np.inf)
