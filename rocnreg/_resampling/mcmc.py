"""Posterior draws of the mixtures: each class's prior, its chains, and their draws."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, TypeVar

import numpy as np

from rocnreg._arrays import Floats, Ints, read_only, require_memory
from rocnreg._data.controls import McmcControl, PriorBnp, PriorDpm
from rocnreg._data.orientation import Orientation
from rocnreg._errors import InputError
from rocnreg._metrics.fitted import F
from rocnreg._models import gibbs
from rocnreg._models.linear import LeastSquares
from rocnreg._models.mixture import MixtureRegression
from rocnreg._numerics import weighted
from rocnreg._numerics.weighted import Weights
from rocnreg._parallel.scheduler import Series, current_scheduler
from rocnreg._random.randomness import NumpyRandomness, Randomness, RRandomness
from rocnreg._random.streams import Stream
from rocnreg._resampling.blocks import Block, Draws, KnownBandwidths, PendingDraws, block_size
from rocnreg._resampling.bootstrap import Reweighting
from rocnreg._resampling.estimator import RegressionCurveKind

# The default prior swamps errors whose spread is below this share of the one that it expects.
_NARROW = 0.6
# A standard deviation above so many interquartile ranges is put down to a long tail.
_LONGEST_TAIL = 1.1
_STEP_WORK = 4 * 10**8  # operations in one task: about a twentieth of a second

_Value = TypeVar("_Value")
# A task has the class, its stream and state, the sweeps to keep, and the number of sweeps to run.
_Step = tuple[int, Stream, gibbs.State, Ints, int]
_StepResult = tuple[Stream, gibbs.State, MixtureRegression]


# The priors


@dataclass(frozen=True, eq=False)
class SamplerInput:
    """One class's data, prior and starting state.

    The data are least-squares residuals, so that the sampler's sums of squares lose no digits.
    """

    data: gibbs.Data
    unweighted: gibbs.Data  # the same, if the likelihood has no weights
    prior: gibbs.Prior
    start: gibbs.State
    origin: Floats  # the least-squares coefficients
    scale: float
    prior_is_scaled: bool  # whether its default prior was scaled to the residuals

    def restored(self, draws: MixtureRegression) -> MixtureRegression:
        """Return the sampler's draws on the marker's scale."""
        beta = self.origin + self.scale * draws.beta
        return MixtureRegression(beta, self.scale * draws.sds, draws.weights)

    def standardised(self, draws: MixtureRegression) -> MixtureRegression:
        """The inverse of `restored`."""
        beta = (draws.beta - self.origin) / self.scale
        return MixtureRegression(beta, draws.sds / self.scale, draws.weights)


def _data(design: Floats, y: Floats, weights: Weights) -> tuple[gibbs.Data, gibbs.Data]:
    plain = gibbs.prepare_data(design, y)
    return plain if weights is None else gibbs.prepare_data(design, y, weights), plain


def input_without_covariates(
    y: Floats,
    weights: Weights,
    control: PriorDpm,
    *,
    orientation: Orientation,
    standardise: bool,
    adapts: bool,
) -> tuple[SamplerInput, PriorDpm]:
    """Return the sampler's input, and the prior with its defaults filled in.

    `y` is oriented so that higher means disease, but a prior is in the user's direction. Any
    `weights` add up to the number of independent rows that the data are worth.
    """
    mean, variance = weighted.mean(y, weights), weighted.variance(y, weights)
    size = len(y) if weights is None else float(weights.sum())
    share = _variance_share(y, weights, variance**0.5) if adapts else 1.0
    defaults = (
        (0.0, 10.0, share / 2)
        if standardise
        else (orientation.signed(mean), 100 * variance / size, share * variance / 2)
    )
    m0, S0, b = map(_given_or, (control.m0, control.S0, control.b), defaults)
    scale = variance**0.5 if standardise else 1.0
    centre, precision = (
        np.array([orientation.signed(m0) - (0 if standardise else mean)]),
        np.array([[1 / S0]]),
    )
    sampler_input = SamplerInput(
        *_data(np.ones((len(y), 1)), (y - mean) / scale, weights),
        gibbs.Prior(control.alpha, control.a, b, False, centre, precision, 0.0, precision),
        gibbs.start(control.L, scale**2 / variance, centre, precision),
        np.array([mean]),
        scale,
        share < 1 and control.b is None,
    )
    return sampler_input, replace(control, m0=m0, S0=S0, b=b)


def input_with_covariates(
    design: Floats,
    y: Floats,
    weights: Weights,
    fit: LeastSquares,
    control: PriorBnp,
    *,
    orientation: Orientation,
    standardise: bool,
    errors: tuple[Floats, Weights] | None,
    argument: str,
) -> tuple[SamplerInput, PriorBnp]:
    """Return the sampler's input for a regression, and the prior with its defaults filled in.

    `fit` is the regression of `y` on the design. Given `errors` and their weights, the default
    prior is scaled to them.
    """
    q, scale, offset = design.shape[1], 1.0, np.zeros(design.shape[1])
    if standardise:
        scale = weighted.variance(y, weights) ** 0.5
        offset = weighted.mean(y, weights) * np.eye(q)[0]  # the intercept
        m0, S0, Psi, b = np.zeros(q), 10 * np.eye(q), np.eye(q), 0.5
    else:
        m0, S0 = orientation.signed(fit.coefficients), fit.covariance()
        S0 = S0 if weights is None else S0 * len(y) / weights.sum()
        Psi, b = 30 * S0, fit.sigma**2 / 2
    share = 1.0 if errors is None else _variance_share(*errors, scale if standardise else fit.sigma)
    Psi, b = share * Psi, share * b
    m0, S0, Psi = _given_or(control.m0, m0), _given_or(control.S0, S0), _given_or(control.Psi, Psi)
    nu, b = _given_or(control.nu, q + 2.0), _given_or(control.b, b)
    _check_sizes(m0, S0, Psi, nu, q, argument)
    centre = orientation.signed(m0) - (fit.coefficients - offset) / scale
    sampler_input = SamplerInput(
        *_data(design, fit.residuals / scale, weights),
        gibbs.Prior(
            control.alpha, control.a, b, True, centre, _inverse(S0, argument), nu, nu * Psi
        ),
        gibbs.start(control.L, (scale / fit.sigma) ** 2, np.zeros(q), _inverse(Psi, argument)),
        fit.coefficients,
        scale,
        share < 1 and (control.b is None or control.Psi is None),
    )
    return sampler_input, replace(
        control, m0=read_only(m0), S0=read_only(S0), Psi=read_only(Psi), nu=nu, b=b
    )


def _variance_share(residuals: Floats, weights: Weights, expected: float) -> float:
    """Return the errors' variance as a share of what ROCnReg's prior expects, or 1 if not small.

    A strong covariate, an outlier or a long tail makes the marker far wider than most errors.
    """
    quartiles = np.diff(weighted.quantile(residuals, [0.25, 0.75], weights)).item()
    sd = weighted.variance(residuals, weights) ** 0.5
    ratio = min(sd, _LONGEST_TAIL * quartiles or np.inf) / expected
    return ratio**2 if ratio < _NARROW else 1.0


def _given_or(given: _Value | None, default: _Value) -> _Value:
    return default if given is None else given


def _check_sizes(m0: Floats, S0: Floats, Psi: Floats, nu: float, q: int, argument: str) -> None:
    for name, values, shape in (("m0", m0, (q,)), ("S0", S0, (q, q)), ("Psi", Psi, (q, q))):
        if values.shape != shape:
            raise InputError(
                f"{name} in {argument} has shape {values.shape}, but the design has {q} "
                f"columns, so it must have shape {shape}."
            )
    if nu < q + 2:
        raise InputError(
            f"nu in {argument} is {nu:g}, but must be at least {q + 2}: the design's "
            f"{q} columns plus 2."
        )


def _inverse(matrix: Floats, argument: str) -> Floats:
    from scipy.linalg import cho_factor, cho_solve

    try:
        return np.ascontiguousarray(cho_solve(cho_factor(matrix), np.eye(len(matrix))))
    except np.linalg.LinAlgError:
        raise InputError(
            f"The default S0 and Psi of {argument} are singular, as the design's columns are "
            "collinear or nearly so. Drop a term, or pass standardise=True."
        ) from None


# The chains


def require_room(mcmc: McmcControl, *, components: int, columns: int, points: int) -> None:
    """Refuse chains whose draws, or whose curves of so many points, would not fit in memory."""
    total = mcmc.nsave * mcmc.nchains
    require_memory((total, points), "The curves", "nsave or the length of p")
    require_memory((total, components, columns + 2), "The draws", "nsave or L")
    require_memory((components, max(components, (columns + 1) ** 2)), "The sampler's sums", "L")


def sample(
    inputs: Sequence[SamplerInput], mcmc: McmcControl, random: Randomness
) -> list[MixtureRegression]:
    """Run the chains, and return each class's draws, chain after chain."""
    chains = list(itertools.product(range(mcmc.nchains), range(len(inputs))))
    parts: dict[tuple[int, int], list[MixtureRegression]] = {chain: [] for chain in chains}
    # The starting state counts as the first iteration.
    kept = mcmc.nburn + mcmc.nskip * np.arange(mcmc.nsave)
    edges = [
        _step_edges(sampler_input, mcmc.nburn + mcmc.nsave * mcmc.nskip - 1)
        for sampler_input in inputs
    ]

    def run(chain: tuple[int, int], stream: Stream) -> Series[_Step, _StepResult]:
        group = chain[1]
        state = inputs[group].start
        for done, end in itertools.pairwise(edges[group]):
            keep = kept[kept.searchsorted(done + (done > 0)) : kept.searchsorted(end, "right")]
            stream, state, draws = yield group, stream, state, keep - done, end - done
            parts[chain].append(draws)

    current_scheduler().run_series(
        partial(_step, inputs),
        [run(chain, random.stream()) for chain in chains],
        sum(len(edges[group]) - 1 for _, group in chains),
        "Sampling",
        serial=isinstance(random, RRandomness),  # one stream, so one chain after another
    )
    return [
        MixtureRegression.joined([part for c in chains if c[1] == group for part in parts[c]])
        for group in range(len(inputs))
    ]


