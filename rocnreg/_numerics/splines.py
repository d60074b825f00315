"""A small natural cubic spline of one variable, built in microseconds."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rocnreg._arrays import Floats

_KNOT_QUANTILES = 0.025, 0.27, 0.5, 0.73, 0.975  # beyond the outer ones it is a line


@dataclass(frozen=True, eq=False)
class NaturalSpline:
    """A truncated power basis, with knots at fixed quantiles of the variable."""

    knots: Floats  # distinct, from 0 to 1
    start: float
    span: float

    @classmethod
    def from_sorted(cls, ascending: Floats) -> NaturalSpline:
        knots = sorted({float(ascending[round(q * (len(ascending) - 1))]) for q in _KNOT_QUANTILES})
        span = knots[-1] - knots[0] or float(ascending[-1] - ascending[0]) or 1.0
        return cls((np.array(knots) - knots[0]) / span, knots[0], span)

    def at(self, x: Floats) -> Floats:
        """Evaluate as (column, value): the linear term, then a term for each inner knot."""
        u = (x - self.start) / self.span
        past = np.maximum(u - self.knots[:, None], 0)
        cubes = past * past * past
        pieces = (cubes[:-1] - cubes[-1]) / (1 - self.knots[:-1, None])
        return np.concatenate([u[None], pieces[:-1] - pieces[-1:]])
