"""The coverage of every default interval and the size of every test: docs/validity.md's tables.

python benchmarks/validity.py [--data-sets 100] [--only cROC_sp] [--design "25, 0.95"]

Finished batches are kept in `--store`, so a run can be stopped and taken up again. Empty that
folder after a change to the package. The table of all cells goes to `--cells`.
"""

from __future__ import annotations

import argparse
import dataclasses
import hashlib
import re
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import simulation
from cohort_questions import COHORTS, PREFIX, CohortStudy
from populations import DESIGNS, Design
from questions import ESTIMATORS, Answer, Study, applies
from scipy.stats import binom
from table import header, line

import rocnreg
from rocnreg import _config
from rocnreg._resampling import blocks
from rocnreg._resampling.estimator import Estimator, RegressionEstimator

BATCH = 5  # data sets, of which the first is analysed with percentile intervals too
AIMS = {"coverage": 0.92, "size": 0.93}  # the least share that holds the truth
DESIGN = [field.name for field in dataclasses.fields(Design)]
CELL = ["estimator", "quantity", "kind", *DESIGN]
COLUMNS = {
    **{str(size): f"size == {size}" for size in (25, 100, 500)},
    **{f"AUC {area}": f"area == {area}" for area in (0.5, 0.8, 0.95)},
    "five-point": "rated",
    "clusters": "sampling == 'clusters'",
    "five visits": "sampling == 'five visits'",
    "surveys": "sampling in ('survey', '4 df', 'jackknife', 'weights')",
    "sites": "sampling == 'sites'",
}
STUDIES = dict.fromkeys(ESTIMATORS, Study) | dict.fromkeys(COHORTS, CohortStudy)
_ROUNDING = 1e-7

# The package's own models, with the percentiles of their draws.
_config.TABLES["percentiles"] = dataclasses.replace(
    _config.TABLES["rocnreg"], keeps_percentiles=True
)
# Small samples are drawn faster in one block, which changes only their random numbers.
blocks._FEWEST_BLOCKS = 1
_REFITS: dict[tuple[object, bytes], object] = {}  # of the data set in hand


def _remembered(refit: Callable[..., object]) -> Callable[..., object]:
    """Every question refits the models to its resamples, and most ask for the same ones."""

    def remembering(self: object, resamples: list[np.ndarray], *more: object) -> object:
        key = self, hashlib.sha1(b"".join(part.tobytes() for part in resamples)).digest()
        if key not in _REFITS:
            _REFITS[key] = refit(self, resamples, *more)
        return _REFITS[key]

    return remembering


Estimator.with_weights = _remembered(Estimator.with_weights)
RegressionEstimator.with_residuals = _remembered(RegressionEstimator.with_residuals)

Batch = tuple[str, int, int]  # an estimator, the place of a design, and the batch's number


def file_of(store: Path, batch: Batch) -> Path:
    return store / "{}-{}-{}.csv".format(*batch)


def run_batch(store: Path, batch: Batch) -> None:
    name, place, number = batch
    seeds, rows = range(BATCH * number, BATCH * (number + 1)), []
    again = [(seeds[0], "percentiles")] * (name in ESTIMATORS)
    for seed, defaults in [*((seed, "rocnreg") for seed in seeds), *again]:
        _REFITS.clear()
        generator = np.random.default_rng([list(STUDIES).index(name), place, seed])
        with rocnreg.config_context(defaults=defaults):
            study = STUDIES[name](name, DESIGNS[place], generator)
            answers = study.answers(tests=defaults == "rocnreg")
            rows += [(seed, defaults, *answer) for answer in answers]
    table = pd.DataFrame(rows, columns=["seed", "defaults", *Answer._fields])
    unfinished = file_of(store, batch).with_suffix(".part")
    table.assign(estimator=name, **vars(DESIGNS[place])).to_csv(unfinished, index=False)
    unfinished.rename(file_of(store, batch))


def tally(answers: pd.DataFrame) -> pd.DataFrame:
    """Return a line for each cell. Widths are of the data sets where both intervals are finite."""
    has_no_percentiles = (answers.defaults == "percentiles") & answers.qh.isna()
    answers = answers[answers.est.notna() & ~has_no_percentiles]
    covers = (answers.ql <= answers.truth + _ROUNDING) & (answers.truth - _ROUNDING <= answers.qh)
    answers = answers.assign(
        holds=covers.where(answers.kind == "coverage", answers.est > 0.05),
        width=(answers.qh - answers.ql).replace(np.inf, np.nan),
    ).set_index([*CELL, "seed"])
    ours, theirs = (answers[answers.defaults == name] for name in ("rocnreg", "percentiles"))
    widths = pd.concat({"width": ours.width, "percentile_width": theirs.width}, axis=1).dropna()
    parts = [
        ours.holds.groupby(CELL, sort=False).agg(data_sets="size", held="sum"),
        theirs.holds.groupby(CELL).agg(percentile_data_sets="size", percentile_held="sum"),
        widths.groupby(CELL).mean(),
        ours.est.groupby(CELL).mean().rename("mean"),
    ]
    return parts[0].join(parts[1:]).reset_index()


