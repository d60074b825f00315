"""Time the cut-off rules beside R's packages, and `screen` beside a loop: docs/performance.md.

python benchmarks/cutoff_speed.py [--no-r] [--only Rules | Screen]
"""

from __future__ import annotations

import speed  # isort: skip  # it limits BLAS to one thread, before NumPy loads

import argparse
import time
import tracemalloc
from functools import partial

import in_r
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
from scipy.stats import mannwhitneyu
from table import header, line

import rocnreg

SIZE, MARKERS, SUBJECTS, LOOPED = 1000, 20_000, 500, 500
_SAMPLE = {"prevalence": "sample"}
RULES = {
    "Youden": ("YI", {}),
    "ROC01": ("closest", {}),
    "SpEqualSe": ("equal", {}),
    "MaxProdSpSe": ("product", {}),
    "MaxSpSe": ("maximin", {}),
    "MaxEfficiency": ("accuracy", _SAMPLE),
    "MaxKappa": ("kappa", _SAMPLE),
    "MinValueSe": ("specificity", {"at_least": {"sensitivity": 0.85}}),
    "MinValueSp": ("sensitivity", {"at_least": {"specificity": 0.85}}),
    "MinValuePPV": ("npv", {"at_least": {"ppv": 0.85}, **_SAMPLE}),
    "MinValueNPV": ("ppv", {"at_least": {"npv": 0.85}, **_SAMPLE}),
}
_OPTIMAL = 'optimal.cutpoints("y", "status", 0, "{}", data)'.format
_THRES2 = (
    "with(data, thres2(y[status == 0], y[status == 1], 0.5, method = 'empirical', "
    "ci.method = 'boot', B = 1000))"
)


def of_rules(with_r: bool) -> None:
    status = np.repeat([0, 1], SIZE)
    data = pd.DataFrame(
        {"y": status + np.random.default_rng(1).normal(size=2 * SIZE), "status": status}
    )
    fitted = partial(rocnreg.pooledROC_emp, "y", "status", 0, data, B=0)
    fit = fitted()

    def row(name: str, rule: tuple, package: str, theirs: str, **more: object) -> None:
        choose = partial(rocnreg.compute_threshold_pooledROC, criterion=rule[0], **rule[1], **more)
        ours = [speed.fastest(lambda: choose(fit)), speed.fastest(lambda: choose(fitted()))]
        seconds = np.nan
        if with_r and in_r.available(package):  # a quick call is run once before it is timed
            seconds = in_r.timed(package, theirs, data, f"invisible({theirs})" * (not more))
        ratios = (f"{seconds / own:,.0f}" for own in ours)
        line(name, f"{seconds:.3g}", f"{1000 * ours[0]:.3g}", *ratios)

    header("Rule, by its name in R", "In R, s", "rocnreg, ms", "Times faster", "With the fit")
    for name, rule in RULES.items():
        row(name, rule, "OptimalCutpoints", _OPTIMAL(name))
    row(
        "`thres2`, 1,000 replicates",
        ("YI", {"cost_ratio": 1}),
        "ThresholdROC",
        _THRES2,
        B=1000,
    )


def of_screen() -> None:
    generator, names = np.random.default_rng(1), [f"g{j}" for j in range(MARKERS)]
    values, status = generator.normal(size=(SUBJECTS, MARKERS)), np.arange(SUBJECTS) % 2
    data = pd.DataFrame(values, columns=names).assign(
        status=status,
        age=generator.uniform(20, 80, SUBJECTS),
        sex=generator.choice([*"fm"], SUBJECTS),
    )

    def looped(fit: object) -> float:
        """Each fit gets only its own columns, and some of the markers stand for all."""
        tables = [data[[name, "status", "age", "sex"]] for name in names[:LOOPED]]
        each = partial(map, fit, names, tables)
        return speed.fastest(lambda: list(each())) * MARKERS / LOOPED

    quick = {"group": "status", "tag_h": 0, "check": False}
    adjusted = {"est_cdf_h": "empirical", "ties": "half", "B": 0, **quick}
    loops = {
        None: looped(lambda y, own: rocnreg.pooledROC_emp(y, data=own, ci_method="logit", **quick)),
        "age + sex": looped(
            lambda y, own: rocnreg.AROC_sp(f"{y} ~ age + sex", data=own, **adjusted)
        ),
    }
    healthy, diseased = values[status == 0], values[status == 1]
    scipy = speed.fastest(lambda: mannwhitneyu(healthy, diseased, axis=0))
    header("Table", "`adjust`", "Seconds", "A loop, s", "Times faster", "Than SciPy", "Memory")
    tables = {"pandas": data, "polars": pl.from_pandas(data), "Arrow": pa.Table.from_pandas(data)}
    for kind, table in tables.items():
        for adjust, loop in loops.items():
            work = partial(rocnreg.screen, names, "status", 0, table, adjust=adjust)
            ours = speed.fastest(work)
            tracemalloc.start()
            work()
            share = tracemalloc.get_traced_memory()[1] / values.nbytes
            tracemalloc.stop()
            ratios = f"{loop / ours:.0f}", "" if adjust else f"{scipy / ours:.1f}"
            line(kind, adjust or "", f"{ours:.2f}", f"{loop:.0f}", *ratios, f"{share:.2f}")
    start = time.perf_counter()
    rocnreg.screen(names, "status", 0, data, adjust="age + sex", B=200)
    print(f"\nSciPy: {scipy:.2f} s. With adjust and B=200: {time.perf_counter() - start:.0f} s.")


def main() -> None:
    parser = argparse.ArgumentParser(description="Time the cut-off rules and screen.")
    parser.add_argument("--no-r", action="store_true", help="do not time R")
    parser.add_argument("--only", default="", help="Rules or Screen")
    options = parser.parse_args()
    if options.only in "Rules":
        of_rules(not options.no_r)
    if options.only in "Screen":
        of_screen()


if __name__ == "__main__":
    main()
