"""The lines of a paper's table, which have the same columns for every result."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rocnreg._core.analysis import AnyAnalysis
from rocnreg._metrics.summaries import METRICS
from rocnreg._numerics.arrays import Floats
from rocnreg._results.tables import LABELS, tidy

_SOME_HAVE = ("p_holm", "prob_positive")


def areas_in_words(analysis: AnyAnalysis) -> dict[str, str]:
    return {name: analysis.request.in_words(METRICS[name].label) for name in analysis.metrics}


def of_area(
    values: Floats, newdata: pd.DataFrame | None, level: float, **words: str
) -> pd.DataFrame:
    """`values` as (est[, ql, qh], row, 1)."""
    return lines(
        pd.DataFrame(dict(zip(LABELS, values[..., 0], strict=False))), newdata, level, words
    )


def lines(
    numbers: pd.DataFrame,
    newdata: pd.DataFrame | None,
    level: float,
    words: Mapping[str, ArrayLike],
) -> pd.DataFrame:
    """`numbers` runs through `newdata` once or more. `words` are the label, method and measure."""
    names = [*LABELS, "ci_level", "p_value", *(name for name in _SOME_HAVE if name in numbers)]
    table = numbers.reindex(columns=names).assign(ci_level=level if "ql" in numbers else np.nan)
    columns = {name: words[name] for name in ("label", "method", "measure")} | dict(table.items())
    rows = None if newdata is None else newdata.iloc[np.arange(len(table)) % len(newdata)]
    upright = {name: np.reshape(own, (-1, 1)) for name, own in columns.items()}
    return tidy(rows, upright).reset_index(drop=True)
