"""From a fit of each of three classes to their analysis, and what is read of it besides volumes."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rocnreg._analysis.analysis import AnyAnalysis, Curves, chunks, in_chunks, rows_held
from rocnreg._analysis.designs import Designs
from rocnreg._analysis.designs import locate as locate_rows
from rocnreg._arrays import Floats, as_floats, require_memory
from rocnreg._data.dataset import Dataset
from rocnreg._errors import InputError
from rocnreg._intervals import wald
from rocnreg._intervals.percentile import reduced
from rocnreg._metrics import volumes
from rocnreg._metrics.fitted import NO_COVARIATES, Rows, Values
from rocnreg._resampling.blocks import MOST_IN_BLOCK, Draws


def adjusted(analysis: AnyAnalysis) -> AnyAnalysis | None:
    """The analysis of the adjusted volume, with the same draws, if there is one."""
    if not (analysis.dataset.order and isinstance(analysis.typical, volumes.FittedSurface)):
        return None
    return replace(analysis, accuracy=volumes.adjusted, parameters=None)


def heights(curves: Curves[AnyAnalysis], *, limits: bool = False) -> Floats:
    """As (est[, ql, qh], row, first class's fraction, last class's)."""
    analysis, rows, p = curves.analysis, curves.rows, curves.analysis.request.p
    require_memory((3, len(rows), len(p), len(p)), "The surface", "the length of p, or of newdata")
    draws, found = analysis.draws, []
    measure = partial(in_chunks, partial(volumes.edges, p), work=MOST_IN_BLOCK * len(p))
    if isinstance(draws, Draws) and (limits or analysis.bayesian):
        parts = chunks(rows, rows_held(draws.total, 2 * len(p)))
        reduce = partial(_over_draws, curves.level if limits else None)
        each = draws.intervals([partial(measure, rows=part) for part in parts], reduce)
        found = list(np.concatenate([one["heights"] for one in each], axis=1))
    if not analysis.bayesian:
        own = measure(analysis.typical, rows)
        found[:1] = np.maximum(own["high"][..., None, :] - own["low"][..., None], 0)
    if len(found) > 1 and (degrees := analysis.dataset.degrees) is not None:
        return wald.stretched("TCF", np.array(found), curves.level, degrees)
    return np.array(found)


def _over_draws(level: float | None, edges: Values) -> Values:
    """The mean alone needs no array of every draw at every point: 2 max(x, 0) is x + |x|."""
    from scipy.spatial.distance import cdist

    found: list[ArrayLike] = []
    for low, high in zip(edges["low"], edges["high"], strict=True):
        if level is None:
            gaps = high.mean(axis=1) - low.mean(axis=1)[:, None]
            found.append([(gaps + cdist(low, high, "cityblock") / low.shape[1]) / 2])
        else:
            found.append(np.stack([reduced(np.maximum(high - own, 0), level) for own in low], 1))
    return {"heights": as_floats(np.stack(found, axis=1).clip(0, 1))}


def locate(dataset: Dataset, designs: Designs, newdata: object) -> tuple[pd.DataFrame | None, Rows]:
    """As for two groups; but with no covariates there is no frame."""
    if dataset.covariates:
        return locate_rows(dataset, designs, newdata)
    if newdata is not None:
        raise InputError(
            "newdata gives covariate values, but this surface has no covariates. Leave it out, or "
            "put them in the formula of surface_sp or surface_bnp."
        )
    return None, locate_rows(dataset, designs, None)[1] if designs else NO_COVARIATES


def pair_names(dataset: Dataset) -> list[str]:
    return [f"{dataset.groups[i].short} vs {dataset.groups[j].short}" for i, j in volumes.PAIRS]


def adjusted_curves(curves: Curves[AnyAnalysis]) -> Curves[AnyAnalysis] | None:
    analysis = adjusted(curves.analysis)
    return None if analysis is None else analysis.curves(curves.level)
