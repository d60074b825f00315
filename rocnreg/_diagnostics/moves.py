"""How far a fit's areas move when its models are amended."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rocnreg._core.analysis import AnyAnalysis, Curves
from rocnreg._core.area_warnings import AREAS, HARMLESS
from rocnreg._diagnostics.findings import Move
from rocnreg._diagnostics.scores import Scored, errors_of, markers_at, scores, thinned
from rocnreg._formula.columns import Column, Factor
from rocnreg._metrics.fitted import Rows, Values
from rocnreg._metrics.placements import Placed, Subjects, placement
from rocnreg._models.distributions import Normal, Sample, points
from rocnreg._models.kinds import Regression
from rocnreg._numerics import weighted
from rocnreg._numerics.arrays import Floats
from rocnreg._numerics.weighted import Weights

_MOST_ROWS = 9
LEVELS = (np.arange(100) + 0.5) / 100
# A move matters if it exceeds so much area, and so many of the area's standard errors.
_LEAST = {"AUC": 0.015, "pAUC": 0.025, "VUS": 0.02}
_ERRORS, _ERRORS_BY_ROW = 0.6, 0.75  # more where the worst of several rows is taken


@dataclass(frozen=True, eq=False)
class Amended:
    """A model whose scores are centre + scale * error, at the targets."""

    model: Regression
    errors: Sample | Normal
    centre: Floats | float = 0.0
    scale: Floats | float = 1.0

    @classmethod
    def plain(cls, model: Regression) -> Amended:
        return cls(model, errors_of(model))

    def __getitem__(self, part: slice) -> Amended:
        """At some of the targets."""
        centre, scale = (
            v[part] if isinstance(v, np.ndarray) else v for v in (self.centre, self.scale)
        )
        return Amended(self.model, self.errors, centre, scale)

    def standardised(self, z: Floats) -> Floats:
        """The model's own scores, as (target, point), on the scale of the errors."""
        return (z - _column(self.centre)) / _column(self.scale)

    def quantiles(self, design: Floats) -> Floats:
        """Of the marker, at even levels, as (target, level)."""
        z = _column(self.centre) + _column(self.scale) * self.errors.quantile(points(LEVELS))[0]
        return markers_at(self.model, design, z)


def rows_shown(count: int) -> list[int]:
    """The few rows of newdata at which a fit is judged."""
    return sorted({round(k * (count - 1) / (_MOST_ROWS - 1)) for k in range(_MOST_ROWS)})


