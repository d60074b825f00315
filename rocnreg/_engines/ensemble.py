"""A fit's draws, bootstrap or posterior, as blocks that can be realised again at any time.

Only each block's random stream is kept, so a fit stays small, yet later calls see its very draws.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Protocol

from rocnreg._measures.fitted import Values
from rocnreg._measures.intervals import gathered, reduced
from rocnreg._numerics.arrays import Floats
from rocnreg._random.randomness import Lane, Randomness
from rocnreg._random.streams import RStream, Stream
from rocnreg._workers.remote import checkpoint
from rocnreg._workers.scheduler import Scheduler, Series

# NumPy's streams follow the blocks, so changing these changes what a seed gives.
_BLOCK_VALUES, _MOST_IN_BLOCK, _FEWEST_BLOCKS = 2**17, 250, 8

# A measure with its rows filled in.
Reading = Callable[[Any], Values]


@dataclass(frozen=True, eq=False)
class Block:
    replicates: range
    stream: Stream  # as it was before the block's first number
    known: tuple[Floats | None, Floats | None] = (None, None)


class Source(Protocol):
    @property
    def cost(self) -> int:
        """About how many values one draw handles."""

    def draw(self, stream: Stream, count: int) -> Any:
        """Take the numbers of so many replicates."""

    def realise(self, block: Block, stream: Stream) -> Any:
        """Take the block's numbers, and fit its models."""


def block_size(source: Source, total: int) -> int:
    """Small enough for the cache, and for every worker to get a share."""
    return max(min(_BLOCK_VALUES // source.cost, _MOST_IN_BLOCK, -(-total // _FEWEST_BLOCKS)), 1)


@dataclass(frozen=True, eq=False)
class Ensemble:
    source: Source
    blocks: Sequence[Block]
    total: int

    def read(self, reading: Reading, scheduler: Scheduler) -> tuple[Ensemble, Values]:
        """Every draw's values, with the draws on the last axis."""
        job = partial(_read_block, self.source, reading)
        return self, _joined([done[0] for done in scheduler.map(job, self.blocks, "Curves")])

    def intervals(
        self, readings: Sequence[Reading], level: float, scheduler: Scheduler
    ) -> list[Values]:
        """Each reading is reduced where it is made, so its draws neither travel nor pile up."""
        return scheduler.map(
            partial(_interval, self, level),
            readings,
            "Curves",
            rehearsal=lambda: _read_block(self.source, readings[0], self.blocks[0]),
        )


@dataclass(frozen=True, eq=False)
class Undrawn:
    """An ensemble before its first reading, which takes its random numbers."""

    source: Source
    total: int
    random: Randomness

    def read(self, reading: Reading, scheduler: Scheduler) -> tuple[Ensemble, Values]:
        size = block_size(self.source, self.total)
        lanes = self.random.lanes(self.total, size)
        steps = sum(len(_cut(lane.replicates, size)) for lane in lanes)
        done: dict[int, tuple[Block, Values]] = {}

        def run(lane: Lane) -> Series:
            for replicates in _cut(lane.replicates, size):
                block = Block(replicates, lane.stream.copy())
                values, known, after = yield block
                done[replicates.start] = replace(block, known=known), values
                if isinstance(lane.stream, RStream):
                    lane.stream.state[:] = after.state

        alone = len(lanes) == 1 and not scheduler.serial
        shares = self._split(lanes[0], size) if alone else lanes
        scheduler.drive(
            partial(_read_block, self.source, reading), map(run, shares), steps, "Draws"
        )
        blocks, values = zip(*(done[start] for start in sorted(done)), strict=True)
        return Ensemble(self.source, blocks, self.total), _joined(values)

    def _split(self, lane: Lane, size: int) -> Iterator[Lane]:
        """Find where each block starts in R's one stream, so that blocks can run side by side."""
        for replicates in _cut(lane.replicates, size):
            start = lane.stream.copy()
            self.source.draw(lane.stream, len(replicates))
            yield Lane(replicates, start)


def _cut(replicates: range, size: int) -> list[range]:
    return [replicates[start : start + size] for start in range(0, len(replicates), size)]


def _read_block(source: Source, reading: Reading, block: Block) -> tuple[Values, Any, Stream]:
    stream = block.stream.copy()
    fitted = source.realise(block, stream)
    models = (getattr(fitted, group, None) for group in ("healthy", "diseased"))
    return reading(fitted), tuple(getattr(model, "bandwidths", None) for model in models), stream


def _interval(ensemble: Ensemble, level: float, reading: Reading) -> Values:
    parts = []
    for block in ensemble.blocks:
        checkpoint()
        parts.append(_read_block(ensemble.source, reading, block)[0])
    return {name: reduced(draws, level) for name, draws in _joined(parts).items()}


def _joined(parts: Sequence[Values]) -> Values:
    return {name: gathered([part[name] for part in parts]) for name in parts[0]}
