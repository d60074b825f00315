"""Running the chains of a Bayesian fit, and serving their draws."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from rocnreg._engines.analysis import Analysis
from rocnreg._engines.ensemble import Block
from rocnreg._engines.estimators import Placed, Subjects
from rocnreg._engines.priors import Problem
from rocnreg._errors import InputError
from rocnreg._inputs.controls import McmcControl
from rocnreg._measures.fitted import Fitted
from rocnreg._models import criteria, gibbs
from rocnreg._models.mixture_regression import TILE, MixtureRegression
from rocnreg._numerics.arrays import Floats, Ints
from rocnreg._random.randomness import Randomness, RRandomness
from rocnreg._random.streams import Stream
from rocnreg._workers.scheduler import Scheduler, Series

_STEP_WORK = 2 * 10**8  # operations in one task: about a twentieth of a second
_FEW_DRAWS = 32
_Step = tuple[int, Stream, gibbs.State, Ints, int]


@dataclass(frozen=True, eq=False)
class Posterior:
    """Draws of both groups' models; or of the healthy, with a Bayesian bootstrap of `subjects`."""

    models: Sequence[MixtureRegression]
    subjects: Subjects | None = None

    @property
    def cost(self) -> int:
        components = max(model.components for model in self.models)
        return components**2 + (len(self.subjects.y) if self.subjects else 0)

    def draw(self, stream: Stream, count: int) -> Floats | None:
        return stream.exponentials(count, len(self.subjects.y)) if self.subjects else None

    def realise(self, block: Block, stream: Stream) -> Fitted:
        healthy, *others = (model[block.replicates] for model in self.models)
        if self.subjects is None:
            return Fitted(healthy, others[0])
        weights = self.draw(stream, len(healthy))
        return Fitted(healthy, Placed(self.subjects, healthy, exchangeable=weights))


def sample(
    problems: Sequence[Problem], mcmc: McmcControl, random: Randomness, scheduler: Scheduler
) -> list[MixtureRegression]:
    """Each problem's draws, chain after chain."""
    chains = list(itertools.product(range(mcmc.nchains), range(len(problems))))
    parts: dict[tuple[int, int], list[MixtureRegression]] = {chain: [] for chain in chains}
    # The starting state counts as the first iteration.
    kept = mcmc.nburn + mcmc.nskip * np.arange(mcmc.nsave)
    edges = [_step_edges(problem, mcmc.nburn + mcmc.nsave * mcmc.nskip - 1) for problem in problems]

    def run(chain: tuple[int, int], stream: Stream) -> Series:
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
    return [0, *range(size, sweeps, size), sweeps]


def _step(
    problems: Sequence[Problem], step: _Step
) -> tuple[Stream, gibbs.State, MixtureRegression]:
    group, stream, state, keep, sweeps = step
    problem, state = problems[group], gibbs.State(*(array.copy() for array in state))
    draws = gibbs.advance(stream.source, problem.data, problem.prior, state, keep.copy(), sweeps)
    if not (np.isfinite(draws.beta).all() and np.isfinite(draws.sds).all()):
        raise InputError(
            "The sampler lost all precision: the design's columns are nearly collinear, or the "
            "prior is far from the data's scale. Pass standardise=True, or check the prior."
        )
    return stream, state, problem.restored(draws)


def models_of(analysis: Analysis) -> Sequence[MixtureRegression]:
    """The draws of a fit by Markov chains, for each modelled group."""
    return _source(analysis).models


def _source(analysis: Analysis) -> Posterior:
    assert analysis.draws is not None
    assert isinstance(analysis.draws.source, Posterior)
    return analysis.draws.source


def typical(analysis: Analysis) -> Fitted:
    """The fit at little cost: the estimate on the data, or a few draws from along the chains."""
    if analysis.scheme is not None:
        return analysis.point or analysis.scheme.estimator.estimate()
    source = _source(analysis)
    total = len(source.models[0])
    healthy, *others = (m[range(0, total, -(-total // _FEW_DRAWS))] for m in source.models)
    return Fitted(healthy, Placed(source.subjects, healthy) if source.subjects else others[0])


def observations(analysis: Analysis) -> list[tuple[Floats, Floats]]:
    """The design and the oriented marker of each modelled group."""
    markers = analysis.markers()
    designs = [d.matrix for d in analysis.designs] or [np.ones((len(y), 1)) for y in markers]
    return list(zip(designs, markers, strict=False))


def tiles(design: Floats, y: Floats) -> list[tuple[Floats, Floats]]:
    """Observations a few at a time, since each has a value for every draw."""
    return [(design[i : i + TILE], y[i : i + TILE]) for i in range(0, len(y), TILE)]


def pointwise_densities(
    model: MixtureRegression, design: Floats, y: Floats, scheduler: Scheduler
) -> criteria.Pointwise:
    parts = scheduler.map(partial(_pointwise, model), tiles(design, y), "Criteria")
    return criteria.Pointwise(*np.concatenate(parts, axis=1))


def _pointwise(model: MixtureRegression, rows: tuple[Floats, Floats]) -> Floats:
    return criteria.pointwise(model, *rows)
