"""How often a right model is said to be wrong, by sample size: a table of docs/validity.md."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
import simulation
from designs import DESIGNS, ESTIMATORS
from following import Call
from table import header, line

SHARES = {25: 1, 150: 1, 1000: 0.25, 10_000: 0.1, 100_000: 0.05}  # of the data sets, by group size
CASES = {
    **{name: ("Normal", name, {}) for name in ESTIMATORS if name[-3:] not in ("emp", "_BB")},
    "cROC_sp empirical, skewed errors": ("Skewed", "cROC_sp empirical", {}),
    "cROC_sp boxcox, heavy skew": ("Heavy skew", "cROC_sp", {"transform": "boxcox"}),
    "cROC_glm": ("Normal", "cROC_glm", {"formula_h": "y ~ x", "formula_roc": "~ x", "B": 2}),
}


def alarms(size: int, seed: int) -> list[bool]:
    """Two replicates have a fit look at as many rows as a thousand would."""
    generator, found = np.random.default_rng([size, seed]), []
    data = {name: replace(DESIGNS[name], size=size).sample(generator) for name in DESIGNS}
    for design, name, changes in CASES.values():
        arguments = ESTIMATORS.get(name, {}) | changes
        if "B" in arguments:
            arguments["B"] = 2
        elif size > 1000:
            arguments["mcmc"] = {"nsave": 400, "nburn": 400}
        found.append(
            "fit.check()" in Call(name.split()[0], arguments, data[design]).run(generator)[1]
        )
    return found


def main() -> None:
    chosen, columns = simulation.options("The share of right models that get a warning.", 400), {}
    for size, share in SHARES.items():
        warned = simulation.replicate(partial(alarms, size), chosen, share)
        columns[f"{size:,} ({len(warned)})"] = [f"{100 * one:.1f}" for one in warned.mean(axis=0)]
    header("Estimator", *columns)
    for cells in zip(CASES, *columns.values(), strict=True):
        line(*cells)


if __name__ == "__main__":
    main()
