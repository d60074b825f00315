"""Tests that whole ROC curves are equal.

The bootstrap test takes the curves' mean distance, after Martinez-Camblor and Corral (2012). The
permutation tests of two empirical curves are those of Venkatraman and Begg (1996) for paired
samples, and of Venkatraman (2000) for independent ones.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from rocnreg._analysis.analysis import AnyAnalysis, in_chunks, max_rows_held
from rocnreg._analysis.bands import USUAL_RANGE
from rocnreg._arrays import Floats, Ints, as_floats
from rocnreg._compiled.jit import jit, jitable, jitable_inline
from rocnreg._data.dataset import Dataset
from rocnreg._errors import InputError
from rocnreg._inference.compare import are_pooled_and_adjusted
from rocnreg._inference.joint_bootstrap import ComparedFits, JointBootstrap
from rocnreg._intervals import percentile, wald
from rocnreg._intervals.differences import difference_band, recycle_draws
from rocnreg._metrics import rates
from rocnreg._metrics.fitted import Values
from rocnreg._models.distributions import ROUNDING
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._random.randomness import NumpyRandomness, Randomness
from rocnreg._random.streams import NumpyStream, Stream
from rocnreg._resampling.blocks import MOST_IN_BLOCK, Block, KnownBandwidths, PendingDraws

POINTS = 99  # FPFs at which curves are compared
_SUMMED = 16


@dataclass(frozen=True, eq=False)
class DifferenceBands:
    """Each pair's first curve minus its second, with a band that is NaN where it does not hold."""

    p: Floats
    values: Floats  # (est/ql/qh, pair, row, point)


@dataclass(frozen=True, eq=False)
class CurveTest:
    statistic: Floats  # at each row of covariate values
    p_value: Floats
    method: str
    description: str  # of the statistic
    bands: DifferenceBands | Callable[[], DifferenceBands]  # or how to compute them when wanted


def compare_curves(
    fits: ComparedFits,
    method: str,
    replicates: int,
    level: float,
    random: Randomness,
) -> CurveTest:
    test = _venkatraman_test if method == "venkatraman" else _distance_test
    return test(fits, replicates, level, random.numpy())  # R has no draws to follow


# The bootstrap test.


def _distance_test(
    fits: ComparedFits, replicates: int, level: float, random: NumpyRandomness
) -> CurveTest:
    """Refer the curves' mean distance to that of their bootstrap replicates, each centred."""
    p, degrees = _common_fpfs(fits.analyses), fits.degrees
    sizes = [dataset.diseased.effective_size for dataset in fits.datasets]
    weighted = not are_pooled_and_adjusted(fits.analyses)
    weights = np.sqrt(sizes) if weighted else np.ones(len(sizes))
    # The bands hold within the usual range of FPFs; or throughout, if the fits have none of it.
    inside = np.clip(p, *USUAL_RANGE) == p
    inside |= np.isclose(p[:, None], USUAL_RANGE).any(axis=1) | ~inside.any()
    statistics, tails, bands = [], [], []
    for curves, draws in _draw_curves(fits, p, replicates, random):
        of_pairs = [
            difference_band(
                curves[i] - curves[j],
                draws[i] - draws[j],
                inside,
                level,
                min(sizes[i], sizes[j]),
                degrees,
            )
            for i, j in fits.pairs
        ]
        bands.append(np.stack(of_pairs, axis=1))
        statistic = _mean_distance(curves[..., None], weights)
        draws -= curves[..., None]
        if degrees is not None:
            draws = _nearer_normal(draws)
        observed, drawn = statistic, _mean_distance(draws, weights)
        if not weighted:
            # The two curves' steps differ by chance, and drown a small effect of adjusting. In
            # their partial areas the steps cancel, so the greater of both distances decides.
            areas = [_mean_distance(c.cumsum(axis=2), weights) for c in (curves[..., None], draws)]
            ratio = drawn.mean() / max(areas[1].mean(), ROUNDING)
            observed, drawn = (
                np.maximum(observed, ratio * areas[0]),
                np.maximum(drawn, ratio * areas[1]),
            )
        statistics.append(statistic[:, 0])
        tails.append(percentile.resampling_p_value(observed[:, 0], drawn))
    distance = ", weighted by sample size" if weighted else "; with that of their partial areas"
    return CurveTest(
        statistic=np.concatenate(statistics),
        p_value=wald.p_value(np.concatenate(tails), degrees),
        method="bootstrap",
        description=f"the curves' mean distance{distance}, referred to {replicates} replicates",
        bands=DifferenceBands(p, np.concatenate(bands, axis=2)),
    )


