"""The generalised ROC curve, of a marker that is abnormal when either high or low.

A test calls both tails positive, and so splits its FPF between them. The curve takes the best split
of each FPF (Martínez-Camblor, Corral, Rey, Pascual and Cernuda-Morollón 2017). A tail's sensitivity
comes from the placement values of the diseased, so an adjusted fit has such a curve too.

Splits are sought on a lattice: the FPFs 0, 1/K, ..., 1. A split is the upper tail's count of steps.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from rocnreg._arrays import Floats, Ints, as_floats
from rocnreg._compiled.jit import jit
from rocnreg._data.dataset import Dataset
from rocnreg._metrics import rates
from rocnreg._metrics.fitted import NO_COVARIATES, Fitted, Rows, Values
from rocnreg._metrics.placements import FittedAdjusted, Ties
from rocnreg._metrics.summaries import Request, with_derived
from rocnreg._models.distributions import points
from rocnreg._models.protocols import Model
from rocnreg._numerics.searching import gather

STEPS = 1000  # of the usual lattice
NODES = (np.arange(100) + 0.5) / 100  # where a draw's curve is read for its areas
APPARENT = "apparent AUC"  # the key, among a fit's intervals, of the area before its correction

_UNITS = 2**28  # of a sensitivity, in the search
_MOST_COUNTED = 10_000  # healthy subjects, up to whom the lattice has a point for each
SHORT = 1e-9  # so far before an FPF, a stepped curve has not yet jumped


def lattice(steps: int) -> Floats:
    return np.arange(steps + 1) / steps


def fitting_steps(dataset: Dataset, fitted: Fitted[Model]) -> int:
    """Return the steps of a lattice that holds each FPF of the healthy sample, and each between."""
    count = dataset.totals[0]
    if not fitted.healthy.has_steps:
        return STEPS
    return 2 * min(count * -(-STEPS // (2 * count)), _MOST_COUNTED)


def tails(fitted: Fitted[Model], ties: Ties, high: Floats, low: Floats) -> tuple[Floats, Floats]:
    """Return the sensitivities of the upper and of the lower tail, at such FPFs of their own.

    Each is as (draw, point). Unless `ties` is "diagonal", no part of a tie is called positive.
    """
    if ties == "diagonal" or not fitted.healthy.has_steps:
        rest = 1 - low - SHORT * fitted.is_stepped
        curve = rates.sensitivity(np.r_[high, rest.clip(0)], fitted, NO_COVARIATES)["sensitivity"]
        return curve[:, 0, : len(high)], np.where(low < 1, 1 - curve[:, 0, len(high) :], 1.0)
    if isinstance(fitted, FittedAdjusted):
        upper = fitted.with_ties("failure").placements().cdf(points(high + SHORT))
        lower = 1 - fitted.with_ties("success").placements().cdf(points(1 - low - SHORT))
    else:
        healthy, diseased = fitted.at(NO_COVARIATES)
        upper = 1 - diseased.cdf(healthy.quantile(points(1 - high - SHORT)))
        lower = diseased.cdf_before(healthy.quantile(points((low + SHORT).clip(max=1))))
    return np.where(high < 1, upper[:, 0], 1.0), np.where(low < 1, lower[:, 0], 1.0)


def mean_tails(fitted: Fitted[Model], ties: Ties, steps: int) -> list[Floats]:
    """Return the tails on a lattice, as one draw."""
    return [side.mean(axis=0)[None] for side in tails(fitted, ties, *[lattice(steps)] * 2)]


def best_splits(upper: Floats, lower: Floats, totals: Ints) -> Ints:
    """Return each draw's best split of so many steps, given the tails on a lattice."""
    splits = np.empty((len(upper), len(totals)), np.int64)
    # Whole numbers are compared many at a time.
    high, low = ((_UNITS * side).astype(np.int32, order="C") for side in (upper, lower[:, ::-1]))
    _search(high, low, totals, splits)
    return splits


@jit
def _search(upper: Ints, reversed_lower: Ints, totals: Ints, out: Ints) -> None:
    """Of equally good splits, take that whose shares are nearest those of the total before."""
    for draw in range(len(upper)):
        share = 0.5
        for k, total in enumerate(totals):
            high, low = upper[draw], reversed_lower[draw, upper.shape[1] - 1 - total :]
            best = np.int32(-2 * _UNITS)
            for j in range(total + 1):
                best = max(best, np.int32(high[np.uint64(j)] + low[np.uint64(j)]))
            enough = best - 2  # Each tail was rounded.
            start = int(share * total + 0.5)
            for distance in range(total + 1):
                split = min(start + distance, total)
                if high[split] + low[split] < enough:
                    split = max(start - distance, 0)
                if high[split] + low[split] >= enough:
                    break
            out[draw, k], share = split, split / total if total else share


