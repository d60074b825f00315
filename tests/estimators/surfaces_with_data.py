"""R's three-class results on ovarian cancer data that the project may not hold. Name it to run it.

ROCNREG_DATA must have bcROCsurface's EOC.csv, and ROCNREG_REFERENCE must name R's values on it.
"""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from classes import of_paired, of_volume, of_youden

import rocnreg

pytestmark = [
    pytest.mark.usefixtures("in_r"),
    pytest.mark.filterwarnings("ignore::rocnreg.ModelWarning"),
]
_POINTS = [0.21, 0.52, 0.83, 0.93, 0.33, 0.41]


def study():
    data = pd.read_csv(Path(os.environ["ROCNREG_DATA"], "EOC.csv"))
    data = data.assign(r125=np.floor(data.CA125), r153=np.floor(data.CA153))
    return {"group": "D.full", "order": [1, 2, 3], "data": data}


@pytest.fixture
def entries():
    found = json.loads(Path(os.environ["ROCNREG_REFERENCE"]).read_text())
    return {entry["id"]: entry for entry in found if "EOC" in entry["id"]}


def empirical(marker, **options):
    return rocnreg.surface_emp(marker, **study() | options)


def trinormal(**options):
    return rocnreg.surface_sp("CA125 ~ 1", B=0, **study(), **options)


def pair(*rule, **options):
    found = rocnreg.compute_threshold_surface(trinormal(), *rule, **options)
    return [found.c1, found.c2], [found.TCF1, found.TCF2, found.TCF3], found.YI


def of_trinormal():
    (c1, c2), tcf, index = pair()
    volume = trinormal().VUS
    return {
        "vus": volume["est"],
        "se": volume.attrs["se"],
        "J": index,
        "c1": c1,
        "c2": c2,
        "tcf": tcf,
    }


def of_surface():
    fits = {"empirical": empirical("CA125", p=_POINTS), "trinormal": trinormal(p=_POINTS)}
    return {name: fit.surface[[0, 1, 2, 3], [4, 1, 5, 3]] for name, fit in fits.items()}


def of_costs():
    found = pair(costs=[[0, 1, 2], [2, 0, 1], [4, 2, 0]], prevalence=[0.5, 0.25, 0.25])
    return {"pair": found[0], "tcf": found[1]}


def of_rules():
    found = {rule: pair(rule) for rule in ("closest", "product")}
    return {r + end: own[k] for r, own in found.items() for k, end in enumerate(["", "_tcf"])}


def of_covariate():
    found = {}
    for errors in ("normal", "empirical"):
        ages = {"Age": [45, 65]}
        fit = rocnreg.surface_sp("CA125 ~ Age", newdata=ages, est_cdf=errors, B=0, **study())
        found |= {errors: fit.VUS["VUS"].tolist(), f"adjusted_{errors}": fit.adjusted_VUS["est"]}
    return found


def of_weights():
    data = study()["data"]
    chance = 0.05 + 0.35 * (data.CA125 > 0.87) + 0.25 * (data.CA153 > 0.3) + 0.35 * (data.Age > 45)
    weighted = data.assign(w=data.V / chance)
    return {"vus": empirical("CA125", data=weighted, weights="w", group="D", B=0).VUS["est"]}


CASES = {
    "B.EOC.CA125.vus": lambda: of_volume(empirical("CA125")),
    "B.EOC.CA125.youden": lambda: of_youden(empirical("CA125")),
    "B.EOC.CA125.paired": lambda: of_paired(empirical("CA125"), empirical("CA153")),
    "B.EOC.CA125.surface": of_surface,
    "B.EOC.CA125.trinormal": of_trinormal,
    "B.EOC.CA125.costs": of_costs,
    "B.EOC.CA125.rules": of_rules,
    "B.EOC.CA125.covariate": of_covariate,
    "B.EOCr.r125.vus": lambda: of_volume(empirical("r125")),
    "B.EOCr.r125.youden": lambda: of_youden(empirical("r125")),
    "B.EOCr.r125.paired": lambda: of_paired(empirical("r125"), empirical("r153")),
    "C.EOC.ipw": of_weights,
}


@pytest.mark.parametrize("case", CASES)
def test_it_agrees(case, entries):
    assert entries.keys() == CASES.keys()
    found = CASES[case]()
    for name, expected in entries[case]["expect"].items():
        assert found[name] == pytest.approx(expected, abs=entries[case]["tol"]), name
