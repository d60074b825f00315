"""The bootstraps: of residuals, of cases or clusters, of a survey, and the Bayesian one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Generic, Self, cast

import numpy as np
from scipy.special import ndtri

from rocnreg._arrays import Floats, Ints, as_floats, require_memory
from rocnreg._compiled.jit import jit
from rocnreg._data.dataset import Dataset, Strata
from rocnreg._data.outcome import Outcome, class_weights, consecutive
from rocnreg._errors import InputError
from rocnreg._random.streams import NumpyStream, Stream
from rocnreg._resampling.blocks import Block, DrawSource, KnownBandwidths, T
from rocnreg._resampling.estimator import RefitsWithResiduals, RefitsWithWeights, in_block
from rocnreg._resampling.replicate_weights import SuppliedWeights

_MOST_REDRAWS = 200


@dataclass(frozen=True, eq=False)
class ResidualBootstrap(Generic[T]):
    """Resample each regression's residuals."""

    estimator: RefitsWithResiduals[T]
    sizes: Sequence[int]
    discard: int = 0  # the random numbers that R's bandwidth searches use up in a replicate
    backwards: bool = False  # whether R draws the last group's rows first

    @property
    def cost(self) -> int:
        return sum(self.sizes) * (10 if self.discard else 1)

    @property
    def joins(self) -> bool:
        return not self.discard

    def draw(self, stream: Stream, count: int) -> list[Ints]:
        order = -1 if self.backwards else 1
        return stream.indices(self.sizes[::order], count, self.discard)[::order]

    def realise(self, block: Block, stream: Stream) -> tuple[T, KnownBandwidths]:
        return self.estimator.with_residuals(self.draw(stream, len(block.replicates)), block.known)


@dataclass(frozen=True, eq=False)
class Reweighting(Generic[T]):
    """Give each unit (a row, a subject or a survey's unit) a random weight, which its rows share.

    The rows are those of one dataset, or of several in turn. The estimator takes the weights of all
    their classes.
    """

    estimator: RefitsWithWeights[T]
    outcomes: Sequence[Outcome]  # of each dataset
    strata: Sequence[int]  # the number of units in each; units are numbered stratum by stratum
    units: Ints | slice  # the unit of each row
    weights: Floats | None = field(default=None, kw_only=True)  # each row's sampling weight

    @classmethod
    def from_dataset(
        cls, estimator: RefitsWithWeights[T], dataset: Dataset, *, stratified: bool
    ) -> Self:
        units: Ints | slice
        if dataset.outcome.is_censored:  # The classes' sizes are random, and some rows have none.
            units = dataset.independent_units
            strata = [int(units.max()) + 1]
        elif dataset.subject_codes is not None:
            # A stratum for each set of classes that a subject is seen in.
            subjects, places = np.unique(dataset.subject_codes, return_inverse=True)
            seen = [np.isin(subjects, members) << k for k, members in enumerate(dataset.subjects)]
            strata, units = _number_units(cls._merge_strata(np.sum(seen, axis=0)), places, dataset)
        elif dataset.strata:
            kinds = np.repeat(np.arange(len(dataset.groups)), dataset.sizes)
            strata, units = _number_units(kinds, np.arange(len(kinds)), dataset)
        else:
            strata, units = dataset.sizes, slice(None)
        return cls(estimator, [dataset.outcome], strata if stratified else [sum(strata)], units)

    @property
    def cost(self) -> int:
        return max(sum(map(len, self.outcomes)), sum(self.strata))

    def draw(self, stream: Stream, count: int) -> list[Floats]:
        """Return the weights of each class's members."""
        raise NotImplementedError

    def realise(self, block: Block, stream: Stream) -> tuple[T, KnownBandwidths]:
        weights = self.draw(stream, len(block.replicates))
        return in_block(self.estimator, block, stream).with_weights(weights), ()

    def replayed(self, blocks: Sequence[Block], group: int) -> Floats:
        """Return the weights that these blocks gave one group's rows, as (row, draw)."""
        total, out = sum(len(block.replicates) for block in blocks), np.empty((0, 0))
        for block in blocks:
            weights = self.draw(block.stream.copy(), len(block.replicates))[group]
            if not out.size:
                require_memory((total, weights.shape[1]), "The weights", "B")
                out = np.empty((total, weights.shape[1]))
            out[block.replicates] = weights / weights.sum(axis=1, keepdims=True)
        return out.T

    @staticmethod
    def _merge_strata(kinds: Ints) -> Ints:
        """Return the units' strata, after merging any that are too small."""
        return kinds

    def _by_class(self, of_units: Floats) -> list[Floats]:
        return class_weights(self.outcomes, self._by_row(of_units))

    def _by_row(self, of_units: Floats) -> Floats:
        of_rows = of_units[:, self.units]
        return of_rows if self.weights is None else of_rows * self.weights


