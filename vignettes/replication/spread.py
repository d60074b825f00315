"""Measure how much the figures of the bnp fits vary from seed to seed.

`python -m replication.spread`, run in `vignettes`, prints the table `tolerances.SPREAD`.
"""

import numpy as np

import rocnreg

from . import readings

SEEDS = range(1, 21)


def one_run(seed: int) -> dict[str, readings.Readings]:
    common = {"group": "cvd_idf", "tag_h": 0, "data": rocnreg.datasets.load_endosyn(), "rng": seed}
    common |= {"compute_lpml": True, "compute_WAIC": True, "compute_DIC": True}
    # No figure depends on newdata, so one row saves time.
    row = {"age": [40], "gender": ["Men"]}
    line, normal = "bmi ~ gender * age", {"L": 1}
    healthy, diseased = (f"bmi ~ gender + f(age, by = gender, K = {k})" for k in (0, 4))
    linear = rocnreg.cROC_bnp(line, line, newdata=row, prior_h=normal, prior_d=normal, **common)
    splines = rocnreg.cROC_bnp(healthy, diseased, newdata=row, **common)
    adjusted = rocnreg.AROC_bnp(healthy, **common)
    return {
        "linear": readings.coefficients(linear) | readings.criteria(linear),
        "splines": readings.criteria(splines),
        "adjusted": readings.areas(adjusted) | readings.criteria(adjusted),
    }


def main() -> None:
    runs = [one_run(seed) for seed in SEEDS]
    table: dict[str, readings.Readings] = {}
    for model, labels in runs[0].items():
        table[model] = {}
        for label in labels:
            spread = np.std([run[model][label] for run in runs], axis=0, ddof=1)
            table[model][label] = [float(f"{sd:.2g}") for sd in spread]
    print(table)


if __name__ == "__main__":
    main()
