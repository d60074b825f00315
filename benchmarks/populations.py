"""The designs of the validity study: how their data are drawn, and their true values."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

STAGES = np.array(["none", "mild", "severe"])
CORRELATION, WEAKER = 0.5, 0.6
# Of each kind of cluster: its rows, and their correlation.
VISITS = {"clusters": (3, 0.5), "five visits": (5, 0.7)}
AGES = 25 + 50 * (np.arange(200) + 0.5) / 200
# Of each kind of survey: its strata, which have two sampling units each.
STRATA = {"survey": 15, "4 df": 4, "jackknife": 15}
_BETWEEN_UNITS = 0.1  # of the errors' variance
_FPFS = (np.arange(4000) + 0.5) / 4000


def trend(age: np.ndarray | float) -> np.ndarray | float:
    return (age - 50) / 50


@dataclass(frozen=True)
class Design:
    size: int  # the expected number of subjects in each class
    area: float  # between neighbouring classes, before any rounding
    rated: bool = False  # on five points
    sampling: str = "independent"  # or "weights", "sites", or a key of `VISITS` or `STRATA`

    def __str__(self) -> str:
        marker = "five-point" if self.rated else "continuous"
        return f"{self.size}, {self.area}, {marker}, {self.sampling}"

    @property
    def shift(self) -> float:
        return 2**0.5 * ndtri(self.area)

    @property
    def other_shift(self) -> float:
        return abs(self.shift - WEAKER)

    def cuts(self, classes: int) -> np.ndarray | None:
        """Where the latent value passes from one rating to the next."""
        return self.shift * (classes - 1) / 2 + np.arange(4) - 1.3 if self.rated else None

    def truth(self, classes: int, age: float = 50, *, other: bool = False) -> Truth:
        shift = self.other_shift if other else self.shift
        return Truth(trend(age) + shift * np.arange(classes), self.cuts(classes))

    def sample(self, generator: np.random.Generator, classes: int) -> tuple[pd.DataFrame, dict]:
        """Return a cohort, and the arguments that describe how it was sampled.

        The markers `a`, `b` and `d` are equally good, and `c` is not. `a_age` and so on also rise
        with age. `older` is an age that is higher in the diseased, and has no bearing on a marker.
        """
        is_survey = self.sampling in (*STRATA, "weights")
        count = classes * self.size * (4 if is_survey else 3) // 3  # a survey keeps three in four
        stage, age = generator.integers(classes, size=count), generator.uniform(25, 75, count)
        data = pd.DataFrame({"stage": stage, "age": age, "id": range(count)})
        errors, options = _errors(generator, count), {}
        if self.sampling in VISITS:
            visits, alike = VISITS[self.sampling]
            data = data.loc[data.index.repeat(visits)].reset_index(drop=True)
            data["age"] += np.tile(np.arange(visits) - visits // 2, count) / 2
            errors = alike**0.5 * errors[data.id] + (1 - alike) ** 0.5 * _errors(
                generator, len(data)
            )
            options = {"cluster": "id"}
        elif self.sampling == "weights":
            data["w"], options = np.where(errors[:, 0] > 0, 1.0, 2.0), {"weights": "w"}
        elif is_survey:
            unit = generator.permutation(count) % (2 * STRATA[self.sampling])
            shared = _errors(generator, classes * (unit.max() + 1))[classes * unit + stage]
            errors = _BETWEEN_UNITS**0.5 * shared + (1 - _BETWEEN_UNITS) ** 0.5 * errors
            data = data.assign(unit=unit, stratum=unit // 2, w=np.where(errors[:, 0] > 0, 1.0, 2.0))
            options = {"weights": "w", "survey": {"strata": "stratum", "psu": "unit"}}
        shifts = [self.shift, self.shift, self.other_shift, self.shift]
        latent = errors[:, [0, 1, 2, 2]] + np.outer(data.stage, shifts)
        for name, values in zip("abcd", latent.T, strict=True):
            for suffix, y in ("", values), ("_age", values + trend(data.age.to_numpy())):
                data[name + suffix] = self.cuts(classes).searchsorted(y) if self.rated else y
        if self.sampling == "sites":  # The second reads every marker twice as high, and 1 more.
            data["site"], options = generator.integers(2, size=count), {"strata": "site"}
            markers = [name + suffix for name in "abcd" for suffix in ("", "_age")]
            data[markers] = data[markers].mul(1 + data.site, axis=0).add(data.site, axis=0)
        data = data.assign(
            status=np.minimum(data.stage, 1),
            older=data.age + 10 * data.stage,
            stage=STAGES[data.stage],
        )
        if is_survey:  # those who are not sampled keep their units in the design
            data["w"] *= generator.random(len(data)) < 1 / data.w
        return _with_jackknife(data) if self.sampling == "jackknife" else (data, options)


def _errors(generator: np.random.Generator, count: int) -> np.ndarray:
    shared, own = generator.normal(size=(count, 1)), generator.normal(size=(count, 3))
    return CORRELATION**0.5 * shared + (1 - CORRELATION) ** 0.5 * own


def _with_jackknife(data: pd.DataFrame) -> tuple[pd.DataFrame, dict]:
    factors = 1 + np.kron(np.eye(STRATA["jackknife"]), [1, -1])
    weights = pd.DataFrame(factors.T[data.unit], data.index).mul(data.w, axis=0).add_prefix("w")
    survey = {"replicates": list(weights), "type": "JK2"}
    return data.join(weights), {"weights": "w", "survey": survey}


@dataclass(frozen=True, eq=False)
class Truth:
    """Normal classes of variance 1 at one age, perhaps cut into the ratings 0 to 4."""

    means: np.ndarray
    cuts: np.ndarray | None

    @property
    def candidates(self) -> np.ndarray:
        return np.linspace(-7, 12, 3801) if self.cuts is None else np.arange(-1.0, 5)

    def above(self, cutoff: np.ndarray | float) -> np.ndarray:
        """Return each class's share above a cut-off."""
        if self.cuts is not None:
            cutoff = np.r_[-np.inf, self.cuts, np.inf][np.int64(cutoff) + 1]
        return ndtr(np.subtract.outer(self.means, cutoff))

    def roc(self, p: np.ndarray | float, pair: tuple[int, int] = (0, 1)) -> np.ndarray:
        if self.cuts is None:
            return ndtr(np.diff(self.means[list(pair)])[0] + ndtri(p))
        return np.interp(p, *self.above(self.candidates[::-1])[list(pair)])

    def area(self, up_to: float = 1.0, pair: tuple[int, int] = (0, 1)) -> float:
        return float(self.roc(up_to * _FPFS, pair).mean())

    def volume(self) -> float:
        above = self.above(self.candidates)
        mass, higher = -np.diff(above), (above[:, 1:] + above[:, :-1]) / 2
        return float(mass[1] @ ((1 - higher[0]) * higher[2] - mass[0] * mass[2] / 12))

    def cutoff(self, group: int, share: float) -> float:
        """Return the cut-off of a target FPF (group 0) or TPF (group 1)."""
        if self.cuts is None:
            return self.means[group] - ndtri(share)
        above = self.above(self.candidates)[group]
        return self.candidates[above >= share][-1] if group else self.candidates[above <= share][0]

    def best(self, first: int = 0) -> float:
        """Return the cut-off that maximises Youden's index of two neighbouring classes."""
        if self.cuts is None:
            return self.means[first : first + 2].mean()
        return self.candidates[np.diff(self.above(self.candidates), axis=0)[first].argmax()]


_MARKERS = [False, True]
# Dependent samples meet each area once with either marker. A subject has three rows in a cluster.
_SIZES = {"clusters": (25, 100, 100), "survey": (25, 100, 500)}
_AREAS = {False: (0.95, 0.5, 0.8), True: (0.5, 0.8, 0.95)}
DESIGNS = [
    *itertools.starmap(Design, itertools.product([25, 100, 500], [0.5, 0.8, 0.95], _MARKERS)),
    *(
        Design(size, area, rated, sampling)
        for sampling, sizes in _SIZES.items()
        for rated, areas in _AREAS.items()
        for size, area in zip(sizes, areas, strict=True)
    ),
    *(
        Design(100, 0.8, False, sampling)
        for sampling in ("4 df", "jackknife", "five visits", "weights", "sites")
    ),
]
