"""Intervals of an empirical curve with few subjects: tables of docs/validity.md."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import simulation
from scipy.special import ndtr, ndtri
from table import header, line

import rocnreg

AREAS = [(15, 0.97), (25, 0.97), (25, 0.9), (50, 0.99), (50, 0.8)]  # subjects a group, and the AUC
METHODS = "bootstrap", "delong", "logit", "newcombe"
CUTS = [(25, 0.8), (50, 0.8), (150, 0.8), (1000, 0.8)]
TARGETS = 0.01, 0.05


def judged(truth: float, limits: Callable[[], object]) -> list[bool]:
    """Whether the last two numbers cover the truth, and whether that was said to be in doubt."""
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        *_, low, high = np.ravel(limits())
    doubts = "too short", "No width", "runs high"
    return [low <= truth <= high, any(word in str(w.message) for w in seen for word in doubts)]


def sample(size: int, auc: float, seed: int) -> tuple[dict[str, object], float]:
    """The arguments of a fit, and the gap between its two unit normals."""
    generator, gap = np.random.default_rng([size, seed]), 2**0.5 * ndtri(auc)
    status = np.repeat([0, 1], size)
    data = pd.DataFrame({"y": gap * status + generator.normal(size=2 * size), "g": status})
    return {"marker": "y", "group": "g", "tag_h": 0, "data": data, "rng": generator}, gap


def areas(size: int, auc: float, seed: int) -> list[list[bool]]:
    fit = partial(rocnreg.pooledROC_emp, **sample(size, auc, seed)[0])
    return [judged(auc, lambda method=method: fit(ci_method=method).AUC) for method in METHODS]


def cut_offs(size: int, auc: float, seed: int) -> list[list[bool]]:
    given, gap = sample(size, auc, seed)
    search, index = rocnreg.compute_threshold_pooledROC, 2 * ndtr(gap / 2) - 1
    empirical = partial(search, rocnreg.pooledROC_emp(**given, B=0), B=500, rng=given["rng"])
    bayesian = rocnreg.pooledROC_BB(**given, B=500)
    return [
        *(judged(-ndtri(fpf), lambda fpf=fpf: empirical(FPF=fpf).thresholds) for fpf in TARGETS),
        judged(index, lambda: empirical("YI").YI),
        judged(index, lambda: search(bayesian, "YI").YI),
    ]


def main() -> None:
    chosen = simulation.options("Coverage and warnings in small samples.", 1000)
    of_cuts = [*(f"Cut-off, FPF {fpf}" for fpf in TARGETS), "YI, emp", "YI, BB"]
    for one, settings, columns in (areas, AREAS, METHODS), (cut_offs, CUTS, of_cuts):
        header("Subjects a group, AUC", *columns)
        for size, auc in settings:
            shares = 100 * simulation.replicate(partial(one, size, auc), chosen).mean(axis=0)
            line(f"{size}, {auc}", *(f"{covered:.0f} / {told:.0f}" for covered, told in shares))


if __name__ == "__main__":
    main()
