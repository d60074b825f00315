"""The share of false discoveries in `screen`, where one marker in ten is of use."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import simulation
from table import header, line

import rocnreg

MARKERS, USEFUL, REPLICATES = 500, 50, 200


@dataclass(frozen=True)
class Design:
    sizes: tuple[int, int] = (100, 100)
    shift: float = 0.6
    older: float = 0.0  # years by which the diseased are, while every marker rises with age
    correlation: float = 0.0
    shape: str = "normal"
    adjust: bool = False


DESIGNS = {
    "Independent markers": Design(),
    "Correlated by 0.5, in sets of 25": Design(correlation=0.5),
    "15 a group": Design(sizes=(15, 15), shift=1.6),
    "Counts, a fifth missing": Design(shape="counts"),
    "95% zeros; 20 diseased and 400 healthy": Design((400, 20), 1.5, shape="sparse"),
    "Confounded by age": Design(older=10),
    "The same, adjusted": Design(older=10, adjust=True),
    "Adjusted, 25 a group": Design((25, 25), 1.4, older=10, adjust=True),
    "Adjusted, skewed": Design(older=10, shape="skewed", adjust=True),
    "Adjusted counts, a fifth missing": Design(older=10, shape="counts", adjust=True),
}


def screen_once(place: int, design: Design, seed: int) -> list[float]:
    """Return the false discovery proportion, the power and the size."""
    generator, status = np.random.default_rng([9, place, seed]), np.repeat([0, 1], design.sizes)
    age, shape = generator.normal(50 + design.older * status, 10), (len(status), MARKERS)
    shared = np.tile(generator.normal(size=(len(status), MARKERS // 25)), 25)
    errors = design.correlation**0.5 * shared
    errors += (1 - design.correlation) ** 0.5 * generator.normal(size=shape)
    errors[:, :USEFUL] += design.shift * status[:, None]
    values = np.exp(errors) if design.shape == "skewed" else errors
    values += (age[:, None] - 50) / 20 * bool(design.older)
    if design.shape == "counts":
        values = np.where(generator.random(shape) < 0.2, np.nan, np.maximum(values + 2, 0).round())
    elif design.shape == "sparse":
        values = np.maximum(values - 1.645, 0)
    data = pd.DataFrame(values).assign(status=status, age=age)
    more = {"adjust": "age", "B": REPLICATES, "rng": generator} if design.adjust else {}
    table = rocnreg.screen(range(MARKERS), "status", 0, data, **more)
    found, useless = (table["q_value"] < 0.05).to_numpy(), table.iloc[USEFUL:]
    return [
        found[USEFUL:].sum() / max(found.sum(), 1),
        found[:USEFUL].mean(),
        (useless["p_value"] < 0.05).mean(),
    ]


def main() -> None:
    chosen = simulation.parser(__doc__, 200).parse_args()
    header("Panel", "False discoveries", "Useful ones found", "Size")
    for place, (name, design) in enumerate(DESIGNS.items()):
        shares = 100 * simulation.replicate(partial(screen_once, place, design), chosen)
        error = shares[:, 0].std() / len(shares) ** 0.5
        false, *others = shares.mean(axis=0)
        line(name, f"{false:.1f} ({error:.1f})", *(f"{share:.1f}" for share in others))


if __name__ == "__main__":
    main()
