"""The time and the size of saved fits; and how far a fit saved without its data strays.

python benchmarks/saving.py [rows]
"""

import pickle
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from table import header, line

import rocnreg

CHAIN = {"nsave": 200, "nburn": 50}
FITS = {
    "pooledROC_emp": lambda given: rocnreg.pooledROC_emp("y", **given, B=200),
    "AROC_sp": lambda given: rocnreg.AROC_sp("y ~ sex + f(age)", **given, B=200),
    "cROC_glm": lambda given: rocnreg.cROC_glm("y ~ age", "~ age", **given, B=0),
    "AROC_kernel": lambda given: rocnreg.AROC_kernel("y", "age", **given, B=0),
    "AROC_bnp": lambda given: rocnreg.AROC_bnp("y ~ sex + f(age)", **given, mcmc=CHAIN),
}
COARSENED = {
    "empirical errors": lambda given: rocnreg.AROC_sp("y ~ age", **given, est_cdf="empirical", B=0),
    "ordinal model": lambda given: rocnreg.AROC_sp("y ~ age", **given, est_cdf="ordinal", B=0),
    "kernel regression": lambda given: rocnreg.AROC_kernel("y", "age", **given, B=0),
}


def cohort(rows, seed):
    """Two thirds are healthy, and their marker has the standard deviation 1 at any age."""
    generator = np.random.default_rng(seed)
    age, status = generator.uniform(20, 80, rows), (np.arange(rows) % 3 == 0).astype(int)
    data = pd.DataFrame({"age": age, "status": status, "sex": generator.choice(["f", "m"], rows)})
    data["y"] = age / 30 + status + generator.normal(size=rows)
    return {"group": "status", "tag_h": 0, "data": data, "rng": 1, "check": False}


def timed(function, *given, **named):
    start = time.perf_counter()
    return function(*given, **named), time.perf_counter() - start


def costs(rows, file):
    for name, make in FITS.items():
        make(cohort(2000, 0)).save(file, data=False)  # compiles
        fit = make(cohort(rows, 1))
        cells = {"fit": name, "pickle MB": len(pickle.dumps(fit)) / 1e6}
        for suffix, data in ("", True), (", no data", False):
            cells[f"save s{suffix}"] = timed(fit.save, file, data=data)[1]
            cells[f"load s{suffix}"] = timed(rocnreg.load, file)[1]
            cells[f"MB{suffix}"] = file.stat().st_size / 1e6
        yield cells


def gaps(file):
    """Of 20 cohorts with 500 new patients each: the mean gap, and the greatest."""
    for name, make in COARSENED.items():
        for healthy in 100, 1000:
            found = {"placement": [], "cut-off": []}
            for seed in range(20):
                fit = make(cohort(healthy * 3 // 2, seed))
                new = cohort(500, seed + 100)["data"].assign(age=lambda d: d.age.clip(25, 75))
                fit.save(file, data=False)
                both = fit, rocnreg.load(file)
                cuts = (rocnreg.compute_threshold_AROC(f, FPF=0.1, newdata=new) for f in both)
                found["cut-off"].append(np.subtract(*(c.thresholds[0.1]["est"] for c in cuts)))
                found["placement"].append(np.subtract(*(f.placement_values(new) for f in both)))
            sizes = {what: np.abs(values) for what, values in found.items()}
            yield {"model": name, "healthy": healthy} | {
                f"{what}, {how.__name__}": how(values)
                for what, values in sizes.items()
                for how in (np.mean, np.max)
            }


if __name__ == "__main__":
    warnings.simplefilter("ignore", rocnreg.RocnregWarning)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "fit.zip")
        for table in costs(int(sys.argv[1]) if sys.argv[1:] else 500_000, path), gaps(path):
            lines = list(table)
            header(*lines[0])
            for one in lines:
                line(*(f"{cell:.2g}" if isinstance(cell, float) else cell for cell in one.values()))
