"""The one search for the maximum of any objective, along any curve of cut-offs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from rocnreg._metrics.fitted import Values
from rocnreg._metrics.objectives import Objective
from rocnreg._models.distributions import ROUNDING
from rocnreg._numerics.arrays import Flags, Floats, Ints

# How many stretches are halved in each round: for an estimate, and for each of many draws.
_THOROUGH, _QUICK = [256] * 16 + [3] * 24, [16] * 8 + [3] * 22
WORK = 256  # about how many values a draw holds for each row, where the curve is smooth


@dataclass(frozen=True, eq=False)
class Path:
    """Ascending cut-offs, along which the sensitivity falls and the specificity rises.

    Between two candidates there may be other rates: "never", "always", or only where the
    sensitivity is "level", as on a smooth healthy model with a sample of diseased subjects.
    """

    rates: Callable[[Floats], tuple[Floats, Floats]]  # sensitivity and specificity
    candidates: Floats  # (draw, row, point)
    between: Literal["never", "level", "always"] = "never"


def maximise(objective: Objective, path: Path) -> Values:
    """The best cut-off and its rates, as (draw, row, 1). See `where_met` for "met".

    Of tied optima it takes a finite one if it can, and the middle of those that no other beats.
    """
    x, se, sp = np.broadcast_arrays(path.candidates, *path.rates(path.candidates))
    scores = objective.scores(se, sp)
    best = scores.max(axis=-1, keepdims=True)
    tolerance = objective.tolerance(best)
    tied = (scores >= best - tolerance) & (scores > -np.inf)
    finite = tied & np.isfinite(path.candidates)
    tied = np.where(finite.any(axis=-1, keepdims=True), finite, tied)
    cut = np.take_along_axis(x, _middle_of_unbeaten(tied, se, sp), -1)
    if path.between != "never":
        inner, gained = _refined(objective, path, np.array([x, se, sp, scores]), cut, best)
        cut, best = np.where(gained > best + tolerance, inner, cut), gained
    se, sp = np.broadcast_arrays(*path.rates(cut))
    met = np.where(best > -np.inf, 1.0, np.nan)
    return {"thresholds": cut, "YI": se + sp - 1, "FPF": 1 - sp, "TPF": se, "met": met}


def where_met(values: Values) -> Values:
    """NaN where no cut-off qualifies. Until here some cut-off stands in, for models to read."""
    if "met" not in values:
        return values
    return {name: value * values["met"] for name, value in values.items() if name != "met"}


def with_ends(*parts: Floats) -> Floats:
    """These cut-offs in ascending order, with those that call everyone positive, and no one."""
    shape = np.broadcast_shapes(*(part.shape[:2] for part in parts))
    every = (np.array([-np.inf, np.inf]), *parts)
    return np.sort(np.concatenate([np.broadcast_to(p, (*shape, p.shape[-1])) for p in every], -1))


def _middle_of_unbeaten(tied: Flags, se: Floats, sp: Floats) -> Ints:
    """Of the tied points that no other matches in one rate and beats in the other; the lower."""
    cell, place = np.nonzero(tied.reshape(-1, tied.shape[-1]))
    draw, row = np.divmod(cell, tied.shape[1])
    kept = np.arange(len(cell))
    for rates, step in (sp, 1), (se, -1):  # the first of equal specificities; then the last
        own = rates[draw[kept], row[kept], place[kept]]
        repeats = (np.diff(cell[kept]) == 0) & (own[1:] == own[:-1])
        kept = kept[np.r_[True, ~repeats[::step]][::step][: len(kept)]]
    cells, starts, counts = np.unique(cell[kept], return_index=True, return_counts=True)
    chosen = np.zeros(tied.shape[0] * tied.shape[1], np.intp)
    chosen[cells] = place[kept[starts + (counts - 1) // 2]]
    return chosen.reshape(*tied.shape[:2], 1)


def _refined(
    objective: Objective, path: Path, points: Floats, cut: Floats, best: Floats
) -> tuple[Floats, Floats]:
    """Halve the stretches beside the best point, and those that promise most.

    A point is its cut-off, sensitivity, specificity and score. A stretch promises the score of its
    best sensitivity with its best specificity, which bounds any objective that grows with both.
    """
    low, high = points[..., :-1], points[..., 1:]
    for width in _THOROUGH if len(cut) == 1 and not objective.rough else _QUICK:
        promise = np.maximum(np.maximum(low[3], high[3]), objective.scores(low[1], high[2]))
        promise[((low[0] == cut) | (high[0] == cut)) & (best > -np.inf)] = np.inf
        closed = ~(np.isfinite(low[0]) & np.isfinite(high[0]) & (low[0] < high[0]))
        if path.between == "level":
            closed |= low[1] != high[1]
        if width < promise.shape[-1]:
            kept = np.argpartition(np.where(closed, np.inf, -promise), width)[..., :width]
            kept += promise.shape[-1] * np.arange(cut.size).reshape(cut.shape)
            low, high = (ends.reshape(4, -1).take(kept, axis=1) for ends in (low, high))
            closed = closed.take(kept)
        x = (low[0] + np.where(closed, low[0], high[0])) / 2
        se, sp = path.rates(x)
        middle = np.array([x, se, sp, objective.scores(se, sp, ROUNDING)])
        top = middle[3].argmax(axis=-1, keepdims=True)
        at, score = (np.take_along_axis(middle[part], top, -1) for part in (0, 3))
        cut, best = np.where(score > best, at, cut), np.maximum(score, best)
        low, high = np.concatenate([low, middle], -1), np.concatenate([middle, high], -1)
    return cut, best
