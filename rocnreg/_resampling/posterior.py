"""The draws that the chains left, served in blocks as a bootstrap's are."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic

from rocnreg._metrics.fitted import F
from rocnreg._models.mixture_regression import MixtureRegression
from rocnreg._numerics.arrays import Floats
from rocnreg._random.randomness import NumpyRandomness, Randomness
from rocnreg._random.streams import Stream
from rocnreg._resampling.blocks import Block, Draws, Known, PendingDraws, block_size
from rocnreg._resampling.refits import AnyDrawsCurve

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
        lanes = NumpyRandomness([0]).lanes(self.total, block_size(self, self.total))
        return Draws(self, self.total, [Block(lane.replicates, lane.stream) for lane in lanes])

    def draw(self, stream: Stream, count: int) -> Floats:
        return stream.exponentials(count, self._subjects)

    def realise(self, block: Block, stream: Stream) -> tuple[F, Known]:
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
