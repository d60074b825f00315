"""Bias, coverage and size with direction="both": the table in docs/validity.md.

python benchmarks/generalised_validity.py [--data-sets 200] [--only AROC] [--design useless]
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd
import simulation
from questions import CHAIN, REPLICATES, TAKES, call
from scipy.special import ndtr, ndtri
from table import header, line

import rocnreg

ESTIMATORS = [name for name in TAKES if name.startswith(("pooled", "AROC"))]
FPF, TPF, PART, STEPS = 0.1, 0.7, 0.2, 2000

# A quantity, its estimate's error, and whether its interval holds the truth or its test accepts.
Answer = tuple[str, float, bool]


@dataclass(frozen=True)
class Design:
    name: str
    size: int  # subjects a group
    mean: float  # of the diseased, where the healthy are standard normal
    sd: float
    rows: int = 1  # of each subject, with a correlation of 0.5

    def __str__(self) -> str:
        return f"{self.name}, {self.size}" + ", clusters" * (self.rows > 1)

    @cached_property
    def curve(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the true heights at even FPFs, and the upper cut-off of each."""
        cuts = ndtri(np.linspace(0, 1, STEPS + 1))
        high, low = (ndtr((cuts + side * self.mean) / self.sd) for side in (1, -1))
        sums = [high[: k + 1] + low[k::-1] for k in range(STEPS + 1)]
        return np.array(list(map(max, sums))), -cuts[list(map(np.argmax, sums))]

    def area(self, up_to: float = 1) -> float:
        return self.curve[0][1 : round(up_to * STEPS) : 2].mean()

    def sample(self, generator: np.random.Generator) -> pd.DataFrame:
        """`a` and `b` are equally good, with a correlation of 0.7."""
        ids = np.arange(2 * self.size).repeat(self.rows)
        shared, own = generator.normal(size=(2, len(ids), 3))
        z = (shared[ids] + own) / 2**0.5
        z, status = 0.7**0.5 * z[:, :1] + 0.3**0.5 * z[:, 1:], ids % 2
        a, b = np.where(status, self.mean + self.sd * z.T, z.T)
        age = generator.uniform(25, 75, len(ids))
        return pd.DataFrame({"id": ids, "status": status, "age": age, "a": a, "b": b})


DESIGNS = [
    *(
        Design(name, size, mean, sd)
        for name, mean, sd in (("useless", 0, 1), ("both ends", 0.5, 2.5), ("one end", 1, 1))
        for size in (30, 150)
    ),
    Design("both ends", 60, 0.5, 2.5, 3),
]


def held(name: str, values: object, true: float) -> Answer:
    est, low, high = np.ravel(values)
    return name, est - true, bool(low - 1e-9 <= true <= high + 1e-9)


def answers(name: str, design: Design, seed: int) -> Iterator[Answer]:
    data, run = design.sample(np.random.default_rng(seed)), {"rng": seed, "progress": False}
    options = {"p": [FPF], "pauc": {"compute": True, "value": PART}, "check": False, **run}
    options |= {"cluster": "id"} if design.rows > 1 else {}
    options |= {"mcmc": CHAIN} if name.endswith(("dpm", "bnp")) else {}
    function, rows = rocnreg.compute_threshold_pooledROC, {}
    if name.startswith("AROC"):
        data[["a", "b"]] += (data[["age"]].to_numpy() - 50) / 50
        function, rows = rocnreg.compute_threshold_AROC, {"newdata": {"age": [50.0]}}
    fit, twin = (call(name, data, y, REPLICATES, direction="both", **options) for y in "ab")
    (heights, cuts), at = design.curve, round(FPF * STEPS)
    yield "apparent", fit.apparent_AUC - design.area(), np.nan
    yield held("AUC", fit.AUC, design.area())
    yield held("partial area", fit.pAUC, design.area(PART))
    yield held("curve", fit.ROC, heights[at])
    drawn = run | rows | ({} if name.endswith(("BB", "dpm", "bnp")) else {"B": REPLICATES})
    found = function(fit, FPF=FPF, **drawn).to_frame().iloc[0]
    yield held("TPF of a pair", found[["TPF", "TPF_ql", "TPF_qh"]], heights[at])
    if design.area() > 0.51:  # A useless marker has no best pair.
        yield held("upper cut-off", found[["upper", "upper_ql", "upper_qh"]], cuts[at])
    found = function(fit, "TPF", TPF=TPF, **drawn).to_frame().iloc[0]
    yield held(
        "FPF of a pair", found[["FPF", "FPF_ql", "FPF_qh"]], heights.searchsorted(TPF) / STEPS
    )
    best = (heights - np.linspace(0, 1, STEPS + 1)).max()
    yield held("Youden's index", function(fit, "YI", **drawn).YI, best)
    tested = rocnreg.compare(fit, twin, B=REPLICATES, **run).to_frame()
    yield "paired areas", np.nan, tested.p_value.iloc[0] > 0.05


def one_data_set(name: str, design: Design, seed: int) -> list[tuple[str, str, str, float, bool]]:
    return [(name, str(design), *answer) for answer in answers(name, design, seed)]


def cell(own: pd.DataFrame) -> str:
    quantity, parts = own.quantity.iloc[0], []
    if quantity in ("apparent", "AUC"):
        parts.append(f"{own.error.mean():+.3f}")
    if quantity != "apparent":
        parts.append(f"{100 * own.holds.astype(float).mean():.1f}")
    return ", ".join(parts)


def main() -> None:
    chosen, rows = simulation.parser(__doc__.splitlines()[0], 200, by_row=True).parse_args(), []
    for name in filter(partial(re.search, chosen.only), ESTIMATORS):
        for design in (one for one in DESIGNS if re.search(chosen.design, str(one))):
            work, seeds = partial(one_data_set, name, design), range(chosen.data_sets)
            for own in simulation.side_by_side(work, seeds, chosen.workers, "rocnreg"):
                rows += own
    table = pd.DataFrame(rows, columns=["estimator", "design", "quantity", "error", "holds"])
    for factor in "design", "estimator":
        header("Bias, and % held", *(levels := table[factor].unique()))
        for quantity, own in table.groupby("quantity", sort=False):
            parts = (own[own[factor] == level] for level in levels)
            line(quantity, *(cell(part) if len(part) else "" for part in parts))


if __name__ == "__main__":
    main()
