"""Seeded datasets with sampling weights and a design."""

import counting
import numpy as np

WEIGHTED = ["pooledROC_emp", "cROC_sp", "AROC_sp", "cROC_glm"]
VARIANTS = [
    ("pooledROC_emp", {}),
    ("pooledROC_emp", {"ties": "diagonal", "direction": "lower"}),
    ("cROC_sp", {}),
    ("cROC_sp", {"est_cdf": "empirical", "ties": "half"}),
    ("AROC_sp", {"transform": "boxcox"}),
    ("AROC_sp", {"est_cdf": "empirical", "ties": "half"}),
    ("AROC_sp", {"strata": "site"}),
    ("AROC_sp", {"strata": "site", "formula_h": "y ~ 1", "est_cdf": "empirical", "ties": "half"}),
    ("cROC_glm", {}),
    ("cROC_glm", {"est_cdf_h": "normal", "link": "logit", "transform": "log"}),
]
DESIGN = {"weights": "w", "survey": {"strata": "layer", "psu": "unit"}}


def surveyed(seed, step=0.0):
    """Six strata of three units, numbered anew in each; weights `w` that depend on the marker."""
    data, generator = counting.study(seed, step), np.random.default_rng(seed)
    data[["y", "z"]] += 5
    return data.assign(
        w=generator.uniform(0.5, 2, len(data)) * (1 + (data.y > data.y.median())),
        layer=generator.integers(6, size=len(data)),
        unit=generator.integers(3, size=len(data)),
    )


def pair_by_pair(data, weights, column="y"):
    healthy, diseased = counting.groups(data, column)
    pairs = np.outer(*counting.groups(data.assign(own=weights), "own"))
    return np.average((np.sign(np.subtract.outer(diseased, healthy)).T + 1) / 2, weights=pairs)
