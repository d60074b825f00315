"""How often a simultaneous band holds the whole true curve: a table of docs/validity.md."""

from __future__ import annotations

import argparse
from functools import partial

import numpy as np
import simulation
from curve_tests import SHARE, Design, Study
from scipy.special import ndtr, ndtri
from table import header, line

import rocnreg

REPLICATES = 200
DESIGNS = {
    "50 + 50": Design((50, 50)),
    "200 + 200": Design((200, 200)),
    "High AUC": Design((50, 50), shift=2),
    "200 + 40": Design((200, 40)),
    "40 + 200": Design((40, 200)),
    "Tied": Design((100, 100), steps=(1, 1)),
    "Clusters": Design((60, 60), clustered=True),
}
_ROWS = {"newdata": {"x": [0.5, 0.1, 0.9]}}
_HALF = {"est_cdf_h": "empirical", "ties": "half"}
FITS = {
    "pooledROC_emp": (rocnreg.pooledROC_emp, ["a"], {}),
    "pooledROC_emp, diagonal": (rocnreg.pooledROC_emp, ["a"], {"ties": "diagonal"}),
    "pooledROC_BB": (rocnreg.pooledROC_BB, ["a"], {}),
    "pooledROC_kernel": (rocnreg.pooledROC_kernel, ["a"], {}),
    "pooledROC_dpm": (rocnreg.pooledROC_dpm, ["a"], {}),
    "cROC_sp": (rocnreg.cROC_sp, ["ax ~ x"] * 2, _ROWS),
    "cROC_sp, empirical": (rocnreg.cROC_sp, ["ax ~ x"] * 2, _ROWS | {"est_cdf": "empirical"}),
    "cROC_kernel": (rocnreg.cROC_kernel, ["ax", "x"], _ROWS | {"B": 100}),
    "cROC_bnp": (rocnreg.cROC_bnp, ["ax ~ x"] * 2, _ROWS),
    "cROC_glm": (rocnreg.cROC_glm, ["ax ~ x", "~ x"], _ROWS),
    "AROC_sp": (rocnreg.AROC_sp, ["ax ~ x"], {}),
    "AROC_sp, empirical": (rocnreg.AROC_sp, ["ax ~ x"], _HALF),
    "AROC_sp, strata": (rocnreg.AROC_sp, ["a ~ 1"], _HALF | {"strata": "half"}),
    "AROC_kernel": (rocnreg.AROC_kernel, ["ax", "x"], {"B": 100}),
    "AROC_bnp": (rocnreg.AROC_bnp, ["ax ~ x"], {}),
}
DIFFERENCE = "Difference of two paired curves"


def true_curve(design: Design, p: np.ndarray) -> np.ndarray:
    """Of a rounded marker, it runs straight between the operating points."""
    if not (step := design.steps[0]):
        return ndtr(design.shift + ndtri(p))
    cuts = step * (np.arange(12, -12, -1) + 0.5)
    return np.interp(p, ndtr(-cuts), ndtr(design.shift - cuts))


def _holds(band, truth: np.ndarray | float) -> bool:
    return not ((band.ql > truth + 1e-9) | (band.qh < truth - 1e-9)).any()


def _of_fit(name: str, study: Study) -> list[float]:
    function, first, options = FITS[name]
    data, design, chains = study.sample(), study.design, name.endswith(("dpm", "bnp"))
    if chains and design.clustered:
        return [np.nan] * 3
    if chains:
        fitting = partial(study.chain, function, *first)
    else:
        fitting = partial(study.fit, function, *first, B=REPLICATES)
    fit, doubted = simulation.heard(partial(fitting, data=data, **options))
    band, warned = simulation.heard(fit.simultaneous_band)
    band = band[: band.p.nunique()]
    found = [_holds(band, true_curve(design, band.p)), np.nan, doubted or warned]
    if "newdata" in options:
        area = true_curve(design, (np.arange(10**4) + 0.5) / 10**4).mean()
        found[1] = _holds(fit.simultaneous_band("AUC"), area)
    return found


def _of_difference(study: Study) -> list[float]:
    data, design = study.sample(of_b=0.5), study.design
    fits = [study.fit(rocnreg.pooledROC_emp, y, data=data) for y in "ab"]
    options = {"B": REPLICATES, "rng": study.generator, "progress": False, "paired": True}
    band = rocnreg.compare(*fits, measure="curve", **options).differences()
    better = Design(design.sizes, steps=design.steps, shift=design.shift + 0.5)
    return [_holds(band, true_curve(design, band.p) - true_curve(better, band.p)), np.nan, False]


def covered(name: str, columns: str, seed: int) -> list[list[float]]:
    """In each design: by the curve's band, by the areas' band; and whether it or its fit warned."""
    one = _of_difference if name == DIFFERENCE else partial(_of_fit, name)
    each = simulation.columns(DESIGNS, columns)
    return [one(Study(own, np.random.default_rng([3, place, seed]), 1)) for place, _, own in each]


def _cell(curve: float, areas: float, warned: float) -> str:
    if np.isnan(curve):
        return "-"
    shares = " / ".join(f"{100 * share:.1f}" for share in (curve, areas) if not np.isnan(share))
    return shares + simulation.warns(warned)


def report(chosen: argparse.Namespace) -> None:
    if names := [name for name in [*FITS, DIFFERENCE] if chosen.only in f"Band of {name}"]:
        header("Band: curve / areas", *(name for name in DESIGNS if chosen.design in name))
    for name in names:
        shares = simulation.replicate(partial(covered, name, chosen.design), chosen, SHARE).mean(
            axis=0
        )
        line(name, *(_cell(*cell) for cell in shares))
