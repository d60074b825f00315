"""The areas of thousands of markers, with a test of each."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd

from rocnreg._config import defaults
from rocnreg._core.running import running
from rocnreg._data import arguments
from rocnreg._data.aliases import Cluster, Data
from rocnreg._data.groups import Tags
from rocnreg._data.orientation import read_orientation
from rocnreg._data.panel import Panel, read_panel
from rocnreg._errors import InputError, listing, warn
from rocnreg._inference.screen import blocks
from rocnreg._interface.public import public
from rocnreg._numerics.arrays import Floats
from rocnreg._parallel.scheduler import Scheduler, Series
from rocnreg._random.randomness import Seed

_BLOCK_VALUES, _RESAMPLED_VALUES = 2**17, 2**15  # so that a block stays in the processor's cache
_FEWEST_REPLICATES, _MOST_REPLICATES = 20, 100_000


@public()
def screen(
    markers: Sequence[str],
    group: str,
    tag_h: object,
    data: Data,
    *,
    tag_d: object = None,
    adjust: str | None = None,
    direction: str = "higher",
    B: int = 0,
    ci_level: float = 0.95,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Cluster = None,
    rng: Seed = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Give the AUC of each of many markers, with an interval, a test and a false discovery rate.

    Rows must be independent and of equal weight. No formula is checked, so fit those that matter.

    Parameters
    ----------
    markers : sequence of str
        The columns of test results. Each uses the rows in which it is not missing.
    data : data frame or dict of columns
        From pandas, polars or pyarrow. It is read a block of columns at a time.
    adjust : str, optional
        Covariates in R's syntax, such as ``"age + sex"``. The area is then the adjusted one of
        `AROC_sp`, with empirical errors. A marker with atoms, as counts and detection limits have,
        gets the ordinal model instead. A skewed one whose own scale suits no line is modelled as a
        logarithm, or by the ordinal model where that fails. The table's ``attrs["ordinal"]`` and
        ``attrs["log"]`` name any such markers.
    direction : {"higher", "lower"}
        Which end of every marker means disease. None is flipped: one that runs the other way has
        an AUC below 0.5, and the test is two-sided.
    B : int
        With `adjust`, resamples of the rows within each group, from which the interval and the
        test come. They serve for a standard error, so 200 will do. With 0 there is only the area.

    Returns
    -------
    pandas.DataFrame
        Indexed by marker, in the order given: the rows used, `n_h` and `n_d`; the `AUC`; the limits
        `ql` and `qh` of its logit interval; the `p_value` against 0.5; and the `q_value` of
        Benjamini and Hochberg (1995). Without `adjust`, the interval has DeLong's variance and
        the test is the rank-sum one. A marker that is constant, or has fewer than two values in a
        group, has NaN, and does not count in the q-values.

    Examples
    --------
    >>> import rocnreg
    >>> data = rocnreg.datasets.load_simulated()
    >>> table = rocnreg.screen(["y", "y.alt", "dose.mg"], "status", 0, data)
    >>> table["AUC"].round(2).tolist(), table.index[table["q_value"] < 0.05].tolist()
    ([0.77, 0.66, 0.53], ['y', 'y.alt'])
    """
    scheduler = Scheduler(parallel, ncpus, cl, progress)
    level = arguments.fraction(ci_level, "ci_level")
    replicates = _replicates(B, adjust)
    orientation = read_orientation(direction)
    usual = defaults()
    tags = Tags(tag_h, tag_d, usual.merges_groups and adjust is None)
    panel = read_panel(data, markers, group, tags, adjust=adjust, orientation=orientation)
    sizes = [len(rows) for rows in panel.rows]
    with running(scheduler, rng) as random:
        job: Callable[[list[Floats]], Floats] = partial(blocks.pooled, level)
        if panel.side is not None:
            stream = random.numpy().stream() if replicates else None
            job = blocks.Adjustment.of(
                panel, panel.side, level, replicates, stream, adapts=usual.adapts
            )
        size = max((_RESAMPLED_VALUES if replicates else _BLOCK_VALUES) // sum(sizes), 1)
        lines = _in_blocks(job, panel, size, scheduler)
    table = pd.DataFrame(lines.T, panel.labels, blocks.COLUMNS).astype({"n_h": int, "n_d": int})
    _warn_of_gaps(table, adjusted=panel.side is not None)
    models = {"log": blocks.LOGGED, "ordinal": blocks.ORDINAL}
    chosen = {name: tuple(table.index[table["model"] == code]) for name, code in models.items()}
    table = table.drop(columns=["alike", "model"])
    table["q_value"] = _q_values(table["p_value"].to_numpy())
    table.attrs.update({name: labels for name, labels in chosen.items() if labels})
    return table


def _replicates(B: object, adjust: object) -> int:
    replicates = arguments.count(B, "B")
    if replicates and adjust is None:
        raise InputError("B goes with adjust. Without it, intervals and tests need no resampling.")
    if 0 < replicates < _FEWEST_REPLICATES:
        raise InputError(f"B must be 0, or at least {_FEWEST_REPLICATES}; 200 is better.")
    if replicates > _MOST_REPLICATES:
        raise InputError(
            f"B must be at most {_MOST_REPLICATES:,}, not {replicates:,}. They serve only for "
            "a standard error, so 200 will do."
        )
    return replicates


def _in_blocks(
    job: Callable[[list[Floats]], Floats], panel: Panel, size: int, scheduler: Scheduler
) -> Floats:
    """A block is read only when a worker is free for it."""
    lines = np.empty((len(blocks.COLUMNS), len(panel.labels)))
    starts = range(0, len(panel.labels), size)

    def block(start: int) -> Series[list[Floats], Floats]:
        lines[:, start : start + size] = yield panel.block(slice(start, start + size))

    scheduler.drive(job, map(block, starts), len(starts), "Markers")
    return lines


def _q_values(p: Floats) -> Floats:
    """SciPy's version refuses NaN, and importing it takes about as long as a whole screen."""
    q, order = np.full(len(p), np.nan), np.argsort(p)[: np.count_nonzero(~np.isnan(p))]
    scaled = p[order] * len(order) / np.arange(1, len(order) + 1)
    q[order] = np.minimum.accumulate(scaled[::-1])[::-1]
    return q


def _warn_of_gaps(table: pd.DataFrame, *, adjusted: bool) -> None:
    """Once for all the markers."""
    said, total = [], len(table)
    if len(empty := table.index[table["AUC"].isna()]):
        cause = "constant, or nearly empty in a group"
        if adjusted:
            cause = "constant in the healthy, infinite, or too often missing for the model"
        said.append(
            f"{len(empty)} of the {total} markers are {cause}, and have NaN: {listing(empty)}. "
            "Leave them out."
        )
    width = table["qh"] - table["ql"]
    if len(short := table.index[(width < 1e-12) | (width.notna() & (table["alike"] == 1))]):
        said.append(
            f"In {len(short)} of the {total} markers the groups do not overlap, or one is "
            f"constant, so the interval is too short: {listing(short)}. Go by their p-values."
        )
    if said:
        warn(" ".join(said))