class CaseBootstrap(Reweighting[T]):
    """Resample the units within their strata."""

    def draw(self, stream: Stream, count: int) -> list[Floats]:
        counts = self._counts(stream, count)
        weights = self._by_class(counts)
        if not len(unfit := np.flatnonzero(~self.estimator.can_refit(weights))):
            return weights
        for _ in range(_MOST_REDRAWS):
            counts[unfit] = self._counts(stream, len(unfit))
            unfit = unfit[~self.estimator.can_refit(self._by_class(counts[unfit]))]
            if not len(unfit):
                return self._by_class(counts)
        raise InputError(
            "The model cannot be refitted to resamples of these subjects: nearly every resample "
            "loses a factor level or a stratum, or leaves too few rows. Merge rare levels, or use "
            "fewer terms."
        )

    @staticmethod
    def _merge_strata(kinds: Ints) -> Ints:
        """Merge a stratum of one subject, who would never be left out, with the next smallest."""
        while True:
            present, sizes = np.unique(kinds, return_counts=True)
            if sizes.min() > 1 or len(present) == 1:
                return kinds
            lone, smallest = present[np.argsort(sizes, kind="stable")[:2]]
            kinds = np.where(kinds == lone, smallest, kinds)

    def _counts(self, stream: Stream, count: int) -> Floats:
        counts, start = np.zeros((count, sum(self.strata))), 0
        for indices in stream.indices(self.strata, count):
            _count_units(np.ascontiguousarray(indices, np.int64), start, counts)
            start += indices.shape[1]
        return counts


@dataclass(frozen=True, eq=False)
class MultinomialBootstrap(CaseBootstrap[T]):
    """Resample the subjects of grouped data, in a time that does not grow with their number."""

    counts: Floats  # of each row

    def _counts(self, stream: Stream, count: int) -> Floats:
        strata = (self.counts[rows] for rows in consecutive(self.strata))
        return as_floats(np.hstack([stream.multinomials(counts, count) for counts in strata]))


def case_bootstrap(
    estimator: RefitsWithWeights[T], dataset: Dataset, *, stratified: bool
) -> CaseBootstrap[T]:
    scheme = CaseBootstrap.from_dataset(estimator, dataset, stratified=stratified)
    if dataset.counts is None:
        return scheme
    return MultinomialBootstrap(**vars(scheme), counts=dataset.counts)


class RaoWuBootstrap(CaseBootstrap[T]):
    """Draw m - 1 of a stratum's m units, and scale by m / (m - 1) (Rao and Wu 1988)."""

    def _counts(self, stream: Stream, count: int) -> Floats:
        counts, sizes = np.zeros((count, sum(self.strata))), np.array(self.strata)
        for start, drawn in zip(
            sizes.cumsum() - sizes, stream.indices(self.strata, count), strict=True
        ):
            _count_units(np.ascontiguousarray(drawn[:, 1:], np.int64), start, counts)
        counts *= np.repeat(sizes / np.maximum(sizes - 1, 1), sizes)
        return counts


