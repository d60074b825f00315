"""The areas of thousands of markers, with a test of each."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from rocnreg._config import defaults
from rocnreg._data import arguments
from rocnreg._data.controls import Data, Workers
from rocnreg._data.orientation import Orientation
from rocnreg._data.outcome import Tags
from rocnreg._data.panel import Markers
from rocnreg._data.surv import Surv
from rocnreg._diagnostics.censoring import warn_of_censoring
from rocnreg._errors import InputError
from rocnreg._inference.screen import plain_screen, screen_markers
from rocnreg._interface.public import public
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._pipeline.screen import CensoredScreen, read_followed
from rocnreg._pipeline.spec import FitSpec
from rocnreg._random.randomness import Seed, running

# The values in a block, without and with a bootstrap, so that it stays in the processor's cache.
_BLOCK_VALUES, _RESAMPLED_VALUES = 2**17, 2**15
_FEWEST_REPLICATES, _MOST_REPLICATES = 20, 100_000


@public()
def screen(
    markers: Sequence[str],
    group: str | Surv,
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
    cl: Workers = None,
    rng: Seed = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Give the AUC of each of many markers, with an interval, a test and a false discovery rate.

    Rows must be independent and of equal weight. No formula is checked, so fit those that matter.
    With `Surv` and censoring, each marker is fitted alone, and tested by its standard error. The
    table's ``attrs["cox"]`` names any that got a Cox model of the censoring.

    Parameters
    ----------
    markers : sequence of str
        The columns of test results. Each uses the rows in which it is not missing.
    data : data frame or dict of columns
        From pandas, polars or pyarrow. It is read a block of columns at a time.
    adjust : str, optional
        Covariates in R's syntax, such as ``"age + sex"``. The area is then the adjusted one of
        `AROC_sp`, with empirical errors. A marker with point masses, as counts and detection limits
        have, gets the ordinal model instead. A skewed one whose own scale suits no line is modelled
        as a logarithm, or by the ordinal model where that fails. The table's ``attrs["ordinal"]``
        and ``attrs["log"]`` name any such markers.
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
        `ql` and `qh` of its logit interval; the `p_value` against 0.5; the `q_value` of Benjamini
        and Hochberg (1995); and the standard error `se`. Without `adjust`, that is DeLong's, and
        the test is the rank-sum one. Where the groups hardly overlap, or one is nearly constant,
        the limits are Newcombe's, and ``attrs["newcombe"]`` names the marker. One that is constant,
        or has fewer than two values in a group, has NaN, and does not count in the q-values.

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
    replicates = _read_replicates(B, adjust)
    orientation = Orientation(arguments.choice(direction, "direction", ("higher", "lower")))
    policy = defaults()
    found, spec = Markers.find(data, markers, group, adjust), None
    if isinstance(group, Surv):
        options = {"group": group, "tag_h": tag_h, "tag_d": tag_d, "direction": direction}
        spec = FitSpec.from_call("pooled", "panel", options | {"B": replicates, "ci_level": level})
        panel = found.in_cohort(cohort := read_followed(spec, data, found.adjust))
        warn_of_censoring(cohort, tests_model=False)
    else:
        tags = Tags(tag_h, tag_d, policy.merges_groups and adjust is None)
        panel = found.in_groups(group, tags, orientation)
    with running(scheduler, rng) as random:
        if spec and cohort.outcome.is_censored:
            seed = random.numpy().stream().source.integers(2**32, size=4) if replicates else [0]
            block = CensoredScreen(spec, cohort, found.adjust, list(map(int, seed)))
            return screen_markers(panel, block, _RESAMPLED_VALUES)
        plain = plain_screen(panel, level, replicates, random, selects_models=policy.selects_models)
        return screen_markers(panel, plain, _RESAMPLED_VALUES if replicates else _BLOCK_VALUES)


def _read_replicates(B: object, adjust: object) -> int:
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