def _nearer_normal(draws: Floats) -> Floats:
    """Sum several draws into each one, which keeps their mean and covariance.

    A survey with few units has few distinct replicates, which lack the tails of an estimate.
    """
    mean, generator = draws.mean(axis=-1, keepdims=True), np.random.default_rng(0)
    orders = (generator.permutation(draws.shape[-1]) for _ in range(_SUMMED))
    return as_floats(mean + sum(draws[..., order] - mean for order in orders) / _SUMMED**0.5)


def _common_fpfs(analyses: Sequence[AnyAnalysis]) -> Floats:
    """Return equally spaced FPFs within the range of all the fits: usually 0.01 to 0.99."""
    low, high = max(one.span[0] for one in analyses), min(one.span[1] for one in analyses)
    if low >= high:
        raise InputError("The fits' fpf_range have no part in common, so no curves to compare.")
    return as_floats(low + (high - low) * np.arange(1, POINTS + 1) / (POINTS + 1))


def _draw_curves(
    fits: ComparedFits, p: Floats, replicates: int, random: NumpyRandomness
) -> Iterator[tuple[Floats, Floats]]:
    """Yield the curves as (fit, row, point), and their draws, for as many rows as memory allows."""
    smooth = not any(analysis.point_fit.is_stepped for analysis in fits.analyses)
    bootstrap = JointBootstrap(fits, replicates, random, smooth=smooth)
    curve = partial(in_chunks, partial(rates.sensitivity, p), work=MOST_IN_BLOCK * len(p))
    size = max_rows_held(replicates, len(p) * len(fits.analyses))
    for start in range(0, len(fits.rows[0]), size):
        statistics = [partial(curve, rows=rows[start : start + size]) for rows in fits.rows]
        drawn = bootstrap.evaluate(statistics)
        curves = np.array([fit.estimate["sensitivity"] for fit in drawn])
        yield curves, np.array(recycle_draws([fit.draws["sensitivity"] for fit in drawn]))


def _mean_distance(curves: Floats, weights: Floats) -> Floats:
    """Return the weighted sum of the distances from the mean curve, of (fit, row, point, draw)."""
    distances = np.abs(curves - curves.mean(axis=0)).mean(axis=2)
    return as_floats(np.tensordot(weights, np.where(distances < ROUNDING, 0, distances), 1))


# The permutation tests. They see a sample as the count of the diseased among its lowest 1, 2, ...
# rows. In the data, that count rises evenly across tied values, so that the order of the rows
# cannot matter. Permutations break their ties at random.


def _venkatraman_test(
    fits: ComparedFits,
    permutations: int,
    level: float,
    random: NumpyRandomness,
) -> CurveTest:
    first, second = map(_RankedSample, fits.datasets)
    scheme = (_paired_scheme if len(fits.sets) == 1 else _unpaired_scheme)(first, second)
    permuted = PendingDraws(scheme, permutations, random).read(_as_values)[1]["E"]
    statistic = np.array([scheme.observed])
    # The bands need a bootstrap, which waits until they are wanted.
    seed = random.stream().source.integers(2**32, size=4).tolist()
    return CurveTest(
        statistic=statistic,
        p_value=percentile.resampling_p_value(statistic, permuted[0]),
        method="venkatraman",
        description=f"Venkatraman's E, referred to {permutations} permutations",
        bands=partial(bootstrap_bands, fits, permutations, level, seed),
    )