@dataclass(frozen=True, eq=False)
class HalfSamples(CaseBootstrap[T]):
    """Any number of resamples that vary as much as a survey's replicate weights say.

    A random normal combination of the replicates has their covariance (Fay 1989), but negative
    weights. So each row is left out where that combination is low, and scaled up elsewhere. That
    keeps its variance, and its bond to the rows of its unit.
    """

    deviations: Floats  # of the rows' weights, as (replicate, row); their squares sum to a variance

    def _counts(self, stream: Stream, count: int) -> Floats:
        assert isinstance(stream, NumpyStream)
        variances = np.square(self.deviations).sum(axis=0)
        combined = stream.source.standard_normal((count, len(self.deviations))) @ self.deviations
        least = np.sqrt(variances) * ndtri((variances / (1 + variances)).clip(1e-300))
        return as_floats((1 + variances) * (combined >= least))


class DirichletWeights(Reweighting[T]):
    """The Bayesian bootstrap. Each group's weights are divided by their sum where they are used."""

    def draw(self, stream: Stream, count: int) -> list[Floats]:
        return self._by_class(stream.exponentials(count, sum(self.strata)))


def survey_resampler(
    estimator: RefitsWithWeights[T], datasets: Sequence[Dataset], *, bayesian: bool = False
) -> DrawSource[T]:
    """Use a survey's replicate weights if it has any, and else resample its units.

    The datasets share those units, and the estimator takes the groups of each in turn. Dirichlet
    weights would vary too little among a stratum's few units, so they serve plain weights only.
    """
    parts = [(dataset.survey, dataset.rows) for dataset in datasets if dataset.survey]
    survey, outcomes = parts[0][0], [dataset.outcome for dataset in datasets]
    weights = np.hstack([d.row_weights for d in datasets if d.row_weights is not None])
    if replication := survey.replication:
        supplied = np.hstack(
            [s.replicates[:, rows] for s, rows in parts if s.replicates is not None]
        )
        given = SuppliedWeights(
            estimator, outcomes, weights, supplied, survey.replicate_names, replication
        )
        if not bayesian:
            return given
        deviations = given.relative_deviations()
        return HalfSamples(estimator, outcomes, [], slice(None), deviations, weights=weights)
    units = np.concatenate([s.units[rows] for s, rows in parts])
    scheme = DirichletWeights if bayesian and has_plain_weights(datasets[0]) else RaoWuBootstrap
    return scheme(estimator, outcomes, survey.sizes.tolist(), units, weights=weights)


def has_plain_weights(dataset: Dataset) -> bool:
    """Whether it has no design beyond its weights and subjects."""
    survey = dataset.survey
    return not (survey and (survey.strata or survey.replication or survey.psu != dataset.cluster))


def bayesian_bootstrap(estimator: RefitsWithWeights[T], dataset: Dataset) -> Reweighting[T]:
    if dataset.survey:
        return cast(Reweighting[T], survey_resampler(estimator, [dataset], bayesian=True))
    return DirichletWeights.from_dataset(estimator, dataset, stratified=True)


def _number_units(kinds: Ints, places: Ints, dataset: Dataset) -> tuple[list[int], Ints]:
    """Return the size of each resampling stratum, and the number of each row's unit.

    `kinds` tells in which classes each unit is seen, and `places` is each row's unit. The healthy
    are also resampled within the dataset's strata, since each of those needs its model. The
    diseased are not: their mix is part of the adjusted curve, and so of its uncertainty.
    """
    if dataset.strata:
        strata = Strata.of(dataset)
        stratum = np.full(len(kinds), len(strata))
        np.minimum.at(stratum, places[: len(dataset.healthy)], strata.of_group(dataset.healthy))
        kinds = kinds * (len(strata) + 1) + stratum
    numbers = np.argsort(np.argsort(kinds, kind="stable"))
    return [int(size) for size in np.bincount(kinds) if size], numbers[places]


@jit
def _count_units(indices: Ints, start: int, counts: Floats) -> None:
    """Add to `counts` how often each draw took each unit, from the column `start` on."""
    for draw in range(len(indices)):
        for i in range(indices.shape[1]):
            counts[draw, np.uint64(start + indices[draw, i])] += 1.0
