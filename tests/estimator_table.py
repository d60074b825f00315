"""What each estimator takes, as the manual's table says; and a quick call of any of them."""

import re
from pathlib import Path

import classes
import fits
import numpy as np
import pandas as pd

PAGE = Path(__file__).parents[1] / "docs" / "choosing.md"


OF_ALL = {"cluster", "weights", "survey", "frequencies", "operating_points", "compare"}


def _read_table():
    section = PAGE.read_text(encoding="utf-8").partition("## What each one has")[2]
    header, _, *rows = (line.split("|")[1:-1] for line in re.findall(r"^\|.*", section, re.M))
    features = [re.findall(r"`(\w+)`", cell) for cell in header[1:]]
    return {
        name.strip(" `"): {
            one for own, cell in zip(features, cells, strict=True) for one in own if "yes" in cell
        }
        | OF_ALL
        for name, *cells in rows
    }


TAKES = _read_table()
ESTIMATORS = list(TAKES)
BAYESIAN = [name for name in TAKES if name.endswith(("_BB", "_dpm", "_bnp"))]
FREQUENTIST = [name for name in TAKES if name not in BAYESIAN]


def having(feature):
    return [name for name in TAKES if feature in TAKES[name]]


def is_surface(name):
    return name.startswith("surface")


def call(name, data, marker="y", draws=16, **changes):
    """Fit `marker` on age, in the groups `status` or the classes `stage`."""
    if name.endswith(("_dpm", "_bnp")):
        changes = {"mcmc": {"nsave": max(draws, 40), "nburn": 120}} | changes
    else:
        changes = {"B": draws} | changes
    if not is_surface(name):
        return fits.quick_fit(name, data, marker, **changes)
    rows = {} if name in classes.POOLED else {"newdata": fits.AGES}
    return classes.quick_surface(name, data, marker, **rows | changes)


def sample(seed, sizes=None):
    """Return shuffled rows, whose errors and rounding change with the seed."""
    generator = np.random.default_rng(seed)
    sizes = generator.integers([24, 12, 12], [60, 30, 30]) if sizes is None else sizes
    stage = generator.permutation(np.repeat(range(3), sizes))
    age = generator.uniform(25, 75, len(stage))
    noise = [generator.normal, generator.exponential, generator.laplace][seed % 3]
    y, other = generator.uniform(0.3, 1.5) * stage + np.sin(age / 10) + noise(size=(2, len(age)))
    return pd.DataFrame(
        {
            "y": y.round(1) if seed % 2 else y,
            "other": other,
            "age": age,
            "sex": generator.choice(["female", "male"], len(age)),
            "status": np.minimum(stage, 1),
            "stage": np.array(classes.ORDER)[stage],
        }
    )