def bootstrap_bands(
    fits: ComparedFits, replicates: int, level: float, seed: list[int]
) -> DifferenceBands:
    with Scheduler():
        bands = _distance_test(fits, replicates, level, NumpyRandomness(seed)).bands
    assert isinstance(bands, DifferenceBands)
    return bands


class _RankedSample:
    """A sample by its distinct values. `total` and `diseased` count up to each, starting at 0."""

    def __init__(self, dataset: Dataset) -> None:
        dataset.require_ungrouped('method="venkatraman"')
        markers = dataset.orientation.to_model_scale(dataset.values)
        self.value_of = np.unique(markers, return_inverse=True)[1]  # of each row
        self.status = np.repeat([0, 1], dataset.sizes)
        self.total: Ints = np.r_[0, np.bincount(self.value_of).cumsum()]
        self.diseased: Floats = np.r_[0, np.bincount(self.value_of, self.status).cumsum()]

    @property
    def counts(self) -> Floats:
        """The diseased among the lowest 1, 2, ... rows."""
        return as_floats(np.interp(np.arange(len(self.status)) + 1, self.total, self.diseased))

    def midpoints(self, cumulative: Floats | Ints) -> Floats:
        """Return a cumulative sum at each row, counting the row and its ties one half."""
        return as_floats((cumulative[self.value_of] + cumulative[self.value_of + 1]) / 2)


@dataclass(frozen=True, eq=False)
class _Permutations:
    """A resampling scheme whose draws are the statistic E itself."""

    observed: float
    permute: Callable[[Floats, Floats], None]  # from uniform numbers, it writes each E
    cost: int  # how many uniform numbers one permutation takes

    def draw(self, stream: Stream, count: int) -> Floats:
        assert isinstance(stream, NumpyStream)
        return stream.source.random((count, self.cost))

    def realise(self, block: Block, stream: Stream) -> tuple[Floats, KnownBandwidths]:
        statistics = np.empty(len(block.replicates))
        self.permute(self.draw(stream, len(statistics)), statistics)
        return statistics, ()


def _as_values(statistics: Floats) -> Values:
    return {"E": statistics[:, None, None]}


def _paired_scheme(first: _RankedSample, second: _RankedSample) -> _Permutations:
    """Each subject's two ranks change places, or not."""
    # Doubled, so that a midrank is a whole number.
    ranks = np.array([2 * one.midpoints(one.total) for one in (first, second)], np.int64)
    observed = 2 * float(np.abs(first.counts - second.counts).sum())
    permute = partial(_permute_paired, ranks, first.status)
    return _Permutations(observed, permute, 3 * len(first.status))


def _unpaired_scheme(first: _RankedSample, second: _RankedSample) -> _Permutations:
    """Subjects change samples within their group.

    A subject's value is its quantile in its own sample, whose groups are mixed in the proportions
    of both samples together.
    """
    sizes = np.array([np.bincount(one.status) for one in (first, second)])
    prevalence, quantiles = float(sizes[:, 1].sum() / sizes.sum()), []
    for one, (n_h, n_d) in zip((first, second), sizes, strict=True):
        cdf = prevalence * one.diseased / n_d + (1 - prevalence) * (one.total - one.diseased) / n_h
        quantiles.append(one.midpoints(cdf).round(13))
    value_of = np.unique(np.concatenate(quantiles), return_inverse=True)[1]
    status = np.concatenate([first.status, second.status])
    table = np.array([np.bincount(value_of, status == group) for group in (0, 1)], np.int64)
    observed = _area_between_errors(first.counts, second.counts, prevalence)
    permute = partial(_permute_unpaired, table, sizes, prevalence)
    return _Permutations(observed, permute, 2 * len(status))


@jitable_inline
def _next_is_diseased(uniform: float, diseased: int, total: int) -> int:
    """Draw the status of the next row, from the rows that are left in a tie."""
    return 1 if uniform * total < diseased else 0


