"""Coverage and size under stratified cluster samples with informative weights."""

from __future__ import annotations

import argparse
import functools
from functools import partial

import numpy as np
import pandas as pd
import simulation
from scipy.linalg import hadamard
from table import header, line

import rocnreg

# The strata, the units in each, and the people in a unit, of whom about a third are sampled.
# Then the type of the replicate weights, if the survey comes with those.
DESIGNS = {
    "15 strata of 2": (15, 2, 120, None),
    "5 strata of 8": (5, 8, 90, None),
    "4 strata of 2": (4, 2, 450, None),
    "Weights alone": (1, 3600, 1, None),
    "JK1, 100": (1, 100, 36, "JK1"),
    "JK2, 30": (30, 2, 60, "JK2"),
    "BRR, 16": (15, 2, 120, "BRR"),
    "Fay 0.7, 32": (30, 2, 60, "Fay"),
}
REPLICATES, CUT = 500, 2.4
_AGES = {"age": [35.0, 65.0]}


def people(generator: np.random.Generator, strata: int, units: int, size: int) -> pd.DataFrame:
    """Units differ in the markers' level and accuracy. `y` and `z` are equally good, at any age."""
    unit = np.repeat(np.arange(strata * units), size)
    n, stratum = len(unit), unit // units
    age, status = generator.uniform(20, 80, n), generator.random(n) < 0.3
    shared = age / 30 + 0.4 * ((stratum + 0.5) / strata - 0.5) + generator.normal(0, 0.6, n)
    data = pd.DataFrame({"age": age, "status": status, "stratum": stratum, "unit": unit})
    for name in "yz":
        level, gain = generator.normal(0, 0.25, (2, strata * units))[:, unit]
        data[name] = shared + level + status * (1 + gain) + generator.normal(0, 0.75, n)
    return data.assign(odd=data.index % 2 == 1, even=data.index % 2 == 0)


def replicated(data: pd.DataFrame, strata: int, units: int, kind: str) -> tuple[pd.DataFrame, dict]:
    """With columns of replicate weights, and the `survey` that names them."""
    if kind == "JK1":
        factors = (1 - np.eye(units)) * units / (units - 1)
    else:
        signs = np.eye(strata) if kind == "JK2" else hadamard(1 << strata.bit_length())[:, 1:]
        factors = 1 + np.kron(signs[:, :strata], [1, -1]) * (0.3 if kind == "Fay" else 1)
    weights = pd.DataFrame(factors.T[data.unit], data.index).mul(data.w, axis=0).add_prefix("w")
    survey = {"replicates": list(weights), "type": kind, "rho": 0.7 if kind == "Fay" else None}
    return data.join(weights), survey


def fits(data: pd.DataFrame, y: str = "y", **options: object) -> dict[str, rocnreg.Fit]:
    given = {"group": "status", "tag_h": 0, "data": data, "check": False, **options}
    model = f"{y} ~ age"
    return {
        "pooled": rocnreg.pooledROC_emp(y, pauc={"compute": True, "value": (0.1, 0.3)}, **given),
        "adjusted": rocnreg.AROC_sp(model, est_cdf="empirical", **given),
        "specific": rocnreg.cROC_sp(model, model, newdata=_AGES, **given),
        "glm": rocnreg.cROC_glm(model, "~ age", newdata=_AGES, **given),
    }


