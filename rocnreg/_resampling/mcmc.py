"""Posterior draws of the mixtures: each class's prior, its chains, and their draws."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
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
from rocnreg._parallel.scheduler import Series, current_scheduler
from rocnreg._random.randomness import NumpyRandomness, Randomness, RRandomness
from rocnreg._random.streams import Stream
from rocnreg._resampling.blocks import Block, Draws, KnownBandwidths, PendingDraws, block_size
from rocnreg._resampling.estimator import AnyDrawsCurve

_Value = TypeVar("_Value")
_NARROW = 0.6  # of the spread that the default prior expects, below which it swamps the errors
_LONGEST_TAIL = 1.1  # in interquartile ranges: a standard deviation beyond that is its tail's


@dataclass(frozen=True, eq=False)
class SamplerInput:
    """The sampler sees least-squares residuals, so that its sums of squares lose no digits."""

    data: gibbs.Data
    prior: gibbs.Prior
    start: gibbs.State
    origin: Floats  # the least-squares coefficients
    scale: float
    prior_is_scaled: bool  # whether its default prior was scaled to the residuals

    def restored(self, draws: MixtureRegression) -> MixtureRegression:
        """On the marker's scale."""
        beta = self.origin + self.scale * draws.beta
        return MixtureRegression(beta, self.scale * draws.sds, draws.weights)


def without_covariates(
    y: Floats, control: PriorDpm, *, orientation: Orientation, standardise: bool, adapts: bool
) -> tuple[SamplerInput, PriorDpm]:
    """The problem, and the prior with its defaults filled in. y is oriented; priors are not."""
    mean, variance = float(y.mean()), float(y.var(ddof=1))
    share = _share(y, variance**0.5) if adapts else 1.0
    defaults = (
        (0.0, 10.0, share / 2)
        if standardise
        else (orientation.signed(mean), 100 * variance / len(y), share * variance / 2)
    )
    m0, S0, b = map(_either, (control.m0, control.S0, control.b), defaults)
    scale = variance**0.5 if standardise else 1.0
    centre, precision = (
        np.array([orientation.signed(m0) - (0 if standardise else mean)]),
        np.array([[1 / S0]]),
    )
    problem = SamplerInput(
        gibbs.prepare_data(np.ones((len(y), 1)), (y - mean) / scale),
        gibbs.Prior(control.alpha, control.a, b, False, centre, precision, 0.0, precision),
        gibbs.start(control.L, scale**2 / variance, centre, precision),
        np.array([mean]),
        scale,
        share < 1 and control.b is None,
    )
    return problem, replace(control, m0=m0, S0=S0, b=b)


def with_covariates(
    design: Floats,
    y: Floats,
    fit: LeastSquares,
    control: PriorBnp,
    *,
    orientation: Orientation,
    standardise: bool,
    errors: Floats | None,
    argument: str,
) -> tuple[SamplerInput, PriorBnp]:
    """As `without_covariates`. `fit` is of y on the design; the prior adapts to any `errors`."""
    q, scale, offset = design.shape[1], 1.0, np.zeros(design.shape[1])
    if standardise:
        scale, offset = float(y.std(ddof=1)), y.mean() * np.eye(q)[0]  # the intercept
        m0, S0, Psi, b = np.zeros(q), 10 * np.eye(q), np.eye(q), 0.5
    else:
        m0, S0 = orientation.signed(fit.coefficients), fit.covariance()
        Psi, b = 30 * S0, fit.sigma**2 / 2
    share = 1.0 if errors is None else _share(errors, scale if standardise else fit.sigma)
    Psi, b = share * Psi, share * b
    m0, S0, Psi = _either(control.m0, m0), _either(control.S0, S0), _either(control.Psi, Psi)
    nu, b = _either(control.nu, q + 2.0), _either(control.b, b)
    _check_sizes(m0, S0, Psi, nu, q, argument)
    centre = orientation.signed(m0) - (fit.coefficients - offset) / scale
    problem = SamplerInput(
        gibbs.prepare_data(design, fit.residuals / scale),
        gibbs.Prior(
            control.alpha, control.a, b, True, centre, _inverse(S0, argument), nu, nu * Psi
        ),
        gibbs.start(control.L, (scale / fit.sigma) ** 2, np.zeros(q), _inverse(Psi, argument)),
        fit.coefficients,
        scale,
        share < 1 and (control.b is None or control.Psi is None),
    )
    return problem, replace(
        control, m0=read_only(m0), S0=read_only(S0), Psi=read_only(Psi), nu=nu, b=b
    )


