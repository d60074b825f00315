"""What clusters and pairing cost a mixture, in plain fits: the table in docs/performance.md.

python benchmarks/bagging_speed.py
"""

from __future__ import annotations

import timeit
import warnings
from functools import partial

import numpy as np
from populations import Design
from questions import TAKES, call, is_surface
from table import header, line

import rocnreg

MIXTURES = [name for name in TAKES if name.endswith(("dpm", "bnp"))]


def seconds(work: object) -> float:
    """The first call may compile."""
    return min(timeit.repeat(work, number=1, repeat=3))


def costs(name: str, subjects: int) -> list[str]:
    design = Design(subjects, 0.8, sampling="five visits")
    data = design.sample(np.random.default_rng(1), 3 if is_surface(name) else 2)[0]
    fit = partial(call, name, data, mcmc=rocnreg.mcmccontrol(), progress=False)
    pair = [fit(marker) for marker in "ab"]
    plain, clustered, paired = map(
        seconds,
        (
            partial(fit, "a"),
            partial(fit, "a", cluster="id"),
            partial(rocnreg.compare, *pair, paired=True, rng=1, progress=False),
        ),
    )
    return [f"{plain:.2f} s", f"{clustered / plain:.1f}", f"{1 + paired / 2 / plain:.1f}"]


def main() -> None:
    warnings.simplefilter("ignore", rocnreg.RocnregWarning)
    header("Fit", "Rows a class", "Plain", "Clustered", "Paired")
    for name in MIXTURES:
        for subjects in 40, 400:
            line(f"`{name}`", 5 * subjects, *costs(name, subjects))


if __name__ == "__main__":
    main()
