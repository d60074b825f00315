"""Seeded data of the kinds that trip ROC software, and every estimator's variants on them."""

import functools
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from fits import ALL, CHAINS, quick_fit

import rocnreg

SHAPES = {
    "ratings": lambda y: np.clip(np.round(y), -1, 3),
    "floor": lambda y: np.maximum(y, 0.8).round(1),  # a detection limit
    "float32": lambda y: y.round(1).astype(np.float32),
    "skewed": lambda y: np.exp(1.5 * y),
    "outlier": lambda y: np.r_[y[:-1], 9000.0],
    "apart": lambda y: y,
}
VARIANTS = [(name, {}) for name in ALL] + [
    ("pooledROC_emp", {"ties": "diagonal"}),
    ("pooledROC_BB", {"ties": "half"}),
    ("cROC_kernel", {"ties": "half"}),
    ("AROC_kernel", {"ties": "half"}),
    *(
        (name, {"est_cdf": "empirical", "ties": ties})
        for name in ("cROC_sp", "AROC_sp")
        for ties in ("success", "half", "failure")
    ),
]


@dataclass(frozen=True)
class Case:
    """The seed also decides the direction, and whether subjects have two rows."""

    name: str
    options: tuple
    shape: str
    seed: int

    def __str__(self):
        return "-".join([self.name, *(str(v) for _, v in self.options), self.shape, str(self.seed)])

    @property
    def sign(self):
        return -1 if self.seed % 2 else 1

    @property
    def data(self):
        return self._data().copy()

    @functools.cache  # noqa: B019
    def _data(self):
        generator = np.random.default_rng(self.seed)
        status = np.repeat([0, 1], 2 * generator.integers(12, 35, 2))
        age = generator.choice([35.0, 50.0, 65.0], len(status))
        gap = 14 if self.shape == "apart" else generator.uniform(0.6, 2)
        y = SHAPES[self.shape](gap * status + generator.normal(size=len(status)))
        data = pd.DataFrame({"y": self.sign * y, "age": age, "status": status})
        return data.assign(id=data.index // 2).sample(frac=1, random_state=self.seed)

    @functools.cached_property
    def printed(self):
        """The marker as its owner reads it, turned so that high means disease."""
        return self.sign * self.data.y.astype(str).astype(float)

    def fit(self, data=None, **changes):
        given = dict(self.options) | {"direction": "lower" if self.sign < 0 else "higher"}
        if self.seed % 3 == 0 and self.name not in CHAINS:
            given["cluster"] = "id"
        # Without a covariate, a regression's residuals tie as the marker does.
        if self.name.endswith("sp") and self.seed % 4 < 2:
            given |= {"formula_h": "y ~ 1"} | (
                {"formula_d": "y ~ 1"} if self.name[0] == "c" else {}
            )
        # By default, a method that needs a density refuses a point mass.
        point_mass = self.shape in ("ratings", "floor") and self.name.endswith(
            ("kernel", "dpm", "bnp")
        )
        with rocnreg.config_context(defaults="R" if point_mass else None):
            return quick_fit(self.name, self.data if data is None else data, **given | changes)

    @functools.cache  # noqa: B019
    def fitted(self):
        return self.fit()


def cases(names=ALL, seeds=1):
    """Each variant on each shape. Seeds run on, so that the combinations differ."""
    return [
        Case(name, tuple(options.items()), shape, 100 * turn + 5 * place + k)
        for place, (name, options) in enumerate(VARIANTS)
        for k, shape in enumerate(SHAPES)
        for turn in range(seeds)
        if name in names
    ]


def two_groups(healthy, diseased, **more):
    status = np.repeat([0, 1], [len(healthy), len(diseased)])
    return pd.DataFrame({"y": np.r_[healthy, diseased], "status": status, **more})


def rated():
    """A five-point rating of 100 subjects a group. Its AUC is 0.858, and 0.15 of pairs tie."""
    counts = [30, 30, 30, 8, 2], [2, 3, 35, 30, 30]
    return two_groups(*(np.repeat([1, 2, 3, 4, 5], one) for one in counts), age=50.0)


def said(function, *arguments, **options):
    """A call's result, and the text of its warnings."""
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always", rocnreg.RocnregWarning)
        result = function(*arguments, **options)
    return result, " ".join(str(one.message) for one in seen)