@jit
def _permute_paired(ranks: Ints, status: Ints, uniforms: Floats, out: Floats) -> None:
    """`ranks` is (marker, subject). A counting sort puts each permutation in order."""
    n = len(status)
    rows, diseased = np.empty((2, 2 * n), np.int64), np.empty((2, 2 * n), np.int64)
    counts = np.empty((2, n), np.int64)
    for draw in range(len(out)):
        rows[:], diseased[:] = 0, 0
        for i in range(n):
            swap = 1 if uniforms[draw, i] < 0.5 else 0
            for marker in range(2):
                rank = ranks[marker ^ swap, i]
                rows[marker, rank] += 1
                diseased[marker, rank] += status[i]
        for marker in range(2):
            k = count = 0
            for rank in range(2 * n):
                left = diseased[marker, rank]
                for total in range(rows[marker, rank], 0, -1):
                    group = _next_is_diseased(uniforms[draw, (marker + 1) * n + k], left, total)
                    left, count = left - group, count + group
                    counts[marker, k] = count
                    k += 1
        distance = 0
        for k in range(n):
            distance += abs(counts[0, k] - counts[1, k])
        out[draw] = 2 * distance


@jit
def _permute_unpaired(
    table: Ints, sizes: Ints, prevalence: float, uniforms: Floats, out: Floats
) -> None:
    """`table` counts both samples' rows as (group, distinct value); `sizes` is (sample, group)."""
    lengths = sizes[0, 0] + sizes[0, 1], sizes[1, 0] + sizes[1, 1]
    counts = np.zeros((2, max(lengths) + 1))
    free, taken = np.empty((2, 2), np.int64), np.empty(2, np.int64)
    for draw in range(len(out)):
        for sample in range(2):
            taken[sample], free[sample, 0], free[sample, 1] = 0, sizes[sample, 0], sizes[sample, 1]
        k = 0
        for value in range(table.shape[1]):
            left = table[1, value]
            for total in range(table[0, value] + left, 0, -1):
                group = _next_is_diseased(uniforms[draw, k], left, total)
                both = free[0, group] + free[1, group]
                sample = 1 if uniforms[draw, k + 1] * both < free[1, group] else 0
                free[sample, group] -= 1
                counts[sample, taken[sample] + 1] = counts[sample, taken[sample]] + group
                taken[sample] += 1
                left, k = left - group, k + 2
        first, second = counts[0, 1 : lengths[0] + 1], counts[1, 1 : lengths[1] + 1]
        out[draw] = _area_between_errors(first, second, prevalence)


@jitable
def _error_rates(counts: Floats, prevalence: float) -> tuple[Floats, Floats]:
    """Return at each cut-off the share of the mixture below it, and the share misclassified."""
    n = len(counts)
    weight_d, weight_h = prevalence / counts[-1], (1 - prevalence) / (n - counts[-1])
    below, errors = np.empty(n), np.empty(n)
    for k in range(n):
        false_negative, true_negative = weight_d * counts[k], weight_h * (k + 1 - counts[k])
        below[k] = false_negative + true_negative
        errors[k] = false_negative + 1 - prevalence - true_negative
    below[-1] = 1.0
    return below, errors


@jitable
def _area_between_errors(first: Floats, second: Floats, prevalence: float) -> float:
    """Integrate the distance of two samples' error rates, by trapezoids on the points of both."""
    (x, e), (y, f) = _error_rates(first, prevalence), _error_rates(second, prevalence)
    i = j = 0
    area, previous, distance = 0.0, -1.0, 0.0
    while i < len(x) and j < len(y):
        at = min(x[i], y[j])
        if at >= x[0] and at >= y[0]:
            e_at = e[i] - (x[i] - at) * (e[i] - e[i - 1]) / (x[i] - x[i - 1])
            f_at = f[j] - (y[j] - at) * (f[j] - f[j - 1]) / (y[j] - y[j - 1])
            area += (at - previous) * (distance + abs(e_at - f_at)) / 2 * (previous >= 0)
            previous, distance = at, abs(e_at - f_at)
        i, j = i + (x[i] == at), j + (y[j] == at)
    return float(area)
