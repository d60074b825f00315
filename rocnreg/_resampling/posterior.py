"""The draws that the chains left, served in blocks as a bootstrap's are."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Generic

from rocnreg._metrics.fitted import F, Modelled
from rocnreg._metrics.placements import Placed, Subjects
from rocnreg._metrics.volumes import WithMiddle
from rocnreg._models.mixture_regression import MixtureRegression
from rocnreg._numerics.arrays import Floats
from rocnreg._random.randomness import NumpyRandomness, Randomness
from rocnreg._random.streams import Stream
from rocnreg._resampling.blocks import Block, Draws, Known, PendingDraws, block_size

_FEW_DRAWS = 32


@dataclass(frozen=True, eq=False)
class Posterior(ABC, Generic[F]):
    models: Sequence[MixtureRegression]  # all the draws, of each modelled group

    @property
    def total(self) -> int:
        return len(self.models[0])

    @property
    def cost(self) -> int:
        return max(model.components * model.components for model in self.models)

    def pending(self) -> Draws[F] | PendingDraws[F]:
        """These take no further numbers, so they must not move the call's stream."""
        lanes = NumpyRandomness([0]).lanes(self.total, block_size(self, self.total))
        return Draws(self, self.total, [Block(lane.replicates, lane.stream) for lane in lanes])

    def draw(self, stream: Stream, count: int) -> Floats | None:
        return None

    def realise(self, block: Block, stream: Stream) -> tuple[F, Known]:
        return self._part(block.replicates, self.draw(stream, len(block.replicates))), ()

    def few(self) -> F:
        """Some draws from along the chains."""
        return self._part(range(0, self.total, -(-self.total // _FEW_DRAWS)), None)

    @abstractmethod
    def _part(self, draws: range, weights: Floats | None) -> F: ...


class ModelledPosterior(Posterior[Modelled[MixtureRegression]]):
    def _part(self, draws: range, weights: Floats | None) -> Modelled[MixtureRegression]:
        return Modelled([model[draws] for model in self.models])


@dataclass(frozen=True, eq=False)
class _WithSubjects(Posterior[F]):
    """Each draw comes with a Bayesian bootstrap of one group's subjects."""

    subjects: Sequence[Subjects]  # in the design of each model that places them
    random: Randomness  # for their weights

    @property
    def cost(self) -> int:
        return super().cost + len(self.subjects[0].y)

    def pending(self) -> PendingDraws[F]:
        return PendingDraws(self, self.total, self.random)

    def draw(self, stream: Stream, count: int) -> Floats:
        return stream.exponentials(count, len(self.subjects[0].y))


class PlacedPosterior(_WithSubjects[Placed[MixtureRegression]]):
    """The healthy group's draws, and the diseased."""

    def _part(self, draws: range, weights: Floats | None) -> Placed[MixtureRegression]:
        return Placed([self.models[0][draws]], self.subjects[0], exchangeable=weights)


class MiddlePosterior(_WithSubjects[Modelled[MixtureRegression]]):
    """Three classes' draws, and the middle class. Each block has a stream of its own."""

    def realise(self, block: Block, stream: Stream) -> tuple[WithMiddle[MixtureRegression], Known]:
        part, count = self._part(block.replicates, None), len(block.replicates)
        return replace(part, counts=lambda: self.draw(block.stream.copy(), count)), ()

    def _part(self, draws: range, weights: Floats | None) -> WithMiddle[MixtureRegression]:
        return WithMiddle([model[draws] for model in self.models], self.subjects, weights)
