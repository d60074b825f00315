"""The power that `power_analysis` promises, beside that of simulated studies of its size."""

from __future__ import annotations

import math
from functools import partial

import numpy as np
import pandas as pd
import simulation
from scipy.special import ndtri
from table import header, line

import rocnreg

POWER, CORRELATION = 0.8, 0.5
# The markers' AUCs, the healthy for each diseased subject, and the diseased's spread.
PLANS = {
    "AUC 0.6": ([0.6], 1, 1),
    "AUC 0.7": ([0.7], 1, 1),
    "AUC 0.8": ([0.8], 1, 1),
    "AUC 0.7, 4 healthy to 1": ([0.7], 4, 1),
    "AUC 0.7, the diseased twice as spread": ([0.7], 1, 2),
    "The same, 4 healthy to 1": ([0.7], 4, 2),
    "0.8 against 0.7, paired": ([0.8, 0.7], 1, 1),
    "0.9 against 0.85, paired, 3 healthy to 1": ([0.9, 0.85], 3, 1),
    "AUC 0.8, above 0.7": ([0.8], 1, 1),
    "AUC 0.9, above 0.8, 2 healthy to 1": ([0.9], 2, 1),
    "0.8 against 0.8, paired, above -0.05": ([0.8, 0.8], 1, 1),
}
NULLS = dict(zip(list(PLANS)[-3:], [0.7, 0.8, -0.05], strict=True))


def simulate(generator: np.random.Generator, plan: tuple, cases: int) -> pd.DataFrame:
    (areas, ratio, spread), shared = plan, CORRELATION**0.5
    status = np.repeat([0, 1], [ratio * cases, cases])
    common, own = (
        generator.normal(size=len(status)),
        generator.normal(size=(len(areas), len(status))),
    )
    errors = (shared * common + (1 - CORRELATION) ** 0.5 * own) * np.where(status, spread, 1)
    shifts = ndtri(areas)[:, None] * math.hypot(1, spread)
    return pd.DataFrame((errors + shifts * status).T).assign(status=status)


def compare_markers(data: pd.DataFrame, margin: float = 0) -> rocnreg.Comparison:
    fits = (rocnreg.pooledROC_emp(marker, "status", 0, data, B=0) for marker in "01")
    return rocnreg.compare(*fits, method="delong", paired=True, margin=margin)


def is_significant(place: int, plan: tuple, cases: int, null: float | None, seed: int) -> bool:
    data = simulate(np.random.default_rng([10, place, seed]), plan, cases)
    if null and len(plan[0]) == 1:
        return rocnreg.pooledROC_emp("0", "status", 0, data, ci_method="logit").AUC["ql"] > null
    table = (
        compare_markers(data, null or 0).to_frame()
        if len(plan[0]) > 1
        else rocnreg.screen([0], "status", 0, data)
    )
    return table["p_value"].item() < 0.05


def main() -> None:
    chosen = simulation.parser(__doc__, 2000).parse_args()
    header("Effect", "Diseased", "Promised, %", "Simulated, %")
    for place, (name, plan) in enumerate(PLANS.items()):
        (effect, *other), ratio, _ = plan
        if other:  # a pilot so large that it shows the truth
            effect = compare_markers(simulate(np.random.default_rng(place), plan, 200_000))
        given = {"null": NULLS.get(name), "ratio": ratio}
        cases = math.ceil(rocnreg.power_analysis(effect, power=POWER, **given)["n_d"])
        promised = rocnreg.power_analysis(effect, n_d=cases, **given)["power"]
        one = partial(is_significant, place, plan, cases, given["null"])
        flags = simulation.replicate(one, chosen)
        line(name, cases, f"{100 * promised:.1f}", simulation.percentage(flags))


if __name__ == "__main__":
    main()