def _share(residuals: Floats, expected: float) -> float:
    """Of the variance that ROCnReg's prior expects, how much the errors have; or 1 if that is much.

    A strong covariate, an outlier or a long tail makes the marker far wider than most errors.
    """
    quartiles = np.diff(np.quantile(residuals, [0.25, 0.75])).item()
    ratio = min(float(residuals.std(ddof=1)), _LONGEST_TAIL * quartiles or np.inf) / expected
    return ratio**2 if ratio < _NARROW else 1.0


def _either(given: _Value | None, default: _Value) -> _Value:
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


_STEP_WORK = 4 * 10**8  # operations in one task: about a twentieth of a second
_Step = tuple[int, Stream, gibbs.State, Ints, int]
_Stepped = tuple[Stream, gibbs.State, MixtureRegression]


def require_room(mcmc: McmcControl, *, components: int, columns: int, points: int) -> None:
    """Refuse one group's chains if they, or curves of so many points, would not fit in memory."""
    total = mcmc.nsave * mcmc.nchains
    require_memory((total, points), "The curves", "nsave or the length of p")
    require_memory((total, components, columns + 2), "The draws", "nsave or L")
    require_memory((components, max(components, (columns + 1) ** 2)), "The sampler's sums", "L")


def sample(
    problems: Sequence[SamplerInput], mcmc: McmcControl, random: Randomness
) -> list[MixtureRegression]:
    """Each problem's draws, chain after chain."""
    chains = list(itertools.product(range(mcmc.nchains), range(len(problems))))
    parts: dict[tuple[int, int], list[MixtureRegression]] = {chain: [] for chain in chains}
    # The starting state counts as the first iteration.
    kept = mcmc.nburn + mcmc.nskip * np.arange(mcmc.nsave)
    edges = [_step_edges(problem, mcmc.nburn + mcmc.nsave * mcmc.nskip - 1) for problem in problems]

    def run(chain: tuple[int, int], stream: Stream) -> Series[_Step, _Stepped]:
        group = chain[1]
        state = problems[group].start
        for done, end in itertools.pairwise(edges[group]):
            keep = kept[kept.searchsorted(done + (done > 0)) : kept.searchsorted(end, "right")]
            stream, state, draws = yield group, stream, state, keep - done, end - done
            parts[chain].append(draws)

    current_scheduler().run_series(
        partial(_step, problems),
        [run(chain, random.stream()) for chain in chains],
        sum(len(edges[group]) - 1 for _, group in chains),
        "Sampling",
        serial=isinstance(random, RRandomness),  # one stream, so one chain after another
    )
    return [
        MixtureRegression.joined([part for c in chains if c[1] == group for part in parts[c]])
        for group in range(len(problems))
    ]


def _step_edges(problem: SamplerInput, sweeps: int) -> list[int]:
    components, q = problem.start.beta.shape
    labels = problem.data.n * (components * (q + 8) + 30) if components > 1 else 0
    size = max(_STEP_WORK // (labels + (components + 3) * (q**3 + 1000)), 1)
    # The first step is short, since it runs before any worker starts.
    return [0, *range(1, sweeps, size), sweeps]


def _step(problems: Sequence[SamplerInput], step: _Step) -> _Stepped:
    group, stream, state, keep, sweeps = step
    problem, state = problems[group], gibbs.State(*(array.copy() for array in state))
    draws = gibbs.advance(
        stream.variates(), problem.data, problem.prior, state, keep.copy(), sweeps
    )
    if not (np.isfinite(draws.beta).all() and np.isfinite(draws.sds).all()):
        raise InputError(
            "The sampler lost all precision: the design's columns are nearly collinear, or the "
            "prior is far from the data's scale. Pass standardise=True, or check the prior."
        )
    return stream, state, problem.restored(draws)


_FEW_DRAWS = 32


@dataclass(frozen=True, eq=False)
class Posterior(Generic[F]):
    """Where the curve places a class's subjects, each draw has a Bayesian bootstrap of them."""

    models: Sequence[MixtureRegression]  # all the draws, of each modelled class
    curve: AnyDrawsCurve[F]

    @property
    def total(self) -> int:
        return len(self.models[0])

    @property
    def cost(self) -> int:
        return max(model.components * model.components for model in self.models) + self._subjects

    def pending(self, random: Randomness) -> Draws[F] | PendingDraws[F]:
        """With no subjects they take no further numbers, and must not move the call's stream."""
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
        draws = block.replicates
        return self._part(draws, lambda: self.draw(block.stream.copy(), len(draws))), ()

    def few(self) -> F:
        """Return some draws from along the chains."""
        return self._part(range(0, self.total, -(-self.total // _FEW_DRAWS)), None)

    @property
    def _subjects(self) -> int:
        return len(self.curve.subjects[0].y) if self.curve.subjects else 0

    def _part(self, draws: range, weights: Callable[[], Floats] | None) -> F:
        return self.curve.from_posterior([model[draws] for model in self.models], weights)
