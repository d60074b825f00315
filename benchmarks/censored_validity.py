"""Bias, coverage and size with censored outcomes: the tables in docs/validity.md.

python benchmarks/censored_validity.py [--data-sets 500] [--design "60%"] [--only others]
"""

from __future__ import annotations

import argparse
import itertools
import re
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
import simulation
from followed_cohorts import HORIZON, Cohort, truth
from questions import CHAIN, TAKES, call
from table import header, line

import rocnreg

REPLICATES, TIMES, CUTOFF, FPF = 400, (2.0, 3.0, 4.0, HORIZON), 0.5, 0.2
INDEPENDENT = [
    *(Cohort(size, share) for size in (100, 300, 1000) for share in (0.3, 0.6)),
    *(Cohort(500, 0.45, controls=controls) for controls in ("non-cases", "event-free")),
    *(Cohort(500, 0.45, sampling=sampling) for sampling in ("visits", "clusters", "weights")),
]
DEPENDENT = [
    *(Cohort(size, share, "y") for size in (300, 1000) for share in (0.3, 0.6)),
    Cohort(1000, 0.45, "age"),
]
AREAS = "pooled", "adjusted"
OTHERS = [name for name in TAKES if re.search("ROC_(kernel|BB|dpm|bnp)", name)]

# A quantity, its estimate's error, and whether its interval holds the truth or its test accepts.
Answer = tuple[str, float, bool]


def held(name: str, values: object, true: float) -> Answer:
    est, low, high = np.ravel(values)
    return name, est - true, bool(low <= true <= high)


def areas(cohort: Cohort, data: pd.DataFrame, censoring: str | None) -> Iterator[Answer]:
    true, given = truth(HORIZON, cohort.controls), (cohort.surv(censoring=censoring), 0, data)
    run = {"B": REPLICATES, "rng": 1, "progress": False, "check": False, **cohort.options}
    pooled = rocnreg.pooledROC_emp("y", *given, pauc={"compute": True, "value": FPF}, **run)
    yield held("pooled", pooled.AUC, true.pooled)
    yield held("adjusted", rocnreg.AROC_sp("y ~ age", *given, **run).AUC, true.adjusted)
    yield held("partial", pooled.pAUC, true.partial(FPF))
    found = rocnreg.operating_points(pooled, CUTOFF)
    for name, rate in true.rates(CUTOFF).items():
        yield held(name, found[name], rate)
    yield "Cox", np.nan, "censoring" in pooled.choices


def questions(cohort: Cohort, data: pd.DataFrame) -> Iterator[Answer]:
    true, given = truth(HORIZON, cohort.controls), (cohort.surv(), 0, data)
    options, run = (
        {"check": False, **cohort.options},
        {"B": REPLICATES, "rng": 1, "progress": False},
    )
    first, second = (rocnreg.pooledROC_emp(y, *given, B=0, **options) for y in ("y", "twin"))
    newdata = {"age": [0.0]}
    specific = rocnreg.cROC_sp("y ~ age", "y ~ age", *given, newdata=newdata, **run, **options)
    yield held("specific", specific.AUC, true.at_mean_age)
    cut = rocnreg.compute_threshold_pooledROC(first, FPF=FPF, **run).thresholds
    yield held("cut-off", cut, true.cutoff(FPF))
    adjusted = rocnreg.AROC_sp("y ~ age", *given, B=0, **options)
    for name, band in (
        ("pooled", first.over_time(TIMES)),
        ("adjusted", adjusted.over_time(TIMES, **run)),
    ):
        along = pd.Series([getattr(truth(t, cohort.controls), name) for t in TIMES], band.times)
        yield f"band, {name}", np.nan, along.between(band.band.ql, band.band.qh).all()
    difference = first.over_time(TIMES, versus=second).to_frame()
    yield "band, difference", np.nan, (difference.band_ql * difference.band_qh <= 0).all()
    yield "test, influence", np.nan, difference.p_value.iloc[-1] > 0.05
    tested = rocnreg.compare(first, second, **run).to_frame()
    yield "test, bootstrap", np.nan, tested.p_value.iloc[0] > 0.05
    panel = rocnreg.combine("y", *given, rng=1, repeats=2, progress=False, **cohort.options)
    yield held("panel", panel.AUC, true.pooled)
    if not cohort.options:
        for name, more in (
            ("screen", {}),
            ("screen, adjusted", {"adjust": "age", "B": 100, "rng": 1}),
        ):
            table = rocnreg.screen(["noise"], cohort.surv(), 0, data, progress=False, **more)
            yield name, np.nan, table.p_value.iloc[0] > 0.05


