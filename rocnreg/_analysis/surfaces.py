"""What a three-class analysis has besides its volume: the surface, and the adjusted volume."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rocnreg._analysis.analysis import AnyAnalysis, Curves, chunks, in_chunks, max_rows_held
from rocnreg._analysis.designs import Designs
from rocnreg._analysis.designs import locate as locate_rows
from rocnreg._arrays import Floats, as_floats, require_memory
from rocnreg._data.dataset import Dataset
from rocnreg._errors import InputError
from rocnreg._intervals import small_samples
from rocnreg._intervals.interval import PERCENTILE, Interval, summarise_draws
from rocnreg._metrics import volumes
from rocnreg._metrics.fitted import NO_COVARIATES, Rows, Values
from rocnreg._resampling.blocks import MOST_IN_BLOCK, Draws


def adjusted(analysis: AnyAnalysis) -> AnyAnalysis | None:
    """Return the analysis of the adjusted volume, on the same draws, if there is one."""
    if not (analysis.dataset.order and isinstance(analysis.point_fit, volumes.FittedSurface)):
        return None
    return replace(analysis, accuracy=volumes.adjusted, parameters=None)


def adjusted_volume(curves: Curves[AnyAnalysis]) -> Interval | None:
    analysis = adjusted(curves.analysis)
    return None if analysis is None else analysis.curves(curves.level).intervals["VUS"]


def heights(curves: Curves[AnyAnalysis], *, limits: bool = False) -> Floats:
    """Return the surface, as (est[, ql, qh], row, first class's TCF, last class's TCF)."""
    analysis, rows, p = curves.analysis, curves.rows, curves.analysis.request.p
    require_memory((3, len(rows), len(p), len(p)), "The surface", "the length of p, or of newdata")
    measure = partial(in_chunks, partial(volumes.edges, p), work=MOST_IN_BLOCK * len(p))
    draws, summary = analysis.draws, np.empty((1, len(rows), len(p) ** 2))
    if isinstance(draws, Draws) and (limits or analysis.bayesian):
        parts = chunks(rows, max_rows_held(draws.total, 2 * len(p)))
        reduce = partial(_reduce_heights, curves.level if limits else None)
        by_chunk = draws.intervals([partial(measure, rows=part) for part in parts], reduce)
        summary = np.concatenate([chunk["heights"] for chunk in by_chunk], axis=1)
    surface = Interval.from_summary(summary, PERCENTILE)
    if not analysis.bayesian:
        edges = measure(analysis.point_fit, rows)
        estimate = np.maximum(edges["high"][..., None, :] - edges["low"][..., None], 0)
        surface = surface.with_estimate(estimate.reshape(len(rows), -1))
    surface = analysis.for_design({"TCF": surface}, curves.level)["TCF"]
    if limits and not analysis.keeps_percentiles:
        sizes = analysis.sample_sizes(curves.level, rows)
        surface = small_samples.for_rate(surface, sizes, sizes.subjects[1])
    return surface.values.reshape(-1, len(rows), len(p), len(p))


def _reduce_heights(level: float | None, edges: Values) -> Values:
    """Return the surface's mean over the draws and, given a `level`, its limits.

    The mean alone needs no array of every draw at every point, since 2 max(x, 0) = x + |x|.
    """
    from scipy.spatial.distance import cdist

    by_row: list[ArrayLike] = []
    for low, high in zip(edges["low"], edges["high"], strict=True):
        if level is None:
            gaps = high.mean(axis=1) - low.mean(axis=1)[:, None]
            by_row.append([(gaps + cdist(low, high, "cityblock") / low.shape[1]) / 2])
        else:
            intervals = [summarise_draws(level, {"": np.maximum(high - edge, 0)}) for edge in low]
            by_row.append(np.stack([interval[""] for interval in intervals], 1))
    heights = np.stack(by_row, axis=1).clip(0, 1)
    return {"heights": as_floats(heights.reshape(*heights.shape[:2], -1))}


def locate(dataset: Dataset, designs: Designs, newdata: object) -> tuple[pd.DataFrame | None, Rows]:
    """Return `newdata` as a data frame, or None without covariates, and as design matrices."""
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