def share(cells: pd.DataFrame, of: str = "") -> float:
    return 100 * cells[f"{of}held"].sum() / cells[f"{of}data_sets"].sum()


def coverage_and_width(cells: pd.DataFrame) -> str:
    ratios = (cells.width / cells.percentile_width).dropna()
    width = "" if ratios.empty else f" ×{ratios.median():.1f}"  # noqa: RUF001
    return f"{share(cells):.0f}{width}"


def coverage_of_both(cells: pd.DataFrame) -> str:
    if not cells.percentile_data_sets.any():
        return coverage_and_width(cells)
    return f"{coverage_and_width(cells)} ({share(cells, 'percentile_'):.0f})"


def mean_gain(cells: pd.DataFrame) -> str:
    return f"{np.average(cells['mean'], weights=cells.data_sets):.3f}"


def size_and_power(cells: pd.DataFrame) -> str:
    null, effect = (cells[cells.kind == kind] for kind in ("size", "power"))
    return f"{100 - share(null):.1f}" + ("" if effect.empty else f" / {100 - share(effect):.0f}")


def print_table(title: str, parts: dict[str, pd.DataFrame], describe: object) -> None:
    parts = {name: part for name, part in parts.items() if len(part)}
    if parts:
        header(title, *parts)
        for quantity in pd.concat(parts.values()).sort_index().quantity.unique():
            own = (part[part.quantity == quantity] for part in parts.values())
            line(quantity, *(describe(cells) if len(cells) else "" for cells in own))


def report(cells: pd.DataFrame) -> None:
    for title, own, by_estimator, by_design in (
        ("Interval", cells[cells.kind == "coverage"], coverage_and_width, coverage_of_both),
        ("Test", cells[cells.kind.isin(["size", "power"])], size_and_power, size_and_power),
        ("Mean gain", cells[cells.kind == "gain"], mean_gain, mean_gain),
    ):
        for _, part in own.groupby(own.estimator.isin(COHORTS)):
            print_table(title, {name: part.query(q) for name, q in COLUMNS.items()}, by_design)
        for families in ("pooled", "cROC", "AROC"), ("surface", "screen"), PREFIX:
            names = [name for name in STUDIES if name.startswith(families)]
            print_table(title, {name: own[own.estimator == name] for name in names}, by_estimator)
    judged = cells[cells.kind.isin(list(AIMS))]
    short = judged[binom.cdf(judged.held, judged.data_sets, judged.kind.map(AIMS)) < 0.025]
    print(f"\nOf {len(judged)} cells, these miss their aim by more than the simulation's error:")
    header("Estimator", "Quantity", "Design", "Held")
    for cell in short.itertuples():
        design = Design(*(getattr(cell, name) for name in DESIGN))
        line(cell.estimator, cell.quantity, design, f"{cell.held} of {cell.data_sets}")
    refused = cells[cells.kind == "refusal"]
    header("Refused", "Data sets")
    for (name, _), own in refused.groupby(["estimator", refused.quantity.str[:12]]):
        line(f"{name}, {own.quantity.iloc[0]}", own.data_sets.sum())


def main() -> None:
    parser = simulation.parser(__doc__.splitlines()[0], 100, by_row=True)
    parser.add_argument("--store", type=Path, default=Path(tempfile.gettempdir()) / "validity")
    parser.add_argument("--cells", type=argparse.FileType("w"))
    chosen = parser.parse_args()
    chosen.store.mkdir(exist_ok=True)
    batches = [
        (name, place, number)
        for number in range(-(-chosen.data_sets // BATCH))
        for name in STUDIES
        for place, design in enumerate(DESIGNS)
        if re.search(chosen.only, name)
        and re.search(chosen.design, str(design))
        and applies(name.removeprefix(PREFIX), design)
        and (name in ESTIMATORS or design.sampling not in ("five visits", "weights", "sites"))
    ]
    missing = [batch for batch in batches if not file_of(chosen.store, batch).exists()]
    simulation.side_by_side(partial(run_batch, chosen.store), missing, chosen.workers, "rocnreg")
    cells = tally(pd.concat(pd.read_csv(file_of(chosen.store, batch)) for batch in batches))
    if chosen.cells:
        cells.to_csv(chosen.cells, index=False, float_format="%.3g")
    report(cells)


if __name__ == "__main__":
    main()
