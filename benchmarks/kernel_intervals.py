"""The coverage of cROC_kernel's AUC, by how it is resampled: a table of docs/validity.md."""

from __future__ import annotations

import argparse
from functools import partial

import numpy as np
import simulation
from curve_tests import DESIGNS, SHARE, Study
from scipy.special import ndtr
from table import header, line

import rocnreg

TITLE, POINTS, TRUE_AUC = "Intervals of cROC_kernel", [0.2, 0.5, 0.8], ndtr(np.sqrt(0.5))
CASES = {
    "Plain": ("100 + 100", None),
    "cluster": ("Clusters", None),
    "boxcox": ("100 + 100", "boxcox"),
}


def covered(name: str, seed: int) -> list[bool]:
    """At each point; and whether the fit warned."""
    design, transform = CASES[name]
    study = Study(DESIGNS[design], np.random.default_rng([4, seed]), 0)
    data = study.sample()
    data["y"] = np.exp(data.ax / 2) if transform else data.ax
    options = {"data": data, "newdata": {"x": POINTS}, "transform": transform, "B": 100}
    fit, warned = simulation.heard(partial(study.fit, rocnreg.cROC_kernel, "y", "x", **options))
    _, low, high = np.asarray(fit.AUC).T[-3:]
    return [*((low <= TRUE_AUC) & (high >= TRUE_AUC)), warned]


def report(chosen: argparse.Namespace) -> None:
    if chosen.only in TITLE:
        header(TITLE, *(f"x = {x}" for x in POINTS), "Warns")
        for name in CASES:
            shares = simulation.replicate(partial(covered, name), chosen, SHARE).mean(axis=0)
            line(name, *(f"{100 * share:.0f}" for share in shares))
