"""Posterior draws of the mixtures where rows are clustered, weighted or shared with another fit.

Each draw of the chains is refitted to a resample of the subjects. Fits that share subjects keep
their own draws, and are matched by how one resample moves each.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from rocnreg._arrays import Flags, Floats, Ints, as_flags
from rocnreg._metrics.fitted import F, Fitted, Values
from rocnreg._models import resampled_mixture
from rocnreg._models.linear import LeastSquares
from rocnreg._models.mixture import MixtureRegression
from rocnreg._models.strata import StrataModel, Stratified, fits_of, joined_strata, parts_of
from rocnreg._random.randomness import NumpyRandomness
from rocnreg._random.streams import NumpyStream, Stream
from rocnreg._resampling.blocks import Block, Draws, PendingDraws
from rocnreg._resampling.estimator import Estimator
from rocnreg._resampling.mcmc import Posterior, SamplerInput

_PARTS = "beta", "sds", "weights"
# Each draw reacts to a resample in its own way, which would hide the fits' correlation.
_REPEATS = 3


@dataclass(frozen=True, eq=False)
class MixtureRefit:
    """The fit of one class's mixture, which can be repeated from any of the draws in `starts`."""

    sampler: SamplerInput
    starts: MixtureRegression
    working: LeastSquares | None  # the regression on the same design, if there are covariates
    stream: Stream | None = None  # once it has a start for each resample of a block

    def estimate(self) -> MixtureRegression:
        return self.starts.thinned()

    @property
    def rank(self) -> int:
        return 1 if self.working is None else self.working.rank

    def with_weights(self, weights: Floats, y: Floats | None = None) -> MixtureRegression:
        sampler, starts, stream = self.sampler, self.starts, self.stream
        assert stream is not None
        weights = weights * (sampler.data.total / weights.sum(axis=1, keepdims=True))
        return sampler.restored(
            resampled_mixture.refit(
                stream.variates(),
                sampler.unweighted,
                sampler.prior,
                sampler.standardised(starts),
                weights,
            )
        )

    def can_refit(self, weights: Floats) -> Flags:
        return as_flags(np.count_nonzero(weights, axis=1) > 1)

    def indispensable_rows(self, units: Ints | None) -> Flags:
        if self.working is None:
            return np.zeros(self.sampler.data.n, bool)
        return self.working.indispensable_rows(units)


def _changed(fit: MixtureRefit | Stratified, change: Callable[[MixtureRefit], MixtureRefit]) -> Any:
    if isinstance(fit, Stratified):
        return Stratified([(change(part), rows) for part, rows in fit.parts])
    return change(fit)


@dataclass(frozen=True, eq=False)
class BaggedEstimator(Estimator[F]):
    """Refits each draw of a fit's chains to the resample of its number."""

    fits: Sequence[MixtureRefit | Stratified]

    def in_block(self, block: Block, stream: Stream) -> Self:
        def start(fit: MixtureRefit) -> MixtureRefit:
            return replace(fit, starts=fit.starts[self._starts(block, stream)], stream=stream)

        return replace(self, fits=[_changed(fit, start) for fit in self.fits])

    def _starts(self, block: Block, stream: Stream) -> range | Ints:
        return block.replicates


@dataclass(frozen=True, eq=False)
class ControlledEstimator(BaggedEstimator[F]):
    """Refits a few draws to each resample; and, as controls, to the data with the same luck.

    What sets a refit apart from its control is the resample alone. See `refits_and_shifts`.
    """

    weights: Sequence[Floats]  # of each class's rows in the data

    def with_weights(self, weights: Sequence[Floats], ys: Sequence[Floats] = ()) -> F:
        weights = [np.tile(drawn, (_REPEATS, 1)) for drawn in weights]
        own = [
            np.broadcast_to(w, drawn.shape) for w, drawn in zip(self.weights, weights, strict=True)
        ]
        models = []
        for fit, drawn, plain in zip(self.fits, weights, own, strict=False):
            luck = fits_of(fit)[0].stream.copy()
            control = _changed(fit, partial(replace, stream=luck)).with_weights(plain)
            models.append(type(control).joined([fit.with_weights(drawn), control]))
        return self.curve.from_weights(models, np.vstack([weights[1], own[1]]), None)

    def _starts(self, block: Block, stream: Stream) -> Ints:
        assert isinstance(stream, NumpyStream)
        return stream.source.integers(
            len(fits_of(self.fits[0])[0].starts), size=_REPEATS * len(block.replicates)
        )


def refits_and_shifts(values: Floats) -> Floats:
    """Reduce a `ControlledEstimator`'s values to one refit of each resample, and its mean shift.

    The two stand side by side, on the axis of the points.
    """
    refits, controls = values.reshape(2, _REPEATS, -1, *values.shape[1:])
    return np.dstack([refits[0], (refits - controls).mean(axis=0)])


def in_order_of(shifts: Floats, draws: Floats) -> Floats:
    """Return as many of a posterior's draws, evenly spread, with the ranks of the `shifts`.

    Posteriors so ordered have the correlation of their shifts (Iman and Conover 1982).
    """
    count, total = shifts.shape[-1], draws.shape[-1]
    ranks = np.argsort(np.argsort(shifts, kind="stable"))
    return np.take_along_axis(np.sort(draws), (2 * ranks + 1) * total // (2 * count), -1)


def bag(chains: Posterior[F], random: NumpyRandomness) -> Draws[F]:
    """Refit each draw to a resample. They keep their order, and so show how the chains mix."""
    assert chains.scheme is not None
    draws, values = PendingDraws(chains.scheme, chains.total, random).read(_parameters)
    count = len(values) // len(_PARTS)
    parts = [_as_mixture(*(values[f"{name} {k}"] for name in _PARTS)) for k in range(count)]
    models = [joined_strata(parts)] if isinstance(chains.models[0], StrataModel) else parts
    return replace(draws, source=replace(chains, models=models))


def _as_mixture(beta: Floats, sds: Floats, weights: Floats) -> MixtureRegression:
    return MixtureRegression(
        np.moveaxis(beta, -1, 0).copy(), sds[:, 0].T.copy(), weights[:, 0].T.copy()
    )


def _parameters(fitted: Fitted[Any]) -> Values:
    parts = enumerate(part for model in fitted.models for part in parts_of(model))
    return {f"{name} {k}": np.atleast_3d(getattr(one, name)) for k, one in parts for name in _PARTS}
