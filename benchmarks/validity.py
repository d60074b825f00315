"""Each estimator's bias, coverage and warnings where the truth is known: for docs/validity.md."""

from __future__ import annotations

from functools import partial

import numpy as np
import simulation
from designs import DESIGNS, ESTIMATORS, POINTS
from following import Call, follow
from table import header, line

_POOR, _WARNED, _MENDED = 85, 90, 90  # percentages


def areas(design: str, seed: int) -> np.ndarray:
    """Of every area: (est, ql, qh), whether its fit warned, and the limits after the advice."""
    generator = np.random.default_rng([list(DESIGNS).index(design), seed])
    data, found = DESIGNS[design].sample(generator), []
    for name, arguments in ESTIMATORS.items():
        first, met, last = follow(Call(name.split()[0], arguments, data), generator)
        before, after = np.atleast_2d(first.AUC), np.atleast_2d(last.AUC)
        found.append(np.c_[before, np.full(len(before), bool(met)), after[:, 1:]])
    return np.vstack(found)


def main() -> None:
    chosen = simulation.options("Bias and coverage of the AUC, and the fits' warnings.", 200)
    labels = [
        f"{name}, x = {x}" if x else name
        for name in ESTIMATORS
        for x in (POINTS if name.startswith("cROC") else [None])
    ]
    biases, cells, misses = [], [], []
    for name, design in DESIGNS.items():
        truths = design.truths()
        print(name, "- true AUCs:", {key: np.round(v, 3).tolist() for key, v in truths.items()})
        truth = np.concatenate([truths[estimator.split("_")[0]] for estimator in ESTIMATORS])
        found = simulation.replicate(partial(areas, name), chosen, defaults="rocnreg").transpose(
            2, 0, 1
        )
        est, low, high, warned, low_after, high_after = found
        before, after = (
            (low <= truth) & (truth <= high),
            (low_after <= truth) & (truth <= high_after),
        )
        flags = np.stack([before, warned, after], axis=-1)
        shares = 100 * flags.mean(axis=0)
        biases.append([f"{100 * bias:+.1f}" for bias in (est - truth).mean(axis=0)])
        cells.append(simulation.shares(flags))
        misses += [
            f"{name}; {label}: {covered:.1f} / {told:.1f} / {mended:.1f}"
            for label, (covered, told, mended) in zip(labels, shares, strict=True)
            if (covered < _POOR and told < _WARNED) or mended < _MENDED
        ]
    for columns in (cells, biases):
        header("Estimator", *DESIGNS)
        for row in zip(labels, *columns, strict=True):
            line(*row)
    print("\nCells that miss an aim:", *misses, sep="\n")


if __name__ == "__main__":
    main()
