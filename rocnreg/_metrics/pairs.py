"""The pair of cut-offs that sorts three ordered classes best."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rocnreg._metrics import pair_search
from rocnreg._metrics.fitted import Modelled, Rows, Values, side_by_side
from rocnreg._metrics.maximum import with_ends
from rocnreg._metrics.thresholds import floored, steps_of
from rocnreg._metrics.volumes import as_arrays
from rocnreg._models.kinds import Distribution, Model
from rocnreg._numerics.arrays import Floats, as_floats

CRITERIA = {
    "YI": pair_search.LINEAR,
    "closest": pair_search.CLOSEST,
    "product": pair_search.PRODUCT,
}


@dataclass(frozen=True, eq=False)
class PairRule:
    criterion: str
    losses: Floats | None = None  # the cost of each (true, assigned) class, times its prevalence

    @property
    def gains(self) -> Floats:
        """What a unit of each class's CDF is worth at each cut-off (Skaltsa and others 2012)."""
        losses = 1 - np.eye(3) if self.losses is None else self.losses
        gains = np.diff(losses).T
        return np.ascontiguousarray(gains / np.abs(gains).max())


def best_pair(rule: PairRule, fitted: Modelled[Model], rows: Rows) -> Values:
    """Both "thresholds", the true class fractions "TCF", Youden's index "J", and any "cost"."""
    if fitted.is_stepped and len(rows) > 1:  # each row holds a value for every subject
        return side_by_side([best_pair(rule, fitted, rows[[k]]) for k in range(len(rows))])
    classes, kind = floored(fitted.at(rows))[0], CRITERIA[rule.criterion]
    if fitted.is_stepped:
        cuts = _among_steps(kind, rule.gains, classes)
    else:
        arrays = as_arrays(classes)
        cuts = np.empty((*arrays[0][0].shape[:2], 2))
        pair_search.among_reals(kind, rule.gains, arrays, cuts)
    return sorted_by(rule, classes, cuts)


def sorted_by(rule: PairRule, classes: list[Distribution], cuts: Floats) -> Values:
    """The same values, of any pair."""
    below = np.stack([one.cdf(cuts) for one in classes], axis=2)
    assigned = np.diff(below, prepend=0.0, append=1.0).clip(0, 1)  # (draw, row, true, assigned)
    right = as_floats(np.einsum("drkk->drk", assigned))
    found = {"thresholds": cuts, "TCF": right, "J": right.sum(axis=-1, keepdims=True) - 1}
    if rule.losses is not None:
        found["cost"] = (assigned * rule.losses).sum(axis=(2, 3))[..., None]
    return found


def _among_steps(kind: int, gains: Floats, classes: list[Distribution]) -> Floats:
    """The candidates are minus infinity, and the values at which any class has a step."""
    candidates = with_ends(steps_of(classes))[..., :-1]
    below = np.stack(np.broadcast_arrays(*(one.cdf(candidates)[:, 0] for one in classes)), axis=1)
    places = np.empty((len(below), 2), np.int64)
    pair_search.among_candidates(kind, gains, np.ascontiguousarray(below), places)
    return np.take_along_axis(candidates[:, 0], places, axis=1)[:, None]