def intervals(found: dict[str, rocnreg.Fit], B: int) -> dict[str, np.ndarray]:
    pooled, rule = found["pooled"], {"at_least": {"sensitivity": 0.8}, "B": B, "rng": 1}
    youden = rocnreg.compute_threshold_pooledROC(pooled, "YI", B=B, rng=1)
    return {
        "`pooledROC_emp`: AUC": pooled.AUC,
        "its partial area": pooled.pAUC,
        "its curve at FPF 0.2": pooled.ROC.iloc[20],
        "its sensitivity at a cut-off": rocnreg.operating_points(pooled, CUT).sensitivity.iloc[0],
        "its cut-off for a least sensitivity": rocnreg.compute_threshold_pooledROC(
            pooled, "specificity", **rule
        ).thresholds,
        "its Youden cut-off": youden.thresholds,
        "its Youden index": youden.YI,
        "`AROC_sp`: AUC": found["adjusted"].AUC,
        "`cROC_sp`: AUC at one age": found["specific"].AUC.iloc[0],
        "its healthy slope": found["specific"].coeff.h.loc["age"],
        "`cROC_glm`: AUC at one age": found["glm"].AUC.iloc[0],
    }


@functools.cache
def truths() -> tuple[dict[str, float], np.ndarray]:
    """The unweighted answers in a million people."""
    found = fits(people(np.random.default_rng(0), 20, 50_000, 1), B=0)
    values = {name: float(np.ravel(own)[0]) for name, own in intervals(found, 0).items()}
    return values, found["pooled"].ROC["est"].to_numpy()[5:96]


def one(place: int, design: tuple, truth: tuple, seed: int) -> list[bool]:
    generator = np.random.default_rng([7, place, seed])
    data = people(generator, *design[:3])
    chance = 0.16 * (1 + (data.age > 60)) * (1 + (data.y > 2))
    data = data.assign(w=1 / chance)[generator.random(len(data)) < chance]
    survey = {"strata": "stratum", "psu": "unit"} if design[2] > 1 else {}
    if design[3]:
        data, survey = replicated(data, *design[:2], design[3])
    run = {"B": REPLICATES, "rng": generator}
    found, other = (
        fits(data, weights="w", survey=survey, **run),
        partial(fits, data, B=0, weights="w"),
    )
    flags = [
        own.iloc[1] <= truth[0][name] <= own.iloc[2]
        for name, own in intervals(found, REPLICATES).items()
    ]
    band = found["pooled"].simultaneous_band()
    flags.append(((band.ql <= truth[1]) & (truth[1] <= band.qh)).all())
    second = other("z", survey=survey)["pooled"]
    halves = [other(survey=survey | {"subset": half})["pooled"] for half in ("odd", "even")]
    tests = [
        rocnreg.compare(found["pooled"], second, **run),
        rocnreg.compare(*halves, **run),
        rocnreg.compare(found["pooled"], second, measure="curve", **run),
        found["specific"].contrast({"age": 35}, {"age": 65}),
        rocnreg.covariate_test(found["glm"], **run),
        rocnreg.covariate_test(found["specific"], B=100, rng=generator),
    ]
    flags += [test.to_frame()["p_value"].iloc[0] < 0.05 for test in tests]
    with simulation.listening() as seen:
        rocnreg.cROC_sp(*["y ~ age"] * 2, "status", 0, data, B=0, weights="w", survey=survey)
    plain = rocnreg.pooledROC_emp("y", "status", 0, data, ci_method="logit").AUC
    return [*flags, bool(seen), plain["ql"] <= next(iter(truth[0].values())) <= plain["qh"]]


OTHERS = [
    "`pooledROC_emp`: simultaneous band",
    "Size: paired AUCs",
    "Size: AUCs of two subsets",
    "Size: paired curves",
    "Size: a contrast",
    "Size: a term of `cROC_glm`",
    "Size: the covariates of `cROC_sp`",
    "False alarms of `cROC_sp`'s checks",
    "The AUC, with weights and design ignored",
]


def report(chosen: argparse.Namespace) -> None:
    if chosen.only not in "Survey":
        return
    designs, truth = simulation.columns(DESIGNS, chosen.design), truths()
    columns = [
        simulation.replicate(partial(one, place, design, truth), chosen, share=0.5)
        for place, _, design in designs
    ]
    header("", *(name for _, name, _ in designs))
    for row, name in enumerate([*truth[0], *OTHERS]):
        line(name, *(f"{100 * flags[:, row].mean():.1f}" for flags in columns))
