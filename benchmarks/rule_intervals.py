"""A chosen cut-off's intervals, and how far its rates run high, in the data and out of bag."""

from __future__ import annotations

import argparse
from functools import partial

import numpy as np
import simulation
from scipy.special import ndtr
from table import header, line

import rocnreg

SHIFT, PREVALENCE, SIZES = 1.19, 0.3, (25, 100)  # an AUC of 0.8
_CUTS = np.linspace(-3, 4, 70001)
_SE, _SP = ndtr(SHIFT - _CUTS), ndtr(_CUTS)
RULES = {
    '`"YI"`': ("YI", {}, _SE + _SP),
    '`"product"`': ("product", {}, _SE * _SP),
    '`"F1"`': (
        "F1",
        {"prevalence": PREVALENCE},
        _SE / (PREVALENCE * (1 + _SE) + (1 - PREVALENCE) * (1 - _SP)),
    ),
    "Specificity, at a sensitivity of 0.9": (
        "specificity",
        {"at_least": {"sensitivity": 0.9}},
        np.where(_SE >= 0.9, _SP, 0),
    ),
}


def one(size: int, seed: int) -> list[list[float]]:
    generator, status, rows = np.random.default_rng([8, size, seed]), np.repeat([0, 1], size), []
    data = {"y": SHIFT * status + generator.normal(size=2 * size), "status": status}
    fit = rocnreg.pooledROC_emp("y", "status", 0, data, B=0)
    for criterion, options, scores in RULES.values():
        with simulation.listening() as heard:
            found = rocnreg.compute_threshold_pooledROC(
                fit, criterion, B=500, out_of_bag=True, rng=generator, **options
            )
        best, cut = scores.argmax(), found.thresholds["est"]
        truths = _CUTS[best], _SE[best] + _SP[best] - 1
        covered = [
            o["ql"] <= t <= o["qh"]
            for o, t in zip((found.thresholds, found.YI), truths, strict=True)
        ]
        real = ndtr(SHIFT - cut) + ndtr(cut) - 1
        warned = any(simulation.SHORT.search(str(one.message)) for one in heard)
        rows.append([*covered, found.YI["est"] - real, found.out_of_bag.YI - real, warned])
    return rows


def report(chosen: argparse.Namespace) -> None:
    if chosen.only not in "Rules":
        return
    header("Rule", "A group", "Cut-off, %", "Its index, %", "Index too high by", "Out of bag")
    means = [simulation.replicate(partial(one, size), chosen, 0.5).mean(axis=0) for size in SIZES]
    for place, name in enumerate(RULES):
        for size, own in zip(SIZES, means, strict=True):
            cut, index, seen, unseen, warned = own[place]
            covered = f"{100 * cut:.1f}{simulation.warns(warned)}", f"{100 * index:.1f}"
            line(name, size, *covered, f"{seen:+.3f}", f"{unseen:+.3f}")
