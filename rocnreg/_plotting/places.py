"""The covariate values at which a fit is drawn: its own, or those that `at` chooses."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rocnreg._core.analysis import AnyAnalysis
from rocnreg._data.arguments import listed, shown
from rocnreg._data.precision import widened
from rocnreg._errors import InputError, listing, suggestion
from rocnreg._metrics.fitted import Rows
from rocnreg._numerics.arrays import Ints
from rocnreg._plotting.covariates import MOST_PANELS, Layout, is_numeric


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
    layout = Layout.of(frame, analysis.study.used_as_factor)
    return Place(replace(layout, as_given=list(at) if isinstance(at, Mapping) else []), rows, own)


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
            frame = pd.concat([frame[frame[name].isin([one])] for one in dict.fromkeys(values)])
            continue
        others, new, picked = frame.drop(columns=name), pd.DataFrame({name: values}), False
        frame = others.drop_duplicates().merge(new, how="cross") if len(names) > 1 else new
    return frame, picked


def few_rows(place: Place, most: int, what: str) -> Ints:
    """For a panel each: those that the user chose, or else at `most` so many typical ones."""
    layout = place.layout
    if place.own is None or len(layout) <= most:
        if len(layout) > MOST_PANELS:
            raise InputError(
                f"at asks for {what} at {len(layout)} rows, and the most is {MOST_PANELS}. "
                "Give a few values for each continuous covariate."
            )
        return np.arange(len(layout))
    parts = layout.split()
    rows = np.concatenate([layout.typical(part, 3 if len(parts) == 1 else 1) for part in parts])
    return layout.typical(rows, most)