class Moves:
    """The targets are where the answer is read: some rows of newdata, or the diseased subjects."""

    def __init__(self, curves: Curves[AnyAnalysis], groups: Sequence[Scored], most: int) -> None:
        self._curves, self._groups, self._models = curves, groups, [own.model for own in groups]
        self._shown = rows_shown(len(curves.rows))
        self._units = [float(group.worth) for group in curves.analysis.study.groups]
        self._markers: Floats | None = None
        self._weights: Weights = None
        if subjects := self._subjects():
            rows = thinned(len(subjects.y), most)
            covariates = curves.analysis.study.diseased.covariates
            self.targets = Rows([subjects.design], covariates)[rows]
            self._markers = subjects.y[rows, None]
            self._weights = weighted.part(subjects.weights, rows)
        else:
            self.targets = curves.rows[self._shown]

    def under(self, amended: Sequence[Amended]) -> Move:
        before, after = self._plain, self._areas(amended)
        return self.by({name: after[name] - before[name] for name in before})

    def by(self, changes: Values) -> Move:
        """Of the changes in each area at the rows shown, the greatest for its least that counts."""
        request = self._curves.analysis.request
        found, by_row = [], bool(self._curves.rows.covariates)
        for name, change in changes.items():
            heights = request.height(name, self._reported[name]).tolist()
            moves = (change.ravel() / request.stretch(name)).tolist()
            each = zip(self._shown, heights, moves, self.sizes, strict=True)
            for row, area, by, sizes in each:
                error = self._error(name, area + by / 2, sizes)
                least = self._least(name, area, by, error, by_row=by_row)
                found.append((abs(by) / least, name, row, area, by, error))
        ratio, name, row, area, by, error = max(found)
        before, after = (request.reported(name, h) for h in (area, min(max(area + by, 0), 1)))
        size, by = abs(by) / (error or 1e-300), by * request.stretch(name)
        return Move(self._named(name), before, by, after, self.where(row), size, ratio > 1)

    @staticmethod
    def _least(name: str, area: float, by: float, error: float, *, by_row: bool) -> float:
        """The size from which a move matters."""
        near_one = max((1 - max(area, area + by)) / 2, HARMLESS)
        least = _LEAST[name] if by_row else min(_LEAST[name], near_one)
        return max(least, (_ERRORS_BY_ROW if by_row else _ERRORS) * error)

    def _subjects(self) -> Subjects | None:
        """The diseased, if they are placed among the healthy."""
        fitted = self._curves.analysis.typical
        return fitted.subjects if isinstance(fitted, Placed) else None

    @cached_property
    def _reported(self) -> Values:
        return {name: area[0, self._shown, 0] for name, area in self._curves.areas.items()}

    def _named(self, name: str) -> str:
        return AREAS[name]

    @cached_property
    def _plain(self) -> Values:
        return self._areas([Amended.plain(model) for model in self._models])

    @cached_property
    def _own_scores(self) -> Floats:
        return self._diseased_scores(self._models[0])

    def _diseased_scores(self, model: Regression) -> Floats:
        return scores(model, self.targets.designs[0], np.asarray(self._markers))

    def _amended_scores(self, amended: Sequence[Amended]) -> Floats:
        """On the healthy errors' scale: those of the diseased, or of their model's quantiles."""
        healthy, diseased = amended[0], amended[-1]
        if self._markers is None:
            y = diseased.quantiles(self.targets.designs[-1])
            z = scores(healthy.model, self.targets.designs[0], y)
        elif healthy.model is self._models[0]:
            z = self._own_scores
        else:
            z = self._diseased_scores(healthy.model)
        return healthy.standardised(z)

    def _areas(self, amended: Sequence[Amended]) -> Values:
        healthy, z = amended[0], self._amended_scores(amended)
        below = np.linspace(0, 1, z.shape[1] + 1)
        if self._markers is not None:
            # In order, they are placed faster.
            z, below = weighted.ascending(z[:, 0], self._weights)
        heights = 1 - placement(healthy.errors, np.atleast_2d(z)[None], "half")[0]
        request, found = self._curves.analysis.request, {"AUC": heights @ np.diff(below)}
        if request.focus == "FPF":
            area = request.between(lambda fpf: np.maximum(heights - 1 + fpf, 0) @ np.diff(below))
        elif request.focus == "TPF":
            area = heights @ -np.diff((1 - below).clip(*request.limits))
        else:
            return found
        return found | {"pAUC": request.reported("pAUC", area / request.width)}

    def _error(self, name: str, area: float, sizes: Sequence[float]) -> float:
        """Of a mean height, roughly, and whatever `B` is. An AUC's is Hanley and McNeil's."""
        request, area = self._curves.analysis.request, min(max(area, 0), 1)
        healthy, diseased = sizes
        if name == "AUC":
            share = ((1 - area) / (2 - area) + area / (1 + area)) / 2 * (1 / healthy + 1 / diseased)
        else:
            own, other = (healthy, diseased) if request.focus == "FPF" else (diseased, healthy)
            share = 1 / other + 0.2 / (request.width * own)
        return math.sqrt(area * (1 - area) * share)

    @cached_property
    def sizes(self) -> list[list[float]]:
        """At each row shown, how many subjects each group is worth."""
        return self._sizes_at(self.targets)

    def _sizes_at(self, rows: Rows) -> list[list[float]]:
        sizes = self._units
        if self._markers is not None or not self._curves.analysis.designs:
            return [sizes]
        each = zip(sizes, self._groups, rows.designs, strict=True)
        worth = [size / np.maximum(own.leverages(design), 1) for size, own, design in each]
        return [list(row) for row in zip(*(own.tolist() for own in worth), strict=True)]

    def where(self, row: int) -> str:
        covariates = list(self._curves.rows.covariates.items())[:3]
        values = ", ".join(f"{name} = {_value_at(column, row)}" for name, column in covariates)
        return f" at {values}" if values else ""


def _value_at(column: Column, row: int) -> str:
    return column.levels[column.codes[row]] if isinstance(column, Factor) else f"{column[row]:.4g}"


def _column(values: Floats | float) -> Floats | float:
    return values[:, None] if isinstance(values, np.ndarray) else values
