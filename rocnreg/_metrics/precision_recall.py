"""The precision-recall curve of any fit of two groups, and its average precision.

A curve with steps has the precision at the end of each step, with no interpolation, which would
flatter it (Davis and Goadrich 2006).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rocnreg._arrays import Floats, as_floats
from rocnreg._metrics import roc_glm
from rocnreg._metrics.fitted import Fitted, Rows, Values, join_rows
from rocnreg._metrics.placements import FittedAdjusted, as_samples
from rocnreg._metrics.polygons import Polygon
from rocnreg._metrics.roc_glm import FittedGlm
from rocnreg._models.distributions import ROUNDING, pick, points
from rocnreg._models.protocols import Model
from rocnreg._numerics.searching import search

RECALLS = np.arange(1, 101) / 100
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)


@dataclass(frozen=True, eq=False)
class Precision:
    """A measure of "AP" at each of some prevalences and further FPFs, and of the "curve"."""

    prevalences: Floats
    further_fpfs: Floats  # as if that share of the healthy lay beyond everyone
    recalls: Floats | None = None  # at which to give the curve, at the first prevalence

    def __call__(self, fitted: Fitted[Model], rows: Rows) -> Values:
        if isinstance(fitted, FittedGlm) or not fitted.is_stepped:
            return self._of_smooth_curve(fitted, rows)
        by_row = (corners(fitted, rows[row : row + 1]) for row in range(len(rows)))
        return join_rows([self._of_steps(*pair) for pair in by_row])

    def at(self, fpf: Floats, tpf: Floats, k: int = 0) -> Floats:
        hits = self.prevalences[k] * tpf
        positives = hits + (1 - self.prevalences[k]) * (fpf + self.further_fpfs[k])
        return as_floats(hits / np.maximum(positives, 1e-300))

    def _averages(self, fpf: Floats, tpf: Floats, weights: Floats) -> Floats:
        settings = range(len(self.prevalences))
        return np.stack([np.vecdot(self.at(fpf, tpf, k), weights) for k in settings], -1).clip(0, 1)

    def _of_steps(self, fpf: Floats, tpf: Floats) -> Values:
        values = {"AP": self._averages(fpf, tpf, np.diff(tpf, prepend=0.0))[:, None]}
        if self.recalls is not None:
            reached = search(tpf, points(self.recalls - ROUNDING), "left")
            values["curve"] = pick(self.at(fpf, tpf), reached.clip(max=tpf.shape[1] - 1))
        return values

    def _of_smooth_curve(self, fitted: Fitted[Model], rows: Rows) -> Values:
        nodes = (_NODES + 1) / 2
        values = {"AP": self._averages(_smooth_fpfs(fitted, rows, nodes), nodes, _WEIGHTS / 2)}
        if self.recalls is not None:
            values["curve"] = self.at(_smooth_fpfs(fitted, rows, self.recalls), self.recalls)
        return values


def corners(fitted: Fitted[Model], row: Rows) -> tuple[Floats, Floats]:
    """Return the FPF and the TPF at the end of each step of a curve, as (draw, corner)."""
    if not isinstance(fitted, FittedAdjusted):
        polygon = Polygon.from_samples(*as_samples(fitted.at(row), 0))
    elif fitted.has_ties():
        polygon = Polygon.from_placements(fitted)
    else:
        placed = fitted.placements()
        fpf, tpf = np.broadcast_arrays(placed.values, placed.cumulative[:, 1:] / placed.total)
        return fpf, np.ascontiguousarray(tpf)
    return polygon.fpf, polygon.tpf


def _smooth_fpfs(fitted: Fitted[Model], rows: Rows, recalls: Floats) -> Floats:
    if isinstance(fitted, FittedGlm):
        return np.stack([roc_glm.fpf_at(fitted.curve, rows, tpf) for tpf in recalls], axis=-1)
    healthy, diseased = fitted.at(rows)
    return 1 - healthy.cdf(diseased.quantile(points(1 - recalls)))
