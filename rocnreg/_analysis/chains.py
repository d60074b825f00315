"""The analysis whose draws come from Markov chains."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from rocnreg._analysis.analysis import Analysis
from rocnreg._draws.blocks import Draws, PendingDraws
from rocnreg._draws.posterior import Posterior
from rocnreg._measures.fitted import F, Fitted
from rocnreg._models import criteria
from rocnreg._models.mixture_regression import MixtureRegression, tiles
from rocnreg._numerics.arrays import Floats
from rocnreg._workers.scheduler import Scheduler


@dataclass(frozen=True, eq=False)
class GroupDraws:
    """One modelled group's draws, and the design and oriented marker that they were fitted to."""

    model: MixtureRegression
    design: Floats
    y: Floats

    def pointwise(self, scheduler: Scheduler) -> criteria.Pointwise:
        job = partial(_pointwise, self.model)
        parts = scheduler.map(job, tiles(self.design, self.y), "Criteria")
        return criteria.Pointwise(*np.concatenate(parts, axis=1))


@dataclass(frozen=True, eq=False, kw_only=True)
class Chains(Analysis[F]):
    posterior: Posterior[F]
    draws: Draws[F] | PendingDraws[F]

    @property
    def typical(self) -> F:
        return self.posterior.few()

    @property
    def models(self) -> Sequence[MixtureRegression]:
        return self.posterior.models

    def groups(self) -> list[GroupDraws]:
        markers = [self.study.oriented(group) for group in self.study.modelled]
        designs = [one.matrix for one in self.designs] or [np.ones((len(y), 1)) for y in markers]
        return list(map(GroupDraws, self.models, designs, markers))


AnyChains = Chains[Fitted[MixtureRegression]]


def _pointwise(model: MixtureRegression, rows: tuple[Floats, Floats]) -> Floats:
    return criteria.pointwise(model, *rows)
