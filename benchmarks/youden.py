"""Coverage of the interval of Youden's index, for every estimator: a table of docs/validity.md."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
import simulation
from designs import COVARIATE, ESTIMATORS, NORMAL, quantiles
from following import Call
from table import header, line

import rocnreg

SIZES = 25, 150, 1000
_AT = 0.5


def truths() -> dict[str, float]:
    healthy, diseased = (quantiles(covariate, 200) for covariate in COVARIATE)
    cuts = np.linspace(-2, 5, 1401)[:, None]

    def below(cut: np.ndarray, x: np.ndarray | float, status: int) -> np.ndarray:
        return NORMAL.error.cdf((cut - NORMAL.mean(x, status)) / NORMAL.sd(x, status)).mean(axis=1)

    adjusted = NORMAL.mean(diseased, 0) + NORMAL.sd(diseased, 0) * cuts
    return {
        "pooledROC": np.max(below(cuts, healthy, 0) - below(cuts, diseased, 1)),
        "cROC": np.max(below(cuts, _AT, 0) - below(cuts, _AT, 1)),
        "AROC": np.max(below(adjusted, diseased, 0) - below(adjusted, diseased, 1)),
    }


def indices(size: int, true: dict[str, float], seed: int) -> list[list[bool]]:
    generator, found = np.random.default_rng([size, seed]), []
    data = replace(NORMAL, size=size).sample(generator)
    for name, arguments in ESTIMATORS.items():
        family = name.split("_")[0]
        options = {} if family == "pooledROC" else {"newdata": {"x": [_AT]}}
        if "B" in arguments and name != "pooledROC_BB":
            arguments, options = arguments | {"B": 0}, options | {"B": 200, "rng": generator}
        fit = Call(name.split()[0], arguments, data).run(generator)[0]
        search = partial(getattr(rocnreg, f"compute_threshold_{family}"), fit, "YI", **options)
        found.append(simulation.judged(true[family], lambda search=search: search().YI))
    return found


def main() -> None:
    chosen, true = simulation.options("Coverage of Youden's index, and warnings.", 200), truths()
    print("True indices:", {family: round(float(index), 3) for family, index in true.items()})
    found = [simulation.replicate(partial(indices, size, true), chosen) for size in SIZES]
    header("Estimator", *(f"{size:,}" for size in SIZES))
    for cells in zip(ESTIMATORS, *map(simulation.shares, found), strict=True):
        line(*cells)


if __name__ == "__main__":
    main()