def other_estimators(cohort: Cohort, seed: int) -> list[Answer]:
    """The areas of the kernel and Bayesian fits."""
    data = cohort.sample(np.random.default_rng([INDEPENDENT.index(cohort), seed]))
    true, found = truth(HORIZON, cohort.controls), []
    areas = {"pooledROC": true.pooled, "AROC": true.adjusted, "cROC": true.at_mean_age}
    for name in OTHERS:
        options = {"group": cohort.surv(), "p": [0.5], "check": False, **cohort.options}
        options |= {"newdata": {"age": [0.0]}} if name.startswith("cROC") else {}
        options |= {"mcmc": CHAIN} if name.endswith(("dpm", "bnp")) else {}
        fit = call(name, data, draws=REPLICATES // 2, progress=False, **options)
        found.append(held(name, fit.AUC, areas[name.partition("_")[0]]))
    return found


def report_others(chosen: argparse.Namespace) -> None:
    header("Bias, and % held", *OTHERS)
    for cohort in (INDEPENDENT[k] for k in (2, 3, -2, -1)):
        if re.search(chosen.design, str(cohort)):
            work, seeds = partial(other_estimators, cohort), range(chosen.data_sets)
            done = simulation.side_by_side(work, seeds, chosen.workers, "rocnreg")
            own = pd.DataFrame(itertools.chain(*done), columns=["quantity", "error", "holds"])
            line(cohort, *(cell(own, name, True) for name in OTHERS))


def one_data_set(cohort: Cohort, seed: int) -> list[tuple[str, str, float, bool]]:
    place = [*INDEPENDENT, *DEPENDENT].index(cohort)
    data, found = cohort.sample(np.random.default_rng([place, seed])), []
    asked = [("default", areas(cohort, data, None))]
    if cohort.depends_on:
        named = {"Kaplan-Meier": "~ 1", "Cox": f"~ {cohort.depends_on}"}
        asked += [(name, areas(cohort, data, formula)) for name, formula in named.items()]
    else:
        asked.append(("default", questions(cohort, data)))
    for weights, answers in asked:
        try:
            found += [(weights, *answer) for answer in list(answers)]
        except rocnreg.InputError:
            found.append((weights, "refused", np.nan, False))
    return found


def cell(answers: pd.DataFrame, quantity: str, with_bias: bool) -> str:
    own = answers[answers.quantity == quantity]
    if own.empty:
        return ""
    return f"{own.error.mean():+.3f}, " * with_bias + f"{100 * own.holds.mean():.1f}"


def main() -> None:
    chosen = simulation.parser(__doc__.splitlines()[0], 500, by_row=True).parse_args()
    if chosen.only == "others":
        report_others(chosen)
        return
    answers = {}
    for cohort in (*INDEPENDENT, *DEPENDENT):
        if re.search(chosen.design, str(cohort)):
            work, seeds = partial(one_data_set, cohort), range(chosen.data_sets)
            cohort.sample(np.random.default_rng(0))  # so that workers get its rate of censoring
            done = simulation.side_by_side(work, seeds, chosen.workers, "rocnreg")
            rows = [answer for own in done for answer in own]
            answers[cohort] = pd.DataFrame(rows, columns=["weights", "quantity", "error", "holds"])
    plain = {cohort: own for cohort, own in answers.items() if not cohort.depends_on}
    header("Bias, and % held", *map(str, plain))
    for quantity in dict.fromkeys(
        q for own in plain.values() for q in own.quantity if q != "refused"
    ):
        line(quantity, *(cell(own, quantity, quantity in AREAS) for own in plain.values()))
    judged = (*AREAS, "sensitivity", "specificity")
    header("Censoring", "Weights", *judged, "Cox chosen")
    for cohort in (one for one in answers if one.depends_on):
        for weights, own in answers[cohort].groupby("weights", sort=False):
            share = cell(own, "Cox", False) * (weights == "default")
            line(cohort, weights, *(cell(own, name, True) for name in judged), share)
    refused = {str(c): int((own.quantity == "refused").sum()) for c, own in answers.items()}
    print("\nRefused:", {name: count for name, count in refused.items() if count})


if __name__ == "__main__":
    main()
