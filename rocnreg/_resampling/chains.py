"""Running the chains of a Bayesian fit."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from functools import partial

import numpy as np

from rocnreg._data.controls import McmcControl
from rocnreg._errors import InputError
from rocnreg._models import gibbs
from rocnreg._models.mixture_regression import MixtureRegression
from rocnreg._numerics.arrays import Ints, require_memory
from rocnreg._parallel.scheduler import Scheduler, Series
from rocnreg._random.randomness import Randomness, RRandomness
from rocnreg._random.streams import Stream
from rocnreg._resampling.priors import Problem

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
    problems: Sequence[Problem], mcmc: McmcControl, random: Randomness, scheduler: Scheduler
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

    scheduler.drive(
        partial(_step, problems),
        [run(chain, random.stream()) for chain in chains],
        sum(len(edges[group]) - 1 for _, group in chains),
        "Sampling",
        here=isinstance(random, RRandomness),  # one stream, so one chain after another
    )
    return [
        MixtureRegression.joined([part for c in chains if c[1] == group for part in parts[c]])
        for group in range(len(problems))
    ]


def _step_edges(problem: Problem, sweeps: int) -> list[int]:
    components, q = problem.start.beta.shape
    labels = problem.data.n * (components * (q + 8) + 30) if components > 1 else 0
    size = max(_STEP_WORK // (labels + (components + 3) * (q**3 + 1000)), 1)
    # The first step is short, since it runs before any worker starts.
    return [0, *range(1, sweeps, size), sweeps]


def _step(problems: Sequence[Problem], step: _Step) -> _Stepped:
    group, stream, state, keep, sweeps = step
    problem, state = problems[group], gibbs.State(*(array.copy() for array in state))
    draws = gibbs.advance(
        stream.for_kernels(), problem.data, problem.prior, state, keep.copy(), sweeps
    )
    if not (np.isfinite(draws.beta).all() and np.isfinite(draws.sds).all()):
        raise InputError(
            "The sampler lost all precision: the design's columns are nearly collinear, or the "
            "prior is far from the data's scale. Pass standardise=True, or check the prior."
        )
    return stream, state, problem.restored(draws)