def heights(upper: Floats, lower: Floats, totals: Ints, splits: Ints) -> Floats:
    """Return the sensitivities of these splits, as (draw, total)."""
    found = np.minimum(gather(upper, splits) + gather(lower, totals - splits), 1)
    return np.where(totals < upper.shape[1] - 1, found, 1.0)


def best_curve(upper: Floats, lower: Floats) -> tuple[Floats, Ints]:
    """Return the curve at each point of the tails' lattice, and the splits that give it."""
    totals = np.arange(upper.shape[1])
    splits = best_splits(upper, lower, totals)
    return heights(upper, lower, totals, splits), splits


def areas(request: Request, height: Callable[[Floats], Floats], nodes: Floats = NODES) -> Values:
    """Return the areas, as (draw, 1, 1), of the curves whose `height` is as (draw, FPF)."""
    whole, (low, high) = height(nodes), request.limits
    found = {"AUC": whole}
    if request.focus == "FPF":
        found["pAUC"] = height(low + request.width * nodes)
    elif request.focus == "TPF":
        found["pAUC"] = (whole.clip(low, high) - low) / request.width
    return {
        name: request.to_reported_scale(name, values.mean(axis=-1))[:, None, None]
        for name, values in found.items()
    }


def searched_areas(request: Request, upper: Floats, lower: Floats) -> Values:
    """Return the areas of the best curve that these tails give."""
    curve, steps = best_curve(upper, lower)[0], upper.shape[1] - 1
    return areas(request, lambda fpf: curve[:, steps_in(fpf, steps)])


def steps_in(fpf: Floats, steps: int) -> Ints:
    return (fpf * steps + SHORT).astype(np.int64)


@dataclass(frozen=True, eq=False)
class GeneralisedAccuracy:
    """The curve and the areas of any draw, under the splits that are best in the estimate.

    A draw that searched anew would be flattered twice. The areas have the `optimism` of the
    estimate's own search taken off, once that is known.
    """

    ties: Ties
    splits: Ints  # of each point of the lattice
    curve: Floats  # the estimate's heights there
    gaps: Mapping[str, float]  # what the estimate's areas lose by being read at the `NODES` alone
    optimism: Mapping[str, Floats] = field(default_factory=dict)  # the "ROC"'s is at the `NODES`

    @classmethod
    def searching(
        cls, request: Request, ties: Ties, upper: Floats, lower: Floats
    ) -> GeneralisedAccuracy:
        """Take the splits from the estimate's tails on a lattice, as one draw."""
        (curve, (splits,)), steps = best_curve(upper, lower), upper.shape[1] - 1
        exact, rough = (
            areas(request, lambda fpf: curve[:, steps_in(fpf, steps)], nodes)
            for nodes in (lattice(steps)[1::2], NODES)
        )
        return cls(ties, splits, curve[0], {n: (exact[n] - rough[n]).item() for n in exact})

    def __call__(self, request: Request, fitted: Fitted[Model], rows: Rows) -> Values:
        found = {"ROC": self._height(fitted, request.p)[:, None]}
        if not request.needs_areas:
            return found
        for name, area in areas(request, lambda fpf: self._height(fitted, fpf)).items():
            bounds = request.to_reported_scale(name, lattice(1))
            found[name] = (area + self.gaps[name] - self.optimism.get(name, 0.0)).clip(*bounds)
        return with_derived(found)

    def optimism_at(self, fpf: Floats) -> Floats:
        """Return that of the curve's height."""
        return as_floats(np.interp(fpf, np.r_[NODES, 1], np.r_[self.optimism["ROC"], 0]))

    def lead_at(self, tpf: Floats) -> Floats:
        """Return the FPF by which the curve reaches a height before the corrected one does."""
        fpfs = lattice(len(self.curve) - 1)
        first, later = (
            np.maximum.accumulate(curve).searchsorted(tpf - SHORT).clip(max=len(fpfs) - 1)
            for curve in (self.curve, self.curve - self.optimism_at(fpfs))
        )
        return as_floats(fpfs[later] - fpfs[first])

    def _height(self, fitted: Fitted[Model], fpf: Floats) -> Floats:
        steps = len(self.splits) - 1
        total = steps_in(fpf, steps)
        split = self.splits[total]
        # What an FPF has beyond the lattice is shared as the rest is.
        high = np.where(total > 0, split / np.maximum(total, 1), 0.5) * fpf
        upper, lower = tails(fitted, self.ties, high, (fpf - high).clip(0))
        return np.where(fpf < 1, np.minimum(upper + lower, 1), 1.0)
