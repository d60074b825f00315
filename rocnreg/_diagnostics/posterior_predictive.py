"""Posterior predictive checks: data sets replicated from a fit, and statistics of them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from rocnreg._arrays import Floats, as_floats, require_memory
from rocnreg._data.dataset import Group
from rocnreg._data.orientation import Orientation
from rocnreg._models.distributions import Sample
from rocnreg._models.kernel_density import silverman
from rocnreg._models.mixture import MixtureRegression
from rocnreg._parallel.scheduler import Scheduler, current_scheduler
from rocnreg._random.randomness import NumpyRandomness, Substream
from rocnreg._random.streams import NumpyStream

# From data sets, as (set, observation), to a number for each.
Statistic = Callable[[Floats], ArrayLike]

MAX_DENSITIES = 500
_BLOCK_VALUES = 2**20  # the streams follow the blocks, so changing this changes what a seed gives
_BINS = 1024
_MAX_MARKER = 1e70  # for a value beyond the range of a Box-Cox power, so that moments are finite


def _moment_ratio(order: int, sets: Floats) -> Floats:
    centred = sets - sets.mean(axis=1, keepdims=True)
    z = centred / centred.std(axis=1, keepdims=True)
    squares = z * z
    return as_floats((squares * (z if order == 3 else squares)).mean(axis=1))


STATISTICS: dict[str, Statistic] = {
    "min": partial(np.min, axis=1),
    "max": partial(np.max, axis=1),
    "mean": partial(np.mean, axis=1),
    "median": partial(np.median, axis=1),
    "sd": partial(np.std, axis=1, ddof=1),
    "var": partial(np.var, axis=1, ddof=1),
    "skewness": partial(_moment_ratio, 3),
    "kurtosis": partial(_moment_ratio, 4),
}


@dataclass(frozen=True, eq=False)
class Replicates:
    """One group's data set for each draw, on the user's scale. Only their seeds are kept."""

    model: MixtureRegression
    design: Floats
    orientation: Orientation
    substreams: Sequence[Substream[NumpyStream]]

    @classmethod
    def draw(
        cls,
        model: MixtureRegression,
        design: Floats,
        orientation: Orientation,
        random: NumpyRandomness,
    ) -> Replicates:
        size = max(_BLOCK_VALUES // (len(design) * (model.components + 4)), 1)
        return cls(model, design, orientation, random.substreams(len(model), size))

    def simulate(self, substream: Substream[NumpyStream]) -> Floats:
        """One block of data sets, as (draw, observation)."""
        sets = self.model[substream.replicates].simulate(
            self.design, substream.stream.copy().source
        )
        if self.orientation.transform is None:
            return self.orientation.to_marker_scale(sets)
        return self.orientation.to_marker_scale(sets).clip(-_MAX_MARKER, _MAX_MARKER)

    def to_array(self) -> Floats:
        """All the data sets, as (observation, draw)."""
        shape = len(self.model), len(self.design)
        require_memory(shape, "The replicated data", "nsave")
        out = np.empty(shape)
        with Scheduler():
            for substream in self.substreams:
                out[substream.replicates.start : substream.replicates.stop] = self.simulate(
                    substream
                )
        return out.T


@dataclass(frozen=True, eq=False)
class PredictiveCheck:
    """One group's data beside its replicates."""

    group: str
    observed: Floats  # (statistic,)
    replicated: Floats  # (statistic, draw)
    grid: Floats
    density: Floats  # (point,)
    densities: Floats  # (some of the draws, point)

    @property
    def p_values(self) -> Floats:
        return as_floats((self.replicated >= self.observed[:, None]).mean(axis=1))


def _evaluate(statistics: Sequence[Statistic], sets: Floats) -> Floats:
    """Each statistic of each data set, as (statistic, set)."""
    return np.array([statistic(sets) for statistic in statistics]).reshape(-1, len(sets))


def check_group(
    group: Group,
    replicates: Replicates,
    statistics: Sequence[Statistic],
    points: int,
) -> PredictiveCheck:
    """Each statistic of the data and of every replicate, and the densities of some replicates."""
    y = group.marker
    observed = _evaluate(statistics, y[None])[:, 0]
    margin = max(3 * silverman(Sample.from_values(y[None]))[0], 0.15 * np.ptp(y))
    grid = np.linspace(y.min() - margin, y.max() + margin, points)
    total = len(replicates.model)
    shown = np.linspace(0, total - 1, min(total, MAX_DENSITIES)).astype(int)

    def summarise(substream: Substream[NumpyStream]) -> tuple[Floats, list[Floats]]:
        sets = replicates.simulate(substream)
        smoothed = [
            _kernel_density(one, grid) for one in sets[np.isin(substream.replicates, shown)]
        ]
        return _evaluate(statistics, sets), smoothed

    values, densities = zip(
        *current_scheduler().map(summarise, replicates.substreams, "Replicates"), strict=True
    )
    smoothed = np.array([density for part in densities for density in part])
    return PredictiveCheck(
        group.name,
        observed,
        np.concatenate(values, axis=1),
        grid,
        _kernel_density(y, grid),
        smoothed,
    )


def _kernel_density(values: Floats, grid: Floats) -> Floats:
    """A Gaussian kernel estimate with Silverman's bandwidth, from binned values."""
    from scipy.ndimage import gaussian_filter1d

    width = silverman(Sample.from_values(values[None]))[0]
    counts, edges = np.histogram(values, _BINS, (grid[0] - 4 * width, grid[-1] + 4 * width))
    step = edges[1] - edges[0]
    smooth = gaussian_filter1d(counts / (len(values) * step), width / step, mode="constant")
    return as_floats(np.interp(grid, edges[:-1] + step / 2, smooth))
