"""How far the volumes of three classes move when their models are amended."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from rocnreg._core.analysis import AnyAnalysis, Curves
from rocnreg._diagnostics.findings import Move
from rocnreg._diagnostics.moves import Amended, Moves
from rocnreg._diagnostics.scores import Scored, scores, thinned
from rocnreg._formula.columns import joined
from rocnreg._metrics.delong import Tally
from rocnreg._metrics.fitted import Rows, Values
from rocnreg._metrics.placements import placement
from rocnreg._metrics.volumes import WithMiddle
from rocnreg._numerics import weighted

# Each class adds about this share of V (1 - V) / n to the variance of a volume V.
_SHARE = 1 / 6
_MOST_SUBJECTS = 500


class VolumeMoves(Moves):
    """For an adjusted volume, subjects of the middle class follow the rows among the targets."""

    def __init__(self, curves: Curves[AnyAnalysis], groups: Sequence[Scored], most: int) -> None:
        super().__init__(curves, groups, most)
        fitted, group = curves.analysis.typical, curves.analysis.study.groups[1]
        self.middle: Rows | None = None
        if isinstance(fitted, WithMiddle) and fitted.subjects:
            (first, last), kept = fitted.subjects, thinned(len(group), _MOST_SUBJECTS)
            designs = [first.design, curves.analysis.designs[1].matrix, last.design]
            self.middle = own = Rows(designs, group.other_covariates | group.covariates)[kept]
            self._y, self._weights = first.y[kept, None], weighted.part(group.weights, kept)
            self.targets = Rows(
                list(map(np.vstack, zip(self.targets.designs, own.designs, strict=True))),
                {n: joined([c, own.covariates[n]]) for n, c in self.targets.covariates.items()},
            )

    def under(self, amended: Sequence[Amended]) -> Move:
        move = super().under(amended)
        if self.middle is None or move.matters:
            return move
        before = self._adjusted([Amended.plain(model) for model in self._models])
        by = self._adjusted(amended) - before
        error = self._error("VUS", before + by / 2, self._units)
        if abs(by) <= self._least("VUS", before, by, error, by_row=True):
            return move
        return Move(
            "the adjusted volume", before, by, before + by, "", abs(by) / (error or 1e-300), True
        )

    @cached_property
    def sizes(self) -> list[list[float]]:
        return self._sizes_at(self._curves.rows[self._shown])

    def _areas(self, amended: Sequence[Amended]) -> Values:
        shown = slice(len(self._shown))
        quantiles = [one[shown].quantiles(d) for one, d in self.targets[shown].beside(amended)]
        samples = zip(*quantiles, strict=True)
        return {"VUS": np.array([Tally(own).components(range(3)).area for own in samples])}

    def _adjusted(self, amended: Sequence[Amended]) -> float:
        rest, above = slice(len(self._shown), None), []
        for one, design in list(self.targets[rest].beside(amended))[::2]:
            z = one[rest].standardised(scores(one.model, design, self._y))
            above.append(placement(one.errors, z[None], "half").ravel())
        return weighted.mean((1 - above[0]) * above[1], self._weights)

    def _error(self, name: str, area: float, sizes: Sequence[float]) -> float:
        return math.sqrt(max(area * (1 - area), 0) * sum(_SHARE / size for size in sizes))
