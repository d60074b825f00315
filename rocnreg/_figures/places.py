"""The covariate values at which a fit is drawn: its own, or those that `at` chooses."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rocnreg._analysis.analysis import AnyAnalysis
from rocnreg._errors import InputError, listing, suggestion
from rocnreg._inputs.arguments import listed, shown
from rocnreg._inputs.precision import widened
from rocnreg._measures.fitted import Rows
from rocnreg._numerics.arrays import Ints
from rocnreg._plots.covariates import Layout, is_numeric


@dataclass(frozen=True, eq=False)
class Place:
    layout: Layout
    rows: Rows
    own: Ints | None  # their positions in the fit's newdata, if they are all there


def chosen(analysis: AnyAnalysis, newdata: pd.DataFrame | None, rows: Rows, at: object) -> Place:
    """Starting from `newdata` and its `rows`."""
    frame = pd.DataFrame(index=range(1)) if newdata is None else newdata.reset_index(drop=True)
    frame, picked = (frame, True) if at is None else _set(frame, at)
    own = np.asarray(frame.index) if picked else None
    frame, rows = analysis.locate(frame) if own is None else (frame, rows[own.tolist()])
    return Place(Layout.of(frame, analysis.study.used_as_factor), rows, own)


def _set(frame: pd.DataFrame, at: object) -> tuple[pd.DataFrame, bool]:
    """Set some covariates to chosen values, and tell whether that only picks among the rows."""
    if not isinstance(at, Mapping):
        raise TypeError(
            f'at must be a dict of covariate values, such as {{"age": [30, 50]}}, not {shown(at)}.'
        )
    names, picked = list(frame), True
    for name, given in at.items():
        if name not in names:
            raise InputError(
                f"at names {shown(name)}, which is not a covariate of this fit."
                f"{suggestion(str(name), names)} Its covariates are {listing(names, 10) or 'none'}."
            )
        values = list(map(widened, listed(given)))
        if not values:
            raise InputError(f"at has no value for {name!r}. Give at least one.")
        if not is_numeric(frame[name]) and pd.Series(values).isin(frame[name].unique()).all():
            frame = frame[frame[name].isin(values)]
            continue
        others, new, picked = frame.drop(columns=name), pd.DataFrame({name: values}), False
        frame = others.drop_duplicates().merge(new, how="cross") if len(names) > 1 else new
    return frame, picked
