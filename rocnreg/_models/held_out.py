"""The bandwidth criteria of a kernel regression when whole subjects are left out.

A row that is left out alone is predicted from its subject's other rows, which favours a bandwidth
so small that the curve follows each subject.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from rocnreg._models.smoother import Smoother
from rocnreg._numerics.arrays import Floats, Ints, as_floats

_MOST_PAIRED = 40  # distinct values of one subject, beyond which the fast transform costs less
_LEAST_LEFT = 1e-4  # of a sum, once a subject's share is taken off; below it, digits are lost
_DIRECT_VALUES = 2**20


class HeldOut:
    """Rows are pooled in cells, one for each subject and distinct covariate value.

    Sums have the rows: weight; weight times y, distance, both, and squared distance.
    """

    def __init__(self, smoother: Smoother, places: Ints, y: Floats, subjects: Ints) -> None:
        cells, members = np.unique(subjects * len(smoother.x) + places, return_inverse=True)
        self._smoother = smoother
        self._owners, self._places = np.divmod(cells, len(smoother.x))
        self._x, self._mass = smoother.x[self._places], np.bincount(members).astype(float)
        self._y = np.bincount(members, y) / self._mass
        self._scatter = float(((y - self._y[members]) ** 2).sum())
        _, starts, sizes = np.unique(self._owners, return_index=True, return_counts=True)
        self._subjects = len(sizes)
        large = zip(starts[sizes > _MOST_PAIRED], sizes[sizes > _MOST_PAIRED], strict=True)
        self._large = [slice(start, start + size) for start, size in large]
        partners = np.repeat(np.where(sizes > _MOST_PAIRED, 0, sizes), sizes)
        self._targets = np.repeat(np.arange(len(cells)), partners)
        firsts = np.repeat(starts, sizes) - (partners.cumsum() - partners)
        self._sources = firsts[self._targets] + np.arange(len(self._targets))

    def score(self, rule: str, h: float) -> float:
        """The rule "LS" is the error on the subject left out. "AIC" counts a subject once."""
        return (self._left_out if rule == "LS" else self._corrected_aic)(self._smoother.capped(h))

    def _left_out(self, h: float) -> float:
        total = self._smoother.sums(h)[:, self._places]
        rest = total - self._own(h)
        with np.errstate(divide="ignore", invalid="ignore"):
            sound = rest[0] > _LEAST_LEFT * total[0]
            if self._smoother.linear:
                sound &= rest[4] - rest[2] ** 2 / rest[0] > _LEAST_LEFT * total[4]
            fits = self._fits(rest, 0.0)
        for cells in self._in_parts(np.flatnonzero(~sound)):
            fits[cells] = self._direct(cells, h)
        return self._log_error(fits)

    def _corrected_aic(self, h: float) -> float:
        """The trace takes in the weight of all a subject's rows in each other's fits."""
        total, own = self._smoother.sums(h)[:, self._places], self._own(h)
        leverages = self._fits(np.array([total[0], own[0], total[2], own[2], total[4]]), 0.0)
        share = float(self._mass @ leverages / self._mass.sum())
        room = 1 - share - 2 / self._subjects
        return (
            self._log_error(self._fits(total, 0.0)) + (1 + share) / room if room > 0 else math.inf
        )

    def _log_error(self, fits: Floats) -> float:
        return math.log(max(self._scatter + float(self._mass @ (self._y - fits) ** 2), 1e-300))

    def _own(self, h: float) -> Floats:
        """Each cell's sums over its own subject."""
        d, y = (self._x[self._sources] - self._x[self._targets]) / h, self._y[self._sources]
        w = self._mass[self._sources] * np.exp(-0.5 * d * d)
        terms = w, w * y, w * d, w * d * y, w * d * d
        sums = np.array([np.bincount(self._targets, term, len(self._x)) for term in terms], float)
        for cells in self._large:
            alone = Smoother(
                self._x[cells], self._mass[cells], self._y[cells], self._smoother.linear
            )
            sums[:, cells] = alone.sums(h)
        return sums

    def _direct(self, cells: Ints, h: float) -> Floats:
        """Fits from the other subjects, with weights and distances taken from the nearest."""
        gaps = (self._x - self._x[cells, None]) / h
        squares = np.where(self._owners == self._owners[cells, None], np.inf, gaps * gaps)
        nearest = squares.argmin(axis=1)[:, None]
        w = self._mass * np.exp(0.5 * (np.take_along_axis(squares, nearest, 1) - squares))
        d = (self._x - self._x[nearest]) / h
        sums = np.array(
            [w.sum(1), w @ self._y, (w * d).sum(1), w * d @ self._y, (w * d * d).sum(1)]
        )
        return self._fits(sums, np.take_along_axis(gaps, nearest, 1)[:, 0])

    def _fits(self, sums: Floats, origin: Floats | float) -> Floats:
        """`origin` is the distance of the point that the sums' distances are taken from."""
        mean, offset, product, square = sums[1:] / sums[0]
        if not self._smoother.linear:
            return as_floats(mean)
        variance = square - offset**2
        flat = ~(variance > 1e-280)  # all the weight lies on one value, which fixes no slope
        slope = np.divide(product - offset * mean, variance, out=np.zeros_like(mean), where=~flat)
        return as_floats(mean - (origin + offset) * slope)

    def _in_parts(self, cells: Ints) -> Iterator[Ints]:
        size = max(_DIRECT_VALUES // len(self._x), 1)
        return (cells[start : start + size] for start in range(0, len(cells), size))
