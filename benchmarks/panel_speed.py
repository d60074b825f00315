"""Time `combine` beside scikit-learn's `cross_val_score`, for the same number of fits."""

from __future__ import annotations

import speed  # isort: skip  # it limits BLAS to one thread, before NumPy loads

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import RepeatedStratifiedKFold, cross_val_score
from table import header, line

import rocnreg

ROWS, MARKERS, FOLDS = 10_000, 20, 10


def measure(correlation: float, repeats: int) -> tuple[float, float]:
    generator = np.random.default_rng(1)
    status = (generator.random(ROWS) < 0.3).astype(int)
    shared, own = generator.normal(size=(ROWS, 1)), generator.normal(size=(ROWS, MARKERS))
    x = correlation**0.5 * shared + (1 - correlation) ** 0.5 * own
    x += np.outer(status, np.linspace(0, 0.5, MARKERS))
    markers = pd.DataFrame(x).add_prefix("m")
    data, formula = markers.assign(status=status), " + ".join(markers)
    splits = RepeatedStratifiedKFold(n_splits=FOLDS, n_repeats=repeats, random_state=1)
    options = {"folds": FOLDS, "repeats": repeats, "rng": 1, "progress": False}
    return (
        speed.fastest(lambda: str(rocnreg.combine(formula, "status", 0, data, **options))),
        speed.fastest(
            lambda: cross_val_score(LogisticRegression(), x, status, cv=splits, scoring="roc_auc")
        ),
    )


def main() -> None:
    header("Markers' correlation", "Fits", "`combine`, s", "`cross_val_score`, s", "Times faster")
    for correlation in 0, 0.5:
        for repeats in 1, 10:
            ours, theirs = measure(correlation, repeats)
            line(
                correlation, FOLDS * repeats, f"{ours:.3f}", f"{theirs:.3f}", f"{theirs / ours:.1f}"
            )


if __name__ == "__main__":
    main()
