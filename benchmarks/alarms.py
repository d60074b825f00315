"""How often a right model is said to be wrong, by sample size."""

from __future__ import annotations

from functools import partial

import numpy as np
import simulation
from populations import Design
from questions import ESTIMATORS, Study
from table import header, line

import rocnreg

SHARES = {25: 1, 150: 1, 1000: 0.25, 10_000: 0.1}  # of the data sets, by group size
MODELS = [name for name in ESTIMATORS if not name.endswith(("emp", "BB", "screen"))]


def alarms(size: int, seed: int) -> list[bool]:
    """Two replicates have a fit look at as many rows as a thousand would."""
    found = []
    for name in MODELS:
        study = Study(name, Design(size, 0.8), np.random.default_rng([size, seed]))
        replicates = {"B": 2} if study.replicates else {}
        with simulation.listening() as seen:
            study.fitted("a" + study.suffix, check=True, **replicates)
        found.append(any(issubclass(one.category, rocnreg.ModelWarning) for one in seen))
    return found


def main() -> None:
    chosen, columns = simulation.parser(__doc__, 200).parse_args(), {}
    for size, share in SHARES.items():
        warned = simulation.replicate(partial(alarms, size), chosen, share, "rocnreg")
        columns[f"{size:,} ({len(warned)})"] = [f"{100 * one:.1f}" for one in warned.mean(axis=0)]
    header("Estimator", *columns)
    for cells in zip(MODELS, *columns.values(), strict=True):
        line(*cells)


if __name__ == "__main__":
    main()
