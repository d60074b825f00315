"""The analysis whose draws come from Markov chains."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from rocnreg._analysis.analysis import Analysis
from rocnreg._analysis.designs import Stratum
from rocnreg._analysis.resampled import BayesianBootstrap
from rocnreg._arrays import Floats
from rocnreg._data.controls import PriorBnp, PriorDpm
from rocnreg._data.dataset import Dataset, Group
from rocnreg._intervals.small_samples import Tails
from rocnreg._metrics.fitted import F, Fitted, Reduce, Values
from rocnreg._metrics.summaries import METRICS
from rocnreg._models import information_criteria
from rocnreg._models.mixture import MixtureRegression, batches
from rocnreg._models.strata import parts_of
from rocnreg._numerics import weighted
from rocnreg._parallel.scheduler import current_scheduler
from rocnreg._random.randomness import NumpyRandomness
from rocnreg._resampling.blocks import Draws, PendingDraws
from rocnreg._resampling.mcmc import Posterior

_BATCHES = 12  # per chain, for the method of batch means


@dataclass(frozen=True, eq=False)
class GroupDraws:
    """One modelled group's draws, and the design and oriented marker that they were fitted to."""

    model: Any  # `Mixtures`
    design: Floats
    y: Floats
    group: Group
    parts: Sequence[Stratum] = ()

    @property
    def strata(self) -> list[GroupDraws]:
        """Those of each stratum, or else these alone."""
        pairs = zip(parts_of(self.model), self.parts, strict=False)
        return [GroupDraws(m, s.design.matrix, self.y[s.rows], s.group) for m, s in pairs] or [self]

    def representative(self) -> GroupDraws:
        """Return them with rows that can pass for an independent sample of the population."""
        rows = weighted.systematic_sample(self.y, self.group.weights, self.group.subjects)
        if rows is None:
            return self
        return GroupDraws(self.model, self.design[rows], self.y[rows], self.group.restricted(rows))

    def pointwise(self) -> information_criteria.Pointwise:
        """Return each observation's terms of the WAIC, the LPML and the DIC."""
        job, rows = partial(_pointwise, self.model), batches(self.design, self.y)
        warm_up = partial(_pointwise, self.model[range(1)], rows[0])
        parts = current_scheduler().map(job, rows, "Criteria", warm_up)
        return information_criteria.Pointwise(*np.concatenate(parts, axis=1))


@dataclass(frozen=True, eq=False, kw_only=True)
class McmcAnalysis(Analysis[F]):
    posterior: Posterior[F]
    draws: Draws[F] | PendingDraws[F]
    chains: int
    priors: Sequence[PriorDpm | PriorBnp]  # of each modelled class, with their defaults filled in
    standardised: bool  # whether the priors refer to the standardised marker
    prior_is_scaled: bool  # whether some default prior was scaled to the residuals

    @property
    def point_fit(self) -> F:
        return self.posterior.thinned()

    @property
    def models(self) -> Sequence[MixtureRegression]:
        return self.posterior.models

    @property
    def resamples_rows(self) -> bool:
        """Whether its draws were refitted to resamples."""
        return not self.dataset.exchangeable

    def tails(self, of: int) -> Tails:
        return "bagged" if self.resamples_rows else "posterior"

    def few_draws(self, count: int) -> Draws[F] | PendingDraws[F]:
        total = self.posterior.total
        kept = np.linspace(0, total - 1, min(count, total)).astype(np.intp)
        some = replace(self.posterior, models=[model[kept] for model in self.models])
        return some.pending(NumpyRandomness([0]))

    def for_joint_draws(self) -> Bagged[F]:
        """Return it as an estimator, which other fits of its subjects can be resampled with."""
        found: Bagged[F] = self.method.bagged(self.dataset, self.models)
        shared = {
            name: getattr(self, name) for name in ("request", "accuracy", "keeps_percentiles")
        }
        return replace(found, own=self.draws, **shared)

    def groups(self) -> list[GroupDraws]:
        markers = [self.dataset.oriented(group) for group in self.dataset.modelled]
        designs = [d.matrix for d in self.designs] or [np.ones((len(y), 1)) for y in markers]
        strata = [getattr(design, "parts", ()) for design in self.designs] or [()] * len(markers)
        return list(map(GroupDraws, self.models, designs, markers, self.dataset.modelled, strata))

    def _statistics_of_draws(self) -> Sequence[Reduce]:
        return [partial(_effective_draws, self.chains)]


AnyMcmc = McmcAnalysis[Fitted[MixtureRegression]]


@dataclass(frozen=True, eq=False, kw_only=True)
class Bagged(BayesianBootstrap[F]):
    """A mixture as an estimator, whose draws come with their controls."""

    own: Draws[F] | PendingDraws[F] | None = None  # of the fit itself, if it has these very rows

    def tails(self, of: int) -> Tails:
        return "bagged"

    def refitted(self, dataset: Dataset) -> Self:
        found: Self = self.method.bagged(dataset)
        return replace(found, request=self.request, keeps_percentiles=self.keeps_percentiles)


def effective_draws_key(area: str) -> str:
    """Return the key, among the curves' parameters, of an area's effective sample size."""
    return f"mixing of {area}"


def _effective_draws(chains: int, draws: Values) -> Values:
    """Estimate each metric's effective sample size roughly, by the method of batch means."""
    sizes = {}
    for name in draws.keys() & METRICS.keys():
        traces = draws[name].reshape(1, -1, 1, chains, draws[name].shape[-1] // chains)
        size = max(traces.shape[-1] // _BATCHES, 1)
        kept = traces[..., : traces.shape[-1] // size * size]
        means = kept.reshape(*traces.shape[:3], -1, size).mean(axis=-1)
        between, within = means.var(axis=-1), draws[name].var(axis=-1)[None]
        count = np.full(between.shape, np.inf)
        sizes[effective_draws_key(name)] = np.divide(
            means.shape[-1] * within, between, count, where=between > 0
        )
    return sizes


def _pointwise(model: MixtureRegression, rows: tuple[Floats, Floats]) -> Floats:
    return information_criteria.pointwise(model, *rows)
