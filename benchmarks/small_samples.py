"""Intervals of an empirical curve with few subjects: tables of docs/validity.md."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd
import simulation
from scipy.special import ndtri
from simulation import judged
from table import header, line

import rocnreg

AREAS = [(15, 0.97), (25, 0.97), (25, 0.9), (50, 0.99), (50, 0.8)]  # subjects a group, and the AUC
METHODS = "bootstrap", "delong", "logit", "newcombe"
CUTS = [(25, 0.8), (50, 0.8), (150, 0.8), (1000, 0.8)]
TARGETS = 0.01, 0.05


def sample(size: int, auc: float, seed: int) -> dict[str, object]:
    """The arguments of a fit to two unit normals."""
    generator, gap = np.random.default_rng([size, seed]), 2**0.5 * ndtri(auc)
    status = np.repeat([0, 1], size)
    data = pd.DataFrame({"y": gap * status + generator.normal(size=2 * size), "g": status})
    return {"marker": "y", "group": "g", "tag_h": 0, "data": data, "rng": generator}


def areas(size: int, auc: float, seed: int) -> list[list[bool]]:
    fit = partial(rocnreg.pooledROC_emp, **sample(size, auc, seed))
    return [judged(auc, lambda method=method: fit(ci_method=method).AUC) for method in METHODS]


def cut_offs(size: int, auc: float, seed: int) -> list[list[bool]]:
    given = sample(size, auc, seed)
    fit = rocnreg.pooledROC_emp(**given, B=0)
    search = partial(rocnreg.compute_threshold_pooledROC, fit, B=500, rng=given["rng"])
    return [judged(-ndtri(fpf), lambda fpf=fpf: search(FPF=fpf).thresholds) for fpf in TARGETS]


def main() -> None:
    chosen = simulation.options("Coverage and warnings in small samples.", 1000)
    of_cuts = [f"Cut-off, FPF {fpf}" for fpf in TARGETS]
    for one, settings, columns in (areas, AREAS, METHODS), (cut_offs, CUTS, of_cuts):
        header("Subjects a group, AUC", *columns)
        for size, auc in settings:
            found = simulation.replicate(partial(one, size, auc), chosen)
            line(f"{size}, {auc}", *simulation.shares(found))


if __name__ == "__main__":
    main()