def _step_edges(sampler_input: SamplerInput, sweeps: int) -> list[int]:
    """Return the sweeps at which a chain is cut into tasks."""
    components, q = sampler_input.start.beta.shape
    labels = sampler_input.data.n * (components * (q + 8) + 30) if components > 1 else 0
    size = max(_STEP_WORK // (labels + (components + 3) * (q**3 + 1000)), 1)
    # The first step is short, since it runs before any worker starts.
    return [0, *range(1, sweeps, size), sweeps]


def _step(inputs: Sequence[SamplerInput], step: _Step) -> _StepResult:
    group, stream, state, keep, sweeps = step
    sampler_input, state = inputs[group], gibbs.State(*(array.copy() for array in state))
    draws = gibbs.advance(
        stream.variates(), sampler_input.data, sampler_input.prior, state, keep.copy(), sweeps
    )
    if not (np.isfinite(draws.beta).all() and np.isfinite(draws.sds).all()):
        raise InputError(
            "The sampler lost all precision: the design's columns are nearly collinear, or the "
            "prior is far from the data's scale. Pass standardise=True, or check the prior."
        )
    return stream, state, sampler_input.restored(draws)


# The draws


@dataclass(frozen=True, eq=False)
class Posterior(Generic[F]):
    """The draws of the mixtures, as a source of curves.

    If the curve needs the placement values of a class, each draw has a Bayesian bootstrap of it; or
    if it was refitted to a resample, by that `scheme`, the weights of that very resample.
    """

    models: Sequence[MixtureRegression]  # all the draws, of each modelled class
    curve: RegressionCurveKind[F]
    scheme: Reweighting[F] | None = None

    @property
    def total(self) -> int:
        return len(self.models[0])

    @property
    def cost(self) -> int:
        return max(model.components * model.components for model in self.models) + self._subjects

    def pending(self, random: Randomness) -> Draws[F] | PendingDraws[F]:
        """Return the draws. With no Bayesian bootstrap they must not advance the call's stream."""
        if self._subjects:
            return PendingDraws(self, self.total, random)
        substreams = NumpyRandomness([0]).substreams(self.total, block_size(self, self.total))
        return Draws(
            self,
            self.total,
            [Block(substream.replicates, substream.stream) for substream in substreams],
        )

    def draw(self, stream: Stream, count: int) -> Floats:
        return stream.exponentials(count, self._subjects)

    def realise(self, block: Block, stream: Stream) -> tuple[F, KnownBandwidths]:
        models, count = [model[block.replicates] for model in self.models], len(block.replicates)
        if self.scheme and self._subjects:
            return self.curve.from_weights(models, self.scheme.draw(stream, count)[1], None), ()
        return self.curve.from_posterior(models, lambda: self.draw(block.stream.copy(), count)), ()

    def thinned(self) -> F:
        """Return a few draws, evenly spaced along the chains."""
        weights = self.curve.subjects[0].weights if self._subjects else None
        models = [model.thinned() for model in self.models]
        return self.curve.from_weights(models, weighted.as_draw(weights), None)

    @property
    def _subjects(self) -> int:
        return len(self.curve.subjects[0].y) if self.curve.subjects else 0
