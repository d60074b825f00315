"""How far a ROC regression's areas move when its healthy model, or its curve's, is amended."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from rocnreg._core.analysis import AnyAnalysis, Curves
from rocnreg._core.direct import RocRegression
from rocnreg._diagnostics.findings import Move
from rocnreg._diagnostics.moves import Amended, Moves
from rocnreg._diagnostics.scores import Scored, thinned
from rocnreg._metrics import polygons, regressed
from rocnreg._metrics.fitted import Rows, Values
from rocnreg._metrics.placements import Placed, Subjects, placement
from rocnreg._models.curve_regression import CurveModel, CurveRegression, Intervals
from rocnreg._models.distributions import points
from rocnreg._numerics import weighted
from rocnreg._numerics.arrays import Floats

_AVERAGED = 3000  # diseased subjects, whose curves stand for all of theirs
_MIDDLES = (np.arange(100) + 0.5) / 100


class CurveMoves(Moves):
    """A part of a curve may have no area. Its mean height then stands in for the AUC."""

    def __init__(
        self, curves: Curves[AnyAnalysis], analysis: RocRegression, groups: Sequence[Scored]
    ) -> None:
        self._analysis, self._fitted = analysis, analysis.estimate
        super().__init__(curves, groups, len(analysis.study.diseased))
        self.asked = curves.rows[self._shown]

    @cached_property
    def placements(self) -> Intervals:
        return self._fitted.subjects.intervals(self._fitted.healthy)

    def under_regression(self, regression: CurveRegression, design: Floats) -> Move:
        """`design` is that of the rows `asked`, for this other regression."""
        after = self._measured(regression.fitted(self.placements), Rows([design]))
        return self.by({name: after[name] - own for name, own in self._reported.items()})

    def to_adjusted(self) -> tuple[Move, float]:
        """The mean of the subjects' curves should be the adjusted curve, which assumes no shape.

        Returns the move that would make it so, and its size in that curve's standard errors.
        """
        design, request = self._fitted.curve.regression.design, self._analysis.request
        own, kept = self._fitted.subjects, thinned(len(design), _AVERAGED)
        rows = Rows([design[kept]])
        fitted = self._measured(self._fitted.curve, rows)
        weights = weighted.part(own.weights, kept)
        some = Subjects(own.design[kept], own.y[kept], own.ties, weights)
        placed = Placed.of(self._fitted.models, some)
        worth = weighted.worth(weighted.filled(weights, len(rows)))
        ranges = {"AUC": self._analysis.span}
        if request.focus == "FPF":
            ranges["pAUC"] = request.limits
        changes, sizes = {}, []
        for name in ranges.keys() & fitted.keys():
            p = _across(ranges[name])
            if own.ties in ("half", "diagonal"):
                counted = float(polygons.adjusted_sensitivity_at(placed, p).mean())
            else:
                counted = float(placed.placements().cdf(points(p)).mean())
            change = counted - request.height(name, weighted.mean(fitted[name], weights))
            error = self._error(name, counted - change / 2, [self._units[0], worth])
            changes[name] = np.full(len(self._shown), change * request.stretch(name))
            sizes.append(abs(change) / max(error, 1e-12))
        return self.by(changes), max(sizes)

    def _subjects(self) -> Subjects:
        return self._fitted.subjects

    @cached_property
    def _reported(self) -> Values:
        return self._measured(self._fitted.curve, self.asked)

    def _named(self, name: str) -> str:
        return super()._named(name) if self._curves.areas else "the curve's mean height"

    def _areas(self, amended: Sequence[Amended]) -> Values:
        z = self._amended_scores(amended)
        values = placement(amended[0].errors, z[None], self._analysis.ties)[..., 0]
        return self._measured(self._fitted.curve.regression.fitted((values, values)), self.asked)

    def _measured(self, curve: CurveModel, rows: Rows) -> Values:
        if found := self._analysis.areas(rows)(replace(self._fitted, curve=curve)):
            return {name: value.ravel() for name, value in found.items()}
        span = self._analysis.span
        return {"AUC": regressed.heights(curve, rows, points(_across(span)), span)[0].mean(axis=1)}

    @cached_property
    def sizes(self) -> list[list[float]]:
        regression, (healthy, diseased) = self._fitted.curve.regression, self._units
        basis = regression.frames[0].in_basis(self.asked.designs[0][:, : regression.split])
        leverages = len(regression.design) * np.square(basis).sum(axis=1)
        return [[healthy, diseased / max(one, 1)] for one in leverages.tolist()]


def _across(span: tuple[float, float]) -> Floats:
    return span[0] + (span[1] - span[0]) * _MIDDLES
